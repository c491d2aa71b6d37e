"""Contacts as constraints of a prescribed motion, against closed forms."""

import math

import cadquery as cq
import numpy as np
import pytest
from contact_designs import box, cam_and_follower, column, disc, dog_clutch, eccentric, prism, slotted_lever, statuses

import trunnion
from trunnion.analysis.errors import InputError, MechanismError

pytestmark = pytest.mark.slow
ANGLES = np.linspace(0, math.tau, 25)
SINE = np.sin(ANGLES) / 4  # of the eccentric's pressure angle
COSINE = np.sqrt(1 - SINE**2)
FLAT = box(0, -60, 5, 60)


def run(design):
    return trunnion.run(design, only="motion")


def test_an_eccentric_lifts_its_roller_as_a_slider_crank_does():
    more = {"side": "reaction(way)", "stress": "pressure(lobe)"}
    result = run(eccentric(measures=more, motion={"steps": 24, "inertia": False}))
    assert column(result, "lift") == pytest.approx(10 * np.cos(ANGLES) + 40 * COSINE, abs=1e-9)
    assert column(result, "normal") == pytest.approx(200 / COSINE)
    assert column(result, "side") == pytest.approx(200 * abs(SINE) / COSINE, abs=1e-6)
    steel = trunnion.geom.material("steel")
    modulus = 1e-6 * steel.modulus / (2 * (1 - steel.poisson**2))
    assert column(result, "stress") == pytest.approx(np.sqrt(200 / COSINE / 10 * modulus / math.pi * (1 / 30 + 1 / 10)))


def test_sliding_friction_leans_the_force_by_the_friction_angle():
    design = eccentric(measures={"drag": "friction(lobe)"}, motion={"steps": 24, "inertia": False})
    result = run(design.set({"contacts.lobe.friction": 0.2}))
    normal = 200 / (COSINE + 0.2 * SINE)
    assert column(result, "normal") == pytest.approx(normal)
    assert column(result, "drag") == pytest.approx(0.2 * normal)


def test_a_flat_follower_on_an_ellipse_has_exact_rates():
    ellipse = cq.Workplane().workplane(offset=-5).ellipse(40, 25).extrude(10)
    rates = {"pace": "rate(rate(lift))", "jerk": "rate(pace)"}
    result = run(cam_and_follower(ellipse, FLAT, at=40, measures=rates))

    def lift(angle):
        return np.sqrt((40 * np.cos(angle)) ** 2 + (25 * np.sin(angle)) ** 2)

    ring = 0.1 * np.exp(1j * np.linspace(0, math.tau, 32, endpoint=False))  # Cauchy's formula for a derivative
    for order, name, within in ((0, "lift", 1e-7), (2, "pace", 1e-4), (3, "jerk", 5e-3)):
        exact = (math.factorial(order) * np.mean(lift(ANGLES[:, None] + ring) / ring**order, axis=1)).real
        exact *= math.tau**order
        assert column(result, name) == pytest.approx(exact, abs=within * np.abs(exact).max())


def test_a_drawn_spline_gives_its_own_curvature():
    """The section of an extruded spline is approximated by the kernel, so the face's own curve is taken."""
    angles = np.linspace(0, math.tau, 72, endpoint=False)
    support, slope = 30 + 2 * np.cos(3 * angles), -6 * np.sin(3 * angles)
    points = (support + 1j * slope) * np.exp(1j * angles)
    cam = cq.Workplane().workplane(offset=-5).spline([(p.real, p.imag) for p in points], periodic=True, makeWire=True)
    result = run(cam_and_follower(cam.extrude(10), FLAT, at=32, measures={"pace": "rate(rate(lift))"}))
    assert column(result, "lift") == pytest.approx(30 + 2 * np.cos(3 * ANGLES), abs=1e-4)
    assert column(result, "pace")[1:-1] / math.tau**2 == pytest.approx(-18 * np.cos(3 * ANGLES[1:-1]), abs=0.3)


