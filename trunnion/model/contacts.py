"""The `contact` of a loose joint or a coupling as a law of force, with what the file leaves out assumed."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from dataclasses import replace
from itertools import product

from trunnion.analysis.algebra.terms import Term
from trunnion.analysis.contact.assumptions import RESTITUTION, assumed_law
from trunnion.analysis.contact.laws import ContactLaw, hertz_stiffness, mesh_stiffness
from trunnion.analysis.errors import InputError, located
from trunnion.analysis.multibody.symbols import bodies_of
from trunnion.analysis.multibody.vectors import minus, norm
from trunnion.analysis.notation.units import DURATION, LENGTH, PLAIN, TORQUE, Dimension, default_unit
from trunnion.design import mechanism
from trunnion.design.parameters import Parameters
from trunnion.design.schema import Design
from trunnion.geom.solids.materials import Material
from trunnion.model.materials import elastic_constants, read_material
from trunnion.model.topology import Topology

_REMEDY = "Give both, or a `stiffness`."

NotedLaw = tuple[ContactLaw, list[str]]
"""A law, and a note of what was assumed for it, if anything was."""
Guess = Callable[[], tuple[float, str, bool]]
"""Gives a stiffness, how a note states it, and whether it rests on a size that is itself assumed."""


class ContactLaws:
    """Reads contact laws. `material` gives a body's material by its name."""

    def __init__(
        self, design: Design, parameters: Parameters, topology: Topology, material: Callable[[str], Material]
    ) -> None:
        self._design, self._parameters, self._topology, self._material = design, parameters, topology, material

    def of_joint(self, name: str, radius: float) -> NotedLaw:
        """The law of a pin of this radius in its hole or slot. The stiffness is Hertz's unless it is given."""
        joint = self._design.joints.get(self._topology.entry_of(name), mechanism.Joint())
        own, assumed = self._topology.joint(name), self._topology.joint_sizes[name].pin is None

        def hertz() -> tuple[float, str, bool]:
            stated = (
                read_material(each, self._parameters, f"joints.{name}.materials") for each in joint.materials or ()
            )
            hole, pin = stated if joint.materials else (self._material(body.name) for body in own.bodies)
            flat = own.kind in ("slot", "slider", "planar", "screw", "thrust face")
            wall = math.inf if flat else radius + self._topology.joint_sizes[name].clearance
            stiffness = hertz_stiffness(radius, wall, *(elastic_constants(each, _REMEDY) for each in (pin, hole)))
            size = f"{'an assumed ' * assumed}Ø{2e3 * radius:.4g} mm"
            basis = f"{size} of {pin.name} in {hole.name}"
            return stiffness, f"{stiffness * 1e-3**1.5:.4g} N/mm^1.5, by Hertz for {basis}", assumed

        return self._read("joints", self._topology.entry_of(name), joint.contact, LENGTH, 1.0, 1.5, hertz)

    def of_coupling(self, name: str, equation: Term, unit: float, length: float) -> NotedLaw:
        """The law of a gear mesh, whose equation changes by about `unit` in a turn of a radian, or over `length`."""
        bodies = sorted(bodies_of(equation.expr))
        apart = min(self._pivot_distances(bodies), default=0.0)
        size = apart or length
        per_metre = unit / (size / 2)

        def teeth() -> tuple[float, str, bool]:
            stiffness = mesh_stiffness(size / 8, [self._elastic(body)[0] for body in bodies]) / per_metre**2
            shown = default_unit(TORQUE / equation.dimension**2)
            text = f"{stiffness / shown.scale:.4g} {shown.text}{'/rad' * equation.dimension.angular}"
            basis = f"gears {1e3 * size:.4g} mm apart and {1e3 * size / 8:.3g} mm wide"
            return stiffness, f"{text}, as of {basis}", not apart

        entry = self._contact_of("couplings", name, equation.dimension)
        return self._read("couplings", name, entry, equation.dimension, per_metre, 1.0, teeth)

    def of_mesh(self, name: str, face_width: float) -> NotedLaw:
        """The law of a mesh's flanks, along their normal."""

        def teeth() -> tuple[float, str, bool]:
            moduli = [self._elastic(body)[0] for body in self._design.gears[name].between]
            stiffness = mesh_stiffness(face_width, moduli)
            return stiffness, f"{stiffness * 1e-3:.4g} N/mm, as of one pair of teeth by ISO 6336", False

        return self._read("gears", name, self._contact_of("gears", name, LENGTH), LENGTH, 1.0, 1.0, teeth)

    def _contact_of(self, table: str, name: str, depth: Dimension) -> mechanism.Contact:
        """The `contact` of a coupling or a mesh, with its own `stiffness` if it has one."""
        entry, key = getattr(self._design, table)[name], f"{table}.{name}.stiffness"
        contact: mechanism.Contact = entry.contact or mechanism.Contact()
        if entry.stiffness is None:
            return contact
        if contact.exponent is not None:
            raise InputError("this is a linear stiffness", "Move it into `contact`, beside the `exponent`.", key=key)
        self._parameters.fixed(entry.stiffness, TORQUE / depth**2, key, sign="positive")
        return contact.model_copy(update={"stiffness": entry.stiffness})

    def of_parts(self, name: str, guess: tuple[float, float], modulus: Callable[[], float]) -> NotedLaw:
        """The law of a contact. The `guess` is its stiffness per unit of the combined modulus, and its exponent."""
        share, exponent = guess

        def hertz() -> tuple[float, str, bool]:
            stiffness, basis = (
                share * modulus(),
                "^1.5, by Hertz for the ball on a flat" if exponent > 1 else ", for a line contact",
            )
            return stiffness, f"{stiffness * 1e-3**exponent:.4g} N/mm{basis}", False

        return self._read("contacts", name, self._design.contacts[name].contact, LENGTH, 1.0, exponent, hertz)

    def _elastic(self, body: str) -> tuple[float, float]:
        return elastic_constants(self._material(body), _REMEDY)

    def _pivot_distances(self, bodies: list[str]) -> Iterator[float]:
        """The distances between the pins by which any one body carries two of these."""
        own = [self._topology.bodies[name].points for name in bodies]
        for carrier in (body for name, body in self._topology.bodies.items() if name not in bodies):
            for first, second in product(carrier.points, repeat=2):
                if any(first in a and second in b for a, b in product(own, repeat=2) if a is not b):
                    distance = self._parameters.value(norm(minus(carrier.local(first), carrier.local(second))))
                    yield from [distance] * (distance > 0)

    def _read(
        self,
        table: str,
        name: str,
        stated: mechanism.Contact | None,
        depth: Dimension,
        per_metre: float,
        usual_exponent: float,
        guess: Guess,
    ) -> NotedLaw:
        """`depth` is the dimension of the indentation, of which a metre at the surfaces is `per_metre`."""
        entry, key = stated or mechanism.Contact(), f"{table}.{name}.contact"

        def number(field: str, dimension: Dimension, default: float, sign: str = "positive") -> float:
            given = getattr(entry, field)
            return default if given is None else self._parameters.number(given, dimension, f"{key}.{field}", sign=sign)

        law = entry.law or ("hysteretic" if entry.damping is None and entry.ramp is None else "damped")
        assumed, notes = set(), []
        with located(key=key):
            remedy = "Leave out `law`, `damping` and `ramp`." if law == "damped" else "Give `restitution` instead."
            for field in ("restitution", "least_speed") if law == "damped" else ("damping", "ramp"):
                if getattr(entry, field) is not None:
                    raise InputError(f"the {law} law has no `{field}`", remedy)
            exponent, restitution = number("exponent", PLAIN, usual_exponent), number("restitution", PLAIN, RESTITUTION)
            if not 1 <= exponent <= 5 or restitution > 1:
                remedy = f"Leave them out to take {usual_exponent:g} and {RESTITUTION:g}."
                raise InputError("the exponent must be from 1 to 5, and the restitution at most 1", remedy)
            if entry.stiffness is not None:
                stiffness = number("stiffness", TORQUE / depth ** (exponent + 1), 0)
            elif exponent != usual_exponent:
                cause = f"the assumed stiffness is for the exponent {usual_exponent:g}"
                raise InputError(cause, "Give `stiffness` too.")
            else:
                stiffness, basis, sizeless = guess()
                assumed |= {"stiffness", "size"} if sizeless else {"stiffness"}
                notes.append(f"stiffness {basis}")
        usual, per_speed = assumed_law(law, stiffness, exponent, per_metre), TORQUE / depth**2 * DURATION
        if law == "damped" and entry.damping is None:
            assumed.add("damping")
            notes.append(f"damping {usual.damping / default_unit(per_speed).scale:.3g} {default_unit(per_speed).text}")
        elif law != "damped" and entry.restitution is None:
            assumed.add("restitution")
            notes.append(f"restitution {restitution}")
        found = replace(
            usual,
            damping=number("damping", per_speed, usual.damping, "zero or more"),
            restitution=restitution,
            ramp=number("ramp", depth, usual.ramp, "zero or more"),
            least_speed=number("least_speed", depth / DURATION, usual.least_speed),
            assumed=frozenset(assumed),
        )
        return found, [f"Contact at '{name}' is taken to have {'; '.join(notes)}."] if notes else []
