"""Tooth interference on solids, against the formulas of `[gears]` and against gears that are drawn another way."""

import math

import numpy as np
import pytest
import shapely
from gear_trains import GEAR, bevel, compound, coupled, drawn, pair, planetary, rack

import trunnion
from trunnion.analysis.errors import InputError
from trunnion.geom.collision.teeth import survey
from trunnion.geom.parts.stock import box, cylinder

pytestmark = pytest.mark.slow

ALPHA = math.radians(20)


def teeth(result, row=0):
    return {name: column.values[row] for name, column in result.tables["teeth"].items()}


def overlap_check(result):
    return next(check for check in result.checks if check.name == "no parts overlap")


def mesh_pair(result):
    return next(each for each in result.to_dict()["pairs"] if {each["a"], each["b"]} == {"pinion", "wheel"})


def exported(design, folder):
    """The design with its gears written as STEP files and read again, as drawn parts."""
    trunnion.run(design, only=["parts"]).write(folder)
    return design.set(
        {f"bodies.{name}.part": {"file": str(folder / "parts" / f"{name}.step")} for name in ("pinion", "wheel")}
    )


RING = {"kind": "internal", "teeth": [20, 44], "addendum": [1, 0.7]}
PAIRS = {
    "spur": pair(37.05, teeth=[18, 19], bearing=50, backlash=0.03),
    "spur, too close": pair(36.9, teeth=[18, 19]),
    "spur, too far": pair(38.6, teeth=[18, 19]),
    "shifted": pair(31.25, teeth=[12, 18], shift=[0.4, 0.25]),
    "helical": pair(teeth=[15, 17], helix_angle=25, backlash=0.06),
    "helical, too close": pair(35.2, teeth=[15, 17], helix_angle=-25),
    "internal": pair(backlash=0.06, **RING),
    "internal, too far": pair(24.1, **RING),
    "rack": rack(18.1, degrees=90),
    "rack, too close": rack(23.9, degrees=90, teeth=24, addendum=0.9),  # so that no tip reaches a fillet
    "bevel": bevel(teeth=[16, 18], backlash=0.06),
    "bevel, too fat": bevel(60, teeth=[17, 19], backlash=-0.06),
}


@pytest.mark.parametrize("name", PAIRS)
def test_the_formulas_agree_with_the_exported_solids(name, tmp_path):
    result = trunnion.run(exported(PAIRS[name], tmp_path), only=["gears", "interference"])
    measured, figures, mesh = teeth(result), result.figures, PAIRS[name].gears["mesh"]
    count = mesh.teeth if mesh.kind == "rack" else mesh.teeth[0]
    helix, working = math.radians(mesh.helix_angle), math.radians(figures["working_angle_mesh"].value)
    radius = count / math.cos(helix) * math.cos(math.atan(math.tan(ALPHA) / math.cos(helix))) / math.cos(working)
    backlash = figures["backlash_mesh"].value
    assert math.radians(measured["backlash_a"]) * radius == pytest.approx(backlash, abs=5e-4)
    # The formulas take a bevel gear for the spur gear of its back cone. A ring's flanks part slowly, which
    # blurs the end of contact.
    assert measured["contact_ratio"] == pytest.approx(
        figures["contact_ratio_mesh"].value, abs=0.007 if mesh.kind in ("bevel", "internal") else 0.002
    )
    assert mesh_pair(result)["state"] == ("clear" if backlash > 0 else "overlap")
    assert overlap_check(result).passed == (backlash > 0)
    drives = [check.passed for check in result.checks if check.name == "teeth drive as stated"]
    assert drives == [name != "spur, too far"] * (backlash > 0)
    if backlash > 0 and mesh.kind != "bevel":
        assert measured["tip_clearance"] == pytest.approx(
            min(figures[f"{each}_clearance_mesh"].value for each in ("tip", "root")), abs=2e-3
        )


def test_drawn_gears_on_a_coupling_have_the_gap_and_the_backlash_of_their_thinning():
    result = trunnion.run(coupled(interference={"min_gap": 0.2}))
    measured = teeth(result)
    assert result.passed
    assert measured["flank_gap"] == pytest.approx(0.05 * math.cos(ALPHA), abs=3e-4)
    assert [measured["backlash_a"], measured["backlash_b"]] == pytest.approx(np.degrees([0.1 / 18, 0.1 / 27]), rel=5e-3)
    assert "count only the 0 deg that `couplings.mesh` gives" in result.warnings[0]


