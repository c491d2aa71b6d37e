"""Geometric rows in a stack-up sheet, against the boundaries and fastener formulas of ASME Y14.5 and brute force."""

import itertools

import numpy as np
import pytest

from trunnion import InputError, stack

HEAD = "Name,Nominal (mm),Tolerance,Direction,Sensitivity,Feature of size\n"
PLAIN = "Name,Nominal (mm),Tolerance,Direction,{}\n"
WALL = """Name,Characteristic,Nominal (mm),Tolerance,Modifier,Direction
Edge to hole axis,position,5.4,0,MMC,+
Hole radius (10.0-10.4 dia),size,5.1,0.1,,-
"""


@pytest.fixture
def run(tmp_path):
    def run(text, **options):
        (path := tmp_path / "sheet.csv").write_text(text, encoding="utf-8")
        return stack(path, **{"samples": 0} | options)

    return run


def measure(result):
    return result.to_dict()["tolerance"]["result"]


def extremes(result):
    return pytest.approx([measure(result)["min"], measure(result)["max"]], abs=1e-9)


def test_the_wall_beside_a_hole_with_zero_position_at_mmc(run):
    found = run(WALL, limits="0.1..")
    # The largest hole has a zone of 0.4, which leaves 5.4 - 0.2 - 5.2. The smallest has none, and leaves 5.4 - 5.
    assert measure(found)["min"] == 0
    assert extremes(found) == [0, 0.4]
    assert measure(found)["min_at"] == pytest.approx({"Edge to hole axis": -100, "Hole radius (10.0-10.4 dia)": 5.2})
    assert found.checks[0].status == "fail"
    assert any("inferred" in note and "radius of a hole" in note for note in found.findings.notes)
    assert run(WALL, limits="0..0.4").passed


@pytest.mark.parametrize("size", ["{} diameter,10.2,0.2,+,0.5", "{} radius,5.1,0.1,+,", "{},Ø10 +0.4/0,,+,0.5"])
@pytest.mark.parametrize(
    ("feature", "modifier", "inner", "outer"),
    [
        ("hole", "MMC", 10 - 0.1, 10.4 + 0.1 + 0.4),
        ("hole", "LMC", 10 - 0.1 - 0.4, 10.4 + 0.1),
        ("pin", "MMC", 10 - 0.1 - 0.4, 10.4 + 0.1),
        ("pin", "LMC", 10 - 0.1, 10.4 + 0.1 + 0.4),
        ("pin", "RFS", 10 - 0.1, 10.4 + 0.1),
    ],
)
def test_virtual_and_resultant_conditions(run, size, feature, modifier, inner, outer):
    found = run(f"{HEAD}{size.format(feature)}\nposition,0,Ø0.1 {modifier},+,,row 2\n")
    assert extremes(found) == [inner / 2, outer / 2]


@pytest.mark.parametrize(("zone", "status"), [(0.6, "pass"), (0.62, "fail")])
def test_floating_fasteners_need_a_zone_of_the_clearance(run, zone, status):
    rows = "".join(f"hole {n} dia,6.6,+0.3/0,+,0.5\nposition {n},,Ø{zone} Ⓜ,,,hole {n} dia\n" for n in "AB")
    found = run(HEAD + rows + "bolt dia,6,0/-0.2,-\n", limits="0..")
    assert measure(found)["min"] == pytest.approx(6.6 - 6 - zone, abs=1e-9)
    assert found.checks[0].status == status


@pytest.mark.parametrize(("zone", "status"), [(0.3, "pass"), (0.31, "fail")])
def test_fixed_fasteners_need_a_zone_of_half_of_the_clearance(run, zone, status):
    rows = "hole dia,6.6,+0.3/0,+,0.5\npin dia,6,0/-0.2,-,0.5\n"
    rows += "".join(f"{name} position,,Ø{zone} Ⓜ,,,{name} dia\n" for name in ("hole", "pin"))
    found = run(HEAD + rows, limits="0..")
    assert measure(found)["min"] == pytest.approx((6.6 - 6 - 2 * zone) / 2, abs=1e-9)
    assert found.checks[0].status == status


