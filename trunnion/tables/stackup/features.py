"""The features of size that a bonus or a shift follows: which row each is, and what kind of size that row gives."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

from trunnion.analysis.errors import InputError, located, suggestion
from trunnion.analysis.notation.drawing import read_size
from trunnion.analysis.notation.units import LENGTH
from trunnion.tables.grid import Cell
from trunnion.tables.numerals import LARGEST, NumberParser
from trunnion.tables.stackup.callouts import Callouts
from trunnion.tables.stackup.dimensions import ChainDimension
from trunnion.tables.stackup.vocabulary import named_characteristic

_INTERNAL = (
    r"\b(?:holes?|bores?|slots?|grooves?|keyway|internal|(?-i:ID))\b|\w*(?:bohrung|loch)|\bnut(?=breite)|孔|槽|内(?=径)"
)
_EXTERNAL = (
    r"\b(?:pins?|shafts?|boss|studs?|bolts?|screws?|fasteners?|dowels?|rivets?|tabs?|spigot|journal|external|(?-i:OD))\b"
    r"|\w*(?:welle|stift|bolzen|zapfen|schraube)|轴(?![线承向心])|销|螺[栓钉]|凸台|外(?=径)"
)
_HALF = r"\bradius\b|radius\b|\bhalf\b|/ ?2\b|\b(?-i:R)(?=\s*[0-9])|halbmesser|半径|一半"
_WHOLE = r"\bdia(?:meter|m)?\b|[Ø⌀∅Φφø]|\bwidth\b|\b(?-i:[IO]D)\b|durchmesser|breite|[直孔轴内外]径|宽"
_DISTANCE = re.compile(
    r"\b(?:to|from|axis|cent(?:er|re)\w*|locat\w*|circle|pattern|pitch|pcd|depth|length|fillet|corner|wall|bis|zur?)\b"
    r"|abstand|kreis|到|至|距|分布圆",
    re.IGNORECASE,
)
_SEPARATOR = re.compile(r"\s*[;,&、]\s*|\s+(?:[/+]|and|in|und)\s+")
_NUMBER = re.compile(r"[0-9]*[.,]?[0-9]+")
_HOW = "hole diameter, hole radius, pin diameter or pin radius"


@dataclass(frozen=True)
class Feature:
    link: ChainDimension
    internal: bool
    """Whether it is a hole or a slot, which has the most material at its least size."""
    halved: bool
    """Whether its size is a radius, or half of a width."""

    @property
    def per_size(self) -> float:
        """The diameter that a unit of its size stands for."""
        return 2.0 if self.halved else 1.0

    @property
    def diameters(self) -> tuple[float, float]:
        """The least and the greatest, in metres."""
        scale = self.per_size * self.link.unit.scale
        return self.link.variable.low * scale, self.link.variable.high * scale

    def __str__(self) -> str:
        kind = f"the {'radius' if self.halved else 'diameter'} of a {'hole' if self.internal else 'pin'}"
        return f"'{self.link.variable.name}' (row {self.link.row + 1}, {kind})"


def _has(words: str, text: str) -> bool:
    return bool(re.search(words, text.replace("_", " "), re.IGNORECASE))


def _internal(text: str) -> bool | None:
    """Whether these words are for a hole or for a pin, if they say. A `pin hole` is a hole, and a `boss ID` too."""
    text = re.sub(rf"(?i)(?:{_EXTERNAL})n?[ -]?(?:clearance )?(?=(?:{_INTERNAL}))", "", text.replace("_", " "))
    hole, pin = _has(_INTERNAL, text), _has(_EXTERNAL, text)
    return hole if hole != pin else None


def _halved(text: str) -> bool | None:
    half, whole = _has(_HALF, text), _has(_WHOLE, text)
    return half if half != whole else None


def _halved_by_name(link: ChainDimension) -> bool | None:
    """Whether a row's name makes it a radius. Its sensitivity, and any size that the name quotes, must agree."""
    size = link.variable
    quoted = [float(number.replace(",", ".")) for number in _NUMBER.findall(size.name)]

    def quotes(times: float) -> bool:
        return any(0.9 * times * size.low <= number <= 1.1 * times * size.high for number in quoted)

    halved = _halved(size.name)
    if _has(_HALF, size.name) and _has(_WHOLE, size.name):
        halved = True if quotes(2) or _has(r"\bhalf\b|/ ?2\b|一半", size.name) else False if quotes(0.5) else None
    elif halved is False and quotes(2) and not quotes(1):
        return None
    return None if halved and abs(link.factor) == 0.5 else halved  # `radius`, 10.2, × 0.5 is a diameter's effect


