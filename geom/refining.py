"""Nested meshes of a solid, whose errors shrink regularly enough to extrapolate. Lengths are in millimetres.

Meshing afresh at a finer deflection gives an unrelated mesh, and an error that falls erratically. Here one mesh is
split again and again, with every new vertex put on the true face or edge. The error of any integral is then a series
in the square of the spacing.
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any, NamedTuple

import cadquery as cq
import numpy as np
from numpy.typing import NDArray
from OCP.BRep import BRep_Tool
from OCP.BRepAdaptor import BRepAdaptor_Curve, BRepAdaptor_Curve2d, BRepAdaptor_Surface
from OCP.GeomAbs import GeomAbs_Line, GeomAbs_Plane
from OCP.TopAbs import TopAbs_EDGE, TopAbs_FORWARD, TopAbs_REVERSED
from OCP.TopExp import TopExp_Explorer
from OCP.TopLoc import TopLoc_Location
from OCP.TopoDS import TopoDS

from trunnion.geom.evaluation import Array, curve_evaluator, surface_evaluator
from trunnion.geom.meshing import face_triangles, meshed_copy


def nested_meshes(solid: cq.Shape, deflection: float, angle: float) -> Iterator[Array]:
    """Without end, closed surfaces of shape (n, 3, 3), each with half the spacing of the last where it is curved."""
    patches = [
        _flat(face) if BRepAdaptor_Surface(face.wrapped, False).GetType() == GeomAbs_Plane else _curved(face)
        for face in meshed_copy(solid, deflection, angle).Faces()
    ]
    for meshes in zip(*patches, strict=True):
        yield np.concatenate(meshes)


class _Border(NamedTuple):
    """An edge of a meshed face, with its vertices in the mesh and their parameters on its curve."""

    edge: Any
    nodes: NDArray[np.int64]
    stations: Array


def _borders(face: Any) -> Iterator[_Border]:
    location = TopLoc_Location()
    mesh = BRep_Tool.Triangulation_s(face, location)
    edges = TopExp_Explorer(face, TopAbs_EDGE)
    while edges.More():
        edge = TopoDS.Edge(edges.Current())
        edges.Next()
        if (polygon := BRep_Tool.PolygonOnTriangulation_s(edge, mesh, location)) is not None:
            numbers = range(1, polygon.NbNodes() + 1)
            nodes, stations = list(map(polygon.Node, numbers)), list(map(polygon.Parameter, numbers))
            yield _Border(edge, np.array(nodes) - 1, np.array(stations))


def _flat(face: cq.Face) -> Iterator[Array]:
    """Only the rim of a flat face needs refining: each chord of a curved edge gains a sliver, or loses one."""
    points, faces = face_triangles(face)
    corners, rims = points[faces], []
    for edge, nodes, stations in _borders(face.wrapped):
        curve, way = BRepAdaptor_Curve(edge), edge.Orientation()
        if curve.GetType() != GeomAbs_Line and way in (TopAbs_FORWARD, TopAbs_REVERSED):
            step = 1 if way == TopAbs_FORWARD else -1
            rims.append((curve_evaluator(curve), stations[::step], points[nodes[::step]]))
    while True:
        yield corners
        slivers = []
        for index, (curve, stations, chain) in enumerate(rims):
            halves = (stations[:-1] + stations[1:]) / 2
            middles = curve(halves)
            slivers.append(np.stack([chain[:-1], middles, chain[1:]], axis=1))
            rims[index] = curve, _interleaved(stations, halves), _interleaved(chain, middles)
        corners = np.concatenate([corners, *slivers])


def _curved(face: cq.Face) -> Iterator[Array]:
    """Each triangle is split into four, at the middles of its sides in the face's own coordinates."""
    points, faces = face_triangles(face)
    forward = TopoDS.Face(face.wrapped.Oriented(TopAbs_FORWARD))
    mesh = BRep_Tool.Triangulation_s(forward, TopLoc_Location())
    uv = np.array([mesh.UVNode(i).Coord() for i in range(1, mesh.NbNodes() + 1)])
    surface = surface_evaluator(BRepAdaptor_Surface(forward, False))
    rims = [_Rim(border, forward) for border in _borders(forward)]
    while True:
        yield points[faces]
        count = len(points)
        sides, middle = np.unique(_side_keys(faces, faces[:, [1, 2, 0]], count), return_inverse=True)
        low, high = np.divmod(sides, count)
        new_uv = (uv[low] + uv[high]) / 2
        new_points = surface(new_uv)
        for rim in rims:
            rim.split(sides, count, new_points, new_uv)
        corners = np.hstack([faces, middle.reshape(-1, 3) + count])
        faces = corners[:, [0, 3, 5, 3, 1, 4, 5, 4, 2, 3, 4, 5]].reshape(-1, 3)
        points, uv = np.vstack([points, new_points]), np.vstack([uv, new_uv])


class _Rim:
    """The vertices along one edge of a curved face. One that the mesh has no side for is numbered -1."""

    def __init__(self, border: _Border, face: Any) -> None:
        self._nodes, self._stations = border.nodes, border.stations
        self._curve = curve_evaluator(BRepAdaptor_Curve(border.edge))
        trace = BRepAdaptor_Curve2d(border.edge, face)
        self._trace = None if trace.GetType() == GeomAbs_Line else trace

    def split(self, sides: NDArray[np.int64], count: int, points: Array, uv: Array) -> None:
        """Move onto the edge those of the sides' middles, `points` and `uv`, that belong there."""
        wanted = _side_keys(self._nodes[:-1], self._nodes[1:], count)
        side = np.minimum(np.searchsorted(sides, wanted), len(sides) - 1)
        found = sides[side] == wanted
        halves = (self._stations[:-1] + self._stations[1:]) / 2
        self._nodes = _interleaved(self._nodes, np.where(found, side + count, -1))
        self._stations = _interleaved(self._stations, halves)
        points[side[found]] = self._curve(halves[found])
        if self._trace is not None:
            # Only the bulge is taken from the trace, so it does not matter on which side of a seam that lies.
            trace = np.array([self._trace.Value(t).Coord() for t in self._stations.tolist()])
            uv[side[found]] += (trace[1::2] - (trace[:-1:2] + trace[2::2]) / 2)[found]


def _side_keys(start: NDArray[np.int64], end: NDArray[np.int64], count: int) -> NDArray[np.int64]:
    return np.minimum(start, end) * count + np.maximum(start, end)


def _interleaved(ends: NDArray[Any], middles: NDArray[Any]) -> NDArray[Any]:
    both = np.empty((len(ends) + len(middles), *ends.shape[1:]), dtype=ends.dtype)
    both[::2], both[1::2] = ends, middles
    return both
