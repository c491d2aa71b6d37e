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


class Frame(NamedTuple):
    """A control frame after its characteristic. The `zone`'s text is its whole width, with a unit if it has one."""

    zone: Cell
    datums: tuple[Cell, ...]
    marked: bool
    """Whether more than a number shows that it is a zone: a diameter sign, a material condition, or TIR."""


UNEQUAL = re.compile(r"[Ⓤⓤ]|\(U\)|(?<![A-Za-z])UZ(?![A-Za-z])|[0-9]\s*U\s*[.,0-9]")
"""This matches the mark of an unequally disposed profile."""
_LETTERS = {"M": "Ⓜ", "L": "Ⓛ"}
_CONDITION = rf"(?:\s*(?:(?i:at)\s+|@\s*)?(?:{'|'.join(_MODIFIERS.values())}))"
_ZONE = re.compile(
    rf"(?P<sign>(?:{_DIAMETER.pattern})\s*)?(?P<width>(?:[0-9]++(?:[.,][0-9]++)?|[.,][0-9]++)"
    rf"(?:\s*(?i:(?:[mcµμu]m|inch|in|thou)\b|\"))?)(?P<word>\s*(?i:dia|tir|fim)\b\.?)?(?P<condition>{_CONDITION})?"
)
_DATUM = re.compile(
    rf"[\s,;/]*+(?:(?i:to|wrt|zu|datums?)\s+)*(?P<datum>(?:[A-D]{{2,3}}|[A-Z](?:-[A-Z])?)(?![A-Za-z0-9]){_CONDITION}?)"
)


def read_frame(text: str) -> Frame | None:
    """Read a zone and its datums, as in `Ø0.2 Ⓜ | A | B Ⓜ` or `0.2M A B`. None if the text holds anything else."""
    text = " ".join(re.sub(r"[|│\[\]\ufe0e\ufe0f]", " ", text).split())
    text = re.sub(r"(?:(?<=[0-9 ])|(?<=\b[A-K]))[ML](?![\w-])", lambda letter: _LETTERS[letter[0]], text)
    if not (zone := _ZONE.match(text)):
        return None
    datums, end = [], zone.end()
    while datum := _DATUM.match(text, end):
        datums.append(read_cell(datum["datum"]))
        end = datum.end()
    if end < len(text):
        return None
    modifier = read_cell(f"0 {zone['condition'] or ''}").modifier
    return Frame(Cell(zone["width"], modifier), tuple(datums), bool(zone["sign"] or zone["word"] or zone["condition"]))


def modifiers_in(text: str) -> set[Modifier]:
    """The material modifiers that stand anywhere in a text."""
    return {each for each, pattern in _MODIFIERS.items() if each and re.search(rf"(?:{pattern})(?![A-Za-z])", text)}
