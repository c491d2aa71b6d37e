"""`[joints]`, and the points that bodies share, as the engine's joints."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any

from trunnion.analysis.algebra.expression import ZERO, Expr
from trunnion.analysis.errors import InputError, located, suggestion
from trunnion.analysis.multibody import joints
from trunnion.analysis.multibody.bodies import GROUND, RigidBody
from trunnion.analysis.multibody.joints import Guide, Joint, guide_on_line
from trunnion.analysis.multibody.vectors import (
    IDENTITY,
    Matrix,
    Vector,
    dot,
    frame_about,
    frame_along,
    inward,
    minus,
    norm,
    product,
    rotation,
    swung,
    unit,
    vector,
)
from trunnion.analysis.notation.units import ANGLE, LENGTH
from trunnion.design import mechanism
from trunnion.design.parameters import Parameters
from trunnion.design.schema import Design
from trunnion.model.cad import DrawnAssembly
from trunnion.model.directions import direction
from trunnion.model.features import Features
from trunnion.model.temperature import Growth

Holders = Callable[[str], tuple[list[RigidBody], str]]
"""From `P` or `body.P` to the bodies that it may mean, and the point's name."""

_KINDS: dict[str, type[Joint]] = {
    each.kind: each
    for each in (
        joints.PinJoint,
        joints.BallJoint,
        joints.UniversalJoint,
        joints.CylindricalJoint,
        joints.ScrewJoint,
        joints.PlanarJoint,
        joints.FixedJoint,
    )
}
_SQUARE = 1e-9


