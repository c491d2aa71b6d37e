"""A design's parameters as terms, and the reading of every field that may use them."""

from __future__ import annotations

import copy
import graphlib
import math
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from trunnion.analysis.algebra import syntax
from trunnion.analysis.algebra.expression import Expr, Symbol, call, parameter
from trunnion.analysis.algebra.formula import Function, Scope
from trunnion.analysis.algebra.program import evaluate
from trunnion.analysis.algebra.terms import Term, quantity
from trunnion.analysis.algebra.turns import Turning
from trunnion.analysis.errors import InputError, from_data_file, located
from trunnion.analysis.multibody.vectors import Vector, vector
from trunnion.analysis.notation.drawing import Size
from trunnion.analysis.notation.units import PLAIN, Dimension, Unit, default_unit, parse_unit
from trunnion.design.schema import Parameter
from trunnion.design.sizes import drawn_size, refuse_tolerance
from trunnion.tables.measured import read_measured

Source = float | str

MAX_CHAIN = 200
"""Of definitions, each of which uses the one before."""


@dataclass(frozen=True)
class Toleranced:
    """A parameter with limits. It stays a symbol in every formula, so that it can be varied."""

    entry: Parameter
    size: Size
    unit: Unit
    measured: Sequence[float] | None = None
    """In `unit`."""
    notes: Sequence[str] = ()
    """How the measured values were read."""
    of_fit: bool = False
    """Whether it is the size of a joint's hole or pin."""


def require_name(name: str) -> None:
    if name in ("t", "pi"):
        raise InputError(f"'{name}' already has a meaning in formulas", "Choose another name.")


