"""`[motion]`: the measures through the ideal mechanism's motion, and the greatest load on each joint."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import numpy as np

from trunnion.analysis.algebra.expression import ZERO, Expr, Kind, call
from trunnion.analysis.contact.laws import DrivenFriction
from trunnion.analysis.contact.sliding import sliding_speed
from trunnion.analysis.errors import listed
from trunnion.analysis.kinematics.self_locking import self_locking
from trunnion.analysis.kinematics.spring_history import STATES
from trunnion.analysis.multibody.joints import Guide
from trunnion.analysis.multibody.symbols import ROTATIONS, ConstraintLabel, names_in
from trunnion.analysis.multibody.vectors import norm
from trunnion.analysis.notation.units import FORCE, TORQUE, Unit, default_unit
from trunnion.analysis.numerics.reductions import reduction
from trunnion.model.formulas import nested, symbols_within
from trunnion.model.measures import NamedMeasure
from trunnion.model.solution import Solution
from trunnion.results.findings import Check, Findings, Listing, Omission
from trunnion.sections import Options
from trunnion.sections.budget import budget
from trunnion.sections.contacts import clear_elsewhere, held_shut, in_reach, motion_notes, require_modelled, wrong_sides
from trunnion.sections.tabulation import measures_during, tabulate
from trunnion.verdicts.limits import moves_at_every_size
from trunnion.verdicts.missing import missing_terms

_MOST_ROWS = 24


def run(solution: Solution, options: Options) -> Findings:
    model = solution.model
    measures = measures_during(solution, "motion")
    if "simulation" in options.sections:
        measures = [measure for measure in measures if measure.expr.moves or "simulation" not in measure.during]
    if options.judging:
        return tabulate(solution, "motion", solution.reducer, [m for m in measures if m.name in options.judging])
    used = [*(load.value for load in model.mechanism.loads), *(e for m in measures for e in nested(m.expr))]
    model.curves.require_covered(solution.reducer, used)
    solution.reducer.prepare([measure.expr for measure in measures])
    findings = tabulate(solution, "motion", solution.reducer, measures)
    forces = any(expression.uses(Kind.MULTIPLIER) for m in measures for expression in nested(m.expr))
    forces |= solution.solids.masses_used or solution.motion is not solution.centred
    if forces and (peaks := _peak_loads(solution)):
        findings.listings.append(peaks)
    if model.mechanism.has_friction or (forces and model.joint_contacts.with_friction):
        findings.absorb(_self_locking(solution))
    findings.checks += moves_at_every_size(solution, findings.bases.values())
    require_modelled(solution, solution.reducer, simulated=False)
    findings.checks += [*held_shut(solution), *clear_elsewhere(solution), *in_reach(solution, "motion")]
    findings.warnings += [*_faded_friction(solution), *wrong_sides(solution)]
    findings.omissions += _friction_jumps(solution, measures)
    for index, of in enumerate(model.definitions.play_outputs):
        sources = model.definitions.play_sources(of.expr)
        if not (sources and missing_terms(solution).adds_up) or missing_terms(solution).of(
            [*sources.values()], "motion"
        ):
            continue
        suffix = f"_{index + 1}" if index else ""
        named = (f"Play of {m.name}" for m in model.measures.values() if m.expr is of.expr)
        title = next(named, f"Play {index + 1}" if index else "Play")
        findings.absorb(budget(solution, f"play{suffix}", title, sources, default_unit(of.dimension))[0])
    if model.mechanism.springs:
        findings.absorb(_springs(solution))
    findings.notes += [*_assumptions(solution, forces), *motion_notes(solution)]
    return findings


def _springs(solution: Solution) -> Findings:
    """When each preloaded spring leaves or reaches a stop."""
    names = listed([spring.name for spring in solution.model.mechanism.springs])
    findings = Findings(
        notes=[f"[motion] settles the spring {names} by equilibrium between rigid stops, with no ringing."]
    )
    if missing := missing_terms(solution).of([reduction("initial", solution.motion.springs.shares[0])], "motion"):
        findings.warnings.append(f"The springs' transitions are not given, because {missing.reason}")
    elif found := solution.motion.springs.transitions:
        rows = [(each.spring, each.times[1], STATES[each.before], STATES[each.after]) for each in found]
        findings.listings.append(
            Listing("The springs' transitions", ["spring", "t (s)", "from", "to"], rows[:_MOST_ROWS])
        )
    return findings


def _faded_friction(solution: Solution) -> Iterator[str]:
    """A warning for each joint that never slides well above its slip speed, and so lacks its full friction."""
    model = solution.model
    for name, joint in model.joint_contacts.ideal.items():
        if not (isinstance(joint.friction, DrivenFriction) and joint.friction.smooth):
            continue
        speed = sliding_speed(model.topology.joint(name), joint.radius)
        fastest = np.nanmax(np.abs(solution.centred.evaluate(speed, solution.centred.breakpoints([]))), initial=0.0)
        if 1e-12 < fastest < 0.5 * model.parameters.value(ZERO + joint.friction.slip_speed):
            yield (
                f"'{name}' slides at no more than {fastest * 1e3:.3g} mm/s, under half its `slip_speed`, so"
                " [motion] gives it less than its full friction. Leave `slip_speed` out, or keep it to the simulation:"
                ' slip_speed = { simulation = "..." }.'
            )


def _friction_jumps(solution: Solution, measures: Sequence[NamedMeasure]) -> Iterator[Omission]:
    """Coulomb friction jumps where a joint starts, reverses or stops, so a force has no rate there."""
    rated = [m.name for m in measures if any(s.kind is Kind.MULTIPLIER and s.order for s in symbols_within(m.expr))]
    contacts = solution.model.joint_contacts
    for name, load in solution.model.frictions.items() if rated else ():
        joint = contacts.ideal.get(name)
        if not joint or (isinstance(joint.friction, DrivenFriction) and not joint.friction.smooth):
            times = solution.motion.slips.changes([load])
            for time in times[np.abs(times / solution.model.duration - 0.5) < 0.499][:1]:
                cause = f"the friction of '{name}' jumps at t = {time:.4g} s, where a force's rate is unbounded"
                remedy = "State the joint's `slip_speed`, over which its friction builds up."
                yield Omission(cause, remedy if joint else "Keep the run to one direction.", rated)


def _self_locking(solution: Solution) -> Findings:
    """A failed check where friction jams the mechanism, and a note where it stops the loads moving it back."""
    model, findings = solution.model, Findings()
    jammed, held = (
        ", ".join(f"{start:.4g} to {end:.4g}" for start, end in intervals[:6])
        for intervals in self_locking(solution.motion, model.friction_loads, model.rows)
    )
    if jammed:
        detail = f"it jams, self-locking against its drives: no effort can move it, at t = {jammed} s"
        if solution.motion is not solution.centred:
            detail += ", or its loose pins find no seat there"
        findings.checks.append(Check("friction lets it move", False, detail))
    if held:
        findings.notes.append(
            f"The mechanism is self-locking at t = {held} s: its loads push it on, but friction would hold it"
            " there without the drives."
        )
    return findings


def _peak_loads(solution: Solution) -> Listing | None:
    model, force = solution.model, default_unit(FORCE)
    loads: list[tuple[str, Expr, Unit]] = []
    for drive in model.mechanism.drives:
        if drive.name in model.definitions.springs:
            unit = default_unit(model.definitions.loads[drive.name].effort.dimension)
            loads.append((f"spring {drive.name}", call("abs", drive.effort), unit))
            continue
        unit = default_unit(TORQUE / model.definitions.drives[drive.name].acting)
        loads.append((f"drive {drive.name}", call("abs", drive.effort), unit))
    loads += [(f"contact {name}", model.contacts.ideal_force(name), force) for name in model.contacts.during("motion")]
    for joint in model.topology.joints.values():
        for body in joint.bodies[1:] if len(joint.bodies) == 2 else joint.bodies:
            name = f"{'guide' if isinstance(joint, Guide) else joint.kind} {joint.name}"
            name += f", on {body.name}" if len(joint.bodies) > 2 else ""
            push, moment = model.reactions.wrench(joint, body)
            loads.append((name, norm(push), force))
            if not model.topology.plane_problem and any(axis in ROTATIONS for axis in joint.held):
                loads.append((f"{name}, moment", norm(moment), default_unit(TORQUE)))
    loads += [(f"teeth of {mesh.name}", call("abs", mesh.effort), force) for mesh in model.mechanism.meshes]
    if not loads:
        return None
    rows: list[list[float | str | None]] = []
    for (name, load, unit), peak in zip(loads, solution.reducer.highest([each[1] for each in loads]), strict=True):
        size = "unbounded" if peak.failure else peak.value / unit.scale
        lacking = missing_terms(solution).of([load], "motion")
        rows.append([name, "not known", "", None] if lacking else [name, size, unit.text, peak.time])
    return Listing("Greatest loads", ["joint or drive", "size", "unit", "at t (s)"], rows)


def _assumptions(solution: Solution, forces: bool) -> list[str]:
    """The notes on how the motion was solved, and on what its `forces`, if any are given, leave out."""
    model, motion, notes = solution.model, solution.motion, []
    loose = [name for name, size in model.topology.joint_sizes.items() if size.clearance]
    if motion is solution.centred:
        for what, names in (("clearance", loose), ("backlash", model.couplings.with_backlash)):
            if names:
                notes.append(f"The figures of [motion] leave out the {what} of {listed(names)}, except in play.")
    elif seated := loose + model.couplings.with_backlash:
        notes.append(f"{listed(seated)} are seated against their loads, with no impact; an unloaded pin stays centred.")
    if solution.design.motion and "duration" not in solution.design.motion.model_fields_set:
        notes.append("[motion] states no duration, so it runs for 1 s.")
    for name, twist in model.definitions.twists.items():
        if abs(start := np.degrees(motion.evaluate(twist, [0])[0])) > 180:
            notes.append(
                f"Spring '{name}' starts {start:.6g} deg from its free angle, since each body's angle starts within"
                " ±180 deg. If that is a turn too many, change its `angle` by 360 deg."
            )
    if passed := motion.singularities:
        times = ", ".join(f"{each.time:.4g}" for each in passed[:8])
        notes.append(
            f"The mechanism passes a change point or dead centre at t = {times}{', ...' * (len(passed) > 8)} s."
            " It was kept on the branch whose velocity is continuous; a real one needs inertia or a guide for that."
        )
    if motion.near_miss:
        time, bodies = motion.near_miss
        notes.append(
            f"At t = {time:.4g} s, {listed(bodies)} come close to a dead centre or change point. A small change in a"
            " length could lock the mechanism or change its path there."
        )
    if forces:
        left_out = [
            *(["gravity"] if all(part is ZERO for part in model.mechanism.gravity) else []),
            *([] if model.mechanism.inertia else ["inertia"]),
            *([] if model.joint_contacts.with_friction else ["joint friction"]),
            *(["what a coupling's equation does not imply"] if solution.design.couplings else []),
            *(["moments out of the plane"] if model.topology.plane_problem else []),
        ]
        notes.append(
            "The forces of [motion] are those of rigid bodies." + f" Left out: {', '.join(left_out)}." * bool(left_out)
        )
        if model.joint_contacts.with_friction:
            notes.append(
                f"The friction of {listed(list(model.joint_contacts.with_friction))} opposes sliding, and is zero in a"
                " dwell. Where it jams a joint, the forces have no value."
            )
        if latches := [name for name, stop in solution.design.stops.items() if stop.latch and "motion" in stop.during]:
            notes.append(f"In [motion], the latch {listed(latches)} is a plain stop.")
        if shared := model.beyond_trains(motion.constraints, motion.path.poses[0]) if motion.redundant else {}:
            moments = all(label.axis in ROTATIONS for label in names_in(shared, ConstraintLabel))
            notes.append(
                f"The joints {listed(list(shared.values()))} are redundant, so statics cannot tell their"
                f" {'moments' if moments else 'reactions'} apart:"
                " they are shared as by equally stiff joints on rigid bodies. Drive efforts do not depend on this."
            )
    return notes
