"""What every run lists, whichever sections ran: the sizes as read, the joints, the freedoms and the assumptions."""

from __future__ import annotations

from trunnion.analysis.kinematics import diagnosis
from trunnion.model.model import Model
from trunnion.model.solids import millimetres
from trunnion.model.solution import Solution
from trunnion.model.temperature import misplaced
from trunnion.results.findings import INPUTS, Check, Findings, Listing


def overview(solution: Solution) -> Findings:
    model = solution.model
    findings = Findings(notes=list(solution.design.notes))
    if model.parameters.names:
        findings.absorb(_parameters(model))
    if model.mechanism.moving:
        findings.absorb(_mechanism(solution))
    findings.notes += [*model.curves.notes, *model.topology.notes, *model.definitions.notes, *solution.solids.notes]
    findings.warnings += [*model.couplings.warnings(), *misplaced(model.design, model.parameters)]
    findings.warnings += model.topology.drawing.warnings
    if inaccurate := solution.solids.inaccurate:
        findings.checks.append(Check("masses converged", False, f"not for {diagnosis.listed(inaccurate)}"))
    return findings.filed(INPUTS)


def _parameters(model: Model) -> Findings:
    parameters, read = model.parameters, {}
    for name in parameters.names:
        unit = parameters.units[name]
        value = (parameters.value(parameters.scope.defined[name].expr) - unit.zero) / unit.scale
        read[name] = {"value": round(value, 9) if unit.zero else float(f"{value:.15g}"), "unit": unit.text}
        if name in parameters.toleranced:
            size = parameters.toleranced[name].size
            read[name] |= {"min": float(f"{size.low:.15g}"), "max": float(f"{size.high:.15g}")}
    keys = ["value", "unit", *(["min", "max"] if parameters.toleranced else [])]
    rows = [[name, *(entry.get(key, "") for key in keys)] for name, entry in read.items()]
    listing = Listing("Parameters as read", ["name", *keys], rows, terminal=bool(parameters.toleranced), digits=9)  # type: ignore[arg-type]
    findings = Findings(groups={"parameters": read}, listings=[listing])
    outside = [name for name, t in parameters.toleranced.items() if not t.size.low <= t.size.nominal <= t.size.high]
    if outside and model.design.sizes == "nominal":
        findings.notes.append(
            f"Nominal sizes are used, though that of {diagnosis.listed(outside)} lies outside its limits."
            ' With sizes = "middle", the middle of each band is used instead.'
        )
    return findings


def _mechanism(solution: Solution) -> Findings:
    constraints, pose, notes = solution.start
    analysis = "simulation" if solution.design.simulation and not solution.design.motion else "motion"
    freedoms = diagnosis.mobility(constraints, pose)
    drives = sum(analysis in drive.during for drive in solution.design.drives.values())
    joints, sizes = solution.model.topology.joint_rows(), solution.model.topology.joint_sizes
    described = "; ".join(f"{kind} {name} ({', '.join(bodies)})" for name, kind, bodies in joints) or "none"
    rows: list[list[float | str | None]] = [
        [name, kind, ", ".join(bodies), millimetres(sizes[name].clearance)] for name, kind, bodies in joints
    ]
    group = {
        "degrees_of_freedom": freedoms,
        "drives": drives,
        "joints": {name: {"kind": kind, "bodies": bodies} for name, kind, bodies in joints},
        "redundant_joints": diagnosis.redundant_joints(constraints, pose),
    }
    return Findings(
        groups={"mechanism": group},
        listings=[Listing("Joints", ["joint", "kind", "bodies", "clearance (mm)"], rows, terminal=False)],
        notes=[f"Degrees of freedom: {freedoms}; drives: {drives}. Joints: {described}.", *notes],
    )
