"""`[cad] tolerances`: the features that points take from the annotations of an AP242 file."""

import tomllib

import cadquery as cq
import pytest
from annotated_step import MMC, Annotated, exported, rod

import trunnion
from trunnion.analysis.errors import InputError
from trunnion.analysis.notation.drawing import read_size
from trunnion.design.entry import as_data
from trunnion.design.parameters import Parameters
from trunnion.model.cad import DrawnAssembly

DESIGN = """
cad = { file = "rig.step", tolerances = true }
drives.motor = { measure = "angle(arm)", motion = "0 deg" }
motion.steps = 1
[bodies.ground]
points.O = { hole = ["base", "bar"] }
part.components = ["base"]
[bodies.arm]
part.components = ["bar", "stud"]
points.O = { hole = ["base", "bar"] }
points.P = { hole = "bar", diameter = 6 }
"""
O_TYPED = ('points.O = { hole = ["base", "bar"] }\npoints.P', "points.O = [0, 0]\npoints.P")
SPATIAL = ("diameter = 6", "near = [60, 0, 4]")


@pytest.fixture(scope="module")
def text(tmp_path_factory):
    """A bar turns by its counterbored hole on the pin of a base. A stud is pressed into its last hole."""
    bar = cq.Solid.makeBox(110, 30, 8, (-15, -15, 0))
    bar = bar.cut(
        rod(10, 0, 0, 0, 8), rod(16, 0, 0, 6, 8), rod(6, 60, 0, 0, 8), rod(4, 30, 0, 0, 8), rod(7, 80, 0, 0, 8)
    )
    base = cq.Solid.makeBox(40, 40, 5, (-20, -20, -6)).fuse(rod(9.98, 0, 0, -1, 8)).cut(rod(3, 15, 15, -6, -1))
    rig = cq.Assembly(name="rig").add(bar.clean().Solids()[0], name="bar").add(base.clean().Solids()[0], name="base")
    return exported(rig.add(rod(7.01, 80, 0, 0, 20), name="stud"), tmp_path_factory.mktemp("pmi"))


@pytest.fixture
def bar(text):
    drawing = Annotated(text, "bar")
    drawing.datum("A", drawing.flat(2, 0))
    drawing.datum("B", drawing.hole(10))
    drawing.size(drawing.hole(10), 10, fit="'H','hole','7'")
    return drawing


