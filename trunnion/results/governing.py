"""Which of several runs governs each check."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator
from contextlib import suppress
from typing import Generic, NamedTuple, TypeVar

from trunnion.analysis.errors import InputError
from trunnion.analysis.notation.units import convert
from trunnion.results.findings import Check

Run = TypeVar("Run")


class GoverningCheck(NamedTuple, Generic[Run]):
    run: Run
    check: Check
    """The check as it stands in that run."""
    failing: list[Run]
    """Every run in which it does not pass."""


def governing(runs: Iterable[tuple[Run, Iterable[Check]]]) -> Iterator[GoverningCheck[Run]]:
    """Find the run that governs each check: that with the worst status, then the least margin, then the first."""
    rivals: dict[str, list[tuple[Run, Check]]] = {}
    for run, checks in runs:
        for check in checks:
            rivals.setdefault(check.name, []).append((run, check))
    for alike in rivals.values():
        unit = next((check.unit for _, check in alike if check.margin is not None), "")
        run, check = min(alike, key=lambda rival: _severity(rival[1], unit))
        yield GoverningCheck(run, check, list(dict.fromkeys(run for run, rival in alike if not rival.passed)))


def _severity(check: Check, unit: str) -> tuple[int, float]:
    """Margins are compared in one unit, since a run may restate a measure's.

    With no margin, a failure is the worst there is, and a pass the best.
    """
    if check.margin is None:
        return check.rank, math.inf if check.passed else -math.inf
    if check.unit != unit:
        with suppress(InputError):
            return check.rank, convert(check.margin, check.unit, unit) - convert(0.0, check.unit, unit)
    return check.rank, check.margin
