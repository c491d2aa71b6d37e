"""Dimensions, geometric tolerances and datums, from the text of AP242 files to what `trunnion holes` lists."""

import json

import cadquery as cq
import pytest
from annotated_step import LMC, MMC, Annotated, exported, rod
from pytest import approx

from paths import FOREIGN_CAD_FILES
from trunnion.cli import main
from trunnion.commands.holes import list_holes
from trunnion.geom.io.reading import read_cad
from trunnion.geom.io.step_entities import Entities
from trunnion.geom.io.step_pmi import read_pmi


@pytest.fixture(scope="module")
def text(tmp_path_factory):
    """Two instances of a plate with a counterbored hole, a pair of holes and a pin. The second is turned over."""
    plate = cq.Solid.makeBox(100, 30, 8, (-10, -15, 0)).fuse(rod(5, 80, 0, 8, 20))
    plate = plate.cut(rod(10, 0, 0, 0, 8), rod(16, 0, 0, 6, 8), rod(6.35, 30, 0, 0, 8), rod(6.35, 50, 0, 0, 8))
    pair, plate = cq.Assembly(name="pair"), plate.clean().Solids()[0]
    pair.add(plate, name="plate").add(plate, name="other", loc=cq.Location((200, 70, 0), (0, 1, 0), 180))
    return exported(pair, tmp_path_factory.mktemp("pmi"))


@pytest.fixture
def drawing(text):
    return Annotated(text, "plate")


def read(drawing):
    data = "".join([drawing.text, *drawing.added]).encode()
    return read_pmi(data, Entities(data))


def printed(capsys, *arguments):
    with pytest.raises(SystemExit, match="0"):
        main(["holes", *arguments])
    return capsys.readouterr().out


def texts(drawing):
    return [one.text for one in read(drawing).annotations]


@pytest.mark.parametrize(
    ("given", "shown", "limits"),
    [
        ({"deviations": (0, 0.2)}, "10 +0.2/0", (10, 10.2)),
        ({"deviations": (0.02, 0.05)}, "10 +0.05/+0.02", (10.02, 10.05)),
        ({"deviations": (-0.05, -0.00002)}, "10 -0.00002/-0.05", (9.95, 9.99998)),
        ({"deviations": (-0.1, 0.1)}, "10 ±0.1", (9.9, 10.1)),
        ({"limits": (9.9, 10.3)}, "9.9 .. 10.3", (9.9, 10.3)),
        ({"fit": "'H','hole','7'"}, "10 H7", (10, 10.015)),
        ({"fit": "'g6','shaft',''"}, "10 g6", (9.986, 9.995)),
        ({"fit": "'H','hole','IT7'", "deviations": (0, 0.015)}, "10 H7", (10, 10.015)),
        ({"note": "theoretical"}, "10 (basic)", None),
    ],
)
def test_sizes(drawing, given, shown, limits):
    drawing.size(drawing.hole(10), 10, **given)
    (size,) = read(drawing).annotations
    assert (size.text, size.limits) == (f"diameter {shown}", limits)


@pytest.mark.parametrize(
    ("nominal", "given", "reason"),
    [
        (None, {}, "gives it no value"),
        ("$", {}, "no number"),
        (10, {"deviations": (0.1, 0.1)}, "is not below its upper"),
        (10, {"deviations": (0, 0)}, "is not below its upper"),
        (10, {"limits": (9.9,)}, "only one of its limits"),
        (10, {"fit": "'Q','hole','7'"}, "no letter 'Q'"),
        (10, {"fit": "'h','hole','7'"}, "class h7 to a hole"),
        (10, {"fit": "'H','hole','7'", "deviations": (0, 0.036)}, "disagree"),
    ],
)
def test_a_size_that_cannot_be_read_has_no_numbers(drawing, nominal, given, reason):
    drawing.size(drawing.hole(10), nominal, **given)
    (size,) = read(drawing).annotations
    assert reason in size.unread and size.nominal is None and size.limits is None


