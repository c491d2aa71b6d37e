"""The greatest value of a function while some vectors stay within their radii, for a batch of problems at once.

It is the barrier method for second-order cone programs (Boyd and Vandenberghe, Convex Optimization, chapter 11). Where
the functions are not linear, each Gauss-Newton step is kept short and given a second-order correction. Every iterate is
feasible, so the result is the best that can be reached from the start without leaving the set.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from trunnion.analysis.algebra.program import Array

Batched = Callable[[Array, Array], Array]
"""Takes points (k, n), and the number of the problem that each belongs to."""

_MOST_STEPS, _GROWTH, _CENTRED = 400, 12.0, 0.4
_HELD = 1e-10
_PATIENCE, _CREEP = 20, 1e-4
"""A search that gains under this share of its rise in so many steps is creeping along a curved ridge."""


@dataclass(frozen=True, kw_only=True)
class ConeProgram:
    """`values` gives rows (k, m): the objective; those that must stay zero; and each cone's radius and its vector."""

    values: Batched
    jacobian: Batched
    """(k, m, n)"""
    widths: Sequence[int]
    """Of each cone's vector."""
    equalities: int = 0
    reach: float = np.inf
    """The longest step in any unknown."""

    @cached_property
    def _members(self) -> Array:
        """(rows of the cones, cones): 1 where a row belongs to a cone."""
        return np.repeat(np.eye(len(self.widths)), np.add(self.widths, 1), axis=0)

    @cached_property
    def _signs(self) -> Array:
        return np.concatenate([[1.0, *[-1.0] * width] for width in self.widths])

    def _lorentz(self, a: Array, b: Array) -> Array:
        return np.asarray((a * b * self._signs) @ self._members)

    def _barrier(self, cones: Array) -> Array:
        """Infinite outside any cone."""
        room = self._lorentz(cones, cones)
        inside = (room > 0).all(axis=1) & (cones[:, self._signs > 0] > 0).all(axis=1)
        return np.where(inside, -np.log(np.where(room > 0, room, 1.0)).sum(axis=1), np.inf)

    def maximise(self, start: Array, accuracy: float) -> Array:
        """The best points (k, n), to this share of the objective's range. NaN where none is found."""
        points, first = np.array(start, dtype=float), 1 + self.equalities
        values = self.values(points, np.arange(len(points)))
        inside = np.isfinite(self._barrier(values[:, first:])) & np.isfinite(values).all(axis=1)
        points[~inside] = np.nan
        rows, trust = np.flatnonzero(inside), np.ones(len(points))
        weight, last = np.zeros(len(points)), np.zeros(len(points))
        begun, before = values[:, 0].copy(), values[:, 0].copy()
        for count in range(_MOST_STEPS):
            if not len(rows):
                return points
            step = _Step(self, values[rows], self.jacobian(points[rows], rows))
            if not count:
                weight[rows] = 1 / np.maximum(step.range, 1e-14 + 1e-9 * np.abs(values[rows, 0]))
                last[rows] = weight[rows] * 2 * len(self.widths) / accuracy
            change, decrement = step.newton(weight[rows])
            change *= (trust[rows] * step.longest(change))[:, None]
            trial = points[rows] + change
            found = self.values(trial, rows)
            for _ in range(2 * np.isfinite(self.reach)):
                trial += step.correction(change, np.nan_to_num(found))
                found = self.values(trial, rows)
            gain = weight[rows] * (found[:, 0] - values[rows, 0])
            better = self._barrier(found[:, first:]) - gain < self._barrier(values[rows, first:])
            better &= np.abs(found[:, 1:first]).max(axis=1, initial=0.0) < _HELD
            points[rows[better]], values[rows[better]] = trial[better], found[better]
            trust[rows] = np.where(better, np.minimum(2 * trust[rows], 1.0), trust[rows] / 4)
            centred = (decrement < _CENTRED) | (trust[rows] < 1e-5)
            if count % _PATIENCE == _PATIENCE - 1:
                centred |= np.abs(values[rows, 0] - before[rows]) < _CREEP * np.abs(values[rows, 0] - begun[rows])
                before = values[:, 0].copy()
            done = centred & (weight[rows] >= last[rows])
            weight[rows[centred]] *= _GROWTH
            trust[rows[centred]] = np.maximum(trust[rows[centred]], 1e-3)
            rows = rows[~done]
        points[rows[weight[rows] < 1e-3 * last[rows]]] = np.nan
        return points


class _Step:
    """The barrier's quadratic model at some points, among the directions that keep the equalities."""

    def __init__(self, program: ConeProgram, values: Array, jacobian: Array) -> None:
        self._program, self._first, self._cones = program, 1 + program.equalities, values[:, 1 + program.equalities :]
        jacobian, identity = np.nan_to_num(jacobian), np.eye(jacobian.shape[-1])
        self._slopes, self._restoring, free = jacobian[:, self._first :], jacobian[:, :0].mT, identity
        if program.equalities:
            self._restoring = np.linalg.pinv(jacobian[:, 1 : self._first], rcond=1e-9)
            free = identity - self._restoring @ jacobian[:, 1 : self._first]
        room, within = program._lorentz(self._cones, self._cones) @ program._members.T, self._slopes @ free
        pull = 2 * self._cones * program._signs / room
        together = program._members @ program._members.T
        weights = pull[:, :, None] * pull[:, None] * together - 2 * np.diag(program._signs) / room[:, None]
        self._weighted = within.mT @ weights
        hessian = self._weighted @ within
        floor = 1e-15 * np.trace(hessian, axis1=1, axis2=2)[:, None, None] + (10 * program.reach) ** -2
        self._hessian, self._free = hessian + floor * (identity + 1e6 * (identity - free)), free
        gradients = np.concatenate([(jacobian[:, :1] @ free).mT, within.mT @ pull[..., None]], axis=2)
        self._gradients, self._ways = gradients, self._solved(gradients)

    def _solved(self, right: Array) -> Array:
        return np.asarray(self._free @ np.linalg.solve(self._hessian, right))

    @property
    def range(self) -> Array:
        """About how far the objective can rise."""
        return np.asarray(np.sqrt(np.abs((self._gradients[..., 0] * self._ways[..., 0]).sum(axis=1))))

    def newton(self, weight: Array) -> tuple[Array, Array]:
        """The step for this weight on the objective, and Newton's decrement."""
        both = np.stack([weight, np.ones_like(weight)], axis=1)[..., None]
        change, gradient = (self._ways @ both)[..., 0], (self._gradients @ both)[..., 0]
        return change, np.sqrt(np.abs((change * gradient).sum(axis=1)))

    def longest(self, change: Array) -> Array:
        """The share of a step that stays within reach, and well short of the cones' edges."""
        lorentz, moved = self._program._lorentz, (self._slopes @ change[..., None])[..., 0]
        a, b, c = lorentz(moved, moved), lorentz(self._cones, moved), lorentz(self._cones, self._cones)
        with np.errstate(invalid="ignore"):
            beyond = np.nan_to_num((np.sqrt(b * b - a * c) - b) / c).max(axis=1)
        return np.asarray(1 / np.maximum(np.maximum(beyond / 0.8, 1), np.abs(change).max(axis=1) / self._program.reach))

    def correction(self, change: Array, found: Array) -> Array:
        """What brings the rows, which were `found` after a step, back to where the linear model put them."""
        restored = -self._restoring @ found[:, 1 : self._first, None]
        missed = (found[:, self._first :] - self._cones)[..., None] + self._slopes @ (restored - change[..., None])
        return np.asarray((restored - self._solved(self._weighted @ missed))[..., 0])