BRACKET = """Name,Nominal (mm),Tolerance,Direction,Sensitivity,Feature of size,Distribution,Cpk
edge to axis,12,⌖ Ø0.1 Ⓜ A BⓂ,+,,hole diameter
hole diameter,6.8,0.2,-,0.5
datum shift,,Ø0.05 MMB,,,datum B boss diameter,,1.5
datum B boss diameter,20,0.1,0
assembly shift,,,,,hole diameter; bolt Ø5.9 ±0.1,uniform
edge,,profile 0.2,,2
"""


def bracket(hole, boss, bolt, position, shift, slide, profile):
    zone, datum = 0.1 + np.clip(hole - 6.6, 0, 0.4), 0.05 + np.clip(20.1 - boss, 0, 0.2)
    return 12 - hole / 2 + (position * zone + shift * datum + slide * (hole - bolt)) / 2 + 2 * 0.1 * profile


def test_bonus_datum_shift_and_float_against_brute_force(run):
    found = run(BRACKET, samples=100_000, limits="8.1..")
    corners = np.array(list(itertools.product((6.6, 6.8, 7), (19.9, 20.1), (5.8, 6), *[(-1, 0, 1)] * 4)))
    assert extremes(found) == [bracket(*corners.T).min(), bracket(*corners.T).max()]
    rng, count = np.random.default_rng(5), 200_000
    normal = [
        rng.normal(mean, half / 3, count) for mean, half in ((6.8, 0.2), (20, 0.1), (5.9, 0.1), (0, 1), (0, 1 / 1.5))
    ]
    walls = bracket(*normal, rng.uniform(-1, 1, count), rng.normal(0, 1 / 3, count))
    sampled = measure(found)["monte_carlo"]
    assert [sampled["mean"], sampled["sigma"]] == pytest.approx([walls.mean(), walls.std()], abs=0.003)
    assert sampled["ppm"] / 1e6 == pytest.approx((walls < 8.1).mean(), rel=0.08)
    assert min(measure(found)["shares"][name] for name in ("edge", "datum shift", "assembly shift")) > 0


def test_each_sample_has_the_bonus_of_its_own_size(run):
    # Were the bonus drawn apart from the size, some walls would pass the 0.4 of the virtual condition.
    sheet = (
        WALL.replace("Direction", "Direction,Distribution").replace("+\n", "+,uniform\n").replace("-\n", "-,uniform\n")
    )
    sampled = measure(run(sheet, samples=20_000))["monte_carlo"]
    assert 0.395 < sampled["highest"] <= 0.4
    assert 0 <= sampled["lowest"] < 0.01


@pytest.mark.parametrize("seed", range(4))
def test_many_features_against_the_sum_of_their_boundaries(run, seed):
    rng, rows, low, high = np.random.default_rng(seed), "", 0.0, 0.0
    for n in range(12):
        hole, mmc, way, zone = rng.integers(2), rng.integers(2), rng.choice([-1, 1]), rng.choice([0, 0.1])
        lever, least, most = rng.choice([0.5, 1, 2]), 8, 8 + rng.integers(1, 6) / 10
        name = f"{'hole' if hole else 'pin'} {'abcdefghijkl'[n]} dia"
        rows += f"{name},{least} .. {most},,{way},0.5\nz{n},0,Ø{zone} {'MMC' if mmc else 'LMC'},-,{lever},{name}\n"
        bonuses = {size: abs(size - (least if hole == mmc else most)) for size in (least, most)}
        ends = [
            way * size / 2 + side * lever * (zone + bonus) / 2 for size, bonus in bonuses.items() for side in (-1, 1)
        ]
        low, high = low + min(ends), high + max(ends)
    assert extremes(run(HEAD + rows)) == [low, high]


WORDS = "position concentricity coaxiality runout perpendicularity parallelism angularity profile flatness straightness"
WORDS += (
    " ⌖ ◎ ↗ ⟂ ∥ ∠ ⌓ ⏥ ⏤ 位置度 同轴度 圆跳动 面轮廓度 平面度 Positionstoleranz Rundlauf Neigung Flächenprofil Ebenheit"
)


