"""All the sizes and plays that a drawing allows together, as the `Domain` of a search for the worst gap.

Each round zone and each loose pin keeps a vector within a ball. The sizes follow from those vectors by a left inverse,
so the image of all the balls holds every machine. It holds no other if there are no more vectors than they need. Else
the inverse can be weighted so that the bound is met in any one direction: see `Domains.tight`.
"""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property
from itertools import product

import numpy as np

from trunnion.analysis.algebra.expression import Expr, Symbol, parameter
from trunnion.analysis.algebra.program import Array, Program, evaluate
from trunnion.analysis.tolerance.variables import Variable
from trunnion.geom.collision.bvh.support import Domain, domain_of, extremes
from trunnion.model.solution import Solution
from trunnion.model.variation import spread_of

_PASSES, _LEAST_WEIGHT = 60, 1e-7
_ALL_CORNERS = 10


class Domains:
    """`plays` gives each play's size as a formula, or None if it is the same at all sizes."""

    def __init__(self, solution: Solution, variables: Sequence[Variable], plays: Sequence[Expr | None]) -> None:
        self._parameters, self._rss_factors = solution.model.parameters, spread_of(solution, list(variables))
        self._variables = {parameter(each.name).payload: each for each in variables}
        regions = [each for each in solution.model.topology.regions if not self._variables.keys().isdisjoint(each.own)]
        confined = {leaf for region in regions for leaf in region.own}
        self._free = [leaf for leaf in self._variables if leaf not in confined]
        cones, count = [cone for region in regions for cone in region.cones], len(variables) + len(plays)
        unit, leaves = np.eye(count), list(self._variables)
        blocks = [unit[[leaves.index(leaf)]] for leaf in self._free]
        offsets, radii = [np.zeros(1)] * len(blocks), []
        for vector, radius in cones:
            middle, slopes = self._linear(vector, leaves)
            scale = max(np.abs(slopes).max(), 1e-300)
            blocks, offsets = [*blocks, slopes @ unit[: len(leaves)] / scale], [*offsets, middle / scale]
            radii.append(self._ceiling(radius) / scale)
        for row, size in zip(unit[len(leaves) :], plays, strict=True):
            ceiling = self._ceiling(size) if size else np.eye(1 + len(self._free))[0]
            blocks, offsets = [*blocks, row[None]], [*offsets, np.zeros(1)]
            radii.append(ceiling / max(np.abs(ceiling).sum(), 1e-300))
        self._widths, self._radii = [len(each) for each in blocks], np.reshape(radii, (-1, 1 + len(self._free)))
        self._matrix, self._offset = np.vstack([unit[:0], *blocks]), np.concatenate([[], *offsets])

    def _linear(self, formulas: Sequence[Expr], leaves: Sequence[Symbol]) -> tuple[Array, Array]:
        """Their values in the middle of the bands, and their changes (formulas, leaves) for each half band."""
        steps = np.vstack([np.zeros(len(leaves)), np.eye(len(leaves)), -np.eye(len(leaves))])
        found = Program(formulas).stacked(self._at(leaves, steps), (len(steps),))
        return found[0], (found[1 : 1 + len(leaves)] - found[1 + len(leaves) :]).T / 2

    def _at(self, leaves: Sequence[Symbol], places: Array) -> dict[Symbol, float | Array]:
        """The sizes with these at places (machines, leaves) in their bands, and the rest in the middle of theirs."""
        found: dict[Symbol, float | Array] = {s: sum(self._parameters.limits(s)) / 2 for s in self._parameters.sizes}
        for leaf, place in zip(leaves, places.T, strict=True):
            found[leaf] += place * np.ptp(self._parameters.limits(leaf)) / 2
        return found

    def _ceiling(self, radius: Expr) -> Array:
        """A constant, and a slope for each free size, whose sum the radius never exceeds."""
        slopes, leaves = self._linear([radius], self._free)[1][0], sorted(radius.symbols, key=str)
        places = np.random.default_rng(0).choice([-1.0, 0.0, 1.0], (2**_ALL_CORNERS, len(leaves)))
        if len(leaves) <= _ALL_CORNERS:
            places = np.vstack(
                [places, np.reshape(list(product((-1.0, 1.0), repeat=len(leaves))), (2 ** len(leaves), -1))]
            )
        own = [slopes[self._free.index(leaf)] if leaf in self._free else 0.0 for leaf in leaves]
        constant = np.max(evaluate(radius, self._at(leaves, places)) - places @ own)
        if len(leaves) > _ALL_CORNERS:
            return np.append(self._parameters.extremes(radius)[1], 0 * slopes)
        return np.append(constant, slopes)

    @property
    def are_exact(self) -> bool:
        return self._matrix.shape[0] == self._matrix.shape[1]

    @cached_property
    def even(self) -> Domain:
        """The domain that favours no direction."""
        return self._domain(self._inverse(np.ones(len(self._widths))))

    def tight(self, slopes: Array) -> Domain:
        """The domain whose support at these slopes is the true one, by iteratively reweighted least squares."""
        free, starts = len(self._free), np.cumsum([0, *self._widths[:-1]])
        inverse = self._inverse(np.ones(len(self._widths)))
        for _ in range(_PASSES):
            places = self._matrix[:free] @ extremes(self._domain(inverse, rated=False), slopes)
            radii = np.append(np.ones(free), np.maximum(self._radii @ np.append(1, places.clip(-1, 1)), 1e-6))
            pulls = np.sqrt(np.add.reduceat((slopes @ inverse) ** 2, starts)) / radii
            inverse = self._inverse(np.maximum(pulls / max(pulls.max(), 1e-300), _LEAST_WEIGHT))
        return self._domain(inverse)

    def _inverse(self, weights: Array) -> Array:
        roots = np.sqrt(np.repeat(weights, self._widths))
        found = np.linalg.pinv(roots[:, None] * self._matrix) * roots
        return np.where(np.abs(found) > 1e-9, found, 0.0)

    def _domain(self, inverse: Array, *, rated: bool = True) -> Domain:
        image, widths = np.vstack([-inverse @ self._offset, inverse.T]), self._widths[len(self._free) :]
        factors = self._rss_factors if rated else -np.ones_like(self._rss_factors)
        return domain_of(factors, image, widths, self._radii[:, 0], self._radii[:, 1:])
