"""A sheet's file read as a chain of dimensions, with all that was skipped or assumed."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from pathlib import Path

from trunnion.analysis.errors import InputError, suggestion
from trunnion.analysis.notation.units import LENGTH, Unit, default_unit, parse_unit
from trunnion.tables.files import read_sheet
from trunnion.tables.grid import Cell, Grid, letters
from trunnion.tables.headings import split_heading, unit_named
from trunnion.tables.numerals import looks_numeric
from trunnion.tables.stackup.callouts import Annotations
from trunnion.tables.stackup.dimensions import ChainDimension
from trunnion.tables.stackup.doubts import Doubt, fewest, off_centre, shared_names
from trunnion.tables.stackup.geometric import geometric_doubts, zone_warnings
from trunnion.tables.stackup.header import SIZES, Columns, Header, Heading, choose_columns, find_header
from trunnion.tables.stackup.helper_columns import is_helper
from trunnion.tables.stackup.options import SheetOptions
from trunnion.tables.stackup.result_block import result_columns, without_columns
from trunnion.tables.stackup.rows import ClassifiedRows, classify_rows
from trunnion.tables.stackup.zones import read_zones

_UNIT_STATED = re.compile(
    r"(?:\bunits?\b|einheit|单位|\b(?:dimensions|dims|sizes|values|ma(?:ß|ss)e)(?: are)? in\b)"
    r"[\s:=|]*(?:(?:are |in )+(?=\w))?([^\s,;.|()]+)",
    re.IGNORECASE,
)
_ONLY_UNIT_STATED = re.compile(r"(?:units?|einheit|单位)\s*[:=|][\s|]*([^\s,;.|()]+)", re.IGNORECASE)
_METRIC = ("metric", "si", "metrisch", "公制")
_OTHER_UNIT = re.compile(
    r"\b(inch|inches|imperial|zoll|thou|[µμ]m|microns?|cm)\b|[(\[]in[)\]]|英寸|微米", re.IGNORECASE
)


@dataclass(frozen=True)
class DimensionChain:
    links: list[ChainDimension]
    """The dimensions, each with a name of its own."""
    unit: Unit
    """The sheet's unit, which is mm where rows differ or none is named."""
    notes: list[str]
    warnings: list[str]
    doubts: list[Doubt]
    unit_assumed: bool
    """Whether its sizes are in mm only because nothing names a unit."""


def read_chain(path: Path, options: SheetOptions) -> DimensionChain:
    """Read a stack-up sheet. One that has two readings is refused at the cell that leaves it open."""

    def numbers(chain: DimensionChain) -> object:
        return [(replace(link.variable, name=""), link.unit.scale, link.factor, link.growth) for link in chain.links]

    return read_sheet(path, lambda grids: _chain(grids, options), numbers, options.encoding, "--encoding NAME")


def _chain(grids: list[Grid], options: SheetOptions) -> DimensionChain:
    """Find the header, choose the columns, settle the unit, and read the rows, noting all that is skipped."""
    grid, header, notes = _worksheet(grids, options.sheet)
    whole, beside = grid, result_columns(grid, header)
    if beside:
        notes.append(f"Skipped a block of results in columns {letters(beside[0])} to {letters(beside[-1])}.")
        grid, header = without_columns(grid, header, beside)
    try:
        found = choose_columns(grid, header, options.skip)
        prose = _prose(grid, header, found.chosen, [[whole.cell(row, c) for c in beside] for row in whole.rows])
        unit, source = _sheet_unit(prose, found.chosen, options)
        _require_no_tolerance_unit(prose, found.chosen, unit)
        found, rows = _classified_rows(grid, header, found, unit, options)
        columns = found.chosen
        notes += _unit_notes(grid, columns, rows, unit, source)
        asked = options.skip | {str(row + 1) for row, why in rows.skipped.items() if why in ("hidden", "struck out")}
        zones = read_zones(rows.links, Annotations(grid, columns, found.annotations), rows.numerals)
        doubts = [*rows.doubts, *zones.doubts, *geometric_doubts(grid, header, columns, zones, asked)]
    except InputError as error:
        error.key = ", ".join(filter(None, (grid.name and f"worksheet '{grid.name}'", error.key)))
        raise
    notes += [*grid.notes, *_column_notes(grid, found, rows.links, zones.columns), *rows.notes, *zones.notes]
    notes += [f"Skipped row {row + 1} ({why}): {grid.quoted(row)}." for row, why in sorted(rows.skipped.items())]
    first = rows.links[0].unit
    alike = all(link.unit.scale == first.scale for link in rows.links)
    return DimensionChain(
        links=_named_apart(zones.links, notes),
        unit=first if alike else default_unit(first.dimension),
        notes=notes,
        warnings=[*zones.warnings, *zone_warnings(grid, columns, zones)],
        doubts=[*fewest(doubts), *shared_names(zones.links), *off_centre(zones.links)],
        unit_assumed=not source and not all(link.unit_named for link in rows.links),
    )


