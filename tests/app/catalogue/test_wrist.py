"""The wrist against its closed forms, free bodies, virtual work and booleans on its solids."""

from itertools import combinations

import numpy as np
import pytest
from pytest import approx
from scipy.spatial.transform import Rotation

import trunnion
from trunnion import InputError
from trunnion.geom.mesh.manifolds import manifold_of
from trunnion.geom.mesh.meshing import closed_mesh

pytestmark = pytest.mark.slow

DESIGN = trunnion.load("wrist")
MOVING = [name for name in DESIGN.bodies if name != "ground"]
WEIGHTLESS = DESIGN.set({f"bodies.{n}.part": [] for n in DESIGN.bodies} | {f"bodies.{n}.mass": 0 for n in MOVING})
TIMES = np.linspace(0, 8, 321)
X, Y, Z = np.eye(3)


def column(result, name):
    return np.array(result.tables["motion"][name].values, dtype=float)


def only_measuring(design, *names):
    """The design with no other measure but those that its drives and couplings use."""
    kept = {name: m for name, m in design.measures.items() if name.startswith(("pitch", "lean", "azimuth", *names))}
    return design.model_copy(update={"measures": kept})


def ramp(start, end):
    s = np.clip((TIMES - start) / (end - start), 0, 1)
    return s**3 * (10 - 15 * s + 6 * s**2)


def commands(full_tilt=18):
    """The first cross's two angles and the roll, in radians."""
    lean, azimuth = np.radians(full_tilt) * (1 - ramp(7, 8)), 2 * np.pi * (0.25 + ramp(0, 4))
    a, b = np.arctan2(-np.sin(lean) * np.sin(azimuth), np.cos(lean)), np.arcsin(np.sin(lean) * np.cos(azimuth))
    return np.array([a, b, 2 * np.pi * ramp(4, 7)])


def turn(axis, angles):
    return Rotation.from_rotvec(np.outer(angles, axis))


def chain(a, b, roll):
    """Each body's rotation, and the place of its cross, in mm: H = Rx Ry, h = H Ry Rx, and the hand is h Rx Ry."""
    found, rotation, place = {}, turn(Z, roll), np.zeros((len(a), 3))
    steps = [("cross_a", X, a, 0), ("inner", Y, b, 0), ("cross_c", Y, b, 60), ("outer", X, a, 0)]
    found["base"], drawn = (rotation, place, 0 * Z), 0 * Z
    for name, axis, angle, length in [*steps, ("cross_d", X, a, 60), ("hand", Y, b, 0)]:
        place, drawn, rotation = place + rotation.apply(length * Z), drawn + length * Z, rotation * turn(axis, angle)
        found[name] = rotation, place, drawn
    return found


def placed(bodies, name, point):
    rotation, place, drawn = bodies[name]
    return place + rotation.apply(point - drawn)


def strokes(a, b, lever=32, rod=50):
    balls = [(turn(X, a) * turn(Y, b)).apply([lever, side * lever, 0]) for side in (1, -1)]
    aside = [np.hypot(ball[:, 0] - lever, ball[:, 1] - side * lever) for ball, side in zip(balls, (1, -1), strict=True)]
    return np.array([ball[:, 2] + rod - np.sqrt(rod**2 - off**2) for ball, off in zip(balls, aside, strict=True)])


def mesh_force(bodies, weights, names, pivot, cross, arm, moment=0.0):
    """The force across `arm` at the pitch point that balances these bodies about their cross, which resists twist."""
    moment = moment + sum(np.cross(placed(bodies, n, at) - pivot, -w * Y) for n, at, w in weights if n in names)
    normal = bodies[cross][0].apply(Z)
    moment = moment - normal * ((moment * arm).sum(axis=1) / (normal * arm).sum(axis=1))[:, None]
    return np.cross(moment, arm) / 30


def mesh_forces(bodies, weights):
    """On gear 2 and on gear 4."""
    (inner, outer), (c, d) = (
        (bodies[n][0].apply(Z) for n in ("inner", "outer")),
        (bodies[n][1] for n in ("outer", "hand")),
    )
    second = mesh_force(bodies, weights, ["hand"], d, "cross_d", outer)
    beyond = ["outer", "cross_d", "hand"]
    return mesh_force(bodies, weights, beyond, c, "cross_c", inner, np.cross(30 * outer, second)), second


PAYLOAD = [("hand", 180 * Z, 10.0)]


@pytest.fixture(scope="module")
def result():
    return trunnion.run(DESIGN)


