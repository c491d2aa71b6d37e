"""The geometric tolerances that a sheet speaks of and no row counts.

A zone or a modifier that could not be read as part of the chain is refused, or, where only a remark speaks of it, left
in doubt.
"""

from __future__ import annotations

import math
import re
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

from trunnion.analysis.tolerance.variables import Variable
from trunnion.tables.grid import Cell, Grid, letters
from trunnion.tables.headings import unit_named
from trunnion.tables.numerals import LARGEST
from trunnion.tables.stackup.callouts import Callouts
from trunnion.tables.stackup.dimensions import ChainDimension
from trunnion.tables.stackup.doubts import Doubt, with_added
from trunnion.tables.stackup.geometric_columns import FRAME_HEADING, MODIFIER_HEADING
from trunnion.tables.stackup.header import Header, Heading
from trunnion.tables.stackup.vocabulary import (
    BONUS,
    CHARACTERISTIC,
    CHARACTERISTIC_OR_NAME,
    DATUM_SHIFT,
    GEOMETRIC_SYMBOLS,
    leading_characteristic,
)
from trunnion.tables.stackup.zones import Zones

_NUMBER = r"(?:[0-9]+(?:[.,][0-9]+)?|[.,][0-9]+)"
_DIAMETER = "[Ø⌀∅Φφø]"
_CIRCLED = "[ⓂⓜⓁⓛ🄼🄻🅜🅛]"
_NAMED = rf"{_CIRCLED}|(?<![a-z])[ml]m[cbr](?![a-z])|(?:max|least|min)(?:imum|\.)?[ -]material|最[大小]实体"
_MODIFIER = re.compile(rf"{_NAMED}|(?-i:\([ML]\))", re.IGNORECASE)
_NAMED_MODIFIER = re.compile(_NAMED, re.IGNORECASE)
_LETTER = re.compile(r"[0-9][\s|]*(?:mm\s*)?[ML](?![\w-])")
"""This matches the M of `0.2M`, but not that of `25 M6` or `4 MM`."""
_ON_DATUM = re.compile(rf"(?<![A-Za-z])[A-K][\s|]*(?:{_CIRCLED}|\([ML]\))|[ML]MB")
_IN_SIZE = re.compile(
    rf"{_MODIFIER.pattern}|[{GEOMETRIC_SYMBOLS}∠↗○Ⓐ-ⒹⒻ-Ⓩ]|\b(?:rfs|tir|fim)\b|{CHARACTERISTIC_OR_NAME.pattern}",
    re.IGNORECASE,
)
_ONLY_MODIFIER = re.compile(rf"(?:at|[\W_])*?(?:{_MODIFIER.pattern})(?:condition|requirement|要求|\W)*", re.IGNORECASE)
_WITHOUT_MODIFIER = re.compile(rf"\b(?:no|not(?: at)?|without|ohne) (?:{_NAMED})", re.IGNORECASE)
_NO_MODIFIER = re.compile(r"[-/.]*|\(?s\)?|Ⓢ|rfs|rmb|no?|none|n/?a|0|false|nein|无|否", re.IGNORECASE)
_SMALL = r"0?[.,][0-9]"
_ZONE = re.compile(
    rf"(?:{CHARACTERISTIC.pattern}|\b(?:position|pos\.?|tp)(?=[\s:=|]*(?:{_DIAMETER}|dia|{_SMALL}))"
    rf"|(?:profile|symmetry|[∠↗○]|//)(?=[\s:=|]*{_SMALL}))(?:[\s:=|(]|of|within|dia\.?|tol(?:erance)?|{_DIAMETER})*+"
    rf"(?P<width>{_NUMBER})(?![0-9°])\s*(?P<unit>mm\b|[µμu]m\b|\")?",
    re.IGNORECASE,
)
_MODIFIED_WIDTH = re.compile(
    rf"(?<![0-9])0?[.,][0-9]+[\s|@]*(?:mm\s*)?(?:(?:at )?(?i:{_NAMED})|\(?[ML](?![\w-])|[ml][\s|]+[A-K]\b)"
)
"""This matches `0.2M`, `0.2 at MMC`, and the `0.2 m A B` that a font of drawing symbols leaves."""
_SIZE_NAME = re.compile(
    rf"{_DIAMETER}|\b(?:dia|radius|size|width|thickness|pin|shaft|bolt|screw|fastener|shift|float)|[直半]径",
    re.IGNORECASE,
)
_LOCATION = re.compile(
    r"position|\btp\b|concentr|coax|symmetr|run-?out|koax|lauf|位置度|同[轴心]|对称|跳动|[⌖⊕◎⌯]", re.IGNORECASE
)

