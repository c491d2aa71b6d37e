"""The parts of one machine: with their features where its sizes put them, and at its temperature. Millimetres."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import permutations

import numpy as np

from trunnion.analysis.errors import located
from trunnion.analysis.multibody.bodies import RigidBody
from trunnion.analysis.multibody.joints import Joint
from trunnion.analysis.multibody.vectors import Vector
from trunnion.cache import cached
from trunnion.design.parameters import Parameters
from trunnion.geom.solids.part import Component
from trunnion.geom.solids.plane import XYZ, as_xyz
from trunnion.model.layout import millimetres
from trunnion.model.topology import Topology

_NONE = 1e-5
"""The kernel cannot cut a sliver as thin as this."""
_LEAST_CUT = 1e-3


def _numbers(parameters: Parameters, vector: Vector) -> XYZ:
    return as_xyz([millimetres(parameters.value(each)) for each in vector])


def _at_pin(
    part: Component, point: str, every: Sequence[Component], parameters: Parameters, topology: Topology
) -> Component:
    """The part with its hole or its journal at a pin moved to where that pin is. The rest of it stays."""
    from trunnion.geom.solids.deviating import cylinder_at, with_cylinder  # which need the CAD kernel

    joint, shift = topology.plain.pins[point], _numbers(parameters, topology.features.shift(part.body, point))
    if np.linalg.norm(shift) <= _NONE:
        return part
    lines = {body.name: _axis_in(parameters, joint, body) for body in joint.bodies}
    others = (each for each in every if each.body in lines and each.body != part.body)
    bores = [cylinder_at(each.envelope or each.solid, *lines[each.body], None, 0.0) for each in others]
    journals = [
        *(bore.diameter for bore in bores if bore and bore.is_hole),
        1e3 * (topology.joint_sizes[point].diameter or 0),
    ]
    plain, line, own = part.envelope or part.solid, lines[part.body], topology.features.callouts.get((part.body, point))
    nearest = cylinder_at(plain, *line, None, 0.0)
    if nearest and part.is_fitting:
        return replace(part, solid=part.solid.translate(shift))
    hole = nearest if nearest and nearest.is_hole and not (own and own.entry.shaft) else None
    if not (old := next(filter(None, (cylinder_at(plain, *line, False, size) for size in journals)), hole)):
        return part
    solid, envelope = (
        each and cached(with_cylinder, each, old, shift, old.diameter) for each in (part.solid, part.envelope)
    )
    return replace(part, solid=solid or part.solid, envelope=envelope, cuts=None)


def _axis_in(parameters: Parameters, joint: Joint, body: RigidBody) -> tuple[XYZ, XYZ]:
    return _numbers(parameters, joint.origin(body)), as_xyz(list(map(parameters.value, joint.axis(body))))


def machined(
    part: Component, every: Sequence[Component], parameters: Parameters, topology: Topology, *, drawn: bool
) -> Component:
    """The part with its body's features on it. One that is built, and not `drawn`, has followed all but its pins."""
    from trunnion.geom.solids.deviating import cylinder_at, with_cylinder, with_face  # which need the CAD kernel

    features = topology.features
    points = [point for body, point in features.callouts if body == part.body]
    for point in (point for point in points if topology.is_offset(part.body, point)):
        with located(key=features.callouts[part.body, point].key):
            part = _at_pin(part, point, every, parameters, topology)
    body, solid = part.body, part.solid
    for point, own in ((each, features.callouts[body, each]) for each in points if not topology.is_offset(body, each)):
        made, true = features.made[body, point], _numbers(parameters, topology.plain.bodies[body].local(point))
        axis, shift = as_xyz(list(map(parameters.value, made.axis))), _numbers(parameters, made.shift)
        size = own.size if point not in topology.joints else None  # a joint's is in its clearance
        resized = size and abs(1e3 * (parameters.value(size) - parameters.middle(size))) > _NONE
        diameter = millimetres(parameters.value(size)) if size and resized else None
        with located(key=own.key):
            if made.kind == "face" and abs(height := float(np.dot(shift, axis))) > _NONE:
                solid = cached(with_face, solid, true, axis, height)
            elif made.kind == "axis" and (diameter or (drawn and np.linalg.norm(shift) > _NONE)):
                hollow = own.entry.hole is not None if own.size else None
                sought = hollow, millimetres(parameters.value(own.drawn_size))
                if drawn and (old := cylinder_at(solid, true, axis, *sought)):
                    solid = cached(with_cylinder, solid, old, shift, diameter or old.diameter)
                elif diameter and (old := cylinder_at(solid, as_xyz(np.add(true, shift)), axis, *sought)):
                    solid = cached(with_cylinder, solid, old, (0.0, 0.0, 0.0), diameter)
    return part if solid is part.solid else replace(part, solid=solid)


