"""`[tolerance]`: how measures vary with the toleranced parameters."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from trunnion.analysis.algebra.expression import call
from trunnion.analysis.errors import InputError, MechanismError, located, suggestion
from trunnion.analysis.planar.diagnosis import listed
from trunnion.analysis.planar.seating import seats_of
from trunnion.analysis.reductions import reduction
from trunnion.analysis.units import DURATION, default_unit
from trunnion.cache import remembered
from trunnion.design.tolerance import Tolerance
from trunnion.findings import Findings
from trunnion.model.definitions import Measure, uses_play
from trunnion.model.model import Model
from trunnion.model.variation import Study
from trunnion.sections import Options
from trunnion.sections.measures import needs_run
from trunnion.variation import checks
from trunnion.variation.allocation import allocation_findings
from trunnion.variation.band import band_findings
from trunnion.variation.measure import distribution_notes, variation_findings
from trunnion.variation.settings import Named, Settings, accepted_rate


def run(model: Model, options: Options) -> Findings:
    entry = model.design.tolerance
    assert entry is not None
    with located(key="tolerance.accept"):
        rate = accepted_rate(entry.accept)
    settings = Settings(samples=entry.samples, seed=entry.seed, sampler=entry.sampler, about=entry.about, rate=rate)
    at = model.parameters.number(entry.at, DURATION, "tolerance.at", sign="zero or more")
    if model.design.motion and at > model.duration * (1 + 1e-12):
        raise InputError(f"the motion ends at {model.duration:g} s", "Choose a time within it.", key="tolerance.at")
    study = Study(model, at)
    measures = [(measure, _named(study, measure)) for measure in _chosen(model, entry)]
    compute = partial(_varied, study, measures, settings)
    slow = any(measure.expr.uses("reduction") for measure, _ in measures)
    findings = remembered(("tolerance", study.inputs), compute) if slow else compute()
    findings.notes += [*distribution_notes(list(study.variables.values())), *study.notes]
    return findings


def _varied(study: Study, measures: Sequence[tuple[Measure, Named]], settings: Settings) -> Findings:
    model, entry, rate = study.model, study.model.design.tolerance, settings.rate
    assert entry is not None
    findings = variation_findings([named for _, named in measures], settings)
    limited = []
    for measure, named in measures:
        if measure.expr.moves and model.design.motion and named.subject.variables:
            findings.absorb(band_findings(named, model.rows, settings))
            if named.subject.limited:
                named = _throughout(study, measure, named)
                findings.checks.append(
                    checks.by_worst_case(named, named.subject.worst_case())
                    if rate is None
                    else checks.by_rate(named, settings.sample(named.name, named.subject), rate)
                )
        limited += [named] if named.subject.limited else []
    if entry.allocation:
        with located(key="tolerance.allocation"):
            findings.absorb(allocation_findings(limited, entry.allocation, settings))
    return findings


def _chosen(model: Model, entry: Tolerance) -> Iterator[Measure]:
    """Measures; or unknowns and parameters, which have no limits."""
    definitions = model.definitions
    names = entry.measures or [*(name for name, m in definitions.measures.items() if "motion" in m.during)]
    if not (names := names or [*model.chains.terms]):
        raise InputError("there is no measure to vary", "Add one in [measures].", key="tolerance")
    for name in dict.fromkeys(names):
        if name in definitions.measures:
            if "motion" not in definitions.measures[name].during:
                raise InputError(f"'{name}' is for the simulation alone", "Leave it out.", key="tolerance.measures")
            yield definitions.measures[name]
        elif name in definitions.defined:
            term = definitions.defined[name]
            yield Measure(name, term, default_unit(term.dimension), None, None, ())
        else:
            remedy = suggestion(name, [*definitions.measures, *model.chains.terms])
            raise InputError(f"there is no measure '{name}'", remedy, key="tolerance.measures")


def _named(study: Study, measure: Measure) -> Named:
    model = study.model
    with located(key=f"measures.{measure.name}"):
        model.require_computable(measure.expr)
        if measure.expr.uses("reduction") and not model.design.motion:
            raise InputError("it reduces a run, but there is none", "Add [motion].")
        subject = study.subject(measure.expr, measure.low, measure.high)
        if measure.expr.uses("reduction") and (stretching := study.stretching):
            raise InputError(
                f"it reduces a motion whose duration varies with {listed(stretching)}, which [tolerance] cannot follow",
                "Give the motion a fixed duration, and read the value with when(...).",
            )
        if needs_run(measure) and model.design.simulation and "simulation" in measure.during:
            if subject.limited and not measure.expr.moves:
                raise InputError(
                    "its figure comes from the simulation, but [tolerance] varies the ideal motion",
                    'Add during = ["motion"], or vary the simulation in [studies].',
                )
            study.notes.append(
                f"Warning: the variation of '{measure.name}' is of the ideal motion, not the simulation."
            )
    study.notes += model.false_accelerations([measure.expr])
    fitted = [name for name, joint in model.design.joints.items() if joint.fit]
    if fitted and subject.response.uses_mechanism and (seats_of(model.mechanism) or uses_play(measure.expr)):
        study.notes.append(
            f"Warning: the `fit` of {listed(fitted)} is held at its mean clearance, so the spread of '{measure.name}'"
            " leaves its band out. To vary it, make the hole and the pin parameters, and give `clearance` from them."
        )
    if varying := _varying_limits(model, measure):
        study.notes.append(
            f"Warning: the limits of '{measure.name}' are held at their working values, though they depend on"
            f" {listed(varying)}. To vary both, require their difference."
        )
    if measure.expr.moves:
        study.notes.append(f"The variation of '{measure.name}' is taken at t = {study.at:g} s.")
        if not subject.response.usable(np.array([study.at]))[0]:
            cause = f"at t = {study.at:g} s the mechanism is at a dead centre or change point, where it has no slopes"
            raise MechanismError(cause, "Choose another time.", key="tolerance.at")
    units = {name: given.unit for name, given in model.parameters.toleranced.items()}
    return Named(name=measure.name, subject=subject, unit=measure.unit, units=units)


def _varying_limits(model: Model, measure: Measure) -> list[str]:
    limits = [getattr(model.design.measures.get(measure.name), side, None) for side in ("min", "max")]
    formulas = [model.parameters.fixed(limit or 0, measure.unit.dimension, "") for limit in limits]
    return sorted({str(leaf.name) for formula in formulas for leaf in formula.symbols})


def _throughout(study: Study, measure: Measure, named: Named) -> Named:
    """A column must keep its limits through the whole motion: its least margin must not be negative."""
    margins = [
        sign * (limit - reduction(how, measure.expr))
        for sign, limit, how in ((-1, measure.low, "lowest"), (1, measure.high, "highest"))
        if limit is not None
    ]
    rounding = 1e-12 * max(abs(limit or 0.0) for limit in (measure.low, measure.high))
    margin = call("min", margins[0], margins[-1]) + rounding
    return replace(named, name=f"{measure.name}'s margin through the motion", subject=study.subject(margin, low=0.0))
