"""How far sizes and play move each body from where a run has it, to first order. Millimetres and radians."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial

import numpy as np

from trunnion.analysis.algebra.expression import Expr, Symbol, parameter, symbol
from trunnion.analysis.algebra.program import evaluate
from trunnion.analysis.errors import TrunnionError
from trunnion.analysis.kinematics.deviations import Deviations
from trunnion.analysis.multibody.constraints import as_numbers
from trunnion.analysis.notation.units import DURATION
from trunnion.geom.collision.arrays import Array
from trunnion.geom.collision.moving.invariant_faces import axis_of_revolution
from trunnion.geom.collision.moving.spin import Unspun
from trunnion.geom.collision.moving.trajectory import SampledTrajectory
from trunnion.geom.collision.toleranced.deviations import DeviationModel
from trunnion.interference.bearings import JointSlacks
from trunnion.interference.charts import Chart, in_space, twists_of
from trunnion.interference.domains import Domains
from trunnion.interference.limits import LimitError, SizeLimit, SizeLimits
from trunnion.interference.runs import CentredRun, centred_simulation
from trunnion.interference.search import CheckedRun
from trunnion.model.model import Model
from trunnion.model.solution import Solution
from trunnion.verdicts.reruns import Reruns, dense_times, thinned

_STEP = 0.03  # between samples, in radians or in sizes of a body
_FEWEST, _MOST = 65, 3000
_SAME_PATH = 1e-5  # in those units too
_SMALL = 1e-3  # of a change, for its derivative

Plays = list[tuple[str, list[Array], Expr | None]]
"""The name of each play, the changes that span it at its widest, and a formula to which it is in proportion."""


def deviation_model(
    solution: Solution, run: CheckedRun, sampled: SampledTrajectory, limits: SizeLimits, joints: JointSlacks
) -> tuple[DeviationModel, Domains, list[str]]:
    """The deviations through one run, their domains, and the name of each play."""
    times = _times(solution, run, sampled, limits)
    if run.trajectory is None:
        bodies = [*sampled.samples, *sampled.spatial]
        ends = [[_of_own_scene(sampled, limit, times, bodies) for limit in both] for both in limits.ends]
        named = _own_plays(solution, times, bodies)
        stacked = _columns(ends, named, np.zeros((len(times), len(bodies), 6)))
        by_body = dict(zip(bodies, np.moveaxis(stacked, 2, 0), strict=True))
    else:
        chart, poses = Chart(solution, sampled.unspun), run.trajectory.coordinates(times)
        ends, named = _of_linkage(run.trajectory, chart, times, limits, joints)
        rows = run.trajectory.placed(chart, poses)
        by_body = chart.twists(rows, _columns(ends, named, np.zeros_like(rows)))
    domains = Domains(solution, limits.variables, [size for *_, size in named])
    return DeviationModel(times, by_body, domains.even, limits.rebuilt), domains, [name for name, *_ in named]


def _columns(ends: Sequence[Sequence[Array]], plays: Plays, still: Array) -> Array:
    """The columns of a `DeviationModel`, along the second axis."""
    columns = [sum(((low + high) / 2 for low, high in ends), still), *((high - low) / 2 for low, high in ends)]
    return np.stack(columns + [column for _, span, _ in plays for column in (*span, still, still)[:3]], axis=1)


def spinning_parts(solution: Solution, spun: Unspun, limits: SizeLimits) -> set[str]:
    """The round parts whose spin counts after all, since a size can put them, or their bearings, off their axis."""
    found, sizes, joints = set(), solution.model.sizes, solution.model.topology.joints.values()
    others = [{**sizes, parameter(limit.name).payload: limit.size} for both in limits.ends for limit in both]
    for name, carrier in ((name, spun.carriers[each]) for name, each in spun.riders.items() if others):
        body = solution.model.topology.bodies[carrier.body]
        lines = [each for joint in joints if body in joint.bodies for each in (joint.origin(body), joint.axis(body))]
        shifts = (
            np.array([as_numbers(lines, other) - as_numbers(lines, sizes) for other in others])
            if lines
            else 0 * carrier.axis
        )
        axes = (axis_of_revolution(each[0]) for both in limits.rebuilt.get(name, ()) for each in both if each)
        if np.abs(np.cross(shifts, carrier.axis)).max() > 1e-10 or not all(a and carrier.shares_axis(*a) for a in axes):
            found.add(name)
    return found


def _times(solution: Solution, run: CheckedRun, sampled: SampledTrajectory, limits: SizeLimits) -> Array:
    """Samples so close that the sensitivities are straight between them, and at each approach to a dead centre."""
    if len(sampled.times) == 1:
        return np.zeros(2)
    planar = [(each[:, :2], np.abs(np.diff(each[:, 2]))) for each in sampled.samples.values()]
    spatial = [
        (each[:, :3, 3], np.abs(np.diff(each[:, :3, :3], axis=0)).max(axis=(1, 2))) for each in sampled.spatial.values()
    ]
    places, turns = (np.column_stack(each) for each in zip(*planar, *spatial, strict=True))
    size = 1e3 * solution.model.topology.length if run.trajectory else np.ptp(places, axis=0).max() + 1
    path = np.append(0, np.cumsum(np.hstack([np.abs(np.diff(places, axis=0)) / size, turns]).max(axis=1)))
    if limits.ends and any(turn.sum() > _MOST for _, turn in spatial):
        raise LimitError("a part that is not round, or may be off its axis, makes too many turns to follow")
    times = np.interp(np.linspace(0, path[-1], min(int(path[-1] / _STEP) + 2, _MOST)), path, sampled.times)
    tight = thinned(solution.centred.tight_times, _FEWEST) if run.trajectory and run.name == "motion" else np.zeros(0)
    return np.unique(np.concatenate([times, np.linspace(0, sampled.times[-1], _FEWEST), tight]))


def _of_own_scene(sampled: SampledTrajectory, limit: SizeLimit, times: Array, bodies: Sequence[str]) -> Array:
    """For a section that moves solids of its own: the difference of its poses, at the same share of its run."""
    scene = limit.other.scene
    assert scene is not None
    before, after = (
        sampled.poses(times),
        sampled.unspun.added_to(scene.motion(times * scene.duration / (times[-1] or 1.0))),
    )
    return np.stack([twists_of(before[body], after[body] - before[body]) for body in bodies], axis=1)


def _own_plays(solution: Solution, times: Array, bodies: Sequence[str]) -> Plays:
    scene, still = solution.scene, np.zeros((len(times), 3))
    return [
        (name, [in_space(np.stack([way.get(body, still) for body in bodies], axis=1)) for way in ways], None)
        for name, ways in (scene.plays(times) if scene and scene.plays else ())
    ]


def _of_linkage(
    trajectory: CentredRun, chart: Chart, times: Array, limits: SizeLimits, joints: JointSlacks
) -> tuple[list[list[Array]], Plays]:
    """The change of the chart's rows at each limit of each size, and with each play."""
    poses, sizes = trajectory.coordinates(times), trajectory.constraints.sizes
    slacks, frames = list(joints.slacks(trajectory, poses)), trajectory.placed(chart, poses)
    if not (slacks or limits.ends) or not poses.size:
        return [[np.zeros_like(frames)] * 2 for _ in limits.ends], []
    deviations = Deviations(trajectory.constraints, poses, trajectory.commands(times))

    def placed(change: Array) -> Array:
        after, before = (trajectory.placed(chart, poses + sign * _SMALL * change) for sign in (1, -1))
        return (after - before) / (2 * _SMALL)

    changes: list[Array] = []
    ends: list[list[Array]] = []
    for both in limits.ends:
        ends.append([])
        for limit in both:
            other = {**sizes, parameter(limit.name).payload: limit.size}
            changes.append(deviations.of_sizes(other, trajectory.commands(_stretched(trajectory, times, limit), other)))
            ends[-1].append(trajectory.placed(chart, poses, other) - frames + placed(changes[-1]))
    if trajectory.name == "simulation" and trajectory.free:
        simulate = partial(_with_overshoots, trajectory, chart, trajectory.path(chart), limits, times, ends)
        ends = limits.for_each("Simulations at the limits of size", simulate)
    spans = [(slack.name, [deviations.of_slack(each) for each in slack.offsets], slack.size) for slack in slacks]
    spans += [(name, [deviations.of_slack(give)], None) for name, give in _spring_gives(trajectory, times) if slacks]
    lows, highs = changes[::2], changes[1::2]
    halves = [[(high - low) / 2] for low, high in zip(lows, highs, strict=True)]
    rests = deviations.remainders(sum(changes, np.zeros_like(poses)) / 2, [*halves, *(span for _, span, _ in spans)])
    spans += [("the linkage's curvature", [rest], None) for rest in rests]
    return ends, [(name, list(map(placed, span)), size) for name, span, size in spans]


