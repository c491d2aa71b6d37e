"""Time and memory at the usual size and at ten times that: `python benchmarks/scaling.py [WORD ...]`.

Each size runs in a process of its own. The time is CPU time, and the memory is how far the process's peak rose; both
leave out the imports, which a run at the smallest size has done before. To add a row, write a function that takes a
size and returns the work to be timed, and put `@row` over it.
"""

from __future__ import annotations

import argparse
import json
import math
import resource
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from importlib import import_module
from pathlib import Path
from typing import Any, NamedTuple

import trunnion

Work = Callable[[], Any]


class Row(NamedTuple):
    prepare: Callable[[int], Work]
    usual: int
    smallest: int


ROWS: dict[str, Row] = {}


def row(name: str, *, usual: int, smallest: int = 2) -> Callable[[Callable[[int], Work]], Callable[[int], Work]]:
    def register(prepare: Callable[[int], Work]) -> Callable[[int], Work]:
        ROWS[name] = Row(prepare, usual, smallest)
        return prepare

    return register


def chain(links: int, steps: int = 360, **more: Any) -> trunnion.Design:
    """A crank and a row of rockers, each joined to the last by a coupler, under gravity and a load."""
    stages = range(1, links // 2 + 1)
    weight = {"mass": 0.1, "centre": [20, 0], "inertia": "1e-4 kg*m^2"}
    bodies = {
        "ground": {"points": {f"O{k}": [100 * k, 0] for k in (0, *stages)}},
        "arm0": {"points": {"O0": [0, 0], "A0": ["crank", 0]}, **weight},
    }
    for k in stages:
        bodies[f"link{k}"] = {"points": {f"A{k - 1}": [0, 0], f"B{k}": [100, 0]}, **weight}
        bodies[f"arm{k}"] = {"points": {f"O{k}": [0, 0], f"B{k}": [60, 0], f"A{k}": [59, 0]}, **weight}
    return trunnion.Design(
        gravity=[0, "-9.81 m/s^2"],
        parameters={"crank": "20 ±0.05"},
        bodies=bodies,
        sketch={"A0": [0, 20]} | {f"B{k}": [100 * k, 60] for k in stages},
        drives={"motor": {"measure": "angle(arm0)", "motion": "90 deg + 360 deg/s * t"}},
        loads={"output": {"kind": "torque", "on": f"arm{stages[-1]}", "value": "0.5 N*m"}},
        measures={"swing": f"angle(arm{stages[-1]})", "torque": "effort(motor)", "peak": "highest(abs(torque))"},
        motion={"duration": "1 s", "steps": steps},
        **more,
    )


@row("links, motion and loads", usual=10)
def _links(links: int) -> Work:
    return lambda: trunnion.run(chain(links))


@row("links, tolerance of a position", usual=10)
def _links_toleranced(links: int) -> Work:
    return lambda: trunnion.run(chain(links, tolerance={"measures": ["swing"]}), only="tolerance")


@row("steps", usual=3600)
def _steps(steps: int) -> Work:
    return lambda: trunnion.run(chain(2, steps))


@row("dimensions, stack-up sheet", usual=70)
def _stack(count: int) -> Work:
    def work() -> Any:
        with tempfile.TemporaryDirectory() as folder:
            lines = [f"d{k},{'+-'[k % 2]},{10 + k % 7},0.05" for k in range(count)]
            (sheet := Path(folder, "stack.csv")).write_text("\n".join(["name,direction,nominal,tolerance", *lines]))
            return trunnion.stack(sheet)

    return work


@row("dimensions, nonlinear formula", usual=70)
def _formula(count: int) -> Work:
    parameters = {f"d{k}": f"{10 + k % 7} ±0.05" for k in range(count)}
    names, groups = list(parameters), math.ceil(count / 35)
    measures = {f"square{g}": " + ".join(f"{name}^2" for name in names[g::groups]) for g in range(groups)}
    measures["reach"] = f"sqrt({' + '.join(measures)})"
    return lambda: trunnion.run(
        trunnion.Design(parameters=parameters, measures=measures, tolerance={"measures": ["reach"]})
    )


def hanging(links: int, duration: float = 0.05) -> trunnion.Design:
    """A chain with clearance and friction in every pin, released from a slant."""
    weight = {"mass": 0.05, "centre": [25, 0], "inertia": "1e-5 kg*m^2"}
    bodies = {f"link{k}": {"points": {f"P{k}": [0, 0], f"P{k + 1}": [50, 0]}, **weight} for k in range(links)}
    return trunnion.Design(
        gravity=[0, "-9.81 m/s^2"],
        bodies={"ground": {"points": {"P0": [0, 0]}}, **bodies},
        sketch={f"P{k}": [50 * k * math.sin(0.5), -50 * k * math.cos(0.5)] for k in range(1, links + 1)},
        joints={f"P{k}": {"pin": 6, "clearance": 0.02, "friction": 0.1} for k in range(links)},
        measures={"tip": f"x(P{links})", "far": "highest(tip)"},
        simulation={"duration": duration, "steps": 100},
    )


@row("loose links, simulation", usual=3)
def _loose_links(links: int) -> Work:
    return lambda: trunnion.run(hanging(links))


@row("milliseconds, simulation", usual=50)
def _duration(milliseconds: int) -> Work:
    return lambda: trunnion.run(hanging(3, milliseconds / 1000))


def _on_solids(job: str) -> Callable[[int], Work]:
    """The CAD kernel is loaded only for these rows."""
    return lambda size: getattr(import_module("scaling_solids"), job)(size)


row("parts, laid out and built", usual=8)(_on_solids("scissor_lift"))
row("parts, mass of a STEP file", usual=20)(_on_solids("mass_of_step"))
row("parts, clash of a STEP file", usual=20)(_on_solids("clash_of_step"))
row("triangles, mass of an STL file", usual=100_000, smallest=2000)(_on_solids("mass_of_stl"))


def measure_here(name: str, size: int) -> tuple[float, float]:
    """CPU seconds and megabytes."""

    def peak() -> float:
        return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10)

    ROWS[name].prepare(ROWS[name].smallest)()
    work, before, start = ROWS[name].prepare(size), peak(), time.process_time()
    work()
    return time.process_time() - start, peak() - before


def measure_apart(name: str, size: int) -> tuple[float, float]:
    command = [sys.executable, __file__, "--measure", name, str(size)]
    seconds, megabytes = json.loads(subprocess.check_output(command, text=True).splitlines()[-1])
    return seconds, megabytes


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("words", nargs="*", help="run only the rows that have one of these in their name")
    parser.add_argument("--measure", nargs=2, help=argparse.SUPPRESS)
    options = parser.parse_args()
    if options.measure:
        print(json.dumps(measure_here(options.measure[0], int(options.measure[1]))))
        return
    names = [name for name in ROWS if not options.words or any(word in name for word in options.words)]
    if not names:
        parser.error(f"no row has such a name. There are: {'; '.join(ROWS)}")
    print(f"{'':34}{'usual':>8}{'s':>7}{'MB':>6}{'tenfold':>10}{'s':>7}{'MB':>6}{'time grows':>12}")
    for name in names:
        size = ROWS[name].usual
        (seconds, memory), (longer, more) = measure_apart(name, size), measure_apart(name, 10 * size)
        usual, tenfold = f"{size:8,}{seconds:7.2f}{memory:6.0f}", f"{10 * size:10,}{longer:7.2f}{more:6.0f}"
        print(f"{name:34}{usual}{tenfold}{longer / seconds:11.1f}×", flush=True)


if __name__ == "__main__":
    main()