def test_a_roller_passes_over_the_corners_of_a_square():
    result = run(cam_and_follower(box(-20, -20, 20, 20), disc(20), at=30, motion={"steps": 24, "inertia": False}))
    off = abs((ANGLES + math.pi / 4) % (math.pi / 2) - math.pi / 4)
    corner, reach = math.pi / 4 - off, 20 * math.sqrt(2)
    with np.errstate(invalid="ignore"):
        over = reach * np.cos(corner) + np.sqrt(100 - (reach * np.sin(corner)) ** 2)
    assert column(result, "lift") == pytest.approx(np.where(30 * np.tan(off) <= 20, 30 / np.cos(off), over))
    assert result.passed


@pytest.mark.parametrize(("inertia", "status"), [(False, "pass"), (True, "not verified")])
def test_a_flat_that_slaps_a_square_jumps_in_speed(inertia, status):
    design = cam_and_follower(box(-20, -20, 20, 20), FLAT, at=20, motion={"steps": 24, "inertia": inertia})
    result = run(design)
    assert column(result, "lift") == pytest.approx(20 * (abs(np.cos(ANGLES)) + abs(np.sin(ANGLES))))
    assert statuses(result)["contact_force_lobe"] == status


@pytest.mark.parametrize(("share", "status"), [(0.99, "pass"), (1.01, "fail")])
def test_a_follower_that_would_jump_fails(share, status):
    """Its greatest deceleration is e ω² (1 + e / l), at the top of its lift."""
    speed = share * math.sqrt(200 / (2 * 0.01 * 1.25))
    design = eccentric().set({"drives.motor.motion": f"{speed} rad/s * t", "motion.duration": math.tau / speed})
    assert statuses(run(design))["contact_force_lobe"] == status


def test_a_follower_that_nothing_presses_is_not_verified():
    result = run(eccentric(loads={}, motion={"inertia": False}))
    assert statuses(result)["contact lobe is held shut"] == "not verified"


@pytest.mark.parametrize(("limit", "status"), [(50.41, "pass"), (50.39, "fail")])
def test_the_outlines_follow_their_tolerances(limit, status):
    parameters = {"cam_size": "60 ±0.2", "roller_size": "20 +0.4/+0.1", "throw": "10 ±0.1"}
    top = {"top": {"formula": "highest(lift)", "max": limit}}
    design = cam_and_follower(disc("cam_size", at="E"), disc("roller_size"), measures=top, parameters=parameters)
    result = run(design.set({"bodies.cam.points.E": ["throw", 0]}))
    (check,) = (each for each in result.checks if each.name == "top")
    assert (check.status, check.margin) == (status, pytest.approx(limit - 50.4, abs=1e-6))


@pytest.mark.parametrize("width", [10, 10.4])
@pytest.mark.parametrize("sense", [1, -1])
def test_a_pin_rests_on_the_side_of_its_slot_that_the_load_shuts(width, sense):
    result = run(slotted_lever(width, f"{5 * sense} N*m"))
    pin = 60 + 20 * np.exp(1j * ANGLES[::2])
    half = np.arcsin((width - 10) / 2 / abs(pin))
    assert column(result, "swing") == pytest.approx(np.degrees(np.angle(pin) + sense * half), abs=1e-9)
    assert column(result, "slop") == pytest.approx(np.degrees(2 * half), abs=1e-9)
    assert column(result, "normal") == pytest.approx(5000 / (abs(pin) * np.cos(half)))
    assert result.passed


@pytest.mark.parametrize(("pin", "status"), [("10 ±0.1", "pass"), ("10 ±0.3", "fail"), ("10.3 ±0", "fail")])
def test_a_pin_that_is_too_large_for_its_slot_jams(pin, status):
    design = slotted_lever(10.2, "5 N*m", parameters={"size": pin}).set({"bodies.crank.part.diameter": "size"})
    assert statuses(run(design))["contact slot does not jam"] == status


