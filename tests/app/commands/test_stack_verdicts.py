"""A sheet passes only on what it models: geometric tolerances, doubtful rows, and templates' own columns."""

import math
from statistics import NormalDist

import pytest

from trunnion import InputError, stack

HEAD = "Name,Nominal (mm),Tolerance,Direction,{}\n"
SIZES = "housing,50,0.1,+\nbracket,49.5,0.1,-\n"


@pytest.fixture
def run(tmp_path):
    def run(text, **options):
        (path := tmp_path / "sheet.csv").write_text(text, encoding="utf-8")
        return stack(path, **{"samples": 0} | options)

    return run


def extremes(result):
    found = result.to_dict()["tolerance"]["result"]
    return pytest.approx([found["min"], found["max"]])


MODIFIED = ["0.2M", "0.2 M", "0.2m", "0.2L", "±0.1 M", "0.2(M)", "0.2 MMC", "0.2 lmc", "0.2Ⓜ", "0.2 Ⓛ", "0.2Ⓜ\ufe0f"]
UNREAD = ["⌀0.2 M A B", "⌖ Ø0.2 Ⓟ 10 A", "⏥ 0.05/25", "Ø0 Ⓜ Ø0.1 MAX", "⌖ Ø0.5 A B ⌖ Ø0.1 A"]


@pytest.mark.parametrize("tolerance", [*MODIFIED, "0.2Ｍ", "0.2 最大实体", *UNREAD])
@pytest.mark.parametrize("row", ["hole,0,{},+", "hole,0 {},,+"])
def test_a_modifier_with_no_size_or_an_unread_frame_is_refused(run, row, tolerance):
    with pytest.raises(InputError) as refusal:
        run(HEAD.format("") + SIZES + row.format(tolerance))
    assert refusal.value.key in ("cell C4", "cell B4")
    assert "Feature of size" in refusal.value.remedy or "0 {}" in row


@pytest.mark.parametrize(
    ("heading", "row", "says"),
    [
        *(("Modifier", f"hole,5,0,+,{mark}", "bonus") for mark in ("MMC", "M", "l", "Ⓜ", "(M)", "LMC", "MMR")),
        *(("Remark", f"hole,5,0,+,{mark}", "bonus") for mark in ("MMC", "@ MMC", "Ⓛ", "Ø0.2 M", "position at MMC")),
        *(("Remark", f"hole,5,0.1,+,{mark}", "bonus") for mark in ("0.2M", "0.2 MMC", "j 0.2 m A B")),
        ("", "hole Ⓜ,5,0.1,+", "bonus"),
        ("GD&T", "hole,5,0,+,j 0.2 A B", "not counted"),
        ("Qty (see note)", "shim,5,0.1,+,2", "bears on"),
        ("", "\nshim,see dwg,see dwg", "not a size"),
        ("MMC?", "hole,5,0.1,+,yes", "bonus"),
        ("Material condition", "hole,5,0.1,+,Maximum", "bonus"),
        ("", "hole position,0,±0.1,+,M", "bonus"),
        ("", "hole position at MMC,0,±0.1,+", "bonus"),
        ("", "Position Ø0.2 (M),0,±0.1,+", "bonus"),
        ("", "position at MMC (no bonus),0,±0.1,+", "bonus"),
        ("", "位置度 最大实体,0,±0.1,+", "bonus"),
        ("", "position A at MMC,0,±0.1,+\nbonus,0,0.05,+\nposition B at MMC,0,±0.1,+", "bonus"),
        ("Frame", "hole,0,±0.1,+,⌖|Ø0.2Ⓜ|A|BⓂ\nbonus,0,0.05,+", "datum shift"),
        ("Remark", "hole,5,0.1,+,TP .2 M", "radius or a diameter"),
        ("Type", "face,0,0.2,+,geometric", "whole width"),
        ("Callout", "hole,5,0,+,⌖ Ø0.2 Ⓟ 10 A B\npin,5,0,-,⌖ Ø0.2 A B", "not counted"),
        ("Position", "hole,5,0,+,0.2", "geometric"),
        *((word, "hole,5,0.1,+,0.1", "bears on") for word in ("Bonus", "Datum shift", "Thermal growth", "Thermal tol")),
        ("Unit", "hole,0,0.2,+,M", "modifier"),
    ],
)
def test_a_geometric_tolerance_that_cannot_be_counted_is_refused(run, heading, row, says):
    head = HEAD.format(heading).replace(" (mm)", "" if heading == "Unit" else " (mm)")
    with pytest.raises(InputError, match=says):
        run(head + SIZES + row)


