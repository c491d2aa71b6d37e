"""`[tolerance]`: how measures vary with the toleranced parameters."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import partial
from importlib import import_module
from types import ModuleType

import numpy as np

from trunnion.analysis.algebra.expression import Expr, Kind
from trunnion.analysis.errors import InputError, MechanismError, listed, located, suggestion
from trunnion.analysis.notation.units import default_unit
from trunnion.analysis.tolerance.study import Subject
from trunnion.cache import memoised
from trunnion.design.analyses import Tolerance
from trunnion.design.machines import machines
from trunnion.model.measures import NamedMeasure
from trunnion.model.model import Model
from trunnion.model.solution import Solution
from trunnion.model.sources import DataFiles
from trunnion.model.variation import Variation
from trunnion.results.findings import Check, Findings
from trunnion.sections import Options
from trunnion.sections.measures import basis_of, withhold
from trunnion.variation.allocation import allocation_findings
from trunnion.variation.band import band_findings
from trunnion.variation.measure import distribution_notes, variation_findings
from trunnion.variation.settings import LabelledSubject
from trunnion.verdicts.limits import as_varied, judged_subject
from trunnion.verdicts.missing import missing_terms
from trunnion.verdicts.sampled_runs import SampledRuns, least_margin


def run(solution: Solution, options: Options) -> Findings:
    model, entry, variation = solution.model, solution.design.tolerance, solution.variation
    assert entry is not None
    if not variation.variables:
        raise InputError("no parameter has a tolerance", 'Write one as "40 ±0.05".', key="tolerance")
    if solution.design.motion and variation.at > model.duration * (1 + 1e-12):
        raise InputError(f"the motion ends at {model.duration:g} s", "Choose a time within it.", key="tolerance.at")
    findings, measures = Findings(), []
    judged = {check.name for check in options.found.checks}
    figures = _machine_figures(model, entry)
    for measure in _chosen(model, entry, findings.notes, [name for names in figures.values() for name in names]):
        simulated = _is_simulated(model, measure)
        named = _simulated(solution, measure, options.found.checks) if simulated else _named(variation, measure)
        if missing := missing_terms(solution).of([measure.expr], "simulation" if simulated else "motion"):
            if measure.name not in judged:
                withhold(findings, measure.name, missing, required=measure.required)
            continue
        measures.append((measure, named))
        if measure.required and measure.name not in judged and not simulated:
            findings.checks.append(as_varied(solution, measure, measure.name))
            findings.bases[measure.name] = basis_of(model, measure, "motion" * measure.needs_run, varied=True)
    if options.judging:
        return findings
    compute = partial(_varied, variation, measures, figures)
    slow = figures or any(measure.expr.uses(Kind.REDUCTION) for measure, _ in measures)
    files = DataFiles(solution.design, [], model.folder).digests() if figures else None
    known = [named.subject.known for _, named in measures]
    findings.absorb(memoised(("tolerance", variation.inputs, files, known), compute) if slow else compute())
    if any(_is_simulated(model, m) for m, _ in measures) and solution.simulation.trusted_until is not None:
        findings.warnings.append("The simulation is chaotic, so only the samples of its figures mean anything.")
    findings.notes += [*_distributions(variation), *variation.notes]
    findings.warnings += variation.warnings
    return findings


def _distributions(variation: Variation) -> Iterator[str]:
    spreads: dict[float | None, list[str]] = {}
    regions = variation.solution.model.topology.regions
    confined = {leaf.name for region in regions for leaf in region.own}
    yield from distribution_notes([each for each in variation.variables.values() if each.name not in confined])
    for region in regions:
        spreads.setdefault(region.edge, []).append(str(region.own[0].name).rpartition(".")[0])
    for edge, names in spreads.items():
        normal = f"normal about its middle, with its edge at {edge or 0:g} sigma; a draw beyond that is put on the edge"
        where = listed(list(dict.fromkeys(names)))
        yield f"Within the zone of {where}, places are {normal if edge else 'spread evenly'}."


def _machine_figures(model: Model, entry: Tolerance) -> dict[ModuleType, list[str]]:
    """The figures to vary of each published method, by the module that gives them. The file's own names come first."""
    found, own = {}, {*model.definitions.measures, *model.definitions.defined}
    for machine in (each for each in machines() if each.varied and each.entry(model.design)):
        module = import_module(f"{machine.package}.variation")
        asked = entry.measures or (() if model.definitions.measures or model.chains.terms else module.USUAL)
        if names := [name for name in dict.fromkeys(asked) if name in module.FIGURES and name not in own]:
            found[module] = names
    return found


