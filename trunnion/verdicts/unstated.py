"""What is assumed where the file is silent, and the other machines that its silence allows."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping, Sequence
from functools import cache, partial
from typing import Any

import numpy as np

from trunnion.analysis.algebra.expression import Kind, substitute
from trunnion.analysis.errors import listed
from trunnion.analysis.multibody.bounds import GRAVITY, GRAVITY_BOUNDS, SPATIAL_GRAVITY_BOUNDS, greatest_inertia
from trunnion.analysis.multibody.joints import CylindricalJoint
from trunnion.analysis.multibody.symbols import CENTRE_FIELDS, TENSOR_FIELDS, mass_symbol
from trunnion.analysis.numerics.combinations import Point, worst_combinations
from trunnion.analysis.numerics.reductions import Reducer, Reduction
from trunnion.cache import memoised
from trunnion.geom.solids.materials import material
from trunnion.model.formulas import symbols_within
from trunnion.model.measures import NamedMeasure
from trunnion.model.model import Model
from trunnion.model.solution import Solution
from trunnion.results.findings import Check, Omission
from trunnion.verdicts.expansion import expansions
from trunnion.verdicts.friction import at_collars, at_faces, in_dwells
from trunnion.verdicts.idle_links import idle_links
from trunnion.verdicts.limits import margins
from trunnion.verdicts.trials import Assumption, Trials, greatest, net_margins

_MOST_RUNS, _MOST_CORNERS, _MOST_NAMED = 36, 12, 3
_EXTREMES = {"highest": np.maximum, "lowest": np.minimum}
_INVENTED = 10
"""How many times lighter or heavier than its invented plate a body may be."""


def unstated_keys(trials: Trials) -> Iterator[Omission]:
    """The omissions of gravity, masses, materials, springs and friction, for the requirements at their worst."""
    bases, solution = trials.found.bases, trials.solution
    passing = {check.name for check in trials.found.checks if check.passed}
    warmed = bool(solution.model.topology.growth)
    assumptions = [*expansions(solution.model), *([] if warmed else _surfaces(trials))]
    if dynamic := {bases[name].analysis for name in passing & bases.keys() if bases[name].dynamic}:
        assumptions += [*_gravity(solution.model), *_springs(solution), *at_faces(solution), *at_collars(solution)]
        assumptions += [each for body in solution.model.mechanism.moving for each in _masses(solution, body.name)]
    if "motion" in dynamic:
        assumptions += in_dwells(solution)
    if assumptions:
        names = [
            name for name, basis in bases.items() if name in passing and (basis.dynamic or basis.surfaces or warmed)
        ]
        relaxed = {check.name: dict(check.sizes) for check in trials.found.checks if check.by_rate}
        rerun, others = not all(bases[name].varied for name in names), [name for name in names if name not in relaxed]
        yield from _together(trials, assumptions, others, trials.corners[:_MOST_CORNERS] if rerun else [])
        for name in relaxed.keys() & names:
            yield from _together(trials, assumptions, [name], [relaxed[name]])


def unstated(trials: Trials) -> Iterator[Omission]:
    """The omissions of all else that the file leaves open. Each is bounded alone."""
    bases, solution = trials.found.bases, trials.solution
    for name, basis in bases.items():
        if basis.analysis == "simulation" and basis.measure and solution.design.motion:
            yield from _other_run(solution, name, solution.model.measures[basis.measure])
    mechanical = [name for name, basis in bases.items() if basis.formulas]
    if fitted := solution.model.curves.fitted:
        cause = f"the table of curve {listed(fitted)} is rounded or coarse, and leaves its curvature in doubt"
        refits = trials.worst_of(choices=[{"refit": 1}, {"refit": 2}])
        reached = [name for name, basis in bases.items() if basis.formulas or basis.tabulated]
        yield Omission(cause, "Give the table more digits or more rows.", reached, refits)
    for joint in solution.model.topology.joints.values() if mechanical else ():
        bears = joint.loose or joint.released or solution.model.joint_contacts.with_coefficient([joint.name])
        if isinstance(joint, CylindricalJoint) and bears and solution.design.joints[joint.name].bush is None:
            key, cause = (
                f"joints.{joint.name}.bush",
                f"'{joint.name}' is taken to bear about the point of '{joint.body.name}'",
            )
            other = trials.worst_of([{key: joint.hub.name}])
            yield Omission(cause, f"Give `{key}`, the body that has its bush or nut.", mechanical, other)
    for pin, key in solution.model.definitions.points.ambiguous.items() if mechanical else ():
        bodies = [body.name for body in solution.model.topology.joints[pin].bodies]
        others = [{"holders": {**solution.model.choices.holders, pin: body}} for body in bodies[1:]]
        remedy = f"Write {' or '.join(f'{body}.{pin}' for body in bodies)}."
        cause = f"{key} names the pin {pin} with no body"
        yield Omission(cause, remedy, mechanical, partial(_of_holders, trials, pin, others))


def _of_holders(
    trials: Trials, pin: str, others: Sequence[Mapping[str, Any]], checks: Sequence[Check]
) -> dict[str, float]:
    """The losses with the pin on each other body. A loose pin is at one place on all of them until it is seated."""
    solution, losses = trials.solution, [dict(trials.worst_of(choices=others)(checks))]
    names = [check.name for check in checks if trials.found.bases[check.name].analysis == "motion"]
    if names and pin in solution.variation.widest_slack and solution.motion is solution.centred:
        first, *rest = (trials.losses_with(names, {"motion.play": "loaded"}, **each) for each in ({}, *others))
        settled = {name: loss for name in names if (loss := first.get(name, 0.0)) < math.inf}
        losses += [{name: each.get(name, 0.0) - loss for name, loss in settled.items()} for each in rest]
    return greatest(losses)


def _together(
    trials: Trials, assumptions: Sequence[Assumption], names: Sequence[str], corners: Sequence[Mapping[str, float]]
) -> Iterator[Omission]:
    """An omission for each check, from the worst combination of the assumptions: weight acts through a centre.

    The `corners` are one more factor, where the section does not vary the sizes itself.
    """
    checks = {check.name: check for check in trials.found.checks if check.name in names}

    @cache
    def margins_at(point: Point) -> dict[str, float]:
        changes, choices = dict[str, Any](), dict[str, Any]()
        for each, level in zip(assumptions, point, strict=False):
            (choices if each.of_choices else changes).update(each.others[level - 1] if level else {})
        sizes = corners[point[-1] - 1] if corners and point[-1] else trials.solution.model.choices.sizes
        found = trials.run(partial(trials.variant, changes, sizes=sizes, **choices), names)
        return net_margins(found.checks, found.omissions)

    def search() -> dict[str, tuple[float, list[int]]]:
        """Each check's loss, and the assumptions that have a part in it."""
        levels = [len(each.others) for each in assumptions] + [len(corners)] * bool(corners)
        known = net_margins(checks.values(), trials.found.omissions)
        found = {}
        worst = worst_combinations(levels, lambda points: list(map(margins_at, points)), known, most=_MOST_RUNS)
        for name, point in worst.items():
            if any(point) and (least := margins_at(point)[name]) < known[name] - 1e-9 * min(abs(known[name]), 1e300):
                blamed = [index for index in range(len(assumptions)) if point[index]]
                if least < 0:  # so that the message names only what matters
                    without = (margins_at((*point[:index], 0, *point[index + 1 :])).get(name, 0.0) for index in blamed)
                    enough = known[name] - 0.9 * (known[name] - least) if math.isfinite(known[name] - least) else least
                    blamed = [index for index, margin in zip(blamed, without, strict=True) if margin > enough] or blamed
                found[name] = known[name] - least, blamed
        return found

    for name, (loss, blamed) in memoised(("unstated", trials.inputs, names), search).items() if names else ():
        named = [assumptions[index] for index in blamed[:_MOST_NAMED]]
        cause, remedy = " and ".join(each.cause for each in named), " ".join(each.remedy for each in named)
        yield Omission.known(cause, remedy, {name: loss})


