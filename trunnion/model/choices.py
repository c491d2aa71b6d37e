"""One of the machines that a design file allows."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Literal

PlayMethod = Literal["first order", "near", "redundant"]
"""To first order; as the true range near a dead centre; or as that throughout."""


@dataclass(frozen=True, kw_only=True)
class Choices:
    """What a run settles otherwise than the nominal, ideal machine does."""

    sizes: Mapping[str, float] | None = None
    """Toleranced sizes by name, in SI units. If given, even empty, no size varies any more."""
    corners: Sequence[Mapping[str, float]] | None = None
    """If given, a worst case is the worst of these sets of sizes, which is far quicker than a search."""
    holders: Mapping[str, str] = field(default_factory=dict)
    """The body on which a pin is taken where a formula names it alone."""
    refit: int = 0
    """Above 0, it numbers another of the curves that a rounded table could stand for."""
    widths: Mapping[str, float] = field(default_factory=dict)
    """The sliders whose friction acts at their faces, this far apart in metres, and not on their lines."""
    friction_held: bool = False
    """Whether the friction of `[motion]` keeps its last value through a dwell."""
    friction_early: bool = False
    """Whether a joint that has yet to move has the friction of its first move."""
    idle_meshes: frozenset[str] = frozenset()
    """The meshes of a closed train that carry no load."""
    play: PlayMethod | None = None
    """How `play` is found. If None, a `Solution` chooses by the motion."""
    warmed: bool = True
    """Whether its bodies are at the design's temperature, and not as they were made and put together."""


NOMINAL = Choices()
