"""Telling a joint's bearing from a bore that a part only passes through, such as a stator's or a seal's. Millimetres.

A bearing takes up its joint's play, and is exempt from `min_gap`. Any other bore is an obstacle, however close it is.
"""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import permutations, product

import numpy as np

from trunnion.analysis.multibody.joints import Joint
from trunnion.analysis.multibody.symbols import Axis
from trunnion.geom.collision.arrays import Array, subsample
from trunnion.geom.collision.moving.continuous import ACCURACY
from trunnion.geom.collision.moving.journals import LOOSEST
from trunnion.geom.collision.moving.round_faces import RoundFace, round_faces, stays_within
from trunnion.geom.collision.moving.screws import inverse
from trunnion.geom.collision.toleranced.mating_faces import WIDEST_FIT
from trunnion.geom.parts.kinds import NutKind
from trunnion.geom.solids.part import Component
from trunnion.interference.search import CheckedRun
from trunnion.interference.spatial_joints import SAME_FIT, freedom_of, numbers, origin_of
from trunnion.model.solids import millimetres
from trunnion.model.solution import Solution

_POSES = 65
_SAME_SIZE = 0.01  # of a pin's diameter
_BESIDE = 0.1  # of a bore's diameter, or of the distance between two bearings


@dataclass(frozen=True, eq=False)
class _Nested:
    """A round face of one part within one of another."""

    journal: Component
    pin: RoundFace
    host: Component
    hole: RoundFace

    @property
    def gap(self) -> float:
        return self.hole.radius - self.pin.radius

    @property
    def is_given(self) -> bool:
        """Whether the design gives both sizes, so that neither is made to suit the other."""
        return self.host.own_bores and not self.journal.is_fitting

    @property
    def key(self) -> tuple[str, str, int]:
        return self.journal.name, self.host.name, self.hole.number

    @property
    def sides(self) -> tuple[tuple[str, RoundFace], ...]:
        return (self.journal.body, self.pin), (self.host.body, self.hole)


