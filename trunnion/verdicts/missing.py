"""Terms that the model is known to lack. A number that lacks one is not given, and its requirement is not verified."""

from __future__ import annotations

from collections.abc import Collection, Iterator, Sequence
from functools import cached_property
from itertools import chain, combinations

import numpy as np

from trunnion.analysis.algebra.calculus import switches
from trunnion.analysis.algebra.expression import Expr, Kind, Symbol, T, symbol, total, walk
from trunnion.analysis.algebra.program import Array
from trunnion.analysis.contact.joint_forces import turns
from trunnion.analysis.errors import TrunnionError, listed
from trunnion.analysis.kinematics.clearance_bounds import (
    is_position,
    positions_in,
    reversed_by_friction,
    sizes_in,
)
from trunnion.analysis.kinematics.influence import Adjoint, Influence, gain
from trunnion.analysis.multibody.bodies import GROUND
from trunnion.analysis.multibody.constraints import as_numbers
from trunnion.analysis.multibody.symbols import STATE, ConstraintLabel, bodies_of, names_in
from trunnion.analysis.multibody.vectors import is_floored
from trunnion.analysis.numerics.reductions import reductions_in
from trunnion.model.formulas import nested, symbols_within, uses_play
from trunnion.model.model import Model
from trunnion.model.play_method import nearness
from trunnion.model.solution import Solution
from trunnion.results.findings import Omission
from trunnion.verdicts.idle_links import unbalanced_links
from trunnion.verdicts.springs import unsettled_springs
from trunnion.verdicts.unplaced import UnplacedContacts

NEAR_DEAD_CENTRE = 0.3
"""Of `dead_centre_nearness`: from here on, first-order play is out by over 1 %."""

_SIDE_LOADS = (
    "If it is a pair of gears, state it in [gears], which has them. Write `couplings.{}.side_loads = false` if it has"
    " none, as a shaft coupling has not, or if you have added them as loads."
)


