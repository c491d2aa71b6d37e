"""Geometric tolerances as links of the chain, by ASME Y14.5 and ISO 1101.

A zone of width t moves its feature by ±t/2 along the chain. At MMC or LMC it gains a bonus, which is the departure of
the feature's diameter from that limit. A datum shift is a zone of the same form about the datum feature, and an
assembly shift is one as wide as the clearance of a fastener in its hole.
"""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

from trunnion.analysis.notation.control_frames import Modifier, modifiers_in
from trunnion.analysis.notation.units import LENGTH
from trunnion.tables.grid import Cell, letters
from trunnion.tables.numerals import NumberParser
from trunnion.tables.stackup.callouts import Annotations, Callout, Callouts, unequal_refusal
from trunnion.tables.stackup.dimensions import ChainDimension, Growth
from trunnion.tables.stackup.doubts import Doubt, with_added
from trunnion.tables.stackup.features import Feature, Features, is_feature
from trunnion.tables.stackup.vocabulary import ASSEMBLY_SHIFT, BONUS, DATUM_SHIFT, named_characteristic

_OF_SURFACES = ("runout", "profile", "circularity", "cylindricity")
"""These control a surface, and so take no material modifier."""


@dataclass
class Zones:
    """A sheet's links with its geometric tolerances among them, and what was used to make those."""

    rows: Sequence[ChainDimension]
    """The rows as they were read."""
    callouts: Mapping[int, Callouts]
    links: list[ChainDimension] = field(default_factory=list)
    cells: set[Cell] = field(default_factory=set)
    """The control frames that are accounted for."""
    widths: list[tuple[int, str, float]] = field(default_factory=list)
    """The row of each zone, its characteristic, and its stated width in metres."""
    settled: set[int] = field(default_factory=set)
    """The rows whose modifiers are worked out from sizes."""
    columns: set[int] = field(default_factory=set)
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    doubts: list[Doubt] = field(default_factory=list)
    bonuses: set[tuple[str, Modifier]] = field(default_factory=set)
    """The characteristic and the modifier of each zone whose bonus is worked out."""

    def repeats(self, remark: str) -> bool:
        """Whether a title or a note speaks only of a kind of zone whose bonus is counted."""
        modifiers, characteristic = modifiers_in(remark), named_characteristic(remark)[0]
        return bool(modifiers) and all({(characteristic, each), ("", each)} & self.bonuses for each in modifiers)


@dataclass(frozen=True, kw_only=True)
class _Zone:
    link: ChainDimension
    """Its limits are those of the stated width."""
    characteristic: str
    modifiers: Sequence[tuple[Cell, Modifier]]
    owner: ChainDimension | None = None
    """The feature of size beside which its frame stands."""


def read_zones(rows: Sequence[ChainDimension], annotations: Annotations, numerals: NumberParser) -> Zones:
    """Add the zones in control frames to the rows, and tie each bonus and shift to the sizes that it follows."""
    found = Zones(rows, {link.row: annotations.of(link.row) for link in rows})
    _ZoneReader(found, numerals).read()
    return found


def _width(link: ChainDimension) -> float:
    return 2 * link.variable.half_width * link.unit.scale


def _equal(one: float, other: float) -> bool:
    return math.isclose(one, other, rel_tol=1e-7, abs_tol=1e-13)


def _is_centred(link: ChainDimension) -> bool:
    return math.isclose(link.variable.middle, link.variable.nominal, abs_tol=1e-11)


def _with_width(link: ChainDimension, width: float) -> ChainDimension:
    size, half = link.variable, width / 2 / link.unit.scale
    return replace(link, variable=replace(size, low=size.nominal - half, high=size.nominal + half))


