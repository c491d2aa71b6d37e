"""`[gears]` as gears on their bodies, and the meshes between them."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from dataclasses import fields, replace

from trunnion.analysis.algebra.expression import ZERO, Expr, constant
from trunnion.analysis.errors import InputError, located
from trunnion.analysis.gears.gear import Gear, GearKind, PlacedGear, Triple, cone_angles
from trunnion.analysis.multibody.vectors import Vector, angle_between, cross, dot, magnitude, minus, scaled, unit
from trunnion.analysis.notation.units import ANGLE, LENGTH, PLAIN, Dimension
from trunnion.design.gears import Gears
from trunnion.design.parameters import Parameters
from trunnion.design.schema import Design
from trunnion.model.gear_heights import gear_parts, raised_to_parts
from trunnion.model.mountings import OFF_AXIS, Line, MountedGear, Mounting, Mountings, Pair, carried
from trunnion.model.topology import Topology

_INCH = 0.0254
_FEWEST_TEETH, _MOST_TEETH = 3, 10_000
_MISS = 1e-6
"""By which a bevel pair's axes may miss each other as they are drawn, in metres."""
_KEYS = {"thinning": "backlash", "cone_angle": "teeth"}


class Gearing:
    """Each mesh's two gears, in the order of its `between`."""

    def __init__(self, design: Design, parameters: Parameters, topology: Topology) -> None:
        self._design, self._parameters, self._nominal = design, parameters, topology.nominal
        self.mountings, self._growth = Mountings(topology), topology.growth
        self.meshes: dict[str, Pair] = {}
        for name, entry in design.gears.items():
            with located(key=f"gears.{name}.{'at' if entry.at else 'between'}"):
                first, second = (replace(own, free=own.body not in entry.at) for own in self._mounted(name, entry))
                self.meshes[name] = first, second
        self.wheels = self._wheels()
        """Each real gear, as the meshes that it is in and its side in each."""
        self._share_thinning()
        self.meshes = raised_to_parts(design, parameters, self.meshes, self.wheels, self._nominal)
        self.as_cut = dict(self.meshes)
        """The same at 20 °C."""
        self.growths: dict[str, Expr] = {}
        """By mesh, how much its pitch has grown."""
        if self._growth:
            self._warm()

    def _warm(self) -> None:
        """A pair takes its module from its carrier, or its rack. What each gear grows beyond that is a shift."""
        grown = [self._growth.of_body(each.body) for each in self.gears]
        for index, part in gear_parts(self._design, self.gears, self.wheels):
            if part.material is not None:
                grown[index] = self._growth.of_entry(part.material, f"bodies.{self.gears[index].body}.part.material")
        own = {use: each for uses, each in zip(self.wheels, grown, strict=True) for use in uses}
        for name, pair in self.as_cut.items():
            pitch = self.growths[name] = (
                own[name, 1] if pair[1].facing else self._growth.of_body(pair[0].line.body.name)
            )
            first, second = (replace(m, gear=m.gear.grown(pitch, own[name, side])) for side, m in enumerate(pair))
            self.meshes[name] = first, second

    @property
    def gears(self) -> list[MountedGear]:
        """Each of the `wheels`, as the first of its meshes has it."""
        return [self.meshes[name][side] for (name, side), *_ in self.wheels]

    def placed(self, value: Callable[[Expr], float] | None = None) -> list[PlacedGear]:
        """Every gear in numbers, by default at the working sizes."""
        number = value or self._parameters.value

        def triple(parts: Vector) -> Triple:
            return number(parts[0]), number(parts[1]), number(parts[2])

        return [
            PlacedGear(
                body=each.body,
                point=each.point,
                gear=each.gear.at(number),
                centre=triple(each.centres[0]),
                axis=triple(each.axis),
                facing=each.facing and triple(each.facing),
                meshes=tuple(name for name, _ in uses),
            )
            for uses, each in zip(self.wheels, self.gears, strict=True)
        ]

    def _size(self, name: str, key: str, side: int, dimension: Dimension, sign: str = "") -> Expr:
        given = getattr(self._design.gears[name], key)
        source = given[side] if isinstance(given, tuple) else given
        return self._parameters.fixed(source, dimension, f"gears.{name}.{key}", sign=sign)

    def _angle(self, name: str, key: str, least: float, most: float) -> Expr:
        angle = self._size(name, key, 0, ANGLE)
        if not least <= round(math.degrees(self._parameters.value(angle)), 9) <= most:
            raise InputError(f"must be from {least:g} to {most:g} deg", "Check its unit.", key=f"gears.{name}.{key}")
        return angle

    def _teeth(self, name: str, side: int) -> int:
        count = self._size(name, "teeth", side, PLAIN)
        if count.symbols or count.payload != round(count.payload) or not _FEWEST_TEETH <= count.payload <= _MOST_TEETH:
            cause = f"must be a whole number from {_FEWEST_TEETH} to {_MOST_TEETH:,}, with no tolerance"
            raise InputError(cause, "Count them again.", key=f"gears.{name}.teeth")
        return int(count.payload)

    def _gears(self, name: str, entry: Gears) -> Iterator[Gear[Expr]]:
        teeth = self._teeth(name, 0), 0 if entry.kind == "rack" else self._teeth(name, 1)
        kinds: list[GearKind] = ["bevel" if entry.kind == "bevel" else "external", entry.kind]
        if entry.kind == "internal" and teeth[0] == teeth[1]:
            raise InputError("a ring needs more teeth than its pinion", "Change one.", key=f"gears.{name}.teeth")
        if entry.module is None:
            module = _INCH / self._size(name, "diametral_pitch", 0, PLAIN, "positive")
        else:
            module = self._size(name, "module", 0, LENGTH, "positive")
        helix = self._angle(name, "helix_angle", -60, 60)
        if entry.kind == "bevel" and helix is not ZERO:
            raise InputError("bevel gears have straight teeth here", "Remove it.", key=f"gears.{name}.helix_angle")
        for side, kind in enumerate(kinds[::-1] if entry.kind == "internal" and teeth[0] > teeth[1] else kinds):
            thinning = self._size(name, "backlash", side, LENGTH)
            yield Gear(
                kind=kind,
                teeth=teeth[side],
                module=module,
                pressure_angle=self._angle(name, "pressure_angle", 10, 30),
                helix_angle=-helix if side and entry.kind != "internal" else helix,
                shift=self._size(name, "shift", side, PLAIN) if isinstance(entry.shift, tuple) or not side else ZERO,
                thinning=thinning if isinstance(entry.backlash, tuple) else thinning / 2,
                face_width=self._size(name, "face_width", side, LENGTH, "positive"),
                addendum=self._size(name, "addendum", side, PLAIN, "positive"),
                cone_angle=ZERO,
            )

    def _mounted(self, name: str, entry: Gears) -> Pair:
        (first, second), (a, b) = self._gears(name, entry), self.mountings.of(entry)
        if entry.kind == "bevel":
            lines = self._from_apex(a, b)
            shaft_angle = constant(self._nominal(angle_between(lines[0].direction, lines[1].direction)))
            cones = cone_angles(shaft_angle, (first.teeth, second.teeth))
            first, second = replace(first, cone_angle=cones[0]), replace(second, cone_angle=cones[1])
            self._require_cones(name, first, second)
        elif entry.kind == "rack":
            return self._rack(first, second, a, b)
        else:
            lines = self._side_by_side(a, b)
        return (
            MountedGear(first, a.point, lines[0], lines[0].own.direction),
            MountedGear(second, b.point, lines[1], lines[1].own.direction),
        )

    def _side_by_side(self, a: Mounting, b: Mounting) -> tuple[Line, Line]:
        """Parallel axes that point one way. A gear whose place along its shaft is not given lies opposite its mate."""
        first, second = a.line, b.line
        if self._nominal(magnitude(cross(first.direction, second.direction))) > OFF_AXIS:
            raise InputError("the gears' axes are not parallel", 'If they cross, write kind = "bevel".')
        if not (a.placed or b.placed):
            remedy = f'Give its body a point there, and write at = {{ {first.own.body.name} = "POINT" }}.'
            raise InputError("nothing says where along their shafts the gears sit", remedy)
        second = second if self._nominal(dot(first.direction, second.direction)) > 0 else second.reversed()
        apart = self._nominal(dot(first.direction, minus(second.origin, first.origin)))
        return first if a.placed else first.moved(apart), second if b.placed else second.moved(-apart)

    def _rack(self, pinion: Gear[Expr], rack: Gear[Expr], a: Mounting, b: Mounting) -> Pair:
        first, second = a.line, b.line
        if abs(self._nominal(dot(first.direction, second.direction))) > OFF_AXIS:
            raise InputError("the rack does not slide at right angles to its pinion's axis", "Turn one of them.")
        apart, facing = minus(first.origin, second.origin), unit(cross(first.direction, second.direction))
        if not a.placed:
            first = first.moved(-self._nominal(dot(first.direction, apart)))
        if self._nominal(dot(facing, apart)) < 0:
            facing, second = scaled(facing, -1), second.reversed()
        axis = first.direction
        for joint, body, before in reversed(second.path):
            axis, facing = (carried(joint, body, before.body, each) for each in (axis, facing))
        return MountedGear(pinion, a.point, first, first.own.direction), MountedGear(
            rack, b.point, second, axis, facing
        )

    def _from_apex(self, a: Mounting, b: Mounting) -> tuple[Line, Line]:
        """Each axis from where the two meet at nominal sizes, towards its gear's point. A tolerance moves the gear."""
        normal, found = cross(a.line.direction, b.line.direction), []
        if (sine := self._nominal(magnitude(normal))) < 1e-3:
            raise InputError("the axes of bevel gears must cross, but these are parallel", "Check each pin's `axis`.")
        apart = minus(b.line.origin, a.line.origin)
        if (miss := abs(self._nominal(dot(normal, apart))) / sine) > _MISS:
            raise InputError(
                f"the axes of bevel gears must meet, but these miss by {1e3 * miss:.4g} mm", "Move a pivot."
            )
        for own, other in ((a, b), (b, a)):
            to_apex = self._nominal(dot(cross(apart, other.line.direction), normal)) / sine**2
            grown, carrier = (self._growth.of_body(each.body.name) for each in (own.line.own, own.line))
            line = own.line.moved(to_apex * grown / self._nominal(carrier))
            line = line.reversed() if to_apex > OFF_AXIS else line
            if not own.placed and self.mountings.straddles(line.own):
                remedy = f'Write at = {{ {line.own.body.name} = "POINT" }}, with a point on that side.'
                raise InputError(f"nothing says on which side of the apex '{line.own.body.name}' has its gear", remedy)
            found.append(line)
        return found[0], found[1]

    def _require_cones(self, name: str, *gears: Gear[Expr]) -> None:
        for gear in gears:
            if self._nominal(gear.cone_angle) > math.pi / 2 - 1e-6:
                cause = "at this shaft angle the larger gear would be a crown or an internal bevel"
                raise InputError(cause, "Bring the numbers of teeth closer.", key=f"gears.{name}.teeth")
            if self._nominal(gear.face_width - gear.cone_distance) >= 0:
                third = 1e3 * self._nominal(gear.cone_distance) / 3
                remedy = f"A third of the cone distance is usual, which is {third:.3g} mm."
                raise InputError("the teeth would reach the apex", remedy, key=f"gears.{name}.face_width")

    def _wheels(self) -> list[list[tuple[str, int]]]:
        found: list[list[tuple[str, int]]] = []
        for name, pair in self.meshes.items():
            for side, each in enumerate(pair):
                same = [uses for uses in found if self._is_one(self.meshes[uses[0][0]][uses[0][1]], each)]
                if same:
                    self._require_alike(same[0][0], (name, side))
                    same[0].append((name, side))
                else:
                    found.append([(name, side)])
        return found

    def _is_one(self, a: MountedGear, b: MountedGear) -> bool:
        """Whether they are in one place on one body, with the same teeth. Any others make a compound gear."""
        if (a.body, a.gear.kind, a.gear.teeth) != (b.body, b.gear.kind, b.gear.teeth):
            return False
        one, other = a.line.own, b.line.own
        apart = one.off(other.origin) if a.facing else magnitude(minus(one.origin, other.origin))
        turned = (
            minus(a.facing or a.axis, b.facing or b.axis) if a.gear.kind in ("rack", "bevel") else cross(a.axis, b.axis)
        )
        return all(abs(self._nominal(x)) < OFF_AXIS for x in (apart, a.gear.module - b.gear.module, *turned))

    def _require_alike(self, first: tuple[str, int], second: tuple[str, int]) -> None:
        a, b = (self.meshes[name][side] for name, side in (first, second))
        for field in (each.name for each in fields(Gear) if each.name not in ("kind", "teeth", "thinning")):
            if abs(self._nominal(getattr(a.gear, field) - getattr(b.gear, field))) > OFF_AXIS:
                hand = " The second gear of an external pair has the opposite hand." * (field == "helix_angle")
                raise InputError(
                    f"the gear of '{a.body}' is also in the mesh '{first[0]}', which gives it another value",
                    f"Make the two agree, or give each gear a place of its own with `at`.{hand}",
                    key=f"gears.{second[0]}.{_KEYS.get(field, field)}",
                )

    def _share_thinning(self) -> None:
        """A pair's thinning is halved between its gears, unless one of them has its own from a tighter mesh."""
        wheel = {use: index for index, uses in enumerate(self.wheels) for use in uses}
        known: dict[int, Expr] = {}

        def stated(name: str) -> bool:
            return isinstance(self._design.gears[name].backlash, tuple)

        def whole(name: str) -> Expr:
            a, b = (each.gear.thinning for each in self.meshes[name])
            return a + b

        for name in sorted(self.meshes, key=lambda name: (not stated(name), self._nominal(whole(name)))):
            own, sides = [each.gear.thinning for each in self.meshes[name]], [wheel[name, 0], wheel[name, 1]]
            for side in (0, 1):
                if sides[side] in known and not stated(name) and self._nominal(known[sides[side]] - own[side]):
                    own[side], own[1 - side] = known[sides[side]], whole(name) - known[sides[side]]
                    break
            if any(abs(self._nominal(known.setdefault(i, t) - t)) > OFF_AXIS for i, t in zip(sides, own, strict=True)):
                raise InputError(
                    "its gears' other meshes thin them by other amounts",
                    "Give each gear's own thinning in each mesh, like backlash = [0.05, 0.08].",
                    key=f"gears.{name}.backlash",
                )
            a, b = (replace(m, gear=replace(m.gear, thinning=t)) for m, t in zip(self.meshes[name], own, strict=True))
            self.meshes[name] = a, b
