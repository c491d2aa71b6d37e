"""The worst case of what the tolerance engine cannot follow, such as a simulation, by running it at other sizes."""

from __future__ import annotations

import math
from bisect import bisect
from collections.abc import Collection, Sequence
from dataclasses import dataclass, field, replace
from functools import partial

import numpy as np

from trunnion.analysis.algebra.expression import Expr
from trunnion.analysis.dynamics.simulation import SimulatedMotion
from trunnion.analysis.errors import TrunnionError
from trunnion.analysis.numerics.reductions import Reducer, reduction
from trunnion.analysis.tolerance.sampling import rate_interval, sampled
from trunnion.cache import memoised
from trunnion.model.formulas import nested
from trunnion.model.measures import NamedMeasure
from trunnion.model.solution import Solution
from trunnion.results.findings import Check, Findings, Omission
from trunnion.variation.checks import by_rate
from trunnion.variation.settings import LabelledSubject
from trunnion.verdicts.contacts import struck_contacts
from trunnion.verdicts.reruns import Reruns, Sizes
from trunnion.verdicts.sampled_runs import SampledRuns, least_margin
from trunnion.verdicts.thresholds import least_values, uncrossed
from trunnion.verdicts.trials import Trials, net_margins, signed_margin, unrunnable

_REJECTS, _MOST_MORE = 10, 10
"""How many rejects the accepted rate should give, and how many times the usual samples may be run for that."""


@dataclass(frozen=True)
class _CornerRun:
    """What a section gives at one set of sizes."""

    checks: dict[str, Check]
    omissions: list[Omission] = field(default_factory=list)
    """Those that are measured `per_corner`, with their losses known."""
    distances: dict[str, float] = field(default_factory=dict)
    struck: frozenset[str] = frozenset()

    def scores(self) -> dict[str, float]:
        """Each check's margin less its losses here, and the distances to the stops and other thresholds."""
        return net_margins(self.checks.values(), self.omissions) | self.distances


@dataclass(frozen=True)
class StruckCorner:
    """Sizes at which a simulation strikes these loose joints, with the margins that it has there."""

    sizes: Sizes
    struck: frozenset[str]
    margins: dict[str, float]


def at_worst_corners(trials: Trials) -> tuple[Findings, list[StruckCorner]]:
    """The section's findings, with each requirement that was found at the working sizes alone now at its worst.

    An omission that is measured `per_corner` then takes only what brings the worst margin down to the least that it
    leaves at any corner. Its loss at the working sizes may be in the worst margin already, and would count twice.
    """
    found = trials.found
    names = [name for name, basis in found.bases.items() if not basis.varied]
    if not names or not trials.variables:
        return found, []
    worst, measured, struck = memoised(("corners", trials.inputs, names), partial(_search, trials, names))
    checks = [replace(worst.get(check.name, check), chapter=check.chapter) for check in found.checks]
    others = [replace(o, reaches={*o.reaches} - worst.keys()) if o.per_corner else o for o in found.omissions]
    return replace(found, checks=checks, omissions=[*others, *measured]), struck


def _search(trials: Trials, names: Collection[str]) -> tuple[dict[str, Check], list[Omission], list[StruckCorner]]:
    solution, reruns = trials.solution, trials.solution.once(Reruns)
    centre = {v.name: min(max(reruns.working[v.name], v.low), v.high) for v in trials.variables}

    formulas = [part for name in names for formula in trials.found.bases[name].formulas for part in nested(formula)]
    simulated = any(trials.found.bases[name].analysis == "simulation" for name in names)
    guides = uncrossed(solution.simulation, formulas) if simulated else []

    def run(sizes: Sizes, rebuilt: bool) -> _CornerRun:
        try:
            machine = reruns.machine(sizes, rebuilt)
        except TrunnionError as error:
            return _CornerRun({check.name: check for check in unrunnable(names, error).checks})
        found = trials.run(lambda: machine, names)
        if machine.simulated and "simulation" in solution.model.checked_runs:
            reruns.simulation(sizes, rebuilt, machine)
        return _outcome(machine, found.checks, found.omissions, guides)

    if centre.items() <= reruns.working.items():
        passed = [check for check in trials.found.checks if check.name in names and check.passed]
        origin = _outcome(solution, passed, trials.found.omissions, guides)
    else:  # no part has the working sizes, so they decide nothing
        origin = run(centre, True)
    if not (names := list(origin.checks)):
        return {}, [], []
    crashed = _CornerRun({name: Check.unverified(name, "its run crashed") for name in names})
    tried = reruns.search_corners(trials.variables, run, _CornerRun.scores, origin=(centre, origin), crashed=crashed)
    runs = [(centre, origin), *((sizes, outcome) for sizes, rebuilt, outcome in tried if rebuilt)]
    struck = [StruckCorner(sizes, outcome.struck, outcome.scores()) for sizes, outcome in runs[1:] if outcome.struck]
    holding = [
        name for name in (*names, *origin.distances) if all(outcome.scores().get(name, 0.0) >= 0 for _, outcome in runs)
    ]

    def margins(outcome: _CornerRun) -> dict[str, float]:
        return {name: score for name, score in outcome.scores().items() if name in holding}

    runs += reruns.search_inside(trials.variables, partial(run, rebuilt=True), margins, known=runs, crashed=crashed)
    worst, omissions, rate = {}, [], solution.variation.settings.rate
    for name in names:
        judged = [(sizes, outcome) for sizes, outcome in runs if name in outcome.checks]
        sizes, least = min(judged, key=lambda each: signed_margin(each[1].checks[name]))
        worst[name], basis = at_sizes(solution, least.checks[name], sizes), trials.found.bases[name]
        if basis.analysis == "simulation" and basis.measure and not least.checks[name].passed and rate is not None:
            worst[name] = _by_rate(solution, trials.measure_of(worst[name]), name, rate)
            continue
        _, lowest = min(judged, key=lambda each: each[1].scores()[name])
        if causes := [omission for omission in lowest.omissions if name in omission.reaches]:
            loss = signed_margin(least.checks[name]) - lowest.scores()[name]
            omissions.append(replace(causes[0], reaches=[name], losses={name: loss}))
    return worst, omissions, struck


