"""`[cad]`: one STEP assembly with the mechanism's frame in it, and points taken from its holes."""

from __future__ import annotations

from typing import Annotated

from pydantic import PlainValidator, TypeAdapter, ValidationError

from trunnion.analysis.errors import InputError
from trunnion.design.entry import Coordinates, Entry, FilePath, Pair, Quantity, short_or
from trunnion.geom.solids.plane import AXES

_TRIPLE: TypeAdapter[tuple[Quantity, Quantity, Quantity]] = TypeAdapter(tuple[Quantity, Quantity, Quantity])


def _triple(value: object) -> object:
    try:
        return _TRIPLE.validate_python(value)
    except ValidationError:
        raise InputError("must be three coordinates in the file", "Write [0, 0, 1], for example.") from None


def _direction(value: object) -> object:
    return _triple(AXES.get(value.lower(), value) if isinstance(value, str) else value)


def _names(value: object) -> tuple[str, ...]:
    names = (value,) if isinstance(value, str) else value
    if not isinstance(names, list | tuple) or not names or not all(isinstance(name, str) and name for name in names):
        raise InputError("must be the names of one or more components", 'Write ["arm", "bush"], for example.')
    return tuple(names)


Components = Annotated[tuple[str, ...], PlainValidator(_names)]
Direction = Annotated[tuple[Quantity, Quantity, Quantity], PlainValidator(_direction)]
Origin = Annotated[tuple[Quantity, Quantity, Quantity], PlainValidator(_triple)]


class Frame(Entry):
    """An origin and axes in the coordinates of a drawn part."""

    origin: Origin = (0, 0, 0)
    x: Direction | None = None
    z: Direction = (0, 0, 1)


class Cad(Entry):
    """A STEP assembly, and the origin and axes of the mechanism in the file's own coordinates."""

    file: FilePath
    origin: Origin = (0, 0, 0)
    x: Direction = (1, 0, 0)
    z: Direction | None = None
    """The direction of the pins of a planar mechanism. If absent it is the file's z."""
    encoding: str | None = None
    """Of the names in the file."""
    tolerances: bool | None = None
    """Whether points from holes take the sizes and tolerances that the file states. If absent, a warning asks."""


class Hole(Entry):
    """A point on the one axis on which each of the named components has a hole or a pin."""

    hole: Components
    diameter: Quantity | None = None
    near: Pair | tuple[Quantity, Quantity, Quantity] | None = None


Point = Annotated[Coordinates | Hole, short_or(Hole, Coordinates)]
