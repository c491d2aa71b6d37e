"""One body's motion in space as seen from another, as a chain of short screw motions. Millimetres and radians."""

from __future__ import annotations

from functools import cached_property, reduce
from typing import NamedTuple

import numpy as np

from trunnion.geom.collision.arrays import Array, as_point, box_corners, box_gaps, subsample
from trunnion.geom.collision.bvh.box_tree import BoxTree, shells
from trunnion.geom.collision.bvh.deviated_slabs import TwistDeviations
from trunnion.geom.collision.bvh.spatial_traversal import SpatialQuery
from trunnion.geom.collision.bvh.support import RIGID
from trunnion.geom.collision.bvh.swept_bounds import ScrewSteps
from trunnion.geom.collision.moving.invariant_faces import Twists
from trunnion.geom.collision.moving.screws import (
    as_matrices,
    exponential,
    farthest,
    inverse,
    screwed,
    twists_between,
    velocities,
)
from trunnion.geom.collision.moving.stepped_motion import LONGEST_STEP, MOTION_ERROR, STEP_ERROR, SteppedMotion
from trunnion.geom.collision.moving.trajectory import SampledTrajectory

ANY_MOTION = Twists.of(np.eye(6))

_INTERVALS = 64
_MOST_TURN = 0.25  # in one step
_MOST_SHORT_STEPS = 16_000  # a longer path is cut into longer steps
_FOLLOWED = 20.0  # of turn: a face that keeps to itself so far is taken to do so for good
_EXACT = 5e-6


class _Shells(NamedTuple):
    """A point and a direction in each body's frame, and which of the two ranges of `shells` about them are kept."""

    fixed: tuple[Array, Array]
    moving: tuple[Array, Array]
    kept: tuple[bool, bool]


