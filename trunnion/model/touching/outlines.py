"""A contact between prismatic parts, from their sections in the plane of their relative motion."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from functools import cached_property
from itertools import product
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from trunnion.analysis.algebra.expression import ZERO, Expr, call
from trunnion.analysis.algebra.program import Array
from trunnion.analysis.contact.edges import Arc, Loop, circle_of, moved, same_loops
from trunnion.analysis.contact.outline_contact import OutlineContact
from trunnion.analysis.contact.outline_pair import Level, OutlinePair
from trunnion.analysis.contact.outlines import Outline, ShapeChangedError
from trunnion.analysis.contact.part_contact import ContactFrame
from trunnion.analysis.errors import InputError
from trunnion.analysis.multibody.bodies import RigidBody
from trunnion.analysis.multibody.vectors import NULL, dot, minus, plus, scaled, vector
from trunnion.cache import cached
from trunnion.geom.solids.part import Component
from trunnion.geom.solids.plane import Plane, as_xyz, square_to
from trunnion.model.touching.sketched import NEAR, End, Roller, Sketched

if TYPE_CHECKING:
    from trunnion.geom.solids.sections import Slab

_SQUARE = 1e-6


class Meeting(NamedTuple):
    """A part of each body, with their sections, where they lie level over a `width` about a `height`. Millimetres."""

    parts: tuple[str, str]
    loops: tuple[Sequence[Loop], Sequence[Loop]]
    height: float
    width: float
    spare: tuple[float, float] = (0.0, 0.0)
    """How far the first may rise, and fall, before that width lessens."""
    follows: float = 0.0
    """The share of the first's rise by which its middle rises."""


def shared_plane(sketched: Sketched, ends: Sequence[End], section: float | None) -> list[Plane] | None:
    """In each body's frame, the plane in which the two move against each other, if it is square to all their sides."""
    first, second = (sketched.poses[end.body.name][0] for end in ends)
    for normal in _normals(sketched, *(end.body for end in ends)):
        axes = (as_xyz(np.round(pose[:3, :3].T @ normal, 12)) for pose in (first, second))
        heights = 0.0, round(float(normal @ (first - second)[:3, 3]), 9)
        planes = [Plane(as_xyz(np.multiply(z, by)), square_to(z), z) for z, by in zip(axes, heights, strict=True)]
        parts = (end.parts(sketched.solids.components) for end in ends)
        if section is not None or all(
            _slabs(part, plane) for own, plane in zip(parts, planes, strict=True) for part in own
        ):
            return planes
    return None


def _normals(sketched: Sketched, first: RigidBody, second: RigidBody) -> Iterator[Array]:
    """The directions that the joints keep two bodies' relative motion square to."""
    if all(body.flat or body.fixed for body in (first, second)):
        yield np.array([0.0, 0.0, 1.0])
        return
    moving = minus(*(ContactFrame(body, NULL).velocity(first.origin) for body in (first, second)))
    speeds = [*minus(first.spin, second.spin), *scaled(moving, 1 / sketched.topology.length)]
    spins, slides = np.split(sketched.mobility.speeds(speeds), 2)
    own = [axis for body in (first, second) for axis in sketched.poses[body.name][0, :3, :3].T[::-1]]
    for normal in (*spins.T, *(np.cross(a, b) for a, b in product(slides.T, repeat=2)), *own):
        if (size := np.linalg.norm(normal)) > 1e-3:
            normal = normal / size * np.sign(normal[np.argmax(np.abs(normal))])
            if np.abs([*np.cross(normal, spins.T).ravel(), *normal @ slides, 0]).max() < _SQUARE:
                yield normal


