"""The holes and pins of a solid, from its cylindrical faces, be they exact or splines. Millimetres."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from functools import partial
from itertools import chain, product

import cadquery as cq
import numpy as np
from OCP.BRepAdaptor import BRepAdaptor_Surface
from OCP.TopAbs import TopAbs_REVERSED

from trunnion.geom.kernel.evaluation import frame_of
from trunnion.geom.solids.cylinder_fit import FittedCylinder, fitted, outlines, samples_of_cylinder
from trunnion.geom.solids.plane import XYZ, as_xyz

COAXIAL = 1e-3  # mm
_PARALLEL = 4e-5  # radians
_AZIMUTHS = np.radians(np.arange(0.37, 360))
# How far round its axis a surface must go. Fillets, the ends of slots and the ends of links fall short.
_LEAST_WRAP = {True: 200, False: 330}
_NEVER_FITTED = ("PLANE", "CYLINDER", "CONE", "SPHERE", "TORUS")
_GROWTH = 10
"""The factor by which the error of a fit may grow when another face of the same cylinder joins it."""


@dataclass(frozen=True)
class Cylinder:
    """A hole or a pin. It runs from `start` to `end` along `direction`, measured from `foot`."""

    is_hole: bool
    diameter: float
    foot: XYZ
    """The point of its axis that is nearest to the origin."""
    direction: XYZ
    start: float
    end: float

    @property
    def tilt(self) -> float:
        """The angle of its axis from z, in radians."""
        return math.atan2(math.hypot(*self.direction[:2]), abs(self.direction[2]))

    @property
    def along_z(self) -> bool:
        return self.tilt < _PARALLEL

    @property
    def middle(self) -> XYZ:
        return as_xyz(np.add(self.foot, np.multiply((self.start + self.end) / 2, self.direction)))

    @property
    def xy(self) -> tuple[float, float]:
        return round(self.middle[0], 7) + 0.0, round(self.middle[1], 7) + 0.0

    def distance(self, point: XYZ) -> float:
        """How far a point is from its axis."""
        return float(np.linalg.norm(np.cross(np.subtract(point, self.foot), self.direction)))

    def parallel(self, other: Cylinder) -> bool:
        return bool(np.linalg.norm(np.cross(self.direction, other.direction)) < 2 * _PARALLEL)

    def coaxial(self, other: Cylinder) -> bool:
        return self.parallel(other) and other.distance(self.middle) <= COAXIAL


@dataclass(frozen=True, eq=False)
class Patch:
    """One face or edge, as far as is needed to say where it is and whether it is a part of a hole or a pin."""

    kind: str
    """Such as "plane", "cylinder" or "circle edge"."""
    centre: XYZ
    points: np.ndarray
    """Points (n, 3) on it, if it is round enough to lie on a cylinder, and otherwise none."""
    exact: bool = True
    normal: XYZ | None = None
    """That of a flat face."""

    def is_square_to(self, cylinder: Cylinder) -> bool:
        return self.normal is not None and math.hypot(*np.cross(self.normal, cylinder.direction)) < 2 * _PARALLEL

    def lies_on(self, cylinder: Cylinder) -> bool:
        """Whether it is on that surface, with its middle between that one's start and end."""
        if not len(self.points):
            return False
        heights = (offsets := self.points - cylinder.foot) @ cylinder.direction
        if not cylinder.start - COAXIAL <= (heights.min() + heights.max()) / 2 <= cylinder.end + COAXIAL:
            return False
        radii = np.linalg.norm(offsets - np.outer(heights, cylinder.direction), axis=1)
        reach = 2 * COAXIAL if self.exact else 0.01 + 5e-4 * cylinder.diameter
        return bool(np.abs(radii - cylinder.diameter / 2).max() <= reach)


def patch_of(piece: cq.Shape) -> Patch:
    """Describe a face or an edge."""
    kind, centre, points = piece.geomType(), piece.Center().toTuple(), np.empty((0, 3))
    if isinstance(piece, cq.Edge):
        if kind != "LINE":
            points = np.array([point.toTuple() for point in piece.positions(np.linspace(0, 1, 8))])
        return Patch(f"{kind.lower()} edge", centre, points, kind == "CIRCLE")
    assert isinstance(piece, cq.Face)
    if kind == "PLANE":
        return Patch("plane", centre, points, normal=piece.normalAt().toTuple())
    if kind == "CYLINDER":
        surface = BRepAdaptor_Surface(piece.wrapped)
        turns = np.linspace(surface.FirstUParameter(), surface.LastUParameter(), 6)
        ends = surface.FirstVParameter(), surface.LastVParameter()
        points = np.array([surface.Value(turn, end).Coord() for turn in turns for end in ends])
    elif kind not in _NEVER_FITTED and samples_of_cylinder(piece) is not None:
        points = np.vstack(outlines(piece))
    return Patch(kind.lower(), centre, points, kind == "CYLINDER")


_Piece = tuple[Cylinder, float, Callable[[np.ndarray], np.ndarray]]
"""A patch of a cylinder, the tolerance on its sizes, and a test of which rays from its axis it covers."""


def cylinders(solid: cq.Solid) -> list[Cylinder]:
    """Find each hole and pin once, by merging coaxial faces and summing their wrap. They are in order of x and y."""
    found: list[Cylinder] = []
    wraps: list[np.ndarray] = []
    faces = [face for face in solid.Faces() if face.geomType() == "CYLINDER"]
    exact: list[_Piece] = [(face_cylinder(face), 0.0, partial(_wrap, face)) for face in faces]
    for one, tolerance, wrap in chain(exact, _fitted(solid)):
        index = next((index for index, other in enumerate(found) if _same(one, other, tolerance)), len(found))
        if index == len(found):
            found.append(one)
            wraps.append(np.zeros(len(_AZIMUTHS), bool))
        known = found[index]
        found[index] = replace(known, start=min(known.start, one.start), end=max(known.end, one.end))
        wraps[index] |= wrap(_rays(known.direction))
    whole = [one for one, wrap in zip(found, wraps, strict=True) if wrap.sum() >= _LEAST_WRAP[one.is_hole]]
    return sorted(whole, key=lambda one: (round(one.xy[0], 3), round(one.xy[1], 3), one.diameter))