class Parameters:
    """`entries` are the design's parameters. `others` are its other names, which a parameter may not use.

    Measured samples are read from files in `folder`; without one they are left unread. `sizes` describes one
    machine: it gives toleranced sizes by name, in SI units, which then take the place of the working ones.
    """

    def __init__(
        self,
        entries: Mapping[str, Any],
        others: Collection[str] = (),
        *,
        middle: bool = False,
        folder: Path | None = None,
        functions: Mapping[str, Function] | None = None,
        sizes: Mapping[str, float] | None = None,
    ) -> None:
        self._folder, self._chosen, self._varied = folder, sizes or {}, sizes is not None
        self.scope = Scope({*entries, *others}, functions)
        self.toleranced: dict[str, Toleranced] = {}
        self.units: dict[str, Unit] = {}
        """The unit in which each parameter is written, or else shown."""
        self.sizes: dict[Symbol, float] = {}
        self.scope.sizes = self.sizes
        """The working value of each toleranced parameter, in SI units."""
        self._trace: set[Symbol] | None = None
        self.names = list(entries)
        formulas: dict[str, Parameter] = {}
        for name, entry in entries.items():
            with located(key=f"parameters.{name}"):
                require_name(name)
                if not name.isidentifier():
                    raise InputError("formulas cannot use this name", "Use letters, digits and _, with no digit first.")
                if not isinstance(entry, Parameter):
                    entry = Parameter(**entry) if isinstance(entry, Mapping) else Parameter(size=entry)
                if not self._define_size(name, entry, middle):
                    formulas[name] = entry
        for name in self._in_order(formulas):
            with located(key=f"parameters.{name}"):
                self._define_formula(name, formulas[name])

    def _define_size(self, name: str, entry: Parameter, middle: bool) -> bool:
        """Define a parameter that is a number or a drawing dimension. Returns False for a formula."""
        stated = None if entry.unit is None else parse_unit(entry.unit)
        if isinstance(entry.size, str):
            size = drawn_size(entry.size, self.scope.names, stated)
        else:
            size = Size(entry.size, entry.size, entry.size, stated, toleranced=False)
        if size is None:
            if entry.samples is not None:
                raise InputError("a formula cannot have measured samples", 'Write its size as "25" or "25 ±0.05".')
            return False
        unit = size.unit or parse_unit("mm" if size.toleranced or entry.samples is not None else "")
        if stated and not stated.dimension.matches(unit.dimension):
            raise InputError(f"the size is {unit.dimension}, but `unit` says {stated.dimension}", "Keep one of them.")
        value: float | Expr = size.nominal
        if size.toleranced or entry.samples is not None:
            value = parameter(name)
            self.toleranced[name] = self._with_samples(name, Toleranced(entry, size, unit))
            size = self.toleranced[name].size
            self.sizes[value.payload] = self._chosen.get(name, (size.middle if middle else size.nominal) * unit.scale)
        term = quantity(value, replace(unit, scale=1.0 if size.toleranced else unit.scale) if unit.text else None)
        self._define(name, term, unit)
        return True

    def implied(self, name: str, low_mm: float, high_mm: float, *, of_fit: bool = False, **spread: Any) -> Expr:
        """A toleranced length that is written outside `[parameters]`, as a fit's hole is. It works at its middle."""
        size, value = Size((low_mm + high_mm) / 2, low_mm, high_mm, parse_unit("mm")), parameter(name)
        given = Toleranced(Parameter(size=size.nominal, **spread), size, parse_unit("mm"), of_fit=of_fit)
        self.toleranced.setdefault(name, given)
        self.sizes.setdefault(value.payload, self._chosen.get(name, size.nominal * 1e-3))
        return value

    def _with_samples(self, name: str, given: Toleranced) -> Toleranced:
        entry, size = given.entry, replace(given.size, toleranced=True)
        if entry.samples is None or self._folder is None:
            return replace(given, size=size)
        with from_data_file(entry.samples, f"parameters.{name}.samples"):
            measured = read_measured(self._folder / entry.samples, entry.column, given.size, given.unit, entry.encoding)
        notes = [f"'{name}' has {' '.join(measured.notes)}"]
        if not given.size.toleranced:
            size = replace(size, low=min(measured.values), high=max(measured.values))
            notes.append(f"'{name}' has no tolerance, so its limits are the range of its measured values.")
        return replace(given, size=size, measured=measured.values, notes=notes)

    def _define_formula(self, name: str, entry: Parameter) -> None:
        term = self.scope.read(entry.size)
        if term.expr.moves:
            raise InputError("a parameter cannot vary with `t`", "Put the formula in a drive, a load or a measure.")
        unit = parse_unit(entry.unit) if entry.unit is not None else usual_unit(term)
        if entry.unit:
            term = in_unit(self.scope, term, unit)
        elif entry.unit == "" and not term.dimension.matches(PLAIN):
            raise InputError(f"the size is {term.dimension}, but `unit` says a plain number", "Keep one of them.")
        self.value(term.expr)
        self._define(name, term, unit)

    def _define(self, name: str, term: Term, unit: Unit) -> None:
        self.units[name] = unit
        self.scope.defined[name] = replace(term, bare_names=term.bare_names | {name}) if term.bare else term

    def _in_order(self, formulas: Mapping[str, Parameter]) -> list[str]:
        """The formulas in topological order, each after those that it uses."""
        needs = {}
        for name, entry in formulas.items():
            with located(key=f"parameters.{name}"):
                leaves = syntax.leaves(syntax.parse(str(entry.size), self.scope.names))
            needs[name] = [leaf.text for leaf in leaves if isinstance(leaf, syntax.Name) and leaf.text in formulas]
        try:
            order = list(graphlib.TopologicalSorter(needs).static_order())
        except graphlib.CycleError as error:
            raise circular(error.args[1][::-1], f"parameters.{error.args[1][0]}") from None
        depths: dict[str, int] = {}
        for name in order:
            depths[name] = chained((depths[other] for other in needs[name]), f"parameters.{name}")
        return order

    def at(self, sizes: Mapping[Symbol, float], trace: set[Symbol] | None = None) -> Parameters:
        """A copy with other working sizes. It adds to `trace` each toleranced parameter whose value it gives."""
        other = copy.copy(self)
        other.sizes, other.toleranced = {**self.sizes, **sizes}, dict(self.toleranced)
        other._trace, other._varied = trace, True
        return other

    def limits(self, leaf: Symbol) -> tuple[float, float]:
        """The least and the greatest that a toleranced size can be, in SI units."""
        given = self.toleranced[str(leaf.name)]
        sizes = [size * given.unit.scale for size in (given.size.low, given.size.high, *(given.measured or ()))]
        return min(sizes), max(sizes)

    def band(self, leaf: Symbol) -> tuple[float, float]:
        """Its `limits`, which in one machine are equal."""
        return (self.sizes[leaf],) * 2 if self._varied else self.limits(leaf)

    def extremes(self, expression: Expr) -> tuple[float, float]:
        """The least and the greatest value of an expression that rises or falls steadily with each size."""
        ends = {leaf: np.array(self.limits(leaf)) for leaf in expression.symbols}
        middle = {leaf: both.mean() for leaf, both in ends.items()}
        order = {leaf: np.argsort(evaluate(expression, middle | {leaf: both})) for leaf, both in ends.items()}
        low, high = np.broadcast_to(evaluate(expression, {leaf: ends[leaf][order[leaf]] for leaf in ends}), 2)
        return float(low), float(high)

    def middle(self, expression: Expr) -> float:
        """An expression with each size in the middle of its band, whatever the working ones."""
        return float(evaluate(expression, {leaf: sum(self.limits(leaf)) / 2 for leaf in expression.symbols}))

    def nominal(self, expression: Expr) -> float:
        """An expression at the nominal sizes, by which every variant is given the same structure."""
        if not expression.symbols:
            return float(expression.payload)
        given = {leaf: self.toleranced[str(leaf.name)] for leaf in expression.symbols}
        return float(evaluate(expression, {leaf: each.size.nominal * each.unit.scale for leaf, each in given.items()}))

    def defining(self, terms: Mapping[str, Term]) -> Parameters:
        """A copy with the same toleranced sizes, whose formulas know these names alone."""
        other = copy.copy(self)
        other.scope, other.names = Scope(set(terms)), []
        other.scope.sizes, other.scope.defined = self.sizes, dict(terms)
        return other

    def value(self, expression: Expr) -> float:
        """An expression of parameters at the working sizes, in SI units."""
        if self._trace is not None:
            self._trace |= expression.symbols
        return self.untraced(expression)

    def untraced(self, expression: Expr) -> float:
        """The `value`, for a use that makes no solid depend on its sizes."""
        value = float(evaluate(expression, self.sizes))
        if not math.isfinite(value):
            raise InputError("this has no finite value at these sizes", "Look for a root or a divisor out of range.")
        return value

    def shown(self, name: str) -> float:
        """A parameter in the units of `geom` and the results: mm, deg, kg, s, N."""
        term = self.scope.defined[name]
        return self.value(term.expr) / default_unit(term.dimension).scale

    def fixed(self, source: Source, dimension: Dimension, key: str, *, sign: str = "") -> Expr:
        """A field that holds a quantity or a formula of parameters.

        `sign` is "positive" or "zero or more" where that matters, at the working sizes.
        """
        with located(key=key):
            expression = self.scope.field(read_term(self.scope, source), dimension)
            if expression.moves:
                raise InputError("this cannot vary with `t`", "Use parameters only.")
            _require_sign(self.value(expression), dimension, sign)
        return expression

    def number(self, source: Source, dimension: Dimension, key: str, *, sign: str = "") -> float:
        """Such a field at the working sizes, in SI units."""
        return self.value(self.fixed(source, dimension, key, sign=sign))

    def vector(self, parts: Sequence[Source], dimension: Dimension, key: str) -> Vector:
        """Such a field of two or three components."""
        return vector(self.fixed(part, dimension, key) for part in parts)

    @property
    def is_designed(self) -> bool:
        """Whether its sizes are the design's own, and not those of one machine within the tolerances."""
        return not self._varied

    def at_least_zero(self, source: Source, dimension: Dimension, key: str, remedy: str = "") -> Expr:
        """A field that may not be negative as designed. Sizes that would make it so leave it at zero."""
        expression = self.fixed(source, dimension, key)
        if not self._varied:
            with located(key=key):
                _require_sign(self.value(expression), dimension, "zero or more", remedy)
        return call("max", expression, 0.0)

    def slack(self, source: Source, dimension: Dimension, key: str) -> Expr:
        """A clearance or a backlash."""
        clamp = f'If that is an interference, with no play, write "max(0, {source})".'
        return self.at_least_zero(source, dimension, key, clamp * isinstance(source, str))


