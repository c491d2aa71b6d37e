"""The worst-case gap of two parts through a motion, over the tolerances of their sizes and their play. Millimetres.

Faces that run one in the other, and faces that touch by design, take up play and are not driven together by it. So a
pair of parts is split into zones, each with its own rule, and each zone is searched on ever finer facets.
"""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import product

import numpy as np

from trunnion.analysis.multibody.transforms import pose_at
from trunnion.geom.collision.arrays import Array, area_vectors, as_point, moved
from trunnion.geom.collision.bvh.support import shares
from trunnion.geom.collision.moving.continuous import ACCURACY, middle_of_gap
from trunnion.geom.collision.moving.facets import FINE, FINEST, ROUGH, LevelOfDetail
from trunnion.geom.collision.moving.journals import Passages
from trunnion.geom.collision.toleranced.spatial_zones import SpatialZoneSearch
from trunnion.geom.collision.toleranced.zone_search import SLACK, FaceMasks, UnfinishedError, Zone, ZoneGap, ZoneSearch
from trunnion.geom.collision.verdict import OutOfWorkError

_MEDIUM = LevelOfDetail(2e-3, 0.01)
_AMPLE = 1.0  # with so much to spare, the coarse bound will do
_WORTH_REFINING = 0.2


@dataclass(frozen=True)
class WorstGap:
    """The least that a gap could be. It is negative by the depth to which the parts could overlap."""

    a: str
    b: str
    gap: float
    t: float | None = None
    place: tuple[float, float, float] | None = None
    slopes: Sequence[float] = ()
    """What each size takes from the gap as it grows by half its band, and then what each play takes at its widest."""
    off_centre: float = 0.0
    """What it loses by putting every size in the middle of its band, from which the sizes' shares count."""
    ways: Sequence[Sequence[float]] = ()
    """For each play, what each axis of its ellipsoid takes."""
    faces: Mapping[str, int] = field(default_factory=dict)
    """If the parts bear on each other elsewhere: by part, the face that comes near."""


