"""What a sheet leaves open without being refused, and the other chains that it could then mean."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace

from trunnion.tables.stackup.dimensions import ChainDimension

Rereading = Callable[[list[ChainDimension]], list[ChainDimension]]
_MOST = 20


@dataclass(frozen=True)
class Doubt:
    """An ambiguity that does not stop the analysis, but could leave a check not verified."""

    cause: str
    """A clause that says what is left open."""
    remedy: str
    rereadings: Sequence[Rereading] = ()
    """Each gives the chain as it might be meant. There is none where the effect has no bound."""
    statistical: bool = False
    """Whether it reaches only a rate of rejects."""


def fewest(doubts: list[Doubt]) -> list[Doubt]:
    """Fold all but the first few doubts into one with no bound, since each rereading costs an analysis."""
    if len(doubts) <= _MOST:
        return doubts
    rest = doubts[_MOST - 1]
    return [*doubts[: _MOST - 1], Doubt(f"{rest.cause}, among {len(doubts) - _MOST + 1} more doubts", rest.remedy)]


def with_added(link: ChainDimension) -> Rereading:
    return lambda links: [*links, replace(link, variable=replace(link.variable, name=f"\0{len(links)}"))]


def shared_names(links: Sequence[ChainDimension]) -> Iterator[Doubt]:
    """Rows with one name and size may be one part that counts twice, whose variations add in full."""
    groups: dict[object, list[ChainDimension]] = defaultdict(list)
    for link in links:
        groups[link.variable, link.unit.scale].append(link)
    repeated = [group for group in groups.values() if len(group) > 1]
    if not repeated:
        return
    factors = {link.key: 0.0 for group in repeated for link in group}
    factors |= {group[0].key: sum(link.factor for link in group) for group in repeated}

    def as_one(links: list[ChainDimension]) -> list[ChainDimension]:
        return [replace(link, factor=factors.get(link.key, link.factor)) for link in links]

    names = ", ".join(f"'{group[0].variable.name}'" for group in repeated[:5])
    remedy = "Give separate parts separate names, or one part one row with a Sensitivity."
    yield Doubt(f"rows of one name and size may be one part ({names})", remedy, [as_one], statistical=True)


def off_centre(links: Sequence[ChainDimension]) -> Iterator[Doubt]:
    """A Cpk under its Cp puts the mean off centre by 1 - Cpk / Cp of the half width, to a side that is not stated."""
    shifted = [link for link in links if link.cp > link.variable.cpk]
    if not shifted:
        return

    def moved(way: int, link: ChainDimension) -> ChainDimension:
        size = link.variable
        if link.cp <= size.cpk:
            return link
        shift = way * (1 if link.factor > 0 else -1) * (1 - size.cpk / link.cp) * size.half_width
        return replace(link, variable=replace(size, low=size.low + shift, high=size.high + shift, cpk=link.cp))

    yield Doubt(
        f"a Cpk under its Cp means a process off centre (row {', '.join(str(link.row + 1) for link in shifted[:9])})",
        "Give such a row the limits about its real mean, and its Cp as Cpk.",
        [lambda links: [moved(1, link) for link in links], lambda links: [moved(-1, link) for link in links]],
        statistical=True,
    )
