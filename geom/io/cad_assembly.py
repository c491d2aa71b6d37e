"""A STEP assembly seen from a mechanism's plane: its solids by name, and their holes. Millimetres."""

from __future__ import annotations

import hashlib
from functools import lru_cache
from pathlib import Path

import cadquery as cq

from trunnion.analysis.errors import InputError, located
from trunnion.geom.io.cadfile import CadFile, some
from trunnion.geom.io.component_names import ComponentNames
from trunnion.geom.io.files import cad_bytes, refers_to_files
from trunnion.geom.io.pmi_faces import SolidPmi
from trunnion.geom.io.reading import read_cad
from trunnion.geom.solids.holes import Cylinder, cylinders
from trunnion.geom.solids.plane import Plane


class CadAssembly:
    """The solids of a file, in the coordinates of a plane. `faults` say why they are not the whole of it."""

    def __init__(self, path: Path, plane: Plane, encoding: str | None = None) -> None:
        if path.suffix.lower() == ".stl":
            raise InputError("an STL file has neither named components nor exact holes", "Export it as STEP.")
        found = _read(path, encoding)
        self.notes, self.faults = list(found.notes), list(found.faults)
        self.solids = {one.name: plane.local(one.shape) for one in found.instances if isinstance(one.shape, cq.Solid)}
        self.instances = {one.name: one for one in found.instances if one.name in self.solids}
        if faceted := [one.name for one in found.instances if one.name not in self.solids]:
            self.faults.append(f"a part needs exact surfaces, but these are only facets: {some(faceted)}")
        move = plane.from_file.wrapped
        self.pmi = {name: (one.pmi or SolidPmi()).moved(move) for name, one in self.instances.items()}
        """The dimensions, tolerances and datums of each solid."""
        facets = (one.pmi for one in found.instances if one.pmi and one.name not in self.solids)
        self.other_pmi = [*found.other_pmi, *(annotation for pmi in facets for annotation in pmi.annotations)]
        self.pmi_notes = list(found.pmi_notes)
        self._cylinders: dict[str, list[Cylinder]] = {}
        self._names = ComponentNames(self.instances.values())

    @property
    def has_pmi(self) -> bool:
        return bool(self.other_pmi) or any(pmi.annotations for pmi in self.pmi.values())

    def select(self, name: str) -> list[str]:
        """The solids that a name means: one solid, each instance of a product, or all that a subassembly holds."""
        if not (solids := self._names.select(name)):
            remedy = f"{self._names.nearest(name)} `trunnion holes FILE` lists them."
            raise InputError(f"the assembly has no component '{name}'", remedy)
        return solids

    def cylinders(self, solid: str) -> list[Cylinder]:
        if solid not in self._cylinders:
            self._cylinders[solid] = cylinders(self.solids[solid])
        return self._cylinders[solid]


def _read(path: Path, encoding: str | None) -> CadFile:
    """Parse a file only if it has changed, since cases, studies and tolerances rebuild a design many times."""
    with located(file=str(path)):
        data = cad_bytes(path)
    if refers_to_files(data):  # the files that it refers to may have changed
        return read_cad(path, encoding=encoding, pmi=True)
    return _parsed(path, encoding, hashlib.sha256(data).digest())


@lru_cache(maxsize=2)
def _parsed(path: Path, encoding: str | None, digest: bytes) -> CadFile:
    return read_cad(path, encoding=encoding, pmi=True)
