"""Many parts through one trajectory, each pair ready to have its worst gap found. Millimetres."""

from __future__ import annotations

import copy
from collections.abc import Sequence
from typing import TypeVar

import numpy as np

from trunnion.geom.collision.moving.journals import Passages
from trunnion.geom.collision.moving.parts import MovingParts
from trunnion.geom.collision.moving.relative_motion import RelativeMotion
from trunnion.geom.collision.moving.spatial_motion import SpatialMotion
from trunnion.geom.collision.moving.trajectory import SampledTrajectory
from trunnion.geom.collision.toleranced.deviations import DeviationModel, RelativeDeviation, TolerancedObject
from trunnion.geom.collision.toleranced.mating_faces import JointFreedoms
from trunnion.geom.collision.toleranced.planar_pair import PlanarPair
from trunnion.geom.collision.toleranced.spatial_deviations import SpatialDeviation
from trunnion.geom.collision.toleranced.spatial_fits import SpatialJoint
from trunnion.geom.collision.toleranced.spatial_pair import SpatialPair
from trunnion.geom.collision.toleranced.spatial_zones import SpatialZoneSearch
from trunnion.geom.collision.toleranced.zone_search import ZoneSearch
from trunnion.geom.solids.part import Component

_Joint = TypeVar("_Joint", JointFreedoms, SpatialJoint)


class TolerancedParts(MovingParts):
    """Components that move through a trajectory, and are known not to overlap at their working sizes.

    `spatial_joints` are all the joints, and `joints` are those of them that the search in the plane knows.
    """

    def __init__(
        self,
        components: Sequence[Component],
        trajectory: SampledTrajectory,
        model: DeviationModel,
        joints: Sequence[JointFreedoms],
        spatial_joints: Sequence[SpatialJoint],
        passages: Passages,
    ) -> None:
        super().__init__(components, trajectory)
        self._components, self._joints = {each.name: each for each in components}, joints
        self._spatial_joints, self.passages = spatial_joints, passages
        self._kept: dict[tuple[str, int], TolerancedObject] = {}
        self._begin(model)

    def through(self, trajectory: SampledTrajectory, model: DeviationModel) -> TolerancedParts:
        """The same parts, which keep their meshes. The model has the same sizes as any before it, or none."""
        other = copy.copy(self)
        other._follow(trajectory)
        other._begin(model)
        return other

    def _begin(self, model: DeviationModel) -> None:
        self._model = model
        self._objects = {
            name: self._kept.setdefault((name, model.sizes), TolerancedObject(part, model))
            for name, part in self._parts.items()
        }
        self._motions: dict[tuple[str, str], tuple[RelativeMotion, RelativeDeviation]] = {}
        self._spatial_motions: dict[frozenset[str], tuple[SpatialMotion, SpatialDeviation]] = {}
        self._pairs: dict[tuple[str, str], PlanarPair | SpatialPair] = {}
        self._flat = {body for body in self._trajectory.samples if model.in_plane(body) is not None}

    def pair(self, a: str, b: str) -> PlanarPair | SpatialPair:
        """It is searched in the plane if its motion, its deviations and its joints all keep to that."""
        if (a, b) not in self._pairs:
            joints, spatial_joints = self._between(self._joints, a, b), self._between(self._spatial_joints, a, b)
            planar = {self._carriers[a], self._carriers[b]} <= self._flat and len(joints) == len(spatial_joints)
            self._pairs[a, b] = self._planar_pair(a, b) if planar else self.spatial_pair(a, b)
        return self._pairs[a, b]

    def _between(self, joints: Sequence[_Joint], a: str, b: str) -> list[_Joint]:
        return [each for each in joints if set(each.bodies) == {self._parts[a].body, self._parts[b].body}]

    def _built(self, a: str, b: str) -> bool:
        return b in self._components[a].runs_in or a in self._components[b].runs_in

    def _suited(self, a: str, b: str) -> bool:
        """Whether one is a pin that is made for the other, which is drilled for it."""
        both = self._components[a], self._components[b]
        return self._built(a, b) and any(each.is_fitting for each in both) and not any(each.own_bores for each in both)

    def _planar_pair(self, a: str, b: str) -> PlanarPair:
        joints = self._between(self._joints, a, b)
        rails = [each.bodies[0] for each in joints if each.freedoms[0].kind == "slide"]
        fixed, moving = sorted(
            (self._parts[a], self._parts[b]),
            key=lambda part: (part.body not in rails, -np.ptp(part.corners.real) - np.ptp(part.corners.imag)),
        )
        key, bodies = (self._carriers[fixed.name], self._carriers[moving.name]), (fixed.body, moving.body)
        if key not in self._motions:
            motion = RelativeMotion(self._trajectory, *key, *self._disc(key[1]))
            self._motions[key] = motion, RelativeDeviation(self._model, self._trajectory, *key)
        search = ZoneSearch((self._objects[fixed.name], self._objects[moving.name]), *self._motions[key])
        joints = [j if j.bodies == bodies else JointFreedoms(bodies, j.freedoms[::-1], j.clearance) for j in joints]
        return PlanarPair(search, joints, self._box_gaps(fixed, moving), self._built(a, b), self.passages)

    def spatial_pair(self, a: str, b: str) -> SpatialPair:
        """The pair as it is searched in space, which any pair may be."""
        if (key := frozenset((self._carriers[a], self._carriers[b]))) not in self._spatial_motions:
            motion = self._spatial(self._parts[a], self._parts[b])[2]
            self._spatial_motions[key] = motion, (deviation := SpatialDeviation(self._model, motion))
            motion.idle_axis = deviation.steadiest
        motion, deviation = self._spatial_motions[key]
        objects = [self._objects[name] for name in ((a, b) if self._carriers[a] == motion.fixed else (b, a))]
        joints = self._between(self._spatial_joints, a, b)
        joints = [each if each.bodies[0] == objects[0].part.body else each.reversed() for each in joints]
        search = SpatialZoneSearch(objects, motion, deviation)
        return SpatialPair(search, joints, self._built(a, b), self.passages, suited=self._suited(a, b))
