"""The widest slab between two facets in space, over all their deviations. Millimetres.

The deviations move each vertex within the image of a `Domain`. A slab that separates two facets throughout is as wide
as their gap less the support function of that set.
"""

from __future__ import annotations

import math
from typing import NamedTuple

from trunnion.analysis.runtime.jit import inlined, kernel
from trunnion.analysis.runtime.vectors import Vector, along, cross, dot, minus, scaled
from trunnion.geom.collision.arrays import Array
from trunnion.geom.collision.bvh.box_tree import BoxTree, vector
from trunnion.geom.collision.bvh.convex import closer, length
from trunnion.geom.collision.bvh.support import SLOPES, WEIGHTS, Domain, support, weigh
from trunnion.geom.collision.bvh.swept_bounds import (
    Placement,
    ScrewSteps,
    SweptLeaves,
    chord_errors,
    lost,
    placement_at,
    turned,
)
from trunnion.geom.collision.bvh.traversal import interpolated

_ITERATIONS = 10
_SMALLER = 0.9
_ZERO = (0.0, 0.0, 0.0)


class TwistDeviations(NamedTuple):
    """The deviations of the moving body in the fixed one's frame, and those of both parts' facets in their own.

    The first column is what comes of the middle of every band. Each size then has one, and each play three, which span
    an ellipsoid. There are no columns in a search at the working sizes.
    """

    twists: Array  # (samples, columns, 6)
    domain: Domain
    sample: Array  # for each end of a step, its fractional sample number
    reach: Array  # by node of the steps: the most that a point deviates across the motion's axis, along it, and in all
    arc_error: Array  # by node of the steps: how far a deviating turn strays from its tangent
    shifts_a: Array  # (leaves, 3, 1 + sizes, 3)
    shifts_b: Array
    normals_a: Array  # outward: (leaves, 3)
    normals_b: Array


@kernel
def deviated_bound(
    a: BoxTree,
    b: BoxTree,
    steps: ScrewSteps,
    deviations: TwistDeviations,
    leaves: SweptLeaves,
    start: float,
    width: float,
    n: Vector,
    enough: float,
) -> tuple[float, Vector]:
    """The widest slab that is found through an interval, and its direction. A negative width is a penetration depth.

    The deviations must be straight through the interval. To deviate one facet is to deviate the other the opposite way,
    and a turn moves the corners of a smaller one less. So the fixed facet is tried too, if it is much the smaller.
    """
    found, direction = _widest_slab(a, b, steps, deviations, leaves, start, width, n, enough, False)
    if found < enough and a.size[len(a.face) + leaves.a] < _SMALLER * b.size[len(b.face) + leaves.b]:
        other, way = _widest_slab(a, b, steps, deviations, leaves, start, width, direction, enough, True)
        if other > found:
            return other, way
    return found, direction


@kernel
def _widest_slab(
    a: BoxTree,
    b: BoxTree,
    steps: ScrewSteps,
    deviations: TwistDeviations,
    leaves: SweptLeaves,
    start: float,
    width: float,
    n: Vector,
    enough: float,
    at_fixed: bool,
) -> tuple[float, Vector]:
    """It tries n, both normals, and then the GJK iteration."""
    poses = placement_at(steps, start), placement_at(steps, start + width)
    samples = interpolated(deviations.sample, start), interpolated(deviations.sample, start + width)
    widest, nearest, simplex, tried = -math.inf, _ZERO, (_ZERO, _ZERO, _ZERO), n
    for trial in range(_ITERATIONS + 3):
        if trial == 1:
            tried = vector(deviations.normals_a[leaves.a])
        elif trial == 2:
            tried = scaled(turned(poses[0], vector(deviations.normals_b[leaves.b])), -1.0)
        elif trial > 2:
            tried = nearest
        if length(tried) < 1e-9:
            continue
        tried = scaled(tried, 1 / length(tried))
        point = _crossing(deviations, leaves, poses, samples, tried, at_fixed)
        error_a, error_b = chord_errors(a, b, leaves, tried)
        found = dot(point, tried) - error_a - error_b - lost(leaves.stray, steps.axis, tried)
        if found > widest:
            widest, n = found, tried
        before = length(nearest)
        if widest >= enough or (trial > 2 and before - dot(point, tried) < 1e-5):
            break
        nearest, simplex = closer(simplex, trial, point) if trial else (point, (point, point, point))
        if trial > 2 and length(nearest) >= before:
            break
    return widest, n