def _spring_gives(trajectory: CentredRun, times: Array) -> Iterator[tuple[str, dict[Symbol, Array]]]:
    """How much more or less each preloaded spring gives with the joints seated; its whole travel if that is unknown."""
    solution = trajectory.solution
    if trajectory.name != "motion" or not (springs := solution.model.mechanism.springs):
        return
    deflections = [symbol(spring.deflection()) for spring in springs]
    gives = np.full((len(times), len(springs)), np.nan)
    with suppress(TrunnionError):
        loosest = replace(solution.model.choices, sizes=solution.variation.loosest_sizes)
        seated = Solution(Model(solution.design.set({"motion.play": "loaded"}), loosest), solution.solids.mass_source)
        gives = np.abs(seated.motion.signal(deflections)(times) - solution.centred.signal(deflections)(times))
    for spring, give in zip(springs, gives.T, strict=True):
        whole = solution.model.parameters.value(spring.travel)
        yield f"the give of {spring.name}", {spring.drive.effort.payload: np.nan_to_num(give, nan=whole)}


def _stretched(trajectory: CentredRun, times: Array, limit: SizeLimit) -> Array:
    """The same shares of a motion whose duration is toleranced."""
    solution = trajectory.solution
    if trajectory.name != "motion" or solution.design.motion is None:
        return times
    duration = solution.model.parameters.fixed(solution.design.motion.duration, DURATION, "motion.duration")
    stretched = float(evaluate(duration, {**solution.model.sizes, parameter(limit.name).payload: limit.size}))
    return times * stretched / solution.model.duration


