"""A joint's diameter and clearance: from its own keys or its bodies' features, at the design's temperature."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import reduce

from trunnion.analysis.algebra.expression import ONE, ZERO, Expr, Symbol, call, total
from trunnion.analysis.errors import InputError, located
from trunnion.analysis.fits.fit import iso_fit
from trunnion.analysis.multibody.joints import Guide, Joint
from trunnion.analysis.notation.units import LENGTH
from trunnion.design import mechanism
from trunnion.design.materials import AnyMaterial
from trunnion.design.parameters import Parameters
from trunnion.design.schema import Design
from trunnion.model.features import Features
from trunnion.model.temperature import Growth
from trunnion.results.fits import joint_note

_AXIAL = ("planar", "screw")
"""The kinds whose clearance lies across no diameter."""


@dataclass(frozen=True)
class JointSizes:
    """A joint's sizes in metres. The clearance is radial, or on each side."""

    diameter: float | None = None
    clearance: float = 0.0
    gap: Expr = ZERO
    """The clearance at any sizes. An ISO hole and shaft have none at their nominal ones."""
    parameters: frozenset[Symbol] = frozenset()
    """The toleranced parameters on which the diameter or the clearance depends."""
    signed_gap: Expr = ZERO
    """As `gap`, but negative at sizes that interfere."""
    pin: Expr | None = None
    """The diameter at any sizes."""
    room: Expr | None = None
    """The signed gap in its tightest hole, if features or the temperature set it and the joint must stay free."""


