"""The feature that a file's annotations give to the hole or pin at one point. Millimetres.

A part must meet all its tolerances at once. So one that only refines another may be left out, with a note, and the
limits are then too wide if anything. Whatever could make them wider than those taken is refused.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from typing import Any, TypeVar

from trunnion.analysis.errors import InputError
from trunnion.design.features import Feature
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
from trunnion.geom.solids.holes import COAXIAL
from trunnion.geom.solids.plane import XYZ
from trunnion.model.cad_rounds import Round

_LOCATING = {
    "position": "position",
    "coaxiality": "position",
    "concentricity": "position",
    "circular runout": "runout",
    "total runout": "runout",
}
_DIRECTING = ("perpendicularity", "parallelism")
_OF_FORM = ("roundness", "cylindricity", "straightness", "flatness")
_ONLY_NARROW = (COMPOSITE, CAPPED, "common zone", "all around", "simultaneous")
_SAME_SIZE = ("controlled radius", "envelope", "continuous feature", "two point", "any cross section", "common tol")
_EXAMPLES = {"position": "Ø0.1", "perpendicularity": "Ø0.05", "parallelism": "Ø0.05"}
_COMPANIONS = {"position": ", with its `datums`"} | dict.fromkeys(_DIRECTING, ", with `length`")

_One = TypeVar("_One", bound=Annotation)
Mapper = Callable[[Round, DatumReference], str | None]
"""Gives the entry of `datums` for a reference, or None for the body's own frame. It may raise `NotTakenError`."""


class NotTakenError(Exception):
    """Says, as a clause, why something that the file states cannot be used."""


