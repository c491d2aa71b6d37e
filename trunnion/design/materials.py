"""A `material` entry: a name from the table, or a table of its own."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Annotated

from pydantic import PlainValidator

from trunnion.analysis.errors import InputError
from trunnion.design.entry import Entry, Quantity


class Material(Entry):
    """A material that is not in the table."""

    density: Quantity
    modulus: Quantity | None = None
    poisson: Quantity | None = None
    expansion: Quantity | None = None
    name: str = "custom"


def _material(value: object) -> str | Material:
    if isinstance(value, Mapping):
        return Material(**value)
    if not isinstance(value, str | Material):
        raise InputError("must be a name or a table", 'Write it like "steel", or { density = "7850 kg/m^3" }.')
    return value


AnyMaterial = Annotated[str | Material, PlainValidator(_material)]
