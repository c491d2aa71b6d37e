"""How much each material has grown at the design's temperature, from the 20 °C at which all sizes are given."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping
from typing import Any

from trunnion.analysis.algebra.expression import ONE, ZERO, Expr, constant
from trunnion.analysis.errors import InputError
from trunnion.analysis.notation.units import TEMPERATURE
from trunnion.design import materials
from trunnion.design.machines import machines
from trunnion.design.parameters import Parameters
from trunnion.design.references import texts, words
from trunnion.design.schema import Design
from trunnion.geom.solids.materials import Material
from trunnion.model.materials import read_material
from trunnion.model.parts import BodyParts

NAME = "temperature"
REFERENCE = 293.15
"""In kelvins, by ISO 1."""


def parameter_entries(design: Design) -> dict[str, Any]:
    """The design's parameters. Its temperature is one more, if it is stated or a formula names it."""
    taken = next((table for table in ("parameters", "measures", "unknowns") if NAME in getattr(design, table)), None)
    if taken and design.temperature is not None:
        raise InputError("the design has a top-level `temperature` too", "Rename this.", key=f"{taken}.{NAME}")
    if taken or (design.temperature is None and not any(NAME in words(text) for text in texts(design))):
        return design.parameters
    stated = "20 degC" if design.temperature is None else design.temperature
    return {NAME: {"size": stated, "distribution": "uniform"}, **design.parameters}


def misplaced(design: Design, parameters: Parameters) -> Iterator[str]:
    """A warning for a parameter that looks like the design's temperature."""
    if NAME in design.parameters and parameters.units[NAME].dimension == TEMPERATURE:
        yield f"The parameter '{NAME}' makes no body grow. For that, move it above the file's first table."


class Growth:
    """The factors by which lengths have grown. `parts` gives each body's. Unless it is `warmed`, they are all 1."""

    def __init__(
        self, design: Design, parameters: Parameters, parts: Callable[[], Mapping[str, BodyParts]], *, warmed: bool
    ) -> None:
        self._design, self._parameters, self._parts = design, parameters, parts
        if NAME in design.parameters and parameters.units[NAME].zero:
            remedy = "Move it above the file's first table; or rename it, if it is only for formulas."
            raise InputError("as a parameter, this would make no body grow", remedy, key=f"parameters.{NAME}")
        self.rise = self._rise() if warmed and design.temperature is not None else ZERO
        """Above 20 °C, in kelvins."""

    def _rise(self) -> Expr:
        kelvins = self._parameters.fixed(NAME, TEMPERATURE, NAME)
        if not self._parameters.extremes(kelvins)[0] > 0:
            raise InputError("must be above absolute zero", 'Write it with its unit, like "0 degC".', key=NAME)
        if not kelvins.symbols and abs(kelvins.payload - REFERENCE) < 1e-9:
            return ZERO
        for machine in (each for each in machines() if each.has_scene and each.entry(self._design)):
            raise InputError(f"the method of [{machine.name}] holds at 20 °C only", "Leave it out.", key=NAME)
        return kelvins - REFERENCE

    def __bool__(self) -> bool:
        return self.rise is not ZERO

    def of_body(self, name: str) -> Expr:
        """By its own material, or else its first part's."""
        if not self:
            return ONE
        body, key = self._design.bodies[name], f"bodies.{name}"
        if body.material is not None:
            return self.of_entry(body.material, f"{key}.material")
        if body.parts and body.parts[0].material is not None:
            return self.of_entry(body.parts[0].material, f"{key}.part.material")
        return self.of_material(self._parts()[name].material, f"{key}.material")

    def of_entry(self, entry: str | materials.Material, key: str) -> Expr:
        if not self:
            return ONE
        material = read_material(entry, self._parameters, key)
        if isinstance(entry, str) or entry.expansion is None:
            return self.of_material(material, key)
        return 1 + self._parameters.fixed(entry.expansion, TEMPERATURE**-1, f"{key}.expansion") * self.rise

    def of_material(self, material: Material, key: str) -> Expr:
        if material.expansion is None and self:
            remedy = 'Give the material an `expansion`, such as "12 ppm/K".'
            raise InputError(f"'{material.name}' has no expansion, which `{NAME}` needs", remedy, key=key)
        return 1 + constant(material.expansion or 0.0) * self.rise