class Outlines:
    """The sections of two ends in their `planes`. A free roller is put first.

    With a `section` they are cut at that height alone, in mm, and their width is not known.
    """

    def __init__(
        self, name: str, sketched: Sketched, ends: Sequence[End], planes: Sequence[Plane], section: float | None
    ) -> None:
        self.section = section
        self._name, self._sketched, self._ends, self._planes = name, sketched, ends, planes
        self._meetings = self._meet(sketched.solids.components)
        if self._roller(1) and not self._roller(0):
            self._ends, self._planes = ends[::-1], planes[::-1]
            self._meetings = self._meet(sketched.solids.components)
        self.roller = self._roller(0)
        self.pairs = [each.parts for each in self._meetings]
        """The parts that can meet."""

    def _meet(self, components: Sequence[Component]) -> list[Meeting]:
        """Wherever a part of one body lies level with a part of the other."""
        sides = [
            [
                (part.name, self._unbored(slab, end.body, plane))
                for part in end.parts(components)
                for slab in _slabs(part, plane, self.section) or ()
            ]
            for end, plane in zip(self._ends, self._planes, strict=True)
        ]
        found: list[Meeting] = []
        for (one, a), (other, b) in product(*sides):
            if (top := min(a.top, b.top)) - (bottom := max(a.bottom, b.bottom)) > NEAR:
                below, above = b.bottom - a.bottom, b.top - a.top
                spare, follows = (
                    (max(below, above, 0), -min(below, above, 0)),
                    (np.sign(above) - np.sign(below) + 2) / 4,
                )
                _join(
                    found, Meeting((one, other), (a.loops, b.loops), (bottom + top) / 2, top - bottom, spare, follows)
                )
        if not found and self.section is not None:
            cause = f"the plane at {self.section:g} mm does not cut both parts"
            raise InputError(cause, "Move it to where they touch.", key=f"contacts.{self._name}.section")
        if not found:
            spans = (
                f"'{side[0][0]}' from {side[0][1].bottom:.4g} to {side[-1][1].top:.4g} mm" for side in sides if side
            )
            raise InputError(f"they lie at different heights: {' and '.join(spans)}", "Give them the same `z`.")
        return found

    def _unbored(self, slab: Slab, body: RigidBody, plane: Plane) -> Slab:
        """Without the holes of the body's pins."""
        pins = (self._sketched.pivot(pin, body) for pin in self._sketched.topology.pins.values() if body in pin.bodies)
        centres = [complex(*(pin - plane.origin) @ np.transpose([plane.x, plane.y])) for pin in pins]

        def is_bore(loop: Loop) -> bool:
            arc = circle_of(loop)
            return bool(arc and arc.sweep < 0 and any(abs(arc.centre - at) < 1e-2 * arc.radius for at in centres))

        return slab._replace(loops=[loop for loop in slab.loops if not is_bore(loop)])

    def _roller(self, side: int) -> Roller | None:
        arcs, plane = [circle_of(loop) for each in self._meetings for loop in each.loops[side]], self._planes[side]
        if not (first := arcs[0]) or not all(
            arc and arc.sweep > 0 and abs(arc.centre - first.centre) < NEAR for arc in arcs
        ):
            return None
        return self._sketched.roller(
            self._ends[side].body, plane.in_file((first.centre.real, first.centre.imag, 0)), plane.z
        )

    @cached_property
    def contact(self) -> OutlineContact:
        tapers, frames = None, (self._frame(0, None), self._frame(1, None))
        if self.section is None and (found := self._followed(self._tapers, centred=False)):
            tapers = OutlineContact(name=self._name, frames=frames, outlines=found[0], changes=found[1])
        found = self._followed(self._meet, centred=self.roller is not None)
        assert found is not None
        first, second = (frame.in_world for frame in frames)
        apart, narrowed, follows = dot(second[1][2], minus(first[0], second[0])), ZERO, 0.0
        rise, end_float = self._sketched.change_of(apart), self._sketched.float_of(apart)
        if self.section is None and not (rise is ZERO and end_float is ZERO):
            up, down = 1e-3 * np.min([each.spare for each in self._meetings], axis=0)
            narrowed = call("max", call("max", rise - float(up), -rise - float(down)) + end_float, 0)
            follows = float(self._meetings[0].follows)
        room, profile = self._round_room(), self._sketched.topology.features.profiles.get(self._name, ZERO)
        return OutlineContact(
            name=self._name,
            frames=(self._frame(0, self.roller, (follows - 1) * rise), self._frame(1, None, follows * rise)),
            outlines=found[0],
            changes=found[1],
            tapers=tapers,
            narrowed=narrowed,
            round_room=room and room - profile,
            profile=profile,
        )

    def _round_rooms(self, components: Sequence[Component]) -> Array:
        """For each meeting with a circle of one in a round hole of the other, the difference of their radii."""

        def centre(arc: Arc, side: int) -> Array:
            place = self._planes[side].in_file((arc.centre.real, arc.centre.imag, 0))
            return np.asarray(self._sketched.poses[self._ends[side].body.name][0, :3] @ (*place, 1))

        found = []
        for meeting in self._meet(components):
            arcs = product(*(filter(None, map(circle_of, loops)) for loops in meeting.loops))
            rooms = [
                (a.radius - b.radius) * -np.sign(a.sweep)
                for a, b in arcs
                if a.sweep * b.sweep < 0 and np.linalg.norm(centre(a, 0) - centre(b, 1)) < min(a.radius, b.radius)
            ]
            found += sorted(rooms, key=abs)[:1]
        return 1e-3 * np.array(found)

    def _round_room(self) -> Expr | None:
        if not len(working := self._round_rooms(self._sketched.solids.components)):
            return None
        rooms, varied = self._sketched.varied(working, self._round_rooms, lambda own: own)
        return varied.formula([float(each.min()) for each in rooms])

    def _followed(
        self, meet: Callable[[Sequence[Component]], list[Meeting]], *, centred: bool
    ) -> tuple[OutlinePair, list[Expr]] | None:
        """The search over these meetings at all sizes, and the changes of size; None if there are none."""
        meetings = meet(self._sketched.solids.components)
        working = _outlines(meetings, centred)

        def resized(components: Sequence[Component]) -> list[Outline]:
            found = meet(components)
            if [each.parts for each in found] != [each.parts for each in meetings]:
                raise ShapeChangedError
            return _outlines(found, centred, working)

        shapes, varied = self._sketched.varied(
            working, resized, lambda own: np.concatenate([[0], *(e.rows.ravel() for e in own)])
        )
        levels = [Level(*([own[2 * row + side] for own in shapes] for side in (0, 1))) for row in range(len(meetings))]
        return (OutlinePair(levels=levels, limits=varied.limits), varied.changes) if levels else None

    def _tapers(self, components: Sequence[Component]) -> list[Meeting]:
        from trunnion.geom.solids.tapers import unfollowed_sections  # which needs the CAD kernel

        solids, meetings, found = {part.name: part.solid for part in components}, self._meet(components), []
        for pair in dict.fromkeys(each.parts for each in meetings):
            followed = [each.loops for each in meetings if each.parts == pair]
            sections = cached(unfollowed_sections, [solids[name] for name in pair], self._planes, followed)
            found += [Meeting(pair, loops, 0.0, 1.0) for loops in sections]
        return found

    def _frame(self, side: int, roller: Roller | None, raised: Expr = ZERO) -> ContactFrame:
        body, plane = self._ends[side].body, self._planes[side]
        origin = np.add(plane.origin, np.multiply(plane.z, self._height))
        if not roller:
            return self._sketched.frame(
                body, plus(vector(1e-3 * origin), scaled(vector(plane.z), raised)), plane.z, None
            )
        along = 1e-3 * float((origin - self._sketched.pivot(roller.pin, body)) @ plane.z) + raised
        return self._sketched.frame(
            body, plus(roller.pin.origin(body), scaled(vector(plane.z), along)), plane.z, roller
        )

    @cached_property
    def _height(self) -> float:
        """Where along the plane's z the force acts, in mm. The loads of a linkage with no z act in its plane."""
        bodies, planar = [end.body for end in self._ends], self._sketched.topology.planar
        if all(body.name in planar and all(body.local(point)[2] is ZERO for point in body.points) for body in bodies):
            return 0.0
        middles = [each.height for each in self._meetings]
        if np.ptp(middles) > NEAR:
            remedy = "Give each pair of parts a contact of its own."
            raise InputError("they meet at several heights, at which the force has different moments", remedy)
        return middles[0]

    def is_same_in(self, components: Sequence[Component]) -> bool:
        found = self._meet(components)
        loops = (
            pair for a, b in zip(self._meetings, found, strict=True) for pair in zip(a.loops, b.loops, strict=True)
        )
        return [each.parts for each in found] == self.pairs and all(same_loops(*pair) for pair in loops)


