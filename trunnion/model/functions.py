"""The functions that formulas gain from a mechanism: positions, forces and reductions."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import partial

from trunnion.analysis.algebra import syntax
from trunnion.analysis.algebra.expression import Expr, symbol
from trunnion.analysis.algebra.formula import Function, Scope, of_terms
from trunnion.analysis.algebra.terms import Term
from trunnion.analysis.errors import InputError
from trunnion.analysis.kinematics.misalignment import misalignment
from trunnion.analysis.multibody.joints import Joint
from trunnion.analysis.multibody.orientations import Turning
from trunnion.analysis.multibody.vectors import IDENTITY, Vector, angle_between, magnitude, norm
from trunnion.analysis.notation.units import ANGLE, DURATION, FORCE, LENGTH, TORQUE, Dimension
from trunnion.analysis.numerics.reductions import reduction
from trunnion.model.formulas import reduction_levels
from trunnion.model.points import Points
from trunnion.model.reactions import Reactions, named_joint
from trunnion.model.topology import Topology

MAX_REDUCTIONS = 8
"""Within each other."""


def of_names(usage: str, apply: Callable[..., Term]) -> Function:
    """A function whose arguments name points, bodies or entries."""

    def function(_: Scope, args: Sequence[syntax.Node]) -> Term:
        names = [arg.text for arg in args if isinstance(arg, syntax.Name)]
        if not len(names) == len(args) == usage.count(",") + 1:
            raise InputError(f"{usage.partition('(')[0]} takes names, not values", f"Write {usage}.")
        return apply(*names)

    return function


def _angle(topology: Topology, name: str) -> Term:
    """A body that only the tilts of features take off its axis has the sum of the turns that lead to it."""
    body = topology.body(name)
    if body.has_angle or body.fixed:
        return Term(body.angle, ANGLE)
    if topology.plain.bodies[name].turns_about_z and isinstance(own := body.orientation, Turning) and own.datum.carrier:
        return Term(_angle(topology, own.datum.carrier.name).expr + body.angle, ANGLE)
    remedy = "Use rotation(JOINT), or tilt(body)."
    raise InputError(f"'{name}' does not turn about one fixed direction, so no one angle describes it", remedy)


def _diameter(topology: Topology, reference: str) -> Term:
    body, point = topology.point(reference)
    if not (own := topology.features.callouts.get((body.name, point))) or own.size is None:
        raise InputError(
            f"'{reference}' has no size", f"Give it a `hole` or a `shaft` in [bodies.{body.name}.features]."
        )
    return Term(own.size * topology.growth.of_body(body.name), LENGTH)


def _two_bodied(topology: Topology, name: str) -> Joint:
    if len((joint := topology.joint(name)).bodies) > 2:
        raise InputError(f"'{name}' joins more than two bodies", "Give the third body a point of its own.")
    return joint


def rotation_of(topology: Topology, name: str) -> Term:
    joint = _two_bodied(topology, name)
    if joint.locked or not joint.relative(joint.body):
        remedy = "Name a pin, a screw, or a cylindrical or planar joint. For an arm of a cross, make the cross a body."
        raise InputError(f"the {joint.kind} joint '{name}' has no one axis to turn about", remedy)
    return Term(joint.turn(joint.body) + (symbol(joint.winding) if joint.winding else 0.0), ANGLE)


def _travel(topology: Topology, name: str) -> Term:
    if (joint := _two_bodied(topology, name)).kind in ("ball", "universal"):
        raise InputError(f"the {joint.kind} joint '{name}' has no one axis to slide along", "Use distance(P, Q).")
    return Term(joint.travel, LENGTH)


def _misalignment(topology: Topology, name: str, limits: Callable[[], Mapping[str, Expr]]) -> Term:
    if (joint := _two_bodied(topology, name)).kind != "ball":
        raise InputError(f"'{name}' is no ball joint", "Use rotation(JOINT), or tilt(body).")
    return Term(misalignment(joint, list(topology.joints.values()), limits()), ANGLE)


def _by_axis(name: str, argument: str, of: Callable[[str], Vector], dimension: Dimension) -> dict[str, Function]:
    """A function for each component of a vector."""

    def function(index: int, called: str) -> Function:
        return of_names(f"{called}({argument})", lambda given: Term(of(given)[index], dimension))

    return {name + axis: function(index, name + axis) for index, axis in enumerate("xyz")}


def _reduced(of: Term, how: str, trigger: Expr | None = None) -> Term:
    expression = reduction(how, of.expr, trigger)
    if len(list(reduction_levels(expression))) > MAX_REDUCTIONS + 1:
        raise InputError(f"reductions such as {how} nest more than {MAX_REDUCTIONS} deep", "Use fewer of them.")
    return replace(of, expr=expression)


def _when(scope: Scope, of: Term, trigger: Term, value: Term) -> Term:
    return _reduced(of, "when", scope.unambiguous(trigger).expr - scope.field(value, trigger.dimension))


def _reducing(how: str) -> Function:
    return of_terms(f"{how}(f)", lambda _, of: _reduced(of, how) if of.expr.moves else of)


def mechanism_functions(
    topology: Topology, points: Points, reactions: Reactions, limits: Callable[[], Mapping[str, Expr]]
) -> dict[str, Function]:
    """`limits` gives the `max_angle` of each ball that has one."""

    def loads(reference: str, *, signed: bool = True) -> tuple[Vector, Vector]:
        return reactions.wrench(*named_joint(topology, reference, signed=signed))

    def tilt(name: str) -> Term:
        return Term(angle_between(IDENTITY[2], topology.body(name).axes[2]), ANGLE)

    return {
        **_by_axis("", "P", points.at, LENGTH),
        "distance": of_names("distance(P, Q)", lambda p, q: Term(points.distance(p, q), LENGTH)),
        "diameter": of_names("diameter(body.P)", partial(_diameter, topology)),
        "angle": of_names("angle(body)", partial(_angle, topology)),
        "tilt": of_names("tilt(body)", tilt),
        **_by_axis("spin_", "body", lambda name: topology.body(name).spin, ANGLE / DURATION),
        "rotation": of_names("rotation(JOINT)", partial(rotation_of, topology)),
        "travel": of_names("travel(JOINT)", partial(_travel, topology)),
        "misalignment": of_names("misalignment(JOINT)", partial(_misalignment, topology, limits=limits)),
        "reaction": of_names("reaction(body.P)", lambda p: Term(norm(loads(p, signed=False)[0]), FORCE)),
        **_by_axis("reaction_", "body.P", lambda p: loads(p)[0], FORCE),
        "moment": of_names("moment(body.P)", lambda p: Term(magnitude(loads(p, signed=False)[1]), TORQUE)),
        **_by_axis("moment_", "body.P", lambda p: loads(p)[1], TORQUE),
        **{how: _reducing(how) for how in ("highest", "lowest", "mean", "initial", "final")},
        "when": of_terms("when(f, g, value)", _when),
    }
