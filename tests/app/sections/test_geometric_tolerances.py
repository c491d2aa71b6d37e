"""Zones, bonus, datums and float, against the closed forms of ASME Y14.5."""

import math

import numpy as np
import pytest
from pytest import approx

import trunnion
from trunnion.analysis.errors import InputError


def arm(features, measure="y(arm.A)", angle=0, points=None, **tolerance):
    return trunnion.Design(
        bodies={
            "ground": {"points": {"O": [0, 0]}},
            "arm": {"points": {"O": [0, 0], "A": [100, 0], **(points or {})}, "mass": 1, "features": features},
        },
        drives={"turn": {"measure": "angle(arm)", "motion": angle}},
        measures={"it": measure},
        motion={"steps": 1},
        tolerance={"samples": 0, **tolerance},
    )


def varied(design):
    return trunnion.run(design, only="tolerance").to_dict()["tolerance"]["it"]


def half_range(design):
    found = varied(design)
    return (found["max"] - found["min"]) / 2


@pytest.mark.parametrize("angle", [0, 30, 45])
@pytest.mark.parametrize(("zone", "radius"), [("Ø0.1", 0.05), ("Ø0.1 MMC", 0.15), ("Ø0 LMC", 0.1), ("0.1 Ⓜ", 0.15)])
def test_a_zone_is_round_and_grows_by_its_bonus(zone, radius, angle):
    assert half_range(arm({"A": {"hole": "10 +0.2/0", "position": zone}}, angle=angle)) == approx(radius, abs=1e-6)


@pytest.mark.parametrize(("zone", "inner", "outer"), [("Ø0.1 MMC", 9.9, 10.5), ("Ø0.1 LMC", 9.7, 10.3)])
def test_a_holes_edge_keeps_between_its_virtual_and_resultant_conditions(zone, inner, outer):
    found = varied(arm({"A": {"hole": "10 +0.2/0", "position": zone}}, "y(arm.A) + diameter(arm.A) / 2"))
    assert (found["min"], found["max"]) == approx((inner / 2, outer / 2), abs=1e-6)


@pytest.mark.parametrize(
    ("spread", "sigma"), [({}, 0.1 / 3), ({"cpk": 2.0}, 0.1 / 6), ({"distribution": "uniform"}, 0.05)]
)
def test_places_are_spread_within_a_zone_as_is_stated(spread, sigma):
    found = varied(arm({"A": {"position": "Ø0.2", **spread}}, samples=40_000))
    assert found["monte_carlo"]["sigma"] == approx(sigma, rel=0.02) and found["sigma"] == approx(sigma, rel=0.02)


def test_shares_are_given_by_feature():
    features = {"A": {"position": "Ø0.2"}, "B": {"position": "Ø0.1"}}
    found = varied(arm(features, "distance(arm.A, arm.B)", points={"B": [40, 30]}))
    assert found["feature_shares"] == approx({"arm.A": 80, "arm.B": 20}, abs=0.01)


def test_the_order_of_datums_decides_what_a_point_is_measured_from():
    """The first datum holds the frame, and the second only turns it: C, beyond B, swings by half as much again."""
    points, found = {"B": [200, 0], "C": [250, 0]}, {}
    for order in (["A", "B"], ["B", "A"]):
        features = {"A": {"position": "Ø0.2"}, "C": {"position": "Ø0.02", "datums": order}}
        found[order[0]] = [half_range(arm(features, f"{axis}(arm.C)", points=points)) for axis in "xy"]
    assert found == {"A": approx([0.11, 0.06], abs=1e-4), "B": approx([0.01, 0.06], abs=1e-4)}


def test_a_datum_at_mmc_shifts_its_features_together():
    own = {"position": "Ø0.1", "datums": ["O MMC"]}
    features, points = {"O": {"hole": "8 +0.06/0"}, "A": own, "B": own}, {"B": [0, 50]}
    assert half_range(arm(features, points=points)) == approx(0.05 + 0.03, abs=1e-5)
    assert half_range(arm(features, "y(arm.A) - y(arm.B)", points=points)) == approx(0.1, abs=1e-5)


@pytest.mark.parametrize("key", ["perpendicularity", "parallelism"])
def test_a_zone_of_direction_tilts_the_axis_over_its_length(key):
    design = arm({"O": {key: "Ø0.05", "length": 20}}, "z(arm.A)")
    assert half_range(design) == approx(100 * math.sin(math.atan(0.05 / 20)), rel=1e-4)


def test_the_profile_of_a_face_moves_it_along_its_normal():
    features = {"A": {"profile": 0.2, "axis": "x"}}
    assert [half_range(arm(features, f"{axis}(arm.A)")) for axis in "xy"] == approx([0.1, 0], abs=1e-9)


