"""What the search at the working sizes leaves out, as omissions of its checks. Millimetres."""

from __future__ import annotations

import math
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import partial
from itertools import islice

import numpy as np

from trunnion.analysis.algebra.expression import Expr, parameter, symbol
from trunnion.analysis.algebra.program import evaluate
from trunnion.analysis.dynamics.problem import Problem
from trunnion.analysis.errors import listed
from trunnion.analysis.multibody.bodies import GROUND
from trunnion.analysis.notation.units import LENGTH
from trunnion.cache import memoised
from trunnion.geom.collision.bvh.support import box, shares
from trunnion.geom.collision.moving.continuous import ACCURACY
from trunnion.geom.collision.verdict import Verdict
from trunnion.geom.solids.part import Component
from trunnion.interference.approaches import WorstApproach
from trunnion.interference.excursions import far_corners
from trunnion.interference.idle_spin import idle_approaches
from trunnion.interference.runs import CentredRun
from trunnion.interference.search import CheckedRun, NominalGaps
from trunnion.interference.selection import Key, key_of
from trunnion.interference.worst_findings import add_worst_pairs, described, on_machine, worst_check
from trunnion.interference.worst_gaps import GapRequirement, WorstGaps, WorstGapSearch
from trunnion.model.model import Model
from trunnion.model.solids import millimetres
from trunnion.model.solution import Solution
from trunnion.model.variation import spread_of
from trunnion.results.findings import Basis, Check, Findings, Omission
from trunnion.results.scene import WORST, Scene
from trunnion.verdicts.contacts import contact_assumptions
from trunnion.verdicts.springs import unsettled_springs
from trunnion.verdicts.trials import greatest

Asked = Mapping[str, GapRequirement]
"""The requirement of each check of gaps that passes, by its name."""

Rerun = Callable[[Collection[str], Callable[[], Solution], bool], dict[str, float]]
"""What these checks' margins lose for another machine, with its own omissions. The flag marks a prolonged run."""

Retry = Callable[[Collection[str], Problem], dict[str, float]]
"""What these checks' margins lose if the same solids follow the simulation of another problem."""

_AT_REST = 1e-6


def add_omissions(
    findings: Findings,
    solution: Solution,
    gaps: NominalGaps,
    search: WorstGapSearch,
    rerun: Rerun,
    retry: Retry,
    *,
    prolonged: bool,
    by_pair: bool,
) -> list[Verdict]:
    """Add all the omissions, and return the pairs that tolerances and play could bring too close.

    With `by_pair`, each pair's worst gap is added too, and the worst machine of all for the picture.
    """
    model, table = solution.model, solution.design.interference
    assert table is not None
    rise = _shortfall(solution, -model.parameters.fixed(table.min_gap, LENGTH, "interference.min_gap"))
    asked = {check.name: _requirement(check, gaps.min_gap, rise) for check in findings.checks if check.passed}
    worst, fits = search.worst_gaps(list(asked.values()), by_pair=by_pair), tightest_fits(solution, gaps)
    cause = f"`min_gap` may be {rise:.4g} mm more within its own tolerance"
    unknown = [
        *of_unknown_poses(solution, worst, asked, gaps.runs),
        *of_chaos(solution, asked, gaps.runs),
        *of_springs(solution, asked, gaps.runs),
    ]
    findings.omissions += [
        *of_bare_bodies(model, gaps.scene.solids, asked),
        *of_worst_gaps(solution, worst, asked, gaps.runs),
        Omission.known(cause, "Widen the gaps.", {name: rise for name, each in asked.items() if each.is_min_gap}),
        *of_tight_joints(fits, asked),
        *of_idle_spin(solution, asked, gaps.runs),
        *unknown,
    ]
    if model.topology.growth:  # so that the materials which are not stated are tried
        findings.bases = dict.fromkeys(asked, Basis(varied=True))
    if asked and (free := next(filter(None, (run.free_simulation for run in gaps.runs)), None)):
        findings.bases = dict.fromkeys(asked, Basis(analysis="simulation", dynamic=True, varied=True))
        excursions = list(of_excursions(free, asked, worst, rerun))
        unknown += [each for each in excursions if any(each.losses_of(findings.checks).values())]
        findings.omissions += [*excursions, *of_contacts(free, list(asked), retry)]
        findings.omissions += () if prolonged else of_ending(free, asked, [*findings.omissions], rerun)
    marked = {near.key: near.found for near in worst.too_close}
    if by_pair and unknown:
        findings.notes.append(f"The pairs have no worst gaps, as {unknown[0].cause}.")
    elif by_pair and (worst.varies or fits):
        pairs = sorted([*worst.pairs.values(), *fits.values()], key=lambda near: -near.found.gap)
        add_worst_pairs(findings, gaps.verdicts, {near.key: near for near in pairs}, solution.variation)
    ranked = [*worst.too_close, *sorted(worst.pairs.values(), key=lambda near: near.found.gap)]
    if by_pair and (near := next((each for each in ranked if each.rebuilt), None)):
        findings.machines.append(partial(_shown, search, near, allowed=near.key not in marked))
        marked |= {near.key: on_machine(near, WORST)} if near.key in marked else {}
    return list(marked.values())


