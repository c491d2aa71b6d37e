"""The semantics of formulas: resolving names, applying functions and checking dimensions."""

from __future__ import annotations

import math
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import replace
from fractions import Fraction
from functools import partial, reduce

from trunnion.analysis.algebra import syntax, terms
from trunnion.analysis.algebra.calculus import rate
from trunnion.analysis.algebra.expression import TIME, ZERO, Expr, call, constant, step, walk
from trunnion.analysis.algebra.program import Values
from trunnion.analysis.algebra.terms import Term
from trunnion.analysis.algebra.turns import Turning, named
from trunnion.analysis.errors import InputError, suggestion
from trunnion.analysis.notation.units import ANGLE, COMMON_UNITS, DURATION, PLAIN, Dimension, Unit

Function = Callable[["Scope", Sequence[syntax.Node]], Term]
"""A formula's function receives its arguments unread, since some name a point or a body and have no value."""

MAX_OPERATIONS = 50_000
"""The limit for one formula, with the definitions that it uses and the derivatives that it takes written out."""
MAX_DERIVATIVES = 6
MAX_VALUE = 1e100
"""This is well under where a square, as in a variance, would overflow."""


class Scope:
    """The names and functions that formulas may use."""

    def __init__(self, names: Collection[str] = (), functions: Mapping[str, Function] | None = None) -> None:
        self.names = names
        self.functions: dict[str, Function] = {**MATHEMATICS, **(functions or {})}
        self.defined: dict[str, Term] = {}
        self.bare_angles: dict[str, str] = {}
        self.sizes: Values = {}
        """The working values of toleranced parameters, for a refusal to show."""

    def read(self, source: str | float) -> Term:
        """Parse and check a formula."""
        tree = syntax.parse(source, self.names) if isinstance(source, str) else syntax.Literal(source, None)
        if _rates_within(tree) > MAX_DERIVATIVES:
            raise _too_many_rates()
        term = self.term(tree)
        if any(node.op == "constant" and not abs(node.payload) < MAX_VALUE for node in _operations(term.expr)):
            raise InputError(
                f"'{str(source)[:80]}' has no finite value under {MAX_VALUE:g}",
                "Look for the root or logarithm of a negative number, asin or acos beyond ±1, or too large a power.",
            )
        return term

    def field(self, term: Term, dimension: Dimension) -> Expr:
        """Convert a term to SI units, for a field that needs this dimension."""
        if dimension == ANGLE:
            self._use_as(term, "degrees")
        expression = terms.as_field(term, dimension)
        self.unambiguous(term, dimension)
        return expression

    def unambiguous(self, term: Term, wanted: Dimension | Unit | None = None) -> Term:
        """Return the term, or refuse it if it could count either turns or radians as this dimension or unit."""
        return terms.require_one_reading(term, wanted, sizes=self.sizes)

    def radians(self, term: Term) -> Expr:
        if not term.dimension.matches(PLAIN):
            raise InputError(f"sin, cos and tan need an angle, not {term.dimension}", "Check the argument's units.")
        if not term.radians:
            self._use_as(term, "radians")
        return terms.as_radians(self.unambiguous(term, ANGLE))

    def _use_as(self, term: Term, unit: str) -> None:
        for name in sorted(term.bare_names) if term.bare else ():
            if self.bare_angles.setdefault(name, unit) != unit:
                raise InputError(
                    f"'{name}' has no unit, so it would be degrees as an angle but radians inside sin, cos or tan",
                    f'Give it one: {name} = "... deg".',
                )

    def term(self, node: syntax.Node) -> Term:
        if isinstance(node, syntax.Literal):
            return terms.quantity(node.value, node.unit)
        if isinstance(node, syntax.Name):
            found = self.lookup(node.text)
            return replace(found, turning=named(found.dimension, found.turning, node.text))
        if isinstance(node, syntax.Call):
            if node.function not in self.functions:
                known = [name for name in self.functions if name != "-"]
                raise InputError(f"there is no function '{node.function}' here", suggestion(node.function, known))
            return self.functions[node.function](self, node.args)
        result = self.term(node.first)
        for operator, operand in node.rest:
            result = _combine(operator, result, self.term(operand))
        return result

    def lookup(self, name: str) -> Term:
        if name in self.defined:
            return self.defined[name]
        if name == "t":
            return Term(TIME, DURATION)
        if name == "pi" or (name == "π" and name not in self.names):
            return Term(constant(math.pi), bare=True, radians=True, turning=Turning(pis=Fraction(1), any_pi=True))
        if name in self.names:
            raise InputError(f"'{name}' cannot be used here", "Use parameters only.")
        if name in COMMON_UNITS:
            raise InputError(
                f"'{name}' is not defined", f"A unit follows its number, with no spaces inside: 1 {name}, 5 N/mm."
            )
        raise InputError(f"'{name}' is not defined", suggestion(name, [*self.names, "pi"]))


