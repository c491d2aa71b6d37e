"""Points and axes taken from the holes of `[cad]`. Millimetres."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from trunnion.analysis.errors import InputError, listed, located
from trunnion.geom.io.cad_assembly import CadAssembly
from trunnion.geom.solids.holes import COAXIAL, Cylinder, stretches
from trunnion.geom.solids.plane import XYZ, as_xyz, written


@dataclass(frozen=True)
class Wanted:
    """A point that a design takes from holes."""

    point: str
    components: tuple[str, ...]
    diameter: float | None
    near: tuple[float, ...] | None

    def admits(self, one: Cylinder) -> bool:
        return self.diameter is None or abs(one.diameter - self.diameter) < 5e-4


class Found(NamedTuple):
    point: tuple[float, ...]
    axis: XYZ


def lie_along_z(assembly: CadAssembly, wanted: Mapping[str, Wanted]) -> bool:
    """Whether each of these points, by its key, could be on an axis along z."""
    for key, one in wanted.items():
        with located(key=key):
            if not _common(_sets(assembly, one, flat=True)):
                return False
    return True


def find_points(assembly: CadAssembly, wanted: Mapping[str, Wanted], *, flat: bool) -> dict[str, Found]:
    """Each point, by its key. If `flat`, only axes along z count, and a point is where one meets the xy plane.

    Otherwise it is the middle of the shortest hole that any body names for it, so that the bodies stay as drawn.
    """
    holes = {}
    for key, one in wanted.items():
        with located(key=key):
            holes[key] = _hole(assembly, one, flat=flat)
    if flat:
        return {key: Found(hole.xy, (0.0, 0.0, 1.0)) for key, hole in holes.items()}
    found, every = {}, list(holes.values())
    for key, hole in holes.items():
        same = [
            each for other, each in holes.items() if wanted[other].point == wanted[key].point and each.coaxial(hole)
        ]
        middle = min(same, key=_brevity).middle
        # The engine needs axes that are drawn parallel, or in line, to be exactly so.
        axis = np.round(next(each.direction for each in every if each.parallel(hole)), 9)
        axis /= np.linalg.norm(axis)
        through = np.round(next(each.middle for each in every if each.coaxial(hole)), 7)
        point = through + round(float((middle - through) @ axis), 7) * axis
        found[key] = Found(as_xyz(point + 0.0), as_xyz(axis + 0.0))
    return found


def _brevity(one: Cylinder) -> tuple[bool, float]:
    return not one.is_hole, round(one.end - one.start, 6)


def _sets(assembly: CadAssembly, wanted: Wanted, *, flat: bool) -> list[list[Cylinder]]:
    """The holes and pins of each named component. One that is named alone counts its pins only if no hole will do."""
    sets = []
    for name in wanted.components:
        found = [one for solid in assembly.select(name) for one in assembly.cylinders(solid) if one.along_z or not flat]
        holes = [one for one in found if one.is_hole and len(wanted.components) == 1]
        sized = [one for one in found if wanted.admits(one)]
        sets.append(found if not holes or (sized and not any(one.is_hole for one in sized)) else holes)
    return sets


def _common(sets: Sequence[Sequence[Cylinder]]) -> list[list[Cylinder]]:
    """The holes and pins on each axis that every set has."""
    axes: list[list[Cylinder]] = []
    for one in sets[0]:
        on_it = [[other for other in found if other.coaxial(one)] for found in sets]
        if all(on_it) and not any(axis[0].coaxial(one) for axis in axes):
            axes.append([other for found in on_it for other in found])
    return axes


def _hole(assembly: CadAssembly, wanted: Wanted, *, flat: bool) -> Cylinder:
    """The hole that gives a point: on the one axis on which each named component has a hole or a pin."""
    axes, names = _common(_sets(assembly, wanted, flat=flat)), listed(wanted.components)
    if not axes:
        remedy = f"Check {'cad.z, and ' * flat}the axes that `trunnion holes FILE` lists."
        raise InputError(f"there is no hole or pin {'along z ' * flat}on one axis in {names}", remedy)
    if (size := wanted.diameter) is not None:
        sizes = ", ".join(f"{each:g}" for each in sorted({one.diameter for axis in axes for one in axis}))
        axes = [sized for axis in axes if (sized := [one for one in axis if wanted.admits(one)])]
        if not axes:
            raise InputError(f"no hole of {names} is {size:g} mm in diameter", f"Use one of: {sizes}.")
    holes = [axis[0] if flat else min(axis, key=_brevity) for axis in axes]
    if (near := wanted.near) is not None:
        if len(near) == 3:
            holes = [_nearest_stretch(assembly, wanted, hole) for hole in holes]
        apart = [math.dist(near, hole.middle[: len(near)]) for hole in holes]
        reach = 2 * min(apart)  # a close second would make the choice luck
        holes = [hole for hole, distance in zip(holes, apart, strict=True) if distance <= reach]
    if len(holes) > 1:
        shown = ", ".join(written(hole.xy if flat else hole.middle, 3) for hole in holes[:8])
        remedy = "Name a second component on the axis, or give `diameter`, or `near` close to one of them."
        raise InputError(f"{len(holes)} axes of {names} would do: {shown}{', ...' * (len(holes) > 8)}", remedy)
    return holes[0]


def _nearest_stretch(assembly: CadAssembly, wanted: Wanted, hole: Cylinder) -> Cylinder:
    """Of the holes on one axis, as in two lugs or two bearings, the one that is nearest to where it is wanted."""
    solids = [solid for name in wanted.components for solid in assembly.select(name)]
    found = [
        replace(one, start=start, end=end)
        for solid in solids
        for one in assembly.cylinders(solid)
        if one.coaxial(hole)
        and one.is_hole == hole.is_hole
        and (wanted.diameter is None or one.diameter == hole.diameter)
        for start, end in stretches(assembly.solids[solid], one)
    ]
    return min(found, key=lambda one: math.dist(wanted.near or (), one.middle))


def on_axis(found: Iterable[Cylinder], point: XYZ, axis: XYZ) -> list[Cylinder]:
    """Those that lie on a joint's axis."""
    line = Cylinder(True, 0.0, point, axis, 0.0, 0.0)
    return [one for one in found if one.parallel(line) and line.distance(one.middle) <= COAXIAL]
