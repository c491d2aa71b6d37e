"""Sampling functions of time finely enough that nothing happens between the samples."""

from __future__ import annotations

import itertools
from collections.abc import Callable

import numpy as np

from trunnion.analysis.algebra.program import Array
from trunnion.analysis.errors import MechanismError

Signal = Callable[[Array], Array]
"""Maps n times to an array (n, functions)."""

Brackets = Callable[[Array, Array], Array]
"""A function for each of some brackets: from trial times (k, trials) and the k brackets' numbers to their values."""

MAX_SAMPLES = 4_000_000
# Probing off-centre keeps a periodic signal from hiding between evenly spaced samples.
_PROBE = 0.4142135623730951
_PATIENCE = 3
_FEW = 16
# Where a bracket is tried, as shares of its width: evenly, and ever closer to where its chord crosses zero.
_EVENLY = np.linspace(0, 1, 17)[1:-1]
_ABOUT_CHORD = np.outer([-1, 1], 10.0 ** -np.array([2, 3, 4, 5, 6, 8, 10, 12])).ravel()
# With many brackets it is the points that cost.
_MANY = 200
_HALFWAY = np.array([0.5])
_NEAR_CHORD = np.array([-2e-2, -1e-4, 1e-4, 2e-2])


def resolve(
    signal: Signal, times: Array, tolerance: float = 1e-3, floor: float | Array = 0.0, *, hurry: bool = False
) -> tuple[Array, Array]:
    """Add to `times` until straight lines between samples follow each function to `tolerance` of its range.

    Differences under `floor`, for all functions or for each, are rounding. To `hurry` takes more samples in fewer
    calls. Returns the times and the values there.
    """
    values = signal(times)
    shortest = 1e-11 * (times[-1] - times[0])
    open_ = np.diff(times) > shortest
    for passes in itertools.count():
        if not open_.any():
            break
        if hurry and passes >= _PATIENCE and open_.sum() <= _FEW:  # a jump, which halving would take long to close on
            rows = np.flatnonzero(open_)
            more = (times[rows, None] + np.diff(times)[rows, None] * _EVENLY).ravel()
            after_row = np.repeat(rows + 1, len(_EVENLY))
            times, values = np.insert(times, after_row, more), np.insert(values, after_row, signal(more), axis=0)
            open_ = np.insert(open_, after_row, True)
        left = np.flatnonzero(open_)
        probes = times[left] + _PROBE * (times[left + 1] - times[left])
        found = signal(probes)
        finite = np.where(np.isfinite(values), values, np.nan)
        high, low = np.fmax.reduce(finite), np.fmin.reduce(finite)
        allowed = np.maximum(tolerance * (high - low) + 1e-10 * np.maximum(abs(high), abs(low)), floor)
        with np.errstate(invalid="ignore"):
            line = values[left] + _PROBE * (values[left + 1] - values[left])
            missed = np.abs(found - line)
            rough = np.flatnonzero((missed > allowed).any(axis=1))
            open_[left] = False
            if len(rough):
                # A function that is as rough a millionth of the interval away is rounding: more samples cannot help.
                nudge = 1e-6 * (times[left + 1] - times[left])[rough]
                before, after = np.split(signal(np.concatenate([probes[rough] - nudge, probes[rough] + nudge])), 2)
                noise = np.nan_to_num(np.abs(before - 2 * found[rough] + after))
                open_[left[rough]] = (missed[rough] > allowed + 50 * noise).any(axis=1)
        times, values = np.insert(times, left + 1, probes), np.insert(values, left + 1, found, axis=0)
        open_ = np.insert(open_, left + 1, open_[left]) & (np.diff(times) > shortest)
        if len(times) > MAX_SAMPLES:
            raise MechanismError(
                f"the run changes too often to be followed with {MAX_SAMPLES:,} samples", "Shorten its duration."
            )
    return times, values


def crossings(signal: Signal, times: Array, values: Array) -> tuple[Array, Array]:
    """The times just before and just after each change of sign between samples, of any of the functions."""
    rows, columns = np.nonzero(np.sign(values[:-1]) * np.sign(values[1:]) < 0)
    signs = np.sign(values[rows, columns])

    def gaps(trials: Array, which: Array) -> Array:
        found = signal(trials.ravel()).reshape(*trials.shape, -1)
        return found[np.arange(len(which)), :, columns[which]] * signs[which, None]

    ends = np.c_[rows, rows + 1]
    return closed_on_zero(gaps, times[ends], values[ends, columns[:, None]] * signs[:, None])


