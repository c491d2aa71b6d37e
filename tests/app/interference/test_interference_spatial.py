"""Interference in designs that leave the plane, with what their tolerances and play could close."""

import math
import re
from itertools import product

import cadquery as cq
import numpy as np
import pytest
from scipy.spatial.transform import Rotation

import trunnion
from trunnion.geom.collision.static.collision_object import location_of
from trunnion.geom.parts.stock import cylinder

pytestmark = pytest.mark.slow

SKEW = Rotation.from_rotvec([0.7, -0.4, 0.5]).as_matrix()


def skewed(shape):
    """Every design here is drawn about z, and then turned as a whole."""
    (solid,) = shape.Solids()
    return solid.moved(location_of(np.block([[SKEW, np.zeros((3, 1))], [np.zeros(3), 1]])))


def way(*vector):
    return (SKEW @ vector).tolist()


def place(x, y=0, z=0):
    """A point whose coordinates may be formulas."""
    given = [f"({each})" if isinstance(each, str) else f"({each} mm)" for each in (x, y, z)]
    return [
        " + ".join(f"({share!r}) * {each}" for share, each in zip(row, given, strict=True)) for row in SKEW.tolist()
    ]


def block(left, right, low, high, bottom=0, top=5):
    return cq.Solid.makeBox(right - left, high - low, top - bottom, (left, low, bottom))


def ball(radius):
    return cq.Solid.makeSphere(radius, angleDegrees1=-90)


def parts(**shapes):
    return [{"name": name, "solid": skewed(shape)} for name, shape in shapes.items()]


def checks(design, changes=None):
    return trunnion.run(design.set(changes or {}), only="interference").checks


def statuses(design, changes=None):
    return [check.status for check in checks(design, changes)]


def worst_gap(design, changes=None, asked=0.06):
    """The bound on the least gap, from what is left of the margin."""
    check = checks(design, {**(changes or {}), "interference.min_gap": asked})[-1]
    return asked + check.margin - check.at_risk


def hinged(obstacle, hub=None, **joint):
    """An arm 100 long and 5 thick swings from -60° to 60° past an obstacle."""
    arm = cylinder(200, 0, 5).intersect(block(-10, 100, -4, 4)).fuse(cylinder(20, 0, 5)).cut(cylinder(6.04, 0, 5))
    return trunnion.Design(
        parameters={"x": "0 mm", "z": "0 mm"},
        bodies={
            "ground": {"points": {"O": place("x", 0, "z")}, "part": parts(wall=obstacle, **(hub or {}))},
            "arm": {"points": {"O": [0, 0, 0]}, "part": parts(arm=arm.clean())},
        },
        joints={"O": {"axis": way(0, 0, 1), **joint}},
        drives={"swing": {"measure": "rotation(O)", "motion": "-60 deg + 120 deg/s * t"}},
        motion={"duration": 1},
        interference={},
    )


WALL, FLOOR = block(101, 105, -20, 20, -10, 15), block(80, 120, -20, 20, -5, -1)


def test_the_gap_and_its_moment_on_a_skew_hinge():
    post = cylinder(10, -5, 10, (106 * math.cos(0.3), 106 * math.sin(0.3)))
    (pair,) = trunnion.run(hinged(post), only="interference").to_dict()["pairs"]
    assert pair["gap_mm"] == pytest.approx(1, abs=1e-3)
    assert abs(pair["t"] - (0.5 + 0.3 / math.radians(120))) < 0.021  # its round end is 4.6° wide
    assert statuses(hinged(block(99.5, 105, -1, 1))) == ["fail"]


@pytest.mark.parametrize(
    ("obstacle", "joint", "sizes", "gap"),
    [
        (WALL, {}, {"x": "0 ±0.2", "z": "0 ±0.3"}, 0.8),
        (FLOOR, {}, {"x": "0 ±0.2", "z": "0 ±0.3"}, 0.7),
        (WALL, {"clearance": 0.05, "length": 20}, {"x": "0.1 ±0.2"}, 1 - 0.3 - 0.05),
        (FLOOR, {"clearance": 0.05, "length": 20}, {}, 1 - 100 * 0.05 / 10),
        (FLOOR, {"clearance": 0.02, "length": 20, "end_float": 0.4}, {"z": "0 ±0.1"}, 1 - 0.2 - 0.2 - 0.1),
    ],
)
def test_sizes_tilt_and_end_float_close_a_gap_as_they_should(obstacle, joint, sizes, gap):
    design = hinged(obstacle, **joint).set(sizes)
    assert worst_gap(design, asked=gap - 0.02) == pytest.approx(gap, abs=0.006)
    assert statuses(design, {"interference.min_gap": gap + 0.002}) == ["pass", "fail"]


