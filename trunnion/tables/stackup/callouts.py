"""What the cells of one row say of geometric tolerances: characteristics, control frames and modifiers."""

from __future__ import annotations

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace

from trunnion.analysis.errors import InputError
from trunnion.analysis.notation.control_frames import UNEQUAL, Modifier, modifiers_in, read_frame
from trunnion.analysis.notation.units import Unit
from trunnion.tables.grid import Cell, Grid
from trunnion.tables.stackup import vocabulary
from trunnion.tables.stackup.geometric_columns import ColumnKind
from trunnion.tables.stackup.header import Heading
from trunnion.tables.stackup.vocabulary import ASSEMBLY_SHIFT, BONUS, DATUM_SHIFT

_SPELLED = {
    "MMC": re.compile(
        r"max(?:imum|\.)?[ -]material(?:[ -]?(?:condition|requirement|bedingung))?|最大实体(?:要求)?", re.I
    ),
    "LMC": re.compile(
        r"(?:least|min(?:imum|\.)?)[ -]material(?:[ -]?(?:condition|requirement|bedingung))?|最小实体(?:要求)?", re.I
    ),
}
_ONLY_MODIFIER = re.compile(r"(?i:(?:at|bei|[\s@(])*(?:[ml]m[cbr]|[ⓂⓁ]|\([ML]\))[\s).\ufe0f]*)")
_LETTERS: dict[str, Modifier] = {"M": "MMC", "L": "LMC"}
_HALVED = re.compile(r"(?:±|\+\s*/?\s*-)\s*")
_SPAN = re.compile(r"\b(?:to|from|bis|zur?)\b|abstand|[到至距]", re.IGNORECASE)
_DATUM_HEADING = re.compile(r"datum|bezug|基准", re.IGNORECASE)
_ONE_SIDED = re.compile(r"unequal|unilateral|one.sided|einseitig|ungleich|单[边侧向]|不等|非对称", re.IGNORECASE)
_DENIED = re.compile(r"\b(?:no|not(?: at)?|without|ohne) [ml]m[cbr]", re.IGNORECASE)


@dataclass(frozen=True, kw_only=True)
class Callout:
    """A zone as one cell gives it. Its `width` is still text, and is half of the zone's if it is `halved` by a ±."""

    cell: Cell
    width: str
    characteristic: str = ""
    modifier: Modifier = ""
    shifts: bool = False
    """Whether one of its datums has a modifier."""
    marked: bool = False
    """Whether the cell itself shows that it is a zone."""
    halved: bool = False
    unit: Unit | None = None
    """The unit of its column."""


