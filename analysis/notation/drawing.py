"""Dimensions as they are written on a drawing: `40 ±0.05`, `30 -0.05/-0.1`, `24.95 .. 25.05`, `25 H7`."""

from __future__ import annotations

import math
import re
from dataclasses import dataclass
from typing import Literal

from trunnion.analysis.errors import InputError
from trunnion.analysis.fits.fit import CLASS, CLASS_PAIR
from trunnion.analysis.fits.iso286 import iso_limits
from trunnion.analysis.fits.iso2768 import general_angle_tolerance_deg, general_tolerance_mm
from trunnion.analysis.fits.tables import settled
from trunnion.analysis.notation.typography import LOOKALIKES
from trunnion.analysis.notation.units import ANGLE, LENGTH, Unit, convert, parse_unit, unit_words

_LONGEST = 200
_DIGITS = r"(?:[0-9]+(?:[.,][0-9]+|\.(?!\.))?|[.,][0-9]+)(?:[eE][+-]?[0-9]+)?"
_UNIT = r"""(?:[^\W\d]|[°%"″”])(?:[^\W\d]|[²³]|[*/·](?=[^\W\d]|°)°?|\^-?[0-9.]+)*+"""
_FRACTION = r"(?:[0-9]+[ -])?[0-9]+/[1-9][0-9]*(?=\s*(?:in|[\"″”]))"


def _size(name: str, sign: str = "[+-]?") -> str:
    return rf"(?P<{name}>{sign}(?:{_FRACTION}|{_DIGITS}))\s*(?P<{name}_unit>{_UNIT})?"


_NOMINAL = r"(?:[Ø⌀∅Φφø]\s*)?" + _size("nominal")
_SIGNED = r"(?:[+-]\s*)?"
_PLAIN = re.compile(_NOMINAL)
_SYMMETRIC = re.compile(rf"{_NOMINAL}\s*(?:[±∓]|\+\s*/\s*-|\+-|-/\+)\s*{_size('a', '')}")
_LIMITS = re.compile(rf"{_NOMINAL}\s*(?:\.\.\.?|[…~]|(?<=\s)to\s)\s*{_size('a')}")
_CLOSE_PAIR = re.compile(rf"(?P<a>{_DIGITS})\s*[-/]\s*(?P<b>{_DIGITS})\s*(?P<unit>{_UNIT})?")
_TWO_DEVIATIONS = re.compile(
    rf"{_NOMINAL}\s*(?:(?<=\s)|(?=[+-])){_size('a', _SIGNED)}(?P<between>\s*/\s*|\s*(?=[+-])|\s+){_size('b', _SIGNED)}"
)
_ONE_DEVIATION = re.compile(rf"{_NOMINAL}\s*{_size('a', '[+-]')}")
_CALLED = rf"(?P<nominal>[+-]?(?:[0-9]+(?:[.,][0-9]+)?|[.,][0-9]+|{_FRACTION}))"
_CLASSED = re.compile(
    rf"(?P<mark>[Ø⌀∅Φφø])?\s*{_CALLED}(?P<space>\s*)(?:(?P<unit>mm|in|[\"″”°]|{_UNIT}(?=\s))\s*)??"
    rf"(?P<classes>{CLASS_PAIR}|{CLASS})(?:\s+(?P<last_unit>{_UNIT})|(?P<mm>mm))?"
)
_STANDARD = r"(?i:(?:DIN\s*)?(?:EN\s*)?ISO)\s*2768"
_GENERAL = re.compile(
    rf"(?P<mark>[Ø⌀∅ΦφøRC])?\s*{_CALLED}\s*(?P<unit>mm|{_UNIT})??\s*{_STANDARD}(?:-1)?[\s-]*(?P<classes>[A-Za-z])[HKL]?"
    rf"(?:-E)?(?:,?\s+(?:shorter )?side\s*{_size('side', '')}|\s+(?P<last_unit>{_UNIT}))?"
)


