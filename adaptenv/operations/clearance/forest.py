"""Cheap bounds: any part of a curve or of a motion lies in a capsule, a chord with a thickness.

A motion and a curve are stored alike, as rational Bézier segments of a `place` and a `turn`, both complex:
a pose takes the point p to turn·p + place, and a curve's turn is zero. Each has a capsule at every node of a
packed R-tree over its segments, and the tree goes on below them by halving their ranges. A box would not do:
a capsule follows a slanting wall, and also bounds a turn.
"""

from __future__ import annotations

from math import sqrt
from typing import NamedTuple

import numpy as np

from adaptenv.base.algebra.casteljau import restrict
from adaptenv.base.algebra.horner import ZERO, Jet, horner_step, quotient, scheme_at
from adaptenv.base.algebra.plane import cross, dot, size, times
from adaptenv.base.arrays import Complexes, Floats, Ints
from adaptenv.base.jit import inlined, inner, kernel
from adaptenv.base.records import Record, Records, record_type

# The three things whose parameters are searched.
MOTION, SHAPE, OBSTACLES = range(3)

# A control point. Its place and turn are multiplied by its weight. `numbers` is the same memory, as a row.
NUMBERS = 5
CONTROL = np.dtype(
    {
        "names": ["place", "turn", "weight", "numbers"],
        "formats": [complex, complex, float, (float, NUMBERS)],
        "offsets": [0, 16, 32, 0],
    },
    align=True,
)
# The leaves `first` to `first + count - 1`, counted from the left. Each of their poses is, for some x in
# [-1, 1], within `thickness` of place + x·step and within `wobble` of turn + x·swing. The control points of
# the first of them run from `start` to `stop`.
CAPSULE = record_type(
    **dict.fromkeys(("first", "count", "start", "stop"), np.int64),
    **dict.fromkeys(("place", "step", "turn", "swing"), complex),
    **dict.fromkeys(("thickness", "wobble"), float),
)

# Steps towards a node's principal axis. Any chord is right, but a better one has a thinner capsule.
POWER_STEPS = 2

# One parameter of each of the three.
Triple = tuple[float, float, float]


class CapsuleTree(NamedTuple):
    """Control points, and capsules in the layout of an `RTree`: node k has the children 2k and 2k + 1."""

    controls: Records
    nodes: Records


# The trees of the motion, the shape and the obstacles.
Forest = tuple[CapsuleTree, CapsuleTree, CapsuleTree]


def weighted_controls(places: Complexes, turns: Complexes | float, weights: Floats) -> Records:
    controls = np.empty(len(weights), CONTROL)
    controls["place"] = places * weights
    controls["turn"] = turns * weights
    controls["weight"] = weights
    return controls


def capsule_tree(controls: Records, starts: Ints, items: Ints, reach: float) -> CapsuleTree:
    """The tree whose leaves hold the segments `items`, as in an `RTree`. A turn weighs `reach`.

    `starts` says where each segment begins in `controls`, and where the last one ends.
    """
    tree = CapsuleTree(controls, np.zeros(2 * len(items), CAPSULE))
    leaves = tree.nodes[len(items) :]
    leaves["start"] = starts[items]
    leaves["stop"] = starts[items + 1]
    _grow(tree, _leftmost_leaf(len(items)), reach)
    return tree


def left_to_right(count: int) -> Ints:
    """The `items` with which segments stand in their own order along the bottom of a tree."""
    return (np.arange(count, 2 * count) - _leftmost_leaf(count)) % count


def _leftmost_leaf(count: int) -> int:
    return 1 << (count - 1).bit_length()


@inner
def _ratio(above: float, below: float) -> float:
    """above / below, held to [-1, 1]."""
    return min(max(above / below, -1.0), 1.0) if below != 0.0 else 0.0


