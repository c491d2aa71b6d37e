"""The tables of a design file that describe the mechanism."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, ConfigDict, Field, PlainValidator, TypeAdapter, ValidationError, model_validator

from trunnion.analysis.errors import InputError, suggestion
from trunnion.design.cad import Components, Point
from trunnion.design.entry import Coordinates, Direction, Entry, FilePath, Quantity, Three, direction, keyword, short_or
from trunnion.design.features import Feature
from trunnion.design.materials import AnyMaterial

_Analysis = Annotated[Literal["motion", "simulation"], BeforeValidator(keyword)]
During = Annotated[tuple[_Analysis, ...], BeforeValidator(lambda value: (value,) if isinstance(value, str) else value)]
BOTH: During = ("motion", "simulation")


class Part(Entry):
    """A solid on a body: a `kind` with that kind's keys, a STEP `file`, `components` of `[cad]`, or a `solid`.

    `solid` is for Python only: a CadQuery object, or a function from the parameters to one. A `file` or a `solid` may
    be placed: its `frame` stands `at` a point, with its z along `axis` and its x `along` another direction.
    """

    model_config = ConfigDict(extra="allow")

    kind: Annotated[str, BeforeValidator(keyword)] | None = None
    file: FilePath | None = None
    components: Components | None = None
    solid: Any = None
    name: Annotated[str, Field(min_length=1)] | None = None
    material: AnyMaterial | None = None

    @model_validator(mode="after")
    def _one_source(self) -> Self:
        extra = list(self.model_extra or {})
        placing = [] if self.components else ["at", "axis", "along", "frame"]
        for key in (key for key in extra if self.kind is None and key not in placing):
            known = ["kind", "file", "components", "name", "material", *placing]
            raise InputError("unknown key", suggestion(key, known), key=key)
        if sum(source is not None for source in (self.kind, self.file, self.components, self.solid)) != 1:
            raise InputError("a part needs either a `kind`, a `file` or `components`", 'Write { kind = "link" }, say.')
        return self


def _parts(value: object) -> Part | tuple[Part, ...]:
    def one(item: object) -> Part:
        if isinstance(item, str | int | float | list):
            raise InputError("a part must be a table", 'Write { kind = "link" } or { file = "arm.step" }.')
        return item if isinstance(item, Part) else Part(**item) if isinstance(item, Mapping) else Part(solid=item)

    return tuple(map(one, value)) if isinstance(value, list | tuple) else one(value)


_INERTIA: TypeAdapter[Any] = TypeAdapter(tuple[Three, Three, Three] | Three)
_ONE: TypeAdapter[Any] = TypeAdapter(Quantity)


def _inertia(value: object) -> object:
    if not isinstance(value, list | tuple):
        return _ONE.validate_python(value)
    try:
        return _INERTIA.validate_python(value)
    except ValidationError:
        raise InputError("must be one moment, three, or three rows of three", "Write [Ixx, Iyy, Izz], say.") from None


def _directions(value: object) -> object:
    return {body: direction(own) for body, own in value.items()} if isinstance(value, Mapping) else direction(value)


class Body(Entry):
    """A rigid body. Points of one name on several bodies are joined, by a pin unless `[joints]` says so."""

    points: Annotated[dict[str, Point], Field(min_length=1)]
    features: dict[str, Feature] = {}
    part: Annotated[Any, PlainValidator(_parts)] = ()
    material: AnyMaterial | None = None
    mass: Quantity | None = None
    centre: Coordinates | None = None
    inertia: Annotated[Any, PlainValidator(_inertia)] | None = None
    """About the centre, in its own axes: one moment, three, or the tensor."""
    axis: Literal["x", "y", "z"] = "z"
    """That of its joints where they state none, and of its `inertia` where that is one number."""

    @property
    def parts(self) -> tuple[Part, ...]:
        return self.part if isinstance(self.part, tuple) else (self.part,)


class Contact(Entry):
    """The normal force in a joint with clearance, or a coupling with backlash. `[motion]` does not use it."""

    law: Literal["hysteretic", "damped", "lankarani-nikravesh", "flores"] | None = None
    """If absent it is hysteretic, unless `damping` or `ramp` is given."""
    stiffness: Quantity | None = None
    exponent: Quantity | None = None
    damping: Quantity | None = None
    restitution: Quantity | None = None
    ramp: Quantity | None = None
    least_speed: Quantity | None = None


class SlipSpeeds(Entry):
    """A joint's slip speed for each analysis apart."""

    motion: Quantity | None = None
    simulation: Quantity | None = None


