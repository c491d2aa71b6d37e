"""A measure's variation at each moment of the motion."""

from __future__ import annotations

import itertools
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from trunnion.analysis.algebra.program import Array, expecting
from trunnion.analysis.contact.seating import seats_of
from trunnion.analysis.tolerance.sampling import Sampler, mean_and_sigma, sampled
from trunnion.analysis.tolerance.study import About, Subject

_ALL_CORNERS = 5
_LEVELS = np.linspace(-1, 1, 5)
_CHUNK = 1024


@dataclass(frozen=True)
class SampledBand:
    """Each array has one value per time."""

    failed: Array
    mean: Array
    sigma: Array
    lowest: Array
    highest: Array


def first_order_band(subject: Subject, times: Array, about: About) -> tuple[Array, Array, Array]:
    """Linearise at each time, and return the mean, the standard deviation and the gradients (variables, times)."""
    centre = subject.sizes(about)
    response = subject.response
    if response.uses_mechanism and seats_of(response.variants.motion().mechanism):
        # The exact derivatives hold each pin on its seat, but one that floats in its hole moves with the sizes.
        steps = 1e-2 * subject.scales(centre)
        rises = [
            response.over(np.c_[centre + move, centre - move], times).T @ np.array([1, -1]) for move in np.diag(steps)
        ]
        gradients = np.reshape(rises, (len(steps), len(times))) / (2 * steps[:, None])
    else:
        gradients = response.derivatives(centre, times).mean(axis=0)
    value = response.over(centre[:, None], times)[0]
    sigma = np.linalg.norm(gradients * subject.sizes("sigma")[:, None], axis=0)
    return value + (subject.sizes("mean") - centre) @ gradients, sigma + 0 * value, gradients


def worst_band(subject: Subject, times: Array, gradients: Array) -> tuple[Array, Array]:
    """Find the least and greatest value at each time, by coordinate search from the best corner.

    Both are NaN where some sizes within their limits cannot be assembled.
    """
    count, response = len(subject.variables), subject.response
    middle, half = subject.sizes("middle"), subject.sizes("half_width")
    failed = np.zeros(len(times), dtype=bool)

    def evaluate(points: Array, rows: Array) -> Array:
        """`points` is (rows, trials, variables)."""
        flat, moments = (middle + half * points).reshape(-1, count).T, np.repeat(times[rows], points.shape[1])[:, None]
        flat = response.regions.confined(flat)
        pieces = np.array_split(np.arange(len(moments)), len(moments) // response.batch + 1)
        found = np.concatenate([response.over(flat[:, k], moments[k]) for k in pieces]).reshape(points.shape[:2])
        failed[rows] |= ~np.isfinite(found).all(axis=1)
        return np.nan_to_num(found)

    every = np.arange(len(times))
    shared = (
        np.array(list(itertools.product((-1.0, 1.0), repeat=count))) if count <= _ALL_CORNERS else np.zeros((1, count))
    )
    rises = np.nan_to_num(gradients.T) * half
    favoured = [response.regions.support(sign * rises, middle, half)[:, None] for sign in (1, -1)]
    starts = np.concatenate([*favoured, np.broadcast_to(shared, (len(times), *shared.shape))], axis=1)
    values, extremes = evaluate(starts, every), []
    for sign in (-1, 1):
        best, points = (sign * values).max(axis=1), starts[every, (sign * values).argmax(axis=1)]
        rows = every
        for _ in range(3):
            before = best.copy()
            for index in range(count):
                _scan(lambda trial, at, sign=sign: sign * evaluate(trial, at), best, points, rows, index)  # type: ignore[misc]
            rows = np.flatnonzero((best > before) & ~failed)
        extremes.append(sign * best)
    return np.where(failed, np.nan, extremes[0]), np.where(failed, np.nan, extremes[1])


def _scan(evaluate: Callable[[Array, Array], Array], best: Array, points: Array, rows: Array, index: int) -> None:
    """Improve `best` and `points` in place along one size, closing in wherever the best lies inside its band."""
    centre, reach = np.zeros(len(rows)), 1.0
    while len(rows) and reach > 1e-4:
        trials = np.repeat(points[rows, None], len(_LEVELS), axis=1)
        trials[..., index] = np.clip(centre[:, None] + reach * _LEVELS, -1, 1)
        values = evaluate(trials, rows)
        top = np.arange(len(rows)), values.argmax(axis=1)
        better = values[top] > best[rows]
        best[rows[better]], points[rows[better]] = values[top][better], trials[top][better]
        inside = (np.abs(trials[top][:, index]) < 1) & (np.ptp(values, axis=1) > 1e-12 * np.abs(values[top]))
        rows, centre, reach = rows[inside], trials[top][inside, index], reach / 2


def sampled_band(
    subject: Subject, times: Array, samples: int, seed: int = 0, sampler: Sampler = "random"
) -> SampledBand:
    """Find the statistics at each time by Monte Carlo."""
    response = subject.response
    nominal = response.variants.nominal(times) if response.uses_mechanism else None
    centre = np.nan_to_num(response.over(subject.sizes("mean")[:, None], times, nominal)[0])
    batch = max(response.batch // len(times), 1)

    def summarise(sizes: Array) -> Array:
        """Return rows of the count, sum, sum of squares, least and greatest of the offsets from the centre."""
        pieces, sizes = [], response.regions.drawn(sizes)
        for start in range(0, sizes.shape[1], batch):
            offsets = response.over(sizes[:, start : start + batch], times, nominal) - centre
            extremes = np.fmin.reduce(offsets), np.fmax.reduce(offsets)
            good, total = np.full(len(times), len(offsets)), offsets.sum(axis=0)
            if not np.isfinite(total).all():
                defined = np.isfinite(offsets)
                offsets[~defined] = 0
                good, total = defined.sum(axis=0), offsets.sum(axis=0)
            pieces.append([good, total, np.einsum("ij,ij->j", offsets, offsets), *extremes])
        return _merged(np.array(pieces))

    with expecting(samples * len(times) * response.cost):
        found = _merged(np.array(list(sampled(summarise, subject.variables, samples, seed, sampler, _CHUNK))))
    mean, sigma = mean_and_sigma(*found[:3])
    return SampledBand(samples - found[0].astype(int), centre + mean, sigma, centre + found[3], centre + found[4])


def _merged(summaries: Array) -> Array:
    return np.array([*summaries[:, :3].sum(axis=0), np.fmin.reduce(summaries[:, 3]), np.fmax.reduce(summaries[:, 4])])
