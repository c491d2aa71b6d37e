"""Finding a sheet's header, and what each column holds."""

from __future__ import annotations

import re
from collections.abc import Collection, Iterator
from dataclasses import dataclass, replace
from itertools import islice

from trunnion.analysis.errors import InputError
from trunnion.analysis.notation.units import Unit
from trunnion.tables.grid import Cell, Grid, letters
from trunnion.tables.headings import split_heading
from trunnion.tables.numerals import looks_numeric
from trunnion.tables.stackup import vocabulary
from trunnion.tables.stackup.geometric_columns import ColumnKind, column_kind, is_geometric_entry

SIZES = ("nominal", "upper", "lower", "tolerance", "min", "max")
_NAMES = ("name", "dimension", "about")
_SEARCHED_ROWS = 200


@dataclass(frozen=True)
class Heading:
    cell: Cell
    """The heading's cell, with the text of both rows where there are two."""
    tags: frozenset[str] = frozenset()
    unit: Unit | None = None

    @property
    def role(self) -> str | None:
        return vocabulary.role(self.tags)

    @property
    def shown(self) -> str:
        return f"{letters(self.cell.column)} '{self.cell.text}'"


@dataclass(frozen=True)
class Header:
    rows: tuple[int, ...]
    headings: dict[int, Heading]

    @property
    def roles(self) -> set[str]:
        return {heading.role for heading in self.headings.values() if heading.role}


def find_header(grid: Grid) -> Header | None:
    """Find the first row, or pair of rows, whose words name a column of sizes and which stands above numbers."""
    found = []
    for row in islice(grid.rows, _SEARCHED_ROWS):
        single = Header((row,), {c: _heading(cell) for c, cell in grid.rows[row].items()})
        headers = [_two_rows(grid, row), single] if single.roles and _subheadings(grid, single) else [single]
        found += [h for h in headers if h.roles & {"nominal", "size", "dimension"} or h.roles >= {"min", "max"}]
    # A title block may hold a word such as "Dimension" too; only a header stands straight above numbers.
    full = [header for header in found if len(header.roles) > 1 and _above_numbers(grid, header)]
    if not full:
        return max(found, key=lambda header: len(header.roles), default=None)
    rivals = [header for header in full if header.rows[-1] == full[0].rows[-1]]
    return max(rivals, key=lambda header: sum(bool(h.role) + bool(h.unit) for h in header.headings.values()))


def _above_numbers(grid: Grid, header: Header) -> bool:
    below = islice((row for row in grid.rows if row > header.rows[-1]), 3)
    sized = [c for c, h in header.headings.items() if h.role in (*SIZES, "size", "dimension")]
    own = any(looks_numeric(heading.cell) for heading in header.headings.values() if heading.cell.column in sized)
    return not own and any(looks_numeric(grid.cell(row, column)) for row in below for column in sized)


def _subheadings(grid: Grid, top: Header) -> bool:
    """Whether the next row completes this header. It does not if this is a title, such as `Units, inch`."""
    cells = grid.rows.get(top.rows[0] + 1, {})
    below = {column: _heading(cell) for column, cell in cells.items()}
    roles = {column: heading.role for column, heading in top.headings.items()}
    if any(looks_numeric(cell) or is_geometric_entry(cell, roles.get(column)) for column, cell in cells.items()):
        return False
    if any(heading.role in _NAMES for heading in below.values()):
        return any(h.tags and c in below and below[c].role in (*SIZES, "size") for c, h in top.headings.items())
    return any(heading.unit or heading.role in (*SIZES, "size") for heading in below.values())


def _heading(cell: Cell) -> Heading:
    label, unit = split_heading(cell.plain[:200])
    return Heading(cell, vocabulary.tags(label) or frozenset(), unit)


def _two_rows(grid: Grid, row: int) -> Header:
    """Read this row and the next as one header, in which an upper heading may span several lower ones."""
    headings: dict[int, Heading] = {}
    group, paired = None, any("plus" in _heading(cell).tags for cell in grid.rows[row + 1].values())
    for column in sorted({*grid.rows[row], *grid.rows[row + 1]}):
        top, bottom = grid.cell(row, column) or grid.merged.get((row, column)), grid.cell(row + 1, column)
        lower = _heading(bottom)
        if top:
            group = top if bottom else None
        elif group and lower.role in ("upper", "lower", "min", "max"):  # a merged heading, as CSV saves it
            top = group
        if not top:
            headings[column] = lower
            continue
        upper = _heading(top)
        cell = Cell(bottom.row if bottom else row, column, f"{top.text} {bottom.text}".strip())
        own = vocabulary.tags(split_heading(bottom.plain)[0])
        if bottom.plain in ("-", "[-]", "(-)") and not paired:  # in a row of units, it says that there is none
            own = frozenset()
        headings[column] = Heading(cell, frozenset() if own is None else upper.tags | own, lower.unit or upper.unit)
    return Header((row, row + 1), headings)


