"""One measure's variation: its entry in `results.json`, its checks, listings and plots."""

from __future__ import annotations

import math
import re
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import accumulate
from typing import Any

import numpy as np

from trunnion.analysis.algebra.program import Array
from trunnion.analysis.errors import listed
from trunnion.analysis.tolerance.sampling import MonteCarlo
from trunnion.analysis.tolerance.study import FirstOrder, first_order
from trunnion.analysis.tolerance.variables import Variable
from trunnion.results.findings import Check, Column, Findings, Listing, Plot, Series, labelled
from trunnion.results.series import LimitLine
from trunnion.variation import checks
from trunnion.variation.settings import LabelledSubject, VariationSettings
from trunnion.writers.document import jsonable

_OF_FEATURE = re.compile(r"\w+\.\w+\.\w+")


def variation_findings(
    measures: Sequence[LabelledSubject], settings: VariationSettings, *, checked: bool = True
) -> Findings:
    """The `tolerance` group for these measures, with all that goes with it. `checked` holds each to its limits."""
    findings = Findings()
    findings.groups["tolerance"] = {measure.name: _study(measure, settings, findings, checked) for measure in measures}
    return findings


def _study(measure: LabelledSubject, settings: VariationSettings, findings: Findings, checked: bool) -> dict[str, Any]:
    """Analyse one measure by RSS, worst case, second-order moments and Monte Carlo. Adds to `findings` too."""
    subject, scale = measure.subject, measure.unit.scale
    linear, worst, moments = first_order(subject, settings.about), subject.worst_case(), subject.moments()
    sampled = settings.sample(measure.name, subject)
    if sampled and measure.margins:
        sampled = _against_varying_limits(measure, sampled, settings)
    whole = 1.0 if worst.fails_at is None else math.nan

    def by_name(values: Array) -> dict[str, float]:
        found = dict(zip((variable.name for variable in subject.variables), values.tolist(), strict=True))
        return {name: found.get(name, 0.0) + 0.0 for name in measure.units}

    entry: dict[str, Any] = {
        "unit": measure.unit.text,
        "nominal": subject.at("nominal") / scale,
        "mean": linear.mean / scale,
        "sigma": linear.sigma / scale,
        "rss": linear.rss / scale,
        "min": worst.low / scale * whole,
        "max": worst.high / scale * whole,
        "min_at": checks.sizes_shown(measure, worst.low_at * whole),
        "max_at": checks.sizes_shown(measure, worst.high_at * whole),
        "limits": [subject.low / scale, subject.high / scale],
        "sensitivities": {n: s * measure.units[n].scale / scale for n, s in by_name(linear.sensitivities).items()},
        "shares": by_name(100 * linear.shares),
        "second_order": {
            "mean": moments.mean / scale,
            "mean_shift": (moments.mean - subject.at("mean")) / scale,
            "sigma": moments.sigma / scale,
            "skew": moments.skew,
            "kurtosis": moments.kurtosis,
            "shares": by_name(100 * moments.shares),
        },
    }
    if features := _by_feature(entry["shares"]):
        entry["feature_shares"] = features
        rows = [[name, round(share, 2)] for name, share in features.items() if share]
        if rows[1:]:
            findings.listings.append(Listing(f"{measure.name}, by feature", ["feature", "share (%)"], jsonable(rows)))
    if sampled:
        entry["monte_carlo"] = _sampled_entry(measure, sampled, settings)
        findings.plots += _histogram(measure, sampled)
    if worst.fails_at is not None:
        name = f"{measure.name}: assembles in the worst case"
        findings.checks.append(Check(name, False, checks.unassembled(measure, worst)))
    if subject.limited:
        extreme, rate = checks.by_worst_case(measure, worst), settings.rate
        if checked:
            findings.checks.append(extreme if rate is None else checks.by_rate(measure, sampled, rate))
        if rate is not None and worst.fails_at is None and not extreme.passed:
            judged = f"'{measure.name}' is judged by its rate of rejects"
            findings.warnings.append(f"{judged}, but its worst case lies outside its limits: {extreme.detail}.")
    findings.notes += _notes(measure, linear, sampled)
    comparable = not (measure.margins or (sampled and sampled.wider))
    if sampled and comparable and (parted := "; ".join(checks.disagreements(measure, linear, sampled))):
        warning = f"For '{measure.name}' the linear, normal model and the samples part: {parted}. Trust the samples."
        findings.warnings.append(warning)
    findings.listings.append(_summary(measure, entry))
    _contributions(measure, entry, findings)
    return entry


