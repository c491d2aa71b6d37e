"""A STEP file's tree of products, through XCAF, which alone keeps both the names and the repeated subassemblies.

Each file that an assembly refers to is looked for beside it, read with the same checks, and grafted into the tree.
"""

from __future__ import annotations

import io
import re
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import cadquery as cq
from OCP.IFSelect import IFSelect_RetDone
from OCP.STEPCAFControl import STEPCAFControl_Reader
from OCP.STEPConstruct import STEPConstruct_ExternRefs
from OCP.TCollection import TCollection_ExtendedString
from OCP.TColStd import TColStd_SequenceOfAsciiString
from OCP.TDataStd import TDataStd_Name
from OCP.TDF import TDF_Label, TDF_LabelSequence
from OCP.TDocStd import TDocStd_Document
from OCP.TopAbs import TopAbs_FACE, TopAbs_SHELL
from OCP.TopLoc import TopLoc_Location
from OCP.XCAFDoc import XCAFDoc_DocumentTool, XCAFDoc_ShapeTool

from trunnion.analysis.errors import InputError, located
from trunnion.geom.io.cadfile import some
from trunnion.geom.io.files import STEP_SUFFIXES, cad_bytes, find_file, refers_to_files
from trunnion.geom.io.limits import DEEPEST_ASSEMBLY, require_few_solids
from trunnion.geom.io.pmi import Annotation
from trunnion.geom.io.pmi_faces import Marks, SolidPmi, shared_out
from trunnion.geom.io.step_bodies import Product, StepBody, product_of
from trunnion.geom.io.step_damage import damage_of
from trunnion.geom.io.step_entities import Entities
from trunnion.geom.io.step_materials import stated_materials
from trunnion.geom.io.step_pmi import FilePmi, read_pmi
from trunnion.geom.io.step_text import contents_of, tidied, untagged
from trunnion.geom.io.step_turned_faces import FaceEntities
from trunnion.geom.kernel.messages import silenced
from trunnion.geom.solids.materials import StatedMaterial
from trunnion.geom.solids.validity import members

# Names that exporters make up where the designer gave none.
_UNNAMED = re.compile(
    r"|NAUO\d*|=>.*|Open CASCADE STEP translator.*|Next assembly relationship|SOLID|SHELL|COMPOUND|NONE", re.IGNORECASE
)

Lineage = tuple[tuple[str, str], ...]


@dataclass(frozen=True)
class Occurrence:
    """One placed use of a product that is not an assembly. `holds` is None if it has no geometry at all."""

    product: str
    lineage: Lineage
    location: Any
    holds: Product | None
    entity: int | None
    material: StatedMaterial | None = None
    pmi: tuple[SolidPmi, ...] = ()
    """That of each of its bodies, in the product's frame, if its file has any."""


@dataclass
class ProductTree:
    """The product structure of a file and of those that it refers to, in millimetres."""

    leaves: list[Occurrence] = field(default_factory=list)
    unit: str = ""
    """The unit of length as the file states it."""
    notes: list[str] = field(default_factory=list)
    losses: list[str] = field(default_factory=list)
    """Signs that something in the text is not among the leaves."""
    pmi: FilePmi = field(default_factory=FilePmi)
    """The annotations that are of no leaf, and the notes on all."""


def tree_of(
    path: Path, data: bytes, encoding: str | None, read: dict[Path, ProductTree | None] | None = None, *, pmi: bool
) -> ProductTree:
    """Read the STEP text `data` from `path`. `read` holds the files met so far, with None for those still open."""
    read = read or {path.resolve(): None}
    tree, references = _own_tree(path, data, encoding, pmi=pmi)
    wanted = {references[leaf.entity] for leaf in tree.leaves if leaf.holds is None and leaf.entity in references}
    files = {name: find_file(path, name) for name in sorted(wanted)}
    if missing := [name for name, file in files.items() if file is None]:
        remedy = "Put them beside it, or export the assembly as one file."
        raise InputError(f"the assembly refers to files that are missing: {some(missing)}", remedy)
    parts = {name: _external(file, encoding, read, pmi=pmi) for name, file in files.items() if file}
    for name, part in parts.items():
        tree.notes += [note for note in part.notes if note not in tree.notes]
        tree.losses += [f"{name}: {loss}" for loss in part.losses]
        tree.pmi.annotations += part.pmi.annotations
        tree.pmi.notes += [f"{name}: {note}" for note in part.pmi.notes]
        if not part.unit:
            tree.notes.append(f"{name} states no unit: millimetres are assumed.")
    own, tree.leaves = tree.leaves, []
    for leaf in own:
        grafts = parts.get(references.get(leaf.entity, ""), ProductTree()).leaves if leaf.holds is None else []
        tree.leaves += [_placed(graft, leaf) for graft in grafts] or [leaf]
        require_few_solids(len(tree.leaves))
    return tree