def with_roller(friction, **changes):
    bodies = {
        "bodies.follower": {"points": {"R": [0, 0]}, "mass": 2, "inertia": 0},
        "bodies.roller": {"points": {"R": [0, 0]}, "part": disc(20)},
        "contacts.lobe": {"between": ["cam", "roller"], "friction": friction},
        "measures.spin": "rate(angle(roller))",
        "measures.load": "reaction(roller.R)",
        "motion.inertia": False,
    }
    return eccentric().set(bodies | changes)


@pytest.mark.parametrize("friction", [0, 0.1])
def test_a_free_roller_rolls_if_it_has_friction(friction):
    result = run(with_roller(friction))
    line = -360 * np.cos(ANGLES) / 4 / COSINE  # the speed of the line of centres, about which the two are gears
    assert column(result, "spin") == pytest.approx((line - 3 * (360 - line)) * bool(friction), abs=1e-6)
    assert column(result, "load") == pytest.approx(200 / COSINE)
    assert result.passed


@pytest.mark.parametrize(("friction", "status"), [(0.13, "pass"), (0.11, "fail")])
def test_a_roller_skids_if_its_pin_has_too_much_friction(friction, status):
    """The grip that turns it is the friction circle's radius over its own: 0.3 × 4 / 10."""
    result = run(with_roller(friction, **{"joints.R": {"pin": 8, "friction": 0.3}}))
    assert statuses(result)["spare_grip_lobe"] == status


def test_a_roller_of_another_size_rolls_at_its_own_speed_and_across_the_seam_of_its_track():
    changes = {"parameters": {"cam": "60 ±0.5", "wheel": "20 ±0.5"}, "measures.pace": "mean(spin)"}
    changes |= {"bodies.cam.part.diameter": "cam", "bodies.roller.part.diameter": "wheel"}
    found = trunnion.run(
        with_roller(0.1, **changes, tolerance={"measures": ["pace"], "samples": 100}), only="tolerance"
    )
    pace = found.to_dict()["tolerance"]["pace"]
    assert (pace["min"], pace["max"]) == pytest.approx((-360 * 60.5 / 19.5, -360 * 59.5 / 20.5), rel=1e-5)


def test_two_contacts_take_one_follower_in_turn():
    lobes = [disc(60, at="E", name="lobe"), disc(64, at="O", name="base", z=20)]
    faces = [{"solid": FLAT, "name": "low"}, {"solid": FLAT.translate((0, 0, 20)), "name": "high"}]
    contacts = {"lobe": {"between": ["lobe", "low"]}, "rest": {"between": ["base", "high"]}}
    design = cam_and_follower(lobes, faces, at=40, contacts=contacts, measures={"resting": "effort(rest)"})
    result, lifted = run(design.set({"motion.inertia": False})), 30 + 10 * np.cos(ANGLES)
    assert column(result, "lift") == pytest.approx(np.maximum(lifted, 32))
    assert column(result, "normal") == pytest.approx(200.0 * (lifted > 32))
    assert column(result, "resting") == pytest.approx(200.0 * (lifted < 32))


@pytest.mark.parametrize(("place", "status"), [(50.1, "pass"), (49.9, "fail")])
def test_a_contact_with_no_freedom_must_stay_clear(place, status):
    result = run(eccentric().set({"drives.held": {"measure": "x(follower.R)", "motion": place}}))
    assert (statuses(result)["contact lobe does not jam"], result.figures["normal"].value) == (status, 0)


def test_a_wedge_lifts_by_its_slope():
    design = cam_and_follower(prism((-40, -60), (10, -60), (-20, 60), (-40, 60)), disc(20), at=5)
    drive = {"measure": "y(cam.O)", "motion": "20 mm/s * t"}
    design = design.set({"joints.O": {"kind": "slider", "axis": "y"}, "drives.motor": drive})
    result = run(design)
    assert np.diff(column(result, "lift")) == pytest.approx(20 / 24 / 4)
    assert column(result, "torque") == pytest.approx(50)