@dataclass(frozen=True)
class Columns:
    chosen: dict[str, Heading]
    """The column for each role."""
    unread: list[Heading]
    suspects: list[tuple[Heading, InputError]]
    """Unread columns that must prove to be worked out from the chosen ones, each with its refusal if it is not."""
    annotations: list[tuple[ColumnKind, Heading]]
    """The unread columns that may speak of geometric tolerances, each with what its heading says it holds."""


def choose_columns(grid: Grid, header: Header, skip: Collection[str]) -> Columns:
    """Give each role its column. One that is left unread must be harmless, or is refused or made a suspect."""
    held: dict[int, list[Cell]] = {column: [] for column in header.headings}
    for cell in (cell for row, cells in grid.rows.items() if row > header.rows[-1] for cell in cells.values()):
        held.setdefault(cell.column, []).append(cell)
    every = {column: header.headings.get(column) or Heading(Cell(header.rows[-1], column)) for column in sorted(held)}
    for column, heading in list(every.items()):  # a heading merged over a column of ± and one of numbers
        marks = held[column] and all(cell.plain in ("±", "+/-", "+-") for cell in held[column])
        if marks and heading.role == "tolerance" and column + 1 in every and not every[column + 1].cell:
            cell = replace(heading.cell, column=column + 1)
            every[column + 1] = replace(heading, cell=cell, tags=heading.tags | {"symmetric"})
            del every[column]
    offered = [heading for column, heading in every.items() if letters(column) not in skip]
    kinds = {h.cell.column: column_kind(h.cell, h.role, held[h.cell.column]) for h in offered}
    if not any(h.role in ("nominal", "min", "size") and not kinds[h.cell.column] for h in offered):
        kinds |= {h.cell.column: "" for h in offered if h.role == "size"}  # `Feature size` is then the nominal
    annotations = [(kinds[h.cell.column], h) for h in offered]
    offered = [heading for heading in offered if not kinds[heading.cell.column]]
    chosen: dict[str, Heading] = {}
    suspects = []
    for heading in offered:
        role, cells = heading.role, held[heading.cell.column]
        if heading.tags == {"symmetric"} and _are_signs(cells):
            role = "direction"
        if role is None or role in (*_NAMES, "size") or (not cells and role not in ("nominal", "direction")):
            continue
        if role in chosen:
            refusal = heading.cell.refusal(
                f"columns {chosen[role].shown} and {heading.shown} both give the {role}",
                f"Keep one, or pass --skip {letters(heading.cell.column)}.",
            )
            if role not in SIZES:
                raise refusal
            suspects.append((heading, refusal))
        chosen.setdefault(role, heading)

    def numeric(heading: Heading) -> bool:
        cells = held[heading.cell.column]
        return 2 * sum(map(looks_numeric, cells)) > len(cells)

    if "nominal" not in chosen:
        sizes = [h for h in offered if h.role == "size"]
        # Beside Min and Max, a column headed Dimension only numbers the rows, unless it has tolerances or their signs.
        says_more = r"[±/]|\d\s*[+-]" + ("" if "direction" in chosen else "|^-")
        sizes = sizes or [
            h
            for h in offered
            if h.role == "dimension" and numeric(h)
            if "min" not in chosen or any(re.search(says_more, cell.plain) for cell in held[h.cell.column])
        ]
        if len(sizes) > 1:
            cause = f"columns {sizes[0].shown} and {sizes[1].shown} could both be the nominal"
            raise sizes[1].cell.refusal(cause, "Head one of them Nominal.")
        chosen |= {"nominal": sizes[0]} if sizes else {}
    names = [h for role in _NAMES for h in offered if h.role == role and h not in chosen.values()]
    if names := sorted((h for h in names if held[h.cell.column]), key=numeric):
        chosen["name"] = names[0]
    for heading in offered:
        if heading not in chosen.values() and heading.role not in SIZES:
            suspects += _require_harmless(heading, held[heading.cell.column], chosen)
    _complete_pairs(grid, header, chosen)
    unread = [heading for heading in every.values() if heading.cell not in {each.cell for each in chosen.values()}]
    return Columns(chosen, unread, suspects, [(kind, heading) for kind, heading in annotations if heading in unread])


