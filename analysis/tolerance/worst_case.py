"""The least and greatest value of a measure with every size within its limits.

Corners are reached by following gradients from many starts, so their number does not grow as 2^n. Where these
show that the measure is not monotone, the best points are then improved by a scan of each size, by L-BFGS-B for a
smooth optimum inside the bands, and by cutting planes for one on a kink. It is a search, not a proof: a narrow spike
that no start comes near can be missed. Where sizes keep to regions, the place of a corner is taken by the point of
those that lies furthest along the gradient, as in the method of Frank and Wolfe.
"""

from __future__ import annotations

import itertools
from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from trunnion.analysis.algebra.program import Array
from trunnion.analysis.numerics.interior import Place, search_interior
from trunnion.analysis.tolerance.moments import Function
from trunnion.analysis.tolerance.regions import Confinement
from trunnion.analysis.tolerance.variables import Variable

_ALL_CORNERS, _FEW_CORNERS = 8, 4
_SCATTER = 256
_STARTS = 8
_NUDGE, _STRIDE = 1e-6, 0.2
_ENTRIES = 500_000
_LEVELS = np.linspace(-1, 1, 17)


@dataclass(frozen=True)
class WorstCase:
    """`low` and `high` are over the sizes that could be assembled."""

    low: float
    high: float
    low_at: Array
    high_at: Array
    fails_at: Array | None = None
    """Sizes within their limits at which the measure has no value, if any were found."""


