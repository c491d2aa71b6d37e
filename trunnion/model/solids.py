"""A mechanism's solids, and the masses that they give its bodies. This is where millimetres meet SI."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from functools import cached_property, partial
from typing import TYPE_CHECKING

from trunnion.analysis.algebra.expression import Expr, Operand, Symbol, constant
from trunnion.analysis.algebra.program import Array
from trunnion.analysis.errors import InputError, listed, located
from trunnion.analysis.gears.gear import PlacedGear
from trunnion.analysis.multibody.bodies import GROUND
from trunnion.analysis.multibody.inertia import MassProperties
from trunnion.analysis.multibody.symbols import CENTRE_FIELDS, SPATIAL_MASS_FIELDS, mass_symbol
from trunnion.cache import cached
from trunnion.design.parameters import Parameters
from trunnion.design.schema import Design
from trunnion.geom.kernel.loading import require_kernel
from trunnion.geom.layout.linkage import build_mechanism
from trunnion.geom.parts.kinds import GearKind
from trunnion.geom.solids.materials import Material
from trunnion.geom.solids.part import Component
from trunnion.geom.solids.plane import XYZ
from trunnion.model.as_built import growths, kept_ideal, machined
from trunnion.model.diagnostics import parameters_named
from trunnion.model.gears import Gearing
from trunnion.model.layout import body_layouts, joint_layouts, millimetres
from trunnion.model.masses import as_point_mass, as_weighed, rotor_height, stated_mass
from trunnion.model.parts import BodyParts
from trunnion.model.topology import Topology

if TYPE_CHECKING:
    from trunnion.geom.mass.weighing import Weighing
    from trunnion.model.shared_volume import SharedVolume


__all__ = ["Solids", "millimetres"]


class Solids:
    """Builds and weighs the bodies' parts on first use. What was assumed gathers in `notes`.

    `sweep` gives each body's transforms (mm) through the motion at 20 °C. A `mass_source` is weighed in place of these.
    """

    def __init__(
        self,
        design: Design,
        parameters: Parameters,
        topology: Topology,
        parts: Mapping[str, BodyParts],
        mass_source: Solids | None,
        sweep: Callable[[], Mapping[str, Array]],
    ) -> None:
        self.design, self._parameters, self._topology, self._sweep = design, parameters, topology, sweep
        self._parts, self._donor = parts, mass_source
        self._stated = {name: stated_mass(body, parameters, f"bodies.{name}") for name, body in design.bodies.items()}
        self._weighings: dict[str, Weighing] = {}
        self._shared: dict[tuple[str, ...], SharedVolume] = {}
        self.notes: list[str] = []

    @property
    def mass_source(self) -> Solids:
        """The solids that are weighed for these."""
        return self._donor or self

    @property
    def present(self) -> bool:
        return any(parts.names for parts in self._parts.values())

    @property
    def follow_motion(self) -> bool:
        """Whether the motion decides the height or the shape of a part, or the length of a slot."""
        built = [kind for parts in self._parts.values() for kind in parts.kinds]
        return any(getattr(kind, "z", None) is None for kind in built) or bool(built and self._topology.guides)

    @cached_property
    def obstacles(self) -> list[Component]:
        """The solids of `[cad]` that are on no body. They stand still, and their material is never used."""
        taken = {part.name for part in self.as_drawn}
        fixed = partial(Component, body=GROUND, material=Material("on no body", 1.0), own_bores=True)
        found = [
            fixed(name=name + " (on no body)" * (name in taken), solid=solid)
            for name, solid in self._topology.drawing.left_out.items()
        ]
        if found and self._topology.growth and GROUND in self._parts:
            from trunnion.geom.solids.deviating import grown

            return [grown(part, self.growth(GROUND), (0, 0, 0)) for part in found]
        return found

    def growth(self, body: str) -> float:
        return self._parameters.value(self._topology.growth.of_body(body))

    @cached_property
    def components(self) -> list[Component]:
        """The parts of this machine, at its temperature."""
        found, topology = self.as_drawn, self._topology
        if topology.features.callouts:
            drawn = {name for parts in self._parts.values() for name in parts.drawn_names}
            found = [
                machined(part, found, self._parameters, topology.drawn, drawn=part.name in drawn) for part in found
            ]
        if found and topology.growth:
            from trunnion.geom.solids.deviating import grown

            factors = {name: factor for name, (factor, _) in self._growths.items()}
            found = kept_ideal(found, factors, topology, self._parameters)
            found = [grown(part, *self._growths[part.name]) for part in found]
        return found

    @cached_property
    def _growths(self) -> Mapping[str, tuple[float, XYZ]]:
        return growths(self.as_drawn, self._parameters, self._topology) if self._topology.growth else {}

    @cached_property
    def as_drawn(self) -> list[Component]:
        """The parts as they are built or read, at 20 °C. It is these that are weighed."""
        if not self.present:
            return []
        poses = self._sweep()
        require_kernel()
        topology = self._topology.drawn
        bodies = body_layouts(self._parameters, topology, self._parts, self.notes)
        joints = joint_layouts(self.design, self._parameters, topology)
        self.notes += topology.drawing.notes(joints)
        touching = [entry.between for entry in self.design.contacts.values()]
        with parameters_named(self.design, self._parameters):
            linkage = cached(build_mechanism, bodies, joints, poses, touching, self._gears())
        if defaulted := [name for parts in self._parts.values() for name in parts.default_material]:
            self.notes.append(f"With no material given, steel is assumed for {listed(defaulted)}.")
        self.notes += linkage.notes
        return linkage.components

    def _gears(self) -> list[PlacedGear]:
        """Those of the meshes, if any part is to take its teeth from them."""
        built = any(isinstance(kind, GearKind) for parts in self._parts.values() for kind in parts.kinds)
        return Gearing(self.design, self._parameters, self._topology.drawn).placed() if built else []

    def weighing(self, component: Component) -> Weighing:
        """The mass properties of any component of the design's scene."""
        if component.name not in self._growths:
            return self._weighed(component)
        (drawn,) = self._drawn_like([component])
        return self._weighed(drawn).grown(*self._growths[component.name])

    def _drawn_like(self, parts: Sequence[Component]) -> list[Component]:
        names = {part.name for part in parts}
        return [part for part in self.as_drawn if part.name in names]

    def _weighed(self, component: Component) -> Weighing:
        """Each is weighed once."""
        from trunnion.geom.mass.weighing import weigh, weigh_with_cuts

        if component.name not in self._weighings:
            with located(key=f"part {component.name}"):
                density = component.material.density
                self._weighings[component.name] = (
                    cached(weigh_with_cuts, component.envelope, component.cuts, density)
                    if component.envelope and component.cuts
                    else cached(weigh, component.solid, density)
                )
        return self._weighings[component.name]

    def shared(self, parts: Sequence[Component]) -> list[Weighing]:
        """The pieces that the parts of one body would count twice. Where they overlap, the densest fills the space."""
        if not self._growths:
            return self._shared_by(parts)
        return [piece.grown(self.growth(parts[0].body)) for piece in self._shared_by(self._drawn_like(parts))]

    def _shared_by(self, parts: Sequence[Component]) -> list[Weighing]:
        names = tuple(part.name for part in parts)
        if len(parts) > 1 and names not in self._shared:
            from trunnion.model.shared_volume import shared_volume

            self._shared[names] = shared_volume(parts, list(map(self._weighed, parts)))
            self.notes += self._shared[names].notes
        return self._shared[names].pieces if names in self._shared else []

    @property
    def inaccurate(self) -> list[str]:
        """The parts weighed so far whose mass did not converge, or whose overlap could not be measured."""
        unsure = [name for shared in self._shared.values() for name in shared.unsure]
        return [name for name, weighing in self._weighings.items() if not weighing.accurate or name in unsure]

    @property
    def overridden(self) -> list[str]:
        """The bodies whose stated mass, centre or inertia takes the place of their parts'."""
        return [name for name, parts in self._parts.items() if parts.names and self._stated[name]]

    @cached_property
    def masses(self) -> dict[Symbol, Expr]:
        """Each moving body's mass, centre and inertia."""
        return {
            mass_symbol(name, field): constant(value)
            for name in self._parts
            if name != GROUND
            for field, value in self._mass_of(name).items()
        }

    @property
    def weighed(self) -> list[Symbol]:
        """The entries of `masses` that come from solids."""
        return [
            mass_symbol(name, field)
            for name, parts in self._parts.items()
            for field in self._topology.bodies[name].mass_fields
            if name != GROUND and parts.names and field not in self._stated[name]
        ]

    @property
    def masses_used(self) -> bool:
        """Whether anything has needed `masses` so far."""
        return "masses" in vars(self)

    def weigh_all(self) -> None:
        """Weigh now whatever `masses` needs."""
        _ = self.masses

    def _of_parts(self, body: str) -> MassProperties:
        from trunnion.geom.mass.weighing import together

        parts = [part for part in self.as_drawn if part.body == body]
        return together([self._weighed(part) for part in parts], self._shared_by(parts)).properties

    def rotor_height(self, name: str) -> float:
        """How far above its point, in metres, a body's parts put the axis that it spins about, at 20 °C."""
        entry, body = self.design.bodies[name], self._topology.drawn.bodies[name]
        given = list(entry.points.values())
        if (
            entry.axis == "z"
            or not entry.parts
            or len(given) != 1
            or not (isinstance(given[0], tuple) and len(given[0]) == 2)
        ):
            return 0.0
        from trunnion.geom.layout.drawn import height_range, lying_axes

        along, (point,), source = "xy".index(entry.axis), body.points, self.mass_source
        aside = self._parameters.value(body.local(point)[1 - along])
        solids = [part.solid for part in source.as_drawn if part.body == name]
        axes = [1e-3 * height for solid in solids for height in lying_axes(solid, along, 1e3 * aside)]
        height = rotor_height(source._of_parts(name), along, aside, axes, [1e-3 * z for z in height_range(solids)])
        if height is None:
            cause = f"has no z, and the parts of '{name}' do not show the height of the axis that it spins about"
            remedy = "Give the point its z, here and on the body that carries it."
            raise InputError(cause, remedy, key=f"bodies.{name}.points.{point}")
        return height

    def _mass_of(self, name: str) -> Mapping[str, Operand]:
        """A body's mass fields: as stated, or else from its parts, or else as a point mass amid its points."""
        stated, body = self._stated[name], self._topology.bodies[name]
        rest: Mapping[str, Operand] = {}
        if len(stated) < len(SPATIAL_MASS_FIELDS) and self._parts[name].names:
            whole = self.mass_source._of_parts(name)
            rest = as_weighed(whole, stated) | {"z": whole.centre[2] - self.rotor_height(name)}
        elif len(stated) < len(SPATIAL_MASS_FIELDS):
            rest, heavy = as_point_mass(self._topology.drawn.bodies[name]), self._parameters.value(stated["mass"]) > 0
            if heavy and "x" not in stated and len(body.points) > 1:
                self.notes.append(f"'{name}' has no part and no `centre`: its mass is put at the mean of its points.")
            if heavy and "inertia" not in stated:
                self.notes.append(f"'{name}' has no part and no `inertia`: it is taken as a point mass.")
        growth = self._topology.growth.of_body(name)
        return {
            field: (stated[field] if field in stated else rest[field])
            * growth ** (0 if field == "mass" else 1 if field in CENTRE_FIELDS else 2)
            for field in body.mass_fields
        }
