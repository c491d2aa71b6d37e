"""From what a section found for the nominal, ideal machine to its verdicts on every machine that the file allows."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial

from trunnion.analysis.errors import TrunnionError
from trunnion.cache import memoised
from trunnion.results.decision import apply_omissions
from trunnion.results.findings import Check, Findings, Omission
from trunnion.verdicts.clearances import of_joints, of_loose_pivots
from trunnion.verdicts.corners import StruckCorner, at_sizes, at_worst_corners
from trunnion.verdicts.missing import missing_terms
from trunnion.verdicts.transmissions import of_transmissions
from trunnion.verdicts.trials import Trials, signed_margin, unrunnable
from trunnion.verdicts.unstated import unstated, unstated_keys

_MOST_JUDGED, _RISK_GROWS = 16, 3
"""At how many corners contacts are doubted, and how many times its cost at the working sizes a doubt may have there."""


def judged(nominal: Trials) -> Findings:
    """The findings with their final checks. The omissions have then been applied to them, and are dropped."""
    solution, found = nominal.solution, nominal.found
    at_worst, struck = at_worst_corners(nominal)
    worst = replace(nominal, found=at_worst)
    omissions = [
        *worst.found.omissions,
        *missing_terms(solution).unplaced.omissions(nominal),
        *_missing_at_corners(nominal),
        *unstated_keys(worst),
        *unstated(nominal),
        *of_joints(nominal),
        *of_loose_pivots(nominal),
        *of_transmissions(nominal),
    ]
    checks = apply_omissions(worst.found.checks, omissions)
    lost = _lost_at_corners(nominal, checks, struck)
    checks = [lost.pop(check.name, check) if check.passed else check for check in checks]
    return replace(found, checks=[*checks, *lost.values()], omissions=[], bases={})


def _in_doubt(check: Check, corners: Sequence[StruckCorner]) -> Iterator[dict[str, float]]:
    """The corners where what is assumed of contacts could cost a check more than at its worst one.

    They are the worst for each set of joints that is struck, and any whose margin is not far above what is at risk.
    """
    seen: set[frozenset[str]] = set()
    for corner in sorted(corners, key=lambda each: each.margins.get(check.name, math.inf))[:_MOST_JUDGED]:
        if corner.struck not in seen or corner.margins.get(check.name, math.inf) < _RISK_GROWS * check.at_risk:
            yield corner.sizes
        seen.add(corner.struck)


def _lost_at_corners(trials: Trials, checks: list[Check], struck: Sequence[StruckCorner]) -> dict[str, Check]:
    """What fails at a rerun requirement's worst corner, with that corner's omissions; at any, if a duration varies."""
    solution, failed = trials.solution, {check.name for check in checks if not check.passed}
    rerun = {name for name, basis in trials.found.bases.items() if basis.analysis and not basis.varied} - failed
    corners = [dict(check.sizes) for check in checks if check.name in rerun and check.sizes]
    simulated = [
        check for check in checks if check.name in rerun and trials.found.bases[check.name].analysis == "simulation"
    ]
    corners += [sizes for check in simulated for sizes in _in_doubt(check, struck)]
    corners += trials.corners if "motion" in trials.found.tables and solution.variation.stretching else []

    def failures(sizes: dict[str, float]) -> list[Check]:
        try:
            machine = solution.at_sizes(sizes)
            found = judged(replace(trials, solution=machine, found=trials.rerun(machine, ())))
        except TrunnionError as error:
            found = unrunnable(["it moves at every size"], error)
        return [at_sizes(solution, check, sizes) for check in found.checks if not check.passed]

    corners = list({frozenset(sizes.items()): sizes for sizes in corners}.values())
    found = ((sizes, memoised(("judged corner", trials.inputs, sizes), partial(failures, sizes))) for sizes in corners)
    relaxed = {check.name: check.sizes for check in checks if check.by_rate}
    counted = (check for sizes, each in found for check in each if relaxed.get(check.name, sizes) == sizes)
    ranked = sorted(counted, key=signed_margin, reverse=True)
    return {check.name: check for check in ranked if check.name not in failed}


def _missing_at_corners(trials: Trials) -> Iterator[Omission]:
    """The terms that `[motion]` lacks only at other sizes, as when a tolerance lets it reach a latch or a corner."""
    solution, passing = trials.solution, {check.name for check in trials.found.checks if check.passed}
    bases = {n: b for n, b in trials.found.bases.items() if n in passing and b.varied and b.analysis == "motion"}
    formulas = [formula for basis in bases.values() for formula in basis.formulas]
    if not bases or not trials.reshaped or not missing_terms(solution).may_differ_with_size(formulas):
        return

    def search() -> dict[str, tuple[str, str]]:
        found: dict[str, tuple[str, str]] = {}
        for sizes, other in trials.corner_solutions:
            with suppress(TrunnionError):  # sizes that lock are the worst case's to report
                lacking = [missing_terms(other).of(basis.formulas, "motion", name) for name, basis in bases.items()]
                lacking += missing_terms(other).unplaced.omissions(replace(trials, solution=other))
                for each in (each for each in lacking if each and each.losses is None):
                    reason = f"at {solution.variation.listed(sizes)}, {each.cause}", each.remedy
                    found = dict.fromkeys(each.reaches, reason) | found
        return found

    for name, (cause, remedy) in memoised(("missing terms", trials.inputs, list(bases)), search).items():
        yield Omission(cause, remedy, [name])
