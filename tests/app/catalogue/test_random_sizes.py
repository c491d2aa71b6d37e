"""Every catalogue design at seeded sizes within ±30 %: sound solids and right masses, or a refusal that names a size.

`TRUNNION_DRAWS=40 pytest -s -k random_sizes` makes more draws, weighs every part, and prints the tally.
"""

import os
import random
import re
from math import pi

import numpy as np
import pytest

import trunnion
from trunnion.analysis.errors import TrunnionError
from trunnion.design import catalogue
from trunnion.design.entry import as_data
from trunnion.design.overrides import value_at
from trunnion.geom.mass.weighing import weigh
from trunnion.geom.mesh.meshing import triangles
from trunnion.model.model import Model
from trunnion.model.solution import Solution

pytestmark = pytest.mark.slow

DRAWS = int(os.environ.get("TRUNNION_DRAWS", "1"))

ACTUATOR = (
    "arm swing pin pin_length module screw_diameter nut_length face_width rotor_diameter "
    "rotor_length motor_journal journal"
)
HOLD_DOWN = (
    "plate_pivot.0 plate_pivot.1 cylinder_pivot.0 cylinder_pivot.1 pin cylinder_bore plate.tail plate.nose "
    "plate.thickness link.length link.travel link.diameter crank.length crank.lever crank.thickness"
)
SIZES = {
    "array-hinge": "travel panel_length panel_width panel_thickness panel_root",
    "cam-follower": "lift rise_angle return_angle base_radius roller_diameter offset cam_width",
    "crank-actuator": f"{ACTUATOR} offset link",
    "folding-fin": "l1 l2 l3 l4 l5 l6 span root_chord tip_chord blade_thickness sweep tongue_length hinge_diameter "
    "lock_diameter engagement fold_angle spring_pocket",
    "fork-actuator": ACTUATOR,
    "four-bar": "span crank_length coupler_length rocker_length",
    "geared-five-bar": "module left_crank right_crank left_length right_length phase",
    "geneva": "pin_diameter speed table_inertia",
    "hatch": "stroke",
    "hold-down": " ".join(f"hold_down.{key}" for key in HOLD_DOWN.split()),
    "planetary": "module face_width backlash",
    "ratchet": "depth nose load overtravel",
    "rudder": "arm link stroke journal ball_diameter cross_pin_diameter eye_width eye_thickness",
    "skew-fin": "span root journal horn",
    "spherical-gear": "radius module cone_angle thinning tooth_height rim_relief backlash floor_gap max_tilt",
    "toggle-clamp": "crank link_length open_angle over_centre",
    "wrist": "radius backlash full_tilt tool_length lever rod_length",
}


def ring(outer, inner, length):
    return pi / 4 * (outer**2 - inner**2) * length


BEARING = "rear_bearing", lambda s: ring(s["rotor_diameter"] + 1, s["motor_journal"] + 0.02, 8)
CLOSED_FORMS = {
    "crank-actuator": BEARING,
    "fork-actuator": BEARING,
    "folding-fin": ("handle", lambda s: ring(0.375 * s["lock_diameter"], 0, s["l5"] + 4)),
    "hold-down": (
        "cylinder_gland",
        lambda s: ring(1.25 * s["hold_down.cylinder_bore"], s["hold_down.pin"] + 0.05, s["hold_down.pin"]),
    ),
    "rudder": ("cross_pin", lambda s: ring(s["cross_pin_diameter"], 0, s["journal"] + 11)),
}


def usual_sizes(name, design):
    parameters = Model(design).parameters
    return {key: value_at(as_data(design), key) if "." in key else parameters.shown(key) for key in SIZES[name].split()}


