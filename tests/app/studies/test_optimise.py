"""The optimiser, against optima in closed form and a brute-force scan."""

import math

import numpy as np
import pytest

import trunnion
from trunnion import InputError, MechanismError
from trunnion.analysis.numerics.optimisation import Trial, minimise

pytestmark = pytest.mark.slow

CAN = """
[parameters]
r = "30 mm"
h = "200 mm"
[measures]
area = { formula = "2 * pi * r * (r + h)", unit = "mm^2" }
volume = { formula = "pi * r^2 * h", unit = "mm^3", min = "330000 mm^3" }
"""
RANGES = {"r": "20..60", "h": (40, 200)}


def search(function, size, budget=300):
    return minimise(lambda points: [function(*point) for point in points], size, budget=budget)


@pytest.mark.parametrize("seed", range(4))
def test_the_nearest_point_of_a_half_plane(seed):
    random = np.random.default_rng(seed)
    centre, angle = random.uniform(0.3, 0.7, 2), random.uniform(0, math.tau)
    normal = np.array([math.cos(angle), math.sin(angle)])

    def trial(*point):
        margin = (point - centre) @ normal - 0.2
        return Trial(1e6 * float(np.sum((point - centre) ** 2)), margin >= 0, {"side": 1e-4 * margin, "touching": 0.0})

    found = search(trial, 2)
    assert found.converged
    assert found.points[found.best] == pytest.approx(centre + 0.2 * normal, abs=1e-3)


def test_it_finds_the_deeper_of_two_wells_and_the_edge_of_what_runs():
    wells = search(lambda x: Trial(min(20 * (x - 0.19) ** 2, 200 * (x - 0.85) ** 2 - 0.1), True), 1)
    assert wells.points[wells.best] == pytest.approx([0.85], abs=1e-3)
    cliff = search(lambda x: Trial(-x if x < 0.6123 else math.nan, x < 0.6123), 1)
    assert cliff.points[cliff.best] == pytest.approx([0.6123], abs=1e-3)


def can(r, h):
    return math.tau * r * (r + h), [math.pi * r * r * h - 330000]


def band(a, b):
    return a * a + b * b, [min(a * b - 3.9, 4.1 - a * b)]


def vessel(shell, head, r, length):
    """Sandgren's pressure vessel, with continuous thicknesses."""
    cost = 0.6224 * shell * r * length + 1.7781 * head * r * r + shell**2 * (3.1661 * length + 19.84 * r)
    volume = math.pi * r * r * (length + 4 / 3 * r)
    return cost, [shell - 0.0193 * r, head - 0.00954 * r, volume - 1296000, 200 - length]


@pytest.mark.parametrize("seed", range(5))
@pytest.mark.parametrize(
    ("problem", "box", "least"),
    [
        (can, [(1, 500), (1, 1000)], 3 * math.tau * (330000 / math.tau) ** (2 / 3)),
        (band, [(0, 10), (0, 10)], 7.8),
        (vessel, [(0, 99), (0, 99), (10, 200), (10, 200)], 5885.33),
    ],
)
def test_ranges_far_wider_than_the_optimum_needs(problem, box, least, seed):
    low, high = np.transpose(box)
    spans = (high - low) * np.random.default_rng(seed).uniform(1, 1.3, len(box))

    def trial(*point):
        value, margins = problem(*(low + point * spans))
        return Trial(value, min(margins) >= 0, dict(enumerate(margins)))

    found = search(trial, len(box), 200 * len(box))
    assert found.converged
    assert found.trials[found.best].value == pytest.approx(least, rel=1e-3)


def test_the_design_as_written_is_a_start():
    """No slope leads to the one narrow window in which it passes."""
    window = {"formula": "exp(-((a - 2 in) / 0.01 mm)^2)", "min": 0.5}
    design = trunnion.Design(parameters={"a": "50.8 mm"}, measures={"size": "a", "window": window})
    best = trunnion.optimise(design, {"a": "1..5 in"}, minimise="size", workers=1)
    assert best.passed
    assert best.figures["size"].value == pytest.approx(50.8, abs=0.01)


def test_the_can_of_least_area_is_as_high_as_it_is_wide(design, tmp_path):
    result = trunnion.optimise(design(CAN), RANGES, minimise="area", resume=tmp_path)
    radius = (330000 / math.tau) ** (1 / 3)
    found = {name: figure.value for name, figure in result.figures.items()}
    assert (found["r"], found["h"]) == pytest.approx((radius, 2 * radius), rel=3e-3)
    assert found["area"] == pytest.approx(6 * math.pi * radius**2, rel=2e-5)
    assert found["volume"] >= 330000 * (1 - 1e-12)
    assert result.passed
    assert trunnion.run(design(CAN).set(result.to_dict()["optimum"]["set"])).figures["area"].value == found["area"]
    assert trunnion.optimise(design(CAN), RANGES, minimise="area", resume=tmp_path).to_dict() == result.to_dict()


