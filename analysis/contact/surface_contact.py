"""A ball or a roller against the faces and edges of any solid, in space."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from trunnion.analysis.algebra.expression import ZERO, Expr, call, sqrt, total
from trunnion.analysis.algebra.program import Array
from trunnion.analysis.contact.hertz import point_pressure, where_rounded
from trunnion.analysis.contact.part_contact import PartContact, Side, Touch
from trunnion.analysis.contact.patches import (
    COLUMNS,
    MOST_NEAR,
    NODES,
    OPERANDS,
    ORDER,
    OUTPUTS,
    Operand,
    Output,
    Patches,
    Row,
)
from trunnion.analysis.contact.search import CompiledSearch
from trunnion.analysis.multibody.vectors import (
    IDENTITY,
    NULL,
    Vector,
    dot,
    inward,
    minus,
    outward,
    plus,
    scaled,
    vector,
)

_MOST_COLOURS = 8
_STATIONS, _CHECKED_STATIONS = 3, 17
_PREFERENCE = 1e-3
"""Of its radius: how far a roller may overlap a face along its length while it is taken to bear at its middle."""
_HESSIAN = ((0, 5, 4), (5, 1, 3), (4, 3, 2))


@dataclass(frozen=True, eq=False, kw_only=True)
class SurfaceSearch(CompiledSearch):
    """The `solid` at the working sizes and then at each of the `limits`, in metres. `radius` is the ball's."""

    moving, outputs = OPERANDS, OUTPUTS

    solid: Sequence[Patches]
    radius: float
    stations: int = 1
    apart: bool = False
    preference: float = 0.0

    @cached_property
    def _spheres(self) -> list[Array]:
        powers = np.vander(NODES, ORDER, increasing=True)
        points = [
            np.einsum("ai,bj,nijx->nabx", powers, powers, each.coefficients).reshape(-1, ORDER**2, 3)
            for each in self.solid
        ]
        centres = [(each.min(axis=1) + each.max(axis=1)) / 2 for each in points]
        return [
            np.c_[c, 1.05 * np.linalg.norm(p - c[:, None], axis=2).max(axis=1)]
            for p, c in zip(points, centres, strict=True)
        ]

    @cached_property
    def _colours(self) -> Array:
        """A slot for each patch. Faces and edges that the ball could touch at once share one as seldom as they can."""
        features, spheres = self.solid[0].features, self._spheres[0]
        colours = np.full(len(features), -1)
        for feature in dict.fromkeys(features.tolist()):
            own = spheres[features == feature]
            apart = (np.linalg.norm(spheres[:, None, :3] - own[:, :3], axis=2) - spheres[:, None, 3] - own[:, 3]).min(
                axis=1
            )
            rivals = {
                *zip(
                    *(each[(apart < 2 * self.radius) & (colours >= 0)].tolist() for each in (features, colours)),
                    strict=True,
                )
            }
            costs = [
                sum(1 if other < 0 else 100 for other, taken in rivals if taken == each)
                for each in range(_MOST_COLOURS)
            ]
            colours[features == feature] = np.argmin(costs)
        return colours

    @property
    def slots(self) -> int:
        return int(self._colours.max() + 1) * self.stations if self.apart else 1

    @property
    def address(self) -> int:
        from trunnion.analysis.contact.surface_search import search  # which loads numba

        return int(search.address)

    def _header(self) -> Array:
        counts = len(self.solid[0].features), len(self.solid[0].trims), self.slots // self.stations
        return np.append([*counts, self.stations, self.apart, self.preference], np.zeros(MOST_NEAR * OUTPUTS))

    def _geometries(self) -> Array:
        found = []
        for each, spheres in zip(self.solid, self._spheres, strict=True):
            rows = np.zeros((len(spheres), COLUMNS))
            rows[:, : Row.COEFFICIENTS] = np.column_stack(
                [
                    each.features,
                    self._colours * self.apart if self.apart else 0 * each.features,
                    each.trim_rows,
                    each.boxes,
                    spheres,
                ]
            )
            rows[:, Row.COEFFICIENTS :] = each.coefficients.reshape(len(rows), -1)
            found.append(np.append(rows, each.trims))
        return np.array(found)

    def _moved(self, first: int, own: int, operands: Sequence[Expr], changes: Sequence[Expr]) -> Expr | None:
        def value(output: int) -> Expr:
            return self.output(operands, first + output)

        if own >= Output.STATION:
            return None
        step = plus(
            vector(changes[: Operand.HALF]),
            scaled(vector(changes[Operand.HALF : Operand.RADIUS]), value(Output.STATION)),
        )
        if own >= Output.HESSIAN:
            return self.differenced(first + own, operands, step, range(3), 1e-2 * self.radius)
        slopes = (
            range(Output.NORMAL, Output.HESSIAN)
            if own == Output.DISTANCE
            else [Output.HESSIAN + n for n in _HESSIAN[own - Output.NORMAL]]
        )
        return dot(list(map(value, slopes)), step)