def _gravity(model: Model) -> Iterator[Assumption]:
    if "gravity" not in model.design.model_fields_set:
        plane = model.topology.plane_problem
        bounds = [(g.real, g.imag) for g in GRAVITY_BOUNDS] if plane else SPATIAL_GRAVITY_BOUNDS
        others = [{"gravity": [f"{part:.9f} m/s^2" for part in each]} for each in bounds]
        remedy = f'Write gravity = [0, "-{GRAVITY} m/s^2"], or gravity = [0, 0] if no weight acts in the plane.'
        remedy = remedy if plane else f'Write gravity = [0, 0, "-{GRAVITY} m/s^2"], or [0, 0, 0] if no weight acts.'
        yield Assumption("`gravity` is not stated", remedy, others)


def _surfaces(trials: Trials) -> Iterator[Assumption]:
    for name in dict.fromkeys(body for basis in trials.found.bases.values() for body in basis.surfaces):
        entry, key = trials.solution.design.bodies[name], f"bodies.{name}.material"
        if entry.material is None and not any(part.material for part in entry.parts[:1]):
            yield Assumption(f"'{name}' is taken to be steel", f"Give `{key}`.", [{key: "aluminium"}])


def _other_run(solution: Solution, name: str, measure: NamedMeasure) -> Iterator[Omission]:
    """A figure is the simulation's, though `[motion]` may take the same formula to greater extremes."""
    requests = {leaf: leaf.name for leaf in measure.expr.symbols if isinstance(leaf.name, Reduction)}
    extremes = {leaf: _EXTREMES[request.how] for leaf, request in requests.items() if request.how in _EXTREMES}

    def losses(_: Sequence[Check]) -> dict[str, float]:
        assert solution.simulated is not None
        simulated = Reducer(solution.simulated)
        both = {
            leaf: extreme(simulated.result(leaf).value, solution.reducer.result(leaf).value)
            for leaf, extreme in extremes.items()
        }
        sides = margins(solution.model, measure)
        before, after = (
            [solution.figure(side, simulated)[0] for side in each] for each in (sides, substitute(sides, both))
        )
        return {name: (min(before) - float(np.min(after))) / measure.unit.scale}

    acting = [str(leaf.name) for leaf in symbols_within(measure.expr) if leaf.kind is Kind.ACTIVE]
    computable = all("motion" in solution.model.definitions.entries[each].during for each in acting)
    if extremes and computable and "motion" in measure.during and not measure.expr.moves:
        remedy = f'Say which run it is for: `measures.{measure.name}.during` = "simulation" or "motion".'
        yield Omission("[motion] takes it further than the simulation does", remedy, [name], losses)