@pytest.fixture
def design(bar, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def changed(old="", new="", *, more=""):
        bar.save(tmp_path / "rig.step")
        assert old in DESIGN
        return trunnion.Design(**tomllib.loads(DESIGN.replace(old, new) + more))

    return changed


def drawn(design):
    return DrawnAssembly(design, Parameters({}))


def features(design, body="arm"):
    return {name: as_data(feature) for name, feature in drawn(design).features(body).items()}


def locate(bar, *datums, **how):
    bar.size(bar.hole(6), 6, (0.02, 0.2))
    return bar.frame("position", bar.hole(6), 0.1, *(datums or ("A", "B MMC")), modifiers=MMC, **how)


def test_each_point_takes_the_hole_or_pin_of_its_own_body(bar, design):
    locate(bar)
    bar.size(bar.hole(16), 16, (0, 0.5))
    bar.frame("perpendicularity", bar.hole(10), 0.02, "A")
    bar.of("base").size(bar.hole(9.98), 4.99, (-0.005, 0), kind="radius")
    taken = features(rig := design())
    assert taken == {
        "O": {"hole": "10 H7", "length": 6, "perpendicularity": "Ø0.02"},
        "P": {"hole": "6 +0.2/+0.02", "datums": ["O MMC"], "position": "Ø0.1 MMC"},
    }
    assert features(rig, "ground") == {"O": {"shaft": "9.98 0/-0.01"}}
    size = read_size(taken["P"]["hole"])
    assert (size.low, size.high) == pytest.approx((6.02, 6.2))
    (warning,) = drawn(rig).warnings
    assert "no tolerance on the position of the Ø9.98 pin of 'base'" in warning
    note = (
        "Point P of 'arm' takes from the Ø6 hole of 'bar', in mm: hole 6 +0.2/+0.02; position Ø0.1 MMC; datums O MMC."
    )
    assert note in drawn(rig).notes([])


def test_a_warning_asks_unless_tolerances_is_stated(bar, design):
    unstated, declined = design(", tolerances = true"), design("= true", "= false")
    assert features(unstated) == features(declined) == {} and drawn(declined).warnings == []
    assert any("'arm.O', which are not used" in warning for warning in trunnion.run(unstated, only="parts").warnings)


def test_a_file_with_none_is_refused_if_they_are_asked_for(bar, design):
    bar.added.clear()
    assert drawn(design(", tolerances = true")).warnings == []
    with pytest.raises(InputError, match="states no sizes or tolerances"):
        features(design())


def test_in_space_a_feature_has_its_length(bar, design):
    locate(bar)
    assert {name: feature["length"] for name, feature in features(design(*SPATIAL)).items()} == {"O": 6, "P": 8}


def test_a_zone_does_not_hold_past_the_end_of_its_pin(bar, design):
    bar.of("stud").frame("position", bar.hole(7.01), 0.1)
    beyond = 'points.S = { hole = "stud", diameter = 7.01 }\n'
    assert features(design(*SPATIAL, more=beyond))["S"] == {"length": 20, "position": "Ø0.1"}
    bar.of("bar").frame("position", bar.hole(7), 0.1)
    with pytest.raises(InputError, match="lies 2 mm past its end"):
        rig = design(*SPATIAL, more='points.S = { hole = "stud" }\n').set({"bodies.arm.part.components": ["bar"]})
        features(rig)


def test_a_typed_point_that_is_a_datum_brings_its_own_feature(bar, design):
    locate(bar)
    taken = features(design(*O_TYPED))
    assert taken["P"]["datums"] == ["O MMC"] and taken["O"] == {"hole": "10 H7"}


def test_what_only_narrows_the_limits_is_left_out_with_a_note(bar, design):
    upper = locate(bar, "A", "B")
    bar.frame("position", bar.hole(6), 0.02, "A", "B", under=upper)
    bar.frame("cylindricity", bar.hole(6), 0.01, round_zone=False)
    bar.size(bar.rim(10), 6, (-0.1, 0.1), to=bar.flat(2, 0))
    rig = design()
    assert features(rig)["P"]["position"] == "Ø0.1 MMC"
    note = next(note for note in drawn(rig).notes([]) if note.startswith("Point P"))
    assert "left out: position Ø0.02 | A | B" in note and "cylindricity 0.01" in note


def test_runout_and_different_flat_datums(bar, design):
    bar.datum("D", bar.flat(0, -15))
    bar.frame("total_runout", bar.hole(6), 0.05, "D", round_zone=False)
    bar.frame("position", bar.hole(10), 0.1, "A")
    rig = design()
    assert features(rig)["P"] == {"runout": "0.05"}
    said = " ".join(drawn(rig).warnings)
    assert "different flat datums (A of 'bar'; D of 'bar')" in said and "the size of the Ø6 hole" in said


def with_datum(faces, cell):
    return lambda bar: (bar.datum("C", faces(bar)), locate(bar, "A", cell))


def twice(bar):
    bar.datum("D", bar.flat(0, -15))
    locate(bar)
    bar.frame("position", bar.hole(6), 0.05, "D")


def tilted(bar):
    bar.datum("D", bar.flat(0, -15))
    locate(bar)
    bar.frame("parallelism", bar.hole(6), 0.05, "D")


POSITION, DATUMS = 'position = "Ø0.3"', 'position = "Ø0.3", datums = []'
REFUSALS = [
    (lambda bar: locate(bar, projected=10), "position", "projected 10", POSITION),
    (lambda bar: locate(bar, round_zone=False), "position", "no diameter sign", POSITION),
    (lambda bar: bar.frame("position", bar.hole(6), "$"), "position", "not read", DATUMS),
    (twice, "position", "separate requirements", DATUMS),
    (lambda bar: bar.frame("surface_profile", bar.hole(6), 0.2, round_zone=False), "position", "profile", POSITION),
    (lambda bar: bar.frame("surface_profile", None, 0.2, round_zone=False), "position", "all over", POSITION),
    (lambda bar: bar.frame("position", [], 0.2), "position", "not tied", POSITION),
    (lambda bar: bar.size(bar.hole(6), 75, (-1, 1), to=bar.flat(0, -15)), "position", "distance 75 ±1", POSITION),
    (with_datum(lambda bar: bar.hole(4), "C"), "datums", r"diameter = 4, near = \[30, 0\]", DATUMS),
    (with_datum(lambda bar: bar.hole(16), "C"), "datums", "no point of the body", DATUMS),
    (with_datum(lambda bar: bar.hole(4) + bar.hole(10), "C"), "datums", "nor one hole", DATUMS),
    (with_datum(lambda bar: bar.flat(1, -15) + bar.flat(1, 15), "C MMC"), "datums", "width at MMC", DATUMS),
    (with_datum(lambda bar: [], "C"), "datums", "not tied", DATUMS),
    (tilted, "datums", "different datums", DATUMS),
    (lambda bar: bar.frame("position", bar.hole(6), 0.1, modifiers=MMC), "hole", "needs the limits", 'hole = "6 H7"'),
    (lambda bar: bar.size(bar.hole(6), 6, (0.1, 0.1)), "hole", "not read", 'hole = "6 H7"'),
    (lambda bar: bar.size(bar.hole(6), 8, (0, 0.1)), "hole", "not the size that is drawn", 'hole = "6 H7"'),
    (lambda bar: bar.size(bar.hole(6), 6, fit="'g6','',''"), "hole", "not a hole's", 'hole = "6 H7"'),
    (lambda bar: bar.size(bar.hole(6), 6, (0, 0.1), note="statistical"), "hole", "statistical", 'hole = "6 H7"'),
]


@pytest.mark.parametrize(("annotate", "key", "reason", "typed"), REFUSALS)
def test_what_could_widen_the_limits_is_refused_unless_it_is_typed(bar, design, annotate, key, reason, typed):
    annotate(bar)
    with pytest.raises(InputError, match=reason) as refusal:
        features(design())
    assert refusal.value.key == f"bodies.arm.features.P.{key}" and f"{key} = " in refusal.value.remedy
    given = tomllib.loads(line := f"features.P = {{ {typed} }}")["features"]["P"]
    taken = features(design(more=line))
    assert taken["O"] == {"hole": "10 H7"} and given.items() <= taken.get("P", given).items()


def test_a_typed_zone_replaces_its_rival_and_keeps_the_datums(bar, design):
    locate(bar)
    taken = features(design(more="features.P.runout = 0.05"))["P"]
    assert taken == {"hole": "6 +0.2/+0.02", "datums": ["O MMC"], "runout": 0.05}


def test_a_diameter_chooses_the_pin_of_a_part_that_has_holes(bar, design):
    bar.of("base").size(bar.hole(9.98), 9.98, (-0.01, 0))
    rig = design('{ hole = ["base", "bar"] }\npart', '{ hole = "base", diameter = 9.98 }\npart')
    assert features(rig, "ground") == {"O": {"shaft": "9.98 0/-0.01"}}


def test_a_pressed_pin_does_not_lose_the_position_of_its_hole(bar, design):
    bar.frame("position", bar.hole(7), 0.2, "A", "B")
    with pytest.raises(InputError, match="carried by the Ø7 hole of 'bar'"):
        features(design(more='points.S = { hole = "stud" }'))
