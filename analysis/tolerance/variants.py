"""Expressions evaluated for batches of sizes, through the loops and the mechanism, with their exact derivatives."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from functools import cache
from typing import Any

import numpy as np

from trunnion.analysis.algebra.calculus import directional_derivatives
from trunnion.analysis.algebra.expression import Expr, Kind, Symbol, T, symbol
from trunnion.analysis.algebra.program import Array, Program, Values, common_shape, stack
from trunnion.analysis.kinematics.loops import VectorLoops
from trunnion.analysis.kinematics.motion import SolvedMotion
from trunnion.analysis.multibody.symbols import STATE
from trunnion.analysis.numerics import linear
from trunnion.analysis.numerics.reductions import Reducer, Reduction
from trunnion.analysis.tolerance.regions import Region

_BATCH = 2**15
_STEP = 1e-6


def change(leaf: Symbol) -> Symbol:
    """Make the symbol for the directional derivative of `leaf` along some change of the sizes."""
    return Symbol(Kind.CHANGE, leaf)


def _changes(expressions: Sequence[Expr]) -> Program:
    leaves = {
        leaf for expression in expressions for leaf in expression.symbols if leaf.kind not in (Kind.TIME, Kind.WINDING)
    }
    return Program(directional_derivatives(expressions, {leaf: symbol(change(leaf)) for leaf in leaves}))


class Variants:
    """Each variant keeps the branch that the nominal mechanism is on at the same moment.

    `nominal` gives the nominal motion and its reducer, and is called only if an expression needs them. `masses` gives
    each body's mass as an expression of the sizes.
    """

    def __init__(
        self,
        loops: VectorLoops | None = None,
        nominal: Callable[[], tuple[SolvedMotion, Reducer]] | None = None,
        masses: Callable[[], Mapping[Symbol, Expr]] = dict,
        regions: Sequence[Region] = (),
    ) -> None:
        self.loops, self.regions = loops, regions
        self._nominal = nominal and cache(nominal)
        self._solver = cache(lambda: self.motion().solver(cache(masses)))
        self._program = cache(lambda *expressions: Program(expressions))
        self._changes = cache(lambda *expressions: _changes(expressions))

    def motion(self) -> SolvedMotion:
        assert self._nominal, "there is no mechanism"
        return self._nominal()[0]

    def moment(self, request: Reduction) -> float:
        """Find when the nominal motion gives a reduction its value; 0 for a mean."""
        assert self._nominal, "there is no mechanism"
        return self._nominal()[1].result(Symbol(Kind.REDUCTION, request)).time or 0.0

    def _needs(self, expression: Expr) -> frozenset[Symbol]:
        """Collect its symbols, and those that seat the pins and settle the springs."""
        seating, springs = self.motion().seating, self.motion().mechanism.springs
        others = [*(seating.pushes if seating else ()), *(spring.imbalance / spring.travel for spring in springs)]
        return expression.symbols.union(*(other.symbols for other in others))

    def depends_on(self, expression: Expr) -> set[Symbol]:
        """Collect the symbols that go into it, directly or through the mechanism and the loops."""
        leaves = set(expression.symbols)
        if expression.uses(*STATE):
            wanted = self._needs(expression)
            inputs = self._solver().inputs(wanted).values()
            leaves = self.motion().dynamics.inputs(wanted).union(*(e.symbols for e in inputs))
        if self.loops and any(leaf.kind is Kind.UNKNOWN for leaf in leaves):
            leaves.update(*(residual.symbols for residual in self.loops.residuals))
        return leaves

    def batch(self, expression: Expr) -> int:
        """How many evaluations to take at once."""
        return self._solver().batch([expression]) if expression.uses(*STATE) else _BATCH

    def cost(self, expression: Expr) -> int:
        """Count the cost of one evaluation, in additions."""
        return self._solver().cost([expression]) if expression.uses(*STATE) else self._program(expression).cost

    def closed_form(self, expression: Expr) -> bool:
        """Whether it is a plain formula, or one of positions that have closed forms."""
        if not expression.uses(*STATE):
            return True
        positions_only = len(self.motion().dynamics.levels(expression.symbols)) == 1
        return positions_only and bool(self._solver().closed_form([expression]))

    def nominal(self, times: Array) -> tuple[Array, Array]:
        """Give the nominal guesses and branches at times of any shape."""
        guess, branches = self.motion().guesses(np.ravel(times))
        return guess.reshape(*np.shape(times), guess.shape[-1]), branches.reshape(*np.shape(times), branches.shape[-1])

    def values(
        self, expression: Expr, sizes: Values, times: Array, nominal: tuple[Array, Array] | None = None
    ) -> Array:
        """Evaluate at `times`, with which `sizes` (parameters, unknowns, reductions) broadcast. A failure is NaN."""
        (found,) = self._evaluated([expression], values := {**sizes, T: times}, nominal)
        return np.broadcast_to(found, common_shape(list(values.values())))

    def stacked(self, expressions: Sequence[Expr], sizes: Values, times: Array) -> Array:
        """Evaluate several expressions as `values` does, side by side along a last axis."""
        return stack(self._evaluated(expressions, values := {**sizes, T: times}), common_shape(list(values.values())))

    def _evaluated(
        self, expressions: Sequence[Expr], values: Values, nominal: tuple[Array, Array] | None = None
    ) -> list[Any]:
        if not any(expression.uses(*STATE) for expression in expressions):
            return self._program(*expressions)(values)
        evaluate = self._solver().evaluator(expressions)
        return evaluate({**self.motion().constants, **values}, *(nominal or self.nominal(values[T])))

    def unknown_changes(self, values: Values) -> dict[Symbol, Any]:
        """Find the unknowns' changes that keep the loops closed as the sizes change, by implicit differentiation."""
        if not self.loops:
            return {}
        leaves, program = [change(leaf) for leaf in self.loops.unknowns], self._changes(*self.loops.residuals)
        rest = program.stacked({**values, **dict.fromkeys(leaves, 0.0)})
        held = {leaf: 0.0 if leaf.kind is Kind.CHANGE else value for leaf, value in values.items()}
        jacobian = program.stacked(held | dict(zip(leaves, np.eye(len(leaves)), strict=True)), (len(leaves),)).T
        return dict(zip(leaves, np.moveaxis(linear.solve(jacobian, -rest[..., None])[..., 0], -1, 0), strict=True))

    def _spring_changes(
        self, expression: Expr, values: Values, settled: Values, near: tuple[Array, Array]
    ) -> dict[Symbol, Any]:
        """Find the changes of the springs' deflections, by one-sided differences of second order."""
        if not self.motion().mechanism.springs:
            return {}
        plain = {**self.motion().constants, **{s: x for s, x in values.items() if s.kind is not Kind.CHANGE}}
        moved = {leaf: values[change(leaf)] for leaf in plain if np.any(values.get(change(leaf), 0.0))}
        size = sum(np.abs(way) / np.maximum(np.abs(plain[leaf]), 0.01) for leaf, way in moved.items())
        step = _STEP / np.where(size > 0, size, 1.0)
        first, second = (
            self._solver().settled([expression], plain | {s: plain[s] + n * step * x for s, x in moved.items()}, *near)
            for n in (1, 2)
        )
        leaves = (leaf for leaf in settled if leaf.kind is Kind.SPRING)
        return {change(s): (4 * (first[s] - settled[s]) - (second[s] - settled[s])) / (2 * step) for s in leaves}

    def derivatives(self, expression: Expr, sizes: Values, times: Array) -> Array:
        """Differentiate one variant exactly at `times`, along the batch of directions in each `change` of `sizes`.

        Each level of the mechanism's equations is differentiated, and solved with the Jacobian that solved the level.
        """
        values = {**sizes, T: times}
        shape = np.broadcast_shapes(*map(np.shape, values.values()))
        if expression.uses(*STATE):
            motion, solver, near = self.motion(), self._solver(), self.nominal(times)
            plain = {leaf: value for leaf, value in values.items() if leaf.kind is not Kind.CHANGE}
            inputs = solver.inputs(expression.symbols)
            settled = solver.settled([expression], {**motion.constants, **plain}, *near)
            solved, pose = solver.state(expression.symbols, settled, *near)
            values |= self._spring_changes(expression, values, settled, near) | solved
            values |= zip(map(change, inputs), self._changes(*inputs.values())(values), strict=True)
            jacobians = motion.dynamics.jacobians(solved, pose)
            for kind, order in motion.dynamics.levels(expression.symbols):
                leaves = [change(leaf) for leaf in motion.dynamics.unknowns(kind, order)]
                program = self._changes(*motion.dynamics.equations(kind, order))
                motion.dynamics.solve(kind, jacobians, program, leaves, values)
        return np.broadcast_to(self._changes(expression)(values)[0], shape)