@dataclass(frozen=True)
class Size:
    """A nominal size and its limits, all in `unit`. The nominal may lie outside the limits."""

    nominal: float
    low: float
    high: float
    unit: Unit | None
    """None where no unit was written."""
    toleranced: bool = True
    """Whether limits were written, even ones of no width."""

    @property
    def middle(self) -> float:
        return (self.low + self.high) / 2


@dataclass(frozen=True, kw_only=True)
class Callout:
    """A size whose tolerance is named by a standard: `25 H7`, `25 H7/g6`, `40 ISO 2768-m`."""

    kind: Literal["class", "fit", "linear", "edge", "angle"]
    """The first two are of ISO 286, the rest of ISO 2768-1."""
    nominal: float
    """In mm, or in degrees for an angle."""
    classes: str
    side_mm: float = 0.0
    """An angle's shorter side."""
    has_unit: bool = False
    """Whether the nominal's unit was written."""

    def size(self) -> Size:
        if self.kind == "fit":
            raise InputError(
                f"{self.classes} is the fit of two parts, but a dimension belongs to one",
                "Give the hole and the shaft a dimension each, as in 25 H7 and 25 g6.",
            )
        if self.kind == "class":
            return Size(self.nominal, *iso_limits(self.nominal, self.classes).sizes_mm, parse_unit("mm"))
        if self.kind == "angle":
            deviation = general_angle_tolerance_deg(self.side_mm, self.classes)
            return Size(self.nominal, self.nominal - deviation, self.nominal + deviation, parse_unit("deg"))
        deviation = general_tolerance_mm(self.nominal, self.classes, edge=self.kind == "edge")
        return Size(
            self.nominal, settled(self.nominal - deviation), settled(self.nominal + deviation), parse_unit("mm")
        )


def read_size(text: str, unit: Unit | None = None) -> Size | None:
    """Read a number or a drawing dimension, or return None if the text is neither.

    `unit` is that of a nominal size written without one. Text with two readings is refused.
    """
    text = _tidy(text)
    if len(text) > _LONGEST:
        return None
    if callout := read_callout(text, unit):
        return callout.size()
    _refuse_limits_as_arithmetic(text)
    for pattern in (_PLAIN, _SYMMETRIC, _LIMITS, _TWO_DEVIATIONS, _ONE_DEVIATION):
        if found := pattern.fullmatch(text):
            return _size_from(text, found, unit)
    if "±" in text or "+/-" in text:
        raise InputError(f"cannot read the dimension '{text}'", "Write it as 25 ±0.05, with numbers only.")
    return None


def read_callout(text: str, unit: Unit | None = None) -> Callout | None:
    """Read a size with an ISO 286 class or fit, or with a general tolerance, or return None if the text is neither."""
    text = _tidy(text)
    if len(text) > _LONGEST:
        return None
    if found := _GENERAL.fullmatch(text):
        return _general(text, found, unit)
    if re.search(_STANDARD, text):
        raise InputError(
            f"cannot read the general tolerance '{text}'",
            "Write 40 ISO 2768-m for a length, R2 ISO 2768-m for an edge, or 90 deg ISO 2768-m side 40 for an angle.",
        )
    found = _CLASSED.fullmatch(text)
    return _classed(text, found, unit) if found else None


def _tidy(text: str) -> str:
    return " ".join(text.translate(LOOKALIKES).split())


def _refuse_limits_as_arithmetic(text: str) -> None:
    """Drawings write limits as `25.05/24.95` or `24.95 - 25.05`: two close numbers, with decimals."""
    found = _CLOSE_PAIR.fullmatch(text)
    if found and all(re.search("[.,]", found[name]) for name in "ab"):
        low, high = sorted((found["a"], found["b"]), key=_number)
        if 0.9 * _number(high) <= _number(low) < _number(high):
            limits = f"{low} .. {high} {found['unit'] or ''}".strip()
            raise InputError(
                f"'{text}' could be arithmetic, or a size's two limits",
                f"Write '{limits}' for the limits. For arithmetic, put it in brackets.",
            )


