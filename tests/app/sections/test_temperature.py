"""Bodies, fits, meshes and masses at temperature, against the linear law of expansion."""

import math

import pytest
from pytest import approx

import trunnion
from trunnion.analysis.errors import InputError

STEEL, ALUMINIUM = ({"density": "5 g/cm^3", "expansion": f"{each} ppm/K"} for each in (12, 24))
ARM = trunnion.Design(
    gravity=[0, 0],
    bodies={
        "ground": {"points": {"O": [0, 0]}, "material": STEEL, "features": {"O": {"shaft": "20 -0.007/-0.02"}}},
        "arm": {
            "points": {"O": [0, 0], "T": [100, 0]},
            "mass": 1,
            "material": ALUMINIUM,
            "features": {"O": {"hole": "20 +0.021/0"}},
        },
    },
    drives={"turn": {"measure": "angle(arm)", "motion": 0}},
    measures={"reach": "final(x(arm.T))"},
    motion={"steps": 1},
)


def figure(design, name, changes=None, only=None):
    return trunnion.run(design.set(changes or {}), only=only).figures[name].value


@pytest.mark.parametrize("cold", ["-40 degC", "-40 °C", "−40°C", "-40 degF", "-40 °F", "233.15 K"])
def test_a_temperature_is_read_on_any_scale(cold):
    assert figure(ARM, "reach", {"temperature": cold}) == approx(100 * (1 - 60 * 24e-6), abs=1e-9)


def test_a_fit_that_closes_in_the_cold_fails_in_that_case():
    closing = 20 * 12e-6  # for each kelvin, across the diameter
    for cold, passed in ((20 - 0.0069 / closing, True), (20 - 0.0071 / closing, False)):
        cases = {"hot": {"temperature": "70 degC"}, "cold": {"temperature": f"{cold} degC"}}
        check = next(each for each in trunnion.run(ARM.set({"cases": cases})).checks if "stays free" in each.name)
        assert (check.passed, check.case, abs(check.margin)) == (passed, "cold", approx(5e-5, abs=5e-6))


def test_a_range_of_temperature_is_a_tolerance():
    found = trunnion.run(ARM.set({"temperature": "-55..70 degC", "tolerance": {"samples": 0}})).to_dict()["tolerance"]
    assert (found["reach"]["min"], found["reach"]["max"]) == approx((100 - 75 * 24e-4, 100 + 50 * 24e-4))


def test_the_backlash_of_steel_gears_follows_their_aluminium_case():
    gears = trunnion.Design(
        bodies={
            "ground": {"points": {"A": [0, 0], "B": [60, 0]}, "material": ALUMINIUM},
            "pinion": {"points": {"A": [0, 0]}, "mass": 1, "material": STEEL},
            "wheel": {"points": {"B": [0, 0]}, "mass": 1, "material": STEEL},
        },
        gears={
            "mesh": {"between": ["pinion", "wheel"], "module": 2, "teeth": [20, 40], "face_width": 10, "backlash": 0.1}
        },
        drives={"turn": {"measure": "angle(pinion)", "motion": 0}},
        measures={"slop": "final(play(angle(wheel)))"},
        motion={"steps": 1},
    )
    for rise in (-75, 100):
        backlash = 0.1 + 2 * math.tan(math.radians(20)) * 60 * 12e-6 * rise
        assert figure(gears, "slop", {"temperature": f"{20 + rise} degC"}, "motion") == approx(
            math.degrees(backlash / 40), rel=0.01
        )


@pytest.mark.slow
def test_a_warm_part_keeps_its_mass_and_gains_inertia_as_the_square_of_its_size():
    design = trunnion.Design(
        gravity=[0, 0],
        bodies={
            "ground": {"points": {"O": [0, 0]}},
            "arm": {"points": {"O": [0, 0], "T": [100, 0]}, "material": STEEL, "part": {"kind": "link"}},
        },
        drives={"turn": {"measure": "angle(arm)", "motion": 0}},
        measures={"spin": "final(inertia(turn))"},
        motion={"steps": 1},
    )
    cool, warm = (trunnion.run(design.set({"temperature": f"{each} degC"})) for each in (20, 520))
    assert warm.figures["spin"].value / cool.figures["spin"].value == approx(1.006**2, rel=1e-5)
    assert warm.to_dict()["parts"]["arm"]["mass_kg"] == approx(cool.to_dict()["parts"]["arm"]["mass_kg"], rel=1e-9)


def test_a_requirement_that_an_unstated_material_could_decide_is_not_verified():
    changes = {
        "temperature": "120 degC",
        "bodies.arm.material": None,
        "measures.reach": {"formula": "final(x(arm.T))", "max": 100.2},
    }
    (check,) = (each for each in trunnion.run(ARM.set(changes), only="motion").checks if each.name == "reach")
    assert check.status == "not verified" and "bodies.arm.material" in check.detail


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"temperature": 70}, "unit"),
        ({"temperature": "-300 degC"}, "absolute zero"),
        ({"temperature": "20 degC + 30 degC"}, "temperature"),
        ({"temperature": "70 degC", "bodies.arm.material": {"density": "1 g/cm^3"}}, "no expansion"),
        ({"temperature": "-55..70 degC", "tolerance": {"accept": "1 %"}}, "no rate"),
    ],
)
def test_what_has_no_one_meaning_is_refused(changes, words):
    with pytest.raises(InputError, match=words):
        trunnion.run(ARM.set(changes))


def test_a_parameter_may_follow_the_temperature_and_another_be_set_beside_it():
    design = ARM.set(
        {"parameters": {"rise": "temperature - 20 degC", "a": "1 mm", "b": "a + 1 mm"}, "measures.it": "b * rise / 1 K"}
    )
    assert figure(design, "it", {"b": 3, "temperature": "30 degC"}) == approx(30)


def test_a_sweep_steps_through_degrees_celsius():
    table = trunnion.sweep(ARM, {"temperature": "-40..80 degC:3"}, only="motion", workers=1).tables["sweep"]
    assert list(table["temperature"].values) == approx([-40, 20, 80])
    assert list(table["reach"].values) == approx([100 - 0.144, 100, 100 + 0.144])
