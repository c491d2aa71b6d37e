"""Measures that follow from the parameters alone, and how any measure is held to its requirement."""

from __future__ import annotations

import math

from trunnion.analysis.errors import located
from trunnion.analysis.planar.diagnosis import listed
from trunnion.analysis.reductions import Reducer
from trunnion.findings import Check, Figure, Findings
from trunnion.model.definitions import Measure
from trunnion.model.model import Model
from trunnion.sections import Options


def needs_run(measure: Measure) -> bool:
    return measure.expr.moves or measure.expr.uses("reduction")


def run(model: Model, options: Options) -> Findings:
    findings = Findings()
    measures = list(model.definitions.measures.values())
    for measure in measures:
        if not needs_run(measure):
            add_figure(findings, model, measure)
    varied = (model.design.tolerance.measures or model.definitions.measures) if model.design.tolerance else ()
    unrun = (m for m in measures if needs_run(m) and not any(getattr(model.design, name) for name in m.during))
    if idle := [measure for measure in unrun if measure.name not in varied]:
        findings.notes.append(f"No [motion] or [simulation] gives a value for {listed([m.name for m in idle])}.")
        findings.checks += [
            Check(measure.name, False, "its requirement cannot be checked: add the section")
            for measure in idle
            if measure.low is not None or measure.high is not None
        ]
    return findings


def add_figure(findings: Findings, model: Model, measure: Measure, reducer: Reducer | None = None) -> None:
    with located(key=f"measures.{measure.name}"):
        value, failures = model.figure(measure.expr, reducer)
    findings.figures[measure.name] = Figure(None if failures else value / measure.unit.scale, measure.unit.text)
    if failures:
        findings.checks.append(Check(measure.name, False, f"it has no value: {'; '.join(failures)}"))
    elif measure.low is not None or measure.high is not None:
        findings.checks.append(requirement(measure, value, value))


def shown(measure: Measure, value: float) -> str:
    return f"{value / measure.unit.scale:.6g} {measure.unit.text}".strip()


def requirement(measure: Measure, lowest: float, highest: float, name: str = "") -> Check:
    """Whether a range of values, in SI units, keeps the measure's limits. Rounding in a unit conversion is forgiven."""
    low = -math.inf if measure.low is None else measure.low
    high = math.inf if measure.high is None else measure.high
    margin = min(lowest - low, high - highest)
    rounding = 1e-12 * max(abs(lowest), abs(highest))
    passed = margin >= -rounding
    limits = [f"{word} {shown(measure, x)}" for word, x in (("at least", low), ("at most", high)) if math.isfinite(x)]
    ends = (0.0 if abs(end) < rounding else end for end in dict.fromkeys((lowest, highest)))
    found = " to ".join(shown(measure, end) for end in ends)
    verdict = f"margin {shown(measure, max(margin, 0.0))}" if passed else f"out by {shown(measure, -margin)}"
    detail = f"{found}; required {' and '.join(limits)}; {verdict}"
    return Check(name or measure.name, passed, detail, margin / measure.unit.scale, unit=measure.unit.text)
