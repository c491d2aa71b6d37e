"""Mass properties of a solid or a closed mesh, with a measured error.

A solid is weighed twice. trimesh integrates nested meshes, extrapolated to zero spacing by Romberg's method, and OCCT
integrates the exact surfaces. The first gives the result; how far it moved at the last refinement, or how far it lies
from the second, gives the error.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from functools import lru_cache
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from trunnion.analysis.errors import InputError
from trunnion.analysis.mass import MassProperties
from trunnion.geom.meshing import matrix_of, open_edges, welded

if TYPE_CHECKING:
    import cadquery as cq
    import trimesh

ACCURACY = 1e-5
"""The relative error to which solids are refined."""

MOST_TRIANGLES = 2_000_000
"""Refinement stops short of this, whatever the error."""

_ROUNDING = 1e-12
"""Added to every error, since two sums can agree more closely than either is right."""

Moments = NDArray[np.float64]
"""The 4x4 integral of [x y z 1]^T [x y z 1] over the volume, in mm: linear, so it can be extrapolated."""


@dataclass(frozen=True)
class Weighing:
    """What a shape weighs, in the frame in which it was given."""

    volume_mm3: float
    properties: MassProperties
    """SI."""
    relative_error: float
    """An upper estimate for the volume, the moment about any axis, and the centre against the radius of gyration."""
    faceted: bool = False
    """True for a mesh. The error is then that of weighing the facets, not of the facets against the real part."""

    @property
    def accurate(self) -> bool:
        """Whether the error is within `ACCURACY`. A caller must report it when it is not."""
        return self.relative_error <= ACCURACY


@dataclass(frozen=True)
class _Estimate:
    origin: NDArray[np.float64]
    moments: Moments
    error: float


def weigh(shape: cq.Shape | trimesh.Trimesh, density: float) -> Weighing:
    """Weigh one solid or closed mesh (mm) of uniform `density` (kg/m^3). Placed instances of a solid share the work."""
    import trimesh

    if not 0 < density < math.inf:
        raise InputError(f"a density must be positive and finite, got {density:g} kg/m^3", "Steel is 7850 kg/m^3.")
    if isinstance(shape, trimesh.Trimesh):
        estimate, placement = _of_mesh(shape), np.eye(4)
    else:
        from OCP.TopLoc import TopLoc_Location

        from trunnion.geom.solids import one_solid

        solid = one_solid(shape)
        estimate = _of_solid(type(solid)(solid.wrapped.Located(TopLoc_Location())), solid.wrapped.Orientation().value)
        placement = matrix_of(solid.wrapped.Location())
    volume, centre, inertia = _about_centre(estimate.moments)
    placement[:3, 3] *= 1e-3
    properties = MassProperties(density * volume * 1e-9, (estimate.origin + centre) * 1e-3, density * inertia * 1e-15)
    return Weighing(volume, properties.moved(placement), estimate.error, isinstance(shape, trimesh.Trimesh))


def _of_mesh(mesh: trimesh.Trimesh) -> _Estimate:
    if not len(mesh.faces) or not np.isfinite(mesh.vertices).all():
        raise InputError("the mesh is empty, or has a vertex that is not finite", "Give a closed surface.")
    if open_edges(np.asarray(mesh.faces)) and open_edges(welded(mesh.vertices, mesh.faces)[1]):
        raise InputError("the mesh is open or unevenly wound, so it has no volume", "Give a closed surface.")
    origin = mesh.bounds.mean(axis=0)
    corners = mesh.triangles - origin
    moments = _by_trimesh(corners)
    if not _is_physical(moments):
        raise InputError("the mesh is inside out or encloses no volume", "Wind its triangles outwards.")
    # trimesh treats the three axes differently, so turning the mesh measures its rounding error.
    turned = _by_trimesh(np.roll(corners, 1, axis=2))[np.ix_([1, 2, 0, 3], [1, 2, 0, 3])]
    return _Estimate(origin, moments, min(_difference(moments, turned) + _ROUNDING, 1.0))


@lru_cache(maxsize=256)
def _of_solid(solid: cq.Solid, _orientation: int) -> _Estimate:
    """CadQuery compares shapes by identity and ignores which way out they are, hence the second key."""
    from trunnion.geom.solids import as_solid

    box = as_solid(solid).BoundingBox()
    origin = np.array(box.center.toTuple())
    centred = solid.translate((-box.center).toTuple())
    references: list[Moments] = []
    untried = _by_occt(centred)
    best = None
    # Splitting never cures a flaw in the first mesh, so a failure gets a second start.
    for sag, angle in ((2e-3, 0.5), (1e-4, 0.2)):
        moments, change = _refined(centred, max(sag * box.DiagonalLength, 1e-7), angle)
        if not _is_physical(moments):
            continue
        # OCCT's schemes each fail on some shapes. Agreement of any one with the meshes is not chance.
        while min((_difference(moments, other) for other in references), default=math.inf) > ACCURACY:
            if (reference := next(untried, None)) is None:
                break
            references.append(reference)
        error = max(change, min((_difference(moments, other) for other in references), default=1.0))
        if best is None or error < best.error:
            best = _Estimate(origin, moments, min(error + _ROUNDING, 1.0))
        if best.error <= ACCURACY:
            break
    if best is None:
        raise InputError("the solid encloses no volume that can be measured", "Repair it in the CAD model.")
    return best


def _refined(solid: cq.Solid, deflection: float, angle: float) -> tuple[Moments, float]:
    """Romberg's extrapolation over nested meshes, and how far the last mesh moved it."""
    from trunnion.geom.refining import nested_meshes

    row: list[Moments] = []
    change = math.inf
    for level, corners in enumerate(nested_meshes(solid, deflection, angle)):
        previous, row = row, [_by_trimesh(corners)]
        for order, coarser in enumerate(previous, start=1):
            row.append(row[-1] + (row[-1] - coarser) / (4**order - 1))
        if previous:
            change = _difference(row[-1], previous[-1])
        if (level >= 2 and change <= ACCURACY) or level == 6 or 4 * len(corners) > MOST_TRIANGLES:
            break
    return row[-1], change


