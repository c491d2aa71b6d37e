"""How the cost of laying out, weighing and comparing solids grows with ten times the parts or triangles.

Run `python benchmarks/scaling_solids.py`. Times are CPU seconds, and memory is the rise in the peak resident size.
Neither counts the imports.
"""

from __future__ import annotations

import json
import math
import multiprocessing
import resource
import sys
import tempfile
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path

import cadquery as cq
import numpy as np
import trimesh

from trunnion.clashes import clash_files
from trunnion.geom.linkage import BodyLayout, PartRequest, PinLayout, build_linkage
from trunnion.geom.materials import material
from trunnion.geom.parts.kinds import LinkKind
from trunnion.geom.threads import kernel_threads_stopped
from trunnion.masses import weigh_file

Job = Callable[[], object]


def scissor_lift(links: int, _: Path) -> Job:
    """Crossed pairs of links, pinned at their ends and middles, that open from 20° to 60°."""
    angle = np.radians(np.linspace(20, 60, 181))
    length, steel = 100.0, material("steel")
    bodies, poses = [BodyLayout("ground", {"L0": (0.0, 0.0)})], {"ground": np.zeros((len(angle), 3))}
    for stage in range(links // 2):
        for name, (start, end), x, turn in (
            (f"rising_{stage}", "LR", 0 * angle, angle),
            (f"falling_{stage}", "RL", length * np.cos(angle), math.pi - angle),
        ):
            points = {f"{start}{stage}": (0.0, 0.0), f"M{stage}": (length / 2, 0.0), f"{end}{stage + 1}": (length, 0.0)}
            bodies.append(BodyLayout(name, points, [PartRequest(name, steel, LinkKind(width=12, thickness=4))]))
            poses[name] = np.column_stack([x, stage * length * np.sin(angle), turn])
    names = dict.fromkeys(point for body in bodies for point in body.points)
    shared = {point: tuple(body.name for body in bodies if point in body.points) for point in names}
    pins = [PinLayout(point, on, 5.0) for point, on in shared.items() if len(on) > 1]

    def lay_out() -> None:
        notes = build_linkage(bodies, pins, [], poses).notes
        assert not any("collide" in note for note in notes), notes

    return lay_out


def stacked_rings(count: int, folder: Path) -> Path:
    """A STEP file of rings, no two alike, each 0.5 mm from the next."""
    assembly = cq.Assembly(name="rings")
    for index in range(count):
        ring = cq.Workplane().circle(10 + index / 100).circle(4).extrude(5)
        assembly.add(ring, name=f"ring_{index}", loc=cq.Location((0, 0, 5.5 * index)))
    assembly.export(str(path := folder / f"rings_{count}.step"))
    return path


def mass_of_step(count: int, folder: Path) -> Job:
    return partial(weigh_file, stacked_rings(count, folder))


def clash_of_step(count: int, folder: Path) -> Job:
    return partial(clash_files, [stacked_rings(count, folder)], reach=1.0)


def mass_of_stl(count: int, folder: Path) -> Job:
    sections = round(math.sqrt(count / 2))
    trimesh.creation.torus(30, 10, sections, sections).export(path := folder / f"torus_{count}.stl")
    return partial(weigh_file, path)


CASES: dict[str, tuple[Callable[[int, Path], Job], int]] = {
    "layout_links": (scissor_lift, 8),
    "mass_solids": (mass_of_step, 20),
    "clash_solids": (clash_of_step, 20),
    "mass_triangles": (mass_of_stl, 100_000),
}


def cost(job: Job) -> tuple[float, float]:
    """Seconds and megabytes. The job runs in a forked process, whose peak memory starts afresh."""

    def work() -> None:
        start, resident = time.process_time(), resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
        job()
        grown = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss - resident
        answers.put((time.process_time() - start, grown / (1e6 if sys.platform == "darwin" else 1e3)))

    context = multiprocessing.get_context("fork")
    answers = context.SimpleQueue()
    child = context.Process(target=work)
    with kernel_threads_stopped():
        child.start()
    child.join()
    if child.exitcode:
        raise RuntimeError("the job failed")
    return answers.get()


def measure() -> dict[str, float]:
    """Seconds and megabytes for each case, at its usual size and at ten times that."""
    found = {}
    with tempfile.TemporaryDirectory() as folder:
        for name, (prepare, usual) in CASES.items():
            prepare(usual // 2, Path(folder))()  # so that imports are not timed
            for size in (usual, 10 * usual):
                seconds, megabytes = cost(prepare(size, Path(folder)))
                found |= {f"{name}_{size}_s": round(seconds, 2), f"{name}_{size}_mb": round(megabytes)}
    return found


if __name__ == "__main__":
    print(json.dumps(measure(), indent=1))
