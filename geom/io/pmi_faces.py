"""PMI tied to the faces of a solid, and so to its holes and pins. Millimetres."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import cadquery as cq
from OCP.StepShape import StepShape_Edge, StepShape_Face
from OCP.TopAbs import TopAbs_EDGE, TopAbs_FACE

from trunnion.geom.io.pmi import Annotation, GeometricTolerance
from trunnion.geom.io.step_entities import Entities
from trunnion.geom.kernel.topology import distinct
from trunnion.geom.solids.holes import Cylinder, Patch, patch_of

Marked = tuple[tuple[int, cq.Shape], ...]
"""The faces and edges of a solid that annotations are on, each with the number of its entity."""


class Marks:
    """Finds the faces and edges that OCCT made of these entities. `reader` has finished its transfer."""

    def __init__(self, reader: Any, entities: Entities, numbers: Collection[int]) -> None:
        model, self._transfer = reader.StepModel(), reader.WS().TransferReader()
        self._numbers: dict[Any, int] = {}
        for number, before in entities.places(numbers).items():
            # OCCT counts the entities in the order of the text, which spares it a search from the start.
            label = f"#{number}"
            if rank := model.NextNumberForLabel(label, before, True) or model.NextNumberForLabel(label, 0, True):
                self._numbers[model.Value(rank)] = number
        kinds = ((StepShape_Face, TopAbs_FACE), (StepShape_Edge, TopAbs_EDGE))
        self._kinds = [kind for stated, kind in kinds if any(isinstance(each, stated) for each in self._numbers)]

    def on(self, solid: cq.Solid) -> Marked:
        pieces = (piece for kind in self._kinds for piece in distinct(solid.wrapped, kind))
        found = ((self._numbers.get(self._transfer.EntityFromShapeResult(piece, 1)), piece) for piece in pieces)
        return tuple((number, cq.Shape.cast(piece)) for number, piece in found if number is not None)


def moved(marked: Marked, location: Any) -> Marked:
    return tuple((number, cq.Shape.cast(piece.wrapped.Moved(location))) for number, piece in marked)


@dataclass(frozen=True)
class SolidPmi:
    """The annotations of one placed solid."""

    annotations: tuple[Annotation, ...] = ()
    marked: Marked = ()

    def moved(self, location: Any) -> SolidPmi:
        return replace(self, marked=moved(self.marked, location))

    @cached_property
    def _patches(self) -> Mapping[int, list[Patch]]:
        patches = defaultdict(list)
        for number, piece in self.marked:
            patches[number].append(patch_of(piece))
        return dict(patches)

    def patches(self, items: Iterable[int]) -> list[tuple[int, Patch]]:
        """Those of these entities that are faces or edges of this solid."""
        return [(number, patch) for number in sorted(items) for patch in self._patches.get(number, ())]

    def is_tied(self, annotation: Annotation) -> bool:
        """Whether it is known what it is on. A centre line or other construction geometry is no part of the solid."""
        return all(self._patches.keys() & side for side in annotation.sides)

    def items_on(self, cylinder: Cylinder) -> set[int]:
        """The entities that lie on a hole or a pin."""
        return {number for number, patches in self._patches.items() if any(one.lies_on(cylinder) for one in patches)}

    def on(self, cylinder: Cylinder) -> list[Annotation]:
        items = self.items_on(cylinder)
        return [annotation for annotation in self.annotations if items & annotation.items]


def shared_out(annotations: Sequence[Annotation], product: int | None, bodies: Sequence[Marked]) -> list[SolidPmi]:
    """Give each body of a product what is on its faces, and what the product states of none of its bodies' faces."""
    numbers = [{number for number, _ in marked} for marked in bodies]
    every = set[int]().union(*numbers)
    loose = {
        one.entity
        for one in annotations
        if one.product == product and (not one.items & every or (isinstance(one, GeometricTolerance) and one.all_over))
    }
    return [
        SolidPmi(tuple(one for one in annotations if one.entity in loose or one.items & own), marked)
        for own, marked in zip(numbers, bodies, strict=True)
    ]
