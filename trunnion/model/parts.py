"""A design's `part` entries as requests to `geom`, in millimetres."""

from __future__ import annotations

import dataclasses
import inspect
from collections import Counter
from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from functools import cache, cached_property
from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple, cast

from pydantic import TypeAdapter, ValidationError

from trunnion.analysis.errors import InputError, listed, located, suggestion, within_table
from trunnion.analysis.multibody.bodies import GROUND
from trunnion.analysis.notation.units import ANGLE, LENGTH, PLAIN, default_unit
from trunnion.design import mechanism
from trunnion.design.cad import Frame
from trunnion.design.entry import Pair, Quantity
from trunnion.design.machines import machines
from trunnion.design.parameters import Parameters
from trunnion.design.references import words
from trunnion.design.schema import Design, origin_of
from trunnion.geom.io.cadfile import Instance
from trunnion.geom.kernel.loading import require_kernel
from trunnion.geom.layout.linkage import PartRequest, Placement, default_shape
from trunnion.geom.parts.kinds import KINDS, CamKind, PartKind
from trunnion.geom.solids.materials import Material, as_stated
from trunnion.geom.solids.part import Part
from trunnion.model.cad import DrawnAssembly, read_frame, require_file
from trunnion.model.followers import FollowerReader
from trunnion.model.materials import read_material

if TYPE_CHECKING:
    import cadquery as cq

_FORMS: dict[str, tuple[Any, str, str]] = {
    "length": (Quantity, "a length", '"40 mm"'),
    "angle": (Quantity, "an angle", '"30 deg"'),
    "count": (Quantity, "a whole number", "12"),
    "number": (Quantity, "a number", "0.3"),
    "flag": (bool, "true or false", "true"),
    "text": (str, "text in quotes", '"text"'),
    "point": (str, "the name of a point", '"A"'),
    "points": (tuple[str, ...], "a list of point names", '["A", "B"]'),
    "direction": (str | tuple[str, str] | tuple[Quantity, Quantity, Quantity], "a direction", '"x" or [1, 1, 0]'),
    "lengths": (tuple[Quantity, ...], "a list of lengths", "[10, 20]"),
    "formula": (Quantity, "a number or a formula", '"40 mm"'),
    "as written": (Any, "", ""),
    "length_pairs": (tuple[Pair, ...], "a list of pairs of lengths", "[[0, 0], [10, 20]]"),
}


_adapter = cache(TypeAdapter)


class ParameterValues(dict[str, float]):
    """What a user's part function receives: `p["length"]` or `p.length`, in mm, deg, kg, s and N."""

    def __missing__(self, name: str) -> float:
        raise InputError(f"the part's function asks for '{name}', which is not a parameter", suggestion(name, self))

    def __getattr__(self, name: str) -> float:
        if name.startswith("_"):
            raise AttributeError(name)
        return self[name]


class _PartEntry(NamedTuple):
    name: str
    material: Material
    shape: PartKind | mechanism.Part
    """The kind to build, or the entry of a part that is drawn."""
    unstated: bool
    """Whether the design gives it no material."""
    formulas: dict[str, str]
    key: str
    placement: Placement | None = None


