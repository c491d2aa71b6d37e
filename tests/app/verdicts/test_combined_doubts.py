"""Things that each change nothing alone, and together break a requirement."""

import itertools
import math

import numpy as np
import pytest

import trunnion
from trunnion.analysis.numerics.combinations import worst_combinations

pytestmark = pytest.mark.slow

SLIDE = """
gravity = [0, 0]
joints.way = { kind = "slider", point = "block.P", line = ["ground.G", "ground.H"] }

[bodies]
ground.points = { G = [0, 0], H = [100, 0], W = [-100, 0] }
block = { points = { P = [0, 0], Q = [0, 50] }, mass = 2, centre = [0, 0], inertia = 0.0 }
"""

GEARS = """
gravity = [0, 0]
couplings.mesh = { equation = "angle(wheel) = -angle(pinion) / 3", backlash = "1 deg" }
drives.motor = { measure = "angle(pinion)", motion = "90 deg/s * t" }
motion = { inertia = false, steps = 2 }

[bodies]
ground.points = { O = [0, 0], C = [80, 0] }
pinion = { points = { O = [0, 0] }, mass = 0 }
wheel = { points = { C = [0, 0] }, mass = 0 }
"""

CRANK = """
gravity = [0, 0]
parameters.rod_length = "100 mm"
sketch = { A = [0, 40], B = [92, 0] }
drives.motor = { measure = "angle(crank)", motion = "90 deg + 360 deg/s * t" }
motion = { inertia = false, steps = 2 }

[bodies]
ground.points = { O = [0, 0], H = [100, 0] }
crank = { points = { O = [0, 0], A = [40, 0] }, mass = 0 }
rod = { points = { A = [0, 0], B = ["rod_length", 0] }, mass = 0 }
ram = { points = { B = [0, 0] }, mass = 0 }

[joints]
A = { pin = 10, clearance = 0.1 }
B = { pin = 10, clearance = 0.1 }
way = { kind = "slider", point = "ram.B", line = ["ground.O", "ground.H"] }
"""

PUSHED = {"drives.push": {"measure": "x(P)", "motion": "100 mm/s * t"}, "motion.steps": 2}
SPRUNG = {
    "loads.spring": {"kind": "spring", "between": ["ground.W", "block.P"], "stiffness": "0.8 N/mm", "length": 100}
}


def judged(design, formula, **limit):
    result = trunnion.run(design.set({"measures.it": {"formula": formula, **limit}}))
    return next(check for check in result.checks if check.name == "it")


@pytest.mark.parametrize("count", [2, 6])
def test_a_stop_that_only_all_the_sizes_together_reach(design, count):
    sizes = {f"a{index}": f"{52 / count} ±{3 / count}" for index in range(count)}
    changes = {"stops.end": {"measure": "x(P)", "max": " + ".join(sizes), "stiffness": "100 N/mm"}}
    changes |= {"parameters": sizes, "simulation": {"duration": 0.2, "start_rates": {"x(P)": "1 m/s"}}}
    depth = max(np.roots([(800 + 1e5) / 2, 800 * 0.049, 800 * 0.049**2 / 2 - 1]))
    found = judged(design(SLIDE).set(SPRUNG | changes), "highest(abs(effort(end)))", max=50)
    assert (found.status, found.margin) == ("fail", pytest.approx(50 - 1e5 * depth, rel=1e-4))


@pytest.mark.parametrize("idle", [0, 4])
def test_friction_that_only_two_sizes_together_overcome(design, idle):
    sizes = {f"idle{index}": "0 ±0.001 N" for index in range(idle)} | {"on": "100 ±5 N", "off": "100 ±5 N"}
    force = {"kind": "force", "at": "P", "x": " + ".join(sizes).replace("+ off", "- off")}
    changes = {"parameters": sizes, "loads.net": force, "joints.way.friction": "7 N", "simulation.duration": 0.5}
    assert judged(design(SLIDE).set(changes), "abs(final(x(P)))", max=1).margin == pytest.approx(1 - 187.5, abs=0.3)


def test_gravity_acts_through_an_unstated_centre():
    bodies = {"ground": {"points": {"O": [0, 0]}}, "arm": {"points": {"O": [0, 0], "P": [200, 0], "N": [-200, 0]}}}
    bodies["arm"] |= {"mass": 20, "inertia": 0}
    drives = {"motor": {"measure": "angle(arm)", "motion": "90 deg/s * t"}}
    arm = trunnion.Design(bodies=bodies, drives=drives, motion={"steps": 2})
    found = judged(arm, "highest(abs(effort(motor)))", max="39 N*m")
    assert (found.status, "`gravity` is not stated and 'arm' states no `centre`" in found.detail) == (
        "not verified",
        True,
    )
    assert judged(arm, "highest(abs(effort(motor)))", max="43 N*m").passed


def test_unstated_gravity_and_a_tolerance_reach_a_stop(design):
    changes = {"parameters": {"room": "55 ±10"}, "simulation.duration": 0.4}
    changes["stops.end"] = {"measure": "x(P)", "max": "room", "stiffness": "100 N/mm"}
    silent = design(SLIDE.replace("gravity = [0, 0]", "")).set(SPRUNG | changes)
    assert judged(silent, "highest(abs(effort(end)))", max=10).status == "not verified"
    assert judged(silent.set(room=65), "highest(abs(effort(end)))", max=10).passed


