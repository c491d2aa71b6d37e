"""A solved motion, in which any expression can be evaluated at any time."""

from __future__ import annotations

import copy
import math
from collections.abc import Callable, Mapping, Sequence
from functools import cached_property
from typing import Any

import numpy as np

from trunnion.analysis.algebra.calculus import switches
from trunnion.analysis.algebra.expression import Expr, Symbol, T
from trunnion.analysis.algebra.program import Array, Program, Values, expecting, in_large_job, stack
from trunnion.analysis.errors import MechanismError
from trunnion.analysis.parallel import in_order
from trunnion.analysis.planar import diagnosis, linear
from trunnion.analysis.planar.assembly import Assembler
from trunnion.analysis.planar.constraints import Constraints
from trunnion.analysis.planar.mechanism import Mechanism
from trunnion.analysis.planar.positions import Positions
from trunnion.analysis.planar.schedule import Schedule, corners
from trunnion.analysis.planar.seating import Seating, seats_of
from trunnion.analysis.planar.solver import Solver
from trunnion.analysis.planar.states import States
from trunnion.analysis.planar.tracking import Crossing, LockError, Tracker
from trunnion.analysis.reductions import peak_times
from trunnion.analysis.sampling import Signal

# Rounding in an acceleration grows as the inverse cube of the distance from a singular position. Within _BRIDGE of one,
# exact states at _OFFSETS on both sides are interpolated instead.
_BRIDGE = 1e-2
_OFFSETS = 0.025 * np.array([-5, -4, -3, -2, 2, 3, 4, 5])
_NEAR_MISS = 6e-2
_COMPILED_BATCH = 2**17


def _weights_at_zero(nodes: Array) -> Array:
    return np.array([np.prod([b / (b - a) for b in nodes if b != a]) for a in nodes])


_INTERPOLATE = _weights_at_zero(_OFFSETS)
_DISAGREEMENT = np.append(_weights_at_zero(_OFFSETS[:-1]), 0) - np.append(0, _weights_at_zero(_OFFSETS[1:]))


