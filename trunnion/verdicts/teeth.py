"""The checks of gear teeth, each over the tolerances and with the bearings at either end of their play."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import combinations, compress
from typing import Any

import numpy as np

from trunnion.analysis.algebra.expression import ZERO, Expr, Symbol, call, cos, parameter, total
from trunnion.analysis.algebra.program import Program
from trunnion.analysis.algebra.terms import Term
from trunnion.analysis.errors import listed
from trunnion.analysis.gears.mesh import ROUNDING, Mesh
from trunnion.analysis.gears.pair import GearPair, spare_shift, tip_thickness
from trunnion.analysis.gears.trains import tooth_misfits
from trunnion.analysis.multibody.vectors import dot, minus
from trunnion.analysis.notation.units import LENGTH, PLAIN, Dimension
from trunnion.model.model import Model
from trunnion.model.mountings import OFF_AXIS
from trunnion.model.solution import Solution
from trunnion.results.findings import Check
from trunnion.verdicts.limits import size_at_least
from trunnion.verdicts.trials import signed_margin

FILLET_RELIEF = 0.002
"""In modules: a tip that reaches no deeper into a fillet is cleared by breaking its edge."""
_SLIGHT_UNDERCUT = 0.01
"""In modules of shift. It admits the customary 17 teeth at 20 degrees, where the exact limit is 17.1."""
_MOST_NAMED, _SAMPLED = 3, 512
_TRANSVERSE = 100
"""A helix is no help once the teeth have all but left each other."""


@dataclass(frozen=True)
class _Requirement:
    check: str
    what: str
    value: Expr
    remedy: Callable[[], str]
    least: Expr = ZERO
    dimension: Dimension = LENGTH


def tooth_checks(solution: Solution) -> list[Check]:
    """One check for each thing that can be wrong. It names the meshes that fail, or else the one with least margin."""
    model, found, checks = solution.model, dict[str, list[_Requirement]](), []
    requirements = [each for name in model.meshes for each in _of_mesh(model, name)]
    for each in {
        (each.check, each.what): each for each in [*requirements, *_of_loops(model), *_of_planets(model)]
    }.values():
        found.setdefault(each.check, []).append(each)
    for alike in found.values():
        own = [_judged(solution, each) for each in _in_doubt(solution, alike)]
        worst = min(own, key=lambda check: (check.rank, signed_margin(check)))
        others = [check.detail for check in own if not check.passed and check is not worst]
        more = [f"So do {len(others) - _MOST_NAMED + 1} more"] * (len(others) >= _MOST_NAMED)
        checks.append(replace(worst, detail=". ".join([worst.detail, *others[: _MOST_NAMED - 1], *more])))
    return checks


def _in_doubt(solution: Solution, requirements: Sequence[_Requirement]) -> list[_Requirement]:
    """Those that are worth a search: the tightest, and any whose margin is less than a sample of sizes moves it by."""
    sizes, variation = dict[Symbol, Any](solution.model.parameters.sizes), solution.variation
    if variation.varies:
        shares = np.random.default_rng(0).integers(3, size=(len(variation.variables), _SAMPLED)) / 2
        for own, share in zip(variation.variables.values(), shares, strict=True):
            sizes[parameter(own.name).payload] = own.low + share * (own.high - own.low)
    margins = Program([each.value - each.least for each in requirements]).stacked(sizes, (_SAMPLED,))
    least = margins.min(axis=0)
    doubted = ~(least > np.ptp(margins, axis=0)) | (np.arange(len(least)) == least.argmin())
    return list(compress(requirements, doubted))


def _judged(solution: Solution, own: _Requirement) -> Check:
    check = size_at_least(solution, f"{own.check} {own.what}", Term(own.value, own.dimension), own.least, ROUNDING)
    remedy = "" if check.passed else f". {own.remedy().removesuffix('.')}"
    return replace(check, name=own.check, detail=f"{own.what}: {check.detail}{remedy}")


def _of_mesh(model: Model, name: str) -> Iterator[_Requirement]:
    mesh, entry, key, play = model.meshes[name], model.design.gears[name], f"gears.{name}", model.meshes.float_of(name)
    face = model.meshes.least_face(name)
    pair, respace = replace(mesh.pair, face_width=face), partial(model.meshes.respacing, name)
    where = f"'{name}'" + " over its bearings' play" * bool(model.parameters.value(play) > ROUNDING or play.symbols)

    def least(of: Callable[[GearPair], Expr]) -> Expr:
        return of(pair) if play is ZERO else call("min", of(pair.opened(play)), of(pair.opened(-play)))

    def limit(field: str, dimension: Dimension) -> Expr:
        return model.parameters.fixed(getattr(entry, field), dimension, f"{key}.{field}", sign="zero or more")

    def thinner() -> str:
        return f"Raise `{key}.backlash`. {respace()}"

    def longer() -> str:
        return f"Raise `{key}.addendum`, or use more teeth of a finer `module`. {respace()}"

    yield _Requirement("backlash", where, least(lambda p: p.backlash), thinner, limit("min_backlash", LENGTH))
    if face.symbols or face is not mesh.pair.face_width:
        yield _Requirement("faces meet", f"the width that '{name}' shares", face, lambda: f"Widen `{key}.face_width`.")
    ratio = least(lambda p: call("min", p.contact_ratio + p.overlap_ratio, _TRANSVERSE * p.contact_ratio))
    what = f"{where}, with its overlap ratio" if pair.overlap_ratio is not ZERO else where
    yield _Requirement("contact ratio", what, ratio, longer, limit("min_contact_ratio", PLAIN), PLAIN)
    for side in (0, 1):
        yield from _of_gear(model, name, side, where, least)
    if pair.kind == "internal":
        remedy = f"Give the ring more `teeth` than it has, or raise its `{key}.shift`, or shorten `{key}.addendum`."
        yield _Requirement("tip interference", where, least(lambda p: p.tip_passage), lambda: remedy)


def _of_gear(
    model: Model, name: str, side: int, where: str, least: Callable[[Callable[[GearPair], Expr]], Expr]
) -> Iterator[_Requirement]:
    mesh, key = model.meshes[name], f"gears.{name}"
    gear, own, mate = mesh.sides[side].gear, _called(mesh, side), _called(mesh, 1 - side)
    shorter = f"Shorten the `{key}.addendum` of {mate}, or raise the `{key}.shift` of {own}."
    yield _Requirement(
        "root clearance",
        f"{where}, at the root of {own}",
        least(lambda p: p.tip_clearance(1 - side)),
        lambda: f"Shorten `{key}.addendum`. {model.meshes.respacing(name)}",
    )
    blunter = f"{'Raise' if gear.side < 0 else 'Lower'} its `{key}.shift`, or lower `{key}.addendum` or `backlash`."
    yield _Requirement("pointed tips", f"the top land of {own}", tip_thickness(gear), lambda: blunter)
    if gear.kind in ("external", "bevel"):
        cut = model.gearing.as_cut[name][side].gear
        needed = cut.shift - spare_shift(cut) - _SLIGHT_UNDERCUT
        more = f"Raise its `{key}.shift`, or give it more `teeth` or a greater `pressure_angle`."
        yield _Requirement("undercut", f"the shift of {own}", cut.shift, lambda: more, needed, PLAIN)
        what = f"{where}, from the base circle of {own} to the tips of {mate}"
        yield _Requirement("involute interference", what, least(lambda p: p.active_roll(side)), lambda: shorter)

    def room(pair: GearPair) -> Expr:
        return call("max", pair.normal_backlash, 0) / 2 + FILLET_RELIEF * gear.module - pair.fillet_interference(side)

    what = f"{where}, from the root fillet of {own} to the tips of {mate}"
    yield _Requirement("tip interference", what, least(room), lambda: shorter)


def _called(mesh: Mesh, side: int) -> str:
    own = mesh.sides[side]
    return f"'{own.body.name}' ({own.gear.teeth} teeth)" if own.gear.teeth else f"the rack '{own.body.name}'"


def _of_loops(model: Model) -> Iterator[_Requirement]:
    """Gears that mesh in a loop, as planets do with their sun and ring, must find each other's spaces all round it."""
    wheel = {use: index for index, uses in enumerate(model.gearing.wheels) for use in uses}
    wheels = {name: (wheel[name, 0], wheel[name, 1]) for name in model.meshes}
    remedy = (
        "Move the pivots, or change `teeth`: planets fit where (sun + ring teeth) × their spacing in turns is whole."
    )
    for carrier in dict.fromkeys(mesh.carrier for mesh in model.meshes.values()):
        meshes = {name: mesh for name, mesh in model.meshes.items() if mesh.carrier is carrier}
        for names, misfit in tooth_misfits(meshes, wheels, model.topology.nominal):
            gear = meshes[names[0]].sides[0].gear
            pitch = gear.base_pitch * cos(gear.base_helix_angle)
            room = total(call("max", meshes[name].pair.normal_backlash, 0) for name in names) / 2
            lines = (each.line for name in names for each in model.gearing.meshes[name])
            room -= total(map(model.gearing.mountings.eccentricity, lines))
            what = f"the backlash of {listed(names)}, less what their teeth miss by"
            yield _Requirement("teeth fit all round", what, room - call("abs", misfit) * pitch, lambda: remedy)