class MissingTerms:
    """The missing terms of one solution. Each is looked for only when a formula could lack it."""

    def __init__(self, solution: Solution) -> None:
        self._solution, self._model = solution, solution.model
        self._kinked: dict[Expr, bool] = {}

    def of(self, formulas: Sequence[Expr], analysis: str, name: str = "") -> Omission | None:
        """The first term that these formulas lack in this analysis, as an omission that reaches the check `name`."""
        leaves = {leaf for formula in formulas for leaf in symbols_within(formula)}
        lacking = chain(self._of_couplings(leaves, analysis), self.unplaced.lacking(formulas, analysis))
        lacking = chain(lacking, self._of_curves(leaves, analysis), unbalanced_links(self._solution, leaves, analysis))
        if analysis == "motion":
            lacking = chain(lacking, self._of_motion(formulas, leaves), unsettled_springs(self._solution, formulas))
        return next((Omission(cause, remedy, [name]) for cause, remedy in lacking), None)

    def may_differ_with_size(self, formulas: Sequence[Expr]) -> bool:
        """Whether these formulas of `[motion]` could lack a term at other sizes that they do not lack at these."""
        solution, mechanism = self._solution, self._model.mechanism
        kinked = any(_spans_a_jump(formula, mechanism.inertia) for formula in formulas) and (
            switches(mechanism.laws) or mechanism.contacts
        )
        latched = any(stop.latch and "motion" in stop.during for stop in solution.design.stops.values())
        lagging = solution.motion is not solution.centred and self._model.frictions
        others = mechanism.springs or self.unplaced.present or any(map(uses_play, formulas))
        return bool(kinked or latched or lagging or others)

    @cached_property
    def unplaced(self) -> UnplacedContacts:
        return UnplacedContacts(self._solution)

    @cached_property
    def pivots(self) -> dict[str, list[str]]:
        """For each coupling, the joints that carry the side loads which its equation does not imply."""
        solution, model, found = self._solution, self._model, dict[str, list[str]]()
        for name, entry in solution.design.couplings.items():
            bodies = sorted(bodies_of(model.couplings.term(name).expr))
            joints = {joint for a, b in combinations(bodies, 2) for joint in _joints_between(model, a, b)}
            joints |= set(_joints_between(model, bodies[0], GROUND)) if len(bodies) == 1 else set()
            if entry.side_loads is not False:
                loaded = joints if entry.side_loads else _side_loaded(solution, joints)
                found |= {name: sorted(loaded)} if loaded else {}
        return found

    def _of_couplings(self, leaves: set[Symbol], analysis: str) -> Iterator[tuple[str, str]]:
        solution = self._solution
        forces = {leaf._replace(order=0) for leaf in leaves if leaf.kind is Kind.MULTIPLIER}
        levels = {name.level for name in names_in(leaves, Influence)}
        for name, joints in self.pivots.items():
            cause = f"coupling '{name}' leaves out its side loads, such as a tooth force,"
            remedy = _SIDE_LOADS.format(name)
            if loaded := [joint for joint in joints if joint in owners(forces)]:
                yield f"{cause} at {listed(loaded)}", remedy
            frictional = self._model.joint_contacts.with_coefficient(joints)
            if frictional and self.reached_by_friction(frictional, leaves, analysis):
                yield f"{cause} from the friction of {listed(frictional)}", remedy
            loose = [joint for joint in joints if joint in self._model.couplings.slack]
            for play in (play for play in levels if loose and isinstance(play, Adjoint)):
                if not solution.reducer.highest([gain(play.of, name)])[0].value < 1e-12:
                    yield f"coupling '{name}' leaves out how the play of {listed(loose)} moves its mesh", remedy

    def reached_by_friction(self, joints: Sequence[str], leaves: Collection[Symbol], analysis: str) -> bool:
        """Whether any of these symbols changes with the friction of these joints. It is found by giving them more."""
        solution = self._solution
        if analysis == "simulation":
            return any(leaf.order is not None and leaf != T for leaf in leaves)
        forces = [symbol(leaf._replace(order=0)) for leaf in leaves if leaf.kind is Kind.MULTIPLIER]
        if not forces:
            return False
        changes = {f"joints.{joint}.static_friction": None for joint in joints} | {
            f"joints.{joint}.friction": "1 N*m" if turns(self._model.topology.joint(joint)) else "10 N"
            for joint in joints
        }
        times, duration = self._model.duration * np.linspace(0.013, 0.991, 29), self._model.duration or 1e-9
        try:
            other = Solution(Model(solution.design.set(changes), self._model.choices), solution.solids.mass_source)
            after = other.follow(duration).signal(forces)(times)
        except TrunnionError:
            return True
        return not np.allclose(solution.follow(duration).signal(forces)(times), after, 1e-9, 1e-9, equal_nan=True)

    def _of_curves(self, leaves: set[Symbol], analysis: str) -> Iterator[tuple[str, str]]:
        model = self._model
        if analysis == "simulation" and any(leaf.kind in STATE for leaf in leaves):
            yield from model.curves.without_curvature(model.mechanism_during(analysis).laws)
        elif any(_is_accelerated(leaf, model.mechanism.inertia) for leaf in leaves):
            yield from model.curves.without_curvature(model.mechanism.laws)

    def _of_motion(self, formulas: Sequence[Expr], leaves: set[Symbol]) -> Iterator[tuple[str, str]]:
        solution = self._solution
        if not solution.design.motion:
            return
        if any(map(uses_play, formulas)) and not self.plays_truly and not self.adds_up:
            remedy = "Keep `[motion]` farther from it, reduce each `clearance`, or simulate it."
            yield (
                "the play of a contact is of first order, which fails at a dead centre or with redundant joints",
                remedy,
            )
        if any(
            self._within_play(name.level.of) for name in names_in(leaves, Influence) if isinstance(name.level, Adjoint)
        ):
            cause = "`play` is of first order, which fails for a size, such as a tilt, that the play can bring to zero"
            yield cause, "Ask for the play of a signed position, such as x(P) of a point on the axis."
        if solution.motion is not solution.centred and self._lags(formulas):
            crossed = listed(list(self.dragged))
            cause = f"seating leaves out how friction holds the output still while the play of {crossed} is crossed"
            yield cause, 'A [simulation] follows that; or remove `play = "loaded"`, and leave margin for the play.'
        if any(_spans_a_jump(formula, self._model.mechanism.inertia) for formula in formulas):
            for cause, time in solution.centred.speed_jumps[:1]:
                remedy = "Round it off, as step(...) does, or write `motion.inertia = false` if inertia cannot matter."
                yield f"{cause} at t = {time:.6g} s, by an unbounded force", remedy
        for name, stop in self._model.definitions.stops.items():
            if stop.latch and "motion" in solution.design.stops[name].during:
                own = any(stop.effort in set(walk(nested(formula))) for formula in formulas)
                if (own or owners(leaves)) and self._leaves_latch(name):
                    remedy = f'Write `stops.{name}.during = ["simulation"]`, or remove `latch`.'
                    yield f"[motion] pulls the latch '{name}' open again as if it were a plain stop", remedy

    @cached_property
    def dragged(self) -> dict[str, Array]:
        """The loose joints and couplings whose load friction reverses, as `reversed_by_friction` finds them."""
        solution = self._solution
        loose = {name: self._model.mechanism.named[name] for name in solution.variation.widest_slack}
        frictional = list(dict.fromkeys(load.measure for load in self._model.friction_loads))
        return reversed_by_friction(solution.centred, loose, frictional) if loose and frictional else {}

    def _within_play(self, position: Expr) -> bool:
        """Whether the size of some vector in it is ever less than the play of that vector's components."""
        if position not in self._kinked:
            solution, couplings, self._kinked[position] = self._solution, self._model.couplings, False
            for size in filter(is_floored, sizes_in(position)):
                slack = solution.variation.widest_slack.items()
                play = total(couplings.gain(part, name) * s for part in positions_in(size.args) for name, s in slack)
                self._kinked[position] |= solution.reducer.highest([play / 2 - size])[0].value > 1e-12
        return self._kinked[position]

    def _lags(self, formulas: Sequence[Expr]) -> bool:
        """Whether the `dragged` joints, as they reverse, hold over a tenth of the play of one of these positions."""
        solution, gain_of = self._solution, self._model.couplings.gain
        parts = [part for formula in formulas for part in nested(formula) if is_position(part)]
        for position in map(solution.reducer.settle, positions_in(parts)) if parts and self.dragged else ():
            play = {name: gain_of(position, name) * slack for name, slack in solution.variation.widest_slack.items()}
            signal = solution.centred.signal([total(play[name] for name in self.dragged), total(play.values())])
            dragged, whole = signal(np.unique(np.concatenate(list(self.dragged.values())))).T
            if (dragged > 0.1 * whole).any():
                return True
        return False

    @property
    def plays_truly(self) -> bool:
        """Whether `play` is the true range wherever first order would not do."""
        return self._model.definitions.play.is_true and not self._model.mechanism.contacts

    @property
    def adds_up(self) -> bool:
        """Whether play is, near enough, the sum of what each joint gives."""
        return not self._model.definitions.play.is_shared and self.nearness < NEAR_DEAD_CENTRE

    @cached_property
    def nearness(self) -> float:
        """The greatest `dead_centre_nearness` through the motion, with each clearance at its widest."""
        return nearness(self._solution, self._solution.variation.widest_slack)

    def _leaves_latch(self, name: str) -> bool:
        solution = self._solution
        depths = [depth for _, depth in self._model.definitions.stops[name].sides()]
        found = solution.motion.signal(depths)(np.union1d(solution.motion.breakpoints(depths), self._model.rows))
        return bool(((np.maximum.accumulate(found) >= 0) & (found < -1e-9)).any())