def test_a_zone_that_cannot_be_read_is_never_zero(drawing):
    hole = drawing.hole(10)
    drawing.frame("position", hole, "$")
    drawing.frame("position", hole, 0)
    drawing.datums["X"] = "#999999"
    drawing.frame("position", hole, 0.1, "X")
    drawing.unit = drawing.shape
    drawing.frame("position", hole, 0.1)
    reasons = ["no number", "no material condition", "datums is missing", "not a known length"]
    for reason, zone in zip(reasons, read(drawing).annotations, strict=True):
        assert reason in zone.unread and zone.value is None


def test_inches_and_a_zone_that_is_mislabelled_as_millimetres(drawing):
    drawing.unit = drawing.inch
    drawing.size(drawing.hole(6.35), 0.25, (0.001, 0.003))
    drawing.frame("position", drawing.hole(6.35), 0.01)
    drawing.unit = drawing.mm
    drawing.frame("position", drawing.hole(10), 0.508)
    drawing.frame("position", drawing.hole(16), 0.02)
    *good, doubtful = texts(drawing)
    assert good == ["diameter 6.35 +0.0762/+0.0254", "position Ø0.254", "position Ø0.508"]
    assert "not read" in doubtful and "dimensioned in inches" in doubtful


def test_frames_keep_their_datums_in_order_and_say_what_is_not_modelled(drawing):
    for label, faces in (("C", drawing.hole(5)), ("A", drawing.flat(2, 0)), ("B", drawing.hole(10))):
        drawing.datum(label, faces)
    pair = drawing.hole(6.35)
    drawing.frame("position", pair, 0, "A", "C LMC", "B MMC", modifiers=MMC)
    upper = drawing.frame("position", pair, 0.5, "A", "B-C", projected=12)
    drawing.frame("position", pair, 0.1, "B .TRANSLATION.", modifiers=f"{LMC},.FREE_STATE.", under=upper)
    drawing.frame("surface_profile", None, 1.5, "A", round_zone=False)
    first, second, third, fourth, *datums = texts(drawing)
    assert first == "position Ø0 MMC | A | C LMC | B MMC"
    assert second.startswith("position Ø0.5 | A | B-C (projected 12, in a composite frame with #")
    assert third == f"position Ø0.1 LMC | B [translation] (free state, in a composite frame with {upper})"
    assert fourth == "surface profile 1.5 | A (all over)" and datums == ["datum A", "datum B", "datum C"]


def test_the_older_forms_of_datum_references_and_conditions(drawing):
    drawing.datum("A", drawing.flat(2, 0))
    drawing.datum("B", drawing.hole(10))
    second = drawing.add(f"REFERENCED_MODIFIED_DATUM(2,{drawing.datums['B']},.MAXIMUM_MATERIAL_CONDITION.)")
    first = drawing.add(f"DATUM_REFERENCE(1,{drawing.datums['A']})")
    common = f"'','',{drawing.measure(0.2)},{drawing.aspect(drawing.hole(5))}"
    drawing.add(
        f"(GEOMETRIC_TOLERANCE({common})GEOMETRIC_TOLERANCE_WITH_DATUM_REFERENCE(({second},{first}))"
        "MODIFIED_GEOMETRIC_TOLERANCE(.LEAST_MATERIAL_CONDITION.)POSITION_TOLERANCE())"
    )
    drawing.add(f"PERPENDICULARITY_TOLERANCE({common},({first}))")
    assert texts(drawing)[:2] == ["position 0.2 LMC | A | B MMC", "perpendicularity 0.2 | A"]


def test_annotations_that_are_only_drawn(drawing):
    assert read(drawing).notes == []
    drawing.add("DRAUGHTING_CALLOUT('Position.1',())")
    assert "only graphical" in read(drawing).notes[0]
    drawing.size(drawing.hole(10), 10, (0, 0.1))
    assert "1 annotation that it only draws" in read(drawing).notes[0]


