"""Designs whose nominal run hides a failure, each beside a sound twin. The head of each file derives its true value."""

import math

import numpy as np
import pytest
from scipy.signal import lsim

import trunnion
from paths import DESIGNS

pytestmark = pytest.mark.slow

TWINS = {
    "screw-friction-band-dwell": {"Ff": "30 ±15 N"},
    "gear-friction-band-dwell": {"Tf": "0.3 ±0.2 N*m"},
    "load-reverses-in-dwell": {"measures.q.min": "29.4 deg"},
    "load-pulse-in-dwell": {"loads.l.value": "-0.2 N*m"},
    "held-drive-load-reverses": {"measures.q.min": "-0.6 deg"},
    "pin-climbs-by-friction": {"measures.q.max": "0.06 mm"},
    "unnamed-pin-with-clearance": {"measures.q.min": "250 N"},
    "valve-lifts-off-seat": {"free": 29.5},
    "latch-not-reached": {"v0": "0.9 m/s"},
    "two-sided-peak-six-sizes": {"measures.q.max": "14.3 N"},
    "two-sided-travel-six-sizes": {"measures.q.max": "6.1 mm"},
    "gap-friction-breakaway": {"Tf": "1.25 N*m"},
    "gap-breakaway-at-lower-limit": {"Tf": "1.25 N*m"},
    "gap-coasting-arm": {"interference.min_gap": 1.5},
    "gap-run-ends-closing": {"simulation.until": "angle(arm) >= 60 deg"},
    "short-run-at-corners": {"measures.q.max": "311 N"},
    "holding-torque-without-gravity": {"measures.q.max": "2.4 N*m"},
    "holding-torque-after-lift": {"measures.q.max": "3 N*m"},
    "gap-run-starts-nearest": {"simulation.until": "angle(arm) >= 350 deg"},
    "gap-run-ends-unmeasured": {"simulation.until": "angle(arm) >= 60 deg"},
    "gap-run-ends-before-stop": {"open": "75 ±3 deg"},
    "gap-run-ends-at-stop": {"stops.e.stiffness": "200 N*m/rad"},
    "assumed-contact-at-widest-clearance": {"measures.q.max": "4600 N"},
    "locks-with-toleranced-speed": {"a": "39.6 ±0.3"},
    "dwell-with-toleranced-duration": {"measures.q.max": "3.3 N*m"},
    "slider-faces-at-highest-friction": {"measures.q.max": "153.5 N"},
    "run-ends-rising-below-its-start": {"measures.q.max": "50.1 mm"},
    "resonance-inside-band": {"measures.q.max": "49.5 mm"},
    "gap-resonance-inside-band": {"T": "0.25 N*m"},
    "slider-faces-in-simulation": {"measures.q.max": "153.5 N"},
    "pin-starts-at-far-wall": {"measures.q.max": "1520 N"},
    "gap-assumed-rebound": {"couplings.mesh.contact.restitution": 0.9},
    "second-resonance-inside-band": {"measures.q.max": "44.5 mm"},
    "resonance-reaches-stop": {"gap": 50},
    "threshold-of-six-sizes": {"measures.q.max": "2.01 mm"},
    "gap-threshold-of-six-sizes": {"Tf": "0.125 N*m"},
    "pin-never-struck": {"measures.q.max": "0.21 mm"},
    "pin-starts-at-side-wall": {"measures.q.max": "0.06 mm"},
    "assumed-contact-at-another-corner": {"measures.q.max": "1300 N"},
    "run-ends-falling": {"measures.q.max": "15.9 mm"},
    "run-ends-creeping": {"measures.q.max": "50.1 mm"},
    "run-ends-beside-a-turning-motor": {"measures.q.max": "304 N"},
    "unstated-inertia-peaks-later": {"measures.q.max": "8.2 deg"},
}


@pytest.mark.parametrize("name", TWINS)
def test_it_does_not_pass_and_its_twin_does(name):
    design = trunnion.load(DESIGNS / f"{name}.toml")
    assert not trunnion.run(design).passed
    assert [check.detail for check in trunnion.run(design.set(TWINS[name])).checks if not check.passed] == []


@pytest.mark.parametrize(
    ("name", "margin"),
    [
        ("screw-friction-band-dwell", 5.05 - 5.1),
        ("load-reverses-in-dwell", 29.5 - 29.6),
        ("pin-climbs-by-friction", 0.045 - 0.2 * 0.3 / 1.09**0.5),
        ("unnamed-pin-with-clearance", 300 - 400),
        ("valve-lifts-off-seat", 0.05 - 0.559),
        ("two-sided-peak-six-sizes", 13.5128 - 14.224),
        ("two-sided-travel-six-sizes", 5.8 - 6),
        ("gap-coasting-arm", 2.04 - 5),
        ("resonance-inside-band", 25 - 49.08),
        ("threshold-of-six-sizes", 1 - 2),
        ("pin-never-struck", 0.1 - 0.1998),
        ("run-ends-falling", 10 - 500 / 1000**0.5),
        ("run-ends-creeping", 45 - 50),
        ("run-ends-beside-a-turning-motor", 200 - 20 - (20**2 + 2 * 100 * 20 * 20) ** 0.5),
        ("unstated-inertia-peaks-later", 7.7 - math.degrees(0.02**0.5)),
        ("short-run-at-corners", 305 - 20 - (20**2 + 2 * 100 * 20 * 21) ** 0.5),
    ],
)
def test_the_margin_is_that_of_the_worst_machine(name, margin):
    (check,) = (check for check in trunnion.run(trunnion.load(DESIGNS / f"{name}.toml")).checks if not check.passed)
    assert check.margin == pytest.approx(margin, rel=2e-3)


