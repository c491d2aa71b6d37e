"""Running one section again, for another of the machines that the file allows, to see what becomes of its checks."""

from __future__ import annotations

import itertools
import math
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any

import numpy as np

from trunnion.analysis.algebra.expression import Expr
from trunnion.analysis.algebra.program import Array
from trunnion.analysis.errors import TrunnionError
from trunnion.analysis.tolerance.variables import Variable
from trunnion.model.measures import NamedMeasure
from trunnion.model.model import Model
from trunnion.model.solution import Solution
from trunnion.model.sources import DataFiles
from trunnion.results.decision import apply_omissions
from trunnion.results.findings import Check, Findings, Losses, Omission
from trunnion.runtime.progress import progress_shown
from trunnion.verdicts.reruns import varying_sizes

_ALL_CORNERS = 6
_MOST_SOLVED = 20
_NOISE = 1e-9
"""Of a margin: two solutions of the same machine may differ by this much."""


@dataclass(frozen=True)
class Assumption:
    """Something that the nominal machine takes one way, though the file allows others."""

    cause: str
    remedy: str
    others: Sequence[Mapping[str, Any]]
    """For each other way, the changes to the design; or those to its `Choices`, if it is `of_choices`."""
    of_choices: bool = False


@dataclass(frozen=True)
class Trials:
    """Trial runs of one section. `found` is what it gave for the design as it is."""

    solution: Solution
    rerun: Callable[[Solution, Collection[str]], Findings]
    """Runs the section for another machine, where only the checks of these names are wanted."""
    scope: object
    """What else its findings depend on, for the cache."""
    found: Findings

    @cached_property
    def inputs(self) -> object:
        """All that a trial depends on, for the cache."""
        files = DataFiles(self.solution.design, [], self.solution.model.folder).digests()
        return self.solution.variation.inputs, files, self.scope

    @cached_property
    def variables(self) -> list[Variable]:
        """The toleranced sizes that may reach the section's requirements."""
        return varying_sizes(self.solution, [basis.measure for basis in self.found.bases.values()])

    @cached_property
    def reshaped(self) -> list[Variable]:
        """The `variables` that set no clearance."""
        return [variable for variable in self.variables if variable.name not in self.solution.variation.loosest_sizes]

    @property
    def few(self) -> bool:
        """Whether the sizes are so few that `corners` has every corner of their bands."""
        return len(self.reshaped) <= _ALL_CORNERS

    @cached_property
    def corners(self) -> list[dict[str, float]]:
        """Machines at the limits of size: each check's worst, and then corners with the clearances at their widest."""
        free, loosest = self.reshaped, self.solution.variation.loosest_sizes
        ends: Iterable[Sequence[int]] = itertools.product((0, 1), repeat=len(free))
        if not self.few:
            ends = np.random.default_rng(0).integers(2, size=(2**_ALL_CORNERS, len(free))).tolist()
        found = [{v.name: (v.low, v.high)[end] for v, end in zip(free, each, strict=True)} | loosest for each in ends]
        worst = [dict(check.sizes) for check in self.found.checks if check.sizes]
        every = [*worst, *(each | loosest for each in worst if loosest), *found] if self.variables else []
        return list(map(self.solution.variation.confined, every))

    @cached_property
    def corner_solutions(self) -> list[tuple[dict[str, float], Solution]]:
        """The first of the `corners`, each with its machine. Sizes that are refused are the worst case's to report."""
        found = []
        for sizes in self.corners[:_MOST_SOLVED] if self.reshaped else ():
            with suppress(TrunnionError):
                found.append((sizes, self.variant({}, sizes=sizes)))
        return found

    def at_corners(self, figure: Expr) -> Array:
        """A figure of `[motion]` at each of the `corners`; at the working sizes if only the clearances vary."""
        if not self.reshaped:
            return np.array([self.solution.figure(figure)[0]])
        return self.solution.variation.subject(figure).at_each(self.corners)[1]

    def measure_of(self, check: Check) -> NamedMeasure:
        return self.solution.model.measures[self.found.bases[check.name].measure]

    def variant(self, changes: Mapping[str, Any], **choices: Any) -> Solution:
        """The design with these changes and choices. Its parts keep the masses that they have here."""
        solution = self.solution
        chosen = replace(replace(solution.model.choices, corners=self.corners or None), **choices)
        design = solution.design.set(changes) if changes else solution.design
        return Solution(Model(design, chosen), solution.solids.mass_source)

    def run(self, machine: Callable[[], Solution], names: Collection[str]) -> Findings:
        """The section's findings for another machine, as `run_trial` gives them."""
        return run_trial(lambda: self.rerun(machine(), names), names)

    def losses_with(self, names: Collection[str], changes: Mapping[str, Any], **choices: Any) -> dict[str, float]:
        """How much each of these checks' margins shrinks with these changes and choices."""
        return losses_between(self.found.checks, self.run(partial(self.variant, changes, **choices), names).checks)

    def worst_of(self, changes: Sequence[Mapping[str, Any]] = (), choices: Sequence[Mapping[str, Any]] = ()) -> Losses:
        """The greatest loss among several alternatives, each of which is a table of changes or of choices."""

        def losses(checks: Sequence[Check]) -> dict[str, float]:
            names = [check.name for check in checks]
            found = [self.losses_with(names, each) for each in changes]
            return greatest(found + [self.losses_with(names, {}, **each) for each in choices])

        return losses


