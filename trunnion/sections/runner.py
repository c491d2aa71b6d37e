"""Choosing a design's sections, and running them to their verdicts."""

from __future__ import annotations

from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import replace
from datetime import date, time
from functools import partial
from typing import Any

from trunnion.analysis.errors import InputError, suggestion
from trunnion.model.model import Model
from trunnion.model.solution import Solution
from trunnion.results.findings import Check, Findings
from trunnion.sections import SECTIONS, SIMULATED_LABEL, Options, Section
from trunnion.verdicts.section import judged
from trunnion.verdicts.trials import Trials


def run_sections(
    solution: Solution,
    sections: list[Section],
    export: frozenset[str] = frozenset(),
    watched: frozenset[frozenset[str]] = frozenset(),
    *,
    variant: bool = False,
) -> Findings:
    """Run these sections in turn, and judge each one's checks over all the machines that the file allows."""
    options = Options(export, frozenset(section.name for section in sections), watched=watched, variant=variant)
    findings = options.found
    for section in sections:
        nominal = section.run(solution, options)
        rerun = partial(_rerun, section, Options(sections=options.sections, nominal=[*nominal.checks]))
        found = judged(Trials(solution, rerun, (section.name, options.sections), nominal))
        for name in found.figures.keys() & findings.figures.keys():
            cause = f"[{section.name}] gives a figure of this name"
            raise InputError(cause, "Give the measure another name.", key=f"measures.{name}")
        for name in found.tables.keys() & findings.tables.keys():
            raise InputError("another section gives a table of this name", "Rename it.", key=f"{section.name}.{name}")
        findings.absorb(found)
    return findings


def _rerun(section: Section, options: Options, solution: Solution, judging: Collection[str]) -> Findings:
    return section.run(solution, replace(options, judging=frozenset(judging)))


def left_out(model: Model, ran: Collection[str], checks: Iterable[Check]) -> list[str]:
    """The requirements that have none of these checks, and then the analyses that did not run."""
    analyses = [section.name for section in chosen_sections(model, None) if section.name not in ran]
    checked = {check.name.removesuffix(SIMULATED_LABEL) for check in checks}
    requirements = [name for name, m in model.measures.items() if m.required and name not in checked]
    return [*requirements, *(name for name in analyses if name != "measures")] if analyses else []


def section_names(names: str | Iterable[str]) -> list[str]:
    return names.replace(",", " ").split() if isinstance(names, str) else list(names)


def chosen_sections(model: Model, only: Sequence[str] | None) -> list[Section]:
    """The sections that the design has, or `only` those named. A run brings `measures` with it."""
    present = [section for section in SECTIONS.values() if section.applies(model)]
    names = [section.name for section in present]
    if only is None:
        if not present and not model.design.bodies and not model.design.parameters:
            raise InputError("there is nothing to run", "Start from an example: trunnion new four-bar.")
        return present
    for name in only:
        if name not in names:
            raise InputError(f"this design has no section '{name}'", suggestion(name, names), key="--only")
    wanted = {*only, *(["measures"] if {"motion", "simulation"} & set(only) else [])}
    return [section for section in present if section.name in wanted]


def recorded(value: Any) -> Any:
    """The design as JSON data. A solid or a function given in Python is recorded by name."""
    if isinstance(value, Mapping):
        return {key: recorded(item) for key, item in value.items()}
    if isinstance(value, list):
        return [recorded(item) for item in value]
    if value is None or isinstance(value, str | int | float | date | time):
        return value
    return f"<{getattr(value, '__name__', type(value).__name__)}>"