def bolted(base, cover, places=((0, 0), (60, 0), (60, 40), (0, 40)), pin=None, samples=0):
    points = {f"P{n}": list(place) for n, place in enumerate(places)}
    return trunnion.Design(
        bodies={
            "ground": {"points": points, "features": dict.fromkeys(points, base)},
            "cover": {"points": points | {"T": [160, 0]}, "mass": 1, "features": dict.fromkeys(points, cover)},
        },
        joints={name: {"pin": pin} for name in points if pin},
        measures={"it": "y(cover.T)"},
        motion={"steps": 1},
        tolerance={"samples": samples},
    )


def assembles(design):
    return next(each for each in trunnion.run(design, only="fits").checks if "assembles" in each.name)


@pytest.mark.parametrize("over", [-0.02, 0.0, 0.02])
def test_floating_fasteners_need_a_zone_of_no_more_than_the_hole_less_the_bolt(over):
    hole = {"hole": "6.4 +0.2/0", "position": f"Ø{6.4 - 6 + over:.3f} MMC"}
    found = assembles(bolted(hole, hole, pin=6))
    assert (found.passed, found.margin) == (over <= 0, approx(-over, abs=1e-5))


@pytest.mark.parametrize("over", [-0.02, 0.0, 0.02])
def test_fixed_fasteners_need_half_of_that(over):
    zone = f"Ø{(6.4 - 6) / 2 + over:.3f} MMC"
    found = assembles(bolted({"shaft": "6 0/-0.1", "position": zone}, {"hole": "6.4 +0.2/0", "position": zone}))
    assert (found.passed, found.margin) == (over <= 0, approx(-over, abs=1e-5))


@pytest.mark.parametrize(("zone", "left"), [("Ø0.3", -0.1), ("Ø0.04", 0.03)])
def test_pins_that_may_lean_need_room_for_their_virtual_size(zone, left):
    pin = {"shaft": "6 mm", "perpendicularity": zone, "length": 10}
    assert assembles(bolted(pin, {"hole": "6.1 mm"}, places=((0, 0), (60, 0)))).margin == approx(left, abs=1e-6)


def test_a_gear_runs_out_on_a_pivot_that_is_off_its_centre():
    gears = trunnion.Design(
        bodies={
            "ground": {"points": {"O": [0, 0], "Q": [72.05, 0]}},
            "pinion": {"points": {"O": [0, 0]}, "mass": 1},
            "wheel": {"points": {"Q": [0, 0]}, "mass": 1, "features": {"Q": {"runout": 0.2}}},
        },
        gears={"mesh": {"between": ["pinion", "wheel"], "module": 2, "teeth": [18, 54], "face_width": 12}},
    )
    backlash = next(each for each in trunnion.run(gears, only="gears").checks if each.name == "backlash")
    assert backlash.margin == approx(2 * (0.05 - 0.1) * math.tan(math.radians(20)), abs=5e-4)


def test_a_part_on_two_pins_floats_and_turns_within_their_clearance():
    design = bolted({"shaft": "6 mm"}, {"hole": "6.2 mm", "position": "Ø0.001"}, places=((0, 0), (60, 0)))
    assert half_range(design) == approx(0.1 * (160 / 60 + 100 / 60), abs=0.004)


def test_the_chance_that_it_assembles_is_that_of_an_independent_sampler():
    """Two pins go in if the spacings differ by no more than both clearances."""
    zone = {"position": "Ø0.3", "distribution": "uniform"}
    design = bolted({"shaft": "6 mm", **zone}, {"hole": "6.2 mm", **zone}, places=((0, 0), (60, 0)), samples=20_000)
    random = np.random.default_rng(1)
    errors = 0.15 * np.sqrt(random.random((4, 400_000))) * np.cos(random.uniform(0, math.tau, (4, 400_000)))
    chance = trunnion.run(design, only="fits").figures["assembly_chance_cover"].value
    assert chance == approx(100 * (np.abs(errors.sum(axis=0)) <= 0.2).mean(), abs=1.0)


@pytest.mark.parametrize(
    ("feature", "words"),
    [
        ({"position": "Ø0.1 MMC"}, "has no size"),
        ({"position": "±0.1"}, "one width"),
        ({"perpendicularity": "Ø0.1"}, "over a length"),
        ({"hole": "10 +0.1/0", "runout": "0.1 MMC"}, "no modifier"),
        ({"position": 0.1, "datums": ["Q"]}, "has no 'Q'"),
        ({"position": 0.1, "datums": ["A"]}, "arm.A"),
        ({"profile": 0.1}, "which way"),
        ({"hole": 10, "shaft": 10}, "not both"),
    ],
)
def test_a_callout_that_cannot_be_read_is_refused(feature, words):
    with pytest.raises(InputError, match=words):
        trunnion.run(arm({"A": feature}))
