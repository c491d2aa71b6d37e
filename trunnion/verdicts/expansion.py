"""The materials that a file leaves open, where its temperature makes them matter."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

from trunnion.design.entry import as_data
from trunnion.model.model import Model
from trunnion.verdicts.trials import Assumption


def expansions(model: Model) -> Iterator[Assumption]:
    if model.topology.growth:
        yield from unstated_materials(model)
        yield from _of_joints(model)


def unstated_materials(model: Model) -> Iterator[Assumption]:
    for name, body in model.design.bodies.items():
        unstated = body.material is None and (not body.parts or body.parts[0].material is None)
        if unstated and (not body.parts or model.parts[name].default_material):
            key = f"bodies.{name}.material"
            yield Assumption(f"'{name}' is taken to be steel", f"Give `{key}`.", [{key: "aluminium"}])


def _of_joints(model: Model) -> Iterator[Assumption]:
    """A loose joint's hole and pin may be in any of its bodies' parts. A pin that is added to built parts is steel."""
    topology, design = model.topology, model.design
    loose = [joint for joint in topology.joints.values() if joint.loose]

    def materials(name: str) -> list[Any]:
        body = design.bodies[name]
        return [part.material or body.material or "steel" for part in body.parts] or [body.material or "steel"]

    def growth(entry: Any) -> float:
        return model.parameters.middle(topology.growth.of_entry(entry, ""))

    for joint in loose:
        if (entry := design.joints.get(joint.name)) and (entry.materials or entry.kind in ("planar", "screw")):
            continue
        sides = topology.size_reader.sides(joint)
        holes, pins = map(materials, sides)
        if joint.kind == "pin" and all(model.parts[name].kinds for name in sides):
            holes, pins = [*holes, *pins], [*pins, "steel"]
        pins = [stated] if (stated := topology.size_reader.pin_part(joint)) else pins
        outer, inner = map(model.parameters.middle, topology.size_reader.grown(joint))
        ends = [(first(holes, key=growth), second(pins, key=growth)) for first, second in ((min, max), (max, min))]
        key = f"joints.{joint.name}.materials"
        others = [{key: as_data(end)} for end in ends if abs(growth(end[0]) - growth(end[1]) - outer + inner) > 1e-9]
        if others:
            cause = f"the hole of '{joint.name}' is taken to grow as '{sides[0]}' does, and its pin as '{sides[1]}'"
            yield Assumption(cause, f"Give `{key}`: that of the hole, and that of the pin.", others)
