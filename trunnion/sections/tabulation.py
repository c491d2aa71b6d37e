"""The measures of a run, whether the ideal motion or a simulation: its table, figures, plots and requirements."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from trunnion.analysis.algebra.program import Array
from trunnion.analysis.errors import located
from trunnion.analysis.notation.units import LENGTH, Unit
from trunnion.analysis.numerics.reductions import Reducer, reduction
from trunnion.model.measures import NamedMeasure
from trunnion.model.solution import Solution
from trunnion.results.findings import Check, Column, Findings, Listing, Plot, Series, labelled
from trunnion.results.series import LimitLine
from trunnion.sections.measures import add_figure, add_requirement, withhold
from trunnion.verdicts.limits import within_limits
from trunnion.verdicts.missing import missing_terms
from trunnion.writers.document import jsonable

_MOST_SLENDER_PATH = 10  # one length against another is drawn to scale up to this ratio of their ranges


def measures_during(solution: Solution, analysis: str) -> list[NamedMeasure]:
    """The measures that need this analysis. Any that it cannot give is refused before the work begins."""
    measures = [m for m in solution.model.measures.values() if m.needs_run and analysis in m.during]
    for measure in measures:
        with located(key=f"measures.{measure.name}"):
            solution.model.require_acting(measure.expr, analysis)
    return measures


def column(values: Array, unit: Unit) -> Column:
    """SI values as a column in this unit."""
    return Column(unit.text, jsonable(values / unit.scale + 0.0))


def tabulate(
    solution: Solution, analysis: str, reducer: Reducer, measures: Sequence[NamedMeasure], *, label: str = ""
) -> Findings:
    """The table named after the analysis, at the reducer's rows. `label` tells its checks and plots from another's."""
    times, findings, terms = np.asarray(reducer.rows), Findings(), missing_terms(solution)
    ranges: list[list[Any]] = []
    table = findings.tables[analysis] = {"t": Column("s", times.tolist())}
    extremes: dict[str, list[tuple[float | None, float]]] = {}
    for measure in measures:
        name = f"{measure.name}{label}"
        if not measure.expr.moves:
            add_figure(findings, solution, measure, analysis, reducer)
            continue
        with located(key=f"measures.{measure.name}"):
            missing = terms.of([measure.expr], analysis)
            expression = reducer.settle(measure.expr)
            values = reducer.run.signal([expression])(times)[:, 0]
            high, low = reducer.highest([expression, -expression])
        if missing:
            rows_hold = not terms.of([reduction("initial", measure.expr)], analysis)  # only a peak lacks it
            table[measure.name] = column(values if rows_hold else values + np.nan, measure.unit)
            ranges.append([measure.name, measure.unit.text, None, None])
            extremes |= {measure.name: []} if rows_hold else {}
            withhold(findings, name, missing, required=measure.required, what=f"The range of '{name}'" * rows_hold)
            continue
        table[measure.name] = column(values, measure.unit)
        ends = np.array([-low.value, high.value])
        rounding = (np.abs(ends) < 1e-12 * np.abs(ends).max()) & np.isfinite(ends).all()
        ranges.append([measure.name, measure.unit.text, *column(np.where(rounding, 0.0, ends), measure.unit).values])
        extremes[measure.name] = list(zip((low.time, high.time), (ends / measure.unit.scale).tolist(), strict=True))
        failure = "; ".join(reducer.failures(measure.expr)) or high.failure or low.failure
        if failure and (measure.required or not np.isfinite(values).any()):
            findings.checks.append(Check(name, False, failure))
        elif failure:
            findings.notes.append(f"'{name}' has no lowest and highest value: {failure}. A row there is empty.")
        elif measure.required:
            add_requirement(findings, solution, measure, analysis, within_limits(measure, -low.value, high.value, name))
    findings.plots += [
        replace(_plot(m, table, label, extremes[m.name]), clock=analysis) for m in measures if m.name in extremes
    ]
    if ranges:
        keys = ["unit", "lowest", "highest"]
        findings.listings.append(Listing(f"Through the {analysis}", ["measure", *keys], ranges))
        findings.groups[f"{analysis}_ranges"] = {name: dict(zip(keys, row, strict=True)) for name, *row in ranges}
    return findings


def _plot(
    measure: NamedMeasure, table: dict[str, Column], label: str, extremes: list[tuple[float | None, float]]
) -> Plot:
    """A measure against time, or against the measure that it names if this analysis gives that too.

    Those of its `extremes`, each a time and a value, that the rows miss are marked.
    """
    along = measure.against if measure.against and measure.against in table else "t"
    x, y = table[along], table[measure.name]
    (left, right), (bottom, top) = _extent(x), _extent(y)
    margin = 0.05 * (top - bottom) + 1e-6 * max(abs(top), abs(bottom), 1.0)
    missed = [(time, value) for time, value in extremes if value > top + margin or value < bottom - margin]
    times, peaks = [time for time, _ in missed], [value for _, value in missed]
    marks = [Series("between rows", times, peaks, "markers")] if missed and along == "t" else []
    limits = [
        LimitLine(f"{name} {limit / measure.unit.scale:.6g}", [left, right], [limit / measure.unit.scale] * 2)
        for name, limit in (("min", measure.low), ("max", measure.high))
        if limit is not None
    ]
    lengths = along != "t" and x.unit == y.unit and measure.unit.dimension == LENGTH
    smaller, larger = sorted((right - left, top - bottom))
    return Plot(
        title=f"{measure.name}{label}" + (f", against {along}" if along != "t" else ""),
        x_label=labelled(along, x.unit),
        y_label=labelled(measure.name, y.unit),
        series=[Series(measure.name, x.values, y.values), *marks, *limits],
        equal_axes=lengths and larger <= _MOST_SLENDER_PATH * smaller,
        times=None if along == "t" else [float(time or 0) for time in table["t"].values],
    )


def _extent(values: Column) -> tuple[float, float]:
    numbers = [value for value in values.values if isinstance(value, float)]
    return min(numbers, default=0.0), max(numbers, default=0.0)
