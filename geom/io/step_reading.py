"""The placed and named solids of a STEP file, and what was left out of them."""

from __future__ import annotations

from collections import Counter, defaultdict
from dataclasses import replace
from itertools import zip_longest
from pathlib import Path
from typing import Any

import cadquery as cq
import numpy as np

from trunnion.analysis.errors import InputError
from trunnion.geom.io.cadfile import CadFile, Instance, numbered, some
from trunnion.geom.io.limits import require_few_solids, require_near
from trunnion.geom.io.step_assembly import Occurrence, tree_of
from trunnion.geom.kernel.topology import unplaced
from trunnion.geom.mesh.meshing import matrix_of
from trunnion.geom.solids.validity import one_solid


def read_step(
    path: Path, data: bytes, unit: float | None, encoding: str | None = None, *, pmi: bool = False
) -> CadFile:
    """The solids of the STEP file at `path`, whose content is `data`."""
    tree = tree_of(path, data, encoding, pmi=pmi and unit is None)
    found = CadFile(notes=tree.notes, other_pmi=tree.pmi.annotations, pmi_notes=tree.pmi.notes)
    if tree.unit and unit is not None:
        raise InputError(f"this STEP file states its own unit ({tree.unit})", "Leave the unit out.")
    if not tree.unit and unit is None:
        found.notes.append(f"{path.name} states no unit: millimetres are assumed.")
    leaves = [replace(leaf, lineage=leaf.lineage or ((leaf.product, leaf.product),)) for leaf in tree.leaves]
    _place(leaves, unit, found)
    surfaces = _surfaces(leaves, found.notes)
    if not found.instances:
        for name, reason in found.unusable.items():
            raise InputError(reason, "Repair it in the CAD model, and export it again.", key=name)
        if surfaces:
            raise InputError("the file holds surfaces but no solid", "Close them into a solid and export it again.")
        raise InputError("the file holds no solid that can be read", "Export it again, as solids.")
    for name, reason in found.unusable.items():
        found.lacks(f"'{name}' is left out: {reason}")
    for loss in tree.losses:
        found.lacks(loss)
    if empty := sorted({leaf.product for leaf in leaves if leaf.holds is None}):
        found.faults.append(f"components with no geometry are left out: {some(empty)}")
    if surfaces:
        found.lacks(f"surfaces that are not solids are left out, in: {some(surfaces)}")
    return found


def _place(leaves: list[Occurrence], unit: float | None, found: CadFile) -> None:
    placed = [(leaf, *both) for leaf in leaves if leaf.holds for both in zip_longest(leaf.holds.bodies, leaf.pmi)]
    require_few_solids(len(placed))
    seen: dict[tuple[object, bytes], str] = {}
    for name, (leaf, body, pmi) in zip(_names([leaf for leaf, _, _ in placed]), placed, strict=True):
        if body.shape is None:
            found.unusable[name] = body.reason
            continue
        if isinstance(body.shape, cq.Solid):
            shape: Any = cq.Solid(body.shape.wrapped.Moved(leaf.location))
            which, placement = unplaced(shape), matrix_of(shape.wrapped.Location())
            shape = shape if unit is None else one_solid(shape.scale(unit))
        else:
            which, placement = id(body.shape), matrix_of(leaf.location)
            shape = body.shape.copy().apply_transform(placement).apply_scale(unit or 1.0)
        require_near(float(np.abs(placement).max()))
        twin = seen.setdefault((which, (np.round(placement, 7) + 0.0).tobytes()), name)
        if twin != name:
            found.faults.append(f"'{name}' is a second copy of '{twin}' in the same place, so it is counted twice")
        pmi = pmi and pmi.moved(leaf.location)
        found.instances.append(Instance(name, shape, leaf.lineage, leaf.material, body.mending_error, pmi))


def _surfaces(leaves: list[Occurrence], notes: list[str]) -> list[str]:
    """The products with open surfaces that may stand for material. What else was done to products goes in `notes`."""
    held = [(leaf.product, leaf.entity, leaf.holds) for leaf in leaves if leaf.holds]
    with_bodies = {(name, entity) for name, entity, holds in held if holds.bodies}
    remarks: dict[str, dict[str, None]] = defaultdict(dict)
    lacking = set()
    for name, entity, holds in held:
        if holds.open_surfaces or (holds.sheets and (name, entity) not in with_bodies):
            lacking.add(name)
        elif holds.sheets:
            remarks["Surfaces that enclose nothing, such as datums, are left out of"][name] = None
        for note in holds.notes:
            remarks[note][name] = None
    notes += [f"{remark}: {some(list(names))}." for remark, names in remarks.items()]
    return sorted(lacking)


def _names(leaves: list[Occurrence]) -> list[str]:
    """Name each solid for its product; or, where that repeats, for its instance; or else by its whole path."""
    paths = [[name for name, _ in leaf.lineage] for leaf in leaves]
    products, instances = Counter(leaf.product for leaf in leaves), Counter(path[-1] for path in paths)
    ambiguous = {leaf.product for leaf, path in zip(leaves, paths, strict=True) if instances[path[-1]] > 1}
    return numbered(
        [
            leaf.product if products[leaf.product] == 1 else "/".join(path if leaf.product in ambiguous else path[-1:])
            for leaf, path in zip(leaves, paths, strict=True)
        ]
    )
