"""A design's toleranced parameters as variables, and its masses as they vary with them."""

from __future__ import annotations

import math

from trunnion.analysis.algebra.expression import Expr
from trunnion.analysis.algebra.program import Program
from trunnion.analysis.errors import InputError, TrunnionError
from trunnion.analysis.planar.motion import Motion
from trunnion.analysis.planar.seating import seats_of
from trunnion.analysis.reductions import Reducer
from trunnion.analysis.tolerance.response import Response
from trunnion.analysis.tolerance.study import Subject
from trunnion.analysis.tolerance.variables import Variable
from trunnion.analysis.tolerance.variants import Variants
from trunnion.analysis.units import DURATION
from trunnion.design.entry import as_data
from trunnion.model.model import Model
from trunnion.model.varied_masses import varied_masses


class Study:
    """Makes subjects of a design's expressions, those that move at the time `at`. What it assumed gathers in
    `notes`.
    """

    def __init__(self, model: Model, at: float = 0.0) -> None:
        self.model, self.at = model, at
        self.variables = variables(model)
        if not self.variables:
            remedy = 'Write one as "40 ±0.05". A value that is set or varied replaces the tolerance too.'
            raise InputError("no parameter has a tolerance", remedy, key="tolerance")
        self.notes = [note for given in model.parameters.toleranced.values() for note in given.notes]
        self._variants = Variants(
            model.chains.loops, self._motion, lambda: varied_masses(model, self.variables, self.notes)
        )

    @property
    def stretching(self) -> list[str]:
        """The toleranced parameters on which the motion's duration depends."""
        motion = self.model.design.motion
        duration = self.model.parameters.fixed(motion.duration if motion else 0, DURATION, "motion.duration")
        return sorted(str(leaf.name) for leaf in duration.symbols)

    @property
    def inputs(self) -> object:
        """All that its subjects depend on, once they are made: the design, and what was read from its files."""
        model = self.model
        places = [part for body in model.layout.bodies.values() for point in body.points for part in body.local(point)]
        masses = list(model.solids.masses.values()) if model.solids.masses_used else []
        return [
            as_data(model.design),
            [
                (points.x, points.y, [(u.text, u.scale) for u in points.units])
                for points in model.curves.points.values()
            ],
            [variable.measured for variable in self.variables.values()],
            Program([*places, *masses]).stacked(model.parameters.sizes),
        ]

    def _motion(self) -> tuple[Motion, Reducer]:
        motion = self.model.motion if self.model.design.motion else self.model.follow(self.at or 1e-9)
        if motion.bridges:
            self.notes.append(
                "Warning: the nominal mechanism passes a change point, and each sample is held to its branch. A real"
                " one with unequal lengths locks there or leaves that branch; a sample that locks is counted as failed."
            )
        if not seats_of(motion.mechanism) and self.model.definitions.couplings.slack:
            self.notes.append("[tolerance] ignores clearances and backlash, except in play(...).")
        elif seats_of(motion.mechanism):
            self.notes.append("[tolerance] seats each loose joint against its load, as [motion] does.")
        return motion, self.model.reducer if self.model.design.motion else Reducer(motion)

    def subject(self, expression: Expr, low: float | None = None, high: float | None = None) -> Subject:
        response = Response(expression, self._variants, self.model.sizes, self.at)
        return Subject(
            response=response,
            variables=[self.variables[str(leaf.name)] for leaf in response.parameters],
            low=-math.inf if low is None else low,
            high=math.inf if high is None else high,
        )


def variables(model: Model) -> dict[str, Variable]:
    """In SI units."""
    found = {}
    for name, given in model.parameters.toleranced.items():
        size, scale, entry = given.size, given.unit.scale, given.entry
        try:
            found[name] = Variable(
                name=name,
                nominal=size.nominal * scale,
                low=size.low * scale,
                high=size.high * scale,
                distribution=entry.distribution,
                cpk=1.0 if entry.cpk is None else entry.cpk,
                measured=None if given.measured is None else [value * scale for value in given.measured],
            )
        except TrunnionError as error:
            error.key = f"parameters.{name}"
            raise
    return found