def _by_feature(shares: Mapping[str, float]) -> dict[str, float]:
    """The shares, with those of each feature's sizes summed, such as `arm.A.x` and `arm.A.y`. None without features."""
    found = defaultdict[str, float](float)
    for name, share in shares.items():
        found[name.rpartition(".")[0] if _OF_FEATURE.fullmatch(name) else name] += share
    return dict(sorted(found.items(), key=lambda each: -each[1])) if found.keys() != shares.keys() else {}


def _against_varying_limits(measure: LabelledSubject, sampled: MonteCarlo, settings: VariationSettings) -> MonteCarlo:
    """Count the rejects again, against each sample's own limits."""
    own = replace(settings, samples=sampled.samples)
    results = [None if side is None else own.sample(measure.name, side) for side in measure.margins]
    sides = list(filter(None, results))
    wider = (max(s.interval[0] for s in sides), min(sum(s.interval[1] for s in sides), 1.0))
    below, above = (side.below if side else 0 for side in results)
    return replace(sampled, below=below, above=above, wider=wider if any(s.wider for s in sides) else None)


def _sampled_entry(measure: LabelledSubject, sampled: MonteCarlo, settings: VariationSettings) -> dict[str, Any]:
    subject, scale, each = measure.subject, measure.unit.scale, 1e6 / sampled.samples
    spread = math.nan if measure.margins else 3 * sampled.sigma or math.nan
    return {
        "samples": sampled.samples,
        "failed": sampled.failed,
        "mean": sampled.mean / scale,
        "sigma": sampled.sigma / scale,
        "ppm_below": sampled.below * each,
        "ppm_above": sampled.above * each,
        "ppm": sampled.rejects * each,
        "ppm_interval": [1e6 * share for share in sampled.interval],
        "yield_percent": 100 * (1 - sampled.rejects / sampled.samples),
        "cp": (subject.high - subject.low) / (2 * spread),
        "cpk": min(sampled.mean - subject.low, subject.high - sampled.mean) / spread,
        "lowest": sampled.lowest / scale,
        "highest": sampled.highest / scale,
        "seed": settings.seed,
        "sampler": settings.sampler,
    }


def _notes(measure: LabelledSubject, linear: FirstOrder, sampled: MonteCarlo | None) -> Iterator[str]:
    name, subject = f"'{measure.name}'", measure.subject
    if not subject.variables:
        yield f"{name} depends on no toleranced parameter."
    if linear.kinked:
        yield f"{name} has a kink in {listed(linear.kinked)}. Each sensitivity there is the mean of both sides."
    if len(subject.variables) > measure.subject.most_curved and not subject.response.linear:
        most = measure.subject.most_curved
        yield f"The second-order moments of {name} leave out cross terms, as it has over {most} variables."
    if sampled and sampled.failed:
        failed = f"{sampled.failed:,} of {sampled.samples:,} samples of {name} cannot be assembled"
        yield f"{failed}. They count as rejects; the sampled mean, sigma, Cp and Cpk are those of the rest."


