"""The machine of a worst approach, with its solids rebuilt at its sizes and its play taken up. Millimetres."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np

from trunnion.analysis.kinematics.deviations import Deviations
from trunnion.analysis.multibody.transforms import Poses, planar_coordinates, planar_transform, pose_at
from trunnion.geom.collision.arrays import Array, as_point
from trunnion.geom.collision.moving.continuous import ACCURACY
from trunnion.geom.collision.static.collision_object import location_of
from trunnion.geom.collision.toleranced.parts import TolerancedParts
from trunnion.geom.collision.verdict import Verdict
from trunnion.interference.approaches import WorstApproach
from trunnion.interference.bearings import JointSlacks, Slack
from trunnion.interference.gear_meshes import gear_meshes
from trunnion.interference.runs import CentredRun, centred_run
from trunnion.interference.search import CheckedRun
from trunnion.interference.selection import key_of
from trunnion.model.solution import Solution
from trunnion.results.scene import WORST, Scene
from trunnion.verdicts.reruns import thinned

_SAMPLES, _MOST_KINKS = 181, 400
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
        """Each joint's play is taken up in the same direction throughout."""
        if not self._near.taken:
            return self._centred.poses if self._centred else self._scene.motion
        return self._of_linkage(self._centred) if self._centred else self._of_own_scene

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

    def _of_own_scene(self, times: Array) -> dict[str, Array]:
        assert self._scene.plays is not None
        found, plays = dict(self._scene.motion(times)), list(self._scene.plays(times))
        for (_, span), way in zip(plays, self._ways([name for name, _ in plays]), strict=True):
            for share, changes in zip(way, span, strict=False):
                found |= {
                    b: planar_transform(planar_coordinates(found[b]) + share * each) for b, each in changes.items()
                }
        return found

    def verdict(self, min_gap: float) -> Verdict | None:
        """On the pair, through the whole run. None if these solids cannot settle it."""
        named, near = {part.name: part for part in self._scene.solids}, self._near.found
        if not {near.a, near.b} <= named.keys():
            return None
        pair = named[near.a], named[near.b]
        if key_of(pair) in self._scene.known_pairs:
            return self._scene.known_pairs[key_of(pair)]()
        if self._centred and (meshes := gear_meshes(self._solution, pair, [key_of(pair)])):
            return meshes[0].verdict()
        run = replace(self._run, poses=self.poses, breakpoints=self._breakpoints)
        found = self._of_faces() if self._near.faces else run.verdicts([pair], min_gap)[0]
        return run.dated(found) if found and found.state != "undecided" else None

    def _of_faces(self) -> Verdict | None:
        """At the moment of the approach, between its two faces alone."""
        from OCP.BRepExtrema import BRepExtrema_DistShapeShape

        near, pose = self._near.found, pose_at(self.poses, self._moment)
        own = [
            (p.solid.Faces(), self._near.faces[p.name], p.body)
            for p in self._scene.solids
            if p.name in self._near.faces
        ]
        if any(index >= len(faces) for faces, index, _ in own):
            return None
        apart = BRepExtrema_DistShapeShape(*(faces[n].moved(location_of(pose[body])).wrapped for faces, n, body in own))
        if not apart.IsDone() or apart.Value() < near.gap - _NEARBY:
            return None
        place = as_point(np.add(apart.PointOnShape1(1).Coord(), apart.PointOnShape2(1).Coord()) / 2)
        found = Verdict(a=near.a, b=near.b, state="clear", gap=apart.Value(), t=self._moment, place=place)
        return (
            found
            if found.gap > 1e-6
            else replace(found, state="overlap" if near.gap < -2 * ACCURACY else "touching", gap=0.0)
        )

    def scene(self) -> Scene:
        """For a picture."""
        return replace(
            self._scene, motion=self.poses, duration=float(self._breakpoints[-1]), known_pairs={}, clock=WORST
        )
