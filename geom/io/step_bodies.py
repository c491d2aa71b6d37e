"""The bodies among the shapes of one STEP product: its solids, its closed surfaces and its facets. Millimetres."""

from __future__ import annotations

from collections import defaultdict
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any

import cadquery as cq
import numpy as np
from OCP.BRep import BRep_Builder, BRep_Tool
from OCP.BRepBuilderAPI import BRepBuilderAPI_Sewing
from OCP.ShapeFix import ShapeFix_Shape
from OCP.TopAbs import TopAbs_FACE
from OCP.TopLoc import TopLoc_Location
from OCP.TopoDS import TopoDS, TopoDS_Solid

from trunnion.analysis.errors import InputError
from trunnion.geom.io.pmi_faces import Marked, Marks, moved
from trunnion.geom.io.step_turned_faces import FaceEntities, as_written
from trunnion.geom.kernel.topology import explored, unplaced
from trunnion.geom.mesh.meshing import Vertices, face_triangles
from trunnion.geom.solids.validity import NOT_VALID, is_inside_out, is_valid, members

if TYPE_CHECKING:
    import trimesh

_SEAM = 1e-5
"""The widest gap that is sewn, as a share of the surfaces' size."""


@dataclass(frozen=True)
class StepBody:
    """One body of a product. `shape` is None if it cannot be used, and `reason` then says why."""

    shape: cq.Solid | trimesh.Trimesh | None
    reason: str = ""
    mending_error: float = 0.0
    marked: Marked = ()


@dataclass
class Product:
    """What one product holds, in its own frame."""

    bodies: list[StepBody] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    """The beginnings of sentences, each to be followed by the products of which it is true."""
    sewn: int = 0
    """How many of the bodies were closed surfaces."""
    sheets: bool = False
    """Whether it has open surfaces of the kind that mark datums, sections and threads."""
    open_surfaces: bool = False
    """Whether it has others, which may be what is left of a solid."""


def product_of(
    shapes: list[cq.Shape], known: dict[cq.Solid, StepBody], entities: FaceEntities, marks: Marks
) -> Product:
    """Sort a product's shapes into bodies. `known` gathers the solids, unplaced, so that each is checked once."""
    found, surfaces, faceted = Product(), [], []
    for shape in shapes:
        face = next(explored(shape.wrapped, TopAbs_FACE), None)
        if face is not None and not BRep_Tool.IsGeometric_s(TopoDS.Face(face)):
            faceted.append(shape)
        elif isinstance(shape, cq.Solid):
            if (solid := unplaced(shape)) not in known:
                try:
                    known[solid] = replace(_healed(as_written(solid, entities), found.notes), marked=marks.on(solid))
                except InputError as error:
                    known[solid] = StepBody(None, error.cause)
            body = known[solid]
            if isinstance(body.shape, cq.Solid):
                body = StepBody(body.shape.moved(shape.location()), marked=moved(body.marked, shape.wrapped.Location()))
            found.bodies.append(body)
        elif face is not None:
            try:
                surfaces.append(as_written(shape, entities))
            except InputError as error:
                found.bodies.append(StepBody(None, error.cause))
    if surfaces:
        _add_surfaces(found, surfaces, marks)
    if faceted:
        _add_facets(found, faceted, [shape for shape in shapes if shape not in faceted and shape.Faces()])
    return found


def _healed(solid: cq.Solid, notes: list[str]) -> StepBody:
    """Check a solid, heal it with OCCT's `ShapeFix` if that keeps its faces and area, and turn it right side out."""
    if _has_reversed_lobe(solid):
        return StepBody(None, "its faces cross each other, so a part of it is inside out")
    if not is_valid(solid):
        healer = ShapeFix_Shape(solid.copy().wrapped)
        healer.Perform()
        healed = list(members(cq.Shape.cast(healer.Shape())))
        if not (len(healed) == 1 and isinstance(healed[0], cq.Solid) and _is_cure(solid, healed[0])):
            return StepBody(None, NOT_VALID)
        solid = healed[0]
        notes.append("Faults in how the faces meet have been mended, in")
    return StepBody(cq.Solid(solid.wrapped.Reversed()) if is_inside_out(solid) else solid)


def _has_reversed_lobe(solid: cq.Solid) -> bool:
    """OCCT's reader mends a self-crossing face by cutting it into faces that look opposite ways on one surface."""
    ways: dict[Any, dict[Any, list[Any]]] = defaultdict(lambda: defaultdict(list))
    for face in map(TopoDS.Face, explored(solid.wrapped, TopAbs_FACE)):
        ways[BRep_Tool.Surface_s(face, TopLoc_Location())][face.Orientation()].append(cq.Face(face))
    for lobes in (list(map(cq.Compound.makeCompound, way.values())) for way in ways.values() if len(way) > 1):
        touching = set(lobes[0].Vertices()) & set(lobes[1].Vertices())
        if touching and min(lobe.Area() for lobe in lobes) > 1e-4 * solid.Area():
            return True
    return False


