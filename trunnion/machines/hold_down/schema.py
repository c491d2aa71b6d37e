"""The `[hold_down]` table."""

from __future__ import annotations

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from trunnion.analysis.errors import InputError
from trunnion.design.entry import Count, Entry, FilePath, Pair, Quantity
from trunnion.design.materials import AnyMaterial


class Member(Entry):
    """`mass`, `centre` (in its own frame) and `inertia` (about that centre) count with `masses = "stated"`."""

    material: AnyMaterial | None = None
    mass: Quantity | None = None
    centre: Pair | None = None
    inertia: Quantity | None = None


class ClampPlate(Member):
    tail: Quantity
    nose: Quantity
    thickness: Quantity = 154


class SpringLink(Member):
    length: Quantity
    travel: Quantity
    preload: Quantity
    stiffness: Quantity
    diameter: Quantity = 160


class BellCrank(Member):
    length: Quantity
    lever: Quantity
    lever_angle: Quantity
    thickness: Quantity = 118


class Replay(Entry):
    """The forward simulation. The force tolerances are shares of the greatest holding force."""

    stiffness: Quantity = "1e7 N/mm"
    damping_ratio: Quantity = 0.3
    settling_time: Quantity = "0.05 s"
    tolerance: Quantity = 0.04
    settled_tolerance: Quantity = 0.005
    tracking_tolerance: Quantity = 0.002
    lift_tolerance: Quantity = "0.5 mm"
    strike_tolerance: Quantity | None = None


class HoldDown(Entry):
    """A launch hold-down arm. The crank's pivot is the origin."""

    release_time: Quantity
    hold_force: Quantity | None = None
    curve: Quantity | None = None
    """A formula of `t`, in place of the cosine from `hold_force`."""
    curve_file: FilePath | None = None
    """Or a table of time and force."""
    encoding: str | None = None
    """The text encoding of that file."""
    row_time: Quantity = "1 ms"
    vehicle_mass: Quantity
    thrust: Quantity
    """The thrust of each engine."""
    engines: Annotated[Count, Field(ge=1, le=1000)] = 4
    arms: Annotated[Count, Field(ge=1, le=1000)] = 4
    plate_pivot: Pair
    cylinder_pivot: Pair
    plate: ClampPlate
    link: SpringLink
    crank: BellCrank
    masses: Literal["cad", "stated"] = "cad"
    min_toggle_margin: Quantity | None = None
    max_pin_force: Quantity | None = None
    """A requirement on every pin, through the release and the spring's strike."""
    pin: Quantity = 40
    clearance: Quantity = 0.025
    play: Literal["ignored", "loaded"] = "ignored"
    friction: Quantity = 0
    """The coefficient of every pin."""
    toe_friction: Quantity = 0
    cylinder_bore: Quantity = 125
    material: AnyMaterial | None = None
    """The material of every part that has none of its own."""
    replay: Replay | None = None

    @model_validator(mode="after")
    def _complete(self) -> Self:
        if self.curve is not None and self.curve_file is not None:
            raise InputError("`curve` already gives the holding force", "Keep one of them.", key="curve_file")
        if self.curve is None and self.curve_file is None and self.hold_force is None:
            raise InputError("this key is missing", "Add it, or give a `curve` or a `curve_file`.", key="hold_force")
        for name in ("plate", "link", "crank") if self.masses == "stated" else ():
            for key in ("mass", "centre", "inertia"):
                if getattr(getattr(self, name), key) is None:
                    remedy = 'Add it, or use masses = "cad".'
                    raise InputError("stated masses need this key", remedy, key=f"{name}.{key}")
        return self