def _varied(
    variation: Variation,
    measures: Sequence[tuple[NamedMeasure, LabelledSubject]],
    figures: Mapping[ModuleType, Sequence[str]],
) -> Findings:
    solution, entry, settings = variation.solution, variation.solution.design.tolerance, variation.settings
    assert entry is not None
    others = [named for module, names in figures.items() for named in module.subjects(solution, names)]
    findings = variation_findings([*(named for _, named in measures), *others], settings, checked=False)
    for measure, named in measures:
        if measure.expr.moves and solution.design.motion and named.subject.variables:
            findings.absorb(band_findings(named, solution.model.rows, settings))
    if entry.allocation:
        limited = [replace(named, subject=_judged(solution, m)) for m, named in measures if m.required]
        limited += [named for named in others if named.subject.limited]
        with located(key="tolerance.allocation"):
            findings.absorb(allocation_findings(limited, entry.allocation, settings))
    return findings


def _chosen(model: Model, entry: Tolerance, notes: list[str], others: Sequence[str]) -> Iterator[NamedMeasure]:
    """The measures to vary; or unknowns and parameters, which have no limits. A simulation's columns are left out."""
    definitions = model.definitions
    if not (names := entry.measures or [*definitions.measures] or [*model.chains.terms] or others):
        raise InputError("there is no measure to vary", "Add one in [measures].", key="tolerance")
    simulated = []
    for name in dict.fromkeys(names):
        if measure := definitions.measures.get(name):
            in_motion = "motion" in measure.during and (model.design.motion or not model.design.simulation)
            if measure.needs_run and not (in_motion or _is_simulated(model, measure)):
                simulated.append(name)
            else:
                yield measure
        elif name in definitions.defined:
            term = definitions.defined[name]
            yield NamedMeasure(name, term, default_unit(term.dimension), None, None, ())
        elif name not in others:
            varied = (each.package for each in machines() if each.varied and each.entry(model.design))
            figures = (figure for each in varied for figure in import_module(f"{each}.variation").FIGURES)
            remedy = suggestion(name, [*definitions.measures, *model.chains.terms, *figures])
            raise InputError(f"there is no measure '{name}'", remedy, key="tolerance.measures")
    if simulated:
        notes.append(
            f"[tolerance] gives no spread for {listed(simulated)}. Of a simulation it varies figures, such as a peak."
        )


def _is_simulated(model: Model, measure: NamedMeasure) -> bool:
    """Whether it is a figure that the simulation gives."""
    reduces = measure.needs_run and not measure.expr.moves
    return reduces and model.design.simulation is not None and "simulation" in measure.during


def _judged(solution: Solution, measure: NamedMeasure) -> Subject:
    if _is_simulated(solution.model, measure):
        return solution.once(SampledRuns).subject(least_margin(measure), low=0.0)
    return judged_subject(solution, measure)


def _simulated(solution: Solution, measure: NamedMeasure, checks: Sequence[Check]) -> LabelledSubject:
    """A figure of the simulation. Its worst case starts from the sizes at which these checks were judged, too."""
    runs, known = solution.once(SampledRuns), [dict(check.sizes) for check in checks if check.sizes]
    with located(key=f"measures.{measure.name}"):
        solution.model.require_acting(measure.expr, "simulation")
    subject = replace(runs.subject(measure.expr, measure.low, measure.high), known=known)
    sides, units = _margins(measure, runs.subject), solution.variation.units
    return LabelledSubject(name=measure.name, subject=subject, unit=measure.unit, units=units, margins=sides)


def _margins(measure: NamedMeasure, subject: Callable[[Expr, float], Subject]) -> list[Subject | None]:
    """The room to each limit, if one has a tolerance of its own."""
    limits = zip((1, -1), measure.limits, strict=True) if measure.limits_vary else ()
    return [None if limit is None else subject(sign * (measure.expr - limit), 0.0) for sign, limit in limits]


def _named(variation: Variation, measure: NamedMeasure) -> LabelledSubject:
    """The measure as a subject of the tolerance engine, unless that cannot follow it."""
    solution = variation.solution
    with located(key=f"measures.{measure.name}"):
        solution.model.require_acting(measure.expr)
        if measure.expr.uses(Kind.REDUCTION) and not solution.design.motion:
            raise InputError("it reduces a run, but there is none", "Add [motion].")
        subject = variation.subject(measure.expr, measure.low, measure.high)
        if measure.expr.uses(Kind.REDUCTION) and (stretching := variation.stretching):
            raise InputError(
                f"it reduces a motion whose duration varies with {listed(stretching)}, which [tolerance] cannot follow",
                "Give the motion a fixed duration, and read the value with when(...).",
            )
    if measure.needs_run and solution.design.simulation and "simulation" in measure.during:
        variation.notes.append(f"The variation of '{measure.name}' is of the ideal motion, not the simulation.")
    if measure.expr.moves:
        variation.notes.append(f"The variation of '{measure.name}' is taken at t = {variation.at:g} s.")
        if not subject.response.usable(np.array([variation.at]))[0]:
            cause = (
                f"at t = {variation.at:g} s the mechanism is at a dead centre or change point, where it has no slopes"
            )
            raise MechanismError(cause, "Choose another time.", key="tolerance.at")
    sides = _margins(measure, variation.subject)
    return LabelledSubject(name=measure.name, subject=subject, unit=measure.unit, units=variation.units, margins=sides)
