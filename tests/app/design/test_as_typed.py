"""Units, designs, curves and samples as people type them: the right value, or a refusal that gives the fix."""

import re

import openpyxl
import pytest

import trunnion
from paths import ROOT
from trunnion import Design, InputError
from trunnion.analysis.notation.drawing import read_size
from trunnion.analysis.notation.units import convert, parse_unit
from trunnion.design import analyses, mechanism, schema
from trunnion.design.features import Feature
from trunnion.design.materials import Material
from trunnion.model.model import Model
from trunnion.tables.curves import read_points
from trunnion.tables.measured import read_measured


def parameter(text):
    return trunnion.run(Design(parameters={"a": text})).to_dict()["parameters"]["a"]


@pytest.mark.parametrize(
    ("text", "value", "unit"),
    [
        ("40 MM", 40, "mm"),
        ("30 Deg", 30, "deg"),
        ("5 KN", 5000, "N"),
        ("200 Gpa", 2e5, "MPa"),
        ("7.85 g/cm3", 7850, "kg/m^3"),
        ("5 N/mm2", 5, "MPa"),
        ("10 mm2", 10, "mm^2"),
        ("5 mm⁴", 5, "mm^4"),
        ("5 N∙m", 5, "N*m"),
        ("４０ ｍｍ", 40, "mm"),
        ("30˚", 30, "deg"),
        ("2 * π * 1 mm", 6.283185307, "mm"),
        ("24.95 to 25.05", 25, "mm"),
        ("(25.05/24.95) * 1 mm", 1.004008016, "mm"),
        ("0 ±50 µm", 0, "mm"),
    ],
)
def test_quantities(text, value, unit):
    read = parameter(text)
    assert convert(read["value"], read["unit"], unit) == pytest.approx(value)


@pytest.mark.parametrize(
    ("text", "says"),
    [
        ("25.05/24.95", "24.95 .. 25.05"),
        ("24.95 - 25.05", "24.95 .. 25.05"),
        ("1.002/.998 in", ".998 .. 1.002 in"),
        ("25 ±50 UM", "tolerance alone"),
        ("25 ±50 micrometer", "tolerance alone"),
        ("30 ±5 mrad", "tolerance alone"),
        ("5 NM", "could be nm or Nm"),
        ("5 mn", "could be mN or MN"),
        ("5 mPa", "not a unit"),
        ("5 mm⁵", "not a unit"),
        ("1 000 mm", "no separator"),
    ],
)
def test_doubtful_quantities(text, says):
    with pytest.raises(InputError, match=re.escape(says)):
        parameter(text)


@pytest.mark.parametrize("encoding", ["utf-16-le", "utf-32", "gbk", "cp1252"])
def test_encodings_of_a_design(tmp_path, encoding):
    note = "Größe" if encoding == "cp1252" else "长度"
    (path := tmp_path / "a.toml").write_bytes(f'[parameters]\na = "30°±1°"  # {note}\n'.encode(encoding))
    assert trunnion.load(path).parameters == {"a": "30°±1°"}


@pytest.mark.parametrize(
    ("line", "says"),
    [
        ("a = “40 mm”", "straight quotes"),
        ("a = 1,5", "decimals with a point"),
        ('a = "C:\\Users\\a.csv"', "Write / for each"),
        ("a = False", "lower case"),
        ("länge = 1", "in quotes"),
        ("a = { b = 1,", "on one line"),
        ("; note", "comment with #"),
        ("a: 1", "key = value"),
    ],
)
def test_a_line_that_is_not_toml_is_given_its_own_remedy(tmp_path, line, says):
    (path := tmp_path / "a.toml").write_text(f"[parameters]\n{line}\n", encoding="utf-8")
    with pytest.raises(InputError, match=f"line 2.*{says}"):
        trunnion.load(path)


def test_fixed_words_may_be_in_any_case():
    load = trunnion.Load(kind="Torsion spring", between=("A", "b"), stiffness=1, during="Motion")
    assert (load.kind, load.between, load.during) == ("torsion-spring", ("A", "b"), ("motion",))
    assert (Design(sizes="MIDDLE").sizes, trunnion.Part(kind="Rod_End").kind) == ("middle", "rod-end")