def _classified_rows(
    grid: Grid, header: Header, found: Columns, unit: Unit, options: SheetOptions
) -> tuple[Columns, ClassifiedRows]:
    """Read the rows. Columns that give the limits in several ways must agree, unless some are helper columns."""
    refusals = []
    for helpers in ((), ("tolerance",), ("min", "max"), ("tolerance", "min", "max")):
        chosen = {role: heading for role, heading in found.chosen.items() if role not in helpers}
        if not found.chosen.keys() >= set(helpers) or not chosen.keys() & {"nominal", "min"}:
            continue
        try:
            rows = classify_rows(grid, header, chosen, Annotations(grid, chosen, found.annotations), unit, options)
        except InputError as error:
            refusals.append(error)
            continue
        if not rows.links:
            key = f"row {header.rows[-1] + 1}"
            refusals.append(InputError("no row below the header holds a dimension", "Add a row for each.", key=key))
        elif all(is_helper(grid, found.chosen[role], rows.links, rows.numerals) for role in helpers):
            spare = [found.chosen[role] for role in helpers]
            sizeless = [row for row, why in rows.skipped.items() if why == "no sizes"]
            if any(looks_numeric(grid.cell(row, heading.cell.column)) for row in sizeless for heading in spare):
                continue  # a row has its only sizes in these columns
            for heading, refusal in found.suspects:
                if not is_helper(grid, heading, rows.links, rows.numerals):
                    raise refusal
            return replace(found, chosen=chosen, unread=[*found.unread, *spare]), rows
    untoleranced = not found.chosen.keys() & {"tolerance", "upper", "min"}
    raise found.suspects[0][1] if found.suspects and untoleranced else refusals[0]


def _worksheet(grids: list[Grid], wanted: str | None) -> tuple[Grid, Header, list[str]]:
    """Choose the `wanted` worksheet, or else the only one with a stack's header. Returns it, its header and notes."""
    offered = [grid for grid in grids if not grid.hidden]
    if wanted is not None:
        if not any(grid.name for grid in grids):
            raise InputError("a text file has no worksheets", "Leave out --sheet.")
        if not (offered := [grid for grid in grids if grid.name.strip().casefold() == wanted.strip().casefold()]):
            raise InputError(f"there is no worksheet '{wanted}'", suggestion(wanted, [grid.name for grid in grids]))
    found = [(grid, header) for grid in offered if (header := find_header(grid))]
    found = [pair for pair in found if len(pair[1].roles) > 1] or found
    if not found:
        first = next((grid for grid in offered if grid.rows), None)
        raise InputError(
            f"no row names a column of sizes; the first is {first.quoted(min(first.rows))}" if first else "it is empty",
            "Give it a header such as Name, Nominal (mm), Tolerance, Direction.",
        )
    if len(found) > 1:
        names = ", ".join(f"'{grid.name}'" for grid, _ in found)
        raise InputError(f"several worksheets hold a stack: {names}", "Choose one with --sheet.")
    grid, header = found[0]
    others = ", ".join(f"'{other.name}'" for other in grids if other is not grid and other.rows)
    return grid, header, [f"Read worksheet '{grid.name}'; skipped {others}."] if others else []


