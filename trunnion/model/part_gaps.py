"""`gap(A, B)`: the distance between two parts or bodies, which is negative if they overlap."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cache, cached_property, lru_cache, reduce
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np

from trunnion.analysis.algebra.expression import ONE, ZERO, Expr, Symbol, call, symbol, table, total, walk
from trunnion.analysis.algebra.external import ExternalOutput
from trunnion.analysis.algebra.program import Array
from trunnion.analysis.algebra.terms import Term
from trunnion.analysis.errors import InputError, located, suggestion
from trunnion.analysis.notation.units import LENGTH
from trunnion.cache import cached
from trunnion.design.parameters import Parameters
from trunnion.model.parts import BodyParts
from trunnion.model.topology import Topology

if TYPE_CHECKING:
    from trunnion.geom.collision.bvh.signed_distance import SizedMesh
    from trunnion.geom.solids.part import Component
    from trunnion.model.solution import Solution

_POSE = 12
_NORMAL, _POINTS, _SLOPES = 1, (4, 7), 10
_STEP = 2e-4
"""In metres: how far the parts are moved for a second derivative, which is several facets."""


@dataclass(frozen=True)
class _Side:
    body: str
    part: str | None
    """None for the whole body."""


class PartGaps:
    """The formulas are read before there are any solids, which are asked for only when a gap is evaluated."""

    def __init__(self, parameters: Parameters, topology: Topology, parts: Mapping[str, BodyParts]) -> None:
        self._parameters, self._topology, self._parts, self._solutions = parameters, topology, parts, list["Solution"]()
        self.term, self.at_size = cache(self._term), cache(self._at_size)

    def measure_on(self, solution: Solution) -> None:
        """The first solution of a model gives its solids."""
        self._solutions = self._solutions or [solution]

    def solution(self) -> Solution:
        return self._solutions[0]

    def _side(self, name: str) -> _Side:
        owners = {part: body for body, own in self._parts.items() for part in own.names}
        if (body := name.partition(".")[0]) == owners.get(part := name.partition(".")[2]):
            return _Side(body, part)
        if name in self._parts and [*self._parts[name].names] not in ([], [name]):
            return _Side(name, None)
        if name in owners:
            return _Side(owners[name], name)
        if name in self._parts:
            raise InputError(f"'{name}' has no solid to measure to", "Give it a `part`.")
        raise InputError(f"there is no part or body '{name}'", suggestion(name, [*owners, *self._parts]))

    def _term(self, first: str, second: str) -> Term:
        sides = self._side(first), self._side(second)
        if sides[0].body == sides[1].body and (first == second or not all(each.part for each in sides)):
            raise InputError("a gap is between two different solids", "Name two parts, or two bodies.")
        bodies = [self._topology.bodies[each.body] for each in sides]
        poses = [part for body in bodies for vector in (*body.axes, body.origin) for part in vector]
        bands = {leaf: float(np.ptp(self._parameters.limits(leaf))) for leaf in self._parameters.sizes}
        sizes = {leaf: band for leaf, band in bands.items() if band}
        if not (sizes or any(part.symbols for part in poses)):  # it would fold to a number before there are solids
            poses[-1] += self._parameters.implied(f"{sides[1].body}.lift", 0.0, 0.0, of_fit=True)
        gap = _Gap(_Meshes(self, sides, list(sizes)), self._topology.length, sizes)
        return Term(gap.result(0, [*poses, *map(symbol, sizes)]), LENGTH)

    def _at_size(self, leaf: Symbol | None, size: float) -> tuple[Mapping[str, Component], set[Symbol]]:
        """The parts with one size changed, and the sizes that they use."""
        from trunnion.model.rebuilding import rebuilt

        solution = self.solution()
        with located(key=f"parameters.{leaf.name}" if leaf else ""):
            solids, used = rebuilt(
                solution.design, self._parameters, {leaf: size} if leaf else {}, lambda: solution.sweep
            )
            return {part.name: part for part in solids.components}, used


class _Meshes:
    """Those of two sides, in millimetres. Their changes with the sizes are found only once they are needed."""

    def __init__(self, gaps: PartGaps, sides: Sequence[_Side], sizes: Sequence[Symbol]) -> None:
        self._gaps, self._sides, self._sizes = gaps, sides, sizes
        self.of = cache(self._of)

    @cached_property
    def working(self) -> Array:
        return np.array([self._gaps.solution().model.parameters.sizes[leaf] for leaf in self._sizes])

    @cached_property
    def lifts(self) -> Array:
        """For each side: where its solids' origin is in its body's frame, and what is added to that in the world's."""
        solution, turned = self._gaps.solution(), np.diag([0.0, 0.0, 0.0, 1.0])
        plain, flat = (
            solution.of_solids({n: p.copy() for n in solution.model.topology.bodies}) for p in (np.eye(4), turned)
        )
        return np.array([[(plain[s.body] - flat[s.body])[:3, 3], flat[s.body][:3, 3]] for s in self._sides])

    @cached_property
    def _parts(self) -> list[list[Component]]:
        """A pin that joins the two is of neither."""
        every = self._gaps.solution().solids.components
        own = [[part for part in every if part.body == s.body and s.part in (None, part.name)] for s in self._sides]
        names = [{part.name for part in each} for each in own]
        return [
            [p for p in each if not (p.is_fitting and p.runs_in & other)]
            for each, other in zip(own, names[::-1], strict=True)
        ]

    def _limits(self, part: Component, leaf: Symbol) -> list[tuple[Any, float]]:
        from trunnion.cache.packing import brep_of

        if leaf not in self._gaps.at_size(None, 0.0)[1]:
            return []
        parameters = self._gaps.solution().model.parameters
        low, high = parameters.limits(leaf)
        ends = [(size, sign / (high - low)) for size, sign in ((low, -1), (high, 1)) if size != parameters.sizes[leaf]]
        solids = [(self._gaps.at_size(leaf, size)[0].get(part.name, part).solid, factor) for size, factor in ends]
        return [(solid, factor) for solid, factor in solids if brep_of(solid) != brep_of(part.solid)]

    def _of(self, sized: bool) -> list[SizedMesh]:
        from trunnion.geom.collision.bvh.signed_distance import sized_mesh
        from trunnion.geom.collision.toleranced.sized_meshes import shifted_corners

        found = []
        for parts, (lift, _) in zip(self._parts, self.lifts, strict=True):
            each = [cached(shifted_corners, p.solid, [self._limits(p, s) for s in self._sizes if sized]) for p in parts]
            corners, shifts = map(np.concatenate, zip(*each, strict=True))
            found.append(sized_mesh(corners + lift, shifts))
        return found


