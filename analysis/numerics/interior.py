"""The search for a worst case that lies inside the bands, as at a resonance, where no corner shows it."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping, Sequence

import numpy as np

from trunnion.analysis.algebra.program import Array
from trunnion.analysis.numerics.combinations import Scores

Place = tuple[float, ...]
"""A point of the unit box."""

_PROBE, _SIMPLEX = 1 / 64, 1 / 8
_TELLING = 0.02
"""A slope across a whole band matters if it would take this share of the score, and so does a bend."""
_NEAR = 2.0
_FLAT = 0.002
"""A score that differs by less than this share among the known places is taken not to depend on them."""
_SURVEY, _SCAN, _MOST_DIPS = 8, 32, 3
"""How many places test whether a score is linear; how many seek its dips if it is not; and how many are followed."""


def search_interior(
    known: Mapping[Place, Scores], run: Callable[[Sequence[Place]], Sequence[Scores]], *, sparing: bool = False
) -> None:
    """Follow each score downhill from its worst `known` place, and from each dip that a scan finds. Lower is worse.

    One short step along each axis tests whether a place is a local minimum. If it is not, Nelder and Mead's simplex
    method (The Computer Journal 7, 1965, 308) goes on within the box. Of equally bad places, the first is taken. The
    scan is a Latin hypercube, and is made only if a smaller one shows that the score is not linear. The caller keeps
    what it needs of each `run`. If `sparing`, a dip is followed only if it is a few times its depth from the least.
    """
    found = dict(known)

    def scores(name: str, places: Sequence[Place]) -> list[float]:
        new = [place for place in dict.fromkeys(places) if place not in found]
        found.update(zip(new, run(new) if new else (), strict=True))
        return [found[place].get(name, math.inf) for place in places]

    def objective(place: Sequence[float], name: str) -> float:
        return float(np.nan_to_num(scores(name, [tuple(map(float, place))])[0], posinf=1e300, neginf=-1e300))

    def descend(name: str, start: Place, step: float, telling: float) -> None:
        level, *beside = scores(name, [start, *_steps(start, _PROBE, _PROBE)])
        if (min(beside) - level) / _PROBE < -telling or step < _SIMPLEX:  # a dip may be narrower than the probe
            from scipy.optimize import minimize  # slow to import

            simplex = [start, *_steps(start, step)]
            limits = {"maxfev": 30 + 20 * len(start), "xatol": 1e-3, "fatol": math.inf, "initial_simplex": simplex}
            minimize(objective, start, (name,), "Nelder-Mead", bounds=[(0, 1)] * len(start), options=limits)

    def dips(name: str, axes: int, count: int, telling: float) -> list[Place]:
        places = [*known, *_hypercube(_SURVEY, axes), *(_hypercube(count, axes) if count > _SURVEY else ())]
        values = np.array(scores(name, places))
        return (
            _dips(places, values, telling, _NEAR if sparing and count > _SURVEY else math.inf)
            if np.isfinite(values).all()
            else []
        )

    for name in dict.fromkeys(name for each in known.values() for name in each):
        start = min(found, key=lambda place: found[place].get(name, math.inf))
        if not math.isfinite(least := found[start].get(name, math.inf)):
            continue
        if max(each.get(name, math.inf) for each in known.values()) - least < _FLAT * abs(least):
            continue
        telling = _TELLING * abs(least)
        descend(name, start, _SIMPLEX, telling)
        if dips(name, len(start), _SURVEY, telling):
            inside = [place for place in dips(name, len(start), _SCAN, telling) if place not in known]
            for place in inside[:_MOST_DIPS]:
                descend(name, place, 1 / _SCAN, telling)


def _hypercube(count: int, axes: int) -> list[Place]:
    """Places that take the middle of each of `count` equal parts of every axis, the same on every call."""
    random = np.random.default_rng(0)
    return list(zip(*(((random.permutation(count) + 0.5) / count).tolist() for _ in range(axes)), strict=True))


def _dips(places: Sequence[Place], values: Array, depth: float, near: float) -> list[Place]:
    """The places that lie over `depth` under the plane of least squares, and further than their nearest neighbours.

    The deepest is first. None is higher over the least value than `near` times its own depth.
    """
    points = np.array(places)
    plane = np.column_stack([points, np.ones(len(points))])
    left = values - plane @ np.linalg.lstsq(plane, values, rcond=None)[0]
    nearest = np.linalg.norm(points[:, None] - points, axis=2).argsort(axis=1)[:, :4]
    deep = (left < -depth) & ((values - values.min()) / near <= -left)
    return [places[row] for row in left.argsort() if deep[row] and left[row] <= left[nearest[row]].min()]


def _steps(place: Place, inward: float, outward: float = 0.0) -> list[Place]:
    """The place moved along each axis in turn: towards the middle, and away from it where the box leaves room."""
    moved = (
        (axis, at + math.copysign(1, 0.5 - at) * step) for axis, at in enumerate(place) for step in (inward, -outward)
    )
    return [(*place[:axis], at, *place[axis + 1 :]) for axis, at in moved if 0 <= at <= 1 and at != place[axis]]
