"""`play` where first order will not do: near a dead centre, and with redundant joints."""

import math

import numpy as np
import pytest
from pytest import approx

import trunnion

PIN = {"pin": 8, "clearance": 0.05}


def play(design):
    return trunnion.run(design, only="motion").figures["it"].value


@pytest.mark.parametrize("end", [8, 4, 3.3, 3.0, 1])
def test_a_toggle_has_the_range_of_its_triangle_and_may_fall_through_centre(end):
    toggle = trunnion.Design(
        bodies={
            "ground": {"points": {"O": [0, 0], "X": [100, 0]}},
            "crank": {"points": {"O": [0, 0], "A": [50, 0]}, "mass": 1},
            "rod": {"points": {"A": [0, 0], "B": [50, 0]}, "mass": 1},
            "ram": {"points": {"B": [0, 0]}, "mass": 1},
        },
        sketch={"A": [49, 8], "B": [98, 0]},
        joints=dict.fromkeys("OAB", PIN)
        | {"way": {"kind": "slider", "point": "ram.B", "line": ["ground.O", "ground.X"]}},
        drives={"push": {"measure": "x(ram.B)", "motion": f"100 mm * cos({end} deg)"}},
        measures={"it": "final(play(angle(crank)))"},
        motion={"steps": 1},
    )
    # The three offsets add as vectors, so the crank's angle will do if the rod then misses by no more than their sum.
    angles = np.radians(np.linspace(-12, 12, 2_400_001))
    fits = np.abs(np.abs(100 * math.cos(math.radians(end)) - 50 * np.exp(1j * angles)) - 50) <= 0.15
    start = np.searchsorted(angles, math.radians(end))
    low, high = np.flatnonzero(~fits[:start])[-1], start + np.flatnonzero(~fits[start:])[0]
    assert play(toggle) == approx(math.degrees(angles[high] - angles[low]), abs=2e-4)


@pytest.mark.parametrize(("middle", "least"), [(0.05, 0.05), (0.01, 0.01)])
def test_of_redundant_links_the_tightest_limits_the_play(middle, least):
    """Three parallel cranks stand upright under a bar, whose height each of the loose ones could let vary."""
    bodies = {
        "ground": {"points": {"A": [0, 0], "B": [50, 0], "C": [100, 0]}},
        "bar": {"points": {"D": [0, 0], "E": [50, 0], "F": [100, 0]}, "mass": 1},
        **{name: {"points": {foot: [0, 0], head: [40, 0]}, "mass": 1} for name, foot, head in ("uAD", "vBE", "wCF")},
    }
    design = trunnion.Design(
        bodies=bodies,
        sketch={"D": [0, 40], "E": [50, 40], "F": [100, 40]},
        joints={"D": PIN, "E": PIN | {"clearance": middle}, "F": PIN},
        drives={"turn": {"measure": "angle(u)", "motion": 90}},
        measures={"it": "final(play(y(bar.E)))"},
        motion={"steps": 1},
    )
    assert play(design) == approx(2 * least, abs=2e-4)
    tight = {f"joints.{name}": PIN | {"clearance": 0.05 if name in "CF" else 0.01} for name in "ABCDEF"}
    leaning = design.set(tight | {"drives.turn.motion": 110, "measures.it": "final(play(x(bar.F)))"})
    assert play(leaning) == approx(2 * (0.01 + 0.01), abs=1e-4)
