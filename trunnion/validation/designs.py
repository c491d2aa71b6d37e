"""Our values for the catalogue's published designs and for the reference designs, each from a run as a user makes it.

Each function returns nested numbers, in the units of `references.csv`, whose keys are paths into them.
"""

from __future__ import annotations

import math
from typing import Any

from trunnion.analysis.fits.fit import iso_fit
from trunnion.analysis.fits.iso2768 import general_tolerance_mm
from trunnion.commands.stack import stack
from trunnion.design.reading import load
from trunnion.design.schema import Design
from trunnion.sections.pipeline import run
from trunnion.validation.references import FOLDER
from trunnion.validation.solids import first_contact
from trunnion.writers.result import Result

Numbers = dict[str, Any]


def _numbers(result: Result) -> Numbers:
    """The figures, the tables as lists by column, and the group `tolerance`."""
    figures = {name: figure.value for name, figure in result.figures.items()}
    tables = {name: {key: column.values for key, column in table.items()} for name, table in result.tables.items()}
    # A figure and a table may share a name, so the tables are kept apart.
    return figures | {"tables": tables, "tolerance": result.findings.groups.get("tolerance")}


def _run(design: Design, only: str) -> Numbers:
    return _numbers(run(design, only=only))


def _difference(first: float | None, second: float | None) -> float:
    return math.nan if first is None or second is None else first - second


def case(name: str, only: str) -> Numbers:
    return _run(load(FOLDER / f"{name}.toml"), only)


def rudder() -> Numbers:
    design = load("rudder")
    found = _run(design, "rudder,studies")
    study = found["tables"]["clearance_study"]
    for gap in ("link", "rocker", "shaft"):
        further = list(map(_difference, study[f"{gap}_theory"], study[f"{gap}_simulated"]))
        found[f"{gap}_further_loss"] = further[-1]
        found[f"{gap}_greatest_difference"] = math.nan if any(map(math.isnan, further)) else max(map(abs, further))
    unloaded = design.set({"measures": {"final_angle": "final(angle(shaft))"}})
    found["stroke"] = {str(stroke): _run(unloaded.set(stroke=stroke), "motion") for stroke in (-35, -20, 10, 20, 35)}
    return found


def as_published(name: str) -> Design:
    """An actuator without the tolerances that are our own, which change no figure."""
    design = load(name)
    plain: dict[str, Any] = {f"bodies.{body}.features": {} for body in design.bodies}
    return design.set(plain | {"parameters": {**design.parameters, "hinge_clearance": "0.0085 mm"}})


def actuator(layout: str) -> Numbers:
    inside = {"minus_15": -15, "0": 0, "15": 15}
    asked = {f"measures.ratio_at_{name}": f"when(ratio, alpha, {angle} deg)" for name, angle in inside.items()}
    found = _run(as_published(f"{layout}-actuator").set(asked), "motion,lost_motion")
    shares = found["tables"]["lost_motion_shares"]
    sizes = [size for source, size in zip(shares["source"], shares["size"], strict=True) if "flattening" in source]
    return found | {"lost_to_flattening": None if None in sizes else sum(sizes)}


def folding_fin() -> Numbers:
    result = run(load("folding-fin"), only="motion,simulation,tolerance")
    locked = result.assembly(t=0)
    contact = {
        "theta1": first_contact(locked, "root", "panel", 1),
        "theta2": first_contact(locked, "root", "lock_pin", -1),
    }
    return _numbers(result) | {"contact": contact}


def cam_follower() -> Numbers:
    """At its nominal sizes, with no friction, a balanced cam and a follower of 0.25 kg."""
    changes: dict[str, Any] = {"lift": "20 ±0", "spring_rate": "4 ±0 N/mm", "preload": "60 ±0 N", "mu": 0}
    changes |= {"contacts.lobe.friction": 0, "bodies.follower.mass": 0.2, "bodies.roller.mass": 0.05}
    changes |= {"bodies.cam.centre": [0, 0]}
    return _run(load("cam-follower").set(changes), "cams,motion")


def geneva() -> Numbers:
    return _run(load("geneva").set(slot_width="10.04 ±0"), "simulation")


def ratchet() -> Numbers:
    return _run(load("ratchet"), "simulation")


def spherical_gear() -> Numbers:
    from trunnion.analysis.machines.spherical_gear.clearance import clearance
    from trunnion.analysis.machines.spherical_gear.gear import GearPair

    def changed(changes: dict[str, Any]) -> Numbers:
        return _run(load("spherical-gear").set(changes), "spherical_gear")

    def at_pose(tilt: float, azimuth: float, **errors: Any) -> float:
        return 1e3 * float(clearance(GearPair(**errors), math.radians(tilt), math.radians(azimuth)).gap)

    return changed({}) | {
        "even": changed({"spherical_gear.layout": "even"}),
        "too_close": changed({"centre_error": -0.3}),
        "pose": {
            "tight": at_pose(7, 30, centre_error=-0.05e-3),
            "loose": at_pose(7, 30, centre_error=0.3e-3),
            "too_close": at_pose(18, 15, centre_error=-0.3e-3),
            "long_tip": at_pose(0, 0, tip_error=0.7e-3),
            "twisted": at_pose(0, 0, twist_error=math.radians(5)),
        },
    }


def wrist() -> Numbers:
    """The catalogue's wrist with weightless bodies, so that the payload is its only load."""
    design = load("wrist")
    changes: dict[str, Any] = {f"bodies.{name}.part": [] for name in design.bodies}
    changes |= {f"bodies.{name}.mass": 0 for name in design.bodies if name != "ground"}
    for name in ("outer_tilt", "hand_tilt", "tool_x", "tool_y"):
        changes[f"measures.{name}_at_130"] = f"when({name}, azimuth, 130 deg)"
    changes |= {"measures.bent_stroke": "when(stroke_1, azimuth, 360 deg)", "measures.last_play": "final(play(tool_y))"}
    return _run(design.set(changes), "motion")


def hold_down() -> Numbers:
    found = _run(load("hold-down").set({"hold_down.masses": "stated"}), "hold_down")
    release = found["tables"]["release"]
    return found | {
        "spring_travel": _difference(release["link_length"][-1], release["link_length"][0]),
        "final_inertia_force": _difference(release["cylinder_force"][-1], release["cylinder_force_static"][-1]),
    }


def bricard() -> Numbers:
    design = load(FOLDER / "bricard.toml")
    changes = {f"measures.end_{axis}": f"{axis}(bar2.P2)" for axis in "xyz"}
    whole = design.set(changes | {"simulation.duration": "10 s", "simulation.steps": 10})
    return _run(design, "simulation") | {"whole": _run(whole, "simulation")}


def motor_stack() -> Numbers:
    return _numbers(stack(FOLDER / "motor-gap.csv"))


def iso_fits() -> Numbers:
    running, transition = iso_fit(25, "H7/g6"), iso_fit(25, "H7/k6")
    classes = running.hole, running.shaft, transition.shaft
    return {limits.name: {"lower": limits.lower_um, "upper": limits.upper_um} for limits in classes} | {
        "clearance": running.clearance_mm,
        "general": general_tolerance_mm(40, "m"),
    }