@inlined
def jets_at(segment: Records, u: float) -> tuple[Jet, Jet]:
    """The place and the turn on a segment."""
    degree = len(segment) - 1
    scheme = scheme_at(degree, u)
    place = turn = weight = ZERO
    binomial = 1.0
    for k in range(degree + 1):
        control = segment[abs(scheme.first - k)]
        place = horner_step(place, times(control.place, binomial), scheme)
        turn = horner_step(turn, times(control.turn, binomial), scheme)
        weight = horner_step(weight, complex(control.weight * binomial), scheme)
        binomial *= (degree - k) / (k + 1)
    return quotient(place, weight, scheme), quotient(turn, weight, scheme)


@kernel
def pose_at(segment: Records, u: float) -> tuple[complex, complex]:
    """The same without the derivatives."""
    place, turn = jets_at(segment, u)
    return place.point, turn.point


@inner
def cut(segment: Records, low: float, high: float, part: Records) -> int:
    """Write the control points of the range from `low` to `high` of a segment to `part`. Gives the degree.

    `part` needs twice as many rows as the segment, for scratch.
    """
    degree = len(segment) - 1
    whole = part[degree + 1 :]
    for k in range(degree + 1):
        whole[k] = segment[k]
    restrict(whole["numbers"], degree, NUMBERS - 1, low, high, part["numbers"])
    return degree


@inner
def enclose(part: Records, degree: int, capsule: Record) -> None:
    """The capsule of one Bézier. Here x keeps step with the parameter, so it tells where a point is."""
    head, tail = 0.5 / part[0].weight, 0.5 / part[degree].weight
    capsule.place = times(part[degree].place, tail) + times(part[0].place, head)
    capsule.step = times(part[degree].place, tail) - times(part[0].place, head)
    capsule.turn = times(part[degree].turn, tail) + times(part[0].turn, head)
    capsule.swing = times(part[degree].turn, tail) - times(part[0].turn, head)
    capsule.thickness = capsule.wobble = 0.0
    for k in range(1, degree + 1):
        # Coefficient k of the Bézier less its chord, which is one degree higher.
        share, before, after = k / (degree + 1), part[k - 1], part[k]
        weight = share * before.weight + (1.0 - share) * after.weight
        along = share * before.weight - (1.0 - share) * after.weight
        place = times(before.place, share) + times(after.place, 1.0 - share) - times(capsule.place, weight)
        turn = times(before.turn, share) + times(after.turn, 1.0 - share) - times(capsule.turn, weight)
        capsule.thickness = max(capsule.thickness, size(place - times(capsule.step, along)) / weight)
        capsule.wobble = max(capsule.wobble, size(turn - times(capsule.swing, along)) / weight)


@inner
def _inner_product(place: complex, turn: complex, node: Record, reach: float) -> float:
    """Of a difference of poses with a node's chord."""
    return dot(place, node.step) + reach * reach * dot(turn, node.swing)


