"""A hierarchy of axis-aligned bounding boxes over triangles, for parts at rest. Millimetres.

The distance queries are depth-first branch and bound, nearer child first (Ericson, Real-Time Collision Detection,
2005). Unlike the capsule tree it prunes in all three directions, and is quick to refit to a part in any placement.
"""

from __future__ import annotations

import math

import numpy as np

from trunnion.analysis.runtime.jit import disk_cached, kernel
from trunnion.analysis.runtime.vectors import Vector, along, cross, dot, minus
from trunnion.geom.collision.arrays import Array, Indices, Mask
from trunnion.geom.collision.bvh.trees import bottom_up, split_at_medians
from trunnion.geom.collision.bvh.triangles import Triangle, triangle


def tree_order(corners: Array) -> Indices:
    """The order of triangles (n, 3, 3) in which every node holds neighbours, by top-down median splits."""
    centres, rank = corners.mean(axis=1), np.arange(len(corners))
    order = rank
    for shift in range((len(corners) - 1).bit_length(), 1, -1):
        order = split_at_medians(order, centres, rank[:: 1 << shift], rank >> shift)
    return order


class AabbTree:
    """The tree over triangles (n, 3, 3) that are already in `tree_order`, one to a leaf."""

    def __init__(self, corners: Array) -> None:
        self.corners = np.ascontiguousarray(corners)
        low, high = np.full((2, 1 << (len(corners) - 1).bit_length(), 3), [[[np.inf]], [[-np.inf]]])
        low[: len(corners)], high[: len(corners)] = corners.min(axis=1), corners.max(axis=1)
        self._boxes = np.hstack([bottom_up(np.minimum, low), bottom_up(np.maximum, high)])

    def near_points(self, points: Array, margin: float) -> tuple[Indices, Indices, Array, Array]:
        """For each point, the triangles within `margin` of its nearest: point, triangle, distance, nearest point."""
        rows = _near_points(self._boxes, self.corners, np.ascontiguousarray(points), float(margin))
        which = rows[:, 0].astype(np.int64)
        least = np.full(len(points), np.inf)
        np.minimum.at(least, which, rows[:, 2])
        rows = rows[rows[:, 2] <= least[which] + margin]
        return rows[:, 0].astype(np.int64), rows[:, 1].astype(np.int64), rows[:, 2], rows[:, 3:]

    def near_triangles(self, other: AabbTree, margin: float) -> tuple[Indices, Indices, Array, Array]:
        """The pairs within `margin` of the nearest pair, nearest first: mine, theirs, distance, midpoint."""
        rows = _near_triangles(self._boxes, self.corners, other._boxes, other.corners, float(margin))
        rows = rows[rows[:, 2] <= rows[:, 2].min() + margin]
        rows = rows[np.argsort(rows[:, 2], kind="stable")]
        return rows[:, 0].astype(np.int64), rows[:, 1].astype(np.int64), rows[:, 2], rows[:, 3:]

    def encloses(self, points: Array) -> Mask:
        """Whether each point is inside the closed, outward-wound surface, by the signed crossings of a ray."""
        # The rays run along z. A nudge keeps them off the edges, on which points of a symmetric model would fall.
        nudge = 1e-11 * np.abs(self._boxes[1]).max() * np.array([math.e, math.pi, 0.0])
        return np.asarray(_windings(self._boxes, self.corners, np.ascontiguousarray(points + nudge)) > 0)


@kernel
def _distance(a: Vector, b: Vector) -> float:
    step = minus(a, b)
    return math.sqrt(dot(step, step))


@kernel
def _on_segment(p: Vector, a: Vector, b: Vector) -> Vector:
    edge = minus(b, a)
    return along(a, edge, min(1.0, max(0.0, dot(minus(p, a), edge) / max(dot(edge, edge), 1e-300))))


@kernel
def on_triangle(p: Vector, corners: Triangle) -> Vector:
    """The point of a triangle that is nearest to p."""
    a, b, c = corners
    normal = cross(minus(b, a), minus(c, a))
    least, nearest, within = math.inf, a, dot(normal, normal) > 0
    for k in range(3):
        start, end = corners[k], corners[(k + 1) % 3]
        if dot(cross(minus(end, start), minus(p, start)), normal) <= 0:
            within = False
            q = _on_segment(p, start, end)
            if _distance(p, q) < least:
                least, nearest = _distance(p, q), q
    return along(p, normal, -dot(minus(p, a), normal) / dot(normal, normal)) if within else nearest