@pytest.mark.parametrize("word", WORDS.split())
def test_a_zone_is_half_of_its_width_either_way(run, word):
    rows = f"plate,5,0.1,+,size\nface,,0.2,,{word}\nother,,{word} 0.4 A,\n"
    found = run(PLAIN.format("Characteristic") + rows, limits="4.6..5.4")
    assert extremes(found) == [4.6, 5.4]
    assert measure(found)["shares"] == pytest.approx({"plate": 100 / 6, "face": 100 / 6, "other": 400 / 6})
    assert found.passed
    assert not found.warnings


SIZE = "hole radius,5.1,0.1,-\n"
FORMS = [
    *(
        f"{PLAIN.format('')}edge to hole,6,{zone},+\n{SIZE}"
        for zone in (
            "0.1M",
            "Ø0.1 at MMC",
            "±0.05 (M)",
            "|⌖|⌀0.1Ⓜ|A|B|C|",
            "TP .1 M A-B C",
            "位置度 φ0.1 最大实体",
            "100 µm MMC",
        )
    ),
    f"{PLAIN.format('GD&T')}edge to hole,6,,+,⌖ Ø0.1 Ⓜ A B\n{SIZE}",
    f"{PLAIN.format('Geometric tolerance')}edge to hole,6,0,+\nhole radius,5.1,0.1,-,⌖ Ø0.1 Ⓜ A B\n",
    f"{PLAIN.format('Position tol (µm),Modifier')}edge to hole,6,0,+\nhole radius,5.1,0.1,-,100,M\n",
    f"{PLAIN.format('Tolerance type,Material condition')}axis,6,0.1,+,True position,Maximum material\n{SIZE}",
    f"{PLAIN.format('')}edge to hole,6,0,+\nhole position Ø0.1 at MMC,0,±0.05,+\n{SIZE}",
    f"Hole position at MMC\n{PLAIN.format('')}edge to hole,6,Ø0.1 MMC,+\n{SIZE}",
    f"{PLAIN.format('Feature of size,Feature type')}L1,6,Ø0.1 MMC,+,D1\nD1,5.1,0.1,-,,hole radius\n",
    "Name,Dimension\nedge to hole,6 ±0\nhole position,⌖ Ø0.1 Ⓜ A\nhole radius,-5.1 ±0.1\n",
    "Name,Min,Max,Dir,Sens,FCF\nedge to hole,6,6,+\nbolt hole dia,10,10.4,-,0.5,⌖ 0.1 M A\n",
    "Name,Nominal,+Tol,-Tol,Dir,Control frame\nedge to hole,6,,,+,⌖ Ø0.1 Ⓜ A\nhole radius,5,0.2,0,-\n",
    "名称,公差类型,基本尺寸,公差,修饰符,方向,尺寸要素\n边到孔中心,位置度,6,0.1,最大实体,增环,孔半径\n孔半径,尺寸,5.1,0.1,,减环\n",
    "Bezeichnung;Merkmal;Nennmaß;Toleranz;Materialbedingung;Richtung;Maßelement\n"
    "Randabstand;Position;6;0,1;MMR;+;Bohrungsradius\nBohrungsradius;Maß;5,1;0,1;;-\n",
]


@pytest.mark.parametrize("sheet", FORMS)
def test_one_wall_as_people_write_it(run, sheet):
    found = run(sheet, limits="0.55..1.05")
    assert extremes(found) == [6 - 10.9 / 2, 6 - 9.9 / 2]
    assert found.passed
    assert not found.warnings


