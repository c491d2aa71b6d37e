"""The worst-case gap of two parts that keep to the xy plane, over their tolerances and their play. Millimetres."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from contextlib import suppress
from functools import cached_property

import numpy as np

from trunnion.geom.collision.arrays import Array
from trunnion.geom.collision.bvh.toleranced_traversal import FacetFilter
from trunnion.geom.collision.moving.continuous import ACCURACY
from trunnion.geom.collision.moving.facets import FINE, ROUGH
from trunnion.geom.collision.moving.journals import Passages
from trunnion.geom.collision.moving.relative_motion import Freedom, RelativeMotion
from trunnion.geom.collision.toleranced.mating_faces import JointFreedoms, MatingFaces, journal_clearance, mating_faces
from trunnion.geom.collision.toleranced.zone_search import FaceMasks, Zone, ZoneSearch, both_have, common
from trunnion.geom.collision.toleranced.zoned_pair import WorstGap, ZonedPair
from trunnion.geom.collision.verdict import OutOfWorkError


class PlanarPair(ZonedPair):
    """Two parts, with the joints between their bodies. `built` is whether one was built to run in the other.

    `boxes` are lower bounds on their gap along x, y and z, through each interval of the motion.
    """

    _search: ZoneSearch
    _FEW_TESTS = 700_000

    def __init__(
        self, search: ZoneSearch, joints: Sequence[JointFreedoms], boxes: Array, built: bool, passages: Passages
    ) -> None:
        super().__init__(search, built, passages, len(joints))
        self._motion, self._joints, self._boxes = search.motion, joints, boxes

    def _floor(self, known: float) -> float:
        (reach, lift), (a, b) = self._search.reach, (each.part.heights for each in self._objects)
        beside = float(np.hypot(*self._boxes[:, :2].T).min())
        return max(known - math.hypot(reach, lift), beside - reach, max(a[0] - b[1], b[0] - a[1]) - lift)

    def beside_fit(self, min_gap: float) -> WorstGap | None:
        motions = self._motions
        if not all(each.part.active(way).any() for each, way in zip(self._objects, self._motion.freedoms, strict=True)):
            motions = motions[:1]  # a solid of revolution about the pivot, such as a pin, is the same at every moment
        zones = (Zone(zone.faces, motions, zone.rules) for zone in self._zones(None, for_min_gap=True))
        return self._least(zones, 0.0, min_gap, min_gap - ACCURACY)

    @cached_property
    def _motions(self) -> list[RelativeMotion]:
        """Level faces matter at a few moments only: for the rest, they come near where the faces around them do."""
        motion = self._motion
        moments = np.linspace(0, len(motion.trajectory.times) - 1, 1 if motion.freedoms[0].kind == "turn" else 5)
        return [*(motion.frozen(sample) for sample in np.unique(moments.astype(int)).tolist()), motion]

    @property
    def _unjointed(self) -> list[JointFreedoms]:
        """The relative motion itself, in place of a joint."""
        return [JointFreedoms((self._motion.fixed, self._motion.moving), self._motion.freedoms, -math.inf)]

    @cached_property
    def fit(self) -> MatingFaces | None:
        """The faces that mate at a joint, or else built ones that only slide along themselves, as a cross-pin's."""
        found = mating_faces(self._search, self._joints, self._passages, built=self.built)
        if not found and self.built:
            return mating_faces(self._search, self._unjointed, self._passages, built=True)
        return found

    @property
    def bears(self) -> bool:
        return bool(self.fit)

    def fit_span(self, side: int, along: complex) -> tuple[float, float]:
        """How far the fit's faces on one of the parts reach either way along a direction of its frame."""
        assert self.fit
        probes = self._objects[side].face_set.probes
        points = np.concatenate([probes[face] for face in np.flatnonzero(self.fit.faces[side])])
        places = points[:, :2] @ (along.real, along.imag)
        return float(places.min()), float(places.max())

    def tightest_fit(self) -> WorstGap | None:
        if not any(any(each.reach) for each in self._objects) or not self.fit:
            return None
        turns = [joint.freedoms for joint in self._joints or self._unjointed if joint.freedoms[0].kind == "turn"]
        gaps = [journal_clearance(self._objects, turn, self._passages) for turn in turns]
        return self._tightened(self.fit.faces, min((each for each in gaps if each > -math.inf), default=self.fit.gap))

    def _zones(self, contact: float | None, for_min_gap: bool) -> Iterator[Zone]:
        upright, (fixed, moving) = self._search.upright, self._objects
        whole = np.ones_like(upright[0]), np.ones_like(upright[1])
        chosen = [(whole, FacetFilter())]
        if fit := self.fit:
            around = fixed.face_set.adjacent @ fit.faces[0] > 0, moving.face_set.adjacent @ fit.faces[1] > 0
            rules = FacetFilter(facing=for_min_gap, spared=fit.gap * bool(fit.along) + ACCURACY)
            level = common(around, (~upright[0], ~upright[1]))
            chosen = [(faces, rules) for faces in [*_without(whole, around), level]]
            if fit.along:  # only faces that end the slide can meet along it
                ends = fixed.part.active(Freedom("slide", fit.along)), upright[1]
                if sliding := self._motion.freedoms[1].kind in ("slide", "still"):
                    ends = ends[0], moving.part.active(Freedom("slide", fit.along / self._motion.pose(0)[0]))
                chosen.append((common(around, ends), rules._replace(along=fit.along, sliding=sliding)))
            if for_min_gap and self.built:
                chosen = [(common(faces, (~fit.core[0], ~fit.core[1])), rules) for faces, rules in chosen]
        for zone in (Zone(faces, self._motions, rules, True, True) for faces, rules in chosen if both_have(faces)):
            if contact is None or (touching := self._touching(zone, contact + ACCURACY)) is None:
                yield zone
                continue
            yield from (zone._replace(faces=faces) for faces in _without(zone.faces, touching))
            if not contact and (self._search.deviation.sized or any(fixed.reach) or any(moving.reach)):
                yield zone._replace(faces=touching, play=False)

    def _touching(self, zone: Zone, within: float) -> FaceMasks | None:
        """The upright faces of a zone that come `within` a distance at the working sizes, if there are any."""
        rules = FacetFilter(side_by_side=True, along=zone.rules.along)
        zone = self._search.culled(Zone(common(zone.faces, self._search.upright), [self._motion], rules), within)
        with suppress(OutOfWorkError):
            zone = self._search.shortlisted(zone, ROUGH, within)
            with suppress(OutOfWorkError):
                zone = self._search.shortlisted(zone, FINE, within)
            return zone.faces if both_have(zone.faces) else None
        return None

    def _changes(self, time: float, point: Array, direction: Array) -> tuple[Array, Array]:
        changes = self._search.deviation.along(time, complex(*point[:2]), complex(*direction[:2]))
        lines = 1 + len(self._search.deviation.domain.rss_factors)
        return changes[:lines], changes[lines:].reshape(-1, 2) @ np.eye(2, 3)


def _without(faces: FaceMasks, left_out: FaceMasks) -> list[FaceMasks]:
    """Two products of sets of faces, which hold every pair of `faces` but the pairs of `left_out`."""
    return [(faces[0] & ~left_out[0], faces[1]), (faces[0] & left_out[0], faces[1] & ~left_out[1])]
