"""The first-order deviations of one body against another in space, as twists. Millimetres and radians."""

from __future__ import annotations

from functools import cached_property

import numpy as np

from trunnion.geom.collision.arrays import Array, box_corners, subsample
from trunnion.geom.collision.bvh.deviated_slabs import TwistDeviations
from trunnion.geom.collision.moving.screws import inverse, velocities
from trunnion.geom.collision.moving.spatial_motion import SpatialMotion
from trunnion.geom.collision.toleranced.deviations import DeviationModel, ShiftedFacets, greatest_by_node

_ROUNDING = 1e-10
_SMALLER, _MOMENTS = 0.5, 9


def _box(facets: ShiftedFacets) -> Array:
    corners, error = facets.tree.corners.reshape(-1, 3), facets.tree.chord_error.max()
    return np.array([corners.min(axis=0) - error, corners.max(axis=0) + error])


class SpatialDeviation:
    """The deviation of a motion's moving body in the frame of its fixed one."""

    def __init__(self, model: DeviationModel, motion: SpatialMotion) -> None:
        self._times, self.domain, self._motion = model.times, model.domain, motion
        self._lines = 1 + model.sizes  # the columns that come before those of play
        trajectory = motion.trajectory
        index = np.interp(model.times, trajectory.times, np.arange(len(trajectory.times)))
        fixed, moving = (trajectory.transforms(body, index) for body in (motion.fixed, motion.moving))
        self._poses = inverse(fixed) @ moving
        first, second = model.columns[motion.fixed], model.columns[motion.moving]
        shift = velocities(second, (fixed - moving)[:, None, :3, 3]) - first[..., 3:]
        self.twists = np.concatenate([each @ fixed[:, :3, :3] for each in ((second - first)[..., :3], shift)], axis=-1)
        self.twists[np.abs(self.twists) < _ROUNDING] = 0

    @property
    def sized(self) -> bool:
        """Whether any size moves one body against the other."""
        return bool((np.abs(self.twists[:, : self._lines]) > np.repeat([1e-9, 1e-6], 3)).any())

    @property
    def steadiest(self) -> Array | None:
        """The direction in which it moves the moving body least, if it moves it at all."""
        twists = subsample(self.twists, _MOMENTS)
        places = box_corners(self._motion.box) @ self._poses[0, :3, :3].T + self._poses[0, :3, 3]
        moves = velocities(twists[:, None], places[None, :, None]).reshape(-1, 3)
        return np.linalg.eigh(moves.T @ moves)[1][:, 0] if moves.any() else None

    def moves(self, time: float, point: Array) -> Array:
        """How far each column moves a point of the fixed body's frame, near one time: (columns, 3)."""
        return velocities(self.twists[np.abs(self._times - time).argmin()], point)

    def reach(self, fixed: Array, moving: Array, shaped: Array, columns: int | None = None) -> tuple[Array, Array]:
        """At each time, the most that it moves what lies in one box against the other, with `shaped` added: (times, 3).

        That is across the motion's axis, along it, and in all. It also gives how far a turn strays from its tangent.
        Either box may be taken to be the one that deviates, so that a large floor counts no more than what is over it.
        """
        if not self.twists.any():
            return np.tile(shaped, (len(self.twists), 1)), np.zeros(len(self.twists))
        twists = self.twists[:, :columns]
        places = box_corners(moving) @ self._poses[:, :3, :3].swapaxes(1, 2) + self._poses[:, None, :3, 3]
        reach = self._reach_of(twists, places)
        if np.linalg.norm(fixed[1] - fixed[0]) < _SMALLER * np.linalg.norm(moving[1] - moving[0]):
            reach = min(reach, self._reach_of(twists, box_corners(fixed)[None]), key=lambda each: each[:, 2].max())
        reach += shaped
        return reach, reach[:, 2] * np.minimum(self._summed(twists[..., :3]) / 2, 1)

    def _reach_of(self, twists: Array, places: Array) -> Array:
        moves, axis = velocities(twists[:, None], places[:, :, None]), np.array(self._motion.steps.axis)
        along = (moves @ axis)[..., None]
        return np.column_stack([self._summed(each).max(axis=1) for each in (moves - along * axis, along, moves)])

    def rough_reach(self, box: Array, shaped: float) -> float:
        """A bound on the whole of `reach` and its straying at any time, which costs nothing more for another box."""
        shift, turn = self._greatest
        return 2 * (shift + turn * float(np.linalg.norm(box_corners(box), axis=1).max()) + shaped)

    @cached_property
    def _greatest(self) -> tuple[float, float]:
        """The most that it moves the moving body's origin, and that it turns that body."""
        moves = velocities(self.twists, self._poses[:, None, :3, 3])
        return float(self._summed(moves).max()), float(self._summed(self.twists[..., :3]).max())

    def _summed(self, columns: Array) -> Array:
        """The furthest that columns (..., columns, k) reach together. An ellipsoid's part is Gershgorin's bound."""
        plays = columns[..., self._lines :, :].reshape(*columns.shape[:-2], -1, 3, columns.shape[-1])
        longest = np.sqrt(np.abs(plays @ plays.swapaxes(-1, -2)).sum(axis=-1).max(axis=-1))
        return np.asarray(np.linalg.norm(columns[..., : self._lines, :], axis=-1).sum(axis=-1) + longest.sum(axis=-1))

    def by_step(
        self, motion: SpatialMotion, fixed: ShiftedFacets, moving: ShiftedFacets, *, sizes: bool, play: bool
    ) -> TwistDeviations:
        """The deviations of some facets at each step of a motion. They are zero without `sizes`."""
        surfaces = fixed.shifts, moving.shifts, fixed.normals, moving.normals
        if not sizes:
            return TwistDeviations(*motion.no_deviations[:5], *surfaces)
        columns, steps = None if play else self._lines, self._motion.steps
        lean = np.linalg.norm(motion.samples[:, :3, :3] @ steps.own_axis - steps.axis, axis=1).max()
        whole = [np.linalg.norm(each.shifts, axis=-1).sum(axis=-1).max() for each in (fixed, moving)]
        along = [
            np.abs(each.shifts @ way).sum(axis=-1).max()
            for each, way in ((fixed, steps.axis), (moving, steps.own_axis))
        ]
        shaped = np.array([sum(whole), min(sum(along) + lean * whole[1], sum(whole)), sum(whole)])
        reach, arc_error = self.reach(_box(fixed), _box(moving), shaped, columns)
        sample = np.interp(motion.times, self._times, np.arange(len(self._times)))
        reach = np.column_stack([greatest_by_node(each, sample) for each in reach.T])
        twists = np.ascontiguousarray(self.twists[:, :columns])
        return TwistDeviations(twists, self.domain, sample, reach, greatest_by_node(arc_error, sample), *surfaces)