class SpatialMotion(SteppedMotion):
    """The motion of `moving` in the frame of `fixed`. The `box` (2, 3) holds the moving body's parts."""

    def __init__(self, trajectory: SampledTrajectory, fixed: str, moving: str, box: Array) -> None:
        super().__init__(trajectory, fixed, moving)
        self.box, self._corners = box, box_corners(box)
        self.idle_axis: Array | None = None
        """In the fixed body's frame, the axis to take if nothing moves. It must be set before any search."""

    def frozen(self, sample: int) -> SpatialMotion:
        """The motion stopped at one sample of the trajectory, with no face counted as invariant."""
        motion = SpatialMotion(self.trajectory.frozen(sample), self.fixed, self.moving, self.box)
        motion.freedoms = ANY_MOTION, ANY_MOTION
        return motion

    def _relative(self, index: Array) -> Array:
        return inverse(self.trajectory.transforms(self.fixed, index)) @ self.trajectory.transforms(self.moving, index)

    @cached_property
    def samples(self) -> Array:
        """The exact poses at the trajectory's times."""
        count = len(self.trajectory.times)
        return self._relative(np.arange(count, dtype=float) if count > 1 else np.zeros(2))

    @cached_property
    def _twists(self) -> tuple[Array, Array]:
        """From each sample to the next, in the fixed body's frame and in the moving body's."""
        twists, before = twists_between(self.samples[:-1], self.samples[1:]), self.samples[:-1]
        both = np.stack([twists[:, :3], velocities(twists, before[:, :3, 3])], axis=1)
        return twists, (both @ before[:, :3, :3]).reshape(-1, 6)

    @cached_property
    def freedoms(self) -> tuple[Twists, Twists]:
        """The principal components of the twists that it adds up to, in the fixed body's frame and the moving one's."""
        found, radius = [], np.linalg.norm(self.box[1] - self.box[0])
        scale = np.repeat([radius, 1.0], 3)
        for twists in self._twists:
            path = np.cumsum(twists * scale, axis=0)
            basis = np.linalg.svd(np.linalg.qr(path, mode="r"))[2]
            rows = basis * np.abs(path @ basis.T).max(axis=0)[:, None] / scale
            found.append(Twists.of(rows / np.maximum(np.linalg.norm(rows[:, :3], axis=1) / _FOLLOWED, 1)[:, None]))
        return found[0], found[1]

    @cached_property
    def _axes(self) -> tuple[Array, Array]:
        """The direction of most of the turning in each frame; with no turning, that of most of the sliding."""
        own = self._twists[1]
        turns = np.abs(own[:, :3]).sum() * np.linalg.norm(self.box[1] - self.box[0]) > _EXACT
        if not turns and self.idle_axis is not None and np.ptp(self.samples[:, :3, 3], axis=0).max() < _EXACT:
            return self.idle_axis, self.idle_axis @ self.samples[0, :3, :3]
        rows = [twists[:, :3] if turns else twists[:, 3:] for twists in self._twists]
        weights = np.maximum(np.linalg.norm(rows[0], axis=1, keepdims=True), 1e-300)
        axis, own_axis = (np.linalg.eigh(each.T @ (each / weights))[1][:, -1] for each in rows)
        return axis, own_axis * (1 if (self.samples[:, :3, :3] @ own_axis @ axis).sum() >= 0 else -1)

    def _pivot(self, across: Array) -> tuple[Array, float]:
        """The moving body's point that moves least in these directions (3, 3), by least squares, and how far."""
        middle, changes = self.box.mean(axis=0), across @ (self.samples - self.samples[0])[:, :3]
        turns, moves = changes[..., :3].reshape(-1, 3), (changes @ [*middle, 1]).ravel()
        matrix = turns.T @ turns
        offset = -np.linalg.solve(matrix + (1e-13 * np.trace(matrix) + 1e-18) * np.eye(3), turns.T @ moves)
        return middle + offset, float(np.abs(turns @ offset + moves).max())

    @cached_property
    def _shells(self) -> _Shells:
        (axis, own_axis), first = self._axes, self.samples[0]
        size = np.linalg.norm(self.box[1] - self.box[0])
        if np.abs(self.samples[:, :3, :3] @ own_axis - axis).max() * size > _EXACT:
            axis = own_axis = np.zeros(3)
        pivot, moved = self._pivot(np.eye(3) - np.outer(axis, axis))
        level = axis.any() and np.ptp(self.samples[:, :3] @ [*self.box.mean(axis=0), 1] @ axis) < _EXACT
        pivot = pivot if moved < _EXACT else np.clip(pivot, *self.box)
        return _Shells((first[:3] @ [*pivot, 1], axis), (pivot, own_axis), (moved < _EXACT, bool(level)))

    def _steps_needed(self) -> Array:
        before, twists = self.samples[:-1], self._twists[0]
        travel = farthest(as_matrices(twists) @ before, self._corners)
        longest = max(LONGEST_STEP, travel.sum() / _MOST_SHORT_STEPS)
        halfway = self._relative(np.arange(len(twists), dtype=np.float64) + 0.5)
        error = farthest(halfway - exponential(twists / 2) @ before, self._corners)
        turn = np.linalg.norm(twists[:, :3], axis=1)
        return np.asarray(np.max([np.sqrt(1.2 * error / STEP_ERROR), travel / longest, turn / _MOST_TURN], axis=0))

    @cached_property
    def poses(self) -> Array:
        """Where each step begins and ends: (steps + 1, 4, 4)."""
        whole = self.index.astype(np.int64)
        found, between = self.samples[whole], self.index > whole
        found[between] = self._relative(self.index[between])
        return found

    @cached_property
    def steps(self) -> ScrewSteps:
        (axis, own_axis), centre = self._axes, np.clip(self._shells.moving[0], *self.box)
        twists, frame = np.zeros((len(self.poses) - 1, 6)), np.eye(4)
        twists[: self.last] = twists_between(self.poses[: self.last], self.poses[1 : self.last + 1])
        basis, frame[:3, :3], frame[:3, 3] = _basis(axis), _basis(own_axis).T, centre
        # Within a step each point's acceleration keeps its size, and leans from the axis no more than the turn does.
        rates, poses = as_matrices(twists), self.poses @ frame
        within = _blocks(basis @ (rates @ rates @ poses[:-1])[:, :3]) / 8
        within += np.linalg.norm(np.cross(twists[:, :3], axis), axis=1)[:, None, None] * within.sum(axis=1)[:, None]
        strays = _strays(basis @ poses[:, :3], within)
        return ScrewSteps(
            np.ascontiguousarray(self.poses[:, :3]), twists, strays, *map(as_point, (centre, own_axis, axis))
        )

    def query(self, a: BoxTree, b: BoxTree, deviations: TwistDeviations | None = None) -> SpatialQuery:
        """For the trees of a fixed and a moving part."""
        on_a, on_b, kept = self._shells
        ranges = [
            shells(*each) if any(kept) else np.empty((len(each[0].size), 2, 2)) for each in ((a, *on_a), (b, *on_b))
        ]
        for each in ranges:
            each[:, np.logical_not(kept)] = -np.inf, np.inf
        return SpatialQuery(a, b, ranges[0], ranges[1], self.steps, deviations or self.no_deviations)

    @cached_property
    def no_deviations(self) -> TwistDeviations:
        nodes, shifts, normals = 2 * (len(self.index) - 1), np.zeros((0, 3, 1, 3)), np.zeros((0, 3))
        none = np.zeros((2, 0, 6)), RIGID, np.zeros(len(self.index)), np.zeros((nodes, 3)), np.zeros(nodes)
        return TwistDeviations(*none, shifts, shifts, normals, normals)

    def transform(self, step: float) -> Array:
        return np.asarray(screwed(self.poses, np.array([step], dtype=float))[0])

    def chord(self, corners: Array, start: float, end: float) -> tuple[float, float]:
        first, last, inner = self.transform(start), self.transform(end), np.arange(int(start) + 1, np.ceil(end))
        straight = first + ((inner - start) / (end - start))[:, None, None] * (last - first)
        stray = farthest(self.poses[inner.astype(np.int64)] - straight, corners).max() if len(inner) else 0.0
        steps = slice(int(start), int(np.ceil(end)))
        rates = as_matrices(self.steps.twists[steps])
        within = farthest(rates @ rates @ self.poses[steps], corners).max() / 8 * min(end - start, 1) ** 2
        return float(farthest(last - first, corners)), float(stray + within)

    def least_box_gaps(self, fixed: Array, moving: Array) -> Array:
        """Lower bounds (n, m) on the gaps at all times, between boxes (n, 2, 3) and (m, 2, 3) of the two bodies."""
        steps, count = self.steps, min(len(self.index) - 1, _INTERVALS)
        poses, corners = steps.poses[:: len(steps.twists) // count], box_corners(moving) - steps.centre
        heights = corners @ steps.own_axis
        radii = np.linalg.norm(corners - heights[..., None] * steps.own_axis, axis=-1)
        strays = steps.strays[count : 2 * count] @ [
            radii.max(axis=1),
            np.abs(heights).max(axis=1),
            np.ones(len(moving)),
        ]
        shares = np.array([np.sqrt(np.maximum(1 - np.square(steps.axis), 0)), np.abs(steps.axis)])
        margin = strays.swapaxes(1, 2) @ shares + MOTION_ERROR
        turns, half = poses[..., :3].swapaxes(1, 2), (moving[:, 1] - moving[:, 0]) / 2
        middles, halves = moving.mean(axis=1) @ turns + poses[:, None, :, 3], half @ np.abs(turns)
        low, high = middles - halves, middles + halves
        low, high = np.minimum(low[:-1], low[1:]) - margin, np.maximum(high[:-1], high[1:]) + margin
        batches = np.array_split(
            np.stack([low, high], axis=1), min(count, 1 + count * len(fixed) * len(moving) // 100_000)
        )
        gaps = (box_gaps(fixed[:, None, 0], fixed[:, None, 1], each[:, None, 0], each[:, None, 1]) for each in batches)
        return np.asarray(reduce(np.minimum, (each.min(axis=0) for each in gaps)))

    def widest_gap(self, fixed: Array, moving: Array) -> tuple[float, int]:
        """A gap that two boxes (2, 3) have at some sample of the trajectory, and the number of that sample."""
        numbers = subsample(np.arange(len(self.trajectory.times)), _INTERVALS)
        gaps = np.zeros(len(numbers))
        for one, other, poses in (
            (fixed, moving, self.samples[numbers]),
            (moving, fixed, inverse(self.samples[numbers])),
        ):
            middles, halves = (
                poses[:, :3] @ [*other.mean(axis=0), 1],
                np.abs(poses[:, :3, :3]) @ (other[1] - other[0]) / 2,
            )
            gaps = np.maximum(gaps, box_gaps(one[0], one[1], middles - halves, middles + halves))
        return float(gaps.max()), int(numbers[gaps.argmax()])


def path_length(trajectory: SampledTrajectory, fixed: str, moving: str, box: Array) -> float:
    """About how far a box on the moving body travels in the frame of the fixed one."""
    index = subsample(np.arange(len(trajectory.times) - 1.0), 17)
    index = np.concatenate([index, index + 1])
    poses = inverse(trajectory.transforms(fixed, index)) @ trajectory.transforms(moving, index)
    return float(farthest(np.subtract(*np.split(poses, 2)), box_corners(box)).sum()) if len(index) else 0.0


def _basis(axis: Array) -> Array:
    """Three unit rows, square to each other, of which this is the last."""
    first = np.cross(np.eye(3)[np.abs(axis).argmin()], axis)
    first /= np.linalg.norm(first)
    return np.array([first, np.cross(axis, first), axis])


def _blocks(changes: Array) -> Array:
    """The spectral norms (n, 2, 3) of the blocks of matrices (n, 3, 4). Two rows and two columns come first."""
    (a, b, c, d), (e, f, g, h), (i, j, k, m) = changes.transpose(1, 2, 0)
    across = (np.hypot(a + f, e - b) + np.hypot(a - f, e + b)) / 2, np.hypot(c, g), np.hypot(d, h)
    return np.array([across, (np.hypot(i, j), np.abs(k), np.abs(m))]).transpose(2, 0, 1)


def _strays(poses: Array, within: Array) -> Array:
    """For each node of the tree of steps: its halves' strays, and how far its middle is from its own chord."""
    levels, width = [within], 1
    while len(levels[0]) > 1:
        middles = _blocks(poses[width :: 2 * width] - (poses[: -1 : 2 * width] + poses[2 * width :: 2 * width]) / 2)
        levels.insert(0, np.maximum(levels[0][::2], levels[0][1::2]) + middles)
        levels[0][..., :2] = np.minimum(levels[0][..., :2], 2)  # no two turns differ by more
        width *= 2
    return np.ascontiguousarray(np.concatenate([levels[0], *levels]))
