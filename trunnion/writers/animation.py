"""A scene as plain arrays, ready to draw: meshes within a budget, and poses through the motion. Lengths are in mm."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import cycle
from typing import Any

import numpy as np
from numpy.typing import NDArray

from trunnion.cache import cached
from trunnion.geom.collision.verdict import Verdict
from trunnion.geom.kernel.loading import require_kernel
from trunnion.results.scene import Scene
from trunnion.writers.facets import ShadedMesh, Surface, decimated, fair_share, shaded, surface_of

# Paul Tol's colours, which stay distinct to colour-blind readers. Red is kept for interference.
_COLOURS = ("#4477aa", "#ddaa33", "#44aa99", "#9970ab", "#66ccee", "#228833", "#999933", "#6655bb", "#aa8866")
_GROUND = "#bcc3cb"
_FEWEST_TRIANGLES = 24  # of a part; below that the smallest parts are left out instead
_MOST_OVERLAP_MESHES = 50
_GREATEST_TURN = math.radians(60)  # between frames; beyond it a body may seem to stand still or turn backwards
_PROBES = 97


@dataclass(frozen=True, kw_only=True, eq=False)
class AnimatedPart(ShadedMesh):
    """A part's mesh, in the frame of its body."""

    name: str
    body: str
    material: str
    colour: str
    """The colour, written as "#rrggbb"."""
    interfering: bool


@dataclass(frozen=True, kw_only=True, eq=False)
class ShownOverlap:
    """Two parts that overlap, or come closer than is allowed. The place and the mesh are in the world."""

    name: str
    parts: tuple[str, str]
    amount: str
    """The shared volume or the gap, with its unit."""
    place: tuple[float, float, float] | None
    t: float | None
    """The worst moment in seconds, or None at rest."""
    run: str
    """The clock of that moment."""
    mesh: ShadedMesh | None
    allowed: bool


@dataclass(frozen=True, kw_only=True, eq=False)
class Animation:
    parts: Sequence[AnimatedPart]
    times: NDArray[np.float64]
    """Seconds, evenly spaced from the start to the end; one entry if nothing moves."""
    poses: Mapping[str, NDArray[np.float64]]
    """The placements of each body, (len(times), 4, 4)."""
    overlaps: Sequence[ShownOverlap]
    """The interferences, worst first."""
    notes: Sequence[str]
    """What was thinned or left out, and which bodies turn too fast for the frames."""


