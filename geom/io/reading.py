"""Read the solids of anyone's STEP or STL file."""

from __future__ import annotations

import math
from pathlib import Path

from trunnion.analysis.errors import InputError, located
from trunnion.geom.io.cadfile import CadFile, Instance
from trunnion.geom.io.files import cad_bytes


def read_cad(path: str | Path, unit: float | None = None, encoding: str | None = None, *, pmi: bool = False) -> CadFile:
    """Every placed solid of a file in mm, with notes on what was assumed and any faults that the caller must report.

    `unit` is millimetres per file unit, for an STL or for a STEP file that states none. `encoding` is that of the
    names in a STEP file, and is recognised if None. With `pmi`, and no `unit`, its tolerances and datums are read too.
    """
    path = Path(path)
    with located(file=str(path)):
        if unit is not None and not 0 < unit < math.inf:
            raise InputError(f"the unit must be a positive length, got {unit:g} mm", "Give one such as mm, in or m.")
        data = cad_bytes(path)
        if path.suffix.lower() == ".stl":
            from trunnion.geom.io.stl_reading import read_stl

            return read_stl(data, path.stem, unit)
        from trunnion.geom.io.step_reading import read_step

        return read_step(path, data, unit, encoding, pmi=pmi)


def read_solids(path: str | Path, unit: float | None = None) -> list[Instance]:
    """The instances of `read_cad`. A file with a fault is refused, so that they are the whole of it, once each."""
    found = read_cad(path, unit)
    if found.faults:
        raise InputError("; ".join(found.faults), "Repair the model and export it again.", file=str(path))
    return found.instances
