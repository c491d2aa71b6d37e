"""Spatial linkages against their closed forms, and the refusals of those that cannot move."""

import math
from pathlib import Path

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

import trunnion
from trunnion.analysis.errors import InputError, MechanismError

POINT_MASS = {"mass": 1, "inertia": 0}


def column(result, name, table="motion"):
    return np.array(result.tables[table][name].values, dtype=float)


def bennett(first=40.0, twists=(30, 60), error=0.0, turn=360):
    """Each link is in its own frame: from a pin along z to one that is twisted about x."""
    lengths = [first, first * math.sin(math.radians(twists[1])) / math.sin(math.radians(twists[0]))] * 2
    names, bodies, joints = ["ground", "crank", "coupler", "rocker"], {}, {}
    for index, name in enumerate(names):
        length, twist = lengths[index] + error * (index == 2), math.radians(twists[index % 2])
        bodies[name] = {"points": {"DABC"[index]: [0, 0, 0], "ABCD"[index]: [length, 0, 0]}, **POINT_MASS}
        joints["ABCD"[index]] = {"axis": {name: [0, -math.sin(twist), math.cos(twist)], names[index - 3]: "z"}}
    drives = {"motor": {"measure": "rotation(A)", "motion": f"50 deg + {turn} deg/s * t"}}
    measures = {
        "input": "rotation(A)",
        "next": "rotation(B)",
        "torque": "effort(motor)",
        "height": "z(crank.B) + z(coupler.C)",
    }
    return trunnion.Design(
        gravity=[0, 0, "-10 m/s^2"],
        bodies=bodies,
        joints=joints,
        drives=drives,
        measures=measures,
        motion={"steps": 9, "inertia": False},
    )


def test_bennetts_linkage_turns_fully():
    result = trunnion.run(bennett().set({"measures.lifting": "slope(height, motor)"}))
    first, second = (np.radians(column(result, name)) for name in ("input", "next"))
    ratio = math.sin(math.radians(45)) / math.sin(math.radians(15))
    assert abs(np.tan(first / 2) * np.tan(second / 2)) == pytest.approx(ratio)
    assert abs(second[-1] - second[0]) == pytest.approx(math.tau)
    assert result.to_dict()["mechanism"]["degrees_of_freedom"] == 1


def test_a_bennett_linkage_that_is_out_says_by_how_much():
    with pytest.raises(MechanismError, match=r"the axes of \w on '\w+' and '\w+' miss by [\d.]+ mm and [\d.e-]+ deg"):
        trunnion.run(bennett(error=0.5))


def door(upper, on_door=None, axis="z"):
    return trunnion.Design(
        gravity=[0, 0, "-10 m/s^2"],
        bodies={
            "ground": {"points": {"L": [0, 0, 0], "U": upper}},
            "door": {
                "points": {"L": [0, 0, 0], "U": on_door or upper},
                "mass": 30,
                "centre": [400, 0, 700],
                "inertia": 0,
            },
        },
        joints={"U": {"axis": axis}},
        drives={"hand": {"measure": "rotation(L)", "motion": "90 deg/s * t"}},
        measures={f"{p}{a}": f"initial(reaction_{a}(door.{p}))" for p in "LU" for a in "xz"}
        | {"bending": "initial(moment(L))"},
        motion={"inertia": False},
    )


@pytest.mark.parametrize("hung", [False, True])
def test_a_door_hangs_on_the_hinge_that_takes_the_thrust(hung):
    figures = trunnion.run(door([0, 0, 1500]).set({"joints.U.thrust": hung})).figures
    found = [figures[name].value for name in ("Lx", "Ux", "Lz", "Uz", "bending")]
    assert found == pytest.approx([80, -80, 300 * (not hung), 300 * hung, 0], abs=1e-9)


@pytest.mark.parametrize(
    ("design", "says"),
    [
        (door([0.5, 0, 1500]), r"the axes of 'L' and 'U' miss each other by 0\.5 mm and 0 deg"),
        (door([0, 0, 1500], axis=[0.01, 0, 1]), r"the axes of 'L' and 'U' miss each other by 0 mm and 0\.573 deg"),
        (door([0.5, 0, 1500], [0, 0, 1500]), r"the axes of [LU] on 'ground' and 'door' miss by 0\.5 mm"),
    ],
)
def test_hinges_out_of_line_say_by_how_much(design, says):
    with pytest.raises(MechanismError, match=says):
        trunnion.run(design)


