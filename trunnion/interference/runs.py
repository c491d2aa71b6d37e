"""The runs that a search for collisions follows: `[motion]`, `[simulation]`, or with neither the pose at rest."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property, partial
from itertools import combinations

import numpy as np

from trunnion.analysis.algebra.calculus import rate
from trunnion.analysis.algebra.expression import Expr, T, symbol
from trunnion.analysis.algebra.program import Array, Program, Values, stack
from trunnion.analysis.contact.seating import Evaluator
from trunnion.analysis.kinematics.projection import ConstraintProjection
from trunnion.analysis.multibody.constraints import Constraints
from trunnion.analysis.numerics.linear import null_space
from trunnion.analysis.numerics.reductions import Run, peak_times
from trunnion.analysis.numerics.sampling import sample_adaptively
from trunnion.geom.collision.moving.spin import unspun
from trunnion.interference.charts import Chart, solid_poses
from trunnion.model.solution import Solution
from trunnion.verdicts.reruns import SampledSimulation, dense_times, thinned

_PROBES = 2000
_RETRACED = 1e-6  # in radians, or in sizes of a body


@dataclass(frozen=True)
class CentredRun:
    """The bodies through one run, with each joint centred in its clearance.

    A simulation's poses are projected onto the ideal joints, so that a pin is not seen to press into its own hole.
    """

    solution: Solution
    name: str
    """The name that a scene gives its clock. It is empty at rest."""
    run: Run | SampledSimulation | None
    constraints: Constraints
    breakpoints: Array
    """Rising times from start to end, with each kink, and no whole excursion between two."""
    give: float = 1.0
    """The share of the stops' give that is kept."""

    @cached_property
    def _depths(self) -> list[Expr]:
        return [depth for stop in self.solution.model.definitions.stops_during(self.name) for _, depth in stop.sides()]

    def depths(self, times: Array) -> Array:
        """How far each side of each stop is passed, in SI units: (times, sides). Negative short of it."""
        if isinstance(self.run, SampledSimulation):
            return self.run.at(self.run.depths, times)
        return self.run.signal(self._depths)(times) if self.run and self._depths else np.zeros((len(times), 0))

    @cached_property
    def free(self) -> bool:
        """Whether its joints and drives leave some motion to the forces."""
        times = thinned(self.breakpoints, 7)
        jacobians = self.constraints.jacobian(self.constraints.commanded(self.commands(times)), self.coordinates(times))
        return all(len(null_space(jacobian)) for jacobian in jacobians)

    @cached_property
    def pressed(self) -> dict[str, float]:
        """How far each loose joint of a simulation gets from its middle, in metres. That includes its indentation."""
        simulation = self.solution.simulated if self.name == "simulation" else None
        if simulation is None:
            return {}
        offsets = simulation.formulation.joint_forces.offsets
        return {
            name: float(np.linalg.norm(simulation.signal(offsets[name])(simulation.times), axis=1).max())
            for name in offsets
            if name in self.solution.model.topology.joint_sizes
        }

    def retraced(self, earlier: CentredRun) -> set[frozenset[str]]:
        """The pairs of bodies, joined by a pin or a slider, whose joint keeps within the range that it had earlier."""
        mechanism = self.constraints.mechanism
        turns = [
            (a, b, b.rotation - a.rotation)
            for pin in mechanism.pins
            for a, b in combinations(pin.bodies, 2)
            if a.turns_about_z and b.turns_about_z
        ]
        joints = [*turns, *((g.rail, g.body, g.travel / self.constraints.length) for g in mechanism.guides if g.slider)]
        if not joints:
            return set()
        program = Program([position for *_, position in joints])

        def extremes(run: CentredRun) -> Array:
            def signal(times: Array) -> Array:
                found = program.stacked(run.constraints.at(run.constraints.sizes, run.coordinates(times)), times.shape)
                return np.hstack([found, -found])

            return signal(np.union1d(run.breakpoints, peak_times(signal, run.breakpoints))).max(axis=0)

        inside = np.logical_and(*np.split(extremes(self) <= extremes(earlier) + _RETRACED, 2))
        return {frozenset((a.name, b.name)) for (a, b, _), kept in zip(joints, inside, strict=True) if kept}

    def eased(self, give: float = 0.0) -> CentredRun:
        """This run with only the given share of the stops' give."""
        return replace(self, give=give)

    @cached_property
    def _commands(self) -> Program:
        return Program([drive.motion for drive in self.constraints.mechanism.drives])

    @cached_property
    def _settled_commands(self) -> Evaluator:
        """The same at any sizes, where springs settle some of them."""
        motion = self.solution.centred
        return motion.solver(motion.masses).evaluator(self._commands.outputs)

    def commands(self, times: Array, sizes: Values | None = None) -> Array:
        """What each drive asks for: (times, drives)."""
        if not self.constraints.mechanism.drives:
            return np.zeros((len(times), 0))
        if self.constraints.mechanism.springs and self.name == "motion":
            motion = self.solution.centred
            values = {**motion.constants, **(sizes or {}), T: times}
            return stack(self._settled_commands(values, *motion.guesses(times)), times.shape)
        return self._commands.stacked({**(sizes or self.constraints.sizes), T: times}, times.shape)

    @cached_property
    def _solved(self) -> Callable[[Array], Array]:
        if self.run is None:
            return lambda times: np.tile(self.solution.start[1], (len(times), 1))
        if isinstance(self.run, SampledSimulation):
            return partial(self.run.at, np.transpose([self.run.coordinates[s] for s in self.constraints.unknowns]))
        return self.run.signal([symbol(leaf) for leaf in self.constraints.unknowns])

    @cached_property
    def _centring(self) -> ConstraintProjection:
        """A clearance can take a simulation where the ideal joints would lock. The drives are then let go."""
        centring, times = ConstraintProjection(self.constraints, self._depths), thinned(self.breakpoints, _PROBES)
        settles = centring(self._solved(times), self.commands(times))[1]
        return centring if settles else ConstraintProjection(self.constraints, self._depths, driven=False)

    def coordinates(self, times: Array) -> Array:
        """The coordinates, in SI units: (times, coordinates)."""
        if self.give == 1 and self.name != "simulation":
            return self._solved(times)
        depths = self.depths(times) if self.give < 1 else None
        return self._centring(self._solved(times), self.commands(times), depths, self.give)[0]

    @cached_property
    def chart(self) -> Chart:
        scene = self.solution.scene
        return Chart(self.solution, unspun(scene.solids if scene else (), self.poses, self.breakpoints))

    def placed(self, chart: Chart, poses: Array, sizes: Values | None = None) -> Array:
        """A chart's rows in these poses: (poses, numbers)."""
        return chart.of(self.constraints.at(sizes or self.constraints.sizes, poses), len(poses))

    def path(self, chart: Chart) -> Array:
        """A chart's rows at the `dense_times`, divided by its `scale`."""
        return np.asarray(self.placed(chart, self.coordinates(dense_times(self.breakpoints))) / chart.scale)

    @cached_property
    def _posing(self) -> Program:
        return Program(self.solution.model.pose_formulas)

    def poses(self, times: Array) -> dict[str, Array]:
        """The transforms of each body's solids, in millimetres."""
        if self.give == 1 and self.name != "simulation":
            return self.solution.of_solids(self.solution.poses(times))
        return self.posed(self.coordinates(times))

    def posed(self, coordinates: Array) -> dict[str, Array]:
        """The same, at any coordinates."""
        found = self._posing.stacked(self.constraints.at(self.constraints.sizes, coordinates), coordinates.shape[:-1])
        return solid_poses(self.solution, found)