class StatedFeature:
    """Reads one point's feature. `rounds` are the lengths of its hole or pin, and `typed` is what the design gives.

    `at` is the point in a spatial design, and otherwise None. `carriers` are the holes and pins on the same axis in the
    body's other components. `settled` holds the dimensions that a typed position at their other end stands for.
    """

    def __init__(
        self,
        key: str,
        rounds: Sequence[Round],
        typed: Feature,
        *,
        at: XYZ | None,
        carriers: Sequence[Round],
        settled: Sequence[Dimension],
        datum_of: Mapper,
    ) -> None:
        self._key, self.rounds, self._typed, self._at = key, rounds, typed, at
        self._carriers, self._settled, self._datum_of = carriers, settled, datum_of
        self._size_key = "hole" if rounds[0].cylinder.is_hole else "shaft"
        self._used: set[Annotation] = set()
        self.is_datum = any(one.stated(Datum) for one in rounds)
        self.taken: dict[str, Any] = {}
        """The keys that come from the file."""
        self.frames: list[tuple[Round, GeometricTolerance]] = []
        """The control frames whose datums are taken."""
        self._take_size()
        self._take_zones()

    @property
    def feature(self) -> Feature | None:
        """What is taken, with the typed keys, without which it may not be whole."""
        typed = {key: getattr(self._typed, key) for key in self._typed.model_fields_set}
        return (
            Feature(**self.taken | {key: own for key, own in typed.items() if own is not None}) if self.taken else None
        )

    @property
    def left_out(self) -> list[Annotation]:
        """The tolerances on it that the design overrules, or that could only narrow its limits."""
        found = dict.fromkeys(each for one in self.rounds for each in one.annotations)
        return [each for each in found if each not in self._used and is_tolerance(each)]

    @property
    def lacks(self) -> list[str]:
        """Which of its size and its position neither the file nor the design gives a tolerance."""
        sized = self._typed.size_key or self._size_key in self.taken
        placed = self._typed.location_key or self.taken.keys() & {"position", "runout"}
        return ["size"] * (not sized) + ["position"] * (not placed)

    def _refusal(self, key: str, reason: str) -> InputError:
        if key == "datums":
            entry = 'datums = ["POINT"], or datums = [] for the body\'s own frame, with the zone'
        else:
            example = _EXAMPLES.get(key) or f"{figure(self.rounds[0].cylinder.diameter)} ±0.05"
            entry = f'it, as in {key} = "{example}"' + _COMPANIONS.get(key, "")
        return InputError(
            f"it cannot be taken from {self.rounds[0]}: {reason}", f"Type {entry}.", key=f"{self._key}.{key}"
        )

    def _common(self, key: str, pick: Callable[[Round], _One | None], shown: Callable[[_One], str]) -> _One | None:
        """The annotation that gives a key, which must be alike on each length of the hole."""
        try:
            found = [pick(one) for one in self.rounds]
        except NotTakenError as error:
            raise self._refusal(key, str(error)) from None
        if len(texts := dict.fromkeys(shown(one) if one else "nothing" for one in found)) > 1:
            raise self._refusal(key, f"the file gives its separate lengths {' and '.join(texts)}")
        self._used.update(filter(None, found))
        return found[0]

    def _take_size(self) -> None:
        if not self._typed.size_key and (size := self._common(self._size_key, _size_of, _across)):
            self.taken[self._size_key] = _across(size)

    def _take_zones(self) -> None:
        location = direction = None
        if not self._typed.location_key:
            location = self._common("position", self._location_of, _frame)
        if not self._typed.direction_key:
            first = next((one.kind for one in self.rounds[0].stated(GeometricTolerance) if one.kind in _DIRECTING), "")
            direction = self._common(first or _DIRECTING[0], lambda one: self._direction_of(one, location), _frame)
        for zone in filter(None, (location, direction)):
            self.taken[_LOCATING.get(zone.kind, zone.kind)] = zone.cell
            if zone.modifier and "size" in self.lacks:
                raise self._refusal(self._size_key, f"{_quoted(zone)} needs the limits of its size, and it has none")
        if "datums" not in self._typed.model_fields_set:
            self._take_datums(location, direction)
        if self._typed.length is None and (direction or (self._at and (self.taken or self._typed.location_key))):
            cylinders = [one.cylinder for one in self.rounds]
            self.taken["length"] = round(max(one.end for one in cylinders) - min(one.start for one in cylinders), 6)

    def _location_of(self, one: Round) -> GeometricTolerance | None:
        zones = one.stated(GeometricTolerance)
        for carrier in self._carriers:
            for zone in (each for each in carrier.stated(GeometricTolerance) if _may_locate(each)):
                raise NotTakenError(f"it may be carried by {carrier}, whose {_quoted(zone)} would add to its own")
        if not (locating := [zone for zone in zones if zone.kind in _LOCATING or (zone.unread and _may_locate(zone))]):
            self._require_unlocated(one, zones)
            return None
        zone = _governing(locating)
        if self._at and (past := _overhang(self.rounds, self._at)) > COAXIAL:
            raise NotTakenError(f"the point lies {figure(past)} mm past its end, where {_quoted(zone)} does not hold")
        return zone

    def _require_unlocated(self, one: Round, zones: Sequence[GeometricTolerance]) -> None:
        """With no zone of location, nothing else may say how far it can be from its place."""
        for zone in filter(_may_locate, zones):
            raise NotTakenError(f"{_quoted(zone)} locates it, which is not modelled")
        for each in (one, *self._carriers):
            for size in (size for size in locations_of(each) if size not in self._settled):
                raise NotTakenError(f"{_quoted(size)} locates it, and only a round zone is modelled")
        for loose in () if self.is_datum else one.pmi.annotations:
            if isinstance(loose, GeometricTolerance) and loose.all_over and _may_locate(loose):
                raise NotTakenError(f"only {_quoted(loose)} locates it, which is not modelled")
            locates = _may_locate(loose) if isinstance(loose, GeometricTolerance) else len(loose.sides) == 2
            if locates and is_tolerance(loose) and not one.pmi.is_tied(loose):
                raise NotTakenError(f"{_quoted(loose)} is not tied to the solid's faces, and may be what locates it")

    def _direction_of(self, one: Round, location: GeometricTolerance | None) -> GeometricTolerance | None:
        zones = one.stated(GeometricTolerance)
        if not (directing := [zone for zone in zones if zone.kind in _DIRECTING]):
            for zone in (zone for zone in zones if zone.kind == "angularity" and not location):
                raise NotTakenError(f"{_quoted(zone)} is not modelled")
            return None
        zone = _governing(directing)
        if len(self.rounds) > 1:
            raise NotTakenError(f"{_quoted(zone)} holds each of its separate lengths, and not their common axis")
        return zone

    def _take_datums(self, location: GeometricTolerance | None, direction: GeometricTolerance | None) -> None:
        """A feature has one list of datums. A typed zone keeps those of the frame that it overrules."""
        if self._typed.location_key:
            location = self._overruled(lambda zone: zone.kind in _LOCATING)
        if self._typed.direction_key and not location:
            direction = self._overruled(lambda zone: zone.kind in _DIRECTING)
        if not (zone := location or direction):
            return
        self.frames = [
            (one, each)
            for one in self.rounds
            for each in one.stated(GeometricTolerance)
            if _frame(each) == _frame(zone)
        ]
        if len(lists := {self._datums(one, each) for one, each in self.frames}) > 1:
            raise self._refusal("datums", "its separate lengths have different datums")
        datums = lists.pop()
        if direction and not _refines(direction, zone) and self._datums(self.rounds[0], direction) != datums:
            raise self._refusal("datums", f"{_quoted(zone)} and {_quoted(direction)} have different datums")
        if datums:
            self.taken["datums"] = datums

    def _overruled(self, test: Callable[[GeometricTolerance], bool]) -> GeometricTolerance | None:
        zones = [zone for one in self.rounds for zone in one.stated(GeometricTolerance) if test(zone)]
        longest = max(zones, key=lambda zone: len(zone.datums), default=None)
        for zone in zones:
            if zone.unread or not (longest and _refines(zone, longest)):
                raise self._refusal("datums", f"those of {_quoted(zone)} are not known to be the ones meant")
        return longest

    def _datums(self, one: Round, zone: GeometricTolerance) -> tuple[str, ...]:
        try:
            entries = tuple(filter(None, (self._datum_of(one, reference) for reference in zone.datums)))
            if len({entry.split()[0] for entry in entries}) < len(entries):
                raise NotTakenError("two of its datums are at one point")
        except NotTakenError as error:
            raise self._refusal("datums", f"in {_quoted(zone)}, {error}") from None
        return entries


