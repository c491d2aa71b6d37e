"""The analyses of a run. To add one: a class in the schema, a module here, and a row in `SECTIONS`."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from importlib import import_module
from typing import TYPE_CHECKING

from trunnion.design.machines import machines
from trunnion.results.findings import PARTS, Check, Findings

if TYPE_CHECKING:
    from trunnion.model.model import Model
    from trunnion.model.solution import Solution

SIMULATED_LABEL = ", simulated"
"""Ends the name of a simulated column's check, where `[motion]` has one too."""


@dataclass(frozen=True)
class Options:
    """What the caller asked of a run, beside the design."""

    export: frozenset[str] = frozenset()
    sections: frozenset[str] = frozenset()
    """The names of all the sections in the run."""
    found: Findings = field(default_factory=Findings)
    """What the earlier sections have found."""
    judging: frozenset[str] = frozenset()
    """In a trial run, the only checks that are wanted. The section may leave out all else."""
    watched: frozenset[frozenset[str]] = frozenset()
    """If any are given, only these pairs of parts are checked for interference."""
    variant: bool = False
    """Whether it is one row of a sweep, a study or a search, of which only the figures and the checks are kept."""
    prolonged: bool = False
    """Whether the simulation has been lengthened already, to see what follows its end."""
    nominal: Sequence[Check] = ()
    """In a trial run, the section's checks of the design as it is. Only what lessens their margins is of interest."""


@dataclass(frozen=True)
class Section:
    """An analysis. Its module has `run(solution, options) -> Findings`, and is imported only if it runs."""

    name: str
    title: str
    """Its heading in the report."""
    present: Callable[[Model], bool] | None = None
    """Whether a design has it; by default, whether its table of this name holds anything."""
    shows_solids: bool = False
    module: str = ""
    """By default, the module of this name in this folder."""

    def applies(self, model: Model) -> bool:
        return self.present(model) if self.present else bool(getattr(model.design, self.name))

    def run(self, solution: Solution, options: Options) -> Findings:
        findings: Findings = import_module(self.module or f"{__name__}.{self.name}").run(solution, options)
        return findings.filed(self.title)


SECTIONS = {
    section.name: section
    for section in (
        Section("loops", "Loops"),
        Section("measures", "Measures from the sizes"),
        Section("fits", "Fits", present=lambda model: model.has_fits),
        Section("cams", "Cams", present=lambda model: model.has_cams),
        Section("gears", "Gears"),
        Section("motion", "Motion"),
        Section("lost_motion", "Lost motion"),
        Section("simulation", "Simulation"),
        *(Section(machine.name, machine.title, module=machine.module) for machine in machines()),
        Section("parts", PARTS, present=lambda model: model.has_solids, shows_solids=True),
        Section("tolerance", "Tolerance"),
        Section("interference", "Interference", shows_solids=True),
        Section("cases", "Cases", module="trunnion.studies.cases"),
        Section("studies", "Studies", module="trunnion.studies.grids"),
    )
}