def centred_runs(solution: Solution) -> list[CentredRun]:
    """Each run that is checked. One that no section has made yet is made now."""
    names: list[str] = [name for name in ("motion", "simulation") if name in solution.model.checked_runs]
    return [centred_run(solution, name) for name in names or [""]]


def centred_run(solution: Solution, name: str) -> CentredRun:
    if name == "motion":
        motion = solution.centred
        return CentredRun(solution, name, motion, motion.constraints, _motion_breakpoints(solution))
    return centred_simulation(solution) if name else CentredRun(solution, "", None, solution.start[0], np.zeros(1))


def centred_simulation(solution: Solution, sampled: SampledSimulation | None = None) -> CentredRun:
    """The run of `[simulation]`. If it is `sampled` already, it is not made again, and gives only its `path`."""
    model, breakpoints = solution.model, sampled.breakpoints if sampled else solution.simulation.breakpoints([])
    constraints = Constraints(model.mechanism_during("simulation"), model.sizes | model.sizes_during("simulation"))
    return CentredRun(solution, "simulation", sampled or solution.simulation, constraints, breakpoints)


def _motion_breakpoints(solution: Solution) -> Array:
    """The solver's own steps and the drives' kinks, with more wherever the speed of a drive is not yet followed.

    They owe nothing to `motion.steps`.
    """
    commands = [drive.motion for drive in solution.model.mechanism.drives]
    times = solution.centred.breakpoints(commands)
    if not commands:
        return times
    return sample_adaptively(solution.centred.signal([*commands, *map(rate, commands)]), times, tolerance=1e-2)[0]
