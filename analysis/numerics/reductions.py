"""Reductions of a whole run to one value: highest, lowest, mean, initial, final and when.

The run is sampled adaptively and at its kinks. Peaks and zeros are then refined, and means found by Gauss quadrature.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple, Protocol

import numpy as np

from trunnion.analysis.algebra.expression import Expr, Kind, Symbol, substitute, symbol, walk
from trunnion.analysis.algebra.program import Array
from trunnion.analysis.numerics import sampling
from trunnion.analysis.numerics.brackets import bracketing, refine_peaks
from trunnion.analysis.numerics.sampling import Signal, bisect, by_column, crossings, gauss_points, sample_adaptively

_BESIDE = 1e-9 * np.array([-3, -2, -1, 1, 2, 3])
_MAX_PEAKS = 256
_MOST_AT_ONCE = 64
_ENTRIES = 500_000
_ROUNDING = 1e-12
_LAST_DIGITS = 1e-15
_EXTREMES = {"highest": (1,), "lowest": (-1,), "mean": (1, -1)}
"""The signs with which each kind of reduction needs its expression's highest value."""


class Run(Protocol):
    """Anything in which expressions can be evaluated at any time from 0 to `duration`."""

    duration: float

    def signal(self, expressions: Sequence[Expr]) -> Signal: ...

    def breakpoints(self, expressions: Sequence[Expr]) -> Array: ...

    def switches(self, expressions: Sequence[Expr]) -> list[Expr]: ...


class Reduction(NamedTuple):
    how: str
    of: Expr
    trigger: Expr | None = None
    """For `when`: the expression whose first zero is the moment."""


def reduction(how: str, of: Expr, trigger: Expr | None = None) -> Expr:
    """Make the symbol that stands for a reduced value in larger expressions."""
    return symbol(Symbol(Kind.REDUCTION, Reduction(how, of, trigger)))


def reductions_in(expressions: Sequence[Expr]) -> list[tuple[Symbol, Reduction]]:
    """List the reductions in the expressions, each after those inside it."""
    found: dict[Symbol, Reduction] = {}
    for node in walk(expressions):
        if node.op == "symbol" and isinstance(request := node.payload.name, Reduction):
            found.update(reductions_in([inner for inner in (request.of, request.trigger) if inner]))
            found[node.payload] = request
    return list(found.items())


@dataclass(frozen=True)
class ReducedValue:
    value: float
    """NaN where it is undefined."""
    time: float | None = None
    failure: str = ""
    """Why it is undefined."""