@dataclass(frozen=True, kw_only=True)
class Callouts:
    own: Callout | None = None
    """The zone in the row's cell of tolerance."""
    frames: tuple[Callout, ...] = ()
    """The zones in its other cells, but for its name."""
    named: Callout | None = None
    """The zone that its name quotes."""
    characteristic: str = ""
    """What a column calls the row, or else its name."""
    declared: Cell | None = None
    """The cell that holds just a characteristic."""
    headed: bool = False
    """Whether that cell stands under a heading for characteristics."""
    modifiers: tuple[tuple[Cell, Modifier], ...] = ()
    """Those that stand apart from any zone's width."""
    on_datum: Cell | None = None
    """A cell of datums, one of which has a modifier."""
    allowances: tuple[str, ...] = ()
    """Whether the row is called a bonus, a datum shift or an assembly shift."""
    reference: Cell | None = None
    """The cell that says which sizes it follows."""
    feature_type: Cell | None = None
    unequal: Cell | None = None
    """A cell that makes its profile unequally disposed."""
    name: Cell
    size: Cell
    """Its nominal size."""
    untoleranced: bool = False
    """Whether no cell gives it a tolerance."""
    direction: Cell
    plus_minus: bool = False
    """Whether its tolerance is plainly not a whole width, as it has a ± or lies in columns of deviations."""

    @property
    def cells(self) -> list[Cell]:
        return [callout.cell for callout in (*self.frames, self.own) if callout]

    @property
    def shift(self) -> str:
        """The kind of shift that the row is, if that is to be found from sizes."""
        kinds = [kind for kind in self.allowances if kind != BONUS]
        asked = self.reference or (self.own and (self.own.modifier or self.modifiers))
        return kinds[0] if kinds and asked and not (self.declared or self.frames) else ""

    @property
    def is_geometric(self) -> bool:
        return bool(self.own or self.frames or self.characteristic or self.allowances)

    @property
    def needs_no_tolerance(self) -> bool:
        """Whether it is only a zone, or a basic dimension to one. A size beside a flatness still has its own limits."""
        sized = re.search("[1-9]", self.size.plain) and self.size not in self.cells
        basic = any(frame.characteristic in ("position", "profile") or not sized for frame in self.frames)
        return basic or self.shift == ASSEMBLY_SHIFT

    @property
    def needs_no_nominal(self) -> bool:
        """Whether an empty nominal is 0. That of `edge to hole` or `hole position` may have been forgotten."""
        name = self.name.plain
        if _SPAN.search(name) and not (vocabulary.named_characteristic(name)[0] or self.allowances):
            return False
        if self.own or self.declared or self.named or self.shift or (self.frames and self.untoleranced):
            return True
        worded = self.characteristic and (self.characteristic not in _PLAIN_WORDS or re.match(r"\w+ ?(:|$)", name))
        return bool(worded or (self.allowances and not re.search(r"(?i)\bfloat\b", name)))


_PLAIN_WORDS = ("position", "profile", "symmetry")
"""These may as well name a plain dimension."""


def unequal_refusal(cell: Cell) -> InputError:
    return cell.refusal(
        f"'{cell.text}' is an unequally disposed profile, and the sheet does not say to which side the material lies",
        "Write the row's Tolerance as deviations, such as +0.1/-0.2 for 0.3 Ⓤ 0.1 where more material makes it longer.",
    )


