"""`play`: to first order in the clearances, or else their true range where that is not enough."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import cache, cached_property

from trunnion.analysis.algebra.expression import ONE, ZERO, Expr, Kind, Symbol, total
from trunnion.analysis.kinematics.clearance_bounds import dead_centre_nearness
from trunnion.analysis.kinematics.true_play import TruePlay
from trunnion.analysis.multibody.constraints import Constraints
from trunnion.analysis.multibody.mechanism import Mechanism
from trunnion.design.parameters import Parameters
from trunnion.model.choices import PlayMethod
from trunnion.model.couplings import Couplings
from trunnion.model.topology import Topology

FIRST_ORDER = 0.08
"""Of `dead_centre_nearness`: up to here, first-order play is short by under 0.1 %."""


class Play:
    """`mechanism` gives that of `[motion]`, with the values of its symbols. It is called only when a play is found."""

    def __init__(
        self,
        parameters: Parameters,
        topology: Topology,
        couplings: Couplings,
        method: PlayMethod | None,
        mechanism: Callable[[], tuple[Mechanism, Mapping[Symbol, float]]],
    ) -> None:
        self._parameters, self._topology, self._couplings = parameters, topology, couplings
        self._mechanism, self._method = mechanism, "redundant" if topology.patterns else method
        self._true = cache(self._true_play)
        self.asked = False
        """Whether any formula has asked for a play."""

    @property
    def is_true(self) -> bool:
        """Whether it is the true range wherever first order would not do."""
        return self._method in ("near", "redundant")

    @property
    def is_shared(self) -> bool:
        """Whether redundant joints limit each other's play."""
        return self._method == "redundant"

    @cached_property
    def slack(self) -> dict[str, Expr]:
        """That of the joints and couplings, with the pins of patterns among them."""
        patterns = (zip(each.joints, each.sizes, strict=True) for each in self._topology.patterns)
        floating = {joint.name: 2 * sizes.gap for own in patterns for joint, sizes in own if sizes.gap is not ZERO}
        return self._couplings.slack | floating

    def of(self, position: Expr, slack: Mapping[str, Expr]) -> Expr:
        """How far a position can move with these joints and couplings loose by so much, end to end."""
        self.asked = True
        first = total(self._couplings.gain(position, name) * each for name, each in slack.items())
        return self._true(position, tuple(slack.items()), first) if self.is_true and slack else first

    def _true_play(self, position: Expr, items: tuple[tuple[str, Expr], ...], first: Expr) -> Expr:
        topology, slack, parameters = self._topology, dict(items), self._parameters
        joints = {topology.joint(name): each for name, each in items if name in topology.joint_sizes}
        opened = [name for name in self._couplings.meshes if self._couplings.meshes.bearings(name) & slack.keys()]
        constraints = Constraints(topology.mechanism({}), parameters.sizes)
        gap = max(map(parameters.value, joints.values()), default=0.0) or 1e-4 * constraints.length
        stride = 1e-3 * math.sqrt(gap / constraints.length)
        scales = dict(zip(constraints.unknowns, (stride * constraints.units).tolist(), strict=True))
        for leaf in parameters.sizes:
            low, high = parameters.limits(leaf)
            scales[leaf] = 1e-3 * (high - low) or 1e-6 * abs(high) or 1.0
        scales |= {leaf: 1.0 for leaf in position.symbols if leaf.kind is Kind.WINDING}
        needed = ONE if self.is_shared else dead_centre_nearness(constraints.mechanism, joints) - FIRST_ORDER
        found = TruePlay(position, dict.fromkeys(opened, ZERO) | slack, lambda: self._constraints, scales)
        return found.where(needed, first)

    @cached_property
    def _constraints(self) -> Constraints:
        (mechanism, sizes), topology = self._mechanism(), self._topology
        floating = {joint.name: joint.loose for each in topology.patterns for joint in each.joints}
        joints = [
            replace(joint, loose=floating[name], eccentricity=(ZERO, ZERO, ZERO)) if name in floating else joint
            for name, joint in (topology.joints | topology.faces).items()
        ]
        couplings = [replace(each, clearance=None) for each in mechanism.couplings]
        return Constraints(replace(mechanism, joints=joints, couplings=couplings), sizes)