class _SurfaceTouch(Touch):
    @property
    def _own_normal(self) -> Vector:
        return vector(map(self.value, range(Output.NORMAL, Output.HESSIAN)))

    @property
    def _half(self) -> Vector:
        return vector(self.operands[Operand.HALF : Operand.RADIUS])

    @property
    def _reach(self) -> Vector:
        """From the station to the point of the ball, or of the roller's circle there, that faces the solid."""
        normal, half = self._own_normal, self._half
        if half == NULL:
            return scaled(normal, -self.operands[Operand.RADIUS])
        across = minus(normal, scaled(half, dot(normal, half) / dot(half, half)))
        return scaled(across, -self.operands[Operand.RADIUS] / sqrt(dot(across, across) + 1e-12))

    @property
    def gap(self) -> Expr:
        reach = -self.operands[Operand.RADIUS] if self._half == NULL else dot(self._reach, self._own_normal)
        return self.value(Output.DISTANCE) + reach - self.contact.profile

    @property
    def bears(self) -> Expr:
        return self.value(Output.BEARS)

    @property
    def feature(self) -> Expr:
        return self.value(Output.FEATURE) + self.value(Output.STATION) / 4

    @property
    def normal(self) -> Vector:
        return outward(self.contact.frames[1].in_world[1], self._own_normal)

    @property
    def point(self) -> Vector:
        (centre, _), (_, axes) = (frame.in_world for frame in self.contact.frames)
        return plus(centre, outward(axes, plus(scaled(self._half, self.value(Output.STATION)), self._reach)))

    @property
    def tangents(self) -> Sequence[Vector]:
        """The world's axes, less their parts along the normal. No two tangents are continuous all round a solid."""
        return [minus(axis, scaled(self.normal, part)) for axis, part in zip(IDENTITY, self.normal, strict=True)]

    def pressure(self, force: Expr, modulus: float) -> Expr:
        """The distance's Hessian has the eigenvalues κ / (1 + κ d), for the face's principal curvatures κ."""
        if self._half != NULL:
            return where_rounded(ZERO, force, ZERO)
        entries, distance = [self.value(Output.HESSIAN + n) for n in range(6)], self.value(Output.DISTANCE)
        mean, square = total(entries[:3]) / 2, total(each * each * (1 + n // 3) for n, each in enumerate(entries))
        spread = sqrt(call("max", square / 2 - mean * mean, 0))
        sharper, flatter = (1 - distance * (mean + sign * spread) for sign in (1, -1))
        curvatures = (1 / self.operands[Operand.RADIUS] + (1 / each - 1) / distance for each in (sharper, flatter))
        found = point_pressure(force, modulus, *curvatures)
        return where_rounded(sharper - 1e-6, force, found)


@dataclass(frozen=True, eq=False, kw_only=True)
class SurfaceContact(PartContact):
    """The first frame is at the middle of the ball or the roller. A ball has no `half_length`."""

    search: SurfaceSearch
    slotted: SurfaceSearch
    checked: SurfaceSearch
    radius: Expr
    half_length: Expr = ZERO
    width: float = 0.0
    """A roller's length at the working sizes."""

    @staticmethod
    def searches(search: SurfaceSearch, roller: bool) -> dict[str, SurfaceSearch]:
        """Its three searches, from that of a ball."""
        if not roller:
            return {"search": search, "slotted": replace(search, apart=True), "checked": search}
        return {
            "search": replace(search, stations=_STATIONS, preference=_PREFERENCE),
            "slotted": replace(search, stations=_STATIONS, apart=True),
            "checked": replace(search, stations=_CHECKED_STATIONS),
        }

    def _operands(self, way: Vector = NULL) -> list[Expr]:
        (_, own), (_, axes) = (frame.in_world for frame in self.frames)
        return [
            *self.place,
            *inward(axes, scaled(own[2], self.half_length)),
            self.radius,
            *inward(axes, way),
            *self.changes,
        ]

    def nearest(self, side: Side | None = None) -> Touch:
        return _SurfaceTouch(
            self, self.search, self._operands(self.parting(side, self.frames[0].in_world[0]) if side else NULL)
        )

    @property
    def touches(self) -> list[Touch]:
        return [_SurfaceTouch(self, self.slotted, self._operands(), slot) for slot in range(self.slotted.slots)]

    @property
    def gap_elsewhere(self) -> Expr | None:
        checked = _SurfaceTouch(self, self.checked, self._operands())
        return checked.gap + self.search.preference * self.radius if self.width else None

    def outside_model(self, *, simulated: bool, planar: bool) -> Iterator[tuple[Expr, str, str]]:
        nearest = self.nearest()
        if simulated and (elsewhere := self.gap_elsewhere):
            cause = "the roller bears between its middle and its ends, as it does across an edge"
            yield -call("max", elsewhere, elsewhere - nearest.gap), cause, "Make it a ball."
        if planar:
            leaning = call("min", call("abs", nearest.normal[2]) - 1e-4, 1e-6 - nearest.gap / self.radius)
            yield leaning, "it pushes out of the plane of this planar design", "Give a point of one of the bodies a z."

    def relative(self, length: float) -> list[Expr]:
        return [each / length for each in self._operands()[: Operand.RADIUS]]

    def stiffness(self, modulus: float) -> tuple[float, float]:
        return (
            (math.pi / 4 * modulus * self.width, 1.0)
            if self.width
            else (4 / 3 * modulus * math.sqrt(self.search.radius), 1.5)
        )
