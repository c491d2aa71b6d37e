"""Whether a simulation's contacts are squeezed: pressed together where no movement of the joints could part them.

At each moment that is a linear programme in the movement, whose dual gives the worst sizes. An overlap that it predicts
is then confirmed on the true outlines, by making the movement.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import numpy as np

from trunnion.analysis.algebra.expression import Expr, parameter, symbol
from trunnion.analysis.algebra.program import Array, Program, Values
from trunnion.analysis.contact.part_contact import Touch
from trunnion.analysis.dynamics.simulation import SimulatedMotion
from trunnion.analysis.errors import listed
from trunnion.analysis.multibody.constraints import Constraints, EquationSystem
from trunnion.analysis.multibody.symbols import TRANSLATIONS
from trunnion.model.solution import Solution
from trunnion.model.variation import spread_of
from trunnion.results.findings import Check

_TITLE = "the simulated contacts do not jam"
_MOMENTS = 150
_REACH, _NEAR, _GRAZE = 0.05, 0.02, 1e-6
"""In radians or lengths of a body: how far the parts may move to come free, a gap that counts, and rounding."""
_PASSES, _FLATTEST = 4, 0.01
"""A movement is not worth making if it gains less than this share of itself."""


def _in_joints(solution: Solution, joints: Constraints) -> Iterator[Expr]:
    """How far each equation of the joints may yet give way, on each side. A loose joint is taken to tilt freely."""
    topology = solution.model.topology
    for equation, unit in zip(joints.equations, joints.row_units.tolist(), strict=True):
        sizes = topology.joint_sizes.get(equation.label.owner)
        gap = sizes.gap if sizes else 0.0
        if equation.label.axis in TRANSLATIONS or not (sizes and sizes.clearance):
            yield from ((gap - way * equation.residual) / unit + 1e-9 for way in (1, -1))


def jam_check(solution: Solution, simulation: SimulatedMotion) -> Iterator[Check]:
    touches = [touch for own in simulation.simulator.problem.contacts.values() for touch in own.pair.touches]
    if not touches:
        return
    rooms, steps = _Rooms(solution, touches), simulation.times
    times = np.union1d(np.linspace(0, steps[-1], _MOMENTS), steps[:: len(steps) // _MOMENTS + 1])
    poses = simulation.signal([symbol(leaf) for leaf in rooms.system.unknowns])(times)
    where = ", at the worst sizes" * bool(rooms.varied)
    for _, at, sizes in sorted(rooms.suspects(poses), key=lambda each: -each[0]):
        overlap, names = rooms.left(sizes, poses[at])
        if overlap > _GRAZE:
            depth, moment = 1e3 * rooms.length * overlap, f"at t = {times[at]:.4g} s{where}"
            detail = f"{listed(names)} overlaps by {depth:.3g} mm on each side {moment}, however its parts move"
            yield Check(_TITLE, False, detail, -depth, unit="mm")
            return
    yield Check(_TITLE, True, f"none is squeezed from both sides{where}")


class _Rooms:
    """The gaps of the places that may touch, and then the room in the joints, in lengths of a body."""

    def __init__(self, solution: Solution, touches: Sequence[Touch]) -> None:
        self._sizes, self._touches, variation = solution.model.parameters.sizes, touches, solution.variation
        joints = Constraints(solution.model.topology.mechanism({}), self._sizes)
        rooms = [*(touch.gap / joints.length for touch in touches), *_in_joints(solution, joints)]
        self.length, self._joints = joints.length, np.arange(len(touches), len(rooms))
        self.system = EquationSystem(rooms, np.ones(len(rooms)), joints.unknowns, joints.units)
        self._bears = Program([touch.bears for touch in touches])
        self.varied = [each for each in variation.variables.values() if each.half_width and variation.varies]
        self._factors, self._variation = spread_of(solution, self.varied), variation

    def _near(self, sizes: Values, poses: Array, rooms: Array) -> Array:
        bears = self._bears.stacked(self.system.at(sizes, poses), poses.shape[:-1]) > 0
        return np.asarray(bears & (rooms[..., : len(self._touches)] < _NEAR))

    def suspects(self, poses: Array) -> Iterator[tuple[float, int, Values]]:
        """Each overlap that the linear model cannot relieve, with the row of its pose and its sizes."""
        sizes, leaves = self._sizes, [parameter(each.name).payload for each in self.varied]
        room, slopes = self.system.residual(sizes, poses), self.system.jacobian(sizes, poses)
        halves, middle = np.zeros((len(leaves), *room.shape)), room.copy()
        for half, leaf, each in zip(halves, leaves, self.varied, strict=True):
            low, high = (self.system.residual(sizes | {leaf: end}, poses) for end in (each.low, each.high))
            smooth = np.abs(low + high - 2 * room) < _NEAR  # or the size has given that slot to other faces
            half[:], middle = smooth * (high - low) / 2, middle + smooth * ((low + high) / 2 - room)
        least = middle - np.abs(halves).sum(axis=0)
        for at, near in enumerate(map(np.flatnonzero, self._near(sizes, poses, least))):
            rows, opposed = np.r_[near, self._joints], (slopes[at, near] @ slopes[at, near].T < 0).any()
            for gaps in (room, least)[: opposed * (1 + bool(leaves))]:
                _, weights = _freed(np.r_[gaps[at, near], room[at, self._joints]], slopes[at, rows], len(near), 0.0)
                shares = self._worst(gains := halves[:, at, rows] @ weights)
                left = weights @ middle[at, rows] + gains @ shares + _REACH * np.abs(weights @ slopes[at, rows]).sum()
                if -left > _GRAZE:
                    worst = (
                        each.middle + share * each.half_width for each, share in zip(self.varied, shares, strict=True)
                    )
                    yield float(-left), at, sizes | dict(zip(leaves, worst, strict=True))

    def _worst(self, gains: Array) -> Array:
        """The sizes that take most, in half bands from their middles: a corner, or those of an accepted rate."""
        spread, corner = gains * self._factors * (self._factors > 0), self._variation.furthest(self.varied, -gains)
        likely = np.where(self._factors > 0, -self._factors * spread / (np.linalg.norm(spread) or 1.0), corner)
        return np.asarray(min(corner, likely, key=lambda shares: -gains @ shares))

    def left(self, sizes: Values, pose: Array) -> tuple[float, list[str]]:
        """The overlap that remains once the parts have moved to relieve it, and the contacts that have it."""
        for _ in range(_PASSES):
            room, slopes = self.system.residual(sizes, pose), self.system.jacobian(sizes, pose)
            rows = np.r_[near := np.flatnonzero(self._near(sizes, pose, room)), self._joints]
            pose = pose + self.system.units * _freed(room[rows], slopes[rows], len(near), _FLATTEST)[0]
        overlap = -float(room[near].min(initial=0.0))
        return overlap, [*{self._touches[n].contact.name: None for n in near.tolist() if -room[n] > overlap / 2}]


def _freed(rooms: Array, slopes: Array, contacts: int, cost: float) -> tuple[Array, Array]:
    """The movement that leaves the first so many rooms with the least overlap, and the weight of each room in that.

    If it has a `cost`, it goes no further than is needed to part them.
    """
    from scipy.optimize import linprog  # slow to import

    matrix, count = np.column_stack([-slopes, slopes, -1.0 * (np.arange(len(rooms)) < contacts)]), slopes.shape[1]
    bounds = [*[(0.0, _REACH / _GRAZE)] * (2 * count), (0.0 if cost else None, None)]
    found = linprog([*[cost / count] * (2 * count), 1.0], matrix, rooms / _GRAZE, bounds=bounds)
    if not found.success:
        return np.zeros(count), np.zeros(len(rooms))
    return _GRAZE * (found.x[:count] - found.x[count:-1]), -found.ineqlin.marginals
