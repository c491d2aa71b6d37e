"""The catalogue's skew fin against the Newton-Euler equations of its one turning body, in closed form."""

import numpy as np
import pytest
from pytest import approx
from scipy.spatial.transform import Rotation

import trunnion
from meshes import tessellate
from trunnion.geom.layout.spatial.frames import placed
from trunnion.model.model import Model
from trunnion.model.solution import Solution

pytestmark = pytest.mark.slow

HINGE = np.ones(3) / np.sqrt(3)
UPPER, LOWER, ANCHOR, BALL, PRESSURE = 1e-3 * np.array(
    [[-20, -20, -20], [-56, -56, -56], [-189, 81, -24], [-65, -11, -11], [10, 0, 147.4]]
)


@pytest.fixture(scope="module")
def scene():
    return Solution(Model(trunnion.load("skew-fin"))).scene


@pytest.fixture(scope="module")
def fin(scene):
    """The fin's mass, centre, and inertia about the origin, from meshes of its parts."""
    mass, first, second = 0.0, np.zeros(3), np.zeros((3, 3))
    for part in (part for part in scene.components if part.body == "fin"):
        mesh = tessellate(part.solid, 0.002).apply_scale(1e-3)
        mesh.density = part.material.density
        centre = mesh.center_mass
        mass, first = mass + mesh.mass, first + mesh.mass * centre
        second += mesh.moment_inertia + mesh.mass * (centre @ centre * np.eye(3) - np.outer(centre, centre))
    return mass, first / mass, second


def turn(angle):
    return Rotation.from_rotvec(angle * HINGE).as_matrix()


def fold(share):
    """The angle at this share of the time. The cylinder's length squared is a sinusoid of it."""
    closed, extended = (np.linalg.norm(turn(angle) @ BALL - ANCHOR) for angle in (0, 2 * np.pi / 3))
    length = closed + (extended - closed) * share**3 * (10 - 15 * share + 6 * share**2)
    axial = (BALL @ HINGE) * (ANCHOR @ HINGE)
    a, b = BALL @ ANCHOR - axial, np.cross(HINGE, BALL) @ ANCHOR
    return np.arctan2(b, a) + np.arccos(((BALL @ BALL + ANCHOR @ ANCHOR - length**2) / 2 - axial) / np.hypot(a, b))


def loads(fin, time, duration, friction):
    """The angle, the cylinder's force, each lug's radial load and the thrust, by iterating on the friction."""
    before, angle, after = (fold(time / duration + step) for step in (-1e-4, 0, 1e-4))
    spin, gain = (
        HINGE * (after - before) / (2e-4 * duration),
        HINGE * (after - 2 * angle + before) / (1e-4 * duration) ** 2,
    )
    axes = turn(angle)
    mass, centre, inertia = fin[0], axes @ fin[1], axes @ fin[2] @ axes.T
    air, weight = axes[2, 2] * ([-200, 0, 0] + 150 * axes[:, 1]), mass * np.array([0, 0, -9.81])
    force = air + weight - mass * (np.cross(gain, centre) + np.cross(spin, np.cross(spin, centre)))
    moment = np.cross(axes @ PRESSURE, air) + np.cross(centre, weight) - inertia @ gain - np.cross(spin, inertia @ spin)
    line = (axes @ BALL - ANCHOR) / np.linalg.norm(axes @ BALL - ANCHOR)
    arm, rubbing = np.cross(axes @ BALL, line), 0.0
    for _ in range(50):
        push = (rubbing - moment @ HINGE) / (arm @ HINGE)
        whole = force + push * line
        lower = np.cross(HINGE, moment + push * arm - np.cross(UPPER, whole)) / ((LOWER - UPPER) @ HINGE)
        thrust = -whole @ HINGE
        radial = np.linalg.norm(-whole - lower - thrust * HINGE), np.linalg.norm(lower)
        rubbing = friction * (0.008 * sum(radial) + 0.010 * abs(thrust))
    return np.degrees(angle), push, *radial, thrust


@pytest.mark.parametrize(("duration", "friction"), [(1.5, 0.0), (1.5, 0.12), (0.06, 0.12)])
def test_the_cylinder_force_and_the_lug_loads(fin, duration, friction):
    changes = {"fold_time": duration, "lug_friction": friction, "bodies.barrel.mass": 0, "bodies.rod.mass": 0}
    table = trunnion.run(trunnion.load("skew-fin").set(changes), only="motion").tables["motion"]
    rows = range(20, 101, 10)
    expected = np.array([loads(fin, table["t"].values[row], duration, friction) for row in rows]).T
    names = ("fold", "cylinder_force", "upper_lug_load", "lower_lug_load", "thrust")
    for name, values in zip(names, expected, strict=True):
        assert [table[name].values[row] for row in rows] == approx(values, abs=5e-4 * np.abs(values).max())


@pytest.mark.long
def test_the_least_gaps_are_those_of_occt_at_dense_poses(scene):
    pairs = trunnion.run(trunnion.load("skew-fin"), only="interference").findings.groups["pairs"]
    found, parts = {frozenset((one["a"], one["b"])): one["gap_mm"] for one in pairs}, {p.name: p for p in scene.solids}
    poses = scene.poses(np.linspace(0, scene.duration, 76))
    for names in (("skin", "shoe"), ("horn", "rod"), ("anchor", "barrel")):
        one, other = ([placed(parts[name].solid, pose) for pose in poses[parts[name].body]] for name in names)
        least = min(a.distance(b) for a, b in zip(one, other, strict=True))
        assert least - 5e-3 < found[frozenset(names)] < least + 1e-3


def test_a_lug_that_a_tolerance_puts_out_of_line_is_drawn_there(scene):
    design = trunnion.load("skew-fin")
    changes = {"parameters": {**design.parameters, "miss": "0 ±0.05 mm"}}
    changes |= {"bodies.ground.points.L": [-56, -56, "miss - 56 mm"]}
    shifted = Solution(Model(design.set(changes))).at_sizes({"miss": 5e-5}).solids.components
    for before, after in zip(scene.components, shifted, strict=True):
        assert after.solid.Volume() == approx(before.solid.Volume(), rel=1e-3)
        if before.name.startswith("lower"):
            assert (after.solid.Center() - before.solid.Center()).toTuple() == approx((0, 0, 0.05), abs=1e-6)


def test_a_third_of_a_turn_lays_the_blade_on_the_skin(scene):
    assert scene.pose(scene.duration)["fin"][:3, :3] == approx(np.roll(np.eye(3), 1, axis=0), abs=1e-9)
    skin = next(part.solid for part in scene.components if part.name == "skin")
    assert skin.Center().z == approx(-19)
    assert (scene.upright, scene.planar) == ("z", False)