class Annotations:
    """Reads the callouts of any row. `others` are the columns that hold no size."""

    def __init__(
        self, grid: Grid, columns: Mapping[str, Heading], others: Sequence[tuple[ColumnKind, Heading]]
    ) -> None:
        self._grid, self._columns, self._others = grid, columns, others
        self._read: dict[int, Callouts] = {}

    def of(self, row: int) -> Callouts:
        if row not in self._read:
            self._read[row] = self._callouts(row)
        return self._read[row]

    def _cell(self, row: int, role: str) -> Cell:
        return self._grid.shown(row, self._columns[role].cell.column) if role in self._columns else Cell(row, 0)

    def _callouts(self, row: int) -> Callouts:
        name, size, tolerance = (self._cell(row, role) for role in ("name", "nominal", "tolerance"))
        others = [(kind, h, cell) for kind, h in self._others if (cell := self._grid.shown(row, h.cell.column))]
        by_kind = {kind: cell for kind, _, cell in others}
        remarks = [(kind, h, cell) for kind, h, cell in others if kind not in ("reference", "feature type")]
        for cell in (size, tolerance):
            if UNEQUAL.search(cell.plain):
                raise unequal_refusal(cell)
        words = [(kind, cell, word) for kind, _, cell in remarks if (word := _only_characteristic(cell))]
        kind, declared, characteristic = next(iter(sorted(words, key=lambda each: not each[0])), ("", None, ""))
        frames = [frame for kind, heading, cell in remarks if (frame := _frame_beside(cell, kind, heading))]
        if (frame := _callout(size)) and frame.characteristic:
            frames.append(replace(frame, unit=self._columns["nominal"].unit))
        if not any(kind == "modifier" and re.match("(?i)[mlⓂⓁ(最]", cell.plain) for kind, _, cell in remarks):
            frames = [each for each in frames if each.modifier or each.shifts or re.search("[1-9]", each.width)]
        if vocabulary.NOTE.match(name.plain) and not (size or tolerance):
            frames = []
        by_name, rest = vocabulary.named_characteristic(name.plain)
        named = _callout(name, rest) if by_name else None
        labels = [name, *(c for kind, _, c in remarks if kind == "characteristic" or _only_allowance(c))]
        heading = self._columns.get("tolerance")
        headed_half = heading is not None and bool(heading.tags & {"symmetric", "plus"})
        deviations = any(self._cell(row, role) for role in ("upper", "lower", "min", "max"))
        profile = "profile" in (characteristic, by_name, vocabulary.leading_characteristic(tolerance.plain)[0])
        found = Callouts(
            frames=tuple(replace(frame, characteristic=frame.characteristic or characteristic) for frame in frames),
            named=named if named and _is_no_count(named, by_name) else None,
            characteristic=characteristic or by_name,
            declared=declared,
            headed=bool(kind),
            allowances=tuple(dict.fromkeys(each for cell in labels for each in vocabulary.allowances(cell.plain))),
            reference=None
            if re.fullmatch(r"(?i)\W*|n/?a", by_kind.get("reference", Cell(0, 0)).plain)
            else by_kind["reference"],
            feature_type=by_kind.get("feature type"),
            unequal=next((c for c in (name, *(c for *_, c in remarks)) if _is_unequal(c, profile)), None),
            name=name,
            size=size,
            untoleranced=not (tolerance or deviations or re.search(r"[0-9].*[-+±A-Za-z]|\.\.", size.plain)),
            direction=self._cell(row, "direction"),
            plus_minus=headed_half or deviations or not re.match(r"[0-9.,]", tolerance.plain),
        )
        datums = [cell for _, h, cell in remarks if not found.allowances and _modifies_datum(cell, h)]
        modifiers = _modifiers(found, name, [each for each in remarks if each[2] not in datums])
        found = replace(found, modifiers=tuple(modifiers), on_datum=next(iter(datums), None))
        return replace(found, own=self._own(tolerance, found, headed_half))

    def _own(self, tolerance: Cell, row: Callouts, headed_half: bool) -> Callout | None:
        """Read the cell of tolerance as a zone, if it shows itself one or a column calls the row geometric."""
        sign = _HALVED.match(tolerance.plain)
        zone = _callout(tolerance, tolerance.plain[sign.end() :] if sign else None)
        if zone is None:
            return None
        unit = self._columns["tolerance"].unit or (self._columns.get("nominal") or self._columns["min"]).unit
        if unit and unit.text == "m" and tolerance.plain.endswith("M"):
            return None
        if zone.marked or zone.characteristic:
            plain = sign or zone.characteristic or re.search("(?i)[Ø⌀∅Φ]|dia|tir|fim", tolerance.plain)
            if headed_half and not plain and re.search("[1-9]", zone.width):
                cause = f"under a heading with ±, '{tolerance.text}' could be the whole of a zone or half of it"
                raise tolerance.refusal(cause, f"Write Ø{tolerance.text} for the whole, or ±{tolerance.text}.")
            return replace(zone, characteristic=zone.characteristic or row.characteristic, halved=bool(sign))
        quoted = any(frame.characteristic == row.characteristic for frame in row.frames)
        shifted = DATUM_SHIFT in row.allowances and (
            row.reference or (row.modifiers and not re.search("[1-9]", zone.width))
        )
        if (row.declared or shifted) and not row.plus_minus and not quoted:
            return replace(zone, characteristic=row.characteristic)
        return None


def _abbreviated(text: str) -> str:
    for short, words in _SPELLED.items():
        text = words.sub(f" {short}", text)
    return text


def _callout(cell: Cell, text: str | None = None) -> Callout | None:
    """Read a cell that is one control frame and nothing else, or this `text` of it."""
    characteristic, rest = vocabulary.leading_characteristic(cell.plain if text is None else text)
    if cell.fault or not (frame := read_frame(_abbreviated(rest))):
        return None
    return Callout(
        cell=cell,
        width=frame.zone.text,
        characteristic=characteristic,
        modifier=frame.zone.modifier,
        shifts=any(datum.modifier for datum in frame.datums),
        marked=frame.marked,
    )