class Bores:
    """Sorts the holes whose size the design gives. One that is made to suit its joint is that joint's bearing."""

    def __init__(self, solution: Solution, parts: Sequence[Component], runs: Sequence[CheckedRun]) -> None:
        self._solution, self._topology = solution, solution.model.topology
        nested = list(self._nested(parts, runs))
        reasons = list(self._reasons(nested))
        bearings = {each.key for each, reason in reasons if not (reason and each.is_given)}
        self._passing = {each.key: (each, reason) for each, reason in reasons if each.key not in bearings}
        self.passages: dict[tuple[str, str], set[int]] = defaultdict(set)
        """By journal and host, the numbers of the host's faces that the journal only passes through."""
        for journal, host, face in self._passing:
            self.passages[journal, host].add(face)
        unfit = self.passages.keys() - {key[:2] for key in bearings}
        self.parts = [replace(p, runs_in=frozenset(n for n in p.runs_in if (p.name, n) not in unfit)) for p in parts]
        """The parts, none of which `runs_in` one that it only passes through."""

    @property
    def notes(self) -> list[str]:
        told = (
            f"The Ø{2 * each.hole.radius:.6g} bore of {each.host.name} is not taken for a bearing of"
            f" {each.journal.name}, and is checked as any other gap: {reason}."
            for each, reason in self._passing.values()
            if each.hole.radius <= LOOSEST * each.pin.radius
        )
        return list(dict.fromkeys(told))

    def _nested(self, parts: Sequence[Component], runs: Sequence[CheckedRun]) -> Iterator[_Nested]:
        if not (any(run.trajectory for run in runs) and any(part.own_bores for part in parts)):
            return
        poses = [run.poses(subsample(_times(run), _POSES)) for run in runs if run.trajectory]
        frames = {part.body: np.concatenate([each[part.body] for each in poses]) for part in parts}
        faces = {part.name: round_faces(part.solid) for part in parts}
        pins, holes = ({n: [f for f in own if f.is_hole == side] for n, own in faces.items()} for side in (False, True))
        for journal, host in (pair for pair in permutations(parts, 2) if pair[0].body != pair[1].body):
            widest, relative = WIDEST_FIT * (host.name in journal.runs_in), None
            for pin, hole in product(pins[journal.name], holes[host.name]):
                if -ACCURACY < hole.radius - pin.radius <= max(widest, (LOOSEST - 1) * pin.radius) + ACCURACY:
                    relative = inverse(frames[host.body]) @ frames[journal.body] if relative is None else relative
                    if stays_within(pin, hole, relative):
                        yield _Nested(journal, pin, host, hole)

    def _reasons(self, nested: Sequence[_Nested]) -> Iterator[tuple[_Nested, str]]:
        """For each joint that one could be the bearing of, why it is not. That is empty if it is."""
        groups, joints = defaultdict(list), self._topology.joints.values()
        for each in nested:
            bodies = frozenset((each.journal.body, each.host.body))
            own = [joint for joint in joints if bodies <= {body.name for body in joint.bodies}]
            if not own and each.host.name in each.journal.runs_in and not self._is_nut(each.host):
                yield each, "no joint lies between their bodies"
                own = [joint for joint in joints if joint.kind == "pin"]  # whose pin it may be, on a shared axis
            for joint in (joint for joint in own if self._suits(joint, each)):
                groups[joint, bodies].append(each)
        for (joint, _), group in groups.items():
            yield from self._at(joint, group).items()

    def _is_nut(self, part: Component) -> bool:
        own = self._solution.model.parts.get(part.body)
        slides = any(guide.body.name == part.body for guide in self._topology.guides.values())
        return slides or bool(own and isinstance(own.named_kinds.get(part.name), NutKind))

    def _suits(self, joint: Joint, each: _Nested) -> bool:
        """Whether the joint only slides these faces along themselves."""
        sides = [(body, face) for body in joint.bodies for name, face in each.sides if name == body.name]
        return bool(sides) and all(f.symmetry.is_invariant(freedom_of(self._solution, joint, b)) for b, f in sides)

    def _at(self, joint: Joint, group: Sequence[_Nested]) -> dict[_Nested, str]:
        """Why each is not the bearing of this joint. Each test is put to those that pass the ones before it."""
        sizes, reasons, left = self._topology.joint_sizes[joint.name], dict.fromkeys(group, ""), list(group)
        widest = millimetres(self._solution.variation.widest_slack.get(joint.name, 0.0) / 2)
        least = (2 * millimetres(sizes.clearance) - widest) * (joint.kind != "screw")
        stated = sizes.diameter if joint.kind in ("pin", "ball", "cylindrical") else None

        def keep(bearings: Sequence[_Nested], reason: str) -> None:
            reasons.update({each: f"{reason} joint '{joint.name}'" for each in left if each not in bearings})
            left[:] = bearings

        keep([e for e in left if e.gap <= max((LOOSEST - 1) * e.pin.radius, widest) + ACCURACY], "it is too loose for")
        if stated:
            radius = millimetres(stated) / 2
            sized = [e for e in left if max(e.pin.radius - radius, radius - e.hole.radius) <= _SAME_SIZE * radius]
            spherical = [e for e in left if e.pin.is_sphere and joint.kind != "ball"]  # its `pin` is within the ball
            keep([*sized, *spherical], "it is not the size of the `pin` of")
        if joint.kind == "pin":
            keep(self._near(joint, left, stated=bool(stated)), "it is not at")
        # A bearing may be drawn with no gap. One of the stated size at the very point can be nothing else.
        alone = stated and not any(each.gap > least - ACCURACY for each in left)
        known = [each for each in left if alone and _apart(self._span(joint, each.sides[1:])) <= each.hole.radius]
        wide = [each for each in left if each in known or not ACCURACY < each.gap < least - ACCURACY]
        keep(wide, "its gap is less than the `clearance` of")
        # A slide may bear on two diameters, as at a piston and a gland, unless it says where it bears.
        entry = self._solution.design.joints.get(joint.name)
        twofold = joint.slides and not (joint.length or (entry and entry.length))

        def tightest(one: _Nested) -> float:
            return min(e.gap for e in left if not twofold or abs(e.pin.radius - one.pin.radius) < ACCURACY)

        close = [each for each in left if each.gap <= max(tightest(each), widest) + SAME_FIT + ACCURACY]
        keep(close, "a closer one is the bearing of")
        return reasons

    def _span(self, joint: Joint, faces: Sequence[tuple[str, RoundFace]]) -> list[float]:
        """How far along a joint's axis from its point these faces begin and end, on whichever of its bodies."""
        return [
            float((end - origin_of(self._solution, joint, body)) @ numbers(self._solution, joint.axis(body)))
            for name, face in faces
            for body in joint.bodies
            for end in face.ends
            if body.name == name
        ]

    def _near(self, pin: Joint, group: Sequence[_Nested], *, stated: bool) -> list[_Nested]:
        """Those within its `length`, or at its point if it is one of a pair. A planar linkage's are at any height."""
        reach = millimetres(self._solution.model.parameters.value(pin.length)) / 2 if pin.length else None
        if Axis.TILT_X in pin.released:
            others = (j for j in self._topology.joints.values() if j is not pin and j.bodies == pin.bodies)
            points = [origin_of(self._solution, each, pin.hub) for each in (pin, *others)]
            reach = max(reach or 0.0, _BESIDE * min(math.dist(points[0], each) for each in points[1:]))
        if reach is not None:
            return [each for each in group if _apart(self._span(pin, each.sides[1:])) < reach]
        if stated or {body.name for body in pin.bodies} <= {*self._topology.planar, *self._topology.skew_linkages}:
            return list(group)
        apart = _apart(self._span(pin, [side for each in group for side in each.sides]))
        return [each for each in group if apart <= 2 * _BESIDE * each.hole.radius]


def _times(run: CheckedRun) -> Array:
    return np.union1d(run.breakpoints, np.linspace(run.breakpoints[0], run.breakpoints[-1], _POSES))


def _apart(places: Sequence[float]) -> float:
    """How far zero is from the range of these."""
    return max(min(places, default=0.0), -max(places, default=0.0), 0.0)
