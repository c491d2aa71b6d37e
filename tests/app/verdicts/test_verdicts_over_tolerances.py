"""A requirement holds over every tolerance and fit in the file, with or without `[tolerance]`."""

import itertools
import math
from statistics import NormalDist

import numpy as np
import pytest
from scipy import stats

import trunnion
from paths import DESIGNS
from trunnion.analysis.tolerance.measured import interval_from_parts
from trunnion.analysis.tolerance.sampling import monte_carlo
from trunnion.analysis.tolerance.variables import Variable

pytestmark = pytest.mark.slow

SLIDER_CRANK = """
gravity = [0, 0]
parameters = { crank = "40 ±0.2", rod = "120 ±0.3", offset = "10 ±0.5" }
sketch.B = [160, 10]
joints.way = { kind = "slider", point = "ram.B", line = ["ground.G", "ground.H"] }
drives.motor = { measure = "angle(arm)", motion = "360 deg/s * t" }
motion.steps = 3

[bodies]
ground.points = { O = [0, 0], G = [0, "offset"], H = [100, "offset"] }
arm = { points = { O = [0, 0], A = ["crank", 0] }, mass = 0 }
link = { points = { A = [0, 0], B = ["rod", 0] }, mass = 0 }
ram = { points = { B = [0, 0] }, mass = 0 }
"""


def load(name, changes=None):
    return trunnion.load(DESIGNS / f"{name}.toml").set(changes or {})


def check(design, name=None, **options):
    checks = trunnion.run(design, **options).checks
    (found,) = [each for each in checks if each.name == (name or checks[0].name)]
    return found


def test_the_nominal_sizes_decide_nothing_where_no_part_has_them():
    assert check(load("nominal-outside")).margin == pytest.approx(-0.1)
    running = load("nominal-outside", {"pin_size": "30 -0.05/-0.1", "measures.gap.min": 0.04})
    result = trunnion.run(running)
    assert (result.figures["gap"].value, result.passed) == (0, True)


@pytest.mark.parametrize("table", [{"samples": 0}, None])
def test_a_fit_varies_over_its_band(table):
    assert check(load("fit-band", {"tolerance": table})).margin == pytest.approx(0.09 - 0.112)
    assert check(load("fit-band", {"tolerance": table, "measures.slop.max": "0.12 mm"})).status == "pass"


def test_a_sweep_samples_a_fit():
    table = trunnion.sweep(load("fit-band"), samples=4).tables["sweep"]
    assert table["slop"].values == pytest.approx(np.subtract(table["O.hole"].values, table["O.shaft"].values))


def test_a_limit_that_shares_a_size_with_its_measure_is_no_alarm():
    sizes = {"bore": "30 ±1", "wall": "2 ±0.1"}
    design = trunnion.Design(parameters=sizes, measures={"it": {"formula": "bore + wall", "max": "bore + 2.2 mm"}})
    assert check(design).margin == pytest.approx(0.1)


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("formula", ["x(ram.B)", "highest(x(ram.B))"])
def test_the_verdict_turns_where_the_worst_corner_does(design, seed, formula):
    bands = np.random.default_rng(seed).uniform(0.05, 1, 3).round(3)
    sizes = dict(zip(("crank", "rod", "offset"), (40, 120, 10), strict=True))
    corners = np.array(list(itertools.product((-1, 1), repeat=3))) * bands + list(sizes.values())
    reach = np.sqrt((corners[:, 0] + corners[:, 1]) ** 2 - corners[:, 2] ** 2).max()
    toleranced = design(SLIDER_CRANK).set({n: f"{x} ±{b}" for (n, x), b in zip(sizes.items(), bands, strict=True)})
    for room, status in ((1e-4, "pass"), (-1e-4, "fail")):
        found = check(toleranced.set(measures={"reach": {"formula": formula, "max": reach + room}}), only="motion")
        assert (found.status, found.margin) == (status, pytest.approx(room, abs=1e-7))


def test_sizes_that_lock_fail_whatever_the_limit(design):
    loose = design(SLIDER_CRANK).set(
        {"measures.reach": {"formula": "highest(x(ram.B))", "max": 999}, "sketch.B": [90, 10]}
    )
    assert check(loose.set(rod=51.1)).status == "pass"
    assert "cannot be assembled" in check(loose.set(rod=50.6)).detail


def test_sizes_that_lock_or_jam_fail_with_no_requirement_at_all(design):
    tight = design(SLIDER_CRANK).set({"sketch.B": [90, 10]})
    assert [trunnion.run(tight.set(rod=rod)).passed for rod in (51.1, 50.6)] == [True, False]
    changes = {
        "parameters.rod": 70,
        "joints.way.friction": "mu",
        "loads.work": {"kind": "force", "at": "ram.B", "x": "-sign(rate(x(ram.B))) * 1 N"},
    }
    rubbing = tight.set(parameters={**tight.parameters, "mu": {"size": "0.5 ±0.1", "unit": ""}}).set(changes)
    assert trunnion.run(rubbing).passed
    assert "jam" in check(rubbing.set(mu="0.8 ±0.3"), "it moves at every size").detail