def _are_signs(cells: list[Cell]) -> bool:
    signs = [vocabulary.direction(cell.plain) for cell in cells if cell.plain != "1"]
    return -1 in signs and 2 * sum(map(bool, signs)) > len(signs)


def _require_harmless(
    heading: Heading, cells: list[Cell], chosen: dict[str, Heading]
) -> Iterator[tuple[Heading, InputError]]:
    """A column of directions, counts or tolerances under an unknown heading would change the answer.

    One that is headed as a template's helper is not refused yet, but given with its refusal.
    """
    text, skip = heading.cell.plain.replace("_", " "), f"pass --skip {letters(heading.cell.column)}"
    numbers = [cell.plain for cell in cells if looks_numeric(cell)]
    counts = re.search(r"(?i)qty|quantity|anzahl|factor|multipl", text) or vocabulary.ALLOWANCE.search(text)
    derived = vocabulary.DERIVED.search(text) and not counts
    zones = vocabulary.CHARACTERISTIC_OR_NAME.search(text) and any(re.search(r"[.,][0-9]*[1-9]", n) for n in numbers)
    if zones and (vocabulary.CHARACTERISTIC.search(text) or any(re.match(r"\W*0?[.,]", n) for n in numbers)):
        cause = f"column {heading.shown} holds geometric tolerances, which are not counted"
        raise heading.cell.refusal(cause, f"Head it GD&T, and write each like position Ø0.2 MMC A B; or {skip}.")
    if heading.role == "size" or not cells or derived:
        return
    both_ways = any(vocabulary.direction(cell.plain) == 1 for cell in cells)
    if "direction" not in chosen and both_ways and _are_signs(cells):
        raise heading.cell.refusal(f"column {heading.shown} seems to hold directions", f"Head it Direction, or {skip}.")
    if vocabulary.ALLOWANCE.search(text):
        idle = not any(re.search("[1-9]", number) for number in numbers)
    elif re.search(r"(?i)mc\b", text):
        idle = not numbers
    else:
        idle = bool(vocabulary.COUNT.search(text)) and all(re.fullmatch(r"1([.,]0+)?", cell.plain) for cell in cells)
    if not idle and any(words.search(text) for words in (vocabulary.SPREAD, vocabulary.COUNT, vocabulary.ALLOWANCE)):
        refusal = heading.cell.refusal(
            f"cannot tell how column {heading.shown} bears on the result",
            "Head it Tolerance (for ±), Upper, Lower, Direction, Sensitivity (for a count too), Unit, Distribution or"
            f" Cpk, with at most a unit in brackets; give what it adds a row of its own; or {skip}.",
        )
        words = vocabulary.tags(vocabulary.HELPER_WORDS.sub("", split_heading(text)[0]))
        if words is None or words & {"direction", "sensitivity", "unit", "distribution"}:
            raise refusal
        yield replace(heading, tags=words), refusal


def _complete_pairs(grid: Grid, header: Header, chosen: dict[str, Heading]) -> None:
    """Require a column of sizes, and a partner for each upper or lower column. A unit on one of a pair serves both."""
    if "nominal" not in chosen and not {"min", "max"} <= chosen.keys():
        first = next(iter(grid.rows[header.rows[0]].values()))
        cause = f"the header {grid.quoted(header.rows[0])} has no column of sizes"
        raise first.refusal(cause, "Head one Nominal, or two Min and Max, with at most a unit in brackets.")
    for pair in (("upper", "lower"), ("min", "max")):
        if chosen.keys().isdisjoint(pair):
            continue
        for one, other in (pair, pair[::-1]):
            if other not in chosen:
                if not (empty := [h for h in header.headings.values() if h.role == other]):
                    cause = f"column {chosen[one].shown} has no partner"
                    raise chosen[one].cell.refusal(cause, f"Add a column headed {other.title()}.")
                chosen[other] = empty[0]
        bare, named = sorted((chosen[role] for role in pair), key=lambda heading: bool(heading.unit))
        if named.unit and not bare.unit and "nominal" in chosen and chosen["nominal"].unit not in (None, named.unit):
            cause = f"it names no unit, and could be in the nominal's or that of {named.shown}"
            raise bare.cell.refusal(cause, "Add its unit in brackets.")
        chosen |= {role: replace(chosen[role], unit=chosen[role].unit or named.unit) for role in pair}