def is_tolerance(one: Annotation) -> bool:
    """Whether it allows some variation, or might if it could be read."""
    if isinstance(one, Dimension):
        return not one.is_exact and bool(one.limits or one.unread or one.remarks)
    return isinstance(one, GeometricTolerance)


def locations_of(one: Round) -> list[Dimension]:
    """The toleranced distances and angles between a hole and something else. A depth is not among them."""
    items = one.pmi.items_on(one.cylinder)

    def is_end(side: frozenset[int]) -> bool:
        """Whether it is on the hole itself, or is flat faces across its axis."""
        rest = one.pmi.patches(side - items)
        return bool(rest or side & items) and all(patch.is_square_to(one.cylinder) for _, patch in rest)

    found = (size for size in one.stated(Dimension) if size.is_location and is_tolerance(size))
    return [size for size in found if size.unit != "mm" or not all(map(is_end, size.sides))]


def _size_of(one: Round) -> Dimension | None:
    drawn, sizes = one.cylinder.diameter, [size for size in one.stated(Dimension) if size.is_diameter]
    sizes = list(filter(is_tolerance, sizes))
    if not (read := [size for size in sizes if not size.unread]):
        for size in sizes:
            raise NotTakenError(f"the file has {_quoted(size)}")
        for loose in (
            size for size in one.pmi.annotations if isinstance(size, Dimension) and not one.pmi.is_tied(size)
        ):
            if loose.is_diameter and is_tolerance(loose) and (loose.unread or _admits(loose, drawn)):
                raise NotTakenError(f"{_quoted(loose)} is not tied to the solid's faces, and may be its size")
        return None
    if len(set(map(_across, read))) > 1:
        raise NotTakenError(f"the file gives it both {' and '.join(map(_quoted, read))}")
    for size in read:
        if size.limits is None or _unmodelled(size.remarks, _SAME_SIZE):
            raise NotTakenError(f"{_quoted(size)} does not simply give its two limits")
        if not _admits(size, drawn):
            raise NotTakenError(f"{_quoted(size)} is not the size that is drawn")
        if size.iso_class and size.iso_class[0].isupper() != one.cylinder.is_hole:
            raise NotTakenError(f"the class of {_quoted(size)} is not a {one.kind}'s")
    for zone in one.stated(GeometricTolerance):
        if zone.kind == "straightness" and (zone.zone or zone.modifier or zone.unread):
            raise NotTakenError(f"with {_quoted(zone)} it may be bent beyond its limits of size")
    return read[0]