def _shown(search: WorstGapSearch, near: WorstApproach, *, allowed: bool) -> Scene:
    return replace(search.scene_of(near), nearest=[on_machine(near, WORST)] * allowed)


def _requirement(check: Check, min_gap: float, rise: float) -> GapRequirement:
    """`rise` is how much more than its working value a toleranced `min_gap` may ask."""
    if check.name.startswith("gaps"):
        return GapRequirement(min_gap + rise, min_gap + (check.margin or 0.0), is_min_gap=True)
    return GapRequirement(0.0, check.margin or 0.0, is_min_gap=False)


def of_worst_gaps(solution: Solution, gaps: WorstGaps, asked: Asked, runs: Sequence[CheckedRun]) -> Iterator[Omission]:
    remedy = "Widen the gap, or tighten what closes it."
    if any(run.name == "motion" for run in runs) and solution.centred.singularities:
        remedy += " The motion passes a change point, where any play lets it leave its branch: keep it clear of that."
    for name, requirement in asked.items():
        if (nearest := gaps.worst.get(requirement)) and (loss := requirement.least - nearest.found.gap) > ACCURACY:
            # As at the working sizes, a gap that falls short by less than the search's accuracy is enough.
            short = requirement.required - nearest.found.gap
            known = Omission.known(described(nearest), remedy, {name: loss - (short if 0 < short <= ACCURACY else 0.0)})
            check = worst_check(name, nearest, requirement.required, solution.variation)
            yield replace(known, shown={name: check} if check else {})


def of_unknown_poses(
    solution: Solution, gaps: WorstGaps, asked: Asked, runs: Sequence[CheckedRun]
) -> Iterator[Omission]:
    if gaps.failure:
        cause = f"gaps were not found at every limit of size: {gaps.failure}"
        yield Omission(cause, "Narrow that tolerance, or change the design so that it works there.", list(asked))
    for name, key in gaps.tilting.items():
        kind, size = solution.model.topology.joints[name].kind, "length" if key == "length" else "width"
        cause = f"{kind} '{name}' has a clearance but no {size}, so its tilt has no bound"
        yield Omission.known(cause, f"Give `joints.{name}.{key}`.", _in_any_pose(solution.model, asked, runs))


def _in_any_pose(model: Model, asked: Asked, runs: Sequence[CheckedRun]) -> dict[str, float]:
    """The losses if the bodies could be anywhere. Only different heights then part them, and only in the plane."""
    pairs = [(a, b) for run in runs for a, b in run.pairs if a.name not in b.runs_in and b.name not in a.runs_in]
    parts = {part.name: part for pair in pairs for part in pair}
    if any(part.body not in model.topology.planar for part in parts.values()):
        return dict.fromkeys(asked, math.inf)
    boxes = {name: part.solid.copy(mesh=False).BoundingBox() for name, part in parts.items()}
    heights = ((boxes[a.name], boxes[b.name]) for a, b in pairs)
    rise = min((max(a.zmin - b.zmax, b.zmin - a.zmax) for a, b in heights), default=math.inf)
    return {
        name: max(each.least - max(rise, each.required), 0.0) if rise > each.required - ACCURACY else math.inf
        for name, each in asked.items()
    }


