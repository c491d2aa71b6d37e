"""`[measures]`: named formulas, each with its unit and its limits."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass

from trunnion.analysis.algebra.expression import Expr, Kind
from trunnion.analysis.algebra.formula import Scope
from trunnion.analysis.algebra.terms import Term, require_relative
from trunnion.analysis.errors import InputError, located, suggestion
from trunnion.analysis.notation.units import (
    DURATION,
    Unit,
    default_unit,
    parse_unit,
)
from trunnion.design.analyses import Measure
from trunnion.design.parameters import Parameters, Source, in_unit, read_term, require_name, usual_unit
from trunnion.design.schema import Design
from trunnion.model.formulas import symbols_within

MAX_VALUES = 10_000_000
"""In the rows of one analysis, over all its columns and cases."""


@dataclass(frozen=True)
class NamedMeasure:
    name: str
    term: Term
    unit: Unit
    low: float | None
    high: float | None
    """The requirement at the working sizes, in SI units."""
    during: tuple[str, ...]
    against: str | None = None
    limits: tuple[Expr | None, Expr | None] = None, None
    """The requirement as formulas of the toleranced parameters."""

    @property
    def expr(self) -> Expr:
        """Its value, counted from the zero of its unit."""
        return self.term.expr - self.unit.zero

    @property
    def required(self) -> bool:
        return self.low is not None or self.high is not None

    @property
    def limits_vary(self) -> bool:
        return any(limit.symbols for limit in self.limits if limit)

    @property
    def needs_run(self) -> bool:
        return self.expr.moves or self.expr.uses(Kind.REDUCTION)


def read_measure(scope: Scope, parameters: Parameters, name: str, entry: Source | Measure) -> NamedMeasure:
    require_name(name)
    if name in scope.defined:
        raise InputError("a parameter or an unknown has this name too", "Rename one of them.")
    if not isinstance(entry, Measure):
        entry = Measure(formula=entry)
    term = read_term(scope, entry.formula)
    if entry.unit is None:
        unit = parse_unit("Hz") if term.cycles and not term.radians and term.dimension == DURATION**-1 else None
        unit = unit or usual_unit(scope.unambiguous(term))
    else:
        unit = parse_unit(entry.unit)
        term = in_unit(scope, term, unit)
    least, most = (_limit(parameters, getattr(entry, side), unit, f"measures.{name}.{side}") for side in ("min", "max"))
    low, high = (None if limit is None else parameters.value(limit) for limit in (least, most))
    if low is not None and high is not None and low > high:
        raise InputError("`min` is above `max`", "Swap them.")
    ideal = any(leaf.kind is Kind.INFLUENCE for leaf in symbols_within(term.expr))
    if ideal and "motion" not in entry.during:
        raise InputError("play, slope and inertia are of the ideal motion", "Remove `during`.")
    during = ("motion",) if ideal else entry.during
    return NamedMeasure(name, term, unit, low, high, during, entry.against, (least, most))


def require_plottable(measures: Mapping[str, NamedMeasure]) -> None:
    """Refuse an `against` that gives no plot."""
    for name, measure in measures.items():
        if measure.against is None:
            continue
        key, other = f"measures.{name}.against", measures.get(measure.against)
        if other is None:
            remedy = suggestion(measure.against, measures)
            raise InputError(f"there is no measure '{measure.against}'", remedy, key=key)
        for each in (measure, other):
            if not each.expr.moves and each.expr.uses(Kind.REDUCTION):  # one that is merely constant has no plot
                raise InputError(f"'{each.name}' is one figure, so it has no plot", "Remove `against`.", key=key)
        if not set(measure.during) & set(other.during):
            raise InputError(f"no analysis gives both this and '{other.name}'", "Match their `during`.", key=key)


def require_bounded_tables(design: Design, measures: Mapping[str, NamedMeasure]) -> None:
    runs = 1 + len(design.cases)
    for name, analysis in (("motion", design.motion), ("simulation", design.simulation)):
        columns = sum(measure.expr.moves and name in measure.during for measure in measures.values())
        if analysis and analysis.steps * columns * runs > MAX_VALUES:
            cases = f" in {runs} cases" if runs > 1 else ""
            raise InputError(
                f"{analysis.steps:,} steps of {columns:,} measures{cases} are over {MAX_VALUES:,} values",
                f"Ask for at most {MAX_VALUES // (columns * runs):,} steps. Figures do not depend on them.",
                key=f"{name}.steps",
            )


def _limit(parameters: Parameters, source: Source | None, unit: Unit, key: str) -> Expr | None:
    if source is None:
        return None
    with located(key=key):
        term = read_term(parameters.scope, source)
        usual = default_unit(unit.dimension)
        if term.absolute and not unit.zero:
            require_relative(term)
        if term.is_zero and unit.zero:
            return term.expr
        if term.bare and not term.is_zero and unit.scale != usual.scale:
            raise InputError(
                f"this limit could be in {unit.text}, like the measure, or in {usual.text or 'no unit'}",
                f'Write "{source} {unit.text}".',
            )
        if unit.turns and not term.bare:  # as mm/rev, which is no plain length
            expression = in_unit(parameters.scope, term, unit).expr
            if not expression.moves:
                return expression
    return parameters.fixed(source, unit.dimension, key) - unit.zero
