"""Expressions with a physical dimension, and the rules by which they combine."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from fractions import Fraction

from trunnion.analysis.algebra.expression import ZERO, Expr, constant
from trunnion.analysis.algebra.program import Values, evaluate
from trunnion.analysis.algebra.turns import Turning, doubt, multiplied, named
from trunnion.analysis.errors import InputError
from trunnion.analysis.notation.units import (
    ANGLE,
    DURATION,
    FORCE,
    LENGTH,
    MASS,
    MAX_POWER,
    PLAIN,
    Dimension,
    Unit,
    default_unit,
)

_FIELD_UNITS = {LENGTH: 1e-3, ANGLE: math.pi / 180, MASS: 1.0, DURATION: 1.0, FORCE: 1.0, PLAIN: 1.0}


@dataclass(frozen=True)
class Term:
    """A formula, checked for dimension. `expr` is in SI units, unless the term is bare.

    The flags record how it was written, which decides what a dimensionless value means where an angle is needed.
    """

    expr: Expr
    dimension: Dimension = PLAIN
    bare: bool = False
    """No unit went into it, so it takes the unit of the field that it stands in."""
    bare_names: frozenset[str] = frozenset()
    """The bare parameters that it is made of."""
    radians: bool = False
    """It has pi or an angle as a factor."""
    multiplied: bool = False
    """It has a bare number as a factor, which may have been meant as degrees."""
    cycles: bool = False
    """It has a frequency in hertz as a factor."""
    turning: Turning = field(default_factory=Turning)
    absolute: bool = False
    """It is a temperature that was written in °C or °F. Its `expr` is in kelvins all the same."""

    @property
    def is_zero(self) -> bool:
        """A bare zero suits any dimension."""
        return self.bare and self.expr is ZERO


def quantity(value: float | Expr, unit: Unit | None) -> Term:
    """Make the term of a number in a unit, or of a bare number."""
    if unit is None:
        return Term(constant(value), bare=True)
    turning, expr = Turning(unit.hidden, unit.turns), constant(value) * unit.scale + unit.zero
    return Term(expr, unit.dimension, cycles=unit.cycles, turning=turning, absolute=bool(unit.zero))


def require_relative(term: Term) -> Term:
    """Refuse arithmetic on a temperature in °C or °F, since it may be meant as a difference."""
    if term.absolute:
        raise InputError(
            "a temperature in °C or °F could be meant as a difference here",
            "Write a difference in K, or as (T - 20 degC). For the absolute temperature, write (T - 0 K).",
        )
    return term


def product(a: Term, b: Term, *, divide: bool = False) -> Term:
    a, b = require_relative(a), require_relative(b)
    if divide and b.expr is ZERO:
        raise InputError("the formula divides by zero", "Check the divisor.")
    if a.is_zero or b.is_zero:
        return Term(ZERO, bare=True)
    sign = -1 if divide else 1
    dimension, turning = multiplied((a.dimension, a.turning), (b.dimension**sign, b.turning**sign))
    return Term(
        a.expr / b.expr if divide else a.expr * b.expr,
        dimension,
        bare=a.bare and b.bare,
        bare_names=a.bare_names | b.bare_names,
        radians=any(term.radians or term.dimension.angular for term in (a, b)),
        multiplied=a.multiplied or b.multiplied or a.bare or (b.bare and not divide),
        cycles=a.cycles or b.cycles,
        turning=turning,
    )


def power(base: Term, exponent: Term) -> Term:
    if not exponent.dimension.matches(PLAIN):
        raise InputError(f"an exponent is {exponent.dimension}", "An exponent must be a plain number.")
    expr = require_relative(base).expr ** exponent.expr
    if base.turning.turns:
        base = replace(require_one_reading(base), turning=named(base.dimension, base.turning))
    if exponent.expr.op == "constant" and abs(exponent.expr.payload) <= MAX_POWER:
        base = replace(base, turning=base.turning**exponent.expr.payload)
    if base.dimension == PLAIN:
        return replace(base, expr=expr)
    if exponent.expr.op != "constant" or not abs(exponent.expr.payload) <= MAX_POWER:
        raise InputError(
            f"{base.dimension} is raised to a power that varies, or that lies beyond ±{MAX_POWER}",
            "Divide it by a reference size first, so that the base is a plain number.",
        )
    return replace(base, expr=expr, dimension=base.dimension**exponent.expr.payload)


def alike(terms: Sequence[Term], expr: Expr, what: str) -> Term:
    """Make the term for `expr`, which joins terms that must share a dimension. A refusal calls the joining `what`."""
    sized = [term for term in terms if not term.is_zero] or [terms[0]]
    leader = next((term for term in sized if term.dimension.angular), sized[0])
    for term in sized:
        if not term.dimension.matches(leader.dimension) or (leader.dimension.angular and term.bare):
            a, b = (leader, term) if term.bare or not leader.bare else (term, leader)
            unit = default_unit(a.dimension).text
            remedy = f"Give the number its unit, such as {unit}." if b.bare else "Check the units of each term."
            raise InputError(f"{what} mixes {a.dimension} with {b.dimension}", remedy)
        if leader.dimension.angular:
            as_radians(term)
    turning = leader.turning
    by_lead = turning.hidden and len({not t.turning.any_pi and t.turning.leads for t in sized}) > 1
    if by_lead or len({(t.dimension.angle + t.turning.hidden, t.turning.pis) for t in sized}) > 1:
        in_turns = any(term.turning.turns for term in sized) and leader.dimension.angular
        for term in sized:
            require_one_reading(term, leader.dimension, in_turns=in_turns and bool(leader.dimension.powers[2]))
        turning = Turning(turns=in_turns)
    else:
        rotary, turns = all(term.turning.rotary for term in sized), any(term.turning.turns for term in sized)
        leads = turning.leads * all(term.turning.leads == turning.leads for term in sized)
        turning = replace(turning, rotary=rotary, turns=turns, leads=leads)
    turning = replace(turning, any_pi=any(term.turning.any_pi for term in sized))
    return Term(
        expr,
        leader.dimension,
        bare=all(term.bare for term in sized),
        bare_names=frozenset().union(*(term.bare_names for term in sized)),
        radians=any(term.radians for term in sized),
        multiplied=any(term.multiplied for term in sized),
        cycles=any(term.cycles and not term.radians for term in sized),
        turning=turning,
        absolute=any(term.absolute for term in sized),
    )


def require_one_reading(
    term: Term, wanted: Dimension | Unit | None = None, *, in_turns: bool = False, sizes: Values | None = None
) -> Term:
    """Refuse a term that would be out by 2 pi if turns were meant, where it stands for that dimension or unit.

    `sizes` give its parameters' values, so that the refusal can show both readings.
    """
    if isinstance(wanted, Unit):
        angles, in_turns = wanted.dimension.angle + wanted.hidden, wanted.turns
        angles = angles if in_turns or wanted.dimension.angular else Fraction(0)
    else:
        angles = Fraction((wanted or term.dimension).angular)
    if term.bare or not (power := doubt(term.dimension, term.turning, angles, in_turns=in_turns)):
        return term
    unit = wanted if isinstance(wanted, Unit) else default_unit(wanted or term.dimension)
    factor = math.tau ** float(power)
    readings = f"as written, but {1 / factor:.6g} times that"
    if term.expr.symbols <= (sizes or {}).keys():
        value = float(evaluate(term.expr, sizes or {})) / unit.scale
        readings = f"{value:.6g} {unit.text}".strip() + f" as written, but {value / factor:.6g} {unit.text}".rstrip()
    if term.dimension.angle + term.turning.hidden == angles:
        raise InputError(
            f"this is {readings} if the pi in it was to convert turns",
            "rpm and rev are angles already, so leave the 2 * pi out. To count turns, divide by 1 rev.",
        )
    how = "Divide" if power > 0 else "Multiply"
    raise InputError(
        f"an angle counts as radians, so this is {readings} if turns were meant",
        f"{how} it by 1 rev for turns, as with a lead or a frequency; or by 1 rad for radians, as with a radius.",
    )


def as_radians(term: Term) -> Expr:
    if term.cycles and not (term.radians or term.dimension.angular):
        raise InputError(
            "Hz counts cycles, so it is not an angular rate", "Multiply by 1 rev, or use rpm, rev/s or rad/s."
        )
    return term.expr


def as_field(term: Term, dimension: Dimension) -> Expr:
    """Convert a term to SI units for a field of this dimension. A bare number is in mm, deg, kg, s or N."""
    if term.is_zero:
        return ZERO
    example = default_unit(dimension).text
    if term.bare:
        if dimension not in _FIELD_UNITS:
            raise InputError(f"this is {dimension}, which needs a unit", f"Add one, such as {example}.")
        if dimension == ANGLE and term.radians:
            raise InputError(
                "a number with no unit is in degrees here, but one made with pi looks like radians",
                "Multiply it by 1 rad, or write the angle in deg.",
            )
        return term.expr * _FIELD_UNITS[dimension]
    if not term.dimension.matches(dimension):
        remedy = f"Give it in a unit such as {example}." if example else "Leave the unit out."
        raise InputError(f"this must be {dimension}, but it is {term.dimension}", remedy)
    if not dimension.angular:
        return term.expr
    if term.multiplied and not (term.radians or term.dimension.angular or term.cycles):
        raise InputError(
            "this angle is a number times a ratio, which could be degrees or radians",
            "Write the number with its unit, deg or rad.",
        )
    return as_radians(term)