def _of_planets(model: Model) -> Iterator[_Requirement]:
    """Gears that share a mate lie side by side, as planets do, so their tips must clear each other."""
    gearing, nominal = model.gearing, model.topology.nominal
    wheel = {use: index for index, uses in enumerate(gearing.wheels) for use in uses}
    mates = [{wheel[name, 1 - side] for name, side in uses} for uses in gearing.wheels]
    for (_, (a, own)), (second, (b, other)) in combinations(enumerate(zip(gearing.gears, mates, strict=True)), 2):
        if not (own & other and a.gear.kind == b.gear.kind == "external" and a.line.body is b.line.body):
            continue
        along, widths = dot(a.line.direction, minus(b.centres[1], a.centres[1])), a.gear.face_width + b.gear.face_width
        level = abs(nominal(along)) < nominal(widths) / 2 and nominal(a.line.off(b.line.origin)) > OFF_AXIS
        if level and second not in own:
            room = a.line.off(b.line.origin) - total(
                g.gear.tip_radius + gearing.mountings.float_of(g.line)[0] for g in (a, b)
            )
            remedy = "Use fewer planets or fewer `teeth`, or set the two at different places along their axes."
            what = "between the tips of " + " and ".join(f"'{g.body}' ({g.gear.teeth} teeth)" for g in (a, b))
            yield _Requirement("tip interference", what, room, partial(str, remedy))
