"""The planetary reducer against Willis's formula and the free bodies of its sun and planets."""

import math

import numpy as np
import pytest
from pytest import approx

import trunnion

pytestmark = pytest.mark.slow
SUN, PLANET, RING, MESH = 18, 27, 72, 0.985
COSINE = math.cos(math.radians(20))


@pytest.fixture(scope="module")
def design():
    return trunnion.load("planetary")


@pytest.mark.long
def test_it_passes_with_williss_ratio_and_the_play_of_its_teeth_and_pins(design):
    result = trunnion.run(design)
    assert result.passed
    assert not result.warnings
    assert result.figures["ratio"].value == approx(1 + RING / SUN)
    # 6 H7/g6 is 14 µm loose on average. The sun's and the ring's parting forces cancel on a planet.
    assert result.figures["output_play"].value == approx(math.degrees((0.06 + 0.014) / 22.5))


def test_its_forces_are_those_of_the_free_bodies(design):
    asked = {"measures.teeth": "effort(sun_2)", "measures.pin": "reaction(planet_3.P3)", "motion.inertia": False}
    table = trunnion.run(design.set(asked), only="motion").tables["motion"]
    lifting = np.array(table["t"].values) < 1 - 1e-9
    passed = np.where(lifting, MESH, 1 / (2 - 1 / MESH))
    torque = 10 / (1 + RING / SUN * passed**2)
    at_sun = torque * passed / 3 / (SUN * 0.5e-3)
    assert table["motor_torque"].values == approx(torque)
    assert table["teeth"].values == approx(at_sun / COSINE)
    assert table["pin"].values == approx(at_sun * np.hypot(1 + passed, (1 - passed) * math.tan(math.radians(20))))


@pytest.mark.parametrize(
    ("changes", "name", "status"),
    [
        ({"sun_teeth": 19}, "teeth fit all round", "fail"),
        ({"spacing_error": "0 ±0.1"}, "teeth fit all round", "fail"),
        ({"ring_addendum": 1, "backlash": 0.02}, "tip interference", "fail"),
        ({"load_sharing": 1.4}, "tooth_force", "not verified"),
    ],
)
def test_what_would_break_it(design, changes, name, status):
    result = trunnion.run(design.set(changes), only="motion" if name == "tooth_force" else "gears")
    assert {check.name: check.status for check in result.checks}[name] == status
