"""Expressions with a physical dimension, and the rules by which they combine."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

from trunnion.analysis.algebra.expression import ZERO, Expr, call, constant
from trunnion.analysis.errors import InputError
from trunnion.analysis.units import (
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

    @property
    def is_zero(self) -> bool:
        """A bare zero suits any dimension."""
        return self.bare and self.expr is ZERO


def quantity(value: float | Expr, unit: Unit | None) -> Term:
    """A number in a unit, or a bare one."""
    if unit is None:
        return Term(constant(value), bare=True)
    return Term(constant(value) * unit.scale, unit.dimension, cycles=unit.cycles)


def product(a: Term, b: Term, *, divide: bool = False) -> Term:
    if divide and b.expr is ZERO:
        raise InputError("the formula divides by zero", "Check the divisor.")
    if a.is_zero or b.is_zero:
        return Term(ZERO, bare=True)
    return Term(
        a.expr / b.expr if divide else a.expr * b.expr,
        a.dimension / b.dimension if divide else a.dimension * b.dimension,
        bare=a.bare and b.bare,
        bare_names=a.bare_names | b.bare_names,
        radians=any(term.radians or term.dimension.angular for term in (a, b)),
        multiplied=a.multiplied or b.multiplied or a.bare or (b.bare and not divide),
        cycles=a.cycles or b.cycles,
    )


def power(base: Term, exponent: Term) -> Term:
    if not exponent.dimension.matches(PLAIN):
        raise InputError(f"an exponent is {exponent.dimension}", "An exponent must be a plain number.")
    expr = base.expr**exponent.expr
    if base.dimension == PLAIN:
        return replace(base, expr=expr)
    if exponent.expr.op != "constant" or not abs(exponent.expr.payload) <= MAX_POWER:
        raise InputError(
            f"{base.dimension} is raised to a power that varies, or that lies beyond ±{MAX_POWER}",
            "Divide it by a reference size first, so that the base is a plain number.",
        )
    return replace(base, expr=expr, dimension=base.dimension**exponent.expr.payload)


def alike(terms: Sequence[Term], expr: Expr, what: str) -> Term:
    """The term for `expr`, which joins terms that must share one dimension. `what` names the joining, for a refusal."""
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
    return Term(
        expr,
        leader.dimension,
        bare=all(term.bare for term in sized),
        bare_names=frozenset().union(*(term.bare_names for term in sized)),
        radians=any(term.radians for term in sized),
        multiplied=any(term.multiplied for term in sized),
        cycles=any(term.cycles and not term.radians for term in sized),
    )


def as_radians(term: Term) -> Expr:
    if term.cycles and not (term.radians or term.dimension.angular):
        raise InputError(
            "Hz counts cycles, so it is not an angular rate", "Multiply by 360 deg, or use rpm, rev/s or rad/s."
        )
    return term.expr


def as_field(term: Term, dimension: Dimension) -> Expr:
    """The value in SI units, for a field of this dimension. A bare number is in mm, deg, kg, s or N."""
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


def negated(term: Term) -> Term:
    return replace(term, expr=call("neg", term.expr))