@kernel
def _crossing(
    deviations: TwistDeviations,
    leaves: SweptLeaves,
    poses: tuple[Placement, Placement],
    samples: tuple[float, float],
    n: Vector,
    at_fixed: bool,
) -> Vector:
    """Of all the vectors from one facet to the other, at either end and with any deviations, the least along n.

    The twists act at the moving facet's corners, or else at the fixed one's.
    """
    least, found, domain, twists = math.inf, _ZERO, deviations.domain, deviations.twists
    sizes, plays = len(domain.rss_factors), (twists.shape[1] - 1 - len(domain.rss_factors)) // 3
    for index in range(sizes + plays, domain.width):
        domain.work[SLOPES, index] = 0.0
    for end in range(1 + (leaves.first != leaves.last or samples[0] != samples[1])):
        hull, pose, sample = leaves.last if end else leaves.first, poses[end], samples[end]
        places, corners = (hull[0], hull[1], hull[2]), (leaves.fixed[0], leaves.fixed[1], leaves.fixed[2])
        for outer in range(3):
            place = corners[outer] if at_fixed else places[outer]
            for play in range(plays):
                domain.work[SLOPES, sizes + play] = -dot(_play(twists, sample, sizes + 1 + 3 * play, place, n), n)
            for inner in range(3):
                k, m = (inner, outer) if at_fixed else (outer, inner)
                shifts = deviations.shifts_a[leaves.a, m], deviations.shifts_b[leaves.b, k]
                point = along(minus(places[k], corners[m]), _size(twists, sample, 0, place, pose, shifts), 1.0)
                for size in range(sizes):
                    domain.work[SLOPES, size] = -dot(_size(twists, sample, size + 1, place, pose, shifts), n)
                width = dot(point, n) - support(domain)
                if width >= least:
                    continue
                weigh(domain)
                for index in range(sizes + plays):
                    if index < sizes:
                        change = _size(twists, sample, index + 1, place, pose, shifts)
                    else:
                        change = _play(twists, sample, sizes + 1 + 3 * (index - sizes), place, n)
                    point = along(point, change, domain.work[WEIGHTS, index])
                least, found = width, point
    return found


@inlined
def _size(
    twists: Array, sample: float, column: int, point: Vector, pose: Placement, shifts: tuple[Array, Array]
) -> Vector:
    """How far one size moves the moving facet's corner from the fixed one's."""
    own = along(_moved(twists, sample, column, point), turned(pose, vector(shifts[1][column])), 1.0)
    return minus(own, vector(shifts[0][column]))


@inlined
def _play(twists: Array, sample: float, column: int, point: Vector, n: Vector) -> Vector:
    """The move of a point, within the ellipsoid of one play, that goes furthest against n."""
    u, v = _moved(twists, sample, column, point), _moved(twists, sample, column + 1, point)
    w = _moved(twists, sample, column + 2, point)
    shares = dot(u, n), dot(v, n), dot(w, n)
    return scaled(turned((u, v, w, _ZERO), shares), -1 / max(length(shares), 1e-300))


@inlined
def _moved(twists: Array, sample: float, column: int, point: Vector) -> Vector:
    """How far one column moves a point, at a fractional sample number."""
    row = min(int(sample), len(twists) - 2)
    before, after = twists[row, column], twists[row + 1, column]
    turn = along(vector(before), minus(vector(after), vector(before)), sample - row)
    shift = along(vector(before[3:]), minus(vector(after[3:]), vector(before[3:])), sample - row)
    return along(shift, cross(turn, point), 1.0)
