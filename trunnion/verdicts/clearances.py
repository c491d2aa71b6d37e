"""What `[motion]` leaves out of loose and redundant joints, and how much of a requirement's margin that could take."""

from __future__ import annotations

import math
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from contextlib import suppress
from functools import partial

import numpy as np

from trunnion.analysis.algebra.expression import ONE, ZERO, Expr, Kind, Symbol, substitute, symbol, total
from trunnion.analysis.contact.joint_forces import turns
from trunnion.analysis.errors import TrunnionError, listed
from trunnion.analysis.kinematics import clearance_bounds
from trunnion.analysis.kinematics.influence import gain
from trunnion.analysis.multibody.drives import CouplingConstraint
from trunnion.analysis.multibody.symbols import STATE
from trunnion.analysis.notation.units import default_unit, parse_unit
from trunnion.analysis.numerics.reductions import Reduction, reduction, reductions_in
from trunnion.cache import memoised
from trunnion.model.formulas import nested, symbols_within, uses_play
from trunnion.model.play import FIRST_ORDER
from trunnion.model.solution import Solution
from trunnion.results.findings import Check, Omission
from trunnion.verdicts.limits import margins, over_tolerances
from trunnion.verdicts.missing import NEAR_DEAD_CENTRE, missing_terms, owners
from trunnion.verdicts.redundancy import unknown_loads
from trunnion.verdicts.trials import Trials, losses_between


def of_joints(trials: Trials) -> Iterator[Omission]:
    """The omissions of redundant and loose joints, for the requirements of one section that rest on `[motion]`."""
    solution = trials.solution
    bases = {name: basis for name, basis in trials.found.bases.items() if basis.analysis == "motion"}
    if not solution.design.motion or not bases:
        return
    forces = any(owners(symbols_within(formula)) for basis in bases.values() for formula in basis.formulas)
    motion = solution.centred
    unknown = solution.model.beyond_trains(motion.constraints, motion.path.poses[0]) if forces else {}
    if shared := unknown_loads(solution.model, motion, unknown):
        redundant, contacts, reached = list(dict.fromkeys(unknown.values())), solution.model.joint_contacts, []
        frictions = contacts.ideal_forces.frictions
        frictional = [name for name in contacts.with_coefficient(redundant) if frictions[name].symbols & shared.keys()]
        for name, basis in bases.items():
            leaves = {leaf for formula in basis.formulas for leaf in symbols_within(formula)}
            if any(leaf._replace(order=0) in shared for leaf in leaves) or (
                frictional and missing_terms(solution).reached_by_friction(frictional, leaves, "motion")
            ):
                reached.append(name)
        cause = f"statics cannot tell how the redundant joints {listed(redundant)} share their load"
        yield Omission(cause, "Leave a redundant link out, or give the joints a `clearance` and simulate it.", reached)
    if not (slack := solution.variation.widest_slack):
        return
    with_play = [name for name, basis in bases.items() if any(map(uses_play, basis.formulas))]
    cause = "`play` is of first order, and falls short near a dead centre"
    yield Omission(cause, "Keep `[motion]` farther from it, or simulate it.", with_play, partial(_of_play, trials))
    if solution.motion is solution.centred:
        cause = f"[motion] leaves out the clearance or backlash of {listed(list(slack))}"
        remedy = 'Write `motion.play = "loaded"` to seat each against its load, or leave the margin for their play.'
    else:
        cause = f"where no load holds it to one side, it can lie anywhere within the play of {listed(list(slack))}"
        remedy = "Add that load, or leave the margin for the play."
    if "gravity" not in solution.design.model_fields_set:
        remedy = f"State `gravity`, which may move them. {remedy}"
    elif solution.model.frictions:
        remedy = "Friction can keep them from where their loads would seat them: leave margin for that, or simulate it."
    placed = {name for name in with_play if any(map(clearance_bounds.is_position, nested(bases[name].formulas[0])))}
    others = [name for name, basis in bases.items() if basis.measure and (name not in with_play or name in placed)]
    yield Omission(cause, remedy, others, partial(_of_clearances, trials))


def of_loose_pivots(trials: Trials) -> Iterator[Omission]:
    """The backlash that loose pivots add to a mesh, which the couplings of a simulation do not feel."""
    solution = trials.solution
    names = [name for name, basis in trials.found.bases.items() if basis.analysis == "simulation"]
    for coupling in solution.model.mechanism.couplings if names else ():
        if (added := _backlash_from_pivots(solution, coupling)) is not ZERO:
            unit = default_unit(solution.model.couplings.term(coupling.name).dimension)
            wider = (solution.at_start(added) + solution.variation.widest_slack.get(coupling.name, 0.0)) / unit.scale
            changes = {f"couplings.{coupling.name}.backlash": f"{wider:.17g} {unit.text}"}
            cause = f"coupling '{coupling.name}' leaves out how its loose pivots move its mesh"
            remedy = "If it is a pair of gears, state it in [gears]. Or count that in its `backlash`, and write"
            remedy += f" `couplings.{coupling.name}.side_loads = false`."
            yield Omission(cause, remedy, names, trials.worst_of([changes]))


