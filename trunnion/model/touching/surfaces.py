"""A contact between a ball or a roller and the faces of other parts, in space."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from trunnion.analysis.algebra.expression import ZERO
from trunnion.analysis.algebra.program import Array
from trunnion.analysis.contact.outlines import ShapeChangedError
from trunnion.analysis.contact.part_contact import ContactFrame
from trunnion.analysis.contact.patches import Patches
from trunnion.analysis.contact.surface_contact import SurfaceContact, SurfaceSearch
from trunnion.analysis.multibody.vectors import NULL, vector
from trunnion.cache import cached
from trunnion.geom.solids.part import Component
from trunnion.model.touching.sketched import NEAR, End, Sketched

if TYPE_CHECKING:
    from trunnion.geom.solids.patches import Rounded


def rounded(end: End, components: Sequence[Component]) -> Rounded | None:
    """The one ball or roller that an end is."""
    from trunnion.geom.solids.patches import as_ball, as_roller  # which need the CAD kernel

    first, *others = end.parts(components)
    return None if others else cached(as_ball, first.solid) or cached(as_roller, first.solid)


class Surfaces:
    """The first of the `ends` is the ball or the roller."""

    def __init__(self, name: str, sketched: Sketched, ends: Sequence[End]) -> None:
        self._name, self._sketched, self._ends = name, sketched, ends
        self._working = own, _ = self._shapes(sketched.solids.components)
        self.roller = sketched.roller(ends[0].body, own.centre, own.axis if own.half_length else None)
        self.pairs = [(ends[0].names[0], other) for other in ends[1].names]
        """The parts that can meet."""

    def _shapes(self, components: Sequence[Component]) -> tuple[Rounded, Patches]:
        from trunnion.geom.solids.patches import patches_of  # which needs the CAD kernel

        if not (own := rounded(self._ends[0], components)):
            raise ShapeChangedError
        return own, cached(patches_of, [part.solid for part in self._ends[1].parts(components)])

    @cached_property
    def contact(self) -> SurfaceContact:
        shapes, varied = self._sketched.varied(self._working, self._shapes, _numbers)
        own, sizes = (
            self._working[0],
            1e-3 * np.array([[*each.centre, each.radius, each.half_length] for each, _ in shapes]),
        )
        *centre, radius, half = (varied.formula(column.tolist()) for column in sizes.T)
        axis = own.axis
        if self.roller:
            axis = tuple(map(self._sketched.parameters.value, self.roller.pin.axis(self.roller.body)))  # type: ignore[assignment]
        frame = self._sketched.frame(self._ends[0].body, vector(centre), axis, self.roller)
        solid = [patches._replace(coefficients=1e-3 * patches.coefficients) for _, patches in shapes]
        search = SurfaceSearch(solid=solid, radius=1e-3 * own.radius, limits=varied.limits)
        return SurfaceContact(
            name=self._name,
            frames=(frame, ContactFrame(self._ends[1].body, NULL)),
            changes=varied.changes,
            radius=radius,
            half_length=half if own.half_length else ZERO,
            width=2e-3 * own.half_length,
            narrowed=ZERO,
            profile=self._sketched.topology.features.profiles.get(self._name, ZERO),
            **SurfaceContact.searches(search, roller=bool(own.half_length)),
        )

    def is_same_in(self, components: Sequence[Component]) -> bool:
        known, found = _numbers(self._working), _numbers(self._shapes(components))
        return known.shape == found.shape and bool(np.abs(known - found).max() < 1e-3 * NEAR)


def _numbers(shapes: tuple[Rounded, Patches]) -> Array:
    """In metres, but for the parameters of the faces' boundaries."""
    own, patches = shapes
    return 1e-3 * np.concatenate(
        [own.centre, [own.radius, own.half_length], patches.coefficients.ravel(), patches.trims.ravel()]
    )
