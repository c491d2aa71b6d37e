"""A design compiled into expressions and a mechanism. It holds nothing that is solved."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path

import numpy as np

from trunnion.analysis.algebra.expression import ZERO, Expr, Kind, Symbol, T
from trunnion.analysis.algebra.program import Array, evaluate
from trunnion.analysis.contact.joint_forces import JointForces, friction_symbol
from trunnion.analysis.contact.laws import DrivenFriction
from trunnion.analysis.contact.seating import seats_of
from trunnion.analysis.dynamics.start import Stated, is_left_open
from trunnion.analysis.errors import InputError
from trunnion.analysis.multibody.constraints import Constraints
from trunnion.analysis.multibody.drives import CouplingConstraint
from trunnion.analysis.multibody.forces import ForceElement
from trunnion.analysis.multibody.mechanism import Mechanism
from trunnion.analysis.multibody.symbols import ConstraintKind, multiplier
from trunnion.analysis.multibody.vectors import scaled
from trunnion.analysis.notation.units import ACCELERATION, DURATION
from trunnion.design.entry import Entry
from trunnion.design.machines import Machine, machines
from trunnion.design.mechanism import BOTH
from trunnion.design.parameters import Parameters
from trunnion.design.schema import Design, origin_of
from trunnion.geom.parts.kinds import CamKind
from trunnion.model.chains import Chains
from trunnion.model.choices import NOMINAL, Choices
from trunnion.model.contacts import NotedLaw
from trunnion.model.couplings import Couplings
from trunnion.model.curves import Curves
from trunnion.model.definitions import Definitions
from trunnion.model.diagnostics import parameters_named
from trunnion.model.formulas import position_formula, symbols_within
from trunnion.model.gears import Gearing
from trunnion.model.joint_contacts import SIMULATED, JointContacts
from trunnion.model.measures import NamedMeasure
from trunnion.model.meshes import Meshes
from trunnion.model.part_gaps import PartGaps
from trunnion.model.parts import BodyParts, body_parts
from trunnion.model.reactions import Reactions
from trunnion.model.temperature import parameter_entries
from trunnion.model.topology import Topology
from trunnion.model.touching.contacts import PartContacts


@dataclass(frozen=True, eq=False)
class Model:
    """A design with every name and unit checked. It never changes: a `Solution` holds what is computed from it.

    `choices` make it another of the machines that the design allows.
    """

    design: Design
    choices: Choices = NOMINAL

    def __post_init__(self) -> None:
        # Reading these adds to the parameters and the scope. Every other member is a pure function of them.
        _ = self.topology, self.meshes, self.chains, self.parts
        _ = self.definitions, self.duration, self._couplings, self.mechanism

    def at_sizes(self, sizes: Mapping[str, float]) -> Model:
        """The same machine, made to these toleranced sizes (in SI units) and otherwise to its working ones."""
        return Model(self.design, replace(self.choices, sizes=sizes))

    @property
    def name(self) -> str:
        return origin_of(self.design).file.stem

    @property
    def folder(self) -> Path:
        return origin_of(self.design).file.parent

    @cached_property
    def curves(self) -> Curves:
        return Curves(self.design, self.folder, self.choices.refit)

    @cached_property
    def parameters(self) -> Parameters:
        return Parameters(
            parameter_entries(self.design),
            [*self.design.measures, *self.design.unknowns],
            middle=self.design.sizes == "middle",
            folder=self.folder,
            functions=self.curves.functions,
            sizes=self.choices.sizes,
        )

    @cached_property
    def topology(self) -> Topology:
        return Topology(self.design, self.parameters, warmed=self.choices.warmed)

    @cached_property
    def as_made(self) -> Model:
        """The same machine at 20 °C, where it was put together."""
        return Model(self.design, replace(self.choices, warmed=False)) if self.topology.growth else self

    @cached_property
    def gearing(self) -> Gearing:
        return Gearing(self.design, self.parameters, self.topology)

    @cached_property
    def meshes(self) -> Meshes:
        return Meshes(self.gearing, self.parameters, self.topology)

    @cached_property
    def chains(self) -> Chains:
        return Chains(self.design, self.parameters)

    @cached_property
    def parts(self) -> Mapping[str, BodyParts]:
        """What each body's solids are to be made from."""
        return body_parts(self.design, self.parameters, self.topology.drawing)

    @cached_property
    def joint_contacts(self) -> JointContacts:
        return JointContacts(
            self.design, self.parameters, self.topology, lambda body: self.parts[body].material, self.choices
        )

    @cached_property
    def definitions(self) -> Definitions:
        return Definitions(
            self.design,
            self.parameters,
            self.topology,
            self.chains,
            self.joint_contacts,
            self.parts,
            self.meshes,
            self.choices,
            lambda: (self.mechanism, self.sizes),
            self.gaps,
        )

    @cached_property
    def gaps(self) -> PartGaps:
        return PartGaps(self.parameters, self.topology, self.parts)

    @property
    def measures(self) -> Mapping[str, NamedMeasure]:
        return self.definitions.measures

    @property
    def couplings(self) -> Couplings:
        return self.definitions.couplings

    @property
    def contacts(self) -> PartContacts:
        return self.definitions.contacts

    @property
    def reactions(self) -> Reactions:
        return self.definitions.reactions

    @cached_property
    def mesh_laws(self) -> dict[str, NotedLaw]:
        """The contact law of each coupling and mesh that a simulation takes as elastic."""
        couplings, reader, found = self.couplings, self.joint_contacts.reader, {}
        for name in couplings.compliant:
            if name in self.meshes:
                found[name] = reader.of_mesh(name, self.parameters.value(self.meshes[name].pair.face_width))
            else:
                found[name] = reader.of_coupling(name, couplings.term(name), *self._scales(name))
        return found

    def _scales(self, name: str) -> tuple[float, float]:
        """A typical size of a coupling's equation, and of a body."""
        constraints = Constraints(self.mechanism_during("simulation"), self.parameters.sizes)
        row = [each.force for each in constraints.equations].index(multiplier(ConstraintKind.COUPLING, name))
        return float(constraints.row_units[row]), constraints.length

    @property
    def contact_notes(self) -> list[str]:
        """What a simulation assumes of its contacts."""
        laws = self.joint_contacts.laws | self.mesh_laws | self.contacts.laws
        return [note for _, notes in laws.values() for note in notes]

    @cached_property
    def duration(self) -> float:
        """The duration of `[motion]` in seconds, or 0 without one."""
        motion = self.design.motion
        return self.parameters.number(motion.duration, DURATION, "motion.duration", sign="positive") if motion else 0.0

    @cached_property
    def mechanism(self) -> Mechanism:
        """The mechanism as `[motion]` takes it."""
        return self.mechanism_during("motion")

    @cached_property
    def _phases(self) -> dict[str, Expr]:
        return self.couplings.phases(self._starts)

    @cached_property
    def _couplings(self) -> list[CouplingConstraint]:
        with parameters_named(self.design, self.parameters):
            found = self.couplings.constraints(self.as_made._phases if self.couplings.entries else {})
            if not (self.meshes and self.design.simulation and self.design.simulation.start):
                return found
            acting = self._acting("simulation")
            drives = [each.drive for name, each in self.definitions.drives.items() if name in acting]
            mechanism = self.topology.mechanism({}, drives=drives, couplings=found)
            return self.couplings.as_started(mechanism, self.initial_conditions("start"), self.joint_contacts.loose)

    def initial_conditions(self, field: str) -> Stated:
        """The simulation's `start` or `start_rates`."""
        found = {}
        for text, source in getattr(self.design.simulation, field).items():
            key = f'simulation.{field}."{text}"'
            term = position_formula(self.definitions, text, key)
            dimension = term.dimension / DURATION if field == "start_rates" else term.dimension
            found[text] = (term.expr, self.parameters.number(source, dimension, key))
        return found

    def start_of_simulation(self, field: str) -> Stated:
        """The `initial_conditions`, with each preloaded spring at rest on its stop where they leave that open."""
        found = self.initial_conditions(field)
        for name, spring in self.definitions.springs.items():
            if name in self._acting("simulation"):
                mechanism, sizes = self.mechanism_during("simulation"), self.sizes_during("simulation")
                if is_left_open(mechanism, sizes, found, spring.measure):
                    value = self.parameters.value(spring.rest) if field == "start" else 0.0
                    found = {**found, f"loads.{name}.measure": (spring.measure, value)}
        return found

    def _starts(self) -> list[tuple[Expr, float]]:
        """Each position that a drive or `simulation.start` sets, with its value at t = 0."""
        now, drives = {**self.parameters.sizes, T: 0.0}, [found.drive for found in self.definitions.drives.values()]
        simulated = self.initial_conditions("start").values() if self.design.simulation else []
        return [*simulated, *((drive.measure, float(evaluate(drive.motion, now))) for drive in drives)]

    def mechanism_during(self, analysis: str) -> Mechanism:
        """One analysis's mechanism. A simulation adds stops and friction itself; `[motion]` takes them as loads."""
        definitions, acting, ideal = self.definitions, self._acting(analysis), analysis == "motion"
        springs = {name: spring for name, spring in definitions.springs.items() if ideal and name in acting}
        applied = (load for name, load in definitions.loads.items() if name in acting and name not in springs)
        loads = [part for load in applied for part in load.parts]
        drives = [found.drive for name, found in definitions.drives.items() if name in acting]
        if ideal:
            loads += [ForceElement(s.effort, s.measure) for name, s in definitions.stops.items() if name in acting]
            loads += [*self.joint_contacts.ideal_forces.loads, *self._contact_friction]
        motion, loose = self.design.motion if ideal else None, self._seated if ideal else {}
        has_friction = any(load.value.uses(Kind.MULTIPLIER) for load in loads)
        return self.topology.mechanism(
            loose,
            drives=[*drives, *(spring.drive for spring in springs.values())],
            springs=list(springs.values()),
            couplings=self._seated_couplings if ideal else self._couplings,
            contacts=self.contacts.constraints if ideal and self._prescribed else (),
            loads=[*loads, *(self._coupling_forces.loads if ideal else ())],
            gravity=self.parameters.vector(self.design.gravity, ACCELERATION, "gravity"),
            has_friction=has_friction or (ideal and bool(self._coupling_forces.frictions)),
            inertia=motion.inertia if motion else True,
        )

    @cached_property
    def _seated(self) -> dict[str, Expr]:
        """Half the slack of each joint, coupling and mesh that `[motion]` seats. Loose bearings give a mesh some."""
        if not (self.design.motion and self.design.motion.play == "loaded"):
            return {}
        found = {name: slack / 2 for name, slack in self.couplings.slack.items()}
        return {name: ZERO for name in self.meshes if self.meshes.bearings(name) & found.keys()} | found

    @cached_property
    def _seated_couplings(self) -> list[CouplingConstraint]:
        seated = self._seated
        return [replace(c, clearance=seated[c.name], rolling=None) if c.name in seated else c for c in self._couplings]

    @cached_property
    def _coupling_forces(self) -> JointForces:
        """The meshes' parting forces, and the losses of the meshes and the couplings, as `[motion]` takes them."""
        forces, held = JointForces(1.0, lagged=False), self.choices.friction_held
        sprung = self.joint_contacts.sprung
        law = DrivenFriction(
            sliding=1.0, static=1.0, slip_speed=1.0, smooth=False, seated=bool(self._seated), held=held, sprung=sprung
        )
        for coupling in self._seated_couplings:
            name, way = self.meshes.leaders.get(coupling.name, ("", 1))
            forces.add_coupling(coupling, 1.0, law, leader=(self.meshes[name].rolled(0), way) if name else None)
        return forces

    @property
    def frictions(self) -> dict[str, Expr]:
        """The size of the friction in each joint, coupling and mesh that has any in `[motion]`."""
        return self.joint_contacts.ideal_forces.frictions | self._coupling_forces.frictions

    @property
    def friction_loads(self) -> list[ForceElement]:
        losses = (each for each in self._coupling_forces.loads if each.lossy)
        return [*self.joint_contacts.ideal_forces.loads, *losses, *self._contact_friction]

    def beyond_trains(self, constraints: Constraints, pose: Array) -> dict[Symbol, str]:
        """The loads that statics cannot tell apart in this pose, even with one path through each closed train."""
        closed = (train for train in self.meshes.trains if self.choices.idle_meshes.isdisjoint(train.meshes))
        if not (idle := {name for train in closed for name in train.idle[0]}):
            return constraints.indeterminate(pose)
        rows = ~constraints.rows_of({multiplier(ConstraintKind.COUPLING, name) for name in idle})
        rows[constraints.drives] = False
        return constraints.indeterminate(pose, rows)

    @property
    def _contact_friction(self) -> list[ForceElement]:
        return [load for loads in self.contacts.sliding.values() for load in loads] if self._prescribed else []

    @property
    def _prescribed(self) -> bool:
        """Whether its contacts are ever constraints: they are not if it is only simulated."""
        return self.design.motion is not None or self.design.simulation is None

    def _acting(self, analysis: str) -> list[str]:
        return [name for name, entry in self.definitions.entries.items() if analysis in entry.during]

    def sizes_during(self, analysis: str) -> dict[Symbol, float]:
        """The working value of each toleranced parameter and each unknown, and what is switched on."""
        found = self.parameters.sizes | (self.chains.loops.values if self.chains.loops else {})
        active = {Symbol(Kind.ACTIVE, name): 1.0 for name in self._acting(analysis)}
        return found | active | {SIMULATED: float(analysis == "simulation")}

    @cached_property
    def sizes(self) -> dict[Symbol, float]:
        """The values of the ideal motion's symbols. No contact or latch ever closes in it."""
        used = [*(m.expr for m in self.measures.values()), *(load.value for load in self.mechanism.loads)]
        leaves = {leaf for expression in used for leaf in symbols_within(expression)}
        memory = {leaf for leaf in leaves if leaf.kind in (Kind.MODE, Kind.CLOSING_SPEED)}
        frictions = [
            *map(friction_symbol, self.joint_contacts.with_friction),
            *(s for s in leaves if s.kind is Kind.FRICTION),
        ]
        memory |= {leaf._replace(order=order) for leaf in frictions for order in range(5)}
        return self.sizes_during("motion") | dict.fromkeys(
            [*memory, *seats_of(self.mechanism), *self.mechanism.deflections], 0.0
        )

    @property
    def rows(self) -> Array:
        """The times of the table `motion`."""
        return np.linspace(0, self.duration, self.design.motion.steps + 1 if self.design.motion else 1)

    @cached_property
    def pose_formulas(self) -> list[Expr]:
        """Each body's x, y and z axes, and then its origin in millimetres: twelve formulas."""
        frames = [(*body.axes, scaled(body.origin, 1e3)) for body in self.mechanism.bodies]
        return [part for frame in frames for column in frame for part in column]

    @property
    def machine(self) -> Machine[Entry] | None:
        """The published method that gives this design its solids, if its bodies do not."""
        found = [each for each in machines() if each.has_scene and each.entry(self.design)]
        found = [each for each in found if each not in self.mounted]
        if len(found) + self.has_parts > 1:
            other = "bodies" if self.has_parts else found[0].name
            raise InputError(
                f"this section has solids and a motion of its own, and so has [{other}]",
                "Put each in a design file of its own.",
                key=found[-1].name,
            )
        return found[0] if found else None

    @property
    def mounted(self) -> list[Machine[Entry]]:
        """The published methods whose solids are among the parts of its bodies."""
        kinds = [kind for parts in self.parts.values() for kind in parts.kinds]
        return [each for each in machines() if any(hasattr(kind, each.name) for kind in kinds)]

    @property
    def has_solids(self) -> bool:
        return self.machine is not None or self.has_parts

    @property
    def has_parts(self) -> bool:
        """Whether any of its bodies has a part."""
        return any(parts.names for parts in self.parts.values())

    @property
    def checked_runs(self) -> list[str]:
        """The runs through which `[interference]` follows the parts."""
        table, present = self.design.interference, [name for name in BOTH if getattr(self.design, name)]
        found: list[str] = [name for name in present if table and name in table.during]
        if table and present and not found:
            raise InputError("it names no run that the design has", "Leave it out.", key="interference.during")
        return found

    @property
    def has_fits(self) -> bool:
        """Whether features or the temperature could bind a joint."""
        topology = self.topology
        tilted = any(
            own.length and point in topology.held_square for (_, point), own in topology.features.callouts.items()
        )
        return bool(tilted or topology.patterns or any(sizes.room for sizes in topology.joint_sizes.values()))

    @property
    def has_cams(self) -> bool:
        return any(isinstance(kind, CamKind) for parts in self.parts.values() for kind in parts.kinds)

    def require_acting(self, expression: Expr, analysis: str = "motion") -> None:
        """Refuse the effort of a drive, load or stop that does not act in this analysis."""
        for leaf in symbols_within(expression):
            if leaf.kind is Kind.ACTIVE and leaf.name not in self._acting(analysis):
                other = "simulation" if analysis == "motion" else "motion"
                raise InputError(f"'{leaf.name}' does not act during the {analysis}", f'Add during = ["{other}"] here.')
