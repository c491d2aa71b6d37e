"""A gap that tolerances or play could close is no pass, and one that they cannot is."""

from itertools import product
from statistics import NormalDist

import cadquery as cq
import numpy as np
import pytest

import trunnion
from paths import DESIGNS
from trunnion.geom.parts.stock import cylinder

pytestmark = pytest.mark.slow

ARM = trunnion.load(DESIGNS / "tol-interference.toml")
CLEAR = ARM.set({"wall": "109 ±0.2"})


def changed(design, changes):
    """A key that begins with `parameters.` adds one."""
    new = {key.removeprefix("parameters."): size for key, size in changes.items() if key.startswith("parameters.")}
    rest = {key: value for key, value in changes.items() if not key.startswith("parameters.")}
    return design.set({"parameters": {**design.parameters, **new}, **rest} if new else rest)


def checks(design, changes=None):
    return trunnion.run(changed(design, changes or {}), only="interference").checks


def statuses(design, changes=None):
    return [check.status for check in checks(design, changes)]


def worst_gap(design, changes=None, asked=0.06):
    """The bound on the least gap, from what is left of the margin. It is closest where that is near what is `asked`."""
    check = checks(design, {**(changes or {}), "interference.min_gap": asked})[-1]
    return asked + check.margin - check.at_risk


def block(left, right, low, high, bottom=0, top=5):
    return cq.Solid.makeBox(right - left, high - low, top - bottom, (left, low, bottom))


def test_a_gap_that_its_limits_close_fails_and_its_causes_are_named():
    found = checks(ARM)
    assert [check.status for check in found] == ["fail"] * 2
    assert found[0].margin == pytest.approx(-0.25, abs=5e-3)
    assert all(word in found[0].detail for word in ("arm_length 0.2", "wall 0.2", "play at O 0.1", "into arm"))


@pytest.mark.parametrize(
    ("changes", "status"),
    [
        ({"interference.min_gap": 0.499}, "pass"),
        ({"interference.min_gap": 0.503}, "fail"),
        ({"interference.min_gap": 0.6, "interference.within": 0.7}, "fail"),
        ({"parameters.room": "0.4 ±0.09", "interference.min_gap": "room"}, "pass"),
        ({"parameters.room": "0.4 ±0.11", "interference.min_gap": "room"}, "fail"),
    ],
)
def test_the_bound_is_tight(changes, status):
    assert statuses(CLEAR, changes) == ["pass", status]


@pytest.mark.parametrize(
    ("changes", "gap"),
    [
        ({"arm_length": "100 -0.1/-0.3"}, 1 + 0.1 - 0.2 - 0.1),
        ({"parameters.w": "16 ±0.3", "bodies.arm.part.width": "w", "wall": "109.1 ±0.2"}, 1.1 - 0.5 - 0.15),
        ({"joints.O": {"pin": 6, "fit": "H11/c11"}}, 1 - 0.4 - (0.075 + 0.145) / 2),
        ({"tolerance.accept": "1 %"}, 1 - 0.1 - NormalDist().inv_cdf(0.99) * np.hypot(0.2, 0.2) / 3),
    ],
)
def test_bands_sizes_of_parts_fits_and_rates(changes, gap):
    assert worst_gap(CLEAR, changes | {"wall": changes.get("wall", "109 ±0.2")}) == pytest.approx(gap, abs=0.02)


def test_a_toleranced_thickness_closes_a_gap_along_z():
    under = {"wall": 60, "parameters.h": "6 ±0.5", "bodies.arm.part.thickness": "h"}
    assert worst_gap(ARM, under | {"bodies.ground.part.z": -6.4}) == pytest.approx(0.15, abs=1e-3)
    assert statuses(ARM, under | {"bodies.ground.part.z": -6.2, "interference.min_gap": 0}) == ["fail"]


def test_a_four_bar_agrees_with_its_corners_solved_exactly():
    """The rocker ends its swing beside a post. Each corner's gap comes from the law of cosines."""
    post = np.array([149.8, 49.2])
    design = trunnion.load("four-bar").set({"measures": {}})
    design = design.set(
        {
            "bodies.ground.points.S": post.tolist(),
            "bodies.ground.part": {"kind": "disc", "name": "post", "at": "S", "diameter": 6, "thickness": 6, "z": 0},
            "bodies.rocker.part.z": 0,
            "bodies.coupler.part.z": 10,
            "bodies.crank.part.z": 20,
            "joints.B": {"pin": 6, "clearance": 0.05},
            "interference.ignore": ["pin_A", "pin_B", "pin_O", "pin_Q", "spacer_A", "spacer_B"],
        }
    )
    gaps = []
    for signs in product((-1, 1), repeat=4):
        span, crank, coupler, rocker = np.array([100, 40, 120, 80]) + signs * np.array([0.1, 0.05, 0.1, 0.1])
        for turn in np.linspace(0, 2 * np.pi, 72):
            arm, reach = rocker + 0.05 * np.exp(1j * turn), crank + coupler
            angle = np.arccos((reach**2 - span**2 - abs(arm) ** 2) / (2 * span * abs(arm))) - np.angle(arm)
            local = (complex(*post) - span) * np.exp(-1j * angle)
            gaps.append(abs(local - np.clip(local.real, 0, rocker)) - 11)
    assert worst_gap(design, asked=0.8) == pytest.approx(min(gaps), abs=0.005)