class JointReader:
    """`drawing` is the design's `[cad]`."""

    def __init__(
        self,
        design: Design,
        parameters: Parameters,
        holders: Holders,
        drawing: DrawnAssembly,
        features: Features,
        growth: Growth,
    ) -> None:
        self._design, self._parameters, self._holders = design, parameters, holders
        self._nominal, self._drawing, self._drawn = parameters.nominal, drawing, drawing.bodies
        self._features, self._growth = features, growth

    def at_point(self, name: str, bodies: tuple[RigidBody, ...]) -> Joint:
        """The joint at a point that these bodies share."""
        entry = self._design.joints.get(name, mechanism.Joint())
        if entry.line is not None:
            raise InputError(f"'{name}' is already the name of a pin", f"Give the {entry.kind} another name.")
        if len(bodies) > 2 and entry.kind not in ("pin", "ball", "fixed"):
            raise InputError(f"a {entry.kind} joint is between two bodies", "Give the third body a point of its own.")
        if entry.kind == "slider":
            return self._slider(name, bodies)
        axes = self._as_made(name, self._axes(name, entry, bodies))
        if entry.kind == "universal":
            frames = {body: frame_about(axis, self._nominal) for body, axis in axes.items()}
        else:
            frames = self._frames(axes)
        own = self._sizes(name, entry)
        if entry.bush is not None:
            if entry.bush not in axes:
                raise InputError(
                    "this is not one of the joint's bodies", suggestion(entry.bush, axes), key=f"joints.{name}.bush"
                )
            own["bush_on_hub"] = entry.bush == bodies[0].name
        if entry.kind == "screw":
            own["lead"] *= self._growth.of_body(bodies[own.get("bush_on_hub", False)].name)
        return _KINDS[entry.kind](name=name, bodies=bodies, frames=frames, **own)

    def _slider(self, name: str, bodies: tuple[RigidBody, ...]) -> Guide:
        """A slider along the axis of the joint at this shared point."""
        axes = self._as_made(name, self._axes(name, self._design.joints[name], bodies))
        frames = self._frames(axes, self._normal(bodies[1], axes[bodies[1].name]))
        return Guide(name=name, bodies=bodies, frames=frames, guided=name, line=(name, name), slider=True)

    def _as_made(self, name: str, axes: Mapping[str, Vector]) -> dict[str, Vector]:
        return {body: self._features.tilted(body, name, axis) for body, axis in axes.items()}

    def _sizes(self, name: str, entry: mechanism.Joint) -> dict[str, Any]:
        def size(field: str, dimension: Any = LENGTH, sign: str = "positive") -> Expr:
            return self._parameters.fixed(getattr(entry, field) or 0, dimension, f"joints.{name}.{field}", sign=sign)

        found: dict[str, Any] = {} if entry.length is None else {"length": size("length")}
        if entry.keyed:
            found["key"] = size("angle", ANGLE, "")
        if entry.collar is not None:
            found["collar"] = size("collar") / 2
        if entry.kind == "screw":
            found |= {"lead": size("lead", sign=""), "flank_angle": size("flank_angle", ANGLE, "zero or more")}
            if not self._parameters.value(found["lead"]):
                raise InputError(
                    "a screw with no lead is a pin", "Give its travel in one turn.", key=f"joints.{name}.lead"
                )
            if self._parameters.value(found["flank_angle"]) >= math.pi / 2:
                raise InputError(
                    "must be under 90 deg", "Give half of the thread's angle.", key=f"joints.{name}.flank_angle"
                )
        return found

    def _axes(self, name: str, entry: mechanism.Joint, bodies: tuple[RigidBody, ...]) -> dict[str, Vector]:
        """The joint's axis in each body's frame. With none stated, it is that of its holes or its body, or else z."""
        key, names = f"joints.{name}.axis", [body.name for body in bodies]
        if isinstance(entry.axis, Mapping):
            if set(entry.axis) != set(names):
                written = ", ".join(f'{each} = "z"' for each in names)
                raise InputError("this must name each of the joint's bodies", f"Write {{ {written} }}.", key=key)
            return {each: direction(self._parameters, entry.axis[each], f"{key}.{each}") for each in names}
        holes = {body: vector(axis) for body, axis in self._drawing.axes(name).items()} if entry.axis is None else {}
        if holes and (entry.kind != "universal" or len(holes) == 2):
            return {each: holes.get(each, next(iter(holes.values()))) for each in names}
        if entry.kind == "universal":
            remedy = f'Write axis = {{ {names[0]} = "y", {names[1]} = "z" }}.'
            raise InputError("each body of a universal joint holds its own arm of the cross", remedy, key=key)
        own = {self._design.bodies[each].axis for each in names} - {"z"}
        if entry.axis is None and len(own) > 1:
            raise InputError("its bodies have different values of `axis`", "State the joint's own.", key=key)
        return dict.fromkeys(names, direction(self._parameters, entry.axis or min(own, default="z"), key))

    def _frames(self, axes: Mapping[str, Vector], normal: Vector | None = None) -> dict[str, Matrix]:
        """Frames that coincide after the least turn that lines the axes up. With a `normal`, the axis is their x."""
        last = list(axes.values())[-1]
        frame = frame_along(last, normal) if normal else frame_about(last, self._nominal)
        return {body: swung(frame, last, axis, self._nominal) for body, axis in axes.items()}

    def _normal(self, body: RigidBody, line: Vector) -> Vector:
        """A direction across a slider's line, in its own frame: that of a pin on it, so that their plane is its xy."""
        for point in body.points:
            entry = self._design.joints.get(point)
            given = entry.axis if entry and entry.kind == "pin" else None
            if given := given.get(body.name) if isinstance(given, Mapping) else given:
                axis = direction(self._parameters, given, f"joints.{point}.axis")
                if abs(self._nominal(dot(axis, line))) < _SQUARE:
                    return axis
        return IDENTITY[2] if abs(self._nominal(line[2])) < 0.9 else IDENTITY[1]

    def on_line(self, name: str, entry: mechanism.Joint) -> Guide:
        """A slot or slider that keeps `point` on `line`."""
        assert entry.point is not None and entry.line is not None
        with located(key=f"joints.{name}.line"):
            (first, start), (second, end) = map(self._holders, entry.line)
            rails = [body for body in first if body in second]
            if len(rails) != 1:
                raise InputError("both points of the line must be on one body", 'Write it as ["fork.O", "fork.E"].')
        with located(key=f"joints.{name}.point"):
            rail, (body, point) = rails[0], one_holder(self._holders, entry.point)
            if body is rail:
                raise InputError(f"the point and the line are both on '{body.name}'", "Name another body's point.")
        span, slider = minus(rail.local(end), rail.local(start)), entry.kind == "slider"
        if self._parameters.value(norm(span)) == 0:
            raise InputError("the line's two points coincide", "Move one of them.", key=f"joints.{name}.line")
        guide, line = guide_on_line(name, body, point, rail, (start, end), slider=slider), unit(span)
        if not slider:
            return replace(guide, frames=self._slot_frames(name, entry, guide, line))
        if abs(self._nominal(line[2])) > _SQUARE:  # it keeps the rail's own axes, as it is drawn
            axes = dict.fromkeys((rail.name, body.name), line)
            return replace(guide, frames=self._frames(axes, self._normal(body, line)))
        guide = self._as_drawn(guide) if body.name in self._drawn else guide
        rolled = frame_along(IDENTITY[0], inward(guide.frame(body), self._normal(body, guide.axis(body))))
        return replace(guide, frames={each.name: product(guide.frame(each), rolled) for each in guide.bodies})

    def _slot_frames(self, name: str, entry: mechanism.Joint, guide: Guide, line: Vector) -> dict[str, Matrix]:
        axes = self._axes(name, entry, guide.bodies)
        if abs(self._nominal(dot(line, axes[guide.rail.name]))) > _SQUARE:
            remedy = "Give `axis`, the direction of the pin, at right angles to the line."
            raise InputError("the slot is not square to its pin", remedy, key=f"joints.{name}.line")
        own = frame_about(axes[guide.body.name], self._nominal)
        return {guide.rail.name: frame_along(line, axes[guide.rail.name]), guide.body.name: own}

    def _as_drawn(self, guide: Guide) -> Guide:
        """A slider from the assembly keeps the angle to its line at which it is drawn, wherever its x axis points."""
        if self._design.sketch and guide.rail.name not in (GROUND, *self._drawn):
            raise InputError(
                f"'{guide.body.name}' is drawn in place but '{guide.rail.name}' is not, so their angle is unknown",
                "Take both from [cad], or draw every body in place and remove [sketch].",
            )
        x, y, _ = map(self._parameters.value, guide.axis(guide.rail))
        frames = {guide.rail.name: guide.frame(guide.rail), guide.body.name: rotation(2, math.atan2(y, x))}
        return replace(guide, frames=frames)


def one_holder(holders: Holders, reference: str) -> tuple[RigidBody, str]:
    """The one body that a reference means, and the point's name."""
    bodies, point = holders(reference)
    if len(bodies) > 1:
        options = " or ".join(f"{body.name}.{point}" for body in bodies)
        raise InputError(f"several bodies have the point '{point}'", f"Write {options}.")
    return bodies[0], point


def no_such_point(name: str, kind: str, shared: Mapping[str, object]) -> InputError:
    hint = "A slot or a slider needs its `kind`." if kind == "pin" else "A slider may give `point` and `line` instead."
    cause = f"no two bodies share a point '{name}', so there is no such {'pin' if kind == 'pin' else 'joint'}"
    return InputError(cause, f"{suggestion(name, shared)} {hint * (kind in ('pin', 'slider'))}".strip())


def is_planar(joint: Joint) -> bool:
    """Whether it is a pin about z, or a slot or a slider on a line in the xy plane."""
    upright = all(joint.frame(body)[2] == IDENTITY[2] for body in joint.bodies)
    level = all(joint.origin(body)[2] is ZERO for body in joint.bodies)
    return upright and level and (len({*joint.line}) > 1 if isinstance(joint, Guide) else joint.kind == "pin")
