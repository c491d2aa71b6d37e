"""No pass rests on what was left out or assumed, and an effect that cannot matter costs nothing."""

import io
import math

import pytest

import trunnion
from paths import DESIGNS
from trunnion.results.decision import apply_omissions
from trunnion.results.findings import Check, Omission
from trunnion.writers.terminal import summary

pytestmark = pytest.mark.slow

ARM = """
gravity = [0, 0]
drives.motor = { measure = "angle(arm)", motion = "200 rad/s^2 * t^2 / 2" }
measures.it = { formula = "highest(abs(effort(motor)))" }
motion = { duration = 0.1, steps = 2 }

[bodies]
ground.points = { O = [0, 0] }
arm = { points = { O = [0, 0], T = [1000, 0] }, mass = 1, centre = [500, 0], inertia = 0 }
"""

TOGGLE = """
gravity = [0, 0]
sketch = { A = [49, 8], B = [98, 0] }
drives.push = { measure = "x(ram.B)", motion = "100 mm * cos(50 deg - 20 deg/s * t)" }
motion.steps = 4

[bodies]
ground.points = { O = [0, 0], X = [100, 0] }
crank = { points = { O = [0, 0], A = [50, 0] }, mass = 0 }
rod = { points = { A = [0, 0], B = [50, 0] }, mass = 0 }
ram = { points = { B = [0, 0] }, mass = 0 }

[joints]
O = { pin = 8, clearance = 0.05 }
A = { pin = 8, clearance = 0.05 }
B = { pin = 8, clearance = 0.05 }
way = { kind = "slider", point = "ram.B", line = ["ground.O", "ground.X"] }
"""

SCREW = """
gravity = [0, 0]
joints.way = { kind = "slider", point = "nut.P", line = ["ground.S", "ground.X"] }
couplings.thread = { equation = "x(nut.P) = 5 mm * angle(screw) / 360 deg", backlash = 0.2 }
drives.motor = { measure = "angle(screw)", motion = "720 deg/s * t" }
motion = { inertia = false, steps = 2 }

[bodies]
ground.points = { S = [0, 0], X = [100, 0] }
screw = { points = { S = [0, 0] }, axis = "x", mass = 0 }
nut = { points = { P = [0, 0] }, mass = 0 }
"""


def load(name, changes=None):
    return trunnion.load(DESIGNS / f"{name}.toml").set(changes or {})


def verdict(design, changes=None, name="it"):
    """The status of one check, and its detail."""
    (found,) = [check for check in trunnion.run(design.set(changes or {})).checks if check.name == name]
    return found.status, found.detail


def assert_unverified(found, *words):
    assert found[0] == "not verified", found
    assert all(word in found[1] for word in words), found


def test_omissions_add_up_and_leave_a_failure_alone():
    checks = [Check("a", True, "1", 1.0, unit="N"), Check("b", False, "2", -1.0), Check("c", True, "3", 1.0)]
    some = Omission("x is left out", "State x.", ["a", "b"], lambda _: {"a": 0.6, "b": 9.0})
    assert [check.status for check in apply_omissions(checks, [some])] == ["pass", "fail", "pass"]
    both = apply_omissions(checks, [some, some])
    assert [check.status for check in both] == ["not verified", "fail", "pass"]
    assert (both[0].passed, both[0].margin) == (False, pytest.approx(-0.2))
    assert "x is left out, which could take 0.6 N from the margin. State x." in both[0].detail
    assert apply_omissions(checks, [Omission("y", "", ["c"], lambda _: {"c": math.nan})])[2].status == "not verified"


def test_unstated_gravity():
    result = trunnion.run(load("gravity"))
    assert result.to_dict()["checks"][0]["status"] == "not verified"
    assert (result.passed, "`gravity` is not stated" in result.checks[0].detail) == (False, True)
    assert "NOT VERIFIED: 1 of 1" in summary("", result.findings, None, io.StringIO())
    assert verdict(load("gravity"), {"gravity": [0, 0]}, "peak")[0] == "pass"
    assert verdict(load("gravity"), {"gravity": [0, "-9.81 m/s^2"]}, "peak")[0] == "fail"
    assert verdict(load("gravity"), {"measures.peak.max": "250 N*m"}, "peak")[0] == "pass"
    assert verdict(load("gravity"), {"measures.peak": {"formula": "final(y(T))", "max": 867}}, "peak")[0] == "pass"


def test_unstated_gravity_on_a_body_that_only_its_tolerances_unbalance():
    changes = {"parameters": {"off": "0 ±10"}, "bodies.arm.centre": ["off", 0], "bodies.arm.inertia": 0}
    assert_unverified(verdict(load("gravity", changes), {"measures.peak.max": "1 N*m"}, "peak"), "gravity")


