"""Directions as a design writes them: `"x"`, `"-y"`, or three formulas of any length."""

from __future__ import annotations

from trunnion.analysis.errors import InputError, located
from trunnion.analysis.multibody.vectors import Vector, norm, unit, vector
from trunnion.analysis.notation.units import LENGTH, PLAIN
from trunnion.design.entry import Direction
from trunnion.design.parameters import Parameters, read_term
from trunnion.geom.solids.plane import AXES


def direction(parameters: Parameters, given: Direction, key: str) -> Vector:
    """The unit vector. Its three formulas are plain numbers, or lengths."""
    if isinstance(given, str):
        return vector(AXES[given])
    with located(key=key):
        lengths = any(read_term(parameters.scope, part).dimension.matches(LENGTH) for part in given)
    found = parameters.vector(given, LENGTH if lengths else PLAIN, key)
    if not parameters.value(norm(found)):
        raise InputError("this has no length, and so no direction", 'Write it like "x", or [1, 1, 0].', key=key)
    return unit(found)