def swung(obstacle, *, hole=6.0, stroke="0 deg", **more):
    """A drawn arm, 40 long and 12 wide, that turns from -30 deg to `stroke` on a drawn pivot."""

    def arm():
        return block(-6, 40, -6, 6).cut(cylinder(hole, -1, 6)).Solids()[0]

    return trunnion.Design(
        bodies={
            "ground": {
                "points": {"O": [0, 0]},
                "part": [{"name": "pivot", "solid": cylinder(6, -2, 7)}, {"name": "wall", "solid": obstacle}],
            },
            "arm": {"points": {"O": [0, 0]}, "part": {"solid": arm}},
            **more.pop("bodies", {}),
        },
        **{"drives": {"motor": {"measure": "angle(arm)", "motion": f"step(t, 0, -30 deg, 1 s, {stroke})"}}} | more,
        motion={"duration": 1},
        interference={},
    )


def test_a_drawn_clearance_is_play_though_the_joint_states_none():
    wall = block(20, 30, 6.1, 9)
    assert statuses(swung(wall, hole=6.1)) == ["pass"]
    assert statuses(swung(wall, hole=6.3)) == ["fail"]


def test_faces_that_touch_by_design_take_up_play_but_not_sizes():
    def wall(seat):
        return block(20, 30, seat, 9)

    loose = {"hole": 6.2, "joints": {"O": {"clearance": 0.1}}}
    assert statuses(swung(wall, parameters={"seat": "6 +0.1/0"}, **loose)) == ["pass"]
    assert statuses(swung(wall, parameters={"seat": "6 ±0.05"}, **loose)) == ["fail"]


def test_backlash_swings_an_arm_into_a_wall():
    def geared(backlash):
        return swung(
            block(20, 30, 6.5, 9),
            bodies={"motor": {"points": {"O": [0, 0]}, "mass": 0}},
            drives={"motor": {"measure": "angle(motor)", "motion": "step(t, 0, -60 deg, 1 s, 0)"}},
            couplings={"gears": {"equation": "angle(arm) = angle(motor) / 2", "backlash": backlash}},
        )

    assert "no solid on 'motor'" in checks(geared("1 deg"))[0].detail
    assert worst_gap(geared("1 deg"), {"interference.ignore": ["motor"]}) == pytest.approx(
        0.5 - 30 * np.radians(0.5), abs=0.01
    )
    assert statuses(geared("2.2 deg"), {"interference.ignore": ["motor"]}) == ["fail"]


@pytest.mark.parametrize(("bore", "status"), [("6.1 ±0.05", "pass"), ("6.1 ±0.15", "fail")])
def test_sizes_that_make_a_pin_larger_than_its_hole(bore, status):
    built = {"parameters.bore": bore, "joints.A": {"pin": 6, "clearance": "(bore - 6 mm) / 2"}}
    assert statuses(trunnion.load("four-bar"), built) == [status]
    drawn = {"bodies.arm.part.solid": lambda bore: block(-6, 40, -6, 6).cut(cylinder(bore, -1, 6)).Solids()[0]}
    assert statuses(swung(block(20, 30, 9, 12), parameters={"bore": bore}), drawn) == [status]


def plunger(stroke, **changes):
    """A clevis whose head, 9 in radius and with a throat, follows its rod towards a bush."""
    design = trunnion.Design(
        bodies={
            "ground": {
                "points": {"O": [0, 0], "X": [100, 0]},
                "part": {"name": "bush", "kind": "guide", "start": 50, "length": 20, "width": 24, "height": 22, "z": 0},
            },
            "rod": {
                "points": {"B": [0, 0]},
                "part": {"kind": "rod-end", "width": 18, "thickness": 16, "shank": 10, "length": 90, "z": 0},
            },
        },
        joints={"way": {"kind": "slider", "point": "rod.B", "line": ["ground.O", "ground.X"], "clearance": 0.02}},
        drives={"push": {"measure": "x(rod.B)", "motion": f"{stroke} mm * t / 1 s"}},
        motion={"duration": 1},
        interference={"min_gap": 1},
    )
    return design.set(changes)


def test_min_gap_is_asked_of_a_built_slide_away_from_its_fit():
    assert statuses(plunger(39.5)) == ["pass", "pass"]
    check = checks(plunger(40.6))[1]
    assert (check.status, check.margin) == ("fail", pytest.approx(0.4 - 1, abs=5e-3))


