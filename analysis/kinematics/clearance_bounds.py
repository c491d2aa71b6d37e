"""What clearances can do to the results of the ideal motion, to first order, and where first order stops holding."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from functools import reduce

import numpy as np

from trunnion.analysis.algebra.calculus import partial
from trunnion.analysis.algebra.expression import ZERO, Expr, Kind, Operand, Symbol, call, sqrt, total, walk
from trunnion.analysis.algebra.program import Array
from trunnion.analysis.kinematics.influence import gain, unit_loads
from trunnion.analysis.kinematics.motion import SolvedMotion
from trunnion.analysis.multibody.bodies import RigidBody
from trunnion.analysis.multibody.drives import CouplingConstraint
from trunnion.analysis.multibody.forces import speed_of
from trunnion.analysis.multibody.joints import Guide, Joint
from trunnion.analysis.multibody.mechanism import Mechanism
from trunnion.analysis.multibody.symbols import TILTS, Coordinate, names_in
from trunnion.analysis.multibody.vectors import Vector, cross, dot, is_floored, magnitude, minus, norm, vector

_UNLOADED = 1e-9
"""In N or N*m."""
_BESIDE = 5e-3
"""Of the duration: how far on each side of a reversal its loads are compared."""
_OBLIQUITY = 1.5
"""How much more than a pivot's own movement a mesh may give: a pressure angle of up to 48 degrees."""


def is_position(expression: Expr) -> bool:
    """Whether it is a formula of positions and time, with no rate or force."""
    state = [leaf for leaf in expression.symbols if leaf.kind in (Kind.COORDINATE, Kind.MULTIPLIER, Kind.INFLUENCE)]
    return bool(state) and all(leaf.kind is Kind.COORDINATE and not leaf.order for leaf in state)


def positions_in(formulas: Sequence[Expr]) -> list[Expr]:
    """The largest parts of the formulas that are smooth positions, without their steady factors.

    First order holds for these, though not for a formula that squares one, or switches on at some value of it.
    """
    found: dict[Expr, None] = {}
    waiting, seen = list(formulas), set()
    while waiting:
        if (node := waiting.pop()) in seen or not any(s.kind is Kind.COORDINATE and not s.order for s in node.symbols):
            continue
        seen.add(node)
        scaled = node.op in ("mul", "neg") and sum(arg.moves for arg in node.args) == 1
        outer = walk([node], lambda each: each.op in ("add", "sub", "neg", "mul", "div"))
        if scaled or not is_position(node) or any(map(_is_level_somewhere, outer)) or sizes_in(node):
            waiting += node.args
        else:
            found[node] = None
    return list(found)


def sizes_in(position: Expr) -> list[Expr]:
    """Its parts that are the size of a vector, as in a tilt. First order fails where the play can bring one to zero."""
    return [node for node in walk([position]) if node.uses(Kind.COORDINATE) and (node.op == "abs" or is_floored(node))]


def _is_level_somewhere(node: Expr) -> bool:
    square = node.op == "mul" and node.args[0] is node.args[1]
    return node.uses(Kind.COORDINATE) and (
        square or node.op in ("pow", "abs", "min", "max", "select", "sign", "lookup")
    )


def replaced(formulas: Sequence[Expr], old: Expr, new: Expr) -> list[Expr]:
    """The formulas with one of their parts replaced."""
    written = {old: new}
    for node in walk(formulas, lambda node: node is not old):
        if node is not old:
            written[node] = call(node.op, *[written[arg] for arg in node.args]) if node.args else node
    return [written[formula] for formula in formulas]


def load_on(joint: Joint | CouplingConstraint) -> Vector:
    """The load that a joint carries, in world axes. A coupling's effort stands along x."""
    if isinstance(joint, CouplingConstraint):
        return joint.effort, ZERO, ZERO
    return joint.reaction()


def while_unloaded(joint: Joint | CouplingConstraint, value: Expr) -> Expr:
    """The value while the joint, or in space any contact of it, carries no load, and otherwise 0."""
    if isinstance(joint, CouplingConstraint) or joint.body.flat:
        return call("select", norm(load_on(joint)) - _UNLOADED, 0, value, value)
    loads = [contact.load(joint.loads(joint.body)) for contact in joint.contacts] or [ZERO]
    return call("select", reduce(lambda a, b: call("min", a, b), loads) - _UNLOADED, 0, value, value)


