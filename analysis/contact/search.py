"""What the searches for where two parts meet have in common: compiled code as operations of the expression graph."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, ClassVar, NamedTuple

import numpy as np

from trunnion.analysis.algebra.expression import ZERO, Expr, call, constant, table, total
from trunnion.analysis.algebra.external import ExternalOutput
from trunnion.analysis.algebra.program import Array

FAR = 1e3
"""In metres: the gap where nothing faces anything."""
_NUDGE = 1e-3
"""Of a size's band, in the differences that give a derivative by that size."""
_KEPT = 16


class Varied(NamedTuple):
    """For each size that a shape follows: the `limits` of a search, and the size's change in their unit."""

    limits: list[tuple[float, float]]
    changes: list[Expr]

    def formula(self, values: Sequence[float]) -> Expr:
        """The quadratic through a number's working value, and its two for each size."""
        found = constant(values[0])
        for (a, b), change, own in zip(
            self.limits, self.changes, np.reshape(values[1:], (-1, 2)) - values[0], strict=True
        ):
            slope, bend = np.linalg.solve([[a, a * a], [b, b * b]], own).round(15).tolist()
            found += change * (slope + bend * change)
        return found


@dataclass(frozen=True, eq=False, kw_only=True)
class CompiledSearch(ABC):
    """Its operands are a relative pose, and then the changes of the sizes on which its geometry depends."""

    slow: ClassVar[bool] = False
    moving: ClassVar[int]
    outputs: ClassVar[int]
    """How many operands the pose takes, and how many results each slot has."""

    limits: Sequence[tuple[float, float]] = ()
    """For each size, the two changes, within ±1, at which the geometry was made again."""
    _recent: list[tuple[Array, Array]] = field(default_factory=list, init=False)

    @property
    @abstractmethod
    def slots(self) -> int:
        """How many contacts it can find at once."""

    @property
    @abstractmethod
    def address(self) -> int: ...

    @abstractmethod
    def _header(self) -> Array:
        """The start of its data, which is the same at all sizes."""

    @abstractmethod
    def _geometries(self) -> Array:
        """The rest of its data (1 + 2 × sizes, n): at the working sizes, and then at each of the `limits`."""

    @abstractmethod
    def _moved(self, first: int, own: int, operands: Sequence[Expr], changes: Sequence[Expr]) -> Expr | None:
        """The change with the pose of one result of the slot that starts at `first`; None for a step function."""

    @property
    def results(self) -> int:
        return self.slots * self.outputs

    @cached_property
    def terms(self) -> Array:
        """The geometry, and its linear and square terms in each size."""
        working, *others = self._geometries()
        changes = zip(self.limits, np.reshape(others, (-1, 2, len(working))) - working, strict=True)
        return np.vstack([working, *(np.linalg.solve([[a, a * a], [b, b * b]], own) for (a, b), own in changes)])

    @cached_property
    def _start(self) -> Array:
        return self._header()

    def data(self, sizes: Sequence[float] = ()) -> Array:
        weights = [1.0, *(change**power for change in sizes for power in (1, 2))]
        return np.concatenate([self._start, weights @ self.terms[: len(weights)]])

    def __call__(self, *operands: Any) -> Array:
        """All the results (..., results). The last few are kept, since each output of a search asks for it again."""
        from trunnion.analysis.contact.batches import search_batch  # which loads numba

        inputs = np.stack(np.broadcast_arrays(*operands), axis=-1).astype(float)
        for known, found in self._recent[::-1]:
            if np.array_equal(known, inputs, equal_nan=True):
                return found
        found = np.empty((*inputs.shape[:-1], self.results))
        flat = np.ascontiguousarray(inputs.reshape(-1, len(operands)))
        search_batch(self.address, flat, self.data(), self.terms, found.reshape(-1, self.results))
        self._recent[:] = [*self._recent[-_KEPT if found.size < 1e6 else -1 :], (inputs, found)]
        return found

    def output(self, operands: Sequence[Expr], index: int) -> Expr:
        return call("external", *operands, table(ExternalOutput(self, index)))

    def derivative(self, index: int, operands: Sequence[Expr], changes: Sequence[Expr]) -> Expr:
        own = index % self.outputs
        if (moved := self._moved(index - own, own, operands, changes)) is None:
            return ZERO
        return moved + self.differenced(index, operands, changes, range(self.moving, len(operands)), _NUDGE)

    def differenced(
        self, index: int, operands: Sequence[Expr], changes: Sequence[Expr], by: range, step: float
    ) -> Expr:
        """The change of a result with some of the operands, by central differences."""

        def nudged(which: int, sign: int) -> Expr:
            return self.output([each + sign * step * (n == which) for n, each in enumerate(operands)], index)

        return total((nudged(n, 1) - nudged(n, -1)) * (0.5 / step) * changes[n] for n in by if changes[n] is not ZERO)
