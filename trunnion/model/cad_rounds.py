"""The holes and pins of a body's own components that lie at its points, with the annotations on them. Millimetres."""

from __future__ import annotations

from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TypeVar

import numpy as np

from trunnion.geom.io.cad_assembly import CadAssembly
from trunnion.geom.io.pmi import Annotation, figure
from trunnion.geom.io.pmi_faces import SolidPmi
from trunnion.geom.solids.holes import COAXIAL, Cylinder, stretches
from trunnion.geom.solids.plane import XYZ
from trunnion.model.cad_points import Wanted, on_axis

_Kind = TypeVar("_Kind", bound=Annotation)
_LOOSEST = 0.2
"""The most by which a pin and the hole that it runs in may differ, as a share of the diameter."""


@dataclass(frozen=True, eq=False)
class Round:
    """One unbroken length of a hole or a pin."""

    solid: str
    cylinder: Cylinder
    pmi: SolidPmi

    @property
    def kind(self) -> str:
        return "hole" if self.cylinder.is_hole else "pin"

    @cached_property
    def annotations(self) -> list[Annotation]:
        return self.pmi.on(self.cylinder)

    def stated(self, kind: type[_Kind]) -> list[_Kind]:
        return [one for one in self.annotations if isinstance(one, kind)]

    def beyond(self, point: XYZ) -> float:
        """How far along its axis a point lies past its ends, or 0."""
        height = float(np.dot(point, self.cylinder.direction))
        return max(self.cylinder.start - height, height - self.cylinder.end, 0.0)

    def __str__(self) -> str:
        return f"the Ø{figure(self.cylinder.diameter)} {self.kind} of '{self.solid}'"


def rounds_on(assembly: CadAssembly, solids: Collection[str], point: XYZ, axis: XYZ) -> list[Round]:
    """The holes and pins of these solids on one axis."""
    return [
        Round(solid, replace(whole, start=start, end=end), assembly.pmi[solid])
        for solid in solids
        for whole in on_axis(assembly.cylinders(solid), point, axis)
        for start, end in stretches(assembly.solids[solid], whole)
    ]


def working(assembly: CadAssembly, own: Sequence[Round], others: Sequence[Round], wanted: Wanted | None) -> list[Round]:
    """Of a body's holes and pins on one axis, those that its point means. They differ in size if that is in doubt.

    A stated diameter comes first. Then a bore is told from its counterbore, and a bush from the lug that holds it, by
    which fits a hole or a pin of the `others`. Failing that, the named components count, and holes before pins.
    """
    found = [one for one in own if wanted and wanted.admits(one.cylinder)] or list(own)
    if gaps := [(gap, one) for one in found if (gap := _least_gap(one.cylinder, others)) is not None]:
        best = min(gaps, key=lambda pair: pair[0])[1]
        return [one for one in found if _size(one) == _size(best)]
    named = {solid for name in (wanted.components if wanted else ()) for solid in assembly.select(name)}
    found = [one for one in found if one.solid in named] or found
    return [one for one in found if one.cylinder.is_hole] or found


def are_alike(rounds: Sequence[Round]) -> bool:
    return len(set(map(_size, rounds))) == 1


def _size(one: Round) -> tuple[bool, float]:
    return one.cylinder.is_hole, round(one.cylinder.diameter, 4)


def _least_gap(one: Cylinder, others: Sequence[Round]) -> float | None:
    gaps = (
        abs(one.diameter - other.diameter)
        for other in (each.cylinder for each in others)
        if other.is_hole != one.is_hole and min(one.end, other.end) - max(one.start, other.start) > COAXIAL
    )
    return min((gap for gap in gaps if gap <= _LOOSEST * one.diameter), default=None)
