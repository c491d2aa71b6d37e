"""What a STEP file's annotations are on: shape aspects, followed to their faces and edges, and to their products."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Iterator

from trunnion.geom.io.step_entities import Entities, Entity

PATTERN = rb"ITEM_SPECIFIC_USAGE|ITEM_IDENTIFIED_REP|ASPECT_\w*RELATIONSHIP|TARGET_REL|SHAPE_DEFINITION_REP|_USAGE_OCC"
"""Matches each entity that `ShapeAspects` needs."""

_USAGES = (r"\w*GEOMETRIC_ITEM_SPECIFIC_USAGE", r"\w*ITEM_IDENTIFIED_REPRESENTATION_USAGE")
_DIMENSIONS = (r"\w*DIMENSIONAL_(?:SIZE|LOCATION)\w*", "ANGULAR_SIZE", "ANGULAR_LOCATION")


def is_dimension(entity: Entity) -> bool:
    return entity.is_a(*_DIMENSIONS)


def dimensioned(dimension: Entity) -> list[int]:
    """The one shape aspect of a size, or the two of a location."""
    if dimension.is_a(r"\w*_LOCATION\w*"):
        return [*dimension.links, 0, 0][:2]
    if dimension.is_a("DIMENSIONAL_SIZE_WITH_DATUM_FEATURE"):
        return (dimension.values("DIMENSIONAL_SIZE").links or dimension.links[1:] or [0])[:1]
    return [*dimension.links, 0][:1]


class ShapeAspects:
    """The links between a file's shape aspects, from those of its entities that match `PATTERN`."""

    def __init__(self, entities: Entities, found: Iterable[Entity]) -> None:
        self._entities = entities
        self._items: dict[int, set[int]] = defaultdict(set)
        self._members: dict[int, set[int]] = defaultdict(set)
        self._assemblies: set[int | None] = set()
        for entity in found:
            if len(entity.links) >= 2:
                self._add(entity, *map(entities.__getitem__, entity.links[:2]))

    def _add(self, entity: Entity, first: Entity, second: Entity) -> None:
        if entity.is_a(*_USAGES):
            self._items[first.number].update(entity.values().at(4).links)
        elif entity.is_a("SHAPE_DEFINITION_REPRESENTATION") and first.is_a("PROPERTY_DEFINITION") and first.links:
            # Before AP242, an aspect had a representation of its own that held its faces.
            faces = (item.number for item in map(self._entities.__getitem__, second.links) if item.is_a(r"\w+_FACE"))
            self._items[first.links[0]].update(faces)
        elif entity.is_a("NEXT_ASSEMBLY_USAGE_OCCURRENCE"):
            self._assemblies.add(self.product(first.number))
        elif entity.is_a(r"\w+_RELATIONSHIP") and entity.is_a(r"SHAPE_ASPECT_\w+", r"FEATURE_FOR_DATUM_TARGET_\w+"):
            # A feature is related to its datum or target, but a group or a derived aspect to its members.
            backwards = second.is_a("DATUM", "COMMON_DATUM") or entity.is_a(r"FEATURE_FOR_\w+")
            whole, member = (second, first) if backwards and not first.is_a("COMMON_DATUM") else (first, second)
            self._members[whole.number].add(member.number)

    def within(self, aspect: int) -> Iterator[Entity]:
        """Yield an aspect, or a dimension, and all the aspects that it is made of."""
        seen, waiting = {aspect}, [aspect]
        while waiting:
            yield (entity := self._entities[waiting.pop()])
            new = {*self._members.get(entity.number, ()), *(dimensioned(entity) if is_dimension(entity) else ())} - seen
            seen |= new
            waiting += new

    def items(self, aspect: int) -> frozenset[int]:
        """The faces, edges and other items of geometry that make it up."""
        return frozenset(item for each in self.within(aspect) for item in self._items.get(each.number, ()))

    def product(self, aspect: int) -> int | None:
        """The product on which it is stated. For one of a placed component, that is the assembly."""
        entity = self._entities[aspect]
        for _ in range(10):
            if entity.is_a("PRODUCT"):
                return entity.number
            entity = self._entities[[*entity.links, 0][0]]
        return None

    def is_assembly(self, product: int | None) -> bool:
        return product is not None and product in self._assemblies