def _by_trimesh(corners: NDArray[np.float64]) -> Moments:
    from trimesh.triangles import mass_properties

    # trimesh takes a volume under 1e-12 for zero, so it is given the shape at unit size. It reads it by columns.
    size = float(np.abs(corners).max()) or 1.0
    with np.errstate(all="ignore"):
        found = mass_properties(np.divide(corners, size, order="F"))
    return _moments(found.volume * size**3, np.asarray(found.center_mass) * size, np.asarray(found.inertia) * size**5)


def _by_occt(solid: cq.Solid) -> Iterator[Moments]:
    """OCCT's adaptive integration of the solid in four forms, cheapest first.

    As it is, an extruded spline can be tens of per cent out. As NURBS that is right, but an ellipse's inertia is 7e-5
    out until the faces are cut smaller. All three follow the traces of the edges on the faces, which in an imported
    solid may need fitting again.
    """
    from OCP.BRepGProp import BRepGProp
    from OCP.GProp import GProp_GProps
    from OCP.Standard import Standard_ConstructionError, Standard_DomainError, Standard_Failure

    from trunnion.geom.retracing import retraced

    for form in (lambda: solid, solid.toNURBS, lambda: _diced(solid.toNURBS()), lambda: retraced(solid)):
        found = GProp_GProps()
        with suppress(Standard_Failure, Standard_ConstructionError, Standard_DomainError):
            BRepGProp.VolumeProperties_s(form().wrapped, found, 1e-9, False, False)
            matrix = found.MatrixOfInertia()
            inertia = np.array([[matrix.Value(row, column) for column in (1, 2, 3)] for row in (1, 2, 3)])
            yield _moments(found.Mass(), np.array(found.CentreOfMass().Coord()), inertia)


def _diced(shape: cq.Shape) -> cq.Shape:
    from OCP.ShapeUpgrade import ShapeUpgrade_ShapeDivideArea

    divider = ShapeUpgrade_ShapeDivideArea(shape.copy().wrapped)
    divider.SetSplittingByNumber(True)
    divider.SetNumbersUVSplits(4, 4)
    divider.Perform()
    return shape.cast(divider.Result())


def _moments(volume: float, centre: NDArray[np.float64], inertia: NDArray[np.float64]) -> Moments:
    point = np.append(centre, 1.0)
    moments = volume * np.outer(point, point)
    moments[:3, :3] += np.trace(inertia) / 2 * np.eye(3) - inertia
    return moments


def _about_centre(moments: Moments) -> tuple[float, NDArray[np.float64], NDArray[np.float64]]:
    volume = float(moments[3, 3])
    centre = moments[:3, 3] / volume
    spread = moments[:3, :3] - volume * np.outer(centre, centre)
    return volume, centre, np.trace(spread) * np.eye(3) - spread


def _is_physical(moments: Moments) -> bool:
    if not np.isfinite(moments).all() or moments[3, 3] <= 0:
        return False
    return bool(np.linalg.eigvalsh(_about_centre(moments)[2])[0] > 0)


def _difference(first: Moments, second: Moments) -> float:
    """The greatest relative difference in volume, in centre, and in the moment about any axis, however small it is."""
    if not (_is_physical(first) and _is_physical(second)):
        return math.inf
    (volume, centre, inertia), (other_volume, other_centre, other_inertia) = _about_centre(first), _about_centre(second)
    principal, axes = np.linalg.eigh(inertia)
    scaled = axes / np.sqrt(principal)
    return max(
        abs(other_volume / volume - 1),
        float(np.linalg.norm(other_centre - centre)) / math.sqrt(principal.sum() / 2 / volume),
        float(np.linalg.norm(scaled.T @ (other_inertia - inertia) @ scaled, 2)),
    )
