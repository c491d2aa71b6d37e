"""A solid as it may really be: with one hole, pin or flat face off its place, or grown by heat. Millimetres."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from functools import lru_cache
from typing import cast

import cadquery as cq
import numpy as np

from trunnion.geom.kernel.booleans import difference, union
from trunnion.geom.solids.holes import COAXIAL, Cylinder, cylinders, stretches
from trunnion.geom.solids.part import Component
from trunnion.geom.solids.plane import XYZ, as_xyz
from trunnion.geom.solids.validity import one_solid

_SAME_SIZE = 0.1
_cylinders = lru_cache(maxsize=64)(cylinders)


def cylinder_at(solid: cq.Solid, point: XYZ, axis: XYZ, is_hole: bool | None, size: float) -> Cylinder | None:
    """Its hole or pin of about this size on an axis. With no `is_hole`, its smallest hole there, or else its pin."""
    found = [
        each
        for each in _cylinders(solid)
        if each.distance(point) <= COAXIAL and np.linalg.norm(np.cross(each.direction, axis)) < 1e-4
        if is_hole is None or (each.is_hole == is_hole and abs(each.diameter - size) <= _SAME_SIZE * size)
    ]
    return min(found, key=lambda each: (not each.is_hole, abs(each.diameter - size)), default=None)


def with_cylinder(solid: cq.Solid, old: Cylinder, shift: XYZ, diameter: float) -> cq.Solid:
    """The solid with that hole or pin moved across its axis, and made to this diameter."""
    along = np.array(old.direction)
    across = shift - along * (along @ shift)

    def rod(size: float, by: np.ndarray, start: float, end: float) -> cq.Solid:
        return cq.Solid.makeCylinder(size / 2, end - start, as_xyz(old.foot + by + start * along), old.direction)

    rods = [(rod(old.diameter, 0 * across, *ends), rod(diameter, across, *ends)) for ends in stretches(solid, old)]
    gained, lost = ([s for each in rods for s in difference(each[n], [each[1 - n]]).Solids()] for n in (1, 0))
    return _changed(solid, *((lost, gained) if old.is_hole else (gained, lost)))


def with_face(solid: cq.Solid, point: XYZ, normal: XYZ, distance: float) -> cq.Solid:
    """The solid with its faces in the plane through this point moved along the plane's normal."""
    added, removed, way = list[cq.Shape](), list[cq.Shape](), cq.Vector(normal)
    for face in (face for face in solid.Faces() if face.geomType() == "PLANE"):
        facing = face.normalAt().dot(way)
        if abs(facing) > 1 - 1e-8 and abs((face.Center() - cq.Vector(point)).dot(way)) <= COAXIAL:
            (added if facing * distance > 0 else removed).append(cq.Solid.extrudeLinear(face, way * distance))
    return _changed(solid, added, removed)


def _changed(solid: cq.Solid, added: Sequence[cq.Shape], removed: Sequence[cq.Shape]) -> cq.Solid:
    found = difference(solid, removed) if removed else solid
    return one_solid(union(found, added) if added else found.clean()) if added or removed else solid


def anchor(solid: cq.Solid, points: Sequence[XYZ], *, in_plan: bool) -> XYZ | None:
    """Where a part is held by its body: at the one of these points that it surrounds, or else in its middle.

    None if it spans several. `in_plan` leaves the heights out, as in a planar linkage.
    """
    box, axes = solid.copy(mesh=False).BoundingBox(), 2 if in_plan else 3
    low, high = np.array([[box.xmin, box.ymin, box.zmin], [box.xmax, box.ymax, box.zmax]])
    nearest = [(np.clip(point, low, high), point) for point in points]
    held = {as_xyz(near) for near, point in nearest if np.abs(near - point)[:axes].max() <= COAXIAL}
    return None if len(held) > 1 else next(iter(held), as_xyz((low + high) / 2))


def grown(part: Component, factor: float, shift: XYZ) -> Component:
    """The part enlarged about its body's origin, and then shifted. Its mass stays as it is."""

    def solid(shape: cq.Solid) -> cq.Solid:
        return cast(cq.Solid, shape.scale(factor).translate(cq.Vector(shift)))

    def frame(place: cq.Location) -> cq.Location:
        return cq.Location(cq.Vector(place.toTuple()[0]) * (factor - 1) + cq.Vector(shift)) * place

    return replace(
        part,
        solid=solid(part.solid),
        material=replace(part.material, density=part.material.density / factor**3),
        frames={name: frame(place) for name, place in part.frames.items()},
        envelope=part.envelope and solid(part.envelope),
        cuts=None,
    )
