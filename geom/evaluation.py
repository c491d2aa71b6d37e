"""Many points of an OCCT curve or surface at once. Lengths are in millimetres.

Lines, circles, cylinders, cones, spheres and tori are computed as arrays, in OCCT's own parametrisation. Any other
form is asked of OCCT a point at a time, which is far slower.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray
from OCP.GeomAbs import GeomAbs_Circle, GeomAbs_Cone, GeomAbs_Cylinder, GeomAbs_Line, GeomAbs_Sphere, GeomAbs_Torus

Array = NDArray[np.float64]
Evaluator = Callable[[Array], Array]


def curve_evaluator(curve: Any) -> Evaluator:
    """From parameters (n,) to the points (n, 3) of a `BRepAdaptor_Curve`."""
    form = curve.GetType() if curve.Is3DCurve() else None
    if form == GeomAbs_Line:
        line = curve.Line()
        start, along = np.array(line.Location().Coord()), np.array(line.Direction().Coord())
        return lambda t: start + t[:, None] * along
    if form == GeomAbs_Circle:
        circle = curve.Circle()
        radius, about = circle.Radius(), _about(circle)
        return lambda t: about(t, radius, 0.0)
    return lambda t: np.array([curve.Value(each).Coord() for each in t.tolist()]).reshape(-1, 3)


def surface_evaluator(surface: Any) -> Evaluator:
    """From parameters (n, 2) to the points (n, 3) of a `BRepAdaptor_Surface`."""
    form = surface.GetType()
    if form == GeomAbs_Cylinder:
        cylinder = surface.Cylinder()
        about, radius = _about(cylinder), cylinder.Radius()
        return lambda uv: about(uv[:, 0], radius, uv[:, 1])
    if form == GeomAbs_Cone:
        cone = surface.Cone()
        about, radius, slant = _about(cone), cone.RefRadius(), cone.SemiAngle()
        return lambda uv: about(uv[:, 0], radius + uv[:, 1] * np.sin(slant), uv[:, 1] * np.cos(slant))
    if form == GeomAbs_Sphere:
        sphere = surface.Sphere()
        about, radius = _about(sphere), sphere.Radius()
        return lambda uv: about(uv[:, 0], radius * np.cos(uv[:, 1]), radius * np.sin(uv[:, 1]))
    if form == GeomAbs_Torus:
        torus = surface.Torus()
        about, radius, minor = _about(torus), torus.MajorRadius(), torus.MinorRadius()
        return lambda uv: about(uv[:, 0], radius + minor * np.cos(uv[:, 1]), minor * np.sin(uv[:, 1]))
    return lambda uv: np.array([surface.Value(u, v).Coord() for u, v in uv.tolist()]).reshape(-1, 3)


def frame_of(form: Any) -> Array:
    """The origin and the x, y and z directions of one of OCCT's circles or elementary surfaces."""
    frame = form.Position()
    return np.array([v.Coord() for v in (frame.Location(), frame.XDirection(), frame.YDirection(), frame.Direction())])


def _about(form: Any) -> Callable[[Array, Array | float, Array | float], Array]:
    """From an angle, a radius and a height in the form's frame, which may be left-handed, to points in space."""
    frame = frame_of(form)
    origin, axes = frame[0], frame[1:]

    def points(angle: Array, radius: Array | float, height: Array | float) -> Array:
        local = np.empty((len(angle), 3))
        local[:, 0], local[:, 1], local[:, 2] = radius * np.cos(angle), radius * np.sin(angle), height
        return local @ axes + origin

    return points
