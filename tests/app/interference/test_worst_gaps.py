"""Each pair's least gap over sizes, zones, play and temperature, against closed forms and brute force."""

import math
from itertools import product

import cadquery as cq
import numpy as np
import pytest
from pytest import approx

import trunnion
from paths import DESIGNS
from trunnion.geom.parts.stock import cylinder

pytestmark = pytest.mark.slow

CLEAR = trunnion.load(DESIGNS / "tol-interference.toml").set({"wall": "109 ±0.2"})


def run(design, changes=None):
    return trunnion.run(design.set(changes or {}), only="interference")


def pair(result, *names):
    return next(each for each in result.findings.groups["pairs"] if {each["a"], each["b"]} == set(names))


def test_each_pair_has_its_worst_gap_with_the_sizes_and_shares_that_cause_it():
    result = run(CLEAR, {"interference.min_gap": 0.49})
    found = pair(result, "wall", "arm")
    assert (found["gap_mm"], found["worst"]["gap_mm"]) == approx((1.0, 0.5), abs=1e-3)
    assert found["worst"]["confirmed"] and found["worst"]["sizes"] == approx({"arm_length": 100.2, "wall": 108.8})
    assert found["worst"]["shares_mm"] == approx({"arm_length": 0.2, "wall": 0.2, "the play at O": 0.1}, abs=2e-3)
    assert pair(result, "wall", "pin_O")["worst"]["gap_mm"] == approx(104.5 - 0.3, abs=0.04)
    assert result.checks[-1].status == "pass" and result.checks[-1].margin == approx(0.01, abs=1e-3)
    assert [check.status for check in run(CLEAR, {"interference.min_gap": 0.51}).checks] == ["pass", "fail"]


def test_the_picture_has_the_worst_machine_with_its_own_solids_and_poses():
    scene = run(CLEAR).scene()
    (machine,) = scene.other_runs
    reach = [next(p.solid for p in each.components if p.name == "arm").BoundingBox().xmax for each in (scene, machine)]
    assert reach[1] - reach[0] == approx(0.2, abs=1e-3)
    assert machine.pose(scene.nearest[0].t)["arm"][:2, 3] == approx((0.1, 0), abs=5e-3)


def post(**feature):
    """A post stands 20 mm from a wall that lies at 45°, so that a square zone would reach further than a round one."""
    wall = cq.Solid.makeBox(10, 60, 10, (20, -30, 0)).rotate((0, 0, 0), (0, 0, 1), 45)
    return trunnion.Design(
        bodies={
            "ground": {"points": {"O": [-40, 0]}, "part": {"name": "wall", "solid": wall}},
            "arm": {
                "points": {"O": [-40, 0], "P": [0, 0]},
                "part": {"name": "post", "solid": cylinder(9.9, 0, 10)},
                "features": {"P": feature},
            },
        },
        drives={"turn": {"measure": "angle(arm)", "motion": 0}},
        interference={},
    )


@pytest.mark.parametrize(("zone", "boundary"), [("Ø0.3", 10.3), ("Ø0.3 MMC", 10.3), ("Ø0.3 LMC", 10.5)])
def test_a_post_comes_no_nearer_than_its_outer_boundary(zone, boundary):
    """At MMC that is its virtual condition, which the bonus of a smaller post does not pass."""
    design, least = post(shaft="9.9 ±0.1", position=zone), 20 - boundary / 2
    result = run(design, {"interference.min_gap": least - 0.003})
    assert pair(result, "wall", "post")["worst"]["gap_mm"] == approx(least, abs=1e-3) and result.checks[-1].passed
    assert run(design, {"interference.min_gap": least + 0.003}).checks[-1].status == "fail"


def test_a_disc_runs_out_on_a_pivot_that_is_off_its_centre():
    design = post().set(
        {
            "bodies.arm": {
                "points": {"O": [0, 0]},
                "part": {"kind": "disc", "diameter": 30, "thickness": 6, "z": 5},
                "features": {"O": {"runout": 0.4}},
            },
            "bodies.ground.points.O": [0, 0],
        }
    )
    assert pair(run(design), "wall", "arm")["worst"]["gap_mm"] == approx(5 - 0.2, abs=3e-3)


def test_a_bar_floats_on_two_pins_towards_a_wall_that_is_wider_than_it():
    """Each pin lets it move by its clearance and both zones, at their least material."""
    points, zone = {"A": [30, 0], "B": [60, 0]}, {"position": "Ø0.1 MMC"}
    pins, holes = (dict.fromkeys(points, zone | size) for size in ({"shaft": "6 0/-0.1"}, {"hole": "6.3 +0.1/0"}))
    wall, bar = cq.Solid.makeBox(10, 40, 6, (110, -20, 0)), cq.Solid.makeBox(109, 10, 6, (0, -5, 0))
    design = trunnion.Design(
        bodies={
            "ground": {"points": points, "features": pins, "part": {"name": "wall", "solid": wall}},
            "bar": {"points": points, "features": holes, "part": {"solid": bar}},
        },
        interference={},
    )
    least = 1 - 0.45 * math.hypot(1, 10 / 30)  # less up to 0.06 for the second order of so large a turn
    assert least - 0.06 < pair(run(design), "wall", "bar")["worst"]["gap_mm"] < least + 0.003


def four_bar(seed):
    random = np.random.default_rng(seed)
    crank, coupler, rocker = random.uniform((25, 85, 60), (35, 100, 75)).round(1).tolist()
    bands, tip = random.uniform(0.05, 0.3, 3).round(2).tolist(), random.uniform((30, 25), (60, 40)).round(1).tolist()
    return {"crank": crank, "coupler": coupler, "rocker": rocker}, bands, tip, round(random.uniform(0, math.pi), 2)


