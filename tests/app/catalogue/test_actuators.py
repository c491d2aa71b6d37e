"""The ball-screw actuators against closed forms, their own weighed parts, and a simulation with clearance."""

import math
import runpy
import sys

import numpy as np
import pytest

import trunnion
from paths import ROOT
from trunnion.analysis.errors import InputError
from trunnion.validation.designs import as_published

pytestmark = pytest.mark.slow

R, N, L, LEAD, GEARS, MOMENT, TIME, SWING = 0.09, 0.05, 0.08, 0.005, 2, 200, 0.6, math.radians(30)
TURNS = math.tau * GEARS / LEAD  # of the motor, in rad per metre of the nut
TABLE = {
    "crank": (238.0479, 248.9562, 226.1947, 188.0183, 153.7327),
    "fork": (301.5929, 242.4347, 226.1947, 242.4347, 301.5929),
}


def nut_x(layout, alpha):
    return R * np.tan(alpha) if layout == "fork" else R * np.sin(alpha) - np.sqrt(L**2 - (R * np.cos(alpha) - N) ** 2)


def slope(function, alpha):
    return function(alpha + 1e-30j).imag / 1e-30


def columns(result, table="motion"):
    return {name: np.array(column.values) for name, column in result.tables[table].items()}


@pytest.fixture(scope="module", params=TABLE)
def actuator(request):
    asked = {f"measures.at_{n}": f"when(ratio, alpha, {angle} deg)" for n, angle in enumerate((-15, 0, 15))}
    design = as_published(f"{request.param}-actuator").set(asked)
    return request.param, trunnion.run(design, only=["measures", "gears", "motion", "parts", "lost_motion"])


def test_ratio(actuator):
    layout, result = actuator
    table = columns(result)
    closed = TURNS * slope(lambda a: nut_x(layout, a), np.radians(table["alpha"]))
    assert table["ratio"] == pytest.approx(closed, rel=1e-8)
    inner = [result.figures[f"at_{n}"].value for n in range(3)]
    assert [table["ratio"][0], *inner, table["ratio"][-1]] == pytest.approx(TABLE[layout], abs=1e-4)
    assert result.figures["ratio_ripple"].value == pytest.approx({"crank": 23.82, "fork": 14.29}[layout], abs=0.005)
    assert result.figures["pin_flattening"].value == pytest.approx(0.005520, abs=1e-6)
    assert result.passed
    assert not [note for note in result.notes if "collide" in note or "not joined" in note or "cut away" in note]


def inertia_at_output(layout, parts, alpha, names=()):
    """Twice the kinetic energy at unit speed of the output, part by part."""
    speed, total = slope(lambda a: nut_x(layout, a), alpha), 0.0
    for name, part in parts.items():
        mass, centre = part["mass_kg"], complex(*part["centre_mm"][:2]) * 1e-3
        about_x, _, about_z = np.diag(part["inertia_kg_mm2"]) * 1e-6
        if name not in (names or parts):
            continue
        if name in ("motor_shaft", "pinion"):
            total += about_x * (TURNS * speed) ** 2
        elif name in ("screw", "wheel"):
            total += about_x * (TURNS * speed / GEARS) ** 2
        elif name in ("nut", "shoe"):
            total += mass * speed**2
        elif name in ("arm", "fork", "output_shaft", "pin_B", "spacer_B"):
            total += about_z + mass * abs(centre) ** 2
        elif name.endswith("_link"):
            tilt = np.arcsin((R * np.cos(alpha) - N) / L)
            spin = -R * np.sin(alpha) / (L * np.cos(tilt))
            total += about_z * spin**2 + mass * abs(speed + 1j * spin * centre * np.exp(1j * tilt)) ** 2
    return total


