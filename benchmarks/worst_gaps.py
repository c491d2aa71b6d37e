"""What the worst gaps add to the nominal search, for each catalogue design: `python benchmarks/worst_gaps.py`."""

from __future__ import annotations

import os
import sys

from timing import best_of, show

import trunnion
from trunnion import catalogue
from trunnion.model.model import Model
from trunnion.model.solution import Solution
from trunnion.sections import SECTIONS, Options


def measure(name: str) -> dict[str, float]:
    """Each is the whole section on the clock, from the design to its checks, with its solids built afresh."""
    design, section = trunnion.load(name), SECTIONS["interference"]
    nominal, whole = (
        best_of(1, lambda options=options: section.run(Solution(Model(design)), options)).wall
        for options in (Options(judging=frozenset({"no parts overlap"})), Options())
    )
    return {f"{name}_nominal_s": nominal, f"{name}_times_that": whole / nominal}


if __name__ == "__main__":
    os.environ["TRUNNION_CACHE"] = "off"
    for name in ("four-bar", "skew-fin"):  # these load the compiled searches
        measure(name)
    for name in sys.argv[1:] or catalogue.names():
        show(measure(name))