def test_a_clearance_with_no_length_is_not_verified():
    (check,) = checks(hinged(FLOOR, clearance=0.001))
    assert (check.status, "`joints.O.length`" in check.detail) == ("not verified", True)


def test_a_drawn_pin_gives_its_play_and_its_length_and_is_spared_at_its_fit():
    """The hole is 5 long, and 0.02 wider each side."""
    pin = cylinder(6, -2, 7).fuse(cylinder(12, -4, -2))
    design = hinged(FLOOR, {"pin": pin})
    assert statuses(design, {"interference.min_gap": 0.19}) == ["pass", "pass"]
    assert statuses(design, {"interference.min_gap": 0.21}) == ["pass", "fail"]
    headed = hinged(WALL, {"pin": cylinder(6, -2, 7).fuse(cylinder(12, -4, -0.1))})
    assert statuses(headed, {"interference.min_gap": 0.19}) == ["pass", "fail"]


@pytest.mark.parametrize(("side", "end_float"), [(0, 0), (0.1, 0.2)])
def test_thrust_faces_take_up_play_and_hide_nothing_else(side, end_float):
    lug = cylinder(6, -2, 7).fuse(cylinder(16, -4, -side), block(0, 90, -3, 3, -6, -3))
    joint = {"end_float": end_float} if end_float else {}
    assert statuses(hinged(WALL, {"lug": lug}, **joint)) == ["pass"]
    bumped = lug.fuse(block(85, 90, -3, 3, -3, -0.5))
    assert statuses(hinged(WALL, {"lug": bumped}, **joint)) != ["pass"]


def stud_in_socket(lean, clearance=0.02):
    """A ball of radius 6 on a neck of 2.5 leans in a socket 5 thick."""
    socket = cylinder(18, -2.5, 2.5).cut(ball(6 + clearance))
    stud = ball(6).fuse(cylinder(5, 0, 40)).cut(block(-9, 9, -9, 9, -9, -4))
    return trunnion.Design(
        bodies={
            "ground": {"points": {"O": [0, 0, 0]}, "part": parts(socket=socket)},
            "stud": {"points": {"O": [0, 0, 0], "P": place(0, 0, 40), "Q": place(0, 40, 0)}, "part": parts(stud=stud)},
        },
        joints={"O": {"kind": "ball"}},
        drives={
            name: {
                "measure": " + ".join(f"({s!r}) * {f}({point})" for s, f in zip(way(*axis), "xyz", strict=True)),
                "motion": motion,
            }
            for name, point, axis, motion in (
                ("lean", "P", (1, 0, 0), f"40 mm * sin({lean} rad/s * t)"),
                ("aside", "P", (0, 1, 0), "0 mm"),
                ("twist", "Q", (1, 0, 0), "5 mm/s * t"),
            )
        },
        motion={"duration": 1},
        interference={},
    )


@pytest.mark.parametrize(("neck_gap", "status"), [(0.4, "pass"), (0.31, "fail"), (0.25, "fail")])
def test_a_ball_is_spared_in_its_socket_but_its_neck_is_not(neck_gap, status):
    """The root of the neck comes nearest to the rim."""
    lean = (
        math.acos(2.5 / 6.02) - math.asin(2.5 / 6) - 2 * math.asin(math.sqrt((neck_gap**2 - 0.02**2) / (4 * 6 * 6.02)))
    )
    assert statuses(stud_in_socket(lean), {"interference.min_gap": 0.3}) == ["pass", status]


def ram(stroke, barrel, rod, obstacle, **joint):
    """A rod slides along x by `stroke`."""
    return trunnion.Design(
        bodies={
            "ground": {"points": {"O": [0, 0, 0]}, "part": parts(barrel=barrel, wall=obstacle)},
            "rod": {"points": {"O": [0, 0, 0]}, "part": parts(rod=rod)},
        },
        joints={"O": {"kind": "slider", "axis": way(1, 0, 0), **joint}},
        drives={"push": {"measure": "travel(O)", "motion": f"{stroke} mm/s * t"}},
        motion={"duration": 1},
        interference={},
    )