def _size_from(text: str, found: re.Match[str], unit: Unit | None) -> Size | None:
    written = {name: found[name] for name in ("nominal", "a", "b") if name in found.re.groupindex}
    units = {name: found[f"{name}_unit"] for name in written}
    if any(unit_words(word)[1] < len(word) for word in units.values() if word):
        return None
    numbers = _numbers(text, written)
    if found.re is _TWO_DEVIATIONS and not _are_deviations(text, found, numbers):
        return None
    if found.re is _ONE_DEVIATION:
        band = f"{written['a']}/0" if numbers["a"] > 0 else f"0/{written['a']}"
        raise InputError(
            f"'{text}' could be a sum, or a size with one deviation",
            f"Write '{written['nominal']} {band}' for the tolerance, or put spaces round the sign for the sum.",
        )
    unit, numbers = _in_one_unit(text, numbers, units, unit, shared=found.re is _LIMITS)
    nominal, a = numbers["nominal"], numbers.get("a", 0.0)
    if found.re is _LIMITS:
        return Size((nominal + a) / 2, min(nominal, a), max(nominal, a), unit)
    b = numbers.get("b", -a)
    return Size(nominal, nominal + min(a, b), nominal + max(a, b), unit, toleranced=found.re is not _PLAIN)


def _are_deviations(text: str, found: re.Match[str], numbers: dict[str, float]) -> bool:
    """Tell `30 +0.1/-0.05` from arithmetic such as `30 + 1/2`."""
    signed = all(found[name][0] in "+-" or numbers[name] == 0 for name in "ab")
    spaced = any(" " in found[name] for name in "ab")
    if signed and (not spaced or "/" in found["between"]):
        return True
    if spaced and not (signed and found["a"][0] != found["b"][0] and not found["nominal_unit"]):
        return False
    raise InputError(
        f"'{text}' could be arithmetic, or a size with two deviations",
        "For a tolerance, give each deviation its sign, as in 30 +0.1/-0.05. For arithmetic, put it in brackets.",
    )


def _numbers(text: str, written: dict[str, str]) -> dict[str, float]:
    doubtful = [digits for digits in written.values() if re.fullmatch(r"[+-]?\s*[1-9][0-9]{0,2},[0-9]{3}", digits)]
    decimal_commas = any("," in digits and digits not in doubtful for digits in written.values())
    if doubtful and not decimal_commas:
        raise InputError(
            f"the comma in '{text}' could mark thousands or decimals",
            f"Write {doubtful[0].replace(',', '')} or {doubtful[0].replace(',', '.')}.",
        )
    numbers = {name: _number(digits) for name, digits in written.items()}
    if not all(map(math.isfinite, numbers.values())):
        raise InputError(f"'{text}' is too large a number", "Check its exponent.")
    return numbers


def _number(digits: str) -> float:
    if fraction := re.fullmatch(r"([+-]?)\s*(?:([0-9]+)[ -])?([0-9]+)/([0-9]+)", digits):
        size = int(fraction[2] or 0) + int(fraction[3]) / int(fraction[4])
        return -size if fraction[1] == "-" else size
    return float(digits.replace(",", ".").replace(" ", ""))


def _in_one_unit(
    text: str, numbers: dict[str, float], units: dict[str, str | None], default: Unit | None, *, shared: bool
) -> tuple[Unit | None, dict[str, float]]:
    """Bring the deviations to the nominal's unit. A unit written once, at the end, serves the whole dimension."""
    trailing = units.get("b") or units.get("a")
    own = units["nominal"] or (None if trailing == "%" and not shared else trailing)
    if own and not units["nominal"] and not shared:
        if numbers["nominal"] and not default and _is_fine(parse_unit(own)):
            raise InputError(
                f"in '{text}', {own} could be the unit of the tolerance alone or of the size too",
                "Give the size its own unit, as in 25 mm ±50 µm.",
            )
        if default and default.scale != parse_unit(own).scale:
            cause = f"'{text}' could be in {own}, or in '{default.text}' as stated"
            raise InputError(cause, "Give the size its own unit, as in 25 mm ±50 µm.")
    unit = parse_unit(own) if own else default
    result = dict(numbers)
    for name in numbers.keys() - {"nominal"}:
        word = units[name] or trailing
        if word == "%" and own != "%":
            result[name] *= abs(numbers["nominal"]) / 100
        elif word and own:
            result[name] = convert(numbers[name], word, own) - (0.0 if shared else convert(0.0, word, own))
    return unit, result


