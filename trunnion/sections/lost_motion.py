"""`[lost_motion]`: how far an output can move with the drives held, by fit, flattening and wear."""

from __future__ import annotations

from trunnion.analysis.algebra.expression import ZERO, Expr, constant, total
from trunnion.analysis.contact.sliding import sliding_power
from trunnion.analysis.contact.wear import pin_flattening, wear_depth
from trunnion.analysis.errors import InputError, MechanismError, located
from trunnion.analysis.notation.units import FORCE, LENGTH, PLAIN, PRESSURE, Dimension, default_unit
from trunnion.analysis.numerics.reductions import reduction
from trunnion.design.analyses import WornJoint
from trunnion.model.formulas import position_formula
from trunnion.model.materials import elastic_constants
from trunnion.model.solution import Solution
from trunnion.results.findings import Basis, Check, Figure, Findings
from trunnion.sections import Options
from trunnion.sections.budget import budget
from trunnion.sections.measures import withhold
from trunnion.verdicts.missing import missing_terms


def run(solution: Solution, options: Options) -> Findings:
    model, entry = solution.model, solution.design.lost_motion
    number, couplings = model.parameters.number, model.couplings
    assert entry is not None
    if not solution.design.motion:
        raise InputError("a budget is taken along a motion", "Add [motion].", key="lost_motion")
    output = position_formula(model.definitions, entry.measure, "lost_motion.measure")
    unit = default_unit(output.dimension)
    cycles = number(entry.cycles, PLAIN, "lost_motion.cycles", sign="zero or more")
    sources, slacks = {}, dict(model.definitions.play.slack)
    for name, slack in slacks.items():
        kind = "backlash" if name in couplings.entries else "fit"
        sources[f"{name} {kind}"] = couplings.gain(output.expr, name) * slack
    sources |= {f"{name} gap": play for name, play in model.contacts.play(output.expr).items()}
    figures, wear = {}, {}
    for name, joint in entry.joints.items():
        with located(key=f"lost_motion.joints.{name}"):
            flattening, depth = _flattening_and_wear(solution, name, joint)
        gain, slacks[name] = (
            couplings.gain(output.expr, name),
            slacks.get(name, ZERO) + (2 * flattening + cycles * depth),
        )
        if flattening:
            figures[f"flattening_{name}"] = Figure(1e3 * flattening, "mm")
            sources[f"{name} flattening"] = 2 * flattening * gain  # at each end of a reversal
        if depth:
            wear[f"{name} wear"] = depth * gain
    for name, source in entry.others.items():
        sources[name] = constant(number(source, output.dimension, f"lost_motion.others.{name}", sign="zero or more"))
    when_new = total(sources.values())
    with located(key="lost_motion"):
        model.require_acting(when_new + total(wear.values()))
    sources |= {name: cycles * per_cycle for name, per_cycle in wear.items()}
    if model.definitions.play.is_true:
        first = total(couplings.gain(output.expr, name) * slack for name, slack in slacks.items())
        sources["beyond first order"] = model.definitions.play.of(output.expr, slacks) - first
    whole = reduction("highest", total(sources.values()))
    loads = [
        model.topology.joint(name).contact_load() for name, joint in entry.joints.items() if joint.load is None or wear
    ]
    if missing := missing_terms(solution).of([whole, *loads], "motion"):
        findings = Findings(figures={"lost_motion": Figure(None, unit.text, missing.reason)})
        withhold(findings, "lost motion", missing, required=entry.limit is not None)
        return findings
    findings, worst = budget(solution, "lost_motion", "Lost motion", sources, unit)
    findings.figures = {"lost_motion": Figure(None if worst.failure else worst.value / unit.scale, unit.text)} | figures
    limit = None if entry.limit is None else number(entry.limit, output.dimension, "lost_motion.limit", sign="positive")
    if worst.failure:
        findings.checks.append(Check("lost motion", False, worst.failure))
    elif limit is not None:
        found, allowed = (f"{value / unit.scale:.4g} {unit.text}" for value in (worst.value, limit))
        detail = f"{found} after {cycles:,.0f} cycles; allowed {allowed}"
        margin = (limit - worst.value) / unit.scale
        findings.checks.append(Check("lost motion", worst.value <= limit, detail, margin, unit=unit.text))
        surfaces = [body for name, _, bodies in model.topology.joint_rows() if name in entry.joints for body in bodies]
        findings.bases["lost motion"] = Basis(
            analysis="motion", formulas=[whole, *loads], dynamic=bool(loads), surfaces=surfaces
        )
        if wear and missing_terms(solution).adds_up:
            life = _cycles_to(solution, limit - when_new, total(wear.values()))
            findings.figures["cycles_to_limit"] = Figure(life, "")
    findings.notes.append(
        "Lost motion is end to end, with each source at its worst at once. A cycle is one run of [motion], and wear is"
        " Archard's, at that run's loads."
    )
    return findings


def _cycles_to(solution: Solution, margin: Expr, per_cycle: Expr) -> float | None:
    """The cycles of wear that use up the margin somewhere along the motion; None if nothing wears."""
    if solution.figure(reduction("lowest", margin))[0] <= 0:
        return 0.0
    used = solution.figure(reduction("highest", per_cycle / margin))[0]
    return 1 / used if used > 0 else None


def _flattening_and_wear(solution: Solution, name: str, joint: WornJoint) -> tuple[float, float]:
    """In metres, the elastic flattening of one side of a joint, and the depth that Archard's law wears in a cycle."""
    model, topology = solution.model, solution.model.topology
    own = topology.joint(name)

    def number(field: str, dimension: Dimension, sign: str = "positive") -> float:
        key = f"lost_motion.joints.{name}.{field}"
        return model.parameters.number(getattr(joint, field), dimension, key, sign=sign)

    diameter, length = topology.joint_sizes[name].diameter, number("length", LENGTH)
    flat = own.kind not in ("pin", "slot", "cylindrical", "universal")
    if (diameter is None and not flat) or (flat and joint.width is None):
        raise InputError("the size of the contact is not known", f"Give {'`width`' if flat else f'joints.{name}.pin'}.")
    if len(own.bodies) != 2:
        raise InputError("a budget takes a pin between two bodies", "Give the third body a point of its own.")
    bodies = own.bodies

    def reduced(how: str, of: Expr) -> float:
        value, failures = solution.figure(reduction(how, of))
        if failures:
            raise MechanismError(f"the joint's load has no value: {failures[0]}", "Keep clear of dead centres.")
        return value

    force, flattening, depth = model.topology.joint(name).contact_load(), 0.0, 0.0
    if diameter and not flat:
        hole, (modulus, poisson) = (elastic_constants(model.parts[body.name].material, "Give both.") for body in bodies)
        load = reduced("highest", force) if joint.load is None else number("load", FORCE, "zero or more")
        flattening = pin_flattening(
            diameter=diameter, length=length, load=load, modulus=modulus, poisson=poisson, hole=hole
        )
    if coefficient := number("wear", PRESSURE**-1, "zero or more"):
        area = length * (diameter or 0 if joint.width is None else number("width", LENGTH))
        work = model.duration * reduced("mean", sliding_power(topology.joint(name), (diameter or 0) / 2))
        depth = wear_depth(coefficient=coefficient, sliding_work=work, area=area)
    return flattening, depth
