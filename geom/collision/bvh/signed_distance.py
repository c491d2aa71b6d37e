"""The signed distance between two closed meshes, in many poses and at many sizes. Millimetres.

Each mesh has a tree of boxes in its own frame, which is fitted again whenever the sizes change. Meshes that overlap
are drawn apart, and their distance there is followed back along its own direction.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from trunnion.analysis.runtime.jit import disk_cached, kernel
from trunnion.analysis.runtime.vectors import Vector, along, cross, dot, minus, scaled
from trunnion.geom.collision.arrays import Array
from trunnion.geom.collision.bvh.aabb_tree import edges_to_triangle, on_triangle, tree_order, winding
from trunnion.geom.collision.bvh.triangles import Triangle, between_triangles, extent, triangle

GAP, NORMAL, ON_FIRST, ON_SECOND, SLOPES = 0, 1, 4, 7, 10
"""Where each result begins in a row. The normal is in the first mesh's frame, and each point in its own mesh's."""
_TIE, _FIRST_STEP = 1e-6, 0.004
_AXES = tuple(tuple(row) for row in np.vstack([np.eye(3), -np.eye(3)]).tolist())


class SizedMesh(NamedTuple):
    working: Array  # (triangles, 3, 3), in `tree_order`
    shifts: Array  # (triangles, 3, 3, sizes): for a unit of each size
    corners: Array  # at the sizes that were last asked for
    boxes: Array  # as in `AabbTree`


def sized_mesh(corners: Array, shifts: Array) -> SizedMesh:
    order, leaves = tree_order(corners), 1 << (len(corners) - 1).bit_length()
    return SizedMesh(corners[order], shifts[order], corners[order], np.zeros((2 * leaves, 6)))


class _Nearest(NamedTuple):
    gap: float
    leaf: int
    their_leaf: int
    normal: Vector


@kernel
def _refit(mesh: SizedMesh, sizes: Array) -> None:
    boxes, leaves = mesh.boxes, len(mesh.boxes) // 2
    for node in range(2 * leaves - 1, 0, -1):
        for axis in range(3):
            low, high = math.inf, -math.inf
            for k in range(3 if leaves <= node < leaves + len(mesh.working) else 0):
                place = mesh.working[node - leaves, k, axis]
                for size in range(len(sizes)):
                    place += mesh.shifts[node - leaves, k, axis, size] * sizes[size]
                mesh.corners[node - leaves, k, axis], low, high = place, min(low, place), max(high, place)
            if node < leaves:
                low = min(boxes[2 * node, axis], boxes[2 * node + 1, axis])
                high = max(boxes[2 * node, axis + 3], boxes[2 * node + 1, axis + 3])
            boxes[node, axis], boxes[node, axis + 3] = low, high


@kernel
def _placed(pose: Array, p: Vector, by: Vector) -> Vector:
    return (
        pose[0, 0] * p[0] + pose[0, 1] * p[1] + pose[0, 2] * p[2] + pose[0, 3] + by[0],
        pose[1, 0] * p[0] + pose[1, 1] * p[1] + pose[1, 2] * p[2] + pose[1, 3] + by[1],
        pose[2, 0] * p[0] + pose[2, 1] * p[1] + pose[2, 2] * p[2] + pose[2, 3] + by[2],
    )


@kernel
def _turned_back(pose: Array, p: Vector) -> Vector:
    return (
        pose[0, 0] * p[0] + pose[1, 0] * p[1] + pose[2, 0] * p[2],
        pose[0, 1] * p[0] + pose[1, 1] * p[1] + pose[2, 1] * p[2],
        pose[0, 2] * p[0] + pose[1, 2] * p[1] + pose[2, 2] * p[2],
    )


@kernel
def _their_triangle(mesh: SizedMesh, leaf: int, pose: Array, by: Vector) -> Triangle:
    p, q, r = triangle(mesh.corners, leaf)
    return _placed(pose, p, by), _placed(pose, q, by), _placed(pose, r, by)


@kernel
def _middle(boxes: Array, i: int) -> Vector:
    return (boxes[i, 0] + boxes[i, 3]) / 2, (boxes[i, 1] + boxes[i, 4]) / 2, (boxes[i, 2] + boxes[i, 5]) / 2


@kernel
def _box_gap(a: Array, i: int, b: Array, j: int, pose: Array, by: Vector) -> float:
    """A lower bound: the greater of those in the two boxes' own axes."""
    if a[i, 0] > a[i, 3] or b[j, 0] > b[j, 3]:
        return math.inf
    apart = minus(_placed(pose, _middle(b, j), by), _middle(a, i))
    back, mine, theirs = _turned_back(pose, apart), 0.0, 0.0
    for axis in range(3):
        one, other = a[i, axis + 3] - a[i, axis], b[j, axis + 3] - b[j, axis]
        for k in range(3):
            one += abs(pose[axis, k]) * (b[j, k + 3] - b[j, k])
            other += abs(pose[k, axis]) * (a[i, k + 3] - a[i, k])
        mine += max(abs(apart[axis]) - one / 2, 0.0) ** 2
        theirs += max(abs(back[axis]) - other / 2, 0.0) ** 2
    return math.sqrt(max(mine, theirs))


