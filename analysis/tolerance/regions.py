"""Sizes that keep to a region together, as the two offsets of a hole keep to its round zone.

Each such size has a band of its own, which holds the region at its largest. The region itself is a set of cones:
vectors that may be no longer than their radii. A radius may depend on other sizes, as a bonus does.
"""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from trunnion.analysis.algebra.expression import Expr, Symbol
from trunnion.analysis.algebra.program import Array, Program
from trunnion.analysis.numerics.cones import ConeProgram

ROUNDING = 1e-12
"""In metres: what a vector may exceed its radius by."""


class Cone(NamedTuple):
    vector: Sequence[Expr]
    radius: Expr


@dataclass(frozen=True, kw_only=True, eq=False)
class Region:
    """The sizes that are its `own` are normal about zero as they are drawn, with these `sigmas`.

    A draw keeps its direction, and its length in sigmas then says how far it goes from the centre to the edge.
    """

    own: Sequence[Symbol]
    sigmas: Sequence[float]
    cones: Sequence[Cone]
    edge: float | None = 3.0
    """The length in sigmas that reaches the edge. With None, the draws fill the region evenly."""

    @cached_property
    def _program(self) -> Program:
        return Program([part for cone in self.cones for part in (cone.radius, *cone.vector)])

    @property
    def symbols(self) -> frozenset[Symbol]:
        return frozenset(self._program.symbols)

    def rows(self, values: Mapping[Symbol, Any], point: Array) -> Array:
        """(samples, cones, 1 + width): each radius and its vector, with the own sizes at this point (own, samples)."""
        found = self._program.stacked({**values, **dict(zip(self.own, point, strict=True))}, point.shape[1:])
        return found.reshape(point.shape[1], len(self.cones), -1)

    def holds(self, values: Mapping[Symbol, Any], point: Array) -> Array:
        rows = self.rows(values, point)
        return np.asarray((np.linalg.norm(rows[..., 1:], axis=2) <= rows[..., 0] + ROUNDING).all(axis=1))

    def centre(self, values: Mapping[Symbol, Any], samples: int) -> Array:
        """A point that lies within it, if any does."""
        return np.zeros((len(self.own), samples))

    def reach(self, values: Mapping[Symbol, Any], centre: Array, way: Array) -> Array:
        """How many times this way leads from the centre to the edge."""
        start, share = self.rows(values, centre), np.ones(way.shape[1])
        base = start[..., 1:]
        room = np.maximum(np.maximum(start[..., 0], 0) ** 2 - (base**2).sum(axis=2), 0)
        for _ in range(2):  # the secant's second step follows a slight curve, as of a turn
            slope = (self.rows(values, centre + share * way)[..., 1:] - base) / share[:, None, None]
            a, b = (slope**2).sum(axis=2), (slope * base).sum(axis=2)
            with np.errstate(all="ignore"):
                roots = np.where(a > 0, (np.sqrt(b * b + a * room) - b) / a, np.inf)
            found = np.nan_to_num(roots.min(axis=1), posinf=1.0)
            share = np.maximum(found, 1e-6)
        return np.where(self.holds(values, centre), found, 0.0)

    def confined(self, values: Mapping[Symbol, Any]) -> Array:
        """Its own sizes, moved towards the centre wherever they lie outside."""
        point = np.array([values[leaf] for leaf in self.own])
        if (outside := ~self.holds(values, point)).any():
            some = {leaf: values[leaf][outside] for leaf in self.symbols}
            centre = self.centre(some, int(outside.sum()))
            way = point[:, outside] - centre
            point[:, outside] = centre + way * np.minimum(self.reach(some, centre, way), 1)
        return point

    def drawn(self, values: Mapping[Symbol, Any]) -> Array:
        """Its own sizes for these normal draws of them."""
        way = np.array([values[leaf] for leaf in self.own])
        length, count = np.linalg.norm(way / np.array(self.sigmas)[:, None], axis=0), len(self.own)
        if self.edge is None:
            from scipy.special import gammainc

            share = gammainc(count / 2, length**2 / 2) ** (1 / count)
        else:
            share = np.minimum(length / self.edge, 1)
        centre, way = self.centre(values, len(length)), way / np.maximum(length, 1e-300)
        return np.asarray(centre + way * share * self.reach(values, centre, way))