@pytest.mark.parametrize(
    "rows",
    [
        "edge to hole axis,5.4,0,+\nposition Ø0.1 at MMC,0,±0.05,+\nbonus,0,±0.2,+\n",
        "edge to hole axis,5.4,0,+,⌖ Ø0.1 Ⓜ A\nposition,0,±0.05,+\nbonus,0,0.2,+\n",
        "edge to hole axis,5.4,0,+\nposition,0,±0.05,+,⌖ Ø0.1 Ⓜ A BⓂ\nbonus,0,0.15,+\ndatum shift,0,0.05,+\n",
        "edge to hole axis,5.4,Ø0.1 MMC,+\nbonus,0,0.2,+\n",
        "edge to hole axis,5.4,0,+\nPosition: hole,,+/- 0.05,,Position dia 0.1 @ MMC A\n"
        "Bonus Tolerance,,+/- 0.2,,= 0.4 / 2\n"
        "Datum Feature Shift,,+/- 0,,N/A - DF A not a Feature of Size\n",
    ],
)
def test_effects_written_out_as_rows_are_not_counted_again(run, rows):
    found = run(PLAIN.format("Source") + rows + SIZE, limits="-0.05..0.65")
    assert extremes(found) == [-0.05, 0.65]
    assert found.passed


ZONE = "edge to hole,6,Ø0.1 MMC,+,,"


@pytest.mark.parametrize(
    ("rows", "says"),
    [
        (f"{ZONE}\n{SIZE}hole 2 radius,3,0.1,-", "Feature of size.*'hole radius' or 'hole 2 radius'"),
        (f"{ZONE}\npin radius,3,0.1,-", "Feature of size"),
        (f"{ZONE}\n{SIZE}second hole,0,Ø0.1 MMC,+", "Feature of size"),
        (f"axis,6,Ø0.1 MMC,+\n{SIZE}plate,3,0.1,+", "Feature of size"),
        (f"{ZONE}\nhole circle diameter,50,0.1,-", "Feature of size"),
        (f"{ZONE}radius\nradius,5.1,0.1,-", "a hole or a pin.*Feature type"),
        (f"{ZONE}hole\nhole,5.1,0.1,-", "a radius or a diameter.*Feature type"),
        (f"{ZONE}row 3\nhole radius,10.2,0.2,-,0.5", "a radius or a diameter"),
        (f"{ZONE}row 3\nhole Ø10.2,5.1,0.1,-", "a radius or a diameter"),
        (f"{ZONE}hole radius\n{SIZE}{SIZE}", "row 3 or 4"),
        (f"{ZONE}hole radios\n{SIZE}", "neither a row.*hole radius"),
        (f"{ZONE}hole 10.2 ±0.2", "does not say which"),
        (f"{ZONE}hole radius\nbonus,0,0.2,+\n{SIZE}", "twice"),
        (f"hole position at MMC,0,0.1,+\n{SIZE}", "whole width of its zone, or half"),
        (f"hole position Ø0.1 at MMC,0,±0.1,+\n{SIZE}", "not half of the zone"),
        ("hole diameter,10.2,0.2 MMC,-,0.5", "that of its size, or the width"),
        (f"face,0,runout 0.1 MMC,+,,hole radius\n{SIZE}", "no bonus"),
        (f"position at LMC,0,Ø0.1 MMC,+,,hole radius\n{SIZE}", "Keep one"),
        (f"axis,6,⌖ Ø0.1 A BⓂ,+\n{SIZE}", "datum shift"),
        (f"datum shift,0,0 MMB,+\n{SIZE}", "Feature of size"),
        (f"datum shift,0,0,+,,hole radius\n{SIZE}", "MMB or LMB"),
        (f"datum shift MMB,0,±0.1,+,,hole radius\n{SIZE}", "twice"),
        (f"assembly shift,,,,,hole radius\n{SIZE}", "one hole and one fastener"),
        (f"assembly shift,,0.1,,,hole radius; bolt Ø9 ±0.1\n{SIZE}", "twice"),
        (f"assembly shift,,,,,hole radius; bolt Ø10 ±0.1\n{SIZE}", "may not go in"),
        ("face,0,⌓ 0.3 Ⓤ 0.1 A,+", "unequally"),
        ("face,0,profile 0.3 UZ+0.1,+", "unequally"),
        ("face profile 0.3 Ⓤ 0.1,0,±0.15,+", "unequally"),
        ("edge to hole,,Ø0.1,+", "nominal size is empty"),
        ("plate,5,0.1,+\nhole diameter,10.2,0.2,0", "not a direction"),
    ],
)
def test_what_a_sheet_leaves_open_is_asked_for(run, rows, says):
    with pytest.raises(InputError, match=says):
        run(HEAD + rows)


