"""Choosing each body's coordinates of orientation, by a spanning forest of the joints that hold it from turning.

Bodies on parallel axes share one datum, so a planar linkage has its absolute angles in whatever plane it lies.
"""

from __future__ import annotations

from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import combinations, permutations

from trunnion.analysis.multibody.bodies import RigidBody
from trunnion.analysis.multibody.joints import BallJoint, Guide, Joint, PinJoint, UniversalJoint
from trunnion.analysis.multibody.orientations import WORLD, Datum, Floating, Orientation, Pointing, Turning
from trunnion.analysis.multibody.symbols import TILTS, Axis
from trunnion.analysis.multibody.vectors import (
    IDENTITY,
    Matrix,
    Value,
    Vector,
    cross,
    dot,
    flipped,
    frame_along,
    minus,
    norm,
    product,
    sense,
    transposed,
    unit,
)

_OFF_AXIS = 1e-9
"""In metres."""


class Forest:
    """Grows from the ground, and then from each body that only balls hold. The `flat` bodies stay as they are.

    Each `idle` body may spin about a line, given in its own frame, with what slides in it.
    `value` gives an expression at the nominal sizes.
    """

    def __init__(
        self,
        bodies: Sequence[RigidBody],
        joints: Sequence[Joint],
        flat: Collection[str],
        idle: Mapping[str, Vector],
        value: Value,
    ) -> None:
        self._joints, self._value = joints, value
        self._datums = [WORLD]
        self._found = {body.name: body for body in bodies if body.fixed or body.name in flat}
        last = {b.name for j in joints if j.slides and any(b.name in idle for b in j.bodies) for b in j.bodies}
        for root in (None, *sorted(bodies, key=lambda body: (body.name in last - {*idle}, body.name in idle))):
            if root and root.name not in self._found:
                self._add(root, self._pointing(root, idle[root.name]) if root.name in idle else Floating())
            while edge := min(self._edges(), key=lambda each: self._rank(*each), default=None):
                self._add(edge[2], self._orientation(*edge))
        self.bodies = {body.name: self._found[body.name] for body in bodies}
        self.joints = [replace(each, bodies=tuple(self.bodies[b.name] for b in each.bodies)) for each in joints]

    def _add(self, body: RigidBody, orientation: Orientation) -> None:
        self._found[body.name] = replace(body, orientation=orientation)

    def _edges(self) -> Iterator[tuple[Joint, RigidBody, RigidBody]]:
        for joint in (joint for joint in self._joints if not isinstance(joint, BallJoint)):
            for parent, child in permutations(joint.bodies, 2):
                if parent.name in self._found and child.name not in self._found:
                    yield joint, self._found[parent.name], child

    def _rank(self, joint: Joint, parent: RigidBody, child: RigidBody) -> int:
        """A loop is best closed at a universal joint, which takes one row, and is not closed among parallel pins."""
        if isinstance(joint, UniversalJoint):
            return 4
        if joint.locked:
            return 2 if parent.fixed else 1
        return 0 if parent.fixed or self._shares(parent, joint.frame(parent)[2]) else 3

    @staticmethod
    def _shares(body: RigidBody, axis: Vector) -> int:
        own = body.orientation
        return sense(axis, own.own[2]) if not body.fixed and isinstance(own, Turning) and not own.crossed else 0

    def _orientation(self, joint: Joint, parent: RigidBody, child: RigidBody) -> Orientation:
        there, own = joint.frame(parent), joint.frame(child)
        if isinstance(joint, UniversalJoint):
            return Turning(Datum(None if parent.fixed else parent, (there[2], there[0], there[1])), own, joint.name)
        if joint.locked:  # any axis will do: the parent's own, or else that of the child's first pin
            turned = product(there, transposed(own))
            if isinstance(above := parent.orientation, Turning) and self._shares(parent, above.own[2]):
                return Turning(above.datum, product(transposed(turned), above.own))
            turning = (j for j in self._joints if not j.locked and Axis.TILT_X in j.holds)
            own = next((j.frame(b) for j in turning for b in j.bodies if b.name == child.name), IDENTITY)
            there = own if joint.frame(parent) == joint.frame(child) else product(turned, own)
        if sign := self._shares(parent, there[2]):
            assert isinstance(parent.orientation, Turning)
            return Turning(parent.orientation.datum, _upright(own, sign))
        carrier = None if parent.fixed else parent
        for datum in self._datums:
            if datum.carrier is carrier and (sign := sense(there[2], datum.local[2])):
                return Turning(datum, _upright(own, sign))
        self._datums.append(Datum(carrier, there))
        return Turning(self._datums[-1], own)

    def _pointing(self, body: RigidBody, line: Vector) -> Orientation:
        """Its eye follows the first ball's axis; or, if it lies nearly along that, another direction of that body."""
        ball = next(joint for joint in self._joints if isinstance(joint, BallJoint) and body in joint.bodies)
        other = next(each for each in ball.bodies if each is not body)
        index = next(i for i in (2, 0, 1) if abs(self._value(dot(line, ball.frame(body)[i]))) < 0.75)
        carrier, axes = self._found.get(other.name), ball.frame(other)
        datum = Datum(None if other.fixed else carrier, (axes[index - 2], axes[index - 1], axes[index]))
        return Pointing(datum, frame_along(line, ball.frame(body)[index]))