def _prose(grid: Grid, header: Header, columns: Mapping[str, Heading], results: list[list[Cell]]) -> list[Cell]:
    """The titles, the notes and the rows of a block of `results`, each joined into one cell. Any may state the unit."""
    sized = [heading.cell.column for role, heading in columns.items() if role in SIZES]
    unsized = {row for row in grid.rows if not any(looks_numeric(grid.cell(row, column)) for column in sized)}
    prose = [row for row in grid.rows if row < header.rows[0] or (row in unsized and row not in header.rows)]
    lines = [[*grid.rows[row].values()] for row in prose] + [list(filter(None, line)) for line in results]
    return [Cell(line[0].row, line[0].column, " | ".join(cell.plain for cell in line)) for line in lines if line]


def _sheet_unit(prose: list[Cell], columns: Mapping[str, Heading], options: SheetOptions) -> tuple[Unit, str]:
    """Find the unit of sizes that name none, and the place that states it, which is empty for the default of mm."""
    main = columns.get("nominal") or columns["min"]
    for heading in columns.values() if not (main.unit and main.unit.text == "m") else ():
        if heading.unit and heading.unit.text == "m" and re.search(r"\bM\b", heading.cell.plain):
            cause = f"the M of column {heading.shown} could be a material modifier, or metres"
            raise heading.cell.refusal(cause, "Write (m) for metres, or put MMC after each zone that has it.")
    if main.unit:
        return main.unit, main.cell.place
    stated = []
    for cell in prose:
        units = [unit_named(word) for word in _UNIT_STATED.findall(cell.text)]
        found = _ONLY_UNIT_STATED.fullmatch(cell.text)
        if found and not any(units) and not options.unit and found[1].casefold() not in _METRIC:
            raise cell.refusal(f"'{found[1]}' is not a unit", "Write one such as mm, µm or in, or pass --unit.")
        if cell.row < main.cell.row and cell.text.endswith((")", "]")):
            units.append(split_heading(cell.text)[1])
        stated += [(cell, unit) for unit in units if unit and unit.dimension == LENGTH]
    for cell, unit in stated:
        if unit.scale != stated[0][1].scale:
            cause = f"it says {unit.text}, but {stated[0][0].place} says {stated[0][1].text}"
            raise cell.refusal(cause, "Put each column's unit in its heading, as in Nominal (mm).")
    if stated:
        return stated[0][1], stated[0][0].place
    if options.unit:
        return options.unit, "--unit"
    beside = {h.unit: h for role, h in columns.items() if role in SIZES and h.unit and h.unit.text != "%"}
    for unit, heading in beside.items():
        if len(beside) == 1 and unit.text in ("mm", "in", "deg"):
            return unit, heading.cell.place
    return parse_unit("mm"), ""


def _require_no_tolerance_unit(prose: list[Cell], columns: Mapping[str, Heading], unit: Unit) -> None:
    """Refuse a note such as `Tolerances in µm`, if the tolerances' heading names no unit."""
    bare = [columns[role] for role in ("tolerance", "upper") if role in columns and not columns[role].unit]
    for cell in prose if bare else ():
        named = filter(None, (unit_named(found[0]) for found in _OTHER_UNIT.finditer(cell.text)))
        other = next((own for own in named if own.scale != unit.scale), None)
        if other and re.search(r"\btol|\bdev|abma|[公偏]差", cell.text, re.IGNORECASE):
            cause = f"column {bare[0].shown} could be in {other.text}, as this says, or in {unit.text}"
            raise cell.refusal(cause, "Put its unit in its heading, as in Tol (µm).")


