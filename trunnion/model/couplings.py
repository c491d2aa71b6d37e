"""`[couplings]` and `[gears]` as the engine's constraints, and the slack of each of them and of each joint."""

from __future__ import annotations

from collections.abc import Callable, Collection, Hashable, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import cached_property

from trunnion.analysis.algebra import terms
from trunnion.analysis.algebra.expression import ZERO, Expr, Kind, Symbol, call, constant
from trunnion.analysis.algebra.formula import Scope
from trunnion.analysis.algebra.terms import Term
from trunnion.analysis.dynamics.start import Stated
from trunnion.analysis.errors import InputError, listed, located, suggestion
from trunnion.analysis.kinematics.influence import gain, gains_with_meshes
from trunnion.analysis.kinematics.phasing import phases, phases_as_drawn
from trunnion.analysis.multibody.drives import CouplingConstraint, Losses
from trunnion.analysis.multibody.mechanism import Mechanism
from trunnion.analysis.multibody.symbols import bodies_of
from trunnion.analysis.notation.units import LENGTH, TORQUE, default_unit
from trunnion.design import mechanism
from trunnion.design.gears import Gears
from trunnion.design.parameters import Parameters
from trunnion.design.schema import Design
from trunnion.model.formulas import require_positions
from trunnion.model.losses import faster_side, read_losses
from trunnion.model.meshes import Meshes
from trunnion.model.stated_phases import stated_phases
from trunnion.model.topology import Topology

_WOUND = 0.02
"""In modules: how far teeth of a stated stiffness may start bent."""

Sides = tuple[Term, Expr, Expr]
"""A coupling's left side less its right, and each side."""


def read_equation(scope: Scope, name: str, entry: mechanism.Coupling) -> Sides:
    with located(key=f"couplings.{name}.equation"):
        if entry.equation.count("=") != 1:
            raise InputError("an equation needs one `=`", 'Write it like "angle(wheel) = -angle(pinion) / 3".')
        left, right = map(scope.read, entry.equation.split("="))
        difference = require_positions(terms.alike([left, right], left.expr - right.expr, "the equation"))
        return difference, left.expr, right.expr


