"""`[cad] tolerances`: the features of one body's points, from the annotations of its own components. Millimetres."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property, partial

from trunnion.analysis.errors import InputError, listed
from trunnion.analysis.notation.control_frames import read_cell
from trunnion.design.features import Feature
from trunnion.geom.io.cad_assembly import CadAssembly
from trunnion.geom.io.pmi import Datum, DatumReference, Dimension, figure
from trunnion.geom.solids.holes import COAXIAL
from trunnion.geom.solids.plane import XYZ
from trunnion.model.cad_feature import NotTakenError, StatedFeature, is_tolerance, locations_of
from trunnion.model.cad_points import Wanted
from trunnion.model.cad_rounds import Round, are_alike, rounds_on, working


@dataclass(frozen=True)
class Site:
    """One point of a body. One that is typed has no `wanted`, and in space no `axis`."""

    point: XYZ
    axis: XYZ | None
    wanted: Wanted | None


class BodyTolerances:
    """What the file states at the points of a body, whose own components are `solids`."""

    def __init__(
        self,
        assembly: CadAssembly,
        body: str,
        solids: list[str],
        sites: Mapping[str, Site],
        typed: Mapping[str, Feature],
        *,
        flat: bool,
    ) -> None:
        self._assembly, self._body, self._solids = assembly, body, solids
        self._sites, self._typed, self._flat = sites, typed, flat

    @cached_property
    def _coaxial(self) -> dict[str, list[Round]]:
        """The body's holes and pins on the axis of each point."""
        return {name: self._on_axis(site, self._solids) for name, site in self._sites.items()}

    def _on_axis(self, site: Site, solids: list[str]) -> list[Round]:
        own = (one for solid in self._solids for one in self._assembly.cylinders(solid))
        axis = site.axis or next((one.direction for one in own if one.distance(site.point) <= COAXIAL), None)
        return rounds_on(self._assembly, solids, site.point, axis) if axis else []

    def _working(self, name: str) -> list[Round]:
        site, own, typed = self._sites[name], self._coaxial[name], self._typed.get(name)
        if typed and typed.size_key:
            own = [one for one in own if one.cylinder.is_hole == (typed.size_key == "hole")] or own
        if not self._flat and (site.wanted is None or len(site.wanted.near or ()) == 3):
            # It is one of several lengths on the axis, as in a pair of bearings.
            own = [one for one in own if one.beyond(site.point) <= COAXIAL] or own
        others = [] if len(own) < 2 else [solid for solid in self._assembly.solids if solid not in self._solids]
        return working(self._assembly, own, self._on_axis(site, others), site.wanted)

    def annotated(self, *, typed: bool) -> list[str]:
        """The points, typed or else from holes, on whose axes the file has tolerances."""
        return [
            name
            for name, site in self._sites.items()
            if (site.wanted is None) == typed
            and any(is_tolerance(each) for one in self._coaxial[name] for each in one.annotations)
        ]

    @cached_property
    def _stated(self) -> dict[str, StatedFeature]:
        """That of each point from holes, and of each typed point that is a datum of one."""
        found, names = {}, [name for name, site in self._sites.items() if site.wanted]
        for name in names:
            if stated := self._read(name):
                found[name] = stated
                datums = (read_cell(entry).text for entry in stated.taken.get("datums", ()))
                names.extend([datum for datum in datums if datum not in names])
        return found

    def _read(self, name: str) -> StatedFeature | None:
        typed, rounds = self._typed.get(name, Feature()), self._working(name)
        if typed.is_face or not rounds:
            return None
        if not are_alike(rounds) and name in self.annotated(typed=self._sites[name].wanted is None):
            remedy = "Take the point from a hole, and give its `diameter`."
            cause = f"its tolerances could be those of {' or '.join(dict.fromkeys(map(str, rounds)))}"
            raise InputError(cause, remedy, key=f"bodies.{self._body}.points.{name}")
        placed = (other for other in self._sites if other in self._typed and self._typed[other].location_key)
        solids = {one.solid for one in rounds}
        return StatedFeature(
            f"bodies.{self._body}.features.{name}",
            rounds,
            typed,
            at=None if self._flat else self._sites[name].point,
            carriers=[
                one for one in self._coaxial[name] if one.solid not in solids and _may_carry(one, self._coaxial[name])
            ],
            settled=[size for other in placed for one in self._coaxial[other] for size in locations_of(one)],
            datum_of=partial(self._datum, name),
        )

    def _datum(self, name: str, user: Round, reference: DatumReference) -> str | None:
        """The entry of `datums` for one reference of the point `name`, or None if it is the body's own frame."""
        what = f"datum {reference.label}"
        if reference.remarks:
            raise NotTakenError(f"the modifier '{reference.remarks[0]}' of {what} is not modelled")
        for datum in reference.members:
            if datum.unread or not user.pmi.is_tied(datum):
                raise NotTakenError(f"{what} is not tied to faces of '{user.solid}'")
        faces = user.pmi.patches(item for datum in reference.members for item in datum.items)
        if all(patch.kind == "plane" for _, patch in faces):
            if reference.modifier:
                raise NotTakenError(f"{what} is a width at {reference.modifier}, whose shift is not modelled")
            return None
        point = self._point_of(what, user, {number for number, _ in faces})
        if point == name:
            raise NotTakenError(f"{what} is at the point itself")
        if reference.modifier and not (self._typed.get(point, Feature()).size_key or _is_sized(self._working(point))):
            raise NotTakenError(f"{what} has no limits of size to give it a shift")
        return f"{point} {reference.modifier}".strip()

    def _point_of(self, what: str, user: Round, faces: set[int]) -> str:
        """The one point whose own hole or pin has all these faces of a datum."""

        def held(rounds: list[Round]) -> set[int]:
            return faces & {
                item for one in rounds if one.solid == user.solid for item in one.pmi.items_on(one.cylinder)
            }

        found = [name for name in self._sites if held(self._coaxial[name]) and held(self._working(name)) == faces]
        if len(found := [name for name in found if self._sites[name].wanted] or found) == 1:
            return found[0]
        if found:
            raise NotTakenError(f"{what} could be at {listed(found)}")
        axes = [one for one in self._assembly.cylinders(user.solid) if faces & user.pmi.items_on(one)]
        if len(axes) != 1 or not faces <= user.pmi.items_on(axes[0]):
            raise NotTakenError(f"{what} is neither flat faces nor one hole or pin, which is not modelled")
        kind = f"Ø{figure(axes[0].diameter)} {'hole' if axes[0].is_hole else 'pin'}"
        near = ", ".join(map(figure, axes[0].xy if self._flat else axes[0].middle))
        entry = f'{{ hole = "{user.solid}", diameter = {figure(axes[0].diameter)}, near = [{near}] }}'
        raise NotTakenError(f"{what} is a {kind} that is no point of the body. A point {entry} would make it one")

    @cached_property
    def features(self) -> dict[str, Feature]:
        return {name: feature for name, one in self._stated.items() if (feature := one.feature)}

    def notes(self) -> Iterator[str]:
        for name, one in self._stated.items():
            taken = "; ".join(f"{key} {_shown(value)}" for key, value in one.taken.items())
            left = "; ".join(dict.fromkeys(each.text for each in one.left_out))
            if taken or left:
                yield (
                    f"Point {name} of '{self._body}' takes from {one.rounds[0]}, in mm: {taken or 'nothing'}."
                    + f" These are overruled by the design, or could only narrow its limits, and are left out: {left}."
                    * bool(left)
                )

    def warnings(self) -> Iterator[str]:
        """Where the machine may vary more than the file is taken to allow."""
        body, table = f"'{self._body}'", f"[bodies.{self._body}.features]"
        for name in (name for name, site in self._sites.items() if site.wanted):
            if name in self._stated and (lacks := self._lacks(name)):
                yield (
                    f"The file gives no tolerance on the {' or the '.join(lacks)} of {self._stated[name].rounds[0]},"
                    f" so none is taken at point {name} of {body}. Type one in {table}."
                )
            elif not self._coaxial[name] and name not in self._typed:
                yield f"No component of {body} has a hole or pin at its point {name}, so no tolerance is taken there."
        if unused := [name for name in self.annotated(typed=True) if name not in (*self._stated, *self._typed)]:
            yield (
                f"The file has tolerances on the holes at {listed(unused)} of {body}, but a typed point takes none."
                " Write it as { hole = ... }."
            )
        if len(frames := self._flat_frames()) > 1:
            yield (
                f"The points of {body} are located from different flat datums ({'; '.join(frames)}). All are taken"
                " as the body's own frame, so the tolerances between those faces are left out."
            )

    def _lacks(self, name: str) -> list[str]:
        """A datum needs no position of its own, if it is the first of another point or there is no other."""
        lists = (self.features.get(other, self._typed.get(other, Feature())).datums for other in self._sites)
        leads = any(read_cell(datums[0]).text == name for datums in lists if datums)
        is_origin = leads or (self._stated[name].is_datum and len(self._stated) == 1)
        return [what for what in self._stated[name].lacks if not (what == "position" and is_origin)]

    def _flat_frames(self) -> list[str]:
        """The sets of flat datums in use. One that only directs a point, or helps a hole to, may be within another."""
        locates: dict[tuple[str, frozenset[str]], bool] = {}
        for one in self._stated.values():
            for user, zone in one.frames:
                frame = user.solid, frozenset(each.label for each in zone.datums if _is_flat(user, each.members))
                alone = "datums" not in one.taken and "position" not in one.lacks and not one.is_datum
                locates[frame] = locates.get(frame, False) or alone
        return sorted(
            f"{', '.join(sorted(labels)) or 'none'} of '{solid}'"
            for (solid, labels), alone in locates.items()
            if alone or (labels and not any(solid == other and labels < more for other, more in locates))
        )


def _is_flat(user: Round, datums: tuple[Datum, ...]) -> bool:
    return all(patch.kind == "plane" for datum in datums for _, patch in user.pmi.patches(datum.items))


def _is_sized(rounds: list[Round]) -> bool:
    return any(size.is_diameter and is_tolerance(size) for size in rounds[0].stated(Dimension))


def _may_carry(one: Round, coaxial: list[Round]) -> bool:
    """Whether another component of the body sits in it or on it, as a pin or a bush does in a lug."""
    return any(other.solid != one.solid and other.cylinder.is_hole != one.cylinder.is_hole for other in coaxial)


def _shown(value: object) -> str:
    return ", ".join(value) if isinstance(value, tuple) else figure(value) if isinstance(value, float) else str(value)
