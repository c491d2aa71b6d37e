"""`trunnion run`."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

import trunnion
from trunnion.analysis.errors import InputError
from trunnion.cli.delivery import JsonOption, deliver, export_formats, option_words
from trunnion.writers.formats import ALL

if TYPE_CHECKING:
    from trunnion.result import Result


def run(
    design: Annotated[str, typer.Argument(metavar="DESIGN", help="A design file, or a name from `trunnion list`.")],
    settings: Annotated[
        list[str] | None,
        typer.Option("--set", metavar="KEY=VALUE", help="Replace a parameter, or a dotted key such as motion.steps."),
    ] = None,
    only: Annotated[
        list[str] | None, typer.Option(metavar="SECTION,...", help="Run only these sections, such as parts or motion.")
    ] = None,
    out: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Where to write: outputs/<design> by default.")
    ] = None,
    export: Annotated[
        list[str] | None,
        typer.Option(metavar="FORMAT,...", help="Besides STEP and STL, export glb, 3mf, dxf, png, gif or xlsx."),
    ] = None,
    as_json: JsonOption = False,
) -> None:
    """Build and analyse a design, and write its results."""
    changes = _assignments(settings or [])
    sections = option_words(only, "--only") if only else None
    formats = export_formats(export, ALL)

    def compute() -> Result:
        loaded = trunnion.load(design)
        return trunnion.run(loaded.set(changes) if changes else loaded, only=sections, export=formats)

    deliver(compute, out=out, as_json=as_json, write_anyway=lambda _: True)


def _assignments(settings: Sequence[str]) -> dict[str, str]:
    changes: dict[str, str] = {}
    for setting in settings:
        key, _, value = (piece.strip() for piece in setting.partition("="))
        if not key or not value:
            raise InputError(f"'{setting}' is not KEY=VALUE", 'Write it as --set "span=95 mm".', key="--set")
        if changes.setdefault(key, value) != value:
            raise InputError(f"'{key}' is set to both {changes[key]} and {value}", "Give it once.", key="--set")
    return changes