def tip_path(sizes, tip, plays=(0, 0)):
    """The coupler's tip through a turn of the crank, by the circles' intersection."""
    a = sizes["crank"] * np.exp(1j * np.linspace(0, math.tau, 4001)) + plays[0]
    span = 100 + plays[1] - a
    angle = np.arccos(
        (sizes["coupler"] ** 2 + abs(span) ** 2 - sizes["rocker"] ** 2) / (2 * sizes["coupler"] * abs(span))
    )
    return a + complex(*tip) * span / abs(span) * np.exp(1j * angle)


def with_obstacle(sizes, tip, centre, **joints):
    return trunnion.Design(
        parameters=sizes,
        bodies={
            "ground": {
                "points": {"O": [0, 0], "Q": [100, 0]},
                "part": {"name": "post", "solid": cylinder(10, 0, 5).translate((centre.real, centre.imag, 0))},
            },
            "crank": {"points": {"O": [0, 0], "A": ["crank", 0]}},
            "coupler": {
                "points": {"A": [0, 0], "B": ["coupler", 0]},
                "part": {"name": "tip", "solid": cylinder(8, 0, 5).translate((*tip, 0))},
            },
            "rocker": {"points": {"Q": [0, 0], "B": ["rocker", 0]}},
        },
        sketch={"B": [100, 70]},
        joints=joints,
        drives={"turn": {"measure": "angle(crank)", "motion": "360 deg/s * t"}},
        motion={},
        interference={"ignore": ["crank", "rocker"]},
    )


@pytest.mark.parametrize("seed", [0, *(pytest.param(seed, marks=pytest.mark.long) for seed in (1, 2))])
def test_the_worst_gap_is_that_of_brute_force_over_rebuilt_corners_and_play(seed):
    sizes, bands, tip, bearing = four_bar(seed)
    path, way = tip_path(sizes, tip), np.exp(1j * bearing)
    centre = path[(path / way).real.argmax()] + 11 * way
    drawn = {name: f"{size} ±{band}" for (name, size), band in zip(sizes.items(), bands, strict=True)}
    corners = [
        {name: size + sign * band for (name, size), band, sign in zip(sizes.items(), bands, signs, strict=True)}
        for signs in product((-1, 1), repeat=3)
    ]
    rebuilt = [run(with_obstacle({n: f"{x} mm" for n, x in each.items()}, tip, centre)) for each in corners]
    found = pair(run(with_obstacle(drawn, tip, centre)), "post", "tip")["worst"]
    assert found["confirmed"] and found["gap_mm"] == approx(
        min(pair(r, "post", "tip")["gap_mm"] for r in rebuilt), abs=2e-3
    )

    ring = np.exp(1j * np.linspace(0, math.tau, 48, endpoint=False))
    worst = min(corners, key=lambda each: abs(tip_path(each, tip) - centre).min())
    least = min(abs(tip_path(worst, tip, (0.1 * a, 0.05 * b)) - centre).min() for a, b in product(ring, ring)) - 9
    loose = with_obstacle(drawn, tip, centre, A={"clearance": 0.1}, Q={"clearance": 0.05})
    assert pair(run(loose), "post", "tip")["worst"]["gap_mm"] == approx(least, abs=3e-3)


def test_a_range_of_temperature_is_searched_like_a_size():
    """An aluminium arm reaches 108 mm, and a steel wall stands at 109 mm."""
    changes = {"arm_length": "100 ±0", "wall": "109 ±0", "joints.O.clearance": 0, "temperature": "-55..120 degC"}
    materials = {"bodies.arm.material": "aluminium", "bodies.ground.material": "steel"}
    worst = pair(run(CLEAR, changes | materials), "wall", "arm")["worst"]
    hot = pair(run(CLEAR, changes | materials | {"temperature": "120 degC"}), "wall", "arm")["gap_mm"]
    assert worst["gap_mm"] == approx(hot, abs=1e-3) and hot == approx(
        1 + 100 * (109 * 11.7e-6 - 108 * 23.6e-6), abs=0.01
    )
    assert worst["sizes"] == approx({"temperature": 120})


def test_a_tilted_post_keeps_its_whole_length_within_its_zone():
    """Position and tilt share the zone, so the top of the post comes no nearer than with position alone."""
    design = post(shaft="9.9 mm", position="Ø0.4", perpendicularity="Ø0.2", length=20)
    design = design.set({"bodies.arm.points.P": [0, 0, 0]})
    worst = pair(run(design), "wall", "post")["worst"]
    assert worst["gap_mm"] == approx(20 - 9.9 / 2 - 0.2, abs=2e-3)


def test_the_play_of_a_drawn_fit_is_confirmed_between_the_faces_that_come_near():
    arm = cylinder(20, 0, 5).fuse(cq.Solid.makeBox(50, 8, 5, (0, -4, 0))).cut(cylinder(6.2, 0, 5)).clean()
    frame = cq.Solid.makeBox(80, 40, 3, (-15, -20, -4)).fuse(
        cylinder(6, -2, 6), cq.Solid.makeBox(5, 40, 8, (51, -20, -2))
    )
    design = trunnion.Design(
        bodies={
            "ground": {"points": {"O": [0, 0]}, "part": {"name": "frame", "solid": frame.clean().Solids()[0]}},
            "arm": {"points": {"O": [0, 0]}, "part": {"name": "arm", "solid": arm.Solids()[0]}},
        },
        drives={"turn": {"measure": "angle(arm)", "motion": "-20 deg + 40 deg/s * t"}},
        motion={},
        interference={},
    )
    least = 51 - math.hypot(50, 4) - 0.1
    assert run(design, {"interference.min_gap": least - 0.003}).checks[-1].status == "pass"
    assert run(design, {"interference.min_gap": least + 0.003}).checks[-1].status == "fail"
