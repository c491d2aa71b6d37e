"""Mass properties as results: the `parts` and `total` groups, and the `mass` command."""

from __future__ import annotations

import math
from collections.abc import Iterable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from trunnion.analysis.errors import InputError, located
from trunnion.analysis.mass import MassProperties, combined
from trunnion.findings import PARTS, Check, Column, Findings, Listing
from trunnion.geom import materials
from trunnion.geom.reading import read_cad
from trunnion.geom.weighing import ACCURACY, Weighing, weigh


@dataclass(frozen=True)
class WeighedPart:
    """A part, weighed in its own frame."""

    name: str
    material_name: str
    weighing: Weighing
    placement: ArrayLike = field(default_factory=lambda: np.eye(4))
    """Where that frame lies in the frame of the total: 4x4, in millimetres."""


def mass_findings(items: Iterable[WeighedPart]) -> Findings:
    """Each part in its own frame and their total as placed, with a check on the accuracy. No parts, no findings."""
    parts = list(items)
    if not parts:
        return Findings()
    entries: dict[str, dict[str, Any]] = {}
    for part in parts:
        if part.name in entries:
            raise InputError(f"two parts are named '{part.name}'", "Give each a name of its own.")
        entries[part.name] = _entry(part.material_name, part.weighing)
    whole = Weighing(
        math.fsum(part.weighing.volume_mm3 for part in parts),
        combined(_placed(part) for part in parts),
        max(part.weighing.relative_error for part in parts),
    )
    total = _entry(", ".join(dict.fromkeys(part.material_name for part in parts)), whole)
    return Findings(
        groups={"parts": entries, "total": total},
        tables={"parts": _table(entries)},
        listings=_listings(entries, total),
        checks=[_accuracy(parts)],
    ).filed(PARTS)


def weigh_file(
    path: str | Path, *, material: str | None = None, density: float | None = None, unit: float | None = None
) -> Findings:
    """Every placed solid of a STEP or STL file, in the file's frame, all of one material.

    Give the name of a `material` or a `density` in kg/m^3; steel is assumed otherwise. `unit` is millimetres per
    file unit, for a file that states none.
    """
    if material is not None and density is not None:
        raise InputError("both a material and a density are given", "Give only one of them.")
    if density is None:
        chosen = materials.material("steel" if material is None else material)
    else:
        chosen = materials.Material(f"{density:g} kg/m^3", density)
    source = read_cad(path, unit)
    parts = []
    for instance in source.instances:
        with located(file=str(path), key=instance.name):
            parts.append(WeighedPart(instance.name, chosen.name, weigh(instance.shape, chosen.density)))

    findings = mass_findings(parts)
    if density is None:
        how = "No material is given: every solid is assumed to be" if material is None else "Every solid is taken as"
        findings.notes.append(f"{how} {chosen.name}, {chosen.density:g} kg/m^3.")
    findings.notes += source.notes
    if any(part.weighing.faceted for part in parts):
        findings.notes.append(
            "The facets are weighed as they are. The error given leaves out how far they lie from the real part, "
            "which on curved faces is often 0.1 % to 1 %: weigh the STEP file for that."
        )
    elif len(parts) > 1:
        findings.notes.append("The total is the sum of the solids: where two overlap, that volume counts twice.")
    if source.faults:
        findings.checks.append(Check("the total is the whole file, once", False, "; ".join(source.faults)))
    return findings


def _placed(part: WeighedPart) -> MassProperties:
    placement = np.array(part.placement, dtype=float)
    placement[:3, 3] *= 1e-3
    return part.weighing.properties.moved(placement)


def _entry(material: str, weighing: Weighing) -> dict[str, Any]:
    properties = weighing.properties
    moments, axes = properties.principal()
    return {
        "material": material,
        "volume_mm3": weighing.volume_mm3,
        "mass_kg": properties.mass,
        "centre_mm": (properties.centre * 1e3).tolist(),
        "inertia_kg_mm2": (properties.inertia * 1e6).tolist(),
        "principal_moments_kg_mm2": (moments * 1e6).tolist(),
        "principal_axes": axes.tolist(),
        "relative_error": weighing.relative_error,
    }


def _table(entries: dict[str, dict[str, Any]]) -> dict[str, Column]:
    rows = entries.values()
    table = {
        "part": Column("", list(entries)),
        "material": Column("", [row["material"] for row in rows]),
        "volume": Column("mm^3", [row["volume_mm3"] for row in rows]),
        "mass": Column("kg", [row["mass_kg"] for row in rows]),
    }
    for i, axis in enumerate("xyz"):
        table[f"centre_{axis}"] = Column("mm", [row["centre_mm"][i] for row in rows])
    for i, j in ((0, 0), (1, 1), (2, 2), (0, 1), (0, 2), (1, 2)):
        table[f"I{'xyz'[i]}{'xyz'[j]}"] = Column("kg*mm^2", [row["inertia_kg_mm2"][i][j] for row in rows])
    table["relative_error"] = Column("", [row["relative_error"] for row in rows])
    return table


def _listings(entries: dict[str, dict[str, Any]], total: dict[str, Any]) -> list[Listing]:
    rows = [
        [name, entry["material"], entry["volume_mm3"], entry["mass_kg"], f"{entry['relative_error']:.0e}"]
        for name, entry in (*entries.items(), ("total", total | {"material": ""}))
    ]
    moments, error = total["principal_moments_kg_mm2"], max(total["relative_error"], 1e-12)
    gyration = math.sqrt(sum(moments) / 2 / total["mass_kg"])
    overall: list[list[Any]] = [
        ["centre of mass (mm)", *_denoised(total["centre_mm"], error * gyration)],
        *(
            [f"inertia about it, {axis} row (kg*mm^2)", *_denoised(row, error * moments[0])]
            for axis, row in zip("xyz", total["inertia_kg_mm2"], strict=True)
        ),
        *(
            [f"principal axis of {moment:.6g} kg*mm^2", *_denoised(axis, error)]
            for moment, axis in zip(moments, total["principal_axes"], strict=True)
        ),
    ]
    return [
        Listing("Parts", ["part", "material", "volume (mm^3)", "mass (kg)", "relative error"], rows),
        Listing("All parts together (Ixy = −∫xy dm)", ["", "x", "y", "z"], overall),
    ]


def _denoised(values: list[float], noise: float) -> list[float]:
    """For reading only: zero in place of what is smaller than the error."""
    return [value if abs(value) > noise else 0.0 for value in values]


def _accuracy(parts: list[WeighedPart]) -> Check:
    name, worst = "mass accuracy", max(part.weighing.relative_error for part in parts)
    margin = 1e6 * (ACCURACY - worst)
    if poor := [part for part in parts if not part.weighing.accurate]:
        errors = ", ".join(f"{part.name} ({part.weighing.relative_error:.1e})" for part in poor)
        return Check(
            name,
            False,
            f"not within {ACCURACY:.0e}: {errors}. The meshes did not converge, or they disagree with OCCT's "
            "integration; look for gaps between faces, or slivers, in the CAD model",
            margin,
            unit="ppm",
        )
    if all(part.weighing.faceted for part in parts):
        return Check(name, True, f"the facets, as they are, are weighed to {worst:.1e}", margin, unit="ppm")
    detail = f"trimesh and OCCT agree on volume and inertia to {worst:.1e} (limit {ACCURACY:.0e})"
    return Check(name, True, detail, margin, unit="ppm")
