"""Units, formulas and their derivatives."""

import math
import random

import numpy as np
import pint
import pytest

from trunnion.analysis.algebra.calculus import partial, rate
from trunnion.analysis.algebra.expression import OPERATIONS, TIME, T, call, parameter
from trunnion.analysis.algebra.formula import Scope
from trunnion.analysis.algebra.program import evaluate
from trunnion.analysis.algebra.quantity import read_quantity
from trunnion.analysis.errors import InputError
from trunnion.analysis.notation.units import ANGLE, COMMON_UNITS, LENGTH, TORQUE, convert, default_unit, parse_unit

OURS_ALONE = {"Ns": "N*s", "Nm": "N*m", "Nmm": "N*mm", "mNm": "mN*m", "Ncm": "N*cm", "kNm": "kN*m", "Nms": "N*m*s"}
OURS_ALONE |= {"RPM": "rpm", "rev": "turn", "mil": "thou", "mils": "thou", "lbm": "lb", "º": "deg", "°": "deg"}
OURS_ALONE |= dict.fromkeys('"″”', "in")
OURS_ALONE |= {name: f"deg{'C' if unit.scale == 1 else 'F'}" for name, unit in COMMON_UNITS.items() if unit.zero}


def test_the_table_of_units_agrees_with_pint():
    registry = pint.UnitRegistry()
    for name, unit in COMMON_UNITS.items():
        theirs = registry.Quantity(1.0, OURS_ALONE.get(name, name)).to_base_units()
        assert unit.scale + unit.zero == pytest.approx(theirs.magnitude, rel=1e-12), name
        assert unit.dimension.powers[:3] == tuple(theirs.dimensionality[f"[{d}]"] for d in ("length", "mass", "time"))


@pytest.mark.parametrize(
    ("text", "unit", "value"),
    [
        ("1.5 in", "mm", 38.1),
        ('1"', "mm", 25.4),
        ("2 mil", "um", 50.8),
        ("60 r/min", "rad/s", math.tau),
        ("60 rev/min", "deg/s", 360),
        ("3 Nm", "N*mm", 3000),
        ("80 Ns/m", "N*s/mm", 0.08),
        ("1e5 N/mm^1.5", "N/m^1.5", 1e5 * 1e3**1.5),
        ("1 N/mm^2.2 * (1 mm)^1.1 * (1 mm)^1.1", "N", 1),
        ("1 kg*m^2 / 12", "kg*mm^2", 1e6 / 12),
        ("2 N*m/(rad/s)", "N*m*s", 2),
        ("9.81 m/s²", "mm/s^2", 9810),
        ("240 t", "kg", 240_000),
        ("1 ksi", "psi", 1000),
        ("-2^2 * 1 mm + 2^-1 * 2 mm + 2^3^2 * 1 mm", "mm", 509),
        ("10 mm * 90 deg", "mm", 5 * math.pi),
        ("atan2(1 mm, 1 mm) + asin(0.5)", "deg", 75),
        ("sqrt((3 mm)^2 + (4 mm)^2) + 0", "mm", 5),
        ("max(1 mm, 2 mm, 0) * sin(30 deg) / sin(pi / 6)", "mm", 2),
    ],
)
def test_quantities(text, unit, value):
    assert read_quantity(text, unit) == pytest.approx(value, rel=1e-12)