def worst_case(
    function: Function,
    variables: Sequence[Variable],
    *,
    hints: Array | None = None,
    linear: bool = False,
    regions: Confinement | None = None,
) -> WorstCase:
    """Search for the extremes. `hints` (variables, k) point to corners to try. A `linear` function needs no search."""
    box = _Box(function, variables, regions or Confinement())
    count = len(variables)
    if linear or not count:
        rises = box.raw(np.eye(count)) - box.raw(-np.eye(count))
        box(box.furthest(np.array([rises, -rises])))
        return box.result()
    scatter = np.random.default_rng(0).uniform(-1, 1, (_SCATTER, count))
    points = [np.zeros((1, count)), scatter, np.sign(scatter[: _SCATTER // 4])]
    if count <= _ALL_CORNERS:
        points.append(np.array(list(itertools.product((-1.0, 1.0), repeat=count))))
    if hints is not None:
        points += [np.sign(np.nan_to_num(hints.T)), -np.sign(np.nan_to_num(hints.T))]
    tried = np.concatenate(points)
    values = box(tried)
    for sign in (1, -1):
        leaders = tried[np.argsort(np.nan_to_num(-sign * values, nan=np.inf))[:_STARTS]]
        gradients = _follow_gradients(box, sign, np.concatenate([tried[: _STARTS + 1], leaders]))
        rounding = (1e-2 if regions else 1e-7) * np.abs(gradients).max(initial=0.0)
        monotone = not ((gradients > rounding).any(axis=0) & (gradients < -rounding).any(axis=0)).any()
        if box.fails_at is None and (not monotone or _scan(box, sign)):
            for start in (box.best[sign][1], *leaders[:2]):
                _lbfgsb(box, sign, start)
            for _ in range(4):
                _cutting_planes(box, sign)
                if not _scan(box, sign):
                    break
                _lbfgsb(box, sign, box.best[sign][1])
    return box.result()


def rough_worst_case(
    function: Function, variables: Sequence[Variable], regions: Confinement, starts: Array
) -> WorstCase:
    """The like, with few samples and long steps, for a function that is slow or rough. `starts` are sizes to try."""
    box, count, seen = _Box(function, variables, regions), len(variables), dict[Place, float]()

    def visit(points: Array) -> list[float]:
        values = box(points).tolist()
        seen.update(zip(map(tuple, ((points + 1) / 2).clip(0, 1).tolist()), values, strict=True))
        return list(values)

    scatter = np.sign(np.random.default_rng(0).uniform(-1, 1, (_STARTS, count)))
    corners = list(itertools.product((-1.0, 1.0), repeat=count)) if count <= _FEW_CORNERS else [*scatter, *-scatter]
    rises = np.nan_to_num(np.subtract(*np.split(box.raw(np.vstack([np.eye(count), -np.eye(count)])), 2)))
    visit(np.vstack([np.zeros(count), corners, box.furthest(np.array([rises, -rises])), box.points_of(starts)]))
    for sign, _ in itertools.product((1, -1), range(3)) if box.fails_at is None else ():
        before, point = box.best[sign]
        steps = np.where(point > 0, -_STRIDE, _STRIDE)
        gradient = np.nan_to_num((sign * box.raw(point + np.diag(steps)) - before) / steps)
        visit(np.where(gradient == 0, point, box.furthest(gradient[None])))
    high, low, spread = box.best[1][0], -box.best[-1][0], box.spread

    def scores(value: float) -> dict[str, float]:
        return {"high": 0.1 + (high - value) / spread, "low": 0.1 + (value - low) / spread}

    if box.fails_at is None:
        known = {place: scores(value) for place, value in seen.items()}
        search_interior(known, lambda places: list(map(scores, visit(2 * np.array(places) - 1))), sparing=True)
    return box.result()


class _Box:
    """The function on the cube from -1 to 1. It remembers the extremes of all that it is asked."""

    def __init__(self, function: Function, variables: Sequence[Variable], regions: Confinement) -> None:
        self._function, self._regions = function, regions
        self._middle = np.array([variable.middle for variable in variables])
        self._half = np.array([variable.half_width for variable in variables])
        self.best = {sign: (-np.inf, np.zeros(len(variables))) for sign in (1, -1)}
        """For each sign, the greatest sign × value, and where."""
        self.fails_at: Array | None = None
        self.has_regions = bool(regions)

    def __call__(self, points: Array) -> Array:
        values = self._evaluated(points := self.confined(points))
        defined = np.isfinite(values)
        if self.fails_at is None and not defined.all():
            self.fails_at = self._sizes(points[np.argmin(defined)])
        for sign in self.best if defined.any() else ():
            top = int(np.argmax(np.where(defined, sign * values, -np.inf)))
            if sign * values[top] > self.best[sign][0]:
                self.best[sign] = (float(sign * values[top]), points[top].copy())
        return values

    def raw(self, points: Array) -> Array:
        """The values at points that may lie outside the regions, and so are no machines."""
        return self._evaluated(points) if self._regions else self(points)

    def _evaluated(self, points: Array) -> Array:
        return self._function(np.ascontiguousarray(self._sizes(points).T)) if len(points) else np.empty(0)

    def confined(self, points: Array) -> Array:
        if not (self._regions and len(points)):
            return points
        return self.points_of(self._regions.confined(self._sizes(points).T).T)

    def points_of(self, sizes: Array) -> Array:
        return np.asarray((sizes - self._middle) / np.where(self._half, self._half, 1))

    def furthest(self, gradients: Array) -> Array:
        return self._regions.support(gradients, self._middle, self._half)

    def _sizes(self, points: Array) -> Array:
        return self._middle + self._half * points

    @property
    def spread(self) -> float:
        return max(self.best[1][0] + self.best[-1][0], 1e-9 * abs(self.best[1][0]), 1e-300)

    def moved(self, points: Array, sizes: Array, places: Array, *, raw: bool = False) -> Array:
        """Evaluate (k, trials) at each of k points with one size moved: `sizes` says which, and `places` to where."""
        owners, found = np.repeat(np.arange(len(points)), sizes.shape[1]), []
        for piece in np.array_split(np.arange(sizes.size), sizes.size * points.shape[1] // _ENTRIES + 1):
            trials = points[owners[piece]]
            trials[np.arange(len(piece)), sizes.flat[piece]] = places.flat[piece]
            found.append(self.raw(trials) if raw else self(trials))
        return np.concatenate(found).reshape(sizes.shape)

    def with_gradients(self, points: Array, *, raw: bool = False) -> tuple[Array, Array]:
        """Return the values (k,) and gradients (k, n), by one-sided differences towards the middle."""
        steps = np.where(points > 0, -_NUDGE, _NUDGE)
        sizes = np.c_[np.zeros(len(points), dtype=int), np.tile(np.arange(points.shape[1]), (len(points), 1))]
        values = self.moved(points, sizes, np.c_[points[:, 0], points + steps], raw=raw)
        return values[:, 0], np.nan_to_num((values[:, 1:] - values[:, :1]) / steps, posinf=0.0, neginf=0.0)

    def result(self) -> WorstCase:
        (high, high_at), (low, low_at) = self.best[1], self.best[-1]
        if np.isinf(high):
            high = low = np.nan
        return WorstCase(-low, high, self._sizes(low_at), self._sizes(high_at), self.fails_at)


def _follow_gradients(box: _Box, sign: int, points: Array) -> Array:
    """Jump from each point to the corner that its gradient favours, until none moves. Return all the gradients."""
    seen = []
    for _ in range(8):
        _, gradients = box.with_gradients(points := box.confined(points), raw=True)
        seen.append(gradients)
        corners = box.furthest(sign * gradients)
        corners = np.where(corners == 0, points, corners)
        points = np.unique(corners[np.abs(corners - points).max(axis=1) > 1e-4], axis=0)
        if box.has_regions:
            box(corners)
        if not len(points):
            break
    return np.concatenate(seen)


def _scan(box: _Box, sign: int) -> bool:
    """Search by coordinates from the best point, across each size's band, and return whether that did better."""
    first = box.best[sign][0]
    for _ in range(8):
        before, point = box.best[sign]
        sizes, places = np.repeat(np.arange(len(point)), len(_LEVELS)), np.tile(_LEVELS, len(point))
        values = box.moved(point[None], sizes[None], places[None]).reshape(len(point), -1)
        gains = np.nan_to_num(sign * values - before, nan=-np.inf)
        box(np.where(gains.max(axis=1) > 0, _LEVELS[gains.argmax(axis=1)], point)[None])
        if box.best[sign][0] <= before + 1e-9 * box.spread:
            break
    return box.best[sign][0] > first + 1e-9 * box.spread


def _cost(box: _Box, sign: int, point: Array, zero: float, scale: float) -> tuple[float, Array]:
    """Return the objective of the local searches, scaled to order one, and its gradient."""
    values, gradients = box.with_gradients(point[None])
    return float(np.nan_to_num((zero - sign * values[0]) / scale, nan=1e3)), -sign * gradients[0] / scale


def _lbfgsb(box: _Box, sign: int, start: Array) -> None:
    from scipy.optimize import minimize

    zero, scale = box.best[sign][0], box.spread
    options = {"maxfun": 80, "maxls": 8, "ftol": 1e-12, "gtol": 1e-7}
    cost = partial(_cost, box, sign, zero=zero, scale=scale)
    minimize(cost, start, jac=True, method="L-BFGS-B", bounds=[(-1, 1)] * len(start), options=options)


def _cutting_planes(box: _Box, sign: int) -> None:
    """Apply cutting planes (Kelley, J. SIAM, 1960) in a trust region: exact on a piecewise linear measure."""
    from scipy.optimize import linprog

    (zero, centre), scale, radius = box.best[sign], box.spread, 0.5
    generator, point, level, planes = np.random.default_rng(0), centre, 0.0, []
    for _ in range(40 + 2 * min(len(centre), 50)):
        # Differences taken across a kink are the gradient of no piece, so each plane is taken a little way off.
        beside = np.clip(point + max(1e-3 * radius, 30 * _NUDGE) * generator.uniform(-1, 1, len(centre)), -1, 1)
        planes.append((beside, *_cost(box, sign, beside, zero, scale)))
        points, costs, gradients = (np.array(column) for column in zip(*planes[-len(centre) - 20 :], strict=True))
        # Each plane is lowered to pass under the centre, since the measure need not be convex.
        below = np.abs(costs + ((centre - points) * gradients).sum(axis=1) - level)
        bounds = [(max(-1 - x, -radius), min(1 - x, radius)) for x in centre] + [(None, None)]
        plan = linprog(
            [*0 * centre, 1], A_ub=1e3 * np.c_[gradients, -np.ones(len(gradients))], b_ub=1e3 * below, bounds=bounds
        )
        if not plan.success or plan.fun > -1e-9:
            return
        point = np.clip(centre + plan.x[:-1], -1, 1)
        cost = float(np.nan_to_num((zero - sign * box(point[None])[0]) / scale, nan=1e3))
        if cost < level:
            centre, level, radius = point, cost, min(2 * radius, 1.0)
        else:
            radius *= 0.8
