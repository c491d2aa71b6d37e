"""A STEP assembly seen from a mechanism's plane: its solids by name, and their holes. Millimetres."""

from __future__ import annotations

import hashlib
from collections import defaultdict
from collections.abc import Iterator
from functools import lru_cache
from itertools import combinations_with_replacement
from pathlib import Path

import cadquery as cq

from trunnion.analysis.errors import InputError, located, suggestion
from trunnion.geom.cadfile import CadFile, Instance
from trunnion.geom.holes import Cylinder, cylinders
from trunnion.geom.plane import Plane
from trunnion.geom.reading import cad_bytes, read_cad


class CadAssembly:
    """The solids of a file, in the coordinates of a plane. `faults` say why they are not the whole of it."""

    def __init__(self, path: Path, plane: Plane) -> None:
        if path.suffix.lower() == ".stl":
            raise InputError("an STL file has neither named components nor exact holes", "Export it as STEP.")
        found = _read(path)
        self.notes, self.faults = list(found.notes), list(found.faults)
        self.instances = {instance.name: instance for instance in found.instances}
        self.solids = {one.name: plane.local(one.shape) for one in found.instances if isinstance(one.shape, cq.Solid)}
        self._cylinders: dict[str, list[Cylinder]] = {}
        self._meanings: dict[str, dict[str, None]] = defaultdict(dict)
        for instance in found.instances:
            for alias in _aliases(instance):
                self._meanings[alias][instance.name] = None

    def select(self, name: str) -> list[str]:
        """The solids that a name means: one solid, each instance of a product, or all that a subassembly holds."""
        solids = [name] if name in self.solids else list(self._meanings.get(name, ()))
        held = list(self._meanings.get(f"{name}/", ()))
        if solids and held and set(solids) != set(held):
            path = "/".join(("", *(level for level, _ in self.instances[solids[0]].lineage)))
            remedy = f"Write '{name}/' for the subassembly, or '{path}' for the solid."
            raise InputError(f"'{name}' is both a solid and a subassembly", remedy)
        if not (solids or held):
            known = [*self.solids, *(alias.rstrip("/") for alias in self._meanings if "/" not in alias[:-1])]
            remedy = f"{suggestion(name, known)} `trunnion holes FILE` lists them."
            raise InputError(f"the assembly has no component '{name}'", remedy)
        return solids or held

    def cylinders(self, solid: str) -> list[Cylinder]:
        if solid not in self._cylinders:
            self._cylinders[solid] = cylinders(self.solids[solid])
        return self._cylinders[solid]


def _aliases(instance: Instance) -> Iterator[str]:
    """Each stretch of its path, by instance or by product. A subassembly's ends in `/`; one from the top begins so."""
    levels = instance.lineage
    for first, last in combinations_with_replacement(range(len(levels)), 2):
        for above in (0, 1):
            for own in levels[last]:
                path = "/".join([*(level[above] for level in levels[first:last]), own])
                path += "/" if last < len(levels) - 1 else ""
                yield from (path, f"/{path}") if first == 0 else (path,)


def _read(path: Path) -> CadFile:
    """Cases, studies and tolerances rebuild a design many times, so a file is parsed again only if it has changed."""
    with located(file=str(path)):
        data = cad_bytes(path)
    if b"DOCUMENT_FILE" in data.upper():  # the files that it refers to may have changed
        return read_cad(path)
    return _parsed(path, hashlib.sha256(data).digest())


@lru_cache(maxsize=2)
def _parsed(path: Path, digest: bytes) -> CadFile:
    return read_cad(path)
