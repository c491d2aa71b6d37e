"""Telling a sheet's dimensions from its notes and totals."""

from __future__ import annotations

import math
import re
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field, replace

from trunnion.analysis.errors import InputError
from trunnion.analysis.notation.units import Unit
from trunnion.tables.grid import Cell, Grid
from trunnion.tables.numerals import NumberParser, looks_numeric
from trunnion.tables.stackup import vocabulary
from trunnion.tables.stackup.callouts import Annotations
from trunnion.tables.stackup.dimensions import ChainDimension, RowReader
from trunnion.tables.stackup.doubts import Doubt, with_added
from trunnion.tables.stackup.geometric import require_plain_size
from trunnion.tables.stackup.header import SIZES, Header, Heading
from trunnion.tables.stackup.options import SheetOptions

MAX_LINKS = 2000
_PLACEHOLDER = re.compile(r"tb[dca]\b|n/?a\b|\W+$|todo|unknown|待定", re.IGNORECASE)
_SUBTOTAL = re.compile(r"sub|zwischen|小计", re.IGNORECASE)
_ELSEWHERE = re.compile(r"(see|(as )?per|siehe)\b|见", re.IGNORECASE)


@dataclass
class ClassifiedRows:
    links: list[ChainDimension] = field(default_factory=list)
    skipped: dict[int, str] = field(default_factory=dict)
    """Why each other row is left out."""
    notes: list[str] = field(default_factory=list)
    doubts: list[Doubt] = field(default_factory=list)
    numerals: NumberParser = field(default_factory=lambda: NumberParser(()))


def classify_rows(
    grid: Grid,
    header: Header,
    columns: Mapping[str, Heading],
    annotations: Annotations,
    unit: Unit,
    options: SheetOptions,
) -> ClassifiedRows:
    """Read the rows. One is left out only if it cannot be a dimension or sums the others; a doubtful one is refused."""
    found, body = ClassifiedRows(), []
    for row in grid.rows:
        if row < header.rows[0]:
            found.skipped[row] = "above the header"
        elif str(row + 1) in options.skip:
            found.skipped[row] = "as asked"
        elif options.hidden == "skip" and _concealed(grid, columns, row):
            found.skipped[row] = _concealed(grid, columns, row)
        elif row not in header.rows:
            body.append(row)
    if len(body) > MAX_LINKS:
        raise InputError(f"it has {len(body):,} rows", f"Keep a stack to {MAX_LINKS:,}.")
    classifier = _RowClassifier(grid, header, columns, found, options)
    reader = RowReader(
        grid, columns, annotations, [row for row in body if not classifier.is_summary(row)], unit, options
    )
    for row in body:
        classifier.take(row, reader, annotations)
    classifier.check_last()
    classifier.check_above(reader)
    found.numerals = reader.numerals
    return found


def _concealed(grid: Grid, columns: Mapping[str, Heading], row: int) -> str:
    cells = (grid.cell(row, columns[role].cell.column) for role in ("name", *SIZES) if role in columns)
    return "hidden" if row in grid.hidden_rows else "struck out" if any(cell.struck for cell in cells) else ""


