"""Variants drawn from a design's tolerances."""

from __future__ import annotations

import zlib
from collections.abc import Collection
from typing import Any

import numpy as np

from trunnion.analysis.errors import InputError
from trunnion.findings import Column
from trunnion.model.model import Model
from trunnion.model.variation import variables


def draw_sizes(model: Model, count: int, seed: int, held: Collection[str | None]) -> dict[str, Column]:
    """`count` sizes of each toleranced parameter that is not `held`, in the unit in which it is written.

    Each has a stream of its own, so more samples, or another parameter, leave the earlier draws as they were.
    """
    columns = {}
    for name, variable in variables(model).items():
        if name not in held:
            unit = model.parameters.toleranced[name].unit
            stream = np.random.default_rng([seed, zlib.crc32(name.encode())])
            sizes = variable.quantile(stream.random(count)) / unit.scale
            columns[name] = Column(unit.text, [float(f"{size:.12g}") for size in sizes])
    if not columns:
        raise InputError("no parameter has a tolerance to sample", 'Write one as "40 ±0.05".', key="samples")
    return columns


def as_changes(columns: dict[str, Column], index: int) -> dict[str, Any]:
    """One sample, as whole entries of `[parameters]`."""
    return {name: {"size": column.values[index], "unit": column.unit} for name, column in columns.items()}