@pytest.mark.parametrize(
    ("text", "dimension", "says"),
    [
        ("1,5 mm", LENGTH, "decimals with a point"),
        ("1 1/2 in", LENGTH, "cannot read"),
        ("5 kg", LENGTH, "must be a length, but it is a mass"),
        ("5 mm + 1", LENGTH, "mixes a length with a plain number"),
        ("30 deg + 1", ANGLE, "mixes an angle with a plain number"),
        ("pi / 2", ANGLE, "radians"),
        ("30 * t / 1 s", ANGLE, "degrees or radians"),
        ("2 Hz * t", ANGLE, "not an angular rate"),
        ("1 mm * sin(2 Hz * t)", LENGTH, "not an angular rate"),
        ("360 deg/s*t", ANGLE, "'360 deg/s \\* t'"),
        ("5 N/mm*gap", TORQUE, "'5 N/mm \\* gap'"),
        ("2 link", LENGTH, "not a unit"),
        ("2 nan", LENGTH, "not a unit"),
        ("2 a", LENGTH, "not a unit"),
        ("5", TORQUE, "needs a unit"),
        ("9^9^9", LENGTH, "no finite value"),
        ("1 mm / 0", LENGTH, "divides by zero"),
        ("sin(1 mm)", LENGTH, "need an angle"),
        ("sine(1)", LENGTH, "Did you mean 'sin'"),
        ("gapp", LENGTH, "Did you mean 'gap'"),
        ("step(t, 1, 0, 1, 5)", LENGTH, "no length"),
        ("__import__('os')", LENGTH, "cannot read"),
        ("(" * 500 + "1" + ")" * 500, LENGTH, "nests"),
    ],
)
def test_refusals(text, dimension, says):
    scope = Scope(["gap"])
    with pytest.raises(InputError, match=says):
        scope.field(scope.read(text), dimension)


@pytest.mark.parametrize(
    ("text", "radians"),
    [
        ("30", math.pi / 6),
        ("2 * pi * 1 Hz * t", math.pi),
        ("360 deg * 1 mm / 4 mm", math.pi / 2),
        ("1 mm / 4 mm", 0.25),
    ],
)
def test_what_a_plain_value_means_as_an_angle(text, radians):
    scope = Scope()
    assert evaluate(scope.field(scope.read(text), ANGLE), {T: 0.5}) == pytest.approx(radians)


@pytest.mark.parametrize("text", ["mm", "deg/s^2", "N*m", "N/mm", "kg*mm^2", "1/s", "N*s/mm", "N/mm^1.5", "W", ""])
def test_default_units(text):
    assert default_unit(parse_unit(text).dimension).text == text


def test_hertz_is_not_converted_to_an_angular_rate():
    with pytest.raises(InputError):
        convert(1, "Hz", "rpm")


BINARY = ["add", "sub", "mul", "div", "pow", "atan2", "min", "max"]


@pytest.mark.parametrize("op", sorted(OPERATIONS.keys() - {"select", "turn", "lookup", "external"}))
def test_each_derivative_against_differences(op):
    x = parameter("x")
    operands = [0.3 + 0.5 * x * x, 0.9 - x][: 2 if op in BINARY else 1]
    f, at, h = call(op, *operands), np.array([0.2, 0.7]), 1e-6
    for _ in range(2):
        difference = (evaluate(f, {x.payload: at + h}) - evaluate(f, {x.payload: at - h})) / (2 * h)
        f = partial(f, x.payload)
        assert evaluate(f, {x.payload: at}) + 0 * at == pytest.approx(difference, abs=1e-7)


def test_step_is_the_quintic_ramp():
    ramp = Scope().read("step(t, 1, 2, 3 s, 6)").expr
    times = {T: np.array([0, 1, 1.5, 2, 3, 4])}
    assert evaluate(ramp, times) == pytest.approx([2, 2, 2 + 4 * 53 / 512, 4, 6, 6])
    assert evaluate(rate(ramp), times) == pytest.approx([0, 0, 2 * 135 / 128, 3.75, 0, 0])
    assert evaluate(rate(call("abs", TIME)), {T: 0.0}) == 1


def test_random_text_gives_a_value_or_a_refusal():
    pieces = [*"+-*/^(),. 0123", "mm", "deg", "t", "pi", "sin(", "step(", "sqrt(", "1e9", "gap", "²", "°", "min("]
    rng, read = random.Random(0), 0
    for _ in range(5000):
        try:
            Scope(["gap"]).read("".join(rng.choices(pieces, k=rng.randint(1, 7))))
            read += 1
        except InputError:
            pass
    assert read > 100
