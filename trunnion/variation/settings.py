"""A measure as the tolerance engine takes it, and the settings by which it is sampled and judged."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from trunnion.analysis.algebra.formula import Scope
from trunnion.analysis.errors import InputError
from trunnion.analysis.notation.units import PLAIN, Unit
from trunnion.analysis.tolerance.sampling import MonteCarlo, Sampler
from trunnion.analysis.tolerance.study import About, Subject
from trunnion.runtime.progress import progress


@dataclass(frozen=True, kw_only=True)
class LabelledSubject:
    """A subject with the names and units in which its results are given."""

    name: str
    subject: Subject
    unit: Unit
    units: Mapping[str, Unit]
    """The unit of every toleranced parameter, whether or not this measure depends on it."""
    margins: Sequence[Subject | None] = ()
    """Where its limits have tolerances of their own: the room above the lower one, and below the upper."""

    def shown(self, value: float) -> str:
        return f"{value / self.unit.scale:.6g} {self.unit.text}".strip()


@dataclass(frozen=True, kw_only=True)
class VariationSettings:
    samples: int | None = None
    seed: int = 0
    sampler: Sampler = "random"
    about: About = "middle"
    rate: float | None = None
    """The share of rejects that is accepted; None accepts by the worst case."""

    def samples_for(self, subject: Subject, rejects: float = 40) -> int:
        """The count of samples: as asked, or else what is quick, raised until the accepted rate gives `rejects`."""
        if self.samples is not None:
            return self.samples
        usual, most = subject.response.samples
        if self.rate is None or not subject.limited:
            return usual
        return min(max(usual, math.ceil(rejects / self.rate)), most)

    def sample(self, name: str, subject: Subject) -> MonteCarlo | None:
        if not (samples := self.samples_for(subject)):
            return None
        with progress(f"Sampling {name}", math.ceil(samples / subject.chunk)) as advance:
            return subject.monte_carlo(samples, self.seed, self.sampler, advance)


def accepted_rate(source: float | str) -> float | None:
    """Read `worst-case`, or a rate of rejects such as `100 ppm` or `0.27 %`."""
    if str(source).lower().replace(" ", "-").replace("_", "-") == "worst-case":
        return None
    remedy = 'Write "worst-case", or a share of rejects such as "100 ppm".'
    try:
        term = Scope().read(source)
    except InputError:
        raise InputError(f"cannot read '{source}'", remedy) from None
    if term.bare or term.dimension != PLAIN or term.expr.symbols or not 0 < term.expr.payload < 0.5:
        raise InputError(f"'{source}' is not a rate between 0 ppm and 50 %", remedy)
    return float(term.expr.payload)
