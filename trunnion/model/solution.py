"""What is solved for a model: its motion, solids, simulation and scene. Each is computed once, on first use."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import cached_property, partial
from importlib import import_module
from typing import TYPE_CHECKING, Any, TypeVar

import numpy as np

from trunnion.analysis.algebra.expression import ZERO, Expr, Kind, Symbol, constant, cos, sin
from trunnion.analysis.algebra.program import Array, Program, evaluate
from trunnion.analysis.contact.seating import seats_of
from trunnion.analysis.dynamics.start import find_start
from trunnion.analysis.errors import MechanismError, located
from trunnion.analysis.kinematics.assembly import Assembler
from trunnion.analysis.kinematics.motion import SolvedMotion, solve_motion
from trunnion.analysis.kinematics.positions import PositionSolver
from trunnion.analysis.kinematics.schedule import Schedule
from trunnion.analysis.multibody.constraints import Constraints
from trunnion.analysis.multibody.symbols import ConstraintKind, multiplier
from trunnion.analysis.multibody.transforms import transform_of
from trunnion.analysis.notation.units import default_unit
from trunnion.analysis.numerics.reductions import Reducer, Run
from trunnion.analysis.numerics.sampling import sample_adaptively
from trunnion.geom.collision.verdict import Verdict
from trunnion.model.diagnostics import parameters_named
from trunnion.model.model import Model
from trunnion.model.play_method import play_method
from trunnion.model.reach import with_excursions
from trunnion.model.simulation import simulate
from trunnion.model.solids import Solids
from trunnion.results.pairs import known_overlaps
from trunnion.results.scene import Scene, upright_against

if TYPE_CHECKING:
    from trunnion.analysis.dynamics.simulation import SimulatedMotion
    from trunnion.model.variation import Variation

_MOST_POSES = 1500
_Kept = TypeVar("_Kept")


class Solution:
    """The solved state of one `model`, which all the sections of a run share.

    With a `mass_source`, the parts' masses are taken from those solids, and none is built for them. With `stacked_as`,
    the parts take the heights that they have in that solution.
    """

    def __init__(self, model: Model, mass_source: Solids | None = None, stacked_as: Solution | None = None) -> None:
        self._begin(model, mass_source, stacked_as)
        asks = model.definitions.play.asked or model.design.lost_motion
        # The method holds at any sizes, so one machine has it from the design as written.
        open_ = model.choices.play is None and model.choices.sizes is None and model.choices.warmed
        if asks and model.design.motion and open_ and (method := play_method(self)):
            vars(self).clear()
            self._begin(replace(model, choices=replace(model.choices, play=method)), mass_source, stacked_as)

    def _begin(self, model: Model, mass_source: Solids | None, stacked_as: Solution | None) -> None:
        self.model, self.design = model, model.design
        model.gaps.measure_on(self)
        self._solids = partial(Solids, model.design, model.parameters, model.topology, model.parts, mass_source)
        self.solids = self._solids(lambda: (stacked_as or self).sweep)
        self.simulated: SimulatedMotion | None = None
        """The run of `[simulation]`, if anything has needed it so far."""
        self._kept: dict[Callable[[Solution], Any], Any] = {}

    def at_sizes(self, sizes: Mapping[str, float]) -> Solution:
        """That of `Model.at_sizes`, with its parts stacked as they are here."""
        return Solution(self.model.at_sizes(sizes), stacked_as=self)

    def once(self, make: Callable[[Solution], _Kept]) -> _Kept:
        """What `make` gives for this solution. It is how a higher layer keeps solved state of its own."""
        if make not in self._kept:
            self._kept[make] = make(self)
        found: _Kept = self._kept[make]
        return found

    @cached_property
    def centred(self) -> SolvedMotion:
        """The mechanism through `[motion]` with its pins in the middles of their holes, as the solids are posed."""
        model = self.model
        motions = [drive.motion for drive in model.mechanism.drives]
        model.curves.require_driven_within(motions, model.sizes, model.duration)
        return self.follow(model.duration)

    @cached_property
    def motion(self) -> SolvedMotion:
        """The mechanism through `[motion]`, with its pins seated by their loads if `play` says so."""
        centred = self.centred
        with located(key="motion.play"):
            return centred.seated() if seats_of(self.model.mechanism) else centred

    def follow(self, duration: float, solids: Solids | None = None) -> SolvedMotion:
        """The centred mechanism, solved from t = 0 for this many seconds. Other `solids` may give its masses."""
        model, weighed = self.model, solids or self.solids

        def describe(drive: str, value: float) -> str:
            if drive in model.definitions.springs:
                resting = value == model.parameters.value(model.definitions.springs[drive].rest)
                return f"spring '{drive}' {'on its stop' if resting else 'deflected'}"
            unit = default_unit(model.definitions.drives[drive].dimension)
            return f"drive '{drive}' at {value / unit.scale:.6g} {unit.text}".strip()

        with parameters_named(self.design, model.parameters), model.curves.ranges_named(model.mechanism.held):
            return solve_motion(
                model.mechanism, duration, sizes=model.sizes, masses=lambda: weighed.masses, describe=describe
            )

    @cached_property
    def reducer(self) -> Reducer:
        return Reducer(self.motion, self.model.rows)

    @property
    def simulation(self) -> SimulatedMotion:
        """The run of `[simulation]`."""
        masses = self.solids.masses  # which may simulate, to stack the parts that it weighs
        self.simulated = self.simulated or simulate(self.model, masses)
        return self.simulated

    @cached_property
    def start(self) -> tuple[Constraints, Array, list[str]]:
        """The first pose of `[motion]`, or else of the simulation or the sketch, and what was assumed in finding it."""
        model = self.model
        if self.design.motion:
            try:
                return self.centred.constraints, self.centred.path.poses[0], self.centred.notes
            except MechanismError:
                if not self.design.simulation:  # or else `[motion]` reports it, if it is run
                    raise
        constraints = Constraints(model.mechanism, model.sizes)
        if self.design.simulation and model.mechanism.moving:
            meshes = {
                multiplier(ConstraintKind.COUPLING, name)
                for name in {*model.couplings.with_backlash, *model.couplings.compliant}
            }
            loose, stated = model.joint_contacts.loose | meshes, model.start_of_simulation("start")
            found = find_start(model.mechanism_during("simulation"), model.sizes, dict.fromkeys(loose, 0.0), stated, {})
            return constraints, found.pose, found.notes
        assembler = Assembler(PositionSolver(constraints))
        schedule = Schedule({drive.name: drive.motion for drive in model.mechanism.drives}, model.sizes, 0.0)
        return constraints, assembler.loose(schedule.commands(np.zeros(()))), assembler.notes

    def at_start(self, position: Expr) -> float:
        """A formula of positions, in the first pose."""
        constraints, pose, _ = self.start
        return float(evaluate(position, constraints.at(self.model.sizes | constraints.windings(pose), pose)))

    @cached_property
    def variation(self) -> Variation:
        """How the machine varies with its tolerances."""
        from trunnion.model.variation import Variation

        return Variation(self)

    def figure(
        self, expression: Expr, reducer: Reducer | None = None, sizes: Mapping[Symbol, float] | None = None
    ) -> tuple[float, list[str]]:
        """An expression that does not vary with time, in SI units; NaN and the reasons if it is undefined.

        Its reductions are of the ideal motion, unless another `reducer` is given, whose run may have other `sizes`.
        """
        failures = []
        if expression.uses(Kind.REDUCTION):
            reducer = reducer or self.reducer
            failures, expression = reducer.failures(expression), reducer.settle(expression)
        active = {leaf: 1.0 for leaf in expression.symbols if leaf.kind is Kind.ACTIVE}
        value = float(evaluate(expression, {**self.model.sizes, **(sizes or {}), **active}))
        return (value, []) if np.isfinite(value) else (np.nan, failures or ["its formula has no finite value"])

    def _through(self, formulas: Sequence[Expr], times: Array, run: Run | None) -> dict[str, Array]:
        """Formulas of positions, as many for each body, at these times of a run."""
        if run := run or (self.centred if self.design.motion else None):
            found = run.signal(formulas)(times)
        else:
            constraints, pose, _ = self.start
            found = Program(formulas).stacked(constraints.at(self.model.sizes, pose), times.shape)
        bodies = self.model.topology.bodies
        return dict(zip(bodies, np.split(found, len(bodies), axis=1), strict=True))

    def poses(self, times: Array, run: Run | None = None) -> dict[str, Array]:
        """Each body's transform at these times, in mm: (times, 4, 4)."""
        return {name: transform_of(each) for name, each in self._through(self.model.pose_formulas, times, run).items()}

    @cached_property
    def rotor_heights(self) -> dict[str, float]:
        """For each rotor whose parts stand at a height in a planar design, the height of its axis in mm."""
        heights = {name: round(1e3 * self.solids.rotor_height(name), 6) for name in self.model.topology.bodies}
        return {name: height for name, height in heights.items() if height}

    def of_solids(self, poses: dict[str, Array]) -> dict[str, Array]:
        """The bodies' transforms as those of their solids, which differ only for the `rotor_heights`."""
        lifted, growth = {name: poses[name].copy() for name in self.rotor_heights}, self.solids.growth
        for name, each in lifted.items():
            held = growth(next((j.hub.name for j in self.model.topology.pins.values() if j.body.name == name), name))
            each[..., :3, 3] += self.rotor_heights[name] * ((0, 0, held) - growth(name) * each[..., :3, 2])
        return poses | lifted

    @cached_property
    def sweep(self) -> dict[str, Array]:
        """The poses through which the parts are laid out to clear each other, which are those at 20 °C.

        A simulation needs masses, so it is first tried with parts that are stacked for `[motion]` alone. Stacking again
        changes only the lengths of pins and slots. If there is no need to, that trial is the simulation.
        """
        model = self.model
        if model.topology.growth:
            return Solution(model.as_made).sweep
        frames = self._swept(self._for_layout()) if self.design.motion else self.poses(np.zeros(1))
        if not ("simulation" in model.checked_runs and self.solids.follow_motion):
            return frames
        try:
            trial = self.simulated or simulate(model, self._solids(lambda: frames).masses)
        except MechanismError:  # which the run reports, if it needs the simulation
            return frames
        if wider := with_excursions(frames, self._swept(trial), 1e3 * model.topology.length):
            return wider
        self.simulated = trial
        return frames

    def _for_layout(self) -> SolvedMotion:
        """`[motion]`. Springs need masses, so they are settled with parts that are stacked with them on their stops."""
        model = self.model
        if not model.mechanism.springs:
            return self.centred
        with parameters_named(self.design, model.parameters):
            resting = solve_motion(model.mechanism.resting, model.duration, sizes=model.sizes)
        return self.follow(model.duration, self._solids(lambda: self._swept(resting)))

    def _swept(self, run: Run) -> dict[str, Array]:
        """The poses through a run, sampled adaptively. A body that only spins in space keeps its first pose."""
        model = self.model
        spinning = [
            joint.body.name
            for joint in model.topology.pins.values()
            if joint.hub.fixed and len(joint.body.points) == 1 and joint.body.name not in model.topology.planar
        ]
        followed = []
        for body in (body for body in model.mechanism.moving if body.name not in spinning):
            followed += [1e3 * part for part in body.origin]
            if body.turns_about_z:
                followed += [body.rotation, sin(body.rotation), cos(body.rotation)]
            else:
                followed += [part for axis in body.axes for part in axis]
        start = np.union1d(run.breakpoints([]), np.linspace(0, run.duration, 181))
        times, _ = sample_adaptively(run.signal(followed or [ZERO]), start, floor=1e-6)
        poses = self.poses(times[np.unique(np.linspace(0, len(times) - 1, _MOST_POSES).astype(int))], run)
        return poses | {name: np.repeat(poses[name][:1], len(poses[name]), axis=0) for name in spinning}

    @cached_property
    def scene(self) -> Scene | None:
        if self.model.machine:
            scene: Scene = import_module(self.model.machine.module).scene(self)
            return scene
        if not self.solids.present:
            return None
        gravity, planar = self.model.mechanism.gravity, self.model.topology.plane_problem
        upright = upright_against([self.model.parameters.value(constant(part)) for part in gravity])
        known = [import_module(machine.module).known_pairs(self) for machine in self.model.mounted]
        return Scene(
            components=self.solids.components,
            obstacles=self.solids.obstacles,
            motion=lambda times: self.of_solids(self.poses(times)),
            known_pairs={key: verdict for pairs in known for key, verdict in pairs.items()},
            duration=self.model.duration,
            upright=("z" if gravity[1] is ZERO else "y") if planar else upright,
            planar=planar,
        )

    def shown_scene(self, marked: Sequence[Verdict], machines: Sequence[Scene] = ()) -> Scene | None:
        """The scene for people to look at, with these pairs marked. With no `[motion]`, it follows the simulation."""
        if self.scene is None:
            return None
        scene = replace(self.scene, known_pairs={**self.scene.known_pairs, **known_overlaps(marked)}, too_close=marked)
        scene = replace(scene, other_runs=machines, nearest=[found for each in machines for found in each.nearest])
        if self.simulated is None or self.model.machine:
            return scene

        def poses(times: Array) -> dict[str, Array]:
            return self.of_solids(self.poses(times, self.simulated))

        simulated = replace(scene, motion=poses, duration=self.simulated.duration, clock="simulation")
        return replace(scene, other_runs=[simulated, *machines]) if self.design.motion else simulated
