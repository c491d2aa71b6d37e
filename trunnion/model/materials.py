"""A design's `material` entries as materials."""

from __future__ import annotations

from trunnion.analysis.errors import InputError, located
from trunnion.analysis.notation.units import DENSITY, PLAIN, PRESSURE, TEMPERATURE
from trunnion.design import materials
from trunnion.design.parameters import Parameters
from trunnion.geom.solids.materials import Material, material


def read_material(entry: str | materials.Material | None, parameters: Parameters, key: str) -> Material:
    """A material of the table by its name, or one that the design describes. It is steel if none is given."""
    with located(key=key):
        if not isinstance(entry, materials.Material):
            return material("steel" if entry is None else entry)
        return Material(
            entry.name,
            parameters.number(entry.density, DENSITY, f"{key}.density"),
            None if entry.modulus is None else parameters.number(entry.modulus, PRESSURE, f"{key}.modulus"),
            None if entry.poisson is None else parameters.number(entry.poisson, PLAIN, f"{key}.poisson"),
            expansion=None
            if entry.expansion is None
            else parameters.number(entry.expansion, TEMPERATURE**-1, f"{key}.expansion"),
        )


def elastic_constants(material: Material, remedy: str) -> tuple[float, float]:
    """Young's modulus and Poisson's ratio."""
    if material.modulus is None or material.poisson is None:
        raise InputError(f"'{material.name}' has no modulus or Poisson's ratio", remedy)
    return material.modulus, material.poisson
