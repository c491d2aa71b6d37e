"""The `[spherical_gear]` table as sizes, and its solids as a scene."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cache

import numpy as np

from trunnion.analysis.errors import InputError, located
from trunnion.analysis.spherical.blanks import Blanks, blanks_for
from trunnion.analysis.spherical.gear import Array, GearPair
from trunnion.analysis.spherical.search import require_tilt
from trunnion.analysis.units import ANGLE, DENSITY, LENGTH
from trunnion.cache import cached
from trunnion.design.spherical_gear import SphericalGear
from trunnion.geom.interference.verdict import Verdict
from trunnion.geom.kernel import require_kernel
from trunnion.geom.materials import Material, material
from trunnion.geom.part import Component
from trunnion.model.parameters import Parameters
from trunnion.scene import Scene

_BLANK = ("cap_angle", "back", "bore", "bore_depth")
_ANGLES = ("cone_angle", "twist_error", "max_tilt", "cap_angle")

# The scene's motion: out to the full tilt through the worst pose, once round, and back.
_TIMES, _TILTS, _TURNS = (0.0, 1.0, 3.0, 4.0), (0, 1, 1, 0), (0, 0, 1, 1)


@dataclass(frozen=True)
class Gears:
    pair: GearPair
    blanks: Blanks
    max_tilt: float
    material: Material


def read_gears(entry: SphericalGear, parameters: Parameters) -> Gears:
    sizes = {
        key: parameters.number(source, ANGLE if key in _ANGLES else LENGTH, f"spherical_gear.{key}")
        for key, source in entry
        if key not in ("layout", "material") and source is not None
    }
    max_tilt = sizes.pop("max_tilt")
    given = {key: sizes.pop(key) for key in _BLANK if key in sizes}
    try:
        require_tilt(max_tilt)
        pair = GearPair(layout=entry.layout, **sizes)
        blanks = blanks_for(pair, **given)
    except InputError as error:
        error.key = f"spherical_gear.{error.key}"
        raise
    with located(key="spherical_gear.material"):
        if entry.material is None or isinstance(entry.material, str):
            return Gears(pair, blanks, max_tilt, material("steel" if entry.material is None else entry.material))
        density = parameters.number(entry.material.density, DENSITY, "spherical_gear.material.density")
        return Gears(pair, blanks, max_tilt, Material(entry.material.name, density))


def gear_scene(gears: Gears) -> Scene:
    """Each gear is a body of its own name. The pair's verdict covers the whole workspace, not the path alone."""
    require_kernel()
    from trunnion.analysis.spherical.clearance import survey
    from trunnion.geom.spherical_gear import build_cone_gear, build_socket_gear, placements
    from trunnion.geom.spherical_overlap import gear_verdict

    pair = gears.pair
    with located(key="spherical_gear"):
        builders = {"cone_gear": build_cone_gear, "socket_gear": build_socket_gear}
        parts = {name: cached(build, pair, gears.blanks) for name, build in builders.items()}
    cone_gear, socket_gear = (
        Component(name=name, body=name, solid=part.solid, material=gears.material, frames=part.frames)
        for name, part in parts.items()
    )

    def pose(time: float) -> Mapping[str, Array]:
        tilt = gears.max_tilt * float(np.interp(time, _TIMES, _TILTS))
        start = survey(pair, gears.max_tilt).azimuth if tilt else 0.0
        azimuth = start + math.tau * float(np.interp(time, _TIMES, _TURNS))
        return dict(zip(parts, placements(pair, tilt, azimuth), strict=True))

    @cache
    def verdict() -> Verdict:
        found = survey(pair, gears.max_tilt)
        time = _TIMES[1] * found.tilt / (gears.max_tilt or 1.0)
        return cached(gear_verdict, pair, found, cone_gear, socket_gear, time)

    return Scene(
        components=[cone_gear, socket_gear],
        pose=pose,
        duration=_TIMES[-1],
        known_pairs={frozenset(parts): verdict},
        clock="tour of the workspace",
    )
