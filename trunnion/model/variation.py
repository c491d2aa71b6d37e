"""A design's toleranced parameters as variables, and its masses as they vary with them."""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import partial

import numpy as np

from trunnion.analysis.algebra.expression import Expr, Symbol, symbol
from trunnion.analysis.algebra.program import Array, Program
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
from trunnion.design.entry import as_data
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
        if not seats_of(motion.mechanism) and self.model.definitions.couplings.slack():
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


def _masses(model: Model, varied: dict[str, Variable], notes: list[str]) -> dict[Symbol, Expr]:
    """Each body's mass, centre and inertia. What comes from solids follows rebuilds at each limit."""
    masses = dict(model.solids.masses)
    weighed = model.solids.weighed
    if not weighed:
        return masses

    def rebuilt(sizes: dict[Symbol, float]) -> tuple[Array, set[Symbol]]:
        parameters = model.parameters.at(sizes)
        layout = Layout(model.design, parameters)
        parameters.consulted.clear()
        solids = Solids(model.design, parameters, layout, model.folder, lambda: model.sweep)
        values = Program([solids.masses[leaf] for leaf in weighed]).stacked(model.parameters.sizes)
        return values, parameters.consulted

    working, consulted = rebuilt({})

    def change(leaf: Symbol, size: float) -> Array:
        return np.asarray(rebuilt({leaf: size})[0] - working)

    centres = [isinstance(leaf.name, tuple) and leaf.name[1] in ("x", "y") for leaf in weighed]
    noise = 1e-5 * np.where(centres, model.plays.length, np.abs(working))
    followed, jumping = [], []
    for leaf, size in model.parameters.sizes.items():
        variable = varied[str(leaf.name)]
        if leaf not in consulted or variable.half_width == 0:
            continue
        with located(key=f"parameters.{leaf.name}"):
            slopes, bends, jumps = _parabolas(partial(change, leaf), size, variable, noise)
        followed += [variable.name] * bool(slopes.any() or bends.any())
        jumping += [variable.name] * jumps
        off = symbol(leaf) - size
        for mass, slope, bend in zip(weighed, slopes.tolist(), bends.tolist(), strict=True):
            masses[mass] += (slope + bend * off) * off
    if followed:
        notes.append(f"The solids were rebuilt and weighed across {listed(followed)}, one parameter at a time.")
    if jumping:
        notes.append(
            f"A mass jumps within the band of {listed(jumping)}, as when an assumed size goes to the next in stock."
            " [tolerance] leaves the jump out."
        )
    return masses


def _parabolas(
    change: Callable[[float], Array], size: float, variable: Variable, noise: Array
) -> tuple[Array, Array, bool]:
    """The slopes and bends, at the working `size`, of what changes so much across the band; and whether any jumps."""
    ends = [variable.low, variable.high]
    near = [abs(end - size) < 0.1 * variable.half_width for end in ends]
    first, second = np.where(near, variable.middle, ends) - size
    chords = np.array([change(size + off) / off for off in (first, second)])
    bends = (chords[1] - chords[0]) / (second - first)
    slopes = chords[0] - bends * first
    jumps = np.abs(chords[1] - chords[0]) > 0.2 * np.abs(chords[1] + chords[0]) + noise / variable.half_width
    if jumps.any():  # or merely curves, if the parabola holds halfway too
        misses = [np.abs(change(size + off) / off - slopes - bends * off) for off in (first / 2, second / 2)]
        jumps &= np.max(misses, axis=0) > 0.1 * np.abs(chords[1] - chords[0])
    gentler = np.where(np.abs(chords[0]) < np.abs(chords[1]), chords[0], chords[1])
    return np.where(jumps, gentler, slopes), np.where(jumps, 0.0, bends), bool(jumps.any())
