"""How near tolerances and play could bring two parts in one run, and the machine that does it. Millimetres."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from trunnion.geom.collision.arrays import Array
from trunnion.geom.collision.bvh.support import Domain, extremes, shares
from trunnion.geom.collision.moving.continuous import ACCURACY
from trunnion.geom.collision.moving.trajectory import SampledTrajectory
from trunnion.geom.collision.toleranced.parts import TolerancedParts
from trunnion.geom.collision.toleranced.zoned_pair import WorstGap, ZonedPair
from trunnion.geom.collision.verdict import Verdict
from trunnion.interference.bearings import JointSlacks
from trunnion.interference.deviations import deviation_model
from trunnion.interference.limits import SizeLimits
from trunnion.interference.search import CheckedRun
from trunnion.model.solution import Solution

Query = Callable[[ZonedPair], WorstGap | None]
"""One way of asking for a pair's worst gap."""

Taken = Mapping[tuple[str, int], Array]
"""By the name of a play, and its count among those of that name: the point of the unit ball to which it is taken."""

_NOTHING = 1e-7


@dataclass(frozen=True)
class WorstApproach:
    """The least gap of a pair over all machines, and what each size and play takes from it."""

    found: Verdict
    """Its gap is negative by the depth to which they could overlap."""
    causes: Mapping[str, float]
    sizes: Mapping[str, float] = field(default_factory=dict)
    """The machine's toleranced sizes in SI units, where they matter."""
    taken: Taken = field(default_factory=dict)
    faces: Mapping[str, int] = field(default_factory=dict)
    """If the two parts bear on each other elsewhere: by part, the face that comes near."""
    rebuilt: Verdict | None = None
    """What the solids of that machine show, if they have been built."""

    @property
    def key(self) -> frozenset[str]:
        return frozenset((self.found.a, self.found.b))

    @property
    def confirmed(self) -> bool:
        """Whether the rebuilt solids show the gap itself, or an overlap for a negative one."""
        if self.rebuilt is None:
            return False
        return self.found.gap < 0 if self.rebuilt.state == "overlap" else self.rebuilt.gap == self.found.gap


def approach_of(
    solution: Solution, limits: SizeLimits, found: WorstGap, domain: Domain, plays: Sequence[str] = ()
) -> WorstApproach:
    """With the sizes and plays of the domain that take the most at the slopes which were found."""
    slopes, count = np.array(found.slopes, dtype=float), len(limits.variables)
    weights, causes = extremes(domain, slopes), {"off-centre bands": found.off_centre}
    for name, share in zip(
        [*(each.name for each in limits.variables), *plays], weights[: len(slopes)] * slopes, strict=False
    ):
        causes[name] = causes.get(name, 0.0) + float(share)
    places = zip(limits.variables, weights[:count].clip(-1, 1).tolist(), strict=True)
    sizes = {each.name: each.middle + place * each.half_width for each, place in places if abs(place) > _NOTHING}
    taken = {
        (name, plays[:index].count(name)): np.array(way) / np.linalg.norm(way)
        for index, (name, way) in enumerate(zip(plays, found.ways, strict=False))
        if np.linalg.norm(way) > _NOTHING
    }
    if taken:
        sizes = solution.variation.loosest_sizes | sizes
    verdict = Verdict(a=found.a, b=found.b, state="clear", gap=found.gap, t=found.t, place=found.place, bound=True)
    return WorstApproach(verdict, causes, solution.variation.confined(sizes), taken, found.faces)


class DeviatedRun:
    """One run of the `nominal` parts, with the first-order deviations of their bodies and faces."""

    def __init__(
        self,
        solution: Solution,
        run: CheckedRun,
        sampled: SampledTrajectory,
        nominal: TolerancedParts,
        limits: SizeLimits,
        joints: JointSlacks,
    ) -> None:
        self.run, self.sampled, self._solution, self._limits = run, sampled, solution, limits
        self.deviations, self._domains, self._plays = deviation_model(solution, run, sampled, limits, joints)
        self.parts = nominal.through(sampled, self.deviations)

    def worst(
        self,
        a: str,
        b: str,
        known: float,
        needed: float,
        cutoff: float,
        decides: bool,
        *,
        contact: float | None,
        **how: bool,
    ) -> WorstApproach | None:
        """That of `ZonedPair.worst`."""
        return self.least(a, b, lambda pair: pair.worst(known, needed, cutoff, contact=contact, decides=decides, **how))

    def least(self, a: str, b: str, query: Query) -> WorstApproach | None:
        """Where zones hold each other in, the search is made again with a bound that is met at the worst approach."""
        found, domain = query(self.parts.pair(a, b)), self.deviations.domain
        if found and len(found.slopes) and not self._domains.are_exact:
            slopes = np.pad(found.slopes, (0, domain.width - len(found.slopes)))
            tight = self._domains.tight(slopes)
            if shares(tight, slopes).sum() < shares(domain, slopes).sum() - ACCURACY / 2:
                again = query(self.parts.through(self.sampled, replace(self.deviations, domain=tight)).pair(a, b))
                found = again if again is None or again.gap > found.gap else found
            domain = tight
        return self.approach(replace(found, a=a, b=b), domain) if found else None

    def approach(self, found: WorstGap, domain: Domain | None = None) -> WorstApproach:
        near = approach_of(self._solution, self._limits, found, domain or self.deviations.domain, self._plays)
        return replace(near, found=self.run.dated(near.found))
