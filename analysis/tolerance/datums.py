"""A datum reference frame: the small movement of a part's frame that its datums, as they were made, give it.

Each datum takes up what it can of the freedoms that those before it left, as in ASME Y14.5 and ISO 5459. That is a
lexicographic least-squares problem in the frame's twist.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from trunnion.analysis.algebra.expression import Expr, total
from trunnion.analysis.algebra.program import Array
from trunnion.analysis.multibody.vectors import NULL, Vector, cross, dot, minus, plus, scaled, vector


class Datum(NamedTuple):
    """A feature's nominal `point` and unit `axis` or normal, and how it lies as it was made."""

    point: Array
    axis: Array
    kind: str
    """An "axis", a "face" or a "centre"."""
    shift: Vector
    turn: Vector


class Twist(NamedTuple):
    """A small movement: the shift of the point `about`, and a rotation vector."""

    about: Vector = NULL
    shift: Vector = NULL
    turn: Vector = NULL

    def of(self, point: Vector) -> Vector:
        """How far it moves a point. The turn is Cayley's, which keeps distances."""
        swung = cross(self.turn, minus(point, self.about))
        arc = plus(swung, scaled(cross(self.turn, swung), 0.5))
        return plus(self.shift, scaled(arc, 1 / (1 + dot(self.turn, self.turn) / 4)))


def reference_frame(datums: Sequence[Datum]) -> Twist:
    """The frame's movement. What all the datums leave free stays still."""
    origin = datums[0].point
    size = max(float(np.linalg.norm(each.point - origin)) for each in datums) or 1.0
    free, weights = np.eye(6), np.zeros((6, 0))
    values: list[Expr] = []
    for datum in datums:
        arm = (datum.point - origin) / size
        across = np.eye(3) - np.outer(datum.axis, datum.axis)
        held = {"axis": across, "face": np.eye(3) - across, "centre": np.eye(3)}[datum.kind]
        levels = [(held @ np.c_[np.eye(3), np.cross(arm, np.eye(3))], held, datum.shift)]
        others = (each.point for each in datums if each is not datum and each.kind != "face")
        common = any(np.linalg.norm(across @ (point - datum.point)) < 1e-9 for point in others)
        if datum.kind == "face" or (datum.kind == "axis" and not common):  # two journals make one axis
            levels.insert(0, (np.c_[np.zeros((3, 3)), across], across * size, datum.turn))
        for rows, reads, given in levels:
            left, singular, right = np.linalg.svd(rows @ free, full_matrices=False)
            inverse = (right.T * np.where(singular > 1e-6, 1 / np.maximum(singular, 1e-6), 0.0)) @ left.T
            weights = np.c_[weights - inverse @ rows @ weights, inverse @ reads]
            free, values = free - inverse @ rows @ free, [*values, *given]
    twist = [total(w * value for w, value in zip(row, values, strict=True)) for row in weights.round(12).tolist()]
    return Twist(vector(origin.tolist()), vector(twist[:3]), scaled(vector(twist[3:]), 1 / size))