def _by_rate(solution: Solution, measure: NamedMeasure, name: str, rate: float) -> Check:
    """A simulated requirement on samples. Its margin is that of the worst one that the accepted rate needs to pass."""
    runs, variation = solution.once(SampledRuns), solution.variation
    subject, settings = runs.subject(least_margin(measure), low=0.0), variation.settings
    if settings.samples is None:
        needed = math.ceil(_REJECTS / rate)
        enough = max(needed, runs.usual_samples) if needed <= _MOST_MORE * runs.usual_samples else runs.usual_samples
        settings = replace(settings, samples=enough)
    named = LabelledSubject(name=name, subject=subject, unit=measure.unit, units=variation.units)
    found = settings.sample(name, subject)
    if not (check := replace(by_rate(named, found, rate), name=name)).passed or found is None:
        return check
    drawn = sampled(
        subject.response.regions.drawn, subject.variables, found.samples, settings.seed, settings.sampler, subject.chunk
    )
    margins = np.nan_to_num(subject.response(sizes := np.hstack(list(drawn))), nan=-np.inf)
    allowed = bisect(range(found.samples), rate, key=lambda rejects: rate_interval(rejects, found.samples)[1]) - 1
    worst = int(margins.argsort()[allowed])
    at = {each.name: float(size) for each, size in zip(subject.variables, sizes[:, worst], strict=True)}
    detail = f"{check.detail}; margin {named.shown(margins[worst])} at that rate"
    return Check(
        name, True, detail, margins[worst] / measure.unit.scale, unit=measure.unit.text, sizes=at, by_rate=True
    )


def _outcome(
    solution: Solution, checks: Collection[Check], omissions: Collection[Omission], guides: Sequence[Expr]
) -> _CornerRun:
    measured = [
        replace(omission, reaches=list(losses), losses=losses)
        for omission in omissions
        if omission.per_corner
        and (reached := [c for c in checks if c.passed and c.name in omission.reaches])
        and (losses := omission.losses_of(reached))
    ]
    found, run = _CornerRun({check.name: check for check in checks}, measured), solution.simulated
    if run is None:
        return found
    distances = _stop_distances(solution, run) | least_values(run, guides)
    return replace(found, distances=distances, struck=frozenset(struck_contacts(run)))


def _stop_distances(solution: Solution, run: SimulatedMotion) -> dict[str, float]:
    """How far a simulation stays from each stop, at its nearest and on average.

    A stop that no single size reaches, misses or leaves changes no check, so these guide the search to its corners.
    """
    reducer = Reducer(run)
    distances = {
        f"{stop.name}\n{side}\n{how}": solution.figure(reduction(how, -depth), reducer)[0]
        for stop in run.simulator.problem.stops
        for side, depth in stop.sides()
        for how in ("lowest", "mean")[: 2 - stop.latch]
    }
    return {name: value for name, value in distances.items() if math.isfinite(value)}


def at_sizes(solution: Solution, check: Check, sizes: Sizes) -> Check:
    variation, detail = solution.variation, f"at the worst sizes, {check.detail.removesuffix('.')}"
    if not check.passed:
        detail += f". They are {variation.listed(sizes)}"
        if variation.settings.rate is not None and check.margin is not None:
            remedy = "`trunnion sweep --samples` estimates it; to pass, it must hold in the worst case"
            check, detail = replace(check, verified=False), f"{detail}. Its rate of rejects is not computed: {remedy}"
    return replace(check, detail=detail, sizes=sizes)
