"""The components of a STEP assembly and the axes of their holes, as findings."""

from __future__ import annotations

from collections import Counter
from pathlib import Path
from typing import Any

from trunnion.analysis.errors import InputError
from trunnion.commands.stated_tolerances import HEADINGS, Row, StatedTolerances, other_findings
from trunnion.geom.kernel.loading import require_kernel
from trunnion.geom.solids.plane import AXES, Plane, square_to, written
from trunnion.results.findings import Check, Findings, Listing
from trunnion.writers.result import Result


def holes(file: Path, given: dict[str, str], encoding: str | None) -> Result:
    """Run `trunnion holes`. `given` holds the plane's `origin`, `x` and `z`, as they were typed."""
    try:
        plane = Plane.of(**{key: _vector(key, text) for key, text in given.items()})
    except InputError as error:
        raise InputError(error.cause, error.remedy, key=f"--{error.key}") from None
    findings = list_holes(file, plane, encoding)
    return Result(name=file.stem, title=f"Holes of {file.name}", findings=findings, inputs={"file": str(file), **given})


def _vector(key: str, text: str) -> list[float]:
    if key != "origin" and text.lower() in AXES:
        return list(AXES[text.lower()])
    try:
        return [float(word) for word in text.strip("[]() ").replace(",", " ").split()]
    except ValueError:
        raise InputError(f"'{text}' is not three numbers", "Write it like 0,0,1.", key=key) from None


def list_holes(file: str | Path, plane: Plane | None = None, encoding: str | None = None) -> Findings:
    """List each solid's name, path, holes, pins and tolerances, in the coordinates of `plane` or else of the file."""
    require_kernel()
    from trunnion.geom.io.cad_assembly import CadAssembly

    plane = plane or Plane()
    assembly = CadAssembly(Path(file), plane, encoding)
    components: dict[str, dict[str, Any]] = {}
    rows: list[Row] = []
    others: list[Row] = []
    stated = {name: StatedTolerances(pmi, assembly.cylinders(name)) for name, pmi in assembly.pmi.items()}
    extra = HEADINGS if assembly.has_pmi else []
    askew = Counter[tuple[float, float, float]]()
    for name, instance in assembly.instances.items():
        axes = []
        for one in assembly.cylinders(name):
            kind = "hole" if one.is_hole else "pin"
            axes.append(
                {
                    "kind": kind,
                    "diameter_mm": one.diameter,
                    "centre_mm": [round(part, 7) + 0.0 for part in one.middle],
                    "direction": [round(part, 9) + 0.0 for part in one.direction],
                    "length_mm": round(one.end - one.start, 7),
                    "along_z": one.along_z,
                    **stated[name].axis_data(one),
                }
            )
            first, *more = stated[name].beside(one) if extra else [[]]
            if one.along_z:
                place = written(one.xy, 4), written((one.start, one.end), 3)
            else:
                place = written(one.middle, 4), written(one.direction, 6)
                x, y, z = (round(part, 9) + 0.0 for part in plane.in_file(one.direction))
                askew[max((x, y, z), (-x, -y, -z))] += 1
            lines = [[name, kind, f"{one.diameter:g}", *place, *first], *([*[""] * 5, *cells] for cells in more)]
            (rows if one.along_z else others).extend(lines)
        path = "/".join(level for level, _ in instance.lineage)
        components[name] = {"path": path, "axes": axes, **stated[name].data()}

    findings = Findings(groups={"components": components}, notes=[*assembly.notes, f"The plane has {plane}."])
    paths = [[name, entry["path"]] for name, entry in components.items()]
    findings.listings.append(Listing("Components", ["component", "path"], paths))
    if rows:
        headings = ["component", "kind", "diameter (mm)", "point (mm)", "z range (mm)", *extra]
        findings.listings.append(Listing("Holes and pins along z", headings, rows))
    if others:
        headings = ["component", "kind", "diameter (mm)", "middle (mm)", "axis", *extra]
        findings.listings.append(Listing("Holes and pins on other axes", headings, others))
    findings.absorb(other_findings(assembly, stated))
    for normal, count in askew.most_common(3):
        options = "--x={} --z={}".format(*(written(v)[1:-1].replace(" ", "") for v in (square_to(normal), normal)))
        findings.notes.append(f"Holes and pins along another direction: {count}. For their plane, give {options}")
    findings.checks += [Check("the file is read whole", False, fault) for fault in assembly.faults]
    return findings
