"""Variants drawn from a design's tolerances."""

from __future__ import annotations

import zlib
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from trunnion.analysis.errors import InputError, TrunnionError
from trunnion.analysis.notation.units import parse_unit
from trunnion.analysis.tolerance.regions import Confinement
from trunnion.model.model import Model
from trunnion.model.solution import Solution
from trunnion.model.variation import place_in_regions, variables
from trunnion.results.findings import Figure
from trunnion.studies.grid import rows_of
from trunnion.studies.variants import SAMPLED_SIZES

Draw = dict[str, Figure]
"""A size for each toleranced parameter, in the unit in which it is written."""


def draw_sizes(solution: Solution, grid: Mapping[str, Sequence[Any]], count: int, seed: int) -> list[Draw]:
    """`count` draws for each row of the grid in turn, from the tolerances and fits that the design has in that row."""
    draws = []
    for row in rows_of(grid):
        try:
            draws += _draws(Solution(Model(solution.design.set(row))) if row else solution, count, seed)
        except TrunnionError:  # its variants fail in the same way, and say why
            draws += [{}] * count
    if not any(draws):
        raise InputError("no parameter has a tolerance to sample", 'Write one as "40 ±0.05".', key="samples")
    return draws


def _draws(solution: Solution, count: int, seed: int) -> list[Draw]:
    """Sample by inverse transform. Each parameter has its own stream, so adding samples or parameters changes none."""
    model, columns = solution.model, {}
    for name, variable in variables(model).items():
        if variable.half_width:
            columns[name] = variable.quantile(np.random.default_rng([seed, zlib.crc32(name.encode())]).random(count))
    draws = ({name: float(column[row]) for name, column in columns.items()} for row in range(count))
    units = {name: given.unit for name, given in model.parameters.toleranced.items()}
    return [
        {name: Figure(float(f"{size / units[name].scale:.12g}"), units[name].text) for name, size in draw.items()}
        for draw in (place_in_regions(model, each, Confinement.drawn) for each in draws)
    ]


def as_changes(draw: Draw) -> dict[str, Any]:
    sizes = {name: (size.value or 0.0) * parse_unit(size.unit).scale for name, size in draw.items()}
    return {SAMPLED_SIZES: sizes} if sizes else {}
