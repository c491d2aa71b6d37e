"""`[curves]`: measured tables as functions in formulas, and the refusal to read one beyond its ends."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from pathlib import Path

from trunnion.analysis.algebra.curve import Curve, curve_arguments
from trunnion.analysis.algebra.expression import Expr
from trunnion.analysis.algebra.formula import MATHEMATICS, Function, Scope, of_terms
from trunnion.analysis.algebra.terms import Term
from trunnion.analysis.errors import InputError, from_data_file
from trunnion.analysis.reductions import Reducer
from trunnion.analysis.units import PLAIN
from trunnion.design import analyses
from trunnion.sheets.curves import Points, read_points


class Curves:
    def __init__(self, entries: Mapping[str, analyses.Curve], folder: Path) -> None:
        self.points: dict[str, Points] = {}
        self.functions: dict[str, Function] = {}
        self.notes: list[str] = []
        for name, entry in entries.items():
            if name in MATHEMATICS or not name.isidentifier():
                raise InputError("formulas cannot call a curve by this name", "Choose another.", key=f"curves.{name}")
            with from_data_file(entry.file, f"curves.{name}"):
                points = self.points[name] = read_points(folder / entry.file, entry.x or 0, entry.y or 1)
            self.functions[name] = self._function(name, Curve(name, points.x, points.y, smooth=entry.smooth))
            self.notes += [
                *points.notes,
                f"Curve '{name}' joins its rows by {'cubics' if entry.smooth else 'straight lines'}.",
            ]

    def _function(self, name: str, curve: Curve) -> Function:
        across, up = self.points[name].units

        def apply(scope: Scope, x: Term) -> Term:
            if not across.text and x.dimension != PLAIN:
                raise InputError(
                    f"the x column of '{name}' has no unit, but is read at {x.dimension}", "Put one in its heading."
                )
            argument = scope.field(x, across.dimension)
            if not argument.symbols:
                self.require_within(name, argument.payload)
            return Term(curve(argument), up.dimension)

        return of_terms(f"{name}(x)", apply)

    def require_within(self, name: str, value: float, time: float | None = None) -> None:
        points, unit = self.points[name], self.points[name].units[0]
        margin = 1e-9 * (points.x[-1] - points.x[0])
        if value < points.x[0] - margin or value > points.x[-1] + margin:
            read, low, high = (f"{x / unit.scale:.6g} {unit.text}".strip() for x in (value, points.x[0], points.x[-1]))
            when = "" if time is None else f" at t = {time:.6g} s"
            raise InputError(
                f"it is read at {read}{when}, but runs from {low} to {high}, and is never extrapolated",
                "Extend the table, or keep within it.",
                key=f"curves.{name}",
            )

    def require_covered(self, reducer: Reducer, expressions: Sequence[Expr]) -> None:
        """Refuse a run that reads a curve beyond its ends."""
        for table, argument in curve_arguments(expressions):
            settled = reducer.settle(argument)
            for sign, extreme in zip((1, -1), reducer.highest([settled, -settled]), strict=True):
                self.require_within(table.name, sign * extreme.value, extreme.time)
