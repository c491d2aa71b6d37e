"""One involute gear or rack, cut by the basic rack of ISO 53, and its place on its body. SI units.

Its sizes are numbers, or else expressions of toleranced sizes. The terms are those of ISO 21771.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass, fields, replace
from typing import Any, Generic, Literal, TypeVar, cast

from trunnion.analysis.algebra.expression import OPERATIONS, Expr, call

Size = TypeVar("Size", float, Expr)
GearKind = Literal["external", "internal", "rack", "bevel"]
Triple = tuple[float, float, float]

DEDENDUM = 1.25
CUTTER_TIP_RADIUS = 0.38
"""In modules, as the dedendum is: profile A of ISO 53."""


def apply(op: str, first: Size, *rest: Any) -> Size:
    """One of the graph's operations, on numbers or on expressions."""
    if isinstance(first, Expr):
        return call(op, first, *rest)
    return float(OPERATIONS[op](first, *rest))


def involute(angle: Size) -> Size:
    return apply("tan", angle) - angle


@dataclass(frozen=True, kw_only=True)
class Gear(Generic[Size]):
    """A bevel gear's sizes are those at its outer end, on the back cone."""

    kind: GearKind
    teeth: int
    """0 for a rack, which is as long as its part."""
    module: Size
    pressure_angle: Size
    """Both are in the normal section: they are the cutter's."""
    helix_angle: Size
    """Positive for a right hand. A rack's hand is that of an endless external gear."""
    shift: Size
    """In modules. It moves the profile away from the axis, on an internal gear too, and a rack's towards its pinion."""
    thinning: Size
    """Taken off each tooth, along the reference circle. It leaves the root and the tip where they are."""
    face_width: Size
    addendum: Size
    """In modules."""
    cone_angle: Size
    """Half the angle of a bevel gear's pitch cone, and 0 for any other."""

    def at(self: Gear[Expr], value: Callable[[Expr], float]) -> Gear[float]:
        """The gear in numbers."""
        sizes = {each.name: getattr(self, each.name) for each in fields(self)}
        numbers: dict[str, Any] = {name: value(size) for name, size in sizes.items() if isinstance(size, Expr)}
        return cast("Gear[float]", replace(self, **numbers))

    def grown(self: Gear[Expr], pitch: Expr, own: Expr) -> Gear[Expr]:
        """The gear grown by the factor `own`, as a shifted one of a module that has grown by `pitch`.

        A bevel gear grows about its apex, which leaves its cones as they are.
        """
        beyond = (own / pitch - 1) * (self.pitch_radius / self.module) * (self.kind != "bevel")
        sizes = {"module": self.module * pitch, "thinning": self.thinning * own, "face_width": self.face_width * own}
        return replace(self, shift=self.shift + beyond, **sizes)  # type: ignore[arg-type]

    @property
    def side(self) -> int:
        """1 if its teeth point away from its axis, and -1 if towards it."""
        return -1 if self.kind == "internal" else 1

    @property
    def transverse_module(self) -> Size:
        return self.module / apply("cos", self.helix_angle)

    @property
    def transverse_pressure_angle(self) -> Size:
        return apply("atan", apply("tan", self.pressure_angle) / apply("cos", self.helix_angle))

    @property
    def base_helix_angle(self) -> Size:
        return apply("asin", apply("sin", self.helix_angle) * apply("cos", self.pressure_angle))

    @property
    def base_pitch(self) -> Size:
        """In the transverse section."""
        return math.pi * self.transverse_module * apply("cos", self.transverse_pressure_angle)

    @property
    def pitch_radius(self) -> Size:
        """Of the reference circle. A rack's radii are heights above its reference line, so this is 0."""
        return self.transverse_module * (self.teeth / 2)

    @property
    def base_radius(self) -> Size:
        return self.pitch_radius * apply("cos", self.transverse_pressure_angle)

    @property
    def tip_height(self) -> Size:
        """From the reference circle, away from the axis: negative on an internal gear."""
        return self.module * (self.shift + self.side * self.addendum)

    @property
    def root_height(self) -> Size:
        return self.module * (self.shift - self.side * DEDENDUM)

    @property
    def tip_radius(self) -> Size:
        return self.pitch_radius + self.tip_height * apply("cos", self.cone_angle)

    @property
    def root_radius(self) -> Size:
        return self.pitch_radius + self.root_height * apply("cos", self.cone_angle)

    @property
    def thickness(self) -> Size:
        """Of a tooth along the reference circle, in the transverse section."""
        shifted = self.side * 2 * self.shift * apply("tan", self.pressure_angle)
        return self.transverse_module * (math.pi / 2 + shifted) - self.thinning

    @property
    def cone_distance(self) -> Size:
        """From a bevel gear's apex to the outer end of its pitch cone."""
        return self.pitch_radius / apply("sin", self.cone_angle)


def cone_angles(shaft_angle: Size, teeth: tuple[int, int]) -> tuple[Size, Size]:
    """The pitch angles of a bevel pair. `shaft_angle` lies between the lines from the apex to the two gears."""
    first = apply("atan2", apply("sin", shaft_angle), teeth[1] / teeth[0] + apply("cos", shaft_angle))
    return first, shaft_angle - first


@dataclass(frozen=True, kw_only=True)
class PlacedGear:
    """A gear in its body's frame. One that is in several meshes, as an idler or a sun is, appears once."""

    body: str
    point: str
    """The body's point that places it: its pivot, or the mesh's `at`."""
    gear: Gear[float]
    centre: Triple
    """On its axis, in the middle of its face; a bevel gear's apex; or a point of a rack's reference line."""
    axis: Triple
    """A unit vector. A bevel gear's points from its apex towards the gear, and a rack's lies across its face."""
    facing: Triple | None
    """The way that a rack's teeth point. It runs along `facing` × `axis`."""
    meshes: tuple[str, ...]
    """The names of its meshes. Its mate in each is the other gear that has that name."""