def test_a_bonus_in_a_row_of_its_own_is_counted_once(run):
    head = "Name,Characteristic,Nominal (mm),Tolerance,Modifier,Direction\n"
    rows = "Edge to hole axis,position,5.4,0,MMC,+\nHole radius (10.0-10.4 dia),size,5.1,0.1,,-\n"
    spelled = head + rows.replace("5.4,0", "5.4,±0") + "Bonus,,0,0.2,MMC,+\n"
    found = run(spelled, limits="0.1..")
    # The largest hole has a zone of 0.4, which leaves 5.4 - 0.2 - 5.2 of wall.
    assert found.to_dict()["tolerance"]["result"]["min"] == pytest.approx(0, abs=1e-12)
    assert found.checks[0].status == "fail"


@pytest.mark.parametrize(
    ("heading", "row"),
    [
        ("", "hole position,0,0.1,+"),
        ("", "position of slot (L),0,0.1,+"),
        ("", "profile height,0,0.1,+"),
        ("", "M6 hole,0,0.1,+"),
        ("", "flatness,0,±0.1,+"),
        ("", "pin at MMC,5,0.1,+\npin,5,0,-"),
        ("Source", "assembly shift,0,0.1,+,(hole LMC 6.2 - bolt LMC 6) / 2"),
        ("Material", "hole position,0,0.1,+,316L"),
        ("Side", "hole position,0,0.1,+,L"),
        ("Make/Buy", "spacer,0,0.1,+,M"),
        ("Position", "spacer,0,0.1,+,30"),
        ("Remark", "spacer,0,0.1,+,Position 3"),
        ("Modified", "spacer,0,0.1,+,Jan"),
        ("Modifier", "hole position,0,0.1,+,RFS"),
        ("Bonus", "spacer,0,0.1,+,0"),
        ("Type", "hole,0,±0.1,+,position"),
        ("Callout", "hole,0,0.1,+,⌖ Ø0.2 A B"),
        ("Callout", "hole,0,0.05,+,⌖ Ø0.1Ⓜ A B\nbonus tolerance,0,0.05,+"),
        ("", "position at MMC incl. bonus,0,0.1,+"),
        ("", "spacer,0,0.1,+\nNote: MMC means maximum material condition"),
    ],
)
def test_a_sound_twin_passes_with_no_warning(run, heading, row):
    found = run(HEAD.format(heading) + SIZES + row, limits="0.2..0.8")
    assert extremes(found) == [0.2, 0.8]
    assert found.passed
    assert not found.warnings


def test_metres_are_still_metres_where_the_heading_says_so(run):
    assert extremes(run("NAME,NOMINAL (M),TOL (M)\nbeam,2M,0.002M\n")) == [1.998, 2.002]
    with pytest.raises(InputError, match="modifier"):
        run("Name,Nominal (mm),Tol (M)\nhole,0,0.2\n")


def test_a_row_named_for_a_zone_is_read_the_wider_way(run):
    found = run(HEAD.format("") + SIZES + "runout,0,0.1,+", limits="0.2..")
    assert found.passed
    assert "width of a zone" in found.warnings[0]


SIGNED = "Name,Nominal,Tol\nhousing,50,0.1\nbracket,-49.5,0.1\n"


