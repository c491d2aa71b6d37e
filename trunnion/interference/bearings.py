"""The joints as the solids show them: where parts bear on each other, and with how much play. Millimetres."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import permutations, product

import numpy as np

from trunnion.analysis.algebra.expression import Expr, parameter
from trunnion.analysis.algebra.program import Program
from trunnion.analysis.kinematics.clearance_bounds import slider_tilts
from trunnion.analysis.multibody.joints import Guide, Joint, PinJoint
from trunnion.analysis.multibody.symbols import TRANSLATIONS, Axis, ConstraintKind, multiplier
from trunnion.analysis.multibody.vectors import Vector
from trunnion.geom.collision.arrays import Array
from trunnion.geom.collision.moving.journals import journals
from trunnion.geom.collision.moving.relative_motion import Freedom
from trunnion.geom.collision.toleranced.mating_faces import JointFreedoms
from trunnion.geom.collision.toleranced.parts import TolerancedParts
from trunnion.geom.collision.toleranced.planar_pair import PlanarPair
from trunnion.geom.solids.part import Component
from trunnion.interference.journals import is_in_plane, pin_axes
from trunnion.interference.runs import CentredRun
from trunnion.interference.spatial_joints import LOOSEST_GUIDE, Offsets, SpatialPlay
from trunnion.model.model import Model
from trunnion.model.solids import millimetres
from trunnion.model.solution import Solution


@dataclass(frozen=True)
class Slack:
    """One way in which a joint or a coupling gives: along one set of offsets, or round an ellipsoid of two or three."""

    name: str
    offsets: Sequence[Offsets]
    size: Expr | None = None
    """A formula of the sizes to which it is in proportion, if it is known to be."""


def _place(model: Model, vector: Vector) -> complex:
    return complex(*(millimetres(model.parameters.value(part)) for part in vector[:2]))


def _directions(model: Model, guide: Guide) -> tuple[complex, complex]:
    """The direction of a guide's line, in the rail's frame and in a slider's."""
    on_rail, on_slider = (_place(model, guide.axis(body)) for body in guide.bodies)
    return on_rail / abs(on_rail), on_slider / abs(on_slider)


def joint_freedoms(model: Model, parts: Sequence[Component]) -> list[JointFreedoms]:
    """The freedom that each joint of a planar linkage leaves each two of its bodies, in their own frames."""
    found = []
    for axes in pin_axes(model).values():
        turns = {body: Freedom("turn", complex(*axis)) for body, axis in axes.items()}
        found += [JointFreedoms((a, b), (turns[a], turns[b]), 0.0) for a, b in permutations(turns, 2) if a < b]
    for name, guide in model.topology.guides.items():
        if not is_in_plane(model, guide):
            continue
        on_rail, on_slider = _directions(model, guide)
        pivot = _place(model, guide.body.local(guide.point))
        own = Freedom("slide", on_slider) if guide.slider else Freedom("turn", pivot)
        built = any(b.name in a.runs_in or a.name in b.runs_in for a, b in _across(guide, parts))
        widest = -math.inf if built else max(millimetres(model.topology.joint_sizes[name].clearance), LOOSEST_GUIDE)
        found.append(JointFreedoms((guide.rail.name, guide.body.name), (Freedom("slide", on_rail), own), widest))
    return found


def _across(guide: Guide, parts: Sequence[Component]) -> Iterator[tuple[Component, Component]]:
    rails, runners = ([part for part in parts if part.body == body.name] for body in (guide.rail, guide.body))
    return product(rails, runners)