def growths(parts: Sequence[Component], parameters: Parameters, topology: Topology) -> Mapping[str, tuple[float, XYZ]]:
    """By part: the factor by which it grows about its body's origin, and its shift after that.

    A part of another material than its body's grows by its own, about the place where the body holds it. A pin that is
    made to suit its holes grows by no more than they do, since the joint's own check judges that fit. Its head stays
    on the parts under it.
    """
    from trunnion.geom.solids.deviating import anchor  # which needs the CAD kernel

    growth, value, found = topology.growth, parameters.value, dict[str, tuple[float, XYZ]]()
    for part in sorted(parts, key=lambda part: part.is_fitting):
        body, whole, held = topology.drawn.bodies[part.body], value(growth.of_body(part.body)), None
        own = value(growth.of_material(part.material, f"part {part.name}"))
        hosts = [found[name] for name in part.runs_in if name in found] if part.is_fitting else []
        own, planar = min([own, *(factor for factor, _ in hosts)]), part.body in topology.drawn.planar
        if hosts or abs(own - whole) > 1e-12:
            points = [_numbers(parameters, body.local(point)) for point in body.points]
            held = anchor(part.solid, points, in_plan=planar)
        factor, shift = (own, np.multiply(held, whole - own)) if held else (whole, np.zeros(3))
        if held and hosts and (seat := part.frames.get("under_head")):
            plane = seat.wrapped.Transformation()
            place, way = (np.array([plane.Value(row, column) for row in (1, 2, 3)]) for column in (4, 3))
            middle = np.multiply(held, (1, 1, not planar))
            lifted = max(each * (place - middle) @ way + planar * moved[2] * way[2] for each, moved in hosts)
            shift += way * (lifted + (whole * middle - factor * place - shift) @ way)
        found[part.name] = factor, as_xyz(shift)
    return found


def kept_ideal(
    parts: Sequence[Component], factors: Mapping[str, float], topology: Topology, parameters: Parameters
) -> list[Component]:
    """The parts before they grow. Where a joint has no clearance, its bores are opened so as not to grip."""
    from trunnion.geom.solids.deviating import cylinder_at, with_cylinder  # which need the CAD kernel

    found = {part.name: part for part in parts}
    for joint in (each for each in topology.drawn.pins.values() if not each.loose):
        lines = {body.name: _axis_in(parameters, joint, body) for body in joint.bodies}
        for host, shaft in permutations((part for part in parts if part.body in lines), 2):
            if host.body == shaft.body or (ratio := factors[shaft.name] / factors[host.name]) <= 1 + 1e-12:
                continue
            bore = cylinder_at(host.envelope or found[host.name].solid, *lines[host.body], None, 0.0)
            pin = (
                bore
                and bore.is_hole
                and cylinder_at(shaft.envelope or shaft.solid, *lines[shaft.body], False, bore.diameter)
            )
            if bore and pin and 0 <= bore.diameter - pin.diameter + _NONE < 2 * _NONE:
                wider = max(ratio * pin.diameter, pin.diameter + _LEAST_CUT)
                solid = cached(with_cylinder, found[host.name].solid, bore, (0.0, 0.0, 0.0), wider)
                found[host.name] = replace(host, solid=solid)
    return list(found.values())