_HALVE = "Write half of the zone's width as ±, such as ±0.1 for a zone of 0.2"
_SPELL_OUT = (
    "Give the zone a row of its own, with a Tolerance such as position Ø0.2 MMC. Name the row of its size under"
    " 'Feature of size', or count its bonus in a row named 'bonus'."
)
_ADD_SHIFT = (
    "Add a row named 'datum shift', with the datum feature's own zone or 0 as its Tolerance, such as 0 MMB, and the row"
    " of its size under 'Feature of size'. Give that row just ±0 if the datum cannot shift along this chain."
)


def require_plain_size(cell: Cell, role: str, in_metres: bool) -> None:
    """Refuse a size's cell that holds an unread zone or modifier. `in_metres` is whether its column is."""
    text = cell.plain
    if role != "unit" and (_IN_SIZE.search(text) or (role != "nominal" and re.match(_DIAMETER, text))):
        raise cell.refusal(f"cannot read '{cell.text}' as a size, or as one geometric tolerance", _SPELL_OUT)
    deviation = role in ("tolerance", "upper", "lower") or re.match(r"-?0\s*±", text)
    metres = deviation and re.search(r"[0-9]\s*[ml]$", text)
    lettered = text in ("M", "L") if role == "unit" else _LETTER.search(text) or metres
    if lettered and not in_metres:
        cause = f"the letter in '{cell.text}' could be a material modifier, so it is not taken for a unit"
        raise cell.refusal(cause, f"For metres, put (m) in the heading. For a modifier: {_SPELL_OUT}")


def geometric_doubts(
    grid: Grid, header: Header, columns: Mapping[str, Heading], zones: Zones, skip: frozenset[str]
) -> Iterator[Doubt]:
    """Search the names, unread columns and uncounted rows for zones and modifiers that no row counts."""
    links = zones.rows
    counted = {link.row: link for link in links}
    read = {heading.cell.column for role, heading in columns.items() if role != "name"}
    name = columns["name"].cell.column if "name" in columns else None
    allowances = Counter(kind for link in links for kind in _allows_for(zones.callouts[link.row]))
    left = allowances.copy()
    # A row for nothing but a zone stands for it with half of its width, or with the whole.
    alone = [link for link in links if not link.variable.nominal or CHARACTERISTIC_OR_NAME.search(link.variable.name)]
    by_hand = [link for link in alone if not zones.callouts[link.row].cells]
    written = {("", round(n * link.variable.half_width * link.unit.scale, 12)) for link in by_hand for n in (1, 2)}
    widths = written | {(kind, round(width, 12)) for _, kind, width in zones.widths}
    for row, cells in grid.rows.items():
        if row in header.rows or str(row + 1) in skip:
            continue
        link = counted.get(row)
        covers = {column: cover for column in header.headings if link and (cover := grid.merged.get((row, column)))}
        own = [c for column, c in (covers | dict(cells)).items() if letters(column) not in skip]
        if link is None:
            whole = Cell(row, min(cells), " | ".join(cell.text for cell in own))
            applies = re.search(rf"(?i)tol.{{0,80}}(?:\bat|@) ?(?:{_NAMED})", whole.plain)
            if (applies or _modifies_zone(whole.plain)) and not allowances[BONUS] and not zones.repeats(whole.plain):
                cause = f"row {row + 1} gives a tolerance a material modifier, whose bonus is not counted"
                yield Doubt(cause, f"{_SPELL_OUT} Or pass --skip {row + 1} if it has no part in this stack.")
            else:
                yield from _uncounted(whole, links[0], widths, str(row + 1))
            continue
        callouts = zones.callouts[row]
        own = [cell for cell in own if cell.column not in read and cell != callouts.reference]
        marked = [cell for cell in own if _is_modifier(cell, header.headings.get(cell.column), own, link)]
        for kind, cell in _needed(callouts, marked, row in zones.settled).items():
            left[kind] -= 1
            if left[kind] < 0:
                cause = f"'{cell.text}' holds a material modifier, whose {kind} the sheet does not count"
                raise cell.refusal(cause, _SPELL_OUT if kind == BONUS else _ADD_SHIFT)
        if not (marked or allowances[BONUS] or row in zones.settled or _names_size(link.variable.name)):
            for cell in (c for c in own if _NAMED_MODIFIER.search(_WITHOUT_MODIFIER.sub("", c.plain))):
                remedy = f"If it only names a size, call the row a size or a diameter. Otherwise: {_SPELL_OUT}"
                yield Doubt(f"{cell.place} names a material condition, whose bonus is not counted", remedy)
        own = [_as_frame(cell, header.headings.get(cell.column)) for cell in own if cell not in zones.cells]
        declared = next((cell for cell in own if cell.column != name and _declares(cell.plain)), None)
        bare = None if callouts.own or callouts.frames else _bare_tolerance(grid, columns, row)
        if declared and bare and not _ZONE.search(declared.plain):
            cause = f"{declared.place} makes {bare.text} a geometric tolerance, which is a zone's whole width, not ±"
            raise bare.refusal(cause, f"Name its characteristic, such as position or flatness. Or: {_HALVE}.")
        yield from _one_sided(link, declared or next(iter(callouts.cells), None))
        for cell in own:
            # A remark may repeat any zone, but another row's control frame does not count this row's.
            here = {(kind, round(width, 12)) for other, kind, width in zones.widths if other == row}
            known = written | here if cell is declared else widths
            for doubt in _uncounted(cell, link, known, letters(cell.column)):
                if cell is declared and not _has_half_of_zone(link, cell):
                    raise cell.refusal(doubt.cause, doubt.remedy)
                yield replace(doubt, rereadings=()) if cell in marked and row in zones.settled else doubt


