"""A simulation's figures as subjects of the tolerance engine. Each sample is a whole run, and all cores share them."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np

from trunnion.analysis.algebra.expression import Expr, call, parameter, total
from trunnion.analysis.algebra.program import Array
from trunnion.analysis.errors import TrunnionError
from trunnion.analysis.numerics.reductions import Reducer, reduction
from trunnion.analysis.tolerance.response import Response
from trunnion.analysis.tolerance.study import Subject
from trunnion.analysis.tolerance.variables import Variable
from trunnion.analysis.tolerance.variants import Variants
from trunnion.model.measures import NamedMeasure
from trunnion.model.model import Model
from trunnion.model.simulation import simulate
from trunnion.model.solution import Solution
from trunnion.runtime.progress import progress_shown
from trunnion.verdicts.reruns import Reruns, varying_sizes

_SAMPLES = ((1e6, 1000), (2e7, 200), (math.inf, 32))
"""By default, for a run of up to so many steps times operations in a step."""
_TASKS = 40


def least_margin(measure: NamedMeasure) -> Expr:
    """The room to the nearer of a measure's limits, at its least through a run."""
    sides = [sign * (measure.expr - limit) for sign, limit in zip((1, -1), measure.limits, strict=True) if limit]
    sides = [reduction("lowest", side) if side.moves else side for side in sides]
    return call("min", *sides) if sides[1:] else sides[0]


class SampledRuns:
    """Get it by `solution.once(SampledRuns)`. A run gives every figure that has been asked for, and is made once."""

    def __init__(self, solution: Solution) -> None:
        self._solution, self._figures, self._found = solution, list[Expr](), dict[bytes, Array]()
        sizes = total(parameter(each.name) for each in varying_sizes(solution, list(solution.model.measures)))
        self._plain = Response(sizes, Variants(regions=solution.model.topology.regions), solution.model.sizes)
        self._variables = [solution.variation.variables[str(leaf.name)] for leaf in self._plain.parameters]

    @cached_property
    def usual_samples(self) -> int:
        run = self._solution.simulation
        work = (
            len(run.times) * len(run.simulator.integrator.system.tape) * (20 if run.simulator.problem.contacts else 1)
        )
        return next(count for most, count in _SAMPLES if work <= most)

    def subject(self, figure: Expr, low: float | None = None, high: float | None = None) -> Subject:
        if figure not in self._figures:
            self._figures.append(figure)
            self._found.clear()
        response = _Simulated(self, self._plain, self._figures.index(figure), self._variables)
        limits = -math.inf if low is None else low, math.inf if high is None else high
        return Subject(response=response, variables=self._variables, low=limits[0], high=limits[1])

    def values(self, sizes: Array) -> Array:
        """The figures (samples, figures) for sizes (variables, samples). NaN where there is none."""
        keys = [row.tobytes() for row in np.ascontiguousarray(sizes.T)]
        new = [key for key in dict.fromkeys(keys) if key not in self._found]
        tasks = [new[start::_TASKS] for start in range(min(len(new), _TASKS))]
        _ = self._solution.variation.masses  # once, before the workers start
        with self._solution.once(Reruns).pool("Simulating samples", self._runs, parallel=len(new) > 3) as run:
            for task, found in zip(tasks, run(tasks) if tasks else (), strict=True):
                crashed = np.full((len(task), len(self._figures)), np.nan)
                self._found |= zip(task, crashed if found is None else found, strict=True)
        return np.array([self._found[key] for key in keys]).reshape(len(keys), len(self._figures))

    def _runs(self, keys: Sequence[bytes]) -> Array:
        with progress_shown(False):
            return np.array([self._run(np.frombuffer(key).tolist()) for key in keys])

    @cached_property
    def _model(self) -> Model:
        """Contacts follow the sizes by themselves, so a sample takes them from the design and builds no solid."""
        model = self._solution.model
        design = model.design.set(motion=None, lost_motion=None) if model.design.contacts else model.design
        return Model(design, replace(model.choices, play="first order"))

    def _run(self, sizes: Sequence[float]) -> list[float]:
        solution, chosen = self._solution, {each.name: size for each, size in zip(self._variables, sizes, strict=True)}
        try:
            model = self._model.at_sizes(chosen)
            run = simulate(model, solution.variation.masses, solution.simulation.simulator.problem.contacts)
            machine, reducer = Solution(model), Reducer(run)
            return [machine.figure(figure, reducer)[0] for figure in self._figures]
        except TrunnionError:
            return [math.nan] * len(self._figures)


class _Simulated(Response):
    """One of the figures. `plain` is any formula of all the sizes that reach the simulation."""

    linear, slow, threaded, batch = False, True, False, 2**15

    def __init__(self, runs: SampledRuns, plain: Response, column: int, variables: Sequence[Variable]) -> None:
        super().__init__(plain.expression, plain.variants, dict.fromkeys(plain.parameters, 0.0))
        self._runs, self._column, self._halves = runs, column, np.array([each.half_width for each in variables])

    @property
    def samples(self) -> tuple[int, int]:
        return self._runs.usual_samples, self._runs.usual_samples

    def __call__(self, sizes: Array) -> Array:
        return self._runs.values(sizes)[:, self._column]

    def derivatives(self, sizes: Array, times: Array | None = None, of: Sequence[Expr] = ()) -> Array:
        """By one-sided differences."""
        steps = 1e-3 * self._halves
        value, above, below = np.split(
            self(sizes[:, None] + np.c_[0 * steps, np.diag(steps), -np.diag(steps)]), [1, len(steps) + 1]
        )
        return np.array([above - value, value - below])[..., None] / np.where(steps, steps, 1.0)[:, None]