def test_the_same_cam_in_another_plane_gives_the_same_numbers():
    def turned(part):
        return cq.Workplane("XZ").workplane(offset=-5).center(part[0], 0).circle(part[1]).extrude(10)

    design = cam_and_follower(turned((10, 30)), turned((0, 10)), measures={"bearing": "reaction(cam.O)"})
    changes = {"joints.O": {"axis": "y"}, "drives.motor.measure": "rotation(O)", "motion.inertia": False}
    result = run(design.set(changes))
    assert column(result, "lift") == pytest.approx(10 * np.cos(ANGLES) + 40 * COSINE, abs=1e-9)
    assert column(result, "bearing") == pytest.approx(200 / COSINE)


@pytest.mark.parametrize("sketch", [{}, {"E": [10, 0], "R": [90, 0]}])
def test_a_follower_that_is_sketched_badly_starts_where_its_load_holds_it(sketch):
    assert column(run(eccentric(sketch=sketch)), "lift")[0] == pytest.approx(50)


@pytest.mark.parametrize(("limit", "status"), [(29.94, "pass"), (29.97, "not verified")])
def test_a_loose_pivot_reaches_through_a_contact(limit, status):
    low = {"low": {"formula": "lowest(lift)", "min": limit}, "slop": "play(lift)"}
    result = run(eccentric(measures=low).set({"joints.O": {"pin": 8, "clearance": 0.05}}))
    assert (statuses(result)["low"], column(result, "slop")) == (status, pytest.approx(0.1 / COSINE))


@pytest.mark.long
def test_involute_teeth_hand_a_steady_ratio_from_one_to_the_next():
    """Their flanks are splines. Each gear is thinned by 0.05 mm, on pitch radii of 18 and 36 mm."""
    gear = {"kind": "gear", "module": 2, "face_width": 10, "thinning": 0.05, "z": 0}
    design = trunnion.Design(
        gravity=[0, 0],
        bodies={
            "ground": {"points": {"O": [0, 0], "Q": [54, 0]}},
            "pinion": {"points": {"O": [0, 0]}, "part": gear | {"teeth": 18}, "material": "steel"},
            "wheel": {"points": {"Q": [54, 0]}, "part": gear | {"teeth": 36}, "material": "steel"},
        },
        contacts={"mesh": {"between": ["pinion", "wheel"], "contact": {"stiffness": "1e5 N/mm", "restitution": 0.5}}},
        drives={"motor": {"measure": "angle(pinion)", "motion": "10 deg + 22 deg/s * t"}},
        loads={"work": {"kind": "torque", "on": "wheel", "value": "20 N*m"}},
        measures={"speed": "rate(angle(wheel))", "normal": "effort(mesh)", "slop": "play(angle(wheel))"},
        motion={"steps": 12},
        simulation={"duration": 0.1, "steps": 4},
    )
    result, force = trunnion.run(design, only=["motion", "simulation"]), 20_000 / (36 * math.cos(math.radians(20)))
    assert column(result, "speed") == pytest.approx(-11, rel=1e-5)
    assert column(result, "slop") == pytest.approx(math.degrees(0.1 / 36), rel=1e-4)
    assert [*column(result, "normal"), *column(result, "normal", "simulation")] == pytest.approx([force] * 18, rel=1e-3)


@pytest.mark.parametrize(("limit", "status"), [(500, "pass"), (490, "fail")])
def test_the_width_of_a_contact_follows_its_tolerance(limit, status):
    """At 10 mm it is 314.9 MPa, and it goes as the root of the width: 497.9 at 4 mm."""
    stress = {"stress": {"formula": "highest(pressure(lobe))", "max": f"{limit} MPa"}}
    design = eccentric(measures=stress, parameters={"wide": "5 ±1"}).set({"bodies.follower.part.thickness": "wide"})
    assert statuses(run(design))["stress"] == status