@kernel
def _between(a: SizedMesh, b: SizedMesh, pose: Array, by: Vector, i: int, j: int) -> _Nearest:
    across = between_triangles(triangle(a.corners, i), _their_triangle(b, j, pose, by))
    return _Nearest(math.sqrt(dot(across, across)), i, j, _unit(across))


@kernel
def _nearest(a: SizedMesh, b: SizedMesh, pose: Array, by: Vector, hint: _Nearest, stack: Array) -> _Nearest:
    """The nearest two triangles, with the second mesh shifted `by` so much. The gap is 0 if either holds the other."""
    leaves, theirs, best = len(a.boxes) // 2, len(b.boxes) // 2, _between(a, b, pose, by, hint.leaf, hint.their_leaf)
    top, stack[0, 0], stack[0, 1], stack[0, 2] = 1, 1, 1, 0
    while top and best.gap > _TIE:
        top -= 1
        i, j = int(stack[top, 0]), int(stack[top, 1])
        if stack[top, 2] >= best.gap - _TIE:
            continue
        if i >= leaves and j >= theirs:
            front = extent(triangle(a.corners, i - leaves), best.normal)[1]
            if extent(_their_triangle(b, j - theirs, pose, by), best.normal)[0] - front < best.gap - _TIE:
                found = _between(a, b, pose, by, i - leaves, j - theirs)
                best = found if found.gap < best.gap else best
            continue
        larger = 0.0
        for axis in range(3):
            larger += a.boxes[i, axis + 3] - a.boxes[i, axis] - b.boxes[j, axis + 3] + b.boxes[j, axis]
        split_mine = j >= theirs or (i < leaves and larger > 0)
        near, far = ((2 * i, j), (2 * i + 1, j)) if split_mine else ((i, 2 * j), (i, 2 * j + 1))
        first = _box_gap(a.boxes, near[0], b.boxes, near[1], pose, by)
        second = _box_gap(a.boxes, far[0], b.boxes, far[1], pose, by)
        if second < first:
            near, far, first, second = far, near, second, first
        stack[top, 0], stack[top, 1], stack[top, 2] = far[0], far[1], second
        stack[top + 1, 0], stack[top + 1, 1], stack[top + 1, 2] = near[0], near[1], first
        top += 2
    mine, other = _inner(triangle(a.corners, best.leaf)), _inner(_their_triangle(b, best.their_leaf, pose, by))
    back = _turned_back(pose, minus(mine, _placed(pose, (0.0, 0.0, 0.0), by)))
    held = best.gap <= _TIE or winding(a.boxes, a.corners, other, stack[:, 0]) > 0
    return _Nearest(
        0.0 if held or winding(b.boxes, b.corners, back, stack[:, 0]) > 0 else best.gap,
        best.leaf,
        best.their_leaf,
        best.normal,
    )


@kernel
def _inner(t: Triangle) -> Vector:
    """A point of a triangle from which a ray is unlikely to meet any edge."""
    inside = along(along(t[0], minus(t[1], t[0]), 1 / math.e), minus(t[2], t[0]), 1 / math.pi)
    return along(inside, (math.e, math.pi, 0.0), _TIE / 10)


@kernel
def _unit(v: Vector) -> Vector:
    return scaled(v, 1 / max(math.sqrt(dot(v, v)), 1e-300))


@kernel
def _normal(t: Triangle) -> Vector:
    found = cross(minus(t[1], t[0]), minus(t[2], t[0]))
    return _unit(found) if dot(found, found) > 1e-24 else (0.0, 0.0, 1.0)


