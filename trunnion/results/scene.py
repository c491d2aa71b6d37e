"""The solids of a run and how they move."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from trunnion.analysis.multibody.transforms import Poses, Transforms, pose_at

if TYPE_CHECKING:
    from trunnion.geom.collision.verdict import Verdict
    from trunnion.geom.solids.part import Component

Play = tuple[str, Sequence[Mapping[str, NDArray[np.float64]]]]
"""A name, and one change of the bodies' x, y (mm) and angle that may go either way, or two that span an ellipse."""

KnownPairs = Mapping[frozenset[str], Callable[[], "Verdict"]]
"""For each pair of components, by their names, the function that gives its verdict."""

WORST = "worst machine"
"""The clock of the machine whose sizes and play leave the least gap."""


@dataclass(frozen=True, kw_only=True)
class Scene:
    """Components, and where their bodies are at any time from 0 to `duration` seconds."""

    components: Sequence[Component]
    motion: Poses
    """Each body's transforms at given times, in millimetres."""
    duration: float = 0.0
    obstacles: Sequence[Component] = ()
    """Solids that stand in the way, but are no part of the mechanism: they are neither weighed nor exported."""
    touching: frozenset[frozenset[str]] = frozenset()
    """The pairs of solids, by name, that bear on each other in a contact, and so are no interference."""
    known_pairs: KnownPairs = field(default_factory=dict)
    """Pairs of components for which an exact method of their own takes the place of the general checker."""
    breakpoints: NDArray[np.float64] | None = None
    """For a motion that is not the linkage's: rising times from start to end, with each kink, and no whole
    excursion between two.
    """
    plays: Callable[[NDArray[np.float64]], Iterable[Play]] | None = None
    """For such a motion, the ways in which its joints can give, at given times."""
    too_close: Sequence[Verdict] = ()
    """Pairs that come nearer than is allowed."""
    upright: str = "z"
    """The axis that points up in a picture: "x", "y" or "z", or one of them with a minus sign."""
    planar: bool = True
    """Whether it was sketched in the xy plane, and so is best seen from +z."""
    clock: str = "motion"
    """The run whose time this is. A plot with the same `clock` follows the scene."""
    other_runs: Sequence[Scene] = ()
    """Other runs, each with a clock of its own. Their components are the same, but may be made to other sizes."""
    nearest: Sequence[Verdict] = ()
    """Approaches that are worth a look, though they are allowed."""

    @property
    def solids(self) -> list[Component]:
        """All that is seen, and can be hit."""
        return [*self.components, *self.obstacles]

    def poses(self, times: NDArray[np.float64]) -> dict[str, Transforms]:
        """The transforms of each body that has a solid, at n times: (n, 4, 4)."""
        found = self.motion(times)
        return {component.body: found[component.body] for component in self.solids}

    def pose(self, time: float) -> dict[str, Transforms]:
        return pose_at(self.motion, time)


def standing_axes(upright: str) -> NDArray[np.float64]:
    """The rotation that stands a scene up. Its rows are the world's axes, the last of them `upright`."""
    axis, sign = "xyz".index(upright[-1]), -1.0 if upright.startswith("-") else 1.0
    return np.roll(np.eye(3), 2 - axis, axis=0) * [[1.0], [sign], [sign]]


def upright_against(gravity: Sequence[float]) -> str:
    """The axis that is most nearly against gravity, or z if there is none."""
    axis = max((2, 1, 0), key=lambda axis: abs(gravity[axis]))
    return "-" * (gravity[axis] > 0) + "xyz"[axis]
