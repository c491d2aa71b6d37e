"""The first-order deviations that tolerances and play give to the bodies' poses and the parts' shapes. Millimetres."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

import cadquery as cq
import numpy as np

from trunnion.geom.collision.arrays import Array, Mask, Points, plan_corners
from trunnion.geom.collision.bvh.box_tree import BoxTree
from trunnion.geom.collision.bvh.support import RIGID, Domain
from trunnion.geom.collision.bvh.toleranced_traversal import StepDeviations, TolerancedFacets
from trunnion.geom.collision.bvh.trees import CapsuleTree, bottom_up
from trunnion.geom.collision.moving.facets import LevelOfDetail
from trunnion.geom.collision.moving.moving_object import MovingObject
from trunnion.geom.collision.moving.relative_motion import RelativeMotion
from trunnion.geom.collision.moving.trajectory import SampledTrajectory
from trunnion.geom.collision.toleranced.reshaping import FaceSet, Reshaping

Rebuilt = tuple[cq.Solid, float] | None
"""A part at one limit of a size, and the factor on its change. None if it does not change."""
_NONE = 1e-8


@dataclass(frozen=True)
class DeviationModel:
    """Linear changes of each body's pose at some `times`, between which they are interpolated.

    The first column is what comes of putting every size in the middle of its band. Then each size has one, for half
    its band. Then each play has three, which span an ellipsoid.
    """

    times: Array
    columns: Mapping[str, Array]
    """By body, its turn and the shift of its origin, in world axes: (times, columns, 6)."""
    domain: Domain
    rebuilt: Mapping[str, Sequence[tuple[Rebuilt, Rebuilt]]] = field(default_factory=dict)
    """For each part that any size changes: by size, the part at the lower and at the upper limit."""

    @staticmethod
    def zero(trajectory: SampledTrajectory) -> DeviationModel:
        columns = dict.fromkeys([*trajectory.samples, *trajectory.spatial], np.zeros((2, 1, 6)))
        return DeviationModel(trajectory.times[[0, -1]], columns, RIGID)

    @property
    def sizes(self) -> int:
        return len(self.domain.rss_factors)

    def in_plane(self, body: str) -> Array | None:
        """The changes of x, y and angle, with two columns a play: (times, columns, 3). None if there are others."""
        columns = self.columns[body]
        thirds = np.arange(3 + self.sizes, columns.shape[1], 3)
        if max(np.abs(each).max(initial=0) for each in (columns[..., [0, 1, 5]], columns[:, thirds])) > _NONE:
            return None
        return np.delete(columns, thirds, axis=1)[..., [3, 4, 2]]


class ShiftedFacets(NamedTuple):
    """The like of `TolerancedFacets` for a motion in space."""

    tree: BoxTree
    normals: Array
    shifts: Array


class TolerancedObject:
    """A part's facets, and how each size shifts them."""

    def __init__(self, part: MovingObject, model: DeviationModel) -> None:
        self.part, self._sizes, self._rebuilt = part, model.sizes, model.rebuilt.get(part.name, ())
        self._facets: dict[tuple[LevelOfDetail, bytes, bool], TolerancedFacets] = {}
        self._in_boxes: dict[tuple[LevelOfDetail, bytes, bool], ShiftedFacets] = {}

    @cached_property
    def face_set(self) -> FaceSet:
        return FaceSet(self.part.solid)

    @cached_property
    def _reshapings(self) -> list[list[Reshaping | None]]:
        return [[each and Reshaping(self.face_set, *each) for each in limits] for limits in self._rebuilt]

    def _shifts(self, face: int, points: Array) -> Array:
        """The mean shift of points of one face, and that for half the band of each size: (points, 1 + sizes, 3)."""
        found = np.zeros((len(points), 1 + self._sizes, 3))
        if self._rebuilt:
            on = self.face_set.incidence(face, points)
            for column, limits in enumerate(self._reshapings, 1):
                low, high = (each.of(points, on) if each else 0.0 for each in limits)
                found[:, 0] += (high + low) / 2
                found[:, column] = (high - low) / 2
        return found

    @cached_property
    def reach(self) -> tuple[float, float]:
        """The most that the sizes move any point of it, in the plane and along z."""
        if not self._rebuilt:
            return 0.0, 0.0
        shifts = np.concatenate([self._shifts(*each) for each in enumerate(self.face_set.probes)])
        plan = np.linalg.norm(shifts[..., :2], axis=2).sum(axis=1).max()
        return 1.1 * float(plan), float(np.abs(shifts[..., 2]).sum(axis=1).max())  # a curve may peak between probes

    def facets(self, detail: LevelOfDetail, faces: Mask, *, shifted: bool) -> TolerancedFacets:
        key = detail, faces.tobytes(), shifted
        if key not in self._facets:
            tree = self.part.tree(detail, faces)
            self._facets[key] = TolerancedFacets(tree, *self._by_leaf(tree, shifted))
        return self._facets[key]

    def in_boxes(self, detail: LevelOfDetail, faces: Mask, *, shifted: bool) -> ShiftedFacets:
        key = detail, faces.tobytes(), shifted
        if key not in self._in_boxes:
            tree = self.part.box_tree(detail, faces)
            self._in_boxes[key] = ShiftedFacets(tree, *self._by_leaf(tree, shifted))
        return self._in_boxes[key]

    def _by_leaf(self, tree: CapsuleTree | BoxTree, shifted: bool) -> tuple[Array, Array]:
        """The facets' outward normals, and the shifts of their corners."""
        normals, shifts = np.zeros((len(tree.face), 3)), np.zeros((len(tree.face), 3, 1 + self._sizes * shifted, 3))
        for face in np.unique(tree.face).tolist():
            own = tree.face == face
            normals[own] = self.face_set.faces[face].normals(tree.corners[own])
            if shifted and self._rebuilt:
                points, index = np.unique(tree.corners[own].reshape(-1, 3), axis=0, return_inverse=True)
                shifts[own] = self._shifts(face, points)[index.reshape(-1, 3)]
        return normals, shifts