def test_unstated_gravity_in_a_simulation():
    changes = {"k": "1 ±0 N*m/rad", "bodies.flap.centre": [20, 0], "tolerance": None}
    assert_unverified(verdict(load("sim-tolerance", changes), None, "open_time"), "gravity")
    assert verdict(load("sim-tolerance", changes), {"gravity": [0, 0]}, "open_time")[0] == "pass"


@pytest.mark.parametrize(
    ("changes", "near", "far", "key"),
    [
        ({"bodies.arm.inertia": None}, 60, 101, "bodies.arm.inertia"),
        ({"bodies.arm.centre": None}, 60, 201, "bodies.arm.centre"),
        ({"bodies.arm": {"points": {"O": [0, 0]}, "mass": 8}}, 1, 1700, "bodies.arm.inertia"),
        ({"bodies.arm": {"points": {"O": [0, 0], "T": [100, 0]}}}, 0.2, 5, "bodies.arm.mass"),
    ],
)
def test_unstated_masses(design, changes, near, far, key):
    arm = design(ARM).set(changes)
    assert verdict(design(ARM), {"measures.it.max": "51 N*m"})[0] == "pass"
    assert_unverified(verdict(arm, {"measures.it.max": f"{near} N*m"}), key)
    assert verdict(arm, {"measures.it.max": f"{far} N*m"})[0] == "pass"


def test_a_counterweight_of_unstated_material(design):
    weight = {"points": {"O": [0, 0], "W": [100, 0]}, "part": {"kind": "link", "width": 20, "thickness": 10}}
    changes = {"gravity": [0, "-9.81 m/s^2"], "bodies.arm": weight, "drives.motor.motion": 0}
    heavy = design(ARM).set(changes | {"measures.it.min": "0.05 N*m"})
    assert_unverified(verdict(heavy), "bodies.arm.material")
    assert verdict(heavy, {"bodies.arm.material": "steel"})[0] == "pass"


def test_flattening_in_an_unstated_material(design):
    budget = {"measure": "x(arm.T)", "joints": {"O": {"length": 10, "load": "5 kN"}}, "limit": 0.008}
    worn = design(ARM).set({"joints.O.pin": 10, "lost_motion": budget, "bodies.arm.material": "steel"})
    assert_unverified(verdict(worn, None, "lost motion"), "bodies.ground.material")
    assert verdict(worn, {"bodies.ground.material": "steel"}, "lost motion")[0] == "pass"


def test_a_peak_that_the_simulation_ends_too_soon_to_see(design):
    both = design(ARM).set({"measures.it": {"formula": "highest(angle(arm))", "max": 30}, "simulation.duration": 0.05})
    assert_unverified(verdict(both), "measures.it.during")
    assert verdict(both, {"measures.it.during": "simulation"})[0] == "pass"
    assert verdict(both, {"measures.it.max": 58})[0] == "pass"


def test_a_spring_with_no_free_length(design):
    spring = {"kind": "spring", "between": ["ground.G", "arm.T"], "stiffness": "1 N/mm"}
    held = design(ARM).set({"bodies.ground.points.G": [1000, 100], "loads.pull": spring, "drives.motor.motion": 0})
    assert_unverified(verdict(held, {"measures.it.min": "40 N*m"}), "loads.pull.length")
    assert verdict(held, {"measures.it.min": "40 N*m", "loads.pull.length": 50})[0] == "pass"


def test_a_load_on_a_pin_that_names_no_body(design):
    changes = {"loads.push": {"kind": "force", "at": "O", "x": 100}, "drives.motor.motion": 0}
    loaded = design(ARM).set(changes | {"measures.it": {"formula": "highest(reaction(arm.O))", "max": 50}})
    assert_unverified(verdict(loaded), "ground.O or arm.O")
    assert [verdict(loaded, {"loads.push.at": at})[0] for at in ("ground.O", "arm.O")] == ["pass", "fail"]


def test_a_jump_in_speed_gives_no_peak_force_but_keeps_the_rows():
    result = trunnion.run(load("speed-jump", {"measures.force": "effort(feed)"}))
    assert result.to_dict()["figures"]["peak"]["value"] is None
    assert "jumps at t = 0.5 s" in result.to_dict()["figures"]["peak"]["reason"]
    assert result.checks[0].status == "not verified"
    assert result.tables["motion"]["force"].values[0] == 0
    assert result.to_dict()["motion_ranges"]["force"]["lowest"] is None
    assert verdict(load("speed-jump"), {"motion.inertia": False}, "peak")[0] == "pass"
    assert verdict(load("speed-jump"), {"measures.peak": {"formula": "final(x(P))", "max": 501}}, "peak")[0] == "pass"
    assert verdict(load("speed-jump"), {"drives.feed.motion": "step(t, 0, 0, 1 s, 100 mm)"}, "peak")[0] == "pass"


