"""Two bodies that push on each other by their solids: where they meet in the world, and how they slide there."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

from trunnion.analysis.algebra.calculus import rates
from trunnion.analysis.algebra.expression import ZERO, Expr, cos, sin
from trunnion.analysis.contact.search import CompiledSearch
from trunnion.analysis.multibody.bodies import RigidBody
from trunnion.analysis.multibody.vectors import (
    IDENTITY,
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

Triple = tuple[float, float, float]


class Side(NamedTuple):
    """The contacts that open as one of the two, the `follower`, turns on its pin or moves along its slide."""

    follower: int
    velocity: Triple
    spin: Triple
    """Of its frame, in that frame's axes."""

    def opposite(self) -> Side:
        (x, y, z), (p, q, r) = self.velocity, self.spin
        return Side(self.follower, (-x, -y, -z), (-p, -q, -r))


@dataclass(frozen=True)
class ContactFrame:
    """The frame, in a body, in which its shape is given. An outline lies square to z, and a roller along it."""

    body: RigidBody
    origin: Vector
    axes: Matrix = IDENTITY
    carrier: RigidBody | None = None
    """For a free roller, the body that carries it. The `axes` are in that body, since its spin changes nothing."""
    moved: tuple[Side, Expr] | None = None
    """A travel from where the body is."""

    @property
    def turning(self) -> RigidBody:
        return self.carrier or self.body

    @cached_property
    def in_world(self) -> tuple[Vector, Matrix]:
        origin, axes = self.body.place(self.origin), product(self.turning.axes, self.axes)
        if not self.moved:
            return origin, axes
        (_, velocity, spin), travel = self.moved
        if not (rate := math.hypot(*spin)):
            return plus(origin, outward(axes, scaled(vector(velocity), travel))), axes
        about, sine, versine = scaled(vector(spin), 1 / rate), sin(rate * travel), 1 - cos(rate * travel)

        def swung(tangent: Vector) -> Vector:  # Rodrigues's formula
            return plus(scaled(tangent, sine), scaled(cross(about, tangent), versine))

        x, y, z = (outward(axes, plus(axis, swung(cross(about, axis)))) for axis in IDENTITY)
        return plus(origin, outward(axes, swung(scaled(vector(velocity), 1 / rate)))), (x, y, z)

    def velocity(self, point: Vector) -> Vector:
        """Of the body's material at a point of the world."""
        origin = self.in_world[0]
        return plus(vector(rates(origin)), cross(self.body.spin, minus(point, origin)))


@dataclass(frozen=True)
class Touch(ABC):
    """One place where the two meet: the nearest, or that of one slot. Vectors are in the world's axes."""

    contact: PartContact
    search: CompiledSearch
    operands: Sequence[Expr]
    slot: int = 0

    def value(self, output: int) -> Expr:
        return self.search.output(self.operands, self.slot * self.search.outputs + output)

    @property
    @abstractmethod
    def gap(self) -> Expr: ...

    @property
    @abstractmethod
    def bears(self) -> Expr:
        """Its share of the contact's stiffness. That is 0 where the true contact is beside it, in another slot."""

    @property
    @abstractmethod
    def feature(self) -> Expr:
        """Numbers the faces, edges or corners that meet."""

    @property
    @abstractmethod
    def normal(self) -> Vector:
        """From the second body to the first."""

    @property
    @abstractmethod
    def point(self) -> Vector: ...

    @property
    @abstractmethod
    def tangents(self) -> Sequence[Vector]:
        """Directions that span those in which it can slide."""

    @abstractmethod
    def pressure(self, force: Expr, modulus: float) -> Expr:
        """Hertz's greatest pressure, for the two materials' combined modulus. A sharp edge under load has none."""

    @property
    def slips(self) -> list[Expr]:
        """The first body's speed over the second, along each of the `tangents`."""
        relative = minus(*(frame.velocity(self.point) for frame in self.contact.frames))
        return [speed for tangent in self.tangents if (speed := dot(tangent, relative)) is not ZERO]

    def opening(self, side: Side) -> Expr:
        """How fast its gap opens as the follower travels."""
        return dot(self.normal, self.contact.parting(side, self.point))


@dataclass(frozen=True, eq=False, kw_only=True)
class PartContact(ABC):
    """`changes` are those of the toleranced sizes that its shapes follow."""

    name: str
    frames: tuple[ContactFrame, ContactFrame]
    changes: Sequence[Expr] = ()
    narrowed: Expr = ZERO
    """What the width in contact loses as sizes and end float move the bodies along their axis."""
    profile: Expr = ZERO
    """How far the two surfaces together stand out from their solids."""

    @abstractmethod
    def nearest(self, side: Side | None = None) -> Touch: ...

    @property
    @abstractmethod
    def touches(self) -> list[Touch]:
        """Each place where the two can meet at once."""

    @abstractmethod
    def relative(self, length: float) -> list[Expr]:
        """The formulas of the first's pose in the second's frame that its gap depends on, in lengths of a body."""

    @abstractmethod
    def stiffness(self, modulus: float) -> tuple[float, float]:
        """A guess at K and n of F = K δ^n, from the two materials' combined modulus."""

    @abstractmethod
    def outside_model(self, *, simulated: bool, planar: bool) -> Iterator[tuple[Expr, str, str]]:
        """Formulas that are positive where the search no longer stands for the parts, each with a cause and a remedy.

        In a `planar` problem, no body can leave the xy plane.
        """

    @property
    @abstractmethod
    def gap_elsewhere(self) -> Expr | None:
        """The least gap, with the room that it is allowed, at any places that are not taken to bear."""

    @property
    def place(self) -> Vector:
        """The first frame's origin, in the second."""
        (origin, _), (base, axes) = (frame.in_world for frame in self.frames)
        return inward(axes, minus(origin, base))

    def parting(self, side: Side, point: Vector) -> Vector:
        """The first body's velocity over the second at a point, as the follower travels."""
        origin, axes = self.frames[side.follower].in_world
        own = plus(outward(axes, vector(side.velocity)), cross(outward(axes, vector(side.spin)), minus(point, origin)))
        return scaled(own, -1 if side.follower else 1)

    def travelled(self, side: Side, travel: Expr) -> PartContact:
        """With the follower moved on from where it is."""
        moved = (replace(e, moved=(side, travel)) if n == side.follower else e for n, e in enumerate(self.frames))
        return replace(self, frames=(next(moved), next(moved)))
