"""How far tolerances and play could close the gaps that were found at the working sizes. Millimetres."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Collection, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import partial

import numpy as np

from trunnion.analysis.errors import TrunnionError
from trunnion.cache import memoised
from trunnion.geom.collision.bvh.support import shares
from trunnion.geom.collision.moving.continuous import ACCURACY
from trunnion.geom.collision.moving.trajectory import SampledTrajectory, trajectory_of
from trunnion.geom.collision.toleranced.deviations import DeviationModel
from trunnion.geom.collision.toleranced.parts import TolerancedParts
from trunnion.geom.collision.toleranced.zoned_pair import WorstGap
from trunnion.geom.collision.verdict import Verdict
from trunnion.interference.approaches import DeviatedRun, WorstApproach, approach_of
from trunnion.interference.bearings import JointSlacks, joint_freedoms
from trunnion.interference.bores import Bores
from trunnion.interference.candidates import Candidate, nearest
from trunnion.interference.deviations import spinning_parts
from trunnion.interference.domains import Domains
from trunnion.interference.gaps import Pair
from trunnion.interference.journals import beside_fit, is_in_plane
from trunnion.interference.limits import LimitError, SizeLimits
from trunnion.interference.search import AT_STOP, CheckedRun, NominalGaps
from trunnion.interference.selection import Key, key_of, named_pairs
from trunnion.interference.spatial_joints import spatial_joints
from trunnion.interference.stand_ins import StandIns
from trunnion.interference.worst_machine import WorstMachine
from trunnion.interference.worst_teeth import widest_opening, worst_mesh
from trunnion.model.solution import Solution
from trunnion.results.scene import Scene

_REFINED = 8
"""How many of the nearest pairs have their bounds read from fine facets."""


@dataclass(frozen=True)
class GapRequirement:
    """A check that asks for a gap of `required`, and has found one of `least` at the working sizes."""

    required: float
    least: float
    is_min_gap: bool
    """Whether it is that of `min_gap`, which spares a fit, rather than that of no overlap."""


@dataclass
class WorstGaps:
    worst: dict[GapRequirement, WorstApproach] = field(default_factory=dict)
    pairs: dict[Key, WorstApproach] = field(default_factory=dict)
    """That of each listed pair whose gap can shrink, if they were asked for."""
    tilting: dict[str, str] = field(default_factory=dict)
    """The loose joints whose tilt has no bound, each with the key that would give it one."""
    failure: str = ""
    """Why the design could not be built or run at a limit."""
    openings: dict[Key, float] = field(default_factory=dict)
    """How far each pair of gears could be drawn out of mesh."""
    varies: bool = False
    """Whether there is any size or play."""

    @property
    def too_close(self) -> list[WorstApproach]:
        """The pairs that could come nearer than is allowed."""
        short = [each for asked, each in self.worst.items() if each.found.gap < asked.required - ACCURACY]
        return list({(each.found.a, each.found.b): each for each in short}.values())

    def ceiling(self, asked: GapRequirement) -> float:
        return self.worst[asked].found.gap if asked in self.worst else asked.least


Candidates = defaultdict[GapRequirement | Key, list[Candidate]]
"""For each requirement, and for each pair, the approaches that count."""


def _enter(every: Candidates, pair: Key, requirements: Sequence[GapRequirement], *own: Candidate) -> None:
    for found in (every[pair], *(every[each] for each in requirements)):
        found += own


def _beside(found: WorstGap) -> Verdict:
    if found.t is None:
        return Verdict(a=found.a, b=found.b, state="undecided", remark="the search reached its limit of work")
    return Verdict(a=found.a, b=found.b, state="clear", gap=max(found.gap, 0.0), t=found.t, place=found.place)


class WorstGapSearch:
    """Bounds the gaps of a scene from below, by the first-order deviations of its bodies and their faces."""

    def __init__(self, solution: Solution, gaps: NominalGaps, stand_ins: StandIns) -> None:
        self.bores = Bores(solution, gaps.scene.solids, gaps.runs)
        self._solution, self._gaps, self._parts, self._stand_ins = solution, gaps, self.bores.parts, stand_ins
        self._meshes = {mesh.key: mesh for mesh in stand_ins.meshes if mesh.key in gaps.verdicts}
        self._meshed: TolerancedParts | None = None
        self.found = WorstGaps()
        """By the last call of `worst_gaps`."""

    def _inputs(self) -> object:
        return (
            self._solution.variation.inputs,
            [(part.name, part.body, part.solid) for part in self._parts],
            [part.solid for mesh in self._meshes.values() for part in mesh.parts],
            [(run.name, list(map(key_of, run.pairs)), run.poses(run.breakpoints[-1:])) for run in self._gaps.runs],
        )

    def _nominal(self, run: CheckedRun, spinning: Collection[str] = ()) -> tuple[SampledTrajectory, TolerancedParts]:
        sampled = trajectory_of(self._parts, run.poses, run.breakpoints, spinning)
        if self._meshed is None:
            joints = joint_freedoms(self._solution.model, self._parts), list(spatial_joints(self._solution))
            still = DeviationModel.zero(sampled)
            self._meshed = TolerancedParts(self._parts, sampled, still, *joints, self.bores.passages)
        return sampled, self._meshed.through(sampled, DeviationModel.zero(sampled))

    def fits(self) -> tuple[list[Key], list[Verdict]]:
        """The close pairs of which one runs in the other, and the verdicts on them away from their fits."""
        gaps, close, named = self._gaps, set(self._gaps.close), {part.name: part for part in self._parts}
        pairs = ((named[a.name], named[b.name]) for a, b in gaps.pairs if key_of((a, b)) in close)
        model, passages = self._solution.model, self.bores.passages
        rests = {key_of(pair): beside_fit(model, pair, passages, gaps.runs, gaps.min_gap) for pair in pairs}
        rests |= {key: [] for key in self._fits_in_space([key for key, rest in rests.items() if rest is None])}
        drawn = [found for rest in rests.values() for found in rest or ()]
        built = self._beside_built_fits([key for key, rest in rests.items() if rest == []], gaps.min_gap)
        return [key for key, rest in rests.items() if rest is not None], drawn + built

    def _fits_in_space(self, keys: Collection[Key]) -> list[Key]:
        """Those of these pairs that have a fit at a joint which leaves the plane."""
        model, run = self._solution.model, next((run for run in self._gaps.runs if run.trajectory), None)
        joined = [{b.name for b in j.bodies} for j in model.topology.joints.values() if not is_in_plane(model, j)]
        pairs = [
            (a, b) for a, b in self._gaps.pairs if key_of((a, b)) in keys and any({a.body, b.body} <= j for j in joined)
        ]
        if not (run and pairs):
            return []

        def search() -> list[Key]:
            nominal = self._nominal(run)[1]
            return [key_of((a, b)) for a, b in pairs if nominal.spatial_pair(a.name, b.name).fits]

        return memoised(("fits in space", self._inputs(), set(keys)), search)

    def _beside_built_fits(self, keys: Collection[Key], min_gap: float) -> list[Verdict]:
        """Where these pairs, whose fit was built or is out of the plane, come under `min_gap` away from that fit.

        A section that builds solids of its own makes such parts to bear on each other, and they are spared whole.
        """

        def search() -> Iterator[Verdict]:
            for run in self._gaps.runs:
                if run.trajectory and (pairs := [pair for pair in run.pairs if key_of(pair) in keys]):
                    nominal = self._nominal(run)[1]
                    for a, b in pairs:
                        if found := nominal.pair(a.name, b.name).beside_fit(min_gap):
                            yield run.dated(_beside(replace(found, a=a.name, b=b.name)))

        return memoised(("beside fits", self._inputs(), set(keys), min_gap), lambda: list(search())) if keys else []

    def worst_gaps(self, requirements: Sequence[GapRequirement], *, by_pair: bool) -> WorstGaps:
        """The nearest approach for each requirement, and if asked for each pair, over all the tolerances and play."""
        solution = self._solution
        drawn = any(part.kind is None for body in solution.design.bodies.values() for part in body.parts)
        loose = solution.variation.widest_slack or self._gaps.scene.plays
        if not (requirements and (solution.variation.varies or loose or drawn)):
            return WorstGaps()
        search = partial(self._search, requirements, by_pair)
        self.found = memoised(("worst gaps", self._inputs(), requirements, by_pair), search)
        return self.found

    def scene_of(self, near: WorstApproach) -> Scene:
        """The machine of an approach that has been rebuilt."""
        runs = [run for run in self._gaps.runs if near.key in map(key_of, run.pairs)]
        return self._machine(near, next((run for run in runs if run.name == near.found.run), None)).scene()

    def _machine(self, near: WorstApproach, run: CheckedRun | None) -> WorstMachine:
        nominal = self._nominal(run)[1] if run and near.taken else None
        scene = self._gaps.scene
        own = CheckedRun(scene.clock, scene.motion, np.zeros(1) if scene.breakpoints is None else scene.breakpoints, [])
        return WorstMachine(
            self._solution, near if run else replace(near, taken={}), run or next(iter(self._gaps.runs), own), nominal
        )

    def _search(self, requirements: Sequence[GapRequirement], by_pair: bool) -> WorstGaps:
        limits = SizeLimits(self._solution, self._stand_ins.original.components, self._stand_ins.solids)
        found, every, verdicts = WorstGaps(varies=bool(limits.variables)), Candidates(list), self._gaps.verdicts
        try:
            for run in self._gaps.runs:
                self._follow(run, limits, requirements, every, found, roughly=not by_pair)
            for pair in (pair for pair in self._gaps.pairs if key_of(pair) in self._stand_ins.original.known_pairs):
                meshing = any(other.name in part.runs_in for part, other in (pair, pair[::-1]))
                own = self._known(self._by_own_method(pair, limits), None)
                _enter(every, key_of(pair), [each for each in requirements if not (meshing and each.is_min_gap)], own)
        except LimitError as error:
            found.failure = str(error)

        def search(keys: Collection[Key], *, closely: bool, confirmed: bool = False) -> list[Key]:
            for key, gap in ((key, verdicts[key].gap) for key in keys):
                found.pairs.pop(key, None)
                near = nearest(every[key], gap if closely else -math.inf, gap, confirmed=confirmed)
                found.pairs |= {key: near} if near and (near.found.place is None or any(near.causes.values())) else {}
            return sorted(found.pairs, key=lambda key: found.pairs[key].found.gap)

        listed = [key for key, each in verdicts.items() if by_pair and each.state in ("clear", "touching")]
        closest = search(search(listed, closely=False)[:_REFINED], closely=True)[:1]
        for asked in requirements:
            near = nearest(every[asked], asked.required, asked.least, confirmed=by_pair, decides=True)
            if near and not by_pair and near.found.gap < asked.required - ACCURACY:
                near = nearest(every[asked], asked.required, asked.least, confirmed=True)
            if near:
                found.worst[asked] = near
        search(
            [key for key in found.pairs if key in closest or any(each.tried for each in every[key])],
            closely=True,
            confirmed=True,
        )
        return found

    def _rebuilt(self, run: CheckedRun | None, near: WorstApproach) -> Verdict | None:
        if sum(map(abs, near.causes.values())) > ACCURACY / 10:
            with suppress(TrunnionError):  # sizes that lock are the motion's to report
                return self._machine(near, run).verdict(self._gaps.min_gap, self._stand_ins)
        return None

    def _known(self, near: WorstApproach, run: CheckedRun | None) -> Candidate:
        return Candidate(lambda *_: near, partial(self._rebuilt, run))

    def _follow(
        self,
        run: CheckedRun,
        limits: SizeLimits,
        asked: Sequence[GapRequirement],
        every: Candidates,
        found: WorstGaps,
        *,
        roughly: bool,
    ) -> None:
        sampled, nominal = self._nominal(run)
        if spinning := spinning_parts(self._solution, sampled.unspun, limits):
            sampled, nominal = self._nominal(run, spinning)
        joints = JointSlacks(self._solution, self._parts, nominal)
        deviated = DeviatedRun(self._solution, run, sampled, nominal, limits, joints)
        found.tilting |= joints.tilting
        if not deviated.deviations.domain.width:
            return
        found.varies, of_overlap = True, [each for each in asked if not each.is_min_gap]
        for key, mesh in self._meshes.items() if not run.stopped else ():
            opening = widest_opening(mesh, run.name, sampled, deviated.deviations)
            found.openings[key] = max(found.openings.get(key, 0.0), opening)
            if of_overlap and (closed := worst_mesh(mesh, run.name, sampled, deviated.deviations, limits)):
                _enter(every, key, of_overlap, self._known(deviated.approach(closed), None))
        named = named_pairs(self._solution.model, self._parts, "stop_faces")
        for a, b in run.pairs:
            verdict, pair = self._gaps.verdicts.get(key := key_of((a, b))), deviated.parts.pair(a.name, b.name)
            if verdict is None:
                known, contact = self._gaps.within or 0.0, None
            else:  # a remark may say that the least gap is smaller
                known, contact = 0.0 if verdict.remark else verdict.gap, 0.0 if verdict.state == "touching" else None
            if run.stopped or key in named:
                contact = (verdict.gap if verdict else 0.0) + AT_STOP
            search = partial(deviated.worst, a.name, b.name, known, contact=contact, roughly=roughly)
            whole, spared = (
                Candidate(partial(search, for_min_gap=each), partial(self._rebuilt, run)) for each in (False, True)
            )
            for each in (each for each in asked if each.is_min_gap and (run.trajectory or not pair.built)):
                every[each].append(spared if pair.joined else whole)
            fitted = (a.own_bores or b.own_bores or joints.drawn(a.body, b.body)) and known < 1 + pair.growth
            tightest = deviated.least(a.name, b.name, lambda pair: pair.tightest_fit()) if fitted else None
            _enter(every, key, of_overlap, whole, *([self._known(tightest, run)] if tightest else []))

    def _by_own_method(self, pair: Pair, limits: SizeLimits) -> WorstApproach:
        """A stack-up for a pair that has an exact method, from its gap with each size alone at each limit."""
        key, centre, slopes = key_of(pair), 0.0, list[float]()
        nominal = self._gaps.verdicts[key].gap
        for both in limits.ends:
            gaps = []
            for limit in both:
                try:
                    scene = limit.other.scene
                    assert scene is not None
                    verdict = scene.known_pairs[key]()
                except TrunnionError as error:
                    raise limit.failure(error) from None
                if verdict.state in ("overlap", "undecided"):
                    raise limit.failure(TrunnionError(f"{verdict.a} and {verdict.b} are not clear"))
                gaps.append(verdict.gap - nominal)
            centre, slopes = centre + sum(gaps) / 2, [*slopes, (gaps[0] - gaps[1]) / 2]
        domain = Domains(self._solution, limits.variables, []).even
        gap = nominal + centre - float(shares(domain, np.array(slopes)).sum())
        return approach_of(
            self._solution, limits, WorstGap(pair[0].name, pair[1].name, gap, slopes=slopes, off_centre=-centre), domain
        )