@kernel
def edges_to_triangle(first: Triangle, second: Triangle) -> tuple[float, Vector]:
    """The least distance from the edges of `first` to `second`, and its midpoint."""
    normal = cross(minus(second[1], second[0]), minus(second[2], second[0]))
    least, middle = math.inf, first[0]
    for k in range(3):
        start, edge = first[k], minus(first[(k + 1) % 3], first[k])
        # An edge is nearest at an end, where it meets the plane, or where it passes one of the triangle's edges.
        for case in range(5):
            t = 0.0
            if case < 4:
                across = normal
                if case < 3:
                    side = minus(second[(case + 1) % 3], second[case])
                    across = cross(side, cross(edge, side))
                rate = dot(edge, across)
                t = dot(minus(second[case % 3], start), across) / rate if rate != 0 else 0.0
                if not 0 < t < 1:
                    continue
            p = along(start, edge, t)
            q = on_triangle(p, second)
            if _distance(p, q) < least:
                least, middle = _distance(p, q), along(p, minus(q, p), 0.5)
    return least, middle


@kernel
def _box_gap(first: Array, i: int, second: Array, j: int) -> float:
    total = 0.0
    for k in range(3):
        gap = max(first[i, k] - second[j, k + 3], second[j, k] - first[i, k + 3], 0.0)
        total += gap * gap
    return math.sqrt(total)


@disk_cached()
def _near_points(boxes: Array, corners: Array, points: Array, margin: float) -> Array:
    leaves, rows = len(boxes) // 2, []
    stack, spot = np.empty(128, np.int64), np.empty((1, 6))
    for i in range(len(points)):
        p = (points[i, 0], points[i, 1], points[i, 2])
        for k in range(6):
            spot[0, k] = p[k % 3]
        least, top, stack[0] = 1e150, 1, 1
        while top:
            top -= 1
            node = stack[top]
            if _box_gap(boxes, node, spot, 0) > least + margin:
                continue
            if node < leaves:
                nearer = int(_box_gap(boxes, 2 * node + 1, spot, 0) < _box_gap(boxes, 2 * node, spot, 0))
                stack[top], stack[top + 1] = 2 * node + 1 - nearer, 2 * node + nearer
                top += 2
                continue
            q = on_triangle(p, triangle(corners, node - leaves))
            distance = _distance(p, q)
            if distance <= least + margin:
                least = min(least, distance)
                rows.append((float(i), float(node - leaves), distance, q[0], q[1], q[2]))
    return np.array(rows)


@disk_cached()
def _near_triangles(boxes: Array, corners: Array, others: Array, their_corners: Array, margin: float) -> Array:
    leaves, their_leaves, rows = len(boxes) // 2, len(others) // 2, []
    least, stack = 1e150, [(1, 1)]
    while stack:
        i, j = stack.pop()
        if _box_gap(boxes, i, others, j) > least + margin:
            continue
        if i >= leaves and j >= their_leaves:
            mine, theirs = triangle(corners, i - leaves), triangle(their_corners, j - their_leaves)
            distance, q = edges_to_triangle(mine, theirs)
            back, p = edges_to_triangle(theirs, mine)
            if back < distance:
                distance, q = back, p
            if distance <= least + margin:
                least = min(least, distance)
                rows.append((float(i - leaves), float(j - their_leaves), distance, q[0], q[1], q[2]))
            continue
        larger = 0.0
        for k in range(3):
            larger += boxes[i, k + 3] - boxes[i, k] - others[j, k + 3] + others[j, k]
        if j >= their_leaves or (i < leaves and larger > 0):
            near, far = (2 * i, j), (2 * i + 1, j)
        else:
            near, far = (i, 2 * j), (i, 2 * j + 1)
        if _box_gap(boxes, far[0], others, far[1]) < _box_gap(boxes, near[0], others, near[1]):
            near, far = far, near
        stack.append(far)
        stack.append(near)
    return np.array(rows)


@disk_cached()
def _windings(boxes: Array, corners: Array, points: Array) -> Indices:
    stack = np.empty(128)
    return np.array([winding(boxes, corners, (x, y, z), stack) for x, y, z in points], dtype=np.int64)


@kernel
def winding(boxes: Array, corners: Array, p: Vector, stack: Array) -> int:
    """The signed crossings of a ray from a point along z."""
    (x, y, z), leaves, found, top, stack[0] = p, len(boxes) // 2, 0, 1, 1
    while top:
        top -= 1
        n = int(stack[top])
        if not (boxes[n, 0] <= x <= boxes[n, 3] and boxes[n, 1] <= y <= boxes[n, 4] and z <= boxes[n, 5]):
            continue
        if n < leaves:
            stack[top], stack[top + 1] = 2 * n, 2 * n + 1
            top += 2
            continue
        a, b, c = triangle(corners, n - leaves)
        a, b, c = minus(a, p), minus(b, p), minus(c, p)
        u, v, w = cross(b, c)[2], cross(c, a)[2], cross(a, b)[2]
        height = u * a[2] + v * b[2] + w * c[2]
        found += (min(u, v, w, height) > 0) - (max(u, v, w, height) < 0)
    return found
