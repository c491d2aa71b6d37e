"""A design's bodies and joints as the layout of its solids takes them, in millimetres."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

from trunnion.analysis.algebra.expression import Expr
from trunnion.analysis.multibody.joints import Guide
from trunnion.design.parameters import Parameters
from trunnion.design.schema import Design
from trunnion.geom.layout.linkage import JointLayout, SpatialBody
from trunnion.geom.solids.plane import XYZ, as_xyz
from trunnion.model.parts import BodyParts
from trunnion.model.topology import Topology


def millimetres(metres: float) -> float:
    """A length in mm, rounded so that a size which was typed in mm comes back as typed."""
    return round(metres * 1e3, 10)


def _place(parameters: Parameters, point: Sequence[Expr]) -> XYZ:
    return as_xyz([millimetres(parameters.value(part)) for part in point])


def body_layouts(
    parameters: Parameters, topology: Topology, parts: Mapping[str, BodyParts], notes: list[str]
) -> list[SpatialBody]:
    """Each body with its parts. What a CAD file states of them is added to `notes`."""
    return [
        SpatialBody(
            name,
            {point: _place(parameters, topology.centre(body, point)) for point in body.points},
            list(parts[name].requests(notes)),
            planar=name in topology.planar,
            invented=parts[name].invented,
        )
        for name, body in topology.bodies.items()
    ]


def joint_layouts(design: Design, parameters: Parameters, topology: Topology) -> list[JointLayout]:
    """Each joint, with its sizes."""
    found = []
    for name, joint in topology.joints.items():
        size, entry = topology.joint_sizes[name], design.joints.get(name)
        layout = JointLayout(
            name=name,
            kind=joint.kind,
            origins={body.name: _place(parameters, joint.origin(body)) for body in joint.bodies},
            axes={body.name: as_xyz(list(map(parameters.value, joint.axis(body)))) for body in joint.bodies},
            diameter=size.diameter and millimetres(size.diameter),
            clearance=millimetres(size.clearance),
            length=None if joint.length is None else millimetres(parameters.value(joint.length)),
            keyed=bool(entry and entry.keyed),
            line=(joint.point, *joint.line) if isinstance(joint, Guide) and entry and entry.line else None,
            bush=entry.bush if entry else None,
            any_axis=joint.kind == "ball"
            and not (entry and (entry.axis or entry.max_angle))
            and not topology.drawing.axes(name),
        )
        found.append(layout)
    return found
