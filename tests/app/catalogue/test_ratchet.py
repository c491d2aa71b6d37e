"""The catalogue's ratchet, against the geometry of a seated pawl."""

import cmath
import math

import pytest
from contact_designs import statuses

import trunnion

pytestmark = pytest.mark.slow

DESIGN = trunnion.load("ratchet")


def seated():
    """The wheel's angle, and the arm of the pawl's thrust in mm, with the nose on both a face and a back."""
    back = cmath.rect(40, -math.tau / 16) - 35
    nose = 35 + cmath.rect(1 / math.sin(-cmath.phase(back) / 2), cmath.phase(back) / 2)
    pivot = 50 - 35j
    opening = math.acos((abs(nose) ** 2 + abs(pivot) ** 2 - 36.6**2) / (2 * abs(nose) * abs(pivot)))
    return cmath.phase(pivot) + opening - cmath.phase(nose), abs(nose) * abs(pivot) * math.sin(opening) / 36.6


def test_each_stroke_lifts_one_tooth_and_the_pawl_is_a_strut():
    result = trunnion.run(DESIGN.set({"measures.rest": "when(wheel_angle, t, 2 s)"}), only="simulation")
    angle, arm = seated()
    assert result.figures["advance"].value == pytest.approx(22.5, abs=1e-6)
    assert result.figures["rest"].value == pytest.approx(45 + math.degrees(angle), abs=0.01)  # it gives by 3 µm
    assert result.figures["holding_force"].value == pytest.approx(1e4 / arm, rel=2e-3)
    assert result.passed


@pytest.mark.long
def test_a_stroke_shorter_than_a_tooth_lifts_nothing():
    result = trunnion.run(DESIGN.set(overtravel=-1), only="simulation")
    assert (statuses(result)["advance"], result.figures["advance"].value) == ("fail", pytest.approx(0, abs=0.05))
