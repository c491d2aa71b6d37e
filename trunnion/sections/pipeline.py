"""Running a design."""

from __future__ import annotations

from collections.abc import Iterable

from trunnion.analysis.errors import InputError, located
from trunnion.design.entry import as_data
from trunnion.design.schema import Design, origin_of, require_design
from trunnion.model.model import Model
from trunnion.model.solution import Solution
from trunnion.results.scene import Scene
from trunnion.sections import SECTIONS
from trunnion.sections.overview import overview
from trunnion.sections.runner import chosen_sections, left_out, recorded, run_sections, section_names
from trunnion.writers.formats import CAD, PICTURES, chosen_formats
from trunnion.writers.result import Result


def run(design: Design, *, only: str | Iterable[str] | None = None, export: str | Iterable[str] = ()) -> Result:
    """Run a design's sections, or `only` those named. Nothing is written until `Result.write`.

    `export` adds `glb`, `3mf` or `dxf` to the STEP and STL files, `png` or `gif` for a picture, and `xlsx` for a
    workbook. Raises InputError for a bad design, and MechanismError for a mechanism that cannot be assembled or
    moved as asked.
    """
    require_design(design, "run")
    formats = frozenset(chosen_formats(export))

    with located(file=origin_of(design).label):
        solution = Solution(Model(design))
        sections = chosen_sections(solution.model, None if only is None else section_names(only))
        if formats.intersection(CAD) and SECTIONS["parts"] not in sections:
            raise InputError("there are no parts in this run to export", "Include the section `parts`.", key="--export")
        if formats.intersection(PICTURES) and not solution.model.has_solids:
            raise InputError("this design has no solids to draw", "Give one of its bodies a `part`.", key="--export")
        findings = run_sections(solution, sections, formats)
        findings.absorb(overview(solution))
        findings.not_checked = left_out(solution.model, [section.name for section in sections], findings.checks)

    def scene() -> Scene | None:
        with located(file=origin_of(design).label):
            return solution.shown_scene(list(findings.marked.values()), [each() for each in findings.machines])

    return Result(
        name=solution.model.name,
        title=design.title,
        findings=findings,
        inputs=recorded(as_data(design)),
        scene=scene,
        show_scene=any(section.shows_solids for section in sections),
        export=formats,
    )
