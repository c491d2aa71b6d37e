"""Runs of a design at other sizes, on all cores. A simulation that one section has made there serves the next."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import closing, contextmanager
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any, TypeVar

import numpy as np

from trunnion.analysis.algebra.expression import Expr, Symbol, parameter, symbol
from trunnion.analysis.algebra.program import Array
from trunnion.analysis.numerics.combinations import Point, Scores, worst_combinations
from trunnion.analysis.numerics.interior import Place, search_interior
from trunnion.analysis.runtime.parallel import cores
from trunnion.analysis.tolerance.regions import Confinement, reached
from trunnion.analysis.tolerance.variables import Variable
from trunnion.design.references import definitions_used, machine_tables
from trunnion.model.solution import Solution
from trunnion.runtime.progress import progress, progress_shown
from trunnion.runtime.workers import Workers
from trunnion.verdicts.thresholds import least_values, uncrossed

Sizes = dict[str, float]
"""Toleranced sizes by name, in SI units. Any other has its working value."""

_ALL_CORNERS, _DENSE = 16, 4000
_Answer = TypeVar("_Answer")
_SLIGHT = 2e-4
"""Of the size of the mechanism."""


def varying_sizes(solution: Solution, measures: Sequence[str] = (), *, clearances: bool = True) -> list[Variable]:
    """The toleranced sizes that the machine or these measures use; those of clearances and fits only if asked."""
    design, tables = solution.design, machine_tables(solution.design)
    if not solution.variation.varies:
        return []
    if not clearances:
        joints = tables.get("joints", {}).values()
        tables["joints"] = [[value for key, value in joint.items() if key != "clearance"] for joint in joints]
    used = definitions_used(design, [tables, list(measures)])
    varied = (each for each in solution.variation.variables.values() if each.half_width)
    implied = {n: each for n, each in solution.model.parameters.toleranced.items() if n not in design.parameters}
    used |= {name: each for name, each in implied.items() if clearances or not each.of_fit}
    return [each for each in varied if each.name in used]


def thinned(values: Array, most: int) -> Array:
    """At most so many of the values, taken evenly, with the first and the last."""
    return values[np.unique(np.linspace(0, len(values) - 1, most).astype(int))]


def dense_times(breakpoints: Array) -> Array:
    """The times at which the paths of two runs are compared."""
    return np.union1d(thinned(breakpoints, _DENSE), np.linspace(0, breakpoints[-1], _DENSE // 4))


@dataclass(frozen=True)
class SampledSimulation:
    """A simulation at the `dense_times` of its breakpoints, in SI units. Unlike the whole, it can leave a worker."""

    breakpoints: Array
    coordinates: dict[Symbol, Array]
    depths: Array
    """How far each side of each stop is passed: (times, sides)."""
    thresholds: dict[str, float]
    """How near it comes to each of the thresholds that the working sizes stay short of."""

    def at(self, values: Array, times: Array) -> Array:
        """The rows of some sampled values at some of the sampled times."""
        return values[np.searchsorted(dense_times(self.breakpoints), times)]


class Reruns:
    """The runs of one solution's design at other sizes. Get it by `solution.once(Reruns)`, so that it is shared.

    A machine that is not `rebuilt` keeps the masses of the working sizes, which saves building its solids. So does
    one in which only clearances and zones differ, and those slightly.
    """

    def __init__(self, solution: Solution) -> None:
        self._solution, self._samples = solution, dict[object, SampledSimulation]()
        self.working: Sizes = {str(leaf.name): size for leaf, size in solution.model.parameters.sizes.items()}

    @cached_property
    def thresholds(self) -> list[Expr]:
        return uncrossed(self._solution.simulation)

    def machine(self, sizes: Sizes, rebuilt: bool = True) -> Solution:
        topology, moved = self._solution.model.topology, dict(sizes.items() - self.working.items())
        zoned = {str(leaf.name) for region in topology.regions for leaf in region.own}
        loose = {str(leaf.name) for each in topology.joint_sizes.values() for leaf in each.gap.symbols}
        slight = all(
            n in zoned | loose and abs(x - self.working[n]) <= _SLIGHT * topology.length for n, x in moved.items()
        )
        if rebuilt and not slight:
            return self._solution.at_sizes(sizes)
        return Solution(self._solution.model.at_sizes(sizes), self._solution.solids.mass_source)

    def simulation(self, sizes: Sizes, rebuilt: bool = True, machine: Solution | None = None) -> SampledSimulation:
        """The simulation at these sizes. If none is kept yet, that of the `machine`, or of a new one, is sampled."""
        key = frozenset(sizes.items() - self.working.items()), rebuilt
        if key not in self._samples:
            with progress_shown(False):
                run = (machine or self.machine(sizes, rebuilt)).simulation
            unknowns, breakpoints = run.formulation.constraints.unknowns, thinned(run.breakpoints([]), _DENSE)
            depths = [depth for stop in run.simulator.problem.stops for _, depth in stop.sides()]
            values = run.signal([*map(symbol, unknowns), *depths])(dense_times(breakpoints))
            coordinates = dict(zip(unknowns, values.T, strict=False))
            nearest = least_values(run, self.thresholds)
            self._samples[key] = SampledSimulation(breakpoints, coordinates, values[:, len(unknowns) :], nearest)
        return self._samples[key]

    @contextmanager
    def pool(
        self, title: str, work: Callable[[Any], _Answer], *, parallel: bool
    ) -> Iterator[Callable[[Sequence[Any]], list[_Answer | None]]]:
        """Yield a function that maps `work` over a batch of tasks. A task that crashes its worker gives None."""

        def with_samples(task: Any) -> tuple[_Answer | None, dict[object, SampledSimulation]]:
            known = set(self._samples)
            return work(task), {key: each for key, each in self._samples.items() if key not in known}

        def run(tasks: Sequence[Any]) -> list[_Answer | None]:
            answers: list[_Answer | None] = [None] * len(tasks)
            with progress(title, len(tasks)) as advance:
                for index, found in workers.run(dict(enumerate(tasks))):
                    answers[index], samples = found or (None, {})
                    self._samples |= samples
                    advance()
            return answers

        with closing(Workers(with_samples, cores() if parallel else 0)) as workers:
            yield run

    def search_corners(
        self,
        variables: Sequence[Variable],
        work: Callable[[Sizes, bool], _Answer],
        score: Callable[[_Answer], Scores],
        *,
        origin: tuple[Mapping[str, float], _Answer],
        crashed: _Answer,
    ) -> list[tuple[Sizes, bool, _Answer]]:
        """Seek the lowest of each score by `worst_combinations`, from an `origin` whose sizes and answer are known.

        Each run is returned with its sizes and whether it was rebuilt, which those of the screening design are not.
        """
        runs: list[tuple[Sizes, bool, _Answer]] = []

        def scores(points: Sequence[Point], rebuilt: bool = True) -> list[Scores]:
            ends = ({v.name: (v.low, v.high)[at - 1] for v, at in zip(variables, p, strict=True) if at} for p in points)
            return scores_at([{**origin[0], **each} for each in ends], rebuilt)

        def scores_at(machines: Sequence[Sizes], rebuilt: bool = True) -> list[Scores]:
            tasks = [(self._solution.variation.confined(each), rebuilt) for each in machines]
            answers = [crashed if answer is None else answer for answer in run(tasks)]
            runs.extend((*task, answer) for task, answer in zip(tasks, answers, strict=True))
            return list(map(score, answers))

        with self.pool("Runs at the limits of size", lambda task: work(*task), parallel=len(variables) > 1) as run:
            levels, screen = [2] * len(variables), partial(scores, rebuilt=False)
            worst_combinations(levels, scores, score(origin[1]), most=_ALL_CORNERS, extremes=True, screen=screen)
            worst = {name: min(runs, key=lambda r: score(r[2]).get(name, math.inf))[0] for name in score(origin[1])}
            scores_at(self._round_the_zones(variables, scores_at, (origin[0], score(origin[1])), worst))
        return runs

    def _round_the_zones(
        self,
        variables: Sequence[Variable],
        run: Callable[[Sequence[Sizes]], list[Scores]],
        origin: tuple[Mapping[str, float], Scores],
        worst: Mapping[str, Sizes],
    ) -> list[Sizes]:
        """Each `worst` corner, with its zones and floats at their furthest along the slopes of its score."""
        variation, regions = self._solution.variation, self._solution.model.topology.regions
        own = {leaf for region in regions for leaf in region.own} & {parameter(v.name).payload for v in variables}
        if not (leaves := sorted(reached(regions, own)) if worst else []):
            return []
        involved, start = [variation.variables[str(leaf.name)] for leaf in leaves], self.working | dict(origin[0])
        probes = [
            variation.confined({**origin[0], v.name: v.high if start[v.name] < v.high else v.low}) for v in involved
        ]
        moved = np.array([probe[v.name] - start[v.name] for probe, v in zip(probes, involved, strict=True)])
        falls = np.array([[origin[1][name] - each.get(name, math.inf) for name in worst] for each in run(probes)])
        middle, half = np.array([(v.middle, v.half_width) for v in involved]).T
        slopes = np.nan_to_num(falls.T * half / np.where(moved, moved, np.inf), posinf=0.0, neginf=0.0)
        places = middle + half * Confinement(regions, leaves).support(slopes, middle, half)
        names = [each.name for each in involved]
        return [
            sizes | dict(zip(names, at.tolist(), strict=True)) for sizes, at in zip(worst.values(), places, strict=True)
        ]

    def search_inside(
        self,
        variables: Sequence[Variable],
        work: Callable[[Sizes], _Answer],
        score: Callable[[_Answer], Scores],
        *,
        known: Sequence[tuple[Sizes, _Answer]],
        crashed: _Answer,
    ) -> list[tuple[Sizes, _Answer]]:
        """Seek lower scores inside the bands by `search_interior`, from the `known` runs. Return the new runs."""
        runs: list[tuple[Sizes, _Answer]] = []

        def place_of(sizes: Sizes) -> Place:
            shares = (((self.working | sizes)[v.name] - v.low) / (v.high - v.low) for v in variables)
            return tuple(min(max(share, 0.0), 1.0) for share in shares)

        def scores(places: Sequence[Place]) -> list[Scores]:
            tasks = [
                {v.name: v.low + at * (v.high - v.low) for v, at in zip(variables, p, strict=True)} for p in places
            ]
            tasks = list(map(self._solution.variation.confined, tasks))
            answers = [crashed if answer is None else answer for answer in run(tasks)]
            runs.extend(zip(tasks, answers, strict=True))
            return list(map(score, answers))

        with self.pool("Runs inside the bands", work, parallel=len(variables) > 1) as run:
            search_interior({place_of(sizes): score(answer) for sizes, answer in known}, scores)
        return runs
