"""A design's toleranced parameters as variables, and its masses as they vary with them."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping, Sequence
from functools import cache, cached_property
from statistics import NormalDist

import numpy as np

from trunnion.analysis.algebra.expression import Expr, Symbol, parameter
from trunnion.analysis.algebra.program import Array, Program
from trunnion.analysis.contact.seating import seats_of
from trunnion.analysis.errors import InputError, TrunnionError, located
from trunnion.analysis.kinematics.motion import SolvedMotion
from trunnion.analysis.notation.drawing import Size
from trunnion.analysis.notation.units import DURATION
from trunnion.analysis.numerics.reductions import Reducer
from trunnion.analysis.tolerance.regions import Confinement
from trunnion.analysis.tolerance.response import Response
from trunnion.analysis.tolerance.sampling import forgiving
from trunnion.analysis.tolerance.study import Subject
from trunnion.analysis.tolerance.variables import Variable
from trunnion.analysis.tolerance.variants import Variants
from trunnion.design.analyses import Tolerance
from trunnion.design.entry import as_data
from trunnion.model.model import Model
from trunnion.model.solution import Solution
from trunnion.model.temperature import NAME as TEMPERATURE_NAME
from trunnion.model.varied_masses import varied_masses
from trunnion.variation.settings import VariationSettings, accepted_rate

_MOST_NAMED = 12


class Variation:
    """Makes formulas the subjects of tolerance analysis. What it assumed gathers in `notes` and `warnings`."""

    def __init__(self, solution: Solution) -> None:
        self.solution, self._model = solution, solution.model
        parameters, entry = solution.model.parameters, solution.design.tolerance or Tolerance()
        self.variables = variables(solution.model)
        self.units = {name: given.unit for name, given in parameters.toleranced.items()}
        self.varies = solution.model.choices.sizes is None and any(each.half_width for each in self.variables.values())
        """Whether it stands for more than one machine."""
        with located(key="tolerance.accept"):
            rate = accepted_rate(entry.accept)
        ranged = self._model.topology.growth.rise.symbols & {parameter(TEMPERATURE_NAME).payload}
        if rate is not None and ranged:
            remedy = "Give each end as a case, in which the rate must then hold."
            raise InputError("a range of temperature has no rate of rejects", remedy, key=TEMPERATURE_NAME)
        self.settings = VariationSettings(
            samples=entry.samples, seed=entry.seed, sampler=entry.sampler, about=entry.about, rate=rate
        )
        self.at = parameters.number(entry.at, DURATION, "tolerance.at", sign="zero or more")
        """The time at which a subject that moves is taken."""
        self.notes = [note for given in parameters.toleranced.values() for note in given.notes]
        self.warnings = [
            f"Of the measured values of '{name}', {outside} lie outside its limits. The worst case takes them in."
            for name, given in parameters.toleranced.items()
            if (outside := sum(not _within(value, given.size) for value in given.measured or ()))
        ]
        self._variants = Variants(
            solution.model.chains.loops, self._motion, lambda: self.masses, self._model.topology.regions
        )
        self.subject = cache(self._subject)

    @cached_property
    def masses(self) -> dict[Symbol, Expr]:
        """The bodies' masses as formulas of the sizes."""
        return varied_masses(self.solution, self.variables, self.notes)

    def listed(self, sizes: Mapping[str, float]) -> str:
        """Sizes in SI units, as a message gives them."""
        shown = [f"{name} = {size / self.units[name].scale:.7g}" for name, size in sizes.items()]
        return ", ".join(shown[:_MOST_NAMED]) + f" and {len(shown) - _MOST_NAMED} more" * (len(shown) > _MOST_NAMED)

    def confined(self, sizes: Mapping[str, float]) -> dict[str, float]:
        """These sizes, with any that lie outside their zones or their float moved in. The rest are the working ones."""
        return place_in_regions(self._model, sizes, Confinement.confined)

    def furthest(self, varied: Sequence[Variable], gradient: Array) -> Array:
        """The places of these sizes, in half bands, that go furthest along a gradient within their zones."""
        every, names = list(self.variables.values()), list(self.variables)
        rows, slopes = [names.index(each.name) for each in varied], np.zeros((1, len(every)))
        regions = Confinement(self._model.topology.regions, [parameter(name).payload for name in names])
        slopes[0, rows] = gradient
        middle, half = np.reshape([(each.middle, each.half_width) for each in every], (-1, 2)).T
        return regions.support(slopes, middle, half)[0, rows]

    def sizes_alike(self, other: Variation) -> dict[str, float]:
        """For another design: sizes that lie in its bands where this machine's chosen ones lie in these."""
        found = {}
        for name, size in (self._model.choices.sizes or {}).items():
            if (theirs := other.variables.get(name)) and (ours := self.variables[name]).half_width:
                found[name] = theirs.middle + (size - ours.middle) * theirs.half_width / ours.half_width
        return other.confined(found)

    @cached_property
    def _widest(self) -> dict[str, tuple[float, dict[str, float]]]:
        """Each slack at its worst-case greatest, and the sizes that give it."""
        found = {}
        for name, slack in self._model.couplings.slack.items():
            if self.varies and slack.symbols:
                subject = self.subject(slack)
                worst = subject.worst_case()
                sizes = {v.name: float(x) for v, x in zip(subject.variables, worst.high_at, strict=True)}
                found[name] = worst.high, sizes
            else:
                found[name] = self._model.parameters.value(slack), {}
        return {name: widest for name, widest in found.items() if widest[0] > 0}

    @property
    def widest_slack(self) -> dict[str, float]:
        """How far each loose joint and coupling can move, end to end, at the sizes that make it loosest."""
        return {name: slack for name, (slack, _) in self._widest.items()}

    @property
    def loosest_sizes(self) -> dict[str, float]:
        return {name: size for _, sizes in self._widest.values() for name, size in sizes.items()}

    @property
    def stretching(self) -> list[str]:
        """The toleranced parameters on which the motion's duration depends."""
        motion = self.solution.design.motion
        duration = self._model.parameters.fixed(motion.duration if motion else 0, DURATION, "motion.duration")
        return sorted(str(leaf.name) for leaf in duration.symbols)

    @property
    def inputs(self) -> object:
        """All that its subjects depend on, once they are made: the design, and what was read from its files."""
        model, solids = self._model, self.solution.solids
        places = [x for body in model.topology.bodies.values() for point in body.points for x in body.local(point)]
        masses = list(solids.masses.values()) if solids.masses_used else []
        curves = [(each.x, each.y, [(u.text, u.scale) for u in each.units]) for each in model.curves.points.values()]
        measured = [variable.measured for variable in self.variables.values()]
        values = Program([*places, *masses]).stacked(model.parameters.sizes)
        outlines = [pair.nearest().search.data() for pair in model.contacts.during("motion").values()]
        return [as_data(model.design), model.choices, curves, measured, values, *outlines]

    def _motion(self) -> tuple[SolvedMotion, Reducer]:
        motion = self.solution.motion if self.solution.design.motion else self.solution.follow(self.at or 1e-9)
        if motion.singularities:
            self.warnings.append(
                "The nominal mechanism passes a change point, and each sample is held to its branch. A real"
                " one with unequal lengths locks there or leaves that branch; a sample that locks is counted as failed."
            )
        if not seats_of(motion.mechanism) and self._model.couplings.slack:
            self.notes.append("The spreads of [tolerance] leave out clearances and backlash, except in play(...).")
        elif seats_of(motion.mechanism):
            self.notes.append("[tolerance] seats each loose joint against its load, as [motion] does.")
        return motion, self.solution.reducer if self.solution.design.motion else Reducer(motion)

    def _subject(self, expression: Expr, low: float | None = None, high: float | None = None) -> Subject:
        response = Response(expression, self._variants, self._model.sizes, self.at)
        return Subject(
            response=response,
            variables=[self.variables[str(leaf.name)] for leaf in response.parameters],
            low=-math.inf if low is None else low,
            high=math.inf if high is None else high,
        )