def _needed(callouts: Callouts, marked: Sequence[Cell], settled: bool) -> dict[str, Cell]:
    """The allowances that a row's modifiers call for, each with a cell that does. A `settled` bonus needs none."""
    allows, needed = _allows_for(callouts), {}
    if callouts.allowances and not (callouts.characteristic or callouts.frames):
        return {}  # a row that is only an allowance may name the modifier that it is for
    frames = [*callouts.frames, *filter(None, (callouts.own, callouts.named))]
    unread = [cell for cell in marked if cell != callouts.on_datum and all(cell != frame.cell for frame in frames)]
    on_datum = [f.cell for f in frames if f.shifts] + [cell for cell in unread if _ON_DATUM.search(cell.plain)]
    on_datum += [callouts.on_datum] if callouts.on_datum and callouts.is_geometric else []
    on_zone = [frame.cell for frame in frames if frame.modifier] + unread
    if on_zone and not settled and (on_datum or not allows):
        needed[BONUS] = on_zone[0]
    if on_datum:
        needed[DATUM_SHIFT] = on_datum[0]
    return needed


def zone_warnings(grid: Grid, columns: Mapping[str, Heading], zones: Zones) -> Iterator[str]:
    """Warn of each row that is named for a geometric tolerance, yet read as ±: the wider of its two readings."""
    for link in zones.rows:
        named = CHARACTERISTIC.search(link.variable.name) and link.variable.half_width
        if (
            named
            and link.row not in zones.settled
            and not zones.callouts[link.row].own
            and (bare := _bare_tolerance(grid, columns, link.row))
        ):
            yield (
                f"'{link.variable.name}' in row {link.row + 1} is taken as ±{bare.text}. If that is the width of a"
                " zone, write half of it, with ±."
            )


def _one_sided(link: ChainDimension, declared: Cell | None) -> Iterator[Doubt]:
    """An inspection report gives a position as 0 to its zone's width, but the feature may stray to either side."""
    size = link.variable
    start = 0.0 if size.low == 0 else size.nominal if declared or CHARACTERISTIC.search(size.name) else math.nan
    if size.low == start < size.high and _LOCATION.search(declared.plain if declared else size.name):
        centred = replace(size, low=start - size.half_width, high=start + size.half_width)
        yield Doubt(
            f"row {link.row + 1} is read as one-sided, though a zone of location lies on both sides",
            f"{_HALVE}; or, if it is a plain size, give it another name.",
            [lambda links: [replace(each, variable=centred) if each.key == link.key else each for each in links]],
        )


def _allows_for(callouts: Callouts) -> list[str]:
    """The effects of a modifier that a row says it counts."""
    return [kind for kind in callouts.allowances if kind in (BONUS, DATUM_SHIFT)]


def _names_size(name: str) -> bool:
    return bool(_SIZE_NAME.search(name)) and not re.search(r"(?i)\b(?:to\b|axis|cent(?:er|re)|locat)", name)


def _as_frame(cell: Cell, heading: Heading | None) -> Cell:
    """Under a heading such as `GD&T`, a number is a zone whatever stands before it."""
    number = re.search(_NUMBER, cell.plain)
    if number and heading and FRAME_HEADING.search(heading.cell.plain) and not _ZONE.search(cell.plain):
        return replace(cell, text=f"GD&T {number[0]}")
    return cell


