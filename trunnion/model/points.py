"""Points in the world. A pin is a point of several bodies, so a formula that names it alone leaves a choice."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping

from trunnion.analysis.algebra.expression import Expr
from trunnion.analysis.multibody.symbols import Axis
from trunnion.analysis.multibody.vectors import NULL, Vector, minus, norm
from trunnion.model.topology import Topology


class Points:
    """Takes a pin on its first body, unless `holders` names another. `reading` gives the current definition's key."""

    def __init__(self, topology: Topology, reading: Callable[[], str], holders: Mapping[str, str]) -> None:
        self._topology, self._reading, self._holders = topology, reading, holders
        self._chosen: defaultdict[str, set[str]] = defaultdict(set)
        """By a definition's key: the pins that it takes on their first body, for want of a better reason."""

    def at(self, reference: str) -> Vector:
        bodies, point = self._topology.holders(reference)
        if len(bodies) == 1:
            return bodies[0].position(point)
        if key := self._reading():
            self._chosen[key].add(point)
        return self._topology.bodies[self._holders.get(point, bodies[0].name)].position(point)

    def distance(self, start: str, end: str) -> Expr:
        """Where a slider or slot joins a body at each end, as in a cylinder, it is measured between those two."""
        (firsts, first), (seconds, second) = self._topology.holders(start), self._topology.holders(end)
        guided = [{*joint.bodies} for joint in self._topology.joints.values() if joint.slides]
        pairs = [(a, b) for a in firsts for b in seconds if {a, b} in guided]
        if len(pairs) == 1:
            return norm(minus(pairs[0][0].position(first), pairs[0][1].position(second)))
        return norm(minus(self.at(start), self.at(end)))

    def inherit(self, key: str) -> None:
        """The definition that is being read uses this one, and so makes its choices too."""
        self._chosen[self._reading()] |= self._chosen[key]

    @property
    def ambiguous(self) -> dict[str, str]:
        """The pins at which the choice can change a result, each with the keys of the definitions that leave it open.

        An effort at a pin changes its load. A position there differs from body to body only if it is loose, or slides.
        """
        found = {}
        for name, joint in self._topology.joints.items():
            users = [key for key, pins in self._chosen.items() if name in pins]
            acting = [key for key in users if not key.startswith("measures.")]
            if acting or (
                users and (joint.loose or joint.eccentricity != NULL or joint.slides or Axis.Z in joint.released)
            ):
                found[name] = ", ".join(acting or users)
        return found

    def notes(self) -> Iterator[str]:
        for name, keys in self.ambiguous.items():
            bodies = self._topology.joints[name].bodies
            choices = " or ".join(f"{body.name}.{name}" for body in bodies)
            yield f"In {keys}, the pin {name} is taken on '{bodies[0].name}'. To choose, write {choices}."
