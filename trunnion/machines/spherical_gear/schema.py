"""The `[spherical_gear]` table."""

from __future__ import annotations

from typing import Literal

from trunnion.design.entry import Entry, Quantity
from trunnion.design.materials import AnyMaterial


class SphericalGear(Entry):
    """A cone-tooth spherical gear pair of ratio 1. The sizes of the blanks follow from the teeth where absent."""

    radius: Quantity
    module: Quantity
    cone_angle: Quantity
    thinning: Quantity
    tooth_height: Quantity
    rim_relief: Quantity
    backlash: Quantity
    floor_gap: Quantity
    max_tilt: Quantity
    """The tilt of each gear. The joint bends twice as far."""
    layout: Literal["lattice", "even"] = "lattice"
    centre_error: Quantity = 0
    twist_error: Quantity = 0
    tip_error: Quantity = 0
    cap_angle: Quantity | None = None
    back: Quantity | None = None
    bore: Quantity | None = None
    bore_depth: Quantity | None = None
    material: AnyMaterial | None = None