def test_torque_and_inertia_follow_from_the_weighed_parts(actuator):
    layout, result = actuator
    table, parts = columns(result), result.to_dict()["parts"]
    alpha, u = np.radians(table["alpha"]), table["t"] / TIME
    rate = 2 * SWING * 30 * u**2 * (1 - u) ** 2 / TIME
    acceleration = 2 * SWING * 60 * u * (1 - u) * (1 - 2 * u) / TIME**2
    ratio = TURNS * slope(lambda a: nut_x(layout, a), alpha)
    assert table["reflected_inertia"] == pytest.approx(
        1e6 * inertia_at_output(layout, parts, alpha) / ratio**2, rel=1e-7
    )

    def accelerating(names):
        less, inertia, more = (inertia_at_output(layout, parts, alpha + step, names) for step in (-1e-5, 0, 1e-5))
        return (inertia * acceleration + (more - less) / 4e-5 * rate**2) / ratio

    def through(torque, efficiency):
        return np.where(torque > 0, torque / efficiency, torque * (2 - 1 / efficiency))

    motor, screw = ("motor_shaft", "pinion"), ("screw", "wheel")
    at_nut = MOMENT / ratio + accelerating(parts.keys() - {*motor, *screw})
    at_teeth = through(at_nut, 0.9) + accelerating(screw)
    assert table["motor_torque"] == pytest.approx(through(at_teeth, 0.98) + accelerating(motor), abs=1e-6)
    assert result.figures["peak_thrust"].value == pytest.approx(at_nut.max() * TURNS, rel=1e-4)
    normal = at_teeth.max() / (0.018 * math.cos(math.radians(20)))
    assert result.figures["peak_tooth_force"].value == pytest.approx(normal, rel=1e-3)


def test_a_lighter_screw_needs_less_torque():
    design = trunnion.load("fork-actuator").set(hinge_moment=0, gear_efficiency=1, screw_efficiency=1)
    steel, titanium = (
        trunnion.run(one, only=["measures", "motion"]).figures
        for one in (design, design.set({"bodies.screw.material": "titanium"}))
    )
    torque, inertia = (titanium[n].value / steel[n].value for n in ("peak_motor_torque", "peak_reflected_inertia"))
    assert inertia < 0.8
    assert torque == pytest.approx(inertia, rel=1e-3)


def test_play(actuator):
    layout, result = actuator
    table = columns(result)
    alpha = np.radians(table["alpha"])
    gears = 0.2 * GEARS / table["ratio"]
    if layout == "fork":
        joints = 2 * 8.5e-6 * np.cos(alpha) / R
    else:
        tilt = np.arcsin((R * np.cos(alpha) - N) / L)
        joints = (4 * 8.5e-6 + 2 * 5e-6 * np.abs(np.sin(tilt))) / (R * np.cos(alpha + tilt))
    assert table["output_play"] == pytest.approx(np.degrees(joints) + gears, rel=1e-6)


def test_play_agrees_with_the_simulation():
    """With the motor held, a light moment pushes the fork to one side of its clearance and then to the other."""
    design = trunnion.load("fork-actuator").set(
        {
            "gear_backlash": 0,
            "joints.slot.contact": {"stiffness": "1e6 N/mm", "exponent": 1, "damping": "500 N*s/mm", "ramp": 0},
            "drives.held": {"measure": "x(nut.C)", "motion": "nut_first", "during": ["simulation"]},
            "loads.hinge.value": "step(t, 0.04 s, 0.2 N*m, 0.05 s, -0.2 N*m)",
            "measures": {
                "expected": {"formula": "initial(play(angle(output)))", "during": ["motion"]},
                "swung": {"formula": "when(angle(output), t, 0.04 s) - final(angle(output))", "during": ["simulation"]},
            },
            "simulation": {"duration": "0.1 s"},
        }
    )
    figures = trunnion.run(design, only=["motion", "simulation"]).figures
    assert figures["swung"].value == pytest.approx(figures["expected"].value, rel=1e-3)


def test_a_nut_with_no_wall_is_refused():
    with pytest.raises(InputError, match="nut_width"):
        trunnion.run(trunnion.load("fork-actuator").set(nut_width=19), only=["parts"])


@pytest.mark.long
def test_comparison(tmp_path, monkeypatch):
    monkeypatch.setattr(sys, "argv", ["compare_actuators.py", str(tmp_path)])
    monkeypatch.setattr(trunnion, "load", as_published)
    with pytest.raises(SystemExit) as stop:
        runpy.run_path(str(ROOT / "examples" / "compare_actuators.py"), run_name="__main__")
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert stop.value.code == 0
    assert all(text in page for text in ("Reduction ratio", "shifting fork", "153.733", "301.593", "cycles_to_limit"))