def test_a_shaft_follows_a_toleranced_bearing():
    loose = door(["out", 0, 1500], [0, 0, 1500]).set(
        {"parameters": {"out": "0 ±0.3"}, "bodies.door.points.T": [0, 0, 3000]}
    )
    result = trunnion.run(
        loose.set({"measures.top": "initial(x(T))", "tolerance": {"measures": ["top"], "samples": 0}})
    )
    assert result.to_dict()["tolerance"]["top"]["max"] == pytest.approx(0.6, rel=1e-6)


@pytest.mark.parametrize("start", [0, 120, -170])
def test_hookes_joint_keeps_the_assembly_that_is_drawn(case, start):
    result = trunnion.run(case("hooke").set({"drives.motor.motion": f"{start} deg + 360 deg/s * t"}))
    driven = np.radians(start + 360 * column(result, "t"))
    lag = np.arctan2(np.sin(driven) * math.cos(math.radians(30)), np.cos(driven)) - driven
    assert np.radians(column(result, "turn")) == pytest.approx(driven + np.angle(np.exp(1j * lag)))


def stewart(legs, **more):
    """Six cylinders with ball ends carry a platform. Its height is driven through the first."""
    angles = np.radians(np.repeat([0, 120, 240], 2))
    feet = [[200 * math.cos(a), 200 * math.sin(a), 0] for a in angles + np.radians([-45, 45] * 3)]
    heads = [[120 * math.cos(a), 120 * math.sin(a), 250] for a in angles + np.radians([-10, 10] * 3)]
    bodies = {"ground": {"points": {f"F{n}": foot for n, foot in enumerate(feet)}}}
    bodies["top"] = {
        "points": {f"H{n}": head for n, head in enumerate(heads)} | {"T": [0, 0, 250]},
        "mass": 6,
        "inertia": 0,
    }
    joints, drives = {f"{end}{n}": {"kind": "ball"} for end in "FH" for n in range(6)}, {}
    for n, (foot, head) in enumerate(zip(feet, heads, strict=True)):
        bodies[f"barrel{n}"] = {"points": {f"F{n}": foot, f"S{n}": head}, "mass": 0, "inertia": 0}
        bodies[f"rod{n}"] = {"points": {f"H{n}": head, f"S{n}": head}, "mass": 0, "inertia": 0}
        joints[f"S{n}"] = {"kind": "slider", "axis": np.subtract(head, foot).tolist()}
        drives[f"leg{n}"] = {"measure": f"travel(S{n})", "motion": f"{legs[n]} mm/s * t"}
    measures = {f"{a}{n}": f"{a}(top.H{n})" for a in "xyz" for n in range(6)} | {
        f"f{n}": f"effort(leg{n})" for n in range(6)
    }
    design = trunnion.Design(
        gravity=[0, 0, "-10 m/s^2"], bodies=bodies, joints=joints, drives=drives, measures=measures, **more
    )
    return design, np.array(feet), np.array(heads)


@pytest.mark.slow
def test_a_stewart_platform_has_its_legs_lengths_and_balances_its_weight():
    strokes = [30, -10, 20, 5, -15, 25]
    design, feet, heads = stewart(strokes, motion={"steps": 2, "inertia": False})
    result = trunnion.run(design)
    moved = np.array([[column(result, f"{a}{n}")[-1] for a in "xyz"] for n in range(6)])
    lengths = np.linalg.norm(moved - feet, axis=1)
    assert lengths - np.linalg.norm(heads - feet, axis=1) == pytest.approx(strokes)
    assert Rotation.align_vectors(moved - moved.mean(0), heads - heads.mean(0))[1] == pytest.approx(0, abs=1e-4)
    forces = (moved - feet) / lengths[:, None] * [[column(result, f"f{n}")[-1]] for n in range(6)]
    assert forces.sum(axis=0) == pytest.approx([0, 0, 60], abs=1e-8)
    assert np.cross(moved - moved.mean(0), forces).sum(axis=0) == pytest.approx(0, abs=1e-6)


