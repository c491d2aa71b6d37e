"""The materials and densities that a STEP file states, read from its text because XCAF gives some as 0.

The CAx-IF practices have two forms: properties of the part itself, and a raw material that the part is made from.
"""

from __future__ import annotations

import math
from collections import defaultdict

from trunnion.geom.io.step_entities import Entities, Entity
from trunnion.geom.io.step_units import measure_value, unit_size
from trunnion.geom.solids.materials import StatedMaterial


def stated_materials(entities: Entities) -> dict[int, StatedMaterial]:
    """Give each PRODUCT entity's material, by number. A density is NaN if its unit is unknown or there are several."""
    names: dict[int | None, dict[str, None]] = defaultdict(dict)
    densities: dict[int | None, set[float]] = defaultdict(set)
    for link in entities.holding(rb"PROPERTY_DEFINITION_REPRESENTATION\s*\("):
        definition, representation = (entities[number] for number in [*link.links, 0, 0][:2])
        words = " ".join([*definition.strings, *representation.strings]).lower().replace("_", " ")
        if "density" not in words and "material name" not in words:
            continue
        product = _product(entities, definition)
        for item in map(entities.__getitem__, representation.links):
            if "density" in words and item.is_a("MEASURE_REPRESENTATION_ITEM") and item.links:
                densities[product].add(measure_value(item) * _density_unit(entities, entities[item.links[0]]))
            elif "material name" in words and item.is_a("DESCRIPTIVE_REPRESENTATION_ITEM"):
                names[product][next(filter(None, item.strings), "")] = None
    for designation in entities.holding(rb"MATERIAL_DESIGNATION\s*\("):
        names[_product(entities, designation)]["".join(designation.strings[:1])] = None
    for usage in entities.holding(rb"MAKE_FROM_USAGE_OPTION\s*\("):
        part, raw = (_product(entities, entities[number]) for number in [*usage.links, 0, 0][:2])
        if raw is not None and not densities[part]:
            densities[part] = densities[raw]
            names[part] = names[part] or names[raw] or dict.fromkeys(entities[raw].strings[:1])
    stated = {}
    for product in {*names, *densities}:
        name, values = " / ".join(filter(None, names[product])), densities[product]
        if product is not None and (name or values):
            stated[product] = StatedMaterial(name, math.nan if len(values) > 1 else min(values, default=None))
    return stated


def _product(entities: Entities, entity: Entity) -> int | None:
    """The number of the product to which a property, shape or definition belongs. One of a body or face has none."""
    for _ in range(5):
        if entity.is_a("PRODUCT"):
            return entity.number
        if not entity.links or entity.is_a("SHAPE_ASPECT", "NEXT_ASSEMBLY_USAGE_OCCURRENCE"):
            break
        entity = entities[entity.links[0]]
    return None


def _density_unit(entities: Entities, unit: Entity) -> float:
    """The unit in kg/m^3, taken as its mass over its length cubed, since Inventor and OCCT write wrong exponents."""
    factor = 1.0
    if unit.is_a("CONVERSION_BASED_UNIT") and unit.links:
        measure = entities[unit.links[0]]
        unit, factor = entities[[*measure.links, 0][0]], measure_value(measure)
    sizes = dict(unit_size(entities, entities[[*entities[element].links, 0][0]]) for element in unit.links)
    return factor * sizes["GRAM"] / 1e3 / sizes["METRE"] ** 3 if sizes.keys() == {"GRAM", "METRE"} else math.nan
