"""Points in the world. A pin is a point of several bodies, so a formula that names it alone leaves a choice."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Container, Iterator

from trunnion.analysis.algebra.expression import ZERO, Expr
from trunnion.analysis.planar.mechanism import Vector, minus, norm
from trunnion.model.layout import Layout


class Points:
    """`reading` gives the key of the definition that is being read."""

    def __init__(self, layout: Layout, reading: Callable[[], str]) -> None:
        self._layout, self._reading = layout, reading
        self._chosen: defaultdict[str, set[str]] = defaultdict(set)
        """By a definition's key: the pins that it takes on their first body, for want of a better reason."""

    def at(self, reference: str) -> Vector:
        bodies, point = self._layout.holders(reference)
        if len(bodies) > 1:
            self._chosen[self._reading()].add(point)
        return bodies[0].position(point)

    def distance(self, start: str, end: str) -> Expr:
        """Where a slider or slot joins a body at each end, as in a cylinder, it is measured between those two."""
        (firsts, first), (seconds, second) = self._layout.holders(start), self._layout.holders(end)
        guided = [{guide.body, guide.rail} for guide in self._layout.guides.values()]
        pairs = [(a, b) for a in firsts for b in seconds if {a, b} in guided]
        if len(pairs) == 1:
            return norm(minus(pairs[0][0].position(first), pairs[0][1].position(second)))
        return norm(minus(self.at(start), self.at(end)))

    def inherit(self, key: str) -> None:
        """The definition that is being read uses this one, and so makes its choices too."""
        self._chosen[self._reading()] |= self._chosen[key]

    def notes(self, rubbing: Container[str]) -> Iterator[str]:
        """An effort at a pin changes its load. A position there differs from body to body only if it is loose."""
        for name, pin in self._layout.pins.items():
            users = [key for key, pins in self._chosen.items() if name in pins]
            acting = ", ".join(key for key in users if key and not key.startswith("measures."))
            loose = self._layout.sizes[name].gap is not ZERO
            taken = f"the pin {name} is taken on '{pin.bodies[0].name}'"
            choose = f"To choose, write {' or '.join(f'{body.name}.{name}' for body in pin.bodies)}."
            if acting and (loose or name in rubbing):
                yield (
                    f"Warning: in {acting}, {taken}. That decides whether the pin carries the effort, and so its"
                    f" {'play' if loose else 'friction'} too. {choose}"
                )
            elif acting:
                yield f"In {acting}, {taken}. That affects only this pin's reactions. {choose}"
            elif users and loose:
                yield f"In formulas, {taken}, though it is loose. {choose}"