@pytest.mark.parametrize("kind", ["slider", "cylindrical"])
def test_a_cylinder_with_ball_ends_pushes_as_a_distance_does(case, kind):
    line = case("skew-fin").set({"tolerance": None})
    cylinder = {
        "bodies.barrel": {"points": {"C": [-20, -100, 60], "S": [-10, -30, 30]}, "mass": 0},
        "bodies.rod": {"points": {"P": [0, 40, 0], "S": [-10, -30, 30]}, "mass": 0},
        **{f"joints.{end}.kind": "ball" for end in "CP"},
        "joints.S": {"kind": kind, "axis": [20, 140, -60]},
        "drives.cylinder": {"measure": "travel(S)", "motion": "-40 mm/s * t"},
    }
    assert column(trunnion.run(line.set(cylinder)), "force") == pytest.approx(column(trunnion.run(line), "force"))


@pytest.mark.parametrize(
    ("bush", "load", "status"), [("shaft", 1300, "pass"), ("ground", 1800, "fail"), (None, 1300, "not verified")]
)
def test_a_sliding_shaft_loads_its_bushes_where_they_are(case, bush, load, status):
    joints = {f"joints.{name}": {"kind": "cylindrical", "axis": "x", "bush": bush} for name in "LR"}
    sliding = {
        "drives.feed": {"measure": "travel(L)", "motion": "50 mm/s * t"},
        "gravity": [0, 0],
        "motion.inertia": False,
    }
    design = case("two-bearings").set(
        joints | sliding | {"measures": {"right": {"formula": "highest(reaction(R))", "max": 1500}}}
    )
    result = trunnion.run(design)
    assert (result.figures["right"].value, result.checks[0].status) == (pytest.approx(load), status)


def test_a_loose_rod_of_unstated_inertia_passes_with_room_to_spare(case):
    ends = {f"joints.{end}": {"kind": "ball", "clearance": 0.02, "max_angle": 80} for end in "AB"}
    asked = {"bodies.rod.inertia": None, "measures.most": {"formula": "highest(abs(torque))", "max": "100 N*m"}}
    result = trunnion.run(case("rssr").set(ends | asked))
    assert {check.name: check.status for check in result.checks} == dict.fromkeys(
        ["most", "misalignment_A", "misalignment_B"], "pass"
    )


def test_a_conical_pendulum_keeps_its_period(design):
    rate = math.sqrt(9.81 / 0.4)
    result = trunnion.run(
        design(f"""
        gravity = [0, 0, "-9.81 m/s^2"]
        bodies.ground.points.O = [0, 0, 0]
        bodies.bob.points = {{ O = [0, 0, 0], P = [300, 0, -400] }}
        bodies.bob.mass = 1
        bodies.bob.centre = [300, 0, -400]
        joints.O.kind = "ball"
        measures = {{ across = "y(P)", pull = "reaction(O)" }}
        [simulation]
        duration = 2
        steps = 8
        start_rates = {{ "y(P)" = "{0.3 * rate} m/s", "z(P)" = 0 }}
        """)
    )
    assert column(result, "across", "simulation") == pytest.approx(300 * np.sin(rate * np.linspace(0, 2, 9)), abs=1e-3)
    assert column(result, "pull", "simulation") == pytest.approx(9.81 * 5 / 4)


def test_a_top_precesses_steadily_through_many_turns(design):
    """Level and spinning fast, it precesses at m g l / (I spin), with no nutation if it is started at that rate."""
    spin, precession = 300, 1 * 9.81 * 0.05 / (1e-3 * 300)
    result = trunnion.run(
        design(f"""
        gravity = [0, 0, "-9.81 m/s^2"]
        bodies.ground.points.O = [0, 0, 0]
        bodies.top.points = {{ O = [0, 0, 0], P = [50, 0, 0] }}
        bodies.top.mass = 1
        bodies.top.centre = [50, 0, 0]
        bodies.top.inertia = ["1e-3 kg*m^2", "5e-4 kg*m^2", "5e-4 kg*m^2"]
        joints.O.kind = "ball"
        measures = {{ across = "y(P)", height = "z(P)" }}
        simulation = {{ duration = 1, steps = 4, start_spin.top = ["{spin} rad/s", 0, "{precession} rad/s"] }}
        """)
    )
    assert result.passed
    assert column(result, "across", "simulation") == pytest.approx(
        50 * np.sin(precession * np.linspace(0, 1, 5)), abs=1e-3
    )
    assert column(result, "height", "simulation") == pytest.approx(0, abs=1e-3)