class _Kinded(Entry):
    """An entry whose `kind` decides which keys it needs and which it may have."""

    def _require(self, kind: str, needed: set[str], allowed: set[str]) -> Self:
        given = {name for name in self.model_fields_set if getattr(self, name) is not None} - {"kind"}
        for name in sorted(given - needed - allowed):
            keys = ", ".join(sorted(needed | allowed))
            raise InputError(f"a {kind} has no such key", f"Its keys are: {keys}. Check `kind`.", key=name)
        for name in sorted(needed - given):
            raise InputError(f"a {kind} needs this key", "Add it.", key=name)
        return self


_BEARING_KEYS = {"pin", "clearance", "fit", "friction", "static_friction", "slip_speed", "contact", "materials"}
_JOINT_KEYS: dict[str, tuple[set[str], set[str]]] = {
    "pin": (set(), {"axis", "length", "keyed", "angle", "thrust", "end_float", "collar"}),
    "ball": (set(), {"axis", "max_angle"}),
    "universal": ({"axis"}, {"length"}),
    "cylindrical": (set(), {"axis", "length", "bush"}),
    "screw": ({"lead"}, {"axis", "length", "bush", "flank_angle"}),
    "slider": (set(), {"axis", "length", "between"}),
    "slot": ({"point", "line"}, {"axis"}),
    "planar": (set(), {"axis", "length"}),
    "fixed": (set(), {"axis", "length"}),
}
"""The keys that each kind needs, and those that it may have beside those of any bearing."""


class Joint(_Kinded):
    """Details of the joint at the point of this name; or a slot or slider, which keeps `point` on `line`."""

    kind: Literal["pin", "ball", "universal", "cylindrical", "screw", "slider", "slot", "planar", "fixed"] = "pin"
    axis: Annotated[Any, PlainValidator(_directions)] | None = None
    """One direction for the frames of all its bodies, or a table of each one's."""
    point: str | None = None
    line: tuple[str, str] | None = None
    length: Quantity | None = None
    between: tuple[str, str] | None = None
    """A slider's two contacts are `length` apart, or at these points of its two bodies."""
    pin: Quantity | None = None
    clearance: Quantity | None = None
    fit: str | None = None
    materials: tuple[AnyMaterial, AnyMaterial] | None = None
    """Those of its hole and its pin, where they are not its bodies'."""
    keyed: bool = False
    angle: Quantity | None = None
    friction: Quantity | None = None
    static_friction: Quantity | None = None
    slip_speed: Annotated[Quantity | SlipSpeeds, short_or(SlipSpeeds)] | None = None
    contact: Contact | None = None
    thrust: bool = False
    """Whether this pin takes the thrust, where it could leave it to another."""
    end_float: Quantity | None = None
    collar: Quantity | None = None
    """The mean diameter of the faces that take a pin's thrust."""
    max_angle: Quantity | None = None
    bush: str | None = None
    """The body that has a cylindrical joint's bush, or a screw's nut."""
    lead: Quantity | None = None
    flank_angle: Quantity | None = None

    def slip_speed_during(self, analysis: str) -> Quantity | None:
        return getattr(self.slip_speed, analysis) if isinstance(self.slip_speed, SlipSpeeds) else self.slip_speed

    @model_validator(mode="after")
    def _keys(self) -> Self:
        if self.fit is not None and (self.clearance is not None or self.pin is None):
            raise InputError("a fit needs `pin`, and takes the place of `clearance`", "Give pin and fit.", key="fit")
        if self.angle is not None and not self.keyed:
            raise InputError("only a keyed pin has an angle", "Add keyed = true, or remove it.", key="angle")
        if self.length is not None and self.between is not None:
            raise InputError("`between` gives the length already", "Keep one of them.", key="length")
        needed, allowed = _JOINT_KEYS[self.kind]
        if self.kind == "slider" and (self.point or self.line):
            needed, allowed = {"point", "line"}, allowed - {"axis"}
        name = self.kind if self.kind in ("pin", "slot", "slider", "ball", "screw") else f"{self.kind} joint"
        return self._require(name, needed, allowed | _BEARING_KEYS)


