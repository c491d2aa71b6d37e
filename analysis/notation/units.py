"""Physical dimensions, and units as engineers write them.

The usual units are in a table, because pint takes half a second to load; pint supplies the rest, one name at a time.
"""

from __future__ import annotations

import math
import re
from dataclasses import dataclass
from fractions import Fraction
from functools import cache
from typing import Any

from trunnion.analysis.errors import InputError, suggestion

_BASES = ("[length]", "[mass]", "[time]", "[temperature]", "[current]")


@dataclass(frozen=True)
class Dimension:
    """Powers of length, mass, time, temperature and current.

    `angle` is the power of angle. It is kept only beside powers of time, so that angles and their rates stay angles
    while `radius * phi` is a length.
    """

    powers: tuple[Fraction, ...] = (Fraction(0),) * len(_BASES)
    angle: Fraction = Fraction(0)

    def __mul__(self, other: Dimension) -> Dimension:
        powers = tuple(a + b for a, b in zip(self.powers, other.powers, strict=True))
        only_time = not any(powers[:2] + powers[3:])
        return Dimension(powers, self.angle + other.angle if only_time else Fraction(0))

    def __truediv__(self, other: Dimension) -> Dimension:
        return self * other**-1

    def __pow__(self, exponent: float) -> Dimension:
        power = Fraction(exponent).limit_denominator(10_000)
        return Dimension(tuple(a * power for a in self.powers), self.angle * power)

    def matches(self, other: Dimension) -> bool:
        """Whether the two are the same when an angle counts as radians."""
        return self.powers == other.powers

    @property
    def angular(self) -> bool:
        """Whether it is an angle or one of an angle's rates."""
        return self.angle == 1

    def __str__(self) -> str:
        return _NAMES.get(self) or f"a quantity in {default_unit(self).text or 'no unit'}"


def _base(index: int) -> Dimension:
    return Dimension(tuple(Fraction(int(index == other)) for other in range(len(_BASES))))


PLAIN = Dimension()
ANGLE = Dimension(angle=Fraction(1))
LENGTH, MASS, DURATION, TEMPERATURE, _CURRENT = (_base(index) for index in range(len(_BASES)))
SPEED = LENGTH / DURATION
ACCELERATION = SPEED / DURATION
FORCE = MASS * ACCELERATION
TORQUE = FORCE * LENGTH
PRESSURE = FORCE / LENGTH**2
DENSITY = MASS / LENGTH**3
INERTIA = MASS * LENGTH**2

_NAMES = {
    PLAIN: "a plain number",
    ANGLE: "an angle",
    LENGTH: "a length",
    MASS: "a mass",
    DURATION: "a time",
    SPEED: "a speed",
    ANGLE / DURATION: "an angular rate",
    ACCELERATION: "an acceleration",
    FORCE: "a force",
    TORQUE: "a torque",
    PRESSURE: "a pressure",
    DENSITY: "a density",
    INERTIA: "a moment of inertia",
    FORCE / LENGTH: "a stiffness",
    TEMPERATURE: "a temperature",
    TEMPERATURE**-1: "an expansion per kelvin",
}


@dataclass(frozen=True)
class Unit:
    """A unit as written, and its size in SI units."""

    text: str
    scale: float
    dimension: Dimension
    cycles: bool = False
    """Whether it is in hertz, which counts cycles and so cannot stand for radians per second."""
    turns: bool = False
    """Whether it has an angle in whole turns, as rpm and mm/rev do."""
    hidden: Fraction = Fraction(0)
    """The power of angle in it that its dimension does not keep: -1 for mm/rev."""
    zero: float = 0.0
    """The kelvins at its zero, if it is °C or °F alone. Within a compound unit those are differences."""


_POUND, _GRAVITY, _INCH = 0.45359237, 9.80665, 0.0254
_FAMILIES: dict[Dimension, dict[str, float]] = {
    PLAIN: {"% percent": 1e-2, "ppm": 1e-6},
    LENGTH: {"m": 1, "cm": 1e-2, "mm": 1e-3, "um µm μm micron microns": 1e-6, "nm": 1e-9}
    | {'in inch inches " ″ ”': _INCH, "mil mils thou": _INCH / 1000, "ft": 12 * _INCH},
    ANGLE: {"rad": 1, "mrad": 1e-3, "urad µrad μrad": 1e-6, "deg degree degrees ° º": math.pi / 180}
    | {"arcmin": math.pi / 10_800, "arcsec": math.pi / 648_000, "rev turn turns": math.tau},
    ANGLE / DURATION: {"rpm RPM": math.tau / 60},
    MASS: {"kg": 1, "g": 1e-3, "t tonne": 1e3, "lb lbm": _POUND},
    DURATION: {"s sec": 1, "ms": 1e-3, "us µs μs": 1e-6, "min": 60, "h hr": 3600},
    DURATION**-1: {"Hz": 1, "kHz": 1e3},
    FORCE: {"N": 1, "mN": 1e-3, "kN": 1e3, "MN": 1e6, "lbf": _POUND * _GRAVITY, "kgf": _GRAVITY},
    FORCE * DURATION: {"Ns": 1},
    TORQUE: {"Nm J": 1, "Nmm mNm": 1e-3, "Ncm": 1e-2, "kNm": 1e3},
    TORQUE * DURATION: {"Nms": 1},
    TORQUE / DURATION: {"W": 1, "kW": 1e3},
    PRESSURE: {"Pa": 1, "kPa": 1e3, "MPa": 1e6, "GPa": 1e9, "bar": 1e5, "psi": _POUND * _GRAVITY / _INCH**2},
    TEMPERATURE: {"K": 1},
    _CURRENT: {"A": 1},
}


