"""A whole design: what a design file holds, and what `trunnion.run` takes."""

from __future__ import annotations

from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal, NamedTuple, Self

from pydantic import (
    Field,
    PlainValidator,
    PrivateAttr,
    TypeAdapter,
    ValidationError,
    create_model,
    field_validator,
    model_validator,
)

from trunnion.analysis.errors import InputError, located
from trunnion.design.analyses import Curve, Interference, LostMotion, Measure, Motion, Simulation, Tolerance
from trunnion.design.bounds import MAX_PARTS, MAX_POINTS, require_bounded, require_count, require_counts
from trunnion.design.cad import Cad
from trunnion.design.contacts import ContactPair
from trunnion.design.entry import Coordinates, Count, Entry, FilePath, Names, Pair, Quantity, as_data, short_or
from trunnion.design.gears import Gears
from trunnion.design.machines import machines
from trunnion.design.mechanism import Body, Coupling, Drive, Joint, Load, Stop
from trunnion.design.studies import Changes, Study

FORMAT = 1


class Parameter(Entry):
    """The long form of a parameter. `unit = ""` makes it a plain number."""

    size: Quantity
    unit: str | None = None
    distribution: Literal["normal", "uniform", "triangular", "truncated"] = "normal"
    cpk: Annotated[float, Field(strict=True)] | None = None
    samples: FilePath | None = None
    """A CSV file of measured sizes to draw from, relative to the design file."""
    column: str | None = None
    """The heading of their column, where several columns hold numbers."""
    encoding: str | None = None
    """The text encoding of that file."""

    @model_validator(mode="after")
    def _one_distribution(self) -> Self:
        if self.samples is None and self.column is not None:
            raise InputError("there are no samples to take it from", "Add `samples`, or remove it.", key="column")
        if self.samples is not None and (self.cpk is not None or "distribution" in self.model_fields_set):
            key = "distribution" if self.cpk is None else "cpk"
            raise InputError("the measured samples already give the distribution", "Keep one of them.", key=key)
        return self


def _loop(value: object) -> object:
    if isinstance(value, str):
        return value
    try:
        return TypeAdapter(Annotated[tuple[Pair, ...], Field(min_length=2)]).validate_python(value)
    except ValidationError:
        remedy = 'Write "b = c * sin(phi)", or [["a", "90 deg"], ["b", "phi"], ...].'
        raise InputError("a loop is an equation, or a list of [length, direction] vectors", remedy) from None


class Origin(NamedTuple):
    """The file that a design came from, and what a refusal calls it. The defaults are for one made in Python."""

    file: Path = Path("design.toml")
    label: str = ""


class _GeneralDesign(Entry):
    """A mechanism and the analyses to run on it. The fields are the design file's top-level keys."""

    format: Count = FORMAT
    title: str = ""
    notes: Names = ()
    """The author's own assumptions, which the results repeat."""
    sizes: Literal["nominal", "middle"] = "nominal"
    gravity: Coordinates = (0, 0)
    temperature: Quantity | None = None
    parameters: dict[str, Annotated[float | str | Parameter, short_or(Parameter)]] = {}
    curves: dict[str, Curve] = {}
    cad: Cad | None = None
    bodies: dict[str, Body] = {}
    sketch: dict[str, Coordinates] = {}
    joints: dict[str, Joint] = {}
    couplings: dict[str, Coupling] = {}
    gears: dict[str, Gears] = {}
    contacts: dict[str, ContactPair] = {}
    drives: dict[str, Drive] = {}
    loads: dict[str, Load] = {}
    stops: dict[str, Stop] = {}
    unknowns: dict[str, Quantity] = {}
    loops: dict[str, Annotated[str | tuple[Pair, ...], PlainValidator(_loop)]] = {}
    measures: dict[str, Annotated[float | str | Measure, short_or(Measure)]] = {}
    motion: Motion | None = None
    interference: Interference | None = None
    tolerance: Tolerance | None = None
    simulation: Simulation | None = None
    lost_motion: LostMotion | None = None
    cases: dict[str, Changes] = {}
    studies: dict[str, Study] = {}

    _origin: Origin = PrivateAttr(Origin())

    @model_validator(mode="before")
    @classmethod
    def _bounded(cls, data: Any) -> Any:
        if isinstance(data, dict):
            require_counts(data)
            require_bounded(data)
        return data

    @field_validator("bodies")
    @classmethod
    def _bounded_bodies(cls, bodies: dict[str, Body]) -> dict[str, Body]:
        require_count(sum(len(body.points) for body in bodies.values()), MAX_POINTS, "points", "")
        require_count(sum(len(body.parts) for body in bodies.values()), MAX_PARTS, "parts", "")
        return bodies

    @field_validator("format")
    @classmethod
    def _known_format(cls, value: int) -> int:
        if value != FORMAT:
            raise InputError(f"this version of Trunnion reads format {FORMAT}, not {value}", "Upgrade Trunnion.")
        return value

    @field_validator("sketch", mode="before")
    @classmethod
    def _dotted_points(cls, value: Any) -> Any:
        """TOML reads `crank.A = [1, 2]` as a table inside a table."""
        if not isinstance(value, Mapping):
            return value
        nested = {f"{a}.{b}": xy for a, inner in value.items() if isinstance(inner, Mapping) for b, xy in inner.items()}
        return {name: xy for name, xy in value.items() if not isinstance(xy, Mapping)} | nested

    def set(self, changes: Mapping[str, Any] | None = None, /, **parameters: Any) -> Self:
        """A copy with parameters, or dotted keys such as `motion.steps`, replaced.

        A bare size keeps the tolerance band, or the ISO class, of the one that it replaces; `95 ±0` drops it. A plain
        number takes the unit of the value that it replaces, and those in the cases and studies keep the unit that
        they had.
        """
        from trunnion.design.overrides import overridden
        from trunnion.design.stored_changes import keep_units

        written = as_data(self)
        with located(file=self._origin.label):
            changed = type(self)(**overridden(written, {**(changes or {}), **parameters}))
            if (changed.cases or changed.studies) and keep_units(written, data := as_data(changed)):
                changed = type(self)(**data)
        changed._origin = self._origin
        return changed


if TYPE_CHECKING:
    Design = _GeneralDesign
else:
    _tables = {machine.name: (machine.table | None, None) for machine in machines()}
    Design = create_model("Design", __base__=_GeneralDesign, __doc__=_GeneralDesign.__doc__, **_tables)


def origin_of(design: Design) -> Origin:
    return design._origin


def with_origin(design: Design, origin: Origin) -> Design:
    """A copy that takes its name, and the folder to which its paths are relative, from this origin."""
    copy = design.model_copy()
    copy._origin = origin
    return copy


def require_design(design: object, function: str) -> None:
    """Refuse a path, or anything else, in place of a design."""
    if not isinstance(design, Design):
        cause = f"{function} takes a Design, not a {type(design).__name__}"
        raise InputError(cause, f"Use trunnion.{function}(trunnion.load(...)).")