class Drive(Entry):
    """Makes `measure`, a formula of positions, follow `motion`, a formula of `t`."""

    measure: str
    motion: Quantity
    through: str | None = None
    """The position formula along which its effort acts, if not `measure`."""
    during: During = BOTH


class Transmission(Entry):
    """What a coupling and a mesh have in common."""

    @model_validator(mode="after")
    def _stated_once(self) -> Self:
        given = dict(self)
        if given["stiffness"] is not None and given["contact"] and given["contact"].stiffness is not None:
            raise InputError("`contact` states a stiffness too", "Keep one of them.", key="stiffness")
        for key in ("back_efficiency", "input"):
            if given.get(key) is not None and given["efficiency"] is None:
                raise InputError("this goes with `efficiency`", "Give that too.", key=key)
        return self


class Coupling(Transmission):
    """An equation between position formulas, for a gearhead, a belt or a screw."""

    equation: str
    phase: Literal["absolute", "sketch"] = "absolute"
    backlash: Quantity = 0
    contact: Contact | None = None
    side_loads: bool | None = None
    """Whether it loads its bodies' pivots beyond what its equation implies. If absent: unless they are coaxial."""
    efficiency: Quantity | None = None
    back_efficiency: Quantity | None = None
    input: Literal["left", "right"] | None = None
    """The side of the equation from which `efficiency` counts. If absent: the one that turns, or turns faster."""
    stiffness: Quantity | None = None


_LOAD_KEYS = {
    "force": ({"at"}, {"x", "y", "z", "frame"}),
    "torque": ({"on", "value"}, {"axis", "frame"}),
    "actuator": ({"measure", "value"}, set()),
    "spring": ({"between"}, {"stiffness", "length", "damping"}),
    "torsion-spring": ({"between"}, {"stiffness", "angle", "damping"}),
    "preloaded-spring": (
        {"measure", "rest", "bottomed", "preload", "stiffness"},
        {"damping", "stop_stiffness", "stop_damping"},
    ),
}


class Load(_Kinded):
    """A force, torque, actuator or spring. Its values are formulas of time, positions and rates."""

    kind: Literal["force", "torque", "actuator", "spring", "torsion-spring", "preloaded-spring"]
    at: str | None = None
    x: Quantity | None = None
    y: Quantity | None = None
    z: Quantity | None = None
    axis: Direction | None = None
    frame: str | None = None
    """The body in whose axes a force or a torque is given, if not in the world's."""
    on: str | None = None
    measure: str | None = None
    value: Quantity | None = None
    between: tuple[str, str] | None = None
    stiffness: Quantity | None = None
    length: Quantity | None = None
    angle: Quantity | None = None
    damping: Quantity | None = None
    rest: Quantity | None = None
    bottomed: Quantity | None = None
    """The values of a preloaded spring's `measure` on the stop that it is preloaded against, and on the other."""
    preload: Quantity | None = None
    stop_stiffness: Quantity | None = None
    stop_damping: Quantity | None = None
    """Of those stops, in a simulation. `[motion]` takes them as rigid."""
    during: During = BOTH

    @model_validator(mode="after")
    def _keys(self) -> Self:
        needed, allowed = _LOAD_KEYS[self.kind]
        self._require(self.kind, needed, allowed | {"during"})
        if self.kind == "force" and self.x is None and self.y is None and self.z is None:
            raise InputError("a force needs `x`, `y` or `z`", "Add one or more.")
        if self.between and self.stiffness is None and self.damping is None:
            raise InputError("a spring needs `stiffness` or `damping`", "Add one or both.")
        return self


class Stop(Entry):
    """Keeps `measure` within `min` and `max` by a one-sided spring and damper. A latch holds both ways once reached."""

    measure: str
    min: Quantity | None = None
    max: Quantity | None = None
    stiffness: Quantity
    damping: Quantity = 0
    latch: bool = False
    during: During = BOTH

    @model_validator(mode="after")
    def _has_a_limit(self) -> Self:
        if self.min is None and self.max is None:
            raise InputError("a stop needs `min` or `max`", "Add one or both.")
        return self