def of_springs(solution: Solution, asked: Asked, runs: Sequence[CheckedRun]) -> Iterator[Omission]:
    """A preloaded spring that rings, lags or sticks is not where `[motion]` has it. A simulation shows where it is."""
    deflections = [symbol(spring.deflection()) for spring in solution.model.mechanism.springs]
    if asked and "simulation" not in solution.model.checked_runs:
        for cause, remedy in islice(unsettled_springs(solution, deflections), 1):
            yield Omission.known(cause, remedy, _in_any_pose(solution.model, asked, runs))


def of_chaos(solution: Solution, asked: Asked, runs: Sequence[CheckedRun]) -> Iterator[Omission]:
    """A simulation that is free, and so sensitive that its one trajectory does not show where it goes."""
    free = [run for run in runs if run.free_simulation]
    if free and solution.simulated and (until := solution.simulated.trusted_until) is not None:
        cause = f"the simulation is chaotic from t = {until:.4g} s on, so its parts may go elsewhere"
        remedy = "Shorten `simulation.duration`, damp it, or put the parts that could meet at different heights."
        yield Omission.known(cause, remedy, _in_any_pose(solution.model, asked, free))


def of_excursions(run: CentredRun, asked: Asked, gaps: WorstGaps, rerun: Rerun) -> Iterator[Omission]:
    """What a gap loses beyond its worst first-order gap at the corners where a free simulation leaves its path."""

    def search() -> list[tuple[dict[str, float], dict[str, float]]]:
        return [(sizes, rerun(asked, partial(run.solution.at_sizes, sizes), False)) for sizes in far_corners(run)]

    variation = run.solution.variation
    corners = memoised(("excursions", variation.inputs, asked), search) if variation.varies else []
    for name, requirement in asked.items() if corners else ():
        sizes, losses = max(corners, key=lambda each: each[1].get(name, math.inf))
        cause = f"sizes acting together take the simulation further, as at {variation.listed(sizes)}"
        loss = losses.get(name, math.inf) - (requirement.least - gaps.ceiling(requirement))
        yield Omission.known(cause, "Widen the gap, or add a stop.", {name: loss if loss > ACCURACY else 0.0})


def of_contacts(run: CentredRun, names: Collection[str], retry: Retry) -> Iterator[Omission]:
    """What gaps lose if the contacts that a free simulation strikes are not as it assumes."""

    def losses(problems: Sequence[Problem], _: Sequence[Check]) -> dict[str, float]:
        found = greatest(retry(names, problem) for problem in problems)
        return {name: loss if loss > ACCURACY else 0.0 for name, loss in found.items()}

    for each in contact_assumptions(run.solution.simulation):
        yield Omission(each.cause, each.remedy, names, partial(losses, each.problems))


def of_ending(run: CentredRun, asked: Asked, counted: Sequence[Omission], rerun: Rerun) -> Iterator[Omission]:
    """What gaps lose beyond the `counted` omissions if a free run that is cut short goes on for three times as long."""
    solution, simulation = run.solution, run.solution.simulation
    last = run.placed(run.chart, run.coordinates(simulation.duration * np.linspace(0.99, 1, 5))) / run.chart.scale
    early, moving = simulation.trajectory.ended_early, np.ptp(last, axis=0).max() > _AT_REST
    if simulation.ends_striking if early else moving and not simulation.ends_in_mid_stroke:
        changes = {"simulation.duration": f"{3 * simulation.duration:.17g} s"}
        longer = solution.design.set({**changes, "simulation.until": None} if early else changes)

        def losses(checks: Sequence[Check]) -> dict[str, float]:
            found = rerun(
                asked, lambda: Solution(Model(longer, solution.model.choices), solution.solids, solution), True
            )
            more = {n: loss - sum(o.losses_of(checks).get(n, 0.0) for o in counted) for n, loss in found.items()}
            return {name: loss if loss > ACCURACY else 0.0 for name, loss in more.items()}

        remedy = "Lengthen `simulation.duration`, or end it with `until` away from any stop."
        yield Omission("the simulation ends while its parts are still moving", remedy, list(asked), losses)


def of_bare_bodies(model: Model, parts: Sequence[Component], asked: Asked) -> Iterator[Omission]:
    """A moving body with no solid could hit anything, unless the file leaves it out."""
    assert model.design.interference is not None
    known = {GROUND, *(part.body for part in parts), *model.design.interference.ignore}
    if bare := [name for name in model.topology.bodies if name not in known]:
        remedy = f"Give it a `part`, or leave it out with `interference.ignore = {bare}`.".replace("'", '"')
        yield Omission(f"there is no solid on {listed(bare)}", remedy, list(asked))


