"""`[interference]` in a design."""

import re
import tomllib
from dataclasses import replace

import cadquery as cq
import numpy as np
import pytest

import trunnion
from paths import VALIDATION
from trunnion.analysis.errors import InputError
from trunnion.design import catalogue
from trunnion.geom.collision.moving import continuous
from trunnion.geom.collision.moving.journals import journals
from trunnion.geom.collision.verdict import Verdict
from trunnion.geom.parts.stock import box, cylinder
from trunnion.model.model import Model
from trunnion.model.solution import Solution
from trunnion.sections import Options, interference
from trunnion.writers.animation import animate

pytestmark = pytest.mark.slow

ARM = box(-6, 40, 12, 1, 4).cut(cylinder(6.02, 0, 5)).Solids()[0]
PIVOT = cylinder(6, -2, 6)


def swinging(obstacles, *, motion="360 deg/s * t", steps=1, bodies=None, **table):
    """An arm on a drawn pivot, among fixed obstacles."""
    fixed = [{"name": name, "solid": solid} for name, solid in {"pivot": PIVOT, **obstacles}.items()]
    moving = {"drives": {"motor": {"measure": "angle(arm)", "motion": motion or 0}}}
    return trunnion.Design(
        bodies={
            "ground": {"points": {"O": [0, 0]}, "part": fixed},
            "arm": {"points": {"O": [0, 0]}, "part": ARM},
            **(bodies or {}),
        },
        interference=table,
        **moving | ({"motion": {"duration": 1, "steps": steps}} if motion else {}),
    )


def check(design):
    return trunnion.run(design, only="interference").findings


def failed(findings):
    return [one.name for one in findings.checks if not one.passed]


def pair(findings, *names):
    (found,) = (entry for entry in findings.groups["pairs"] if {entry["a"], entry["b"]} == set(names))
    return found


LONG = {"wrist", "planetary", "rudder", "cam-follower", "crank-actuator", "fork-actuator"}


@pytest.mark.parametrize("name", [pytest.param(n, marks=[pytest.mark.long] * (n in LONG)) for n in catalogue.names()])
def test_every_catalogue_design_asks_for_interference_and_is_clear(name):
    design = trunnion.load(name)
    assert design.interference is not None
    findings = check(design)
    assert findings.groups["pairs"]
    assert not failed(findings)


def test_default_parts_of_the_shaper_are_clear():
    data = tomllib.loads((VALIDATION / "shaper.toml").read_text(encoding="utf-8"))
    data["bodies"] = {name: {"points": body["points"]} for name, body in data["bodies"].items()}
    assert not failed(check(trunnion.Design(**data, interference={})))


def test_a_wire_is_hit_within_a_single_step():
    result = trunnion.run(swinging({"wire": cylinder(0.1, 0, 5, (0, 30))}), only="interference")
    findings = result.findings
    assert failed(findings) == ["no parts overlap"]
    animation = animate(result.scene(), frames=1, triangles=10_000)
    (solid,) = animation.overlaps
    assert (solid.name, solid.mesh.vertices[:, 1].mean()) == ("overlap of wire and arm", pytest.approx(30, abs=0.05))
    assert {part.name for part in animation.parts if part.interfering} == {"wire", "arm"}
    assert findings.checks[0].margin == pytest.approx(-np.pi * 0.05**2 * 3, rel=1e-3)
    found = pair(findings, "arm", "wire")
    assert found["overlap_mm3"] == pytest.approx(np.pi * 0.05**2 * 3, rel=1e-3)
    assert found["t"] == pytest.approx(0.25, abs=0.033)


@pytest.mark.parametrize(
    "motion",
    [
        "step(t, 0.4003, 0, 0.4004, 100 deg) - step(t, 0.4004, 0, 0.4005, 100 deg)",
        "100 deg * exp(-((t - 0.4123 s) / (0.0002 s))^2)",
        "100 deg * sin(32 * 360 deg/s * t)^2",
    ],
)
def test_a_brief_excursion_is_not_missed(motion):
    assert failed(check(swinging({"wire": cylinder(0.1, 0, 5, (0, 30))}, motion=motion))) == ["no parts overlap"]


@pytest.mark.parametrize(("min_gap", "passes"), [(0.5, True), (0.6, False)])
def test_min_gap_spares_a_drawn_pin_in_its_hole(min_gap, passes):
    findings = check(swinging({"floor": box(-50, 50, 100, -4, 0.5).translate((70, 0, 0))}, min_gap=min_gap))
    assert pair(findings, "arm", "pivot")["gap_mm"] == pytest.approx(0.01)
    assert (not failed(findings)) == passes
    assert any("run one in the other" in note for note in findings.notes)


@pytest.mark.parametrize(("gap", "passes"), [(0.1, False), (0.25, True)])
def test_min_gap_holds_for_the_rest_of_a_part_with_a_journal(gap, passes):
    post = cylinder(2, -2, 5, (0, np.hypot(40, 6) + 1 + gap))
    (frame,) = box(-50, 50, 100, -4, -2).fuse(PIVOT, post).Solids()
    findings = check(swinging({"pivot": frame}, min_gap=0.2))
    assert pair(findings, "arm", "pivot")["gap_mm"] == pytest.approx(0.01)
    assert (not failed(findings)) == passes
    named = re.findall(r"away from their fit, are (\S+) mm", findings.checks[-1].detail)
    assert list(map(float, named)) == pytest.approx([] if passes else [gap], abs=1e-3)