def lobe(radius=30, bottom=-5, top=5):
    return cq.Workplane().workplane(offset=bottom).center(10, 0).circle(radius).extrude(top - bottom)


def test_two_lands_bear_together():
    grooved = lobe().cut(lobe(40, -2, 2).cut(lobe(27)))
    result = run(cam_and_follower(grooved, disc(20), measures={"stress": "highest(pressure(lobe))"}))
    assert result.figures["stress"].value == pytest.approx(314.925 * math.sqrt(10 / 6), rel=1e-4)


@pytest.mark.parametrize(("above", "passes"), [(3.5, True), (0.5, False)])
def test_a_roller_must_clear_the_fillet_at_a_shoulder(above, passes):
    shouldered = lobe(30, 0, 15).union(lobe(45, -4, 0))
    filleted = shouldered.edges(cq.selectors.RadiusNthSelector(0)).edges("<Z").fillet(3).faces(">Z").chamfer(1)
    assert run(cam_and_follower(filleted, disc(20, z=5 + above))).passed == passes


@pytest.mark.parametrize("sense", [1, -1])
def test_a_groove_has_the_same_play_on_either_wall(sense):
    grooved = lobe(70, -9, 5).cut(lobe(50.05, -5, 6).cut(lobe(29.95, -5, 6)))
    design = cam_and_follower(grooved, disc(20, thickness=8), measures={"slop": "play(lift)"})
    assert column(run(design.set({"loads.spring.x": f"{200 * sense} N"})), "slop") == pytest.approx(
        0.1 / COSINE, rel=1e-3
    )


def test_a_pair_in_contact_is_no_interference():
    assert trunnion.run(eccentric(interference={"min_gap": 1})).passed


def test_a_follower_that_drops_off_a_step_is_sent_to_a_simulation():
    snail = prism(
        *((r * math.cos(a), r * math.sin(a)) for r, a in zip(np.linspace(40, 20, 13), ANGLES[::2] - 1, strict=True))
    )
    with pytest.raises(MechanismError, match=r"drops off an edge.*\[simulation\]"):
        run(
            cam_and_follower(snail, prism((0, 0), (20, -0.5), (20, 0.5)), at=37).set(
                {"drives.motor.motion": "60 rpm * t"}
            )
        )


@pytest.mark.parametrize(
    ("changes", "says"),
    [
        ({"contacts.lobe.between": ["cam", "folower"]}, "no body or part 'folower'"),
        ({"contacts.lobe.between": ["cam", "ground"]}, "'ground' has no part"),
        ({"bodies.follower.part.z": 30}, "different heights"),
        ({"contacts.lobe.friction": -0.1}, "zero or more"),
        ({"measures.contact_force_lobe": 1}, "is taken"),
        ({"measures.stress": "pressure(way)"}, "no contact 'way'"),
        ({"contacts.motor": {"between": ["cam", "follower"]}}, "has this name too"),
    ],
)
def test_refusals(changes, says):
    with pytest.raises(InputError, match=says):
        run(eccentric().set(changes))


@pytest.mark.parametrize("lost", [0, 2, 60, 170, 280])
def test_a_dog_clutch_has_all_its_lost_motion_as_play(lost):
    assert column(run(dog_clutch(lost)), "slop") == pytest.approx(lost, abs=1e-4)


@pytest.mark.parametrize("lost", [-0.01, -5])
def test_a_dog_that_is_too_wide_jams(lost):
    assert statuses(run(dog_clutch(lost)))["contact dog does not jam"] == "fail"