class Couplings:
    """`sides` gives a coupling's equation on first use, since that may use measures, and a measure may use `play`.

    The meshes that are `idle` hold nothing.
    """

    def __init__(
        self,
        design: Design,
        parameters: Parameters,
        topology: Topology,
        sides: Callable[[str], Sides],
        meshes: Meshes,
        idle: Collection[str],
    ) -> None:
        self._design, self._parameters, self._topology, self._sides = design, parameters, topology, sides
        self.meshes, self._idle = meshes, idle
        self.entries: dict[str, mechanism.Coupling | Gears] = {**design.couplings, **design.gears}
        self.notes: list[str] = []

    def key(self, name: str) -> str:
        return f"{'gears' if name in self.meshes else 'couplings'}.{name}"

    def term(self, name: str) -> Term:
        """A coupling's left side less its right, or a mesh's equation."""
        return Term(self.meshes[name].residual, LENGTH) if name in self.meshes else self._sides(name)[0]

    def effort(self, name: str) -> Term:
        """A coupling's multiplier, or the size of a mesh's: its normal tooth force."""
        force = ZERO if name in self._idle else CouplingConstraint(name, ZERO).effort
        return Term(call("abs", force) if name in self.meshes else force, TORQUE / self.term(name).dimension)

    @cached_property
    def _unphased(self) -> list[CouplingConstraint]:
        return [self._coupling(name, entry) for name, entry in self._design.couplings.items()]

    def phases(self, starts: Callable[[], Sequence[tuple[Expr, float]]]) -> dict[str, Expr]:
        """The values in the sketch of the meshes, and of the couplings that ask. `starts` are the stated positions."""
        found = self._unphased
        rolling = [replace(each, residual=self.meshes[each.name].rolling) for each in self._meshes]
        sizes, taken = self._parameters.sizes, {}
        if rolling and not self._topology.sketch:
            taken, rolling = phases_as_drawn(self._topology.mechanism({}, couplings=rolling), sizes), []
        if any(each.phased for each in (*found, *rolling)):
            taken |= phases(self._topology.mechanism({}, couplings=[*found, *rolling]), sizes, starts())
        return taken

    def constraints(self, taken: Mapping[str, Expr]) -> list[CouplingConstraint]:
        """The couplings and the meshes, with the phases that were taken at 20 °C."""
        found, grown = self._unphased, self.meshes.growths
        for name in (each.name for each in found if each.phased):
            unit = default_unit(self.term(name).dimension)
            size = f"{round(self._parameters.value(taken[name]) / unit.scale, 9) + 0.0:.6g} {unit.text}".strip()
            self.notes.append(f"Coupling '{name}' holds its left side less its right at {size}, as in the sketch.")
        return [
            each.rephased(taken.get(each.name, ZERO) * grown.get(each.name, 1.0)) for each in (*found, *self._meshes)
        ]

    def as_started(self, mechanism: Mechanism, start: Stated, loose: Collection[Symbol]) -> list[CouplingConstraint]:
        """The mechanism's couplings, with the teeth phased anew if that start would put them through each other."""
        rooms = {}
        for name, mesh in self.meshes.items():
            wound = _WOUND * mesh.pair.gears[0].module if self.entries[name].stiffness is not None else 1e-11
            rooms[name] = self._parameters.value(mesh.slack / 2 + self.meshes.float_of(name) * mesh.obliquity + wound)
        others = [each for each in mechanism.couplings if each.name in self.compliant and not each.is_mesh]
        relaxed = [*loose, *(each.effort.payload for each in others)]
        if moved := stated_phases(mechanism, self._parameters.sizes, start, relaxed, rooms):
            self.notes.append(
                f"The teeth of {listed(list(moved))} are phased to `simulation.start`, in every analysis."
            )
        return [each.rephased(constant(moved.get(each.name, 0.0))) for each in mechanism.couplings]

    def _coupling(self, name: str, entry: mechanism.Coupling) -> CouplingConstraint:
        losses = None if entry.efficiency is None else self._losses(name, entry, self._input_part(name))
        return CouplingConstraint(name, self.term(name).expr, entry.phase == "sketch", losses=losses)

    @cached_property
    def _meshes(self) -> list[CouplingConstraint]:
        return [
            CouplingConstraint(
                name,
                mesh.residual,
                phased=True,
                losses=None if entry.efficiency is None else self._losses(name, entry, mesh.rolled(0)),
                opening=mesh.opening,
                rolling=None if self.meshes.is_eccentric(name) else mesh.rolling,
                circuits=self._circuits(name),
            )
            for name, entry in self._design.gears.items()
            if name not in self._idle
            for mesh in [self.meshes[name]]
        ]

    def _circuits(self, name: str) -> dict[Hashable, float]:
        return {
            (train.meshes, index): float(circuit[train.meshes.index(name)])
            for train in self.meshes.trains
            if name in train.meshes and set(train.meshes).isdisjoint(self._idle)
            for index, circuit in enumerate(train.circuits)
        }

    def input_side(self, name: str) -> str:
        """The side of a coupling's equation from which its `efficiency` counts."""
        _, left, right = self._sides(name)
        if not (left.uses(Kind.COORDINATE) and right.uses(Kind.COORDINATE)):
            remedy = 'Write the output on one side and the input on the other, like "angle(slow) = angle(fast) / 3".'
            raise InputError("an efficiency needs both sides to move", remedy, key=f"couplings.{name}.equation")
        return self._design.couplings[name].input or faster_side(left, right, self._topology.nominal)

    def _input_part(self, name: str) -> Expr:
        _, left, right = self._sides(name)
        return right if self.input_side(name) == "right" else -left

    def _losses(self, name: str, entry: mechanism.Coupling | Gears, input_part: Expr) -> Losses:
        losses = read_losses(self._parameters, self.key(name), entry, input_part)
        forward, backward = map(self._parameters.value, (losses.forward, losses.backward))
        if isinstance(entry, Gears) and backward < 1:
            return losses
        drivers = entry.between[:1] if isinstance(entry, Gears) else sorted(bodies_of(input_part))
        note = f"'{name}' passes on {100 / (1 + forward):.4g} % of the power from {listed(drivers)}"
        back = (
            f"and {100 * (1 - backward):.4g} % the other way" if backward < 1 else "and none back: it is self-locking"
        )
        self.notes.append(f"{note}, {back}.")
        return losses

    @cached_property
    def slack(self) -> dict[str, Expr]:
        """How far each loose joint, coupling and mesh can move, end to end."""
        found = {name: 2 * sizes.gap for name, sizes in self._topology.joint_sizes.items()}
        for name, entry in self._design.couplings.items():
            key = f"couplings.{name}.backlash"
            found[name] = self._parameters.slack(entry.backlash or 0, self.term(name).dimension, key)
        found |= {name: mesh.slack for name, mesh in self.meshes.items() if name not in self._idle}
        return {name: slack for name, slack in found.items() if slack is not ZERO}

    @property
    def with_backlash(self) -> list[str]:
        """The couplings and the meshes that have backlash."""
        return [name for name in self.slack if name in self.entries]

    @cached_property
    def compliant(self) -> list[str]:
        """Those whose flanks a simulation takes as elastic contacts, in place of a constraint.

        They have backlash at the working sizes, or a stiffness; or are meshes on loose bearings, or in a closed train.
        """
        loose = {name for name, slack in self.slack.items() if self._parameters.value(slack)}
        loose |= {name for name, entry in self.entries.items() if entry.stiffness is not None}
        loose |= {name for name in self.meshes if self.meshes.bearings(name) & loose} | {*self.meshes.in_trains}
        return [name for name in self.entries if name in loose and name not in self._idle]

    def warnings(self) -> Iterator[str]:
        """A warning for the joints and couplings that have slack within their tolerances, but none as they are run."""
        if tight := [name for name, slack in self.slack.items() if not self._parameters.value(slack)]:
            yield (
                f"The clearance or backlash of {listed(tight)} is 0 at the working sizes, though it varies"
                ' with toleranced ones. The figures show none; sizes = "middle" runs the middle of each band.'
            )

    def gain(self, of: Expr, name: str, *, one_way: bool = False) -> Expr:
        """How far a formula of positions moves for each unit of this joint's, coupling's or mesh's slack.

        A gear's bearing may move it more one way than the other. `one_way` gives the greater, in place of their mean.
        """
        known = [*self._topology.joint_sizes, *self.entries]
        if name not in known:
            raise InputError(f"there is no joint, coupling or mesh '{name}'", suggestion(name, known))
        if name in self.entries:
            return ZERO if name in self._idle else gain(of, name)
        opened = [each for each in self._meshes if name in self.meshes.bearings(each.name)]
        first, second = gains_with_meshes(of, self._topology.joint(name), opened)
        return first if first is second else call("max", first, second) if one_way else (first + second) / 2
