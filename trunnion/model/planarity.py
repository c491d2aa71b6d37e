"""Which bodies keep to the xy plane, and whether anything in the design takes or asks for more than that plane."""

from __future__ import annotations

import re
from collections.abc import Callable, Sequence

import numpy as np

from trunnion.analysis.algebra.expression import ZERO, Expr
from trunnion.analysis.algebra.program import Array
from trunnion.analysis.multibody.bodies import GROUND, RigidBody
from trunnion.analysis.multibody.joints import Guide, Joint
from trunnion.analysis.multibody.vectors import Vector
from trunnion.analysis.notation.units import ACCELERATION, ANGLE, LENGTH
from trunnion.design.gears import Gears
from trunnion.design.parameters import Parameters
from trunnion.design.references import texts
from trunnion.design.schema import Design
from trunnion.model.joints import is_planar

_ASKEW, _OFF_PLANE = 1e-6, 1e-6  # rad and m
_OUT_OF_PLANE = re.compile(r"\b(z|tilt|spin_[xy]|travel|gap)\s*\(")
_MOMENT = re.compile(r"\b(moment(?:_[xy])?)\s*\(")


def _linkages(bodies: Sequence[RigidBody], joints: Sequence[Joint]) -> dict[str, set[str]]:
    """For each moving body, those that are joined to it other than through the ground."""
    groups = {body.name: {body.name} for body in bodies if not body.fixed}
    for joint in joints:
        joined = set[str]().union(*(groups[body.name] for body in joint.bodies if not body.fixed))
        groups |= dict.fromkeys(joined, joined)
    return groups


def planar_bodies(bodies: Sequence[RigidBody], joints: Sequence[Joint], *, grounded: bool) -> set[str]:
    """The ground, and each linkage that has only planar joints and points; if `grounded`, only one that is held."""
    groups = _linkages(bodies, joints)
    spatial = {body.name for joint in joints if not is_planar(joint) for body in joint.bodies}
    spatial |= {body.name for body in bodies if _leaves_plane(body)}
    held = {body.name for joint in joints if any(each.fixed for each in joint.bodies) for body in joint.bodies}
    return {GROUND, *(name for name, on in groups.items() if not on & spatial and (on & held or not grounded))}


def skew_linkages(
    bodies: Sequence[RigidBody], joints: Sequence[Joint], value: Callable[[Expr], float]
) -> dict[str, Vector]:
    """The bodies of each linkage that is planar in whichever plane, with that plane's normal in the world's axes.

    It has several bodies and a pin in the ground, and its joints are pins and guides that lie in one plane with all its
    points. A single body on a hinge is no linkage.
    """

    def numbers(formulas: Vector) -> Array:
        return np.array([value(part) for part in formulas])

    def is_flat(body: RigidBody, own: Sequence[Joint]) -> bool:
        if not (pins := [numbers(joint.frame(body)[2]) for joint in own if joint.kind != "slider"]):
            return False
        points = [*(joint.origin(body) for joint in own), *(body.local(p) for p in body.points if not body.fixed)]
        lines = [numbers(joint.axis(body)) @ pins[0] for joint in own if isinstance(joint, Guide)]
        askew = max(np.abs(np.cross(pins, pins[0])).max(), np.abs(lines).max(initial=0))
        return bool(askew < _ASKEW and np.ptp([numbers(point) @ pins[0] for point in points]) < _OFF_PLANE)

    found: dict[str, Vector] = {}
    for names in {frozenset(group) for group in _linkages(bodies, joints).values() if len(group) > 1}:
        own = [joint for joint in joints if any(body.name in names for body in joint.bodies)]
        held = [joint.axis(body) for joint in own for body in joint.bodies if body.fixed and joint.kind == "pin"]
        sides = ((body, [joint for joint in own if body in joint.bodies]) for body in bodies)
        planar = all(joint.kind in ("pin", "slider", "slot") for joint in own)
        if held and planar and all(is_flat(body, on) for body, on in sides if on):
            found |= dict.fromkeys(names, held[0])
    return found


def is_plane_problem(
    design: Design, parameters: Parameters, bodies: Sequence[RigidBody], joints: Sequence[Joint], planar: set[str]
) -> bool:
    """Whether the `planar` bodies can do without the coordinates and reactions out of their plane.

    Nothing may load them out of it, or ask for such a load. A body with one point, as a rotor is, has no arm to. Nor
    has a geared shaft beside a planar linkage, if its own bearings on the ground take all its moments.
    """
    geared = {name for mesh in design.gears.values() for name in mesh.between} if planar - {GROUND} else set()
    apart = planar | {body.name for body in bodies if body.name in geared and _is_shaft(body, joints)}
    stated = [(design.gravity, ACCELERATION, "gravity")]
    stated += [(body.centre, LENGTH, f"bodies.{name}.centre") for name, body in design.bodies.items() if body.centre]
    asked = {name for text in texts(design) for name in _MOMENT.findall(text)} - design.curves.keys()
    return not (
        any(parameters.vector(*each)[2] is not ZERO for each in stated)
        or any(_leaves_plane(body) or (body.name not in apart and len(body.points) > 1) for body in bodies)
        or any(isinstance(body.inertia, tuple) for body in design.bodies.values())
        or any(
            load.z or load.axis not in (None, "z") or load.frame not in (None, *planar)
            for load in design.loads.values()
        )
        or any(joint.end_float or (joint.kind == "pin" and joint.length) for joint in design.joints.values())
        or any(_acts_out_of_plane(name, mesh, parameters, planar) for name, mesh in design.gears.items())
        or (design.simulation and design.simulation.start_spin)
        or asked
    )


def looks_out_of_plane(design: Design) -> bool:
    """Whether any result could show that a planar mechanism has left its plane."""
    return design.interference is not None or any(map(_OUT_OF_PLANE.search, texts(design)))


def _is_shaft(body: RigidBody, joints: Sequence[Joint]) -> bool:
    own = [joint for joint in joints if body in joint.bodies]
    return len(own) > 1 and all(j.kind == "pin" and {b.name for b in j.bodies} == {GROUND, body.name} for j in own)


def _acts_out_of_plane(name: str, mesh: Gears, parameters: Parameters, planar: set[str]) -> bool:
    helical = parameters.fixed(mesh.helix_angle, ANGLE, f"gears.{name}.helix_angle") is not ZERO
    return helical or mesh.kind == "bevel" or len({body in planar for body in mesh.between if body != GROUND}) > 1


def _leaves_plane(body: RigidBody) -> bool:
    return any(body.local(point)[2] is not ZERO for point in body.points)