def _require_sign(value: float, dimension: Dimension, sign: str, remedy: str = "") -> None:
    if sign and (value < 0 or (value == 0 and sign == "positive")):
        unit = default_unit(dimension)
        cause = f"must be {sign}, but is {value / unit.scale:g} {unit.text}".strip()
        raise InputError(cause, remedy or "Check its sign, and the parameters that it uses.")


def read_term(scope: Scope, source: Source) -> Term:
    if isinstance(source, str):
        refuse_tolerance(source, scope.names)
    return scope.read(source)


def usual_unit(term: Term) -> Unit:
    """The unit in which a formula is shown unless another is asked for."""
    return parse_unit("degC") if term.absolute else default_unit(term.dimension)


def in_unit(scope: Scope, term: Term, unit: Unit) -> Term:
    """A formula for which a unit is stated: a bare number is in that unit, and anything else must suit it."""
    if term.bare and unit.dimension != PLAIN and not term.radians:
        return quantity(term.expr, unit)
    if (unit.cycles and term.dimension.angular) or not term.dimension.matches(unit.dimension):
        remedy = f'Use unit = "{default_unit(term.dimension).text}".'
        remedy += " To count its turns, divide it by 1 rev." * term.dimension.matches(unit.dimension)
        raise InputError(f"the formula gives {term.dimension}, which is not in '{unit.text}'", remedy)
    if unit.zero and not term.absolute:
        raise InputError(f"the formula may be a difference, which is not in '{unit.text}'", 'Use unit = "K".')
    scope.unambiguous(term, unit)
    expression = term.expr if term.bare else scope.field(replace(term, turning=Turning()), unit.dimension)
    return replace(quantity(1, unit), expr=expression)


def chained(used: Iterable[int], key: str) -> int:
    """The length of the longest chain of definitions that ends in one, given those of the definitions that it uses."""
    length = 1 + max(used, default=0)
    if length > MAX_CHAIN:
        remedy = "Write it from earlier ones, as one sum or product."
        raise InputError(f"it ends a chain of over {MAX_CHAIN} definitions", remedy, key=key)
    return length


def circular(names: list[str], key: str = "") -> InputError:
    return InputError(f"the definition is circular: {' → '.join(names)}", "Give one of them a value.", key=key)
