"""The worst-case gap of two parts through a motion in space, over their tolerances and their play. Millimetres."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from contextlib import suppress
from functools import cached_property

import numpy as np

from trunnion.geom.collision.arrays import Array, Mask
from trunnion.geom.collision.bvh.toleranced_traversal import FacetFilter
from trunnion.geom.collision.moving.continuous import ACCURACY
from trunnion.geom.collision.moving.facets import FINE, ROUGH
from trunnion.geom.collision.moving.journals import Passages
from trunnion.geom.collision.toleranced.spatial_fits import (
    SpatialFit,
    SpatialJoint,
    round_fits,
    sliding_fit,
    thrust_faces,
)
from trunnion.geom.collision.toleranced.spatial_zones import SpatialZoneSearch, products
from trunnion.geom.collision.toleranced.zone_search import Zone
from trunnion.geom.collision.toleranced.zoned_pair import WorstGap, ZonedPair
from trunnion.geom.collision.verdict import OutOfWorkError


class SpatialPair(ZonedPair):
    """Two parts, with the joints between their bodies. `built` is whether one was built to run in the other.

    They are `suited` if one is a pin whose head is made to sit on the other at all sizes.
    """

    _search: SpatialZoneSearch
    _FEW_TESTS = 8_000

    def __init__(
        self,
        search: SpatialZoneSearch,
        joints: Sequence[SpatialJoint],
        built: bool,
        passages: Passages,
        *,
        suited: bool,
    ) -> None:
        super().__init__(search, built, passages, len(joints))
        self._joints, self._suited = joints, suited

    def _floor(self, known: float) -> float:
        boxes = (each.part.box[None] for each in self._objects)
        apart = float(self._search.motion.least_box_gaps(*boxes)[0, 0])
        return known if apart - self._search.rough_reach >= known else max(known, apart) - self._search.reach

    @cached_property
    def fits(self) -> list[SpatialFit]:
        """The round fits, and the faces that slide one in the other. Beside a round fit those are a key's flat ones."""
        found = list(round_fits(self._search, self._joints, self._passages, built=self.built))
        guides, motion = [joint for joint in self._joints if joint.guide > -math.inf], self._search.motion
        if self.built and not (guides or found):
            axes = np.array(motion.steps.axis), np.array(motion.steps.own_axis)
            guides = [SpatialJoint("", (motion.fixed, motion.moving), motion.freedoms, axes)]
        with suppress(OutOfWorkError):
            slides = (
                sliding_fit(self._search, each, self._passages, built=self.built and not found, flat=bool(found))
                for each in guides
            )
            return found + [fit for fit in slides if fit]
        return found

    @property
    def bears(self) -> bool:
        return bool(self.fits or self._thrust(floating=True).any())

    def fit_faces(self, fit: SpatialFit, body: str) -> list[Array]:
        """Points that span each face of a fit on one of the two bodies, in its frame."""
        side = [each.part.body for each in self._objects].index(body)
        return [self._objects[side].face_set.probes[face] for face in np.flatnonzero(fit.faces[side])]

    def beside_fit(self, min_gap: float) -> WorstGap | None:
        counted = ~self._spared(floating=False)
        zones = (Zone(faces, [self._search.motion], FacetFilter(facing=True)) for faces in products(counted))
        return self._least(zones, 0.0, min_gap, min_gap - ACCURACY)

    def tightest_fit(self) -> WorstGap | None:
        if not any(any(each.reach) for each in self._objects):
            return None
        return min((self._tightened(fit.faces, fit.gap) for fit in self.fits), key=lambda each: each.gap, default=None)

    def _spared(self, *, floating: bool) -> Mask:
        """The pairs of faces that bear. Thrust faces do so if they touch, or if `floating`, within the end float."""
        found = np.zeros([len(each.part.faces) for each in self._objects], dtype=bool)
        for fit in self.fits:
            found |= fit.spared
        return found | self._thrust(floating=floating) * (floating or self.built)

    def _thrust(self, *, floating: bool) -> Mask:
        found = np.zeros([len(each.part.faces) for each in self._objects], dtype=bool)
        for joint in (joint for joint in self._joints if joint.end_float >= 0):
            with suppress(OutOfWorkError):
                found |= thrust_faces(self._search, joint, joint.end_float * floating)
        return found

    def _zones(self, contact: float | None, for_min_gap: bool) -> Iterator[Zone]:
        search, counted = self._search, ~self._spared(floating=True)
        touching, passing = np.zeros_like(counted), np.full_like(counted, for_min_gap and bool(self.fits))
        for fit in self.fits:
            passing |= fit.passing
        if contact is not None:
            with suppress(OutOfWorkError):
                touching = search.near_pairs(counted, ROUGH, contact + ACCURACY)
                touching = search.near_pairs(touching, FINE, contact + ACCURACY)
        chosen = [(counted & ~touching, True)]
        if search.deviation.sized or any(any(each.reach) for each in self._objects):  # sizes alone may close the rest
            chosen.append(
                (touching & (contact == 0) | self._thrust(floating=True) & (not (for_min_gap or self._suited)), False)
            )
        for pairs, play in chosen:
            for facing in (False, True):
                for faces in products(pairs & (passing == facing)):
                    yield Zone(faces, [search.motion], FacetFilter(facing=facing), True, play)

    def _changes(self, time: float, point: Array, direction: Array) -> tuple[Array, Array]:
        deviation = self._search.deviation
        changes, lines = deviation.moves(time, point) @ direction, 1 + len(deviation.domain.rss_factors)
        return changes[:lines], changes[lines:].reshape(-1, 3)
