"""Variants drawn from a design's tolerances."""

from __future__ import annotations

import zlib
from collections.abc import Collection, Mapping, Sequence
from typing import Any

import numpy as np

from trunnion.analysis.errors import InputError, TrunnionError
from trunnion.findings import Column, Figure
from trunnion.model.model import Model
from trunnion.model.variation import variables
from trunnion.sweeps.grid import is_exact, parameter_of, rows_of
from trunnion.sweeps.table import figure_columns
from trunnion.sweeps.variants import Outcome

Draw = dict[str, Figure]
"""A size for each toleranced parameter, in the unit in which it is written."""


def draw_sizes(model: Model, grid: Mapping[str, Sequence[Any]], count: int, seed: int) -> list[Draw]:
    """`count` draws for each row of the grid in turn, from the tolerances that the design has in that row."""
    design, rows = model.design, rows_of(grid)
    keys = [key for key in grid if key in design.parameters or key.partition(".")[0] == "parameters"]
    if all(parameter_of(design, key) and all(map(is_exact, grid[key])) for key in keys):
        draws = _draws(model, count, seed, [parameter_of(design, key) for key in keys]) * len(rows)
    else:
        draws = []
        for row in rows:
            try:
                draws += _draws(Model(design.set(row)), count, seed, ())
            except TrunnionError:  # its variants fail in the same way, and say why
                draws += [{}] * count
    if not any(draws):
        raise InputError("no parameter has a tolerance to sample", 'Write one as "40 ±0.05".', key="samples")
    return draws


def _draws(model: Model, count: int, seed: int, held: Collection[str | None]) -> list[Draw]:
    """Each parameter has a stream of its own, so more samples, or another parameter, leave earlier draws alone."""
    draws: list[Draw] = [{} for _ in range(count)]
    for name, variable in variables(model).items():
        if name not in held:
            unit = model.parameters.toleranced[name].unit
            stream = np.random.default_rng([seed, zlib.crc32(name.encode())])
            for draw, size in zip(draws, variable.quantile(stream.random(count)) / unit.scale, strict=True):
                draw[name] = Figure(float(f"{size:.12g}"), unit.text)
    return draws


def as_changes(draw: Draw) -> dict[str, Any]:
    """As whole entries of `[parameters]`."""
    return {name: {"size": size.value, "unit": size.unit} for name, size in draw.items()}


def as_columns(draws: Sequence[Draw]) -> dict[str, Column]:
    return figure_columns([Outcome(figures=draw) for draw in draws])
