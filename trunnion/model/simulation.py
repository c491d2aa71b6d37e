"""`[simulation]` as a problem for the dynamics engine."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING

import numpy as np

from trunnion.analysis.algebra.expression import ZERO, Expr, Kind, Symbol
from trunnion.analysis.contact.joint_forces import Backlash
from trunnion.analysis.contact.outline_forces import ElasticContact
from trunnion.analysis.dynamics.problem import Problem
from trunnion.analysis.errors import InputError, located
from trunnion.analysis.notation.units import ANGLE, DURATION
from trunnion.design.parameters import Source, read_term
from trunnion.model.model import Model
from trunnion.runtime.progress import announce_compiling, progress

if TYPE_CHECKING:
    from trunnion.analysis.dynamics.simulation import SimulatedMotion

Contacts = Mapping[str, ElasticContact]


def _until(model: Model, until: str | Mapping[str, Source]) -> dict[str, tuple[Expr, int]]:
    """Each terminal event: a function whose zero ends the run, and the sign of its crossing, or 0 for either."""
    conditions: dict[str, tuple[str, Source, int]]
    if isinstance(until, str):
        sides = re.split(r"(>=?|<=?|==?|≥|≤)", until)
        if len(sides) != 3:
            raise InputError("a condition needs one of =, > and <", 'Write it like "angle(panel) >= 90 deg".')
        conditions = {until: (sides[0], sides[2], {">": 1, "≥": 1, "<": -1, "≤": -1, "=": 0}[sides[1][0]])}
    else:
        conditions = {f"{text} = {value}": (text, value, 0) for text, value in until.items()}
    found, scope = {}, model.definitions
    for name, (text, value, direction) in conditions.items():
        term = read_term(scope, text)
        gap = term.expr - scope.field(read_term(scope, value), term.dimension)
        if gap.uses(Kind.REDUCTION) or not gap.moves:
            raise InputError("this must vary with time, positions or rates", "Leave out reductions.")
        model.require_acting(gap, "simulation")
        found[name] = (gap, direction)
    return found


def _spin(model: Model, body: str, given: Sequence[Source]) -> list[float]:
    with located(key=(key := f"simulation.start_spin.{body}")):
        if model.topology.body(body).fixed or len(given) != 3:
            raise InputError("this must be three rates, of a body that moves", 'Write [0, 0, "10 rad/s"], say.')
    return list(map(model.parameters.value, model.parameters.vector(given, ANGLE / DURATION, key)))


def problem_of(model: Model, masses: Mapping[Symbol, Expr], contacts: Contacts | None = None) -> Problem:
    """`contacts` may be those of the same design at other sizes."""
    entry = model.design.simulation
    assert entry is not None
    mechanism = model.mechanism_during("simulation")
    if not mechanism.moving:
        raise InputError("there is no moving body to simulate", "Add one in [bodies].", key="simulation")
    with located(key="simulation.until"):
        until = _until(model, entry.until or {})
    backlash = {
        name: Backlash(clearance=model.parameters.value(model.couplings.slack.get(name, ZERO)) / 2, contact=law)
        for name, (law, _) in model.mesh_laws.items()
    }
    return Problem(
        mechanism=mechanism,
        duration=model.parameters.number(entry.duration, DURATION, "simulation.duration", sign="positive"),
        sizes=model.sizes_during("simulation"),
        joint_contacts=model.joint_contacts.simulated,
        backlash=backlash,
        contacts=model.contacts.simulated if contacts is None else contacts,
        stops=model.definitions.stops_during("simulation"),
        start=model.start_of_simulation("start"),
        start_rates=model.start_of_simulation("start_rates"),
        start_spins={name: _spin(model, name, given) for name, given in entry.start_spin.items()},
        until=until,
        masses=masses,
    )


def simulate(model: Model, masses: Mapping[Symbol, Expr]) -> SimulatedMotion:
    return run_problem(model, problem_of(model, masses))


def run_problem(model: Model, problem: Problem) -> SimulatedMotion:
    """Run `[simulation]`, and show its progress."""
    from trunnion.analysis.dynamics.simulation import Simulator

    assert model.design.simulation is not None
    accuracy = model.design.simulation.accuracy
    motions = [drive.motion for drive in problem.mechanism.drives]
    model.curves.require_driven_within(motions, problem.sizes, problem.duration)
    simulator = Simulator(problem, announce_compiling)
    with progress("Simulating", 100) as advance:
        marks = list(np.linspace(problem.duration, 0, 101)[:-1])

        def reached(time: float) -> None:
            while marks and marks[-1] <= time:
                marks.pop()
                advance()

        return simulator.run(accuracy, reached)
