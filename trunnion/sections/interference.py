"""`[interference]`: the least gap or the largest overlap of each pair of parts, through every run."""

from __future__ import annotations

import math
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import partial

from trunnion.analysis.dynamics.problem import Problem
from trunnion.analysis.errors import InputError, counted, listed
from trunnion.analysis.notation.units import LENGTH
from trunnion.design.mechanism import BOTH
from trunnion.interference.search import NominalGaps
from trunnion.interference.selection import Key, key_of, named_pairs, pairs_of
from trunnion.model.model import Model
from trunnion.model.solids import millimetres
from trunnion.model.solution import Solution
from trunnion.results.findings import Check, Findings, Omission
from trunnion.results.pairs import pair_findings, too_close
from trunnion.sections import SECTIONS, Options
from trunnion.verdicts.trials import losses_between, run_trial

_ALL_PAIRS_UP_TO = 300
_NEAR = 2.0  # mm beyond `min_gap`: among more pairs, those that stay farther apart are not measured


def run(solution: Solution, options: Options) -> Findings:
    model, scene = solution.model, solution.scene
    min_gap, parts = _distance(model, "min_gap", "zero or more") or 0.0, scene.solids if scene else []
    ignored, stop_faces = (named_pairs(model, parts, field) for field in ("ignore", "stop_faces"))
    if scene is None or not any(pairs_of(parts)):
        detail = "fewer than two bodies have a solid: give them a `part`, or remove [interference]"
        return Findings(checks=[Check("there are parts to check for interference", False, detail)])
    # These need the CAD kernel, whose absence building the scene has by now explained.
    from trunnion.interference.drawn_teeth import drive_check, fuller_backlash, unfollowed_loops
    from trunnion.interference.omissions import add_omissions
    from trunnion.interference.stand_ins import StandIns, own_name
    from trunnion.interference.teeth import search_with_stand_ins, teeth_findings
    from trunnion.interference.worst_gaps import WorstGapSearch

    touching = {*model.contacts.touching(*model.checked_runs), *scene.touching}
    everything = {key_of(pair) for pair in pairs_of(parts)} - touching
    wanted = everything - ignored
    if options.watched:
        everything = wanted = wanted & set(options.watched)
    within = _within(model, min_gap, len(wanted))
    if options.nominal:  # a trial need measure no pair that is further apart than the nearest was
        margins = (check.margin for check in options.nominal if check.passed and check.margin)
        within = min(within or math.inf, min_gap + max(margins, default=0.0) + _NEAR)
    gaps, stand_ins = search_with_stand_ins(
        solution, StandIns.of(solution, scene, wanted), wanted, min_gap, within, stop_faces
    )
    worst = WorstGapSearch(solution, gaps, stand_ins)
    fits, beside = worst.fits()
    findings = pair_findings(gaps.verdicts.values(), min_gap=min_gap, exempt=fits, beside_fits=beside)
    marked = too_close([*(gaps.verdicts[key] for key in gaps.close if key not in fits), *beside], min_gap)
    if not options.judging:
        rerun = partial(_losses, findings.checks, options)
        retry = partial(_losses_following, findings.checks, options, solution)
        marked += add_omissions(
            findings,
            solution,
            gaps,
            worst,
            rerun,
            retry,
            prolonged=options.prolonged,
            by_pair=not (options.nominal or options.watched or options.variant),
        )
        findings.omissions += _of_sections(model, ignored, findings.checks)
        if loops := unfollowed_loops(solution, stand_ins.meshes):
            cause = (
                f"the gears of {listed(loops)} mesh in a loop, round which tolerances may put their teeth out of step"
            )
            passed = [check.name for check in findings.checks if check.passed]
            findings.omissions.append(Omission(cause, "State them in [gears].", passed))
        if scene.breakpoints is None and not options.watched:
            findings.checks += drive_check(solution, scene.components, wanted, stand_ins.meshes, worst.found.openings)
            findings.checks += _with_backlash(solution, fuller_backlash(stand_ins.meshes), options)
    marked += [verdict for verdict in gaps.verdicts.values() if verdict.state == "overlap"]
    marked = [replace(verdict, a=own_name(verdict.a), b=own_name(verdict.b)) for verdict in marked]
    findings.marked = {frozenset((verdict.a, verdict.b)): verdict for verdict in marked}
    findings.notes += _notes(
        model, gaps, [key for key in fits if key not in gaps.scene.known_pairs], len(everything - wanted)
    )
    findings.notes += worst.bores.notes
    findings.absorb(teeth_findings(stand_ins))
    return findings