class SizeReader:
    """`width` gives a slider's. What each fit was taken to mean is added to `notes`."""

    def __init__(
        self,
        design: Design,
        parameters: Parameters,
        features: Features,
        growth: Growth,
        width: Callable[[Guide], Expr | None],
        notes: list[str],
    ) -> None:
        self._design, self._parameters, self._features = design, parameters, features
        self._growth, self._width, self._notes = growth, width, notes

    def of(self, joint: Joint) -> JointSizes:
        entry, key, parameters = self._entry(joint), f"joints.{joint.name}", self._parameters
        holes, shafts = (self._with_size(joint, field) for field in ("hole", "shaft"))
        sized = {body: self._features.callouts[body, joint.name] for body in (*holes, *shafts)}
        pin = None if entry.pin is None else parameters.fixed(entry.pin, LENGTH, f"{key}.pin", sign="positive")
        stated = [field for field in ("fit", "clearance") if getattr(entry, field) is not None]
        if shafts[1:]:
            raise InputError("two of its bodies have a `shaft` here", "Give one of them a `hole`.")
        if holes and shafts and stated:
            raise InputError("the hole and the shaft give the clearance", "Leave this out.", key=f"{key}.{stated[0]}")
        inner, pin = sized[shafts[0]].size if shafts else pin, pin or (sized[shafts[0]].drawn_size if shafts else None)
        if holes and inner and not stated:
            grown = self.grown(joint)
            bores = {body: sized[body].size or ZERO for body in holes}
            outer = [size * (self._growth.of_body(body) if holes[1:] else grown[0]) for body, size in bores.items()]
            gaps = [(each - inner * grown[1]) / 2 for each in outer]
            pressed = all(parameters.middle(size - inner) < 0 for size in bores.values())
            sizes = self._sizes(pin, total(gaps), reduce(lambda a, b: call("min", a, b), gaps), joint, pressed)
        elif entry.fit is not None:
            with located(key=f"{key}.fit"):
                sizes = self._of_fit(joint, pin or ZERO, entry.fit)
        else:
            sizes = self._of_clearance(joint, pin)
        if sizes.gap is not ZERO and len(joint.bodies) > 2:
            remedy = "Give the third body a point of its own."
            raise InputError(f"clearance is for a {entry.kind} between two bodies", remedy)
        return sizes

    def _entry(self, joint: Joint) -> mechanism.Joint:
        return self._design.joints.get(joint.name, mechanism.Joint())

    def _with_size(self, joint: Joint, field: str) -> list[str]:
        own = {body.name: self._features.callouts.get((body.name, joint.name)) for body in joint.bodies}
        return [body for body, each in own.items() if each and each.entry.size_key == field]

    def sides(self, joint: Joint) -> Sequence[str]:
        """The body that has the hole, and that which has the pin."""
        names = [body.name for body in joint.bodies[:2]]
        holes, shafts = (self._with_size(joint, field) for field in ("hole", "shaft"))
        return names[::-1] if names[0] in shafts or holes == names[1:] else names

    def grown(self, joint: Joint) -> tuple[Expr, Expr]:
        """The growth of its hole and of its pin. A pin that is a part may have a material of its own."""
        if not self._growth:
            return ONE, ONE
        if stated := self._entry(joint).materials:
            hole, pin = (self._growth.of_entry(each, f"joints.{joint.name}.materials") for each in stated)
            return hole, pin
        (hole, pin), own = map(self._growth.of_body, self.sides(joint)), self.pin_part(joint)
        return hole, self._growth.of_entry(own, f"joints.{joint.name}") if own else pin

    def pin_part(self, joint: Joint) -> AnyMaterial | None:
        """The material of its pin, if that is one of its bodies' parts."""
        for body in (self._design.bodies[each.name] for each in joint.bodies):
            for part in body.parts:
                if part.kind == "pin" and (part.model_extra or {}).get("at", next(iter(body.points))) == joint.point:
                    return part.material or body.material or "steel"
        return None

    def _of_fit(self, joint: Joint, pin: Expr, classes: str) -> JointSizes:
        if joint.kind == "slider":
            raise InputError(
                "a fit is looked up at the size of `pin`, which is not a slider's width",
                "Give `clearance`: half the mean that `trunnion fit` shows for that width.",
            )
        # At the nominal size: the middle of `10 m6` is in the next step.
        fit = iso_fit(1e3 * self._parameters.nominal(pin), classes)
        self._notes.append(joint_note(joint.name, fit))
        hole = self._parameters.implied(f"{joint.name}.hole", *fit.hole.sizes_mm, of_fit=True)
        shaft = self._parameters.implied(f"{joint.name}.shaft", *fit.shaft.sizes_mm, of_fit=True)
        (outer, inner), pressed = self.grown(joint), fit.kind == "interference"
        signed = ZERO if pressed and outer is inner else (hole * outer - shaft * inner) / 2
        room = None if pressed or outer is inner else signed
        return self._sizes(pin, signed, room, joint, self._parameters.middle(hole - shaft) < 0)

    def _of_clearance(self, joint: Joint, pin: Expr | None) -> JointSizes:
        """A joint with none is ideal, and stays so at any temperature."""
        source, key = self._entry(joint).clearance or 0, f"joints.{joint.name}.clearance"
        gap, signed = (read(source, LENGTH, key) for read in (self._parameters.slack, self._parameters.fixed))
        outer, inner = self.grown(joint) if gap is not ZERO else (ONE, ONE)
        if outer is inner or joint.kind in _AXIAL:
            return self._sizes(pin, signed * outer, None, joint, False)
        across = pin or (self._width(joint) if isinstance(joint, Guide) and joint.slider else None)
        if across is None:
            what = "the width between its faces" if joint.kind == "slider" else "its diameter"
            raise InputError("its two materials grow apart by a share of its size", f"Give `pin`, {what}.")
        signed = signed * outer + across * (outer - inner) / 2
        return self._sizes(pin, signed, signed, joint, False)

    def _sizes(self, pin: Expr | None, signed: Expr, room: Expr | None, joint: Joint, pressed: bool) -> JointSizes:
        """A joint that does not move may be `pressed` together."""
        gap, entry = call("max", signed, 0.0), self._entry(joint)
        # The solids keep the mean of a fit: its band moves a hole's wall by microns, which no weighing shows.
        toleranced = self._parameters.toleranced
        shaping = frozenset(leaf for leaf in gap.symbols if not toleranced[str(leaf.name)].of_fit)
        return JointSizes(
            diameter=self._parameters.value(pin) if pin else None,
            clearance=round(self._parameters.untraced(gap), 15),
            gap=gap,
            parameters=shaping | (pin or ZERO).symbols,
            signed_gap=signed,
            pin=pin,
            room=None if pressed and (entry.kind == "fixed" or entry.keyed) else room,
        )
