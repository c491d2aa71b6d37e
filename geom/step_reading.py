"""STEP files through XCAF, which alone keeps both the names and the repeated subassemblies."""

from __future__ import annotations

import codecs
import io
import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import cadquery as cq
import numpy as np
from OCP.IFSelect import IFSelect_RetDone
from OCP.STEPCAFControl import STEPCAFControl_Reader
from OCP.TCollection import TCollection_ExtendedString
from OCP.TColStd import TColStd_SequenceOfAsciiString
from OCP.TDataStd import TDataStd_Name
from OCP.TDF import TDF_Label, TDF_LabelSequence
from OCP.TDocStd import TDocStd_Document
from OCP.TopLoc import TopLoc_Location
from OCP.XCAFDoc import XCAFDoc_DocumentTool, XCAFDoc_ShapeTool

from trunnion.analysis.errors import InputError, located
from trunnion.geom.cadfile import CadFile, Instance, numbered
from trunnion.geom.kernel_log import silenced
from trunnion.geom.limits import require_few_solids, require_near
from trunnion.geom.meshing import matrix_of
from trunnion.geom.solids import as_solid, members
from trunnion.geom.step_text import contents_of

# Names that exporters make up where the designer gave none.
_UNNAMED = re.compile(
    r"|NAUO\d*|=>.*|Open CASCADE STEP translator.*|Next assembly relationship|SOLID|COMPOUND|NONE", re.IGNORECASE
)
_SHAPE_OR_PLACEMENT = re.compile(
    r"StepGeom_|StepShape_(?!.*(Dimension|Angular|Toleran|Qualif|Measure))"
    r"|StepRepr_.*(Transformation|AssemblyUsage|MappedItem|RepresentationMap|Definitional|ProductDefinitionShape)"
)
_UNIT = re.compile(r"StepBasic_(.*Unit|DimensionalExponents)|StepGeom_.*UnitAssigned")
_BROKEN_LINK = re.compile(r"entity|unresolved|count of parameters|not a (real|list)", re.IGNORECASE)
_BROKEN_UNIT = re.compile(r"prefix|allowed value|not a real", re.IGNORECASE)

_Lineage = tuple[tuple[str, str], ...]


@dataclass(frozen=True)
class _Leaf:
    """One placed use of a product that is not an assembly."""

    product: str
    lineage: _Lineage
    shapes: list[cq.Shape]

    @property
    def path(self) -> tuple[str, ...]:
        """The instance names from the top assembly down."""
        return tuple(name for name, _ in self.lineage)


def read_step(path: Path, data: bytes, unit: float | None) -> CadFile:
    """The solids of the STEP file at `path`, whose content is `data`."""
    promised = contents_of(data)
    missing = [name for name in promised.external_files if not (path.parent / name).is_file()]
    found = CadFile()
    with silenced():
        leaves, stated_unit, damage = _transfer(path, data)
    if stated_unit and unit is not None:
        raise InputError(f"this STEP file states its own unit ({stated_unit})", "Leave the unit out.")
    if not stated_unit and unit is None:
        found.notes.append(f"{path.name} states no unit: millimetres are assumed.")

    empty = sorted({leaf.product for leaf in leaves if not leaf.shapes})
    if missing and (empty or not leaves):
        raise InputError(
            f"the assembly refers to files that are missing: {_some(missing)}",
            "Put them beside it, or export the assembly as one file.",
        )
    placed = [(leaf, shape) for leaf in leaves for shape in leaf.shapes if isinstance(shape, cq.Solid)]
    surfaces = sorted({leaf.product for leaf in leaves for shape in leaf.shapes if _is_surface(shape)})
    if not placed:
        raise InputError(
            "the file holds surfaces but no solid" if surfaces else "the file holds no solid that can be read",
            "Sew the surfaces into a solid and export it again." if surfaces else "Export it again, as solids.",
        )

    require_few_solids(len(placed))
    distinct: set[cq.Shape] = set()
    seen: dict[tuple[cq.Shape, bytes], str] = {}
    for name, (leaf, solid) in zip(_names([leaf for leaf, _ in placed]), placed, strict=True):
        unplaced = cq.Solid(solid.wrapped.Located(TopLoc_Location()))
        if unplaced not in distinct:
            with located(key=name):
                as_solid(unplaced)
            distinct.add(unplaced)
        placement = matrix_of(solid.wrapped.Location())
        require_near(float(np.abs(placement).max()))
        twin = seen.setdefault((unplaced, (np.round(placement, 7) + 0.0).tobytes()), name)
        if twin != name:
            found.faults.append(f"'{name}' is a second copy of '{twin}' in the same place, so it is counted twice")
        found.instances.append(Instance(name, solid if unit is None else as_solid(solid.scale(unit)), leaf.lineage))

    if damage:
        found.faults.append(f"the file is damaged, so some of it may be left out ({damage})")
    if promised.solids > len(distinct):
        found.faults.append(
            f"the file defines {promised.solids} solids, but only {len(distinct)} could be read and placed"
        )
    if promised.components > len(leaves):
        found.faults.append(
            f"the assembly has {promised.components} components, but only {len(leaves)} could be placed"
        )
    if empty:
        found.faults.append(f"components with no geometry are left out: {_some(empty)}")
    if surfaces:
        found.faults.append(f"surfaces that are not solids are left out, in: {_some(surfaces)}")
    return found


