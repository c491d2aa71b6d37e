"""Patterns: two or more parallel pins between the same two bodies, which locate one on the other with some float."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import combinations

import numpy as np

from trunnion.analysis.algebra.expression import ZERO, Expr, total
from trunnion.analysis.algebra.program import evaluate
from trunnion.analysis.errors import InputError, listed
from trunnion.analysis.multibody.bodies import RigidBody
from trunnion.analysis.multibody.joints import Joint, PinJoint
from trunnion.analysis.multibody.vectors import Vector, cross, dot, inward, minus, norm, vector
from trunnion.analysis.tolerance.floating import Float, Place, assembly_margins, placed
from trunnion.analysis.tolerance.regions import Cone
from trunnion.design.parameters import Parameters
from trunnion.model.features import Features
from trunnion.model.joint_sizes import JointSizes

_APART = 1e-9
"""In metres."""


@dataclass(frozen=True)
class Pattern:
    """Its `joints` are as they were read, with their `sizes`. The later of their two bodies floats."""

    joints: Sequence[Joint]
    sizes: Sequence[JointSizes]
    offsets: Sequence[Vector]
    """Of each joint's point on the floating body from that on the other, in the joint's frame there."""
    margins: Mapping[tuple[str, ...], Sequence[Expr]]
    """By one joint or two: radial clearances that are all zero or more if it assembles."""
    left: Sequence[Expr]
    """The clearance that each pin has left, where the body has floated to."""
    region: Float | None

    @property
    def bodies(self) -> tuple[str, str]:
        return self.joints[0].hub.name, self.joints[0].body.name

    def clamped(self) -> Iterator[tuple[Joint, JointSizes]]:
        """Each joint, held where the body has floated to."""
        for joint, sizes, offset in zip(self.joints, self.sizes, self.offsets, strict=True):
            yield replace(joint, loose=False, eccentricity=offset), JointSizes(sizes.diameter, pin=sizes.pin)


def pin_groups(joints: Sequence[Joint], parameters: Parameters) -> Iterator[list[Joint]]:
    """The pins between the same two bodies, if they are parallel and no two are on one axis."""
    groups: dict[tuple[RigidBody, ...], list[Joint]] = {}
    for joint in joints:
        if isinstance(joint, PinJoint) and len(joint.bodies) == 2 and joint.key is None:
            groups.setdefault(joint.bodies, []).append(joint)

    def beside(a: Joint, b: Joint, body: RigidBody) -> bool:
        aside = parameters.nominal(norm(cross(a.axis(body), minus(b.origin(body), a.origin(body)))))
        along = parameters.nominal(norm(minus(b.origin(body), a.origin(body))))
        return parameters.nominal(dot(a.axis(body), b.axis(body))) > 1 - 1e-12 and aside > _APART + 1e-3 * along

    for bodies, pins in groups.items():
        if pins[1:] and all(beside(a, b, body) for a, b in combinations(pins, 2) for body in bodies):
            yield pins


def is_mismatched(pins: Sequence[Joint], parameters: Parameters) -> bool:
    """Whether their spacing can differ between the two bodies."""
    random = np.random.default_rng(0)
    sizes = {leaf: random.uniform(*parameters.limits(leaf)) for leaf in parameters.sizes}
    spacings = (
        [evaluate(norm(minus(a.origin(body), b.origin(body))), sizes) for body in a.bodies]
        for a, b in combinations(pins, 2)
    )
    return any(abs(first - second) > _APART for first, second in spacings)


def _lean(features: Features, parameters: Parameters, body: str, point: str) -> Expr:
    """What a zone of direction takes from the clearance.

    A zone of position holds the whole axis already, and a datum that shifts has spent its bonus on that.
    """
    own = features.callouts.get((body, point))
    lean = features.lean(body, point, stated=True) if own and own.location is None else ZERO
    return ZERO + parameters.extremes(lean)[0] if features.shifts[body, point] else lean


def read_pattern(
    pins: Sequence[Joint], sizes: Sequence[JointSizes], parameters: Parameters, features: Features
) -> Pattern:
    """Its float is three new sizes: along the line of its two farthest pins, and across that at each."""
    (hub, body), number = pins[0].bodies, parameters.nominal
    for pin, own in zip(pins, sizes, strict=True):
        holes = [features.callouts.get((each.name, pin.name)) for each in pin.bodies]
        if own.signed_gap is ZERO and own.pin is None and any(each and each.entry.hole for each in holes):
            cause = f"{listed([each.name for each in pins])} locate '{body.name}', but this hole holds nothing"
            remedy = "Give the other body a `shaft` here, or give `pin`, the diameter of the bolt."
            raise InputError(cause, remedy, key=f"joints.{pin.name}")
    first, second = max(combinations(pins, 2), key=lambda two: number(norm(minus(*(p.origin(hub) for p in two)))))
    x, y, _ = map(number, inward(first.frame(hub), minus(second.origin(hub), first.origin(hub))))
    span = math.hypot(x, y)
    c, s = x / span, y / span

    def places(on: RigidBody) -> list[Place]:
        own = (inward(first.frame(on), minus(pin.origin(on), first.origin(on))) for pin in pins)
        return [(c * u + s * v, c * v - s * u) for u, v, _ in own]

    # A pin that is meant to be pressed in has no gap. In any other, a negative one is a pin that will not go in.
    gaps = [own.signed_gap if parameters.middle(own.signed_gap) > 0 else own.gap for own in sizes]
    leans = [total(_lean(features, parameters, each.name, pin.name) for each in pin.bodies) for pin in pins]
    gaps = [
        gap - lean if parameters.middle(own.signed_gap) > 0 else gap
        for gap, lean, own in zip(gaps, leans, sizes, strict=True)
    ]
    widest = [max(parameters.extremes(gap)[1], 0.0) for gap in gaps]
    ends = [widest[pins.index(each)] for each in (first, second)]
    bands = [min(2 * min(ends), max(ends)), *ends]
    if pins[2:] and not _are_alike(pins, widest, features):  # the fit of least squares may then be far from the middle
        bands = [math.sqrt(each * sum(widest)) for each in (min(ends), *ends)]
    names = [
        f"{body.name}.float.{way}"
        for way in (f"along_{first.name}_{second.name}", f"at_{first.name}", f"at_{second.name}")
    ]
    rooms = [max(parameters.middle(gaps[pins.index(each)]), 0.0) for each in (first, second)]
    sigmas = [
        min(max(room / math.sqrt(5), band / 299), band) for room, band in zip((min(rooms), *rooms), bands, strict=True)
    ]
    along, near, far = (
        parameters.implied(name, -1e3 * band, 1e3 * band, cpk=band / (3 * sigma)) if band else ZERO
        for name, band, sigma in zip(names, bands, sigmas, strict=True)
    )
    offsets = placed(places(hub), places(body), gaps, (along, near), (far - near) / span)
    floats = {each.payload: sigma for each, sigma in zip((along, near, far), sigmas, strict=True) if each is not ZERO}
    cones = [Cone(offset, gap) for offset, gap in zip(offsets, gaps, strict=True)]
    margins = assembly_margins(places(hub), places(body), gaps)
    return Pattern(
        joints=pins,
        sizes=sizes,
        offsets=[vector((c * u - s * v, s * u + c * v)) for u, v in offsets],
        margins={tuple(pins[index].name for index in which): sides for which, sides in margins.items()},
        left=[gap - norm(offset, floor=True) for offset, gap in cones],
        region=Float(own=list(floats), sigmas=list(floats.values()), cones=cones, edge=None) if floats else None,
    )


def _are_alike(pins: Sequence[Joint], gaps: Sequence[float], features: Features) -> bool:
    def entries(pin: Joint) -> list[object]:
        return [own and own.entry for own in (features.callouts.get((body.name, pin.name)) for body in pin.bodies)]

    return math.isclose(min(gaps), max(gaps)) and all(entries(pin) == entries(pins[0]) for pin in pins)
