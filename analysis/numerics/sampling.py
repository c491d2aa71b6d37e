"""Adaptive sampling of functions of time, finely enough that nothing happens between the samples."""

from __future__ import annotations

import itertools
from collections.abc import Callable, Sequence
from functools import cache
from typing import NamedTuple

import numpy as np

from trunnion.analysis.algebra.curve import marks_rows
from trunnion.analysis.algebra.expression import Expr, walk
from trunnion.analysis.algebra.program import Array
from trunnion.analysis.errors import MechanismError
from trunnion.analysis.numerics.brackets import Brackets, refine_zeros

Signal = Callable[[Array], Array]
"""Maps n times to an array (n, functions)."""

MAX_SAMPLES = 4_000_000
# Probing off-centre keeps a periodic signal from hiding between evenly spaced samples.
PROBE = 0.4142135623730951
# With `multisect`, the few intervals that are still pending after some passes are split many ways.
_PATIENCE = 3
_FEW = 16
_SPLITS = np.linspace(0, 1, 17)[1:-1]
_FLANKS = np.outer([-1, 1], 0.25 ** np.arange(3, 10)).ravel()
_MOST_FLANKED = 200
_SHORTEST = 1e-11
_gauss_rule = cache(np.polynomial.legendre.leggauss)


class Samples(NamedTuple):
    """The samples of one run or of several, laid in one row: by run, which is their owner, and then by time."""

    times: Array
    values: Array
    owners: Array
    pending: Array
    """How many more probes of the interval after each sample must lie on its chord."""

    def only(self, rows: Array) -> Samples:
        return Samples(*(column[rows] for column in self))

    def split(self, left: Array, times: Array, values: Array) -> Samples:
        """Insert a sample after each of `left`, with that one's owner and pending probes."""
        grown, new = self.only(np.insert(np.arange(len(self.times)), left + 1, left)), left + 1 + np.arange(len(left))
        grown.times[new], grown.values[new] = times, values
        return grown

    def unresolved(self, shortest: float) -> Array:
        return np.flatnonzero((self.pending[:-1] > 0) & (np.diff(self.times) > shortest))


def probe_and_split(
    evaluate: Callable[[Array, Array], Array],
    samples: Samples,
    judge: Callable[[Samples, Array, Array, Array, Array], Array],
    shortest: float,
    *,
    usable: Callable[[Array], Array] | None = None,
    multisect: bool = False,
    most_passes: int = MAX_SAMPLES,
    most_probes: float = np.inf,
) -> Samples:
    """Subdivide adaptively: split each pending interval longer than `shortest` at a probe, until none is left.

    `evaluate` takes times and their owners. `judge` takes the samples, the intervals, their probes, the values there
    and those values' distances from the chords, and returns the probes still pending in both parts of each interval.
    """
    for passes in range(most_passes):
        left = samples.unresolved(shortest)
        if multisect and passes >= _PATIENCE and 0 < len(left) <= _FEW:  # a jump, on which halving would close slowly
            more = (samples.times[left, None] + np.diff(samples.times)[left, None] * _SPLITS).ravel()
            left = np.repeat(left, len(_SPLITS))
            samples = samples.split(left, more, evaluate(more, samples.owners[left]))
            left = samples.unresolved(shortest)
        times, values, owners, pending = samples
        probes = times[left] + PROBE * (times[left + 1] - times[left])
        if usable:
            left, probes = left[kept := usable(probes)], probes[kept]
        if not 0 < len(left) <= most_probes:
            break
        found = evaluate(probes, owners[left])
        with np.errstate(invalid="ignore", over="ignore"):
            missed = np.abs(found - (values[left] + PROBE * (values[left + 1] - values[left])))
            pending[left] = judge(samples, left, probes, found, missed)
        samples = samples.split(left, probes, found)
    return samples


def sample_adaptively(
    signal: Signal,
    times: Array,
    tolerance: float = 1e-3,
    floor: float | Array = 0.0,
    *,
    multisect: bool = False,
    shortest: float = _SHORTEST,
) -> tuple[Array, Array]:
    """Add to `times` until chords follow each function to `tolerance` of its range. Return the times and the values.

    Differences under `floor`, for all functions or for each, are rounding. `multisect` takes more samples a call.
    No interval is split that is under the `shortest` share of the whole.
    """

    def is_rough(samples: Samples, left: Array, probes: Array, found: Array, missed: Array) -> Array:
        if len(samples.times) + len(left) > MAX_SAMPLES:
            raise MechanismError(
                f"the run changes too often to be followed with {MAX_SAMPLES:,} samples", "Shorten its duration."
            )
        finite = np.where(np.isfinite(samples.values), samples.values, np.nan)
        high, low = np.fmax.reduce(finite), np.fmin.reduce(finite)
        allowed = np.maximum(tolerance * (high - low) + 1e-10 * np.maximum(abs(high), abs(low)), floor)
        if (rough := (missed > allowed).any(axis=1)).any():
            # A function that is as rough a millionth of the interval away is rounding: more samples cannot help.
            nudge = 1e-6 * np.diff(samples.times)[left[rough]]
            before, after = np.split(signal(np.concatenate([probes[rough] - nudge, probes[rough] + nudge])), 2)
            noise = np.nan_to_num(np.abs(before - 2 * found[rough] + after))
            rough[rough] = (missed[rough] > allowed + 50 * noise).any(axis=1)
        return np.asarray(rough)

    start = Samples(times, signal(times), np.zeros(len(times), np.int8), np.ones(len(times), np.int8))
    return probe_and_split(lambda t, _: signal(t), start, is_rough, shortest * np.ptp(times), multisect=multisect)[:2]


