"""Forces that depend on themselves, as a joint's friction does on its reaction."""

from __future__ import annotations

from collections.abc import Callable, Sequence

import numpy as np

from trunnion.analysis.algebra.expression import Symbol
from trunnion.analysis.algebra.program import Array, Program, Values, chosen

_PLAIN_PASSES = 30
_MOST_PASSES = 600
_ROUNDING = 1e-9
"""In N or N*m: a change this small that has stopped shrinking is rounding, not a jam."""


def settle(excess: Callable[[Array, Array], Array], forces: Array, units: Array) -> Array:
    """Where repeated solving leads from these forces (forces, cases), or NaN where a joint jams.

    `excess(forces, cases)` is how far the forces of those cases lie above the ones that they call for. The cases are
    the same array from call to call until some are dropped. `units` make the forces comparable.
    """
    count = forces.shape[1]
    settled, weights, cases = np.full(forces.shape, np.nan), 1 / units[:, None], np.arange(count)
    last, done = np.full(count, np.inf), np.zeros(count, dtype=bool)
    with np.errstate(all="ignore"):
        for passes in range(_MOST_PASSES):
            change = excess(forces, cases)
            # Halving every other step settles a joint whose friction overshoots, but never one that jams.
            forces = forces - (change / 2 if passes >= _PLAIN_PASSES and passes % 2 == 0 else change)
            change = np.abs(change)
            size, largest = (change * weights).max(axis=0), (np.abs(forces) * weights).max(axis=0)
            done |= (size <= 1e-12 * largest) & (largest < 1e30)
            if done.all() and len(cases) == count:
                return forces
            # Where loads all but cancel, their rounding is far more than that of the reactions they leave.
            if (stalled := ~done & (size >= last)).any():
                done |= stalled & (change.max(axis=0) < _ROUNDING)
            lost = ~(largest < 1e30)
            going, last = ~done & ~lost, size
            if 2 * np.count_nonzero(going) <= len(cases) or passes == _MOST_PASSES - 1:
                settled[:, cases[done & ~lost]] = forces[:, done & ~lost]
                cases, forces, last, done = cases[going], forces[:, going], last[going], done[going]
                if not len(cases):
                    break
    return settled


class Repeated:
    """A program as a function of the `forces` alone, for the cases that `settle` still follows."""

    def __init__(self, program: Program, forces: Sequence[Symbol], known: Values) -> None:
        self._program, self._forces = program, forces
        self._known = self._chosen = {leaf: known[leaf] for leaf in program.symbols.difference(forces)}
        self._cases: Array | None = None

    def __call__(self, forces: Array, cases: Array) -> Array:
        if self._cases is not None and cases is not self._cases:
            self._chosen = chosen(self._known, cases)
        self._cases, results = cases, np.empty((len(self._program.outputs), len(cases)))
        self._program.fill(self._chosen | dict(zip(self._forces, forces, strict=True)), results)
        return results
