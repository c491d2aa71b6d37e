"""The contact models of a design's joints: their clearance, contact law and friction."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Iterable
from dataclasses import replace
from functools import cached_property

from trunnion.analysis.algebra.expression import ZERO, Expr, Kind, Operand, Symbol, call, symbol
from trunnion.analysis.algebra.terms import Term
from trunnion.analysis.contact.joint_forces import JointContact, JointForces, friction_symbol, turns
from trunnion.analysis.contact.laws import DrivenFriction, Friction
from trunnion.analysis.errors import InputError, located
from trunnion.analysis.multibody.symbols import ROTATIONS, TRANSLATIONS, Axis
from trunnion.analysis.multibody.vectors import Vector, vector
from trunnion.analysis.notation.units import ANGLE, DURATION, FORCE, PLAIN, SPEED, TORQUE
from trunnion.design import mechanism
from trunnion.design.parameters import Parameters, read_term
from trunnion.design.schema import Design
from trunnion.geom.solids.materials import Material
from trunnion.model.choices import Choices
from trunnion.model.contacts import ContactLaws, NotedLaw
from trunnion.model.topology import Topology

SIMULATED = Symbol(Kind.FLAG, "simulated")
"""1 in a simulation, and 0 in the ideal motion."""

_SLIP_SPEED = 1e-5


class JointContacts:
    """Each joint's contact model for each analysis. `material` gives a body's material by its name."""

    def __init__(
        self,
        design: Design,
        parameters: Parameters,
        topology: Topology,
        material: Callable[[str], Material],
        choices: Choices,
    ) -> None:
        self._joints, self._parameters, self._topology = design.joints, parameters, topology
        self._simulated, self.held = design.simulation is not None, choices.friction_held
        self.early = choices.friction_early
        self.sprung = any(each.kind == "preloaded-spring" and "motion" in each.during for each in design.loads.values())
        """Whether `[motion]` settles a preloaded spring."""
        self.reader = ContactLaws(design, parameters, topology, material)
        self.with_friction: dict[str, JointContact] = {}
        """The joints that have friction, without their clearance."""
        self.ideal: dict[str, JointContact] = {}
        """Those joints as the ideal motion takes them."""
        loose = any(sizes.gap is not ZERO for sizes in topology.joint_sizes.values())
        self.seated = loose and design.motion is not None and design.motion.play == "loaded"
        for name, joint in design.joints.items():
            with located(key=f"joints.{name}"):
                if friction := self._friction(name, joint):
                    width = choices.widths.get(name, 0.0)
                    self.with_friction[name] = JointContact(radius=self._radius(name), friction=friction, width=width)
                    self.ideal[name] = replace(self.with_friction[name], friction=self._in_motion(name, friction))

    @cached_property
    def laws(self) -> dict[str, NotedLaw]:
        """The contact law of each joint that has clearance."""
        loose = [name for name, sizes in self._topology.joint_sizes.items() if sizes.clearance]
        return {name: self.reader.of_joint(name, self._parameters.value(ZERO + self._radius(name))) for name in loose}

    @cached_property
    def simulated(self) -> dict[str, JointContact]:
        """The joints that have friction or clearance, as a simulation takes them."""
        found = dict(self.with_friction)
        for name, (law, _) in self.laws.items():
            joint = found.get(name, JointContact(radius=self._radius(name)))
            found[name] = replace(joint, clearance=self._topology.joint_sizes[name].clearance, contact=law)
        return found

    @property
    def loose(self) -> set[Symbol]:
        """The forces of the constraints that a clearance relaxes."""
        return set(self._forces(self.simulated).forces)

    @cached_property
    def ideal_forces(self) -> JointForces:
        return self._forces(self.ideal)

    def _forces(self, contacts: dict[str, JointContact]) -> JointForces:
        forces = JointForces(self._topology.length if contacts else 1.0, lagged=False)
        forces.add_joints(map(self._topology.joint, self._topology.joint_sizes), contacts)
        return forces

    def with_coefficient(self, joints: Iterable[str]) -> list[str]:
        """Those of these joints whose friction is a coefficient, and so depends on their load."""
        laws = {name: contact.friction for name, contact in self.ideal.items()}
        return [joint for joint in joints if (law := laws.get(joint)) and not law.fixed]

    def friction(self, name: str) -> Term:
        """The size of a joint's friction torque or force, for `friction(JOINT)`."""
        dimension = TORQUE if turns(self._topology.joint(name)) else FORCE
        return Term(self._in_either_run(name, name, self.ideal_forces.frictions.get(name, ZERO)), dimension)

    def dragging(self, name: str, body: str) -> tuple[Vector, Vector]:
        """The force and the moment of a joint's friction on one of its later bodies, in world axes."""

        def part(axis: Axis) -> Expr:
            ideal = self.ideal_forces.dragging.get((name, body, axis))
            return self._in_either_run(name, (name, body, axis), ideal) if ideal else ZERO

        return vector(map(part, TRANSLATIONS)), vector(map(part, ROTATIONS))

    def _in_either_run(self, joint: str, name: Hashable, ideal: Expr) -> Expr:
        if joint in self.with_friction and self._simulated:
            return call("select", symbol(SIMULATED), symbol(friction_symbol(name)), ideal, ideal)
        return ideal

    def _radius(self, name: str) -> Operand:
        pin = self._topology.joint_sizes[name].pin
        return self._topology.length / 20 if pin is None else pin / 2

    def _friction(self, name: str, joint: mechanism.Joint) -> Friction | None:
        effort = TORQUE if turns(self._topology.joint(name)) else FORCE
        levels: list[tuple[Expr, bool]] = []
        for field, source in (("friction", joint.friction), ("static_friction", joint.static_friction)):
            key = f"joints.{name}.{field}"
            with located(key=key):
                source = (joint.friction or 0) if source is None else source
                fixed = not read_term(self._parameters.scope, source).dimension.matches(PLAIN)
            levels.append((self._parameters.at_least_zero(source, effort if fixed else PLAIN, key), fixed))
        (sliding, fixed), (static, static_fixed) = levels
        if sliding is ZERO and static is ZERO:
            return None
        if (fixed != static_fixed and sliding is not ZERO) or self._parameters.value(static - sliding) < 0:
            remedy = "Give two coefficients, or two torques or forces, with the static one the greater."
            raise InputError("`static_friction` must be of the same kind as `friction`, and no less", remedy)
        if effort is TORQUE and self._topology.joint_sizes[name].pin is None and not static_fixed:
            raise InputError("a coefficient of friction acts at the pin's radius", "Give `pin`, its diameter.")
        speed, sticks = self._slip_speed(name, joint), joint.slip_speed_during("simulation") is None
        return Friction(sliding=sliding, static=static, slip_speed=speed, fixed=static_fixed, sticks=sticks)

    def _in_motion(self, name: str, friction: Friction) -> DrivenFriction:
        joint = self._joints[name]
        return DrivenFriction(
            sliding=friction.sliding,
            static=friction.static,
            fixed=friction.fixed,
            slip_speed=self._slip_speed(name, joint, "motion"),
            smooth=joint.slip_speed_during("motion") is not None,
            seated=self.seated,
            held=self.held,
            sprung=self.sprung,
            early=self.early,
        )

    def _slip_speed(self, name: str, joint: mechanism.Joint, analysis: str = "simulation") -> Operand:
        key, source = f"joints.{name}.slip_speed", joint.slip_speed_during(analysis)
        if source is None:
            return _SLIP_SPEED
        with located(key=key):
            turning = turns(self._topology.joint(name)) and read_term(self._parameters.scope, source).dimension.angular
        speed = self._parameters.fixed(source, ANGLE / DURATION if turning else SPEED, key, sign="positive")
        return speed * self._radius(name) if turning else speed
