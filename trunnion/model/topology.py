"""A design's bodies and joints as the engine's, with every reference to a point checked."""

from __future__ import annotations

import re
from collections.abc import Mapping
from dataclasses import replace
from functools import cache, cached_property, partial
from typing import Any, Literal

from trunnion.analysis.algebra.expression import ZERO, Expr
from trunnion.analysis.errors import InputError, listed, located, suggestion
from trunnion.analysis.multibody.bodies import GROUND, RigidBody
from trunnion.analysis.multibody.constraints import Constraints
from trunnion.analysis.multibody.joints import Guide, Joint, PinJoint, ThrustFace
from trunnion.analysis.multibody.joints.pin import shared_points
from trunnion.analysis.multibody.mechanism import Mechanism
from trunnion.analysis.multibody.symbols import Axis
from trunnion.analysis.multibody.tree import (
    Forest,
    idle_lines,
    idle_turn,
    in_parallel_loops,
    on_line,
    with_shared_loads,
)
from trunnion.analysis.multibody.vectors import NULL, Vector, plus, scaled
from trunnion.analysis.notation.units import LENGTH
from trunnion.analysis.tolerance.regions import Region
from trunnion.design.cad import Hole
from trunnion.design.entry import Coordinates
from trunnion.design.mechanism import Joint as JointEntry
from trunnion.design.parameters import Parameters
from trunnion.design.references import texts
from trunnion.design.schema import Design
from trunnion.model.cad import DrawnAssembly
from trunnion.model.features import Features, feature_entries
from trunnion.model.joint_sizes import JointSizes, SizeReader
from trunnion.model.joints import JointReader, no_such_point, one_holder
from trunnion.model.parts import body_parts
from trunnion.model.patterns import Pattern, is_mismatched, pin_groups, read_pattern
from trunnion.model.planarity import is_plane_problem, looks_out_of_plane, planar_bodies, skew_linkages
from trunnion.model.sliders import Sliders
from trunnion.model.temperature import Growth

Stage = Literal["plain", "drawn", "made"]
"""With no features; with their sizes and places, as the solids are built; and with tilts, float and temperature too."""


def _turned(design: Design) -> set[str | None]:
    """The bodies whose spin a load or a start depends on."""
    spun = design.simulation.start_spin if design.simulation else ()
    return {*spun, *(name for load in design.loads.values() for name in (load.on, load.frame))}


