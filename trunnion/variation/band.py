"""A column's band along the motion, as a table and a plot."""

from __future__ import annotations

import numpy as np

from trunnion.analysis.algebra.program import Array
from trunnion.analysis.tolerance.band import first_order_band, sampled_band, worst_band
from trunnion.results.findings import Check, Column, Findings, Plot, Series, labelled
from trunnion.results.series import Band
from trunnion.variation.settings import LabelledSubject, VariationSettings
from trunnion.writers.document import jsonable

_MOST_ROWS, _FEW_ROWS = 721, 21


def band_findings(measure: LabelledSubject, rows: Array, settings: VariationSettings) -> Findings:
    """Tabulate and plot a column's first-order, worst-case and sampled bands at the times `rows`, in seconds."""
    subject, response = measure.subject, measure.subject.response
    rows = rows[
        np.unique(np.linspace(0, len(rows) - 1, _FEW_ROWS if response.slow else _MOST_ROWS).round().astype(int))
    ]
    times = np.union1d(rows[response.usable(rows)], response.tight_times if response.uses_mechanism else [])
    mean, sigma, slopes = first_order_band(subject, times, settings.about)
    low, high = worst_band(subject, times, slopes)
    nominal = response.over(subject.sizes("nominal")[:, None], times)[0]
    found = {"nominal": nominal, "mean": mean, "sigma": sigma, "min": low, "max": high}
    columns = {name: values / measure.unit.scale for name, values in found.items()}
    findings = Findings()
    if samples := min(settings.samples_for(subject), 100 if response.slow else 10_000 if response.closed_form else 500):
        sampled = sampled_band(subject, times, samples, settings.seed, settings.sampler)
        for name in ("mean", "sigma", "lowest", "highest"):
            columns[f"sampled_{name}"] = getattr(sampled, name) / measure.unit.scale
        columns["failed"] = sampled.failed
        findings.notes.append(f"The band of '{measure.name}' along the motion has {samples:,} samples at each row.")

    index = np.minimum(np.searchsorted(times, rows), len(times) - 1)
    table = findings.tables[f"{measure.name}_band"] = {"t": Column("s", rows.tolist())}
    for name, values in columns.items():
        shown = jsonable(np.where(times[index] == rows, values[index], np.array(None)))
        table[name] = Column("" if name == "failed" else measure.unit.text, shown)
    if len(broken := times[np.isnan(low)]):
        detail = f"some sizes within the tolerances lock or give it no value, first at t = {broken[0]:.6g} s"
        findings.checks.append(Check(f"{measure.name}: assembles through the motion in the worst case", False, detail))

    def bounded(name: str, below: Array, above: Array) -> Series:
        """Filled, unless it has gaps where some sizes do not assemble."""
        edges = [jsonable((values - nominal) / measure.unit.scale) for values in (below, above)]
        if np.isfinite(below + above - nominal).all():
            return Band(name, [*times.tolist(), *times[::-1].tolist()], edges[0] + edges[1][::-1])
        return Series(name, [*times.tolist(), None, *times.tolist()], [*edges[0], None, *edges[1]])

    findings.plots.append(
        Plot(
            title=f"{measure.name}: band along the motion",
            x_label="t (s)",
            y_label=labelled("departure from nominal", measure.unit.text),
            series=[bounded("worst case", low, high), bounded("mean ± 3 sigma", mean - 3 * sigma, mean + 3 * sigma)],
            clock="motion",
        )
    )
    return findings
