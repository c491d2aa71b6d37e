"""Only a joint's own bearing is exempt: any other bore, however close, must keep its gap."""

import cadquery as cq
import pytest

import trunnion
from trunnion.analysis.errors import InputError
from trunnion.geom.parts.stock import cylinder

pytestmark = pytest.mark.slow

ROTOR = {"kind": "spindle", "at": "L", "start": -10, "steps": [[10, 40], ["D", 40], [10, 40]]}


def motor(bore, *, size="40 mm", offset="0 mm", min_gap=0, bearings="LR", start=30, **joint):
    """A rotor of Ø40 in a stator, between bearings that are 100 apart and are not drawn."""
    points = {"L": [0, 0, 0], "R": [100, 0, 0]}
    stator = {"kind": "spindle", "name": "stator", "at": "L", "start": start, "steps": [[60, 40]], "bore": bore}
    return trunnion.Design(
        gravity=[0, 0, 0],
        parameters={"D": size, "e": offset},
        bodies={
            "ground": {"points": {**points, "R": [100, "e", 0]}, "part": stator},
            "rotor": {"points": {name: points[name] for name in bearings}, "part": ROTOR},
        },
        joints={name: {"axis": "x", **joint} for name in bearings},
        drives={"motor": {"measure": "rotation(L)", "motion": "600 rpm * t"}},
        motion={},
        interference={"min_gap": min_gap},
    )


def run(design):
    return trunnion.run(design, only="interference")


def statuses(design):
    return [check.status for check in run(design).checks]


@pytest.mark.parametrize(
    ("size", "bore", "gap"), [("40 ±0.2", 40.1, -0.05), ("40 ±0.2", 40.3, 0.05), ("40 ±4", 43, -0.5)]
)
def test_a_spindle_may_outgrow_the_stated_bore_that_is_its_bearing(size, bore, gap):
    parts = {"bodies.rotor.part": ROTOR | {"start": -20, "steps": [["D", 40]]}}
    (check,) = run(motor(bore, size=size, bearings="L", start=-20).set(parts)).checks
    assert check.status == ("pass" if gap > 0 else "fail")
    assert check.margin - check.at_risk * (gap > 0) == pytest.approx(gap, abs=0.005)


@pytest.mark.parametrize(
    ("changes", "rubbing", "clear"),
    [
        ({"pin": 10, "clearance": 0.1}, 40.1, 40.3),
        ({"clearance": 0.1}, 40.1, 40.3),
        ({"pin": 10, "offset": "0 ±0.2"}, 40.2, 40.4),
        ({"offset": "0 ±0.2"}, 40.2, 40.4),
        ({"pin": 10, "size": "40 ±0.2", "bearings": "L"}, 40.1, 40.3),
    ],
)
def test_play_misalignment_and_sizes_close_an_air_gap(changes, rubbing, clear):
    assert [statuses(motor(bore, **changes)) for bore in (rubbing, clear)] == [["fail"], ["pass"]]


@pytest.mark.parametrize("changes", [{}, {"pin": 10}, {"bearings": "L"}, {"bearings": "L", "pin": 10}])
def test_an_air_gap_must_keep_min_gap(changes):
    found = run(motor(40.4, min_gap=0.3, **changes))
    assert (found.checks[1].status, found.checks[1].margin) == ("fail", pytest.approx(-0.1, abs=1e-3))
    assert any("Ø40.4 bore of stator is not taken for a bearing" in note for note in found.notes)
    assert statuses(motor(40.8, min_gap=0.3, **changes)) == ["pass", "pass"]


def tube(bore, bottom, top):
    return cylinder(bore + 10, bottom, top).cut(cylinder(bore, bottom, top)).Solids()[0]


def overhung(fixed, min_gap=0, *, lying=False, **joint):
    """A drawn shaft of Ø10 along z, or along x, with a drum of Ø40 from 90 to 110."""
    shaft = cylinder(10, -10, 120).fuse(cylinder(40, 90, 110)).clean().Solids()[0]
    point = [0, 0, 0] if lying else [0, 0]

    def part(name, solid):
        return {"name": name, "solid": solid.rotate((0, 0, 0), (0, 1, 0), 90 * lying)}

    return trunnion.Design(
        bodies={
            "ground": {"points": {"O": point}, "part": [part(*each) for each in fixed.items()]},
            "rotor": {"points": {"O": point}, "part": part("shaft", shaft)},
        },
        joints={"O": {"axis": "x", **joint} if lying else joint},
        drives={"motor": {"measure": "rotation(O)", "motion": "600 rpm * t"}},
        motion={},
        interference={"min_gap": min_gap},
    )