def run_trial(run: Callable[[], Findings], names: Collection[str], *, bounded: bool = False) -> Findings:
    """The findings of a silent run, with only the checks of these names. If it cannot be made, they fail.

    The omissions that have no bound are applied to them; the `bounded` ones, which cost more runs, only if asked.
    """
    try:
        with progress_shown(False):
            found = run()
    except TrunnionError as error:
        return unrunnable(names, error)
    checks = apply_omissions(found.checks, [each for each in found.omissions if bounded or each.losses is None])
    return replace(found, checks=[check for check in checks if check.name in names])


def unrunnable(names: Collection[str], error: TrunnionError) -> Findings:
    return Findings(checks=[Check(name, False, f"it cannot be run: {error.cause}") for name in names])


def signed_margin(check: Check) -> float:
    """The margin by which runs are ranked. With none, a pass is the best there is, and anything else the worst."""
    if check.margin is None:
        return math.inf if check.passed else -math.inf
    return check.margin if check.passed else min(check.margin, -math.ulp(0.0))


def net_margins(checks: Collection[Check], omissions: Iterable[Omission]) -> dict[str, float]:
    """Each `signed_margin`, less what a pass loses by the omissions that every run measures for itself."""
    net = {check.name: signed_margin(check) for check in checks}
    for omission in omissions:
        if omission.per_corner and (reached := [c for c in checks if c.passed and c.name in omission.reaches]):
            losses = omission.losses_of(reached)
            for name, loss in ((check.name, losses.get(check.name, 0.0)) for check in reached):
                net[name] = net[name] - loss if math.isfinite(loss) else -math.inf
    return net


def losses_between(before: Iterable[Check], after: Iterable[Check]) -> dict[str, float]:
    """What each check's margin loses, with what is at risk of it afterwards; infinite if it has lost its value."""
    earlier, losses = {check.name: check for check in before}, {}
    for check in after:
        margin = earlier[check.name].margin
        if margin is None or check.margin is None or check.unit != earlier[check.name].unit:
            losses[check.name] = 0.0 if check.passed else math.inf
        else:
            loss = margin - check.margin if margin - check.margin > _NOISE * abs(margin) else 0.0
            losses[check.name] = loss + check.at_risk
    return losses


def greatest(alternatives: Iterable[Mapping[str, float]]) -> dict[str, float]:
    """Each check's greatest loss among several alternatives."""
    found: dict[str, float] = {}
    for losses in alternatives:
        found |= {name: max(loss, found.get(name, 0.0)) for name, loss in losses.items()}
    return found