@kernel
def _parted(
    a: SizedMesh, b: SizedMesh, pose: Array, way: Vector, most: float, hint: _Nearest, stack: Array
) -> tuple[_Nearest, float]:
    """The nearest triangles once a shift this way has just parted them, and its length, which is `most` at most."""
    short, far = 0.0, _FIRST_STEP if most == math.inf else most
    found = _nearest(a, b, pose, scaled(way, far), hint, stack)
    while found.gap == 0 and most == math.inf:
        short, far = far, 2 * far
        found = _nearest(a, b, pose, scaled(way, far), found, stack)
    while found.gap > 0 and far - short > max(_FIRST_STEP, 0.02 * far):
        middle = (short + far) / 2
        nearer = _nearest(a, b, pose, scaled(way, middle), found, stack)
        if nearer.gap > 0:
            far, found = middle, nearer
        else:
            short = middle
    return found, far


@kernel
def _drawn_apart(a: SizedMesh, b: SizedMesh, pose: Array, met: _Nearest, stack: Array) -> tuple[_Nearest, Vector]:
    """Their nearest triangles after the shortest shift that is found to part them, and that shift.

    It tries the normals where they meet and the axes, and then turns the best of those into the gap that it opens.
    """
    way = _normal(triangle(a.corners, met.leaf))
    inward = scaled(_normal(_their_triangle(b, met.their_leaf, pose, (0.0, 0.0, 0.0))), -1.0)
    best, depth = _parted(a, b, pose, way, math.inf, met, stack)
    for trial in range(len(_AXES) + 5):
        tried, most = inward, 0.9 * depth
        if trial < len(_AXES):
            tried = _AXES[trial]
        if trial > len(_AXES):
            tried, most = best.normal, 1.02 * depth
        found, far = _parted(a, b, pose, tried, most, best, stack)
        if found.gap > 0:
            best, way, depth = found, tried, far
    return best, scaled(way, depth)


@kernel
def _shift_at(mesh: SizedMesh, leaf: int, point: Vector, size: int, direction: Vector) -> float:
    """How far one size moves a point of a triangle along a direction."""
    t, found = triangle(mesh.corners, leaf), 0.0
    normal = cross(minus(t[1], t[0]), minus(t[2], t[0]))
    for k in range(3):
        area = dot(cross(minus(t[k - 2], point), minus(t[k - 1], point)), normal)
        share = area / dot(normal, normal) if dot(normal, normal) > 1e-24 else 1 / 3
        for axis in range(3):
            found += share * mesh.shifts[leaf, k, axis, size] * direction[axis]
    return found


@disk_cached()
def signed_distances(a: SizedMesh, b: SizedMesh, poses: Array, sizes: Array) -> Array:
    """A row of results for each pose (3, 4) of the second mesh in the first's frame, and each change of the sizes."""
    rows, stack = np.zeros((len(poses), SLOPES + sizes.shape[1])), np.zeros((256, 3))
    found = _Nearest(0.0, 0, 0, (0.0, 0.0, 0.0))
    for n in range(len(poses)):
        if n == 0 or (sizes[n] != sizes[n - 1]).any():
            _refit(a, sizes[n])
            _refit(b, sizes[n])
        pose, by = poses[n], (0.0, 0.0, 0.0)
        found = _nearest(a, b, pose, by, found, stack)
        if found.gap == 0:
            found, by = _drawn_apart(a, b, pose, found, stack)
        mine, theirs = triangle(a.corners, found.leaf), _their_triangle(b, found.their_leaf, pose, by)
        one, other = edges_to_triangle(mine, theirs), edges_to_triangle(theirs, mine)
        middle, normal = one[1] if one[0] <= other[0] else other[1], found.normal
        first = on_triangle(middle, mine)
        second = _turned_back(pose, minus(on_triangle(middle, theirs), _placed(pose, (0.0, 0.0, 0.0), by)))
        rows[n, GAP] = found.gap - dot(by, normal)
        for axis in range(3):
            rows[n, NORMAL + axis], rows[n, ON_FIRST + axis] = normal[axis], first[axis]
            rows[n, ON_SECOND + axis] = second[axis]
        for size in range(sizes.shape[1]):
            rows[n, SLOPES + size] = _shift_at(b, found.their_leaf, second, size, _turned_back(pose, normal))
            rows[n, SLOPES + size] -= _shift_at(a, found.leaf, first, size, normal)
    return rows