def _unit_notes(grid: Grid, columns: Mapping[str, Heading], rows: ClassifiedRows, unit: Unit, source: str) -> list[str]:
    """Says where a unit was assumed, and refuses to assume mm in a sheet that speaks of another."""
    column, links = (columns.get("nominal") or columns["min"]).cell.column, rows.links
    for link in links:
        if link.unit.dimension != links[0].unit.dimension:
            cause = f"it is in {link.unit.text}, but row {links[0].row + 1} is in {links[0].unit.text}"
            raise grid.cell(link.row, column).refusal(cause, "Give its effect in that unit, or use a design file.")
    if not (bare := [link for link in links if not link.unit_named]):
        return []
    if not source:
        others = [f"row {link.row + 1} is in {link.unit.text}" for link in links if link.unit.scale != unit.scale]
        named = {heading.shown: heading.unit.text for heading in columns.values() if heading.unit}
        others += [f"column {column} is not" for column, own in named.items() if own not in ("mm", "µm", "%")]
        others += [
            f"row {row + 1} says '{found[0]}'"
            for row in rows.skipped
            for cell in grid.rows[row].values()
            if (found := _OTHER_UNIT.search(cell.plain))
        ]
        others += [
            f"row {row + 1} says '{cell.text}'"
            for row in (link.row for link in bare)
            for role in SIZES
            if role in columns
            if re.search(r'(in|inch|thou|mils?|")$', (cell := grid.cell(row, columns[role].cell.column)).plain)
        ]
        if others:
            cause = f"it names no unit, and could be in mm, but {others[0]}"
            raise grid.cell(bare[0].row, column).refusal(cause, "Put the unit in the heading, or pass --unit.")
    which = "Sizes" if len(bare) == len(links) else f"Rows {', '.join(str(link.row + 1) for link in bare)}"
    return [f"{which} name no unit, and are taken in {unit.text}{f', from {source}' if source else ''}."]


def _column_notes(grid: Grid, found: Columns, links: list[ChainDimension], geometric: set[int]) -> Iterator[str]:
    columns = found.chosen
    meanings = {"tolerance": "± tolerance", "upper": "upper deviation", "lower": "lower deviation"}
    ordered = sorted(columns.items(), key=lambda pair: pair[1].cell.column)
    yield f"Columns read: {', '.join(f'{h.shown} as {meanings.get(role, role)}' for role, h in ordered)}."
    shown = {h.cell.column: h.shown if h.cell else f"{letters(h.cell.column)} (no heading)" for h in found.unread}
    if used := [text for column, text in shown.items() if column in geometric]:
        yield f"Columns read for geometric tolerances: {', '.join(used)}."
    if unread := [text for column, text in shown.items() if column not in geometric]:
        yield f"Skipped columns: {', '.join(unread)}."
    if hidden := [letters(h.cell.column) for _, h in ordered if h.cell.column in grid.hidden_columns]:
        yield f"Hidden columns were read: {', '.join(hidden)}."
    if "direction" not in columns and "sensitivity" not in columns:
        subtracted = any(link.factor < 0 for link in links)
        yield f"There is no direction column, so {'negative sizes are subtracted' if subtracted else 'all rows add'}."
    if "cp" in columns and "cpk" not in columns:
        yield "Each process is taken as centred between its limits, so that its Cp is its Cpk."
    optional = ["sensitivity"] if columns.keys() >= {"cp", "cpk"} else ["sensitivity", "cp", "cpk"]
    for role in (role for role in optional if role in columns):
        if empty := [str(link.row + 1) for link in links if not grid.shown(link.row, columns[role].cell.column)]:
            yield f"An empty {role} is taken as 1: row {', '.join(empty)}."


def _named_apart(links: list[ChainDimension], notes: list[str]) -> list[ChainDimension]:
    counts, found = Counter(link.variable.name for link in links), []
    for link in links:
        name = link.variable.name
        if counts[name] > 1:
            while name in counts:
                name += f" (row {link.row + 1}{f', {link.part}' if link.part else ''})"
        found.append(replace(link, variable=replace(link.variable, name=name)))
    if repeated := [f"'{name}'" for name, count in counts.items() if count > 1]:
        notes.append(f"Rows that share a name are taken as separate parts, which vary apart: {', '.join(repeated)}.")
    return found