def _external(file: Path, encoding: str | None, read: dict[Path, ProductTree | None], *, pmi: bool) -> ProductTree:
    key = file.resolve()
    if key not in read:
        read[key] = None
        if sum(tree is None for tree in read.values()) > DEEPEST_ASSEMBLY:
            raise InputError(f"its files are nested over {DEEPEST_ASSEMBLY} deep", "Export it as one file.")
        with located(file=str(file)):
            if file.suffix.lower() not in STEP_SUFFIXES:
                raise InputError("the assembly needs this file, which is not STEP", "Export the assembly as one file.")
            read[key] = tree_of(file, cad_bytes(file), encoding, read, pmi=pmi)
    if (tree := read[key]) is None:
        raise InputError(f"the assembly contains itself, through {file.name}", "Export it again, as one file.")
    return tree


def _placed(graft: Occurrence, stub: Occurrence) -> Occurrence:
    return replace(
        graft,
        product=graft.product if graft.lineage else stub.product,
        lineage=stub.lineage + graft.lineage,
        location=stub.location.Multiplied(graft.location),
        material=graft.material or (None if graft.lineage else stub.material),
    )


def _own_tree(path: Path, data: bytes, encoding: str | None, *, pmi: bool) -> tuple[ProductTree, dict[int | None, str]]:
    """Read one file alone. Give its tree, and the external file of each product that has one, by entity number."""
    solids, components = contents_of(data)
    data, guess = tidied(data, encoding)
    entities, tree, reader = Entities(data), ProductTree(), STEPCAFControl_Reader()
    stated = read_pmi(data, entities) if pmi else FilePmi()
    reader.SetNameMode(True)
    for skip in (reader.SetColorMode, reader.SetLayerMode, reader.SetGDTMode, reader.SetViewMode):
        skip(False)
    reader.SetPropsMode(False)
    reader.SetMatMode(False)
    document, roots = TDocStd_Document(TCollection_ExtendedString("XmlXCAF")), TDF_LabelSequence()
    with silenced():
        # OCCT is told of a folder that cannot exist, so that it finds none of the external files itself.
        if reader.ReadStream(str(path.resolve().joinpath(*"_" * 20)), io.BytesIO(data)) != IFSelect_RetDone:
            raise InputError("the STEP text is damaged and cannot be parsed", "Copy or export it again.")
        damage = damage_of(reader.Reader().StepModel(), entities)
        lengths, angles, solid_angles = (TColStd_SequenceOfAsciiString() for _ in range(3))
        reader.ChangeReader().FileUnits(lengths, angles, solid_angles)
        XCAFDoc_DocumentTool.SetLengthUnit_s(document, 0.001)
        reader.Transfer(document)
        references = _references(reader) if refers_to_files(data) else {}
        XCAFDoc_DocumentTool.ShapeTool_s(document.Main()).GetFreeShapes(roots)
        marks = Marks(reader.Reader(), entities, {item for one in stated.annotations for item in one.items})
        walk = _LabelWalk(FaceEntities(reader.Reader().WS().TransferReader()), marks)
        leaves = [leaf for root in roots for leaf in walk.leaves(root, TopLoc_Location(), (), path.stem)]
    materials = stated_materials(entities) if re.search(rb"[dD]ensity|DENSITY|aterial|ATERIAL", data) else {}
    tree.leaves = [replace(leaf, material=materials.get(leaf.entity or 0)) for leaf in leaves]
    tree.pmi = replace(stated, annotations=_annotate(tree.leaves, stated.annotations))
    tree.unit = ", ".join(name.ToCString().lower() for name in lengths)
    if guess and not all(name.isascii() for leaf in leaves for name in (leaf.product, *sum(leaf.lineage, ()))):
        tree.notes.append(f"The names in the STEP text are not UTF-8, and were read as {guess}.")
    if damage:
        tree.losses.append(f"the file is damaged, so some of it may be left out ({damage})")
    if solids > len(walk.solids) + walk.sewn:
        tree.losses.append(f"the file defines {solids} solids, but only {len(walk.solids)} could be read and placed")
    if components > len(leaves) + walk.merged:
        tree.losses.append(f"the assembly has {components} components, but only {len(leaves)} could be placed")
    return tree, references