@pytest.mark.parametrize(
    ("text", "tight", "loose", "settles"),
    [
        (HEAD.format("Notes") + SIZES + "cap,0,0,+,has a flatness of 0.05 too", "0.28..", "0.2..", "E"),
        (HEAD.format("") + SIZES + "Note: bracket runout 0.05 to A", "0.28..", "0.2..", 4),
        ("Hole position Ø0.1 at MMC\n" + HEAD.format("") + SIZES, "-9..", None, 1),
        (HEAD.format("Frame") + "hole,50,0.1,+,⌖ 0.2 A\nbracket,49.5,0.1,-", "0.25..", "0.2..", "E"),
        (HEAD.format("") + SIZES + "edge to hole (MMC),5,0,+", "-9..", None, 4),
        (HEAD.format("") + SIZES + "All hole tolerances apply at MMC", "-9..", None, 4),
        ("No,Name,Size,Tol\n1,a,5,0.1\n2,shim,,\n3,b,-4,0.1\n4,,,", "0..", None, 3),
        (HEAD.format("") + SIZES + "hole position,0,+0.2/0,+", "0.25..", "0.2..", None),
        (HEAD.format("Type") + SIZES + "hole,1,+0.2/0,+,position", "1.25..", "1.2..", None),
        ("shim,0.2,0,-\n" + HEAD.format("") + SIZES, "0.2..", "0.1..", 1),
        (SIGNED + "Gap,0.35,0.01", "0.5..", "0.2..", None),
        (SIGNED + "Jeu,0.5,0.01", "0.5..", "0.2..", None),
    ],
)
def test_a_doubt_is_not_verified_only_where_it_could_decide(run, text, tight, loose, settles):
    (check,) = run(text, limits=tight).checks
    assert check.status == "not verified"
    assert loose is None or run(text, limits=loose).passed
    assert settles is None or run(text, limits=tight, skip=[settles]).passed
    assert not run(text, limits=tight, allocate="scale").checks[-1].passed


def test_a_dimension_with_the_name_of_a_statistic_is_not_dropped(run):
    with pytest.raises(InputError, match="a dimension or a result"):
        run(SIGNED + "CP,4,0.1")


def test_limits_in_inches_on_a_sheet_that_names_no_unit(run):
    assert run(SIGNED, limits="..0.05 in").checks[0].status == "not verified"
    assert run(SIGNED, limits="..0.05 in", unit="in").checks[0].status == "fail"
    assert run(SIGNED, limits="..0.05 in", unit="mm").passed


def test_one_part_that_counts_twice_is_not_passed_as_two(run):
    # Apart, sigma is 0.141 and 0.04 % lie beyond 0.5; as one part it is 0.2, and 1.2 % do.
    options = {"limits": "19.5..20.5", "accept": "0.3 %", "samples": 50_000}
    assert run("Name,Size,Tol\na,10,0.3\na,10,0.3\n", **options).checks[0].status == "not verified"
    assert run("Name,Size,Tol\na,10,0.3\nb,10,0.3\n", **options).passed


def test_processes_off_centre_add_their_shifts(run):
    rows = "".join(f"p{n},10,0.3,2,{{cpk}}\n" for n in range(9))
    options = {"limits": "88.8..91.2", "accept": "0.1 %", "samples": 50_000}
    assert NormalDist(90 + 9 * 0.15, 3 * 0.05).cdf(91.2) < 0.2
    assert run("Name,Size,Tol,Cp,Cpk\n" + rows.format(cpk=1), **options).checks[0].status == "not verified"
    assert run("Name,Size,Tol,Cp,Cpk\n" + rows.format(cpk=2), **options).passed


def test_a_cp_column_gives_the_spread(run):
    found = run("No,Description,Cp,Min,Max\n1,case,1.33,40.0,40.4\n2,board,1.33,-1.7,-1.5\n3,spacer,1.33,-38.2,-37.8\n")
    assert extremes(found) == [0.1, 1.1]
    assert found.to_dict()["tolerance"]["result"]["sigma"] == pytest.approx(math.hypot(0.2, 0.1, 0.2) / 3.99)