@pytest.mark.parametrize(
    ("changes", "formula", "bad", "sound"),
    [
        ({"drives.push.motion": "100 mm/s * min(t, a)"}, "highest(abs(effort(push)))", "1.1 ±0.2 s", "1.3 ±0.2 s"),
        (
            {
                "drives.push.motion": "100 mm * sin(180 deg/s * t)",
                "stops.catch": {"measure": "x(P)", "max": "a", "latch": True, "stiffness": "10 N/mm"},
            },
            "-lowest(effort(push))",
            "101 ±2",
            "103 ±2",
        ),
        (
            {"joints.way.friction": 0.2, "loads.work": {"kind": "force", "at": "Q", "x": "a"}},
            "highest(effort(push))",
            "0 ±10 N",
            "0 ±0 N",
        ),
        ({"joints.way.clearance": 0.1, "bodies.block.points.Q": [0, "a"]}, "play(x(Q)) * 1 N/mm", "0 ±5", "0 ±0"),
    ],
)
def test_a_term_that_is_lacking_only_at_other_sizes(design, changes, formula, bad, sound):
    slide = design(SLIDE).set(PUSHED).set(changes)
    statuses = [judged(slide.set(parameters={"a": size}), formula, max=50).status for size in (bad, sound)]
    assert statuses == ["not verified", "pass"]


def test_clearance_and_a_tolerance_reach_a_stop_or_a_dead_centre(design):
    changes = {"loads.work": {"kind": "force", "at": "ram.B", "x": 100}, "rod_length": "100 ±0.1"}
    stop = {"measure": "x(ram.B)", "stiffness": "10 kN/mm"}
    for place, status in ((140.25, "not verified"), (140.31, "pass")):
        stopped = design(CRANK).set(changes | {"stops.end": stop | {"max": place}})
        assert judged(stopped, "highest(abs(effort(end)))", max=20).status == status
    short = design(CRANK).set(changes | {"loads.work.x": -100, "rod_length": "41.15 ±1"})
    assert judged(short, "highest(abs(effort(motor)))", max="20 N*m").status == "not verified"


def test_backlash_is_seated_like_a_pin(design):
    loaded = design(GEARS).set({"loads.out": {"kind": "torque", "on": "wheel", "value": "-3 N*m"}})
    seated = loaded.set({"motion.play": "loaded"})
    assert judged(seated, "final(angle(wheel))", max=-30.4).margin == pytest.approx(0.1)
    stop = {"stops.end": {"measure": "angle(wheel)", "min": -30.3, "stiffness": "1000 N*m/rad"}}
    assert judged(loaded.set(stop), "highest(effort(end))", max="1 N*m").status == "not verified"
    assert judged(seated.set(stop), "highest(effort(end))", max="1 N*m").margin == pytest.approx(-2, rel=1e-4)


def test_a_squared_error_feels_the_backlash(design):
    squared = "highest((angle(wheel) + angle(pinion) / 3)^2) / (1 deg)^2"
    assert [judged(design(GEARS), squared, max=most).status for most in (0.24, 0.26)] == ["not verified", "pass"]


def test_friction_loses_the_play_from_a_stroke(design):
    gears = design(GEARS).set({"joints.C.friction": "1 N*m", "drives.motor.motion": "90 deg * sin(360 deg/s * t)"})
    swing = "highest(angle(wheel)) - lowest(angle(wheel))"
    assert [judged(gears, swing, min=least).status for least in (59.1, 58.9)] == ["not verified", "pass"]
    crank, stroke = design(CRANK).set({"joints.way.friction": "50 N"}), "highest(x(ram.B)) - lowest(x(ram.B))"
    assert [judged(crank, stroke, min=least).status for least in (79.7, 79.5)] == ["not verified", "pass"]
    assert "it is not given" in judged(crank.set({"motion.play": "loaded"}), stroke, min=70).detail


def test_friction_holds_the_output_against_a_small_load_but_not_a_large_one(design):
    gears = design(GEARS).set({"joints.C.friction": "1 N*m", "drives.motor.motion": "step(t, 0, 0, 0.5 s, 90 deg)"})
    for torque, status in (("-0.3 N*m", "not verified"), ("-3 N*m", "pass")):
        loaded = gears.set({"loads.out": {"kind": "torque", "on": "wheel", "value": torque}})
        assert judged(loaded, "final(angle(wheel))", max=-29.8).status == status


@pytest.mark.parametrize("count", [5, 7, 12])
def test_the_search_finds_any_two_factors_that_only_matter_together(count):
    for pair, levels in itertools.product(itertools.combinations(range(count), 2), itertools.product((1, 2), repeat=2)):

        def run(points, pair=pair, levels=levels):
            return [{"it": 1.0 - 2 * (tuple(point[k] for k in pair) == levels)} for point in points]

        worst = worst_combinations([2] * count, run, {"it": 1.0}, most=16, extremes=True)
        assert run([worst["it"]]) == [{"it": -1.0}]


@pytest.mark.parametrize(("known", "runs"), [(100.0, 7 + 2 + 8), (8.0, 14 + 2 + 7 + 8)])
def test_a_wide_margin_spares_the_runs_at_one_side(known, runs):
    slopes, tried = np.random.default_rng(0).uniform(0.5, 1, 7) * [1, -1, 1, 1, -1, -1, -1], set()

    def run(points):
        tried.update(points)
        return [{"it": known + slopes @ np.choose(point, (0, -1, 1))} for point in points]

    worst = worst_combinations([2] * 7, run, {"it": known}, most=16, extremes=True)
    assert len(tried) == runs
    assert run([worst["it"]])[0]["it"] == pytest.approx(known - np.abs(slopes).sum())


def test_the_search_joins_the_levels_that_each_do_harm():
    harms = np.random.default_rng(0).normal(size=(9, 4)) * [0, 1, 1, 1]
    worst = worst_combinations(
        [3] * 9, lambda points: [{"it": math.fsum(harms[range(9), p])} for p in points], {"it": 0.0}, most=36
    )
    assert worst["it"] == tuple(harms.argmin(axis=1))