def _is_fine(unit: Unit) -> bool:
    """Whether it is smaller than the millimetres and degrees in which sizes are drawn."""
    return unit.scale < {LENGTH: 0.999e-3, ANGLE: 0.999 * math.pi / 180}.get(unit.dimension, 0)


def _classed(text: str, found: re.Match[str], default: Unit | None) -> Callout | None:
    nominal, classes = found["nominal"], found["classes"]
    last_unit = found["last_unit"] or found["mm"]
    attached = not (found["space"] or found["mark"] or found["unit"])
    if attached and re.fullmatch(r"e[0-9]+", found["first"] or ""):
        return None  # arithmetic, as in 1e3/d2: a fit begins with a capital
    if attached and re.fullmatch(r"[eE][0-9]+", classes):
        usual_grade = 5 <= int(classes[1:]) <= 10
        if (
            nominal[0] in "+-"
            or last_unit not in (None, "mm")
            or ("." in nominal and not last_unit and not usual_grade)
        ):
            return None
        raise InputError(
            f"'{text}' could be a number with an exponent, or the ISO 286 class {classes}",
            f"Write '{nominal}e+{classes[1:]}' for the number, or '{nominal} {classes}' for the fit.",
        )
    has_unit = bool(found["unit"] or last_unit)
    like_unit = re.fullmatch(r"(mm|cm|m|in|ft)[23]", classes) and not (has_unit or found["mark"])
    if like_unit and classes[:-1] != "m":
        return None
    if like_unit and not default:
        raise InputError(
            f"in '{text}', {classes} could be a unit or an ISO 286 class",
            f"Write '{nominal} {classes[:-1]}^{classes[-1]}' for the unit. For a class, put Ø before the size.",
        )
    _require_millimetres(text, "an ISO 286 class", [found["unit"], last_unit], default)
    return Callout(
        kind="fit" if found["second"] else "class",
        nominal=_numbers(text, {"nominal": nominal})["nominal"],
        classes=classes,
        has_unit=has_unit,
    )


def _general(text: str, found: re.Match[str], default: Unit | None) -> Callout:
    numbers = _numbers(text, {name: found[name] for name in ("nominal", "side") if found[name]})
    word = found["unit"] or found["last_unit"]
    unit = parse_unit(word) if word else default
    in_degrees = unit is not None and _is(unit, "deg")
    kind: Literal["linear", "edge", "angle"] = "edge" if found["mark"] in ("R", "C") else "linear"
    side_mm = 0.0
    if in_degrees or found["side"]:
        if not (in_degrees and found["side"]) or found["mark"]:
            raise InputError(
                f"'{text}' does not give both an angle in degrees and the length of its shorter side",
                f"Write it as {found['nominal']} deg ISO 2768-{found['classes']} side 40 mm.",
            )
        kind, side_mm = "angle", convert(numbers["side"], found["side_unit"] or "mm", "mm")
    else:
        _require_millimetres(text, "a general tolerance", [found["unit"], found["last_unit"]], default)
    return Callout(
        kind=kind, nominal=numbers["nominal"], classes=found["classes"], side_mm=side_mm, has_unit=bool(word)
    )


def _require_millimetres(text: str, what: str, words: list[str | None], default: Unit | None) -> None:
    for unit in [parse_unit(word) for word in words if word and word != "mm"] if any(words) else [default]:
        if unit is not None and not _is(unit, "mm"):
            stated = f"has the unit '{unit.text}'" if unit.text else "is a plain number"
            raise InputError(
                f"{what} is for a length in mm, but '{text}' {stated}",
                "Give the size in mm, with its unit, or write out the deviations.",
            )


def _is(unit: Unit, word: str) -> bool:
    other = parse_unit(word)
    return unit.dimension == other.dimension and math.isclose(unit.scale, other.scale)
