"""Where along its axis each gear lies, once the `z` of the parts is counted."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

from trunnion.analysis.algebra.expression import Expr, constant
from trunnion.analysis.multibody.vectors import Value, dot, minus
from trunnion.analysis.notation.units import LENGTH
from trunnion.design.mechanism import Part
from trunnion.design.parameters import Parameters
from trunnion.design.schema import Design
from trunnion.model.directions import direction
from trunnion.model.mountings import MountedGear, Pair

Uses = Sequence[tuple[str, int]]
"""One real gear, as the meshes that it is in and its side in each."""


def raised_to_parts(
    design: Design, parameters: Parameters, meshes: Mapping[str, Pair], wheels: Sequence[Uses], nominal: Value
) -> dict[str, Pair]:
    """Each gear at the `z` of its part, and level with it the mates that are free to be."""
    gears = [meshes[name][side] for (name, side), *_ in wheels]
    found, wheel = {name: list(pair) for name, pair in meshes.items()}, {u: n for n, e in enumerate(wheels) for u in e}

    def sense(index: int, use: MountedGear) -> float:
        return math.copysign(1, nominal(dot(gears[index].axis, use.axis)))

    for index, rise in (rises := list(_stated_rises(design, parameters, gears, wheels, nominal))):
        for name, side in wheels[index]:
            own = found[name][side] = replace(found[name][side], rise=sense(index, found[name][side]) * rise)
            mate, other = found[name][1 - side], wheel[name, 1 - side]
            if other not in dict(rises) and all(found[each][at].free for each, at in wheels[other]):
                apart = dot(found[name][0].line.direction, minus(own.centres[1], mate.centres[1]))
                rises.append((other, constant(sense(other, mate) * nominal(apart))))
    return {name: (first, second) for name, (first, second) in found.items()}


def gear_parts(design: Design, gears: Sequence[MountedGear], wheels: Sequence[Uses]) -> Iterator[tuple[int, Part]]:
    """A part is the gear of its `mesh`, or else the first that is left at its `at`, or else the first left."""
    for body, entry in design.bodies.items():
        left = [index for index, each in enumerate(gears) if each.body == body]
        parts = [(part.model_extra or {}, part) for part in entry.parts if part.kind == "gear"]
        for keys, part in sorted(
            parts, key=lambda each: ("mesh" not in each[0], "module" in each[0], "at" not in each[0])
        ):
            fitting = (n for n in left if keys.get("mesh") in (None, *(name for name, _ in wheels[n])))
            if (index := next((n for n in fitting if keys.get("at") in (None, gears[n].point)), None)) is not None:
                left.remove(index)
                yield index, part


def _stated_rises(
    design: Design, parameters: Parameters, gears: Sequence[MountedGear], wheels: Sequence[Uses], nominal: Value
) -> Iterator[tuple[int, Expr]]:
    for index, part in gear_parts(design, gears, wheels):
        if "z" in (keys := part.model_extra or {}) and (own := gears[index]).gear.kind != "bevel":
            up, key = max(map(nominal, own.axis), key=abs), f"bodies.{own.body}.part"
            if "axis" in keys:
                up = nominal(dot(own.axis, direction(parameters, keys["axis"], f"{key}.axis")))
            there = dot(own.axis, minus(own.line.own.origin, own.line.own.body.local(own.point)))
            yield index, math.copysign(1, up) * parameters.fixed(keys["z"], LENGTH, f"{key}.z") - there
