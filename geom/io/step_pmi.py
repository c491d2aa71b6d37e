"""The semantic PMI of a STEP file, read from its text because XCAF gives some values as 0 and loses signs and faces.

The forms are those of AP242, and the older ones of AP214 for datum references and material conditions.
"""

from __future__ import annotations

import math
import re
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from typing import Any

from trunnion.analysis.errors import InputError, counted
from trunnion.analysis.fits.iso286 import iso_limits
from trunnion.analysis.notation.control_frames import Modifier
from trunnion.geom.io import step_aspects
from trunnion.geom.io.pmi import (
    CAPPED,
    COMPOSITE,
    Annotation,
    Datum,
    DatumReference,
    Dimension,
    GeometricTolerance,
    figure,
)
from trunnion.geom.io.step_aspects import ShapeAspects, dimensioned, is_dimension
from trunnion.geom.io.step_entities import Entities, Entity
from trunnion.geom.io.step_units import measure_value, unit_size

_SEMANTIC = (b"_TOLERANCE", b"DIMENSIONAL_SIZE", b"DIMENSIONAL_LOCATION", b"ANGULAR_SIZE", b"ANGULAR_LOC", b"DATUM")
_DRAWN = (b"DRAUGHTING_CALLOUT", b"ANNOTATION_")
_HOLES = rb"(?:BASIC_ROUND|COUNTER[A-Z]+|SPOTFACE)_HOLE"
_OTHERS = (rb"DIMENSIONAL_CHAR", rb"ZONE_DEFINITION", rb"TOLERANCE_ZONE", rb"DRAUGHTING_CALLOUT", rb"ITEM_ASSOCIATION")
_KINDS = (
    "POSITION|PERPENDICULARITY|PARALLELISM|ANGULARITY|CIRCULAR_RUNOUT|TOTAL_RUNOUT|CONCENTRICITY|COAXIALITY|SYMMETRY"
    "|SURFACE_PROFILE|LINE_PROFILE|FLATNESS|STRAIGHTNESS|ROUNDNESS|CYLINDRICITY"
)
_KIND = re.compile(rf"\b({_KINDS})_TOLERANCE\(")
_ANY_TOLERANCE = r"(?:UNEQUALLY_DISPOSED_|MODIFIED_)?GEOMETRIC_TOLERANCE(?:_WITH_\w+)?"
_ZONES = {"cylindrical or circular": "diameter", "cylindrical": "diameter", "circular": "diameter"}
_CONDITIONS: dict[str, Modifier] = {"maximum material": "MMC", "least material": "LMC", "regardless of": ""}
_NOTES = {"theoretical": "basic", "theoretically exact": "basic", "auxiliary": "reference"}
_UNITS = {"METRE": ("mm", 1e3), "RADIAN": ("deg", 180 / math.pi)}
_INCH_AND_MM = {1.0: "millimetres", 25.4: "inches"}
_ON_ASSEMBLY = "it is stated on an assembly, and which instance it means is not followed"


class _UnreadError(Exception):
    """Says, as a clause, why an annotation cannot be read."""


@dataclass
class FilePmi:
    annotations: list[Annotation] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    """What else the file holds, which is not read."""


def read_pmi(data: bytes, entities: Entities) -> FilePmi:
    """Read every dimension, geometric tolerance and datum. A file that has none costs only a search of its text."""
    capitals = data.upper()
    found = _Reader(entities).read() if any(word in capitals for word in _SEMANTIC) else FilePmi()
    if all(isinstance(one, Datum) for one in found.annotations) and any(word in capitals for word in _DRAWN):
        found.notes = [
            "The file's annotations are only graphical: it states no dimension or tolerance that a program can read."
            " Export it as AP242 with semantic PMI."
        ]
    if b"_HOLE" in capitals and any(each.is_a(_HOLES.decode() + r"\w*") for each in entities.holding(_HOLES)):
        found.notes.append("The file defines holes as machining features. The tolerances within those are not read.")
    if b"DEFAULT TOLERANCE" in capitals:
        found.notes.append("The file states general tolerances, which are not read.")
    return found


