"""`trunnion mass`."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from trunnion.analysis.errors import InputError, located
from trunnion.cli.delivery import ExportOption, JsonOption, deliver, export_formats

if TYPE_CHECKING:
    from trunnion.result import Result


def mass(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="A STEP part or assembly, or an STL mesh.")],
    material: Annotated[str | None, typer.Option(metavar="NAME", help="A named material: steel by default.")] = None,
    density: Annotated[str | None, typer.Option(metavar="Q", help='A density with its unit: "2.7 g/cm^3".')] = None,
    unit: Annotated[str | None, typer.Option(metavar="U", help="The length unit of an STL: mm by default.")] = None,
    out: Annotated[Path | None, typer.Option(metavar="DIR", help="Also write results.json and a report here.")] = None,
    export: ExportOption = None,
    as_json: JsonOption = False,
) -> None:
    """Volume, mass, centre and inertia of a STEP or STL file."""
    if material is not None and density is not None:
        raise InputError("--material and --density both set the density", "Give one of them.")
    deliver(lambda: _weigh(file, material, density, unit), out=out, as_json=as_json, export=export_formats(export))


def _weigh(file: Path, material: str | None, density: str | None, unit: str | None) -> Result:
    from trunnion.analysis.quantity import read_quantity
    from trunnion.analysis.units import convert
    from trunnion.masses import weigh_file
    from trunnion.result import Result

    with located(key="--density"):
        density_kg_m3 = None if density is None else read_quantity(density, "kg/m^3")
    with located(key="--unit"):
        unit_mm = None if unit is None else convert(1.0, unit, "mm")
    given = {"file": str(file), "material": material, "density": density, "unit": unit}
    return Result(
        name=file.stem,
        title=f"Mass properties of {file.name}",
        findings=weigh_file(file, material=material, density=density_kg_m3, unit=unit_mm),
        inputs={key: value for key, value in given.items() if value is not None},
    )
