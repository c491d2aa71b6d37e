"""The columns in which a sheet gives its geometric tolerances."""

from __future__ import annotations

import re
from collections.abc import Sequence
from typing import Literal

from trunnion.analysis.notation.control_frames import read_frame
from trunnion.tables.grid import Cell
from trunnion.tables.headings import split_heading
from trunnion.tables.stackup.vocabulary import CHARACTERISTIC, allowances, leading_characteristic

ColumnKind = Literal["characteristic", "frame", "modifier", "reference", "feature type", ""]

MODIFIER_HEADING = re.compile(
    r"modifi[ek](?!d)|\bmod\b|mat\w*\.? cond|[ⓂⓜⓁⓛ]|(?<![a-z])[ml]m[cbr](?![a-z])"
    r"|(?:max|least|min)(?:imum|\.)?[ -]material|materialbedingung|修饰|实体",
    re.IGNORECASE,
)
FRAME_HEADING = re.compile(r"gd ?& ?t|geometric|\bfcf\b|control frame|[形几][位何]公差|lagetoleranz", re.IGNORECASE)
_ZONE_HEADING = re.compile(r"(?:tol(?:erance|\.)? ?|toleranz)?zone(?: width)?|toleranzrahmen", re.IGNORECASE)
_CHARACTERISTIC_HEADING = re.compile(
    r"characteristic|symbol|control|tol(?:erance|\.)? type|type of tol|merkmal|toleranzart|特征|公差(?:类型|项目)|符号",
    re.IGNORECASE,
)
_REFERENCE_HEADING = re.compile(
    r"features? of size|fos|size (?:row|of|ref(?:erence)?)|feature size|bonus from|(?:grössen)?masselement|尺寸要素"
)
_TYPE_HEADING = re.compile(r"(?:feature|size) (?:type|kind)|hole ?(?:/|or) ?(?:pin|shaft)|elementart|要素类型")


def is_geometric_entry(cell: Cell, role: str | None) -> bool:
    """Whether a cell in a column of this `role` shows that its row is a zone or a shift, though it has no number."""
    characteristic, rest = leading_characteristic(cell.plain)
    return bool(characteristic and read_frame(rest)) or (role in ("name", "about") and bool(allowances(cell.plain)))


def column_kind(heading: Cell, role: str | None, cells: Sequence[Cell]) -> ColumnKind:
    """What a column says of geometric tolerances, if its heading and its `cells` agree on that.

    `role` is the one that the heading would have among the sizes.
    """
    label = split_heading(heading.plain[:200])[0].replace("_", " ").strip(" :?")
    if _REFERENCE_HEADING.fullmatch(label.casefold()):
        return "reference"
    if _TYPE_HEADING.fullmatch(label.casefold()):
        return "feature type"
    split = [leading_characteristic(cell.plain) for cell in cells]
    named, rest = leading_characteristic(label)
    framed = FRAME_HEADING.search(label) or (named and not rest and CHARACTERISTIC.search(label))
    widths = [rest for _, rest in split if re.search("[0-9]", rest)]
    zoned = _ZONE_HEADING.fullmatch(label) and any(re.search(r"[.,][0-9]|^\W*0", width) for width in widths)
    if (framed or zoned) and widths and all(map(read_frame, widths)):
        return "frame"
    if (framed or _CHARACTERISTIC_HEADING.search(label)) and any(name for name, _ in split) and not (framed and widths):
        return "characteristic"
    return "modifier" if MODIFIER_HEADING.search(label) and not role and not widths else ""