class Motion:
    """A mechanism followed from t = 0 to `duration`. Make one with `solve_motion`."""

    def __init__(self, assembler: Assembler, tracker: Tracker, masses: Callable[[], Values]) -> None:
        self.constraints, self.positions, self.schedule = tracker.constraints, tracker.positions, tracker.schedule
        self.mechanism, self.duration = self.constraints.mechanism, self.schedule.duration
        self.states = States(self.constraints)
        self.masses = masses
        self.seating: Seating | None = None
        self._tracker = tracker
        tracker.crossings.clear()
        start = assembler.start(tracker)
        first = start.anchor if isinstance(start, Crossing) else start
        self.freedoms = diagnosis.mobility(self.constraints, first.poses[0])
        if self.freedoms < len(self.mechanism.drives):
            raise diagnosis.overdriven(self.constraints, self.freedoms)
        self.redundant = diagnosis.redundant_joints(self.constraints, first.poses[0])
        """The joints whose forces statics cannot tell apart; they are shared as equally stiff joints would."""
        self.knots = tracker.follow(start)
        self.bridges = [(crossing, *self._span(crossing)) for crossing in tracker.crossings]
        """Each singular position that is passed, with the times between which it is bridged."""
        self.notes = assembler.notes
        self._branches = self.positions.branches(self.constraints.commanded(first.commands), first.poses)
        self.constants = {**self.constraints.sizes, **windings(self.mechanism, self._first_pose())}
        """The sizes, and each body's whole turns."""
        self._solver = self.solver(masses, self.constants)

    def _first_pose(self) -> Array:
        if not self.bridges:
            return np.asarray(self.knots.poses[0])
        solver = self.solver(self.masses)
        state = self._bridged_state(solver, {**self.constraints.sizes, T: np.zeros(1)}, frozenset())
        return np.asarray(stack([state[leaf] for leaf in self.constraints.unknowns], (1,))[0])

    def solver(self, masses: Callable[[], Values], sizes: Values | None = None) -> Solver:
        """For the same mechanism with these masses: at any sizes, or at these alone."""
        return Solver(self.positions, self.states, masses, self.seating, sizes)

    def seated(self) -> Motion:
        """The same motion with each loose joint seated against its load. Its positions then need the masses."""
        if self.bridges or self.redundant:
            raise MechanismError(
                "a mechanism with redundant joints, or that passes a change point, has no one way to be seated",
                "Use [simulation] for its clearances.",
            )
        other = copy.copy(self)
        other.seating = Seating(self.mechanism)
        other._solver = other.solver(self.masses, self.constants)
        return other

    def _span(self, crossing: Crossing) -> tuple[float, float]:
        at = int(np.searchsorted(self.knots.times, crossing.anchor.times[0]))
        near = slice(max(at - 4096, 0), at + 4096)
        times = self.knots.times[near]
        away = self._tracker.movement(self.knots.poses[near] - crossing.anchor.poses) > _BRIDGE
        earlier, later = times[away & (times < crossing.anchor.times)], times[away & (times > crossing.anchor.times)]
        return float(earlier.max(initial=-np.inf)), float(later.min(initial=np.inf))

    @property
    def _one_branch(self) -> bool:
        """A group changes its branch only at a singular position, or where a redundant link holds it."""
        return not self.bridges and len(self.constraints.equations) == len(self.constraints.unknowns)

    def guesses(self, times: Array) -> tuple[Array, Array]:
        """For each time, a pose close to the true one, and the branches that it is on."""
        rows = np.maximum(np.searchsorted(self.knots.times, times, side="right") - 1, 0)
        if self._one_branch and not self.positions.rest:  # closed forms need only the whole turns of each angle
            return self.knots.poses[rows], np.broadcast_to(self._branches, (len(times), self._branches.shape[1]))
        commands = self.schedule.commands(times)
        before = self.knots[rows]
        guess, like = before.predict(commands), before.poses
        for crossing, start, end in self.bridges:
            inside = (times > start) & (times < end)
            if inside.any():
                guess[inside] = like[inside] = crossing.predict(times[inside], commands[inside])
        return guess, self.positions.branches(self.constraints.commanded(commands), like)

    def _bridged_state(self, solver: Solver, values: Values, wanted: frozenset[Symbol]) -> dict[Symbol, Any]:
        """The value of each wanted symbol, at times of which some may lie beside a singular position."""
        times = values[T]
        state, _ = solver.state(wanted, values, *self.guesses(times))
        for crossing, start, end in self.bridges:
            inside = (times > start) & (times < end)
            if inside.any():
                self._bridge(solver, crossing, wanted, state, inside)
        return state

    def _bridge(
        self, solver: Solver, crossing: Crossing, wanted: frozenset[Symbol], values: dict[Symbol, Any], inside: Array
    ) -> None:
        """Replace the state beside a singular position. What does not pass smoothly through it is undefined there."""
        levels, times = self.states.levels(wanted), values[T][inside]
        around = times[:, None] + _OFFSETS * crossing.delay
        commands = self.schedule.commands(around) + _OFFSETS[:, None] * crossing.shift
        beside = self.constraints.commanded(commands, solver.given(wanted, {**self.constraints.sizes, T: around}))
        beside = self.states.complete(beside, self.positions.near(beside, crossing.predict(around, commands)), levels)
        guess = crossing.predict(times, self.schedule.commands(times))
        trusted = ~self.singular(times)
        for kind, order in levels:
            leaves = self.states.unknowns(kind, order)
            samples = np.array([beside[leaf] for leaf in leaves])
            size = linear.largest(samples)
            smooth = np.abs(samples @ _DISAGREEMENT) <= 1e-6 * size + 1e-8 * size.max(axis=0)
            direct = np.array([values[leaf][inside] for leaf in leaves])
            if (kind, order) == ("coordinate", 0):
                direct = np.where(np.isnan(direct), guess.T, direct)
            else:
                direct = np.where(trusted, direct, np.nan)
            for leaf, found in zip(leaves, np.where(smooth, samples @ _INTERPOLATE, direct), strict=True):
                values[leaf][inside] = found

    def signal(self, expressions: Sequence[Expr]) -> Signal:
        """The expressions as one function from n times to an array (n, expressions)."""
        solver, expressions = self._solver, list(expressions)
        evaluator, closed = solver.evaluator(expressions), solver.closed_form(expressions)
        # Such formulas need no guess, and so nothing but the time.
        timed = closed if closed is not None and self._one_branch and not closed.uses("guess") else None
        choices = self.positions.choices(self.knots.poses[0], self._branches[0])
        batch, cost = solver.batch(expressions), solver.cost(expressions)

        def fill(times: Array, rows: Array) -> None:
            if timed is not None:
                timed.fill({**choices, T: times}, rows)
                return
            found = evaluator({**self.constants, T: times}, *self.guesses(times))
            rows[:] = stack(found, times.shape).T
            if len(near := np.flatnonzero(self._bridged(times))):
                program = Program(expressions)
                state = self._bridged_state(solver, {**self.constants, T: times[near]}, program.symbols)
                rows[:, near] = program.stacked(state, near.shape).T

        def evaluate(times: Array) -> Array:
            rows = np.empty((len(expressions), len(times)))
            with expecting(len(times) * cost):
                compiled = in_large_job()
                size = _COMPILED_BATCH if compiled and timed is not None else batch
                pieces = [slice(start, start + size) for start in range(0, len(times), size)]
                for _ in (in_order if compiled else map)(lambda piece: fill(times[piece], rows[:, piece]), pieces):
                    pass
            return rows.T

        return evaluate

    def _bridged(self, times: Array) -> Array:
        found = np.zeros(len(times), dtype=bool)
        for _, start, end in self.bridges:
            found |= (times > start) & (times < end)
        return found

    def evaluate(self, expression: Expr, times: Sequence[float] | Array) -> Array:
        """An expression of positions, rates and forces, in SI units. NaN where it is undefined."""
        return self.signal([expression])(np.asarray(times, dtype=float))[:, 0]

    def landmarks(self, expressions: Sequence[Expr]) -> Array:
        """Times that a search for the expressions' peaks must include."""
        loads = [load.value for load in self.mechanism.loads] if any(e.uses("multiplier") for e in expressions) else []
        kinks = corners([*expressions, *loads], self.constraints.sizes, self.duration)
        times = np.concatenate([self.knots.times, kinks, np.linspace(0, self.duration, 257)])
        return np.unique(np.clip(times, 0, self.duration))

    def switches(self, expressions: Sequence[Expr]) -> list[Expr]:
        """Expressions of the state that pass through zero where these have a kink."""
        loads = [load.value for load in self.mechanism.loads] if any(e.uses("multiplier") for e in expressions) else []
        return [
            switch
            for switch in switches([*expressions, *loads])
            if switch.uses("coordinate", "multiplier", "influence")
        ]

    def singular(self, times: Array) -> Array:
        """Whether each time is so near a singular position that rounding hides the branch."""
        found = np.zeros(len(times), dtype=bool)
        for crossing, start, end in self.bridges:
            near = self._distance(crossing, times) <= _BRIDGE / 100
            found |= near & (times > start) & (times < end)
        return found

    def _distance(self, crossing: Crossing, times: Array) -> Array:
        return self._tracker.movement(crossing.predict(times, self.schedule.commands(times)) - crossing.anchor.poses)

    @cached_property
    def tight_times(self) -> Array:
        """When slightly different sizes are likeliest to lock: wherever a group comes nearest to its dead centre."""
        times = self.landmarks([])
        if self.positions.rest:
            found = self.knots.times
        else:
            signal = self.signal([-(dyad.side**2) for dyad in self.positions.plan.dyads])
            found = peak_times(signal, times[~self.singular(times)])
        found = np.union1d(found, [0, self.duration])
        if self.bridges:  # a sample fails to pass one over a stretch that the nearest solver steps fall in
            found = np.union1d(
                found,
                self.knots.times[
                    np.any([self._distance(c, self.knots.times) < _BRIDGE / 10 for c, _, _ in self.bridges], axis=0)
                ],
            )
        found = found[found <= self.duration]
        return found[~self.singular(found)]

    @cached_property
    def near_miss(self) -> tuple[float, list[str]] | None:
        """When, and with which bodies, the motion comes close to a singular position without passing one."""
        knots = self.knots[:: len(self.knots.times) // 20_000 + 1]
        if self.bridges or not self.mechanism.moving:
            return None
        constraints, pieces = self.constraints, []
        for poses in np.array_split(knots.poses, knots.poses.size * len(constraints.units) // 2_000_000 + 1):
            jacobians = constraints.jacobian(constraints.sizes, poses)
            pieces.append([np.linalg.svd(s.of(jacobians), compute_uv=False)[:, -1] for s in constraints.squares])
        least = np.hstack(pieces)
        shares = (least / least.max(axis=1, keepdims=True)).min(axis=0)
        worst = int(np.argmin(shares))
        if shares[worst] > _NEAR_MISS:
            return None
        return float(knots.times[worst]), diagnosis.slack_bodies(constraints, knots.poses[worst])


def windings(mechanism: Mechanism, pose: Array) -> dict[Symbol, float]:
    """The whole turns that bring each body's angle within ±pi in this pose, unless a drive sets it."""
    setting = [*(drive.measure for drive in mechanism.drives), *(coupling.residual for coupling in mechanism.couplings)]
    setting += [drive.through for drive in mechanism.drives if drive.through]
    driven = {leaf.name for expression in setting for leaf in expression.symbols if leaf.kind == "winding"}
    return {
        Symbol("winding", body.name): 0.0
        if body.name in driven
        else -math.tau * math.ceil(angle / math.tau - 0.5 - 1e-9)
        for body, angle in zip(mechanism.moving, pose[2::3], strict=True)
    }


def solve_motion(
    mechanism: Mechanism,
    duration: float,
    *,
    sizes: Values | None = None,
    masses: Callable[[], Mapping[Symbol, Expr]] = dict,
    describe: Callable[[str, float], str] = lambda drive, value: f"{drive} = {value:.6g}",
) -> Motion:
    """Assemble a mechanism and follow its drives for `duration` seconds.

    `sizes` gives each parameter's value. `masses` is called only if a force is asked for, and gives an expression for
    each `mass_symbol`. `describe` words a drive's value for a refusal. Raises MechanismError if the mechanism cannot be
    assembled, is not determined by its drives, or locks.
    """
    constraints = Constraints(mechanism, {**(sizes or {}), **dict.fromkeys(seats_of(mechanism), 0.0)})
    schedule = Schedule({drive.name: drive.motion for drive in mechanism.drives}, constraints.sizes, duration)
    for name, time in schedule.jumps(0):
        raise MechanismError(
            f"the motion of drive '{name}' jumps at t = {time:.6g} s", "Use step(t, t0, a, t1, b) for a smooth ramp."
        )
    positions = Positions(constraints)
    try:
        return Motion(Assembler(positions), Tracker(positions, schedule), masses)
    except LockError as lock:
        where = ", ".join(map(describe, schedule.names, lock.knot.commands[0]))
        cause, remedy = diagnosis.lock_cause(constraints, lock.knot.poses[0])
        raise MechanismError(f"{lock.cause}, with {where}: {cause}", remedy) from None