@pytest.mark.parametrize("seed", range(3))
def test_the_hand_tilts_three_times_as_far_at_any_azimuth(seed):
    radius, tilt, tool, lever, rod = (
        np.random.default_rng(seed).uniform([20, 5, 30, 25, 40], [45, 25, 120, 50, 90]).tolist()
    )
    sizes = {"radius": radius, "full_tilt": tilt, "tool_length": tool, "lever": lever, "rod_length": rod}
    found = trunnion.run(WEIGHTLESS.set(sizes), only="motion")
    lean, heading = np.radians(tilt) * (1 - ramp(7, 8)), 2 * np.pi * (0.25 + ramp(0, 4) + ramp(4, 7))
    for times, name in enumerate(("inner_tilt", "outer_tilt", "hand_tilt"), 1):
        assert column(found, name) == approx(times * np.degrees(lean), abs=1e-7)
    reach = 2 * radius * (np.sin(lean) + np.sin(2 * lean)) + tool * np.sin(3 * lean)
    assert column(found, "tool_x") + 1j * column(found, "tool_y") == approx(reach * np.exp(1j * heading), abs=1e-7)
    expected = strokes(*commands(tilt)[:2], lever, rod)
    assert np.array([column(found, "stroke_1"), column(found, "stroke_2")]) == approx(expected, abs=1e-7)


def test_the_strokes_may_be_prescribed_instead():
    changes = {"motion.duration": 1}
    for n, stroke in enumerate(strokes(np.array([0.2]), np.array([-0.15]))[:, 0], 1):
        changes[f"drives.cylinder_{n}"] = {
            "measure": f"travel(S{n})",
            "motion": f"step(t, 0, 0, 1 s, {stroke:.12f} mm)",
        }
    found = trunnion.run(
        only_measuring(WEIGHTLESS, "hand_tilt", "stroke_1")
        .set(changes)
        .set({f"drives.cylinder_{n}.through": None for n in (1, 2)}),
        only="motion",
    )
    assert column(found, "hand_tilt")[-1] == approx(3 * np.degrees(np.arccos(np.cos(0.2) * np.cos(0.15))), abs=1e-7)


def test_loads_agree_with_free_bodies_and_virtual_work():
    """The carriers, gears and crosses have their weights. The rods and rams have none."""
    light = {f"bodies.{name}.mass": 0 for name in ("rod_1", "rod_2", "ram_1", "ram_2")}
    found = trunnion.run(DESIGN.set(light | {"motion.inertia": False}), only="motion,parts")
    angles, weights = commands(), list(PAYLOAD)
    for part in found.to_dict()["parts"].values():
        if part["body"] in chain(*angles):
            weights.append((part["body"], np.array(part["centre_mm"]), 9.81 * part["mass_kg"]))
    for name, force in zip(("12", "34"), mesh_forces(chain(*angles), weights), strict=True):
        assert column(found, f"tooth_load_{name}") == approx(np.linalg.norm(force, axis=1), rel=1e-6)

    def slopes(f):
        return np.array([(f(angles + step[:, None]) - f(angles - step[:, None])) / 2e-5 for step in 1e-5 * np.eye(3)])

    work = slopes(lambda q: sum(weight * placed(chain(*q), name, at)[:, 1] for name, at, weight in weights))
    travels = slopes(lambda q: np.array([*strokes(*q[:2]), 1e3 * q[2]]))
    efforts = np.linalg.solve(travels.transpose(2, 0, 1), work.T[..., None])[..., 0].T
    for name, effort in zip(("cylinder_force_1", "cylinder_force_2", "roll_torque"), efforts, strict=True):
        assert column(found, name) == approx(effort, abs=1e-4)
    for n, side in ((1, 1), (2, -1)):
        ball = (turn(X, angles[0]) * turn(Y, angles[1])).apply([32, 32 * side, 0])
        rise = ball[:, 2] + 50 - strokes(*angles[:2])[n - 1]
        assert column(found, f"rod_force_{n}") == approx(np.abs(efforts[n - 1]) * 50 / rise, abs=1e-4)


def test_the_crosses_carry_the_teeths_force_but_are_not_given_without_the_rest():
    asked = {
        f"measures.{n}_{x}": f"reaction_{x}({at})" for n, at in (("d", "hand.DY"), ("c", "outer.CX")) for x in "xyz"
    }
    withheld = trunnion.run(only_measuring(WEIGHTLESS).set(asked), only="motion")
    assert np.isnan(column(withheld, "d_y")).all()
    found = trunnion.run(
        only_measuring(WEIGHTLESS).set(asked | {f"couplings.{n}.side_loads": False for n in DESIGN.couplings}),
        only="motion",
    )
    first, second = mesh_forces(chain(*commands()), PAYLOAD)
    for name, force in (("d", second), ("c", first + second)):
        assert np.transpose([column(found, f"{name}_{x}") for x in "xyz"]) == approx(10 * Y - force, abs=1e-6)


def test_it_passes_with_nothing_unverified(result):
    assert [check.name for check in result.checks if not check.passed] == []
    assert not result.warnings
    gaps = {frozenset((pair["a"], pair["b"])): pair["gap_mm"] for pair in result.to_dict()["pairs"]}
    assert [gaps[frozenset((f"gear_{n}", f"gear_{n + 1}"))] for n in (1, 3)] == approx([0.05, 0.05], abs=1e-6)


