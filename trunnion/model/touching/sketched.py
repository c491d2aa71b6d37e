"""The mechanism and its solids as they are sketched. Contacts take their shapes from these, before any motion."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import chain
from typing import NamedTuple, TypeVar

import numpy as np

from trunnion.analysis.algebra.expression import ZERO, Expr, Symbol, symbol, total
from trunnion.analysis.algebra.program import Array, Program
from trunnion.analysis.contact.outlines import ShapeChangedError
from trunnion.analysis.contact.part_contact import ContactFrame
from trunnion.analysis.contact.search import Varied
from trunnion.analysis.errors import InputError, located, suggestion
from trunnion.analysis.kinematics.closures import Freedoms
from trunnion.analysis.kinematics.sketch import Sketch
from trunnion.analysis.multibody.bodies import RigidBody
from trunnion.analysis.multibody.constraints import Constraints
from trunnion.analysis.multibody.joints import Joint
from trunnion.analysis.multibody.transforms import transform_of
from trunnion.analysis.multibody.vectors import Matrix, Vector, scaled, vector
from trunnion.design.parameters import Parameters
from trunnion.design.schema import Design
from trunnion.geom.solids.part import Component
from trunnion.geom.solids.plane import XYZ, as_xyz, square_to
from trunnion.model.parts import BodyParts
from trunnion.model.rebuilding import rebuilt
from trunnion.model.solids import Solids
from trunnion.model.topology import Topology

NEAR = 1e-4
"""In millimetres."""
_Shape = TypeVar("_Shape")


class End(NamedTuple):
    """One end of a contact: a body, and the names of those of its solids that are meant."""

    body: RigidBody
    names: Sequence[str]

    def parts(self, components: Sequence[Component]) -> list[Component]:
        return [part for part in components if part.name in self.names]


def named_end(given: str, parts: Mapping[str, BodyParts], topology: Topology) -> End:
    """A name that is both a part's and a body's means the part."""
    stated = {topology.bodies[body]: own for body, own in parts.items() if own.names and not own.invented}
    for body, own in stated.items():
        if given in own.names:
            return End(body, own.solid_names[given])
    solids = {body: list(chain(*own.solid_names.values())) for body, own in stated.items()}
    for body, names in solids.items():
        if given in names:
            return End(body, [given])
    if given not in parts:
        raise InputError(f"there is no body or part '{given}'", suggestion(given, [*parts, *chain(*solids.values())]))
    if (body := topology.bodies[given]) not in solids:
        raise InputError(f"'{given}' has no part, and so no outline", f"Give `bodies.{given}.part`.")
    return End(body, solids[body])


@dataclass(frozen=True)
class Roller:
    """A round part that turns freely on its one pin."""

    body: RigidBody
    pin: Joint

    @property
    def carrier(self) -> RigidBody:
        return next(other for other in self.pin.bodies if other is not self.body)


class Sketched:
    """`held` gives the formulas that the drives and couplings hold."""

    def __init__(
        self, design: Design, parameters: Parameters, topology: Topology, held: Callable[[], Sequence[Expr]]
    ) -> None:
        self._design, self.parameters, self.topology, self._held = design, parameters, topology, held

    @cached_property
    def _assembled(self) -> tuple[Constraints, Array]:
        constraints = Constraints(self.topology.mechanism({}), self.parameters.sizes)
        guess = Sketch(constraints).guess
        pose = constraints.newton(constraints.sizes, guess, 80, reach=0.3) if constraints.equations else guess
        return constraints, pose if np.isfinite(pose).all() else guess

    @cached_property
    def mobility(self) -> Freedoms:
        """What the joints leave free."""
        return Freedoms(*self._assembled)

    @cached_property
    def freedoms(self) -> Freedoms:
        """What the joints, couplings and drives leave free."""
        return Freedoms(*self._assembled, self._held())

    @cached_property
    def poses(self) -> dict[str, Array]:
        """Each body's transform (1, 4, 4), in millimetres."""
        frames = {name: (*body.axes, scaled(body.origin, 1e3)) for name, body in self.topology.bodies.items()}
        programs = {name: Program([part for column in frame for part in column]) for name, frame in frames.items()}
        return {name: transform_of(program.stacked(self.mobility.values, (1,))) for name, program in programs.items()}

    def change_of(self, position: Expr) -> Expr:
        """How a formula of positions departs from its value in the sketch as the sizes change, to first order."""
        (constraints, pose), found = self._assembled, ZERO
        program = Program([position])
        for leaf, working in self.parameters.sizes.items():
            low, high = self.parameters.band(leaf)
            if high > low and leaf in {*constraints.symbols, *position.symbols}:
                sizes = {**constraints.sizes, leaf: working + (step := 1e-3 * (high - low))}
                moved = constraints.newton(sizes, pose) if constraints.equations else pose
                after, before = (
                    program(constraints.at(*each))[0] for each in ((sizes, moved), (constraints.sizes, pose))
                )
                slope = float(after - before) / step
                found += slope * (symbol(leaf) - working) if abs(slope) * (high - low) > 1e-9 else ZERO
        return found

    def float_of(self, position: Expr) -> Expr:
        """How far the end float of the pins lets a formula of positions move, either way."""
        (constraints, pose), faces = self._assembled, self.topology.faces
        if not faces:
            return ZERO
        jacobian = constraints.jacobian(constraints.sizes, pose)
        gains = np.linalg.lstsq(jacobian.T, self.mobility.slopes([position])[0])[0] / constraints.row_units
        return total(
            abs(gain) * self.topology.joint_sizes[row.label.owner].gap
            for row, gain in zip(constraints.equations, gains.round(9).tolist(), strict=True)
            if row.label.owner in faces
        )

    def _rebuilt(self, sizes: Mapping[Symbol, float]) -> tuple[Solids, set[Symbol]]:
        return rebuilt(self._design, self.parameters, sizes, lambda: self._as_made.poses)

    @cached_property
    def _as_made(self) -> Sketched:
        return (
            Sketched(self._design, self.parameters, self.topology.drawn, self._held) if self.topology.growth else self
        )

    @cached_property
    def _working(self) -> tuple[Solids, set[Symbol]]:
        return self._rebuilt({})

    @property
    def solids(self) -> Solids:
        return self._working[0]

    @cached_property
    def _resized(self) -> dict[Symbol, list[tuple[float, Solids]]]:
        """For each size that the solids use: two changes from the working one, the greater last, and its solids."""
        found, _ = {}, self.solids.components
        for leaf, working in self.parameters.sizes.items():
            low, high = self.parameters.band(leaf)
            if leaf in self._working[1] and high > low:
                near, far = sorted((low - working, high - working), key=abs)
                near = near if abs(near / far) > 0.1 and near / far < 0.9 else far / 2
                found[leaf] = [(by, self._at_limit(leaf, working + by)) for by in (near, far)]
        return found

    def _at_limit(self, leaf: Symbol, size: float) -> Solids:
        try:
            return self._rebuilt({leaf: size})[0]
        except InputError as error:
            raise InputError(f"at a limit of '{leaf.name}', {error.cause}", error.remedy, key=error.key) from None

    def varied(
        self, working: _Shape, shape: Callable[[Sequence[Component]], _Shape], numbers: Callable[[_Shape], Array]
    ) -> tuple[list[_Shape], Varied]:
        """The working shape, and two more for each size that changes its `numbers`."""
        shapes, found = [working], Varied([], [])
        for leaf, ((near, first), (far, second)) in self._resized.items():
            with located(key=f"parameters.{leaf.name}"):
                try:
                    both = [shape(each.components) for each in (first, second)]
                    if any(numbers(each).shape != numbers(working).shape for each in both):
                        raise ShapeChangedError
                except ShapeChangedError:
                    cause = "a part in contact gains or loses an edge within this tolerance"
                    remedy = "Narrow it, or move the size away from where that happens."
                    raise InputError(cause, remedy, key=f"parameters.{leaf.name}") from None
            if np.abs(numbers(both[1]) - numbers(working)).max() > 1e-11:
                shapes += both
                found.limits.append((near / abs(far), far / abs(far)))
                found.changes.append((symbol(leaf) - self.parameters.sizes[leaf]) * (1 / abs(far)))
        return shapes, found

    def pivot(self, joint: Joint, body: RigidBody) -> Array:
        """A joint's point in a body's frame, in millimetres."""
        return 1e3 * np.array(list(map(self.parameters.value, joint.origin(body))))

    def roller(self, body: RigidBody, centre: Sequence[float], axis: XYZ | None) -> Roller | None:
        """The body, if it is free to spin on one pin through this centre, and along this axis if it has one."""
        joints = [joint for joint in self.topology.joints.values() if body in joint.bodies]
        if body.fixed or len(joints) != 1 or joints[0].kind != "pin" or len(joints[0].bodies) != 2:
            return None
        own = np.array(list(map(self.parameters.value, joints[0].axis(body))))
        if (
            max(
                np.linalg.norm(np.cross(own, each))
                for each in (centre - self.pivot(joints[0], body), 100 * np.array(axis or own))
            )
            > NEAR
        ):
            return None
        others = (other for other in self.topology.bodies.values() if other is not body)
        still = [symbol(leaf) for other in others for leaf in other.coordinates]
        return Roller(body, joints[0]) if len(self.freedoms.holding(still)) else None

    def frame(self, body: RigidBody, origin: Vector, axis: XYZ, roller: Roller | None) -> ContactFrame:
        """The frame at this origin whose z is this axis of the body."""
        if not roller:
            return ContactFrame(body, origin, _axes(axis))
        own, carrier = (self.poses[each.name][0, :3, :3] for each in (body, roller.carrier))
        return ContactFrame(body, origin, _axes(as_xyz(np.round(carrier.T @ own @ axis, 12))), roller.carrier)


def _axes(z: XYZ) -> Matrix:
    return vector(square_to(z)), vector(np.cross(z, square_to(z)).tolist()), vector(z)
