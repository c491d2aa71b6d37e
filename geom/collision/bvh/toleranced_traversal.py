"""BVH traversal for the least gap that two parts can have, over time and over their deviations. Millimetres.

The deviations move each vertex within the image of a `Domain`. A slab that separates two facets throughout is as wide
as their gap less the support function of that set, so any direction gives a lower bound on the gap. The best direction
is searched for. A negative gap is a penetration depth.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from trunnion.analysis.runtime.jit import by_reference, disk_cached, kernel
from trunnion.analysis.runtime.vectors import Vector, cross, dot, minus, scaled
from trunnion.geom.collision.arrays import Array, Points
from trunnion.geom.collision.bvh.support import SLOPES, Domain, support
from trunnion.geom.collision.bvh.traversal import (
    UP,
    NearestFacets,
    children,
    facet_gap,
    gap_along_z,
    interpolated,
    mark_face,
    node_gap,
    node_size,
    node_stray,
    node_travel,
    placed_triangle,
    pose_at_step,
    step_node,
)
from trunnion.geom.collision.bvh.trees import Annuli, CapsuleTree, StepTree
from trunnion.geom.collision.bvh.triangles import Triangle, between_triangles, extent, triangle

_SIDE_BY_SIDE = 1e-3  # of height, that two facets must share
FACING = 0.02  # the least cosine between a gap and the normals at its ends
_SWING = 2e-4


class TolerancedFacets(NamedTuple):
    """One part's facets, by leaf of its tree, and how the sizes displace their corners in the part's own frame."""

    tree: CapsuleTree
    normals: Array  # outward: (leaves, 3)
    shifts: Array  # (leaves, 3, 1 + sizes, 3): the mean shift, and then one for each size


class StepDeviations(NamedTuple):
    """The moving body's deviations in the fixed one's frame. A column moves a point p by `shift + i turn p`."""

    shift: Points  # (samples, columns), with the columns of `DeviationModel`
    turn: Array
    domain: Domain
    sample: Array  # for each end of a step, its fractional sample number
    reach: Array  # for each node of the steps, the most that any point deviates in the plane
    lift: float  # the most that any point deviates along z
    arc_error: Array  # for each node of the steps, how far a deviating turn strays from its tangent


class FacetFilter(NamedTuple):
    """Which pairs of facets count."""

    side_by_side: bool = False  # only those that share some height
    facing: bool = False  # only those that face each other, and do not lie one on the other within `spared`
    spared: float = 0.0
    along: complex = 0j  # if not zero, only those that a slide in this direction would bring together
    sliding: bool = False  # whether the motion is that slide alone, so that they are the same at all times


class TolerancedQuery(NamedTuple):
    a: TolerancedFacets
    b: TolerancedFacets
    rings: Annuli
    steps: StepTree
    deviations: StepDeviations
    rules: FacetFilter


@disk_cached()
def traverse_toleranced(
    query: TolerancedQuery, cutoff: float, slack: float, faces: Array, most: int
) -> tuple[NearestFacets, int]:
    """The least gap under `cutoff` over all the deviations. The other arguments and the count are as in `traverse`."""
    q, a, b, steps = by_reference(query), query.a.tree, query.b.tree, query.steps
    best, leaves_a, leaves_b = NearestFacets(cutoff, -1.0, 0, 0, 0.0, UP), len(a.face), len(b.face)
    done = np.zeros((2, 2 * max(leaves_a, leaves_b) if len(faces) else 0))
    for row, tree in enumerate((a, b)):  # the search through another motion may have marked some
        for leaf in range(len(tree.face) if len(faces) else 0):
            if faces[row, tree.face[leaf]]:
                mark_face(faces[row], done[row], tree, leaf)
    stack = [(-np.inf, 1, 1, 0.0, len(steps.turn) - 1.0)]
    for tests in range(most):
        if not stack:
            return best, tests
        bound, i, j, start, width = stack.pop()
        if bound >= best.gap - slack or (len(faces) and done[0, i] and done[1, j]):
            continue
        if i >= leaves_a and j >= leaves_b:
            found = _leaf_bound(q, i, j, start, width, best.gap - slack)
            if found.gap >= best.gap - slack:
                continue
            if _is_brief(q, i, j, start, width):
                if len(faces):
                    mark_face(faces[0], done[0], a, i - leaves_a)
                    mark_face(faces[1], done[1], b, j - leaves_b)
                else:
                    best = found
                continue
        one, other = children(a, b, i, j, start, width, node_travel(b, j, steps, start, width) * (width > 1))
        (bound_one, rank_one), (bound_other, rank_other) = _node_bound(q, *one), _node_bound(q, *other)
        stack.append((bound_other, *other))
        stack.append((bound_one, *one))
        if rank_other < rank_one:
            stack[-1], stack[-2] = stack[-2], stack[-1]
    return best, most


@kernel
def _is_brief(q: TolerancedQuery, i: int, j: int, start: float, width: float) -> bool:
    """Whether the moving facet turns so little through an interval that one slab will do for all of it."""
    a, b = q.a.tree, q.b.tree
    swing = abs(pose_at_step(q.steps, start + width)[0] - pose_at_step(q.steps, start)[0]) * node_size(b, j) / 2
    return width <= 1 and swing <= max(a.chord_error[i - len(a.face)], b.chord_error[j - len(b.face)], _SWING)


@kernel
def _node_bound(q: TolerancedQuery, i: int, j: int, start: float, width: float) -> tuple[float, float]:
    """A lower bound on the gap between two nodes through an interval, and a rank that is low if they are promising."""
    z_gap, node = gap_along_z(q.a.tree, i, q.b.tree, j), step_node(q.steps, start, width)
    if z_gap == np.inf or (q.rules.side_by_side and z_gap > -_SIDE_BY_SIDE):
        return np.inf, np.inf
    gap, _, rank = node_gap(q.a.tree, q.b.tree, q.rings, q.steps, i, j, start, width)
    plan = math.sqrt(max(gap**2 - max(z_gap, 0.0) ** 2, 0.0)) - q.deviations.reach[node] - q.deviations.arc_error[node]
    z_gap -= q.deviations.lift
    return math.sqrt(plan**2 + z_gap**2) if min(plan, z_gap) > 0 else max(plan, z_gap), rank


@kernel
def _leaf_bound(q: TolerancedQuery, i: int, j: int, start: float, width: float, enough: float) -> NearestFacets:
    """A lower bound on the gap between two facets through an interval. It is not raised further than is `enough`."""
    a, b, steps, deviations, rules = q.a.tree, q.b.tree, q.steps, q.deviations, q.rules
    leaf_a, leaf_b, middle = i - len(a.face), j - len(b.face), start + width / 2
    node, z_gap = step_node(steps, start, width), gap_along_z(a, i, b, j)
    chord_error = a.chord_error[leaf_a] + b.chord_error[leaf_b]
    reach = math.hypot(deviations.reach[node], deviations.lift) + deviations.arc_error[node]
    gap = facet_gap(a, i, b, j, steps, start, width)[1] - reach
    stacked = rules.facing and -1e-6 <= z_gap <= rules.spared  # at all times, since the motion is planar
    if gap >= enough or stacked or (rules.side_by_side and z_gap > -_SIDE_BY_SIDE):
        return NearestFacets(np.inf, middle, leaf_a, leaf_b, chord_error, UP)
    long = width > 1 and deviations.sample[int(start + width)] - deviations.sample[int(start)] > 1
    if long and not rules.sliding:
        return NearestFacets(gap, middle, leaf_a, leaf_b, chord_error, UP)
    pose, normal = pose_at_step(steps, middle), _row(q.b.normals[leaf_b])
    fixed, moving = triangle(a.corners, leaf_a), placed_triangle(b.corners, leaf_b, pose)
    outward, turned = _row(q.a.normals[leaf_a]), -pose[0] * complex(normal[0], normal[1])
    inward, across = (turned.real, turned.imag, -normal[2]), between_triangles(fixed, moving)
    counts = not (rules.facing and facing(outward, inward, across) < FACING)
    in_line = rules.along == 0 or _in_line(rules.along, fixed, moving, chord_error)
    if long or not (counts and in_line):
        gap = np.inf if width <= 1 or (rules.sliding and not in_line) else gap
        return NearestFacets(gap, middle, leaf_a, leaf_b, chord_error, UP)

    # Along z the facets' own heights allow for their chord error, and nothing strays.
    up = (0.0, 0.0, -1.0) if a.heights[i, 0] - b.heights[j, 1] == z_gap else UP
    level = extent(moving, up)[0] - extent(fixed, up)[1]
    upright = _slab(q, leaf_a, leaf_b, start, width, up, False) + z_gap - level
    lost = chord_error + node_stray(b, j, steps, start, width) + deviations.arc_error[node]
    widest, direction, angle, brief = -np.inf, up, 0.25, _is_brief(q, i, j, start, width)
    for trial in range(76):
        if max(upright, widest - lost) >= enough or (trial == 3 and not brief):
            break
        if trial < 12:  # the shortest vector, and the axes of the separating axis test
            tried = (across, outward, inward)[trial] if trial < 3 else _between_edges(fixed, moving, trial - 3)
            tried = scaled(tried, -1.0) if trial >= 3 and dot(tried, direction) < 0 else tried
        else:  # a compass search in azimuth and elevation
            angle *= 0.5 if trial % 8 == 4 and trial > 12 else 1.0
            tried = _nudged(direction, trial % 4, angle)
        length = math.sqrt(dot(tried, tried))
        if length > 1e-12:
            tried = scaled(tried, 1 / length)
            found = _slab(q, leaf_a, leaf_b, start, width, tried, False)
            if trial == 0 and found - lost < enough:
                found = max(found, _slab(q, leaf_a, leaf_b, start, width, tried, True))
            if found > widest:
                widest, direction = found, tried
    if upright >= widest - lost:
        return NearestFacets(max(gap, upright), middle, leaf_a, leaf_b, 0.0, up)
    return NearestFacets(max(gap, widest - lost), middle, leaf_a, leaf_b, chord_error, direction)


@kernel
def _between_edges(p: Triangle, q: Triangle, number: int) -> Vector:
    k, m = number // 3, number % 3
    return cross(minus(p[k], p[k - 1]), minus(q[m], q[m - 1]))


@kernel
def _nudged(direction: Vector, way: int, angle: float) -> Vector:
    x, y, z = direction
    angle = angle if way % 2 else -angle
    return (x - angle * y, y + angle * x, z) if way < 2 else (x, y, z + angle)


@kernel
def facing(outward: Vector, inward: Vector, across: Vector) -> float:
    """The lesser cosine between a gap and the normals at its ends. `inward` is the reverse of the second normal."""
    apart = math.sqrt(dot(across, across))
    return min(dot(across, outward), dot(across, inward)) / apart if apart > 1e-6 else dot(outward, inward)


@kernel
def _in_line(direction: complex, p: Triangle, q: Triangle, chord_error: float) -> bool:
    """Whether the shadows of two facets along a direction overlap, by the separating axis test."""
    along = (direction.real, direction.imag, 0.0)
    for k in range(6):
        corners = p if k < 3 else q
        axis = cross(along, minus(corners[k % 3], corners[(k + 1) % 3]))
        length = math.sqrt(dot(axis, axis))
        if length > 1e-9:
            first, second = extent(p, axis), extent(q, axis)
            if min(first[1] - second[0], second[1] - first[0]) < (chord_error + 1e-4) * length:
                return False
    return True


@kernel
def _slab(q: TolerancedQuery, leaf_a: int, leaf_b: int, start: float, width: float, n: Vector, at_fixed: bool) -> float:
    """The least width, over both ends of an interval and all deviations, of the slab between two facets along n.

    To turn one facet is to turn the other back, so the deviations may be taken at the corners of the fixed one.
    """
    a, b, deviations = q.a, q.b, q.deviations
    least, sizes, onto = np.inf, len(deviations.domain.rss_factors), complex(n[0], -n[1])
    work, columns = deviations.domain.work, deviations.turn.shape[1]
    for step in (start, start + width):
        (turn, shift), sample = pose_at_step(q.steps, step), interpolated(deviations.sample, step)
        row = min(int(sample), len(deviations.turn) - 2)
        share, own = sample - row, (onto * turn).conjugate()
        for outer in range(3):
            place = turn * _in_plan(b.tree.corners[leaf_b, outer]) + shift
            lever = -((_in_plan(a.tree.corners[leaf_a, outer]) if at_fixed else place) * onto).imag
            for play in range(deviations.domain.width - sizes):
                column, one, other = sizes + 1 + 2 * play, 0.0, 0.0
                if column < columns:
                    one = _moved(deviations, row, share, column, onto, lever)
                    other = _moved(deviations, row, share, column + 1, onto, lever)
                work[SLOPES, sizes + play] = math.sqrt(one**2 + other**2)
            for inner in range(3):
                k, m = (inner, outer) if at_fixed else (outer, inner)
                corner = b.tree.corners[leaf_b, k]
                front = ((turn * _in_plan(corner) + shift) * onto).real + corner[2] * n[2]
                width_here = front - dot(_row(a.tree.corners[leaf_a, m]), n)
                for column in range(sizes + 1):
                    change = _moved(deviations, row, share, column, onto, lever)
                    change += dot(_row(b.shifts[leaf_b, k, column]), (own.real, own.imag, n[2]))
                    change -= dot(_row(a.shifts[leaf_a, m, column]), n)
                    if column:
                        work[SLOPES, column - 1] = -change
                    else:
                        width_here += change
                least = min(least, width_here - support(deviations.domain))
    return least


@kernel
def _in_plan(values: Array) -> complex:
    return complex(values[0], values[1])


@kernel
def _row(values: Array) -> Vector:
    return values[0], values[1], values[2]


@kernel
def _moved(deviations: StepDeviations, row: int, share: float, column: int, onto: complex, lever: float) -> float:
    """How far one column moves a point along the slab's normal, a `share` of the way from one sample to the next."""
    before = (deviations.shift[row, column] * onto).real + deviations.turn[row, column] * lever
    after = (deviations.shift[row + 1, column] * onto).real + deviations.turn[row + 1, column] * lever
    return float(before + share * (after - before))
