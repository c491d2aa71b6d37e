"""The tolerance band that a bare size inherits from the size which it replaces."""

from __future__ import annotations

import re
from collections.abc import Mapping
from typing import Any

from trunnion.analysis.algebra.terms import Term
from trunnion.analysis.errors import InputError
from trunnion.analysis.notation.drawing import Callout, Size, read_callout
from trunnion.analysis.notation.units import Unit, default_unit, parse_unit
from trunnion.design.sizes import drawn_size

_PERCENTAGE = re.compile(r"(?:[±∓]|\+\s*/?\s*-|(?<=\s)[+-]).*%\s*$")
"""The deviations of `25 ±0.2%`."""


def with_band_of(name: str, old: Any, parameters: Mapping[str, Any]) -> dict[str, Any]:
    """The entries of `[parameters]` that give `name`, which has just been set, the band of its `old` entry.

    A size with a tolerance of its own needs none, and nor does a formula that rests on toleranced sizes. Any other
    formula gains a parameter `<name>_deviation`, since only a number can be written with a tolerance.
    """
    new = parameters[name]
    (before, old_unit), (after, stated) = _size_and_unit(old), _size_and_unit(new)
    band = drawn_size(before, parameters, old_unit) if isinstance(before, str) else None
    if band is None or band.low == band.high or (isinstance(new, Mapping) and new.get("samples")):
        return {}
    unit = band.unit or parse_unit("mm")

    def entry(size: str) -> Any:
        return {**new, "size": size} if isinstance(new, Mapping) else size

    size = drawn_size(after, parameters, stated) if isinstance(after, str) else Size(after, after, after, stated, False)
    if size is None:
        term = _read(after, parameters)
        if term is None or term.expr.symbols or not (term.bare or term.dimension == unit.dimension):
            return {}
        if term.bare and (taken := stated or default_unit(unit.dimension)).text:
            after = f"({after}) * 1 {taken.text}"
        extra = f"{name}_deviation"
        while extra in parameters:
            extra += "_"
        spread = {key: value for key, value in _long(new).items() if key in ("distribution", "cpk")}
        deviation = {"size": _deviations(0.0, unit, band, unit), "unit": unit.text, **spread}
        return {extra: deviation, name: f"({after}) + {extra}"}
    own = size.unit or default_unit(unit.dimension)
    if size.toleranced or own.dimension != unit.dimension:
        return {}
    if callout := read_callout(before, old_unit):
        return {name: entry(_called_out(size.nominal * own.scale / unit.scale, callout))}
    if unit.text != "%" and (percentage := _PERCENTAGE.search(before)):
        text = f"{size.nominal:.15g} {own.text} {percentage[0]}"
    else:
        text = _deviations(size.nominal, own, band, unit)
    return {name: entry(text) if own.text else {**_long(new), "size": text, "unit": ""}}


def _long(entry: Any) -> Mapping[str, Any]:
    return entry if isinstance(entry, Mapping) else {"size": entry}


def _size_and_unit(entry: Any) -> tuple[Any, Unit | None]:
    unit = _long(entry).get("unit")
    return _long(entry)["size"], None if unit is None else parse_unit(unit)


def _read(formula: str, parameters: Mapping[str, Any]) -> Term | None:
    """A formula as a term, or None if it cannot be read, for which the run will refuse it."""
    from trunnion.design.parameters import Parameters

    try:
        return Parameters({"temperature": "20 degC", **parameters}).scope.read(formula)
    except InputError:
        return None


def _deviations(nominal: float, unit: Unit, band: Size, band_unit: Unit) -> str:
    low, high = (float(f"{(end - band.nominal) * band_unit.scale / unit.scale:.9g}") for end in (band.low, band.high))
    deviations = f"±{high:.9g}" if high == -low else f"{high:+.9g}/{low:+.9g}"
    return " ".join(filter(None, (f"{nominal:.15g}", unit.text, deviations)))


def _called_out(nominal: float, callout: Callout) -> str:
    """The same class at another size, in mm or degrees, at which it is looked up again."""
    size = f"{nominal:.12f}".rstrip("0").rstrip(".")
    return {
        "class": f"Ø{size} mm {callout.classes}",
        "linear": f"{size} mm ISO 2768-{callout.classes}",
        "edge": f"R{size} mm ISO 2768-{callout.classes}",
        "angle": f"{size} deg ISO 2768-{callout.classes} side {callout.side_mm:.12g}",
    }[callout.kind]
