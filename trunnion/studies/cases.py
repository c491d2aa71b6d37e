"""`[cases.NAME]`: the design run again with changes. Each check is then that of the case which governs it."""

from __future__ import annotations

from collections.abc import Callable, Collection, Iterator, Sequence
from contextlib import closing
from dataclasses import replace
from typing import Any

from trunnion.analysis.errors import InputError, TrunnionError, listed
from trunnion.analysis.runtime.parallel import cores
from trunnion.design.entry import as_data
from trunnion.design.references import definitions_used, machine_tables
from trunnion.design.schema import Design
from trunnion.model.model import Model
from trunnion.model.solids import Solids
from trunnion.model.solution import Solution
from trunnion.results.findings import Check, Findings, Listing, Plot
from trunnion.results.governing import governing
from trunnion.runtime.progress import progress, progress_shown
from trunnion.runtime.workers import Workers
from trunnion.sections import SECTIONS, Options
from trunnion.sections.overview import overview
from trunnion.sections.runner import chosen_sections, run_sections
from trunnion.writers.document import results

AS_WRITTEN = "as written"
_OF_SOLIDS = {"parts": ("parts", "total"), "interference": ("pairs",)}
"""The sections that depend on the solids and their poses alone, and their groups of the results."""
_FORCES_OF_JOINTS = {"friction", "static_friction", "slip_speed", "contact", "length", "between"}


def run(solution: Solution, options: Options) -> Findings:
    """Run each case. One whose geometry is as written reuses the solids, and what was found of them."""
    base, ran = options.found, options.sections - {"cases", "studies"}
    narrowed = ran and any(section.name not in options.sections for section in chosen_sections(solution.model, None))
    left_out = SECTIONS.keys() - ran if narrowed else set()
    designs = {name: _changed(solution.design, name) for name in solution.design.cases}
    geometry = _geometry(solution.design) if solution.solids.present else None
    alike = [name for name, design in designs.items() if geometry is not None and _geometry(design) == geometry]
    shared = ran & _OF_SOLIDS.keys()
    groups = {key: base.groups[key] for name in sorted(shared) for key in _OF_SOLIDS[name] if key in base.groups}

    def work(name: str) -> Findings:
        own = (left_out | shared, solution.solids.mass_source) if name in alike else (left_out, None)
        found = _run_case(solution, name, designs[name], *own)
        found.groups |= groups if name in alike else {}
        kept = {key: getattr(found, key) for key in ("figures", "checks", "plots", "notes", "warnings")}
        return Findings(**kept, groups=results(found))

    # A case's own reruns use all the cores too, but only for a part of its time.
    cases = _each(
        work, list(designs), together=geometry is not None and len(designs) - len(alike) >= max(cores() / 2, 2)
    )
    every = {AS_WRITTEN: base, **cases} if ran else cases
    findings = Findings(groups={"cases": {name: found.groups for name, found in cases.items()}})
    findings.checks, base.checks = list(_governing(every)), []
    figures = [{(name, f.unit): f.value for name, f in found.figures.items()} for found in every.values()]
    rows: list[list[float | str | None]] = [
        [*key, *(own.get(key, "") for own in figures)] for key in dict.fromkeys(key for own in figures for key in own)
    ]
    if rows:  # first, so that it stands beside the figures, which are of the design as written alone
        base.listings.insert(0, Listing("Cases", ["figure", "unit", *every], rows, chapter=SECTIONS["cases"].title))
    changes: list[list[float | str | None]] = [
        [name, key, str(value)] for name, own in solution.design.cases.items() for key, value in as_data(own).items()
    ]
    findings.listings += [Listing("What each case sets", ["case", "key", "value"], changes, terminal=False)]
    base.plots = [_with_cases(plot, cases) if isinstance(plot, Plot) else plot for plot in base.plots]
    known = {*base.notes, *overview(solution).notes}
    for name, found in cases.items():
        findings.notes += [f"Case '{name}': {note}" for note in found.notes if note not in known]
        findings.warnings += [f"Case '{name}': {each}" for each in found.warnings if each not in base.warnings]
    if ran:
        findings.notes.append("Each check is that of its governing case. Other figures are of the design as written.")
    if alike and shared:
        findings.notes.append(
            f"No solid or pose changes in {listed(alike)}, so what was found of {' and '.join(sorted(shared))} as"
            " written holds there too."
        )
    return findings


def _each(work: Callable[[str], Findings], names: Sequence[str], *, together: bool) -> dict[str, Findings]:
    """One whose worker crashes is run again in this process."""

    def quietly(name: str) -> Findings:
        with progress_shown(False):
            return work(name)

    found = {}
    with (
        progress("Cases", len(names)) as advance,
        closing(Workers(quietly if together else work, cores() * together)) as workers,
    ):
        for name, each in workers.run({name: name for name in names}):
            found[name] = each or work(name)
            advance()
    return {name: found[name] for name in names}


def _changed(design: Design, name: str) -> Design:
    try:
        return design.set(cases={}, studies={}).set(design.cases[name])
    except TrunnionError as error:
        raise InputError(error.cause, error.remedy, key=f"cases.{name}.{error.key}") from None


def _geometry(design: Design) -> dict[str, Any]:
    """All that could shape or pose a solid: every table not known to be harmless, and the definitions that they use."""
    data, simulated = machine_tables(design), bool(design.interference and design.simulation)
    harmless = ["lost_motion"] if simulated else ["lost_motion", "gravity", "loads"]
    if design.interference:
        data |= as_data({"interference": design.interference, "tolerance": design.tolerance})
    else:
        harmless.append("stops")
    data = {key: value for key, value in data.items() if key not in harmless}
    if design.motion and not simulated:  # or else the first pose is the simulation's
        data.pop("simulation", None)
    data["joints"] = {
        name: {key: value for key, value in joint.items() if simulated or key not in _FORCES_OF_JOINTS}
        for name, joint in data.get("joints", {}).items()
    }
    return data | {"definitions": definitions_used(design, data)}


def _run_case(base: Solution, name: str, design: Design, left_out: Collection[str], masses: Solids | None) -> Findings:
    try:
        solution = Solution(Model(design), masses)
        if base.model.choices.sizes is not None:
            choices = replace(base.model.choices, sizes=base.variation.sizes_alike(solution.variation))
            solution = Solution(Model(design, choices), masses)
        sections = [each for each in chosen_sections(solution.model, None) if each.name not in left_out]
        found = run_sections(solution, sections)
        found.absorb(overview(solution))
    except TrunnionError as error:
        error.key = ": ".join(filter(None, (f"cases.{name}", error.key)))
        raise
    return found


def _governing(every: dict[str, Findings]) -> Iterator[Check]:
    for case, check, failing in governing((name, found.checks) for name, found in every.items()):
        if check.passed and check.margin is None:
            yield replace(check, detail=f"every case passes; in '{case}', {check.detail}")
        else:
            others = ", ".join(f"'{other}'" for other in failing if other != case)
            also = f". It does not pass in {others} either" if others else ""
            detail = f"case '{case}' governs: {check.detail.removesuffix('.')}{also}"
            yield replace(check, detail=detail, case=case)


def _with_cases(plot: Plot, cases: dict[str, Findings]) -> Plot:
    """A measure's plot, with the same line from each case."""
    if not plot.series or plot.series[0].name != plot.title.partition(",")[0]:
        return plot
    lines = [
        replace(other.series[0], name=name)
        for name, found in cases.items()
        for other in found.plots
        if isinstance(other, Plot) and other.title == plot.title
    ]
    return replace(plot, series=[replace(plot.series[0], name=AS_WRITTEN), *lines, *plot.series[1:]])
