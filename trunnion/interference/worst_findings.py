"""What is reported of the worst machine: its checks, and each pair's least gap beside the nominal one. Millimetres."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from trunnion.geom.collision.moving.continuous import ACCURACY
from trunnion.geom.collision.verdict import Verdict
from trunnion.interference.approaches import WorstApproach
from trunnion.interference.selection import Key
from trunnion.model.variation import Variation
from trunnion.results.findings import Check, Column, Findings, Listing
from trunnion.results.pairs import moment

_NAMED, _LISTED = 5, 8
_NOTHING = 1e-5


def _shares(near: WorstApproach) -> dict[str, float]:
    ranked = sorted(near.causes.items(), key=lambda each: -abs(each[1]))
    return {name: float(share) for name, share in ranked if abs(share) > _NOTHING}


def _causes(near: WorstApproach) -> str:
    ranked = list(_shares(near).items())
    least = 0.02 * max((abs(share) for _, share in ranked), default=0.0)
    named = [(name, share) for name, share in ranked[:_NAMED] if abs(share) > least]
    others = sum(share for _, share in ranked[len(named) :])
    return ", ".join(f"{name} {share:.3g}" for name, share in [*named, ("others", others)] if abs(share) > least)


def described(near: WorstApproach) -> str:
    """A clause on how near the pair could come, and why."""
    found, causes = near.found, _causes(near)
    where = f"within {found.gap:.4g} mm of" if found.gap >= 0 else f"{-found.gap:.4g} mm into"
    verb, shares = "bring" if near.confirmed else "could bring", f" (in mm: {causes})" * bool(causes)
    return f"tolerances and play {verb} {found.a} {where} {found.b}{moment(found)}{shares}"


def worst_check(name: str, near: WorstApproach, required: float, variation: Variation) -> Check | None:
    """The check on the worst machine. None if the bound fails it, and no machine that was built does."""
    margin, built = near.found.gap - required, near.rebuilt
    fails = margin < -ACCURACY
    if fails and not (built and (built.state == "overlap" or built.gap < required - ACCURACY / 2)):
        return None
    sizes = {name: near.sizes[name] for name in _shares(near) if name in near.sizes}
    detail = described(near) + f", at {variation.listed(sizes)}" * bool(sizes and fails)
    if fails and built and not near.confirmed:
        detail += "; rebuilt, they " + ("overlap" if built.state == "overlap" else f"are {built.gap:.4g} mm apart")
    return Check(name, not fails, detail, margin, unit="mm", sizes=near.sizes)


def _entry(near: WorstApproach, variation: Variation) -> dict[str, Any]:
    found = near.found
    return {
        "gap_mm": float(found.gap),
        "t": None if found.t is None else float(found.t),
        "run": found.run,
        "place_mm": None if found.place is None else [float(value) for value in found.place],
        "confirmed": near.confirmed,
        "sizes": {name: float(size / variation.units[name].scale) for name, size in near.sizes.items()},
        "shares_mm": _shares(near),
    }


def add_worst_pairs(
    findings: Findings, verdicts: Mapping[Key, Verdict], worst: Mapping[Key, WorstApproach], variation: Variation
) -> None:
    """Put each pair's worst gap beside its nominal one. A pair that is not in `worst` loses nothing."""
    apart = {key: found for key, found in verdicts.items() if found.state in ("clear", "touching")}
    every = {key: worst.get(key) or WorstApproach(found, {}, rebuilt=found) for key, found in apart.items()}
    entries = findings.groups["pairs"]
    for entry in entries:
        near = every.get(frozenset((entry["a"], entry["b"])))
        entry["worst"] = near and _entry(near, variation)
    if table := findings.tables.get("pairs"):
        gaps = Column("mm", [entry["worst"] and entry["worst"]["gap_mm"] for entry in entries])
        findings.tables["pairs"] = {name: table[name] for name in list(table)[:4]} | {"worst_gap": gaps} | table
    losing = [key for key in apart if every[key].found.gap < apart[key].gap - _NOTHING]
    ranked = [(apart[key], every[key]) for key in sorted(losing, key=lambda key: (every[key].found.gap, sorted(key)))]
    rows = [
        [own.a, own.b, round(own.gap, 4), round(near.found.gap, 4), near.found.t, "yes" * near.confirmed, _causes(near)]
        for own, near in ranked[:_LISTED]
    ]
    title = "Least gaps of the worst machines" + f" ({_LISTED} of {len(ranked)}; pairs.csv has all)" * (
        len(ranked) > _LISTED
    )
    headings = ["part", "and", "nominal (mm)", "worst (mm)", "t (s)", "rebuilt", "taken by (mm)"]
    findings.listings += [Listing(title, headings, rows)] if rows else []


def on_machine(near: WorstApproach, clock: str) -> Verdict:
    """The approach as its own machine's picture marks it."""
    assert near.rebuilt is not None
    return replace(near.rebuilt, bound=True, run=clock)