@pytest.mark.parametrize(("limit", "status"), [(25, "pass"), (22, "fail")])
def test_a_rod_ends_misalignment_is_a_requirement(design, limit, status):
    """The rod runs in the xz plane, from a ball about z to one that is lifted 40 mm at a reach of 100 mm."""
    result = trunnion.run(
        design(f"""
        gravity = [0, 0, 0]
        bodies.ground.points = {{ A = [0, 0, 0], G = [100, 0, 0] }}
        bodies.rod = {{ points = {{ A = [0, 0, 0], B = [100, 0, 0] }}, mass = 1 }}
        bodies.plate = {{ points = {{ B = [100, 0, 0], H = [100, 0, 0] }}, mass = 1 }}
        bodies.lift = {{ points = {{ G = [100, 0, 0], H = [100, 0, 0] }}, mass = 1 }}
        joints.A = {{ kind = "ball", max_angle = {limit} }}
        joints.B = {{ kind = "ball", max_angle = 30 }}
        joints.G = {{ kind = "slider", axis = "z" }}
        joints.H = {{ kind = "slider", axis = "x" }}
        drives.up = {{ measure = "travel(G)", motion = "40 mm/s * t" }}
        motion.steps = 2
        """)
    )
    assert column(result, "misalignment_A") == pytest.approx(np.degrees(np.arcsin([0, 0.2, 0.4])), abs=1e-9)
    assert {check.name: check.status for check in result.checks} == {"misalignment_A": status, "misalignment_B": "pass"}


def test_rod_ends_share_a_twist(design):
    result = trunnion.run(
        design("""
        bodies.ground.points = { A = [0, 0, 0], G = [150, 0, 0] }
        bodies.rod = { points = { A = [0, 0, 0], B = [100, 0, 0] }, mass = 1 }
        bodies.shaft = { points = { B = [100, 0, 0], G = [150, 0, 0] }, mass = 1 }
        joints.A = { kind = "ball", max_angle = 10 }
        joints.B = { kind = "ball", max_angle = 20 }
        joints.G = { kind = "cylindrical", axis = "x" }
        drives.twist = { measure = "rotation(G)", motion = "24 deg/s * t" }
        motion.steps = 1
        """)
    )
    assert [column(result, f"misalignment_{end}")[-1] for end in "AB"] == pytest.approx([8, 16])


def test_a_link_that_would_swing_between_its_balls_gives_no_forces(case):
    flat = {"bodies.rod.inertia": ["9000 kg*mm^2", "100 kg*mm^2", "9000 kg*mm^2"], "measures.most": "highest(torque)"}
    figures = trunnion.run(case("rssr").set(flat)).figures
    assert figures["most"].value is None
    assert figures["swing_range"].value == pytest.approx(65.306523)
    bent = {"bodies.rod.centre": [25, 50, 60], "measures.most": "highest(torque)"}
    assert trunnion.run(case("rssr").set(bent)).figures["most"].value is None


def test_a_load_in_a_bodys_axes_turns_with_it(case):
    loads = {
        "loads.belt": {"kind": "force", "at": "T", "z": -1000, "frame": "shaft"},
        "loads.twist": {"kind": "torque", "on": "shaft", "axis": "y", "frame": "shaft", "value": "5 N*m"},
        "measures.right": "reaction_y(shaft.R)",
        "motion.steps": 4,
    }
    result = trunnion.run(case("two-bearings").set(loads))
    assert column(result, "right") == pytest.approx([0, -1350, 0, 1350, 0], abs=1e-9)


def test_a_sweep_and_the_optimiser_take_a_spatial_design(case):
    design = case("skew-fin").set({"tolerance": None, "lean": "0 ±0"})
    heights = trunnion.sweep(design, {"lean": [-0.01, 0.01]}, workers=1).tables["sweep"]["tip_height"].values
    assert heights == pytest.approx([-42.192667, -41.61223], abs=1e-5)