def test_holes_lists_them_on_each_instance_and_each_hole_of_a_pattern(drawing, tmp_path, capsys):
    drawing.datum("[red]1", drawing.flat(2, 0))
    drawing.datum("B", drawing.hole(10))
    drawing.size(drawing.hole(10), 10, fit="'H','hole','7'")
    drawing.size(drawing.hole(6.35), 6.35, (0.02, 0.05))
    drawing.size(drawing.rim(5), 5, (-0.1, 0))
    drawing.size(drawing.hole(16), None)
    drawing.size(drawing.hole(10), 80, (-0.1, 0.1), to=drawing.hole(5))
    drawing.frame("position", drawing.hole(6.35), 0.1, "[red]1", "B MMC", modifiers=MMC)
    drawing.frame("flatness", drawing.flat(2, 0), 0.05, round_zone=False)
    path = drawing.save(tmp_path / "pair.step")
    found = json.loads(printed(capsys, str(path), "--origin=0,70,0", "--json"))["components"]
    for component, (start, way, y) in zip(found.values(), [(0, 1, -70), (200, -1, 0)], strict=True):
        axes = {(way * (axis["centre_mm"][0] - start), axis["diameter_mm"]): axis for axis in component["axes"]}
        limits = {place: (axis["dimensions"][0]["min"], axis["dimensions"][0]["max"]) for place, axis in axes.items()}
        pattern = dict.fromkeys([(30, 6.35), (50, 6.35)], (6.37, 6.4))
        assert limits == {(0, 10): (10, 10.015), (0, 16): (None, None), (80, 5): (4.9, 5), **pattern}
        assert {place for place, axis in axes.items() if axis["tolerances"]} == pattern.keys()
        assert [place for place, axis in axes.items() if axis["datums"]] == [(0, 10)]
        position, flatness = component["tolerances"]
        assert (position["value_mm"], position["zone"], position["modifier"]) == (0.1, "diameter", "MMC")
        assert [(each["label"], each["modifier"]) for each in position["datums"]] == [("[red]1", None), ("B", "MMC")]
        assert flatness["faces"][0]["centre_mm"] == approx([start + way * 41, y, 0], abs=0.5)
    shown = printed(capsys, str(path))
    assert shown.count("2X position Ø0.1 MMC | [red]1 | B MMC") == 4 and shown.count("2X 6.35 +0.05/+0.02") == 4
    assert "linear distance 80 ±0.1" in shown and "hole at [200, 70, -3]; to pin at [120, 70, -14]" in shown
    assert "flatness 0.05" in shown and "not read, as the file gives it no value" in shown
    assert not any(instance.pmi for instance in read_cad(path).instances)


def test_what_an_assembly_states_is_not_taken_for_every_instance(drawing, tmp_path):
    drawing.of("pair").size(drawing.hole(10), 10, (0, 0.1))
    drawing.frame("position", [], 0.1)
    findings = list_holes(drawing.save(tmp_path / "pair.step"))
    (size,), (zone,) = findings.groups["components"]["plate"]["dimensions"], findings.groups["unattached"]["tolerances"]
    assert size["max"] is None and "on an assembly" in size["not_read"] and "on an assembly" in zone["not_read"]


def test_spline_faces_are_tied_to_their_holes_and_pins(tmp_path):
    ring = rod(20, 0, 0, 0, 5).cut(rod(8, 0, 0, 0, 5)).Solids()[0].toNURBS()
    drawing = Annotated(exported(cq.Assembly(ring, name="ring"), tmp_path), "ring")
    faces = [f"#{number}" for number, body in drawing.entities.items() if body.startswith("ADVANCED_FACE")]
    for index, face in enumerate(faces):
        drawing.datum(f"F{index}", [face])
    (component,) = list_holes(drawing.save(tmp_path / "ring.step")).groups["components"].values()
    assert len(faces) == 4 and [len(axis["datums"]) for axis in component["axes"]] == [1, 1]


def test_the_first_nist_test_case():
    if not (path := FOREIGN_CAD_FILES / "nist_ctc_01_asme1_ap242-e1.stp").exists():
        pytest.skip(f"{path.name} is not part of the project, and is absent")
    (part,) = list_holes(path).groups["components"].values()
    assert [zone["value_mm"] for zone in part["tolerances"]] == [0.75, 0.75, 1.25, 0.5, 1.5, 0.2]
    faces = {datum["label"]: [face["entity"] for face in datum["faces"]] for datum in part["datums"]}
    assert faces == {"A": [861], "B": [853, 854], "C": [839, 840]}
