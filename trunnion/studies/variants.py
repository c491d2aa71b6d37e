"""Running one variant of a design. One that cannot be run is an outcome with its reason, not an error."""

from __future__ import annotations

import sys
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from trunnion.analysis.errors import InputError, TrunnionError
from trunnion.design.schema import Design, origin_of
from trunnion.model.choices import Choices
from trunnion.model.model import Model
from trunnion.model.solids import Solids
from trunnion.model.solution import Solution
from trunnion.results.findings import STATUSES, Check, Figure, Status
from trunnion.runtime.progress import progress_shown
from trunnion.sections.overview import overview
from trunnion.sections.runner import chosen_sections, run_sections, section_names
from trunnion.studies.figures import row_figures
from trunnion.studies.grid import Changes

SAMPLED_SIZES = "made sizes"
"""The key of a sampled variant's changes that holds its toleranced sizes, as `Choices` takes them."""


@dataclass(frozen=True)
class Outcome:
    figures: dict[str, Figure] = field(default_factory=dict)
    checks: Sequence[Check] = ()
    warnings: Sequence[str] = ()
    notes: Sequence[str] = ()
    chaotic: bool = False
    error: str = ""
    settled: bool = True
    """False if the error may be the machine's, so that another try may succeed."""

    @property
    def passed(self) -> bool:
        return not self.error and all(check.passed for check in self.checks)

    @property
    def status(self) -> Status:
        """The status of its worst check. A variant that cannot be run fails."""
        worst: Status = min((check.status for check in self.checks), key=STATUSES.index, default="pass")
        return "fail" if self.error else worst

    @property
    def remarks(self) -> str:
        failed = [f"{'failed' if c.verified else c.status}: {c.name}" for c in self.checks if not c.passed]
        return ", ".join(failed + ["chaotic"] * self.chaotic)


CRASHED = Outcome(error="its worker process crashed, or was killed", settled=False)


@dataclass(frozen=True)
class Job:
    """What all the variants of a sweep share."""

    design: Design
    sections: Sequence[str]
    mass_source: Solids | None = None
    """Gives the parts' masses, in place of each variant's own solids."""
    watched: frozenset[frozenset[str]] = frozenset()
    """If any are given, only these pairs of parts are checked for interference."""

    @property
    def folder(self) -> Path:
        file = origin_of(self.design).file
        return file.parent if file.is_absolute() else Path.cwd()

    def run(self, changes: Changes) -> Outcome:
        changes = dict(changes)
        sizes = changes.pop(SAMPLED_SIZES, None)
        try:
            with progress_shown(False):
                solution = Solution(Model(self.design.set(changes), Choices(sizes=sizes)), self.mass_source)
                findings = run_sections(
                    solution, chosen_sections(solution.model, self.sections), watched=self.watched, variant=True
                )
                findings.absorb(overview(solution))
        except TrunnionError as error:
            if error.file == origin_of(self.design).label:
                error.file = ""
            return Outcome(error=str(error), settled=not isinstance(error, ImportError))
        except Exception as error:  # from the CAD kernel, a user's function or a full memory: the rest must go on
            return Outcome(error=f"{type(error).__name__}: {error}", settled=False)
        return Outcome(
            figures=row_figures(findings),
            checks=findings.checks,
            warnings=findings.warnings,
            notes=[sys.intern(str(note)) for note in findings.notes],
            chaotic=bool(findings.groups.get("simulation", {}).get("chaotic")),
        )


def sweep_sections(
    model: Model, only: str | Iterable[str] | None, *, barred: Sequence[str] = ("studies",)
) -> list[str]:
    """The sections that each variant runs: those named, or else all that are not `barred`."""
    asked = None if only is None else section_names(only)
    for name in set(asked or ()).intersection(barred):
        raise InputError(f"the variants here cannot run '{name}'", "Leave it out.", key="--only")
    named = asked if asked and "all" not in asked else None
    names = [section.name for section in chosen_sections(model, named) if section.name not in barred]
    if not names:
        raise InputError("the design has nothing to run", "Add a measure or an analysis.")
    return names
