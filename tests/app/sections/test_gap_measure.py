"""`gap(A, B)`, against the closed form for a round-ended arm that passes a wall."""

import math

import cadquery as cq
import numpy as np
import pytest
from pytest import approx

import trunnion
from paths import DESIGNS
from trunnion.analysis.errors import InputError
from trunnion.geom.parts.stock import cylinder

pytestmark = pytest.mark.slow

ARM = trunnion.load(DESIGNS / "tol-interference.toml").set(
    {"wall": "109 ±0.2", "joints.O.clearance": 0, "interference": None, "tolerance": None, "motion.steps": 12}
)
ARM = ARM.set({"measures": {"apart": "gap(arm, wall)", "least": "lowest(apart)"}})


@pytest.mark.parametrize("wall", [109, 107.5])
def test_it_is_the_distance_and_is_negative_by_the_depth_of_an_overlap(wall):
    result = trunnion.run(ARM.set({"wall": f"{wall} ±0"}), only="motion")
    table = result.tables["motion"]
    angles = np.radians(60 * np.array(table["t"].values) - 30)[3:-3]
    assert list(table["apart"].values[3:-3]) == approx(wall - 8 - 100 * np.cos(angles), abs=1e-3)
    assert result.figures["least"].value == approx(wall - 108, abs=1e-3)


def test_it_varies_with_the_sizes_that_shape_the_solids_and_is_judged_over_them():
    design = ARM.set({"tolerance": {"measures": ["least"], "samples": 0}, "measures.least.min": 0.61})
    result = trunnion.run(design, only="motion,tolerance")
    found = result.to_dict()["tolerance"]["least"]
    assert found["sensitivities"] == approx({"arm_length": -1, "wall": 1}, abs=1e-3)
    assert (found["min"], found["max"]) == approx((0.6, 1.4), abs=1e-3) and result.checks[0].status == "fail"


def test_it_is_measured_through_a_simulation():
    changes = {
        "drives": {},
        "motion": None,
        "simulation": {"duration": 1, "start": {"angle(arm)": -30}, "start_rates": {"angle(arm)": "60 deg/s"}},
    }
    result = trunnion.run(ARM.set(changes | {"wall": "109 ±0", "arm_length": "100 ±0"}), only="simulation")
    assert result.figures["least"].value == approx(1, abs=1e-3)


@pytest.mark.parametrize(("place", "gap"), [((30, 0, 0), 15), ((15, 0, 0), 0), ((0, 0, 0), -10)])
def test_touching_is_zero_and_a_part_within_another_is_no_gap(place, gap):
    block = cq.Solid.makeBox(20, 40, 16, (-10, -20, -6))
    parts = [{"name": "block", "solid": block}, {"name": "peg", "solid": cylinder(10, 0, 4).translate(place)}]
    design = trunnion.Design(
        bodies={"ground": {"points": {"O": [0, 0]}, "part": parts}}, measures={"it": "gap(block, ground.peg)"}
    )
    assert trunnion.run(design, only="measures").figures["it"].value == approx(gap, abs=1e-3)


def test_in_space_it_is_the_distance_between_skew_rods():
    rod = cylinder(6, -50, 50)
    design = trunnion.Design(
        bodies={
            "ground": {"points": {"O": [0, 0, 0]}, "part": {"name": "post", "solid": rod.translate((20, 0, 0))}},
            "arm": {"points": {"O": [0, 0, 0]}, "part": {"name": "rod", "solid": rod}},
        },
        joints={"O": {"axis": [1, 1, 0]}},
        drives={"turn": {"measure": "rotation(O)", "motion": 60}},
        measures={"it": "final(gap(rod, post))"},
        motion={"steps": 1},
    )
    assert trunnion.run(design, only="motion").figures["it"].value == approx(20 / math.sqrt(2) - 6, abs=1e-3)


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"measures.apart": "gap(arm, wal)"}, "wall"),
        ({"measures.apart": "gap(arm, arm)"}, "two different"),
        ({"loads.push": {"kind": "torque", "on": "arm", "value": "apart * 1 N"}}, "cannot drive or load"),
    ],
)
def test_what_cannot_be_measured_is_refused(changes, words):
    with pytest.raises(InputError, match=words):
        trunnion.run(ARM.set(changes))