class _ZoneReader:
    def __init__(self, found: Zones, numerals: NumberParser) -> None:
        self._found, self._numerals = found, numerals
        self._features = Features(found.rows, found.callouts, numerals)
        self._links = {link.key: link for link in found.rows}
        self._bonus_rows = [link for link in found.rows if BONUS in found.callouts[link.row].allowances]
        self._spare = [link for link in found.rows if not found.callouts[link.row].frames]
        """The rows that may yet stand for a frame which another row quotes."""

    def read(self) -> None:
        found = self._found
        zones = [zone for link in found.rows for zone in self._zones_of(link)]
        modified = [zone for zone in zones if zone.modifiers]
        for zone in zones:
            found.widths.append((zone.link.row, zone.characteristic, _width(zone.link)))
            if zone.modifiers and self._is_worked_out(zone):
                self._add_bonus(zone, alone=len(modified) == 1)
            elif self._links[zone.link.key] is not zone.link or zone.link.part or found.callouts[zone.link.row].own:
                self._links[zone.link.key] = zone.link
                found.notes.append(f"{self._stated(zone)}, so ±{zone.link.variable.half_width:.6g}.")
        for link in found.rows:
            if (row := found.callouts[link.row]).shift == ASSEMBLY_SHIFT and row.reference:
                self._add_float(link, row.reference)
        found.links = sorted([*self._links.values(), *self._features.added], key=lambda k: (k.row, abs(k.part)))
        self._require_used()
        self._weigh_bonus_rows(modified)
        for row in found.callouts.values():
            read = (row.declared, row.reference, row.feature_type, *row.cells, *(cell for cell, _ in row.modifiers))
            found.columns |= {cell.column for cell in read if cell and row.is_geometric}
            found.columns |= {row.feature_type.column} if row.feature_type and found.settled else set()
        if any(link.growth for link in found.links):
            found.notes.append(
                "A zone that follows a size is listed at its widest. Each sample has the zone of its own sizes, and its"
                " place in that zone is given from -100 % to 100 %."
            )
        if found.notes:
            found.notes.append(
                "Along the chain, a feature lies in its zone as a size does in its limits: normal, with the edge at 3"
                " sigma, unless its row gives a distribution or a Cpk."
            )

    def _zones_of(self, link: ChainDimension) -> list[_Zone]:
        """The zones of one row. The first may be the row itself."""
        row = self._found.callouts[link.row]
        if row.unequal and _is_centred(link) and (row.own or not link.variable.nominal or not _width(link)):
            raise unequal_refusal(row.unequal)
        if (row.own or row.frames) and link.unit.dimension != LENGTH:
            cause = f"a zone is a length, but the row is in {link.unit.text}"
            raise row.cells[0].refusal(cause, "Give the angle that it allows as ±, or use a design file.")
        if row.untoleranced and row.frames and is_feature(link, row):
            cause = f"'{link.variable.name}' has a zone, but no tolerance on its size"
            raise row.size.refusal(cause, "Give one, or 0 if it is exact.")
        if row.shift and not row.reference:
            cause = f"the sheet does not say which size this {row.shift} follows"
            remedy = f"Add a column headed 'Feature of size', and name that size's row in row {link.row + 1}."
            raise row.cells[0].refusal(cause, f"{remedy} Or give the whole shift with ±, and no modifier.")
        frames, zones = list(row.frames), []
        modifiers = [*row.modifiers, *((c.cell, c.modifier) for c in (row.own, row.named) if c and c.modifier)]
        characteristic = DATUM_SHIFT if row.shift == DATUM_SHIFT else row.own.characteristic if row.own else ""
        quoted = next((frame for frame in frames if self._is_row(link, frame)), None)
        if quoted:
            frames.remove(quoted)
            self._found.cells.add(quoted.cell)
            modifiers += [(quoted.cell, quoted.modifier)] if quoted.modifier else []
            link = self._as_quoted(link, quoted, bool(modifiers) and not self._bonus_rows)
            zones.append(_Zone(link=link, characteristic=quoted.characteristic, modifiers=modifiers))
        elif row.shift != ASSEMBLY_SHIFT and (
            row.own or row.shift or (modifiers and not frames and self._is_zone(link))
        ):
            self._check_own(link, row, bool(modifiers))
            zones.append(_Zone(link=link, characteristic=characteristic or row.characteristic, modifiers=modifiers))
        for part, frame in enumerate(frames, 1):
            own = [(frame.cell, frame.modifier)] if frame.modifier else []
            shared = [] if zones or frame.characteristic in _OF_SURFACES else list(row.modifiers)
            zones += self._beside(link, frame, part, own + shared)
        return zones

    def _is_zone(self, link: ChainDimension) -> bool:
        """Whether a row with a modifier, and with no zone in its tolerance, is a geometric tolerance all the same."""
        row = self._found.callouts[link.row]
        counted_by_hand = (self._bonus_rows or row.allowances) and not row.reference
        return bool(row.characteristic or row.reference) and not counted_by_hand

    def _frame_width(self, link: ChainDimension, frame: Callout) -> float:
        number = self._numerals.number(replace(frame.cell, text=frame.width))
        unit = number.unit or frame.unit or link.unit
        if unit.dimension != LENGTH:
            raise frame.cell.refusal(f"a zone is a length, but this is in {unit.text}", "Give its width in mm or in.")
        return number.value * unit.scale

    def _is_row(self, link: ChainDimension, frame: Callout) -> bool:
        """Whether a row is a frame's zone and no size: it has no tolerance at all, or it is about 0 with that width."""
        row, width = self._found.callouts[link.row], self._frame_width(link, frame)
        if is_feature(link, row) and not row.own:
            return False
        if not _width(link):
            return not row.own and not self._stand_in(link, frame)
        geometric = not link.variable.nominal or row.characteristic == frame.characteristic or row.own
        return bool(geometric) and (_equal(_width(link), width) or _equal(_width(link), 2 * width))

    def _as_quoted(self, link: ChainDimension, frame: Callout, modified: bool) -> ChainDimension:
        """Give a row its frame's width. One that repeats the whole width as ± keeps that, the wider reading."""
        row, width = self._found.callouts[link.row], self._frame_width(link, frame)
        whole = _equal(_width(link), 2 * width) and not row.plus_minus and (row.declared or modified)
        return _with_width(link, width) if not _width(link) or whole else link

    def _stand_in(self, link: ChainDimension, frame: Callout) -> ChainDimension | None:
        """Find another row that was written out for this frame, with ± half of its width or the whole."""
        width = self._frame_width(link, frame)
        found = []
        for other in self._spare if width else ():
            row = self._found.callouts[other.row]
            alike = row.characteristic and frame.characteristic in ("", row.characteristic)
            unnamed = not (row.is_geometric or other.variable.nominal)
            if (alike or unnamed) and not row.own and any(_equal(_width(other), n * width) for n in (1, 2)):
                found.append((not alike, abs(other.row - link.row), other.row, other))
        return min(found)[-1] if found else None

    def _beside(
        self, link: ChainDimension, frame: Callout, part: int, modifiers: list[tuple[Cell, Modifier]]
    ) -> list[_Zone]:
        """Make a link of a frame that stands beside a size, unless a row counts it already."""
        row, found, width = self._found.callouts[link.row], self._found, self._frame_width(link, frame)
        feature = is_feature(link, row)
        name = f"{link.variable.name}: {frame.characteristic or 'zone'}"
        about_zero = replace(link, variable=replace(link.variable, name=name, nominal=0.0), part=part, factor=1.0)
        zone = _with_width(about_zero, width)
        if other := self._stand_in(link, frame):
            self._spare.remove(other)
            found.cells.add(frame.cell)
            found.notes.append(f"Row {other.row + 1} is taken to count '{frame.cell.text}' of {frame.cell.place}.")
            if not found.callouts[other.row].characteristic:
                cause = f"row {other.row + 1} may have the width of the zone in {frame.cell.place} only by chance"
                found.doubts.append(
                    Doubt(cause, "Name it for its characteristic if it is that zone.", [with_added(zone)])
                )
            return []
        if not feature and _equal(_width(link), width) and not modifiers:
            cause = f"the zone of {frame.cell.place} is not counted, as the row's ± is half of it and may stand for it"
            remedy = f"Give it a row of its own, or pass --skip {letters(frame.cell.column)} if it is counted."
            found.cells.add(frame.cell)
            found.doubts.append(Doubt(cause, remedy, [with_added(replace(zone, factor=max(abs(link.factor), 1)))]))
            return []
        if not link.variable.nominal and _width(link) and frame.characteristic in ("", row.characteristic):
            cause = f"the row is ±{link.variable.half_width:g}, which is not the zone '{frame.cell.text}'"
            raise frame.cell.refusal(cause, "Make them agree, or leave the row's tolerance empty.")
        if abs(link.factor) not in ((0.5, 1) if feature else (1,)):
            cause = f"the row's factor of {link.factor:g} may be for its size alone, or for '{frame.cell.text}' too"
            raise frame.cell.refusal(cause, "Give the zone a row of its own.")
        found.cells.add(frame.cell)
        for other in self._spare:
            own = found.callouts[other.row].own
            if own and own.characteristic == frame.characteristic and _equal(_width(other), width):
                found.warnings.append(
                    f"The zone of {frame.cell.place} is counted as well as the like one of row {other.row + 1}. If they"
                    f" are one zone, pass --skip {other.row + 1}."
                )
        self._links[zone.key] = zone
        owner = link if feature else None
        return [_Zone(link=zone, characteristic=frame.characteristic, modifiers=modifiers, owner=owner)]

    def _check_own(self, link: ChainDimension, row: Callouts, modified: bool) -> None:
        """Refuse or doubt a row whose tolerance is taken for a zone, but could be meant otherwise."""
        size, cell = link.variable, row.own.cell if row.own else row.size or Cell(link.row, 0)
        only_declared = row.own and row.declared and not row.own.marked
        if is_feature(link, row) and not row.shift:
            cause = f"the tolerance of '{size.name}' could be that of its size, or the width of a zone"
            raise cell.refusal(cause, "Give the size and the zone a row each, or put the zone in a column headed GD&T.")
        if row.shift and not (row.own and not row.own.halved) and size.half_width:
            cause = f"±{size.half_width:g} could be the whole datum shift, which its size would then count twice"
            raise cell.refusal(cause, "Write the datum feature's own zone, as Ø0.1 or 0; or name no size.")
        if not _is_centred(link):
            raise cell.refusal("a zone with a modifier must lie evenly about its nominal", "Write it like Ø0.2 MMC.")
        named = self._frame_width(link, row.named) if row.named else None
        if named is not None and not _equal(named, _width(link)):
            cause = f"the tolerance is read as ±{size.half_width:g}, which is not half of the zone in '{size.name}'"
            raise cell.refusal(cause, "Write the zone's whole width with Ø, or half of it with ±.")
        if not (row.own or row.plus_minus or named is not None) and size.half_width:
            cause = f"the tolerance of '{size.name}' could be the whole width of its zone, or half of it"
            raise cell.refusal(cause, f"Write Ø{size.half_width:g} for the whole, or ±{size.half_width:g}.")
        if only_declared and row.declared and size.nominal and not modified:
            if not size.half_width:
                cause = f"{row.declared.place} makes this a zone, but it has no width and no modifier"
                raise cell.refusal(cause, "Give the zone's whole width as the tolerance, or ±0 for a basic dimension.")
            if not row.headed or row.characteristic not in ("position", "profile"):  # only these locate
                self._found.doubts.append(
                    Doubt(
                        f"{row.declared.place} is taken to make {cell.text} a zone's whole width, though it may be ±",
                        f"Write {row.characteristic} {cell.text} as the tolerance, or else ±{cell.text}.",
                        [lambda links: [_with_width(k, 2 * _width(k)) if k.key == link.key else k for k in links]],
                    )
                )

    def _is_worked_out(self, zone: _Zone) -> bool:
        """Whether a bonus is found from a size. It is not if it names none, and the sheet has rows of bonus."""
        return bool(self._found.callouts[zone.link.row].reference) or not self._bonus_rows

    def _stated(self, zone: _Zone) -> str:
        link = zone.link
        kind = zone.characteristic if zone.characteristic == DATUM_SHIFT else f"{zone.characteristic} zone".strip()
        width = f"{2 * link.variable.half_width:.6g} {link.unit.text}"
        return f"'{link.variable.name}' (row {link.row + 1}) is {'an' if kind[0] == 'a' else 'a'} {kind} {width} wide"

    def _add_bonus(self, zone: _Zone, alone: bool) -> None:
        link, found, (cell, modifier) = zone.link, self._found, zone.modifiers[0]
        row = found.callouts[link.row]
        for other, differing in zone.modifiers:
            if differing != modifier:
                raise other.refusal(f"it says {differing}, but {cell.place} says {modifier}", "Keep one.")
        if zone.characteristic in _OF_SURFACES:
            cause = f"{zone.characteristic} controls a surface, so it earns no bonus"
            raise cell.refusal(cause, "Take the modifier off. One on a datum belongs after that datum's letter.")
        if BONUS in row.allowances:
            cause = "a row that is called a bonus and names a size could count that bonus twice"
            raise cell.refusal(cause, "Name the size on the zone's own row, with no word of bonus; or name no size.")
        if link.unit.dimension != LENGTH:
            raise cell.refusal(f"a zone is a length, but the row is in {link.unit.text}", "Use a design file.")
        if row.reference:
            (feature,) = self._features.named(link, row.reference, 1)
        else:
            feature = self._features.of_row(zone.owner) if zone.owner else self._features.only(link, cell, alone)
        if feature.link.key == link.key:
            raise cell.refusal("the zone names its own row as its size", "Give the size and the zone a row each.")
        least, most = feature.diameters
        rises = feature.internal == (modifier == "MMC")
        weights = ((feature.link.key, feature.per_size if rises else -feature.per_size),)
        growth = Growth(stated=_width(link), offset=-least if rises else most, weights=weights, cap=most - least)
        self._grow(link, growth, most - least, [feature])
        if {each for _, each in found.callouts[feature.link.row].modifiers} == {modifier}:  # repeated beside the size
            found.settled |= {feature.link.row} if not found.callouts[feature.link.row].is_geometric else set()
        found.bonuses.add((zone.characteristic, modifier))
        widest = f"{(growth.stated + most - least) / link.unit.scale:.6g} {link.unit.text}"
        found.notes.append(f"{self._stated(zone)} at {modifier}, which grows to {widest} with {feature}.")
        if not row.reference and not zone.owner:
            found.notes.append(
                f"No column says which size the {modifier} of {cell.place} belongs to. It is inferred to be {feature},"
                " the only row that names a feature of size. A column headed 'Feature of size' would state it."
            )

    def _add_float(self, link: ChainDimension, reference: Cell) -> None:

        if _width(link) or link.unit.dimension != LENGTH:
            cause = "an assembly shift is found from its sizes, so a tolerance beside them would count twice"
            raise reference.refusal(cause, "Leave the row's tolerance empty, or name no sizes.")
        hole, fastener = self._features.named(link, reference, 2)
        least, most = hole.diameters[0] - fastener.diameters[1], hole.diameters[1] - fastener.diameters[0]
        if least < -1e-12:
            cause = f"{fastener} can be larger than {hole}, so it may not go in"
            raise reference.refusal(cause, "For a press or transition fit, give ± half of the greatest clearance.")
        weights = ((hole.link.key, hole.per_size), (fastener.link.key, -fastener.per_size))
        self._grow(link, Growth(stated=0.0, offset=0.0, weights=weights), most, [hole, fastener])
        self._found.notes.append(
            f"'{link.variable.name}' (row {link.row + 1}) is ± half of the clearance of {fastener} in {hole}, which is"
            f" {max(least, 0) / link.unit.scale:.6g} to {most / link.unit.scale:.6g} {link.unit.text}."
        )

    def _grow(self, link: ChainDimension, growth: Growth, gain: float, features: Sequence[Feature]) -> None:
        widest = growth.stated + gain
        self._links[link.key] = replace(_with_width(link, widest), growth=growth) if widest > 1e-15 else link
        self._found.settled.add(link.row)
        for feature in (feature for feature in features if feature.link.part):
            for other in self._found.rows:
                ends = (other.variable.low * other.unit.scale, other.variable.high * other.unit.scale)
                if any(all(_equal(n * a, b) for a, b in zip(ends, feature.diameters, strict=True)) for n in (1, 2)):
                    self._found.warnings.append(
                        f"{feature} varies apart from row {other.row + 1}, which has the same limits. If they are one"
                        f" feature, write '{other.variable.name}' in its place."
                    )

    def _require_used(self) -> None:
        """Refuse a size outside the chain that nothing follows, and a datum shift that lacks its modifier."""
        followed = {key for link in self._found.links if link.growth for key, _ in link.growth.weights}
        for link in self._found.rows:
            row = self._found.callouts[link.row]
            if row.direction.plain == "0" and link.key not in followed:
                cause = f"'0' is not a direction, unless a zone follows the size of '{link.variable.name}'"
                raise row.direction.refusal(cause, f"Write + or -, or pass --skip {link.row + 1}.")
            if row.reference and link.row not in self._found.settled and (row.shift or BONUS in row.allowances):
                cause = "the row names a size, but not the limit from which it departs"
                raise row.reference.refusal(
                    cause, "Add MMB or LMB to a datum shift. Name a bonus's size on its zone's row."
                )

    def _weigh_bonus_rows(self, modified: Sequence[_Zone]) -> None:
        """A row of bonus must not repeat one that is worked out."""
        worked = [zone.link for zone in modified if self._is_worked_out(zone) and zone.characteristic != DATUM_SHIFT]
        rows = [link.row for link in self._found.rows]
        for link in (link for link in self._bonus_rows if worked and _width(link)):
            above = rows[rows.index(link.row) - 1]
            callouts = self._found.callouts[above]
            if callouts.reference and any(zone.row == above for zone in worked):
                cause = f"the bonus is worked out from this size, and row {link.row + 1} would count it twice"
                raise callouts.reference.refusal(cause, f"Delete that row, or pass --skip {link.row + 1}.")
            if (
                len(worked) == len([zone for zone in modified if zone.characteristic != DATUM_SHIFT])
                and not callouts.is_geometric
            ):
                self._found.warnings.append(
                    f"Row {link.row + 1} is counted as a further bonus, beside that worked out for row"
                    f" {worked[0].row + 1}. If it is the same one, pass --skip {link.row + 1}."
                )