class RelativeDeviation:
    """The deviation of the moving body in the fixed one's frame. A column moves a point p by `shift + i turn p`."""

    def __init__(self, model: DeviationModel, trajectory: SampledTrajectory, fixed: str, moving: str) -> None:
        self._times, self.domain = model.times, model.domain
        self._lines = 1 + model.sizes  # the columns that come before those of play
        (there, angle), (here, own_angle) = (_pose(trajectory, body, model.times) for body in (fixed, moving))
        self._turn, self._origin = np.exp(1j * (own_angle - angle)), (here - there) * np.exp(-1j * angle)
        first, second = model.in_plane(fixed), model.in_plane(moving)
        assert first is not None and second is not None
        apart = second[..., 0] - first[..., 0] + 1j * (second[..., 1] - first[..., 1])
        self.turn = second[..., 2] - first[..., 2]
        self.shift = apart * np.exp(-1j * angle)[:, None] - 1j * second[..., 2] * self._origin[:, None]

    def reach(
        self, corners: Points, shaped: float, columns: int | None = None, shifts: Points | None = None
    ) -> tuple[Array, Array]:
        """At each time, the most that it moves what lies within these corners of the moving body, with `shaped` added.

        `shifts` are added to the first columns. It also gives how far the turn then strays from its tangent.
        """
        places = self._turn[:, None] * corners + self._origin[:, None]
        moves = self.shift[:, None, :columns] + 1j * self.turn[:, None, :columns] * places[..., None]
        if shifts is not None:
            moves[..., : shifts.shape[1]] += shifts[:, None]
        reach = self._summed(moves).max(axis=1) + shaped
        return reach, reach * np.minimum(self._summed(self.turn[:, :columns].astype(np.complex128)) / 2, 1)

    @property
    def sized(self) -> bool:
        """Whether any size moves one body against the other."""
        shift, turn = (np.abs(each[:, : self._lines]).max() for each in (self.shift, self.turn))
        return bool(shift > 1e-6 or turn > 1e-9)

    def along(self, time: float, point: complex, direction: complex) -> Array:
        """How far each column moves a point along a direction, near one time."""
        row = np.abs(self._times - time).argmin()
        return np.asarray(((self.shift[row] + 1j * self.turn[row] * point) * direction.conjugate()).real)

    def _summed(self, columns: Points) -> Array:
        """The furthest that the columns reach together: the lines' lengths and the ellipses' semi-major axes."""
        one, other = columns[..., self._lines :: 2], 1j * columns[..., self._lines + 1 :: 2]
        major = (np.abs(one + other) + np.abs(one - other)) / 2
        return np.asarray(np.abs(columns[..., : self._lines]).sum(axis=-1) + major.sum(axis=-1))

    def by_step(
        self, motion: RelativeMotion, fixed: TolerancedFacets, moving: TolerancedFacets, *, sizes: bool, play: bool
    ) -> StepDeviations:
        """The deviations of some facets at each step of a motion. They are zero without `sizes`."""
        domain = self.domain if sizes else RIGID
        columns = self.turn.shape[1] if play else 1 + len(domain.rss_factors)
        # What shifts all of a side's facets alike may cancel against the body's own move.
        low, high = (np.array([f(s.shifts, axis=(0, 1)) for s in (fixed, moving)]) for f in (np.min, np.max))
        (theirs, own), half = (low + high)[..., :2] @ (0.5, 0.5j), (high - low) / 2
        shaped = float(np.linalg.norm(half[..., :2], axis=2).sum())
        lift = float(np.maximum(high[1, :, 2] - low[0, :, 2], high[0, :, 2] - low[1, :, 2]).sum())
        corners = plan_corners(np.array([f(moving.tree.corners, axis=(0, 1)) for f in (np.min, np.max)]))
        sample = np.interp(motion.times, self._times, np.arange(len(self._times)))
        reaches = self.reach(corners, shaped, columns, self._turn[:, None] * own - theirs)
        reach, arc_error = (sizes * greatest_by_node(each, sample) for each in reaches)
        shift, turn = (np.ascontiguousarray(sizes * each[:, :columns]) for each in (self.shift, self.turn))
        return StepDeviations(shift, turn, domain, sample, reach, lift, arc_error)


def _pose(trajectory: SampledTrajectory, body: str, times: Array) -> tuple[Points, Array]:
    x, y, angle = (np.interp(times, trajectory.times, column) for column in trajectory.samples[body].T)
    return x + 1j * y, angle


def greatest_by_node(values: Array, sample: Array) -> Array:
    """The greatest of the values within each node of the tree of steps, whose ends are at these sample numbers."""
    ends = np.interp(sample, np.arange(len(values)), values)
    leaves = np.maximum(ends[:-1], ends[1:])
    inner = np.arange(int(sample[0]) + 1, np.ceil(sample[-1]), dtype=np.int64)
    np.maximum.at(leaves, np.searchsorted(sample, inner) - 1, values[inner])
    return bottom_up(np.maximum, leaves)