def bisect(reached: Callable[[Array], Array], before: Array, after: Array) -> tuple[Array, Array]:
    """Narrow brackets, where `reached` is false at `before` and true at `after`, down to rounding."""

    def gaps(trials: Array, _: Array) -> Array:
        return np.where(reached(trials.ravel()), -1.0, 1.0).reshape(trials.shape)

    return closed_on_zero(gaps, np.c_[before, after].astype(float), np.tile([1.0, -1.0], (len(before), 1)))


def closed_on_zero(gaps: Brackets, ends: Array, at_ends: Array) -> tuple[Array, Array]:
    """Close each pair of `ends` on where its gap first falls to zero or less.

    A call costs as much as some hundred points, so each takes many: a smooth function needs about three calls.
    """
    least = np.maximum(np.spacing(np.abs(ends).max(axis=1)), 2.0**-52 * np.abs(ends[:, 1] - ends[:, 0]))
    while len(which := np.flatnonzero(np.abs(ends[:, 1] - ends[:, 0]) > least)):
        (before, after), (high, low) = np.hsplit(ends[which], 2), np.hsplit(at_ends[which], 2)
        with np.errstate(all="ignore"):
            chord = np.nan_to_num(high / (high - low), nan=0.5)
        evenly, about = (_EVENLY, _ABOUT_CHORD) if len(which) <= _MANY else (_HALFWAY, _NEAR_CHORD)
        shares = np.sort(np.hstack([evenly + 0 * chord, np.clip(chord + about, 0, 1)]))
        trials = np.where(shares < 1, before + (after - before) * shares, after)
        found = np.hstack([high, gaps(trials, which), low])
        first = np.argmax(found <= 0, axis=1)[:, None] + np.array([-1, 0])
        narrower = np.take_along_axis(np.hstack([before, trials, after]), first, axis=1)
        ends[which], at_ends[which] = narrower, np.take_along_axis(found, first, axis=1)
    return ends[:, 0], ends[:, 1]


def closed_on_peak(heights: Brackets, points: Array, found: Array, least: float) -> tuple[Array, Array]:
    """When each function peaks and how high, given three `points` (n, 3) of which the middle one is the highest.

    It ends where the three are level to ten digits, or `least` apart. An undefined value, once met, is kept.
    """
    points, found = points.copy(), found.copy()
    while True:
        level = found[:, 1] - found[:, ::2].min(axis=1) <= 1e-10 * np.abs(found[:, 1])
        which = np.flatnonzero(~level & (np.ptp(points, axis=1) > least) & np.isfinite(found).all(axis=1))
        if not len(which):
            return points[:, 1], np.where(np.isnan(found).any(axis=1), np.nan, found[:, 1])
        trials = _about_vertex(points[which], found[which])
        times, values = np.hstack([points[which], trials]), np.hstack([found[which], heights(trials, which)])
        best = np.argmax(np.where(np.isin(np.arange(times.shape[1]), (0, 2)), -np.inf, values), axis=1)[:, None]
        apart = times - np.take_along_axis(times, best, axis=1)
        # A trial within rounding of the best tells nothing of which side the peak lies on.
        away = [np.where(way * apart > least / 8, way * apart, np.inf) for way in (-1, 1)]
        left, right = (np.where(np.isinf(gap).all(axis=1), best[:, 0], gap.argmin(axis=1))[:, None] for gap in away)
        kept = np.hstack([left, best, right])
        points[which], found[which] = np.take_along_axis(times, kept, axis=1), np.take_along_axis(values, kept, axis=1)


def _about_vertex(points: Array, found: Array) -> Array:
    """Trials about the top of the parabola through the points; and across both gaps, in case the peak is a kink."""
    (a, b, c), (low, top, high) = np.hsplit(points, 3), np.hsplit(found, 3)
    with np.errstate(all="ignore"):
        rise, fall = (top - low) / (b - a), (top - high) / (c - b)
        vertex = (a + b) / 2 + (c - a) / 2 * np.nan_to_num(rise / (rise + fall), nan=0.5)
    few = len(points) <= _MANY
    reaches = np.array([-1e-2, -1e-3, -1e-4, 0, 1e-4, 1e-3, 1e-2] if few else [-1e-2, 0, 1e-2])
    shares = _EVENLY[1::2] if few else _HALFWAY
    return np.hstack([np.clip(vertex + (c - a) * reaches, a, c), a + (b - a) * shares, b + (c - b) * shares])
