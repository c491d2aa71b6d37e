"""The analyses of one measure's variation: worst case, first order, system moments and Monte Carlo."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Literal

import numpy as np

from trunnion.analysis.algebra.program import Array, expecting
from trunnion.analysis.tolerance.measured import interval_from_parts
from trunnion.analysis.tolerance.moments import MAX_CURVED, MAX_CURVED_IF_SLOW, Moments, system_moments
from trunnion.analysis.tolerance.response import Response
from trunnion.analysis.tolerance.sampling import CHUNK, DRAW_COST, MonteCarlo, Sampler, monte_carlo
from trunnion.analysis.tolerance.variables import Variable
from trunnion.analysis.tolerance.worst_case import WorstCase, rough_worst_case, worst_case

About = Literal["middle", "nominal"]


@dataclass(frozen=True, kw_only=True)
class Subject:
    """A measure, the variables in the order of its parameters, and its limits. SI units."""

    response: Response
    variables: Sequence[Variable]
    low: float = -math.inf
    high: float = math.inf
    known: Sequence[Mapping[str, float]] = ()
    """Sizes that another search has found to be bad."""

    @property
    def limited(self) -> bool:
        return math.isfinite(self.low) or math.isfinite(self.high)

    def sizes(self, which: str) -> Array:
        """Collect one attribute of each variable, such as `middle` or `sigma`."""
        return np.array([getattr(variable, which) for variable in self.variables], dtype=float)

    def scales(self, centre: Array) -> Array:
        """Give each variable's scale for finite differences: its half width, or a little of its size if it has none."""
        return np.where((widths := self.sizes("half_width")) > 0, widths, 1e-3 * np.abs(centre) + 1e-9)

    def at(self, which: str) -> float:
        return float(self.response(self.sizes(which)[:, None])[0])

    def worst_case(self) -> WorstCase:
        return self._worst_case

    @cached_property
    def _worst_case(self) -> WorstCase:
        if self.response.slow and self.variables:
            starts = self.at_each(self.known)[0].T if self.known else np.empty((0, len(self.variables)))
            return rough_worst_case(self.response, self.variables, self.response.regions, starts)
        searched = self.variables and not self.response.linear
        hints = self.response.hints(self.sizes("middle")) if searched else None
        regions = self.response.regions
        found = worst_case(self.response, self.variables, hints=hints, linear=self.response.linear, regions=regions)
        for divisor in self.response.divisors if searched and found.fails_at is None else ():
            rows = [self.response.parameters.index(leaf) for leaf in divisor.parameters]
            own = [self.variables[row] for row in rows]
            reach = worst_case(divisor, own, linear=divisor.linear, regions=divisor.regions)
            if min(reach.high, -reach.low) >= -1e-9 * max(reach.high, -reach.low) and rows:
                share, sizes = reach.high / ((reach.high - reach.low) or 1.0), self.sizes("middle")
                sizes[rows] = reach.high_at + min(max(share, 0.0), 1.0) * (reach.low_at - reach.high_at)
                return replace(found, fails_at=sizes)
        return found

    def at_each(self, sets: Sequence[Mapping[str, float]]) -> tuple[Array, Array]:
        """Return these sets of sizes as (variables, sets), and the value at each. A size left out is at its middle."""
        sizes = np.array([[each.get(v.name, v.middle) for each in sets] for v in self.variables]).reshape(-1, len(sets))
        sizes = self.response.regions.confined(sizes)
        return sizes, self.response(sizes)

    def worst_among(self, sets: Sequence[Mapping[str, float]]) -> WorstCase:
        sizes, values = self.at_each(sets)
        low, high, failed = np.argmin(values), np.argmax(values), ~np.isfinite(values)
        fails_at = sizes[:, failed.argmax()] if failed.any() else None
        return WorstCase(float(values[low]), float(values[high]), sizes[:, low], sizes[:, high], fails_at)

    def cost(self, samples: int) -> int:
        """Count the cost of drawing and evaluating so many samples, in additions."""
        return samples * (self.response.cost + DRAW_COST * len(self.variables))

    @property
    def chunk(self) -> int:
        return min(CHUNK, 2 ** math.ceil(math.log2(self.response.batch)))

    def monte_carlo(
        self, samples: int, seed: int, sampler: Sampler, advance: Callable[[], None] = lambda: None
    ) -> MonteCarlo:
        def sample(variables: Sequence[Variable], advance: Callable[[], None] = lambda: None) -> MonteCarlo:
            with expecting(self.cost(samples)):
                return monte_carlo(
                    lambda sizes: self.response(self.response.regions.drawn(sizes)),
                    variables,
                    samples=samples,
                    seed=seed,
                    sampler=sampler,
                    low=self.low,
                    high=self.high,
                    chunk=self.chunk,
                    threaded=self.response.threaded,
                    advance=advance,
                )

        found = sample(self.variables, advance)
        if not self.limited or all(variable.measured is None for variable in self.variables):
            return found
        shares, gradient = self.moments().shares.tolist(), first_order(self).sensitivities.tolist()
        return replace(found, wider=interval_from_parts(found, self.variables, shares, gradient, sample))

    @property
    def most_curved(self) -> int:
        return MAX_CURVED_IF_SLOW if self.response.slow else MAX_CURVED

    def moments(self) -> Moments:
        return system_moments(self.response, self.variables, linear=self.response.linear, most=self.most_curved)


@dataclass(frozen=True)
class FirstOrder:
    """The measure as a weighted sum of its variables."""

    mean: float
    sigma: float
    sensitivities: Array
    shares: Array
    """Each variable's share of the variance; all are zero if there is none."""
    rss: float
    """The root sum square of the half bands' effects."""
    kinked: list[str]
    """The variables for which the derivative differs on the two sides, and the mean of both was taken."""


def first_order(subject: Subject, about: About = "middle") -> FirstOrder:
    centre, value = subject.sizes(about), subject.at(about)
    gradient, kinked = _gradient(subject, centre) if subject.variables else (np.empty(0), np.empty(0))
    gradient = gradient + 0 * value
    parts = (gradient * subject.sizes("sigma")) ** 2
    return FirstOrder(
        mean=value + float(gradient @ (subject.sizes("mean") - centre)),
        sigma=math.sqrt(parts.sum()) + 0 * value,
        sensitivities=gradient,
        shares=parts / (parts.sum() or 1.0),
        rss=float(np.linalg.norm(gradient * subject.sizes("half_width"))) + 0 * value,
        kinked=[variable.name for variable, kink in zip(subject.variables, kinked, strict=True) if kink],
    )


def _gradient(subject: Subject, centre: Array) -> tuple[Array, Array]:
    """Find the exact gradient, or central differences where they disagree with it; and which variables are on a kink.

    They disagree where rounding hides a kink, where two peaks tie, and where a root or a distance is zero.
    """
    rising, falling = subject.response.derivatives(centre)[..., 0]
    if subject.response.linear:
        return rising, np.zeros(len(centre), dtype=bool)
    steps = 1e-3 * subject.scales(centre)
    moves = np.hstack([0 * steps[:, None], np.diag(steps), -np.diag(steps)])
    value, above, below = np.split(subject.response(centre[:, None] + moves), [1, len(centre) + 1])
    up, down, exact = above - value, value - below, (rising + falling) / 2
    scale = np.abs([up, down]).max() + 1e-9 * abs(value[0])
    kinked = np.abs(up - down) > 0.05 * scale
    doubtful = np.isfinite(up + down) & ~(np.abs(exact * steps - (up + down) / 2) <= 1e-3 * scale)
    return np.where(doubtful, (up + down) / (2 * steps), exact), kinked