class _Reader:
    def __init__(self, entities: Entities) -> None:
        self._entities = entities
        self._found = list(entities.holding(b"(?i)" + b"|".join([*_SEMANTIC, *_OTHERS, step_aspects.PATTERN])))
        self._aspects = ShapeAspects(entities, self._found)
        self._users: dict[int, list[Entity]] = defaultdict(list)
        for entity in self._found:
            for number in set(entity.links):
                self._users[number].append(entity)
        self._size_units: dict[int | None, set[float]] = defaultdict(set)
        """The units, in mm, in which each product's dimensions are given."""
        self._datums = {each.number: self._datum(each) for each in self._found if each.is_a("DATUM", "COMMON_DATUM")}

    def read(self) -> FilePmi:
        found: list[Annotation] = [self._dimension(each) for each in self._found if is_dimension(each)]
        found += [self._tolerance(each) for each in self._found if each.is_a(f"(?:{_KINDS})_TOLERANCE", _ANY_TOLERANCE)]
        found += sorted(self._datums.values(), key=lambda datum: datum.label)
        drawn = self._only_drawn({one.entity for one in found})
        note = f"The file has {counted(drawn, 'annotation')} that it only draws, such as notes. Those are not read."
        return FilePmi(found, [note] if drawn else [])

    def _only_drawn(self, semantic: set[int]) -> int:
        """Count the callouts that present no dimension, tolerance or datum."""
        callouts = {each.number for each in self._found if each.is_a("DRAUGHTING_CALLOUT")}
        for link in self._found:
            if link.is_a(r"DRAUGHTING_MODEL_ITEM_ASSOCIATION\w*") and link.links:
                shown = self._entities[link.links[0]]
                if shown.number in semantic or shown.is_a(r"\w*DATUM\w*"):
                    callouts -= set(link.links)
        return len(callouts)

    def _using(self, entity: Entity, *keywords: str) -> list[Entity]:
        return [user for user in self._users.get(entity.number, ()) if user.is_a(*keywords)]

    def _placed(self, entity: Entity, aspects: list[int]) -> dict[str, Any]:
        """The fields that say what an annotation is on."""
        product = self._aspects.product(aspects[0])
        unread = _ON_ASSEMBLY if self._aspects.is_assembly(product) else ""
        sides = tuple(map(self._aspects.items, aspects))
        return {"entity": entity.number, "product": product, "sides": sides, "unread": unread}

    def _unit(self, measure: int) -> tuple[str, float]:
        return unit_size(self._entities, self._entities[[*self._entities[measure].links, 0][0]])

    def _require_usual_unit(self, measure: int, value: float, product: int | None) -> None:
        """Some exporters label a zone in inches as millimetres. One that was truly converted is rounder in inches."""
        own, usual = round(1e3 * self._unit(measure)[1], 6), self._size_units[product]
        if value and {own, *usual} == _INCH_AND_MM.keys() and own not in usual:
            (other,) = usual
            if _digits(value / other) >= _digits(value / own):
                raise _UnreadError(
                    f"its zone, {figure(value / own)}, is labelled as {_INCH_AND_MM[own]} in a part that is dimensioned"
                    f" in {_INCH_AND_MM[other]}, and may be meant in either"
                )

    def _measure(self, number: int, what: str, unit: str = "mm") -> float:
        measure = self._entities[number]
        if not math.isfinite(value := measure_value(measure)) or "MEASURE" not in measure.bare:
            raise _UnreadError(f"the file gives no number for its {what}")
        base, size = self._unit(number)
        name, scale = _UNITS.get(base, ("", math.nan))
        if name != unit or not size > 0:
            raise _UnreadError(f"the unit of its {what} is not a known {'length' if unit == 'mm' else 'angle'}")
        return float(f"{value * size * scale:.12g}") + 0.0

    def _datum(self, entity: Entity) -> Datum:
        label = next(reversed(entity.values("DATUM").strings or entity.strings), "")
        targets = sum(each.is_a(r"\w*DATUM_TARGET\w*") for each in self._aspects.within(entity.number))
        remarks = (f"by {counted(targets, 'target')}",) if targets else ()
        return Datum(label=label or f"#{entity.number}", remarks=remarks, **self._placed(entity, [entity.number]))

    def _dimension(self, entity: Entity) -> Dimension:
        aspects, angular = dimensioned(entity), entity.is_a(r"ANGULAR_\w+")
        words = entity.strings[:1] if len(aspects) == 2 else (entity.values("DIMENSIONAL_SIZE") or entity).strings[-1:]
        kind = "angle" if angular else "".join(words).lower() or ("distance" if len(aspects) == 2 else "size")
        bare = Dimension(kind=kind, unit="deg" if angular else "mm", **self._placed(entity, aspects))
        try:
            return bare if bare.unread else self._toleranced(self._valued(bare, entity), entity)
        except _UnreadError as error:
            return replace(bare, unread=str(error))

    def _valued(self, bare: Dimension, entity: Entity) -> Dimension:
        """Give a dimension its nominal size, any limits that stand beside that, and its notes."""
        links = self._using(entity, "DIMENSIONAL_CHARACTERISTIC_REPRESENTATION")
        items = [self._entities[item] for link in links for item in self._entities[link.links[-1]].values().at(1).links]
        values: dict[str, float] = {}
        remarks: list[str] = []
        for item in items:
            if not item.bare or "MEASURE" in item.bare:
                name = "".join(item.strings[:1]).lower()
                role = next((word for word in ("upper", "lower") if word in name), "nominal")
                value = self._measure(item.number, "value", bare.unit)
                if bare.unit == "mm":
                    self._size_units[bare.product].add(round(1e3 * self._unit(item.number)[1], 6))
                if values.setdefault(role, value) != value:
                    raise _UnreadError(f"the file gives it two {role} values")
            remarks += self._remarks_in(item)
        if not values:
            raise _UnreadError("the file gives it no value")
        if ("upper" in values) != ("lower" in values):
            raise _UnreadError("the file gives only one of its limits")
        limits = _ordered(values["lower"], values["upper"], "limit") if "upper" in values else None
        said = tuple(dict.fromkeys(remarks))
        return replace(bare, nominal=values.get("nominal"), limits=limits, as_limits=bool(limits), remarks=said)

    def _remarks_in(self, item: Entity) -> Iterator[str]:
        """The notes and qualifiers of a dimension's item, such as "basic", "statistical" or "maximum"."""
        for each in (item, *map(self._entities.__getitem__, item.links)):
            words = "".join(each.strings[-1:]).lower()
            if each.is_a("DESCRIPTIVE_REPRESENTATION_ITEM", "TYPE_QUALIFIER") and words not in ("", "designed"):
                yield _NOTES.get(words, words)

    def _toleranced(self, dimension: Dimension, entity: Entity) -> Dimension:
        """Add its deviations or its ISO 286 class. Where it has its limits in several ways, they must agree."""
        nominal, name = dimension.nominal, ""
        stated = [dimension.limits] if dimension.limits else []
        for link in self._using(entity, "PLUS_MINUS_TOLERANCE"):
            band = self._entities[link.links[0]]
            if nominal is None:
                raise _UnreadError("the file gives it a tolerance but no nominal value")
            if band.is_a("LIMITS_AND_FITS") and dimension.unit == "mm":
                name, limits = _classed(nominal, band.strings)
                stated.insert(0, limits)
            elif band.is_a("TOLERANCE_VALUE") and len(band.links) == 2:
                lower, upper = (self._measure(number, "deviations", dimension.unit) for number in band.links)
                lower, upper = _ordered(lower, upper, "deviation")
                stated.append((round(nominal + lower, 10), round(nominal + upper, 10)))
            else:
                raise _UnreadError("its tolerance is neither two deviations nor an ISO 286 class")
        if any(math.dist(limits, stated[0]) > 1e-4 for limits in stated):
            shown = " and ".join(f"{figure(low)} .. {figure(high)}" for low, high in stated)
            raise _UnreadError(f"the file gives it limits that disagree: {shown}")
        return replace(dimension, limits=stated[0] if stated else None, iso_class=name)

    def _tolerance(self, entity: Entity) -> GeometricTolerance:
        own = entity.values("GEOMETRIC_TOLERANCE") or entity.values()
        aspect, named = [*own.at(3).links, 0][0], _KIND.search(entity.bare)
        placed = self._placed(entity, [aspect])
        whole = (self._entities[number] for number in (aspect, *placed["sides"][0]))
        bare = GeometricTolerance(
            kind=_words(named[1]) if named else "tolerance",
            all_over=any(each.is_a("PRODUCT_DEFINITION_SHAPE", "MANIFOLD_SOLID_BREP", r"BREP_\w+") for each in whole),
            **placed,
        )
        try:
            if bare.unread or not named:
                raise _UnreadError(bare.unread or "the file does not give its type")
            value = self._measure(magnitude := [*own.at(2).links, 0][0], "zone")
            self._require_usual_unit(magnitude, value, bare.product)
            flags = [word for word in map(_words, entity.enumerations) if not _is_area(entity, word)]
            modifier, remarks = _condition(flags)
            if value < 0 or not (value or modifier):
                raise _UnreadError("its zone is negative" if value else "its zone is 0, with no material condition")
            zone, of_zone = self._zone(entity)
            remarks += (*of_zone, *self._refinements(entity, aspect), *["all over"] * bare.all_over)
            datums = self._references(
                entity.values("GEOMETRIC_TOLERANCE_WITH_DATUM_REFERENCE").links or own.at(4).links
            )
        except _UnreadError as error:
            return replace(bare, unread=str(error))
        return replace(bare, value=value, zone=zone, modifier=modifier, datums=datums, remarks=remarks)

    def _zone(self, tolerance: Entity) -> tuple[str, list[str]]:
        """The form of its zone, and what else is said of that."""
        form, remarks = "", []
        for zone in self._using(tolerance, r"TOLERANCE_ZONE(?:_WITH_DATUM)?"):
            forms = (each for each in map(self._entities.__getitem__, zone.links) if each.is_a("TOLERANCE_ZONE_FORM"))
            words = "".join(string.lower() for each in forms for string in each.strings)
            form = _ZONES.get(words, "" if words == "unknown" else words)
            if form not in ("", "diameter", "spherical"):
                remarks.append(f"zone {form}")
            if zone.is_a("TOLERANCE_ZONE_WITH_DATUM"):
                remarks.append("zone directed by a datum")
            for definition in self._using(zone, r"\w+_ZONE_DEFINITION\w*"):
                if definition.is_a("PROJECTED_ZONE_DEFINITION"):
                    remarks.append(f"projected {figure(self._measure(definition.links[-1], 'projected length'))}")
                elif not definition.is_a("TOLERANCE_ZONE_DEFINITION"):
                    remarks.append(_words(definition.bare.lstrip("(").partition("(")[0]))
        return form, remarks

    def _refinements(self, tolerance: Entity, aspect: int) -> Iterator[str]:
        for keyword, words in (
            ("GEOMETRIC_TOLERANCE_WITH_MAXIMUM_TOLERANCE", CAPPED),
            ("UNEQUALLY_DISPOSED_GEOMETRIC_TOLERANCE", "unequally disposed by"),
            ("GEOMETRIC_TOLERANCE_WITH_DEFINED_UNIT", "per"),
        ):
            for number in tolerance.values(keyword).links[-1:]:
                yield f"{words} {figure(self._measure(number, 'modifier'))}"
        if area := tolerance.values("GEOMETRIC_TOLERANCE_WITH_DEFINED_AREA_UNIT"):
            sides = "".join(f" by {figure(self._measure(number, 'modifier'))}" for number in area.links)
            yield f"over a {' '.join(map(_words, area.enumerations))} area{sides}"
        for link in self._using(tolerance, "GEOMETRIC_TOLERANCE_RELATIONSHIP"):
            name = "".join(link.strings[:1]).lower()
            others = " and ".join(f"#{number}" for number in link.links if number != tolerance.number)
            yield f"{COMPOSITE if 'composite' in name else name or 'related'} with {others}"
        if self._using(tolerance, "GEOMETRIC_TOLERANCE_AUXILIARY_CLASSIFICATION"):
            yield "with an auxiliary classification"
        for keyword, words in (("ALL_AROUND_SHAPE_ASPECT", "all around"), ("BETWEEN_SHAPE_ASPECT", "between")):
            if self._entities[aspect].is_a(keyword):
                yield words

    def _references(self, numbers: list[int]) -> tuple[DatumReference, ...]:
        systems = [self._entities[number] for number in numbers]
        if len(systems) == 1 and systems[0].is_a("DATUM_SYSTEM"):
            return tuple(self._reference(self._entities[number]) for number in systems[0].values().at(4).links)
        if not all(each.is_a("DATUM_REFERENCE", "REFERENCED_MODIFIED_DATUM") for each in systems):
            raise _UnreadError("its datum system is missing, or of an unknown form")
        return tuple(
            DatumReference(self._members(each.links), *_condition(list(map(_words, each.enumerations))))
            for each in sorted(systems, key=measure_value)
        )

    def _reference(self, cell: Entity) -> DatumReference:
        """One compartment of a datum system, which holds a datum or else the elements of a common datum."""
        bases = [self._entities[number] for number in cell.values().at(4).links]
        elements = [each for each in bases if each.is_a("DATUM_REFERENCE_ELEMENT")]
        members = self._members([number for each in elements or [cell] for number in each.values().at(4).links])
        flags: list[str] = []
        for modifiers in (each.values().at(5) for each in (cell, *elements)):
            flags += map(_words, modifiers.enumerations)
            for valued in map(self._entities.__getitem__, modifiers.links):
                value = figure(self._measure([*valued.links, 0][0], "datum's modifier"))
                flags.append(" ".join([*map(_words, valued.enumerations), value]))
        return DatumReference(members, *_condition(flags))

    def _members(self, numbers: list[int]) -> tuple[Datum, ...]:
        if not numbers or not self._datums.keys() >= set(numbers):
            raise _UnreadError("one of its datums is missing from the file")
        return tuple(self._datums[number] for number in numbers)