class Topology:
    """The bodies, the joints between them with their sizes, and the sketch that chooses an assembly mode."""

    def __init__(
        self,
        design: Design,
        parameters: Parameters,
        *,
        warmed: bool = True,
        stage: Stage = "made",
        drawing: DrawnAssembly | None = None,
    ) -> None:
        self._design, self._parameters, self._stage, self.nominal = design, parameters, stage, parameters.nominal
        self.drawing = drawing or DrawnAssembly(design, parameters)
        parts = cache(partial(body_parts, design, parameters, self.drawing))
        self.growth = Growth(design, parameters, parts, warmed=warmed and stage == "made")
        entries = {} if stage == "plain" else feature_entries(design, self.drawing)
        self.plain = self._at_stage("plain") if entries else self
        self.features = Features(design, parameters, entries, self.plain, self._may_tilt)
        self.bodies = {
            name: RigidBody(name, {point: self._place(name, point, xy) for point, xy in body.points.items()})
            for name, body in design.bodies.items()
        }
        for name in self.bodies:
            if name != GROUND and name.lower() == GROUND:
                remedy = "Write [bodies.ground]."
                raise InputError("the fixed body's name is in lower case", remedy, key=f"bodies.{name}")
        self.notes: list[str] = []
        """What each fit was taken to mean, and where each slider bears."""
        self.joint_sizes: dict[str, JointSizes] = {}
        self.patterns: list[Pattern] = []
        sliders = Sliders(design, parameters, self.holders)
        self.size_reader = SizeReader(design, parameters, self.features, self.growth, sliders.width, self.notes)
        joints, bodies = self._with_patterns(self._read_joints(design)), list(self.bodies.values())
        planar = planar_bodies(bodies, joints, grounded=False)
        self.plane_problem = is_plane_problem(design, parameters, bodies, joints, planar)
        """Whether nothing acts, or is asked for, out of the xy plane."""
        self.planar = planar if self.plane_problem else planar_bodies(bodies, joints, grounded=True)
        """The bodies that keep to the xy plane."""
        if not self.plane_problem or self.planar < {GROUND, *self.bodies}:
            forest = Forest(
                bodies, joints, planar if self.plane_problem else (), self._idle(design, joints), self.nominal
            )
            thrusting = [name for name, joint in design.joints.items() if joint.thrust]
            self.bodies, joints = forest.bodies, with_shared_loads(forest.joints, thrusting, self.nominal)
        self.joints = {joint.name: joint for joint in joints}
        for joint in joints:
            if joint.kind == "screw" and joint.released:
                self.notes.append(
                    f"The nut of '{joint.name}' floats across its screw, so its slider takes all side loads."
                )
            elif Axis.TILT_X in joint.released and joint.length and joint.loose:
                self.notes.append(
                    f"'{joint.name}' is one of a pair of bearings, so it bears at its point, not over its length."
                )
        self.faces: dict[str, ThrustFace] = {}
        """The thrust faces of the pins that have end float. Each has its own entry in `joint_sizes`."""
        for name in (name for name, joint in design.joints.items() if joint.end_float is not None):
            with located(key=f"joints.{name}.end_float"):
                self._add_face(name, design)
        guides = list(self.guides.values())
        self.slider_contacts = {guide.name: sliders.contacts(guide, guides) for guide in guides if guide.slider}
        """Where each slider bears."""
        for name, contacts in self.slider_contacts.items():
            guide = self.guides[name]
            self.joints[name] = replace(guide, stations=contacts.stations, width=sliders.width(guide))
            if contacts.stations:
                self.notes.append(f"Slider '{name}' bears at two contacts, {contacts.source}.")
        self.sketch: dict[tuple[str, str], Vector] = {}
        for reference, xy in design.sketch.items():
            place = parameters.vector(xy, LENGTH, f"sketch.{reference}")
            with located(key=f"sketch.{reference}"):
                holders, point = self.holders(reference)
            apart = len(holders) == 1 and point in self.joints and self.joints[point].slides
            on = holders if apart else [body for body in self.bodies.values() if point in body.points]
            self.sketch |= {(body.name, point): place for body in on}

    def _at_stage(self, stage: Stage) -> Topology:
        return Topology(self._design, self._parameters, stage=stage, drawing=self.drawing)

    @cached_property
    def drawn(self) -> Topology:
        """The topology from which the solids are built, at 20 °C."""
        tilted = any(made.turn != NULL for made in self.features.made.values())
        return self._at_stage("drawn") if self.growth or self.patterns or tilted else self

    @cached_property
    def held_square(self) -> set[str]:
        """The joints that others keep from tilting: those in a loop of parallel axes, and pairs of bearings."""
        joints = list(self.plain.joints.values())
        return in_parallel_loops(joints) | {joint.name for joint in joints if Axis.TILT_X in joint.released}

    def _may_tilt(self, point: str) -> bool:
        shown = not self.plain.plane_problem or looks_out_of_plane(self._design)
        return self._stage == "made" and shown and point not in self.held_square

    @property
    def regions(self) -> list[Region]:
        """The zones and the floats, each after those that it depends on."""
        return [*self.features.regions, *(pattern.region for pattern in self.patterns if pattern.region)]

    def _with_patterns(self, joints: list[Joint]) -> list[Joint]:
        """The joints, with those of each pattern held where its body has floated to."""
        found = {joint.name: joint for joint in joints}
        for pins in pin_groups(joints, self._parameters) if self._stage == "made" else ():
            called_out = any((body.name, pin.name) in self.features.callouts for pin in pins for body in pin.bodies)
            floats = self.growth or (any(pin.loose for pin in pins) and not self._design.simulation)
            if called_out or (floats and is_mismatched(pins, self._parameters)):
                sizes = [self.joint_sizes[pin.name] for pin in pins]
                self.patterns.append(pattern := read_pattern(pins, sizes, self._parameters, self.features))
                for joint, own in pattern.clamped():
                    found[joint.name], self.joint_sizes[joint.name] = joint, own
                fixed, floating = pattern.bodies
                self.notes.append(
                    f"{listed([pin.name for pin in pins])} locate '{floating}' on '{fixed}'. It is centred on them in"
                    " the figures, and lies anywhere within their clearances over the tolerances."
                )
        return list(found.values())

    def _read_joints(self, design: Design) -> list[Joint]:
        """The joints at shared points, and then the slots and sliders on lines."""
        reader = JointReader(design, self._parameters, self.holders, self.drawing, self.features, self.growth)
        shared, found = shared_points(list(self.bodies.values())), []
        for name in dict.fromkeys([*shared, *design.joints]):
            entry = design.joints.get(name, JointEntry())
            with located(key=f"joints.{name}"):
                if name not in shared and entry.line is None:
                    raise no_such_point(name, entry.kind, shared)
                found.append(reader.at_point(name, shared[name]) if name in shared else reader.on_line(name, entry))
        for joint in found:
            with located(key=f"joints.{joint.name}"):
                self.joint_sizes[joint.name] = self.size_reader.of(joint)
        found = [replace(joint, idle=self._turns_idly(design, joint, found)) for joint in found]
        return [replace(joint, loose=self.joint_sizes[joint.name].gap is not ZERO) for joint in found]

    def _turns_idly(self, design: Design, joint: Joint, joints: list[Joint]) -> bool:
        body = idle_turn(joint, joints, self.nominal)
        named = body and any(re.search(rf"rotation\(\s*{re.escape(joint.name)}\s*\)", text) for text in texts(design))
        return body is not None and not named and body.name not in _turned(design)

    def _idle(self, design: Design, joints: list[Joint]) -> dict[str, Vector]:
        """The links that spin idly, and their lines. One that hangs from one ball must be a point mass."""
        found: dict[str, Vector] = {}
        for name, line in idle_lines(list(self.bodies.values()), joints, self.nominal).items():
            entry, body = design.bodies[name], self.bodies[name]
            centre = [self._parameters.vector(entry.centre, LENGTH, f"bodies.{name}.centre")] if entry.centre else []
            hangs = sum(body in joint.bodies for joint in joints) == 1
            if not (name in _turned(design) or (hangs and (entry.inertia or entry.parts or entry.mass is None))):
                found |= {name: line} if design.motion or on_line(body, centre, line, self.nominal) else {}
        return found

    def _add_face(self, name: str, design: Design) -> None:
        pin, called, key = self.pins[name], f"{name}_thrust", f"joints.{name}.end_float"
        if Axis.Z in pin.released:
            raise InputError("this pin floats, and another takes its thrust", "Add thrust = true, or move this there.")
        if len(pin.bodies) > 2 or called in (*self.joints, *design.couplings):
            remedy = f"Give a third body a point of its own, and call nothing else '{called}'."
            raise InputError("end float is for a pin between two bodies", remedy)
        gap = self._parameters.slack(design.joints[name].end_float or 0, LENGTH, key) / 2
        face = ThrustFace(name=called, pin=name, bodies=pin.bodies, frames=pin.frames, loose=gap is not ZERO)
        self.faces[called], own = face, self.joint_sizes[name]
        self.joints[name] = replace(pin, face=face, released=pin.released | {Axis.Z})
        self.joint_sizes[called] = JointSizes(
            own.diameter, self._parameters.value(gap), gap, signed_gap=gap, pin=own.pin
        )

    @property
    def pins(self) -> dict[str, PinJoint]:
        return {name: joint for name, joint in self.joints.items() if isinstance(joint, PinJoint)}

    @property
    def guides(self) -> dict[str, Guide]:
        return {name: joint for name, joint in self.joints.items() if isinstance(joint, Guide)}

    @cached_property
    def skew_linkages(self) -> dict[str, Vector]:
        """The bodies of the planar linkages that lie in another plane than xy, each with its plane's normal."""
        joints = [joint for joint in self.joints.values() if not {b.name for b in joint.bodies} <= self.planar]
        return skew_linkages(list(self.bodies.values()), joints, self._parameters.value)

    @cached_property
    def length(self) -> float:
        """The mechanism's characteristic length in metres, by which positions are scaled."""
        return Constraints(Mechanism(bodies=list(self.bodies.values())), self._parameters.sizes).length

    def mechanism(self, clearances: Mapping[str, Expr], **rest: Any) -> Mechanism:
        """The bodies and joints as a mechanism with the `rest`. The joints in `clearances` are seated by load."""
        named = (self.joints | self.faces).items()
        joints = [replace(joint, clearance=clearances[name]) if name in clearances else joint for name, joint in named]
        return Mechanism(bodies=list(self.bodies.values()), joints=joints, sketch=self.sketch, **rest)

    def _place(self, body: str, point: str, given: Coordinates | Hole) -> Vector:
        key = f"bodies.{body}.points.{point}"
        true = self._parameters.vector(self.drawing.point(key) if isinstance(given, Hole) else given, LENGTH, key)
        return scaled(plus(true, self.features.shift(body, point)), self.growth.of_body(body))

    def is_offset(self, body: str, point: str) -> bool:
        """Whether a feature can put this pin off the place about which the body's parts and gears are made."""
        made = self.features.made.get((body, point))
        return made is not None and made.kind == "axis" and point in self.plain.pins

    def centre(self, body: RigidBody, point: str) -> Vector:
        """That place, which for any other point is the point itself."""
        if not self.is_offset(body.name, point):
            return body.local(point)
        return scaled(self.plain.bodies[body.name].local(point), self.growth.of_body(body.name))

    def body(self, name: str) -> RigidBody:
        if name not in self.bodies:
            raise InputError(f"there is no body '{name}'", suggestion(name, self.bodies))
        return self.bodies[name]

    def holders(self, reference: str) -> tuple[list[RigidBody], str]:
        """The bodies that `P` or `body.P` may mean, and the point's name."""
        if found := [body for body in self.bodies.values() if reference in body.points]:
            return found, reference
        name, dot, point = reference.rpartition(".")
        if not dot:
            points = [point for body in self.bodies.values() for point in body.points]
            raise InputError(f"there is no point '{reference}'", suggestion(reference, points))
        if point not in self.body(name).points:
            raise InputError(f"'{name}' has no point '{point}'", suggestion(point, self.bodies[name].points))
        return [self.bodies[name]], point

    def point(self, reference: str) -> tuple[RigidBody, str]:
        """The one body that a reference means, and the point's name."""
        return one_holder(self.holders, reference)

    def joint(self, name: str) -> Joint:
        """A joint or a thrust face."""
        if name not in self.joint_sizes:
            raise InputError(f"there is no joint '{name}'", suggestion(name, self.joint_sizes))
        return self.joints.get(name) or self.faces[name]

    def entry_of(self, name: str) -> str:
        """The name in `[joints]` of a joint, or of a thrust face's pin."""
        return self.faces[name].pin if name in self.faces else name

    def joint_rows(self) -> list[tuple[str, str, list[str]]]:
        """Each joint's name, kind and bodies. A slot or slider on a line names the guided body first."""
        rows = []
        for name, joint in self.joints.items():
            bodies = joint.bodies if joint.point == name else joint.bodies[::-1]
            keyed = isinstance(joint, PinJoint) and joint.key is not None
            rows.append((name, "keyed pin" if keyed else joint.kind, [body.name for body in bodies]))
        return rows
