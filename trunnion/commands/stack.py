"""The variation of a stack-up sheet's result."""

from __future__ import annotations

import math
import re
from collections.abc import Callable, Collection, Iterable, Sequence
from dataclasses import replace
from functools import partial
from os import PathLike
from pathlib import Path
from typing import Literal, get_args

from trunnion.analysis.errors import InputError, listed, located, suggestion
from trunnion.analysis.notation.units import Unit, convert, parse_unit
from trunnion.design.bounds import MAX_SAMPLES
from trunnion.results.decision import apply_omissions
from trunnion.results.findings import INPUTS, Check, Findings, Listing, Omission
from trunnion.tables.headings import unit_named
from trunnion.tables.numerals import DecimalMark
from trunnion.tables.stackup.chain import DimensionChain, read_chain
from trunnion.tables.stackup.dimensions import ChainDimension
from trunnion.tables.stackup.doubts import Doubt, Rereading
from trunnion.tables.stackup.limits import read_limits
from trunnion.tables.stackup.options import HiddenRows, LowerConvention, SheetOptions
from trunnion.tables.stackup.subject import chain_subject
from trunnion.variation.measure import distribution_notes, variation_findings
from trunnion.variation.settings import LabelledSubject, VariationSettings, accepted_rate
from trunnion.writers.result import Result

Method = Literal["scale", "least-cost"]

_USUAL_DRAWS = 20_000_000
_IN_INCHES = re.compile(r'[^a-z"]*+(?:(?:inch(?:es)?|in|thou|mils?|")[^a-z"]*+)+', re.IGNORECASE)


