"""The least gap between chosen faces of two parts, over a motion in space and its deviations. Millimetres."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from functools import cached_property

import numpy as np

from trunnion.geom.collision.arrays import Array, Mask
from trunnion.geom.collision.bvh.spatial_traversal import traverse_spatial
from trunnion.geom.collision.bvh.toleranced_traversal import FacetFilter
from trunnion.geom.collision.moving.facets import LevelOfDetail
from trunnion.geom.collision.moving.spatial_motion import SpatialMotion
from trunnion.geom.collision.toleranced.deviations import TolerancedObject
from trunnion.geom.collision.toleranced.spatial_deviations import SpatialDeviation
from trunnion.geom.collision.toleranced.zone_search import SLACK, FaceMasks, UnfinishedError, Zone, ZoneGap, both_have

_NO_MARKS, _NO_FACES = np.empty(0), np.empty((0, 0))


def products(pairs: Mask) -> Iterator[FaceMasks]:
    """Products of two sets of faces, which together hold just these pairs (faces, faces)."""
    rows, kind = np.unique(pairs, axis=0, return_inverse=True)
    return ((kind.ravel() == number, row) for number, row in enumerate(rows) if row.any())


class SpatialZoneSearch:
    """The like of `ZoneSearch` for a motion in space. Of a zone's rules it knows only `facing`."""

    def __init__(self, objects: Sequence[TolerancedObject], motion: SpatialMotion, deviation: SpatialDeviation) -> None:
        self.objects, self.motion, self.deviation = objects, motion, deviation

    @property
    def rough_reach(self) -> float:
        """A quick bound on `reach`."""
        return self.deviation.rough_reach(self.objects[1].part.box, sum(math.hypot(*o.reach) for o in self.objects))

    @cached_property
    def reach(self) -> float:
        """The most that any point of one part deviates against the other."""
        shaped = sum(math.hypot(*each.reach) for each in self.objects)
        reach, arc_error = self.deviation.reach(self.objects[0].part.box, self.objects[1].part.box, np.full(3, shaped))
        return float((reach[:, 2] + arc_error).max())

    @cached_property
    def face_gaps(self) -> Array:
        """A lower bound on the gap of each two faces at the working sizes, from their swept boxes."""
        return self.motion.least_box_gaps(*(each.part.boxes for each in self.objects))

    def culled(self, zone: Zone, cutoff: float) -> Zone:
        """The zone with only those faces whose boxes come under a cutoff, so that no other need be meshed."""
        near = (self.face_gaps - self.reach * zone.sizes < cutoff - SLACK) & zone.faces[0][:, None] & zone.faces[1]
        return zone._replace(faces=(np.asarray(near.any(axis=1)), np.asarray(near.any(axis=0))))

    def shortlisted(self, zone: Zone, detail: LevelOfDetail, cutoff: float) -> Zone:
        """The zone with only those faces whose facets come under a cutoff."""
        marks = np.zeros((2, max(map(len, zone.faces))))
        self.least(zone, detail, cutoff, marks=marks)
        return zone._replace(faces=(marks[0, : len(zone.faces[0])] > 0, marks[1, : len(zone.faces[1])] > 0))

    def near_pairs(
        self,
        pairs: Mask,
        detail: LevelOfDetail,
        cutoff: float,
        motions: Sequence[SpatialMotion] = (),
        *,
        facing: bool = False,
    ) -> Mask:
        """Those of some pairs of faces whose facets come under a cutoff at the working sizes."""
        marks = np.zeros(pairs.shape)
        for faces in products(pairs):
            zone = self.culled(Zone(faces, motions or [self.motion], FacetFilter(facing=facing)), cutoff)
            self.least(zone, detail, cutoff, marks=marks, by_pairs=True)
        return marks > 0

    def least(
        self,
        zone: Zone,
        detail: LevelOfDetail,
        cutoff: float,
        slack: float = SLACK,
        marks: Array = _NO_FACES,
        *,
        by_pairs: bool = False,
    ) -> ZoneGap | None:
        """The zone's least gap, if it is under the cutoff."""
        best = None
        for motion in zone.motions if both_have(zone.faces) else ():
            assert isinstance(motion, SpatialMotion)
            a, b = (
                each.in_boxes(detail, own, shifted=zone.sizes)
                for each, own in zip(self.objects, zone.faces, strict=True)
            )
            deviations = self.deviation.by_step(motion, a, b, sizes=zone.sizes, play=zone.play)
            query = motion.query(a.tree, b.tree, deviations)._replace(only_facing=zone.rules.facing, by_pairs=by_pairs)
            found, tests = traverse_spatial(query, float(cutoff), slack, _NO_MARKS, marks, zone.most_tests)
            if tests == zone.most_tests:
                raise UnfinishedError(ZoneGap(found, motion, a, b) if found.step >= 0 else best)
            if found.step >= 0:
                cutoff, best = found.gap, ZoneGap(found, motion, a, b)
        return best
