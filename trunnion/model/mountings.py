"""Where the two gears of a mesh sit, and the carrier: the body in which both of their axes are fixed."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import combinations

from trunnion.analysis.algebra.expression import ZERO, Expr, call, total
from trunnion.analysis.errors import InputError, suggestion
from trunnion.analysis.gears.gear import Gear
from trunnion.analysis.multibody.bodies import RigidBody
from trunnion.analysis.multibody.joints import Guide, Joint, PinJoint
from trunnion.analysis.multibody.vectors import Vector, cross, dot, inward, magnitude, minus, outward, plus, scaled
from trunnion.design.gears import Gears
from trunnion.model.topology import Topology

OFF_AXIS = 1e-9
"""In metres, or in radians."""


@dataclass(frozen=True)
class Line:
    """A gear's axis, or a rack's reference line, as it lies in one body's frame."""

    body: RigidBody
    origin: Vector
    direction: Vector
    path: tuple[tuple[Joint, RigidBody, Line], ...] = ()
    """Each joint between the gear and this body, with the body beyond it and the line before it."""

    def moved(self, distance: Expr | float) -> Line:
        """With its origin moved along it."""
        path = tuple((joint, body, line.moved(distance)) for joint, body, line in self.path)
        return replace(self, origin=plus(self.origin, scaled(self.direction, distance)), path=path)

    def reversed(self) -> Line:
        path = tuple((joint, body, line.reversed()) for joint, body, line in self.path)
        return replace(self, direction=scaled(self.direction, -1), path=path)

    @property
    def own(self) -> Line:
        """The line in the gear's own body."""
        return self.path[0][2] if self.path else self

    def off(self, point: Vector) -> Expr:
        """The distance of a point from it."""
        return magnitude(cross(self.direction, minus(point, self.origin)))


@dataclass(frozen=True)
class Mounting:
    """One gear's axis in the carrier's frame."""

    line: Line
    point: str
    placed: bool
    """Whether the file says where along its axis the gear is. Between two bearings, only `at` does."""


@dataclass(frozen=True)
class MountedGear:
    """One side of a mesh, at any sizes."""

    gear: Gear[Expr]
    point: str
    line: Line
    """In the carrier's frame: its axis from its centre, or a bevel gear's from its apex; or a rack's reference line."""
    axis: Vector
    facing: Vector | None = None
    """Both are in its own body's frame, as `PlacedGear` has them."""
    rise: Expr = ZERO
    """How far along that axis the `z` of its part, or of a mate's, puts its face from the line."""
    free: bool = False
    """Whether the file leaves its place along the axis to its mate, as it does with no `at`."""

    @property
    def body(self) -> str:
        return self.line.own.body.name

    @property
    def centres(self) -> tuple[Vector, Vector]:
        """In its own body's frame, and in the carrier's."""
        axis = self.axis
        for joint, body, before in self.line.path if self.facing else ():
            axis = carried(joint, before.body, body, axis)
        ways = (self.line.own, self.axis), (self.line, axis if self.facing else self.line.direction)
        own, held = (plus(line.origin, scaled(way, self.rise)) for line, way in ways)
        return own, held


Pair = tuple[MountedGear, MountedGear]