class ZonedPair(ABC):
    """What the searches in the plane and in space share. `built` is whether one part was built to run in the other."""

    _FEW_TESTS: int

    def __init__(self, search: ZoneSearch | SpatialZoneSearch, built: bool, passages: Passages, joints: int) -> None:
        self.joined = built or joints > 0
        self._search, self._objects, self.built, self._passing = search, search.objects, built, passages
        self._names = self._objects[0].part.name, self._objects[1].part.name

    @cached_property
    def _passages(self) -> FaceMasks:
        """The bores of each that the other only passes through."""
        first, second = (
            np.isin(np.arange(len(host.part.faces)), list(self._passing.get((name, host.part.name), ())))
            for host, name in zip(self._objects, self._names[::-1], strict=True)
        )
        return first, second

    @property
    def growth(self) -> float:
        """The most that sizes can bring their faces together, with the bodies in their places."""
        return sum(math.hypot(*each.reach) for each in self._objects)

    @property
    @abstractmethod
    def bears(self) -> bool:
        """Whether some of their faces take up a joint's play."""

    @abstractmethod
    def beside_fit(self, min_gap: float) -> WorstGap | None:
        """The least gap away from their fit at the working sizes, if it is under `min_gap`."""

    @abstractmethod
    def tightest_fit(self) -> WorstGap | None:
        """The least gap at the fit itself, if sizes can change it."""

    @abstractmethod
    def _floor(self, known: float) -> float:
        """A quick lower bound on the worst gap, given one at the working sizes."""

    @abstractmethod
    def _zones(self, contact: float | None, for_min_gap: bool) -> Iterator[Zone]:
        """Zones that hold all the pairs of faces which count, each with the deviations that can close its gaps."""

    @abstractmethod
    def _changes(self, time: float, point: Array, direction: Array) -> tuple[Array, Array]:
        """How far the middle of the bands and each size move a point along a direction; and each play's three axes."""

    def worst(
        self,
        known: float,
        needed: float,
        cutoff: float,
        *,
        contact: float | None,
        for_min_gap: bool,
        roughly: bool,
        decides: bool,
    ) -> WorstGap | None:
        """The least gap, if it could be under `cutoff`. It is found closely only where it is near what is `needed`.

        `known` is a lower bound on it at the working sizes. Faces within `contact` of each other touch by design: if
        that is 0 only sizes count for them, and otherwise nothing. `for_min_gap` spares what `min_gap` does not ask of.
        If `roughly`, a quick bound that is well over what is needed will do. A search that `decides` no
        check gives up early.
        """
        floor = self._floor(known)
        if floor >= min(cutoff, known) - SLACK:
            return None
        if roughly and floor > needed + _AMPLE:
            return WorstGap(*self._names, floor)
        zones = self._zones(contact, for_min_gap)
        if not decides or floor > needed + _AMPLE:
            zones = (zone._replace(most_tests=self._FEW_TESTS) for zone in zones)
        found = self._least(zones, floor, needed, cutoff)
        return replace(found, faces={}) if found and contact is None and not self.bears else found

    def _tightened(self, faces: FaceMasks, gap: float) -> WorstGap:
        """A fit centres itself, so its faces' shifts are split by least squares into a translation and a growth."""
        growth = np.zeros(1)
        for each, own in zip(self._objects, faces, strict=True):
            tree, normals, shifts = each.facets(ROUGH, own, shifted=True)
            weights = np.sqrt(np.linalg.norm(area_vectors(tree.corners), axis=1))[:, None]
            outwards = np.einsum("lkcx,lx->lc", shifts, normals) / 3
            model = np.column_stack([normals, np.ones(len(normals))])
            growth = growth + np.linalg.lstsq(model * weights, outwards * weights, rcond=1e-3)[0][3]
        gap -= growth[0] + shares(self._search.deviation.domain, growth[1:]).sum()
        return WorstGap(*self._names, float(gap), slopes=growth[1:].tolist(), off_centre=float(growth[0]))

    def _least(self, zones: Iterable[Zone], floor: float, needed: float, cutoff: float) -> WorstGap | None:
        best = None
        for zone in zones:
            best = self._refined(zone, floor, needed, best.gap if best else cutoff) or best
        return best

    def _refined(self, zone: Zone, floor: float, needed: float, cutoff: float) -> WorstGap | None:
        """The least gap of a zone under the cutoff. Where the work runs out, the best bound so far stands."""
        found, asked, zone = WorstGap(*self._names, floor), cutoff, self._search.culled(zone, cutoff)
        with suppress(OutOfWorkError):
            for detail in (ROUGH, _MEDIUM, FINE, FINEST):
                try:
                    least = self._search.least(zone, detail, aim := cutoff)
                except UnfinishedError as unfinished:
                    if unfinished.best and found.place is None:  # which tells where to look, but bounds nothing
                        found = replace(self._attributed(zone, unfinished.best), gap=found.gap)
                    if needed >= cutoff:
                        raise
                    least = self._search.least(zone, detail, aim := needed)  # that alone is far cheaper to prove
                if least is None:
                    return replace(found, gap=max(aim, found.gap)) if aim < asked else None
                found, gap, error = self._attributed(zone, least), least.nearest.gap, least.nearest.chord_error
                decided = error <= 2.5 * _MEDIUM.on_edges and not 0 < needed - gap < 2 * error
                if decided or error < ACCURACY / 2 or gap > needed + _WORTH_REFINING:
                    break
                cutoff = min(cutoff, gap + 2 * error + ACCURACY)
                zone = self._search.shortlisted(zone, detail, cutoff)
        return found

    def _attributed(self, zone: Zone, least: ZoneGap) -> WorstGap:
        """The gap with its time and place, and each deviation's component along it at the corners that come nearest."""
        (gap, step, leaf_a, leaf_b, _, direction), motion, a, b = least
        pose, time, along = motion.transform(step), motion.time(step), np.array(direction)
        fixed, moving = a.tree.corners[leaf_a], moved(b.tree.corners[leaf_b], pose)
        place = as_point(moved(middle_of_gap(fixed, moving), pose_at(motion.trajectory.poses, time)[motion.fixed]))
        if not zone.sizes:
            return WorstGap(*self._names, gap, time, place)
        own, theirs = b.shifts[leaf_b] @ (along @ pose[:3, :3]), a.shifts[leaf_a] @ along

        # The search lets the deviations act at the corners of either facet, whichever leaves more.
        corners = list(product(range(3), repeat=2))
        changes = [self._changes(time, point, along) for point in (*moving, *fixed)]
        rows = [(m, k, *changes[at]) for side in (0, 1) for m, k in corners for at in [3 + m if side else k]]
        sizes = np.array([theirs[m] - own[k] - moves for m, k, moves, _ in rows])
        ways = -np.array([plays for *_, plays in rows]) * zone.play
        slopes = np.hstack([sizes[:, 1:], np.linalg.norm(ways, axis=2)])
        left = np.array([(moving[k] - fixed[m]) @ along for m, k, *_ in rows]) - sizes[:, 0]
        left -= shares(self._search.deviation.domain, slopes).sum(axis=1)
        best = left.reshape(2, -1).argmin(axis=1) + np.array([0, len(corners)])
        row = best[np.abs(left[best] - gap - least.nearest.chord_error / 2).argmin()]
        faces = dict(zip(self._names, (int(a.tree.face[leaf_a]), int(b.tree.face[leaf_b])), strict=True))
        return WorstGap(
            *self._names, gap, time, place, slopes[row].tolist(), float(sizes[row, 0]), ways[row].tolist(), faces
        )