@pytest.mark.parametrize("row", ["plate,5,,+,⏥ 0.05", "hole dia,5,,+,⌖ Ø0.1 A", "plate,,0.1,+,⏥ 0.05"])
def test_a_frame_does_not_excuse_a_forgotten_size_or_tolerance(run, row):
    with pytest.raises(InputError, match=r"no tolerance|is empty"):
        run(PLAIN.format("GD&T") + row)


def test_a_position_under_a_loose_heading_may_be_a_plain_dimension(run):
    row = "edge to slot,25,0.1,+,Position"
    assert run(PLAIN.format("Type") + row, limits="24.92..").checks[0].status == "not verified"
    assert run(PLAIN.format("Characteristic") + row, limits="24.92..").passed


def test_a_size_given_by_its_limits_varies_apart_from_the_chain(run):
    found = run(f"{HEAD}{ZONE}hole Ø10.0-10.4\n{SIZE}")
    assert extremes(found) == [0.55, 1.25]
    assert "write 'hole radius'" in found.warnings[0]


@pytest.mark.parametrize("method", ["scale", "least-cost"])
def test_allocation_holds_a_bonus_and_its_size_and_says_so(run, method):
    found = run(f"{HEAD}{ZONE}hole radius\n{SIZE}edge profile,0,⌓ 0.4,+\n", limits="0.45..", allocate=method)
    (name, proposed), *others = found.to_dict()["allocation"]["parameters"].items()
    assert (name, others) == ("edge profile", [])
    assert proposed["max"] == pytest.approx(0.55 - 0.45, abs=0.001)
    assert [check.status for check in found.checks] == ["fail", "pass"]
    assert any("'hole radius' are held fixed" in note for note in found.findings.notes)
    with pytest.raises(InputError, match="held fixed"):
        run(WALL, limits="0.1..", allocate=method)


@pytest.mark.parametrize(
    ("headings", "cells", "says"),
    [
        *(("Modifier,Datums", f"position,MMC,{datums}", "datum shift") for datums in ("B MMC", "A B M", "A|B(M)|C")),
        ("Modifier,Datum modifier", "position,MMC,M", "datum shift"),
        ("Modifier", "position,MMC Ⓟ", "projected"),
        ("Modifier", "profile,U 0.1", "unequally"),
        ("Notes", "profile,unilateral outside", "unequally"),
    ],
)
def test_the_rest_of_a_frame_in_other_columns_is_not_passed_over(run, headings, cells, says):
    with pytest.raises(InputError, match=says):
        run(f"{PLAIN.format(f'Characteristic,{headings}')}edge to hole,6,0.1,+,{cells}\n{SIZE}")


def test_a_flatness_beside_a_length_does_not_halve_its_tolerance_unasked(run):
    found = run(PLAIN.format("Characteristic") + "plate,5,0.1,+,flatness", limits="4.92..")
    assert found.checks[0].status == "not verified"


def test_a_zone_of_zero_in_its_own_column_earns_its_bonus(run):
    found = run(PLAIN.format("Position tol,Modifier") + "edge to hole,5.4,0,+\nhole radius,5.1,0.1,-,0,MMC")
    assert extremes(found) == [0, 0.4]


@pytest.mark.parametrize("first", ["face,,profile 0.4,+", "assembly shift,,,+,,hole Ø6.3 ±0.1; bolt Ø6.1 ±0.1"])
def test_a_first_row_with_no_number_is_not_taken_for_a_heading(run, first):
    assert extremes(run(f"{HEAD}{first}\nplate,5,0.1,+")) == [4.7, 5.3]


@pytest.mark.parametrize(("note", "status"), [("position Ø0.1", "pass"), ("flatness 0.1", "not verified")])
def test_a_note_may_repeat_a_zone_but_not_add_one(run, note, status):
    found = run(f"{HEAD}edge to hole,6,position 0.1,+\nNote: the drawing has {note}", limits="5.95..")
    assert found.checks[0].status == status
