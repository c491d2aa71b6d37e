"""`[curves]`: measured tables as functions in formulas, and the refusal to read one beyond its ends."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

import numpy as np

from trunnion.analysis.algebra.curve import Joining, PiecewisePolynomial, curve_arguments, joined
from trunnion.analysis.algebra.expression import Expr, T
from trunnion.analysis.algebra.formula import MATHEMATICS, Function, Scope, of_terms
from trunnion.analysis.algebra.program import Values, evaluate
from trunnion.analysis.algebra.terms import Term, quantity
from trunnion.analysis.errors import InputError, MechanismError, from_data_file
from trunnion.analysis.notation.units import ANGLE, PLAIN
from trunnion.analysis.numerics.reductions import Reducer
from trunnion.design.schema import Design
from trunnion.model.curvature import cam_curves, curvature_needed
from trunnion.tables.curves import CurvePoints, read_points

_JOININGS: dict[bool | str, Joining] = {False: "straight lines", True: "cubics", "spline": "a spline"}


class Curves:
    """A design's curves. With a `trial` above 0, each fitted one is another that its table's rounding allows."""

    def __init__(self, design: Design, folder: Path, trial: int = 0) -> None:
        self.points: dict[str, CurvePoints] = {}
        self.functions: dict[str, Function] = {}
        self.notes: list[str] = []
        self.fitted: list[str] = []
        """The curves that are fitted within their rounding."""
        self._flat: dict[str, Joining] = {}
        """The curves whose stated joining has no true curvature."""
        (moving, derived), cut = curvature_needed(design), cam_curves(design)
        for name, entry in design.curves.items():
            if name in MATHEMATICS or not name.isidentifier():
                raise InputError("formulas cannot call a curve by this name", "Choose another.", key=f"curves.{name}")
            with from_data_file(entry.file, f"curves.{name}"):
                points = read_points(folder / entry.file, entry.x or 0, entry.y or 1, entry.encoding)
            self.points[name] = points
            self.notes += points.notes
            if entry.smooth is None and name in moving | derived | cut:
                curve = self._fitted(name, trial, closed=name in cut)
            else:
                joining = _JOININGS[entry.smooth or False]
                curve = joined(name, points.x, points.y, joining)
                self.notes.append(f"Curve '{name}' joins its rows by {joining}.")
                if joining != "a spline" and len(points.x) > 2:
                    self._flat[name] = joining
            if name in derived and name in self._flat:
                cause = f"a measure takes its second rate, but {self._flat[name]} have no true curvature"
                raise InputError(cause, "Remove it.", key=f"curves.{name}.smooth")
            self.functions[name] = self._function(name, curve)

    def _fitted(self, name: str, trial: int, *, closed: bool) -> PiecewisePolynomial:
        """A smoothing spline within the rounding of the rows, which is periodic if they span one turn and close."""
        from trunnion.analysis.algebra.fairing import faired

        points = self.points[name]
        x, y, (across, up) = np.array(points.x), np.array(points.y), points.units
        periodic = across.dimension == ANGLE and math.isclose(np.ptp(x), math.tau, rel_tol=1e-4) and y[0] == y[-1]
        fit = faired(x, y, up.scale, periodic=bool(periodic), closed=closed, trial=trial)
        how = "joins its rows by straight lines, since too few lie between its corners to show a curvature"
        if len(fit.coefficients) > 2:
            self.fitted.append(name)
            within = f"{fit.departure / up.scale:.2g} {up.text}".strip()
            how = f"is a smoothing spline within {within} of its rows, since its second derivative matters"
        corners = ", ".join(self._shown(name, corner) for corner in fit.corners[:6]) + ", ..." * (len(fit.corners) > 6)
        self.notes.append(f"Curve '{name}' {how}." + f" It has a corner at {corners}." * bool(corners))
        return PiecewisePolynomial(name, fit.breaks, fit.coefficients)

    def _function(self, name: str, curve: PiecewisePolynomial) -> Function:
        across, up = self.points[name].units

        def apply(scope: Scope, x: Term) -> Term:
            if not across.text and x.dimension != PLAIN:
                cause = f"the x column of '{name}' has no unit, but is read at {x.dimension}"
                raise InputError(cause, "Put one in its heading.")
            argument = scope.field(scope.unambiguous(x, across), across.dimension) - across.zero
            if not argument.symbols:
                self.require_within(name, argument.payload)
            return Term(
                curve(argument) + up.zero, up.dimension, turning=quantity(1, up).turning, absolute=bool(up.zero)
            )

        return of_terms(f"{name}(x)", apply)

    def _shown(self, name: str, x: float) -> str:
        unit = self.points[name].units[0]
        return f"{x / unit.scale:.6g} {unit.text}".strip()

    def _range(self, name: str) -> str:
        return f"runs from {self._shown(name, self.points[name].x[0])} to {self._shown(name, self.points[name].x[-1])}"

    def require_within(self, name: str, value: float, time: float | None = None) -> None:
        points = self.points[name]
        margin = 1e-9 * (points.x[-1] - points.x[0])
        if value < points.x[0] - margin or value > points.x[-1] + margin:
            turn = points.units[0].dimension == ANGLE and points.x[-1] - points.x[0] > 0.999 * math.tau
            when = "" if time is None else f" at t = {time:.6g} s"
            raise InputError(
                f"it is read at {self._shown(name, value)}{when}, but {self._range(name)}, and is never extrapolated",
                "Extend the table, or keep within it." + " A table of one turn does not repeat." * turn,
                key=f"curves.{name}",
            )

    def require_driven_within(self, motions: Sequence[Expr], sizes: Values, duration: float) -> None:
        """Refuse drives that read a curve beyond its ends."""
        for table, argument in curve_arguments(motions):
            for time in np.linspace(0, duration, 1025):
                self.require_within(table.name, evaluate(argument, {**sizes, T: time}), time)

    def require_covered(self, reducer: Reducer, expressions: Sequence[Expr]) -> None:
        """Refuse a run that reads a curve beyond its ends."""
        for table, argument in curve_arguments(expressions):
            settled = reducer.settle(argument)
            for sign, extreme in zip((1, -1), reducer.highest([settled, -settled]), strict=True):
                self.require_within(table.name, sign * extreme.value, extreme.time)

    @contextmanager
    def ranges_named(self, positions: Sequence[Expr]) -> Iterator[None]:
        """A mechanism that is held to a curve can neither be assembled nor moved beyond the curve's ends."""
        try:
            yield
        except MechanismError as error:
            for name in _names(positions):
                error.remedy = f"Curve '{name}' {self._range(name)}: if it is read beyond, extend it. {error.remedy}"
            raise

    def without_curvature(self, positions: Sequence[Expr]) -> Iterator[tuple[str, str]]:
        """Why these positions have no true second derivative, and the remedy."""
        for name in _names(positions):
            if name in self._flat:
                cause = f"curve '{name}' gives a position, and {self._flat[name]} between rows have no true curvature"
                yield cause, f"Remove `curves.{name}.smooth`."


def _names(expressions: Sequence[Expr]) -> list[str]:
    return list(dict.fromkeys(table.name for table, _ in curve_arguments(expressions)))
