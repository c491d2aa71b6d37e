"""`[interference]`: the least gap or the largest overlap of each pair of parts, over the whole motion."""

from __future__ import annotations

from collections.abc import Collection, Iterator, Sequence
from dataclasses import replace
from itertools import combinations, product
from typing import TYPE_CHECKING

import numpy as np

from trunnion.analysis.errors import InputError, suggestion
from trunnion.analysis.planar.diagnosis import listed
from trunnion.analysis.units import LENGTH
from trunnion.findings import Check, Findings
from trunnion.geom.interference.course import Array, Frames, placement
from trunnion.geom.interference.verdict import UndecidedError, Verdict
from trunnion.geom.part import Component
from trunnion.model.gaps import Pair, least_gaps
from trunnion.model.landmarks import motion_landmarks
from trunnion.model.model import Model
from trunnion.model.solids import millimetres
from trunnion.pairs import known_overlaps, pair_findings, too_close
from trunnion.scene import Scene
from trunnion.sections import Options
from trunnion.writers.wording import counted

if TYPE_CHECKING:
    from trunnion.geom.interference.journals import Journal

_ALL_PAIRS_UP_TO = 300
_NEAR = 2.0  # mm beyond `min_gap`: among more pairs, those that stay farther apart are not measured


def run(model: Model, options: Options) -> Findings:
    table = model.design.interference
    assert table is not None
    min_gap = millimetres(model.parameters.number(table.min_gap, LENGTH, "interference.min_gap", sign="zero or more"))
    scene = model.scene
    components = scene.components if scene else []
    ignored = _ignored(table.ignore, components, {*model.layout.bodies, *(part.body for part in components)})
    everything = list(_pairs(components))
    if scene is None or not everything:
        detail = "fewer than two bodies have a solid: give them a `part`, or remove [interference]"
        return Findings(checks=[Check("there are parts to check for interference", False, detail)])

    pairs = [pair for pair in everything if _key(pair) not in ignored]
    if model.watched:
        everything = pairs = [pair for pair in pairs if _key(pair) in model.watched]
    within = min_gap + _NEAR if len(pairs) > _ALL_PAIRS_UP_TO else None
    if table.within is not None:
        within = millimetres(model.parameters.number(table.within, LENGTH, "interference.within", sign="positive"))
        if within < min_gap:
            raise InputError("this is less than `min_gap`", "Make it at least as large.", key="interference.within")
    verdicts = _verdicts(model, scene, pairs, min_gap, within)
    close = [found for found in verdicts if found.state in ("clear", "touching") and found.gap < min_gap]
    fits = _fits(model, scene, close, min_gap)
    exempt = [frozenset(names) for names in fits]
    beside = [found for rest in fits.values() for found in rest or ()]
    findings = pair_findings(verdicts, min_gap=min_gap, exempt=exempt, beside_fits=beside)
    held = [*(found for found in close if (found.a, found.b) not in fits), *beside]
    model.scene = replace(
        scene,
        known_pairs={**scene.known_pairs, **known_overlaps(verdicts)},
        too_close=too_close(held, min_gap),
    )

    notes = findings.notes
    for wholly, where in ((True, "anywhere"), (False, "at the hole")):
        if names := "; ".join(f"{a} and {b}" for (a, b), rest in fits.items() if (rest is None) == wholly):
            notes.append(f"These run one in the other, so `min_gap` is not asked of them {where}: {names}.")
    if far := len(pairs) - len(verdicts):
        notes.append(f"Pairs of parts that never come within {within:g} mm are clear, and not listed: {far} of them.")
    if skipped := len(everything) - len(pairs):
        notes.append(f"`ignore` leaves {counted(skipped, 'pair')} of parts unchecked for interference.")
    solid = {part.body for part in components}
    if bare := [name for name in model.layout.bodies if name not in solid]:
        notes.append(f"There is no solid to check for interference on {listed(bare)}.")
    if not scene.duration and any(_key(pair) not in scene.known_pairs for pair in pairs):
        notes.append("With no [motion], interference is checked at rest only.")
    elif any(size.clearance for size in model.layout.sizes.values()):
        notes.append("Interference is checked with each joint centred in its clearance: play can close a gap further.")
    return findings


def _key(pair: Pair) -> frozenset[str]:
    return frozenset(part.name for part in pair)


def _pairs(components: Sequence[Component]) -> Iterator[Pair]:
    """The pairs of parts on different bodies, with those of the same two bodies together."""
    bodies: dict[str, list[Component]] = {}
    for part in components:
        bodies.setdefault(part.body, []).append(part)
    for first, second in combinations(bodies.values(), 2):
        yield from product(first, second)


