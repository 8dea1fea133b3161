"""Whether a shape lies inside an obstacle, or an obstacle inside the shape.

Curves that do not cross are wholly inside or outside, and stay so until they touch. So one point of each
curve decides. One that is within rounding of a curve may go either way, since the search finds that contact.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from adaptenv.base.algebra.plane import seen_along
from adaptenv.base.arrays import Ints
from adaptenv.base.jit import inner, kernel
from adaptenv.base.records import Record, Records
from adaptenv.engine.index.rtree import after, box_of, meets, next_leaf
from adaptenv.operations.clearance.forest import CONTROL, cut
from adaptenv.operations.clearance.prepared import IndexedCurves, LoopIndex

# A segment is cut into no more parts than this. Beyond it, they are single points.
FINEST_PARTS = 2**52


class WindingWorkspace(NamedTuple):
    windings: Ints  # for each area. They are zero between uses.
    part: Records


def winding_workspace(shape: IndexedCurves, obstacles: IndexedCurves) -> WindingWorkspace:
    return WindingWorkspace(
        np.zeros(max(shape.area_count, obstacles.area_count), np.int64),
        np.empty(2 * max(shape.width, obstacles.width), CONTROL),
    )


@inner
def _crossings(loops: LoopIndex, segment: int, point: complex, part: Records) -> int:
    """How often a segment crosses the ray to the right of a point upwards, less how often downwards."""
    start, stop = loops.starts[segment], loops.starts[segment + 1]
    total = 0
    is_above = loops.points[start].imag > point.imag
    low, width = 0, FINEST_PARTS
    while low < FINEST_PARTS:
        degree = cut(loops.controls[start:stop], low / FINEST_PARTS, (low + width) / FINEST_PARTS, part)
        right = above = 0
        for k in range(degree + 1):
            right += part[k].place.real > point.real * part[k].weight
            above += part[k].place.imag > point.imag * part[k].weight
        if 0 < right <= degree and 0 < above <= degree and width > 1:
            width //= 2
            continue
        low += width
        ends_above = part[degree].place.imag > point.imag * part[degree].weight
        if low == FINEST_PARTS:
            ends_above = loops.points[stop - 1].imag > point.imag
        # Each crossing is charged to an end. If the part keeps off the ray's line, rounding has put it there.
        if part[0].place.real > point.real * part[0].weight:
            total += int(above > 0) - int(is_above)
        if part[degree].place.real > point.real * part[degree].weight:
            total += int(ends_above) - int(above > 0)
        is_above = ends_above
        width = low & -low
    return total


@inner
def _winding(loops: LoopIndex, curve: Record, point: complex, part: Records) -> int:
    """The winding number of one closed curve about a point."""
    nodes, count = loops.segment_boxes, len(loops.segment_boxes) // 2
    ray = point.real, point.imag, np.inf, point.imag
    total = 0
    leaf, stop = count + curve.first, count + curve.stop
    while leaf < stop:
        # The highest node that starts at this leaf and holds no other curve.
        root, width = leaf, 1
        while root % 2 == 0 and leaf + 2 * width <= stop:
            root, width = root // 2, 2 * width
        leaf += width
        node = root
        while node != after(root):
            if not meets(box_of(nodes, node), ray):
                node = after(node)
            elif node < count:
                node *= 2
            else:
                total += _crossings(loops, node - count, point, part)
                node = after(node)
    return total


@inner
def _covers(loops: LoopIndex, point: complex, work: WindingWorkspace) -> bool:
    """Whether some area winds round a point. Only the curves whose boxes hold it can."""
    nodes, items = loops.curve_boxes
    spot = point.real, point.imag, point.real, point.imag
    covering = 0  # the number of areas whose winding number is not zero so far
    is_used = False
    leaf = next_leaf(nodes, 1, spot)
    while leaf:
        curve = loops.curves[items[leaf - len(items)]]
        if curve.sense:
            covering -= work.windings[curve.area] != 0
            work.windings[curve.area] += curve.sense * _winding(loops, curve, point, work.part)
            covering += work.windings[curve.area] != 0
            is_used = True
        leaf = next_leaf(nodes, after(leaf), spot)
    leaf = next_leaf(nodes, 1, spot) if is_used else 0
    while leaf:
        work.windings[loops.curves[items[leaf - len(items)]].area] = 0
        leaf = next_leaf(nodes, after(leaf), spot)
    return covering > 0


@inner
def turned_half(half: complex, turn: complex) -> complex:
    """Half the width and height of the upright box round a turned one."""
    cos, sin = abs(turn.real), abs(turn.imag)
    return complex(cos * half.real + sin * half.imag, sin * half.real + cos * half.imag)


@inner
def half_of(box: Record) -> complex:
    """Half the width and height of a box."""
    return complex(0.5 * (box.right - box.left), 0.5 * (box.top - box.bottom))


@kernel
def shared_point(
    shape: LoopIndex, obstacles: LoopIndex, place: complex, turn: complex, work: WindingWorkspace
) -> tuple[bool, complex]:
    """Whether a curve of either starts inside the other in one pose, and where."""
    for curve in shape.curves:
        point = turn * shape.points[shape.starts[curve.first]] + place
        if _covers(obstacles, point, work):
            return True, point
    half = turned_half(half_of(shape.segment_boxes[1]), turn)
    box = place.real - half.real, place.imag - half.imag, place.real + half.real, place.imag + half.imag
    nodes, items = obstacles.curve_boxes
    leaf = next_leaf(nodes, 1, box)
    while leaf:
        point = obstacles.points[obstacles.starts[obstacles.curves[items[leaf - len(items)]].first]]
        if _covers(shape, seen_along(point - place, turn), work):
            return True, point
        leaf = next_leaf(nodes, after(leaf), box)
    return False, 0j
