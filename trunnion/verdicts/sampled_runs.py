"""A simulation's figures as subjects of the tolerance engine. Each sample is a whole run, and all cores share them."""

from __future__ import annotations

import math
from collections import UserDict
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, fields, is_dataclass, replace
from functools import cached_property, partial
from typing import Any

import numpy as np

from trunnion.analysis.algebra.expression import Expr, call, parameter, total
from trunnion.analysis.algebra.program import Array
from trunnion.analysis.dynamics.problem import Problem
from trunnion.analysis.errors import TrunnionError
from trunnion.analysis.numerics.reductions import Reducer, reduction
from trunnion.analysis.tolerance.response import Response
from trunnion.analysis.tolerance.study import Subject
from trunnion.analysis.tolerance.variables import Variable
from trunnion.analysis.tolerance.variants import Variants
from trunnion.model.curves import Curves
from trunnion.model.measures import NamedMeasure
from trunnion.model.model import Model
from trunnion.model.parts import BodyParts, body_parts
from trunnion.model.simulation import problem_of, run_problem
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
    """Get it by `solution.once(SampledRuns)`. A run is made once, and gives every figure that may be asked for."""

    def __init__(self, solution: Solution) -> None:
        self._solution, self._found, entry = solution, dict[bytes, Array](), solution.design.tolerance
        own = [each for each in solution.model.measures.values() if each.needs_run and "simulation" in each.during]
        varied = [
            each.expr for each in own if entry and not each.expr.moves and each.name in (entry.measures or [each.name])
        ]
        self._figures = list(dict.fromkeys([*varied, *(least_margin(each) for each in own if each.required)]))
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
        _ = self._formulas  # once, before the workers start
        with self._solution.once(Reruns).pool(
            "Simulating batches of samples", self._runs, parallel=len(new) > 3
        ) as run:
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

    def _stated(self, sizes: Sequence[float]) -> tuple[Model, Problem]:
        solution, chosen = self._solution, {each.name: size for each, size in zip(self._variables, sizes, strict=True)}
        model = _Sample(self._model.design, replace(self._model.choices, sizes=chosen), working=solution.model)
        return model, problem_of(model, solution.variation.masses, solution.simulation.simulator.problem.contacts)

    @cached_property
    def _formulas(self) -> tuple[Model, Problem] | None:
        """One problem for all samples, if the sizes enter it only as symbols. The design is then read only once."""
        try:
            ends = [self._stated([getattr(each, end) for each in self._variables]) for end in ("low", "high")]
        except TrunnionError:
            return None
        (model, low), (_, high) = ends
        lifted = {**low.sizes, **{parameter(each.name).payload: each.high for each in self._variables}}
        same = not model.gaps.term.cache_info().currsize and _same(replace(low, sizes=lifted), high)
        return (model, low) if same else None

    def _run(self, sizes: Sequence[float]) -> list[float]:
        found, own = (
            [math.nan] * len(self._figures),
            {parameter(v.name).payload: x for v, x in zip(self._variables, sizes, strict=True)},
        )
        with suppress(TrunnionError):
            model, problem = self._formulas or self._stated(sizes)
            machine = Solution(model)
            reducer = Reducer(run_problem(model, replace(problem, sizes={**problem.sizes, **own})))
            for column, figure in enumerate(self._figures):
                with suppress(TrunnionError):
                    found[column] = machine.figure(figure, reducer, own)[0]
        return found


def _same(a: Any, b: Any) -> bool:
    """Whether two structures of dataclasses, tables and lists hold the same formulas and numbers."""
    if a is b or type(a) is not type(b):
        return a is b
    if is_dataclass(a) and not isinstance(a, Expr):
        return all(_same(getattr(a, each.name), getattr(b, each.name)) for each in fields(a))
    if isinstance(a, Mapping):
        return _same(list(a.items()), list(b.items()))
    if isinstance(a, list | tuple):
        return len(a) == len(b) and all(map(_same, a, b))
    return isinstance(a, str | float | int | frozenset) and a == b


@dataclass(frozen=True, eq=False)
class _Sample(Model):
    """The design has been checked, so its parts are read only if something needs them."""

    working: Model = field(kw_only=True)

    @cached_property
    def curves(self) -> Curves:
        return self.working.curves

    @cached_property
    def parts(self) -> Mapping[str, BodyParts]:
        return _Deferred(partial(body_parts, self.design, self.parameters, self.topology.drawing))


class _Deferred(UserDict[str, BodyParts]):
    def __init__(self, read: Callable[[], dict[str, BodyParts]]) -> None:
        self._read = read

    @cached_property
    def data(self) -> dict[str, BodyParts]:  # type: ignore[override]
        return self._read()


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
