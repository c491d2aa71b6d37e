"""Searches for the least gap between chosen faces of two parts, over a motion and its deviations. Millimetres."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from trunnion.geom.collision.arrays import Array, Mask, box_gaps, plan_corners
from trunnion.geom.collision.bvh.toleranced_traversal import (
    FacetFilter,
    TolerancedFacets,
    TolerancedQuery,
    traverse_toleranced,
)
from trunnion.geom.collision.bvh.traversal import NearestFacets
from trunnion.geom.collision.moving.facets import LevelOfDetail
from trunnion.geom.collision.moving.relative_motion import PLANAR, RelativeMotion
from trunnion.geom.collision.moving.stepped_motion import SteppedMotion
from trunnion.geom.collision.toleranced.deviations import RelativeDeviation, ShiftedFacets, TolerancedObject
from trunnion.geom.collision.verdict import OutOfWorkError

SLACK = 2e-4
"""How far over the least gap a traversal may stop."""
FaceMasks = tuple[Mask, Mask]

_INTERVALS = 32
MOST_TESTS = 1_500_000  # in one traversal
_NO_FACES = np.empty((0, 0))


class Zone(NamedTuple):
    """Some faces of each part, the motions through which they are searched, and which deviations count."""

    faces: FaceMasks
    motions: Sequence[SteppedMotion]
    rules: FacetFilter = FacetFilter()
    sizes: bool = False
    play: bool = False
    most_tests: int = MOST_TESTS


class ZoneGap(NamedTuple):
    nearest: NearestFacets
    motion: SteppedMotion
    a: TolerancedFacets | ShiftedFacets
    b: TolerancedFacets | ShiftedFacets


class UnfinishedError(OutOfWorkError):
    """With the nearest facets so far, if there are any."""

    def __init__(self, best: ZoneGap | None) -> None:
        super().__init__()
        self.best = best


def both_have(faces: FaceMasks) -> bool:
    return bool(faces[0].any() and faces[1].any())


def common(first: FaceMasks, second: FaceMasks) -> FaceMasks:
    return first[0] & second[0], first[1] & second[1]


class ZoneSearch:
    """The first of the `objects` is on the motion's fixed body. A search that gives up raises `OutOfWorkError`."""

    def __init__(
        self, objects: Sequence[TolerancedObject], motion: RelativeMotion, deviation: RelativeDeviation
    ) -> None:
        self.objects, self.motion, self.deviation = objects, motion, deviation

    @cached_property
    def upright(self) -> FaceMasks:
        """The faces that are not level."""
        return self.objects[0].part.active(PLANAR), self.objects[1].part.active(PLANAR)

    @cached_property
    def reach(self) -> tuple[float, float]:
        """The most that any point of one part deviates against the other, in the plane and along z."""
        shaped, lift = np.add(self.objects[0].reach, self.objects[1].reach)
        return float(np.add(*self.deviation.reach(self.objects[1].part.corners, shaped)).max()), float(lift)

    @cached_property
    def _face_gaps(self) -> Array:
        """A lower bound on the gap of each two faces, from their boxes swept through intervals of the motion."""
        fixed, moving = (each.part.boxes for each in self.objects)
        (reach, lift), steps = self.reach, self.motion.steps
        z_gap = np.maximum(fixed[:, None, 0, 2] - moving[:, 1, 2], moving[:, 0, 2] - fixed[:, None, 1, 2])
        corners, count = plan_corners(moving), min(len(steps.turn) - 1, _INTERVALS)
        width, plan = (len(steps.turn) - 1) // count, np.full(z_gap.shape, np.inf)
        for n in range(count):
            places = np.hstack([steps.turn[end] * corners + steps.shift[end] for end in (n * width, (n + 1) * width)])
            stray = steps.shift_error[count + n] + steps.turn_error[count + n] * np.abs(corners - steps.centre).max()
            places = np.stack([places.real, places.imag], axis=-1)
            apart = box_gaps(fixed[:, None, 0, :2], fixed[:, None, 1, :2], places.min(axis=1), places.max(axis=1))
            plan = np.minimum(plan, apart - stray)
        return np.asarray(np.maximum(plan - reach, z_gap - lift))

    def culled(self, zone: Zone, cutoff: float) -> Zone:
        """The zone with only those faces whose boxes come under a cutoff, so that no other need be meshed."""
        near = (self._face_gaps < cutoff - SLACK) & zone.faces[0][:, None] & zone.faces[1]
        return zone._replace(faces=(np.asarray(near.any(axis=1)), np.asarray(near.any(axis=0))))

    def shortlisted(self, zone: Zone, detail: LevelOfDetail, cutoff: float) -> Zone:
        """The zone with only those faces whose facets come under a cutoff."""
        marks = np.zeros((2, max(map(len, zone.faces))))
        self.least(zone, detail, cutoff, marks=marks)
        return zone._replace(faces=(marks[0, : len(zone.faces[0])] > 0, marks[1, : len(zone.faces[1])] > 0))

    def least(
        self, zone: Zone, detail: LevelOfDetail, cutoff: float, slack: float = SLACK, marks: Array = _NO_FACES
    ) -> ZoneGap | None:
        """The zone's least gap, if it is under the cutoff. Level faces are searched only in frozen motions."""
        best = None
        for motion in zone.motions:
            assert isinstance(motion, RelativeMotion)
            faces = common(zone.faces, self.upright) if motion is self.motion else zone.faces
            if not both_have(faces):
                continue
            a, b = (each.facets(detail, own, shifted=zone.sizes) for each, own in zip(self.objects, faces, strict=True))
            deviations = self.deviation.by_step(motion, a, b, sizes=zone.sizes, play=zone.play)
            query = TolerancedQuery(a, b, self.motion.annuli_of(a.tree, b.tree), motion.steps, deviations, zone.rules)
            found, tests = traverse_toleranced(query, float(cutoff), slack, marks, zone.most_tests)
            if tests == zone.most_tests:
                raise UnfinishedError(ZoneGap(found, motion, a, b) if found.step >= 0 else best)
            if found.step >= 0:
                cutoff, best = found.gap, ZoneGap(found, motion, a, b)
        return best