@pytest.mark.parametrize(
    ("changes", "says"),
    [
        ({"joints.Q.axis": [0, 0, 0]}, "joints.Q.axis: this has no length"),
        ({"joints.Q.axis": "w"}, "joints.Q.axis: must be a direction"),
        ({"joints.Q.axis": {"ground": "x"}}, "must name each of the joint's bodies"),
        ({"joints.A": {"kind": "universal", "axis": "x"}}, "holds its own arm"),
        ({"joints.Q.kind": "screw"}, "joints.Q.lead: a screw needs this key"),
        ({"joints.A.end_float": 1}, "a ball has no such key"),
        ({"measures.a": "angle(rod)"}, "does not turn about one fixed direction"),
        ({"measures.a": "rotation(A)"}, "has no one axis to turn about"),
        ({"bodies.rod.inertia": [1, 2]}, "must be one moment, three, or three rows"),
        ({"bodies.rod.inertia": [["1 kg*m^2", "1 kg*m^2", 0], [0, "1 kg*m^2", 0], [0, 0, 0]]}, "must be symmetric"),
    ],
)
def test_refusals(case, changes, says):
    with pytest.raises(InputError, match=says):
        trunnion.run(case("rssr").set(changes))


def test_the_new_functions_leave_a_files_own_names_alone(case, tmp_path):
    (table := tmp_path / "moment.csv").write_text("t (s),m (N*m)\n0,1\n1,3\n", encoding="utf-8")
    named = {"parameters": {"z": 3, "travel": 2}, "curves.moment.file": str(table), "measures.tilt": "final(moment(t))"}
    result = trunnion.run(
        case("two-bearings").set(named | {"measures.sum": "z * travel + final(z(T) + travel(L)) / 1 mm"})
    )
    assert [result.figures[name].value for name in ("tilt", "sum")] == pytest.approx([3, 6 + 0])


@pytest.mark.parametrize("drives", [{}, {"motor": {"measure": "rotation(O)", "motion": "0 deg"}}])
def test_a_free_nut_starts_where_it_is_sketched_however_many_turns_along(drives):
    mass = {"mass": 1, "inertia": ["1 kg*mm^2"] * 3}
    design = trunnion.Design(
        gravity=[0, 0, 0],
        bodies={
            "ground": {"points": {"O": [0, 0, 0]}},
            "screw": {"points": {"O": [0, 0, 0], "N": [0, 0, 0]}, **mass},
            "nut": {"points": {"N": [0, 0, 0], "P": [0, 10, 0], "Q": [0, 0, 10]}, **mass},
        },
        joints={"O": {"axis": "x"}, "N": {"kind": "screw", "axis": "x", "lead": 4}},
        sketch={"P": [13, 0, 10], "Q": [13, -10, 0]},
        drives=drives,
        measures={"along": "travel(N)", "turn": "rotation(N)"},
        simulation={"duration": "0.1 s", "steps": 1},
    )
    result = trunnion.run(design, only="simulation")
    assert [column(result, name, "simulation")[0] for name in ("along", "turn")] == pytest.approx([13, 3.25 * 360])


@pytest.mark.parametrize(("axis", "centre"), [("x", [20, 0, 0]), ([1, 1, 1], [7, 7, 7])])
def test_a_point_mass_on_its_own_axis_has_no_inertia(axis, centre):
    design = trunnion.Design(
        gravity=[0, 0, "-9.81 m/s^2"],
        bodies={
            "ground": {"points": {"O": [0, 0, -50]}},
            "gimbal": {"points": {"O": [0, 0, -50], "R": [0, 0, 0]}, "mass": 1},
            "wheel": {"points": {"R": [0, 0, 0]}, "centre": centre, **POINT_MASS},
        },
        joints={"R": {"axis": axis}},
        drives={"slew": {"measure": "rotation(O)", "motion": "0.3 rad + 2 rad/s * t"}},
        simulation={"duration": "0.2 s"},
    )
    with pytest.raises(MechanismError, match="'wheel' can move or turn with no inertia"):
        trunnion.run(design, only="simulation")


@pytest.mark.slow
@pytest.mark.parametrize(("limit", "status"), [(-1.0, "pass"), (0.0, "fail")])
@pytest.mark.long
def test_a_loose_overconstrained_loop_is_tried_from_its_walls(limit, status):
    """No pin of Bricard's linkage can move in its hole alone. In 5 ms the corner falls about g t²/2 = 0.12 mm."""
    loose = {"clearance": 0.02, "pin": 20, "length": 40}
    changes = {f"joints.P{n}.{key}": value for n in range(6) for key, value in loose.items()}
    changes |= {"simulation.duration": 0.005, "measures.fall": {"formula": "final(y(bar1.P1))", "min": limit}}
    result = trunnion.run(trunnion.load(Path(trunnion.__file__).parent / "validation/bricard.toml").set(changes))
    assert [check.status for check in result.checks if "fall" in check.name] == [status]