def _operations(expression: Expr) -> list[Expr]:
    nodes = walk([expression])
    if len(nodes) > MAX_OPERATIONS:
        raise InputError(
            f"written out in full, the formula has over {MAX_OPERATIONS:,} operations",
            "Simplify it, or take fewer rates of it.",
        )
    return nodes


def _combine(operator: str, a: Term, b: Term) -> Term:
    if operator == "+":
        return terms.alike([a, terms.require_relative(b) if a.absolute else b], a.expr + b.expr, "a sum")
    if operator == "-":
        return replace(terms.alike([a, b], a.expr - b.expr, "a difference"), absolute=False)
    if operator == "^":
        return terms.power(a, b)
    return terms.product(a, b, divide=operator == "/")


def of_terms(usage: str, apply: Callable[..., Term]) -> Function:
    """Make a function whose arguments are all values. `usage`, such as `atan2(y, x)`, sets how many; `...` is more."""
    least = usage.count(",") + ("..." not in usage)

    def function(scope: Scope, args: Sequence[syntax.Node]) -> Term:
        if len(args) < least or (len(args) > least and "..." not in usage):
            raise InputError(f"{usage.partition('(')[0]} was given {len(args)} argument(s)", f"Write {usage}.")
        return apply(scope, *(scope.term(arg) for arg in args))

    return function


def _trigonometric(name: str) -> Function:
    return of_terms(f"{name}(angle)", lambda scope, a: Term(call(name, scope.radians(a)), bare=True))


def _of_number(name: str, result: Dimension) -> Function:
    def apply(scope: Scope, a: Term) -> Term:
        if not a.dimension.matches(PLAIN):
            raise InputError(f"{name} needs a plain number, not {a.dimension}", "Divide it by a reference size.")
        return Term(call(name, scope.unambiguous(a, PLAIN).expr), result, bare=result == PLAIN)

    return of_terms(f"{name}(number)", apply)


def _extreme(name: str) -> Function:
    def apply(_: Scope, *args: Term) -> Term:
        return terms.alike(args, reduce(partial(call, name), (arg.expr for arg in args)), name)

    return of_terms(f"{name}(a, b, ...)", apply)


def _sqrt(_: Scope, a: Term) -> Term:
    return replace(terms.power(a, terms.quantity(0.5, None)), expr=call("sqrt", a.expr))


def _atan2(_: Scope, y: Term, x: Term) -> Term:
    return Term(terms.alike([y, x], call("atan2", y.expr, x.expr), "atan2").expr, ANGLE)


def _step(scope: Scope, x: Term, x0: Term, before: Term, x1: Term, after: Term) -> Term:
    scope.unambiguous(x)
    start, end = (scope.field(bound, x.dimension) for bound in (x0, x1))
    width = end - start
    if width.op == "constant" and width.payload <= 0:
        raise InputError("the ramp of step(t, t0, a, t1, b) has no length", "Make t1 later than t0.")
    return terms.alike([before, after], step(x.expr, start, before.expr, end, after.expr), "step")


def _rates_within(node: syntax.Node) -> int:
    """Count how deeply `rate` nests in a formula's own text."""
    own = isinstance(node, syntax.Call) and node.function == "rate"
    return own + max(map(_rates_within, syntax.operands(node)), default=0)


def _too_many_rates() -> InputError:
    return InputError("rate is nested too deeply", f"Take at most {MAX_DERIVATIVES} derivatives.")


def _rate(_: Scope, a: Term) -> Term:
    _operations(a.expr)
    if any((leaf.order or 0) >= MAX_DERIVATIVES for leaf in a.expr.symbols):
        raise _too_many_rates()
    if a.is_zero:
        return Term(ZERO, bare=True)
    return replace(a, expr=rate(a.expr), dimension=a.dimension / DURATION, bare=False, absolute=False)


MATHEMATICS: dict[str, Function] = {
    "-": of_terms("-(a)", lambda _, a: replace(terms.require_relative(a), expr=-a.expr)),
    **{name: _trigonometric(name) for name in ("sin", "cos", "tan")},
    **{name: _of_number(name, ANGLE) for name in ("asin", "acos", "atan")},
    **{name: _of_number(name, PLAIN) for name in ("exp", "log")},
    **{name: _extreme(name) for name in ("min", "max")},
    "atan2": of_terms("atan2(y, x)", _atan2),
    "sqrt": of_terms("sqrt(a)", _sqrt),
    "abs": of_terms("abs(a)", lambda _, a: replace(terms.require_relative(a), expr=call("abs", a.expr))),
    "sign": of_terms("sign(a)", lambda _, a: Term(call("sign", terms.require_relative(a).expr), bare=True)),
    "step": of_terms("step(t, t0, a, t1, b)", _step),
    "rate": of_terms("rate(f)", _rate),
}