def face_cylinder(face: cq.Face) -> Cylinder:
    """The cylinder of one exactly cylindrical face, however little of the way round it goes."""
    surface = BRepAdaptor_Surface(face.wrapped)
    origin, _, _, axis = frame_of(shape := surface.Cylinder())
    ends = origin + np.outer([surface.FirstVParameter(), surface.LastVParameter()], axis)
    is_hole = shape.Direct() == (face.wrapped.Orientation() == TopAbs_REVERSED)
    return _cylinder(origin, axis, shape.Radius(), ends, is_hole=is_hole)


def stretches(solid: cq.Solid, whole: Cylinder) -> list[tuple[float, float]]:
    """The start and end of each separate length of a hole or pin. One of spline faces is taken to be all one."""
    faces = (face_cylinder(face) for face in solid.Faces() if face.geomType() == "CYLINDER")
    found: list[tuple[float, float]] = []
    for start, end in sorted((one.start, one.end) for one in faces if _same(one, whole, 0.0)):
        if found and start <= found[-1][1] + COAXIAL:
            start, end = found[-1][0], max(end, found.pop()[1])
        found.append((start, end))
    return found or [(whole.start, whole.end)]


def _fitted(solid: cq.Solid) -> Iterator[_Piece]:
    """The faces of one cylinder are fitted together, since a part of an approximate circle has another centre."""
    groups: list[tuple[FittedCylinder, np.ndarray, list[np.ndarray]]] = []
    for face in solid.Faces():
        if face.geomType() in _NEVER_FITTED or (samples := samples_of_cylinder(face)) is None:
            continue
        fit, edges = fitted(samples), outlines(face)
        assert fit is not None
        for index, (other, known, its_edges) in enumerate(groups):
            near = abs(fit.radius - other.radius) < 0.02 * fit.radius and abs(fit.axis @ other.axis) > 0.999
            joint = fitted(both := np.hstack([known, samples])) if near and fit.is_hole == other.is_hole else None
            if joint and joint.is_round and joint.error <= _GROWTH * max(fit.error, other.error, 1e-7):
                groups[index] = joint, both, its_edges + edges
                break
        else:
            groups.append((fit, samples, edges))
    for fit, _, edges in groups:
        one = _cylinder(fit.centre, fit.axis, fit.radius, np.vstack(edges), is_hole=fit.is_hole)
        yield one, 2 * fit.error, partial(_outline_wrap, [edge - fit.centre for edge in edges], np.array(one.direction))


def radial_clearance(first: Iterable[Cylinder], second: Iterable[Cylinder]) -> float | None:
    """The least radial gap between a pin of one side and a coaxial hole of the other, or None with no such pair."""
    gaps = [
        (one.diameter - other.diameter) / (2 if one.is_hole else -2)
        for one, other in product(first, second)
        if one.is_hole != other.is_hole and min(one.end, other.end) - max(one.start, other.start) > COAXIAL
    ]
    return min(gaps, default=None)


def _cylinder(origin: np.ndarray, axis: np.ndarray, radius: float, points: np.ndarray, *, is_hole: bool) -> Cylinder:
    """The cylinder about this axis that spans `points` (n, 3). It is directed up z, or else up y or x."""
    direction = axis * np.sign(next(part for part in axis[::-1] if abs(part) > 0.1))
    foot, heights = origin - origin @ direction * direction, (points @ direction).tolist()
    return Cylinder(is_hole, round(2 * radius, 6), as_xyz(foot), as_xyz(direction), min(heights), max(heights))


def _same(one: Cylinder, other: Cylinder, tolerance: float) -> bool:
    return (
        one.is_hole == other.is_hole
        and abs(one.diameter - other.diameter) < 1e-5 + tolerance
        and math.dist(one.direction, other.direction) < _PARALLEL
        and math.dist(one.foot, other.foot) < COAXIAL + tolerance
    )


def _rays(direction: XYZ) -> np.ndarray:
    """Unit vectors perpendicular to `direction`, one at each azimuth."""
    first = np.cross(direction, np.eye(3)[np.argmin(np.abs(direction))])
    first /= np.linalg.norm(first)
    return np.asarray(np.outer(np.cos(_AZIMUTHS), first) + np.outer(np.sin(_AZIMUTHS), np.cross(direction, first)))


def _wrap(face: cq.Face, rays: np.ndarray) -> np.ndarray:
    """Which of the rays from its axis the face covers."""
    surface = BRepAdaptor_Surface(face.wrapped)
    _, x, y, _ = frame_of(surface.Cylinder())
    low, high = surface.FirstUParameter(), surface.LastUParameter()
    return np.asarray((np.arctan2(rays @ y, rays @ x) - low) % math.tau <= high - low)


def _outline_wrap(edges: list[np.ndarray], axis: np.ndarray, rays: np.ndarray) -> np.ndarray:
    """Which of the rays a fitted face covers: those that one of its edges, measured from the axis, crosses."""
    covered, aside = np.zeros(len(rays), bool), np.cross(axis, rays)
    for edge in edges:
        left, ahead = edge @ aside.T > 0, edge @ rays.T > 0
        covered |= ((left[1:] != left[:-1]) & ahead[1:]).any(axis=0)
    return covered