def test_the_hold_down_is_run_at_the_limits_of_its_sizes():
    design = trunnion.load("hold-down").set({"hold_down.masses": "stated", "hold_down.replay": None})
    name = "the arms hold the vehicle at full thrust"
    room = check(design, name, only="hold_down").margin
    thrust = f"{design.hold_down.thrust} + surge"
    surging = design.set({"parameters": {**design.parameters, "surge": "0 ±100 N"}, "hold_down.thrust": thrust})
    per_arm = design.hold_down.engines / design.hold_down.arms
    assert check(surging, name, only="hold_down").margin in (
        pytest.approx(room - 100 * k) for k in (per_arm, design.hold_down.engines)
    )


def test_a_motion_whose_duration_varies_is_run_at_its_limits(design):
    changes = {"motion.duration": "crank / 160 mm/s", "measures.turn": {"formula": "final(angle(arm))", "max": 90.4}}
    assert check(design(SLIDER_CRANK).set(changes)).margin == pytest.approx(90.4 - 360 * 40.2 / 160)


def test_a_simulated_requirement_is_run_at_its_worst_sizes():
    slowest = math.acos(1 - 90 / 120) * math.sqrt(0.01 / 0.7)
    for limit, status in ((0.14, "fail"), (0.16, "pass")):
        found = check(load("sim-tolerance", {"measures.open_time.max": limit}))
        assert (found.status, found.margin) == (status, pytest.approx(limit - slowest, abs=1e-6))


@pytest.mark.slow
def test_a_simulated_figure_has_a_worst_case_and_a_rate():
    """The time goes as one over the root of the rate, whose sigma is 0.1."""
    unit, entry = math.acos(1 - 90 / 120) * 0.1, {"measures": ["open_time"], "samples": 300, "accept": "30 %"}
    result = trunnion.run(load("sim-tolerance", {"tolerance": entry}))
    found, late = result.to_dict()["tolerance"]["open_time"], NormalDist(1, 0.1).cdf((unit / 0.14) ** 2)
    assert (found["min"], found["max"]) == pytest.approx((unit / 1.3**0.5, unit / 0.7**0.5), abs=1e-6)
    assert found["sensitivities"]["k"] == pytest.approx(-unit / 2, rel=1e-3)
    assert found["monte_carlo"]["ppm_interval"][0] < 1e6 * late < found["monte_carlo"]["ppm_interval"][1]
    assert result.checks[0].status == "pass"
    assert check(load("sim-tolerance", {"tolerance": entry | {"accept": "3 %"}})).status == "fail"


def test_the_worst_corner_joins_the_sizes_that_each_do_harm():
    design = load(
        "sim-tolerance", {"measures.open_time.max": 0.16, "bodies.flap.inertia": "1 kg * len^2", "len": "100 ±2"}
    )
    assert check(design).margin == pytest.approx(0.16 - math.acos(0.25) * 0.102 / math.sqrt(0.7), abs=1e-6)


def test_lost_motion_holds_over_a_fit():
    design = load("fit-band", {"measures": {}, "tolerance": None, "lost_motion": {"measure": "x(arm.T)", "limit": 0.1}})
    assert check(design).margin == pytest.approx(0.1 - 0.112)
    assert check(design.set({"lost_motion.limit": 0.113})).status == "pass"


def test_accept_relaxes_every_requirement_to_its_rate():
    sizes = dict.fromkeys("abcd", "10 ±0.3")
    measures = {"it": {"formula": "a + b + c + d", "max": 41}, "other": "a"}
    design = trunnion.Design(parameters=sizes, measures=measures)
    assert check(design).status == "fail"
    assert check(design.set(tolerance={"measures": ["other"], "accept": "100 ppm"})).status == "pass"
    assert check(design.set({"tolerance.accept": "100 ppm", "measures.it.max": 40.6})).status == "fail"
    assert check(design.set(tolerance={"accept": "100 ppm", "samples": 1000})).status == "not verified"


def test_a_rate_from_25_parts_is_as_unsure_as_they_are():
    result = trunnion.run(load("measured"))
    low, high = result.to_dict()["tolerance"]["gap"]["monte_carlo"]["ppm_interval"]
    assert (result.checks[0].status, low < 6210 < high) == ("not verified", True)
    assert check(load("measured", {"measures.gap.formula": "10.08 mm - shaft"})).status == "pass"


def test_the_worst_case_takes_in_a_measured_part_beyond_its_limits():
    least = np.loadtxt(DESIGNS / "shafts.csv", skiprows=1).min()
    design = load("measured", {"tolerance": None, "measures.gap.formula": "shaft - 9.969 mm"})
    assert check(design).margin == pytest.approx(least - 9.969)
    assert least < 9.97


@pytest.mark.parametrize(("parts", "sigmas"), [(10, 2.5), (25, 2.5), (25, 1), (200, 3)])
def test_the_interval_from_measured_parts_covers_the_true_rate(parts, sigmas):
    def sample(variables):
        return monte_carlo(lambda sizes: sizes[0], variables, samples=20_000, high=sigmas)

    batches = np.random.default_rng(parts).standard_normal((100, parts))
    drawn = [[Variable(name="x", nominal=0, low=-3, high=3, measured=batch)] for batch in batches]
    low, high = np.transpose([interval_from_parts(sample(each), each, [1.0], [1.0], sample) for each in drawn])
    assert np.mean((low <= stats.norm.sf(sigmas)) & (stats.norm.sf(sigmas) <= high)) >= 0.93