class _Gap:
    """Its operands are the two bodies' axes and origins, and then the sizes, each of which has a band in `sizes`.

    Its results are the gap, its direction, and its end on each body. Those of its `_sloped` twin go on to its slope
    with each size, for which the solids must be rebuilt.
    """

    moving: ClassVar[int] = 0
    slow: ClassVar[bool] = True

    def __init__(self, meshes: _Meshes, length: float, sizes: Mapping[Symbol, float], *, sloped: bool = False) -> None:
        self._meshes, self._is_sloped, self.results = meshes, sloped, _SLOPES + len(sizes) * sloped
        self._scales = [*([_STEP / length] * 9 + [_STEP] * 3) * 2, *(band / 2 for band in sizes.values())]
        self._sloped: _Gap = self if sloped else _Gap(meshes, length, sizes, sloped=True)
        self._of_bytes = lru_cache(maxsize=4)(self._rows)

    @property
    def address(self) -> int:
        raise InputError(
            "a gap is measured after the run, so nothing in a simulation can depend on it", "Use a contact."
        )

    def data(self, sizes: Sequence[float]) -> Array:
        return np.array([self.address])

    def result(self, index: int, operands: Sequence[Expr]) -> Expr:
        return call("external", *operands, table(ExternalOutput(self._sloped if index >= _SLOPES else self, index)))

    def derivative(self, index: int, operands: Sequence[Expr], changes: Sequence[Expr]) -> Expr:
        """The gap changes as its two ends move along it. The other results' changes are central differences."""
        if index:
            reaches = (call("abs", change) / scale for change, scale in zip(changes, self._scales, strict=True))
            step = 1 / reduce(lambda a, b: call("max", a, b), reaches, ZERO + 1e-30)
            moved = ([x + sign * step * dx for x, dx in zip(operands, changes, strict=True)] for sign in (1, -1))
            after, before = (self.result(index, each) for each in moved)
            return (after - before) / (2 * step)
        terms = [self.result(_SLOPES + n, operands) * change for n, change in enumerate(changes[2 * _POSE :])]
        for side, (sign, start) in enumerate(zip((-1, 1), _POINTS, strict=True)):
            levers, own = [*(self.result(start + k, operands) for k in range(3)), ONE], changes[side * _POSE :]
            for axis in range(3):
                move = total(lever * own[3 * k + axis] for k, lever in enumerate(levers))
                terms.append(sign * self.result(_NORMAL + axis, operands) * move)
        return total(terms)

    def __call__(self, *operands: Any) -> Array:
        rows = np.stack(np.broadcast_arrays(*operands), axis=-1).astype(float)
        return self._of_bytes(rows.tobytes()).reshape(*rows.shape[:-1], self.results)

    def _rows(self, packed: bytes) -> Array:
        from trunnion.geom.collision.bvh.signed_distance import signed_distances
        from trunnion.geom.collision.moving.facets import INWARD_OFFSET

        rows = np.frombuffer(packed).reshape(-1, len(self._scales))
        found, order = np.full((len(rows), self.results), np.nan), np.flatnonzero(np.isfinite(rows).all(axis=1))
        changes = rows[order, 2 * _POSE :] - self._meshes.working
        if sized := self._is_sloped or bool(changes.any()):
            by_size = np.lexsort([order, *changes.T])
            order, changes = order[by_size], changes[by_size]
        frames = rows[order, : 2 * _POSE].reshape(-1, 2, 4, 3)
        axes, origins = frames[:, :, :3], 1e3 * frames[:, :, 3] + self._meshes.lifts[:, 1]
        poses = axes[:, 0] @ np.concatenate([axes[:, 1], (origins[:, 1] - origins[:, 0])[:, None]], axis=1).mT
        own = signed_distances(
            *self._meshes.of(sized), poses, np.ascontiguousarray(changes[:, : changes.shape[1] * sized])
        )
        own[:, 0] -= 2 * INWARD_OFFSET
        own[:, _NORMAL : _POINTS[0]] = 1e3 * (own[:, None, _NORMAL : _POINTS[0]] @ axes[:, 0])[:, 0]
        found[order] = 1e-3 * own[:, : self.results]
        return found


def uses_gap(formulas: Iterable[Expr]) -> bool:
    return any(n.op == "external" and isinstance(n.args[-1].payload.function, _Gap) for n in walk(list(formulas)))
