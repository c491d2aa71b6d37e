"""One feature as it is called out: its size, and its zones with the bonus that the size earns them."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any

from trunnion.analysis.algebra.expression import ZERO, Expr, call, constant, parameter, substitute
from trunnion.analysis.errors import InputError, located
from trunnion.analysis.multibody.joints import Joint
from trunnion.analysis.notation.control_frames import Modifier, read_cell
from trunnion.analysis.notation.units import LENGTH
from trunnion.design.features import Feature
from trunnion.design.parameters import Parameters
from trunnion.design.sizes import drawn_size


class Callouts:
    """`name` is that of its sizes, such as `arm.A`, and `key` that of its entry. Lengths are in metres."""

    def __init__(self, entry: Feature, name: str, key: str, parameters: Parameters, joint: Joint | None) -> None:
        self.entry, self.name, self.key, self._parameters = entry, name, key, parameters
        self.size: Expr | None = None
        self.drawn_size = ZERO
        """Its nominal size."""
        if entry.size_key:
            with located(key=f"{key}.{entry.size_key}"):
                self.size, self.drawn_size = self._size(entry.size_key, joint is not None)
        self.length = joint.length if joint else None
        if entry.length is not None:
            self.length = parameters.fixed(entry.length, LENGTH, f"{key}.length", sign="positive")
        if entry.direction_key and self.length is None:
            cause, remedy = "a zone of direction is an angle only over a length", "Give `length`, over which it holds."
            raise InputError(cause, remedy, key=f"{key}.{entry.direction_key}")
        self.location, self.direction, self.form = map(
            self._zone, (entry.location_key, entry.direction_key, "flatness")
        )
        """The whole width of each zone, or None."""

    @property
    def spread(self) -> dict[str, Any]:
        return {"distribution": self.entry.distribution, "cpk": self.entry.cpk}

    def _size(self, field: str, at_joint: bool) -> tuple[Expr, Expr]:
        parameters, source = self._parameters, getattr(self.entry, field)
        size = drawn_size(source, parameters.scope.names) if isinstance(source, str) else None
        if not (size and size.toleranced):
            found = parameters.fixed(source, LENGTH, "", sign="positive")
            return found, constant(parameters.nominal(found))
        if size.unit and size.unit.dimension != LENGTH:
            raise InputError(f"this must be a length, but it is {size.unit.dimension}", "Give it in mm.")
        if size.low <= 0:
            raise InputError("must be positive at both limits", "Give its diameter.")
        millimetres = 1e3 * size.unit.scale if size.unit else 1.0
        limits = size.low * millimetres, size.high * millimetres
        found = parameters.implied(f"{self.name}.{field}", *limits, of_fit=at_joint, **self.spread)
        return found, constant(1e-3 * millimetres * size.nominal)

    def _zone(self, field: str | None) -> Expr | None:
        if field is None or (source := getattr(self.entry, field)) is None:
            return None
        with located(key=f"{self.key}.{field}"):
            text, modifier = read_cell(source) if isinstance(source, str) else (source, "")
            size = drawn_size(text, self._parameters.scope.names) if isinstance(text, str) and "±" not in text else None
            if "±" in str(text) or (size and size.toleranced):
                raise InputError("a zone is one width, with no ±", 'Write its whole width, like "Ø0.1".')
            if modifier and field == "runout":
                raise InputError("runout holds at any size, so it takes no modifier", f"Leave {modifier} out.")
            source = f"{size.nominal!r} {size.unit.text if size.unit else ''}" if size else text
            width = self._parameters.fixed(source, LENGTH, "", sign="zero or more")
            return width + self.departure("MMC" if modifier == "MMC" else "LMC", ZERO) if modifier else width

    def departure(self, modifier: Modifier, zone: Expr) -> Expr:
        """How far its size lies from its boundary at this material condition, which the `zone` widens."""
        if self.size is None:
            remedy = 'Give `hole` or `shaft`, like "10 +0.2/0".'
            raise InputError(f"{modifier} is a limit of size, and '{self.name}' has no size", remedy)
        low, high = self._parameters.extremes(self.size)
        size = call("min", call("max", self.size, low), high)
        grown = size if (modifier == "MMC") == (self.entry.hole is not None) else -size
        return grown - self._parameters.extremes(grown - zone)[0]


def offsets(parameters: Parameters, names: Sequence[str], radius: Expr, edge: float | None) -> tuple[list[Expr], float]:
    """New sizes for the components of a vector within this radius, and their standard deviation.

    `edge` is the radius in standard deviations, or None for an even spread.
    """
    widest = parameters.extremes(radius)[1]
    middles = {leaf: sum(parameters.limits(leaf)) / 2 for leaf in radius.symbols}
    square = parameters.middle(radius) ** 2
    for leaf in radius.symbols:
        low, high = parameters.extremes(substitute([radius], {s: x for s, x in middles.items() if s != leaf})[0])
        entry = parameters.toleranced[str(leaf.name)].entry
        square += (high - low) ** 2 / (12 if entry.distribution == "uniform" else 36 * (entry.cpk or 1.0) ** 2)
    sigma = max(math.sqrt(square) / (edge or math.sqrt(len(names) + 2)), widest / 299)
    for name in names:
        parameters.implied(name, -1e3 * widest, 1e3 * widest, cpk=widest / (3 * sigma))
    return list(map(parameter, names)), sigma
