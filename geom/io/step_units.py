"""The units and measures of a STEP file's text."""

from __future__ import annotations

import math
import re

from trunnion.geom.io.step_entities import Entities, Entity

_DECADES = {None: 0, "MEGA": 6, "KILO": 3, "HECTO": 2, "DECA": 1, "DECI": -1, "CENTI": -2, "MILLI": -3, "MICRO": -6}
_NUMBER = re.compile(r"[(,]([-+]?\d+\.?\d*(?:E[-+]?\d+)?)[,)]")
_SI_UNIT = re.compile(r"SI_UNIT\((?:\*,)?(?:\$|\.(\w+)\.),\.(GRAM|METRE|RADIAN)\.")


def unit_size(entities: Entities, unit: Entity) -> tuple[str, float]:
    """Reduce a named unit to GRAM, METRE or RADIAN, and how many of them it is. That is NaN if it is unknown."""
    size = 1.0
    for _ in range(5):
        if found := _SI_UNIT.search(unit.bare):
            return found[2], size * 10.0 ** _DECADES.get(found[1], math.nan) or math.nan
        measure = next((each for each in map(entities.__getitem__, unit.links) if "WITH_UNIT(" in each.bare), None)
        if measure is None or not measure.links:
            break
        unit, size = entities[measure.links[0]], size * measure_value(measure)
    return "", math.nan


def measure_value(measure: Entity) -> float:
    """Its number, in its own unit, or NaN."""
    found = _NUMBER.search(measure.bare)
    return float(found[1]) if found else math.nan