def missing_terms(solution: Solution) -> MissingTerms:
    return solution.once(MissingTerms)


def owners(leaves: Collection[Symbol]) -> set[str]:
    """The joints, drives and couplings whose forces are among these symbols."""
    return {label.owner for label in names_in(leaves, ConstraintLabel)}


def _spans_a_jump(formula: Expr, inertia: bool) -> bool:
    """Whether it takes an acceleration, or a force that goes with one, over the whole run and not at one moment."""
    spans = [request.of for _, request in reductions_in([formula]) if request.how in ("highest", "lowest", "mean")]
    return any(_is_accelerated(leaf, inertia) for part in (formula, *spans) for leaf in part.symbols)


def _is_accelerated(leaf: Symbol, inertia: bool) -> bool:
    return (leaf.kind is Kind.MULTIPLIER and inertia) or (leaf.kind is Kind.COORDINATE and (leaf.order or 0) > 1)


def _joints_between(model: Model, start: str, end: str) -> list[str]:
    """The joints on the shortest chains from one body to another, through which a force between them returns.

    It is a breadth-first search of our own, since SciPy's graph routines take longer to import than this takes.
    """
    rows = model.topology.joint_rows()

    def steps(origin: str) -> dict[str, int]:
        found = {origin: 0}
        for body in (queue := [origin]):
            reached = {other for _, _, bodies in rows if body in bodies for other in bodies} - found.keys()
            found |= dict.fromkeys(reached, found[body] + 1)
            queue += reached
        return found

    out, back = steps(start), steps(end)
    if end not in out:
        return []
    joined = ((name, bodies) for name, _, bodies in rows if bodies[0] in out)
    return [name for name, on in joined if min(out[b] for b in on) + 1 + min(back[b] for b in on) == out[end]]


def _side_loaded(solution: Solution, names: set[str]) -> set[str]:
    """Those of a coupling's joints that it loads. On one axis, as in a gearhead, none; in a screw drive, the pins."""
    constraints, pose, _ = solution.start
    values, joints = constraints.at(solution.model.sizes, pose), list(map(solution.model.topology.joint, names))
    axes = as_numbers([joint.hub.turned(joint.axis(joint.hub)) for joint in joints], values)
    places = as_numbers([joint.hub.place(joint.origin(joint.hub)) for joint in joints], values)
    turning = np.array([joint.kind in ("pin", "cylindrical", "screw") for joint in joints], dtype=bool)
    if not all(turning | [joint.kind == "slider" for joint in joints]) or (len(joints) and not turning.any()):
        return names
    if not len(joints) or np.abs(np.cross(axes, axes[0])).max() > 1e-6:
        return names
    if np.abs(np.cross(places[turning] - places[turning][0], axes[0])).max() > 1e-9:
        return names
    return {joint.name for joint in joints if joint.kind != "slider" and not turning.all()}