def _backlash_from_pivots(solution: Solution, coupling: CouplingConstraint) -> Expr:
    slack, topology = solution.variation.widest_slack, solution.model.topology
    loose = [pivot for pivot in missing_terms(solution).pivots.get(coupling.name, ()) if pivot in slack]
    radii = {pivot: (topology.joint_sizes[pivot].diameter or topology.length / 10) / 2 for pivot in loose}
    return total(clearance_bounds.backlash_from_pivot(coupling, slack[pivot], radii[pivot]) for pivot in loose)


def _of_play(trials: Trials, checks: Sequence[Check]) -> dict[str, float]:
    """The losses if each `play` in a formula grows by the share that first order may miss."""
    solution, losses = trials.solution, {}
    most = FIRST_ORDER if missing_terms(solution).plays_truly else math.inf
    shortfall = clearance_bounds.play_shortfall(min(missing_terms(solution).nearness, most))
    for check in checks:
        basis = trials.found.bases[check.name]
        sides = margins(solution.model, trials.measure_of(check)) if basis.measure else [-basis.formulas[0]]
        gains = {leaf for side in sides for leaf in symbols_within(side) if leaf.kind is Kind.INFLUENCE}
        grown = [_rewritten(side, {leaf: (1 + shortfall) * symbol(leaf) for leaf in gains}) for side in sides]
        loss = max(abs(solution.figure(a)[0] - solution.figure(b)[0]) for a, b in zip(sides, grown, strict=True))
        losses[check.name] = in_units_of(trials, check, loss) if basis.measure else loss / parse_unit(check.unit).scale
    return losses


def _rewritten(expression: Expr, replacements: Mapping[Symbol, Expr]) -> Expr:
    """The expression with these symbols replaced, within its reductions too."""
    inner = {}
    for leaf in expression.symbols:
        if isinstance(request := leaf.name, Reduction):
            parts = (_rewritten(part, replacements) for part in (request.of, request.trigger) if part)
            inner[leaf] = reduction(request.how, *parts)
    return substitute([expression], {**inner, **replacements})[0]


def _of_clearances(trials: Trials, checks: Sequence[Check]) -> dict[str, float]:
    """The losses to the whole play, if a position has the margin for it; or else with the joints seated."""
    solution, losses, rest = trials.solution, {}, []
    for check in checks:
        measure = trials.measure_of(check)
        rigid = not solution.model.mechanism.springs  # `play` holds each spring, but one may take up the clearances
        if rigid and all(clearance_bounds.is_position(part) for part in nested(measure.expr) if part.uses(*STATE)):
            losses[check.name] = in_units_of(trials, check, _drift(trials, check, solution.variation.widest_slack))
        if not losses.get(check.name, math.inf) < (check.margin or 0.0) / 4:
            rest.append(check)
    seated = _seated(trials, rest) if rest and solution.motion is solution.centred else {}
    for check in rest:
        loss = seated.get(check.name, 0.0) + in_units_of(trials, check, _drift(trials, check, _floating(trials)))
        if not (losses.get(check.name, math.inf) < loss and _is_first_order(solution, loss)):
            losses[check.name] = loss
    return losses


def _floating(trials: Trials) -> Collection[str]:
    """The joints and couplings whose load does not say where they lie, at the working sizes or at some corner."""
    solution = trials.solution
    if "gravity" not in solution.design.model_fields_set:
        return solution.variation.widest_slack

    def search() -> list[str]:
        found = set(missing_terms(solution).dragged)
        for _, other in trials.corner_solutions:
            with suppress(TrunnionError):
                found.update(missing_terms(other).dragged)
        return sorted(found)

    dragged = memoised(("dragged", trials.inputs), search) if solution.model.frictions else []
    return [*dragged, *_toppled(solution)]


def _toppled(solution: Solution) -> Iterator[str]:
    """The seated joints in space that are unloaded for a while when centred. Seating leans them one way of many."""
    if solution.motion is not solution.centred and not solution.model.mechanism.flat:
        times = np.linspace(0, solution.model.duration, 101)
        for name in solution.variation.widest_slack.keys() & solution.model.topology.joints.keys():
            unloaded = clearance_bounds.while_unloaded(solution.model.topology.joints[name], ONE)
            centred, seated = (run.evaluate(unloaded, times) > 0 for run in (solution.centred, solution.motion))
            yield from [name] * bool((centred[1:] & centred[:-1] & ~seated[1:]).any())


