"""Materials: density, elastic constants, expansion and a colour. The table is `materials.csv`, beside this file."""

from __future__ import annotations

import csv
import math
import re
from dataclasses import dataclass, replace
from functools import cache
from importlib.resources import files

from trunnion.analysis.errors import InputError, suggestion


@dataclass(frozen=True)
class Material:
    """An isotropic material at room temperature."""

    name: str
    density: float
    """kg/m^3"""
    modulus: float | None = None
    """Young's modulus, Pa."""
    poisson: float | None = None
    colour: tuple[float, float, float] = (0.62, 0.64, 0.67)
    """sRGB, each from 0 to 1."""
    description: str = ""
    source: str = ""
    expansion: float | None = None
    """The coefficient of linear thermal expansion, 1/K."""

    def __post_init__(self) -> None:
        require_positive(f"the density of '{self.name}'", self.density, "kg/m^3", "7850 kg/m^3")
        require_positive(f"the modulus of '{self.name}'", self.modulus, "Pa", "207 GPa")
        if self.poisson is not None and not -1 < self.poisson <= 0.5:
            raise InputError(
                f"Poisson's ratio of '{self.name}' must be above -1 and at most 0.5, got {self.poisson:g}",
                "Most metals are near 0.3.",
            )
        if self.expansion is not None and not abs(self.expansion) < 1e-3:
            cause = f"the expansion of '{self.name}' must be under 1000 ppm/K, got {1e6 * self.expansion:g}"
            raise InputError(cause, "Steel's is 12 ppm/K.")
        if len(self.colour) != 3 or not all(0 <= channel <= 1 for channel in self.colour):
            raise InputError(f"the colour of '{self.name}' must be red, green and blue from 0 to 1, got {self.colour}")


def require_positive(what: str, value: float | None, unit: str, of_steel: str) -> None:
    if value is not None and not 0 < value < math.inf:
        raise InputError(f"{what} must be positive and finite, got {value:g} {unit}", f"Steel's is {of_steel}.")


def material(name: str) -> Material:
    """The table's material of this name or alias. Case, spaces, hyphens and underscores are ignored."""
    for known, found in material_table().items():
        if _plain(known) == _plain(name):
            return found
    raise InputError(f"unknown material '{name}'", suggestion(name, material_table()))


def as_stated(stated: StatedMaterial | None) -> Material | None:
    """The material that a CAD file gives a part, or None if it says too little to weigh it by.

    The file's density is used if it is one that a material can have; a part with none may take the table's, by its
    material's name. The other constants are the table's, where the name is known and the densities are alike.
    """
    if stated is None:
        return None
    names = {_plain(re.sub(r"(?i)\bplastic\b|\bAISI\b|,", "", name)) for name in (stated.name, *stated.name.split(";"))}
    known = next((found for name, found in material_table().items() if _plain(name) in names), None)
    if stated.density is None:
        return known
    if not is_possible(density := float(f"{stated.density:.12g}")):
        return None
    if known and abs(density / known.density - 1) < 0.1:
        return replace(known, name=stated.name, density=density)
    return Material(stated.name or f"{density:g} kg/m^3", density)


def is_possible(density: float) -> bool:
    """Whether a density in kg/m^3 lies between a light foam's and osmium's. An unset one of 1 lb/in^3 does not."""
    return 10 <= density <= 22_600


def _plain(name: str) -> str:
    return re.sub(r"[\s_-]+", "", name.casefold()).replace("aluminum", "aluminium")


@cache
def material_table() -> dict[str, Material]:
    """Every material in the table, under its name and under each of its aliases."""
    text = files("trunnion.geom.solids").joinpath("materials.csv").read_text(encoding="utf-8")
    table = {}
    for row in csv.DictReader(line for line in text.splitlines() if not line.startswith("#")):
        red, green, blue = (channel / 255 for channel in bytes.fromhex(row["colour"]))
        entry = Material(
            row["name"],
            float(row["density_kg_m3"]),
            float(row["modulus_GPa"] + "e9"),
            float(row["poisson"]),
            (red, green, blue),
            row["description"],
            row["source"],
            float(row["expansion_ppm_K"] + "e-6"),
        )
        table.update(dict.fromkeys([entry.name, *row["aliases"].split()], entry))
    return table


@dataclass(frozen=True)
class StatedMaterial:
    """What a file says a part is made of. Either may be missing."""

    name: str = ""
    density: float | None = None
    """kg/m^3"""
