"""`[cad]`: which body each component belongs to, points taken from holes, and what the drawing contradicts."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator, Sequence
from functools import cached_property
from itertools import combinations
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from trunnion.analysis.errors import InputError, listed, located, within_table
from trunnion.analysis.notation.units import LENGTH, PLAIN
from trunnion.design.cad import Hole
from trunnion.design.features import Feature
from trunnion.design.parameters import Parameters, Source
from trunnion.design.schema import Design, origin_of
from trunnion.geom.kernel.loading import require_kernel
from trunnion.geom.layout.linkage import JointLayout
from trunnion.geom.solids.plane import XYZ, Plane, as_xyz, square_to, written

if TYPE_CHECKING:
    import cadquery as cq

    from trunnion.geom.io.cad_assembly import CadAssembly
    from trunnion.model.cad_points import Found, Wanted
    from trunnion.model.cad_tolerances import BodyTolerances, Site

_APART, _ASKEW = 1e-3, 0.002  # mm and degrees


def require_file(path: Path, key: str) -> Path:
    if not path.is_file():
        raise InputError(f"there is no file '{path}'", "A path is relative to the design file.", key=key)
    return path


def read_frame(
    parameters: Parameters, key: str, origin: Sequence[Source], x: Sequence[Source] | None, z: Sequence[Source]
) -> Plane:
    """The frame that a table gives in a file's coordinates. With no `x`, that is as near to the file's as it can be."""
    at = [round(1e3 * parameters.number(part, LENGTH, f"{key}.origin"), 10) for part in origin]
    normal = [parameters.number(part, PLAIN, f"{key}.z") for part in z]
    along = [parameters.number(part, PLAIN, f"{key}.x") for part in x or ()]
    with within_table(key):
        return Plane.of(at, along or square_to(as_xyz([part / (math.hypot(*normal) or 1) for part in normal])), normal)


class DrawnAssembly:
    """A design's STEP assembly, in the mechanism's frame and in millimetres. The file is read on first use."""

    def __init__(self, design: Design, parameters: Parameters) -> None:
        self._design, self._parameters = design, parameters
        self.bodies = [name for name, body in design.bodies.items() if any(part.components for part in body.parts)]
        """The bodies that are drawn in place."""
        if design.cad is None:
            for key in self._uses():
                raise InputError("there is no assembly to take it from", "Add [cad], with its `file`.", key=key)
            return
        self._path = require_file(origin_of(design).file.parent / design.cad.file, "cad.file")
        if not any(self._uses()):
            remedy = 'Give a body part = { components = ["NAME"] }, or remove [cad].'
            raise InputError("nothing is taken from the assembly", remedy, key="cad")
        self._plane = read_frame(parameters, "cad", design.cad.origin, design.cad.x, design.cad.z or (0, 0, 1))

    def _uses(self) -> Iterator[str]:
        yield from (f"bodies.{name}.part.components" for name in self.bodies)
        yield from (key for key, _, _ in self._holes())

    def _length(self, source: Source, key: str) -> float:
        return round(1e3 * self._parameters.number(source, LENGTH, key), 10)

    @cached_property
    def assembly(self) -> CadAssembly:
        require_kernel()
        from trunnion.geom.io.cad_assembly import CadAssembly

        with located(key="cad.file"):
            found = CadAssembly(self._path, self._plane, self._design.cad.encoding if self._design.cad else None)
            if found.faults:
                raise InputError("; ".join(found.faults), "Repair the model and export it again.")
        return found

    def taken(self, names: Iterable[str]) -> list[str]:
        """The solids of one part entry, once it is known that no other entry takes any of them."""
        owners = self.owners
        return [solid for solid in self._select(names) if solid in owners]

    def _select(self, names: Iterable[str]) -> list[str]:
        """The solids that these names mean, once each."""
        return list(dict.fromkeys(solid for name in names for solid in self.assembly.select(name)))

    @cached_property
    def owners(self) -> dict[str, str]:
        """The body of each solid that is used."""
        owners: dict[str, str] = {}
        for body in self.bodies:
            for part in self._design.bodies[body].parts:
                with located(key=f"bodies.{body}.part.components"):
                    for solid in self._select(part.components or ()):
                        if solid in owners:
                            whose = "another part of this body" if owners[solid] == body else f"'{owners[solid]}'"
                            remedy = "Give it once. A subassembly's name takes all that is in it."
                            raise InputError(f"'{solid}' is already given to {whose}", remedy)
                        owners[solid] = body
        return owners

    @property
    def left_out(self) -> dict[str, cq.Solid]:
        """The solids that are on no body."""
        solids = self.assembly.solids if self._design.cad else {}
        return {name: solid for name, solid in solids.items() if name not in self.owners}

    def _holes(self) -> Iterator[tuple[str, str, Hole]]:
        """The key, the name and the entry of each point that is taken from holes."""
        for body, entry in self._design.bodies.items():
            for name, given in entry.points.items():
                if isinstance(given, Hole):
                    yield f"bodies.{body}.points.{name}", name, given

    @cached_property
    def _wanted(self) -> dict[str, Wanted]:
        from trunnion.model.cad_points import Wanted

        return {
            key: Wanted(
                name,
                hole.hole,
                None if hole.diameter is None else self._length(hole.diameter, f"{key}.diameter"),
                hole.near and tuple(self._length(part, f"{key}.near") for part in hole.near),
            )
            for key, name, hole in self._holes()
        }

    @cached_property
    def flat(self) -> bool:
        """Whether the mechanism lies in a plane: nothing in it is spatial, and `z` is stated or suits every hole."""
        design, assembly = self._design, self.assembly
        from trunnion.model.cad_points import lie_along_z

        given = [point for body in design.bodies.values() for point in body.points.values()]
        if any(len((point.near if isinstance(point, Hole) else point) or ()) == 3 for point in given):
            return False
        if any(joint.axis or not (joint.kind == "pin" or joint.line) for joint in design.joints.values()):
            return False
        return bool(design.cad and design.cad.z) or lie_along_z(assembly, self._wanted)

    @cached_property
    def _found(self) -> dict[str, Found]:
        assembly = self.assembly
        from trunnion.model.cad_points import find_points

        return find_points(assembly, self._wanted, flat=self.flat)

    def point(self, key: str) -> tuple[float, ...]:
        """The point at this key of the design, which is taken from holes."""
        return self._found[key].point

    def axes(self, point: str) -> dict[str, XYZ]:
        """In space, the axis of the hole from which each body takes its point of this name."""
        keys = {body: f"bodies.{body}.points.{point}" for body in self._design.bodies}
        taken = {key for key, _, _ in self._holes()}
        return {body: self._found[key].axis for body, key in keys.items() if key in taken and not self.flat}

    def _site(self, body: str, name: str) -> Site | None:
        """Where a point is. One that moves with a toleranced size lies on no drawn hole."""
        from trunnion.model.cad_tolerances import Site

        key, given = f"bodies.{body}.points.{name}", self._design.bodies[body].points[name]
        if isinstance(given, Hole):
            return Site(as_xyz((*self.point(key), 0.0)[:3]), self._found[key].axis, self._wanted[key])
        parts = self._parameters.vector(given, LENGTH, key)
        if any(part.symbols for part in parts):
            return None
        point = [1e3 * self._parameters.value(part) for part in parts]
        return Site(as_xyz(point), (0.0, 0.0, 1.0) if self.flat else None, None)

    @cached_property
    def _tolerances(self) -> dict[str, BodyTolerances]:
        """What the file states for each body that is drawn, or has points from holes. It is read on first use."""
        cad = self._design.cad
        if cad is None or cad.tolerances is False or not (cad.tolerances or self.assembly.has_pmi):
            return {}
        if not self.assembly.has_pmi:
            remedy = "Export it as AP242 with semantic PMI, or type the tolerances in [bodies.NAME.features]."
            cause = "the file states no sizes or tolerances" + ", though it draws some" * bool(self.assembly.pmi_notes)
            raise InputError(cause, remedy, key="cad.tolerances")
        from trunnion.model.cad_tolerances import BodyTolerances

        found = {}
        for name, body in self._design.bodies.items():
            if name in self.bodies or any(isinstance(given, Hole) for given in body.points.values()):
                solids = [solid for solid, owner in self.owners.items() if owner == name]
                sites = {point: site for point in body.points if (site := self._site(name, point))}
                found[name] = BodyTolerances(self.assembly, name, solids, sites, body.features, flat=self.flat)
        return found

    @property
    def _takes_tolerances(self) -> bool:
        return bool(self._design.cad and self._design.cad.tolerances)

    def features(self, body: str) -> dict[str, Feature]:
        """What the file states of the hole or pin at each of a body's points, if `tolerances = true`.

        A key that the design types has already replaced the file's, and its rival, so that each feature is whole.
        """
        return dict(self._tolerances[body].features) if self._takes_tolerances and body in self._tolerances else {}

    @cached_property
    def warnings(self) -> list[str]:
        """Where the parts may vary more than is taken from the file."""
        if self._takes_tolerances:
            return [warning for body in self._tolerances.values() for warning in body.warnings()]
        points = [f"{name}.{p}" for name, body in self._tolerances.items() for p in body.annotated(typed=False)]
        if not points:
            return []
        return [
            f"The file states sizes or tolerances for the holes at {listed(points)}, which are not used. In [cad],"
            " write tolerances = true to take them, or tolerances = false to leave them out."
        ]

    def notes(self, joints: Sequence[JointLayout]) -> Iterator[str]:
        """What was taken from the file and what was not."""
        if self._design.cad is None:
            return
        yield from self.assembly.notes
        yield (
            f"The mechanism's {'plane' if self.flat else 'frame'} in {self._design.cad.file} has {self._plane}. Points,"
            " gravity, loads and results are in those axes. A body's angle is 0 where its components are drawn."
        )
        if self._takes_tolerances:
            yield from self.assembly.pmi_notes
            yield from (note for body in self._tolerances.values() for note in body.notes())
        if left := list(self.left_out):
            yield f"These components are on no body, so they stand still and are not weighed: {listed(left)}."
        if taken := [joint for joint in joints if self.axes(joint.name) and joint.kind != "ball"]:
            rows = [(j.name, j.origins[j.bodies[0]], j.axes[j.bodies[0]]) for j in taken]
            places = "; ".join(f"{name} at {written(at, 4)} along {written(axis, 6)}" for name, at, axis in rows)
            yield f"Joints on drawn holes, in mm: {places}."
        for joint in (joint for joint in joints if joint.kind in ("pin", "ball", "universal")):
            drawn = [body for body in joint.bodies if body in self.bodies]
            if joint.kind == "pin":
                yield from self._on_holes(joint, drawn)
            for first, second in combinations(drawn, 2):
                if (apart := math.dist(joint.origins[first], joint.origins[second])) > _APART:
                    yield (
                        f"{joint.kind.capitalize()} {joint.name} is {apart:.4g} mm apart on '{first}' and '{second}' as"
                        " drawn, so the bodies are moved from their drawn places to join it."
                    )

    def _on_holes(self, joint: JointLayout, bodies: Sequence[str]) -> Iterator[str]:
        """Notes on a pin that is drawn with another clearance, or that misses a body's holes."""
        from trunnion.geom.solids.holes import radial_clearance
        from trunnion.model.cad_points import on_axis

        solids = {body: [solid for solid, owner in self.owners.items() if owner == body] for body in bodies}
        rounds = {body: {one: s for s in solids[body] for one in self.assembly.cylinders(s)} for body in bodies}
        sides = {body: on_axis(rounds[body], joint.origins[body], joint.axes[body]) for body in bodies}
        gap = radial_clearance(*sides.values()) if len(sides) == 2 else None
        if gap is not None and abs(gap - joint.clearance) > 1e-5:
            yield (
                f"Pin {joint.name} is drawn with {gap:.4g} mm of radial clearance, but play and simulation use the"
                f" joint's {joint.clearance:.4g} mm."
            )
        for body in (body for body in bodies if not sides[body]):
            text, axis = f"Pin {joint.name} lies on no hole or pin of the components of '{body}'.", joint.axes[body]
            apart = {
                one: math.hypot(*np.cross(np.subtract(one.middle, joint.origins[body]), axis)) for one in rounds[body]
            }
            if apart:
                one = min(apart, key=apart.__getitem__)
                tilt = math.degrees(math.asin(min(1.0, math.hypot(*np.cross(one.direction, axis)))))
                place = written(one.xy if self.flat else one.middle, 4)
                text += f" The nearest, in '{rounds[body][one]}', is at {place}, {apart[one]:.4g} mm away"
                check = "z: check cad.z" if self.flat else f"its axis: check joints.{joint.name}.axis"
                text += f", and is {tilt:.3g} deg off {check}." if tilt > _ASKEW else "."
            yield text