def test_a_hundred_turns_test_no_more_poses_than_two_pitches(monkeypatch):
    counts, at = [], survey.Survey.at
    monkeypatch.setenv("TRUNNION_CACHE", "off")
    monkeypatch.setattr(
        survey.Survey, "at", lambda own, walked, *more: counts.append(len(walked)) or at(own, walked, *more)
    )
    totals = []
    for degrees in (40, 36000):
        assert trunnion.run(coupled(degrees=degrees)).passed
        totals.append(sum(counts) - sum(totals))
    assert 0 < totals[1] <= 1.1 * totals[0]


def test_one_fat_tooth_fails_only_once_the_motion_brings_it_into_mesh():
    """It is tooth 7 of the pinion, at 140 deg, so it reaches the wheel after 220 deg."""
    pinion = drawn(18, fat=0.14)
    assert trunnion.run(coupled(pinion, degrees=150)).passed
    result = trunnion.run(coupled(pinion, degrees=36000, backlash="0.2 deg"))
    found = mesh_pair(result)
    assert found["state"] == "overlap"
    assert found["t"] * 36000 == pytest.approx(220, abs=25)
    assert math.dist(found["place_mm"][:2], (18, 0)) < 6
    assert math.radians(teeth(result)["backlash_a"]) * 18 == pytest.approx(-0.04, abs=1e-3)


def test_an_eccentric_bore_fails_though_the_first_pitch_is_clear():
    wheel = drawn(27, off=0.3)
    assert trunnion.run(coupled(wheel=wheel, degrees=1)).passed
    assert mesh_pair(trunnion.run(coupled(wheel=wheel, degrees=3600, backlash="1 deg")))["state"] == "overlap"


def test_a_coupling_with_the_wrong_ratio_fails():
    assert mesh_pair(trunnion.run(coupled(degrees=720, ratio=1.51, backlash="0.2 deg")))["state"] == "overlap"


def test_teeth_out_of_phase_are_told_how_far_unless_the_backlash_takes_it_up():
    pinion = drawn(18, turn=math.radians(0.25))  # 0.159 deg is free
    found = mesh_pair(trunnion.run(coupled(pinion)))
    assert found["state"] == "overlap"
    assert float(found["remark"].split("turn pinion by ")[1].split()[0]) == pytest.approx(-0.25, abs=2e-3)
    assert mesh_pair(trunnion.run(coupled(pinion, backlash="0.1 deg")))["state"] == "overlap"
    assert mesh_pair(trunnion.run(coupled(pinion, backlash="0.15 deg")))["state"] == "touching"


def test_an_overlap_has_the_volume_of_the_outlines_common_area():
    found = mesh_pair(trunnion.run(coupled(centres=44.7)))
    turn = math.radians(20 * found["t"])
    shapes = []
    for count, angle, centre in ((18, turn, 0), (27, -turn / 1.5, 44.7)):
        edges = drawn(count).faces("<Z").outerWire()
        points = (
            np.array([complex(*each.toTuple()[:2]) for each in edges.sample(1e-4)[0]]) * np.exp(1j * angle) + centre
        )
        shapes.append(shapely.Polygon(np.column_stack([points.real, points.imag])).buffer(0))
    assert found["overlap_mm3"] == pytest.approx(8 * (shapes[0] & shapes[1]).area, rel=0.02)


def test_a_flange_beside_the_teeth_keeps_min_gap_and_a_burr_on_one_tooth_is_found():
    flanged = drawn(18).fuse(cylinder(20, 7, 8.3).cut(cylinder(6, 0, 9)), cylinder(44, 8.3, 10)).Solids()[0]
    result = trunnion.run(coupled(flanged, interference={"min_gap": 0.4}))
    (short,) = (check for check in result.checks if not check.passed)
    assert "pinion (beside its teeth) and wheel are 0.3 mm apart" in short.detail
    burred = drawn(18).fuse(box(19, 20.7, 0.4, 6.1, 6.3)).Solids()[0]
    found = mesh_pair(trunnion.run(coupled(burred)))
    assert found["state"] == "overlap"
    assert 6.1 < found["place_mm"][2] < 6.3