@pytest.mark.parametrize(("min_gap", "speed", "clearance"), [(3, 60, 0), (8, 60, 0), (3, 3600, 0), (5, 3600, 0.05)])
def test_min_gap_is_decided_for_a_link_that_turns_on_its_own_pin(min_gap, speed, clearance):
    post = {"kind": "disc", "name": "post", "at": "W", "diameter": 20, "thickness": 6, "z": 0}
    design = trunnion.Design(
        bodies={
            "ground": {"points": {"O": [0, 0], "W": [0, 150]}, "part": post},
            "arm": {
                "points": {"O": [0, 0], "T": [100, 0]},
                "part": {"kind": "link", "thickness": 6, "width": 16, "z": 0},
            },
        },
        joints={"O": {"pin": 6, "clearance": clearance}},
        drives={"motor": {"measure": "angle(arm)", "motion": f"{speed} deg/s * t"}},
        motion={"duration": 1},
        interference={"min_gap": min_gap},
    )
    assert not failed(check(design))


def test_min_gap_spares_built_pins_with_their_heads():
    design = trunnion.Design(
        bodies={
            "ground": {"points": {"O": [0, 0]}, "part": {"kind": "link"}},
            "arm": {"points": {"O": [0, 0], "A": [40, 0]}},
        },
        drives={"motor": {"measure": "angle(arm)", "motion": 0}},
        interference={"min_gap": 0.1},
    )
    findings = check(design)
    assert not failed(findings)
    assert any("not asked of them at their fit: pin_O and arm" in note for note in findings.notes)


@pytest.mark.parametrize(("diameter", "exempt"), [(6, True), (5, False)])
def test_a_journal_is_told_from_a_rod_that_only_passes_through(diameter, exempt):
    assert bool(journals(cylinder(diameter, 2, 3, (7, 7)), (7, 7), ARM, (0, 0))) == exempt


@pytest.mark.parametrize("names", [("wire", "arm"), ("arm", "ground")])
def test_ignore_takes_parts_or_bodies_and_says_so(names):
    findings = check(swinging({"wire": cylinder(0.1, 0, 5, (0, 30))}, ignore=[names]))
    assert not failed(findings)
    assert any("`ignore` leaves" in note for note in findings.notes)


@pytest.mark.parametrize(
    ("table", "message"),
    [
        ({"ignore": [("pivto", "arm")]}, "interference.ignore.*Did you mean 'pivot'"),
        ({"ignore": [("arm", "arm")]}, "paired with itself"),
        ({"min_gap": -1}, "interference.min_gap"),
    ],
)
def test_refusals(table, message):
    with pytest.raises(InputError, match=message):
        check(swinging({}, **table))


def test_without_motion_the_parts_are_checked_at_rest():
    findings = check(swinging({"wire": cylinder(2, 0, 5, (0, 30))}, motion=None))
    assert (pair(findings, "arm", "wire")["gap_mm"], pair(findings, "arm", "wire")["t"]) == (
        pytest.approx(23, abs=1e-3),
        None,
    )
    assert any("at rest" in note for note in findings.notes)


def test_a_design_with_no_solids_does_not_pass(design):
    assert failed(check(design("[parameters]\na = 1\n[interference]"))) == ["there are parts to check for interference"]


def test_a_body_with_no_solid_is_named():
    design = swinging({}, motion=None, bodies={"ghost": {"points": {"O": [0, 0]}, "mass": 1}})
    assert any("no solid" in note and "ghost" in note for note in check(design).notes)


def test_a_known_pair_is_judged_by_its_own_method():
    solution = Solution(Model(swinging({})))
    known = {frozenset(("arm", "pivot")): lambda: Verdict(a="arm", b="pivot", state="clear", gap=7.0)}
    solution.scene = replace(solution.scene, known_pairs=known)
    assert pair(interference.run(solution, Options()), "arm", "pivot")["gap_mm"] == 7


def test_many_parts_cost_few_exact_tests(monkeypatch):
    calls, compare = [], continuous.compare
    monkeypatch.setattr(continuous, "compare", lambda *args: calls.append(args) or compare(*args))
    cube = cq.Solid.makeBox(1, 1, 1)
    posts = [{"name": f"post{n}", "solid": cube.translate((31 if n == 7 else 40, 0, 4 * n))} for n in range(20)]
    vanes = [{"name": f"vane{n}", "solid": cube.translate((29, 0, 4 * n))} for n in range(20)]
    design = trunnion.Design(
        bodies={"ground": {"points": {"O": [0, 0]}, "part": posts}, "arm": {"points": {"O": [0, 0]}, "part": vanes}},
        drives={"motor": {"measure": "angle(arm)", "motion": "30 deg + 360 deg/s * t"}},
        motion={"duration": 1},
        interference={},
    )
    findings = check(design)
    assert pair(findings, "post7", "vane7")["gap_mm"] == pytest.approx(31 - np.hypot(30, 1), abs=1e-3)
    assert len(calls) < 5
    assert any("not listed: 399" in note for note in findings.notes)
