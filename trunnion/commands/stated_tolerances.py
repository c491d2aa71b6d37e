"""The sizes, tolerances and datums of a STEP file, as `trunnion holes` lists them."""

from __future__ import annotations

from collections import Counter
from typing import TYPE_CHECKING, Any

from trunnion.analysis.errors import counted
from trunnion.geom.io.pmi import Annotation, Datum, Dimension, GeometricTolerance
from trunnion.geom.solids.plane import written
from trunnion.results.findings import Findings, Listing

if TYPE_CHECKING:
    from trunnion.geom.io.cad_assembly import CadAssembly
    from trunnion.geom.io.pmi_faces import SolidPmi
    from trunnion.geom.solids.holes import Cylinder

HEADINGS = ["datum", "size (mm)", "tolerances (mm)"]
_GROUPS = {"dimensions": Dimension, "tolerances": GeometricTolerance, "datums": Datum}
_MOST_FACES = 2

Row = list[float | str | None]


class StatedTolerances:
    """The annotations of one solid, or with no `cylinders` and no faces those that are of none."""

    def __init__(self, pmi: SolidPmi, cylinders: list[Cylinder]) -> None:
        self._pmi, self._cylinders = pmi, cylinders
        self._items = {one: pmi.items_on(one) for one in cylinders}

    def _axes(self, annotation: Annotation) -> list[int]:
        """The places, in the list of holes and pins, of those that it is on."""
        items = annotation.items
        return [index for index, one in enumerate(self._cylinders) if items & self._items[one]]

    def _on(self, cylinder: Cylinder) -> list[Annotation]:
        return [one for one in self._pmi.annotations if one.items & self._items[cylinder]]

    def beside(self, cylinder: Cylinder) -> list[Row]:
        """The cells under `HEADINGS` for a hole or pin, with a further row for each further size or tolerance."""
        found = self._on(cylinder)
        datums = ", ".join(one.label for one in found if isinstance(one, Datum))
        sizes = [self._brief(one) for one in found if isinstance(one, Dimension) and one.is_diameter]
        zones = [self._brief(one) for one in found if isinstance(one, GeometricTolerance)]
        columns = [datums], sizes, zones
        return [["".join(cells[row : row + 1]) for cells in columns] for row in range(max(map(len, columns)))]

    def _brief(self, one: Dimension | GeometricTolerance) -> str:
        times = f"{count}X " if (count := len(self._axes(one))) > 1 else ""
        return times + (f"{one.kind} #{one.entity} not read" if one.unread else one.text.removeprefix("diameter "))

    def axis_data(self, cylinder: Cylinder) -> dict[str, Any]:
        return self._grouped(self._on(cylinder), faces=False)

    def data(self) -> dict[str, Any]:
        return self._grouped(list(self._pmi.annotations), faces=True)

    def _grouped(self, found: list[Annotation], *, faces: bool) -> dict[str, Any]:
        return {
            name: [_fields(one) | (self._places(one) if faces else {}) for one in found if isinstance(one, kind)]
            for name, kind in _GROUPS.items()
        }

    def _places(self, annotation: Annotation) -> dict[str, Any]:
        faces = [
            {"entity": number, "kind": patch.kind, "centre_mm": [round(part, 7) + 0.0 for part in patch.centre]}
            | ({"side": side} if len(annotation.sides) > 1 else {})
            for side, items in enumerate(annotation.sides)
            for number, patch in self._pmi.patches(items)
        ]
        return {"axes": self._axes(annotation), "faces": faces}

    def others(self) -> list[Row]:
        """A row for each dimension and tolerance that does not stand, in full, beside holes and pins."""
        on_axes = set[int]().union(*self._items.values())
        rows: list[Row] = []
        for one in self._pmi.annotations:
            faces = {number for number, _ in self._pmi.patches(one.items)}
            beside = not one.unread and (not isinstance(one, Dimension) or one.is_diameter)
            if not isinstance(one, Datum) and not (beside and faces and faces <= on_axes):
                rows.append([f"#{one.entity}", one.text, self._where(one)])
        return rows

    def datums(self) -> list[Row]:
        datums = (one for one in self._pmi.annotations if isinstance(one, Datum))
        return [[one.text.removeprefix("datum "), self._where(one)] for one in datums]

    def _where(self, annotation: Annotation) -> str:
        if isinstance(annotation, GeometricTolerance) and annotation.all_over:
            return "the whole part"
        return "; to ".join(map(self._side, annotation.sides))

    def _side(self, items: frozenset[int]) -> str:
        """Name each hole, pin, face and edge, or count them if they are many."""
        axes = [one for one in self._cylinders if items & self._items[one]]
        rest = self._pmi.patches(items.difference(*(self._items[one] for one in axes)))
        places = [("hole" if one.is_hole else "pin", one.middle) for one in axes]
        places += [(patch.kind + " face" * (not patch.kind.endswith("edge")), patch.centre) for _, patch in rest]
        if len(places) > _MOST_FACES:
            return ", ".join(counted(count, kind) for kind, count in Counter(kind for kind, _ in places).items())
        return ", ".join(f"{kind} at {written(at, 3)}" for kind, at in places) or "no face or edge of a solid"


def _fields(one: Annotation) -> dict[str, Any]:
    own: dict[str, Any] = {}
    if isinstance(one, Dimension):
        low, high = one.limits or (None, None)
        own = {"kind": one.kind, "unit": one.unit, "nominal": one.nominal, "min": low, "max": high}
        own["class"] = one.iso_class or None
    elif isinstance(one, GeometricTolerance):
        own = {"kind": one.kind, "value_mm": one.value, "zone": one.zone or None, "modifier": one.modifier or None}
        own["datums"] = [
            {"label": datum.label, "modifier": datum.modifier or None, "remarks": list(datum.remarks)}
            for datum in one.datums
        ]
    elif isinstance(one, Datum):
        own = {"label": one.label}
    return {"entity": one.entity, "text": one.text, **own, "remarks": list(one.remarks), "not_read": one.unread or None}


def other_findings(assembly: CadAssembly, stated: dict[str, StatedTolerances]) -> Findings:
    """The lists of all that is not beside a hole or a pin, and a warning if some of it was not read."""
    from trunnion.geom.io.pmi_faces import SolidPmi

    findings = Findings(notes=list(assembly.pmi_notes))
    if not assembly.has_pmi:
        return findings
    loose = StatedTolerances(SolidPmi(tuple(assembly.other_pmi)), [])
    findings.groups["unattached"] = loose.data()
    every = [*stated.items(), ("", loose)]
    if others := [[name, *row] for name, one in every for row in one.others()]:
        headings = ["component", "entity", "stated (mm)", "on (mm)"]
        findings.listings.append(Listing("Other dimensions and tolerances", headings, others))
    if datums := [[name, *row] for name, one in every for row in one.datums()]:
        findings.listings.append(Listing("Datums", ["component", "datum", "on (mm)"], datums))
    annotations = {*assembly.other_pmi, *(one for pmi in assembly.pmi.values() for one in pmi.annotations)}
    if unread := sum(bool(one.unread) for one in annotations):
        findings.warnings.append(f"{counted(unread, 'annotation')} of the file could not be read. The lists say why.")
    return findings