def test_a_resonance_is_found_along_a_ridge_of_two_sizes():
    # The lightest mass resonates too, and grows fastest: 50 mm * (1 - exp(-4 / 0.9)) = 49.41 mm.
    design = trunnion.load(DESIGNS / "resonance-inside-band.toml").set({"M": "1 ±0.1 kg"})
    (check,) = (check for check in trunnion.run(design).checks if not check.passed)
    assert check.margin == pytest.approx(25 - 49.41, abs=0.6)


def test_a_pin_whose_start_is_stated_is_not_tried_elsewhere():
    start = {"simulation.start": {"x(m.O)": "0 mm", "y(m.O)": "0 mm"}}
    assert trunnion.run(trunnion.load(DESIGNS / "pin-starts-at-far-wall.toml").set(start)).passed


def test_a_loose_mechanism_meets_its_stop_faces_with_no_jump():
    changes = {"interference.stop_faces": [["post", "arm"]], **TWINS["gap-assumed-rebound"]}
    assert trunnion.run(trunnion.load(DESIGNS / "gap-assumed-rebound.toml").set(changes)).passed


def test_the_greater_of_two_resonances_is_found():
    t = np.linspace(0, 3, 60_001)
    force = 10 * np.sin(100 * t) + 20 * np.sin(120 * t)
    peak = 1e3 * np.abs(lsim(([1], [1, 4, 14_400]), force, t)[1]).max()
    (check,) = (
        c for c in trunnion.run(trunnion.load(DESIGNS / "second-resonance-inside-band.toml")).checks if not c.passed
    )
    assert check.margin == pytest.approx(35 - peak, abs=0.02)


@pytest.mark.parametrize(
    "changes",
    [
        {"loads.f.value": "50 N"},
        {"loads.f.value": "50 N - 4 N*s/mm * rate(x(m.P))"},
        {"loads.f.value": "50 N / sqrt(1 + t / 0.1 s) - 4 N*s/mm * rate(x(m.P))"},
        {"loads.f.value": "50 N / (1 + t / 1 s) - 4 N*s/mm * rate(x(m.P))"},
    ],
)
def test_what_grows_for_ever_is_judged_within_the_run(changes):
    design = trunnion.load(DESIGNS / "run-ends-creeping.toml").set(changes)
    reached = trunnion.run(design).figures["q"].value
    assert trunnion.run(design.set({"measures.q.max": f"{1.01 * reached} mm"})).passed


def test_a_stop_that_only_more_of_a_drives_stroke_would_reach_is_not_waited_for():
    pulled = "10 N/mm * (10 mm * sin(angle(fan)) - x(m.P)) - 0.2 N*s/mm * rate(x(m.P))"
    changes = {
        "loads.f.value": pulled,
        "drives.motor.motion": "10 rad/s * t",
        "stops.e.max": 6,
        "measures.q.max": "1 N",
    }
    assert trunnion.run(trunnion.load(DESIGNS / "run-ends-beside-a-turning-motor.toml").set(changes)).passed


@pytest.mark.parametrize(("clearance", "failing"), [(0.65, "barrel"), (0.5, None)])
@pytest.mark.long
def test_the_play_of_a_hold_downs_pins_can_bottom_its_cylinder(clearance, failing):
    # The rod ends 20 mm short of the barrel's floor. Near toggle, pins that are seated in 0.65 mm take up over 21 mm.
    arm = {
        "replay": None,
        "max_pin_force": None,
        "masses": "stated",
        "crank.lever": 500,
        "cylinder_pivot": [-850, -350],
        "clearance": clearance,
    }
    design = trunnion.load("hold-down").set({f"hold_down.{key}": value for key, value in arm.items()})
    details = [check.detail for check in trunnion.run(design).checks if not check.passed]
    assert details and all(f"could bring {failing}" in each for each in details) if failing else not details


@pytest.mark.parametrize(("clearance", "passed"), [(0.9, False), (0.8, True)])
def test_play_may_not_take_a_hold_down_through_toggle(clearance, passed):
    # The link is 5.0 mm longer than at toggle, and the pins' play shortens it by six clearances.
    arm = {"replay": None, "masses": "stated", "min_toggle_margin": None, "clearance": clearance}
    arm["max_pin_force"] = None
    design = trunnion.load("hold-down").set({f"hold_down.{key}": value for key, value in arm.items()})
    assert trunnion.run(design, only="hold_down").passed == passed
