"""Product and manufacturing information (PMI): the dimensions, geometric tolerances and datums that a file states.

Lengths are in millimetres and angles in degrees, whatever the file's units. A value that was not read is None.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from dataclasses import dataclass

from trunnion.analysis.notation.control_frames import Modifier

COMPOSITE, CAPPED = "in a composite frame", "at most"
"""How the remarks begin on a segment of a composite frame, and on the greatest zone that a bonus may give."""

_ZONE_SIGNS = {"diameter": "Ø", "spherical": "SØ"}


def figure(value: float, sign: str = "") -> str:
    """A number as a drawing has it, to a nanometre and with no exponent. Zero has no sign."""
    return f"{value:{sign}.6f}".rstrip("0").rstrip(".") if round(value, 6) else "0"


@dataclass(frozen=True, kw_only=True)
class Annotation(ABC):
    entity: int
    """Its number in the STEP text."""
    product: int | None = None
    """That of the product on which it is stated."""
    sides: tuple[frozenset[int], ...] = ()
    """Those of the faces, edges or other items that it is on. A location has two sets, and the rest have one."""
    unread: str = ""
    """Why it cannot be relied on."""
    remarks: tuple[str, ...] = ()
    """Each modifier or qualifier for which there is no field."""

    @property
    def items(self) -> frozenset[int]:
        return frozenset().union(*self.sides)

    @property
    def text(self) -> str:
        """As a drawing would have it, with its remarks, or with the reason why it was not read."""
        if self.unread:
            return f"{self._name()}: not read, as {self.unread}"
        return f"{self._name()} {self._value()}".strip() + (f" ({', '.join(self.remarks)})" if self.remarks else "")

    @abstractmethod
    def _name(self) -> str:
        """What it is, such as "diameter"."""

    def _value(self) -> str:
        return ""


@dataclass(frozen=True, kw_only=True)
class Dimension(Annotation):
    kind: str
    """The file's word, such as "diameter", "radius" or "linear distance"."""
    unit: str = "mm"
    nominal: float | None = None
    limits: tuple[float, float] | None = None
    """The least size and the greatest, however they are stated."""
    as_limits: bool = False
    """Whether the file gives the limits themselves, and not deviations."""
    iso_class: str = ""

    @property
    def is_location(self) -> bool:
        return len(self.sides) == 2

    @property
    def is_diameter(self) -> bool:
        """Whether it gives the size across a round feature."""
        return self.kind in ("diameter", "radius")

    @property
    def is_exact(self) -> bool:
        """Whether it is a basic or a reference dimension, which allows no variation of its own."""
        return not self.unread and bool({"basic", "reference"} & set(self.remarks))

    def size(self, factor: float = 1.0) -> str:
        """As a design file takes it, such as `10 +0.2/0` or `10 H7`. A `factor` of 2 turns a radius to a diameter."""
        if self.limits is None:
            return "" if self.nominal is None else figure(factor * self.nominal)
        low, high = (factor * limit for limit in self.limits)
        if self.nominal is None or (self.as_limits and not self.iso_class):
            return f"{figure(low)} .. {figure(high)}"
        nominal = factor * self.nominal
        if self.iso_class and factor == 1:
            return f"{figure(nominal)} {self.iso_class}"
        if figure(high - nominal) == figure(nominal - low):
            return f"{figure(nominal)} ±{figure(high - nominal)}"
        return f"{figure(nominal)} {figure(high - nominal, '+')}/{figure(low - nominal, '+')}"

    def _name(self) -> str:
        return self.kind

    def _value(self) -> str:
        return self.size() + " deg" * (self.unit == "deg")


@dataclass(frozen=True, kw_only=True)
class Datum(Annotation):
    label: str

    def _name(self) -> str:
        return f"datum {self.label}"


@dataclass(frozen=True)
class DatumReference:
    """One datum cell of a control frame. A common datum, such as A-B, has several members."""

    members: tuple[Datum, ...]
    modifier: Modifier = ""
    remarks: tuple[str, ...] = ()

    @property
    def label(self) -> str:
        return "-".join(member.label for member in self.members)

    @property
    def text(self) -> str:
        return " ".join(filter(None, [self.label, self.modifier, *(f"[{remark}]" for remark in self.remarks)]))


@dataclass(frozen=True, kw_only=True)
class GeometricTolerance(Annotation):
    kind: str
    """Such as "position", "total runout" or "surface profile"."""
    value: float | None = None
    zone: str = ""
    """Its form: "diameter", "spherical", the file's words for another, or none."""
    modifier: Modifier = ""
    datums: tuple[DatumReference, ...] = ()
    """In order of precedence."""
    all_over: bool = False
    """Whether it is on the whole part."""

    @property
    def cell(self) -> str:
        """Its zone, as a design file takes it: `Ø0.1 MMC`."""
        value = "" if self.value is None else _ZONE_SIGNS.get(self.zone, "") + figure(self.value)
        return f"{value} {self.modifier}".strip()

    def _name(self) -> str:
        return self.kind

    def _value(self) -> str:
        return " | ".join([self.cell, *(datum.text for datum in self.datums)])