def _factor(size: Dimension) -> float:
    return 2.0 if size.kind == "radius" else 1.0


def _across(size: Dimension) -> str:
    return size.size(_factor(size))


def _admits(size: Dimension, drawn: float) -> bool:
    """A part is drawn at its nominal size or within its limits, but for the rounding of a stated size."""
    values = [_factor(size) * value for value in (*(size.limits or ()), size.nominal) if value is not None]
    return min(values) - 0.013 <= drawn <= max(values) + 0.013  # half of 0.001 inch


def _governing(zones: Sequence[GeometricTolerance]) -> GeometricTolerance:
    """The one frame of several, such as the upper segment of a composite one, that the others only refine."""
    for zone in (zone for zone in zones if zone.unread):
        raise NotTakenError(f"the file has {_quoted(zone)}")
    usable = [zone for zone in zones if not _fault(zone)]
    # The widest comes first, since a narrower one with the same datums may be a lower segment, which does not locate.
    for zone in sorted(usable, key=lambda zone: -(zone.value or 0)):
        if all(_refines(other, zone) for other in zones) and not _is_lower_segment(zone, zones):
            return zone
    for zone in (zone for zone in zones if zone not in usable):
        raise NotTakenError(f"{_quoted(zone)} {_fault(zone)}")
    raise NotTakenError(f"{' and '.join(map(_quoted, zones))} are separate requirements")


def _is_composite(zone: GeometricTolerance) -> bool:
    return any(remark.startswith(COMPOSITE) for remark in zone.remarks)


def _is_lower_segment(zone: GeometricTolerance, zones: Iterable[GeometricTolerance]) -> bool:
    """Whether it is in a composite frame and is not known to be its widest."""
    others = [other.value or 0 for other in zones if other is not zone and _is_composite(other)]
    return _is_composite(zone) and not (others and max(others) <= (zone.value or 0))


def _fault(zone: GeometricTolerance) -> str:
    if remarks := _unmodelled(zone.remarks, _ONLY_NARROW):
        return f"is not modelled, because of '{remarks[0]}'"
    if zone.zone != "diameter" and _LOCATING.get(zone.kind) != "runout":
        return "has no diameter sign, so it may hold in one direction only"
    return ""


def _unmodelled(remarks: Iterable[str], harmless: tuple[str, ...]) -> list[str]:
    return [remark for remark in remarks if not remark.startswith(harmless)]


def _refines(zone: GeometricTolerance, other: GeometricTolerance) -> bool:
    """Whether its datums are the first of the other's."""
    return zone.datums == other.datums[: len(zone.datums)]


def _may_locate(zone: GeometricTolerance) -> bool:
    return zone.kind not in (*_DIRECTING, *_OF_FORM, "angularity")


def _overhang(rounds: Sequence[Round], point: XYZ) -> float:
    """How far a point lies outside the span of these lengths of one hole."""
    cylinders = [one.cylinder for one in rounds]
    height = sum(part * along for part, along in zip(point, cylinders[0].direction, strict=True))
    return max(min(one.start for one in cylinders) - height, height - max(one.end for one in cylinders), 0.0)


def _frame(zone: GeometricTolerance) -> str:
    return " | ".join([f"{zone.kind} {zone.cell}", *(datum.text for datum in zone.datums)])


def _quoted(one: Annotation) -> str:
    return f"'{one.text}' (#{one.entity})"
