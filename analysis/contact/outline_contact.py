"""Two prismatic parts that move against each other in one plane, and meet along a line."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

from trunnion.analysis.algebra.expression import Expr, call, constant, cos, sin
from trunnion.analysis.contact.hertz import line_pressure, where_rounded
from trunnion.analysis.contact.outline_pair import OutlinePair
from trunnion.analysis.contact.outline_tables import Output
from trunnion.analysis.contact.part_contact import PartContact, Side, Touch
from trunnion.analysis.multibody.vectors import IDENTITY, Vector, cross, dot, magnitude, outward, plus, vector

_SECTION_ERROR = 1e-6
"""In metres: how far the kernel's section of a tapered face may be out."""
_MOST_ASTRAY = 0.05
"""In radians, and of the width: room for the play of the joints."""


class _OutlineTouch(Touch):
    @property
    def gap(self) -> Expr:
        return self.value(Output.GAP) - self.contact.profile

    @property
    def bears(self) -> Expr:
        return self.value(Output.BEARS)

    @property
    def feature(self) -> Expr:
        return self.value(Output.FEATURE)

    def _turned(self, first: int) -> Vector:
        return outward(self.contact.frames[1].in_world[1], vector([self.value(first), self.value(first + 1)]))

    @property
    def normal(self) -> Vector:
        return self._turned(Output.NORMAL_X)

    @property
    def point(self) -> Vector:
        return plus(self.contact.frames[1].in_world[0], self._turned(Output.X))

    @property
    def tangents(self) -> Sequence[Vector]:
        return [cross(self.contact.frames[1].in_world[1][2], self.normal)]

    def pressure(self, force: Expr, modulus: float) -> Expr:
        curvature = sum(self.value(each + 1) / self.value(each) for each in (Output.FIRST, Output.SECOND))
        found = line_pressure(force, modulus, constant(curvature), self.value(Output.WIDTH) - self.contact.narrowed)
        return where_rounded(self.value(Output.FIRST) * self.value(Output.SECOND), force, found)


@dataclass(frozen=True, eq=False, kw_only=True)
class OutlineContact(PartContact):
    outlines: OutlinePair
    tapers: OutlineContact | None = None
    """Sections of the same parts where one has a fillet or a taper. They do not bear, and so must stay clear."""
    round_room: Expr | None = None
    """The radial room of a round part in a round hole. The search cannot tell that one is too large for it."""

    @cached_property
    def _operands(self) -> list[Expr]:
        first, second = (frame.turning for frame in self.frames)
        if all(f.axes == IDENTITY and not f.moved and (f.turning.flat or f.turning.fixed) for f in self.frames):
            return [*self.place[:2], first.rotation - second.rotation, *self.changes]
        (_, (own, _, _)), (_, (x, y, _)) = (frame.in_world for frame in self.frames)
        return [*self.place[:2], call("atan2", dot(own, y), dot(own, x)), *self.changes]

    def nearest(self, side: Side | None = None) -> Touch:
        return _OutlineTouch(self, self.outlines.on(side), self._operands)

    @property
    def touches(self) -> list[Touch]:
        search = self.outlines.in_slots
        return [_OutlineTouch(self, search, self._operands, slot) for slot in range(search.slots)]

    @property
    def gap_elsewhere(self) -> Expr | None:
        return self.tapers.nearest().gap + _SECTION_ERROR if self.tapers else None

    def relative(self, length: float) -> list[Expr]:
        x, y, angle = self._operands[:3]
        return [x / length, y / length, angle]

    def stiffness(self, modulus: float) -> tuple[float, float]:
        return math.pi / 4 * modulus * self.outlines.width, 1.0

    def outside_model(self, *, simulated: bool, planar: bool) -> Iterator[tuple[Expr, str, str]]:
        if simulated and (elsewhere := self.gap_elsewhere):
            cause = "the parts meet at a fillet or a taper, where they have no one outline"
            yield -call("max", elsewhere, elsewhere - self.nearest().gap), cause, "Move one clear of that."
        tilt = magnitude(cross(*(frame.in_world[1][2] for frame in self.frames)))
        astray = call("max", tilt, call("abs", self.place[2]) / self.outlines.width) - _MOST_ASTRAY
        if astray.moves:
            yield astray, "the two outlines leave their one plane", "Make one of the parts a ball."

    def rolling(self, touch: Touch, spin: Expr) -> tuple[Expr, Expr]:
        """What is zero while the first body, a roller that has turned by `spin` on its carrier, rolls without slip.

        With it comes what changes where its frame's angle may jump by a turn.
        """
        (radius, period), angle = self.outlines.rolled(self.changes), self._operands[2]
        phase = (touch.value(Output.LENGTH) + radius * (touch.value(Output.TURN) - angle - spin)) * (math.tau / period)
        return call("atan2", sin(phase), cos(phase)) * (period / math.tau), call("sign", angle)