def _shortfall(solution: Solution, formula: Expr) -> float:
    """How far a length can fall under its working value, in mm, over the tolerances."""
    sizes, variation = solution.model.parameters.sizes, solution.variation
    variables = [variation.variables[str(leaf.name)] for leaf in formula.symbols] if variation.varies else []
    if not (variables := [each for each in variables if each.half_width]):
        return 0.0
    working = float(evaluate(formula, sizes))
    worst = working - variation.subject(formula).worst_case().low
    if variation.settings.rate is not None:
        ends = np.array(
            [[evaluate(formula, {**sizes, parameter(v.name).payload: x}) for x in (v.low, v.high)] for v in variables]
        )
        taken = float(shares(box(spread_of(solution, variables)), (ends[:, 1] - ends[:, 0]) / 2).sum())
        worst = min(worst, taken - float((ends.mean(axis=1) - working).sum()))
    return max(millimetres(worst), 0.0)


def tightest_fits(solution: Solution, gaps: NominalGaps) -> dict[tuple[str, Key], WorstApproach]:
    """By joint and pair: how far its sizes can close a fit that was built with its clearance, or with none if less."""
    found = {}
    joined = {name: bodies for name, kind, bodies in solution.model.topology.joint_rows() if kind != "keyed pin"}
    for name, bodies in joined.items():
        drawn = solution.model.topology.joint_sizes[name].signed_gap
        loss, working = _shortfall(solution, drawn), millimetres(solution.model.parameters.value(drawn))
        own = [
            (a, b)
            for a, b in gaps.pairs
            if {a.body, b.body} <= {*bodies} and (a.name in b.runs_in or b.name in a.runs_in)
        ]
        room = {key_of(pair): gaps.verdicts[key_of(pair)].gap for pair in own if key_of(pair) in gaps.verdicts}
        loosest = [
            (a, b)
            for a, b in own
            if room.get(key_of((a, b)), 0.0) >= min(working, max(room.values(), default=0.0)) - ACCURACY
        ]
        for a, b in loosest if loss > 1e-6 or working < -1e-6 else ():
            verdict = Verdict(a=a.name, b=b.name, state="clear", gap=working - loss, bound=True)
            found[name, key_of((a, b))] = WorstApproach(verdict, {f"the sizes of {name}": loss})
    return found


def of_tight_joints(fits: Mapping[tuple[str, Key], WorstApproach], asked: Asked) -> Iterator[Omission]:
    """A clearance that its sizes can turn into an interference."""
    (name, _), near = min(fits.items(), key=lambda each: each[1].found.gap, default=(("", None), None))
    if near and (found := near.found).gap < -1e-6:
        cause = f"at its tightest sizes, joint '{name}' presses {found.a} {-found.gap:.4g} mm into {found.b}"
        remedy = "Give it a clearance at all sizes, or name a press fit in `interference.ignore`."
        failed = Check("", False, f"{cause}. {remedy}", found.gap, unit="mm")
        shown = {check: replace(failed, name=check) for check, each in asked.items() if not each.is_min_gap}
        yield Omission(cause, remedy, list(shown), shown=shown)


def of_idle_spin(solution: Solution, asked: Asked, runs: Sequence[CheckedRun]) -> Iterator[Omission]:
    """Each face of an idle link that is not round stands for the cylinder that it could sweep."""
    within = max((each.least for each in asked.values()), default=0.0) + ACCURACY
    if asked and (found := list(idle_approaches(solution, runs, within))):
        worst = min(found, key=lambda each: (each.state in ("clear", "touching"), each.gap))
        clear = worst.state in ("clear", "touching")
        reach = f"come within {worst.gap:.4g} mm of" if clear else "hit"
        losses = {check: max(each.least - worst.gap, 0.0) if clear else math.inf for check, each in asked.items()}
        cause = f"{worst.a} is not round, and is free to spin between its balls, so it may {reach} {worst.b}"
        yield Omission.known(cause, "Make room for its sweep, or make one end a universal joint.", losses)
