"""Leave out the segments that a path has passed already.

Each further lap of a toolpath lies exactly on the rim of all the others. None buries any, so every lap would
be cut against every other.
"""

from __future__ import annotations

import numpy as np

from adaptenv.base.algebra.graphs import label_clusters
from adaptenv.base.algebra.plane import size, times
from adaptenv.base.arrays import Bools, Complexes, Floats, Ints
from adaptenv.base.jit import inner, kernel
from adaptenv.base.records import Records
from adaptenv.geometry.bezier.stack import Stack

# Fewer segments cannot repeat often enough to matter.
FEW = 64
# A segment is compared with this many earlier ones at most. One that is missed costs only time.
TRIES = 8


def first_passes(stack: Stack, items: Records) -> Stack:
    """The curves without the segments that lie within the slack of an earlier one of their item.

    The items get their new numbers of curves, and the widest such gap as how far they were moved. Those that
    have loops stay whole.
    """
    count = len(stack.degrees)
    if count < FEW or items["loops"].all():
        return stack
    segments = stack.complex_points, stack.weights, stack.degrees
    fresh = np.ones(count, bool)
    scratch = np.empty((count, 2)), np.empty((3, count), np.int64)
    _find_repeats(segments, stack.starts, items, scratch, fresh)
    if fresh.all():
        return stack
    begins = np.append(True, ~fresh[:-1])
    begins[stack.starts[:-1]] = True
    starts = np.append(np.flatnonzero(begins[fresh]), fresh.sum())
    firsts = stack.starts[np.append(0, np.cumsum(items["curves"]))]
    items["curves"] = np.diff(np.append(0, np.cumsum(begins & fresh))[firsts])
    return stack.take(fresh, starts)


@inner
def _gap(segments: tuple[Complexes, Floats, Ints], a: int, b: int) -> float:
    """Segments with the same weights are no farther apart than their control points, in either order."""
    points, weights, degrees = segments
    degree, forwards, backwards = degrees[a], 0.0, 0.0
    if degree != degrees[b]:
        return np.inf
    for k in range(degree + 1):
        same, mirrored = weights[a, k] == weights[b, k], weights[a, k] == weights[b, degree - k]
        forwards = max(forwards, size(points[a, k] - points[b, k]) if same else np.inf)
        backwards = max(backwards, size(points[a, k] - points[b, degree - k]) if mirrored else np.inf)
    return min(forwards, backwards)


@inner
def _mark_repeats(
    segments: tuple[Complexes, Floats, Ints],
    first: int,
    slack: float,
    scratch: tuple[Floats, Ints],
    fresh: Bools,
) -> float:
    """Clear `fresh` for each segment that repeats an earlier one. Returns the widest gap between two such.

    It takes the segments from `first` on, one for each row of the scratch.
    """
    points, _, degrees = segments
    middles, numbers = scratch
    for k in range(len(middles)):
        middle = times(points[first + k, 0] + points[first + k, degrees[first + k]], 0.5)
        middles[k, 0], middles[k, 1] = middle.real, middle.imag
    leaders, following = numbers[0], numbers[1]
    label_clusters(middles, slack, leaders, following, numbers[2])
    widest = 0.0
    # The fresh segments of each cluster are listed one after another, from its leader on.
    for k in range(len(middles)):
        following[k] = k
        other = leaders[k]
        for _ in range(TRIES if other != k else 0):
            gap = _gap(segments, first + k, first + other)
            if gap <= slack:
                fresh[first + k] = False
                widest = max(widest, gap)
                break
            if following[other] == other:
                following[other] = k
                break
            other = following[other]
    return widest


@kernel
def _find_repeats(
    segments: tuple[Complexes, Floats, Ints],
    starts: Ints,
    items: Records,
    scratch: tuple[Floats, Ints],
    fresh: Bools,
) -> None:
    middles, numbers = scratch
    curve = 0
    for number in range(len(items)):
        item = items[number]
        first, stop = starts[curve], starts[curve + item.curves]
        curve += item.curves
        if stop - first >= FEW and not item.loops:
            item.moved = _mark_repeats(segments, first, item.slack, (middles[first:stop], numbers), fresh)
