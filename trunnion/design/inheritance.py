"""The unit that a plain number inherits from the value which it replaces."""

from __future__ import annotations

import numbers
import re
from collections.abc import Iterator, Mapping
from typing import Any

from trunnion.analysis.algebra import syntax
from trunnion.analysis.algebra.formula import Scope
from trunnion.analysis.errors import InputError
from trunnion.analysis.notation.drawing import Size, read_callout
from trunnion.analysis.notation.units import LENGTH, PLAIN, Unit, parse_unit
from trunnion.design.sizes import drawn_size

_ARITHMETIC = re.compile(r"[0-9.\s()+*/^-]+")
"""A plain number, though it is written as a sum or a fraction."""


def refuse_class_as_exponent(new: Any, old: Any, stated: str | None, parameters: Mapping[str, Any]) -> None:
    """TOML reads `25e8` as a number, but in place of a length it may as well be the class."""
    if isinstance(new, str) and re.fullmatch(r"\s*[0-9.]+[eE]([5-9]|10)\s*", new):
        unit = parse_unit(stated) if stated else _unit_of(old, parameters, 0) if isinstance(old, str) else None
        if unit and unit.dimension == LENGTH:
            read_callout(new)  # refuses, and shows how to write each


def with_unit_of(old: Any, new: Any, parameters: Mapping[str, Any]) -> Any:
    """The new value, with the unit of the old one if it has none. Lists are taken item by item."""
    if isinstance(old, list) and isinstance(new, list) and len(old) == len(new):
        return [with_unit_of(a, b, parameters) for a, b in zip(old, new, strict=True)]
    if isinstance(new, bool) or not isinstance(old, str) or not isinstance(new, numbers.Real | str):
        return new
    if not isinstance(new, str):
        unit = _unit_of(old, parameters, new)
        return f"{float(new)!r} {unit.text}" if unit else new
    size = drawn_size(new, parameters)
    if size is None and _ARITHMETIC.fullmatch(new) and (unit := _unit_of(old, parameters, new)):
        return f"{float(Scope().read(new).expr.payload)!r} {unit.text}"
    if size and (callout := read_callout(new)) and not callout.has_unit:
        unit = _unit_of(old, parameters, size.nominal)
        if unit is not None and unit.text != "mm":
            raise InputError(
                f"'{new}' is for a length in mm, but the value that it replaces is in {unit.text}",
                "Put mm after the size if you mean that, or write out the deviations.",
            )
    if size is None or size.unit is not None:
        return new
    unit = _unit_of(old, parameters, size.nominal)
    if unit is None or (size.toleranced and unit.text == "mm"):
        return new
    if size.toleranced and unit.dimension == LENGTH:
        raise InputError(f"'{new}' could be in mm, or in {unit.text} like the value it replaces", "Add its unit.")
    return f"{new} {unit.text}"


def _unit_of(old: str, parameters: Mapping[str, Any], number: Any) -> Unit | None:
    """The unit in which a value is written. A formula has one if all that it holds of its own dimension agree."""
    from trunnion.design.parameters import Parameters

    if size := drawn_size(old, parameters):
        return _written(size)
    try:
        term = Parameters({"temperature": "20 degC", **parameters}).scope.read(old)
    except InputError:
        term = None
    if term is not None and (term.bare or term.dimension == PLAIN):
        return None
    units = _units_in(syntax.parse(old, parameters), parameters)
    alike = {unit.scale: unit for unit in units if term and unit.dimension == term.dimension}
    if len(alike) != 1 and number != 0:
        raise InputError(f"'{old}', which {number} replaces, has no single unit to hand on", "Give the value a unit.")
    return next(iter(alike.values()), None)


def _written(size: Size) -> Unit | None:
    return size.unit or (parse_unit("mm") if size.toleranced else None)


def _units_in(formula: syntax.Node, parameters: Mapping[str, Any]) -> Iterator[Unit]:
    """The units written in a formula and, breadth first, in the parameters that it rests on."""
    leaves, seen = syntax.leaves(formula), set()
    for leaf in leaves:  # which grows
        if isinstance(leaf, syntax.Literal):
            yield from filter(None, [leaf.unit])
        elif leaf.text in parameters and leaf.text not in seen:
            seen.add(leaf.text)
            entry = parameters[leaf.text]
            text, unit = (entry["size"], entry.get("unit")) if isinstance(entry, dict) else (entry, None)
            if size := drawn_size(str(text), parameters, None if unit is None else parse_unit(unit)):
                yield from filter(None, [_written(size)])
            else:
                leaves += syntax.leaves(syntax.parse(str(text), parameters))