def reached(regions: Sequence[Region], leaves: Iterable[Symbol]) -> set[Symbol]:
    """These sizes, and all on which their regions depend. A region comes after those that it depends on."""
    found = set(leaves)
    for region in reversed(regions):
        found |= set() if found.isdisjoint(region.own) else region.symbols
    return found


class Confinement:
    """The regions of some sizes, for arrays (sizes, samples) in the order of `leaves`."""

    def __init__(self, regions: Sequence[Region] = (), leaves: Sequence[Symbol] = ()) -> None:
        self._leaves, self._rows = leaves, {leaf: row for row, leaf in enumerate(leaves)}
        self._regions = [region for region in regions if region.own[0] in self._rows]

    def __bool__(self) -> bool:
        return bool(self._regions)

    def confined(self, sizes: Array) -> Array:
        """The nearest machines that the drawing allows."""
        return self._placed(sizes, "confined")

    def drawn(self, sizes: Array) -> Array:
        """The machines for independent draws of each size."""
        return self._placed(sizes, "drawn")

    def _placed(self, sizes: Array, how: str) -> Array:
        found = sizes.copy() if self else sizes
        for region in self._regions:
            place = getattr(region, how)(dict(zip(self._leaves, found, strict=True)))
            found[[self._rows[leaf] for leaf in region.own]] = place
        return found

    def support(self, gradients: Array, middle: Array, half: Array) -> Array:
        """The points (k, sizes) of the cube from -1 to 1 that go furthest along these gradients, within the regions."""
        found = np.sign(gradients)
        for regions, rows in self._groups:
            if not (rows := [row for row in rows if half[row]]):
                continue
            start = (self.confined(middle[:, None])[rows, 0] - middle[rows]) / half[rows]
            slopes = gradients[:, rows] / np.maximum(np.abs(gradients[:, rows]).max(axis=1, keepdims=True), 1e-300)
            program = self._linearised(regions, rows, middle, half, slopes)
            best = program.maximise(np.tile(start, (len(slopes), 1)), 1e-8)
            found[:, rows] = np.where(np.isnan(best), found[:, rows], (best * (1 + 1e-6)).clip(-1, 1))
        return found

    @cached_property
    def _groups(self) -> list[tuple[list[Region], list[int]]]:
        """The regions that share sizes, and the rows of those."""
        groups: list[tuple[list[Region], frozenset[Symbol]]] = []
        for region in self._regions:
            joined = [each for each in groups if each[1] & region.symbols]
            together = [other for each, _ in joined for other in each]
            groups = [each for each in groups if each not in joined]
            groups.append(([*together, region], region.symbols.union(*(leaves for _, leaves in joined))))
        return [(regions, sorted(self._rows[leaf] for leaf in leaves)) for regions, leaves in groups]

    def _linearised(
        self, regions: Sequence[Region], rows: Sequence[int], middle: Array, half: Array, slopes: Array
    ) -> ConeProgram:
        """The program in the cube's own coordinates. Each band is a cone too, of one dimension."""
        count, cones = len(rows), [cone for region in regions for cone in region.cones]
        nudges = np.hstack([np.zeros((len(middle), 1)), 1e-3 * np.diag(half)[:, rows]])
        values = dict(zip(self._leaves, middle[:, None] + nudges, strict=True))
        parts = [part for cone in cones for part in (cone.radius + 1e3 * ROUNDING, *cone.vector)]
        found = Program(parts).stacked(values, (1 + count,)) / half[rows].max()
        base = np.concatenate([found[0], np.tile([1.0, 0.0], count)])
        matrix = np.vstack([1e3 * (found[1:] - found[0]).T, np.kron(np.eye(count), [[0.0], [1.0]])])
        return ConeProgram(
            values=lambda x, which: np.c_[(x * slopes[which]).sum(axis=1), base + x @ matrix.T],
            jacobian=lambda x, which: np.concatenate([slopes[which, None], np.tile(matrix, (len(x), 1, 1))], axis=1),
            widths=[*(len(cone.vector) for cone in cones), *[1] * count],
        )
