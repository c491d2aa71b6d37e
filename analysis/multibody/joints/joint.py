"""What all joints have in common: constraint rows between two frames, their reactions, and their contacts."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import ClassVar, NamedTuple

from trunnion.analysis.algebra.expression import ZERO, Expr, Kind, Operand, Symbol, symbol, total
from trunnion.analysis.multibody.bodies import RigidBody
from trunnion.analysis.multibody.joints.contacts import Components, Contact, Sliding
from trunnion.analysis.multibody.joints.relative import RelativeRotation, as_one, closing_a_loop, on_one_datum
from trunnion.analysis.multibody.symbols import (
    ROTATIONS,
    TILTS,
    TRANSLATIONS,
    Axis,
    ConstraintKind,
    coordinate,
    multiplier,
    seat,
    when_centred,
)
from trunnion.analysis.multibody.vectors import (
    IDENTITY,
    NULL,
    Matrix,
    Vector,
    cross,
    dot,
    inward,
    minus,
    outward,
    plus,
    product,
    scaled,
    vector,
)

Given = Callable[[Symbol], Expr]
"""What stands for each multiplier: by default its symbol, and so the joint's real load."""


class Row(NamedTuple):
    """One constraint. Each unit of its multiplier puts `force` and `moment` on the later body, at its point."""

    multiplier: Symbol
    residual: Expr
    force: Vector = NULL
    moment: Vector = NULL


