"""The nearest of several approaches, each of which is searched and confirmed only as far as it could be that one."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

from trunnion.geom.collision.moving.continuous import ACCURACY
from trunnion.geom.collision.verdict import Verdict
from trunnion.interference.approaches import WorstApproach

_ROUNDS = 3
_SAME = ACCURACY / 10


@dataclass(eq=False)
class Candidate:
    """One pair's worst approach in one run. Millimetres.

    `search` takes the gap that is needed, near which it looks closely; a cutoff over which it finds nothing; and
    whether it decides a check. `rebuild` gives what the solids of an approach's own machine show.
    """

    search: Callable[[float, float, bool], WorstApproach | None]
    rebuild: Callable[[WorstApproach], Verdict | None]
    floor: float = -math.inf
    """What its gap has been proved to be at least."""
    near: WorstApproach | None = None
    tried: bool = False
    """Whether its machine has been rebuilt."""

    def under(self, needed: float, cutoff: float, decides: bool) -> WorstApproach | None:
        """Its approach, if that could be under the cutoff."""
        unsettled = self.near is None or (
            self.floor < needed and not self.near.confirmed and (decides or not self.tried)
        )
        if self.floor < cutoff and unsettled:
            found = self.search(needed, cutoff, decides)
            if (gap := found.found.gap if found else cutoff) > self.floor or self.near is None:
                self.floor, self.near, self.tried = max(self.floor, gap), found, False
        if self.near is None or self.floor >= cutoff:
            return None
        return replace(self.near, found=replace(self.near.found, gap=self.floor))

    def confirm(self) -> None:
        """The gap of the rebuilt solids replaces the bound if it is less, or if the bound can be raised to it."""
        near, self.tried = self.near, True
        if near is None or (rebuilt := self.rebuild(near)) is None or rebuilt.state == "undecided":
            return
        if rebuilt.state == "overlap":
            self.floor, self.near = min(self.floor, -2 * ACCURACY), replace(near, rebuilt=rebuilt)
            return
        if self.floor < rebuilt.gap - ACCURACY:
            closer = self.search(rebuilt.gap, rebuilt.gap + ACCURACY, False)
            self.floor = max(self.floor, closer.found.gap if closer else rebuilt.gap)
        self.near = replace(near, rebuilt=rebuilt)
        if self.floor > rebuilt.gap - 2 * ACCURACY:
            self.floor, self.near = rebuilt.gap, replace(self.near, found=replace(rebuilt, bound=True))


def nearest(
    candidates: Sequence[Candidate], needed: float, ceiling: float, *, confirmed: bool, decides: bool = False
) -> WorstApproach | None:
    """The least under a ceiling. Confirming one may raise its bound, so the others are then held to that."""
    for round_ in range(_ROUNDS * confirmed + 1):
        best: tuple[Candidate, WorstApproach] | None = None
        for each in sorted(candidates, key=lambda each: (not each.tried, each.floor if each.near else math.inf)):
            cutoff = best[1].found.gap - (ACCURACY if best[0].tried else _SAME) if best else ceiling
            if found := each.under(max(needed, cutoff) if round_ else needed, cutoff, decides and not round_):
                best = each, found
        if best is None or best[0].tried or round_ == _ROUNDS * confirmed:
            break
        best[0].confirm()
    return best[1] if best else None
