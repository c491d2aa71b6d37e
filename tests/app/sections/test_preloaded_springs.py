"""Preloaded springs between stops, against closed forms and the simulation."""

import math

import numpy as np
import pytest

import trunnion
from paths import DESIGNS
from trunnion.analysis.errors import InputError, MechanismError
from trunnion.design.schema import Design

RELIEF = trunnion.load(DESIGNS / "relief-link.toml")
SPRING = {"kind": "preloaded-spring", "rest": 0, "bottomed": 10, "preload": "50 N", "stiffness": "10 N/mm"}


def carts(force, names=("a",), **tables):
    """Carts of 1 kg on a rail, each on a spring from the one before, with a force on the last."""
    places = ["0 mm", *(f"x({name}.{name}0)" for name in names)]
    springs = {
        f"{name}_spring": SPRING | {"measure": f"{here} - {before}"}
        for name, before, here in zip(names, places, places[1:], strict=False)
    }
    bodies = {name: {"points": {f"{name}0": [0, 0]}, "mass": 1, "inertia": 0} for name in names}
    return Design(
        gravity=[0, 0],
        bodies={"ground": {"points": {"O": [0, 0], "X": [100, 0]}}, **bodies},
        joints={f"{name}_rail": {"kind": "slider", "point": f"{name}0", "line": ["O", "X"]} for name in names},
        loads={**springs, "push": {"kind": "actuator", "measure": places[-1], "value": force}},
        measures={"x": places[-1], "v": f"rate({places[-1]})", "held": "effort(a_spring)"},
        **({"motion": {}} | tables),
    )


def columns(result, *names, table="motion"):
    return (np.array(result.tables[table][name].values, dtype=float) for name in names)


def statuses(design):
    return {check.name: check.status for check in trunnion.run(design).checks}


def test_a_relief_link_against_its_closed_form():
    result = trunnion.run(RELIEF)
    t, length, speed, torque = columns(result, "t", "length", "speed", "torque")

    def exact(t):
        """The slide's place, from the anvil's push along the rail and the spring's along the link, by bisection."""
        across, along = -20 * np.cos(np.pi * t), 20 * np.sin(np.pi * t)
        low, high = np.full_like(t, 92.0), np.full_like(t, 100.0)
        for _ in range(60):
            size = (low + high) / 2
            reach = np.sqrt(size**2 - across**2)
            push = 2e4 * np.maximum(along + reach - 115, 0) * size / reach
            low, high = np.where(push > 200 + 20 * (100 - size), (low, size), (size, high))
        return size, push * (reach * -across - across * along) / size / 1e3

    assert length == pytest.approx(exact(t)[0], abs=1e-8)
    assert torque == pytest.approx(exact(t)[1], abs=1e-6)
    assert speed == pytest.approx((exact(t + 1e-6)[0] - exact(t - 1e-6)[0]) / 2e-6, abs=1e-5)
    assert result.figures["push"].value == pytest.approx(200 + 20 * (5 * 2e4 - 200) / 20020)
    (listing,) = (each for each in result.findings.listings if "transitions" in each.title)
    assert [row[2:] for row in listing.rows] == [("resting", "sprung"), ("sprung", "resting")]
    assert listing.rows[0][1] + listing.rows[1][1] == pytest.approx(1, abs=1e-7)


def test_it_rests_gives_and_bottoms():
    design = carts("200 N * t / 1 s", motion={"inertia": False})
    t, x, v, held = columns(trunnion.run(design), "t", "x", "v", "held")
    assert x == pytest.approx(np.clip(20 * t - 5, 0, 10), abs=1e-9)
    assert v[[10, 50, 90]] == pytest.approx([0, 20, 0])
    assert held == pytest.approx(-200 * t)


def test_springs_in_series_give_in_the_order_of_their_preloads():
    changes = {"loads.b_spring.preload": "20 N", "loads.b_spring.stiffness": "4 N/mm"}
    design = carts("200 N * t / 1 s", ("a", "b"), motion={"inertia": False}).set(changes)
    t, x = columns(trunnion.run(design), "t", "x")
    assert x == pytest.approx(np.clip(20 * t - 5, 0, 10) + np.clip(50 * t - 5, 0, 10), abs=1e-9)


@pytest.mark.parametrize("damping", [0, 10])
def test_inertia_and_damping_give_the_steady_forced_response(damping):
    design = carts("100 N + 30 N * sin(6 rad/s * t)").set({"loads.a_spring.damping": f"{damping} N*s/m"})
    t, x, v = columns(trunnion.run(design), "t", "x", "v")
    wave = 30e3 / (1e4 - 36 + 6j * damping) * np.exp(6j * t)
    assert x == pytest.approx(5 + wave.imag, abs=2e-4)  # the inertia is worth 0.011 mm
    assert v == pytest.approx((6j * wave).imag, abs=0.07)