class Mountings:
    def __init__(self, topology: Topology) -> None:
        self._topology, self._nominal = topology, topology.nominal

    def of(self, entry: Gears) -> tuple[Mounting, Mounting]:
        """The two gears' mountings, in the one carrier that they share."""
        bodies = [self._topology.body(name) for name in entry.between]
        firsts = list(self._candidates(bodies[0], entry, rack=False))
        seconds = list(self._candidates(bodies[1], entry, rack=entry.kind == "rack"))
        found = []
        for first in firsts:
            for second in seconds:
                shared = [(a, b) for a in first for b in second if a.line.body is b.line.body]
                shared = [(a, b) for a, b in shared if a.line.body not in bodies and not self._coaxial(a.line, b.line)]
                found += sorted(shared, key=lambda pair: sum(len(each.line.path) for each in pair))[:1]
        if not found:
            needs = "a slider for the rack and a pin for its pinion" if entry.kind == "rack" else "a pin for each gear"
            cause = f"no body holds '{bodies[0].name}' and '{bodies[1].name}' a fixed distance apart"
            raise InputError(cause, f"Give one body, such as the ground or a carrier, {needs}.")
        if len(found) > 1:
            options = (", ".join(f'{b.name} = "{m.point}"' for b, m in zip(bodies, p, strict=True)) for p in found[:3])
            remedy = f"Write {' or '.join(f'at = {{ {each} }}' for each in options)}."
            raise InputError("the gears could sit at several of their bodies' pivots", remedy)
        return found[0]

    def _candidates(self, body: RigidBody, entry: Gears, *, rack: bool) -> Iterator[list[Mounting]]:
        """For each place where the body's gear could sit, its mountings in all the bodies that hold that still."""
        at = entry.at.get(body.name)
        if at is not None and at not in body.points:
            raise InputError(f"'{body.name}' has no point '{at}'", suggestion(at, body.points))
        joints = [joint for joint in self._topology.joints.values() if body in joint.bodies]
        if rack:
            joints = [joint for joint in joints if joint.kind == "slider"]
        else:
            joints = sorted((j for j in joints if j.kind in ("pin", "fixed")), key=lambda joint: joint.kind != "pin")
        seen: list[Line] = []
        for joint in joints:
            point = at or (joint.line[0] if isinstance(joint, Guide) and body is joint.rail else joint.point)
            line, axis = (
                Line(body, self._topology.centre(body, point), joint.axis(body)),
                Line(body, joint.origin(body), joint.axis(body)),
            )
            if any(self._coaxial(line, other) for other in seen) or not (rack or self._coaxial(line, axis)):
                continue
            seen.append(line)
            bearings = [j for j in joints if not rack and self._along(j, line)]
            placed = at is not None or all(self._nominal(self._station(j, line)) == 0 for j in bearings)
            yield [Mounting(each, point, placed) for each in self._holders(line, rack)]
        if at is not None and not seen and not rack:
            raise InputError(
                f"'{at}' is not on the axis of any pin of '{body.name}'", "Name a point on the gear's axis."
            )

    def _holders(self, line: Line, rack: bool) -> list[Line]:
        """The line in each body in which it is fixed, by a breadth-first search of the joints along it."""
        found = [line]
        for here in found:
            for joint in (joint for joint in self._topology.joints.values() if here.body in joint.bodies):
                parallel = self._nominal(magnitude(cross(joint.axis(here.body), here.direction))) < OFF_AXIS
                slides = rack and joint.kind == "slider" and parallel
                if joint.kind == "fixed" or slides or (not rack and self._along(joint, here)):
                    others = [body for body in joint.bodies if all(body is not each.body for each in found)]
                    found += [self._across(joint, here, body) for body in others]
        return found

    def _across(self, joint: Joint, line: Line, body: RigidBody) -> Line:
        path = (*line.path, (joint, body, line))
        if joint.kind == "pin":
            sign = 1 if self._nominal(dot(joint.axis(line.body), line.direction)) > 0 else -1
            origin = minus(joint.origin(body), scaled(joint.axis(body), sign * self._station(joint, line)))
            return Line(body, origin, scaled(joint.axis(body), sign), path)
        arm = carried(joint, line.body, body, minus(line.origin, joint.origin(line.body)))
        return Line(body, plus(joint.origin(body), arm), carried(joint, line.body, body, line.direction), path)

    def _along(self, joint: Joint, line: Line) -> bool:
        """Whether it is a pin on this line."""
        body = line.body
        return joint.kind == "pin" and self._coaxial(line, Line(body, joint.origin(body), joint.axis(body)))

    def _coaxial(self, a: Line, b: Line) -> bool:
        return max(self._nominal(a.off(b.origin)), self._nominal(magnitude(cross(a.direction, b.direction)))) < OFF_AXIS

    @staticmethod
    def _station(joint: Joint, line: Line) -> Expr:
        """How far along the line the joint lies from its origin."""
        return dot(line.direction, minus(joint.origin(line.body), line.origin))

    def straddles(self, line: Line) -> bool:
        """Whether its body has pins on it to both sides of its origin."""
        pins = [pin for pin in self._topology.pins.values() if line.body in pin.bodies and self._along(pin, line)]
        return len({self._nominal(self._station(pin, line)) > 0 for pin in pins}) > 1

    def turn(self, line: Line) -> Expr:
        """A gear's turn about this line, against the body that holds it."""
        found = ZERO
        for joint, body, before in line.path:
            if isinstance(joint, PinJoint):
                near, far = (ZERO if each is joint.hub else joint.turn(each) for each in (before.body, body))
                found += (near - far) * (1 if self._nominal(dot(joint.axis(before.body), before.direction)) > 0 else -1)
        return found

    @staticmethod
    def eccentricity(line: Line) -> Expr:
        """How far tolerances put the gear's centre off the axes of its pins."""
        pins = ((joint, before) for joint, _, before in line.path if isinstance(joint, PinJoint))
        offsets = (before.off(pin.origin(before.body)) for pin, before in pins)
        return total(offset for offset in offsets if offset.symbols)

    @staticmethod
    def is_eccentric(line: Line) -> bool:
        """Whether a tolerance can move or tilt the gear's axis from that of one of its pins."""
        pins = ((joint, before) for joint, _, before in line.path if isinstance(joint, PinJoint))
        tilts = (part for pin, before in pins for part in cross(before.direction, pin.axis(before.body)))
        return any(part.symbols for part in (Mountings.eccentricity(line), *tilts))

    def float_of(self, line: Line) -> tuple[Expr, Expr]:
        """How far the gear can lie from where this line has it, across its axis and along it.

        That is the clearance of its bearings, by the lever rule, and any eccentricity that tolerances give them.
        """
        across, along = self.eccentricity(line), ZERO
        sizes = self._topology.joint_sizes
        for joint, body, before in line.path:
            if not isinstance(joint, PinJoint):
                across += sizes[joint.name].gap
                continue
            pins = [p for p in self._topology.pins.values() if {body, before.body} <= {*p.bodies}]
            pins = [pin for pin in pins if self._along(pin, before)]
            stations = [(self._station(pin, before), sizes[pin.name].gap) for pin in pins]
            if len(pins) == 1 and joint.length is not None:
                stations = [(stations[0][0] + joint.length * end, stations[0][1]) for end in (-0.5, 0.5)]
            levers = [
                (call("abs", b) * first + call("abs", a) * second) / call("abs", b - a)
                for (a, first), (b, second) in combinations(stations, 2)
                if self._nominal(b - a)
            ]
            across += min(levers, key=self._nominal, default=stations[0][1])
            along += total(sizes[pin.face.name].gap for pin in pins if pin.face)
        return across, along


def carried(joint: Joint, source: RigidBody, target: RigidBody, direction: Vector) -> Vector:
    """A direction in one body's axes, in those of another to which the joint lets it make no turn."""
    return outward(joint.frame(target), inward(joint.frame(source), direction))