def test_teeth_with_no_backlash_only_touch_and_take_up_their_bearings_play():
    design = pair(teeth=[18, 19], tables={"interference": {"min_gap": 0.1}, "joints": {"O": {"clearance": 0.02}}})
    result = trunnion.run(design, only=["interference"])
    assert mesh_pair(result)["state"] == "touching"
    assert result.passed


@pytest.mark.parametrize(
    ("band", "clearance", "thinning", "passes"),
    [
        (0.03, 0.03, "0.01", True),
        (0.08, 0.04, "0.01", False),
        (0.09, 0, "0.01 ±0.01", True),
        (0.09, 0, "0.01 ±0.025", False),
    ],
)
def test_tolerances_and_play_close_the_backlash_as_the_formula_says(band, clearance, thinning, passes):
    tables = {"parameters": {"a": f"37.1 ±{band} mm", "j": f"{thinning} mm"}, "joints": {"O": {"clearance": clearance}}}
    result = trunnion.run(pair("a", teeth=[18, 19], backlash="j", tables=tables), only=["gears", "interference"])
    formula = next(check for check in result.checks if check.name.startswith("backlash"))
    assert overlap_check(result).passed == formula.passed == passes
    if not passes:
        depth = float(overlap_check(result).detail.split("bring pinion ")[1].split()[0])
        assert depth == pytest.approx(-formula.margin * math.cos(ALPHA) / 2, abs=4e-4)


@pytest.mark.long
def test_a_pin_between_two_teeth_is_clear_until_they_turn():
    ground = {
        "bodies.ground.part": {
            "name": "post",
            "solid": cylinder(1, -9, 9, (-19.5 * math.cos(math.pi / 18), 19.5 * math.sin(math.pi / 18))),
        }
    }
    design = pair(teeth=[18, 19], backlash=0.05, degrees=0.5, parts=(GEAR | {"z": 0}, GEAR)).set(ground)
    assert trunnion.run(design, only=["interference"]).passed
    turned = trunnion.run(design.set({"drives.motor.motion": "7 deg/s * t"}), only=["interference"])
    assert "post and pinion share" in overlap_check(turned).detail


@pytest.mark.parametrize(
    "design", [planetary(addendum=0.8, degrees=400), compound(degrees=100)], ids=["planets", "idler"]
)
def test_every_gear_of_a_train_is_in_phase_with_half_its_backlash_on_each_side(design):
    result = trunnion.run(design, only=["interference"])
    assert result.passed
    half = next(iter(design.gears.values())).backlash * math.cos(ALPHA) / 2
    assert result.tables["teeth"]["flank_gap"].values == pytest.approx([half] * len(design.gears), abs=3e-4)


def test_planets_that_cannot_be_assembled_are_refused():
    with pytest.raises(InputError, match="assembly condition") as raised:
        trunnion.run(planetary(3, 20, 18), only=["parts"])
    assert raised.value.key.startswith("gears.")


@pytest.mark.parametrize(
    ("design", "key", "words"),
    [
        (pair(parts=(GEAR | {"module": 3}, GEAR)), "bodies.pinion.part.module", "the mesh 'mesh' settles this"),
        (pair(parts=(GEAR | {"mesh": "mash"}, GEAR)), "bodies.pinion.part.mesh", "no gear left"),
        (pair(parts=([GEAR, GEAR], GEAR)), "bodies.pinion.part.1.module", "no mesh is left"),
        (pair(parts=(GEAR | {"z": 0}, GEAR | {"z": 9})), "gears.mesh", "faces miss each other"),
        (pair(parts=(GEAR | {"web": 2}, GEAR)), "bodies.pinion.part.web", "does not apply"),
        (pair(tables={"joints": {"O": {"pin": 20}}}), "bodies.pinion.part", "runs into the teeth"),
        (rack(degrees=360, part=GEAR | {"length": 40}), "bodies.wheel.part.length", "runs off the rack"),
    ],
)
def test_a_gear_that_does_not_suit_its_mesh_names_the_key(design, key, words):
    with pytest.raises(InputError, match=words) as raised:
        trunnion.run(design, only=["parts"])
    assert raised.value.key == key


def test_gears_with_their_own_keys_mesh_on_a_coupling():
    own = {"kind": "gear", "module": 2, "face_width": 8, "thinning": 0.05, "z": 0}
    result = trunnion.run(coupled(own | {"teeth": 18}, own | {"teeth": 27}))
    assert teeth(result)["flank_gap"] == pytest.approx(0.05 * math.cos(ALPHA), abs=3e-4)
