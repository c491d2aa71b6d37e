"""One row of a sheet as a dimension: its limits, its unit and the way in which it counts."""

from __future__ import annotations

import math
import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace

from trunnion.analysis.errors import InputError, located, suggestion
from trunnion.analysis.notation.drawing import Size, read_size
from trunnion.analysis.notation.units import Unit
from trunnion.analysis.tolerance.variables import Distribution, Variable
from trunnion.tables.grid import Cell, Grid
from trunnion.tables.headings import split_heading, unit_named
from trunnion.tables.numerals import LARGEST, Number, NumberParser, parse_number
from trunnion.tables.stackup import vocabulary
from trunnion.tables.stackup.callouts import Annotations, Callouts
from trunnion.tables.stackup.header import SIZES, Heading
from trunnion.tables.stackup.options import SheetOptions

_SYMMETRIC = re.compile(r"(±|\+\s*/?\s*-)\s*")
_NEGATIVE = re.compile(r"[-(][\s0.,]*+[1-9]|[0.,]*+[1-9][0-9.,]*+-$")
_CLASS = re.compile(r"[A-Za-z]{1,2}[0-9]{1,2}")
_NATURAL_CPK = {"uniform": 3**-0.5, "triangular": 6**0.5 / 3}
"""What a template computes for these distributions when they fill their limits. It says nothing more of them."""

Band = tuple[Cell, float, float]


@dataclass(frozen=True, kw_only=True)
class Growth:
    """How a zone's whole width follows sizes: `stated` + (`offset` + Σ weight × size), the last held from 0 to `cap`.

    The weights are by each size's `key`, and the lengths are in metres.
    """

    stated: float
    offset: float
    weights: tuple[tuple[tuple[int, int], float], ...]
    cap: float = math.inf


@dataclass(frozen=True, kw_only=True)
class ChainDimension:
    """A dimension of the chain. Its sizes are in `unit`, and the result gains `factor` times it."""

    row: int
    variable: Variable
    unit: Unit
    unit_named: bool
    factor: float
    cp: float = 0.0
    """The process capability, where the sheet gives it beside the Cpk."""
    part: int = 0
    """It is 0 for the row itself, and counts any further zones and sizes that the row's cells hold."""
    growth: Growth | None = None
    """Where it is a zone that follows sizes. The variable's limits are then those of the widest zone."""

    @property
    def key(self) -> tuple[int, int]:
        return self.row, self.part


