"""The design with each toleranced size alone at each of its limits: its solids, and its simulation."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TypeVar, cast

import cadquery as cq

from trunnion.analysis.algebra.expression import parameter
from trunnion.analysis.errors import TrunnionError
from trunnion.analysis.notation.units import LENGTH
from trunnion.cache.packing import brep_of
from trunnion.geom.collision.toleranced.deviations import Rebuilt
from trunnion.geom.kernel.topology import vertex_points
from trunnion.geom.solids.part import Component
from trunnion.model.solution import Solution
from trunnion.verdicts.reruns import Reruns, varying_sizes

_NARROW = 4.1e-5  # m
_Answer = TypeVar("_Answer")


class LimitError(Exception):
    """The design cannot be built or run at a limit. Its text is a clause that says so."""


@dataclass(frozen=True)
class SizeLimit:
    """The machine with one size at `size`, in SI units, and the rest at their working values."""

    solution: Solution
    name: str
    size: float

    @property
    def offset(self) -> float:
        return self.size - self.solution.model.parameters.sizes[parameter(self.name).payload]

    @cached_property
    def other(self) -> Solution:
        return self.solution.at_sizes({self.name: self.size})

    @cached_property
    def parts(self) -> Sequence[Component]:
        try:
            assert self.other.scene is not None
            return self.other.scene.components
        except TrunnionError as error:
            raise self.failure(error) from None

    def failure(self, error: TrunnionError) -> LimitError:
        unit = self.solution.variation.units[self.name]
        return LimitError(f"with {self.name} = {self.size / unit.scale:.7g} {unit.text}".strip() + f", {error.cause}")


class SizeLimits:
    """Both limits of each size that varies. `solids` gives those to follow, for the working `parts` or any others."""

    def __init__(
        self,
        solution: Solution,
        parts: Sequence[Component],
        solids: Callable[[Sequence[Component]], Mapping[str, cq.Solid]],
    ) -> None:
        self._solution, self._parts, self._solids = solution, solids(parts), solids
        self.variables = varying_sizes(solution, clearances=False)  # those of a clearance count only as play
        self.ends = [
            (SizeLimit(solution, each.name, each.low), SizeLimit(solution, each.name, each.high))
            for each in self.variables
        ]
        self._zoned = {str(leaf.name) for region in solution.model.topology.regions for leaf in region.own}

    def for_each(self, title: str, work: Callable[[int], _Answer]) -> list[_Answer]:
        """The work for each size, by its index, on all cores."""
        with self._solution.once(Reruns).pool(title, work, parallel=len(self.ends) > 2) as run:
            answers = run(range(len(self.ends)))
        for variable, answer in zip(self.variables, answers, strict=True):
            if answer is None:
                raise LimitError(f"the run at the limits of {variable.name} crashed")
        return cast(list[_Answer], answers)

    @cached_property
    def rebuilt(self) -> dict[str, list[tuple[Rebuilt, Rebuilt]]]:
        """For each part that any size changes: by size, the part at the lower and at the upper limit."""
        changes = self.for_each("Solids at the limits of size", lambda index: self._both(*self.ends[index]))
        names = dict.fromkeys(name for ends in changes for end in ends for name in end)
        return {name: [(low.get(name), high.get(name)) for low, high in changes] for name in names}

    @cached_property
    def _breps(self) -> dict[str, bytes]:
        return {name: brep_of(solid) for name, solid in self._parts.items()}

    def _changed(self, limit: SizeLimit) -> dict[str, cq.Solid]:
        if not limit.offset:
            return {}
        parts = self._solids(limit.parts).items()
        return {name: solid for name, solid in parts if self._breps.get(name) not in (None, brep_of(solid))}

    def _rate(self, limit: SizeLimit) -> float:
        """The most that a vertex moves, in mm for each mm of the size, or for each thousandth of another SI unit."""
        from scipy.spatial import KDTree

        moved = 0.0
        for name, solid in self._changed(limit).items():
            before, after = vertex_points(self._parts[name].wrapped), vertex_points(solid.wrapped)
            moved = max(moved, KDTree(before).query(after)[0].max(), KDTree(after).query(before)[0].max())
        return moved and float(moved / abs(1e3 * limit.offset))

    def _both(self, low: SizeLimit, high: SizeLimit) -> tuple[dict[str, Rebuilt], dict[str, Rebuilt]]:
        """Across a narrow band or a zone the change is taken to be straight, which saves one rebuild."""
        upper = self._smooth(high, low)
        length = self._solution.variation.units[high.name].dimension.matches(LENGTH)
        straight = high.size - low.size <= _NARROW or high.name in self._zoned
        if upper and length and straight and abs(high.offset) > 0.99 * abs(low.offset):
            share = low.offset / high.offset
            return {name: each and (each[0], each[1] * share) for name, each in upper.items()}, upper
        return self._smooth(low, high), upper

    def _smooth(self, limit: SizeLimit, opposite: SizeLimit) -> dict[str, Rebuilt]:
        """The parts that change. If an assumed size jumps to the next in stock, the other side stands in for this."""
        rate, length = self._rate(limit), self._solution.variation.units[limit.name].dimension.matches(LENGTH)
        if rate > 1.5 * length and rate > 1.5 * self._rate(opposite):
            halfway = SizeLimit(self._solution, limit.name, limit.size - limit.offset / 2)
            if not 0.7 * rate < self._rate(halfway) < 1.4 * rate:
                mirror = SizeLimit(self._solution, limit.name, limit.size - 2 * limit.offset)
                if self._rate(mirror) < rate / 1.5:
                    return {name: (solid, -1.0) for name, solid in self._changed(mirror).items()}
        return {name: (solid, 1.0) for name, solid in self._changed(limit).items()}
