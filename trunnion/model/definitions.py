"""The scope of a design's formulas, in which its measures, drives, loads and couplings may refer to each other."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

from trunnion.analysis.algebra import syntax
from trunnion.analysis.algebra.expression import ONE, ZERO, Expr, Kind, Symbol, symbol, total
from trunnion.analysis.algebra.formula import Function, Scope
from trunnion.analysis.algebra.terms import Term, product
from trunnion.analysis.contact.joint_forces import EndStop
from trunnion.analysis.errors import InputError, located, suggestion
from trunnion.analysis.kinematics.influence import reflected_inertia, slope
from trunnion.analysis.multibody.forces import ForceElement
from trunnion.analysis.multibody.mechanism import Mechanism
from trunnion.analysis.notation.units import (
    ANGLE,
    INERTIA,
    TORQUE,
    default_unit,
)
from trunnion.design import mechanism
from trunnion.design.parameters import Parameters, chained, circular
from trunnion.design.schema import Design
from trunnion.model.chains import Chains
from trunnion.model.choices import Choices
from trunnion.model.couplings import Couplings, read_equation
from trunnion.model.efforts import EffortReader, NamedDrive, NamedLoad
from trunnion.model.formulas import require_positions
from trunnion.model.functions import mechanism_functions, of_names
from trunnion.model.joint_contacts import JointContacts
from trunnion.model.measures import NamedMeasure, read_measure, require_bounded_tables, require_plottable
from trunnion.model.meshes import Meshes
from trunnion.model.part_gaps import PartGaps, uses_gap
from trunnion.model.parts import BodyParts
from trunnion.model.play import Play
from trunnion.model.points import Points
from trunnion.model.reactions import Reactions
from trunnion.model.topology import Topology
from trunnion.model.touching.contacts import PartContacts
from trunnion.model.touching.sketched import Sketched

MAX_AHEAD = 40
"""Of definitions, each of which uses one that stands later in the file."""


class Definitions(Scope):
    """Reads every definition once, depth first, when it is made.

    A topological sort cannot give the order beforehand: what `play` and `effort` use shows only as they are read.
    """

    def __init__(
        self,
        design: Design,
        parameters: Parameters,
        topology: Topology,
        chains: Chains,
        joint_contacts: JointContacts,
        parts: Mapping[str, BodyParts],
        meshes: Meshes,
        choices: Choices,
        mechanism_of_motion: Callable[[], tuple[Mechanism, Mapping[Symbol, float]]],
        gaps: PartGaps,
    ) -> None:
        sides = partial(self._read, "couplings")
        self.couplings = Couplings(design, parameters, topology, sides, meshes, choices.idle_meshes)
        self.play = Play(parameters, topology, self.couplings, choices.play, mechanism_of_motion)
        self.points = Points(topology, lambda: self._key, choices.holders)
        sketched = Sketched(design, parameters, topology, self._held)
        self.contacts = PartContacts(design, sketched, parts, joint_contacts, self._applied)

        def friction(name: str) -> Term:
            return self.contacts.friction_force(name) if name in design.contacts else joint_contacts.friction(name)

        limited = {name: joint.max_angle for name, joint in design.joints.items() if joint.max_angle is not None}

        def limits() -> dict[str, Expr]:
            return {n: parameters.fixed(v, ANGLE, f"joints.{n}.max_angle", sign="positive") for n, v in limited.items()}

        self.reactions = Reactions(design, parameters, topology, joint_contacts)
        own = mechanism_functions(topology, self.points, self.reactions, limits) | {
            "play": self._play,
            "gap": of_names("gap(A, B)", gaps.term),
            "slope": self._slope,
            "inertia": of_names("inertia(DRIVE)", self._inertia),
            "effort": of_names("effort(NAME)", self._effort),
            "friction": of_names("friction(JOINT)", friction),
            "pressure": of_names("pressure(CONTACT)", self.contacts.pressure),
        }
        curves = {name: parameters.scope.functions[name] for name in design.curves}
        super().__init__(parameters.scope.names, parameters.scope.functions | own | curves)
        self.defined, self.bare_angles = parameters.scope.defined | chains.terms, parameters.scope.bare_angles
        self.sizes, self._design, self._topology = parameters.sizes, design, topology
        reader = EffortReader(design, parameters, topology, self.points, self)
        self.unsized_springs, self.twists = reader.unsized_springs, reader.twists
        self.stop_dimensions = reader.stop_dimensions
        self._readers: dict[str, Callable[[str, Any], Any]] = {
            "measures": partial(read_measure, self, parameters),
            "couplings": partial(read_equation, self),
            "drives": reader.drive,
            "loads": reader.load,
            "stops": reader.stop,
        }
        self._found: dict[str, tuple[Any, int]] = {}
        """Each definition that has been read, and the length of the longest chain of them that ends in it."""
        self._reading: dict[str, list[int]] = {}
        """The definitions being read, outermost first, each with the chain lengths of those that it has used."""
        self.play_outputs: list[Term] = []
        """The formulas whose play some definition asks for."""
        self.entries: dict[str, mechanism.Drive | mechanism.Load | mechanism.Stop] = {}
        """All that has an effort, but for the couplings."""
        for table in ("drives", "loads", "stops", "couplings", "gears"):
            for name, entry in getattr(design, table).items():
                if name in self.entries or (table not in ("drives", "loads") and name in topology.joint_sizes):
                    raise InputError("a drive, load or joint has this name too", "Rename one.", key=f"{table}.{name}")
                if table == "gears" and name in design.couplings:
                    raise InputError("a coupling has this name too", "Rename one.", key=f"{table}.{name}")
                if table not in ("couplings", "gears"):
                    self.entries[name] = entry
        for name in design.contacts.keys() & {*self.entries, *design.couplings, *design.gears, *topology.joint_sizes}:
            raise InputError("a drive, load, mesh or joint has this name too", "Rename one.", key=f"contacts.{name}")
        self.measures: dict[str, NamedMeasure] = {name: self._read("measures", name) for name in design.measures}
        for name in limits():
            with located(key=f"joints.{name}.max_angle"):
                self._add_misalignment(name, own["misalignment"], parameters)
        for name, measure in self.contacts.requirements() if design.motion else ():
            if self.measures.setdefault(measure.name, measure) is not measure:
                cause = f"this is checked as the measure '{measure.name}', which is taken"
                raise InputError(cause, "Rename that measure.", key=f"contacts.{name}")
        require_plottable(self.measures)
        require_bounded_tables(design, self.measures)
        self.drives: dict[str, NamedDrive] = {name: self._read("drives", name) for name in design.drives}
        self.loads: dict[str, NamedLoad] = {name: self._read("loads", name) for name in design.loads}
        self.stops: dict[str, EndStop] = {name: self._read("stops", name) for name in design.stops}
        self.springs = {name: load.spring for name, load in self.loads.items() if load.spring}
        """The preloaded ones."""
        chains.read(self)
        driving = [formula for each in self.drives.values() for formula in (each.drive.measure, each.drive.motion)]
        if uses_gap([*driving, *self.efforts, *(self.couplings.term(name).expr for name in design.couplings)]):
            raise InputError("the solids follow the motion, so a gap cannot drive or load it", "Use a contact.")

    def _add_misalignment(self, joint: str, function: Function, parameters: Parameters) -> None:
        """A ball's `max_angle` is a requirement like any other, on the measure `misalignment_JOINT`."""
        if (name := f"misalignment_{joint}") in self.measures:
            raise InputError(f"this is checked as the measure '{name}', which is taken", "Rename that measure.")
        angle, key = function(self, [syntax.Name(joint)]), f"joints.{joint}.max_angle"
        limit = parameters.fixed(self._design.joints[joint].max_angle or 0, ANGLE, key)
        most, unit = parameters.value(limit), default_unit(ANGLE)
        self.measures[name] = NamedMeasure(name, angle, unit, None, most, mechanism.BOTH, limits=(None, limit))

    def _held(self) -> list[Expr]:
        """What the drives, preloaded springs and couplings hold in `[motion]`, or else in the simulation."""
        analysis = "simulation" if self._design.simulation and not self._design.motion else "motion"
        drives = [
            self._read("drives", name).drive for name, each in self._design.drives.items() if analysis in each.during
        ]
        loads = (name for name, each in self._design.loads.items() if each.rest is not None and "motion" in each.during)
        return [
            *(drive.measure for drive in drives),
            *(self._read("loads", name).spring.measure for name in loads if analysis == "motion"),
            *(self.couplings.term(name).expr for name in self.couplings.entries),
        ]

    def _applied(self) -> list[ForceElement]:
        acting = (name for name, entry in self._design.loads.items() if "motion" in entry.during)
        return [part for name in acting for part in self._read("loads", name).parts]

    def play_sources(self, of: Expr) -> dict[str, Expr]:
        """What each loose joint, coupling and contact adds to the play of a position."""
        return {
            name: self.couplings.gain(of, name) * each for name, each in self.couplings.slack.items()
        } | self.contacts.play(of)

    def lookup(self, name: str) -> Term:
        term: Term = self._read("measures", name).term if name in self._design.measures else super().lookup(name)
        return term

    @property
    def _key(self) -> str:
        """The key of the definition being read; empty for a formula that stands elsewhere."""
        return next(reversed(self._reading), "")

    @property
    def notes(self) -> list[str]:
        unsized = self.unsized_springs.items()
        springs = (f"Spring '{name}' states no free {free}, so it is taken as 0." for name, (free, _) in unsized)
        return [*springs, *self.points.notes(), *self.couplings.notes]

    def stops_during(self, analysis: str) -> list[EndStop]:
        """The stops that act in an analysis. Those of a preloaded spring are elastic in a simulation only."""
        found = [*self.stops.values(), *(load.stop for load in self.loads.values() if analysis == "simulation")]
        return [stop for stop in found if stop and analysis in self.entries[stop.name].during]

    @property
    def efforts(self) -> list[Expr]:
        """The value of each load and stop."""
        loads = [part.value for load in self.loads.values() for part in load.parts]
        loads += [spring.element.value for spring in self.springs.values()]
        return loads + [stop.effort for stop in self.stops.values()]

    def _read(self, table: str, name: str) -> Any:
        """One entry of a table, which is read the first time that it is asked for."""
        key = f"{table}.{name}"
        if key not in self._found:
            waiting, remedy = list(self._reading), "Put each after those that it uses."
            if key in waiting:
                raise circular([*waiting[waiting.index(key) :], key])
            if len(waiting) > MAX_AHEAD:
                raise InputError(f"definitions nest more than {MAX_AHEAD} deep", remedy)
            self._reading[key] = []
            with located(key=key):
                try:
                    read = self._readers[table](name, getattr(self._design, table)[name])
                except RecursionError:  # fewer will do it, if each has many brackets
                    raise InputError("definitions nest too deeply", remedy) from None
            self._found[key] = read, chained(self._reading.pop(key), key)
        found, chain_length = self._found[key]
        if self._reading:
            self._reading[self._key].append(chain_length)
            if table == "measures":
                self.points.inherit(key)
        return found

    def _play(self, scope: Scope, args: Sequence[syntax.Node]) -> Term:
        """`play(f)`; or that with one joint alone loose, `play(f, JOINT)`."""
        if len(args) > 2 or not all(isinstance(arg, syntax.Name) for arg in args[1:]):
            remedy = "Write play(f), or play(f, JOINT) for one joint's part."
            raise InputError("play takes a formula of positions", remedy)
        of, slack = require_positions(scope.term(args[0])), self.play.slack
        names = [arg.text for arg in args[1:] if isinstance(arg, syntax.Name)]
        if self._reading and len(args) == 1 and of not in self.play_outputs:
            self.play_outputs.append(of)
        if not names:
            return replace(of, expr=total([self.play.of(of.expr, slack), *self.contacts.play(of.expr).values()]))
        if names[0] in self._design.contacts:
            closure = self.contacts.closure_of(names[0])
            return replace(of, expr=self.contacts.play(of.expr)[closure.name] if closure else ZERO)
        return replace(of, expr=self.play.of(of.expr, {names[0]: slack.get(names[0], ZERO)}))

    def _moving_drive(self, name: str) -> NamedDrive:
        drives = [name for name, entry in self._design.drives.items() if "motion" in entry.during]
        if name not in drives:
            raise InputError(f"no drive '{name}' acts during the motion", suggestion(name, drives))
        drive: NamedDrive = self._read("drives", name)
        return drive

    def _slope(self, scope: Scope, args: Sequence[syntax.Node]) -> Term:
        if len(args) != 2 or not isinstance(args[1], syntax.Name):
            raise InputError("slope takes a formula of positions and a drive", "Write slope(f, DRIVE).")
        of = require_positions(scope.term(args[0]))
        per_drive = product(Term(ONE, of.dimension), Term(ONE, self._moving_drive(args[1].text).acting), divide=True)
        return Term(slope(of.expr, args[1].text), per_drive.dimension, turning=per_drive.turning)

    def _inertia(self, name: str) -> Term:
        moving = [body for body in self._topology.bodies.values() if not body.fixed]
        return Term(reflected_inertia(moving, name), INERTIA / self._moving_drive(name).acting ** 2)

    def _effort(self, name: str) -> Term:
        if name in self._design.contacts:
            return self.contacts.effort(name)
        if name in self.couplings.entries:
            return self.couplings.effort(name)
        if name not in self.entries:
            raise InputError(
                f"there is no drive, load or stop '{name}'", suggestion(name, [*self.entries, *self.couplings.entries])
            )
        if name in self._design.drives:
            found = self._read("drives", name)
            term = Term(found.drive.effort, TORQUE / found.acting)
        elif name in self._design.stops:
            term = Term(self._read("stops", name).effort, TORQUE / self.stop_dimensions[name])
        else:
            term = self._read("loads", name).effort
        always = set(self.entries[name].during) == set(mechanism.BOTH)
        return term if always else Term(term.expr * symbol(Symbol(Kind.ACTIVE, name)), term.dimension)