def test_a_load_near_resonance_is_not_followed():
    design = carts("100 N + 5 N * sin(60 rad/s * t)").set({"measures.x": {"formula": "x(a0)", "max": 5.7}})
    (check,) = trunnion.run(design).checks  # the true peak is 5.78 mm, and equilibrium alone gives 5.68
    assert check.status == "not verified" and "too fast" in check.detail


def test_a_strike_withholds_the_peaks_but_not_the_rows():
    design = carts("200 N * t / 1 s").set({"measures.peak": {"formula": "highest(-effort(a_spring))", "max": 210}})
    result = trunnion.run(design)
    assert [check.status for check in result.checks] == ["not verified"]
    assert "jolted at t = 0.25 s" in result.checks[0].detail
    assert result.tables["motion"]["x"].values[50] == pytest.approx(5)


def test_a_brief_lift_off_the_stop_is_found():
    force = "50.01 N - 2000 N * (t / 1 s - 0.4321)^2"
    design = carts(force, motion={"inertia": False}).set({"measures.most": "highest(x(a0))"})
    assert trunnion.run(design).figures["most"].value == pytest.approx(1e-3)


@pytest.mark.slow
def test_tolerances_reach_it():
    sizes = {"anvil": "115 ±0.3 mm", "preload": "200 ±4 N", "tolerance": {"measures": ["push"], "samples": 0}}
    result = trunnion.run(RELIEF.set(sizes))
    found, share = result.findings.groups["tolerance"]["push"], 2e4 / 20020
    assert found["sensitivities"] == pytest.approx({"anvil": -20 * share, "preload": share}, rel=1e-6)
    assert found["max"] == pytest.approx((204 + 20 * 5.3) * share)
    assert found["sigma"] == pytest.approx(math.hypot(2, 4 / 3) * share)
    assert result.passed
    assert result.checks[0].margin == pytest.approx(310 - found["max"])


@pytest.mark.slow
def test_the_spring_takes_up_the_clearances():
    loose = RELIEF.set({f"joints.{pin}": {"pin": 8, "clearance": 0.1} for pin in "OAB"})
    seated = trunnion.run(loose.set({"motion.play": "loaded"}))
    assert seated.figures["push"].value == pytest.approx((200 + 20 * 4.7) * 2e4 / 20020, rel=1e-6)
    stroke = {"formula": "100 mm - when(distance(A, B), t, 0.5 s)", "min": 4.8}
    assert statuses(loose.set({"measures.stroke": stroke}))["stroke"] == "not verified"
    assert statuses(loose.set({"measures.stroke": stroke | {"min": 4.6}}))["stroke"] == "pass"


def test_friction_delays_it_and_a_reversal_is_left_to_the_simulation():
    changes = {"joints.a_rail.friction": "10 N", "measures.end": {"formula": "final(x(a0))", "max": 9}}
    rising = carts("70 N + 60 N * t / 1 s", motion={"inertia": False}).set(changes)
    result = trunnion.run(rising)
    t, x = columns(result, "t", "x")
    assert x == pytest.approx(1 + 6 * t) and result.passed
    (check,) = trunnion.run(rising.set({"loads.push.value": "100 N + 30 N * sin(4 rad/s * t)"})).checks
    assert check.status == "not verified" and "friction holds" in check.detail


@pytest.mark.slow
def test_a_simulation_starts_on_the_stop_and_strikes_the_other_as_energy_says():
    design = carts("200 N", motion=None, simulation={"duration": "0.03 s"}, sketch={"a0": [3, 0]})
    result = trunnion.run(design.set({"loads.a_spring.stop_stiffness": "1e4 N/mm"}))
    assert result.tables["simulation"]["x"].values[0] == pytest.approx(0, abs=1e-9)
    energy = 200 * 0.01 - (50 * 0.01 + 1e4 * 0.01**2 / 2) + 50**2 / 2e7
    depth = (50 + math.sqrt(50**2 + 2 * energy * 1.001e7)) / 1.001e7
    assert result.figures["peak_force_a_spring"].value == pytest.approx(1e7 * depth, rel=1e-5)
    assert result.figures["impact_speed_a_spring"].value == pytest.approx(1e3 * math.sqrt(2 * energy), rel=1e-5)
    assert result.figures["impacts_a_spring"].value == 2
    assert result.passed