def _springs(solution: Solution) -> Iterator[Assumption]:
    """A spring with no free length or angle may as well be slack as it is assembled."""
    for name, (field, measure) in solution.model.definitions.unsized_springs.items():
        key, unit = f"loads.{name}.{field}", "m" if field == "length" else "rad"
        slack = {key: f"{solution.at_start(measure):.17g} {unit}"}
        yield Assumption(f"spring '{name}' states no free {field}", f"Give `{key}`.", [slack])


def _masses(solution: Solution, name: str) -> Iterator[Assumption]:
    key = f"bodies.{name}"
    body, parts, value = solution.design.bodies[name], solution.model.parts[name], solution.model.parameters.value
    own, masses = solution.model.topology.bodies[name], solution.solids.masses
    fields = {field: value(masses[mass_symbol(name, field)]) for field in own.mass_fields}
    mass, centre = fields["mass"], [fields[axis] for axis in CENTRE_FIELDS if axis in fields]

    def tensor(share: float) -> str | list[list[str]]:
        if own.flat:
            return f"{share * fields['inertia']:.17g} kg*m^2"
        return [[f"{share * fields[field]:.17g} kg*m^2" for field in row] for row in TENSOR_FIELDS]

    if parts.invented:
        alike = {f"{key}.centre": [f"{part:.17g} m" for part in centre]} if body.centre is None else {}
        others = [
            {f"{key}.mass": f"{share * mass:.17g} kg", **alike}
            | ({f"{key}.inertia": tensor(share)} if body.inertia is None else {})
            for share in (1 / _INVENTED, _INVENTED)
        ]
        cause = f"'{name}' has neither part nor mass, and was weighed as a plate"
        yield Assumption(cause, f"Give `{key}.part` or `{key}.mass`.", others)
    elif parts.default_material and body.mass is None:
        lighter = mass * material("aluminium").density / material("steel").density
        others = [{f"{key}.mass": f"{lighter:.17g} kg"}]
        yield Assumption(f"'{name}' is taken to be steel", f"Give `{key}.material`.", others)
    elif not body.parts and mass > 0:
        points = [tuple(map(value, own.local(point)))[: len(centre)] for point in body.points]
        if body.centre is None and len(set(points)) > 1:
            places = [
                {f"{key}.centre": list(given) if isinstance(given, tuple) else [f"{x:.17g} m" for x in point]}
                for point, given in dict(zip(points, body.points.values(), strict=True)).items()
            ]
            yield Assumption(f"'{name}' states no `centre`", f"Give `{key}.centre`.", places)
        if body.inertia is None:
            most = f"{greatest_inertia(mass, centre, points):.17g} kg*m^2"
            discs = [[most if row == axis else f"0.5 * {most}" for row in range(3)] for axis in range(3)]
            bars = (np.eye(3) - np.outer(along, along) / 2 for along in 1 - np.eye(3))
            skewed = [[[f"{share} * {most}" for share in row] for row in bar.tolist()] for bar in bars]
            spatial: list[Any] = [[most] * 3, *([] if own in idle_links(solution.model) else [*discs, *skewed])]
            others = [
                {f"{key}.inertia": each} for each in ([most] if solution.model.topology.plane_problem else spatial)
            ]
            remedy = f"Give `{key}.inertia`, which is 0 for a point mass."
            yield Assumption(f"'{name}' states no `inertia`", remedy, others)