def _is_first_order(solution: Solution, loss: float) -> bool:
    """Whether the whole play bounds a position's loss: no dead centre is near, and seating met no trouble."""
    unseatable = not solution.centred.seatable or missing_terms(solution).dragged
    return bool(unseatable or math.isfinite(loss)) and missing_terms(solution).nearness < NEAR_DEAD_CENTRE


def in_units_of(trials: Trials, check: Check, loss: float) -> float:
    """A loss in SI units as one of the check's own margin, which may be a rate of rejects."""
    measure = trials.measure_of(check)
    if check.unit == measure.unit.text or not 0 < loss < math.inf:
        return loss / measure.unit.scale
    narrowed = over_tolerances(trials.solution, measure, check.name, loss)
    return losses_between([check], [narrowed or check])[check.name]


def _seated(trials: Trials, checks: Sequence[Check]) -> dict[str, float]:
    """The losses from seating each loose joint and coupling against its load."""
    solution, names = trials.solution, [check.name for check in checks]
    if solution.centred.seatable:
        return trials.losses_with(names, {"motion.play": "loaded"}, corners=trials.corners if trials.few else None)
    # These cannot be seated. But with no elastic load, a small change of geometry hardly changes a force.
    efforts = solution.model.definitions.efforts
    elastic = any(leaf.kind is Kind.COORDINATE and not leaf.order for effort in efforts for leaf in effort.symbols)
    forces = {name for name in names if any(owners(symbols_within(f)) for f in trials.found.bases[name].formulas)}
    return {name: math.inf for name in names if elastic or name not in forces}


def _drift(trials: Trials, check: Check, floating: Collection[str]) -> float:
    """The most that a margin loses, in SI units, as each position in it drifts within the play.

    The joints and couplings that are not `floating` add their play only while they carry no load.
    """
    return loss_by_drift(trials, check, partial(_greatest_drift, trials.solution, floating=floating))


def loss_by_drift(trials: Trials, check: Check, drift: Callable[[Expr], Expr]) -> float:
    """The most that a margin loses, in SI units, as each position in it moves either way by its `drift`."""
    solution, measure, worst = trials.solution, trials.measure_of(check), 0.0
    for side in margins(solution.model, measure):
        ideal = trials.at_corners(side)
        lost = np.zeros_like(ideal)
        for leaf, request in reductions_in([side]):
            for ends in _drifted(solution, request, drift):
                drifted = [trials.at_corners(_rewritten(side, {leaf: end})) for end in ends]
                lost += (ideal - np.min(drifted, axis=0)).clip(0)
        loss = float(ideal.min() - (ideal - lost).min() if check.unit == measure.unit.text else lost.max())
        worst = math.inf if math.isnan(loss) else max(worst, loss)
    return worst


def _drifted(solution: Solution, request: Reduction, drift_of: Callable[[Expr], Expr]) -> Iterator[list[Expr]]:
    """For each position within a reduction: the reduction with that at either end of its play."""
    parts = [part for part in (request.of, request.trigger) if part]
    for position in clearance_bounds.positions_in(parts):
        drift = drift_of(solution.reducer.settle(position))
        moved = (clearance_bounds.replaced(parts, position, position + sign * drift) for sign in (-1, 1))
        yield [reduction(request.how, *each) for each in moved]


def _greatest_drift(solution: Solution, position: Expr, floating: Collection[str]) -> Expr:
    """How far a position can drift. A seated joint that floats can cross its whole clearance, a centred one half."""
    model, share, changes = solution.model, 0.5 if solution.motion is solution.centred else 1.0, []
    for name, slack in solution.variation.widest_slack.items():
        play, joint = model.couplings.gain(position, name, one_way=True) * slack, model.mechanism.named[name]
        changes.append(share * play if name in floating else clearance_bounds.while_unloaded(joint, play / 2))
        pin, contact = model.topology.joints.get(name), model.joint_contacts.ideal.get(name)
        if name not in floating and pin and turns(pin) and contact and contact.friction and not contact.friction.fixed:
            changes.append(clearance_bounds.friction_angle_shift(position, pin, contact.friction.static) * (slack / 2))
        if name not in floating and pin and pin.in_parallel_loop:  # which seating leaves untilted
            changes.append(clearance_bounds.tilt_gain(position, pin) * (slack / 2))
    meshes = (gain(position, each.name) * _backlash_from_pivots(solution, each) for each in model.mechanism.couplings)
    return total([*changes, *(mesh / 2 for mesh in meshes)])