class TestCouplings:
    @pytest.fixture
    def gears(self):
        bare = {"points": {"O": [0, 0]}, "mass": 0}
        return load("gear-tooth", {"bodies.pinion": bare, "bodies.wheel": bare | {"points": {"Q": [0, 0]}}})

    def test_a_bearing_load_and_its_friction_are_not_given(self, gears):
        result = trunnion.run(gears)
        assert [check.status for check in result.checks] == ["not verified"] * 2
        assert [figure.value for figure in result.figures.values()] == [None, None]
        (loads,) = [listing for listing in result.findings.listings if listing.title == "Greatest loads"]
        assert {row[1] for row in loads.rows} == {"not known"}

    def test_the_torque_is_given_where_no_friction_rests_on_those_loads(self, gears):
        smooth = gears.set({"joints.O.friction": "0.3 N*m", "joints.Q.friction": 0})
        assert verdict(smooth, None, "torque") == ("pass", "20.3 N*m; required at most 20.5 N*m; margin 0.2 N*m")
        assert_unverified(verdict(smooth, None, "bearing"), "couplings.mesh.side_loads")

    def test_coaxial_bodies_and_a_stated_absence_have_no_side_loads(self, gears):
        assert trunnion.run(gears.set({"couplings.mesh.side_loads": False})).passed
        assert trunnion.run(gears.set({"bodies.ground.points.Q": [0, 0]})).passed
        assert not trunnion.run(gears.set({"bodies.ground.points.Q": [0, 0], "couplings.mesh.side_loads": True})).passed

    def test_a_loose_pivot_leaves_the_play_through_the_mesh_unknown(self, gears):
        changes = {"couplings.mesh.backlash": 0.1, "measures": {"it": {"formula": "play(angle(wheel))", "max": 0.11}}}
        assert verdict(gears, changes)[0] == "pass"
        assert_unverified(verdict(gears.set(changes), {"joints.Q.clearance": 0.1}), "moves its mesh")

    def test_a_loose_pivot_can_move_a_position_by_a_bounded_amount(self, gears):
        loose = gears.set({"joints.Q.clearance": 0.1, "measures": {"it": {"formula": "final(angle(wheel))"}}})
        assert verdict(loose, {"measures.it.min": -120.05})[0] == "not verified"
        assert verdict(loose, {"measures.it.min": -125})[0] == "pass"

    def test_a_simulation_lacks_them_too(self, gears):
        changes = {"motion": None, "simulation.duration": 0.1, "bodies.wheel.mass": 1, "bodies.pinion.mass": 1}
        simulated = gears.set(changes | {f"bodies.{body}.inertia": "1e-3 kg*m^2" for body in ("wheel", "pinion")})
        assert_unverified(verdict(simulated, None, "torque"), "friction of 'O' and 'Q'")
        loose = simulated.set({"joints.O": {"pin": 12}, "joints.Q": {"pin": 12, "clearance": 0.1}})
        assert trunnion.run(loose).figures["peak_force_Q"].value is None
        turned = loose.set(measures={"it": {"formula": "final(angle(wheel))"}})
        assert [verdict(turned, {"measures.it.max": end})[0] for end in (-11.95, -9)] == ["not verified", "pass"]