def _is_cure(solid: cq.Solid, healed: cq.Solid) -> bool:
    """OCCT also makes a solid valid by dropping or splitting what is wrong with it, and so changing its volume."""
    alike = len(solid.Faces()) == len(healed.Faces()) and abs(healed.Area() - solid.Area()) <= 1e-5 * abs(solid.Area())
    return alike and is_valid(healed)


def _add_surfaces(found: Product, surfaces: list[cq.Shape], marks: Marks) -> None:
    """Sew the loose surfaces, and take each closed shell as a solid."""
    closed = [shape for shape in surfaces if _is_closed(shape)]
    if loose := [shape for shape in surfaces if shape not in closed]:
        together = cq.Compound.makeCompound(loose)
        sewing = BRepBuilderAPI_Sewing(max(_SEAM * together.BoundingBox().DiagonalLength, 1e-6))
        sewing.Add(together.wrapped)
        sewing.Perform()
        for piece in members(cq.Shape.cast(sewing.SewedShape())) if not sewing.SewedShape().IsNull() else loose:
            if _is_closed(piece):
                closed.append(piece)
            elif len(piece.Faces()) <= 2 or _is_flat(piece):
                found.sheets = True
            else:
                found.open_surfaces = True
    if closed:
        solids = _filled(closed)
        found.bodies += [replace(_healed(solid, found.notes), marked=marks.on(solid)) for solid in solids]
        found.sewn = len(solids)
        found.notes.append("Closed surfaces are taken as the solids that they enclose, in")


def _is_closed(shape: cq.Shape) -> bool:
    return shape.ShapeType() == "Shell" and bool(BRep_Tool.IsClosed_s(shape.wrapped))


def _is_flat(shape: cq.Shape) -> bool:
    if any(face.geomType() != "PLANE" for face in shape.Faces()):
        return False
    points = np.array([vertex.toTuple() for vertex in shape.Vertices()])
    spreads = np.linalg.svd(points - points.mean(axis=0), compute_uv=False)
    return bool(spreads[-1] <= 1e-9 * spreads[0])


def _filled(shells: list[cq.Shape]) -> list[cq.Solid]:
    """Make a solid of each closed shell. One that faces inwards, within another, is a cavity of the smallest such."""
    solids = sorted((_solid_of([shell.wrapped]) for shell in shells), key=lambda solid: -abs(solid.Volume()))
    groups: list[tuple[cq.Solid, list[Any]]] = []
    for solid in solids:
        inwards, shell = is_inside_out(solid), solid.Shells()[0]
        points = [vertex.toTuple() for vertex in shell.Vertices()[:20]] if inwards else []
        hosts = [held for outer, held in groups if points and all(map(outer.isInside, points))]
        if hosts:
            hosts[-1].append(shell.wrapped)
        else:
            outwards = shell.wrapped.Reversed() if inwards else shell.wrapped
            groups.append((_solid_of([outwards]), [outwards]))
    return [_solid_of(held) for _, held in groups]


def _solid_of(shells: list[Any]) -> cq.Solid:
    solid, builder = TopoDS_Solid(), BRep_Builder()
    builder.MakeSolid(solid)
    for shell in shells:
        builder.Add(solid, shell)
    return cq.Solid(solid)


def _add_facets(found: Product, faceted: list[cq.Shape], exact: list[cq.Shape]) -> None:
    """Take the tessellated shapes as an STL file's are taken, unless they are copies of the exact shapes."""
    from trunnion.geom.io.shells import bodies_of

    boxes = [_box(shape) for shape in [*exact, *([cq.Compound.makeCompound(exact)] if exact else [])]]
    faces = [_box(face) for shape in exact for face in shape.Faces()] if len(faceted) > len(exact) else []
    solids: list[Vertices] = []
    loose: list[Vertices] = []
    for shape in faceted:
        try:
            corners = np.concatenate([points[triangles] for points, triangles in map(face_triangles, shape.Faces())])
        except InputError:
            found.bodies.append(StepBody(None, "some of its facets cannot be read"))
            continue
        if _fills_one(corners, boxes + faces):
            found.notes.append("A faceted copy of an exact solid is left out, in")
        else:
            (solids if isinstance(shape, cq.Solid) else loose).append(corners)
    for corners in solids + ([np.concatenate(loose)] if loose else []):
        try:
            closed = bodies_of(corners)
        except InputError as error:
            found.bodies.append(StepBody(None, error.cause))
            continue
        found.bodies += [StepBody(mesh, mending_error=error) for mesh, error in closed.bodies]
        found.notes += [f"{note.rstrip('.')}, in" for note in closed.notes]


def _box(shape: cq.Shape) -> Vertices:
    box = shape.BoundingBox()
    return np.array([[box.xmin, box.ymin, box.zmin], [box.xmax, box.ymax, box.zmax]])


def _fills_one(corners: Vertices, boxes: list[Vertices]) -> bool:
    """Whether the facets have one of these bounding boxes, but for what coarse facets fall short by."""
    own = np.array([corners.min(axis=(0, 1)), corners.max(axis=(0, 1))])
    return any(
        (np.abs(own - box) <= 0.05 * np.ptp(box, axis=0) + 1e-3 * np.ptp(box, axis=0).max()).all() for box in boxes
    )
