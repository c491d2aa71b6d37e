"""A chain as the tolerance engine takes it."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from math import isfinite

from trunnion.analysis.algebra.expression import Expr, call, parameter, total
from trunnion.analysis.tolerance.response import Response
from trunnion.analysis.tolerance.study import Subject
from trunnion.analysis.tolerance.variables import Variable
from trunnion.analysis.tolerance.variants import Variants
from trunnion.analysis.tolerance.worst_case import WorstCase, worst_case
from trunnion.tables.stackup.dimensions import ChainDimension


@dataclass(frozen=True, kw_only=True)
class _ChainSubject(Subject):
    """A sum of sizes, and of places in zones times widths that follow those sizes."""

    rising: Mapping[str, bool]
    """For each such place, whether the result rises with it."""

    def worst_case(self) -> WorstCase:
        """Find the extremes exactly, with no search.

        No width is negative, so each feature is worst at one edge of its zone, whatever the sizes. With the features
        held there, the result is linear in the sizes within their limits.
        """
        if not self.rising:
            return super().worst_case()

        def at_edge(variable: Variable, greatest: bool) -> Variable:
            if variable.name not in self.rising:
                return variable
            edge = variable.high if self.rising[variable.name] == greatest else variable.low
            return replace(variable, low=edge, high=edge)

        least, most = (
            worst_case(self.response, [at_edge(variable, greatest) for variable in self.variables], linear=True)
            for greatest in (False, True)
        )
        rounding = 1e-14 * abs(self.response.derivatives(least.low_at)[0, :, 0] * least.low_at).sum()
        low, high = (0.0 if abs(value) < rounding else value for value in (least.low, most.high))  # line to line
        return WorstCase(low, high, least.low_at, most.high_at)


def chain_subject(links: Sequence[ChainDimension], low: float, high: float) -> Subject:
    """Sum the links, in SI units. The variable of a zone that follows sizes is the place in it, from -1 to 1."""
    symbols = {link.key: parameter(link.variable.name) for link in links}
    variables = {link.variable.name: _variable(link) for link in links}
    sizes = {parameter(name).payload: size.nominal for name, size in variables.items()}
    response = Response(total(link.factor * _term(link, symbols) for link in links), Variants(), sizes)
    used = [variables[str(leaf.name)] for leaf in response.parameters]
    rising = {link.variable.name: link.factor > 0 for link in links if link.growth}
    return _ChainSubject(response=response, variables=used, low=low, high=high, rising=rising)


def _variable(link: ChainDimension) -> Variable:
    size, scale = link.variable, link.unit.scale
    if link.growth is None:
        return replace(size, nominal=size.nominal * scale, low=size.low * scale, high=size.high * scale)
    off_centre = round((size.middle - size.nominal) / size.half_width, 9)
    return replace(size, nominal=0.0, low=off_centre - 1, high=off_centre + 1)


def _term(link: ChainDimension, symbols: Mapping[tuple[int, int], Expr]) -> Expr:
    own, growth = parameter(link.variable.name), link.growth
    if growth is None:
        return own
    gain = call("max", growth.offset + total(weight * symbols[key] for key, weight in growth.weights), 0.0)
    if isfinite(growth.cap):  # a sample beyond its limits of size earns no more than one at them
        gain = call("min", gain, growth.cap)
    return link.variable.nominal * link.unit.scale + own * (growth.stated + gain) / 2