class BodyParts:
    """One body's parts. Keys and materials are checked at once; the CAD kernel is loaded only for `requests`."""

    def __init__(self, design: Design, name: str, parameters: Parameters, drawing: DrawnAssembly) -> None:
        body, folder = design.bodies[name], origin_of(design).file.parent
        self._name, self._body, self._parameters, self._folder, self._drawing = name, body, parameters, folder, drawing
        self._design = design
        self._own = read_material(body.material, parameters, f"bodies.{name}.material")
        self._read: dict[str, list[Instance]] = {}
        self._entries: list[_PartEntry] = []
        self.invented = not body.parts and body.mass is None and name != GROUND
        if self.invented:
            self._entries.append(_PartEntry(name, self._own, default_shape(body.points), body.material is None, {}, ""))
        several = len(body.parts) > 1
        for index, part in enumerate(body.parts):
            key = f"bodies.{name}.part" + (f".{part.name or index}" if several else "")
            given = body.material if part.material is None else part.material
            material = read_material(given, parameters, f"{key}.material")
            shape = part if part.kind is None else self._kind(part, key)
            if part.file is not None:
                require_file(folder / part.file, f"{key}.file")
            called = part.name or (f"{name}_{index + 1}" if several else name)
            placement = self._placement(part, key) if part.kind is None and part.model_extra else None
            entry = _PartEntry(called, material, shape, given is None, self._parametric(part), key, placement)
            self._entries.append(entry)
        self.names = [entry.name for entry in self._entries]
        self.named_kinds = {entry.name: entry.shape for entry in self._entries if isinstance(entry.shape, PartKind)}
        self.kinds = list(self.named_kinds.values())
        """The kinds of the parts that are built, and not drawn."""

    def _parametric(self, part: mechanism.Part) -> dict[str, str]:
        """The part's keys that are formulas of parameters, as written."""
        texts = {key: given for key, given in (part.model_extra or {}).items() if isinstance(given, str)}
        return {key: text for key, text in texts.items() if set(words(text)).intersection(self._parameters.names)}

    @cached_property
    def _stated(self) -> dict[str, dict[str, Material | None]]:
        """For each entry that leaves its material to a CAD file, what that gives each of its solids."""
        return {
            name: {solid.name: as_stated(solid.material) for solid in self._solids(name, shape, key)}
            for name, _, shape, unstated, _, key, _ in self._entries
            if unstated and not isinstance(shape, PartKind) and (shape.components or shape.file)
        }

    @property
    def material(self) -> Material:
        """The material of its joints' surfaces: the body's own, or else its first part's."""
        if self._body.material is not None or not self._entries:
            return self._own
        first = self._entries[0]
        return next(iter(self._stated.get(first.name, {}).values()), None) or first.material

    @property
    def default_material(self) -> list[str]:
        """What is taken to be steel for want of a material: the body, or its parts if a file gives others theirs."""
        unstated = (self._stated.get(entry.name, {entry.name: None}) for entry in self._entries if entry.unstated)
        solids = {solid: stated for found in unstated for solid, stated in found.items()}
        steel = [solid for solid, stated in solids.items() if stated is None]
        return [self._name] if steel and len(steel) == len(solids) else steel

    @cached_property
    def solid_names(self) -> dict[str, list[str]]:
        """For each of its `names`, those of the solids. A file may hold several, and a component keeps its own."""
        return {
            name: [name] if isinstance(shape, PartKind) else [solid.name for solid in self._solids(name, shape, key)]
            for name, _, shape, _, _, key, _ in self._entries
        }

    @property
    def drawn_names(self) -> list[str]:
        """Those of its solids that are drawn, and not built."""
        return [solid for name, solids in self.solid_names.items() if name not in self.named_kinds for solid in solids]

    def requests(self, notes: list[str]) -> Iterator[PartRequest]:
        """One request for each solid. The materials that a CAD file states are added to `notes`."""
        from_file: dict[Material, list[str]] = {}
        for name, material, shape, _, formulas, key, placement in self._entries:
            if isinstance(shape, PartKind):
                yield PartRequest(name, material, shape, formulas, key)
                continue
            for solid in self._solids(name, shape, key):
                if stated := self._stated.get(name, {}).get(solid.name):
                    from_file.setdefault(stated, []).append(solid.name)
                drawn = cast("cq.Solid", solid.shape)
                yield PartRequest(solid.name, stated or material, drawn, formulas, key, placement)
        for stated, names in from_file.items():
            notes.append(f"The CAD file states {stated.name}, {stated.density:g} kg/m^3, for {listed(names)}.")

    def _solids(self, name: str, part: mechanism.Part, key: str) -> list[Instance]:
        """The solids of a drawn entry. A component keeps its name in the assembly, unless the entry gives one."""
        if part.components:
            taken, assembly = self._drawing.taken(part.components), self._drawing.assembly
            solids = [replace(assembly.instances[solid], shape=assembly.solids[solid]) for solid in taken]
            if part.name is None:
                return solids
        else:
            with located(key=key):
                solids = self._read[name] = self._read.get(name) or self._drawn(part, key)
        return [replace(one, name=f"{name}_{n}" if solids[1:] else name) for n, one in enumerate(solids, start=1)]

    def _drawn(self, part: mechanism.Part, key: str) -> list[Instance]:
        """The solids of a file or of Python, moved so that the entry's `frame` is at the origin."""
        require_kernel()
        from trunnion.geom.solids.validity import as_solids

        given = self._call(part.solid) if callable(part.solid) else part.solid
        solids = self._file(part.file) if part.file else [Instance("", solid) for solid in as_solids(given)]
        frame, key = (part.model_extra or {}).get("frame"), f"{key}.frame"
        if frame is None:
            return solids
        if isinstance(frame, str):
            named = given.frames if isinstance(given, Part) else {}
            if frame not in named:
                remedy = suggestion(frame, named) if named else "Give { origin = [x, y, z], z = ..., x = ... }."
                raise InputError(f"the part has no frame '{frame}'", remedy, key=key)
            return [replace(one, shape=cast("cq.Solid", one.shape).moved(named[frame].inverse)) for one in solids]
        if not isinstance(frame, Mapping):
            raise InputError("must be a name or a table", "Write it like { origin = [0, 0, 10] }.", key=key)
        with within_table(key):
            entry = Frame(**frame)
        plane = read_frame(self._parameters, key, entry.origin, entry.x, entry.z)
        return [replace(one, shape=plane.local(cast("cq.Solid", one.shape))) for one in solids]

    def _file(self, file: str | Path) -> list[Instance]:
        from trunnion.geom.io.reading import read_solids

        if Path(file).suffix.lower() == ".stl":
            raise InputError("a part needs exact surfaces, which an STL file lacks", "Export it as STEP.")
        solids = read_solids(self._folder / file)
        if not all(hasattr(solid.shape, "wrapped") for solid in solids):
            raise InputError("a part needs exact surfaces, but the file has only facets", "Export it as exact solids.")
        return solids

    def _call(self, function: Callable[..., Any]) -> Any:
        """A function gets the parameters that its arguments name; or all of them, as its one argument."""
        values = ParameterValues({name: self._parameters.shown(name) for name in self._parameters.names})
        arguments = inspect.signature(function).parameters
        if any(argument.kind is argument.VAR_KEYWORD for argument in arguments.values()):
            return function(**values)
        needed = [name for name, argument in arguments.items() if argument.default is argument.empty]
        if len(needed) == 1 and needed[0] not in values:
            return function(values)
        return function(**{name: values[name] for name in arguments if name in values or name in needed})

    def _kind(self, part: mechanism.Part, key: str) -> PartKind:
        assert part.kind is not None
        kind = KINDS.get(part.kind.replace("_", "-"))
        if kind is None:
            raise InputError(f"there is no kind of part '{part.kind}'", suggestion(part.kind, KINDS), key=f"{key}.kind")
        forms = {field.name: field.metadata["type"] for field in dataclasses.fields(kind)}
        values = {name: self._table(name, key) for name, form in forms.items() if form == "table"}
        forms = {name: form for name, form in forms.items() if name not in values and form != "derived"}
        for name, given in (part.model_extra or {}).items():
            if name not in forms:
                known = [*forms, "name", "material"]
                raise InputError(f"a {part.kind} has no such key", suggestion(name, known), key=f"{key}.{name}")
            values[name] = self._value(given, forms[name], f"{key}.{name}")
        try:
            return self._completed(kind(**values))
        except InputError as error:
            formula = self._parametric(part).get(error.key)
            cause = f'{error.cause} (where {error.key} = "{formula}")' if formula else error.cause
            raise InputError(cause, error.remedy, key=f"{key}.{error.key}".rstrip(".")) from None

    def _completed(self, kind: PartKind) -> PartKind:
        """The kind with what it takes from the rest of the design."""
        if not isinstance(kind, CamKind):
            return kind
        from trunnion.model.cams import with_profile  # which loads SciPy

        return with_profile(kind, FollowerReader(self._design, self._name, self._parameters, self._drawing))

    def _table(self, name: str, key: str) -> Any:
        """The sizes that a published method's table gives its kinds of part."""
        machine = next(each for each in machines() if each.name == name)
        if not machine.entry(self._design):
            remedy = f"Add one, as `trunnion new {name.replace('_', '-')}` writes it."
            raise InputError(f"this kind takes its sizes from a [{name}] table", remedy, key=f"{key}.kind")
        return import_module(machine.module).part_sizes(self._design, self._parameters)

    def _placement(self, part: mechanism.Part, key: str) -> Placement:
        forms, given = {"at": "point", "axis": "direction", "along": "direction"}, part.model_extra or {}
        return Placement(**{n: self._value(given[n], form, f"{key}.{n}") for n, form in forms.items() if n in given})

    def _value(self, given: Any, form: str, key: str) -> Any:
        annotation, wording, example = _FORMS[form]
        try:
            checked = _adapter(annotation).validate_python(given)
        except ValidationError:
            raise InputError(f"must be {wording}", f"Write it like {example}.", key=key) from None
        return self._converted(checked, form, key)

    def _converted(self, value: Any, form: str, key: str) -> Any:
        if form == "direction" and isinstance(value, tuple):
            if len(value) == 2:
                return self._converted(value, "points", key)
            return tuple(self._parameters.number(part, PLAIN, key) for part in value)
        if isinstance(value, tuple):
            return tuple(self._converted(item, form, key) for item in value)
        if form.startswith("point") and value not in self._body.points:
            raise InputError(f"the body has no point '{value}'", suggestion(value, self._body.points), key=key)
        if form == "number":
            return self._parameters.number(value, PLAIN, key)
        if form == "count":
            count = self._parameters.number(value, PLAIN, key)
            if count != round(count):
                raise InputError(f"must be a whole number, not {count:g}", "Round it.", key=key)
            return round(count)
        if form == "angle" or form.startswith("length"):
            dimension = ANGLE if form == "angle" else LENGTH
            return round(self._parameters.number(value, dimension, key) / default_unit(dimension).scale, 10)
        return value


def body_parts(design: Design, parameters: Parameters, drawing: DrawnAssembly) -> dict[str, BodyParts]:
    """Each body's parts, with their names checked against each other."""
    found = {name: BodyParts(design, name, parameters, drawing) for name in design.bodies}
    for name, count in Counter(name for parts in found.values() for name in parts.names).items():
        if count > 1:
            raise InputError(f"{count} parts are named '{name}'", "Give each its own `name`.", key="bodies")
    return found
