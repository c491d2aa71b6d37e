"""The whole range of a position within the clearances, where first order will not do: near a dead centre, and where
redundant joints limit each other's play.

Each end of it is the best that the mechanism can reach from its pose with the drives held, and with every contact
within its clearance. Near a dead centre it is first pushed either way along its weakest direction, which takes it
through that centre if the clearances allow, and each search starts from whichever pose is then furthest its way.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from functools import cached_property, reduce
from typing import Any, ClassVar

import numpy as np

from trunnion.analysis.algebra.expression import ZERO, Expr, Symbol, call, substitute, symbol, table
from trunnion.analysis.algebra.external import ExternalOutput
from trunnion.analysis.algebra.program import Array
from trunnion.analysis.errors import InputError
from trunnion.analysis.multibody.constraints import Constraints, EquationSystem, unwound
from trunnion.analysis.multibody.symbols import Axis
from trunnion.analysis.numerics.cones import ConeProgram

_TIGHT = 1e-4
"""Of the widest clearance: what stands for none."""
_STRIDE = 0.3
"""Of the root of the widest clearance, which is the scale of all that happens at a dead centre."""
_ACCURACY, _ROUGH = 1e-7, 1e-2
_AT_ONCE, _KEPT = 512, 200_000


class TruePlay:
    """An operation of the graph. `slack` is how far each loose joint and coupling moves, end to end.

    `constraints` gives the mechanism's equations, in which those joints are centred. `inputs` are the symbols that may
    differ from their values there, the coordinates among them. Each has a scale on which the play changes smoothly.
    """

    moving: ClassVar[int] = 0
    slow: ClassVar[bool] = True
    results = 1

    def __init__(
        self,
        of: Expr,
        slack: Mapping[str, Expr],
        constraints: Callable[[], Constraints],
        inputs: Mapping[Symbol, float],
    ) -> None:
        self._of, self._slack, self._constraints, self._inputs = of, slack, constraints, inputs
        self._found: dict[bytes, float] = {}

    def where(self, needed: Expr, otherwise: Expr) -> Expr:
        """The true play wherever `needed` is not negative."""
        found = call("external", needed, *map(symbol, self._inputs), table(ExternalOutput(self, 0)))
        return call("select", found, found, otherwise, found)

    @property
    def address(self) -> int:
        raise InputError("play is of the ideal motion", "Keep it out of the simulation.")

    def data(self, sizes: Sequence[float]) -> Array:
        return np.array([self.address])

    def derivative(self, index: int, operands: Sequence[Expr], changes: Sequence[Expr]) -> Expr:
        """By central differences along the changes."""
        scaled = (call("abs", change) / scale for change, scale in zip(changes[1:], self._inputs.values(), strict=True))
        step = 1 / reduce(lambda a, b: call("max", a, b), scaled, ZERO + 1e-30)
        moved = ([x + sign * step * dx for x, dx in zip(operands[1:], changes[1:], strict=True)] for sign in (1, -1))
        after, before = (call("external", operands[0], *each, table(ExternalOutput(self, 0))) for each in moved)
        return (after - before) / (2 * step)

    def __call__(self, needed: Any, *inputs: Any) -> Array:
        """It is -1 where it is not needed."""
        needed, *columns = np.broadcast_arrays(needed, *inputs)
        rows, found = np.stack(columns, axis=-1).astype(float), np.full(needed.shape, -1.0)
        asked = rows[~(needed < 0)]
        if len(self._found) > _KEPT:
            self._found.clear()
        new = {row.tobytes(): row for row in asked if row.tobytes() not in self._found}
        for start in range(0, len(new), _AT_ONCE):
            keys = list(new)[start : start + _AT_ONCE]
            self._found |= zip(keys, self._ranges(np.array([new[key] for key in keys])).tolist(), strict=True)
        found[~(needed < 0)] = [self._found[row.tobytes()] for row in asked]
        return found[..., None]

    @cached_property
    def _system(self) -> tuple[EquationSystem, int, list[int]]:
        """The position, the equations that hold, and each cone's gap, opening and movements; and their counts."""
        constraints = self._constraints()
        mechanism, held = constraints.mechanism, {each.force: each for each in constraints.equations}
        units = dict(zip(held, constraints.row_units.tolist(), strict=True))
        cones: list[tuple[list[Expr], float]] = []
        for joint in (joint for joint in mechanism.joints if joint.name in self._slack):
            rows = joint.rows(joint.body)
            moved: dict[Axis, Expr] = {axis: row.residual for axis, row in rows.items()}
            for contact in joint.contacts:
                movements = [lever.movement(moved) for lever in contact.levers]
                cones.append(([self._slack[joint.name] / 2, ZERO, *movements], constraints.length))
                for axis in {axis for lever in contact.levers for axis in lever.reads} & rows.keys():
                    held.pop(rows[axis].multiplier, None)
        for coupling in (each for each in mechanism.couplings if each.name in self._slack):
            force = coupling.effort.payload
            cones.append(([self._slack[coupling.name] / 2, coupling.opening, held.pop(force).residual], units[force]))
        commands = {drive.command: 0.0 for drive in mechanism.drives}
        kept = substitute([unwound(each.worked) for each in held.values()], commands)
        rows_of_cones = [(row, unit) for parts, unit in cones for row in parts]
        scales = np.array([1.0, *(units[force] for force in held), *(unit for _, unit in rows_of_cones)])
        formulas = [self._of, *kept, *(row for row, _ in rows_of_cones)]
        system = EquationSystem(formulas, scales, constraints.unknowns, constraints.units)
        return system, len(held), [len(parts) - 2 for parts, _ in cones]

    def _ranges(self, inputs: Array) -> Array:
        (system, equalities, widths), given = self._system, dict(zip(self._inputs, inputs.T, strict=True))
        poses, count = np.column_stack([given[leaf] for leaf in system.unknowns]), len(inputs)
        first, fixed = 1 + equalities, {**self._constraints().sizes, **given}
        origin = system.residual(fixed, poses)
        gaps = first + np.cumsum([0, *np.add(widths, 2)[:-1]])
        widest = np.nan_to_num(origin[:, gaps]).max(axis=1)
        radii = np.maximum(origin[:, gaps], _TIGHT * widest[:, None]) * (1 + 1e-6)
        rows, reach = np.delete(np.arange(origin.shape[1]), gaps), _STRIDE * np.sqrt(widest.max())

        def best(owners: Array, start: Array, weights: Array, pulls: Array, accuracy: float) -> tuple[Array, Array]:
            """Maximise so much of the position, plus a linear pull. The points are changes of the scaled pose."""

            def at(points: Array, which: Array) -> tuple[dict[Symbol, Any], Array]:
                own = owners[which]
                return {**fixed, **{leaf: column[own] for leaf, column in given.items()}}, poses[
                    own
                ] + points * system.units

            def values(points: Array, which: Array) -> Array:
                found = system.residual(*at(points, which))
                found[:, :first] -= origin[owners[which], :first]
                found[:, gaps + 1] += radii[owners[which]]
                found[:, 0] = found[:, 0] * weights[which] + (points * pulls[which]).sum(axis=1)
                return found[:, rows]

            def jacobian(points: Array, which: Array) -> Array:
                found = system.jacobian(*at(points, which))[:, rows]
                found[:, 0] = found[:, 0] * weights[which, None] + pulls[which]
                return found

            program = ConeProgram(values=values, jacobian=jacobian, widths=widths, equalities=equalities, reach=reach)
            points = program.maximise(start, accuracy)
            return points, values(points, np.arange(len(points)))[:, 0]

        if not reach:
            return np.asarray(0 * origin[:, 0])
        _, singular, right = np.linalg.svd(np.nan_to_num(system.jacobian(fixed, poses)[:, rows[1:]]))
        weak = np.flatnonzero(singular[:, -1] < 10 * np.sqrt(widest))
        owners, pulls = np.tile(weak, 2), np.vstack([right[weak, -1], -right[weak, -1]])
        starts, heights = np.zeros((3, *poses.shape)), np.zeros((3, count))
        if len(weak):
            starts[1:, weak] = np.nan_to_num(best(owners, 0 * pulls, 0.0 * owners, pulls, _ROUGH)[0]).reshape(
                2, len(weak), -1
            )
            heights = np.array([system.residual(fixed, poses + each * system.units)[:, 0] for each in starts])
        owners, signs = np.tile(np.arange(count), 2), np.repeat([1.0, -1.0], count)
        furthest = starts[np.concatenate([heights.argmax(axis=0), heights.argmin(axis=0)]), owners]
        ends = best(owners, furthest, signs, 0 * furthest, _ACCURACY)[1].reshape(2, count)
        return np.where(widest > 0, np.maximum(ends.sum(axis=0), 0.0), 0 * origin[:, 0])