def _transfer(path: Path, data: bytes) -> tuple[list[_Leaf], str, str]:
    """The file's leaves in mm, the length unit that it states, and the first error met in parsing it."""
    reader = STEPCAFControl_Reader()
    reader.SetNameMode(True)
    for skip in (reader.SetColorMode, reader.SetLayerMode, reader.SetGDTMode, reader.SetViewMode, reader.SetPropsMode):
        skip(False)
    if data.startswith(codecs.BOM_UTF8):  # an editor's mark, which OCCT cannot parse
        status = reader.ReadStream(str(path), io.BytesIO(data.removeprefix(codecs.BOM_UTF8)))
    else:
        status = reader.ReadFile(str(path))
    if status != IFSelect_RetDone:
        raise InputError("the STEP text is damaged and cannot be parsed", "Copy or export it again.")
    model = reader.Reader().StepModel()
    _refuse_broken_links(model)
    damage = next(iter(_failures(model.GlobalCheck(True))), "")
    lengths, angles, solid_angles = (TColStd_SequenceOfAsciiString() for _ in range(3))
    reader.ChangeReader().FileUnits(lengths, angles, solid_angles)

    document = TDocStd_Document(TCollection_ExtendedString("XmlXCAF"))
    XCAFDoc_DocumentTool.SetLengthUnit_s(document, 0.001)
    reader.Transfer(document)
    roots = TDF_LabelSequence()
    XCAFDoc_DocumentTool.ShapeTool_s(document.Main()).GetFreeShapes(roots)
    leaves = [leaf for root in roots for leaf in _leaves(root, TopLoc_Location(), (), path.stem)]
    return leaves, ", ".join(name.ToCString().lower() for name in lengths), damage


def _refuse_broken_links(model: Any) -> None:
    """Past a broken link in a shape, a placement or a unit, OCCT crashes or quietly misplaces the part."""
    for failure in _failures(model.GlobalCheck(True)):
        if "unresolved" in failure.lower():
            raise InputError(f"the file is damaged ({failure})", "Copy or export it again.")
    for number in filter(model.IsReportEntity, range(1, model.NbEntities() + 1)):
        kind = model.Value(number).DynamicType().Name()
        for failure in _failures(model.Check(number, True)):
            if (_SHAPE_OR_PLACEMENT.match(kind) and _BROKEN_LINK.search(failure)) or (
                _UNIT.match(kind) and _BROKEN_UNIT.search(failure)
            ):
                raise InputError(f"the file is damaged ({failure})", "Copy or export it again.")


def _failures(check: Any) -> list[str]:
    return [str(check.CFail(index)).strip() for index in range(1, check.NbFails() + 1)]


def _leaves(label: Any, location: Any, path: _Lineage, parent: str) -> Iterator[_Leaf]:
    product = _name(label) or (path[-1][0] if path else parent)
    children = TDF_LabelSequence()
    XCAFDoc_ShapeTool.GetComponents_s(label, children)
    for child in children:
        target = TDF_Label()
        XCAFDoc_ShapeTool.GetReferredShape_s(child, target)
        # A product may be named by its part number, but an instance's bare number is only the exporter's count.
        name = re.sub(r"^\d+$", "", _name(child)) or _name(target)
        inner = location.Multiplied(XCAFDoc_ShapeTool.GetLocation_s(child))
        yield from _leaves(target, inner, (*path, (name, _name(target) or name)) if name else path, product)
    if children.IsEmpty():
        shape = XCAFDoc_ShapeTool.GetShape_s(label)
        shapes = [] if shape.IsNull() else list(members(cq.Shape.cast(shape.Moved(location))))
        yield _Leaf(product, path or ((product, product),), shapes)


def _name(label: Any) -> str:
    attribute = TDataStd_Name()
    if not label.IsAttribute(TDataStd_Name.GetID_s()):
        return ""
    label.FindAttribute(TDataStd_Name.GetID_s(), attribute)
    name = str(attribute.Get().ToExtString()).strip()
    return "" if _UNNAMED.fullmatch(name) else name


def _names(leaves: list[_Leaf]) -> list[str]:
    """For each solid the product's name, or where that repeats its instance's name, or else its whole path."""
    products = Counter(leaf.product for leaf in leaves)
    instances = Counter(leaf.path[-1] for leaf in leaves)
    ambiguous = {leaf.product for leaf in leaves if instances[leaf.path[-1]] > 1}
    return numbered(
        [
            leaf.product
            if products[leaf.product] == 1
            else "/".join(leaf.path if leaf.product in ambiguous else leaf.path[-1:])
            for leaf in leaves
        ]
    )


def _is_surface(shape: cq.Shape) -> bool:
    return shape.ShapeType() in ("Shell", "Face")


def _some(names: list[str]) -> str:
    return ", ".join(names[:5]) + (f" and {len(names) - 5} more" if len(names) > 5 else "")
