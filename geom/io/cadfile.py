"""What reading a CAD file gives. Lengths are in millimetres."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

from trunnion.geom.solids.materials import StatedMaterial

if TYPE_CHECKING:
    import cadquery as cq
    import trimesh

    from trunnion.geom.io.pmi import Annotation
    from trunnion.geom.io.pmi_faces import SolidPmi


@dataclass(frozen=True)
class Instance:
    """One solid, placed in the file's frame, under a name that no other in the file has."""

    name: str
    shape: cq.Solid | trimesh.Trimesh
    lineage: tuple[tuple[str, str], ...] = ()
    """The instance name and the product name of each subassembly that holds it, from the top, and then its own."""
    material: StatedMaterial | None = None
    mending_error: float = 0.0
    """How far the closing of holes in a mesh may have moved its mass properties, as a relative error."""
    pmi: SolidPmi | None = None
    """Its dimensions, tolerances and datums, if they were asked for and its file has any."""


@dataclass
class CadFile:
    """The solids of a file, and what must be said about them."""

    instances: list[Instance] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    """What was assumed or mended."""
    faults: list[str] = field(default_factory=list)
    """Why a total over the instances would be wrong: something is left out, or counted twice."""
    unusable: dict[str, str] = field(default_factory=dict)
    """The name of each solid in the file that cannot be used, and why. Each is among the faults too."""
    whole: bool = True
    """False if a fault means that material is missing from the instances."""
    other_pmi: list[Annotation] = field(default_factory=list)
    """The annotations that are of no solid."""
    pmi_notes: list[str] = field(default_factory=list)
    """What the file says of tolerances in forms that are not read."""

    def lacks(self, fault: str) -> None:
        self.faults.append(fault)
        self.whole = False


def some(names: Sequence[str], most: int = 5) -> str:
    """List the first few names, and say how many more there are."""
    return ", ".join(names[:most]) + (f" and {len(names) - most} more" if len(names) > most else "")


def numbered(names: Sequence[str]) -> list[str]:
    """The names made unique: each that repeats gets `#1`, `#2`, ... in order."""
    counts, taken, last = Counter(names), set(names), Counter[str]()
    unique = []
    for name in names:
        candidate = name
        while counts[name] > 1 and candidate in taken:
            last[name] += 1
            candidate = f"{name}#{last[name]}"
        taken.add(candidate)
        unique.append(candidate)
    return unique
