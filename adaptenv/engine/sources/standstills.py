"""Cut segments at their *standstills*, where the velocity vanishes or nearly does, as at a cusp.

There the velocity is a small difference of large terms, and its rounding can shake a normal, and the centre
of curvature on it, by more than the tolerance. At the end of a segment it keeps its digits.
"""

from __future__ import annotations

import numpy as np

from adaptenv.base.algebra import bernstein
from adaptenv.base.arrays import Floats, Ints
from adaptenv.base.records import Records
from adaptenv.engine.sources.bows import EXACT, Bows, split_items
from adaptenv.geometry.bezier.stack import Stack

# Bows grow short towards a standstill. A bow marks one if it is this many times its range from either end.
DEEP_INSIDE = 128


def has_standstills(source: Bows) -> bool:
    return source.curved and bool((_depths(source.bows) > DEEP_INSIDE).any())


def cut_at_standstills(stack: Stack, items: Records, tol: float | None) -> Stack | None:
    """The same curves, with each segment that has a standstill inside cut at one. None if none has."""
    # Without `keep_tangents`, which would leave out the shortest segments and so change the others' numbers.
    bows = split_items(stack, items.copy(), tol).bows
    depth = _depths(bows)
    deepest_first = np.argsort(-depth)[: np.count_nonzero(depth > DEEP_INSIDE)]
    segments, firsts = np.unique(bows["segment"][deepest_first], return_index=True)
    return _cut(stack, segments, bows["t0"][deepest_first[firsts]]) if len(segments) else None


def _depths(bows: Records) -> Floats:
    """How many times its own range each curved bow lies from the nearer end of its segment. 0 for others."""
    curved = bows["form"] != EXACT
    start, end = np.where(curved, bows["t0"], 0.0), np.where(curved, bows["t1"], 1.0)
    return np.minimum(start, 1.0 - end) / (end - start)


def _cut(stack: Stack, segments: Ints, at: Floats) -> Stack:
    count = len(stack.degrees)
    parents = np.sort(np.append(np.arange(count), segments))
    cut = stack.take(parents, np.searchsorted(parents, stack.starts))
    heads = np.searchsorted(parents, segments)
    for degree, chosen in bernstein.by_degree(stack.degrees[segments]):
        _split_in_place(cut, heads[chosen], degree, at[chosen])
    smooth = np.zeros(len(parents), bool) if cut.smooth is None else cut.smooth
    smooth[heads + 1] = True
    return cut._replace(smooth=smooth)


def _split_in_place(stack: Stack, heads: Ints, degree: int, at: Floats) -> None:
    """Each of the `heads`, and the segment after it, hold one curve. Leave its two parts in them."""
    points, weights = stack.points[heads, : degree + 1], stack.weights[heads, : degree + 1, None]
    radii = np.zeros_like(weights) if stack.radii is None else stack.radii[heads, : degree + 1, None]
    net = np.concatenate([points - points[:, :1], radii, np.ones_like(weights)], axis=2) * weights
    # Control points that lie on the end stay there to the last bit, or they would give it a new direction.
    on_end = np.logical_and.accumulate((points == points[:, -1:]).all(axis=2)[:, ::-1], axis=1)[:, ::-1]
    padded = np.minimum(np.arange(stack.weights.shape[1]), degree)
    for side, part in enumerate(bernstein.split(net, at)):
        rows, plain = heads + side, part / part[..., 3:]
        own = points[:, :1] + plain[..., :2]
        if side:
            own = np.where(on_end[..., None], points, own)
        stack.points[rows] = own[:, padded]
        stack.weights[rows, : degree + 1] = part[..., 3]
        if stack.radii is not None:
            stack.radii[rows] = plain[:, padded, 2]