def test_the_couplings_backlash_covers_the_teeths_free_play(result):
    needed = 2 * 30 * np.radians(result.figures["free_play"].value)
    assert 1.003 * needed < 3.8 * 0.05 < 1.1 * needed


def test_no_two_frames_meet_through_the_circuit(result):
    """By mesh booleans, between all the parts that do not run one in the other."""
    scene = result.scene()
    meshes = {part.name: manifold_of(*closed_mesh(part.solid, 0.05)) for part in scene.components}
    for time in np.linspace(0.8, 3.2, 13):
        poses = scene.pose(time)
        moved = {part.name: meshes[part.name].transform(poses[part.body][:3]) for part in scene.components}
        for a, b in combinations(scene.components, 2):
            if a.body != b.body and a.name not in b.runs_in and b.name not in a.runs_in:
                assert (moved[a.name] ^ moved[b.name]).volume() < 1e-9, (a.name, b.name, time)


def gears_alone():
    """The wrist with no solid but its first pair of gears."""
    gears = {"base": ("gear_1", "cone-gear", "AX", "z"), "outer": ("gear_2", "socket-gear", "CX", "-z")}
    changes = {f"bodies.{b}.part": dict(zip(("name", "kind", "at", "axis"), g, strict=True)) for b, g in gears.items()}
    return WEIGHTLESS.set(changes | {"interference.ignore": [name for name in MOVING if name not in gears]})


def test_the_other_order_of_arms_twists_the_teeth_into_each_other():
    design = gears_alone().set(full_tilt=24)
    assert trunnion.run(design, only="interference").passed
    found = trunnion.run(design.set({"joints.CY.axis": "x", "joints.CX.axis": "y"}), only="interference")
    (pair,) = found.to_dict()["pairs"]
    assert not found.passed
    assert pair["state"] == "overlap"
    first, second = found.assembly(pair["t"]).toCompound().Solids()
    assert pair["overlap_mm3"] == approx(first.intersect(second).Volume(), rel=0.05)
    assert pair["overlap_mm3"] > 0.05


@pytest.mark.parametrize(("band", "status"), [("0 ±0.05", "pass"), ("0 ±0.15", "not verified")])
@pytest.mark.long
def test_a_tolerance_on_the_centres_counts_against_the_teeth(band, status):
    """They first touch 0.09 mm closer than drawn."""
    found = trunnion.run(gears_alone().set(centre_error=band), only="interference")
    assert {check.status for check in found.checks} - {"pass"} == {status} - {"pass"}


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"spherical_gear.max_tilt": 15}, "tilt by 18 deg"),
        ({"stage": "60.2 mm"}, "0.2 mm from where"),
        ({"bodies.outer.part.axis": "z"}, "no gear faces 'gear_1' and 'gear_2'"),
    ],
)
def test_gears_that_leave_their_stated_mesh_fail(changes, words):
    (failed,) = (c for c in trunnion.run(gears_alone().set(changes), only="spherical_gear").checks if not c.passed)
    assert words in failed.detail


@pytest.mark.parametrize(
    ("changes", "key"),
    [
        ({"spherical_gear": None}, "bodies.base.part.gear_1.kind"),
        ({"spherical_gear.material": "brass"}, "spherical_gear.material"),
        ({"bodies.base.part.gear_1.spherical_gear": 1}, "bodies.base.part.gear_1.spherical_gear"),
        ({"bodies.outer.part.outer.bridge": 16}, "bodies.outer.part.outer.bridge"),
        ({"bodies.outer.part.outer.flange": 30}, "bodies.outer.part.outer.flange"),
        ({"bodies.hand.part.hand.end": "Y4"}, "bodies.hand.part.hand.points"),
        (
            {"bodies.inner.part.stud_1.shank": 8.5, "bodies.inner.part.stud_1.collar": 10},
            "bodies.inner.part.inner.thickness",
        ),
    ],
)
def test_refusals_name_the_key(changes, key):
    with pytest.raises(InputError) as refusal:
        trunnion.run(DESIGN.set(changes), only="parts")
    assert refusal.value.key == key


@pytest.mark.parametrize("section", [{"simulation": {"duration": 0.5}}, {}])
def test_teeth_are_followed_through_a_simulation_and_at_rest(section):
    tight = {f"couplings.{name}.backlash": 0 for name in DESIGN.couplings} | {"ball_clearance": 0, "centre_error": -0.3}
    tight |= {f"drives.cylinder_{n}.through": None for n in (1, 2)}
    found = trunnion.run(only_measuring(gears_alone()).set({"motion": None, **tight, **section}), only="interference")
    (pair,) = found.to_dict()["pairs"]
    assert (pair["state"], pair.get("run") or None) == ("overlap", next(iter(section), None))