def _is_no_count(frame: Callout, characteristic: str) -> bool:
    """Whether its number is a width, as that of `Position 3` or `flatness 2` at the end of a name need not be."""
    return frame.marked or bool(re.match(r"0?[.,]" if characteristic in _PLAIN_WORDS else r"[0-9]*[.,]", frame.width))


def _frame_beside(cell: Cell, kind: ColumnKind, heading: Heading) -> Callout | None:
    if not (frame := _callout(cell)):
        return None
    if kind == "frame":
        characteristic = frame.characteristic or vocabulary.leading_characteristic(heading.cell.plain)[0]
        return replace(frame, characteristic=characteristic, unit=heading.unit)
    symbol = cell.plain.lstrip("|[ ")[:1] in vocabulary.GEOMETRIC_SYMBOLS
    sure = symbol or frame.characteristic not in _PLAIN_WORDS or _is_no_count(frame, frame.characteristic)
    return replace(frame, unit=heading.unit) if frame.characteristic and sure else None


def _only_characteristic(cell: Cell) -> str:
    characteristic, rest = vocabulary.leading_characteristic(cell.plain)
    alone = not rest or rest.upper() == "RFS" or _ONLY_MODIFIER.fullmatch(_abbreviated(rest))
    return characteristic if alone else ""


def _only_allowance(cell: Cell) -> bool:
    return cell.plain.casefold() in ("bonus", BONUS, DATUM_SHIFT, "datum feature shift", ASSEMBLY_SHIFT, "float")


def _is_unequal(cell: Cell, profile: bool) -> bool:
    """Whether a cell puts a zone off centre. `profile` is whether its row is one."""
    text = cell.plain
    if profile or vocabulary.named_characteristic(text)[0] == "profile":
        return bool(UNEQUAL.search(text) or _ONE_SIDED.search(text) or re.fullmatch(r"U[\s0-9.,]*", text))
    return bool(re.search("[Ⓤⓤ]", text))


def _modifies_datum(cell: Cell, heading: Heading) -> bool:
    """Whether a cell lists datums with a modifier, as `A, B MMC` does, or is a modifier in a column for datums."""
    text = _abbreviated(cell.plain).strip()
    if text in _LETTERS or _ONLY_MODIFIER.fullmatch(text):
        return bool(_DATUM_HEADING.search(heading.cell.plain))
    frame = read_frame(f"0 | {text}")
    return frame is not None and any(datum.modifier for datum in frame.datums)


def _modifiers(
    row: Callouts, name: Cell, remarks: Sequence[tuple[ColumnKind, Heading, Cell]]
) -> Iterator[tuple[Cell, Modifier]]:
    """Yield the modifiers in a cell of their own, after a characteristic, and in the name of a geometric row."""
    for kind, _, cell in remarks:
        text = _abbreviated(cell.plain)
        if kind == "modifier" and re.search(r"Ⓟ|\bP\b|(?i:projected)", text):
            remedy = "Write half of the zone as it acts on this chain, with ±, and take the modifier off."
            raise cell.refusal("a projected zone is not modelled", remedy)
        if kind == "modifier" and text.upper() in _LETTERS:
            yield cell, _LETTERS[text.upper()]
        elif cell == row.declared or _ONLY_MODIFIER.fullmatch(text):
            yield from ((cell, modifier) for modifier in modifiers_in(text))
    if (row.characteristic or row.shift) and not row.named and not _DENIED.search(name.plain):
        text = _abbreviated(name.plain)
        if not row.reference:
            text = text.replace("(L)", "")  # which may mean left
        if not row.shift:  # a modifier after a datum's letter is the datum's
            text = re.sub(r"(?<![A-Za-z])[A-K][\s|]*(?:[ⓂⓁ]|\([ML]\))|[ML]MB", "", text)
        yield from ((name, modifier) for modifier in modifiers_in(text))
