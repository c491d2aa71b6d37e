"""How far a mechanism's coordinates stray from their ideal values, for other sizes and within its play.

This is a sensitivity analysis of the constraints, with an estimate of what it leaves out. Where the constraints leave
the mechanism free, the least change of pose is taken.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence

import numpy as np

from trunnion.analysis.algebra.expression import Symbol
from trunnion.analysis.algebra.program import Array, Values
from trunnion.analysis.multibody.constraints import Constraints, EquationSystem

_PASSES = 12


class Deviations:
    """Linearises about n ideal `poses`, at which the drives have these `commands`. A change is (n, coordinates)."""

    def __init__(self, constraints: Constraints, poses: Array, commands: Array) -> None:
        self._constraints, self._poses = constraints, poses
        self._values = constraints.commanded(commands)
        self._rows = {equation.force: row for row, equation in enumerate(constraints.equations)}
        self._inverse = self._inverted(constraints)
        # A drive that acts `through` something else holds that, and not its measure, while the play is taken up.
        self._held = self._inverse if constraints.working is constraints else self._inverted(constraints.working)

    def _inverted(self, block: EquationSystem) -> Array:
        return np.asarray(np.linalg.pinv(block.jacobian(self._values, self._poses), rcond=1e-10))

    def _moved(self, inverse: Array, residuals: Array) -> Array:
        return np.asarray((inverse @ residuals[..., None])[..., 0] * self._constraints.units)

    def of_sizes(self, sizes: Values, commands: Array) -> Array:
        """The change with these other sizes, at which the drives have these commands."""
        constraints = self._constraints
        other = constraints.residual(constraints.commanded(commands, sizes), self._poses)
        return self._moved(self._inverse, constraints.residual(self._values, self._poses) - other)

    def of_slack(self, offsets: Mapping[Symbol, float | Array]) -> Array:
        """The change when the constraints that have these forces give way by so much."""
        return self._moved(self._held, self._residuals(offsets))

    def _residuals(self, offsets: Mapping[Symbol, float | Array]) -> Array:
        residuals = np.zeros((len(self._poses), len(self._rows)))
        for force, offset in offsets.items():
            residuals[:, self._rows[force]] = offset
        return np.asarray(residuals / self._constraints.row_units)

    def within(self, slacks: Sequence[Sequence[Mapping[Symbol, float | Array]]], ways: Sequence[Array]) -> Array:
        """An exact change that takes each slack to a point of its unit ball, whose axes are its offsets.

        Redundant joints cannot all go where they are asked, so it is cut down until each keeps within its ball. It is
        zero wherever the joints cannot give that way at all.
        """
        block, units = self._constraints.working, self._constraints.units
        if not slacks:
            return np.zeros_like(self._poses)
        axes = np.stack([self._residuals(each) for slack in slacks for each in slack], axis=-1)
        asked = np.concatenate([way[: len(slack)] for slack, way in zip(slacks, ways, strict=True)])
        change = self._moved(self._held, axes @ asked)
        given = (block.jacobian(self._values, self._poses) @ (change / units)[..., None])[..., 0]
        places = asked + (np.linalg.pinv(axes) @ (given - axes @ asked)[..., None])[..., 0]
        radii = np.sqrt(np.add.reduceat(places**2, np.cumsum([0, *map(len, slacks[:-1])]), axis=1))
        stray = np.abs((axes @ places[..., None])[..., 0] - given).max(axis=1)
        change *= (stray <= 1e-3 * np.abs(given).max(axis=1))[:, None] / np.maximum(radii.max(axis=1), 1)[:, None]
        rest = self._remainder(change)
        return np.where((rest == change).all(axis=1, keepdims=True), 0.0, change + rest)

    def remainders(self, centre: Array, spans: Sequence[Sequence[Array]]) -> list[Array]:
        """The even and odd parts of what the linear changes leave out, at the two corners that move the pose most.

        Each span is one change that may be added or taken away, or two that span an ellipse. The corners are solved by
        the chord method. Where that fails, a dead centre is near, at which the change is up to twice the linear one.
        """
        if not spans:
            return []
        units = self._constraints.units
        columns = np.stack([change / units for span in spans for change in span], axis=-1)
        main = np.linalg.svd(columns, full_matrices=False)[0][..., 0]
        main[1:] *= np.cumprod(np.where((main[1:] * main[:-1]).sum(axis=1) < 0, -1, 1))[:, None]
        corner = np.zeros_like(centre)
        for span in spans:
            weights = np.array([(change / units * main).sum(axis=1) for change in span])
            weights /= np.maximum(np.linalg.norm(weights, axis=0), 1e-300)
            corner += (weights[..., None] * np.array(span)).sum(axis=0)
        one, other = (self._remainder(centre + sign * corner) for sign in (1, -1))
        return [(one + other) / 2, (one - other) / 2]

    def _remainder(self, change: Array) -> Array:
        block, units = self._constraints.working, self._constraints.units
        linear = (block.jacobian(self._values, self._poses) @ (change / units)[..., None])[..., 0]
        aim, rest = block.residual(self._values, self._poses) + linear, np.zeros_like(change)
        with np.errstate(all="ignore"):
            for _ in range(_PASSES):
                step = self._moved(self._held, aim - block.residual(self._values, self._poses + change + rest))
                rest += step
            size, last, found = (np.abs(each / units).max(axis=1) for each in (change, step, rest))
            settled = (last <= 1e-3 * found + 1e-12) & (found <= size + 1e-12)
        return np.where(settled[:, None], rest, change)