def _with_overshoots(
    trajectory: CentredRun,
    chart: Chart,
    nominal: Array,
    limits: SizeLimits,
    times: Array,
    ends: Sequence[Sequence[Array]],
    index: int,
) -> list[Array]:
    """One size's changes, plus how far the simulation at each limit leaves the nominal path that they have moved.

    Timing does not count.
    """
    scale, dense = chart.scale, dense_times(trajectory.breakpoints)
    changes = [change.copy() for change in ends[index]]
    for limit, change in zip(limits.ends[index], changes, strict=True):
        if not limit.offset:
            continue
        try:
            simulation = trajectory.solution.once(Reruns).simulation({limit.name: limit.size}, machine=limit.other)
            other = centred_simulation(limit.other, simulation).eased(trajectory.give)
        except TrunnionError as error:
            raise limit.failure(error) from None
        shifts = np.stack([np.interp(dense, times, column) for column in change.T], axis=1)
        path, there = nominal + shifts / scale, other.path(chart)
        nearest, left = chart.departures(there, path)
        if max(np.abs(left).max(), np.abs(chart.departures(path, there)[1]).max()) < _SAME_PATH:
            continue
        found, order = np.zeros_like(change), np.argsort((left**2).sum(axis=1))
        after = np.clip(np.searchsorted(times, dense[nearest[order]]), 1, len(times) - 1)
        # Both neighbouring samples take each, and the largest is written last.
        found[np.column_stack([after - 1, after]).ravel()] = np.repeat(left[order] * scale, 2, axis=0)
        change += found
    return changes
