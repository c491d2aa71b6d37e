"""What an analysis hands to the writers. Values are in the units that they name, ready to show."""

from __future__ import annotations

import math
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, field, fields, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal, get_args

from trunnion.geom.collision.verdict import Verdict

if TYPE_CHECKING:
    from trunnion.analysis.algebra.expression import Expr
    from trunnion.results.scene import Scene

PARTS, INPUTS = "Parts and masses", "Inputs as read"
"""The chapters that have a fixed place in the report, before and after the analyses."""


def labelled(name: str, unit: str) -> str:
    """A heading or an axis label, with its unit if it has one."""
    return f"{name} ({unit})" if unit else name


@dataclass(frozen=True)
class _Filed:
    chapter: str = field(default="", kw_only=True, compare=False, repr=False)
    """The heading under which the report shows it."""


@dataclass(frozen=True)
class Figure(_Filed):
    """One number. `value` is None where it is undefined."""

    value: float | None
    unit: str
    reason: str = ""
    """Why no value is given, where it is known to lack a term."""


@dataclass(frozen=True)
class Column:
    """One column of a table. An undefined value is None."""

    unit: str
    values: Sequence[float | str | None]


Status = Literal["fail", "not verified", "pass"]
STATUSES: tuple[Status, ...] = get_args(Status)
"""From the worst to the best."""


@dataclass(frozen=True)
class Check(_Filed):
    """A requirement or a self-check. One that does not pass makes the command exit with status 1."""

    name: str
    passed: bool
    detail: str
    margin: float | None = None
    """The distance to the nearest limit, in `unit`: negative if it is out, and None if there is no number to give."""
    case: str | None = None
    """The case that governs it."""
    unit: str = ""
    verified: bool = True
    """False if something that was left out or assumed could decide it. It then neither passes nor fails."""
    at_risk: float = field(default=0.0, compare=False)
    """How much of a passing margin the omissions could take."""
    sizes: Mapping[str, float] = field(default_factory=dict, compare=False, repr=False)
    """The toleranced sizes of its worst case, in SI units."""
    by_rate: bool = field(default=False, compare=False, repr=False)
    """Whether those are the worst of the samples that must pass for a rate of rejects to be shown."""

    def __post_init__(self) -> None:
        # A check may forgive rounding, or fail right at its limit. The margin's sign always agrees with the verdict.
        margin = None if self.margin is None or not math.isfinite(self.margin) else float(self.margin)
        if margin is not None:
            margin = max(0.0, margin) if self.passed else min(margin, 0.0)
        object.__setattr__(self, "margin", margin)
        object.__setattr__(self, "passed", bool(self.passed))

    @staticmethod
    def unverified(name: str, detail: str) -> Check:
        """One that cannot be judged. `detail` names what is missing, and the key that settles it."""
        return Check(name, False, detail, verified=False)

    @property
    def status(self) -> Status:
        return "pass" if self.passed else "fail" if self.verified else "not verified"

    @property
    def rank(self) -> int:
        """Sorts failures first, and passes last."""
        return STATUSES.index(self.status)


Losses = Callable[[Sequence[Check]], Mapping[str, float]]
"""Given passing checks: by name, the most that an effect could take from each one's margin, in the check's unit.

A loose bound will do where it is small against the margin. It is `math.inf` where there is none; a missing name is 0.
"""


@dataclass(frozen=True)
class Omission:
    """Something that an analysis left out, or assumed because the file is silent. `apply_omissions` counts it."""

    cause: str
    """A clause, such as "`gravity` is not stated"."""
    remedy: str
    """A sentence that names the key which settles it."""
    reaches: Collection[str]
    """The names of the checks that it could change."""
    losses: Losses | Mapping[str, float] | None = None
    """Its losses, or how to find them when they are needed. None if its effect has no bound."""
    per_corner: bool = False
    """Whether its losses depend so much on the sizes that each run at a corner of the tolerances measures its own."""
    shown: Mapping[str, Check] = field(default_factory=dict)
    """Where its loss is no doubt but has been found on a machine that the file allows: that machine's check."""

    @staticmethod
    def known(cause: str, remedy: str, losses: Mapping[str, float]) -> Omission:
        """One whose losses have been found already."""
        return Omission(cause, remedy, list(losses), losses)

    def losses_of(self, checks: Sequence[Check]) -> Mapping[str, float]:
        if self.losses is None:
            return {check.name: math.inf for check in checks}
        return self.losses(checks) if callable(self.losses) else self.losses

    @property
    def reason(self) -> str:
        return f"{self.cause}. {self.remedy}"