class JointSlacks:
    """The widest slack of each joint: that of its sizes, or as it is drawn, or as far as a simulation presses it."""

    def __init__(self, solution: Solution, parts: Sequence[Component], nominal: TolerancedParts) -> None:
        self._model, self._variation, self._parts, self._nominal = solution.model, solution.variation, parts, nominal
        self._solution = solution
        self.tilting: dict[str, str] = {}
        """The loose joints whose tilt neither they nor the solids bound, each with the key that would."""

    def slacks(self, trajectory: CentredRun, poses: Array) -> Iterator[Slack]:
        topology = self._model.topology
        halves = {name: slack / 2 for name, slack in self._variation.widest_slack.items()}
        for name, pressed in trajectory.pressed.items():
            halves[name] = max(halves.get(name, 0.0), pressed)
        for name, joint in (topology.pins | topology.joints | topology.faces).items():
            half, flat = halves.get(name, 0.0), is_in_plane(self._model, joint)
            stated = name not in trajectory.pressed and not self.drawn(*(body.name for body in joint.bodies))
            size = self._model.couplings.slack.get(name) if stated else None
            if flat and isinstance(joint, PinJoint) and joint.length is None:
                yield from (replace(each, size=size) for each in self._of_pin(joint, half))
            elif flat and isinstance(joint, Guide):
                yield from self._of_guide(joint, half, trajectory, poses)
            else:
                yield from self._in_space(joint, half, trajectory, poses)
        meshes, loosest = self._model.meshes, self._variation.loosest_sizes
        for name, mesh in meshes.items():
            parted = self._model.parameters.at({parameter(n).payload: size for n, size in loosest.items()})
            halves[name] = halves.get(name, 0.0) + parted.value(meshes.float_of(name) * mesh.obliquity)
        for name in filter(halves.get, (each.name for each in self._model.mechanism.couplings)):
            yield Slack(f"the backlash of {name}", [{multiplier(ConstraintKind.COUPLING, name): halves[name]}])

    def drawn(self, *bodies: str) -> bool:
        """Whether any of them has a part that is not built to suit its joints."""
        entries = [self._model.parts[body] for body in bodies if body in self._model.topology.bodies]
        return any(len(parts.kinds) < len(parts.names) for parts in entries)

    def _in_space(self, joint: Joint, half: float, trajectory: CentredRun, poses: Array) -> Iterator[Slack]:
        topology, values = self._model.topology, trajectory.constraints.at(trajectory.constraints.sizes, poses)
        bodies = [body.name for body in joint.bodies]
        drawn = self.drawn(*bodies)
        play = SpatialPlay(self._solution, joint, values, len(poses), drawn=drawn)
        if joint.name in topology.joints and (drawn or (half and joint.unplaced)):
            play.find_fits(self._parts, self._nominal)
        name = f"the end float at {joint.point}" if joint.name in topology.faces else f"the play of {joint.name}"
        yield from (Slack(name, offsets) for offsets in play.ways(half, self._parts))
        # A rotor in a planar design tilts only as far as its solids show, as the design's other pins do not at all.
        rotor = topology.plane_problem and any(self._model.design.bodies[body].axis != "z" for body in bodies)
        if play.unbounded and not rotor:
            rolls = isinstance(joint, Guide) and play.unbounded == [Axis.TILT_X]
            self.tilting[joint.name] = "pin" if rolls else "length"

    def _of_pin(self, pin: PinJoint, radius: float) -> Iterator[Slack]:
        hub, *others = names = [body.name for body in pin.bodies]
        holes: dict[str, float] = {}
        if self.drawn(*names):
            axes = pin_axes(self._model)[pin.point]
            for a, b in permutations([part for part in self._parts if part.body in axes], 2):
                passages = self._nominal.passages.get((a.name, b.name), ())
                for journal in journals(a.solid, axes[a.body], b.solid, axes[b.body], passages) * (a.body != b.body):
                    holes[b.body] = min(holes.get(b.body, math.inf), 1e-3 * journal.clearance)
        if len(others) == 1:
            holes = {hub: max(radius, min(holes.values(), default=0.0))}
        for body, play in holes.items():
            if play > 1e-9:
                moved = others if body == hub else [body]
                offsets: list[Offsets] = [{pin.multiplier(b, axis): play for b in moved} for axis in TRANSLATIONS[:2]]
                yield Slack(f"the play at {pin.point}", offsets)

    def _of_guide(self, guide: Guide, side: float, trajectory: CentredRun, poses: Array) -> Iterator[Slack]:
        drawn, fits = self.drawn(guide.rail.name, guide.body.name), []
        if drawn or (side and guide.slider and not guide.stations):
            pairs = (self._nominal.pair(a.name, b.name) for a, b in _across(guide, self._parts))
            fits = [pair for pair in pairs if isinstance(pair, PlanarPair) and pair.fit]
        side = max(side, 1e-3 * min((pair.fit.gap for pair in fits if pair.fit and not pair.built), default=0.0))
        name = f"the play of {guide.name}"
        if side <= 1e-9:
            return
        if not guide.slider or not (guide.stations or fits):
            self.tilting |= {guide.name: "length"} if guide.slider else {}
            yield Slack(name, [{guide.multipliers[0]: side}])
            return
        values = trajectory.constraints.at(trajectory.constraints.sizes, poses)
        travel, *arms = Program([guide.travel, *guide.arms]).stacked(values, poses.shape[:-1]).T
        first, second = arms or self._engaged(guide, fits, travel)
        yield from (Slack(name, [offsets]) for offsets in slider_tilts(guide, side, first, second))

    def _engaged(self, guide: Guide, fits: Sequence[PlanarPair], travel: Array) -> tuple[Array, Array]:
        """How far from the guided point, in metres along the line, the faces of the fit begin and end to overlap."""
        ends = []
        for side, body, point in ((0, guide.rail, guide.line[0]), (1, guide.body, guide.point)):
            along = _directions(self._model, guide)[side]
            spans = np.array([pair.fit_span(side, along) for pair in fits])
            origin = (_place(self._model, body.local(point)) / along).real
            ends.append(1e-3 * (np.array([spans.min(), spans.max()]) - origin))
        return np.maximum(ends[0][0] - travel, ends[1][0]), np.minimum(ends[0][1] - travel, ends[1][1])