def _summary(measure: LabelledSubject, entry: dict[str, Any]) -> Listing:
    second, mean, rss = entry["second_order"], entry["mean"], entry["rss"]
    shape = f"skew {second['skew']:.3f}, kurtosis {second['kurtosis']:.3f}" if second["sigma"] > 0 else ""
    rows = [
        ["nominal", entry["nominal"], "", "", "", ""],
        ["worst case", "", "", entry["min"], entry["max"], ""],
        ["first order, RSS", mean, entry["sigma"], mean - rss, mean + rss, ""],
        ["second order", second["mean"], second["sigma"], "", "", shape],
    ]
    if sampled := entry.get("monte_carlo"):
        count = f"{sampled['samples']:,} samples, {sampled['failed']:,} not assembled"
        rows.append(["Monte Carlo", *(sampled[key] for key in ("mean", "sigma", "lowest", "highest")), count])
    if measure.subject.limited:
        outcome = ""
        if sampled:
            indices = {"Cp": sampled["cp"], "Cpk": sampled["cpk"]}
            outcome = "{} ppm out ({} to {})".format(*map(checks.ppm, (sampled["ppm"], *sampled["ppm_interval"])))
            outcome += "".join(f", {word} {index:.3g}" for word, index in indices.items() if math.isfinite(index))
        rows.append(["limits", "", "", *(limit if math.isfinite(limit) else "" for limit in entry["limits"]), outcome])
    title = f"Variation of {labelled(measure.name, measure.unit.text)}"
    return Listing(title, ["", "mean", "sigma", "min", "max", ""], jsonable(rows))


def _contributions(measure: LabelledSubject, entry: dict[str, Any], findings: Findings) -> None:
    shares, slopes = entry["shares"], entry["sensitivities"]
    if not (
        names := sorted((each.name for each in measure.subject.variables), key=lambda n: -np.nan_to_num(shares[n]))
    ):
        return
    findings.tables[f"{measure.name}_shares"] = {
        "parameter": Column("", names),
        "sensitivity": Column(measure.unit.text, jsonable([slopes[name] for name in names])),
        "per": Column("", [measure.units[name].text for name in names]),
        "share": Column("%", jsonable([shares[name] for name in names])),
    }
    headings = ["parameter", labelled("sensitivity", measure.unit.text), "per", "share (%)"]
    noise = 1e-12 * max(abs(np.nan_to_num(slope)) for slope in slopes.values())
    rows = [
        [n, 0.0 if abs(slopes[n]) < noise else slopes[n], measure.units[n].text, round(shares[n], 2)] for n in names
    ]
    findings.listings.append(Listing(f"What {measure.name} varies with", headings, jsonable(rows)))
    percents = [shares[name] for name in names[:25]]
    if sum(percents) > 0:
        series = [
            Series("share", names[:25], percents, "bars"),
            Series("running total", names[:25], list(accumulate(percents))),
        ]
        title = f"{measure.name}: shares of the variance"
        findings.plots.append(Plot(title=title, x_label="parameter", y_label="share (%)", series=series))


def _histogram(measure: LabelledSubject, sampled: MonteCarlo) -> Iterator[Plot]:
    if not sampled.sigma > 1e-12 * abs(sampled.mean):
        return
    scale, heights = measure.unit.scale, 100 * sampled.counts / sampled.samples
    centres = (sampled.edges[1:] + sampled.edges[:-1]) / (2 * scale)
    limits = [
        LimitLine(f"{word} {limit / scale:.6g}", [limit / scale] * 2, [0.0, 1.05 * float(heights.max())])
        for word, limit in (("min", measure.subject.low), ("max", measure.subject.high))
        if math.isfinite(limit)
    ]
    yield Plot(
        title=f"{measure.name}: {sampled.samples:,} samples",
        x_label=labelled(measure.name, measure.unit.text),
        y_label="samples (%)",
        series=[Series("samples", centres.tolist(), heights.tolist(), "bars"), *limits],
    )


def distribution_notes(variables: Sequence[Variable]) -> Iterator[str]:
    """What was assumed of the variables."""
    kinds: dict[str, list[str]] = {}
    for variable in variables:
        kind: str = variable.distribution
        if variable.measured is not None:
            kind = f"drawn from {len(variable.measured)} measured values"
        elif kind in ("normal", "truncated"):
            cut = ", and cut off there" if kind == "truncated" else ""
            kind = f"normal with the limits at ±{3 * variable.cpk:g} sigma{cut}"
        kinds.setdefault(kind, []).append(variable.name)
    if kinds:
        described = (f"{listed(names) if len(kinds) > 1 else 'all'} {kind}" for kind, names in kinds.items())
        yield f"Dimensions vary independently: {'; '.join(described)}."