def animate(scene: Scene, *, frames: int, triangles: int) -> Animation:
    """Mesh a scene with at most `triangles` triangles in all, and sample its poses in `frames` frames."""
    require_kernel()
    conflicts = _conflicts(scene)
    marked = {name for found in conflicts for name in (found.a, found.b)}
    solid = [found for found in conflicts if found.shared is not None][:_MOST_OVERLAP_MESHES]
    shared = [surface_of(found.shared) for found in solid]
    cap = fair_share([len(each.faces) for each in shared], triangles // 5)
    meshes = {(v.a, v.b): shaded(decimated(each, cap)) for v, each in zip(solid, shared, strict=True)}
    parts, notes = _parts(scene, marked, triangles - sum(len(mesh.faces) for mesh in meshes.values()))

    times = np.linspace(0, scene.duration, max(frames, 1) if scene.duration else 1)
    poses = scene.poses(times)
    rates = turn_rates(scene) if len(times) > 1 else {}
    if not any(rates.values()) and all(np.allclose(each, each[0], rtol=0, atol=1e-9) for each in poses.values()):
        times, poses = times[:1], {body: each[:1] for body, each in poses.items()}
    elif len(times) > 1:
        notes += aliasing(rates, times[1])
    overlaps = [_overlap(found, meshes.get((found.a, found.b)), scene.clock) for found in conflicts]
    overlaps += [replace(_overlap(found, None, scene.clock), allowed=True) for found in scene.nearest]
    return Animation(parts=parts, times=times, poses=poses, overlaps=overlaps, notes=notes)


def turn_rates(scene: Scene) -> dict[str, float]:
    """Each body's greatest rate of turn in rad/s, by finite differences at times in a golden-ratio sequence."""
    if not scene.duration:
        return {}
    step = 1e-6 * scene.duration
    times = np.sort(np.arange(1, _PROBES + 1) * 0.6180339887 % 1) * (scene.duration - step)
    rates = {}
    for body, poses in scene.poses(np.column_stack([times, times + step]).ravel()).items():
        change = np.linalg.norm(poses[1::2, :3, :3] - poses[::2, :3, :3], axis=(1, 2))
        rates[body] = float(np.nanmax(change, initial=0.0)) / (math.sqrt(2) * step)
    return rates


def aliasing(rates: Mapping[str, float], interval: float) -> list[str]:
    """A note on the bodies that turn too fast for frames `interval` seconds apart."""
    fast = [body for body, rate in rates.items() if rate * interval > _GREATEST_TURN]
    if not fast:
        return []
    return [f"Each frame is a true pose, but these turn too fast to follow and may seem to reverse: {', '.join(fast)}."]


def worst_run(scene: Scene) -> Scene:
    """The scene through the run that holds its worst interference."""
    clock = next((found.run for found in _conflicts(scene)), "")
    found = next((each for each in scene.other_runs if each.clock == clock), scene)
    return replace(found, known_pairs=scene.known_pairs, too_close=scene.too_close, nearest=())


def _conflicts(scene: Scene) -> list[Verdict]:
    overlaps = [found for find in scene.known_pairs.values() if (found := find()).state == "overlap"]
    pairs = {frozenset((found.a, found.b)) for found in overlaps}
    close = [found for found in scene.too_close if frozenset((found.a, found.b)) not in pairs]
    return sorted([*overlaps, *close], key=lambda found: (-found.overlap, found.gap))


def _overlap(found: Verdict, mesh: ShadedMesh | None, clock: str) -> ShownOverlap:
    overlaps = found.state == "overlap"
    return ShownOverlap(
        name=f"overlap of {found.a} and {found.b}" if overlaps else f"gap between {found.a} and {found.b}",
        parts=(found.a, found.b),
        amount=(f"{found.overlap:.4g} mm³" if overlaps else f"{found.gap:.4g} mm") + " at worst" * found.bound,
        place=found.place,
        t=found.t,
        run=found.run or clock,
        mesh=mesh,
        allowed=False,
    )


def _parts(scene: Scene, marked: set[str], triangles: int) -> tuple[list[AnimatedPart], list[str]]:
    """Mesh the parts within a count of triangles, dropping the smallest if need be. Also returns notes on that."""
    components, notes = scene.solids, []
    surfaces = {part.name: surface_of(part.solid) for part in components}
    if len(components) > (most := max(triangles // _FEWEST_TRIANGLES, 1)):
        ranked = sorted(surfaces, key=lambda name: (name not in marked, -_size(surfaces[name])))
        surfaces = {name: surfaces[name] for name in ranked[:most]}
        notes.append(f"The {len(components) - most:,} smallest of the {len(components):,} parts are not drawn.")
        components = [part for part in components if part.name in surfaces]
    caps = _shares(surfaces, triangles)
    if coarsened := sum(len(surfaces[name].faces) > cap for name, cap in caps.items()):
        notes.append(f"The meshes of {coarsened:,} of the parts are coarsened for drawing. No result uses them.")
    parts = [
        AnimatedPart(
            **vars(cached(shaded, _within(part.solid, surfaces[part.name], caps[part.name]))),
            name=part.name,
            body=part.body,
            material=part.material.name,
            colour=colour,
            interfering=part.name in marked,
        )
        for part, colour in zip(components, _colours([part.body for part in components]), strict=True)
    ]
    return parts, notes


def _shares(surfaces: Mapping[str, Surface], triangles: int) -> dict[str, int]:
    """Share out the triangles by weighted max-min fairness: a few for each part, and the rest by its size."""
    fewest = min(_FEWEST_TRIANGLES, triangles)
    sizes = {name: max(_size(surface), 1e-9) for name, surface in surfaces.items()}
    spare, size_left, caps = triangles - fewest * len(sizes), sum(sizes.values()), {}
    for name in sorted(sizes, key=lambda name: (len(surfaces[name].faces) - fewest) / sizes[name]):
        share = min(round(spare * sizes[name] / max(size_left, sizes[name])), len(surfaces[name].faces) - fewest)
        caps[name], spare, size_left = fewest + share, spare - share, size_left - sizes[name]
    return caps


def _within(solid: Any, surface: Surface, triangles: int) -> Surface:
    """Keep a mesh within a count of triangles. Remeshing keeps its shape better than decimation, so it comes first."""
    return surface if len(surface.faces) <= triangles else decimated(surface_of(solid, coarse=True), triangles)


def _size(surface: Surface) -> float:
    return float(np.linalg.norm(np.ptp(surface.vertices, axis=0)))


def _colours(bodies: Sequence[str]) -> list[str]:
    """Colour the parts by their bodies, or each apart where all are on the ground."""
    moving = dict.fromkeys(body for body in bodies if body != "ground")
    if not moving:
        return [colour for _, colour in zip(bodies, cycle((_GROUND, *_COLOURS)))]
    colours = {"ground": _GROUND, **dict(zip(moving, cycle(_COLOURS)))}
    return [colours[body] for body in bodies]
