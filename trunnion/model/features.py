"""`[bodies.NAME.features]` as small movements of the bodies' points and axes, each within its zone."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from trunnion.analysis.algebra.expression import ZERO, Expr, call
from trunnion.analysis.errors import InputError, located, suggestion
from trunnion.analysis.multibody.vectors import NULL, Vector, cross, frame_about, plus, scaled, unit
from trunnion.analysis.notation.control_frames import read_cell
from trunnion.analysis.tolerance.datums import Datum, Twist, reference_frame
from trunnion.analysis.tolerance.regions import Cone, Region
from trunnion.design.features import Feature
from trunnion.design.parameters import Parameters, circular
from trunnion.design.schema import Design
from trunnion.model.cad import DrawnAssembly
from trunnion.model.callouts import Callouts, offsets
from trunnion.model.directions import direction

if TYPE_CHECKING:
    from trunnion.model.topology import Topology

Key = tuple[str, str]
"""A body, and one of its points."""


@dataclass(frozen=True)
class Made:
    """A feature as it is made: its nominal axis, the shift of its point, and the rotation vector of its axis."""

    axis: Vector
    kind: str
    shift: Vector = NULL
    turn: Vector = NULL


def feature_entries(design: Design, drawing: DrawnAssembly) -> dict[Key, Feature]:
    """Those that the design types, and those that its CAD file states."""
    entries = {name: {**body.features, **drawing.features(name)} for name, body in design.bodies.items()}
    return {(name, point): each for name, own in entries.items() for point, each in own.items()}


class Features:
    """`plain` is the topology with no features. `tilts` says whether the axis at a body's point may tilt."""

    def __init__(
        self,
        design: Design,
        parameters: Parameters,
        entries: Mapping[Key, Feature],
        plain: Topology,
        tilts: Callable[[str], bool],
    ) -> None:
        self._design, self._parameters, self._plain, self._tilts = design, parameters, plain, tilts
        self.callouts: dict[Key, Callouts] = {}
        self.regions: list[Region] = []
        self.profiles: dict[str, Expr] = {}
        """By contact, how far its two surfaces together stand out."""
        self.made: dict[Key, Made] = {}
        self._frames: dict[tuple[str, tuple[str, ...]], Twist] = {}
        self._making: list[Key] = []
        self.shifts = Counter[Key]()
        """How many frames may shift on each datum."""
        for (body, point), entry in entries.items():
            key, points = f"bodies.{body}.features.{point}", plain.bodies[body].points
            if point not in points and point not in design.contacts:
                remedy = suggestion(point, [*points, *design.contacts])
                raise InputError(f"'{body}' has no such point, and there is no such contact", remedy, key=key)
            own = Callouts(entry, f"{body}.{point}", key, parameters, plain.joints.get(point))
            if point in points:
                self.callouts[body, point] = own
            else:
                self.profiles[point] = self.profiles.get(point, ZERO) + self._of_contact(own)
        for place in self.callouts:
            self._make(place)

    def shift(self, body: str, point: str) -> Vector:
        return self.made[body, point].shift if (body, point) in self.made else NULL

    def tilted(self, body: str, point: str, axis: Vector) -> Vector:
        """A joint's unit axis in this body, as its feature has it."""
        turn = self.made[body, point].turn if (body, point) in self.made and self._tilts(point) else NULL
        return axis if (swing := cross(turn, axis)) == NULL else unit(plus(axis, swing))

    def lean(self, body: str, point: str, *, stated: bool) -> Expr:
        """How far the ends of an axis may lie from its middle: by a `stated` zone of direction, or else by any zone."""
        own = self.callouts.get((body, point))
        if own is None or own.length is None:
            return ZERO
        zones = [zone for zone in (own.direction, None if stated else own.location) if zone is not None]
        return (call("min", zones[0], zones[-1]) if zones[1:] else zones[0]) / 2 if zones else ZERO

    def _of_contact(self, own: Callouts) -> Expr:
        if own.entry.model_fields_set - {"profile", "flatness", "distribution", "cpk"} or not own.entry.is_face:
            raise InputError("the face of a contact takes `profile` or `flatness` alone", "Keep that.", key=own.key)
        return self._height(own)

    def _height(self, own: Callouts) -> Expr:
        """How far a face lies along its normal. Its profile holds its flatness, if it has both."""
        zone, name = (own.form, "flatness") if own.location is None else (own.location, "profile")
        assert zone is not None
        half = 1e3 * self._parameters.extremes(zone)[1] / 2
        return self._parameters.implied(f"{own.name}.{name}", -half, half, **own.spread) if half else ZERO

    def _make(self, place: Key) -> Made:
        if place not in self.made:
            if place in self._making:
                names = [".".join(each) for each in (*self._making[self._making.index(place) :], place)]
                raise circular(names, f"{self.callouts[place].key}.datums")
            self._making.append(place)
            own, axis = self.callouts.get(place), self._axis(place)
            joint = self._plain.joints.get(place[1])
            kind = "face" if own and own.entry.is_face else "centre" if joint and joint.kind == "ball" else "axis"
            self.made[place] = self._within_zones(place, own, Made(axis, kind)) if own else Made(axis, kind)
            self._making.pop()
        return self.made[place]

    def _axis(self, place: Key) -> Vector:
        (name, point), own = place, self.callouts.get(place)
        if own and own.entry.axis is not None:
            return direction(self._parameters, own.entry.axis, f"{own.key}.axis")
        joint = self._plain.joints.get(point)
        if own and own.entry.is_face and not (joint and joint.kind in ("planar", "fixed")):
            raise InputError("nothing says which way this face looks", 'Give its normal, like axis = "x".', key=own.key)
        if joint and (body := self._plain.bodies[name]) in joint.bodies:
            return joint.axis(body)
        return direction(self._parameters, self._design.bodies[name].axis, "")

    def _within_zones(self, place: Key, own: Callouts, ideal: Made) -> Made:
        ways = frame_about(ideal.axis, self._parameters.nominal)[: 2 + (ideal.kind == "centre")]
        reach, height, within = self.lean(*place, stated=False), ZERO, list[Expr]()
        if ideal.kind == "face":  # its rim rises as it tilts, and must keep to the zone too
            height, half = self._height(own), (own.location or own.form or ZERO) / 2
            within = [half - height, half + height] if own.location or not own.direction else []
            reach = half if reach is ZERO and own.length else reach
        leans = self._tilts(place[1]) and ideal.kind != "centre"
        ends = self._vector(own, "tilt_", ways, [reach if leans else ZERO, *within])
        turn = scaled(cross(ideal.axis, _along(ways, ends)), 2 / own.length) if own.length else NULL
        shift = scaled(ideal.axis, height)
        if ideal.kind != "face":
            shift = _along(ways, self._vector(own, "", ways, [(own.location or ZERO) / 2], ends))
        with located(key=f"{own.key}.datums"):
            frame = self._frame(place[0], own) if own.entry.datums else Twist()
        if own.location is not None or ideal.kind == "face":  # a zone of direction is centred on the point
            shift = plus(shift, frame.of(self._plain.bodies[place[0]].local(place[1])))
        return Made(ideal.axis, ideal.kind, shift, plus(turn, frame.turn))

    def _vector(
        self, own: Callouts, prefix: str, ways: Sequence[Vector], radii: Sequence[Expr], ends: Sequence[Expr] = ()
    ) -> list[Expr]:
        """New sizes along these ways, within the radii. With `ends`, those of the axis about them keep to it too."""
        if not self._parameters.extremes(radii[0])[1] > 0:
            return [ZERO] * len(ways)
        letters = ["xyz"[int(np.argmax(np.abs(list(map(self._parameters.nominal, way)))))] for way in ways]
        names = [f"{own.name}.{prefix}{each}" for each in (letters if len({*letters}) == len(ways) else "uvw")]
        edge = None if own.entry.distribution == "uniform" else 3 * (own.entry.cpk or 1.0)
        found, sigma = offsets(self._parameters, names[: len(ways)], radii[0], edge)
        tips = dict.fromkeys(tuple(a + s * b for a, b in zip(found, ends or [ZERO] * 3, strict=False)) for s in (1, -1))
        cones = [Cone(tip, radius) for tip in tips for radius in radii]
        self.regions.append(
            Region(own=[each.payload for each in found], sigmas=[sigma] * len(ways), cones=cones, edge=edge)
        )
        return found

    def _frame(self, body: str, own: Callouts) -> Twist:
        """The movement of a datum reference frame. Features that name the same datums share it, and its shift."""
        cells = [
            read_cell(text) if text not in self._plain.bodies[body].points else (text, "") for text in own.entry.datums
        ]
        if (key := (body, tuple(" ".join(cell) for cell in cells))) not in self._frames:
            datums = [self._datum(body, *cell, primary=not index) for index, cell in enumerate(cells)]
            self._frames[key] = reference_frame(datums)
        return self._frames[key]

    def _datum(self, body: str, point: str, modifier: str, *, primary: bool) -> Datum:
        points, number = self._plain.bodies[body].points, self._parameters.nominal
        if point not in points:
            raise InputError(
                f"a datum is a point of the body, and '{body}' has no '{point}'", suggestion(point, points)
            )
        made, own = self._make((body, point)), self.callouts.get((body, point))
        shift = made.shift
        if modifier:
            own = own or Callouts(Feature(), f"{body}.{point}", "", self._parameters, None)
            zone = own.direction if primary or own.location is None else own.location
            room = own.departure("MMC" if modifier == "MMC" else "LMC", zone or ZERO) / 2
            ways = frame_about(made.axis, number)[: 2 + (made.kind == "centre")]
            self.shifts[body, point] += 1
            prefix = f"shift{self.shifts[body, point]}_".replace("shift1_", "shift_")
            shift = plus(shift, _along(ways, self._vector(own, prefix, ways, [room])))
        place, axis = (np.array(list(map(number, each))) for each in (self._plain.bodies[body].local(point), made.axis))
        return Datum(place, axis, made.kind, shift, made.turn)


def _along(ways: Sequence[Vector], parts: Sequence[Expr]) -> Vector:
    return plus(*(scaled(way, part) for way, part in zip(ways, parts, strict=True)))