def stack(
    file: str | PathLike[str],
    *,
    limits: str | tuple[float | None, float | None] | None = None,
    unit: str | None = None,
    lower: LowerConvention | None = None,
    decimal: DecimalMark | None = None,
    sheet: str | None = None,
    encoding: str | None = None,
    hidden: HiddenRows | None = None,
    skip: Iterable[int | str] = (),
    samples: int | None = None,
    seed: int = 0,
    accept: str = "worst-case",
    allocate: Method | None = None,
    fixed: Collection[str] = (),
) -> Result:
    """Analyse a stack-up sheet, CSV, TSV or XLSX. The keywords are the options of `trunnion stack`.

    `unit` is that of the result, of bare `limits`, and of sizes for which the sheet names none. The measure is
    `to_dict()["tolerance"]["result"]`. A sheet with two readings raises an InputError that names the cell.
    """
    path = Path(file).expanduser()
    choices = {"lower": (lower, LowerConvention), "decimal": (decimal, DecimalMark), "hidden": (hidden, HiddenRows)}
    for key, (word, kind) in (choices | {"allocate": (allocate, Method)}).items():
        if word is not None and word not in get_args(kind):
            raise InputError(f"'{word}' is not allowed here", suggestion(word, get_args(kind)), key=f"--{key}")
    settings = _settings(samples, seed, accept)
    if limits is None and (allocate or settings.rate is not None):
        raise InputError("it needs limits to meet", "Add --limits.", key="--allocate" if allocate else "--accept")
    if fixed and not allocate:
        raise InputError("it applies only to an allocation", "Add --allocate.", key="--fixed")
    with located(key="--unit"):
        asked = (unit_named(unit) or parse_unit(unit)) if unit else None
    skipped = _places(skip)
    how = SheetOptions(
        unit=asked, lower=lower, decimal=decimal, hidden=hidden, sheet=sheet, encoding=encoding, skip=skipped
    )
    with located(file=str(path)):
        chain = read_chain(path, how)
    shown = asked or chain.unit
    with located(key="--unit"):
        convert(1.0, shown.text, chain.unit.text)
    if limits is not None and not isinstance(limits, str):
        limits = " .. ".join("" if end is None or math.isinf(end) else f"{end:.16e}" for end in limits)
    with located(key="--limits"):
        low, high = (-math.inf, math.inf) if limits is None else read_limits(limits, shown)
    measure = _as_subject(chain.links, shown, low, high)
    if samples is None and settings.rate is None:
        settings = replace(settings, samples=min(100_000, round(_USUAL_DRAWS // len(chain.links), -3)))

    findings = _echo(chain).filed(INPUTS)
    findings.absorb(variation_findings([measure], settings))
    if allocate:
        with located(key="--allocate"):
            held = (fixed,) if isinstance(fixed, str) else tuple(fixed)
            subject_of = partial(_as_subject, unit=shown, low=low, high=high)
            findings.absorb(_allocation(chain.links, subject_of, allocate, held, settings))
    doubts = [doubt for doubt in chain.doubts if settings.rate is not None or not doubt.statistical]
    if chain.unit_assumed and _IN_INCHES.fullmatch(limits or ""):
        doubts += [Doubt("the sizes are taken in mm, though the limits are in inches", "Pass --unit to name theirs.")]
    rerun = settings if settings.rate is not None else replace(settings, samples=0)

    def checks_of(rereading: Rereading) -> list[Check]:
        return variation_findings([_as_subject(rereading(chain.links), shown, low, high)], rerun).checks

    _weigh_doubts(findings, doubts, checks_of)
    if limits is None:
        findings.notes.append("Nothing is checked, since no --limits are given. Limits in the sheet are not read.")
    findings.notes += distribution_notes(measure.subject.variables)
    given = {"file": str(path), "limits": limits, "unit": unit, "lower": lower, "decimal": decimal, "sheet": sheet}
    inputs = given | {"encoding": encoding, "hidden": hidden, "skip": sorted(skipped), "accept": accept}
    inputs |= {"allocate": allocate, "fixed": list(fixed)}
    return Result(
        name=path.stem,
        title=f"Stack-up of {path.name}",
        findings=findings.filed("Variation"),
        inputs={key: value for key, value in inputs.items() if value},
    )


def _settings(samples: int | None, seed: int, accept: str) -> VariationSettings:
    if samples is not None and not 0 <= samples <= MAX_SAMPLES:
        raise InputError(f"must be from 0 to {MAX_SAMPLES:,}", "Give a count such as 100000.", key="--samples")
    if not 0 <= seed < 2**63:
        raise InputError("must be from 0 to 2^63 - 1", "Give a whole number such as 1.", key="--seed")
    with located(key="--accept"):
        return VariationSettings(samples=samples, seed=seed, rate=accepted_rate(accept))


def _places(skip: Iterable[int | str]) -> frozenset[str]:
    items = [skip] if isinstance(skip, str) else skip
    words = [word.strip().upper() for item in items for word in str(item).split(",")]
    for word in words:
        if not re.fullmatch(r"[1-9][0-9]*|[A-Z]{1,2}", word):
            raise InputError(f"'{word}' is no row or column", "Write a row number or a column letter.", key="--skip")
    return frozenset(words)


def _as_subject(links: Sequence[ChainDimension], unit: Unit, low: float, high: float) -> LabelledSubject:
    """Give the chain to the tolerance engine. The limits are in `unit`."""
    subject = chain_subject(links, low * unit.scale, high * unit.scale)
    units = {link.variable.name: parse_unit("%") if link.growth else link.unit for link in links}
    return LabelledSubject(name="result", subject=subject, unit=unit, units=units)


def _allocation(
    links: Sequence[ChainDimension],
    subject_of: Callable[[Sequence[ChainDimension]], LabelledSubject],
    method: Method,
    fixed: Collection[str],
    settings: VariationSettings,
) -> Findings:
    """Propose tolerances for every row but the `fixed` ones, the zones that follow sizes, and those sizes."""
    from trunnion.design.analyses import Allocation
    from trunnion.variation.allocation import allocation_findings

    names = [link.variable.name for link in links]
    if unknown := [name for name in fixed if name not in names]:
        raise InputError(f"'{unknown[0]}' is not a toleranced parameter", suggestion(unknown[0], names))
    followed = {key for link in links if link.growth for key, _ in link.growth.weights}
    tied = [link.variable.name for link in links if link.growth or link.key in followed]
    why = f"{listed(tied)} are held fixed, since new limits of size would change a bonus or a shift"
    if tied and not any(k.factor and k.variable.half_width and k.variable.name not in (*tied, *fixed) for k in links):
        raise InputError(f"no tolerance is free to change: {why}", "Change those in the sheet, and run it again.")
    # An allocation changes only what is named as a design's parameter is, while a row may have any name.
    aliases = {name: f"row_{index}" for index, name in enumerate(names)}
    renamed = [replace(link, variable=replace(link.variable, name=aliases[link.variable.name])) for link in links]
    entry = Allocation(method=method, fixed=tuple(aliases[name] for name in (*fixed, *tied)))
    found = allocation_findings([subject_of(renamed)], entry, settings)

    def restored(text: str) -> str:
        return re.sub(r"\brow_([0-9]+)\b", lambda alias: names[int(alias[1])], text)

    if proposal := found.groups.get("allocation"):
        proposal["parameters"] = {restored(alias): size for alias, size in proposal["parameters"].items()}
    found.checks = [replace(check, detail=restored(check.detail)) for check in found.checks]
    found.listings = [
        replace(listing, rows=[[restored(str(name)), *rest] for name, *rest in listing.rows])
        for listing in found.listings
    ]
    found.notes += [f"In the allocation, {why}."] if tied else []
    return found


def _weigh_doubts(findings: Findings, doubts: Sequence[Doubt], checks_of: Callable[[Rereading], list[Check]]) -> None:
    """Each doubt is an omission, whose effect is found by checking the sheet again as it might be meant."""
    given = {check.name: check.margin or 0.0 for check in findings.checks}

    def losses(doubt: Doubt, checks: Sequence[Check]) -> dict[str, float]:
        found: dict[str, float] = {}
        for other in (other for rereading in doubt.rereadings for other in checks_of(rereading)):
            found[other.name] = max(given[other.name] - (other.margin or 0.0), found.get(other.name, 0.0))
        allocated = math.inf if any(found.values()) else 0.0  # which leaves no margin to spare
        return {check.name: found.get(check.name, allocated) for check in checks}

    omissions = [
        Omission(doubt.cause, doubt.remedy, given, partial(losses, doubt) if doubt.rereadings else None)
        for doubt in doubts
    ]
    findings.checks = apply_omissions(findings.checks, omissions)
    findings.warnings += [
        f"{doubt.cause[0].upper()}{doubt.cause[1:]}. {doubt.remedy}" for doubt in doubts if not doubt.statistical
    ]


def _echo(chain: DimensionChain) -> Findings:
    """List each dimension as it was read, with the notes and warnings of the reading."""
    read = {}
    rows: list[list[float | str | None]] = []
    for link in chain.links:
        variable = link.variable
        value, low, high = (float(f"{size:.13g}") for size in (variable.nominal, variable.low, variable.high))
        read[variable.name] = {"value": value, "unit": link.unit.text, "min": low, "max": high, "factor": link.factor}
        rows.append([link.row + 1, variable.name, link.factor, value, low, high, link.unit.text])
    listing = Listing("Dimensions as read", ["row", "name", "factor", "nominal", "min", "max", "unit"], rows, digits=12)
    return Findings(groups={"parameters": read}, listings=[listing], notes=chain.notes, warnings=chain.warnings)
