"""The `[tolerance]` table."""

from __future__ import annotations

from typing import Annotated, Literal

from pydantic import Field

from trunnion.design.bounds import MAX_SAMPLES
from trunnion.design.entry import Count, Entry, Names, Quantity


class Allocation(Entry):
    """Asks for the widest tolerances that meet the measures' limits, in the sense of `accept`."""

    method: Literal["scale", "least-cost"] = "scale"
    fixed: Names = ()
    """Parameters whose tolerances must stay as they are."""
    costs: dict[str, Annotated[float, Field(gt=0, lt=1e30)]] = {}
    """A band costs this, 1 if absent, divided by its width in mm or deg to the power `exponent`."""
    exponent: Annotated[float, Field(ge=0.1, le=5)] = 1.0


class Tolerance(Entry):
    """How measures vary with the toleranced parameters."""

    measures: Names | None = None
    at: Quantity = 0
    samples: Annotated[Count, Field(ge=0, le=MAX_SAMPLES)] | None = None
    seed: Annotated[Count, Field(ge=0, lt=2**63)] = 0
    sampler: Literal["random", "sobol"] = "random"
    about: Literal["middle", "nominal"] = "middle"
    accept: Quantity = "worst-case"
    allocation: Allocation | None = None