def along_x(diameter, start, end):
    return cq.Solid.makeCylinder(diameter / 2, end - start, cq.Vector(start, 0, 0), cq.Vector(1, 0, 0))


def test_a_rod_tilts_between_its_piston_and_its_gland():
    """At full stroke they bear from x = 30 to 60, and the rod's end is at 130."""
    barrel = along_x(30, -5, 60).cut(along_x(20.04, -2, 55), along_x(10.04, 55, 60))
    rod = along_x(10, 0, 100).fuse(along_x(20, 0, 8))
    design = ram(30, barrel, rod, block(70, 140, 5.5, 9, -9, 9))
    assert worst_gap(design, asked=0.35) == pytest.approx(0.5 - 0.02 * (1 + 2 * 70 / 30), abs=0.006)
    assert statuses(design, {"interference.min_gap": 0.35, "drives.push.motion": "-1.7 mm/s * t"}) == ["pass", "fail"]


def test_a_square_slide_rolls_and_tilts_within_its_guide():
    """A vane 50 out from a slide 10 square rolls by 0.02 / 5. It also moves across by up to 0.02."""
    guide = block(0, 40, -9, 9, -9, 9).cut(block(0, 40, -5.02, 5.02, -5.02, 5.02))
    slide = block(-20, 60, -5, 5, -5, 5).fuse(block(50, 52, 0, 50, -1, 0)).clean()
    gap = worst_gap(ram(5, guide, slide, block(45, 70, 45, 55, -5, -2)), asked=0.5)
    assert 1 - 0.2 - 0.02 * (1 + 2 * 17 / 40) - 0.01 < gap < 1 - 0.2 + 0.02


def test_a_key_in_its_keyway_is_part_of_the_fit():
    barrel = along_x(30, 0, 40).cut(along_x(10.04, 0, 40), block(0, 40, -1.52, 1.52, 0, 7))
    rod = along_x(10, -20, 60).fuse(block(-20, 60, -1.5, 1.5, 0, 6.5))
    design = ram(5, barrel, rod, WALL)
    assert [statuses(design, {"interference.min_gap": gap})[1] for gap in (0.4, 0.6)] == ["pass", "fail"]


def test_a_simulated_swing_on_a_skew_hinge_hits_what_it_reaches():
    """From rest at -60°, under a weight along the arm's x, it swings to 60°."""

    def swinging(degrees):
        post = cylinder(2, -5, 10, (90 * math.cos(math.radians(degrees)), 90 * math.sin(math.radians(degrees))))
        design = hinged(post)
        start = {
            "drives.swing.during": ["motion"],
            "motion.duration": 0.01,
            "gravity": [f"{g} m/s^2" for g in way(9.81, 0, 0)],
        }
        return design.set(
            {
                **start,
                "bodies.arm.material": "steel",
                "simulation": {"duration": 0.5, "start": {"rotation(O)": "-60 deg"}},
            }
        )

    assert statuses(swinging(55)) == ["fail"]
    assert statuses(swinging(68)) == ["pass"]


def spinner(shaft, turns=300, **changes):
    return trunnion.Design(
        parameters={"e": "0 mm"},
        bodies={
            "ground": {"points": {"O": [0, 0]}, "part": {"name": "roof", "solid": block(0, 20, -20, 20, 28, 30)}},
            "rotor": {
                "points": {"O": ["0 mm", "e"]},
                "axis": "x",
                "part": {"solid": shaft.translate((0, 0, 20))},
            },
        },
        drives={"motor": {"measure": "angle(rotor)", "motion": f"{turns * 360} deg/s * t"}},
        motion={"duration": 1},
        interference={},
    ).set(changes)


@pytest.mark.parametrize(
    ("shaft", "gap"), [(along_x(10, 0, 20), 3), (block(0, 20, -5, 5, -5, 5), 8 - 5 * math.sqrt(2))]
)
def test_a_rotor_spins_about_its_own_middle_for_hundreds_of_turns(shaft, gap):
    assert checks(spinner(shaft))[0].margin == pytest.approx(gap, abs=1e-3)


def test_a_round_rotor_that_may_be_off_its_axis_wobbles():
    design = spinner(along_x(10, 0, 20), 20, e="0 ±0.3")
    assert worst_gap(design, asked=2.6) == pytest.approx(2.7, abs=0.01)