def _distance(model: Model, field: str, sign: str) -> float | None:
    """A length of `[interference]` in millimetres, if it is given."""
    if (source := getattr(model.design.interference, field)) is None:
        return None
    return millimetres(model.parameters.number(source, LENGTH, f"interference.{field}", sign=sign))


def _within(model: Model, min_gap: float, pairs: int) -> float | None:
    """The distance beyond which a pair is not measured, if there is one."""
    if (within := _distance(model, "within", "positive")) is None:
        return min_gap + _NEAR if pairs > _ALL_PAIRS_UP_TO else None
    if within < min_gap:
        raise InputError("this is less than `min_gap`", "Make it at least as large.", key="interference.within")
    return within


def _of_sections(model: Model, ignored: Collection[Key], checks: Sequence[Check]) -> Iterator[Omission]:
    for pair, name in model.contacts.sectioned(model.checked_runs).items():
        if pair not in ignored:
            cause = f"{listed(sorted(pair))} are followed only in the `section` of contact '{name}'"
            remedy = "If they can meet nowhere else, name the pair in `interference.ignore`."
            yield Omission(cause, remedy, [check.name for check in checks if check.passed])


def _with_backlash(solution: Solution, changes: Mapping[str, str], options: Options) -> Iterator[Check]:
    """The requirements that have passed are judged again with the backlash that the solids really have."""
    from trunnion.sections.runner import run_sections

    sections = [SECTIONS[name] for name in ("motion", "lost_motion", "simulation") if name in options.sections]
    names = [check.name for check in options.found.checks if check.passed]
    if changes and (solution.design.lost_motion or any(each.required for each in solution.model.measures.values())):
        other = partial(Solution, Model(solution.design.set(changes)), solution.solids.mass_source)
        found = run_trial(lambda: run_sections(other(), sections), names).checks
        if lost := [check.name for check in found if not check.passed]:
            remedy = " and ".join(f'`{key} = "{value}"`' for key, value in changes.items())
            detail = f"their teeth have more than is stated, with which {listed(lost)} would not pass. Write {remedy}"
            yield Check("the gears' backlash is counted", False, detail)


def _notes(model: Model, gaps: NominalGaps, fits: Collection[Key], ignored: int) -> Iterator[str]:
    if names := "; ".join(f"{gaps.verdicts[key].a} and {gaps.verdicts[key].b}" for key in fits):
        yield f"These run one in the other, so `min_gap` is not asked of them at their fit: {names}."
    if stops := dict.fromkeys(f"{a.name} and {b.name}" for each in gaps.runs if each.stopped for a, b in each.pairs):
        yield f"These are the faces of a stop, so they are checked without its give: {'; '.join(stops)}."
    if far := len(gaps.pairs) - len(gaps.verdicts):
        yield f"Pairs of parts that never come within {gaps.within:g} mm are clear, and not listed: {far} of them."
    if ignored:
        yield f"`ignore` leaves {counted(ignored, 'pair')} of parts unchecked for interference."
    for name in (name for name in BOTH if getattr(model.design, name) and name not in model.checked_runs):
        yield f"`during` leaves [{name}] unchecked for interference."
    solid = {part.body for part in gaps.scene.solids}
    if bare := [name for name in model.topology.bodies if name not in solid]:
        yield f"There is no solid to check for interference on {listed(bare)}."
    if any(not each.name for each in gaps.runs):
        yield "With neither [motion] nor [simulation], interference is checked at rest only."


def _losses(
    before: Sequence[Check], options: Options, names: Collection[str], machine: Callable[[], Solution], longer: bool
) -> dict[str, float]:
    """What the margins of the checks of these names lose for another machine. Its omissions count too."""
    trial = Options(watched=options.watched, prolonged=options.prolonged or longer, nominal=before)
    return losses_between(before, run_trial(lambda: run(machine(), trial), names, bounded=True).checks)


def _losses_following(
    before: Sequence[Check], options: Options, solution: Solution, names: Collection[str], problem: Problem
) -> dict[str, float]:
    """What the margins of the checks of these names lose if the solids follow the simulation of another problem."""
    from trunnion.analysis.dynamics.simulation import Simulator

    def findings() -> Findings:
        other = Solution(solution.model, solution.solids, solution)
        other.simulated = Simulator(problem).run(solution.simulation.accuracy)
        return run(other, Options(watched=options.watched, judging=frozenset(names), nominal=before))

    return losses_between(before, run_trial(findings, names).checks)
