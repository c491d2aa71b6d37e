"""The float of a part that several pins or bolts locate: every place at which each of them still passes its hole.

Places are complex numbers in the plane of the pattern, in metres.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import combinations
from typing import Any

import numpy as np

from trunnion.analysis.algebra.expression import ZERO, Expr, Symbol, call, cos, parameter, sin, total
from trunnion.analysis.algebra.program import Array, Program
from trunnion.analysis.multibody.vectors import norm
from trunnion.analysis.tolerance.regions import Confinement, Region
from trunnion.analysis.tolerance.variables import Variable

Place = tuple[Expr, Expr]

_REWEIGHTINGS = 400
_TIGHT = 1e-10


def placed(
    fixed: Sequence[Place], floating: Sequence[Place], gaps: Sequence[Expr], shift: Place, turn: Expr
) -> list[Place]:
    """How far each floating hole lies from its fixed one, once the part has floated by a shift and a turn.

    Those count from the fit of least squares, weighted so that two holes share their mismatch as their gaps allow.
    """
    weights = [1 / call("max", gap, _TIGHT) for gap in gaps]

    def about_mean(places: Sequence[Place]) -> list[Place]:
        x, y = (total(w * p[axis] for w, p in zip(weights, places, strict=True)) / total(weights) for axis in (0, 1))
        return [(a - x, b - y) for a, b in places]

    pairs = list(zip(weights, about_mean(fixed), about_mean(floating), strict=True))
    sine = total(w * (u * y - v * x) for w, (x, y), (u, v) in pairs)
    fit = call("atan2", sine, total(w * (u * x + v * y) for w, (x, y), (u, v) in pairs))
    c, s, (dc, ds) = cos(fit), sin(fit), (cos(turn) - 1, sin(turn))
    found = []
    for (_, (x, y), (u, v)), (a, b) in zip(pairs, fixed, strict=True):
        across, up = c * u - s * v - x, s * u + c * v - y
        a, b = a + across, b + up
        found.append((across + dc * a - ds * b + shift[0], up + ds * a + dc * b + shift[1]))
    return found


def assembly_margins(
    fixed: Sequence[Place], floating: Sequence[Place], gaps: Sequence[Expr]
) -> dict[tuple[int, ...], list[Expr]]:
    """The gap of each hole; and what each two keep once they have shared the mismatch of their spacing, either way.

    A load that jams a pattern bears on no hole with more than half of its total. So where each hole can lie anywhere in
    a round zone, the worst of a pattern is that of its worst pair.
    """
    found: dict[tuple[int, ...], list[Expr]] = {}
    for a, b in combinations(range(len(gaps)), 2):
        first, second = (norm([p - q for p, q in zip(each[a], each[b], strict=True)]) for each in (fixed, floating))
        found[a, b] = [(gaps[a] + gaps[b] + sign * (first - second)) / 2 for sign in (1, -1)]
    return found | {(index,): [gap] for index, gap in enumerate(gaps) if gap is not ZERO}


def tightest(margins: Sequence[Expr], variables: Sequence[Variable], regions: Confinement) -> tuple[int, float, Array]:
    """The least of some nearly linear margins over these sizes: which it is, its value, and the sizes."""
    middle, half = (np.array([getattr(each, which) for each in variables]) for which in ("middle", "half_width"))
    program, leaves = Program(margins), [parameter(each.name).payload for each in variables]

    def at(sizes: Array) -> Array:
        return program.stacked(dict(zip(leaves, sizes, strict=True)), sizes.shape[1:])

    slopes = at(middle[:, None] - 1e-3 * np.diag(half)) - at(middle[:, None] + 1e-3 * np.diag(half))
    sizes = regions.confined((middle + half * regions.support(slopes.T, middle, half)).T)
    worst = int((values := at(sizes).diagonal()).argmin())
    return worst, float(values[worst]), sizes[:, worst]


@dataclass(frozen=True, kw_only=True, eq=False)
class Float(Region):
    """Its cones are the holes' offsets from their pins, within their gaps."""

    def centre(self, values: Mapping[Symbol, Any], samples: int) -> Array:
        """By Lawson's reweighting of least squares, which also proves that there is no place where there is none."""
        found = np.zeros((len(self.own), samples))
        if len(self.cones) == 2 or not len(left := np.flatnonzero(~self.holds(values, found))):
            return found
        some, origin = {leaf: values[leaf][left] for leaf in self.symbols}, found[:, left]
        start = self.rows(some, origin)
        gaps = np.maximum(start[..., :1], _TIGHT)
        moved = (self.rows(some, origin + step[:, None]) - start for step in 1e-7 * np.eye(len(self.own)))
        base, slopes = start[..., 1:] / gaps, np.stack([1e7 * each[..., 1:] / gaps for each in moved], axis=-1)
        normal, right = slopes.mT @ slopes, (slopes.mT @ base[..., None])[..., 0]
        weights, rows = np.full(base.shape[:2], 1 / len(self.cones)), np.arange(len(left))
        for _ in range(_REWEIGHTINGS):
            own = weights[rows]
            matrix, load = np.einsum("sc,scij->sij", own, normal[rows]), np.einsum("sc,sci->si", own, right[rows])
            place = -np.linalg.solve(matrix, load[..., None])
            used = np.linalg.norm(base[rows] + (slopes[rows] @ place[:, None])[..., 0], axis=2)
            found[:, left[rows]] = place[..., 0].T
            weights[rows] = np.maximum(own * used / (own * used).sum(axis=1, keepdims=True), 1e-12)
            if not len(rows := rows[(used.max(axis=1) > 1 - 1e-3) & ((own * used**2).sum(axis=1) <= 1)]):
                break
        return found
