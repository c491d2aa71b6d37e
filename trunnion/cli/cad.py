"""The commands that read CAD files: `trunnion mass`, `trunnion clash` and `trunnion holes`."""

from __future__ import annotations

from functools import partial
from pathlib import Path
from typing import Annotated

import typer

from trunnion.analysis.errors import InputError, located
from trunnion.cli.delivery import ExportOption, JsonOption, OutOption, deliver, export_formats, option
from trunnion.writers.formats import PICTURES, WORKBOOK

_Unit = Annotated[str | None, option("U", "The length unit of an STL: mm by default.")]
_Encoding = Annotated[str | None, option("NAME", "The encoding of a STEP file's names, such as gbk.")]


def mass(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="A STEP part or assembly, or an STL mesh.")],
    material: Annotated[
        list[str] | None, option("[PART=]NAME", "A material for every solid, or for those of that name. Repeatable.")
    ] = None,
    density: Annotated[list[str] | None, option("[PART=]Q", 'Likewise, a density with its unit: "2.7 g/cm^3".')] = None,
    materials: Annotated[Path | None, option("SHEET", "A CSV or XLSX sheet of parts and their materials.")] = None,
    default_material: Annotated[str | None, option("NAME", "For solids that are given none: steel by default.")] = None,
    unit: _Unit = None,
    encoding: Annotated[str | None, option("NAME", "The encoding of the STEP file's names and of the sheet.")] = None,
    out: OutOption = None,
    export: ExportOption = None,
    as_json: JsonOption = False,
) -> None:
    """Volume, mass, centre and inertia of a STEP or STL file."""
    from trunnion.commands.mass.weigh_file import mass

    compute = partial(mass, file, material or [], density or [], materials, default_material, unit, encoding)
    deliver(compute, out=out, as_json=as_json, export=export_formats(export))


def clash(
    files: Annotated[list[Path], typer.Argument(metavar="FILE...", help="STEP or STL files, all in one frame.")],
    unit: _Unit = None,
    min_gap: Annotated[str | None, option("Q", 'Fail a gap under this: "0.2 mm".')] = None,
    reach: Annotated[str | None, option("Q", "List only pairs this near: all, or 1 mm if over 25 solids.")] = None,
    ignore: Annotated[list[str] | None, option("NAME", 'Leave out a part or a subassembly: "M3*". Repeatable.')] = None,
    out: Annotated[Path | None, option("DIR", "Where to write: outputs/clash by default, if parts overlap.")] = None,
    export: Annotated[list[str] | None, option("FORMAT,...", "Also write png, gif or xlsx.")] = None,
    as_json: JsonOption = False,
    encoding: _Encoding = None,
) -> None:
    """Gaps and overlaps between all solids in STEP or STL files."""
    from trunnion.analysis.notation.units import convert
    from trunnion.commands.clash import clash_files

    with located(key="--unit"):
        mm = None if unit is None else convert(1.0, unit, "mm")
    least, within = _length(min_gap, "--min-gap") or 0.0, _length(reach, "--reach")
    compute = partial(clash_files, files, unit=mm, min_gap=least, reach=within, ignore=ignore or (), encoding=encoding)
    formats = export_formats(export, (*PICTURES, *WORKBOOK))
    deliver(compute, out=out, as_json=as_json, export=formats, write_anyway=lambda result: bool(result.findings.files))


def _length(text: str | None, flag: str) -> float | None:
    from trunnion.analysis.algebra.quantity import read_quantity

    if text is None:
        return None
    with located(key=flag):
        length = read_quantity(f"{text} mm" if text.strip()[-1:].isdigit() else text, "mm")
        if length < 0:
            raise InputError(f"'{text}' is negative", 'Give a length such as "0.2 mm".')
    return length


def holes(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="A STEP part or assembly.")],
    origin: Annotated[str, option("X,Y,Z", "The plane's origin in the file, in mm.")] = "0,0,0",
    x: Annotated[str, option("X,Y,Z", "The plane's x axis; or x, -y and so on.")] = "x",
    z: Annotated[str, option("X,Y,Z", "The direction of the pins; or z, -y and so on.")] = "z",
    as_json: JsonOption = False,
    encoding: _Encoding = None,
) -> None:
    """The components of a STEP file, their holes in a mechanism's plane, and their tolerances."""
    from trunnion.commands.holes import holes

    deliver(lambda: holes(file, {"origin": origin, "x": x, "z": z}, encoding), out=None, as_json=as_json)
