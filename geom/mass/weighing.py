"""Mass properties of a solid or a closed mesh, with a measured error."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from trunnion.analysis.errors import InputError
from trunnion.analysis.multibody.inertia import MassProperties, combined
from trunnion.geom.mesh.meshing import matrix_of, open_edges, welded
from trunnion.geom.mesh.moments import Estimate, about_centre, is_physical, of_closed_mesh, relative_size
from trunnion.geom.solids.materials import require_positive
from trunnion.geom.solids.part import Pattern

if TYPE_CHECKING:
    import cadquery as cq
    import trimesh

ERROR_LIMIT = 1e-3
"""The greatest relative error with which a weighing is still accurate. Solids are refined to far less."""

_ROUNDING = 1e-12
"""Added to every error, since two sums can agree more closely than either is right."""


@dataclass(frozen=True)
class Weighing:
    """What a shape weighs, in the frame in which it was given."""

    volume_mm3: float
    properties: MassProperties
    """Its mass, centre and inertia, in SI units."""
    relative_error: float
    """An upper estimate for the volume, the moment about any axis, and the centre against the radius of gyration."""
    faceted: bool = False
    """True for a mesh. The error is then that of weighing the facets, not of the facets against the real part."""

    @property
    def accurate(self) -> bool:
        """Whether the error is within `ERROR_LIMIT`. A caller must report it when it is not."""
        return self.relative_error <= ERROR_LIMIT

    def moved(self, placement: NDArray[np.float64]) -> Weighing:
        """The weighing after a rigid 4x4 placement, whose translation is in millimetres."""
        placement = np.array(placement, dtype=float)
        placement[:3, 3] *= 1e-3
        return replace(self, properties=self.properties.moved(placement))

    def grown(self, factor: float, shift: Sequence[float] = (0, 0, 0)) -> Weighing:
        """The same mass, enlarged about the origin and then shifted by so many millimetres."""
        own = self.properties
        properties = MassProperties(own.mass, factor * own.centre + np.multiply(shift, 1e-3), factor**2 * own.inertia)
        return replace(self, volume_mm3=factor**3 * self.volume_mm3, properties=properties)

    def times(self, factor: float) -> Weighing:
        """The weighing at `factor` times the density."""
        own = self.properties
        return replace(self, properties=MassProperties(factor * own.mass, own.centre, factor * own.inertia))


def weigh(shape: cq.Shape | trimesh.Trimesh, density: float) -> Weighing:
    """Weigh one solid or closed mesh (mm) of uniform `density` (kg/m^3). Placed instances of a solid share the work."""
    import trimesh

    require_positive("a density", density, "kg/m^3", "7850 kg/m^3")
    if isinstance(shape, trimesh.Trimesh):
        return weighing_of(_of_mesh(shape), density, faceted=True)
    from trunnion.geom.kernel.topology import unplaced
    from trunnion.geom.solids.validity import one_solid

    solid = one_solid(shape)
    estimate = _of_solid(unplaced(solid), solid.wrapped.Orientation().value)
    return weighing_of(estimate, density).moved(matrix_of(solid.wrapped.Location()))


def weigh_with_cuts(envelope: cq.Solid, cuts: Pattern, density: float) -> Weighing:
    """Weigh a solid less the copies of one cut, such as the spaces between a gear's teeth."""
    one = weigh(cuts.solid, density)
    return together([weigh(envelope, density)], [one.moved(placement) for placement in cuts.placements])


def weighing_of(estimate: Estimate, density: float, *, faceted: bool = False) -> Weighing:
    volume, centre, inertia = about_centre(estimate.moments)
    properties = MassProperties(density * volume * 1e-9, (estimate.origin + centre) * 1e-3, density * inertia * 1e-15)
    return Weighing(volume, properties, min(estimate.error + _ROUNDING, 1.0), faceted)


def together(weighings: Sequence[Weighing], less: Sequence[Weighing] = ()) -> Weighing:
    """Combine shapes in one frame by the parallel axis theorem, without the pieces in `less` that count twice."""
    whole, twice = (combined(each.properties for each in group) for group in (weighings, less))
    if less:
        mass = whole.mass - twice.mass
        centre = whole.centre + (whole.centre - twice.centre) * twice.mass / mass
        whole = MassProperties(mass, centre, whole.inertia_about(centre) - twice.inertia_about(centre))
    return Weighing(
        math.fsum(each.volume_mm3 for each in weighings) - math.fsum(each.volume_mm3 for each in less),
        whole,
        max(each.relative_error for each in weighings)
        + math.fsum(each.relative_error * each.properties.mass for each in less) / whole.mass,
        all(each.faceted for each in weighings),
    )


def _of_mesh(mesh: trimesh.Trimesh) -> Estimate:
    if not len(mesh.faces) or not np.isfinite(mesh.vertices).all():
        raise InputError("the mesh is empty, or has a vertex that is not finite", "Give a closed surface.")
    if open_edges(np.asarray(mesh.faces)) and open_edges(welded(mesh.vertices, mesh.faces)[1]):
        raise InputError("the mesh is open or unevenly wound, so it has no volume", "Give a closed surface.")
    origin = mesh.bounds.mean(axis=0)
    corners = mesh.triangles - origin
    moments = of_closed_mesh(corners)
    if not is_physical(moments):
        raise InputError("the mesh is inside out or encloses no volume", "Wind its triangles outwards.")
    # trimesh treats the three axes differently, so turning the mesh measures its rounding error.
    turned = of_closed_mesh(np.roll(corners, 1, axis=2))[np.ix_([1, 2, 0, 3], [1, 2, 0, 3])]
    return Estimate(origin, moments, relative_size(turned - moments, moments))


@lru_cache(maxsize=256)
def _of_solid(solid: cq.Solid, _orientation: int) -> Estimate:
    """Integrate a solid once. CadQuery compares shapes without their orientation, hence the second key."""
    from trunnion.geom.mass.solid_moments import solid_moments
    from trunnion.geom.solids.validity import require_valid

    return solid_moments(require_valid(solid))