def place_in_regions(
    model: Model, sizes: Mapping[str, float], how: Callable[[Confinement, Array], Array]
) -> dict[str, float]:
    """One machine's sizes, with those that keep to a region placed in it."""
    regions, working = model.topology.regions, model.parameters.sizes
    if not regions:
        return dict(sizes)
    given = np.array([[sizes.get(str(leaf.name), size)] for leaf, size in working.items()])
    placed = dict(zip(working, how(Confinement(regions, list(working)), given)[:, 0].tolist(), strict=True))
    return {**sizes, **{str(leaf.name): placed[leaf] for region in regions for leaf in region.own}}


def spread_of(solution: Solution, variables: list[Variable]) -> Array:
    """The share of each size's half band that the accepted rate of rejects reaches; -1 if its whole band counts."""
    rate = solution.variation.settings.rate
    if rate is None:
        return np.full(len(variables), -1.0)
    sigmas = -NormalDist().inv_cdf(rate)
    return np.array([-1.0 if each.measured else sigmas * each.sigma / each.half_width for each in variables])


def _within(value: float, size: Size) -> bool:
    low, high = forgiving(size.low, size.high)
    return low <= value <= high


def variables(model: Model) -> dict[str, Variable]:
    """The toleranced parameters in SI units. A measured part exists, so the limits take in every measured value."""
    found = {}
    for name, given in model.parameters.toleranced.items():
        size, scale, entry = given.size, given.unit.scale, given.entry
        try:
            found[name] = Variable(
                name=name,
                nominal=size.nominal * scale,
                low=min(size.low, *(given.measured or ()), math.inf) * scale,
                high=max(size.high, *(given.measured or ()), -math.inf) * scale,
                distribution=entry.distribution,
                cpk=1.0 if entry.cpk is None else entry.cpk,
                measured=None if given.measured is None else [value * scale for value in given.measured],
            )
        except TrunnionError as error:
            error.key = f"parameters.{name}"
            raise
    return found
