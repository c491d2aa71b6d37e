"""`parts`: each solid weighed and exported, and the assembly at the start of the motion."""

from __future__ import annotations

from functools import partial

from trunnion.analysis.errors import listed
from trunnion.cache import cached_file
from trunnion.model.solution import Solution
from trunnion.results.findings import Findings
from trunnion.runtime.filenames import file_stems
from trunnion.sections import Options


def run(solution: Solution, options: Options) -> Findings:
    scene = solution.scene
    assert scene is not None
    # These need the CAD kernel, whose absence building the scene has by now explained.
    from trunnion.geom import export
    from trunnion.results.masses import WeighedPart, mass_findings

    start = scene.pose(0.0)
    placed = [(component, start[component.body]) for component in scene.components]
    bodies = {part.body: [each for each in scene.components if each.body == part.body] for part in scene.components}
    findings = mass_findings(
        (WeighedPart(part.name, part.material.name, solution.solids.weighing(part), place) for part, place in placed),
        shared=[piece.moved(start[body]) for body, parts in bodies.items() for piece in solution.solids.shared(parts)],
    )
    stems = file_stems(part.name for part in scene.components)
    warmed = bool(solution.model.topology.growth)
    for part in solution.solids.as_drawn if warmed else scene.components:
        findings.groups["parts"][part.name]["body"] = part.body
        stem = f"parts/{stems[part.name]}"
        findings.files[f"{stem}.step"] = partial(cached_file, export.write_step, part.solid, name=part.name)
        findings.files[f"{stem}.stl"] = partial(cached_file, export.write_stl, part.solid)
        if "dxf" in options.export:
            findings.files[f"{stem}.dxf"] = partial(cached_file, export.write_dxf, part.solid)
    findings.files["assembly.step"] = partial(cached_file, export.write_assembly_step, placed, name=solution.model.name)
    for suffix, write in (("glb", export.write_glb), ("3mf", export.write_3mf)):
        if suffix in options.export:
            findings.files[f"assembly.{suffix}"] = partial(cached_file, write, placed)
    if warmed:
        findings.notes.append("Each part is exported as it is made, at 20 °C; the assembly is at its `temperature`.")
    if overridden := solution.solids.overridden:
        findings.notes.append(
            f"The parts are listed as their solids weigh, but forces use what is stated for {listed(overridden)}."
        )
    return findings
