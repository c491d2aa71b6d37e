"""The `[simulation]` table."""

from __future__ import annotations

from typing import Annotated

from pydantic import Field, PlainValidator, TypeAdapter

from trunnion.design.bounds import MAX_STEPS
from trunnion.design.entry import Count, Entry, Quantity


def _until(value: object) -> object:
    if isinstance(value, str):
        return value
    if not isinstance(value, dict):
        raise ValueError('must be a condition such as "angle(panel) >= 90 deg"')
    return TypeAdapter(dict[str, Quantity]).validate_python(value)


class Simulation(Entry):
    """Forward dynamics with clearances, tabulated in `steps` + 1 rows."""

    duration: Quantity
    steps: Annotated[Count, Field(ge=1, le=MAX_STEPS)] = 100
    start: dict[str, Quantity] = {}
    start_rates: dict[str, Quantity] = {}
    until: Annotated[str | dict[str, float | str], PlainValidator(_until)] | None = None
    """A condition, or formulas and the values at which the first to get there ends the run."""
    accuracy: Annotated[float, Field(ge=1e-13, le=1e-4)] = 1e-8