def test_the_manual_names_every_key_and_function():
    page = "".join(
        (ROOT / "docs" / name).read_text(encoding="utf-8")
        for name in ("design-files.md", "spatial.md", "contacts.md", "features.md")
    )
    named = set(re.findall(r"\w+", " ".join(re.findall(r"`([^`]+)`", page.replace("```", "")))))
    entries = [schema.Design, schema.Parameter, analyses.Curve, analyses.Measure, analyses.Motion, Material, Feature]
    entries += [getattr(mechanism, name) for name in ("Body", "Contact", "Joint", "Drive", "Load", "Stop")]
    wanted = {key for entry in [*entries, mechanism.Coupling] for key in entry.model_fields}
    assert (wanted | Model(Design()).definitions.functions.keys()) - named == {"-"}


@pytest.fixture
def file(tmp_path):
    def file(text):
        (path := tmp_path / "table.csv").write_text(text, encoding="utf-8")
        return path

    return file


@pytest.mark.parametrize(
    "text",
    [
        "t,v\ns,mm/s\n0,1500\n2,-3000\n",
        "t s,v mm/s\n0,1500\n2,-3000\n",
        "t/s,v/mm/s\n0,1500\n2,-3000\n",
        "T (MS),V (M/S)\n0,1.5\n2000,-3\n",
        "# t (s)   v [m/s]\n0   1.5\n2   -3\n",
        "Run,7,2024\n\nt (s),v (m/s)\n0,1.5\n2,(3)\n",
        "t (s),v (m/s),remark\n0,1.5,first\n2,-3,\n",
        "t (s),v (m/s)\n0,1.5,first\nt (s),v (m/s)\n2,-3\n",
    ],
)
def test_curves(file, text):
    points = read_points(file(text), 0, 1)
    assert points.x + points.y == pytest.approx([0, 2, 1.5, -3])
    assert [unit.dimension for unit in points.units] == [parse_unit(unit).dimension for unit in ("s", "m/s")]


@pytest.mark.parametrize(
    ("text", "says"),
    [
        ("t (s),F (N)\n0,NaN\n1,2\n2,3\n", "cell B2"),
        ("t (s),F (N)\n,1\n1,2\n2,3\n", "cell A2"),
        ("t (s),F (N)\n0,1\n1,2\n\nt (s),F (kN)\n2,3\n3,4\n", "cell A5"),
        ("t (s),F (N)\ns,kN\n0,1\n1,2\n", "the heading above says N"),
        ("t (s),F (kN) x 1000\n0,1\n1,2\n", "factor"),
        ("t (s),F (10^3 N)\n0,1\n1,2\n", "factor"),
        ("t (s),T (NM)\n0,1\n1,2\n", "hold no unit"),
        ("t_s,k_N_mm\n0,1\n1,2\n", "N/mm or N"),
        ("t (s),share\n0,50%\n1,60\n", "cell B3"),
        ("t (s),F (N)\n0,1,5,first\n1,2,5\n", "decimal commas"),
        ("0,1\n1,2\n", "no headings"),
    ],
)
def test_doubtful_curves(file, text, says):
    with pytest.raises(InputError, match=says):
        read_points(file(text), 0, 1)


def test_a_curve_is_found_among_worksheets_unless_two_hold_numbers(tmp_path):
    book, path = openpyxl.Workbook(), tmp_path / "curve.xlsx"
    book.active.append(["Measured on rig 3"])
    data = book.create_sheet("data")
    for row in (["t (s)", "F (N)"], [0, 1], [1, 2]):
        data.append(row)
    book.save(path)
    assert read_points(path, 0, 1).y == [1, 2]
    book.copy_worksheet(data)
    book.save(path)
    with pytest.raises(InputError, match="several worksheets"):
        read_points(path, 0, 1)


def measured(path):
    return read_measured(path, None, read_size("25 ±0.05"), parse_unit("mm")).values


def test_dates_and_serial_numbers_are_not_samples(file):
    assert measured(file("no,date,d (mm)\n1,2024-03-14,25.01\n2,2024-03-15,24.99\n")) == [25.01, 24.99]


@pytest.mark.parametrize("first", ["NaN", "#DIV/0!", "Jan-25", "about 25.01"])
def test_a_bad_first_sample_is_not_taken_for_the_heading(file, first):
    with pytest.raises(InputError, match="cell A2"):
        measured(file(f"d (mm)\n{first}\n25.01\n24.99\n"))