@dataclass(frozen=True, kw_only=True)
class Basis:
    """What a requirement's check rests on, by which `trunnion.verdicts` knows what can reach it."""

    analysis: str = ""
    """The run of the mechanism that it is taken from: "motion", "simulation", or neither."""
    formulas: Sequence[Expr] = ()
    """What it takes from that run."""
    measure: str = ""
    """The measure whose limits it holds, if it is one's."""
    dynamic: bool = False
    """Whether masses and loads can change it."""
    surfaces: Collection[str] = ()
    """The bodies whose elastic constants it uses."""
    tabulated: bool = False
    """Whether it rests on the curvature of any fitted curve, though no run's formulas show that."""
    varied: bool = False
    """Whether it has been judged over the tolerances already. If not, its section is run again at their limits."""


@dataclass(frozen=True)
class Series:
    """One line, set of markers or set of bars in a plot."""

    name: str
    x: Sequence[float | str | None]
    y: Sequence[float | str | None]
    style: Literal["line", "markers", "bars"] = "line"


@dataclass(frozen=True, kw_only=True)
class Plot(_Filed):
    """A chart for the report. Each label includes its unit."""

    title: str
    x_label: str
    y_label: str
    series: Sequence[Series]
    equal_axes: bool = False
    clock: str = ""
    """The run, as a scene names it, whose time in seconds is x, or is given by `times`."""
    times: Sequence[float] | None = None
    """Where x is not the time: that of each point of the first series."""


@dataclass(frozen=True, kw_only=True)
class HeatMap(_Filed):
    """A value over a grid, for the report. Each label includes its unit."""

    title: str
    x_label: str
    y_label: str
    value_label: str
    x: Sequence[float]
    y: Sequence[float]
    values: Sequence[Sequence[float | None]]
    """A row for each y."""
    series: Sequence[Series] = ()
    """Drawn on top."""
    signed: bool = True
    """True shows positive as blue and negative as red, and includes zero. False spans the values' own range."""


@dataclass(frozen=True)
class Listing(_Filed):
    """A short table for people to read, in the terminal and the report. Each heading includes its unit."""

    title: str
    headings: Sequence[str]
    rows: Sequence[Sequence[float | str | None]]
    terminal: bool = True
    """False keeps it to the report."""
    digits: int = 6
    """The significant digits. An echo of the inputs has more, since 1250.005 has seven."""


@dataclass
class Findings:
    """All that one section of a design found."""

    figures: dict[str, Figure] = field(default_factory=dict)
    tables: dict[str, dict[str, Column]] = field(default_factory=dict)
    checks: list[Check] = field(default_factory=list)
    bases: dict[str, Basis] = field(default_factory=dict)
    """What each check rests on, by its name. A solver's check on itself has none."""
    omissions: list[Omission] = field(default_factory=list)
    not_checked: list[str] = field(default_factory=list)
    """The requirements and analyses that `--only` left out."""
    warnings: list[str] = field(default_factory=list)
    """What the user should look at, though it decides no check."""
    notes: list[str] = field(default_factory=list)
    plots: list[Plot | HeatMap] = field(default_factory=list)
    listings: list[Listing] = field(default_factory=list)
    groups: dict[str, Any] = field(default_factory=dict)
    """Further top-level groups of `results.json`, such as `parts`, as plain JSON data."""
    files: dict[str, Callable[[Path], None]] = field(default_factory=dict)
    """Files to export: a relative path with `/` separators, and the function that writes it."""
    marked: dict[frozenset[str], Verdict] = field(default_factory=dict)
    """The pairs of parts that overlap or come too close, for a picture to show."""
    machines: list[Callable[[], Scene]] = field(default_factory=list)
    """Other machines than that of the working sizes, for a picture to show."""
    chapters: list[str] = field(default_factory=list)
    """The report's headings, in order."""
    note_chapters: dict[str, str] = field(default_factory=dict)

    def filed(self, chapter: str) -> Findings:
        """Put all that has no chapter yet under this one, and return these findings."""

        def under(item: Any) -> Any:
            return item if item.chapter else replace(item, chapter=chapter)

        self.figures = {name: under(figure) for name, figure in self.figures.items()}
        self.checks, self.plots = list(map(under, self.checks)), list(map(under, self.plots))
        self.listings = list(map(under, self.listings))
        self.note_chapters = dict.fromkeys(self.notes, chapter) | self.note_chapters
        self.chapters = list(dict.fromkeys([*self.chapters, chapter]))
        return self

    def absorb(self, other: Findings) -> None:
        """Add what another section found."""
        for entry in fields(Findings):
            mine, theirs = getattr(self, entry.name), getattr(other, entry.name)
            if isinstance(mine, dict):
                mine.update(theirs)
            else:
                mine.extend(item for item in theirs if item not in mine)