def _words(keyword: str) -> str:
    return keyword.lower().replace("_", " ")


def _digits(value: float) -> int:
    """How many significant digits it has, up to six."""
    return len(f"{value:.5e}".partition("e")[0].rstrip("0")) - 1


def _is_area(tolerance: Entity, word: str) -> bool:
    return word in map(_words, tolerance.values("GEOMETRIC_TOLERANCE_WITH_DEFINED_AREA_UNIT").enumerations)


def _condition(flags: list[str]) -> tuple[Modifier, tuple[str, ...]]:
    """Split modifiers into the material condition and the rest."""
    conditions = {flag: name for flag in flags for start, name in _CONDITIONS.items() if flag.startswith(start)}
    if len(names := set(conditions.values())) > 1:
        raise _UnreadError("it has two material conditions at once")
    return names.pop() if names else "", tuple(flag for flag in dict.fromkeys(flags) if flag not in conditions)


def _ordered(lower: float, upper: float, what: str) -> tuple[float, float]:
    """Some exporters drop the sign of a lower deviation, so a pair that is out of order has no one meaning."""
    if not lower < upper:
        raise _UnreadError(f"its lower {what}, {figure(lower)}, is not below its upper, {figure(upper)}")
    return lower, upper


def _classed(nominal: float, strings: list[str]) -> tuple[str, tuple[float, float]]:
    """The name and the limits of an ISO 286 class. Its grade is written either after its letter or apart."""
    letter, kind, grade = [*strings, "", "", ""][:3]
    name = letter if letter[-1:].isdigit() else letter + grade.upper().removeprefix("IT")
    try:
        limits = iso_limits(nominal, name)
    except InputError as error:
        raise _UnreadError(error.cause) from None
    if kind.lower() == ("shaft" if limits.is_hole else "hole"):
        raise _UnreadError(f"the file gives the class {limits.name} to a {kind.lower()}")
    return limits.name, limits.sizes_mm