def test_a_plain_range_takes_its_unit_from_the_design_as_written():
    design = trunnion.Design(parameters={"c": "1 in", "d": "2 * c"}, measures={"total": "c + d"})
    best = trunnion.optimise(design, {"c": "1..2 mm", "d": "1..2"}, minimise="total")
    assert (best.figures["d"].unit, best.figures["total"].value) == ("in", pytest.approx(26.4, abs=0.01))


def test_the_optimum_holds_over_the_tolerances_whichever_sections_run(design):
    text = """
    [parameters]
    size = "5 mm"
    error = "0 ±0.5"
    [measures]
    made = { formula = "size + error", max = "8 mm" }
    [tolerance]
    samples = 0
    """
    held, nominal = (
        trunnion.optimise(design(text), {"size": "1..9"}, maximise="made", only=o) for o in (None, "measures")
    )
    assert (held.figures["size"].value, nominal.figures["size"].value) == pytest.approx((7.5, 7.5), abs=1e-3)
    assert held.passed
    assert (held.not_checked, nominal.not_checked) == ([], ["tolerance"])


def test_the_parts_that_collide_at_the_optimum_are_held_apart():
    import cadquery as cq

    wall, lid = cq.Solid.makeBox(5, 20, 4, (50, -10, 0)), cq.Solid.makeBox(5, 20, 4, (-10, -10, 9))
    design = trunnion.Design(
        parameters={"length": "30 mm"},
        bodies={
            "ground": {"points": {"A": (0, 0), "B": (1, 0)}, "part": [{"solid": wall}, {"solid": lid}]},
            "arm": {"points": {"C": (0, 0)}, "part": lambda length: cq.Solid.makeBox(length, 4, 4)},
        },
        measures={"reach": "length"},
        interference={"min_gap": 2},
    )
    result = trunnion.optimise(design, {"length": "20..52"}, maximise="reach")
    assert result.figures["length"].value == pytest.approx(48, abs=0.005)
    assert result.passed
    assert len(result.to_dict()["pairs"]) == 2


def test_an_impossible_or_unfinished_search_fails(design):
    impossible = trunnion.optimise(design(CAN), {"r": "5..10"}, minimise="area")
    assert impossible.figures["r"].value == pytest.approx(10)
    assert [check.name for check in impossible.checks if not check.passed] == [
        "a design meets the requirements",
        "volume",
    ]
    hurried = trunnion.optimise(design(CAN), RANGES, minimise="area", trials=12)
    assert [check.name for check in hurried.checks if not check.passed] == ["the search converged"]
    assert len(hurried.tables["trials"]["area"].values) == 12


@pytest.mark.long
def test_the_crank_actuators_least_ripple_beats_a_scan_of_the_closed_form():
    def ripple(offset, link):
        angle = np.radians(np.linspace(-30, 30, 2001))
        rise = 90 * np.cos(angle) - offset
        ratio = np.cos(angle) - rise * np.sin(angle) / np.sqrt(link**2 - rise**2)
        return 100 * np.ptp(ratio) / (ratio.max() + ratio.min())

    # The linkage alone, with stated masses in place of its solids
    crank = trunnion.load("crank-actuator")
    bodies = {name: {"points": body.points, "axis": body.axis, "mass": 1} for name, body in crank.bodies.items()}
    ratios = {name: crank.measures[name] for name in ("ratio", "ratio_min", "ratio_max", "ratio_ripple")}
    bare = crank.set(bodies=bodies | {"ground": {"points": crank.bodies["ground"].points}}, measures=ratios)
    result = trunnion.optimise(bare, {"offset": "40..80", "link": "60..120"}, minimise="ratio_ripple", only="motion")
    offset, link, least = (result.figures[name].value for name in ("offset", "link", "ratio_ripple"))
    assert least == pytest.approx(ripple(offset, link), abs=1e-5)
    assert least <= min(ripple(n, length) for n in np.linspace(40, 80, 161) for length in range(60, 121, 5)) + 1e-3


@pytest.mark.parametrize(
    ("vary", "arguments", "says"),
    [
        (RANGES, {}, "either --minimise or --maximise"),
        (RANGES, {"minimise": "aera"}, "Did you mean 'area'"),
        ({"r": "20..60:5"}, {"minimise": "area"}, "two ends alone"),
        ({"r": "60..20"}, {"minimise": "area"}, "lower end first"),
        ({"rr": "20..60"}, {"minimise": "area"}, "Did you mean 'r'"),
        (RANGES, {"minimise": "area", "trials": 1}, "--trials"),
    ],
)
def test_refusals(design, vary, arguments, says):
    with pytest.raises(InputError, match=says):
        trunnion.optimise(design(CAN), vary, **arguments)


def test_ranges_in_which_nothing_runs_are_refused(case):
    with pytest.raises(MechanismError, match="none of 8 trials"):
        trunnion.optimise(case("four-bar"), {"span": "300..400"}, minimise="swing_highest", only="motion")