def is_feature(link: ChainDimension, callouts: Callouts) -> bool:
    """Whether a row is plainly the diameter, radius or width of a feature, and no distance to one."""
    name = link.variable.name
    if (
        link.variable.low <= 0
        or named_characteristic(name)[0]
        or (_DISTANCE.search(name) and not callouts.feature_type)
    ):
        return False
    text = f"{name} {callouts.size.plain} {callouts.feature_type.plain if callouts.feature_type else ''}"
    return _has(_HALF, text) or _has(_WHOLE, text)


class Features:
    """Finds features among a sheet's `links`. Those that a cell gives by their limits are collected in `added`."""

    def __init__(
        self, links: Sequence[ChainDimension], callouts: Mapping[int, Callouts], numerals: NumberParser
    ) -> None:
        self._links, self._callouts, self._numerals = links, callouts, numerals
        self.added: list[ChainDimension] = []

    def of_row(self, link: ChainDimension, hint: Cell | None = None) -> Feature:
        """Take a row as a feature of size. `hint` is the Feature type on the row of the zone that follows it."""
        row, name = self._callouts[link.row], link.variable.name
        cell = row.size or Cell(link.row, 0)
        if link.variable.low <= 0 or link.unit.dimension != LENGTH or row.own or row.shift:
            raise cell.refusal(f"'{name}' is not the size of a feature", "Name the row of a hole's or a pin's size.")
        typed = " ".join(each.plain for each in (row.feature_type, hint) if each)
        said = "" if _DISTANCE.search(name) else name
        internal = _internal(typed if _has(f"{_INTERNAL}|{_EXTERNAL}", typed) else said)
        stated = f"{typed} {row.size.plain}"
        halved = _halved(stated) if _has(f"{_HALF}|{_WHOLE}", stated) else _halved_by_name(link) if said else None
        if internal is None or halved is None:
            unsaid = ["a hole or a pin"] * (internal is None) + ["a radius or a diameter"] * (halved is None)
            cause = f"the sheet leaves open whether '{name}' is {', and '.join(unsaid)}"
            raise cell.refusal(cause, f"Add a column headed 'Feature type', and write in row {link.row + 1}: {_HOW}.")
        return Feature(link, internal, halved)

    def named(self, zone: ChainDimension, cell: Cell, count: int) -> list[Feature]:
        """Find the one or two features that a cell under `Feature of size` names or gives."""
        if count == 1:
            return [self._one(zone, cell, self._callouts[zone.row].feature_type, zone.variable.name)]
        cuts = [
            cut for cut in _SEPARATOR.finditer(cell.plain) if not re.match("[0-9],[0-9]", cell.plain[cut.start() - 1 :])
        ]
        pairs = [(cell.plain[: cut.start()], cell.plain[cut.end() :]) for cut in cuts]
        pairs.sort(key=lambda pair: -sum(bool(self._rows(text)) for text in pair))
        found = [self._one(zone, replace(cell, text=text), None, "") for text in pairs[0]] if pairs else []
        if sorted(feature.internal for feature in found) != [False, True]:
            remedy = "Name the rows of both, or give their sizes, as in: hole Ø6.6 +0.2/0; bolt Ø6 0/-0.2."
            raise cell.refusal("an assembly shift needs one hole and one fastener", remedy)
        return sorted(found, key=lambda feature: not feature.internal)

    def _rows(self, text: str) -> list[ChainDimension]:
        if number := re.fullmatch(r"(?i)(?:row|zeile|第)\s*([0-9]{1,7})\s*行?", text):
            return [link for link in self._links if link.row + 1 == int(number[1])]
        names = [(link, Cell(0, 0, link.variable.name).plain.casefold()) for link in self._links]
        exact = [link for link, name in names if name == text.casefold()]
        return exact or [link for link, name in names if name.split("(")[0].strip() == text.casefold()]

    def _one(self, zone: ChainDimension, cell: Cell, hint: Cell | None, title: str) -> Feature:
        rows = self._rows(cell.plain)
        if len(rows) > 1:
            cause = f"'{cell.text}' could be row {' or '.join(str(link.row + 1) for link in rows[:5])}"
            raise cell.refusal(cause, f"Give each its own name, or write: row {rows[0].row + 1}.")
        return self.of_row(rows[0], hint) if rows else self._given(zone, cell, hint, title)

    def _given(self, zone: ChainDimension, cell: Cell, hint: Cell | None, title: str) -> Feature:
        """Read a size that is in no row, such as `hole Ø6.6 +0.2/0`."""
        text = re.sub(f"(?i){_WHOLE}|radius|半径|\\b(?-i:R)(?=\\s*[0-9])", " ", self._numerals.text(cell))
        text = re.sub(f"(?i)(?:{_INTERNAL}|{_EXTERNAL})|[():]", " ", text).strip()
        span = re.fullmatch(r"([0-9]*\.?[0-9]+)\s*[-/~]\s*([0-9]*\.?[0-9]+)", text)
        if span and (ends := sorted(map(float, span.groups())))[1] < 1.25 * ends[0]:
            text = f"{ends[0]:.12f} .. {ends[1]:.12f}"
        with located(key=cell.place):
            size = read_size(text, zone.unit) if re.match(r"\.?[0-9]", text) else None
        unit = (size.unit if size else None) or zone.unit
        if not (size and size.toleranced and 0 < size.low <= size.high <= LARGEST and unit.dimension == LENGTH):
            near = suggestion(cell.text, [link.variable.name for link in self._links if link.row != zone.row])
            remedy = f"{near} A row may be given as 'row 5', and a size that has no row as 'hole Ø6.6 +0.2/0'."
            raise cell.refusal(f"'{cell.text}' is neither a row of the sheet nor a size with limits", remedy)
        words = f"{cell.plain} {hint.plain if hint else ''}"
        internal, halved = _internal(words if _has(f"{_INTERNAL}|{_EXTERNAL}", words) else title), _halved(words)
        if internal is None or halved is None:
            cause = f"'{cell.text}' does not say which it is of {_HOW}"
            raise cell.refusal(cause, f"Write it like: hole Ø{text}, or add a column headed 'Feature type'.")
        variable = replace(
            zone.variable,
            name=cell.text,
            nominal=size.nominal,
            low=size.low,
            high=size.high,
            distribution="normal",
            cpk=1.0,
        )
        part = -1 - sum(link.row == zone.row for link in self.added)
        link = ChainDimension(row=zone.row, part=part, variable=variable, unit=unit, unit_named=True, factor=0.0)
        self.added.append(link)
        return Feature(link, internal, halved)

    def only(self, zone: ChainDimension, cell: Cell, alone: bool) -> Feature:
        """Find the one row that a modifier can belong to, on a sheet that does not say. It must be `alone` in that."""
        rows = [(link, self._callouts[link.row]) for link in self._links if link.key != zone.key]
        sizes = [link for link, row in rows if link.variable.half_width and link.variable.low > 0 and not row.own]
        likely = [
            link
            for link in sizes
            if is_feature(link, self._callouts[link.row])
            or (_has(f"{_INTERNAL}|{_EXTERNAL}", link.variable.name) and not _DISTANCE.search(link.variable.name))
        ]
        if alone and len(likely) == 1 and _same_feature(zone.variable.name, likely[0].variable.name, len(sizes) == 1):
            return self.of_row(likely[0], self._callouts[zone.row].feature_type)
        raise _ask_for_size(cell, likely)