def test_a_loose_slider_tilts():
    bush = plunger(0).bodies["ground"].parts[0]
    post = {"name": "post", "solid": block(-2, 2, 9.5, 12, -2, 2)}
    design = plunger(1, **{"bodies.ground.part": [bush, post]})
    assert worst_gap(design, asked=0.3) == pytest.approx(0.5 - 0.02 * (70 + 50) / 20, abs=5e-3)


def test_a_size_that_carries_a_simulation_further():
    """A spring swings the arm to twice its free angle, which is toleranced."""
    design = changed(
        trunnion.load(DESIGNS / "sim-interference.toml"),
        {
            "gravity": [0, 0],
            "parameters.free": "-5 ±0.1 deg",
            "loads.spring": {
                "kind": "torsion-spring",
                "between": ["ground", "arm"],
                "stiffness": "1 N*m/rad",
                "angle": "free",
            },
            "bodies.arm.material": "steel",
            "bodies.ground.part.outline": [[60, -40], [80, -40], [80, -23], [60, -23]],
            "bodies.ground.points.S": [70, -30],
            "simulation.duration": "0.1 s",
        },
    )
    angle = np.radians(10.2)
    assert worst_gap(design) == pytest.approx(23 * np.cos(angle) - 80 * np.sin(angle) - 8, abs=0.01)


@pytest.mark.parametrize(("height", "status"), [(7.0, "fail"), (7.2, "pass")])
def test_a_square_rotor_sweeps_its_corners(height, status):
    design = trunnion.Design(
        bodies={
            "ground": {"points": {"O": [0, 0]}, "part": {"name": "roof", "solid": block(0, 20, -20, 20, height, 10)}},
            "rotor": {"points": {"O": [0, 0]}, "axis": "x", "part": {"solid": block(0, 20, -5, 5, -5, 5)}},
        },
        drives={"motor": {"measure": "angle(rotor)", "motion": "360 deg/s * t"}},
        motion={"duration": 1},
        interference={},
    )
    assert statuses(design) == [status]


def random_rig(seed):
    """A four-bar whose coupler, a plate with a toleranced corner, passes under a toleranced wedge or disc."""
    random = np.random.default_rng(seed)
    x, lean = random.uniform(30, 70), random.uniform(-4, 4)
    wedge = {"kind": "plate", "outline": [[x - 9, 70], [x + lean, "tip"], [x + 9, 70]]}
    disc = {"kind": "disc", "at": "S", "diameter": "2 * (60 mm - tip)"}
    bands = {"crank": (20, 0.15), "rod": (80, 0.3), "hump": (random.uniform(14, 20), 0.2), "tip": (45, 0.25)}
    outline = [[-8, -8], ["rod + 8 mm", -8], ["rod + 8 mm", 8], [random.uniform(30, 50), "hump"], [-8, 8]]
    design = trunnion.Design(
        parameters={name: f"{size:.2f} ±{half}" for name, (size, half) in bands.items()},
        bodies={
            "ground": {
                "points": {"O": [0, 0], "Q": [80, -60], "S": [x, 60]},
                "part": {"name": "stop", "thickness": 4, "z": 1} | (disc if seed % 2 else wedge | {"points": ["S"]}),
            },
            "crank": {"points": {"O": [0, 0], "A": ["crank", 0]}, "mass": 1},
            "rocker": {"points": {"Q": [0, 0], "B": [63, 0]}, "mass": 1},
            "rod": {
                "points": {"A": [0, 0], "B": ["rod", 0]},
                "part": {"kind": "plate", "outline": outline, "thickness": 6, "z": 0},
            },
        },
        sketch={"B": [100, 0]},
        drives={"motor": {"measure": "angle(crank)", "motion": "180 deg/s * t"}},
        motion={"duration": 1},
        interference={"ignore": ["crank", "rocker"]},
    )
    return design, {name: (round(size, 2), half) for name, (size, half) in bands.items()}


@pytest.mark.parametrize("seed", range(2))
def test_the_bound_is_the_least_gap_of_the_machines_at_the_corners(seed):
    design, bands = random_rig(seed)
    gaps = []
    for signs in product((-1, 1), repeat=len(bands)):
        sizes = {
            name: f"{size + sign * half:.3f} ±0"
            for (name, (size, half)), sign in zip(bands.items(), signs, strict=True)
        }
        pairs = trunnion.run(design.set(sizes), only="interference").findings.groups["pairs"]
        gaps += [pair["gap_mm"] for pair in pairs if {pair["a"], pair["b"]} == {"stop", "rod"}]
    assert min(gaps) - 0.025 < worst_gap(design, asked=min(gaps) - 0.05) < min(gaps) + 2e-3


def test_a_cross_pin_in_a_loose_keyed_joint_is_a_fit():
    changes = {"rocker_gap": 0.1, "interference.min_gap": 0.1, "simulation": None, "studies": {}, "measures": {}}
    others = ["ground", "link", "actuator"]
    assert statuses(trunnion.load("rudder"), changes | {"interference.ignore": others}) == ["pass", "pass"]