def _upright(frame: Matrix, sign: int) -> Matrix:
    """The body's own axes for a datum along (1) or against (-1) this frame's z: its very own, if they will do."""
    own = frame if sign > 0 else flipped(frame)
    return IDENTITY if sense(own[2], IDENTITY[2]) > 0 else own


def idle_turn(joint: Joint, joints: Sequence[Joint], value: Value) -> RigidBody | None:
    """The body, if there is one, that this joint lets spin about an axis through all its points and its one ball."""
    for body in joint.bodies[::-1] if joint.kind in ("cylindrical", "planar") else ():
        others = [each for each in joints if body in each.bodies and each is not joint]
        if not body.fixed and [each.kind for each in others] == ["ball"] and on_line(body, [], joint.axis(body), value):
            return body
    return None


def idle_lines(bodies: Sequence[RigidBody], joints: Sequence[Joint], value: Value) -> dict[str, Vector]:
    """The bodies whose spin about a line moves nothing, and that line in each one's frame.

    Such a body hangs by balls alone, with all its points on the line; or is the barrel of a cylinder with ball ends.
    """

    def held_by(body: RigidBody) -> tuple[int, list[Joint]]:
        own = [joint for joint in joints if body in joint.bodies]
        others = [joint for joint in own if not isinstance(joint, BallJoint)]
        return len(own) - len(others), others

    found = {}
    for body in (body for body in bodies if not body.fixed):
        (balls, others), first = held_by(body), body.local(next(iter(body.points)))
        longest = max((minus(body.local(point), first) for point in body.points), key=lambda arm: value(norm(arm)))
        if balls in (1, 2) and not others and value(norm(longest)) and on_line(body, [], unit(longest), value):
            found[body.name] = unit(longest)
        elif balls == len(others) == 1 and (slider := others[0]).telescopes and body is slider.hub:
            straight = all(on_line(each, [], slider.axis(each), value) for each in slider.bodies)
            if straight and not slider.body.fixed and held_by(slider.body) == (1, [slider]):
                found[body.name] = slider.axis(body)
    return found


def on_line(body: RigidBody, more: Sequence[Vector], line: Vector, value: Value) -> bool:
    """Whether its points, and these `more`, lie along this unit vector, to a ten-thousandth of their spread."""
    points = [*map(body.local, body.points), *more]
    arms = [minus(point, points[0]) for point in points[1:]]
    spread = max((value(norm(arm)) for arm in arms), default=0.0)
    return all(value(norm(cross(arm, line))) <= 1e-4 * spread for arm in arms)


