"""The `clash` command: gaps and overlaps between all the solids of some CAD files."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from trunnion.analysis.errors import InputError
from trunnion.findings import Check, Figure, Findings
from trunnion.geom.cadfile import Instance, numbered
from trunnion.geom.interference.verdict import Verdict
from trunnion.geom.kernel import require_kernel
from trunnion.geom.materials import material
from trunnion.geom.part import Component
from trunnion.geom.reading import read_cad
from trunnion.pairs import known_overlaps, pair_findings, too_close
from trunnion.progress import progress
from trunnion.result import Result
from trunnion.scene import Scene
from trunnion.writers.wording import counted

_ALL_PAIRS_UP_TO = 25  # parts
_REACH = 1.0  # mm, for more parts than that


def clash_files(
    paths: Sequence[str | Path], *, unit: float | None = None, min_gap: float = 0.0, reach: float | None = None
) -> Result:
    """Judge every pair of solids in these STEP or STL files, which must share one frame. Lengths are in mm.

    `unit` is millimetres per unit of the STL files. Pairs further apart than `reach` are not listed; by default all
    are listed in a small assembly.
    """
    for key, value in (("min_gap", min_gap), ("reach", reach or 0.0)):
        if not 0 <= value < math.inf:
            raise InputError(f"must be zero or more, got {value:g} mm", "Give a length such as 0.5 mm.", key=key)
    files = [Path(path) for path in paths]
    instances, read = _read(files, unit)
    if len(instances) < 2:
        raise InputError(
            "there is only one solid, so there is no pair to compare",
            "Give an assembly, or more files drawn in the same frame.",
            file=str(files[0]),
        )
    require_kernel()
    from trunnion.geom.interference.at_rest import candidate_pairs, compare_all, placed_parts
    from trunnion.geom.interference.pair import TOUCH

    if reach is None:
        reach = math.inf if len(instances) <= _ALL_PAIRS_UP_TO else _REACH
    reach = max(reach, min_gap)
    parts = placed_parts(instances)
    pairs = candidate_pairs(parts, reach)
    with progress("Comparing pairs", len(pairs)) as advance:
        verdicts = compare_all(parts, reach=reach, pairs=pairs, advance=advance)

    findings = pair_findings(verdicts, min_gap=min_gap)
    findings.figures["solids"] = Figure(len(parts), "")
    findings.notes.append(f"A gap or a depth under {TOUCH * 1e3:g} µm counts as touching.")
    if rounding := max(part.rounding for part, _ in parts):
        findings.notes.append(
            f"An STL's rounding adds up to {rounding * 1e3:.2g} µm to that for each part. Its facets are taken as the "
            "part, so a close fit on a curved face may show as an overlap: give the STEP file for that."
        )
    if unlisted := math.comb(len(parts), 2) - len(verdicts):
        findings.notes.append(
            f"Only pairs within {reach:g} mm are listed, which leaves out {counted(unlisted, 'clear pair')}. "
            "--reach sets that distance."
        )
    findings.absorb(read)
    return Result(
        name="clash",
        title=f"Gaps and overlaps in {', '.join(file.name for file in files[:3])}{', ...' if files[3:] else ''}",
        findings=findings.filed("Gaps and overlaps"),
        inputs={"files": list(map(str, files)), "min_gap_mm": min_gap}
        | ({} if unit is None else {"unit_mm": unit})
        | ({} if reach == math.inf else {"reach_mm": reach}),
        scene=lambda: _scene(instances, verdicts, min_gap),
    )


def _read(files: Sequence[Path], unit: float | None) -> tuple[list[Instance], Findings]:
    """The solids of all the files under distinct names, and what must be said of the reading."""
    if not files:
        raise InputError("no file is given", "Give one or more STEP or STL files.")
    for index, file in enumerate(files):
        if file.exists() and any(other.exists() and file.samefile(other) for other in files[:index]):
            raise InputError(
                "this file is given twice, so each solid would overlap itself", "Give it once.", file=str(file)
            )
    meshes = [file.suffix.lower() == ".stl" for file in files]
    sources = [
        read_cad(file, unit if mesh or not any(meshes) else None) for file, mesh in zip(files, meshes, strict=True)
    ]
    uses = Counter(instance.name for source in sources for instance in source.instances)
    labels = [file.name for file in files]
    labels = labels if len(set(labels)) == len(labels) else [file.as_posix() for file in files]
    instances, findings, missing = [], Findings(), []
    for label, source in zip(labels, sources, strict=True):
        instances += [
            replace(each, name=f"{label}/{each.name}") if uses[each.name] > 1 else each for each in source.instances
        ]
        findings.notes += [f"{label}: {note}" if files[1:] else note for note in source.notes]
        # What a total would count twice is an overlap, and is judged as one. Any other fault hides a part.
        missing += [f"{label}: {fault}" for fault in source.faults if not fault.endswith("counted twice")]
    if missing:
        findings.checks.append(Check("every part is read", False, "; ".join(missing)))
    names = numbered([instance.name for instance in instances])
    return [replace(instance, name=name) for instance, name in zip(instances, names, strict=True)], findings


def _scene(instances: Sequence[Instance], verdicts: Sequence[Verdict], min_gap: float) -> Scene:
    from trunnion.geom.interference.obstacle import drawable

    unknown = replace(material("steel"), name="material not given")
    components = [
        Component(name=each.name, body="ground", solid=drawable(each.shape), material=unknown) for each in instances
    ]
    return Scene(
        components=components,
        pose=lambda _: {"ground": np.eye(4)},
        known_pairs=known_overlaps(verdicts),
        too_close=too_close(verdicts, min_gap),
    )
