"""The machine of a worst approach, with its solids rebuilt at its sizes and its play taken up. Millimetres."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np

from trunnion.analysis.kinematics.deviations import Deviations
from trunnion.analysis.multibody.transforms import Poses, pose_at
from trunnion.geom.collision.arrays import Array, as_point
from trunnion.geom.collision.moving.continuous import ACCURACY
from trunnion.geom.collision.static.collision_object import location_of
from trunnion.geom.collision.toleranced.parts import TolerancedParts
from trunnion.geom.collision.verdict import Verdict
from trunnion.interference.approaches import WorstApproach
from trunnion.interference.bearings import JointSlacks, Slack
from trunnion.interference.gaps import Pair, least_gaps
from trunnion.interference.gear_meshes import gear_meshes
from trunnion.interference.runs import CentredRun, centred_run
from trunnion.interference.search import CheckedRun
from trunnion.interference.selection import key_of
from trunnion.interference.stand_ins import StandIns
from trunnion.model.solution import Solution
from trunnion.results.scene import WORST, Scene
from trunnion.verdicts.reruns import thinned

_SAMPLES, _MOST_KINKS = 181, 400
_WINDOW = 0.03  # of the run, on each side of the moment
_NEARBY = 0.01  # faces that are this much nearer than the bound meet where they bear, and not where was sought


class WorstMachine:
    """`run` is that of the working sizes in which the approach was found, and `nominal` has that run's parts."""

    def __init__(
        self, solution: Solution, near: WorstApproach, run: CheckedRun, nominal: TolerancedParts | None
    ) -> None:
        self._near, self._run, self._nominal = near, run, nominal
        self._solution = solution.at_sizes(near.sizes) if solution.variation.varies else solution
        assert self._solution.scene is not None
        self._scene = self._solution.scene

    @cached_property
    def _centred(self) -> CentredRun | None:
        return self._run.trajectory and centred_run(self._solution, self._run.name).eased(self._run.trajectory.give)

    @cached_property
    def _breakpoints(self) -> Array:
        found = self._centred.breakpoints if self._centred else self._scene.breakpoints
        assert found is not None
        return found

    @property
    def _moment(self) -> float:
        """That of the approach. A motion's duration may differ with the sizes."""
        stretch = self._breakpoints[-1] / (self._run.breakpoints[-1] or 1.0) if self._run.name != "simulation" else 1.0
        return min((self._near.found.t or 0.0) * float(stretch), self._breakpoints[-1])

    @cached_property
    def poses(self) -> Poses:
        """Each joint's play is taken up in one direction throughout. A section's own scene has no exact play."""
        if self._centred is None:
            return self._scene.motion
        return self._of_linkage(self._centred) if self._near.taken else self._centred.poses

    def _ways(self, names: Sequence[str]) -> list[Array]:
        taken = self._near.taken
        return [taken.get((name, names[:index].count(name)), np.zeros(3)) for index, name in enumerate(names)]

    def _of_linkage(self, run: CentredRun) -> Poses:
        assert self._nominal is not None
        times = np.linspace(0, run.breakpoints[-1], _SAMPLES)
        times = np.unique([*times, *thinned(run.breakpoints, _MOST_KINKS), self._moment])
        poses = run.coordinates(times)
        slacks: list[Slack] = list(JointSlacks(self._solution, self._scene.solids, self._nominal).slacks(run, poses))
        deviations = Deviations(run.constraints, poses, run.commands(times))
        change = deviations.within([each.offsets for each in slacks], self._ways([each.name for each in slacks]))
        return lambda t: run.posed(
            run.coordinates(t) + np.column_stack([np.interp(t, times, each) for each in change.T])
        )

    def verdict(self, min_gap: float, stand_ins: StandIns) -> Verdict | None:
        """On the pair. None if these solids cannot settle it. A pair that fails is searched without its stand-ins."""
        named, near = {part.name: part for part in self._scene.solids}, self._near.found
        if not {near.a, near.b} <= named.keys():
            return None
        pair = named[near.a], named[near.b]
        if key_of(pair) in self._scene.known_pairs:
            return self._scene.known_pairs[key_of(pair)]()
        if self._centred and (meshes := gear_meshes(self._solution, pair, [key_of(pair)])):
            return meshes[0].verdict()
        solids = stand_ins.solids([part for part in pair if part.name in stand_ins.plain])
        first, second = (replace(part, solid=solids.get(part.name, part.solid)) for part in pair)
        found = self._of_faces((first, second)) if self._near.faces else self._about_moment((first, second), min_gap)
        if solids and found and (found.state == "overlap" or found.gap < min_gap):
            found = None if self._near.faces else self._about_moment(pair, min_gap)
        return self._run.dated(found) if found and found.state != "undecided" else None

    def _about_moment(self, pair: Pair, min_gap: float) -> Verdict | None:
        """Through the whole of a simulation, whose timing the sizes change; or else through a part of the motion."""
        times, reach = self._breakpoints, _WINDOW * self._breakpoints[-1]
        if self._run.name != "simulation":
            times = np.unique(times.clip(self._moment - reach, self._moment + reach))
        (found,) = least_gaps([pair], lambda t: self.poses(t + times[0]), times - times[0], min_gap=min_gap)
        return found and replace(found, t=(found.t or 0.0) + float(times[0]))

    def _of_faces(self, parts: Pair) -> Verdict | None:
        """At the moment of the approach, between its two faces alone."""
        from OCP.BRepExtrema import BRepExtrema_DistShapeShape

        near, pose = self._near.found, pose_at(self.poses, self._moment)
        solids = [part.solid.moved(location_of(pose[part.body])) for part in parts]
        faces = [each.Faces()[self._near.faces[part.name] :][:1] for part, each in zip(parts, solids, strict=True)]
        apart = all(faces) and BRepExtrema_DistShapeShape(*(face.wrapped for (face,) in faces))
        if not (apart and apart.IsDone()) or apart.Value() < near.gap - _NEARBY:
            return None
        ends = np.array([apart.PointOnShape1(1).Coord(), apart.PointOnShape2(1).Coord()])
        found = Verdict(
            a=near.a, b=near.b, state="clear", gap=apart.Value(), t=self._moment, place=as_point(ends.mean(axis=0))
        )
        passed = all(
            each.isInside(as_point(ends.mean(axis=0))) for each in solids
        )  # the faces have gone through each other
        if found.gap > 1e-6 and not passed:
            return found
        return replace(found, state="overlap" if near.gap < -2 * ACCURACY else "touching", gap=0.0)

    def scene(self) -> Scene:
        """For a picture."""
        return replace(
            self._scene, motion=self.poses, duration=float(self._breakpoints[-1]), known_pairs={}, clock=WORST
        )