TEMPLATE = ["Name,Nominal,Upper,Lower,Dir", "case,40,0.4,0,+", "board,1.6,0.1,-0.1,-", "spacer,38,0.2,-0.2,-"]
WHOLE = ["Name,Dimension", "case,40 +0.4/0", "board,-1.6 ±0.1", "spacer,-38 ±0.2"]


def beside(rows, added):
    added = added.split("|")
    rows = rows + ["," * rows[0].count(",")] * (len(added) - len(rows))
    return "".join(f"{row},{more}\n" for row, more in zip(rows, added + [""] * len(rows), strict=False))


@pytest.mark.parametrize("rows", [TEMPLATE, WHOLE])
@pytest.mark.parametrize(
    "added",
    [
        "Mean,Tolerance,,Cpk|40.2,±,0.2,1|-1.6,±,0.1,1|-38,±,0.2,1",
        "Tolerance|0.4|0.2|0.4",
        "Mean,Equal bilateral tol,Tol^2,% contribution|40.2,0.2,0.04,44|-1.6,0.1,0.01,11|-38,0.2,0.04,44",
        "Min,Max,Lower limit,Upper limit|40,40.4,40,40.4|1.5,1.7,-1.7,-1.5|37.8,38.2,-38.2,-37.8",
        "Min,Max|40,40.4|1.7,1.5|38.2,37.8",
        "MMC,LMC,Total tol|40,40.4,0.4|1.7,1.5,0.2|38.2,37.8,0.4",
        "Sigma,Std dev,Variance,Sigma level|0.067,0.0667,0.0044,3|0.033,0.0333,0.0011,3|0.067,0.0667,0.0044,3",
        ",Results|,Nominal gap,0.6|,Worst case min,0.1|,Worst case max,1.1|,RSS ±,0.3|,Yield,99.7%",
        ",,Min,Max|,Worst case,0.1,1.1|,RSS,0.3,0.9",
        "Nominal gap,0.6|Min gap,0.1|Max gap,1.1",
    ],
)
def test_helper_columns_and_results_beside_the_rows(run, rows, added):
    assert extremes(run(beside(rows, added))) == [0.1, 1.1]


@pytest.mark.parametrize(
    "added",
    [
        "Tolerance|0.2|0.2|0.2",
        "Tolerance|±0.4|±0.2|±0.4",
        "Min,Max|40,40.4|1.5,1.7|37.7,38.2",
        "Equal bilateral tol|0.2|0.1|0.3",
        "Sigma|0.1|0.05|0.1",
        "Sigma level|4|4|4",
        "Upper|0.4|0.1|0.3",
        ",Result,Qty|,Worst case,2|,RSS,1|,Yield,1",
    ],
)
def test_a_column_that_says_something_else_is_no_helper(run, added):
    with pytest.raises(InputError, match="--skip"):
        run(beside(TEMPLATE, added))


@pytest.mark.parametrize("rows", [TEMPLATE, ["Name,Nominal,Tol", "case,40.2,0.2", "board,-1.6,0.1", "spacer,-38,0.2"]])
@pytest.mark.parametrize(
    "below",
    [
        "\nResults\nNominal gap,0.6\nWorst case min,0.1\nWorst case max,1.1\nRSS tolerance,0.3\nCpk,1.2\nYield,99.7%",
        "Mean,0.6\nSigma,0.1\nLower spec limit,0\nUpper spec limit,1.2",
        "\n,Min,Max\nWorst case,0.1,1.1\nRSS,0.3,0.9\nRequired gap,0,1.2",
        "\nMin gap,0.1\nMax gap,1.1",
        "极值法,0.1,1.1\n概率法,0.3,0.9",
    ],
)
def test_results_below_the_rows(run, rows, below):
    text = "\n".join([*rows, below])
    assert extremes(run(text)) == [0.1, 1.1]
    with pytest.raises(InputError, match="below the end"):
        run(text + "\n" + rows[-1].replace("spacer", "shim"))
