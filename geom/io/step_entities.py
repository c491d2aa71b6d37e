"""Single entities of a STEP file's text, for what OCCT does not read or reads wrongly."""

from __future__ import annotations

import re
from collections.abc import Collection, Iterator
from functools import cached_property
from typing import NamedTuple

_BODY = rb"((?:[^;']++|'[^']*+')*+);"
_STRING = re.compile(r"'((?:[^']|'')*+)'")
_MARKS = re.compile(r"[(),]")
_ESCAPE = re.compile(r"\\X([24])\\([0-9A-F]+)\\X0\\|\\X\\([0-9A-F]{2})|\\S\\(.)|\\P[A-I]\\|\\(\\)|'(')")


class Entity(NamedTuple):
    number: int
    bare: str
    """Its keywords and parameters, in capitals, with no spaces and with its strings emptied."""
    strings: list[str]

    @property
    def links(self) -> list[int]:
        """The entities that it refers to, in order."""
        return [int(number) for number in re.findall(r"#(\d+)", self.bare)]

    def is_a(self, *keywords: str) -> bool:
        """Whether it is of one of these types, alone or as a part of a complex entity."""
        return any(re.search(rf"\b{keyword}\(", self.bare) for keyword in keywords)

    @property
    def enumerations(self) -> list[str]:
        """The enumerated values in it, without their dots."""
        return re.findall(r"(?<=[(,])\.([A-Z]\w*)\.", f",{self.bare}")

    def __bool__(self) -> bool:
        return bool(self.bare)

    def values(self, keyword: str = r"\w+") -> Entity:
        """The parameters that follow a keyword, or else the first keyword. They are empty if it is not there."""
        found = re.search(rf"\b{keyword}\(", self.bare)
        return self._part(found.end(), ")") if found else Entity(self.number, "", [])

    def at(self, index: int) -> Entity:
        """One of the parameters that `values` gave, counted from 0. It is empty past the last."""
        start = 0
        for _ in range(index):
            start += len(self._part(start, ",").bare) + 1
        return self._part(start, ",")

    def _part(self, start: int, stop: str) -> Entity:
        """The text from `start` to the first `stop` that is in no further bracket."""
        end, depth = len(self.bare), 0
        for mark in _MARKS.finditer(self.bare, start):
            if depth == 0 and mark[0] == stop:
                end = mark.start()
                break
            depth += (mark[0] == "(") - (mark[0] == ")")
        first, last = (self.bare.count("''", 0, place) for place in (start, end))
        return Entity(self.number, self.bare[start:end], self.strings[first:last])


class Entities:
    """An index of UTF-8 STEP text without comments. A number that is not in it gives an empty entity."""

    def __init__(self, data: bytes) -> None:
        self._data = data

    @cached_property
    def _bodies(self) -> dict[bytes, bytes]:
        return dict(re.findall(rb"#(\d+)\s*=" + _BODY, self._data))

    def __getitem__(self, number: int) -> Entity:
        return _entity(number, self._bodies.get(b"%d" % number, b""))

    def places(self, numbers: Collection[int]) -> dict[int, int]:
        """How many entities come before each of these."""
        order = enumerate(map(int, self._bodies)) if numbers else ()
        return {number: place for place, number in order if number in numbers}

    def holding(self, pattern: bytes) -> Iterator[Entity]:
        """Yield the entities whose text matches this regular expression somewhere."""
        search = re.compile(pattern).search
        if search(self._data):
            yield from (_entity(int(number), body) for number, body in self._bodies.items() if search(body))


def _entity(number: int, body: bytes) -> Entity:
    text = re.sub(r"[\r\n]", "", body.decode(errors="replace"))
    strings = [_ESCAPE.sub(_unescaped, string).strip() for string in _STRING.findall(text)]
    return Entity(number, "".join(_STRING.sub("''", text).upper().split()), strings)


def _unescaped(escape: re.Match[str]) -> str:
    """ISO 10303-21 writes a letter as UTF-16, as UTF-32, as a Latin-1 byte, or as that byte less 128."""
    width, digits, byte, shifted, backslash, quote = escape.groups()
    if digits:
        return bytes.fromhex(digits[: len(digits) & ~1]).decode(f"utf-{8 * int(width)}-be", errors="replace")
    return chr(int(byte, 16)) if byte else chr(ord(shifted) + 128) if shifted else backslash or quote or ""
