"""The support function of all the deviations that a drawing allows: the most that they can take from a gap.

Each size is counted in half bands from the middle of its band, and each play as a share of its widest. Together they
are a linear image of some segments and balls, and a ball's radius may follow the segments, as a bonus follows a size.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from trunnion.analysis.runtime.jit import entry, kernel
from trunnion.geom.collision.arrays import Array

SLOPES, WEIGHTS, _AXES, _LENGTHS = range(4)
_NONE = 1e-12


class Domain(NamedTuple):
    """The first of its axes is a constant. Then each segment has one, and then each ball has its own."""

    rss_factors: Array  # for each size, the share of its half band that counts in a root sum of squares; or negative
    terms: Array  # rows of (axis, size or play, how far one moves the other)
    balls: Array  # rows of (first axis, the axis after its last, radius); the last row ends the axes, and is empty
    bonuses: Array  # rows of (ball, segment's axis, how much that widens it)
    work: Array  # the `SLOPES` that are asked about, the `WEIGHTS` that are found, and two rows of scratch
    segments: int
    width: int  # how many sizes and plays there are


def domain_of(rss_factors: Array, image: Array, widths: Sequence[int], radii: Array, bonuses: Array) -> Domain:
    """`image` is (axes, sizes and plays), the balls have these `widths`, and `bonuses` is (balls, segments)."""
    segments, ends = bonuses.shape[1], 1 + bonuses.shape[1] + np.cumsum([0, *widths])
    terms, widened = np.argwhere(np.abs(image) > _NONE), np.argwhere(np.abs(bonuses) > _NONE)
    return Domain(
        np.asarray(rss_factors, dtype=float),
        np.ascontiguousarray(np.column_stack([terms, image[tuple(terms.T)]])),
        np.ascontiguousarray(np.column_stack([ends, [*ends[1:], ends[-1]], [*radii, 0.0]])),
        np.ascontiguousarray(np.column_stack([widened + np.array([0, 1]), bonuses[tuple(widened.T)]])),
        np.zeros((4, max(image.shape) + 1)),
        segments,
        image.shape[1],
    )


def box(rss_factors: Array, plays: int = 0) -> Domain:
    """The domain in which each size and play may be anywhere in its own range."""
    count = len(rss_factors) + plays
    return domain_of(rss_factors, np.eye(count + 1, count, -1), [], np.zeros(0), np.zeros((0, count)))


RIGID = box(np.zeros(0))


@kernel
def support(domain: Domain) -> float:
    """The most that is taken, if `work[SLOPES]` has what each size takes per half band, and each play in all."""
    return min(_worst_case(domain), _statistical(domain)[0])


@kernel
def _worst_case(d: Domain) -> float:
    work, total = d.work, 0.0
    for axis in range(int(d.balls[-1, 1])):
        work[_AXES, axis] = 0.0
    for row in range(len(d.terms)):
        work[_AXES, int(d.terms[row, 0])] += d.terms[row, 2] * work[SLOPES, int(d.terms[row, 1])]
    for ball in range(len(d.balls)):
        squares = 0.0
        for axis in range(int(d.balls[ball, 0]), int(d.balls[ball, 1])):
            squares += work[_AXES, axis] ** 2
        work[_LENGTHS, ball] = math.sqrt(squares)
        total += d.balls[ball, 2] * work[_LENGTHS, ball]
    for row in range(len(d.bonuses)):
        work[_AXES, int(d.bonuses[row, 1])] += d.bonuses[row, 2] * work[_LENGTHS, int(d.bonuses[row, 0])]
    for axis in range(1, 1 + d.segments):
        total += abs(work[_AXES, axis])
    return float(total + work[_AXES, 0])


@kernel
def _statistical(d: Domain) -> tuple[float, float]:
    """The root sum of squares with what counts in full, and that root alone. It is infinite if all counts in full."""
    known, squares, spread = 0.0, 0.0, False
    for index in range(d.width):
        if index < len(d.rss_factors) and d.rss_factors[index] >= 0:
            squares, spread = squares + (d.rss_factors[index] * d.work[SLOPES, index]) ** 2, True
        else:
            known += abs(d.work[SLOPES, index])
    return known + math.sqrt(squares) if spread else math.inf, math.sqrt(squares)


@kernel
def weigh(d: Domain) -> None:
    """Put in `work[WEIGHTS]` the sizes and plays that take the most."""
    work, (statistical, root) = d.work, _statistical(d)
    if statistical < _worst_case(d):
        for index in range(d.width):
            factor, slope = d.rss_factors[index] if index < len(d.rss_factors) else -1.0, work[SLOPES, index]
            work[WEIGHTS, index] = _sign(slope) if factor < 0 else factor**2 * slope / max(root, 1e-300)
        return
    for axis in range(1 + d.segments):
        work[_AXES, axis] = _sign(work[_AXES, axis]) if axis else 1.0
    for ball in range(len(d.balls)):
        radius = d.balls[ball, 2]
        for row in range(len(d.bonuses)):
            radius += d.bonuses[row, 2] * work[_AXES, int(d.bonuses[row, 1])] * (d.bonuses[row, 0] == ball)
        for axis in range(int(d.balls[ball, 0]), int(d.balls[ball, 1])):
            work[_AXES, axis] *= radius / work[_LENGTHS, ball] if work[_LENGTHS, ball] > _NONE else 0.0
    for index in range(d.width):
        work[WEIGHTS, index] = 0.0
    for row in range(len(d.terms)):
        work[WEIGHTS, int(d.terms[row, 1])] += d.terms[row, 2] * work[_AXES, int(d.terms[row, 0])]


@kernel
def _sign(value: float) -> float:
    return math.copysign(1.0, value) if abs(value) > _NONE else 0.0


@entry
def _extremes(domain: Domain, slopes: Array, weights: Array) -> None:
    for row in range(len(slopes)):
        for index in range(domain.width):
            domain.work[SLOPES, index] = slopes[row, index]
        weigh(domain)
        for index in range(domain.width):
            weights[row, index] = domain.work[WEIGHTS, index]


def extremes(domain: Domain, slopes: Array) -> Array:
    """The sizes and plays (..., count) that take the most at these slopes. Slopes that are left off the end are 0."""
    rows = np.zeros((math.prod(slopes.shape[:-1]), domain.width))
    rows[:, : slopes.shape[-1]] = slopes.reshape(len(rows), -1)
    _extremes(domain, rows, weights := np.zeros_like(rows))
    return weights.reshape(*slopes.shape[:-1], domain.width)


def shares(domain: Domain, slopes: Array) -> Array:
    """What each size and play then takes."""
    return np.asarray(extremes(domain, slopes)[..., : slopes.shape[-1]] * slopes)