def _in_turns(scale: float, dimension: Dimension) -> bool:
    return dimension.angular and any(math.isclose(scale * seconds, math.tau) for seconds in (1, 60))


COMMON_UNITS = {
    name: Unit(name, scale, dimension, cycles=name.endswith("Hz"), turns=_in_turns(scale, dimension))
    for dimension, family in _FAMILIES.items()
    for names, scale in family.items()
    for name in names.split()
} | {
    name: Unit(name, scale, TEMPERATURE, zero=273.15 - freezing * scale)
    for names, scale, freezing in (("degC °C ºC ℃ celsius", 1.0, 0), ("degF °F ºF ℉ fahrenheit", 5 / 9, 32))
    for name in names.split()
}
# Names that pint knows as units, but that an engineer means as something else or in two ways.
_NOT_UNITS = frozenset(["rod", "link", "pin", "chain", "point", "alpha", "pi", "ton", "tons", "rps", "cycle", "cycles"])

# Capitals are forgiven, except where they tell two units apart that an engineer might mean.
_CASE_MATTERS = frozenset(["nm", "mn", "mnm", "ns"])
_ANY_CASE = {
    name.lower(): unit for name, unit in COMMON_UNITS.items() if name[1:] and name.lower() not in _CASE_MATTERS
}
_SHORT_RARE_UNITS = frozenset(["V", "L", "oz", "yd", "hp", "mg", "km", "mJ", "kJ", "mA", "mW"])

MAX_POWER = 12
_LONGEST = 200
_MAX_NESTING = 4
_RAISED = "⁻¹²³⁴"
_NAME = re.compile(
    rf"""r(?=/min\b)|(?:[°º]|deg) ?[CF]\b|[℃℉]|[^\W\d{_RAISED}][^\W{_RAISED}]*+(?![.(]\w|\s*\()|[°%"″”]"""
)
_POWER = re.compile(
    r"(?:\^|\*\*)(?:(?P<plain>-?\d+(?:\.\d+)?)|\((?P<above>-?\d+(?:\.\d+)?)(?:/(?P<below>[1-9]\d*))?\))|(?P<raised>⁻?[¹²³⁴])"
)


def unit_words(text: str, start: int = 0) -> tuple[list[tuple[str, float]], int]:
    """Parse the unspaced unit text at `start`, and return its names with their powers, and where it ends."""
    return _product(text, start, 0)


def _product(text: str, start: int, depth: int) -> tuple[list[tuple[str, float]], int]:
    words, end = _factor(text, start, depth)
    while words and text[end : end + 1] in ("*", "/", "·", "⋅"):
        more, stop = _factor(text, end + 1, depth + 1 if depth == 0 else depth)
        if not more:
            break
        words += _raised(more, -1 if text[end] == "/" else 1)
        end = stop
    return words, end


def _factor(text: str, start: int, depth: int) -> tuple[list[tuple[str, float]], int]:
    if text.startswith("(", start) and 0 < depth < _MAX_NESTING:
        words, end = _product(text, start + 1, depth + 1)
        if not words or not text.startswith(")", end):
            return [], start
        end += 1
    elif (name := _NAME.match(text, start)) and name[0] != "pi":
        words, end = [("rev" if name[0] == "r" and text.startswith("/min", name.end()) else name[0], 1.0)], name.end()
        words = [(word.replace(" ", ""), power) for word, power in words]
    else:
        return [], start
    if power := _POWER.match(text, end):
        above = power["plain"] or power["above"] or power["raised"].translate(str.maketrans(_RAISED, "-1234"))
        words, end = _raised(words, float(above) / float(power["below"] or 1)), power.end()
    return words, end


def _raised(words: list[tuple[str, float]], exponent: float) -> list[tuple[str, float]]:
    return [(name, power * exponent) for name, power in words]


