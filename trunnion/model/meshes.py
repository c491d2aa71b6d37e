"""`[gears]` as the engine's meshes, and how far the bearings' play can open or close each."""

from __future__ import annotations

from functools import cached_property

import numpy as np

from trunnion.analysis.algebra.calculus import partial
from trunnion.analysis.algebra.expression import ZERO, Expr, call, cos, sin, total
from trunnion.analysis.algebra.program import Array, Program
from trunnion.analysis.errors import InputError
from trunnion.analysis.gears.mesh import CarriedGear, Mesh
from trunnion.analysis.gears.pair import GearPair
from trunnion.analysis.gears.trains import ClosedTrain, closed_trains, in_step
from trunnion.analysis.kinematics.sketch import Sketch
from trunnion.analysis.multibody.constraints import Constraints
from trunnion.analysis.multibody.vectors import cross, dot, magnitude, minus
from trunnion.design.parameters import Parameters
from trunnion.model.gears import Gearing
from trunnion.model.mountings import MountedGear
from trunnion.model.topology import Topology


class Meshes(dict[str, Mesh]):
    """Each mesh by its name. One whose teeth cannot touch at the working sizes is refused."""

    def __init__(self, gearing: Gearing, parameters: Parameters, topology: Topology) -> None:
        super().__init__()
        self._gearing, self._parameters, self._topology = gearing, parameters, topology
        self.growths = gearing.growths
        for name, (first, second) in gearing.meshes.items():
            sides = self._carried(first, first), self._carried(second, first)
            self[name] = Mesh(*sides, first.line.body, topology.nominal)
            self._require_engaged(name)

    def _carried(self, own: MountedGear, first: MountedGear) -> CarriedGear:
        line = own.line
        return CarriedGear(
            gear=own.gear,
            body=line.own.body,
            centres=own.centres,
            axes=(own.axis, (first if own.facing else own).line.direction),
            runs=(line.own.direction, line.direction) if own.facing else None,
            turn=self._gearing.mountings.turn(line),
        )

    def _require_engaged(self, name: str) -> None:
        pair, value = self[name].pair, self._parameters.value
        if value(pair.face_width) <= 0:
            remedy = "Move a gear's `at`, or its part's `z`, which counts from that point; or widen `face_width`."
            raise InputError("the gears' faces miss each other along their axes", remedy, key=f"gears.{name}")
        if not 0 < value(pair.working_cosine) < 1 or value(pair.contact_ratio) <= 0:
            cause = f"these teeth cannot mesh {self.spacing(name)}"
            raise InputError(cause, self.respacing(name), key=f"gears.{name}.teeth")

    def spacing(self, name: str) -> str:
        """A phrase for how far apart the gears are."""
        pair, value = self[name].pair, self._parameters.value
        if pair.kind == "bevel":
            return f"with their pitch cones {1e3 * value(pair.gap):.4g} mm apart"
        between = "the pinion's axis and the rack's reference line" if pair.kind == "rack" else "their axes"
        return f"with {1e3 * value(pair.centre_distance):.6g} mm between {between}"

    def respacing(self, name: str) -> str:
        """A remedy that gives the distance at which the teeth would mesh with no backlash but their thinning."""
        from scipy.optimize import brentq  # slow to import

        pair, value = self[name].pair, self._parameters.value
        if pair.kind == "bevel":
            return f"Give equal and opposite values of `gears.{name}.shift`, and let the axes meet."
        first, second = pair.gears
        thinned = (first.thinning + second.thinning) * cos(pair.pressure_angle) * cos(first.base_helix_angle)

        def at(gap: float) -> GearPair:
            return GearPair(pair.gears, ZERO + gap, pair.face_width)

        least = 0.999 * value(pair.reference_distance * (1 - cos(pair.pressure_angle)))
        ends = (-least, 10 * value(first.module)) if pair.sense > 0 else (-10 * value(first.module), least)
        ends = (-ends[1], ends[1]) if pair.kind == "rack" else ends
        keys = f"`module`, `teeth` or `shift` in [gears.{name}]"
        try:
            gap = brentq(lambda gap: value(at(gap).normal_backlash - thinned), *ends, xtol=1e-12)
        except ValueError:
            return f"Change {keys}."
        points = " and ".join(f"`{each.point}`" for each in self._gearing.meshes[name])
        return f"They are cut for {1e3 * value(at(gap).centre_distance):.6g} mm: move {points}, or change {keys}."

    def float_of(self, name: str) -> Expr:
        """How far the bearings' play, and any eccentricity, can part the gears or close them."""
        found, mountings, (first, second) = ZERO, self._gearing.mountings, self._gearing.meshes[name]
        width = self[name].pair.face_width
        for own in (first, second):
            cone = own.gear.cone_angle
            if own.gear.kind == "bevel":  # the pitch cone's normals meet the axis at these stations
                stations = [(own.gear.cone_distance - inset) / cos(cone) for inset in (ZERO, width)]
            else:
                stations = [ZERO] if own.facing else [own.rise + own.gear.face_width * e for e in (-0.5, 0.5)]
            ends = [mountings.float_of(own.line.moved(station)) for station in stations]
            found += call("max", ends[0][0], ends[-1][0]) * cos(cone) + ends[0][1] * sin(cone)
        if self[name].pair.kind in ("external", "internal"):
            skew = cross(first.line.direction, second.line.direction)
            found += magnitude(skew) * width / 2 if any(part.symbols for part in skew) else ZERO
        return found

    def least_face(self, name: str) -> Expr:
        """The width that the two faces still share with the bearings at either end of their end float."""
        mesh, mountings = self[name], self._gearing.mountings
        along = total(mountings.float_of(own.line)[1] for own in self._gearing.meshes[name])
        if mesh.pair.kind == "bevel" or along is ZERO:
            return mesh.pair.face_width
        first, second = mesh.sides
        apart = call("abs", dot(first.axis, minus(second.centre, first.centre))) + along
        return call("min", mesh.pair.face_width, (first.gear.face_width + second.gear.face_width) / 2 - apart)

    def is_eccentric(self, name: str) -> bool:
        """Whether a tolerance can put one of its gears off its bearings' axis, or any gear of its closed train."""
        names = next((train.meshes for train in self.trains if name in train.meshes), [name])
        return any(self._gearing.mountings.is_eccentric(each.line) for n in names for each in self._gearing.meshes[n])

    def bearings(self, name: str) -> set[str]:
        """The joints whose play lets this mesh's gears move on their carrier."""
        links = [{body, before.body} for each in self._gearing.meshes[name] for _, body, before in each.line.path]
        joints = (self._topology.joints | self._topology.faces).values()
        return {joint.name for joint in joints if any(link <= {*joint.bodies} for link in links)}

    @cached_property
    def _slopes(self) -> Array:
        """How each gear's roll changes with each scaled coordinate, in the sketch: (meshes, 2, coordinates)."""
        joints = Constraints(self._topology.mechanism({}), self._parameters.sizes)
        rolls = (mesh.rolled(side) for mesh in self.values() for side in (0, 1))
        slopes = Program([partial(roll, leaf) for roll in rolls for leaf in joints.unknowns])
        found = slopes.stacked(joints.at(joints.sizes, Sketch(joints).guess))
        return np.asarray(found.reshape(len(self), 2, -1) * joints.units)

    @cached_property
    def trains(self) -> list[ClosedTrain]:
        return list(closed_trains(list(self), self._slopes)) if len(self) > 1 else []

    @cached_property
    def leaders(self) -> dict[str, tuple[str, int]]:
        """For each mesh, the first that rolls in proportion to it, and 1 if they roll the same way or else -1."""
        found = in_step(self._slopes) if len(self) > 1 else [(0, 1)] * len(self)
        return {name: (list(self)[leader], sign) for name, (leader, sign) in zip(self, found, strict=True)}

    @property
    def in_trains(self) -> list[str]:
        return [name for train in self.trains for name in train.meshes]