def by_tetrahedra(solid):
    """Volume, centre and inertia per unit density, summed over one fresh mesh."""
    sag = min(solid.BoundingBox().DiagonalLength / 5000, solid.Volume() / solid.Area() / 150)
    vertices, faces = triangles(solid, sag, 0.12)
    origin = vertices.mean(axis=0)
    corners = vertices[faces] - origin
    volumes, sums = np.linalg.det(corners) / 6, corners.sum(axis=1)
    volume = volumes.sum()
    centre = volumes @ sums / 4 / volume
    second = (np.einsum("n,nki,nkj->ij", volumes, corners, corners) + (volumes * sums.T) @ sums) / 20
    second -= volume * np.outer(centre, centre)
    return volume, origin + centre, np.trace(second) * np.eye(3) - second


def check_solids(name, sizes, components, chance):
    for part in components:
        assert len(part.solid.Solids()) == len(part.solid.Shells()) == 1, part.name
        assert part.solid.isValid(), part.name
    for part in components if DRAWS > 1 else chance.sample(components, 1):
        found, (volume, centre, inertia) = weigh(part.solid, 1e9), by_tetrahedra(part.solid)
        assert found.accurate, part.name
        assert found.properties.mass == pytest.approx(volume, rel=2e-3), part.name
        assert np.linalg.norm(found.properties.centre * 1e3 - centre) < 2e-3 * np.sqrt(np.trace(inertia) / volume)
        assert np.linalg.norm(found.properties.inertia * 1e6 - inertia) < 4e-3 * np.linalg.norm(inertia), part.name
    if name in CLOSED_FORMS:
        which, volume_of = CLOSED_FORMS[name]
        solid = next(part.solid for part in components if part.name == which)
        assert weigh(solid, 1).volume_mm3 == pytest.approx(volume_of(sizes), rel=1e-6)


def builds(name, design, usual, keys, chance):
    changes = {key: round(usual[key] * chance.uniform(0.7, 1.3), 3) for key in keys}
    try:
        changed = design.set(changes)
        components = Solution(Model(changed)).scene.components
    except TrunnionError as error:
        refusal = str(error)
    else:
        check_solids(name, usual_sizes(name, changed), components, chance)
        return True
    assert any(re.search(rf"\b{re.sub(r'[.][01]$', '', key)}\b", refusal) for key in usual), (changes, refusal)
    return False


def test_no_design_is_left_out():
    assert set(SIZES) == set(catalogue.names())


@pytest.mark.parametrize("name", [pytest.param(n, marks=[pytest.mark.long] * (n == "fork-actuator")) for n in SIZES])
def test_random_sizes(name, monkeypatch):
    monkeypatch.setenv("TRUNNION_CACHE", "off")
    design, chance = trunnion.load(name), random.Random(name)
    usual = usual_sizes(name, design)
    singly = sum(builds(name, design, usual, [chance.choice(list(usual))], chance) for _ in range(DRAWS))
    together = sum(builds(name, design, usual, usual, chance) for _ in range(DRAWS))
    print(f"{name}: of {DRAWS} draws, {singly} built with one size changed and {together} with all")  # noqa: T201
    assert singly >= DRAWS / 2


@pytest.mark.parametrize(
    ("name", "changes", "named"),
    [
        ("four-bar", {"coupler_length": 150}, ["coupler_length = 150 mm", "rocker_length = 80 mm", "span = 100 mm"]),
        ("hatch", {"closed_length": 190}, ["closed_length = 190 mm"]),
        ("folding-fin", {"l1": 39, "engagement": 7}, ["part.lock_pin.at", "l1 = 38.925 mm", "engagement = 7 mm"]),
        ("geared-five-bar", {"right_teeth": 34}, ["runs into the teeth", "right_teeth = 34", "right_crank = 14 mm"]),
        ("hold-down", {"hold_down.link.length": 430}, ["hold_down.link.length", "hold_down.crank.length"]),
    ],
)
def test_a_refusal_names_the_parameters_behind_it(name, changes, named):
    with pytest.raises(TrunnionError) as caught:
        trunnion.run(trunnion.load(name).set(changes), only="parts")
    assert [words for words in named if words not in str(caught.value)] == []
    assert "_time" not in caught.value.remedy
