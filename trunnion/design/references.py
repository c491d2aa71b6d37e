"""Which of a design's tables describe its machine, and which parameters and measures some part of it uses."""

from __future__ import annotations

import re
from collections.abc import Iterator, Mapping
from typing import Any

from trunnion.design.entry import as_data
from trunnion.design.schema import Design

_PASSIVE = frozenset({"title", "notes", "parameters", "measures", "tolerance", "interference", "cases", "studies"})


def machine_tables(design: Design) -> dict[str, Any]:
    """The data of the tables that describe the machine and its runs, without those that name, judge or vary it."""
    return {key: value for key, value in as_data(design).items() if key not in _PASSIVE}


def definitions_used(design: Design, data: object) -> dict[str, Any]:
    """The entries of all that the formulas in `data` name, directly or through each other.

    This is reachability in a graph whose edges show only as it is walked, so no library's graph is built for it.
    A part that is a Python function may read any parameter.
    """
    defined = as_data({**design.parameters, **design.measures})
    functions = any(callable(part.solid) for body in design.bodies.values() for part in body.parts)
    waiting, used = [*words(data), *(design.parameters if functions else [])], {}
    while waiting:
        if (name := waiting.pop()) in defined and name not in used:
            used[name] = defined[name]
            waiting += words(used[name])
    return used


def words(value: object) -> Iterator[str]:
    """Each word that could be a name, in a text or in the keys and values of a design's data."""
    if isinstance(value, str):
        yield from re.findall(r"[^\W\d]\w*", value)
    elif isinstance(value, Mapping | list | tuple):
        for item in value.items() if isinstance(value, Mapping) else value:
            yield from words(item)


def texts(design: Design) -> Iterator[str]:
    """Every text in the design, its formulas among them."""
    return _texts(as_data(design))


def _texts(data: object) -> Iterator[str]:
    if isinstance(data, str):
        yield data
    elif isinstance(data, Mapping | list):
        for item in data.values() if isinstance(data, Mapping) else data:
            yield from _texts(item)
