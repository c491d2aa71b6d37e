"""The closed mesh of a solid, with how each size shifts its corners. Millimetres."""

from __future__ import annotations

from collections.abc import Sequence

import cadquery as cq
import numpy as np

from trunnion.geom.collision.arrays import Array, face_boxes
from trunnion.geom.collision.moving.facets import FINEST, closed_facets
from trunnion.geom.collision.toleranced.reshaping import FaceSet, Reshaping


def shifted_corners(solid: cq.Solid, others: Sequence[Sequence[tuple[cq.Solid, float]]]) -> tuple[Array, Array]:
    """The triangles (n, 3, 3) of its inward offset, and their shifts (n, 3, 3, sizes).

    For each size, the shift is the sum of those to some other solids, each times its factor.
    """
    facets = closed_facets(solid, face_boxes(solid)[..., 2], FINEST)
    shifts = np.zeros((*facets.vertices.shape, len(others)))
    if any(others):
        faces, done = FaceSet(solid), np.zeros(len(shifts), dtype=bool)
        reshapings = [(size, Reshaping(faces, other), by) for size, own in enumerate(others) for other, by in own]
        for face in np.unique(facets.face).tolist():
            rows = np.unique(facets.triangles[facets.face == face])
            rows, done[rows] = rows[~done[rows]], True
            on = faces.incidence(face, facets.vertices[rows])
            for size, reshaping, factor in reshapings if len(rows) else ():
                shifts[rows, :, size] += factor * reshaping.of(facets.vertices[rows], on)
    return facets.offset().vertices[facets.triangles], shifts[facets.triangles]