@inner
def _leaf(nodes: Records, leftmost: int, rank: int) -> Record:
    """The leaf with `rank` others on its left. Those of the lowest level come first."""
    index = leftmost + rank
    return nodes[index if index < len(nodes) else index - len(nodes) // 2]


@inner
def _aim(nodes: Records, index: int, leftmost: int, reach: float) -> None:
    """Lay a node's chord along the principal axis of the leaves below it, through their mean."""
    node, left, right = nodes[index], nodes[2 * index], nodes[2 * index + 1]
    node.place = node.turn = 0j
    for rank in range(node.first, node.first + node.count):
        leaf = _leaf(nodes, leftmost, rank)
        node.place += times(leaf.place, 1.0 / node.count)
        node.turn += times(leaf.turn, 1.0 / node.count)
    # The power method, from an end of the first child's chord to the second child.
    node.step = left.place + left.step - right.place
    node.swing = left.turn + left.swing - right.turn
    for _ in range(POWER_STEPS):
        step = swing = 0j
        for rank in range(node.first, node.first + node.count):
            leaf = _leaf(nodes, leftmost, rank)
            place = leaf.place - node.place
            turn = leaf.turn - node.turn
            offset_along = _inner_product(place, turn, node, reach)
            chord_along = _inner_product(leaf.step, leaf.swing, node, reach)
            step += times(place, offset_along) + times(leaf.step, chord_along)
            swing += times(turn, offset_along) + times(leaf.swing, chord_along)
        length = size(complex(size(step), reach * size(swing)))
        scale = 1.0 / length if length > 0.0 else 0.0
        node.step = times(step, scale)
        node.swing = times(swing, scale)


@inner
def _fit(nodes: Records, index: int, leftmost: int, reach: float) -> None:
    """Stretch a node's chord, which has length 1, and thicken it until it holds the leaves below it."""
    node = nodes[index]
    low = high = 0.0
    for rank in range(node.first, node.first + node.count):
        leaf = _leaf(nodes, leftmost, rank)
        for end in range(-1, 2, 2):
            place = leaf.place - node.place + times(leaf.step, float(end))
            turn = leaf.turn - node.turn + times(leaf.swing, float(end))
            x = _inner_product(place, turn, node, reach)
            low, high = min(low, x), max(high, x)
            node.thickness = max(node.thickness, size(place - times(node.step, x)) + leaf.thickness)
            node.wobble = max(node.wobble, size(turn - times(node.swing, x)) + leaf.wobble)
    middle, half = 0.5 * (low + high), 0.5 * (high - low)
    node.place, node.step = node.place + times(node.step, middle), times(node.step, half)
    node.turn, node.swing = node.turn + times(node.swing, middle), times(node.swing, half)


@kernel
def _grow(tree: CapsuleTree, leftmost: int, reach: float) -> None:
    """Fill all nodes, given where each leaf's control points are."""
    nodes, count = tree.nodes, len(tree.nodes) // 2
    for rank in range(count):
        leaf = _leaf(nodes, leftmost, rank)
        leaf.first, leaf.count = rank, 1
        enclose(tree.controls[leaf.start : leaf.stop], leaf.stop - leaf.start - 1, leaf)
    for index in range(count - 1, 0, -1):
        node, left = nodes[index], nodes[2 * index]
        node.first, node.start, node.stop = left.first, left.start, left.stop
        node.count = left.count + nodes[2 * index + 1].count
        _aim(nodes, index, leftmost, reach)
        _fit(nodes, index, leftmost, reach)


@inner
def _overlap(gap: complex, a: complex, b: complex, c: complex) -> bool:
    """Whether gap + x·a + y·b + z·c vanishes in the cube [-1, 1]³, whose image is a hexagon."""
    ab, bc, ca = abs(cross(a, b)), abs(cross(b, c)), abs(cross(c, a))
    if abs(cross(a, gap)) > ab + ca or abs(cross(b, gap)) > ab + bc or abs(cross(c, gap)) > bc + ca:
        return False
    # This decides where the hexagon is flat.
    return dot(gap, gap) <= abs(dot(gap, a)) + abs(dot(gap, b)) + abs(dot(gap, c))


@inner
def closest(gap: complex, a: complex, b: complex, c: complex) -> tuple[float, Triple]:
    """The least length of gap + x·a + y·b + z·c on the cube [-1, 1]³, and its x, y and z.

    That is on one of the twelve edges, or else it is zero, and then also on one of the six faces.
    """
    inside = _overlap(gap, a, b, c)
    least = np.inf
    found = 0.0, 0.0, 0.0
    for axis in range(3):
        # Places 0 to 3 are the edges along a, with z and y given by their bits. 4 and 5 are the faces z = ±1.
        for place in range(6 if inside else 4):
            # Where a direction vanishes, as the motion's does at rest, opposite edges are one, and the edges
            # along it are corners of the others.
            if (place & 1 and c == 0j) or (place & 2 and b == 0j) or (axis < 2 and a == 0j):
                continue
            z = 2.0 * (place & 1) - 1.0
            miss = gap + times(c, z)
            y = (place & 2) - 1.0 if place < 4 else _ratio(cross(miss, a), cross(a, b))
            miss += times(b, y)
            x = _ratio(-dot(miss, a), dot(a, a))
            miss += times(a, x)
            if dot(miss, miss) < least:
                least = dot(miss, miss)
                found = (x, y, z) if axis == 0 else (z, x, y) if axis == 1 else (y, z, x)
        a, b, c = b, c, a
    return 0.0 if inside else sqrt(least), found