@pytest.mark.parametrize(("lobe", "status"), [(5, "pass"), (12, "not verified")])
def test_a_link_between_balls_may_spin_into_what_is_near(lobe, status):
    rod = along_x(4, 10, 90).fuse(block(45, 55, -lobe, 0, -1, 1))
    design = trunnion.Design(
        bodies={
            "ground": {"points": {"O": [0, 0, 0], "G": place(100)}, "part": parts(wall=block(40, 60, 9, 12, -9, 9))},
            "rod": {"points": {"O": [0, 0, 0], "P": place(100)}, "part": parts(rod=rod)},
            "slide": {"points": {"G": place(100), "P": place(100)}},
        },
        joints={name: {"kind": "ball", "axis": way(0, 0, 1)} for name in "OP"}
        | {"G": {"kind": "slider", "axis": way(1, 0, 0)}},
        interference={"ignore": ["slide"]},
    )
    assert statuses(design) == [status]


@pytest.mark.parametrize("kind", ["cylindrical", "screw"])
@pytest.mark.parametrize("bush", ["ground", "rod"])
def test_a_shaft_that_turns_as_it_slides_tilts_within_its_drawn_bush(kind, bush):
    """The bush is 20 long. The shaft's end goes from 50 to 70 beyond it."""
    moving, joint = along_x(10, -30, 70), {"kind": kind} | ({"lead": 5} if kind == "screw" else {})
    design = ram(0, along_x(20, 0, 20).cut(along_x(10.04, 0, 20)), moving, block(40, 140, 5.5, 9, -9, 9), **joint)
    bodies = dict(sorted(design.bodies.items(), key=lambda each: each[0] != bush))
    sign = "" if bush == "ground" else "-"
    drives = {"push": {"measure": "travel(O)", "motion": f"{sign}20 mm/s * t"}}
    turn = {"drives.turn": {"measure": "rotation(O)", "motion": "900 deg/s * t"}}
    design = design.set({"bodies": bodies, "drives": drives}).set({} if kind == "screw" else turn)
    assert worst_gap(design, asked=0.3) == pytest.approx(0.5 - 0.02 * (1 + 2 * 70 / 20), abs=0.006)


@pytest.mark.parametrize("seed", range(2))
def test_a_spatial_four_bar_agrees_with_its_corners_searched_exactly(seed):
    """A rocker on a skew pin ends its swing before a leaning wall."""
    random = np.random.default_rng(seed)
    lean = (random.uniform(-25, 25), random.uniform(-25, 25))
    wall = block(-40, 40, -40, 40, 0, 4).rotate((0, 0, 0), (1, 0, 0), lean[0]).rotate((0, 0, 0), (0, 1, 0), lean[1])
    bands = {"crank": (15, 0.1), "rod": (80, 0.15), "rise": (10, 0.2)}
    design = trunnion.Design(
        parameters={name: f"{size} ±{half}" for name, (size, half) in bands.items()},
        bodies={
            "ground": {
                "points": {"O": [0, 0, 0], "Q": [0, 80, "rise"]},
                "part": {"solid": wall.translate((0, 80, 58))},
            },
            "crank": {"points": {"O": [0, 0, 0], "A": ["crank", 0, 0]}, "mass": 1},
            "rod": {"points": {"A": [0, 0, 0], "B": ["rod", 0, 0]}, "mass": 1},
            "rocker": {"points": {"Q": [0, 0, 0], "B": [0, 0, 30]}, "part": {"solid": block(-3, 3, -3, 3, 0, 35)}},
        },
        sketch={"A": [15, 0, 0], "B": [0, 68, 37]},
        joints={"A": {"kind": "ball"}, "B": {"kind": "ball"}, "Q": {"axis": [1, 0.2, 0]}},
        drives={"motor": {"measure": "angle(crank)", "motion": "-90 deg/s * t"}},
        motion={"duration": 1},
        interference={"ignore": ["crank", "rod"]},
    )
    corners = product(*([(name, size - half), (name, size + half)] for name, (size, half) in bands.items()))
    least = min(checks(design, {name: f"{size} ±0" for name, size in corner})[0].margin for corner in corners)
    assert least < checks(design, {name: f"{size} ±0" for name, (size, _) in bands.items()})[0].margin - 0.1
    assert worst_gap(design, asked=least - 0.05) == pytest.approx(least, abs=2e-3)