BEARING = {"bearing": tube(10.04, -10, 10)}


@pytest.mark.parametrize("joint", [{"pin": 10, "clearance": 0.02, "length": 20}, {}])
@pytest.mark.parametrize(("bore", "status"), [(10.2, "fail"), (10.6, "pass")])
def test_a_shaft_tilts_into_a_seal_far_from_its_bearing(joint, bore, status):
    """It moves 0.02 * 117 / 10 there."""
    assert statuses(overhung(BEARING | {"seal": tube(bore, 112, 117)}, lying=True, **joint)) == [status]


@pytest.mark.parametrize("joint", [{"pin": 10}, {}])
@pytest.mark.parametrize("one_piece", [False, True])
def test_in_the_plane_too_only_the_bearing_is_exempt(joint, one_piece):
    fixed = BEARING | {"stator": tube(40.3, 90, 110)}
    if one_piece:
        bridge = cq.Solid.makeBox(20, 4, 5, (8, -2, 0)).fuse(cq.Solid.makeBox(4, 4, 100, (24, -2, 0)))
        fixed = {"case": bridge.fuse(*fixed.values()).clean().Solids()[0]}
    found = [statuses(overhung(fixed, gap, **joint))[1] for gap in (0.12, 0.14, 0.2)]
    assert found == ["pass", "fail", "fail"]


@pytest.mark.parametrize(("bore", "status"), [(10.1, "fail"), (10.3, "pass")])
def test_in_the_plane_play_closes_a_bore_that_is_narrower_than_it(bore, status):
    assert statuses(overhung({"seal": tube(bore, 112, 117)}, pin=10, clearance=0.1)) == [status]


@pytest.mark.parametrize("bore", [10, 10.02])
def test_a_bearing_may_be_drawn_closer_than_its_joint_states(bore):
    assert statuses(overhung({"bearing": tube(bore, -10, 10)}, 0.5, pin=10, clearance=0.05)) == ["pass", "pass"]


def lying_rotor(solid):
    """A body of a planar design that spins about x under a roof at z = 55."""
    return trunnion.Design(
        gravity=[0, "-9.81 m/s^2"],
        bodies={
            "ground": {"points": {"O": [0, 0]}, "part": {"solid": cq.Solid.makeBox(40, 40, 2, (0, -20, 55))}},
            "rotor": {"points": {"O": [0, 0]}, "axis": "x", "part": {"solid": solid, "material": "steel"}},
        },
        drives={"motor": {"measure": "angle(rotor)", "motion": "360 deg/s * t"}},
        measures={"torque": "highest(effort(motor))"},
        motion={},
        interference={},
    )


@pytest.mark.parametrize("height", [0, 30])
@pytest.mark.parametrize("length", [1, 25])
def test_a_keyed_rotor_spins_about_its_own_axis_and_is_out_of_balance_by_its_keyway(height, length):
    bar = cq.Solid.makeCylinder(10, 40, cq.Vector(0, 0, height), cq.Vector(1, 0, 0))
    keyway = cq.Solid.makeBox(length, 4, 4, (5, -2, height + 7)).intersect(bar)
    found = trunnion.run(lying_rotor(bar.cut(keyway).Solids()[0]))
    moment = 7850e-12 * keyway.Volume() * (keyway.Center().z - height) * 9.81
    assert found.figures["torque"].value == pytest.approx(moment, rel=0.01)
    assert found.to_dict()["pairs"][0]["gap_mm"] == pytest.approx(45 - height, abs=2e-3)


def test_a_rotor_whose_parts_do_not_show_its_height_is_refused():
    notched = cq.Solid.makeBox(40, 20, 20, (0, -10, 20)).cut(cq.Solid.makeBox(25, 4, 4, (5, -2, 37)))
    with pytest.raises(InputError, match=r"bodies\.rotor\.points\.O.*has no z"):
        trunnion.run(lying_rotor(notched.Solids()[0]))