@cache
def parse_unit(text: str) -> Unit:
    """Read unit text such as `N*m/deg`. Empty text is a plain number."""
    text = " ".join(text.split())
    compact = re.sub(r" ?([*/^·]) ?|(?:(?<=°)|(?<=deg)) (?=[CF]\b)", r"\1", text).replace(" ", "*")
    compact = re.sub(r"^1/", "rad^0/", compact)
    words, end = unit_words(compact)
    if end < len(compact) or end > _LONGEST:
        raise InputError(f"'{text}' is not a unit", "Write a unit like mm, deg/s, N*m or kg/m^3.")
    scale, dimension, cycles, turns, angles = 1.0, PLAIN, False, False, Fraction(0)
    for name, power in words:
        unit = COMMON_UNITS.get(name) or _respelled(name) or _rare_unit(name)
        if not abs(power) <= MAX_POWER:
            raise InputError(f"'{text}' has a power of {power:g}", f"Keep the powers in a unit within ±{MAX_POWER}.")
        if abs(math.log10(scale) + power * math.log10(unit.scale)) > 100 or not 1e-25 < unit.scale < 1e25:
            raise InputError(f"'{text}' is too large or too small a unit", "Write it in units such as mm, kg and s.")
        scale *= unit.scale**power
        dimension *= unit.dimension**power
        cycles |= unit.cycles
        turns |= unit.turns
        angles += (unit.dimension**power).angle
    zero = unit.zero if [power for _, power in words] == [1] else 0.0
    return Unit(text, scale, dimension, cycles, turns, angles - dimension.angle, zero)


@cache
def _registry() -> Any:
    import pint

    return pint.UnitRegistry()


def is_common_unit(name: str) -> bool:
    """Whether it is known without asking pint, which would take many an ordinary word for a unit."""
    return name in COMMON_UNITS or _respelled(name) is not None


def _respelled(name: str) -> Unit | None:
    """Recognise a common unit in other capitals, such as `KN`, or with its power not raised, as in `g/cm3`."""
    if re.fullmatch(r"(mm|cm|m|in|ft)[23]|s2", name):
        return parse_unit(f"{name[:-1]}^{name[-1]}")
    return None if name == "mPa" else _ANY_CASE.get(name.lower())


def _rare_unit(name: str) -> Unit:
    if name in ("C", "F"):
        raise InputError(f"'{name}' is not a unit", f"For a temperature, write °{name} or deg{name}.")
    alike = [known for known in COMMON_UNITS if known.lower() == name.lower()]
    if len(alike) > 1:
        raise InputError(f"'{name}' could be {' or '.join(alike)}", "Write the one that you mean, in its own capitals.")
    plausible = re.fullmatch(r"[A-Za-zµμ][A-Za-z_]{2,}", name) or name in _SHORT_RARE_UNITS
    if plausible and not alike and name not in _NOT_UNITS and (unit := _from_pint(name)):
        return unit
    raise InputError(f"'{name}' is not a unit", suggestion(name, alike or COMMON_UNITS))


def _from_pint(name: str) -> Unit | None:
    """Look a unit up in pint. An unknown name, a constant, a logarithmic unit or an offset zero gives None."""
    import pint

    registry = _registry()
    try:
        one, two = (registry.Quantity(size, name).to_base_units() for size in (1.0, 2.0))
    except (pint.PintError, ValueError):
        return None
    powers = dict(one.dimensionality)
    if not (one.magnitude > 0 and math.isclose(two.magnitude, 2 * one.magnitude) and set(powers) <= set(_BASES)):
        return None
    radians = dict(one.unit_items()).get("radian", 0)
    dimension = Dimension(tuple(Fraction(powers.get(base, 0)) for base in _BASES)) * ANGLE**radians
    cycles, turns = "hertz" in registry.get_name(name), _in_turns(one.magnitude, dimension)
    return None if dimension == PLAIN else Unit(name, one.magnitude, dimension, cycles, turns)


def convert(value: float, source: str, target: str) -> float:
    """Convert a value between two units of one dimension. In °C or °F it is a temperature, and not a difference."""
    a, b = parse_unit(source), parse_unit(target)
    if not a.dimension.matches(b.dimension) or (a.cycles and b.dimension.angular) or (b.cycles and a.dimension.angular):
        raise InputError(f"'{source}' measures {a.dimension}, not {b.dimension}", f"Use a unit such as {target}.")
    return (value * a.scale + (a.zero - b.zero)) / b.scale


_DEFAULTS = {TORQUE: "N*m", TORQUE / DURATION: "W", PRESSURE: "MPa", DENSITY: "kg/m^3", TORQUE * DURATION: "N*m*s"}


@cache
def default_unit(dimension: Dimension) -> Unit:
    """Choose the unit in which results are given unless another is asked for, from mm, deg, s, kg and N."""
    if dimension in _DEFAULTS:
        return parse_unit(_DEFAULTS[dimension])
    length, mass, time, temperature, current = dimension.powers
    powers = {"deg": Fraction(dimension.angular), "N": Fraction(0), "kg": mass, "mm": length, "s": time}
    if mass * time < 0:
        powers |= {"N": mass, "kg": Fraction(0), "mm": length - mass, "s": time + 2 * mass}
    powers |= {"K": temperature, "A": current}
    if not all(power == 0 or 1e-3 <= abs(power) <= MAX_POWER for power in powers.values()):
        raise InputError(
            f"its unit would have a power beyond ±{MAX_POWER}, or too near zero", "Divide it by a reference size first."
        )

    def written(sign: int) -> list[str]:
        sized = ((name, float(power * sign)) for name, power in powers.items())
        return [name if power == 1 else f"{name}^{power:.10g}" for name, power in sized if power > 0]

    above, below = written(1), written(-1)
    return parse_unit("/".join(["*".join(above) or "1" * bool(below), *below]))
