"""A mechanism's plane within the coordinates of a CAD file. Millimetres."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Self

import numpy as np

from trunnion.analysis.errors import InputError

if TYPE_CHECKING:
    import cadquery as cq

XYZ = tuple[float, float, float]

AXES = {
    f"{prefix}{name}": tuple(sign * (name == other) for other in "xyz")
    for name in "xyz"
    for prefix, sign in (("", 1), ("+", 1), ("-", -1))
}
"""The directions that have names."""

_SQUARE = 1e-5  # radians: what rounding two directions to six decimals can leave


@dataclass(frozen=True)
class Plane:
    """An origin, and unit x and z axes that are square to each other. y is z × x."""

    origin: XYZ = (0.0, 0.0, 0.0)
    x: XYZ = (1.0, 0.0, 0.0)
    z: XYZ = (0.0, 0.0, 1.0)

    @classmethod
    def of(cls, origin: Sequence[float], x: Sequence[float], z: Sequence[float]) -> Self:
        """Make one from directions of any length. A refusal's key is the argument at fault."""
        for key, given in (("origin", origin), ("x", x), ("z", z)):
            if len(given) != 3 or not np.isfinite(given).all():
                raise InputError("must be three finite numbers", "Give its x, y and z in the file.", key=key)
            if key != "origin" and not any(given):
                raise InputError("a direction cannot be zero", "Give one such as 0, 0, 1.", key=key)
        along, normal = (np.divide(axis, math.hypot(*axis)) for axis in (x, z))
        if abs(cosine := float(along @ normal)) > _SQUARE:
            angle = math.degrees(math.acos(np.clip(cosine, -1, 1)))
            remedy = (
                f"Give an x in the plane, such as {written(square_to(as_xyz(normal), as_xyz(along)))}, or correct z."
            )
            raise InputError(f"x and z must be square, but are {angle:.6g} deg apart", remedy, key="x")
        return cls(as_xyz(origin), square_to(as_xyz(normal), as_xyz(along)), as_xyz(normal))

    @property
    def y(self) -> XYZ:
        return as_xyz(np.cross(self.z, self.x))

    def in_file(self, direction: XYZ) -> XYZ:
        """Turn a direction from the plane's axes into the file's."""
        return as_xyz(np.array(direction) @ [self.x, self.y, self.z])

    def local(self, solid: cq.Solid) -> cq.Solid:
        """A solid of the file, in the plane's coordinates."""
        return solid.moved(self.from_file)

    @property
    def from_file(self) -> cq.Location:
        """The move that takes the file's coordinates to the plane's."""
        import cadquery as cq

        return cq.Location(cq.Plane(self.origin, self.x, self.z)).inverse

    def __str__(self) -> str:
        return f"origin {written(self.origin)} mm, x {written(self.x)}, y {written(self.y)}, z {written(self.z)}"


def square_to(normal: XYZ, wanted: XYZ = (1.0, 0.0, 0.0)) -> XYZ:
    """The unit direction nearest to `wanted` that is perpendicular to a unit normal, by Gram-Schmidt."""
    rest = np.subtract(wanted, np.dot(wanted, normal) * np.array(normal))
    if np.linalg.norm(rest) < 1e-3:
        return square_to(normal, as_xyz(np.eye(3)[np.argmin(np.abs(normal))]))
    return as_xyz(rest / np.linalg.norm(rest))


def written(numbers: Sequence[float], decimals: int = 9) -> str:
    """Format the numbers as a design file would hold them."""
    return f"[{', '.join(f'{round(number, decimals) + 0.0:.13g}' for number in numbers)}]"


def as_xyz(numbers: Sequence[float] | np.ndarray) -> XYZ:
    x, y, z = map(float, numbers)
    return x, y, z