@pytest.mark.slow
def test_a_slow_simulation_follows_the_motion():
    changes = {
        "simulation": {"duration": "1 s"},
        "loads.relief.stop_stiffness": "1e5 N/mm",
        "loads.relief.stop_damping": "1 N*s/mm",
        "stops.anvil.damping": "1 N*s/mm",
        "measures.force": "effort(relief)",
    }
    result = trunnion.run(RELIEF.set(changes))
    for name, allowed in (("length", 2e-3), ("force", 0.1)):
        ideal, simulated = (next(columns(result, name, table=table)) for table in ("motion", "simulation"))
        assert simulated[35:65] == pytest.approx(ideal[35:65], abs=allowed)


@pytest.mark.slow
def test_the_weight_of_its_solids_deflects_it():
    design = Design(
        gravity=[0, "-9.81 m/s^2"],
        bodies={
            "ground": {"points": {"O": [0, 0]}},
            "arm": {"points": {"O": [0, 0], "P": [200, 0]}, "part": {"kind": "link"}, "material": "steel"},
        },
        loads={"spring": SPRING | {"measure": "angle(arm)", "bottomed": -60, "preload": 0, "stiffness": "1 N*m/rad"}},
        measures={"sag": "initial(angle(arm))"},
        motion={},
    )
    result = trunnion.run(design)
    part = result.findings.groups["parts"]["arm"]
    sag = -math.radians(result.figures["sag"].value)
    assert sag == pytest.approx(part["mass_kg"] * 9.81 * part["centre_mm"][0] / 1e3 * math.cos(sag), rel=1e-6)


@pytest.mark.slow
def test_a_cam_drives_it_through_a_contact():
    design = carts("-80 N - 2 N/mm * (x(b0) - 40 mm)", ("a", "b"), motion={"inertia": False})
    disc = {"kind": "disc", "thickness": 10}
    changes = {
        "bodies.cam": {"points": {"O": [0, 0], "E": [5, 0]}, "part": disc | {"at": "E", "diameter": 60}},
        "bodies.a.part": disc | {"diameter": 20},
        "sketch": {"E": [5, 0], "a0": [45, 0], "b0": [45, 0]},
        "contacts": {"lobe": {"between": ["cam", "a"]}},
        "drives": {"motor": {"measure": "angle(cam)", "motion": "60 rpm * t"}},
        "loads": {name: load for name, load in design.loads.items() if name != "a_spring"},
        "loads.b_spring.bottomed": -10,
        "measures.held": "effort(lobe)",
    }
    t, x = columns(trunnion.run(design.set(changes), only="motion"), "t", "x")
    follower = 5 * np.cos(math.tau * t) + np.sqrt(40**2 - 25 * np.sin(math.tau * t) ** 2)
    assert x == pytest.approx(follower - (30 + 2 * (follower - 40)) / 12, abs=1e-6)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("changes", "status"),
    [
        ({}, "pass"),
        ({"motion.inertia": True}, "not verified"),
        ({"parameters": {"preload": "50 ±15 N"}, "loads.a_spring.preload": "preload"}, "fail"),
    ],
)
def test_a_gap_counts_its_ringing_and_its_tolerances(changes, status):
    block = {"kind": "disc", "diameter": 10, "thickness": 5, "z": 0}
    design = carts("100 N * t / 1 s", motion={"inertia": False}, interference={"min_gap": 1})
    parts = {"bodies.ground.points.W": [17, 0], "bodies.ground.part": block | {"at": "W"}, "bodies.a.part": block}
    result = trunnion.run(design.set(parts | changes), only="interference")
    assert [check.status for check in result.checks if check.name.startswith("gaps")] == [status]


@pytest.mark.parametrize(
    ("changes", "error", "words"),
    [
        ({"loads.a_spring.bottomed": 0}, InputError, "loads.a_spring.bottomed: .*no travel"),
        ({"loads.a_spring.stiffness": 0}, InputError, "loads.a_spring.stiffness: must be positive"),
        ({"simulation": {"duration": 1}}, InputError, "loads.a_spring.stop_stiffness: a simulation needs"),
        ({"loads.push.value": "30 N/mm * x(a0)"}, MechanismError, "could rest in two places"),
        ({"drives.d": {"measure": "x(a0)", "motion": 1}}, MechanismError, "a_spring"),
    ],
)
def test_refusals(changes, error, words):
    with pytest.raises(error, match=words):
        trunnion.run(carts("60 N").set(changes))
