"""A design's toleranced parameters as variables, and its masses as they vary with them."""

from __future__ import annotations

import math

import numpy as np

from trunnion.analysis.algebra.expression import Expr, Symbol, symbol
from trunnion.analysis.algebra.program import Program
from trunnion.analysis.errors import InputError, TrunnionError, located
from trunnion.analysis.planar.diagnosis import listed
from trunnion.analysis.planar.motion import Motion
from trunnion.analysis.planar.seating import seats_of
from trunnion.analysis.reductions import Reducer
from trunnion.analysis.tolerance.response import Response
from trunnion.analysis.tolerance.study import Subject
from trunnion.analysis.tolerance.variables import Variable
from trunnion.analysis.tolerance.variants import Variants
from trunnion.analysis.units import DURATION
from trunnion.model.layout import Layout
from trunnion.model.model import Model
from trunnion.model.solids import Solids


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
        self._variants = Variants(model.chains.loops, self._motion, lambda: _masses(model, self.variables, self.notes))

    @property
    def stretching(self) -> list[str]:
        """The toleranced parameters on which the motion's duration depends."""
        motion = self.model.design.motion
        duration = self.model.parameters.fixed(motion.duration if motion else 0, DURATION, "motion.duration")
        return sorted(str(leaf.name) for leaf in duration.symbols)

    def _motion(self) -> tuple[Motion, Reducer]:
        motion = self.model.motion if self.model.design.motion else self.model.follow(self.at or 1e-9)
        if motion.bridges:
            self.notes.append(
                "Warning: the nominal mechanism passes a change point, and each sample is held to its branch. A real"
                " one with unequal lengths locks there or leaves that branch; a sample that locks is counted as failed."
            )
        if not seats_of(motion.mechanism) and any(size.clearance for size in self.model.layout.sizes.values()):
            self.notes.append("[tolerance] ignores the joints' clearances.")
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


def _masses(model: Model, varied: dict[str, Variable], notes: list[str]) -> dict[Symbol, Expr]:
    """Each body's mass, centre and inertia. What comes from solids follows a line through rebuilds at each limit."""
    masses = dict(model.solids.masses)
    weighed = model.solids.weighed
    if not weighed:
        return masses

    def rebuilt(sizes: dict[Symbol, float]) -> tuple[np.ndarray, set[Symbol]]:
        parameters = model.parameters.at(sizes)
        layout = Layout(model.design, parameters)
        parameters.consulted.clear()
        solids = Solids(model.design, parameters, layout, model.folder, lambda: model.sweep)
        values = Program([solids.masses[leaf] for leaf in weighed]).stacked(model.parameters.sizes)
        return values, parameters.consulted

    middle, consulted = rebuilt({})
    followed = []
    for leaf, size in model.parameters.sizes.items():
        step = varied[str(leaf.name)].half_width
        if leaf not in consulted or step == 0:
            continue
        with located(key=f"parameters.{leaf.name}"):
            up, down = (side * (rebuilt({leaf: size + side * step})[0] - middle) / step for side in (1, -1))
        # Where an assumed size jumps to the next stock size on one side, the other side is the true slope.
        smooth = np.abs(up - down) <= 0.2 * np.abs(up + down)
        slopes = np.where(smooth, (up + down) / 2, np.where(np.abs(up) < np.abs(down), up, down))
        if slopes.any():
            followed.append(str(leaf.name))
        for mass, slope in zip(weighed, slopes, strict=True):
            masses[mass] += float(slope) * (symbol(leaf) - size)
    if followed:
        notes.append(f"The solids were rebuilt and weighed across {listed(followed)}; masses vary linearly with these.")
    return masses
