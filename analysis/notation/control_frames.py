"""The cells of a feature control frame, as ASME Y14.5 and ISO 1101 write them: `Ø0.1 MMC`, `Ø0 Ⓛ`, `B Ⓜ`."""

from __future__ import annotations

import re
from typing import Literal, NamedTuple

Modifier = Literal["MMC", "LMC", ""]

_MODIFIERS: dict[Modifier, str] = {
    "MMC": r"Ⓜ️?|ⓜ|\(M\)|(?i:(?<![^\W\d])MM[CBR])",
    "LMC": r"Ⓛ|ⓛ|\(L\)|(?i:(?<![^\W\d])LM[CBR])",
    "": r"Ⓢ|\(S\)|(?i:(?<![^\W\d])R(?:FS|MB))",
}
_DIAMETER = re.compile(r"S?[Ø⌀∅Φφø]|(?i:dia\b\.?)")


class Cell(NamedTuple):
    """What is left of a cell without its symbols, and its material condition. With none it holds at any size."""

    text: str
    modifier: Modifier = ""


def read_cell(text: str) -> Cell:
    """Split a zone, or a datum reference, from its diameter sign and its modifier."""
    text = text.strip()
    if sign := _DIAMETER.match(text):
        text = text[sign.end() :].strip()
    for modifier, pattern in _MODIFIERS.items():
        if found := re.fullmatch(rf"(.+?)\s*(?:\b(?i:at)\s+|@\s*)?(?:{pattern})", text):
            return Cell(found[1], modifier)
    return Cell(text)
