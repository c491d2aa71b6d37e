"""How far tolerances and play could close a mesh of gears. Millimetres and radians.

A shift along the teeth's way only turns the gears, so what counts is a shift into or out of mesh, a skew, and any
change in the teeth themselves. The sections are compared again at the two ends of the shift.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from trunnion.analysis.errors import TrunnionError
from trunnion.geom.collision.arrays import Array
from trunnion.geom.collision.bvh.support import box, shares
from trunnion.geom.collision.moving.continuous import ACCURACY
from trunnion.geom.collision.moving.trajectory import SampledTrajectory
from trunnion.geom.collision.teeth.pivots import UP
from trunnion.geom.collision.toleranced.deviations import DeviationModel
from trunnion.geom.collision.toleranced.zoned_pair import WorstGap
from trunnion.geom.collision.verdict import UndecidedError
from trunnion.interference.gear_meshes import GearMesh, gear_meshes
from trunnion.interference.limits import SizeLimit, SizeLimits
from trunnion.interference.stand_ins import with_teeth


class _Shifts(NamedTuple):
    """Of the second gear against the first, for each column of a `DeviationModel`."""

    across: Array
    """Along `normal`, at each end of the face: (times * 2, columns)."""
    skew: Array
    """What the flanks' gap differs by along the face, or loses as a bevel gear slides inwards."""
    normal: Array
    """In the frame of the mount."""


def worst_mesh(
    mesh: GearMesh, run: str, sampled: SampledTrajectory, deviations: DeviationModel, limits: SizeLimits
) -> WorstGap | None:
    """The least gap with the backlash shared equally. Teeth that are made with none take up their bearings' play."""
    nominal, count = mesh.measured[run], len(limits.ends)
    if nominal.verdict.state not in ("clear", "touching"):
        return None
    changes = [limits.rebuilt.get(with_teeth(part.name), [(None, None)] * count) for part in mesh.parts]
    recut = np.array([any(each for own in changes for each in own[index]) for index in range(count)], dtype=bool)
    shifts = _shifts(mesh, run, sampled, deviations)
    plays = _plays(shifts.across, count) * (nominal.room > ACCURACY)
    sizes, domain = shifts.across[:, 1 : 1 + count] * ~recut, deviations.domain
    mean = shifts.across[:, 0] - shifts.across[:, 1 : 1 + count] @ (
        recut * [_off_centre(*both) for both in limits.ends]
    )
    room, slopes, farthest = nominal.room, np.zeros(domain.width), 0.0
    for way in (1, -1):
        closing = np.hstack([way * sizes, plays])
        spread = shares(domain, closing).sum(axis=1)
        row = int((way * mean + spread).argmax())
        farthest = max(farthest, abs(shift := mean[row] + way * spread[row]))
        if abs(shift) > ACCURACY / 100 and (found := mesh.survey(run).room(shift * shifts.normal).gap) < room:
            room, slopes = found, closing[row] * (nominal.room - found) / max(spread[row], 1e-12)
    skews = shifts.skew[:, : 1 + count].max(axis=0) / 2
    room -= skews[0] + shares(box(domain.rss_factors), skews[1:]).sum()
    slopes[:count] += np.copysign(skews[1:], slopes[:count])
    if recut.any():
        working = np.array([nominal.room, min(nominal.tip_clearance, mesh.engagement.depth)])
        ends = np.array([[_margins(mesh, run, limit) for limit in limits.ends[n]] for n in np.flatnonzero(recut)])
        halves, centre = (ends[:, 0] - ends[:, 1]) / 2, (ends.mean(axis=1) - working).sum(axis=0)
        left = centre + np.array([room, working[1] - farthest])
        left -= shares(box(domain.rss_factors[recut]), halves.T).sum(axis=1)
        room, slopes[:count][recut] = left.min(), halves[:, left.argmin()]
    first, second = (part.name for part in mesh.parts)
    return WorstGap(first, second, float(room), slopes=slopes.tolist())


def _plays(across: Array, sizes: int) -> Array:
    return np.asarray(np.linalg.norm(across[:, 1 + sizes :].reshape(len(across), -1, 3), axis=2))


def widest_opening(mesh: GearMesh, run: str, sampled: SampledTrajectory, deviations: DeviationModel) -> float:
    """The most that sizes and play can draw the gears out of mesh."""
    across = _shifts(mesh, run, sampled, deviations).across * (-1 if mesh.engagement.sides[1].inward else 1)
    opening = np.hstack([across[:, 1 : 1 + deviations.sizes], _plays(across, deviations.sizes)])
    return float((across[:, 0] + shares(deviations.domain, opening).sum(axis=1)).max())


def _shifts(mesh: GearMesh, run: str, sampled: SampledTrajectory, deviations: DeviationModel) -> _Shifts:
    engagement, rolling, times = mesh.engagement, mesh.rollings[run], deviations.times
    poses = sampled.unspun.added_to(sampled.poses(times))
    frames, (low, high) = mesh.frames(poses), engagement.band
    mounts = frames[0] @ rolling.pivots[0].advanced(np.interp(times, rolling.times, rolling.first))
    point = engagement.pitch_point
    level, along = rolling.pivots[0].level(point[None])[0], rolling.pivots[0].ups(point[None])[0]
    ends, normal = point + np.outer([low - level, high - level], along), np.cross((0, 1, 0), along)
    places = np.einsum("tij,ej->tei", mounts[:, :3, :3], ends) + mounts[:, None, :3, 3]
    moves = []
    for part, frame, pivot in zip(mesh.parts, frames, rolling.pivots, strict=True):
        carrier = sampled.carrier(part.name, part.body)
        turns, shifts = np.split(deviations.columns[carrier], 2, axis=-1)
        centres, axes = frame[:, None, :3, 3], frame[:, None, :3, :3] @ UP
        shifts = shifts + np.cross(turns, centres - poses[carrier][:, None, :3, 3])
        tilts = turns - (0 if pivot.slides else (turns * axes).sum(axis=-1, keepdims=True) * axes)
        moves.append(shifts[:, None] + np.cross(tilts[:, None], (places - centres)[:, :, None]))
    local = np.einsum("tij,teci->tecj", mounts[:, :3, :3], moves[1] - moves[0])
    skew = np.abs(local[:, 1, :, 1] - local[:, 0, :, 1] * (high / low if rolling.pivots[0].apex else 1))
    if rolling.pivots[0].apex:
        skew += np.abs(local[:, 0] @ along) * math.pi * point[0] / level / engagement.teeth[0]
    return _Shifts((local @ normal).reshape(2 * len(times), -1), skew, normal)


def _off_centre(low: SizeLimit, high: SizeLimit) -> float:
    """How far the middle of a band lies from the working size, in half bands."""
    return (low.offset + high.offset) / (high.offset - low.offset)


def _margins(mesh: GearMesh, run: str, limit: SizeLimit) -> Array:
    """The room between the flanks and the tip clearance, with one size at a limit."""
    try:
        if limit.offset:
            parts = [part for part in limit.parts if part.name in mesh.key]
            if not (found := gear_meshes(limit.other, parts, [mesh.key])):
                raise UndecidedError("they are out of mesh")
            mesh = found[0]
        survey = mesh.survey(run)
        return np.array([survey.room().gap, min(survey.tip_clearance, mesh.engagement.depth)])
    except UndecidedError as reason:
        raise limit.failure(TrunnionError(f"{' and '.join(sorted(mesh.key))} are undecided: {reason}")) from None
    except TrunnionError as error:
        raise limit.failure(error) from None