def _annotate(leaves: list[Occurrence], annotations: list[Annotation]) -> list[Annotation]:
    """Give the leaves their annotations, and return those that are left."""
    shares: dict[tuple[int, int | None], list[SolidPmi]] = {}
    products = {leaf.entity for leaf in leaves if leaf.holds} - {None}
    for index, leaf in enumerate(leaves):
        if annotations and leaf.holds:
            if (key := (id(leaf.holds), leaf.entity)) not in shares:
                # Two products may share one shape, and have other tolerances on it.
                own = [one for one in annotations if one.product == leaf.entity or one.product not in products]
                shares[key] = shared_out(own, leaf.entity, [body.marked for body in leaf.holds.bodies])
            leaves[index] = replace(leaf, pmi=tuple(shares[key]))
    given = {one.entity for bodies in shares.values() for body in bodies for one in body.annotations}
    return [one for one in annotations if one.entity not in given]


def _references(reader: Any) -> dict[int | None, str]:
    found = STEPConstruct_ExternRefs(reader.Reader().WS())
    found.LoadExternRefs()
    references: dict[int | None, str] = {}
    for index in range(1, found.NbExternRefs() + 1):
        if (definition := found.ProdDef(index)) is not None and (name := found.FileName(index)):
            entity = untagged(definition.Formation().OfProduct().Name().ToCString())[1]
            if entity is not None and not references.get(entity, "").lower().endswith(STEP_SUFFIXES):
                references[entity] = name
    return references


class _LabelWalk:
    """A depth-first walk of XCAF's labels. A product's shapes are sorted into bodies once, however often it is used."""

    def __init__(self, source: FaceEntities, marks: Marks) -> None:
        self._source, self._marks = source, marks
        self.solids: dict[cq.Solid, StepBody] = {}
        self.merged = 0
        """How many leaves have been lost by merging products into their parents."""
        self._products: dict[cq.Shape, Product | None] = {}

    @property
    def sewn(self) -> int:
        return sum(product.sewn for product in self._products.values() if product)

    def leaves(self, label: Any, location: Any, path: Lineage, parent: str) -> Iterator[Occurrence]:
        """XCAF makes a component of each of a product's representations. They are put together again here."""
        name, entity = _name(label)
        product, shape = name or (path[-1][0] if path else parent), XCAFDoc_ShapeTool.GetShape_s(label)
        children = list(_components(label))
        own = [] if children or shape.IsNull() else [shape]
        merged = 0
        for child, target in children:
            if entity is not None and (not _holds_products(target) or _is_loose_surface(child, target)):
                own.append(XCAFDoc_ShapeTool.GetShape_s(child))
                merged += _name(target)[1] is not None
                continue
            # A product may be named by its part number, but an instance's bare number is only the exporter's count.
            used = _name(target)[0]
            name = re.sub(r"^\d+$", "", _name(child)[0]) or used
            inner = location.Multiplied(XCAFDoc_ShapeTool.GetLocation_s(child))
            yield from self.leaves(target, inner, (*path, (name, used or name)) if name else path, product)
        self.merged += max(merged - 1, 0)
        holds = self._holds(cq.Shape.cast(shape), own) if own else None
        if holds or not children or len(own) == len(children):
            yield Occurrence(product, path, location, holds, entity)

    def _holds(self, whole: cq.Shape, own: list[Any]) -> Product | None:
        if whole not in self._products:
            shapes = [member for shape in own if not shape.IsNull() for member in members(cq.Shape.cast(shape))]
            self._products[whole] = product_of(shapes, self.solids, self._source, self._marks) if shapes else None
        return self._products[whole]


def _components(label: Any) -> Iterator[tuple[Any, Any]]:
    """Yield the label of each component of an assembly, and that of the product which it uses."""
    children = TDF_LabelSequence()
    XCAFDoc_ShapeTool.GetComponents_s(label, children)
    for child in children:
        target = TDF_Label()
        XCAFDoc_ShapeTool.GetReferredShape_s(child, target)
        yield child, target


def _holds_products(label: Any) -> bool:
    return _name(label) != ("", None) or any(_holds_products(target) for _, target in _components(label))


def _is_loose_surface(use: Any, product: Any) -> bool:
    """Some exporters make a nameless product of each face of a surface model."""
    shape = XCAFDoc_ShapeTool.GetShape_s(product)
    if shape.IsNull() or shape.ShapeType() not in (TopAbs_SHELL, TopAbs_FACE):
        return False
    return not _name(product)[0] and not _name(use)[0].strip("0123456789")


def _name(label: Any) -> tuple[str, int | None]:
    attribute = TDataStd_Name()
    if not label.IsAttribute(TDataStd_Name.GetID_s()):
        return "", None
    label.FindAttribute(TDataStd_Name.GetID_s(), attribute)
    name, entity = untagged(str(attribute.Get().ToExtString()))
    return "" if _UNNAMED.fullmatch(name) else name, entity