def resolved_switches(
    signal_of: Callable[[Sequence[Expr]], Signal], switches: Sequence[Expr], times: Array, floor: float = 0.0
) -> tuple[Signal, Array, Array]:
    """Return the signal of switching functions, and times and values that show each change of their signs."""
    # With samples in every row of a curve, the signs of its switch are enough.
    of_curves = [marks_rows(switch) for switch in switches]
    if phases := [switch.args[0] for switch in itertools.compress(switches, of_curves)]:
        times = _in_every_row(signal_of(phases), times)
    signal = signal_of(switches)
    floors = np.where(of_curves, 0.25, floor)
    return signal, *sample_adaptively(signal, times, floor=floors, multisect=True, shortest=shortest_for(switches))


def shortest_for(expressions: Sequence[Expr]) -> float:
    """The later results of a slow search step from facet to facet, and those steps are not worth following."""
    searches = (node.args[-1].payload for node in walk(expressions) if node.op == "external")
    return 1e-3 if any(each.function.slow and each.place for each in searches) else _SHORTEST


def _in_every_row(phases: Signal, times: Array) -> Array:
    """Bisect the intervals until no phase changes by over a quarter turn in one, unless it jumps."""
    times, values = sample_adaptively(phases, times)
    while len(times) <= MAX_SAMPLES:  # beyond which `sample_adaptively` refuses
        wide = (np.abs(np.diff(values, axis=0)) > np.pi / 2).any(axis=1)
        left = np.flatnonzero(wide & (np.diff(times) > 1e-11 * (times[-1] - times[0])))
        if not len(left):
            break
        middles = (times[left] + times[left + 1]) / 2
        times, values = np.insert(times, left + 1, middles), np.insert(values, left + 1, phases(middles), axis=0)
    return times


def gauss_points(times: Array, count: int) -> tuple[Array, Array]:
    """Give the Gauss-Legendre nodes and weights of each interval along the last axis: (..., intervals, count)."""
    nodes, weights = _gauss_rule(count)
    half = np.diff(times)[..., None] / 2
    return times[..., :-1, None] + half * (1 + nodes), half * weights


def flanks(kinks: Array, duration: float) -> Array:
    """Give times (kinks, n) ever closer to each kink on both sides, since a spike may be level at its middle."""
    return (kinks[:, None] + duration * _FLANKS).clip(0, duration)


def with_flanks(kinks: Array, duration: float) -> Array:
    """Add their flanks to the kinks, unless they are as many as the rows of a curve."""
    apart = np.unique(kinks)[np.diff(np.unique(kinks), prepend=-np.inf) > 1e-9 * duration]
    return np.append(kinks, flanks(apart, duration)) if len(apart) <= _MOST_FLANKED else kinks


def crossings(signal: Signal, times: Array, values: Array) -> tuple[Array, Array]:
    """Find the times just before and just after each change of sign between samples, in any of the functions."""
    rows, columns = np.nonzero(np.sign(values[:-1]) * np.sign(values[1:]) < 0)
    signs = np.sign(values[rows, columns])
    ends = np.c_[rows, rows + 1]
    return refine_zeros(by_column(signal, columns, signs), times[ends], values[ends, columns[:, None]] * signs[:, None])


def by_column(signal: Signal, columns: Array, signs: Array | None = None) -> Brackets:
    """Give each bracket one of the signal's functions, times its sign."""

    def evaluate(trials: Array, which: Array) -> Array:
        found = signal(trials.ravel()).reshape(*trials.shape, -1)[np.arange(len(which)), :, columns[which]]
        return found if signs is None else found * signs[which, None]

    return evaluate


def bisect(reached: Callable[[Array], Array], before: Array, after: Array) -> tuple[Array, Array]:
    """Narrow brackets, where `reached` is false at `before` and true at `after`, down to rounding."""

    def gaps(trials: Array, _: Array) -> Array:
        return np.where(reached(trials.ravel()), -1.0, 1.0).reshape(trials.shape)

    return refine_zeros(gaps, np.c_[before, after].astype(float), np.tile([1.0, -1.0], (len(before), 1)))
