"""A reduction of the whole run, such as a peak torque, for each of a batch of variants."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from trunnion.analysis.algebra.calculus import rate
from trunnion.analysis.algebra.expression import Expr, Symbol
from trunnion.analysis.algebra.program import Array, Values, chosen
from trunnion.analysis.brackets import Brackets, closed_on_peak, closed_on_zero
from trunnion.analysis.reductions import Reduction
from trunnion.analysis.sampling import resolve
from trunnion.analysis.tolerance.variants import Variants

_GAUSS_NODES, _GAUSS_WEIGHTS = np.polynomial.legendre.leggauss(4)
_PEAKS = 3


@dataclass
class Reduced:
    """`grid` follows the nominal run; `nominal` holds the nominal value of every symbol that does not move."""

    variants: Variants
    request: Reduction
    nominal: Values
    landmarks: Array
    """Times that the grid must include."""
    usable: Callable[[Array], Array]
    """Whether variants can be solved at each time: not at a singular position."""

    def __post_init__(self) -> None:
        self.duration = duration = self.variants.motion().duration
        self._sign = -1.0 if self.request.how == "lowest" else 1.0
        if self.request.how in ("initial", "final"):
            self.grid = np.array([duration * (self.request.how == "final")])
            return
        start = np.union1d(self.landmarks, duration * np.array([1e-7, *np.linspace(0, 1, 17), 1 - 1e-7]))
        times, _ = resolve(lambda t: self.variants.values(self.followed, self.nominal, t)[:, None], start, 2e-2, 1e-12)
        self.grid = times[self.usable(times)]
        half = np.diff(self.grid)[:, None] / 2
        self._nodes = (self.grid[:-1, None] + half * (1 + _GAUSS_NODES)).ravel()
        self._weights = (half * _GAUSS_WEIGHTS).ravel() / (self.grid[-1] - self.grid[0])

    @property
    def followed(self) -> Expr:
        """What is evaluated along the grid."""
        return self.request.trigger or self.request.of

    @property
    def evaluations(self) -> int:
        """About how many poses one variant takes at once."""
        return len(self._nodes) if self.request.how == "mean" else len(self.grid)

    def __call__(self, sizes: Values, count: int) -> tuple[Array, Array]:
        """The value for each of `count` variants, and its moment. `sizes` holds numbers, and arrays (count,)."""
        of = self.request.of
        if self.request.how == "mean":
            return self._on(of, sizes, count, self._nodes) @ self._weights, np.zeros(count)
        if self.request.how in ("highest", "lowest"):
            return self._peak(sizes, count)
        moments = np.full(count, self.grid[0]) if self.request.trigger is None else self._first_zero(sizes, count)
        return self.variants.values(of, sizes, np.nan_to_num(moments)) + 0 * moments, moments

    def _on(self, expression: Expr, sizes: Values, count: int, times: Array) -> Array:
        columns = {leaf: np.reshape(value, (-1, 1)) for leaf, value in sizes.items()}
        return np.broadcast_to(self.variants.values(expression, columns, times), (count, len(times)))

    def _each(self, expression: Expr, sizes: Values, owners: Array, signs: Array | float = 1.0) -> Brackets:
        """The expression in brackets of time, each of which belongs to one of the variants."""

        def evaluate(times: Array, which: Array) -> Array:
            own = chosen(sizes, np.repeat(owners[which], times.shape[1]))
            found = self.variants.values(expression, own, times.ravel()).reshape(times.shape)
            return found * np.broadcast_to(signs, owners.shape)[which, None]

        return evaluate

    def _peak(self, sizes: Values, count: int) -> tuple[Array, Array]:
        of, grid = self._sign * self.request.of, self.grid
        values = self._on(of, sizes, count, grid)
        best, moments = values.max(axis=1), grid[values.argmax(axis=1)]
        inner = values[:, 1:-1]
        rival = (
            (inner > values[:, :-2])
            & (inner >= values[:, 2:])
            & (inner >= (best - 0.1 * np.ptp(values, axis=1))[:, None])
        )
        rows = np.argsort(np.where(rival, -inner, np.inf), axis=1)[:, :_PEAKS]
        which, rank = np.nonzero(np.take_along_axis(rival, rows, axis=1))
        if len(which):
            three = rows[which, rank, None] + np.arange(3)
            heights = self._each(of, sizes, which)
            at, peaks = closed_on_peak(heights, grid[three], values[which[:, None], three], 1e-9 * self.duration)
            with np.errstate(invalid="ignore"):
                np.maximum.at(best, which, peaks)
            won = peaks == best[which]
            moments[which[won]] = at[won]
        return self._sign * best, moments

    def _first_zero(self, sizes: Values, count: int) -> Array:
        assert self.request.trigger is not None
        gaps = self._on(self.request.trigger, sizes, count, self.grid)
        scale = np.abs(gaps).max(axis=1)
        zero = np.abs(gaps) <= 1e-11 * scale[:, None]
        moments = np.where(zero, self.grid, np.inf).min(axis=1)
        which, row = np.nonzero(gaps[:, :-1] * gaps[:, 1:] < 0)
        if len(which):
            two, signs = row[:, None] + np.arange(2), np.sign(gaps[which, row])
            gap = self._each(self.request.trigger, sizes, which, signs)
            _, at = closed_on_zero(gap, self.grid[two], gaps[which[:, None], two] * signs[:, None])
            crossed = np.abs(gap(at[:, None], np.arange(len(at)))[:, 0]) <= 1e-6 * scale[which]
            np.minimum.at(moments, which[crossed], at[crossed])
        return np.where(np.isfinite(moments), moments, np.nan)

    def derivatives(self, sizes: Values, moment: float) -> Array:
        """For one variant, along the directions in `sizes`: (directions,)."""
        of, trigger, variants = self.request.of, self.request.trigger, self.variants
        plain: dict[Symbol, float] = {leaf: value for leaf, value in sizes.items() if leaf.kind != "change"}
        if self.request.how == "mean":
            return variants.derivatives(of, sizes, self._nodes) @ self._weights
        times = np.clip(moment + 1e-7 * self.duration * np.array([0, -1, 1]), 0, self.duration)
        changes = variants.derivatives(of, sizes, np.nan_to_num(times))
        if self.request.how in ("initial", "final"):
            return changes[:, 0]
        now, before, after = variants.values(rate(of), plain, np.nan_to_num(times))
        if trigger is not None:  # the moment moves, so as to keep the trigger at zero
            with np.errstate(all="ignore"):
                shift = variants.derivatives(trigger, sizes, times[:1]) / variants.values(
                    rate(trigger), plain, times[:1]
                )
            return changes[:, 0] - now * shift[:, 0]
        if before * after < 0:  # the peak is where the rate is zero, or where the two sides of a kink meet
            return (changes[:, 1] * after - changes[:, 2] * before) / (after - before)
        return changes[:, 0]