class RowReader:
    """Reads a row as a dimension. `rows` are all that may hold one, and `unit` is that of sizes which name none."""

    def __init__(
        self,
        grid: Grid,
        columns: Mapping[str, Heading],
        annotations: Annotations,
        rows: Sequence[int],
        unit: Unit,
        options: SheetOptions,
    ) -> None:
        self._annotations = annotations
        self._grid, self._columns, self._unit, self._convention = grid, columns, unit, options.lower
        cells = [self.cell(row, role) for row in rows for role in (*SIZES, "sensitivity", "cpk", "cp")]
        self.numerals = NumberParser(
            cells, grid.separator, options.decimal, ", or pass --decimal point or --decimal comma"
        )
        lowers = [self.cell(row, "lower") for row in rows]
        self._negative = next((cell for cell in lowers if _NEGATIVE.match(cell.plain)), None)
        self._unsigned = next((cell for cell in lowers if re.match(r"[0.,]*[1-9](?!.*-$)", cell.plain)), None)

    def cell(self, row: int, role: str) -> Cell:
        """A row's cell for a role. One that is merged down several rows serves each, unless it is a size."""
        if role not in self._columns:
            return Cell(row, 0)
        column = self._columns[role].cell.column
        cover = self._grid.merged.get((row, column))
        if cover and cover.column == column and role not in ("nominal", "min", "max"):
            return cover
        return self._grid.cell(row, column)

    def link(self, row: int) -> ChainDimension:
        """Read a row's limits, unit, distribution and factor. Limits that are given in several ways must agree."""
        stated, callouts = self._stated_unit(row), self._annotations.of(row)
        size, negative = self._nominal(row, stated, callouts)
        own = size.unit if size else self.numerals.number(self.cell(row, "min")).unit or stated
        unit = (unit_named(own.text) or own) if own else self._unit
        bands = list(self._bands(row, size, negative, unit, stated or unit, callouts))
        if not bands and size and callouts.needs_no_tolerance:
            bands = [(self.cell(row, "nominal"), size.nominal, size.nominal)]
        if not bands:
            place = next(self.cell(row, r) for r in ("tolerance", "upper", "min", "nominal") if r in self._columns)
            raise place.refusal(
                "there is no tolerance: the size could be exact, or its tolerance forgotten",
                "Give one, or 0 if it is exact." if not place else f"Write {place.text} ±0.05, or {place.text} ±0.",
            )
        source, low, high = bands[0]
        for other, *limits in bands[1:]:
            if not all(math.isclose(a, b, abs_tol=1e-12) for a, b in zip(limits, (low, high), strict=True)):
                cause = f"it gives {limits[0]:.9g} to {limits[1]:.9g}, but {source.place} gives {low:.9g} to {high:.9g}"
                raise other.refusal(cause, "Make them agree, or leave one column out with --skip.")
        nominal = size.nominal if size else (low + high) / 2
        either_way = callouts.is_geometric and not nominal and low == -high
        factor = self._factor(row, negative, nominal, either_way)
        name = self.cell(row, "name").text or f"row {row + 1}"
        # With no Cpk a process is taken as centred, and then the two are equal.
        capability = "cpk" if self.cell(row, "cpk") else "cp"
        distribution, cpk = self._distribution(row), self._plain(row, capability)
        cp = min(self._plain(row, "cp"), 100.0) if self.cell(row, "cp") else 0.0
        if 0 < cp < 0.99 * cpk:  # a process cannot be better than centred, so the wider spread is taken
            cpk, capability = cp, "cp"
        if abs(cpk - _NATURAL_CPK.get(distribution, -1.0)) < 0.01:
            cpk, cp = 1.0, 0.0
        try:
            variable = Variable(name=name, nominal=nominal, low=low, high=high, distribution=distribution, cpk=cpk)
        except InputError as error:
            raise (self.cell(row, capability) or source).refusal(error.cause, error.remedy) from None
        return ChainDimension(row=row, variable=variable, unit=unit, unit_named=own is not None, factor=factor, cp=cp)

    def _stated_unit(self, row: int) -> Unit | None:
        heading, cell = self._columns.get("nominal") or self._columns["min"], self.cell(row, "unit")
        if not cell:
            return heading.unit
        unit = unit_named(cell.plain) or split_heading(cell.plain)[1]
        if unit is None:
            raise cell.refusal(f"'{cell.text}' is not a unit", "Write one such as mm, µm or in.")
        if heading.unit and (heading.unit.scale, heading.unit.dimension) != (unit.scale, unit.dimension):
            raise cell.refusal(f"it says {cell.text}, but column {heading.shown} names another unit", "Keep one.")
        return unit

    def _nominal(self, row: int, stated: Unit | None, callouts: Callouts) -> tuple[Size | None, bool]:
        """Read the size without its minus sign, and whether it had one. It is None where the row has only limits."""
        cell = self.cell(row, "nominal")
        empty = not cell and not self.cell(row, "min") and callouts.needs_no_nominal
        if empty or any(frame.cell == cell for frame in callouts.frames):
            return Size(0.0, 0.0, 0.0, stated, toleranced=False), False
        if not cell:
            if "nominal" in self._columns and not self.cell(row, "min"):
                raise cell.refusal("the nominal size is empty", f"Give it, or pass --skip {row + 1}.")
            return None, False
        text = self.numerals.text(cell)
        if re.fullmatch(r"\(.*\)", text):
            remedy = f"Write -{text[1:-1]} or {text[1:-1]}, or pass --skip {row + 1}."
            raise cell.refusal(f"'{cell.text}' could be a negative number or a reference dimension", remedy)
        negative = text.startswith("-") and not re.search(r"\.\.|…", text)
        text = text[negative:].strip()
        number = parse_number(text)
        if number and (cell.exact or not re.search(r"[eE][0-9]", text)):
            size: Size | None = Size(number.value, number.value, number.value, number.unit or stated, toleranced=False)
        else:
            size = self._size(cell, text, stated)
        if size is None or (negative and size.nominal < 0):
            remedy = f"Write it like 25 or 25 ±0.05, or pass --skip {row + 1} if this row is no dimension."
            raise cell.refusal(f"'{cell.text}' is not a size", remedy)
        if size.unit and size.unit.text == "%":
            raise cell.refusal(f"'{cell.text}' is a percentage", "Format the cell as a number, and type it again.")
        return size, negative

    def _size(self, cell: Cell, text: str, unit: Unit | None) -> Size | None:
        known = unit or self._unit
        if _CLASS.search(text[-4:]) and not re.search("mm", text) and known.scale != 1e-3:
            raise cell.refusal(f"an ISO 286 class needs a size in mm, not {known.text}", "Write out its deviations.")
        if "nan" in text.casefold():
            return None
        with located(key=cell.place):
            size = read_size(text, unit)
        return size if size and max(abs(size.low), abs(size.high)) <= LARGEST else None

    def _bands(
        self, row: int, size: Size | None, negative: bool, unit: Unit, column_unit: Unit, callouts: Callouts
    ) -> Iterator[Band]:
        """Yield the limits in `unit` from each way in which the row gives them, with the cell that does."""
        tolerance, upper, lower = (self.cell(row, role) for role in ("tolerance", "upper", "lower"))
        least, most = self.cell(row, "min"), self.cell(row, "max")
        nominal = size.nominal if size else math.nan

        def amount(cell: Cell, role: str, number: Number | None = None) -> float:
            number, heading = number or self._number(cell), self._columns[role]
            own = number.unit or heading.unit
            if own is None and number.value and column_unit.scale != unit.scale:
                cause = f"it could be in {column_unit.text}, or in {unit.text} as its size is"
                raise cell.refusal(cause, "Add its unit.")
            if own and own.text == "%" and role not in ("min", "max"):
                if heading.unit != own:
                    cause = f"'{cell.text}' could be a share of the size, or a number formatted as a percentage"
                    raise cell.refusal(cause, f"Write {number.value / 100 * nominal:g} or {number.value / 100:g}.")
                return number.value / 100 * nominal
            if own and own.dimension != unit.dimension:
                raise cell.refusal(
                    f"it is in {own.text}, but the size is in {unit.text}", "Give both in units of one kind."
                )
            return number.value * (own.scale / unit.scale if own else 1.0)

        if size and size.toleranced:
            yield self.cell(row, "nominal"), size.low, size.high
        if size is None and (stray := tolerance or upper or lower):
            raise stray.refusal("it has no nominal size to apply to", "Give the nominal, or only Min and Max.")
        if zone := callouts.own:
            half = amount(replace(tolerance, text=zone.width), "tolerance") / (1 if zone.halved else 2)
            yield tolerance, nominal - half, nominal + half
            tolerance = replace(tolerance, text="")
        both = upper and not lower and _SYMMETRIC.match(upper.plain)
        for cell, role in ((tolerance, "tolerance"), (upper if both else None, "upper")):
            if not cell:
                continue
            text = self.numerals.text(cell)
            if _SYMMETRIC.fullmatch(text):
                raise cell.refusal(f"'{cell.text}' has no number", "Put the tolerance in this cell, as in ±0.05.")
            number = parse_number(_SYMMETRIC.sub("", text, count=1) if _SYMMETRIC.match(text) else text)
            if number is None:
                yield cell, *self._drawn(cell, text, nominal, unit, self._columns[role].unit or column_unit)
            elif number.sign and number.value:
                one_sided = f"{text}/0" if number.value > 0 else f"0/{text}"
                remedy = f"Write ±{abs(number.value):g} or {one_sided}."
                raise cell.refusal(f"'{cell.text}' could lie on both sides of the size, or on one", remedy)
            else:
                yield cell, nominal - amount(cell, role, number), nominal + amount(cell, role, number)
        if (upper or lower) and not both:
            above, below = amount(upper, "upper"), amount(lower, "lower")
            if nominal / 2 < below <= nominal <= above < 1.5 * nominal and below != above:
                remedy = "Head the columns Min and Max if they are limits, or write the whole dimension as the nominal."
                raise lower.refusal(f"{lower.text} and {upper.text} look like limits, not deviations", remedy)
            below = self._signed(lower, below)
            if below > above or below == above != 0:
                cause = f"the lower deviation, {below:+g}, is not below the upper, {above:+g}"
                raise lower.refusal(cause, "Give each deviation its sign, with the greater as the upper.")
            yield upper, nominal + below, nominal + above
        if least or most:
            low, high = amount(least, "min"), amount(most, "max")
            if size and max(low, high) < 0 < nominal and (negative or self._direction(row) == -1):
                low, high = sorted((-low, -high))
            if low > high:
                raise least.refusal(f"the minimum, {least.text}, is above the maximum, {most.text}", "Swap them.")
            if size and max(low - nominal, nominal - high) > 0.25 * abs(nominal) > 0:
                cause = f"the limits {least.text} and {most.text} are far from the nominal, {nominal:g}"
                raise least.refusal(cause, "Give whole sizes, or head the columns Lower and Upper for deviations.")
            yield least, low, high

    def _number(self, cell: Cell) -> Number:
        if not cell:
            raise cell.refusal("it is empty, which could mean zero or forgotten", "Give the value, or 0.")
        return self.numerals.number(cell)

    def _drawn(self, cell: Cell, text: str, nominal: float, unit: Unit, own: Unit) -> tuple[float, float]:
        """Read the limits from a tolerance as a drawing has it, such as `+0.1/0` or `H7`."""
        if _CLASS.fullmatch(text):
            size = self._size(cell, f"{nominal:.12g} {text}", unit)
        else:
            suffix = own.text if text[-1].isdigit() else ""
            size = self._size(cell, f"{nominal:.12f} {unit.text} {text} {suffix}", unit)
        if size is None or not size.toleranced or not math.isclose(size.nominal, nominal, abs_tol=1e-11):
            raise cell.refusal(f"'{cell.text}' is not a tolerance", "Write it like 0.05, +0.1/-0.05 or H7.")
        return size.low, size.high

    def _signed(self, cell: Cell, value: float) -> float:
        """Give the lower deviation its sign, by the convention of its column: negative is below the nominal."""
        heading = self._columns["lower"]
        convention = self._convention or ("below" if "minus" in heading.tags else None)
        if convention is None and ("signed" in heading.tags or self._negative or cell.plain.startswith("+")):
            convention = "signed"
        if value == 0 or convention == "signed":
            return value
        doubled = not self._convention and value < 0 and self._unsigned
        if convention is None or doubled or cell.plain.startswith("+"):
            raise cell.refusal(
                f"under '{heading.cell.text}', {cell.text} could lie below the nominal or above it",
                "Pass --lower below if the column's values lie below it, or --lower signed if they carry their sign.",
            )
        return -abs(value)

    def _direction(self, row: int) -> int | None:
        if "direction" not in self._columns:
            return None
        cell = self.cell(row, "direction")
        if sign := vocabulary.direction(cell.plain):
            return sign
        raise cell.refusal(
            f"'{cell.text}' is not a direction" if cell else "the direction is empty",
            f"Write + or -, or pass --skip {row + 1} if this row is no dimension.",
        )

    def _factor(self, row: int, negative: bool, nominal: float, either_way: bool) -> float:
        """A zone about 0 counts alike `either_way`, so it needs no direction. Nor does a size outside the chain."""
        cell, sensitivity = self.cell(row, "direction"), self._plain(row, "sensitivity")
        if cell.plain == "0" or not (cell or sensitivity):
            return 0.0
        direction = None if either_way and cell.plain in ("", "±", "+/-") else self._direction(row)
        if direction and ((negative and nominal) or nominal < 0):
            raise (self.cell(row, "nominal") or self.cell(row, "min")).refusal(
                "a negative size beside a direction could be subtracted once or twice",
                "Write the size as positive, with the direction - to subtract it or + to add it.",
            )
        sign = direction or (-1 if negative else 1)
        if sensitivity < 0 and (sign < 0 or nominal < 0):
            raise self.cell(row, "sensitivity").refusal(
                "a negative sensitivity on a row that is subtracted could count once or twice",
                "Keep one minus sign to subtract the row, or none to add it.",
            )
        return sign * sensitivity

    def _plain(self, row: int, role: str) -> float:
        """Read a number that has no unit. An empty cell is 1."""
        if not (cell := self.cell(row, role)):
            return 1.0
        number = self._number(cell)
        if number.unit or self._columns[role].unit:
            raise cell.refusal(f"the {role} has a unit", "Write a plain number, such as 0.5, under a plain heading.")
        return number.value

    def _distribution(self, row: int) -> Distribution:
        cell = self.cell(row, "distribution")
        word = cell.plain.casefold().removesuffix("分布").removesuffix("distribution").strip() or "normal"
        if word not in vocabulary.DISTRIBUTIONS:
            remedy = suggestion(word, vocabulary.DISTRIBUTIONS.values())
            raise cell.refusal(f"there is no distribution '{cell.text}'", remedy)
        return vocabulary.DISTRIBUTIONS[word]