@pytest.mark.parametrize("size", [150, 3000])
def test_the_size_of_a_floor_does_not_add_to_the_tilt_over_it(size):
    design = hinged(block(20, size, -size, size, -5, -1), clearance=0.02, length=20)
    assert worst_gap(design, asked=0.78) == pytest.approx(0.8, abs=0.003)
    assert statuses(design, {"interference.min_gap": 0.802}) == ["pass", "fail"]


@pytest.mark.parametrize("z", ["0 ±0.1", "0 -0.05/-0.15"])
def test_the_check_gives_the_worst_gap_and_shares_that_add_up_to_its_loss(z):
    design = hinged(block(20, 400, -300, 300, -5, -1), clearance=0.02, length=20, end_float=0.4)
    detail = checks(design, {"z": z, "interference.min_gap": 0.44})[-1].detail
    gap, shares = re.search(r"within (\S+) mm.*\(in mm: (.*)\)", detail).groups()
    assert float(gap) == pytest.approx(0.5 if "±" in z else 0.45, abs=0.003)
    assert sum(float(each.split()[-1]) for each in shares.split(", ")) == pytest.approx(1 - float(gap), abs=0.003)


def turned_linkage(turn, slider, **joint):
    """A four-bar or a slider-crank with default parts and loose joints, whose crank passes a post."""

    def at(**points):
        return {name: (turn @ [*xy, 0]).tolist() for name, xy in points.items()}

    post = cylinder(4, -20, 20, (-45, 0)).moved(location_of(np.block([[turn, np.zeros((3, 1))], [np.zeros(3), 1]])))
    loose = {"pin": 6, "clearance": 0.05}
    joints = {name: loose | ({} if turn[2, 2] == 1 else {"axis": turn[:, 2].tolist()}) for name in "OABQ"}
    last = {"points": at(Q=(100, 0), B=(80, 70))}
    if slider:
        last = {"points": at(B=(110, 0)), "part": {"kind": "block"}}
        del joints["Q"]
        joints["way"] = {"kind": "slider", "point": "last.B", "line": ["ground.O", "ground.Q"], "length": 20} | loose
    return trunnion.Design(
        bodies={
            "ground": {"points": at(O=(0, 0), Q=(100, 0)), "part": {"name": "post", "solid": post}},
            "crank": {"points": at(O=(0, 0), A=(0, 30))},
            "rod": {"points": at(A=(0, 30), B=(110, 0) if slider else (80, 70))},
            "last": last,
        },
        joints=joints | {"O": joints["O"] | joint},
        drives={"motor": {"measure": "rotation(O)", "motion": "120 deg/s * t"}},
        motion={"duration": 1},
        interference={"min_gap": 0.1, "within": 1},
    )


@pytest.mark.parametrize("slider", [False, True])
def test_a_planar_linkage_has_the_same_play_in_a_skew_plane(slider):
    flat, skew = (checks(turned_linkage(turn, slider)) for turn in (np.eye(3), SKEW))
    assert [check.status for check in flat] == [check.status for check in skew] == ["pass", "pass"]
    assert skew[1].margin - skew[1].at_risk == pytest.approx(flat[1].margin - flat[1].at_risk, abs=2e-3)


def test_a_pin_of_a_skew_linkage_tilts_if_it_states_its_length():
    """The crank then tilts by 0.05 / 2, which lifts its end by over 0.75 mm and leans it towards the post."""
    others = ["rod", "last", "pin_O", "pin_A", "pin_B", "pin_Q"]
    changes = {"interference.ignore": others, "interference.within": 50, "motion.duration": 0.02}
    upright, tilting = (checks(turned_linkage(SKEW, False, **joint), changes)[1] for joint in ({}, {"length": 4}))
    assert upright.margin - tilting.margin > 0.005


@pytest.mark.parametrize("horn", [[0, 40, 0], [-60, 10, 10], [50, 52, 55]])
def test_a_weldment_goes_round_its_own_pin_however_that_leans(horn):
    design = trunnion.Design(
        parameters={"lean": {"size": "0 ±0.01", "unit": ""}},
        bodies={
            "ground": {"points": {"O": [0, 0, 0]}},
            "fin": {"points": {"O": [0, 0, 0], "P": horn, "T": [200, 0, 0]}},
        },
        joints={"O": {"axis": [1, 1, "1 + lean"]}},
        drives={"motor": {"measure": "rotation(O)", "motion": "90 deg/s * t"}},
        motion={"duration": 1},
        interference={},
    )
    assert statuses(design) == ["pass"]