def _join(found: list[Meeting], new: Meeting) -> None:
    """Add a meeting. The lands on the two sides of an oil groove or a cross hole are one, as wide as both."""
    for index, each in enumerate(found):
        if each.parts == new.parts and all(map(same_loops, each.loops, new.loops)):
            width = each.width + new.width
            found[index] = each._replace(
                height=(each.height * each.width + new.height * new.width) / width,
                width=width,
                spare=(min(each.spare[0], new.spare[0]), min(each.spare[1], new.spare[1])),
            )
            return
    found.append(new)


def _outlines(meetings: Sequence[Meeting], centred: bool, like: Sequence[Outline] = ()) -> list[Outline]:
    """Two for each meeting, in metres. The first, if it is a roller's, is `centred` on the origin."""
    found: list[Outline] = []
    for each, side in product(meetings, (0, 1)):
        origin = arc.centre if centred and not side and (arc := circle_of(each.loops[0][0])) else 0j
        loops = [[moved(edge, 1e-3, origin) for edge in loop] for loop in each.loops[side]]
        found.append(Outline.of(loops, 1e-3 * each.width, like[len(found)] if like else None))
    return found


def _slabs(part: Component, plane: Plane, section: float | None = None) -> list[Slab] | None:
    from trunnion.geom.solids.sections import prism_slabs, slab_at  # which need the CAD kernel

    return cached(prism_slabs, part.solid, plane) if section is None else cached(slab_at, part.solid, plane, section)