class _RowClassifier:
    def __init__(
        self, grid: Grid, header: Header, columns: Mapping[str, Heading], found: ClassifiedRows, options: SheetOptions
    ) -> None:
        self._grid, self._header, self._columns, self._found, self._options = grid, header, columns, found, options
        self._end: int | None = None
        """The row that ended the table."""
        self._totals = self._subtotals = [0.0] * 4
        """What a total might show, of all rows and of those since the last: nominal, middle, least and unsigned."""

    def _own(self, row: int, *roles: str) -> list[Cell]:
        cells = (self._grid.cell(row, self._columns[role].cell.column) for role in roles if role in self._columns)
        return [cell for cell in cells if cell]

    def _label(self, row: int) -> str:
        """A row's name, or else the first words in it."""
        words = (c for c in self._grid.rows[row].values() if not looks_numeric(c) and re.search(r"[\w∑]", c.text))
        words = (c for c in words if not c.fault and c not in self._own(row, "unit", "distribution", "direction"))
        return next((cell.plain for cell in (*self._own(row, "name"), *words)), "")

    def is_summary(self, row: int) -> bool:
        """Whether it is called a total and nothing else."""
        labels = [self._label(row), *(cell.plain for cell in self._own(row, "direction"))]
        return any(vocabulary.SUM_WORD.search(label) and vocabulary.only_sum_words(label) for label in labels)

    def take(self, row: int, reader: RowReader, annotations: Annotations) -> None:
        """Count the next row as a dimension, skip it with a reason, or refuse it."""
        direction = next((vocabulary.direction(cell.plain) for cell in self._own(row, "direction")), None)
        read: ChainDimension | InputError
        try:
            self._require_aligned(row)
            self._require_plain_sizes(row, annotations.of(row).cells)
            read = reader.link(row)
        except InputError as error:
            read = error
        if reason := self._not_a_dimension(row, reader, None if isinstance(read, InputError) else read, direction):
            self._found.skipped[row] = reason
            return
        if isinstance(read, InputError):
            raise read
        if self._end is not None:
            cause = f"it reads as a dimension, but stands below the end of the table, row {self._end + 1}"
            raise self._doubt(row, cause, f"Move it up or pass --skip {self._end + 1} to count it")
        if how := _concealed(self._grid, self._columns, row):
            if self._options.hidden is None:
                remedy = "Pass --hidden include to count such rows, or --hidden skip to leave them out."
                raise InputError(f"{self._grid.quoted(row)} is {how}", remedy, key=f"row {row + 1}")
            self._found.notes.append(f"Row {row + 1} is {how}, and is counted.")
        if re.match(r"#(?!\s?\d)|//", label := self._label(row)):
            raise self._doubt(row, "it could be a dimension or a comment", "Take the mark off its name to count it")
        if not direction and vocabulary.REQUIREMENT.fullmatch(label):
            raise self._doubt(row, "it could be a dimension, or the limits on the result", "Rename it to count it")
        if not direction and vocabulary.GAP_WORD.search(label) and vocabulary.only_sum_words(label):
            self._may_be_result(row, f"row {row + 1}, '{label}', is counted though it may be the result", "rename it")
        self._count(read)

    def _may_be_result(self, row: int, cause: str, to_count: str) -> None:
        remedy = f"Pass --skip {row + 1} to leave it out, or {to_count} to count it."

        def without(links: list[ChainDimension]) -> list[ChainDimension]:
            return [replace(link, factor=0.0) if link.row == row else link for link in links]

        self._found.doubts.append(Doubt(cause, remedy, [without]))

    def _require_plain_sizes(self, row: int, zones: Collection[Cell]) -> None:
        main = self._columns.get("nominal") or self._columns["min"]
        for role in (*SIZES, "unit"):
            for cell in (cell for cell in self._own(row, role) if cell not in zones):
                unit = self._columns[role].unit or main.unit
                require_plain_size(cell, role, in_metres=unit is not None and unit.text == "m")

    def _is_result(self, row: int, reader: RowReader, link: ChainDimension | None) -> bool:
        """Whether a row with no direction belongs to a block of results below the dimensions."""
        label, rows = self._label(row), self._grid.rows
        if not self._found.links or _SUBTOTAL.search(label) or not vocabulary.is_result(label):
            return False
        if vocabulary.is_statistic(label):
            symbol = re.fullmatch(r"[A-Za-zσ]{1,5}", label) and label.casefold() != "rss"
            if link and symbol and self._found.links[-1].row == row - 1:
                raise self._doubt(row, "it could be a dimension or a result", "Rename it to count it")
            return True
        if not self._own(row, *SIZES):
            return bool(re.search(r"result|summary|analysis|ergebnis|结果", label, re.IGNORECASE))
        if link:  # `Clearance, 0.05, 0.02` may be a dimension that was added at the end
            plain = vocabulary.only_sum_words(label) and len(label.split()) == 1
            return self._end is not None and (not plain or self._adds_up(row, reader))
        following = (other for other in range(row + 1, row + 9) if other in rows)
        block = row - 1 not in rows or any(vocabulary.is_statistic(self._label(other)) for other in following)
        return self._end is not None or block

    def _not_a_dimension(
        self, row: int, reader: RowReader, link: ChainDimension | None, direction: int | None
    ) -> str | None:
        """Give the reason to skip a row, or None if it is meant as a dimension. `link` is None if it is unreadable."""
        grid, label, sizes = self._grid, self._label(row), self._own(row, *SIZES)
        if not direction and self._is_result(row, reader, link):
            self._end = self._end or row
            return "a result"
        if not sizes and not direction and not link:
            self._note_if_unfilled(row)
            return "no sizes"
        for heading_row in self._header.rows:
            if [c.text for c in grid.rows[row].values()] == [c.text for c in grid.rows[heading_row].values()]:
                if row - 1 not in grid.rows or self._found.skipped.get(row - 1) == "no sizes":
                    self._end = self._end or row  # a second table, rather than a second page
                return "the header again"
        summary, unnamed = self.is_summary(row), not label and ("name" in self._columns or not link)
        hinted = unnamed or vocabulary.GAP_WORD.search(label) or vocabulary.SUM_WORD.search(label)
        sums = (summary or hinted or self._sum_formula(row)) and self._adds_up(row, reader)
        if summary and not sums and (link or direction):
            cause = "it is called a total, but is not the sum of the rows above"
            raise self._doubt(row, cause, "Rename it to count it as a dimension")
        if summary and direction == -1:
            raise self._doubt(row, "it is called a total, but has a direction", "Rename it to count it as a dimension")
        if summary or (sums and not link and not direction and vocabulary.only_sum_words(label)):
            if self._found.links and not _SUBTOTAL.search(label):
                self._end = self._end or row
            self._subtotals = [0.0] * 4
            return "a total"
        if link:
            if sums and link.factor > 0 and (hinted or (not direction and self._sum_formula(row))):
                cause = "it could be a dimension, or the total of the rows above, which it equals"
                raise self._doubt(row, cause, "To count it, type its size and name it without total or gap")
            return None
        if direction or any(_PLACEHOLDER.match(cell.plain) for cell in sizes):
            return None
        worded = not any(looks_numeric(cell) or cell.fault for cell in sizes)
        opening = vocabulary.NOTE.match(label)  # `Rev, 3` is a note, but `Drawn cup, 12` lacks its tolerance
        labelled = opening and (worded or re.match(r"\s*\d*\s*(:|\.?$|by\b)", label[opening.end() :]))
        if labelled or (worded and len(grid.rows[row]) == 1):
            return "a note"
        if self._end is None and any(_ELSEWHERE.match(cell.plain) for cell in sizes):
            return None
        if self._end is not None and (worded or vocabulary.only_sum_words(label) or len(sizes) == 1):
            return "below the table"
        if worded and self._found.links and row > self._found.links[-1].row + 1:
            self._end = row
            return "below the table"
        return None

    def _note_if_unfilled(self, row: int) -> None:
        """A name alone heads a group of rows. With an item number too, it is a dimension that was not filled in."""
        name = next((cell.plain for cell in self._own(row, "name")), "")
        if not name or self._end is not None or vocabulary.NOTE.match(name) or vocabulary.is_result(name):
            return
        column = self._columns["name"].cell.column
        numbered = any(cell.column < column and cell.plain.isdigit() for cell in self._grid.rows[row].values())
        if numbered or vocabulary.CHARACTERISTIC.fullmatch(name):
            remedy = f"Fill it in, or pass --skip {row + 1}."
            self._found.doubts.append(Doubt(f"row {row + 1}, '{name[:60]}', has no size and is not counted", remedy))

    def _sum_formula(self, row: int) -> bool:
        cells = self._own(row, "nominal", "min")
        return any(re.search(r"(SUM|SUMPRODUCT|SUBTOTAL)\(.*:", cell.formula.upper()) for cell in cells)

    def _adds_up(self, row: int, reader: RowReader) -> bool:
        """Whether its size is a sum of the rows above, signed or not, to the digits shown."""
        cells = self._own(row, "nominal", "min")
        if len(self._found.links) < 2 or not cells:
            return False
        if self._sum_formula(row):
            return True
        try:
            shown = re.match(r"[+-]?[0-9]*(?:\.([0-9]+)|[0-9])", reader.numerals.text(cells[0]))
        except InputError:
            return False
        if not shown:
            return False
        slack = 0.501 * 10.0 ** -min(len(shown[1]), 9) if shown[1] and not cells[0].exact else 1e-9
        return any(abs(total - float(shown[0])) <= slack for total in (*self._totals, *self._subtotals))

    def _count(self, link: ChainDimension) -> None:
        self._found.links.append(link)
        factor, size = link.factor, link.variable
        terms = (factor * size.nominal, factor * size.middle, min(factor * size.low, factor * size.high), size.nominal)
        self._totals = [total + term for total, term in zip(self._totals, terms, strict=True)]
        self._subtotals = [total + term for total, term in zip(self._subtotals, terms, strict=True)]

    def check_last(self) -> None:
        """Doubt or refuse a last row that sums the rest, since a total may have a name that is not known for one."""
        if len(self._found.links) < 3 or self._end is not None:
            return
        *others, last = self._found.links
        total = sum(link.factor * link.variable.nominal for link in others)
        if last.factor > 0 and total and math.isclose(total, last.variable.nominal):
            halves = [abs(link.factor) * link.variable.half_width for link in others]
            spreads = (sum(halves), math.hypot(*halves))
            alike = any(math.isclose(spread, last.variable.half_width, rel_tol=0.02) for spread in spreads)
            if alike and "direction" not in self._columns:
                cause = "its size and tolerance are the totals of the rows above"
                raise self._doubt(last.row, cause, "Move it up to count it as a dimension")
            cause = f"row {last.row + 1} is counted, though it equals the sum of the rows above"
            self._may_be_result(last.row, cause, "move it up")

    def check_above(self, reader: RowReader) -> None:
        """Doubt each row above the header that reads as a dimension, as sorting a sheet can leave one."""
        for row in (row for row in self._grid.rows if row < self._header.rows[0]):
            if not self._own(row, "direction") or str(row + 1) in self._options.skip:
                continue
            try:
                link = reader.link(row)
            except InputError:
                continue
            cause = f"row {row + 1} reads as a dimension, but stands above the header and is not counted"
            remedy = f"Move it down to count it, or pass --skip {row + 1}."
            self._found.doubts.append(Doubt(cause, remedy, [with_added(link)]))

    def _require_aligned(self, row: int) -> None:
        """Refuse a row whose cells an unquoted decimal comma may have pushed one column along."""
        cells = self._grid.rows[row]
        if self._grid.separator == "," and max(cells) > max(self._header.headings):
            for column, cell in cells.items():
                following = self._grid.cell(row, column + 1).text
                if re.fullmatch(r"[^.]*[0-9]", cell.text) and re.match(r"[0-9]+(?![0-9.])", following):
                    cause = f"the row is longer than the header, so '{cell.text},{following}' could be one value"
                    raise cell.refusal(cause, "Put a value with a comma in quotes, or give every column a heading.")

    def _doubt(self, row: int, cause: str, to_count: str) -> InputError:
        cell = (self._own(row, "name") or self._own(row, *SIZES) or list(self._grid.rows[row].values()))[0]
        remedy = f"{to_count}, or pass --skip {row + 1} to leave it out."
        return cell.refusal(f"{self._grid.quoted(row)}: {cause}", remedy)