def with_shared_loads(joints: Sequence[Joint], thrusting: Sequence[str], value: Value) -> list[Joint]:
    """The joints, without the constraints that real ones leave to their fellows.

    Pins on one axis between the same two bodies are bearings, which carry no moment. Among parallel pins, one that
    closes a loop floats along its axis; those that are named as `thrusting` are the last to do so. A nut floats across
    its screw where a slider guides it.
    """
    released: dict[str, set[Axis]] = {joint.name: set() for joint in joints}
    turning = [j for j in joints if j.kind in ("pin", "cylindrical") and len(j.bodies) == 2]
    for a, b in combinations(turning, 2):
        if a.bodies == b.bodies and all(_coaxial(a, b, body, value) for body in a.bodies):
            released[a.name] |= set(TILTS)
            released[b.name] |= set(TILTS)
    for screw in (joint for joint in joints if joint.kind == "screw" and _is_guided(joint, joints, value)):
        released[screw.name] |= {Axis.X, Axis.Y, *TILTS}
    groups: dict[tuple[object, str], set[str]] = {}
    for joint in sorted(joints, key=lambda joint: (joint.kind in ("pin", "slot"), joint.name not in thrusting)):
        if datum := _located_along(joint, value):
            known = [groups.get((datum, body.name), {body.name}) for body in joint.bodies]
            if joint.kind in ("pin", "slot") and all(each == known[0] for each in known):
                released[joint.name].add(Axis.Z)
            joined = set[str]().union(*known)
            groups |= {(datum, name): joined for name in joined}
    looped = in_parallel_loops([joint for joint in joints if Axis.TILT_X not in released[joint.name]])
    return [replace(j, released=frozenset(released[j.name]), in_parallel_loop=j.name in looped) for j in joints]


def _is_guided(screw: Joint, joints: Sequence[Joint], value: Value) -> bool:
    """Whether a third body carries one of its two on a pin along its axis, and the other on a parallel slider."""

    def carriers(body: RigidBody, kind: str) -> set[RigidBody]:
        own = (j for j in joints if j.kind == kind and body in j.bodies)
        along = (j for j in own if abs(value(dot(j.axis(body), screw.axis(body)))) > 1 - 1e-14)
        return {each for j in along if kind == "slider" or _on_axis(screw, j, body, value) for each in j.bodies}

    return any(carriers(a, "pin") & carriers(b, "slider") - {a, b} for a, b in permutations(screw.bodies))


def _on_axis(a: Joint, b: Joint, body: RigidBody, value: Value) -> bool:
    return value(norm(cross(a.axis(body), minus(b.origin(body), a.origin(body))))) < _OFF_AXIS


def in_parallel_loops(joints: Sequence[Joint]) -> set[str]:
    """The joints that lie on a cycle of those which hold their bodies' tilts from one datum."""
    edges = [
        (joint.name, {(relative.datum, joint.hub.name), (relative.datum, body.name)})
        for joint in joints
        for body in joint.bodies[1:]
        if (relative := joint.relative(body)) and relative.datum
    ]

    def on_cycle(edge: tuple[str, set[tuple[Datum, str]]]) -> bool:
        reached = {next(iter(edge[1]))}
        while more := {end for each in edges if each is not edge and each[1] & reached for end in each[1]} - reached:
            reached |= more
        return edge[1] <= reached

    return {edge[0] for edge in edges if on_cycle(edge)}


def _coaxial(a: Joint, b: Joint, body: RigidBody, value: Value) -> bool:
    """Whether both have one axis on this body, and lie apart along it."""
    x, y, z = (value(dot(axis, minus(b.origin(body), a.origin(body)))) for axis in a.frame(body))
    return abs(value(dot(a.axis(body), b.axis(body)))) > 1 - 1e-14 and abs(z) > _OFF_AXIS + 1e5 * (abs(x) + abs(y))


def _located_along(joint: Joint, value: Value) -> Datum | None:
    """The datum along whose axis this joint locates its bodies, if it does."""
    relative = joint.relative(joint.body) if isinstance(joint, PinJoint | Guide) or joint.kind == "planar" else None
    if relative is None or relative.datum is None:
        return None
    for body in joint.bodies if joint.kind == "slider" else ():
        if not body.fixed and isinstance(own := body.orientation, Turning) and own.turns_from(relative.datum):
            return relative.datum if abs(value(dot(joint.axis(body), own.own[2]))) < 1e-9 else None
    return relative.datum