def test_a_rocker_that_could_swing_round_to_its_cam_has_no_play_from_that():
    ends = [disc(20, name="heel", at="R"), disc(10, name="toe", at="N")]
    design = trunnion.Design(
        gravity=[0, 0],
        bodies={
            "ground": {"points": {"O": [0, 0], "Q": [50, 30]}},
            "cam": {"points": {"O": [0, 0], "E": [5, 0]}, "part": disc(40, at="E")},
            "rocker": {"points": {"Q": [0, 0], "R": [-50, 0], "N": [50, 0]}, "part": ends, "mass": 0.2},
        },
        sketch={"E": [5, 0], "R": [0, 29.5]},
        contacts={"lobe": {"between": ["cam", "rocker"]}},
        drives={"motor": {"measure": "angle(cam)", "motion": "60 rpm * t"}},
        loads={"spring": {"kind": "torque", "on": "rocker", "value": "5 N*m"}},
        measures={"slop": "highest(play(angle(rocker)))"},
        motion={"inertia": False},
    )
    assert run(design).figures["slop"].value == 0


def test_contacts_that_take_turns_share_one_named_check():
    faces = [
        {
            "name": name,
            "kind": "plate",
            "outline": [[x, -20], [x + 5, -20], [x + 5, 20], [x, 20]],
            "thickness": 10,
            "z": 0,
        }
        for name, x in (("front", 30), ("back", -35.1))
    ]
    contacts = {"ahead": {"between": ["cam", "front"]}, "astern": {"between": ["cam", "back"]}}
    design = cam_and_follower(disc(60, at="E"), faces, at=10, contacts=contacts)
    assert statuses(run(design.set({"measures.normal": "effort(ahead)"})))["contact_force_ahead_or_astern"] == "pass"


@pytest.mark.parametrize(("ignore", "status"), [([], "not verified"), ([["cam", "follower"]], "pass")])
def test_a_pair_that_is_followed_in_one_section_is_not_verified_clear_elsewhere(ignore, status):
    frame = {"points": {"O": [0, 0], "X": [100, 0]}, "part": {"kind": "disc", "diameter": 30, "thickness": 4, "z": -20}}
    design = eccentric(interference={"ignore": ignore}).set({"contacts.lobe.section": 1, "bodies.ground": frame})
    found = statuses(trunnion.run(design, only="motion,interference"))
    assert [each for name, each in found.items() if "interfere" in name or "overlap" in name] == [status]


def moved_along_its_axis(height, **joint):
    """The eccentric, whose cam and follower are both 10 mm wide, with its pivot at this height."""
    design = eccentric(parameters={"height": height}, measures={"stress": "highest(pressure(lobe))"})
    changes = {"bodies.ground.points": {"O": [0, 0, "height"], "V": [0, 0], "X": [100, 0]}, "joints.O": joint}
    return design.set(changes | {"joints.way.line": ["ground.V", "ground.X"], "motion.inertia": False})


@pytest.mark.parametrize(("height", "joint"), [("0 ±7.5", {}), (0, {"end_float": 15})])
@pytest.mark.parametrize(("share", "status"), [(2.02, "pass"), (1.98, "fail")])
def test_a_quarter_of_the_width_has_twice_the_pressure(height, joint, share, status):
    whole = run(moved_along_its_axis(0)).figures["stress"].value
    limit = {"formula": "highest(pressure(lobe))", "max": f"{share * whole} MPa"}
    assert statuses(run(moved_along_its_axis(height, **joint).set({"measures.stress": limit})))["stress"] == status


@pytest.mark.parametrize(("height", "status"), [("0 ±9", "pass"), ("0 ±11", "fail")])
def test_a_tolerance_must_leave_the_follower_on_its_cam(height, status):
    assert statuses(run(moved_along_its_axis(height)))["the faces of contact lobe meet"] == status


def test_a_contact_that_pulls_throughout_says_how_to_shut_the_other_side():
    design = dog_clutch(2).set({"loads.work.value": 0, "joints.O": {"pin": 10, "friction": "1 N*m"}})
    ahead, astern = (run(design.set({"drives.motor.motion": f"{way} * 10 deg/s * t"})) for way in (1, -1))
    assert (ahead.passed, ahead.warnings, astern.passed) == (True, [], False)
    assert "sketch its follower against the side that drives it" in astern.warnings[0]
