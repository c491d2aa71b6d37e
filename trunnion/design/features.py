"""`[bodies.NAME.features]`: what a drawing says of the hole, the shaft or the face at a point."""

from __future__ import annotations

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from trunnion.analysis.errors import InputError
from trunnion.design.entry import Direction, Entry, Names, Quantity

_RIVALS = (
    ("hole", "shaft"),
    ("position", "runout"),
    ("perpendicularity", "parallelism"),
    *((of_axis, of_face) for of_axis in ("hole", "shaft", "position", "runout") for of_face in ("flatness", "profile")),
)


class Feature(Entry):
    """Each zone is written as in a control frame, such as `Ø0.1 MMC`."""

    hole: Quantity | None = None
    shaft: Quantity | None = None
    length: Quantity | None = None
    """Of its axis, or across its face, if that is not its joint's."""
    axis: Direction | None = None
    """Its axis, or its face's normal, if that is not its joint's."""
    datums: Annotated[Names, Field(max_length=3)] = ()
    """Points of the same body, in order of precedence, each with any modifier."""
    position: Quantity | None = None
    runout: Quantity | None = None
    perpendicularity: Quantity | None = None
    parallelism: Quantity | None = None
    profile: Quantity | None = None
    flatness: Quantity | None = None
    distribution: Literal["normal", "uniform"] = "normal"
    cpk: Annotated[float, Field(strict=True, ge=0.01, le=100)] | None = None

    @property
    def is_face(self) -> bool:
        return self.profile is not None or self.flatness is not None

    @property
    def size_key(self) -> Literal["hole", "shaft"] | None:
        return "hole" if self.hole is not None else None if self.shaft is None else "shaft"

    @property
    def location_key(self) -> str | None:
        """The key of the zone that says where it lies."""
        return self._first_of("position", "runout", "profile")

    @property
    def direction_key(self) -> str | None:
        return self._first_of("perpendicularity", "parallelism")

    def _first_of(self, *keys: str) -> str | None:
        return next((key for key in keys if getattr(self, key) is not None), None)

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        for first, second in _RIVALS:
            if getattr(self, first) is not None and getattr(self, second) is not None:
                raise InputError(f"a feature has `{first}` or this, but not both", "Keep one of them.", key=second)
        if self.datums and not (self.location_key or self.direction_key):
            raise InputError("no zone here is measured from datums", "Add one, such as `position`.", key="datums")
        if self.cpk is not None and self.distribution == "uniform":
            raise InputError("only a normal distribution takes a Cpk", "Leave it out.", key="cpk")
        return self
