"""Replacing one value of a design, as `--set KEY=VALUE` does."""

from __future__ import annotations

import numbers
import re
import tomllib
from collections.abc import Iterator, Mapping
from typing import Any

from trunnion.analysis.algebra import syntax
from trunnion.analysis.algebra.formula import Scope
from trunnion.analysis.drawing import Size, read_callout
from trunnion.analysis.errors import InputError, suggestion
from trunnion.analysis.units import LENGTH, PLAIN, Unit, parse_unit
from trunnion.design.bounds import MAX_DEPTH, require_bounded, too_deep
from trunnion.design.entry import as_data
from trunnion.design.schema import Design
from trunnion.design.sizes import drawn_size
from trunnion.design.toml import parse_toml

_TEXT_KEYS = frozenset(
    ["column", "title", "name", "file", "curve_file", "unit", "kind", "material", "fit", "at", "on", "point", "joint"]
)
_ARITHMETIC = re.compile(r"[0-9.\s()+*/^-]+")
"""A plain number, though it is written as a sum or a fraction."""


def override(data: dict[str, Any], key: str, value: Any) -> None:
    """Change a design's data in place."""
    require_bounded(value)
    parameters, top_level = data.setdefault("parameters", {}), Design.model_fields
    path = _path(data, key)
    if len(path) > MAX_DEPTH:
        raise too_deep()
    if path[0] not in top_level:
        raise InputError("there is no such parameter or section", suggestion(path[0], [*parameters, *top_level]))
    if path[0] == "parameters" and len(path) > 1 and path[1] not in parameters:
        raise InputError("there is no such parameter", suggestion(path[1], parameters))
    written = value
    value = _typed(value) if isinstance(value, str) and path[-1] not in _TEXT_KEYS else as_data(value)

    holder: Any = data
    for depth, name in enumerate(path[:-1]):
        slot = _slot(holder, name)
        if isinstance(holder, dict) and holder.get(slot) is None:
            holder[slot] = {}
        if depth == 1 and path[0] in ("parameters", "measures") and not isinstance(holder[slot], dict):
            holder[slot] = {"size" if path[0] == "parameters" else "formula": holder[slot]}
        holder = holder[slot]
    slot = _slot(holder, path[-1])
    old = holder.get(slot) if isinstance(holder, dict) else holder[slot]
    if path[0] != "parameters":
        holder[slot] = _with_unit_of(old, value, parameters)
        return
    if len(path) == 2 and isinstance(old, dict) and not isinstance(value, dict):
        holder, slot, old = old, "size", old["size"]
    if len(path) == 2 or slot == "size":
        _refuse_class_as_exponent(written, old, None if holder is parameters else holder.get("unit"), parameters)
    long_form = holder is not parameters and slot == "size"
    if long_form and holder.get("samples") is not None:
        raise InputError(
            f"its samples, {holder['samples']}, were measured for the size {old}",
            f'Set the whole entry: {{size="..."}} to drop them, or {{size="...", samples="{holder["samples"]}"}}.',
        )
    stated = long_form and holder.get("unit") is not None
    holder[slot] = value if stated else _with_unit_of(old, value, parameters)
    _require_readable(data["parameters"] if len(path) == 1 else {path[1]: parameters[path[1]]})


def _require_readable(parameters: Any) -> None:
    """The next change reads them for their units, before the whole design is checked."""
    if not isinstance(parameters, dict):
        raise InputError("must be a table", "Set each parameter by its name.")
    for name, entry in parameters.items():
        if isinstance(entry, dict):
            entry = {key: item for key, item in entry.items() if key != "column"}  # its `samples` may follow
        Design(parameters={name: entry})


def value_at(data: Mapping[str, Any], key: str) -> Any:
    """What a design's data holds at a key that has been set."""
    found: Any = data
    for name in _path(data, key):
        found = found[_slot(found, name)]
    return found


def _path(data: Mapping[str, Any], key: str) -> list[str]:
    return ["parameters", key] if key in data.get("parameters", {}) else key.split(".")


def _slot(holder: Any, name: str) -> Any:
    if isinstance(holder, dict):
        return name
    if not isinstance(holder, list):
        raise InputError(f"what stands before '{name}' is one value, not a table", "Set that value as a whole.")
    named = {item["name"]: index for index, item in enumerate(holder) if isinstance(item, dict) and "name" in item}
    places = {str(index): index for index in range(len(holder))} | named
    if name not in places:
        raise InputError(f"the list has no item '{name}'", suggestion(name, places))
    return places[name]


def _typed(text: str) -> Any:
    """Text as a design file would hold it, where quotes may be left out."""
    text = text.strip()
    if "\n" not in text and "#" not in text:
        try:
            return parse_toml(f"value = {text}")["value"]
        except tomllib.TOMLDecodeError:
            pass
        except InputError as error:
            raise InputError(error.cause, error.remedy) from None
    if re.fullmatch(r"[+-]?(\.[0-9]+|[0-9]++\.?[0-9]*+)([eE][+-]?[0-9]+)?", text):
        return float(text)
    if re.fullmatch(r"\[[^\[\]{}]*\]", text):
        return [_typed(item) for item in _items(text[1:-1])]
    return text


def _items(text: str) -> list[str]:
    """Split at the commas that stand outside brackets."""
    items, depth = [""], 0
    for character in text:
        depth += (character == "(") - (character == ")")
        if character == "," and depth <= 0:
            items.append("")
        else:
            items[-1] += character
    return items


def _refuse_class_as_exponent(new: Any, old: Any, stated: str | None, parameters: Mapping[str, Any]) -> None:
    """TOML reads `25e8` as a number, but in place of a length it may as well be the class."""
    if isinstance(new, str) and re.fullmatch(r"\s*[0-9.]+[eE]([5-9]|10)\s*", new):
        unit = parse_unit(stated) if stated else _unit_of(old, parameters, 0) if isinstance(old, str) else None
        if unit and unit.dimension == LENGTH:
            read_callout(new)  # refuses, and shows how to write each


def _with_unit_of(old: Any, new: Any, parameters: Mapping[str, Any]) -> Any:
    if isinstance(old, list) and isinstance(new, list) and len(old) == len(new):
        return [_with_unit_of(a, b, parameters) for a, b in zip(old, new, strict=True)]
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
    from trunnion.model.parameters import Parameters

    if size := drawn_size(old, parameters):
        return _written(size)
    try:
        term = Parameters(parameters).scope.read(old)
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
    """Those written in it, and in the parameters that it rests on."""
    leaves, seen = syntax.leaves(formula), set()
    for leaf in leaves:  # which grows
        if isinstance(leaf, syntax.Number):
            yield from filter(None, [leaf.unit])
        elif leaf.text in parameters and leaf.text not in seen:
            seen.add(leaf.text)
            entry = parameters[leaf.text]
            text, unit = (entry["size"], entry.get("unit")) if isinstance(entry, dict) else (entry, None)
            if size := drawn_size(str(text), parameters, None if unit is None else parse_unit(unit)):
                yield from filter(None, [_written(size)])
            else:
                leaves += syntax.leaves(syntax.parse(str(text), parameters))
