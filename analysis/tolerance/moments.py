"""Second-order system moments: the exact moments of a measure's quadratic approximation."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import cache
from itertools import permutations

import numpy as np

from trunnion.analysis.algebra.program import Array
from trunnion.analysis.tolerance.variables import Variable

Function = Callable[[Array], Array]
"""Maps sizes (variables, samples) to one value per sample: NaN where the sample cannot be assembled."""

MAX_CURVED, MAX_CURVED_IF_SLOW = 200, 6
"""With more variables than this, the cross terms are not computed."""


@dataclass(frozen=True)
class Moments:
    mean: float
    sigma: float
    skew: float
    kurtosis: float
    """It is 3 for a normal distribution."""
    shares: Array
    """Each variable's share of the variance; that of a cross term is split between its two."""


def system_moments(
    function: Function, variables: Sequence[Variable], *, linear: bool = False, most: int = MAX_CURVED
) -> Moments:
    """Find the moments of the quadratic through points one standard deviation from the means. That suits a kink."""
    value, gradient, hessian = _quadratic(function, variables, linear, most)
    sigmas = np.array([variable.sigma or 1.0 for variable in variables])
    cumulants = np.array([v.cumulants for v in variables]).reshape(-1, 9).T / sigmas ** np.arange(9)[:, None]
    shift, variance, third, fourth = (_cumulant(order, gradient, hessian, cumulants, linear) for order in (1, 2, 3, 4))
    own = np.diag(hessian)
    parts = gradient**2 + gradient * own * cumulants[3] + own**2 * cumulants[4] / 4 + (hessian**2).sum(axis=1) / 2
    if variance == 0:
        return Moments(value + shift, 0.0, math.nan, math.nan, parts)
    return Moments(value + shift, variance**0.5, third / variance**1.5, fourth / variance**2 + 3, parts / variance)


def _quadratic(
    function: Function, variables: Sequence[Variable], linear: bool, most: int
) -> tuple[float, Array, Array]:
    """Find the value, gradient and Hessian, per standard deviation, by central differences."""
    count = len(variables)
    centre, steps = np.array([v.mean for v in variables])[:, None], np.diag([v.sigma for v in variables])
    value, above, below = np.split(function(centre + np.hstack([0 * centre, steps, -steps])), [1, count + 1])
    hessian = np.zeros((count, count)) if linear else np.diag(above + below - 2 * value)
    if not linear and 1 < count <= most:
        i, j = np.triu_indices(count, 1)
        for a, b in ((1, 1), (1, -1), (-1, 1), (-1, -1)):
            hessian[i, j] += a * b * function(centre + a * steps[:, i] + b * steps[:, j]) / 4
        hessian[j, i] = hessian[i, j]
    return float(value[0]), (above - below) / 2, hessian


def _cumulant(order: int, gradient: Array, hessian: Array, cumulants: Array, linear: bool) -> float:
    """Find a cumulant of gradient·x + x·hessian·x / 2, for independent x of zero mean.

    It sums over the connected partitions of the factors' indices. Each group is one summed index, weighted by the
    variable's cumulant of the group's size (Leonov and Shiryaev, Theory of Probability and its Applications, 1959).
    """
    found = 0.0
    for curved in range(1 if linear else order + 1):
        for factors, ways in _diagrams(order - curved, curved).items():
            groups = Counter(index for factor in factors for index in factor)
            operands = [(gradient if len(factor) == 1 else hessian / 2, list(factor)) for factor in factors]
            operands += [(cumulants[size], [index]) for index, size in groups.items()]
            script = ",".join("".join("ijkl"[index] for index in indices) for _, indices in operands)
            product = np.einsum(f"{script}->", *(array for array, _ in operands), optimize=len(gradient) > 8)
            found += math.comb(order, curved) * ways * float(product)
    return found


@cache
def _diagrams(straight: int, curved: int) -> Counter[tuple[tuple[int, ...], ...]]:
    """Count the connected partitions of so many one-index and two-index factors, by their distinct forms."""
    found: Counter[tuple[tuple[int, ...], ...]] = Counter()
    for labels in _groupings(straight + 2 * curved):
        factors = [labels[k : k + 1] for k in range(straight)] + [
            labels[k : k + 2] for k in range(straight, len(labels), 2)
        ]
        groups = set(labels)
        if min(map(labels.count, groups)) < 2:
            continue
        reached = {0}
        for _ in groups:
            reached = reached.union(*(factor for factor in factors if reached.intersection(factor)))
        if reached == groups:
            renamings = permutations(range(len(groups)))
            found[min(tuple(sorted(tuple(sorted(new[k] for k in f)) for f in factors)) for new in renamings)] += 1
    return found


def _groupings(count: int) -> Iterator[tuple[int, ...]]:
    """Generate every partition of `count` places as a restricted growth string, which gives each place's group."""
    if count == 1:
        yield (0,)
        return
    for labels in _groupings(count - 1):
        yield from ((*labels, group) for group in range(max(labels) + 2))