def _has_half_of_zone(link: ChainDimension, cell: Cell) -> bool:
    """Whether a row's tolerance is half of this zone. It may then stand for the zone, or equal it by chance."""
    zone = _ZONE.search(cell.plain)
    return zone is not None and math.isclose(link.variable.half_width, float(zone["width"].replace(",", ".")) / 2)


def _declares(text: str) -> bool:
    """Whether a cell is a characteristic or a control frame, rather than a remark."""
    text = text.lstrip("|[ ")
    if not (words := CHARACTERISTIC_OR_NAME.match(text)):
        return False
    rest = _MODIFIER.sub("", text[words.end() :])
    rest = re.sub(r"(?i)\b(?:tol(?:erance)?|at|to|wrt|mm|rfs)\b|公差", "", rest)
    if re.search(r"[^\W\d]{2}", rest):
        return False
    return bool(CHARACTERISTIC.match(text) or _ZONE.match(text) or not re.search(r"\w", rest))  # not `Position 3`


def _modifies_zone(text: str) -> bool:
    zone = _ZONE.search(text) or re.search(rf"{_DIAMETER}\s*0(?:[.,][0-9]+)?(?![0-9])", text)
    if _MODIFIED_WIDTH.search(text) or (zone and (_MODIFIER.search(text) or _LETTER.search(text))):
        return True
    return bool(_NAMED_MODIFIER.search(text) and CHARACTERISTIC_OR_NAME.search(text))


def _is_modifier(cell: Cell, heading: Heading | None, row: Sequence[Cell], link: ChainDimension) -> bool:
    """Whether a cell is a material modifier. Off a geometric row, `Pin at MMC` is a size and `L` may mean left."""
    text, title = cell.plain, heading.cell.plain if heading else ""
    if MODIFIER_HEADING.search(title) and not _NO_MODIFIER.fullmatch(text) and not re.fullmatch(f"-?{_NUMBER}", text):
        return True
    if _WITHOUT_MODIFIER.search(text):
        return False
    if _ONLY_MODIFIER.fullmatch(text) and text != link.variable.name:
        return True
    geometric = any(CHARACTERISTIC_OR_NAME.search(each.plain) or _ZONE.search(each.plain) for each in row)
    if text.upper() in ("M", "L"):
        declared = any(_declares(each.plain) for each in row)
        return declared or "condition" in title.casefold() or (geometric and not title)
    if _modifies_zone(text) or re.search(_CIRCLED, text):
        return True
    if re.search(rf"(?i)(?:{_NAMED})[ =:]*[1-9]", text):  # `hole LMC 6.6`
        return False
    return (geometric or not link.variable.nominal) and bool(_NAMED_MODIFIER.search(text) or "(M)" in text)


def _bare_tolerance(grid: Grid, columns: Mapping[str, Heading], row: int) -> Cell | None:
    """The row's tolerance, if neither it nor its heading says ±."""
    heading = columns.get("tolerance")
    if heading is None or heading.tags & {"symmetric", "plus"}:
        return None
    cell = grid.shown(row, heading.cell.column)
    others = any(grid.cell(row, h.cell.column) for r, h in columns.items() if r in ("upper", "lower", "min", "max"))
    return cell if re.match(r"[0-9.,]", cell.plain) and "/" not in cell.plain and not others else None


def _uncounted(cell: Cell, beside: ChainDimension, counted: set[tuple[str, float]], place: str) -> Iterator[Doubt]:
    """Yield a doubt for each zone in a cell that is not `counted`. It adds at most ± its width.

    `counted` holds characteristics with widths in metres, where an empty characteristic stands for any.
    """
    for zone in _ZONE.finditer(cell.plain):
        unit, width = unit_named(zone["unit"] or "") or beside.unit, float(zone["width"].replace(",", "."))
        if not 0 < width < LARGEST or unit.dimension != beside.unit.dimension:
            continue
        named, metres = leading_characteristic(zone[0])[0], round(width * unit.scale, 12)
        if not any(each == metres and (not named or kind in ("", named)) for kind, each in counted):
            size = Variable(name="", nominal=0, low=-width, high=width)
            added = ChainDimension(row=-1, variable=size, unit=unit, unit_named=True, factor=max(abs(beside.factor), 1))
            yield Doubt(
                f"the zone '{zone[0].strip()}' of {cell.place} is not counted",
                f"Give it a row of its own, 0 ±{width / 2:g}, or pass --skip {place} if it has no part in this stack.",
                [with_added(added)],
            )