class TestClearances:
    def test_an_unloaded_pin_may_lie_anywhere_in_its_hole(self, design):
        loose = design(ARM).set({"joints.O": {"pin": 10, "clearance": 0.1}, "drives.motor.motion": 0})
        for play in ("ignored", "loaded"):
            reach = loose.set({"motion.play": play, "measures.it.formula": "x(arm.T)"})
            assert_unverified(verdict(reach, {"measures.it.max": 1000.099}), "'O'")
            assert verdict(reach, {"measures.it.max": 1000.101})[0] == "pass"

    def test_a_loaded_pin_lies_on_one_side(self, design):
        changes = {"joints.O": {"pin": 10, "fit": "H9/d9"}, "loads.pull": {"kind": "force", "at": "T", "x": 10}}
        pulled = design(ARM).set(changes | {"drives.motor.motion": 0, "measures.it.formula": "final(x(arm.T))"})
        assert verdict(pulled, {"measures.it.min": 999.999})[0] == "pass"
        assert_unverified(verdict(pulled, {"measures.it.max": 1000.055}), 'motion.play = "loaded"')
        assert verdict(pulled, {"measures.it.max": 1000.055, "motion.play": "loaded"})[0] == "fail"
        assert verdict(pulled, {"measures.it.max": 1000.057})[0] == "pass"

    def test_seating_takes_the_force_out_of_a_toggle(self, design):
        changes = {
            "drives.push": {"measure": "angle(crank)", "motion": "10 deg - 10 deg/s * t"},
            "stops.work": {"measure": "x(ram.B)", "max": 99.8, "stiffness": "10 kN/mm"},
            "measures.it": {"formula": "-final(effort(work))", "min": 1000},
        }
        assert_unverified(verdict(design(TOGGLE), changes), "1.5e+03 N")
        assert verdict(design(TOGGLE).set(changes), {"measures.it.min": 490})[0] == "pass"

    def test_backlash_lies_on_the_flank_that_its_load_chooses(self, design):
        screw = design(SCREW).set({"measures.it": {"formula": "final(x(P))", "min": 9.95}})
        assert_unverified(verdict(screw), "'thread'")
        pushes = [{"loads.push": {"kind": "force", "at": "P", "x": force}} for force in (10, -10)]
        assert [verdict(screw, push)[0] for push in pushes] == ["pass", "not verified"]

    def test_backlash_against_an_elastic_load(self, design):
        changes = {"stops.work": {"measure": "x(P)", "max": 9.8, "stiffness": "1 kN/mm"}}
        screw = design(SCREW).set(changes | {"measures.it": {"formula": "-final(effort(thread))"}})
        assert_unverified(verdict(screw, {"measures.it.max": -150}), "100 N")
        assert verdict(screw, {"measures.it.max": -90})[0] == "pass"

    @pytest.mark.parametrize(("end", "play"), [(30, math.degrees(0.3 / 50 / math.sin(math.radians(60)))), (3, 8.6911)])
    def test_play_near_a_dead_centre(self, design, end, play):
        changes = {"drives.push.motion": f"100 mm * cos({end} deg)", "measures.it": "final(play(angle(crank)))"}
        toggle = design(TOGGLE).set(changes | {"sketch.A": [49, 8]})
        assert [verdict(toggle, {"measures.it.max": share * play})[0] for share in (1.002, 0.998)] == ["pass", "fail"]


def test_redundant_joints_share_their_load_in_no_known_way(case):
    drive = {"measure": "angle(crank0)", "motion": "60 deg + 30 deg/s * t"}
    points = {f"{side}{index}": [100 * index, 0] for side in "OA" for index in range(3)}
    bodies = {"ground": {"points": {name: xy for name, xy in points.items() if name[0] == "O"}}}
    bodies["bar"] = {"points": {name: xy for name, xy in points.items() if name[0] == "A"}, "mass": 0}
    bodies |= {f"crank{k}": {"points": {f"O{k}": [0, 0], f"A{k}": [50, 0]}, "mass": 0} for k in range(3)}
    design = trunnion.Design(
        gravity=(0, 0),
        bodies=bodies,
        sketch={f"A{k}": [100 * k + 25, 43] for k in range(3)},
        drives={"motor": drive},
        loads={"weight": {"kind": "force", "at": "bar.A1", "y": -90}},
        motion={"steps": 2},
    )
    assert_unverified(verdict(design, {"measures.it": {"formula": "reaction(crank1.O1)", "max": 80}}), "redundant")
    assert verdict(design, {"measures.it": {"formula": "effort(motor)", "max": "3 N*m"}})[0] == "pass"


def test_a_latch_that_the_motion_pulls_open(design):
    latch = {"measure": "angle(arm)", "max": 20, "stiffness": "1 N*m/rad", "latch": True}
    changes = {"stops.catch": latch, "measures.it.max": "999 N*m"}
    assert verdict(design(ARM), changes)[0] == "pass"
    assert_unverified(verdict(design(ARM), changes | {"drives.motor.motion": "30 deg * sin(30 rad/s * t)"}), "latch")


def test_a_partial_run_says_what_it_left_out(tmp_path):
    design = load("fit-band", {"measures.size": {"formula": "length", "max": 101}})
    result = trunnion.run(design, only="measures")
    assert result.to_dict()["not_checked"] == ["slop", "motion", "tolerance"]
    result.write(tmp_path)
    for text in (summary("", result.findings, None, io.StringIO()), (tmp_path / "report.html").read_text("utf-8")):
        assert "PASSED IN PART: 1 of 1" in text
        assert "Not checked: slop, motion, tolerance." in text
    assert trunnion.run(design).not_checked == []


def test_a_sweep_runs_the_cases_and_the_gaps():
    swept = trunnion.sweep(load("sweep-interference", {"tolerance": None}), {"arm_length": [99, 105]})
    assert swept.tables["sweep"]["status"].values == ["pass", "fail"]
    cased = load("set-drops-tolerance", {"cases": {"worn": {"bore": 10.07}}})
    assert trunnion.sweep(cased, {"shaft": [9.99, 10.01]}).tables["sweep"]["status"].values == ["pass", "fail"]