def _same_feature(zone: str, size: str, only_size: bool) -> bool:
    """Whether a zone's name holds the words that name a size's feature, or names none where there is but one size."""
    if not _has(f"{_INTERNAL}|{_EXTERNAL}", zone):
        return only_size
    feature = re.sub(
        rf"(?i)\(.*\)|[Ø⌀∅Φφø]\s*[0-9.,]+|{_HALF}|{_WHOLE}|\b(?:of|the|size)\b", " ", size.replace("_", " ")
    )
    words, own = (re.findall(r"[\u4e00-\u9fff]|[^\W_\u4e00-\u9fff]+", text.casefold()) for text in (feature, zone))
    inside = all(word in own or (len(word) > 4 and word.removesuffix("s") in zone.casefold()) for word in words)
    kinds = {_internal(zone), _internal(size)}
    return inside and kinds != {True, False}


def _ask_for_size(cell: Cell, likely: Sequence[ChainDimension]) -> InputError:
    names = " or ".join(f"'{link.variable.name}'" for link in likely[:4])
    return cell.refusal(
        f"the sheet does not say which size earns the bonus of '{cell.text}'",
        f"Add a column headed 'Feature of size', and write in row {cell.row + 1} the name of that size's row"
        f"{f', such as {names}' if names else ''}. For a size that has no row, write it like: hole Ø6.6 +0.2/0.",
    )