def reversed_by_friction(
    motion: SolvedMotion, joints: Mapping[str, Joint | CouplingConstraint], sliding: Sequence[Expr]
) -> dict[str, Array]:
    """The joints whose load turns by over 60 degrees as a `sliding` position stops, reverses or rests, and when.

    Friction holds what lies beyond such a joint still while it crosses its clearance, or keeps it from crossing, so its
    load does not say where in the clearance the joint lies.
    """
    slips, beside = list(map(speed_of, sliding)), _BESIDE * motion.duration
    parts = [part for joint in joints.values() for part in load_on(joint)]
    times = np.union1d(motion.breakpoints([*slips, *parts]), np.linspace(0, motion.duration, 101))
    speeds, loads = np.nan_to_num(motion.signal(slips)(times)), motion.signal(parts)
    senses = np.sign(speeds) * (np.abs(speeds) > 1e-9 * np.abs(speeds).max(axis=0) + 1e-15)

    def turned(earlier: Array, later: Array, *, from_rest: bool) -> Array:
        before, after = (loads(at.clip(0)).reshape(len(at), -1, 3) for at in (earlier, later))
        sizes = np.linalg.norm(before, axis=2), np.linalg.norm(after, axis=2)
        loaded = np.maximum(sizes[0], sizes[1] * from_rest) > _UNLOADED
        return np.asarray(loaded & ((before * after).sum(axis=2) <= sizes[0] * sizes[1] / 2))

    found: dict[str, Array] = dict.fromkeys(joints, np.zeros(0))
    stops = times[1:][((senses[:-1] != 0) & (senses[1:] != senses[:-1])).any(axis=1)]
    if len(stops := stops[stops < motion.duration - beside]):
        at_stops = turned(stops - beside, stops + beside, from_rest=False)
        found = {name: stops[at] for name, at in zip(joints, at_stops.T, strict=True)}
    for position, sense in zip(sliding, senses.T, strict=True):
        stopped = np.maximum.accumulate(np.where(sense != 0, times, 0.0))
        if (resting := (sense == 0) & (times > stopped + beside)).any():
            # By virtual work, the friction loads a joint only if that joint's play moves the sliding position.
            gains = [
                gain(position, each.name if isinstance(each, CouplingConstraint) else each) for each in joints.values()
            ]
            held = turned(stopped[resting] - beside, times[resting], from_rest=True)
            held &= ~(motion.signal(gains)(times[resting]) < 1e-9)
            found = {name: np.append(found[name], times[resting][at]) for name, at in zip(joints, held.T, strict=True)}
    return {name: moments for name, moments in found.items() if len(moments)}


def friction_angle_shift(position: Expr, joint: Joint, coefficient: Operand) -> Expr:
    """The most that a position changes, per unit of radial clearance, as a turning pin or ball climbs its hole.

    It then bears at the friction angle, atan(coefficient), from where its load alone would seat it.
    """
    loads, gains = joint.loads(joint.body), joint.loads(joint.body, unit_loads(position))
    secant, shifts = sqrt(1 + (ZERO + coefficient) ** 2), []
    for contact in (contact for contact in joint.contacts if len(contact.levers) > 1):
        force, gained = (vector(lever.force(each) for lever in contact.levers) for each in (loads, gains))
        across, along = magnitude(cross(gained, force)), call("abs", dot(gained, force))
        shifts.append((across * coefficient + along * (secant - 1)) / (secant * call("max", norm(force), _UNLOADED)))
    return total(shifts)


def tilt_gain(position: Expr, joint: Joint) -> Expr:
    """The part of a joint's gain on a position that comes from its tilts."""
    gains = joint.loads(joint.body, unit_loads(position))
    return total(contact.load({axis: gains[axis] for axis in TILTS if axis in gains}) for contact in joint.contacts)


def backlash_from_pivot(coupling: CouplingConstraint, slack: float, pin_radius: float) -> Expr:
    """A bound on the backlash that a loose pivot adds to a mesh. A gear's or cam's radius is no less than its pin's."""
    leaves = sorted(leaf for leaf in coupling.residual.symbols if leaf.kind is Kind.COORDINATE)
    turning = (each.is_angle for each in names_in(leaves, Coordinate))
    slopes = [call("abs", partial(coupling.residual, leaf)) / (pin_radius if next(turning) else 1.0) for leaf in leaves]
    return _OBLIQUITY * slack * total(slopes)


def slider_tilts(guide: Guide, side: float, first: Array, second: Array) -> list[dict[Symbol, float | Array]]:
    """The offsets of a slider's line and angle as each of its two contacts alone crosses a clearance of `side`.

    The contacts lie `first` and `second` metres along the line from the guided point, and at least 4 `side` apart.
    """
    line, angle = guide.multipliers
    base = np.copysign(np.maximum(np.abs(second - first), 4 * side), second - first)
    return [{line: side * second / base, angle: -side / base}, {line: -side * first / base, angle: side / base}]


def dead_centre_nearness(mechanism: Mechanism, slack: Mapping[Joint, Expr | float]) -> Expr:
    """An upper estimate of the share of the way to a dead centre that the clearances can take up.

    Near one, a link's angle goes as sqrt(d^2 + e), where e comes from the clearances. This estimates x = e / d^2 from
    each link's length, its angular play, and the greatest rate at which that follows one joint.
    """
    shares = []
    for body in mechanism.moving:
        if (span := _span(body, mechanism)) is not ZERO:
            for turn in [body.rotation] if body.flat else [speed for speed, *_ in body.momenta]:
                play = total(gain(turn, joint) * size for joint, size in slack.items())
                # A tilt that a short bearing allows is no sign of a dead centre; a great force is.
                gains = (
                    gain(turn, j) if body.flat else magnitude(j.wrench(j.body, unit_loads(turn))[0]) for j in slack
                )
                shares.append(2 * span * play * _greatest(list(gains)))
    return _greatest(shares)


def play_shortfall(nearness: float) -> float:
    """The share by which the true play exceeds that of first order, at a `dead_centre_nearness` under 1."""
    return (math.sqrt(1 + nearness) - math.sqrt(1 - nearness)) / nearness - 1 if nearness > 1e-6 else 0.0


def _span(body: RigidBody, mechanism: Mechanism) -> Expr:
    """The distance from a body's first joint to its farthest."""
    points = [each.point for each in mechanism.joints if body in each.bodies and not isinstance(each, Guide)]
    points += [guide.point for guide in mechanism.guides if guide.body is body]
    spans = [norm(minus(body.local(point), body.local(points[0]))) for point in points[1:]]
    for guide in (guide for guide in mechanism.guides if guide.rail is body and points):
        spans.append(norm(minus(guide.body.position(guide.point), body.position(points[0]))))
    return _greatest(spans)


def _greatest(values: Sequence[Expr]) -> Expr:
    return reduce(lambda a, b: call("max", a, b), values) if values else ZERO
