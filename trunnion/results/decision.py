"""The one place that decides whether what the analyses left out could change a verdict."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace

from trunnion.results.findings import Check, Omission

_ROUNDING = 1e-9
"""In a check's unit: a loss this small is the solvers' noise, and takes nothing from a margin of zero."""
_NAMED = 3


def apply_omissions(checks: Sequence[Check], omissions: Sequence[Omission]) -> list[Check]:
    """The checks, with each pass "not verified" if the omissions that reach it could together use up its margin.

    A failure stands, since the machine as it was modelled is among those that the file allows.
    """
    failed = {name: each for omission in omissions for name, each in omission.shown.items() if not each.passed}
    checks = [replace(failed[c.name], chapter=c.chapter) if c.passed and c.name in failed else c for c in checks]
    losses: dict[str, list[tuple[float, Omission]]] = {check.name: [] for check in checks}

    def left(check: Check) -> float:
        return (check.margin or 0.0) + _ROUNDING - sum(loss for loss, _ in losses[check.name])

    for omission in sorted(omissions, key=lambda omission: omission.losses is not None):
        # A check that is lost already would only cost more trial runs.
        reached = [check for check in checks if check.passed and check.name in omission.reaches and left(check) >= 0]
        found = omission.losses_of(reached) if reached else {}
        for check in reached:
            loss = found.get(check.name, 0.0)
            if not loss <= _ROUNDING:
                losses[check.name].append((math.inf if math.isnan(loss) else loss, omission))
    return [_judged(check, left(check), losses[check.name]) if check.passed else check for check in checks]


def _judged(check: Check, left: float, losses: Sequence[tuple[float, Omission]]) -> Check:
    for loss, omission in losses:
        if shown := omission.shown.get(check.name):
            check = replace(check, margin=(check.margin or 0.0) - loss, detail=shown.detail, sizes=shown.sizes)
    losses = [(loss, omission) for loss, omission in losses if check.name not in omission.shown]
    if left >= 0:
        return replace(check, at_risk=sum(loss for loss, _ in losses))
    ranked = sorted(losses, key=lambda each: -each[0])
    reasons = [_reason(check, *each) for each in ranked[:_NAMED] if each[0] >= 0.01 * ranked[0][0]]
    return replace(check, passed=False, verified=False, margin=left, detail=" ".join([f"{check.detail}.", *reasons]))


def _reason(check: Check, loss: float, omission: Omission) -> str:
    size = f"{loss:.3g} {check.unit}".strip()
    effect = f"could take {size} from the margin" if math.isfinite(loss) else "could decide it"
    return f"But {omission.cause}, which {effect}. {omission.remedy}"