def _ignored(
    entries: Sequence[tuple[str, str]], components: Sequence[Component], bodies: Collection[str]
) -> set[frozenset[str]]:
    """A name that is both a part's and a body's means the part, which leaves the least unchecked."""
    parts = {body: [part.name for part in components if part.body == body] for body in bodies}
    parts |= {part.name: [part.name] for part in components}
    key = "interference.ignore"
    for entry in entries:
        for name in entry:
            if name not in parts:
                raise InputError(f"there is no part or body '{name}'", suggestion(name, parts), key=key)
        if entry[0] == entry[1]:
            raise InputError(f"'{entry[0]}' is paired with itself", "Name two parts or bodies.", key=key)
    return {frozenset(pair) for first, second in entries for pair in product(parts[first], parts[second])}


def _verdicts(model: Model, scene: Scene, pairs: Sequence[Pair], min_gap: float, within: float | None) -> list[Verdict]:
    """The verdict on each pair, but for those that never come `within` a distance."""
    general = [pair for pair in pairs if _key(pair) not in scene.known_pairs]
    planar = _planar_bodies(model, scene) if general else set()
    searched = [(a, b) for a, b in general if {a.body, b.body} <= planar]
    gaps = least_gaps(searched, *_course(model, scene), min_gap=min_gap, within=within) if searched else []
    found = dict(zip(map(_key, searched), gaps, strict=True))
    verdicts = []
    for a, b in pairs:
        if known := scene.known_pairs.get(_key((a, b))):
            verdicts.append(known())
        elif _key((a, b)) not in found:
            remark = "only motion in the xy plane can be searched"
            verdicts.append(Verdict(a=a.name, b=b.name, state="undecided", remark=remark))
        elif verdict := found[_key((a, b))]:
            verdicts.append(verdict if scene.duration else replace(verdict, t=None))
    return verdicts


def _course(model: Model, scene: Scene) -> tuple[Frames, Array]:
    """The scene's own planar motion if it has one, and otherwise that of the design's bodies."""
    if scene.frames is not None and scene.landmarks is not None:
        return scene.frames, scene.landmarks
    return model.frames, motion_landmarks(model)


def _planar_bodies(model: Model, scene: Scene) -> set[str]:
    """The bodies that the scene places as its own `frames` or the planar engine does."""
    if scene.frames is not None:
        return set(scene.frames(np.zeros(1)))
    if not model.layout.bodies:
        return set()
    time = 0.618 * scene.duration
    placed, frames = scene.pose(time), model.frames(np.array([time]))
    return {body for body in frames if body in placed and np.allclose(placed[body], placement(*frames[body][0]))}


def _fits(
    model: Model, scene: Scene, close: Sequence[Verdict], min_gap: float
) -> dict[tuple[str, str], list[Verdict] | None]:
    """Those of the close pairs that run one in the other, each with the verdicts on the rest of the two parts.

    None spares the whole pair: a built pin with its head, or a built slide or slot, which has no journal to cut away.
    """
    from trunnion.geom.interference.journals import is_only_a_pin

    parts = {part.name: part for part in scene.components}
    fits: dict[tuple[str, str], list[Verdict] | None] = {}
    for found in close:
        a, b = parts[found.a], parts[found.b]
        sides = [(part, other, _journals(model, part, other)) for part, other in ((a, b), (b, a))]
        built = [(part, own) for part, other, own in sides if other.name in part.runs_in]
        if any(not own or is_only_a_pin(part.solid, own[0].axis) for part, own in built):
            fits[a.name, b.name] = None
        elif any(own for *_, own in sides):
            rest = _beside_journals(model, [(part, own) for part, _, own in sides], min_gap)
            fits[a.name, b.name] = [replace(v, a=a.name, b=b.name, t=v.t if scene.duration else None) for v in rest]
    return fits


def _journals(model: Model, part: Component, host: Component) -> list[Journal]:
    """Where the part runs in a hole of the host, on the axis of a joint between their bodies."""
    from trunnion.geom.interference.journals import journals

    found = []
    for name, pin in model.layout.pins.items():
        axes = {}
        for body in pin.bodies:
            x, y = (millimetres(model.parameters.value(each)) for each in body.local(name))
            axes[body.name] = x, y
        if part.body in axes and host.body in axes:
            found += journals(part.solid, axes[part.body], host.solid, axes[host.body])
    return found


def _beside_journals(model: Model, sides: Sequence[tuple[Component, list[Journal]]], min_gap: float) -> list[Verdict]:
    """The verdicts on the pieces of two parts that are left without their journals."""
    from trunnion.geom.interference.journals import without_journals

    try:
        first, second = (
            [
                replace(part, name=f"{side} {number}", solid=piece)
                for number, piece in enumerate(without_journals(part.solid, own, min_gap))
            ]
            for side, (part, own) in enumerate(sides)
        )
    except UndecidedError as reason:
        return [Verdict(a="", b="", state="undecided", remark=str(reason))]
    if not (first and second):
        return []
    verdicts = least_gaps(list(product(first, second)), model.frames, motion_landmarks(model), min_gap=min_gap)
    return [found for found in verdicts if found]
