"""What the page's 3D view draws, as JSON data. Arrays travel as little-endian bytes in base 64."""

from __future__ import annotations

import math
from base64 import b64encode
from collections.abc import Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from trunnion.cache.packing import brep_of
from trunnion.results.scene import Scene, standing_axes
from trunnion.writers.animation import Animation, ShownOverlap, aliasing, animate, turn_rates
from trunnion.writers.facets import ShadedMesh
from trunnion.writers.report.budget import SizeBudget

Array = NDArray[np.float64]

_FEWEST_STEPS = 600
_TURN_PER_STEP = math.radians(6)
_PLAY_SECONDS = (4.0, 12.0)  # a run is played in real time if it takes this long
_TURNS_PER_SECOND = 1.5  # and more slowly if a body would spin faster than this
_MOST_OVERLAPS = 50


class View(NamedTuple):
    animation: Animation
    data: dict[str, Any]
    notes: list[str]


def viewer(scene: Scene, budget: SizeBudget) -> View:
    """Pack a scene for the 3D view. That keeps its third axis upright, so the scene is given in its standing axes."""
    animation = animate(scene, frames=1, triangles=budget.triangles)
    standing = standing_axes(scene.upright)
    overlaps = animation.overlaps[: min(_MOST_OVERLAPS, budget.rows)]
    notes, runs = list(animation.notes), []
    if len(overlaps) < len(animation.overlaps):
        notes.append(
            f"Only the worst {len(overlaps)} of the {len(animation.overlaps):,} interferences are listed here."
        )
    scenes, bodies = [scene, *scene.other_runs], list(dict.fromkeys(part.body for part in animation.parts))
    for each in scenes:
        rates = turn_rates(each)
        most = budget.poses // len(scenes) // max(sum(body != "ground" for body in bodies), 1)
        turn = max(rates.values(), default=0.0) * each.duration
        steps = max(min(_FEWEST_STEPS * max(math.ceil(turn / _TURN_PER_STEP / _FEWEST_STEPS), 1), most), 1)
        moments = [found.t for found in overlaps if found.t is not None and found.run == each.clock]
        times = np.union1d(np.linspace(0, each.duration, steps + 1), moments)
        seconds = max(float(np.clip(each.duration, *_PLAY_SECONDS)), turn / math.tau / _TURNS_PER_SECOND)
        runs.append(_run(each, bodies, times, standing) | {"seconds": min(seconds, 120.0)})
        runs[-1]["meshes"] = _remade(scene, each, animation, budget)
        notes += aliasing(rates, each.duration / steps)
    data = {
        "parts": [
            {"body": bodies.index(p.body), "colour": p.colour, "marked": p.interfering} | _mesh(p)
            for p in animation.parts
        ],
        "overlaps": [_overlap(found, animation, standing) for found in overlaps],
        "axes": ["-" * int(row.sum() < 0) + "xyz"[np.abs(row).argmax()] for row in standing],
        "runs": runs,
    }
    return View(animation, data, notes)


def _remade(scene: Scene, other: Scene, animation: Animation, budget: SizeBudget) -> dict[int, dict[str, Any]]:
    """By the number of each part that another run has at other sizes, its mesh."""
    working = (
        {part.name: brep_of(part.solid) for part in scene.solids} if other.components is not scene.components else {}
    )
    changed = [part for part in other.solids if part.name in working and brep_of(part.solid) != working[part.name]]
    if not changed:
        return {}
    alone = replace(other, components=changed, obstacles=(), nearest=())
    meshes = {part.name: part for part in animate(alone, frames=1, triangles=budget.triangles // 2).parts}
    return {number: _mesh(meshes[part.name]) for number, part in enumerate(animation.parts) if part.name in meshes}


def _run(scene: Scene, bodies: Sequence[str], times: Array, standing: Array) -> dict[str, Any]:
    """Pack a run's poses, each as the top three rows of its matrix. A body that stays still has only one."""
    poses = scene.poses(times)
    placements = [poses[body][:1] if (poses[body] == poses[body][0]).all() else poses[body] for body in bodies]
    return {
        "clock": scene.clock,
        "times": _packed(times[: max(map(len, placements))], "<f8"),
        "poses": [_packed(standing @ placement[:, :3], "<f4") for placement in placements],
        "moves": any(len(placement) > 1 for placement in placements),
    }


def _overlap(found: ShownOverlap, animation: Animation, standing: Array) -> dict[str, Any]:
    """Pack an interference. Its `size` is that of the smaller part, which tells how far to zoom in."""
    mesh = found.mesh and replace(
        found.mesh, vertices=found.mesh.vertices @ standing.T, edges=found.mesh.edges @ standing.T
    )
    sizes = [
        np.linalg.norm(np.ptp(p.vertices, axis=0)) for p in animation.parts if p.name in found.parts and len(p.faces)
    ]
    return {
        "place": found.place and (standing @ found.place).tolist(),
        "t": found.t,
        "allowed": found.allowed,
        "clock": found.run,
        "mesh": mesh and _mesh(mesh),
        "size": float(min(sizes, default=0.0)),
    }


def _mesh(mesh: ShadedMesh) -> dict[str, Any]:
    wide = len(mesh.vertices) > 0xFFFF
    return {
        "vertices": _packed(mesh.vertices, "<f4"),
        "faces": _packed(mesh.faces, "<u4" if wide else "<u2"),
        "wide": wide,
        "edges": _packed(mesh.edges, "<f4"),
    }


def _packed(values: NDArray[Any], kind: str) -> str:
    return b64encode(np.ascontiguousarray(values, dtype=kind).tobytes()).decode("ascii")