@dataclass(frozen=True, kw_only=True, eq=False)
class Joint:
    """Holds each later body to the first, the hub, which has the hole, the socket or the rail."""

    kind: ClassVar[str]
    holds: ClassVar[tuple[Axis, ...]]
    """The primitive displacements that it stops, in its own axes."""

    name: str
    bodies: tuple[RigidBody, ...]
    frames: Mapping[str, Matrix] | None = None
    """By body, its axes in the body's own, if they are not the same."""
    released: frozenset[Axis] = frozenset()
    """What it leaves to other joints, as one of a pair of bearings leaves moments."""
    in_parallel_loop: bool = False
    """Whether it is in a loop of parallel axes. The others then limit its tilt, so it is seated with none."""
    idle: bool = False
    """Whether its turn is held at zero, because that would only spin a body on its own ball."""
    length: Expr | None = None
    """Over which it bears."""
    loose: bool = False
    """Whether it has a clearance at any size."""
    clearance: Expr | None = None
    """With one, each of its contacts is at its `seat`."""
    eccentricity: Vector = NULL
    """Where it holds the later body's point, from the hub's and in the joint's frame there."""

    @property
    def point(self) -> str:
        return self.name

    @property
    def hub(self) -> RigidBody:
        return self.bodies[0]

    @property
    def body(self) -> RigidBody:
        return self.bodies[1]

    @property
    def held(self) -> tuple[Axis, ...]:
        return tuple(axis for axis in (*self.holds, *[Axis.ANGLE] * self.idle) if axis not in self.released)

    @property
    def locked(self) -> bool:
        """Whether it allows no turn at all."""
        return set(ROTATIONS) <= set(self.holds)

    @property
    def slides(self) -> bool:
        """Whether its bodies' points can part."""
        return not set(TRANSLATIONS) <= set(self.holds)

    @property
    def telescopes(self) -> bool:
        """Whether all that it allows is a slide along its axis."""
        return self.kind == "slider" or (self.kind == "cylindrical" and self.idle)

    def frame(self, body: RigidBody) -> Matrix:
        return self.frames[body.name] if self.frames else IDENTITY

    def axis(self, body: RigidBody) -> Vector:
        """Its unit axis, in one body's frame."""
        return self.frame(body)[2]

    def origin(self, body: RigidBody) -> Vector:
        """Its point, in one body's frame."""
        return body.local(self.point)

    def local(self, body: RigidBody) -> Vector:
        """Its `origin`, moved on the hub to where the joint is seated."""
        if body is not self.hub:
            return self.origin(body)
        return plus(self.origin(body), outward(self.frame(body), plus(self.eccentricity, self._seated(TRANSLATIONS))))

    def centre(self, body: RigidBody) -> Vector:
        return body.place(self.local(body))

    def offset(self, body: RigidBody) -> Vector:
        """From its point on the hub to that on a later body, in world axes."""
        return minus(self.centre(body), self.centre(self.hub))

    @cached_property
    def _rotations(self) -> dict[RigidBody, RelativeRotation]:
        found = {}
        for body in self.bodies[1:]:
            sides = (self.hub, self.frame(self.hub)), (body, self.frame(body))
            own = symbol(coordinate(body.name, Axis.ANGLE, self.name))
            found[body] = as_one(*sides) if self.locked else on_one_datum(*sides) or closing_a_loop(*sides, own)
        return found

    def relative(self, body: RigidBody) -> RelativeRotation | None:
        """A later body's rotation against the hub; None for a kind that has no one axis."""
        return self._rotations[body]

    def axes(self, body: RigidBody) -> Matrix:
        """Its own axes in the world's, in which its displacements and contacts are stated."""
        relative = self.relative(body)
        return relative.axes if relative else IDENTITY

    def turn(self, body: RigidBody) -> Expr:
        """A later body's turn about the axis, up to whole turns."""
        return self._rotations[body].angles[2]

    @property
    def winding(self) -> Symbol | None:
        """The whole turns that bring its `turn` within ±pi at the start, if they are free to choose."""
        return None if self.locked or not self.relative(self.body) else Symbol(Kind.WINDING, (self.name,))

    @property
    def travel(self) -> Expr:
        """The later body's distance along the axis."""
        return dot(self.axes(self.body)[2], self.offset(self.body))

    def multiplier(self, body: str, axis: Axis) -> Symbol:
        return multiplier(ConstraintKind.JOINT, self.name, axis, body)

    def _primitives(self, body: RigidBody) -> dict[Axis, tuple[Expr, Vector, Vector]]:
        """Each displacement, with the force and the moment that act along it.

        A tight joint that holds all three of a kind states them in the axes that make its rows linear.
        """
        own, offset, held = self.axes(body), self.offset(body), set(self.held)
        along = own if self.loose or self.slides or not held.issuperset(TRANSLATIONS) else IDENTITY
        found = {axis: (dot(e, offset), e, NULL) for axis, e in zip(TRANSLATIONS, along, strict=True)}
        if relative := self.relative(body):
            about, angles = relative.axes, relative.angles
            seated = self._seated(ROTATIONS)
            if self.loose and own != about:
                about, angles = own, inward(own, outward(about, angles))
            angles = minus(
                angles, seated if about == self.hub_axes() else inward(about, outward(self.hub_axes(), seated))
            )
            found |= {axis: (angle, NULL, e) for axis, angle, e in zip(ROTATIONS, angles, about, strict=True)}
        return found

    @cached_property
    def _rows(self) -> dict[RigidBody, dict[Axis, Row]]:
        found = {}
        for body in self.bodies[1:]:
            own = self._primitives(body)
            rows = {axis: Row(self.multiplier(body.name, axis), *own[axis]) for axis in self.held}
            found[body] = {axis: row for axis, row in rows.items() if row.residual.uses(Kind.COORDINATE)}
        return found

    def rows(self, body: RigidBody) -> Mapping[Axis, Row]:
        """The constraints on a later body. Those that fold to zero, as in the plane, are left out."""
        return self._rows[body]

    def wrench(self, body: RigidBody, given: Given = symbol) -> tuple[Vector, Vector]:
        """Its force on one of its bodies, and its moment about the point there, in world axes. Friction is apart."""
        if body is not self.hub:
            rows = [(row, given(row.multiplier)) for row in self.rows(body).values()]
            return plus(*(scaled(r.force, f) for r, f in rows)), plus(*(scaled(r.moment, f) for r, f in rows))
        return self.on_hub({other: self.wrench(other, given) for other in self.bodies[1:]})

    def on_hub(self, wrenches: Mapping[RigidBody, tuple[Vector, Vector]]) -> tuple[Vector, Vector]:
        """The reaction to these forces and moments on the later bodies."""
        arms = (cross(self.offset(body), force) for body, (force, _) in wrenches.items() if self.slides)
        forces, moments = zip(*wrenches.values(), strict=True)
        return minus(NULL, plus(*forces)), minus(NULL, plus(*moments, *arms))

    def reaction(self, body: RigidBody | None = None) -> Vector:
        """Its force on one of its bodies, by default the second, in world axes."""
        return self.wrench(body or self.body)[0]

    def loads(self, body: RigidBody, given: Given = symbol) -> Components:
        """Its loads on a later body along each of its own axes that it holds."""
        own, (force, moment), found = self.axes(body), self.wrench(body, given), {}
        for kind, whole in ((TRANSLATIONS, force), (ROTATIONS, moment)):
            for axis, direction in zip(kind, own, strict=True):
                if row := self.rows(body).get(axis):
                    plain = direction in (row.force, row.moment)
                    found[axis] = given(row.multiplier) if plain else dot(direction, whole)
        return found

    def _contacts(self) -> Sequence[Contact]:
        return []

    @cached_property
    def contacts(self) -> list[Contact]:
        """Where it bears. Each has the joint's clearance."""
        rows = self.rows(self.body)
        found = (each._replace(levers=[e for e in each.levers if e.axis in rows]) for each in self._contacts())
        return [each for each in found if each.levers]

    @property
    def unplaced(self) -> list[Axis]:
        """The moments that it carries at contacts which are not known, for want of a length or a width."""
        placed = {axis for contact in self.contacts for lever in contact.levers for axis in lever.reads}
        return [
            axis for axis in self.rows(self.body) if axis in ROTATIONS and axis in self.holds and axis not in placed
        ]

    def contact_load(self, given: Given = symbol, body: RigidBody | None = None) -> Expr:
        """The sum of the sizes of its contacts' forces, which makes friction and wear."""
        loads = self.loads(body or self.body, given)
        return total(contact.load(loads) for contact in self.contacts)

    def sliding(self, body: RigidBody, radius: Operand, pressed: Expr, given: Given) -> Sequence[Sliding]:
        """Its faces that slide, if its contacts carry the load `pressed`."""
        return []

    @property
    def seats(self) -> list[list[Symbol]]:
        """For each contact, its place along each lever, in clearances from the middle."""
        return [[seat(self.name, lever.axis, n) for lever in each.levers] for n, each in enumerate(self.contacts)]

    def _seated(self, axes: Sequence[Axis]) -> Vector:
        """Three of its displacements at its seats, in the hub's frame of the joint."""
        if self.clearance is None:
            return NULL
        found = dict.fromkeys(axes, ZERO)
        for index, contact in enumerate(self._contacts()):
            for lever in contact.levers:
                if lever.axis in self._centred.rows(self.body):
                    for axis in found.keys() & lever.gives.keys() - {*(TILTS if self.in_parallel_loop else ())}:
                        # A share is held at its centred value, so that a seated mechanism keeps its closed forms.
                        share = when_centred(each) if (each := lever.gives[axis]).moves else each
                        found[axis] += share * (self.clearance * symbol(seat(self.name, lever.axis, index)))
        return vector(found.values())

    @cached_property
    def _centred(self) -> Joint:
        return replace(self, clearance=None) if self.clearance is not None else self

    def hub_axes(self) -> Matrix:
        """Its frame on the hub, in world axes."""
        return product(self.hub.axes, self.frame(self.hub))