class Reducer:
    """Computes the reductions of one run, each once. `rows` are times that every search includes."""

    def __init__(self, run: Run, rows: Sequence[float] | Array = ()) -> None:
        self.run = run
        self.rows = rows
        self._results: dict[Reduction, ReducedValue] = {}
        self._peaks: dict[Expr, ReducedValue] = {}
        self._kinks: dict[Expr, Array] = {}

    def prepare(self, expressions: Sequence[Expr]) -> None:
        """Search at once for the extremes of those that move, and of what they reduce: quicker than one by one."""
        requests = [request for _, request in reductions_in(expressions)]
        wanted = [sign * e for e in expressions if e.moves for sign in (1, -1)]
        wanted += [sign * request.of for request in requests for sign in _EXTREMES.get(request.how, ())]
        self.highest([expression for expression in wanted if not expression.uses(Kind.REDUCTION)])

    def settle(self, expression: Expr) -> Expr:
        """Replace each reduction in the expression by its value."""
        leaves = [leaf for leaf in expression.symbols if leaf.kind is Kind.REDUCTION]
        return substitute([expression], {leaf: self.result(leaf).value for leaf in leaves})[0]

    def result(self, leaf: Symbol) -> ReducedValue:
        request = leaf.name
        assert isinstance(request, Reduction)
        if request not in self._results:
            self._results[request] = self._reduce(request)
        return self._results[request]

    def failures(self, expression: Expr) -> list[str]:
        return sorted({self.result(leaf).failure for leaf in expression.symbols if leaf.kind is Kind.REDUCTION} - {""})

    def _reduce(self, request: Reduction) -> ReducedValue:
        for inner in filter(None, (request.of, request.trigger)):
            for failure in self.failures(inner):
                return ReducedValue(np.nan, failure=failure)
        of = self.settle(request.of)
        if request.how in ("highest", "lowest"):
            (sign,) = _EXTREMES[request.how]
            (found,) = self.highest([sign * of])
            return ReducedValue(sign * found.value, found.time, found.failure)
        if request.how == "mean":
            return self._mean(of)
        time = self._first_zero(self.settle(request.trigger)) if request.trigger else 0.0
        if time is None:
            return ReducedValue(np.nan, failure="the value that when(...) waits for is never reached")
        time = self.run.duration if request.how == "final" else time
        value = float(self.run.signal([of])(np.array([time]))[0, 0])
        return ReducedValue(value, time) if np.isfinite(value) else _undefined(time)

    def _sampled(self, expressions: Sequence[Expr]) -> tuple[Array, Array]:
        """Sample the expressions adaptively, and on each side of every kink."""
        times = np.union1d(self.run.breakpoints(expressions), self.rows)
        kinks = self.run.switches(expressions)
        if new := [kink for kink in kinks if kink not in self._kinks]:
            found = np.concatenate(crossings(*sampling.resolved_switches(self.run.signal, new, times, _ROUNDING)))
            self._kinks |= dict.fromkeys(new, sampling.with_flanks(found, self.run.duration))
        times = np.unique(np.concatenate([times, *(self._kinks[kink] for kink in kinks)]))
        shortest = sampling.shortest_for(expressions)
        return sample_adaptively(
            self.run.signal(expressions), times, floor=_ROUNDING, multisect=True, shortest=shortest
        )

    def highest(self, expressions: Sequence[Expr]) -> list[ReducedValue]:
        new = [expression for expression in dict.fromkeys(expressions) if expression not in self._peaks]
        at_once = min(max(_ENTRIES // (len(self.rows) + 1), 2), _MOST_AT_ONCE)
        for start in range(0, len(new), at_once):
            some = new[start : start + at_once]
            self._peaks |= zip(some, self._search(some), strict=True)
        return [self._peaks[expression] for expression in expressions]

    def _search(self, expressions: Sequence[Expr]) -> list[ReducedValue]:
        times, values = self._sampled(expressions)
        signal = self.run.signal(expressions)
        peaks = _Peaks.of(times, values, [_peak_rows(column) for column in values.T])
        peaks = peaks.refined(signal, 2**-6).leading(4).refined(signal, 2**-30, _LAST_DIGITS).leading(1)
        at, best = peaks.times[:, 1], peaks.heights[:, 1]
        beside = np.clip(at[:, None] + _BESIDE * self.run.duration, 0, self.run.duration)
        around = np.abs(by_column(signal, peaks.columns)(beside, np.arange(len(at))))
        # A pole towers over values that lie a hair's breadth from it.
        bounded = best < 100 * np.nanmax(around, axis=1, where=beside != at[:, None], initial=1e-8)
        # So may a jump at the last instant, as when a run ends on a stop; but the values before it are level.
        last = at >= self.run.duration - _BESIDE[3] * self.run.duration
        bounded |= last & (around[:, 2] <= 1.1 * around[:, 0])
        found = zip(best.tolist(), at.tolist(), bounded & np.isfinite(best), strict=True)
        return [ReducedValue(value, time) if finite else _undefined(time) for value, time, finite in found]

    def _mean(self, expression: Expr) -> ReducedValue:
        for extreme in self.highest([expression, -expression]):
            if extreme.failure:
                return extreme
        times, _ = self._sampled([expression])
        nodes, weights = gauss_points(times, 5)
        values = self.run.signal([expression])(nodes.ravel()).reshape(nodes.shape)
        return ReducedValue(float(np.sum(values * weights) / self.run.duration))

    def _first_zero(self, expression: Expr) -> float | None:
        """Find when the expression first crosses zero or touches it. A jump over zero is neither."""
        times, values = self._sampled([expression])
        signal, gap = self.run.signal([expression]), np.abs(values[:, 0])
        size = np.nanmax(np.abs(signal(np.linspace(0, self.run.duration, 102))), initial=0.0)
        # A dip towards zero may touch it, or cross and come back, between two samples.
        sides = np.sign(values[:, 0])
        dips = _local_peaks(-gap) & (gap > 0) & (gap < 5e-3 * size)
        dips &= (np.roll(sides, 1) == sides) | (np.arange(len(gap)) == 0)
        rows = np.flatnonzero(dips)[:_MAX_PEAKS]
        both = self.run.signal([-expression, expression])
        peaks = _Peaks.of(times, np.c_[-values, values], [rows[sides[rows] > 0], rows[sides[rows] < 0]])
        peaks = peaks.refined(both, 2**-27, _LAST_DIGITS)
        at, best = peaks.times[:, 1], peaks.heights[:, 1]
        through = best > 1e-11 * size
        times = np.union1d(times, at[through])
        values = signal(times)
        zero = np.abs(values[:, 0]) <= 1e-11 * size
        edges = np.flatnonzero((values[:-1, 0] != 0) & (values[1:, 0] == 0))[:1]
        _, arrived = bisect(lambda t: signal(t)[:, 0] == 0, times[edges], times[edges + 1])
        _, crossed = crossings(signal, times, values)
        moments = [
            *times[[0, -1]][zero[[0, -1]]],
            *arrived,
            *at[~through & (best >= -1e-11 * size)],
            *crossed[np.abs(signal(crossed)[:, 0]) <= 1e-6 * size],
        ]
        return float(min(moments)) if moments else None


class _Peaks(NamedTuple):
    """Brackets of three points (n, 3), each about a peak of the function in one column of a signal."""

    times: Array
    heights: Array
    columns: Array
    first_widths: Array

    @staticmethod
    def of(times: Array, values: Array, rows: Sequence[Array]) -> _Peaks:
        """Bracket the samples in `rows`, which has an array for each column of `values`."""
        columns = np.repeat(np.arange(len(rows)), [len(own) for own in rows])
        _, three = bracketing(times[None], 0 * columns, np.concatenate([columns[:0], *rows]))
        return _Peaks(times[three], values[three, columns[:, None]], columns, np.ptp(times[three], axis=1))

    def refined(self, signal: Signal, share: float, tolerance: float = 1e-10) -> _Peaks:
        """Narrow each to this share of its first width, or until its height is sure to `tolerance`."""
        function, least = by_column(signal, self.columns), share * self.first_widths
        return _Peaks(*refine_peaks(function, self.times, self.heights, least, tolerance), *self[2:])

    def leading(self, count: int) -> _Peaks:
        """Keep the highest few of each function, in order of function. An undefined one counts as highest."""
        order = np.lexsort((-np.where(np.isnan(self.heights[:, 1]), np.inf, self.heights[:, 1]), self.columns))
        columns = self.columns[order]
        keep = order[np.arange(len(order)) - np.searchsorted(columns, columns) < count]
        return _Peaks(*(field[keep] for field in self))


def peak_times(signal: Signal, times: Array, most: int = 16) -> Array:
    """Find when each function has its highest local peaks, given samples that follow it."""
    values = signal(times)
    peaks = _Peaks.of(times, values, [np.flatnonzero(_local_peaks(column)) for column in values.T])
    return peaks.leading(most).refined(signal, 2**-15, _LAST_DIGITS).times[:, 1]


def _local_peaks(values: Array) -> Array:
    padded = np.pad(values, 1, constant_values=-np.inf)
    return (values > padded[:-2]) & (values >= padded[2:])


def _peak_rows(values: Array) -> Array:
    """Choose the samples beside which the highest value may lie, or else the first undefined one."""
    if (undefined := ~(values < np.inf) | np.isneginf(values).all()).any():
        return np.flatnonzero(undefined)[:1]
    rows = np.flatnonzero(_local_peaks(values) & (values >= values.max() - 5e-3 * np.ptp(values[values > -np.inf])))
    return np.sort(rows[np.argsort(-values[rows], kind="stable")[:_MAX_PEAKS]])


def _undefined(time: float) -> ReducedValue:
    return ReducedValue(np.nan, time, f"it is unbounded or undefined at t = {time:.6g} s")
