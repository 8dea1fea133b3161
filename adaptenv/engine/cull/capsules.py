"""All that a stroke covers, bow by bow, in an R-tree for each item.

A *capsule* is all that lies within some distance of a chord. Beside a curve it is far tighter than a box, so
each node of the tree has one round its bows.

If no bevel or butt cap is near, the nearest point of the curves always has a normal or a join that reaches
as far as the radius. There the stroke covers all within the radius of a bow, and its swath is *full*.
"""

from __future__ import annotations

from math import copysign, sqrt
from typing import NamedTuple

import numpy as np

from adaptenv.base import records
from adaptenv.base.algebra.plane import beyond, cross, dot, rightwards, seen_along, size, times
from adaptenv.base.arrays import Floats, Ints
from adaptenv.base.jit import inner, kernel
from adaptenv.base.records import Record, Records, record_type
from adaptenv.engine.index.rtree import BOX, DIGITS, FEW, Box, RTree, after, box_of, build_tree, meets, pack
from adaptenv.engine.sources.bows import EXACT, Bow, Bows
from adaptenv.engine.sources.items import Item
from adaptenv.engine.sources.joints import (
    BOTH,
    JOINT,
    MITER,
    OUTSIDE,
    OVERLAP,
    RIGHT,
    ROUND,
    SWATH,
    Style,
    is_notch,
    rounding_of,
    set_joints,
    set_swath,
)
from adaptenv.engine.sources.segments import NET, Segments
from adaptenv.engine.sources.variants import GENERAL, Fields, variant_of
from adaptenv.errors import ToleranceError, unmet

NODE = record_type(
    middle=complex,  # the capsule that holds its bows
    along=complex,
    half=float,
    thickness=float,
    reach=float,  # how far from them the stroke goes
    fan=float,  # the sine of the widest angle between its own normal and theirs, or 1 if a swath is full
    turning=np.float32,  # of its bows in all, if they are a gentle run, and otherwise infinite
    first=np.int32,  # the first and last of them
    last=np.int32,
    notched=np.bool_,  # one of their joints is a notch
)
Node = Record

# A *gentle run* is a row of lines that turns by less than this angle in all, and whose parallels all join or
# cross their neighbours. Those then form a graph over its chord, and none of its lines buries any of them.
GENTLE = 2.0


class Capsule(NamedTuple):
    """All within `thickness` of a chord, which has this middle, direction and half length."""

    middle: complex
    along: complex
    half: float
    thickness: float


class Search(NamedTuple):
    """A search starts below one node and widens from there, so that near bows come first."""

    leaf: int  # the one that was found last, or 0
    root: int  # the node below which it is searching
    first: int  # the node with which it started
    visits: int  # the nodes that it has tried


class Capsules(NamedTuple):
    """An item whose bows run from a to b has those rows of `swaths`, `bow_at` and `leaf_of`.

    Of the other tables it has the rows from 2a to 2b. Its nodes and bows are numbered from there.
    """

    swaths: Records
    joints: Records
    boxes: Records
    nodes: Records
    bow_at: Ints
    leaf_of: Ints

    @classmethod
    def of(cls, source: Bows, style: Style) -> Capsules:
        count = len(source.bows)
        capsules = cls(
            records.empty(count, SWATH),
            records.empty(2 * count, JOINT),
            records.empty(2 * count, BOX),
            records.empty(2 * count, NODE),
            np.empty(count, np.int64),
            np.empty(count, np.int64),
        )
        stack = np.empty((NET + 1, source.segments.weights.shape[1], 4))
        leaf_boxes, ordered = records.empty(count, BOX), count > FEW
        if ordered:
            spare = np.empty(count + DIGITS, np.int64)
            _order_leaves(source.bows, source.items, leaf_boxes, spare, capsules.boxes, capsules.bow_at)
        scratch = stack, leaf_boxes, ordered
        unsure = variant_of(_build, source.variant)(
            tuple(source.segments), source.bows, source.items, tuple(style), scratch, tuple(capsules)
        )
        if unsure >= 0:
            item = source.items[source.bows["item"][unsure // 2]]
            corner = capsules.joints["corner"][unsure] + item["origin"]
            cause = (
                "the mitre there is so long that rounding moves its point by more; "
                "a lower miter_limit bevels it"
            )
            raise ToleranceError(unmet(item["tol"], (corner.real, corner.imag), cause))
        return capsules


@inner
def offset_from(bow: Bow, point: complex) -> float:
    """How far a point lies to the left of the line or circle of an exact bow."""
    z, k = seen_along(point - bow.middle, bow.along), bow.curvature
    y = z.imag + bow.sag
    if k == 0.0:
        return y
    return (2.0 * y - k * (z.real**2 + y * y)) / (1.0 + sqrt((k * z.real) ** 2 + (1.0 - k * y) ** 2))


@inner
def distance_to(bow: Bow, point: complex) -> float:
    """The distance to an exact bow, or to the chord of a curved one."""
    z = seen_along(point - bow.middle, bow.along)
    past = abs(z.real) - bow.half
    if past * (1.0 - bow.curvature * bow.sag) + z.imag * bow.curvature * bow.half > 0.0:
        return sqrt(past * past + z.imag * z.imag)
    return abs(offset_from(bow, point))


@inner
def _capsule_at(node: Node) -> Capsule:
    return Capsule(node.middle, node.along, node.half, node.thickness)


@inner
def _box_round(capsule: Capsule, margin: float) -> Box:
    middle, along, half, thickness = capsule
    dx = half * abs(along.real) + thickness + margin
    dy = half * abs(along.imag) + thickness + margin
    return middle.real - dx, middle.imag - dy, middle.real + dx, middle.imag + dy


@inner
def _within(a: Capsule, b: Capsule, reach: float) -> bool:
    """Whether two capsules come within `reach` of each other."""
    turn = seen_along(b.along, a.along)
    # The middle and half the chord of each, in the frame of the other.
    b_middle, b_half = seen_along(b.middle - a.middle, a.along), times(turn, b.half)
    a_middle, a_half = seen_along(b_middle, turn), times(turn.conjugate(), a.half)
    crossing = (abs(b_middle.imag) < abs(b_half.imag)) & (abs(a_middle.imag) < abs(a_half.imag))
    from_a = min(beyond(b_middle + b_half, a.half), beyond(b_middle - b_half, a.half))
    from_b = min(beyond(a_middle + a_half, b.half), beyond(a_middle - a_half, b.half))
    return crossing | (min(from_a, from_b) < (reach + a.thickness + b.thickness) ** 2)


@inner
def _beside_fan(capsule: Capsule, node: Node) -> bool:
    """Whether a capsule lies wholly before or wholly behind all the normals of a node's bows."""
    middle = seen_along(capsule.middle - node.middle, node.along)
    half = times(seen_along(capsule.along, node.along), capsule.half)
    way = copysign(1.0, middle.real)
    pad = node.thickness + capsule.thickness
    cosine = sqrt(1.0 - node.fan * node.fan)
    for end in (middle + half, middle - half):
        if (way * end.real - node.half) * cosine - abs(end.imag) * node.fan <= pad:
            return False
    return True


@inner
def next_capsule(boxes: Records, nodes: Records, search: Search, capsule: Capsule, reach: float) -> Search:
    """Go on to the next leaf whose stroke, as far as `reach`, may meet a capsule. At the end, that is 0."""
    node, root, first, visits = search
    box = _box_round(capsule, reach)
    entering = node == 0
    if entering:
        node = first
    while True:
        if not entering:
            while node != root and node & 1:
                node >>= 1
            if node != root:
                node += 1
            else:
                # All below the root is done, so its sibling is next, or else its parent's.
                node = root = (root if root == first else root >> 1) ^ 1
                if not node:
                    return Search(0, 0, first, visits)
        visits += 1
        entering = meets(box_of(boxes, node), box)
        if entering:
            own = nodes[np.uint64(node)]
            entering = _within(capsule, _capsule_at(own), min(reach, own.reach))
            if GENERAL and entering and own.fan < 1.0:
                entering = not _beside_fan(capsule, own)
        if entering:
            if 2 * node >= len(nodes):
                return Search(node, root, first, visits)
            node *= 2


@inner
def _enclose(a: Node, b: Node, node: Node) -> None:
    """Lay a node's capsule round those of its children."""
    # From the end of each child that faces away from the other, unless a child's own chord is longer.
    apart = b.middle - a.middle
    half_a = times(a.along, copysign(a.half, dot(a.along, apart)))
    half_b = times(b.along, copysign(b.half, dot(b.along, apart)))
    start, end = a.middle - half_a, b.middle + half_b
    length = size(end - start)
    if length < 2.0 * max(a.half, b.half):
        start, end = (start, a.middle + half_a) if a.half > b.half else (b.middle - half_b, end)
        length = size(end - start)
    along = times(end - start, 1.0 / length) if length else a.along
    middle = times(start + end, 0.5)
    # The children's middles and half chords in that frame, which then moves to lie midway between them.
    middle_a, half_a = seen_along(a.middle - middle, along), seen_along(half_a, along)
    middle_b, half_b = seen_along(b.middle - middle, along), seen_along(half_b, along)
    width_a, width_b = abs(half_a.imag) + a.thickness, abs(half_b.imag) + b.thickness
    low = min(middle_a.imag - width_a, middle_b.imag - width_b)
    high = max(middle_a.imag + width_a, middle_b.imag + width_b)
    shift = complex(0.0, 0.5 * (low + high))
    half = 0.5 * length
    farthest_a = max(beyond(middle_a - shift + half_a, half), beyond(middle_a - shift - half_a, half))
    farthest_b = max(beyond(middle_b - shift + half_b, half), beyond(middle_b - shift - half_b, half))
    node.middle = middle - rightwards(along, shift.imag)
    node.along, node.half = along, half
    node.thickness = max(sqrt(farthest_a) + a.thickness, sqrt(farthest_b) + b.thickness)
    node.reach = max(a.reach, b.reach)
    node.fan = 1.0
    node.notched = a.notched | b.notched


@inner
def _join_runs(a: Node, b: Node, bows: Records, swaths: Records, joints: Records, node: Node) -> None:
    node.first, node.last = a.first, b.last
    node.turning = np.inf
    if a.turning + b.turning >= GENTLE or a.last + 1 != b.first or bows[a.last].last:
        return
    for back in range(2 if swaths[a.last].sides == BOTH else 1):
        joint = joints[2 * b.first + 1 if back else 2 * a.last]
        if not (joint.cut or joint.shape in (ROUND, MITER)):
            return
    node.turning = a.turning + b.turning + size(bows[a.last].tail - bows[b.first].head)


@inner
def gentle_run_of(nodes: Records, leaf: int) -> int:
    """The highest node above a leaf that is a gentle run, or else the leaf."""
    node = leaf
    while node > 1 and nodes[node >> 1].turning < GENTLE:
        node >>= 1
    return node


@inner
def _leaf_capsule(bow: Bow) -> Capsule:
    middle = bow.middle + rightwards(bow.along, 0.5 * bow.sag)
    return Capsule(middle, bow.along, bow.half, 0.5 * abs(bow.sag) + bow.stray)


@inner
def _near_a_notch(nodes: Records, leaf: int, reach: float) -> bool:
    capsule = _capsule_at(nodes[leaf])
    node = leaf if nodes[leaf].notched else 1
    while node:
        if not (nodes[node].notched and _within(capsule, _capsule_at(nodes[node]), reach)):
            node = after(node)
        elif 2 * node < len(nodes):
            node *= 2
        else:
            return True
    return False


@inner
def _fan_of(bow: Bow, joints: Records) -> float:
    """That of a leaf, which holds a bow and the two joints that follow it."""
    fan = max(bow.spread, abs(cross(bow.along, bow.head)))
    for back in range(2):
        joint = joints[back]
        if joint.shape != OVERLAP:
            if dot(bow.along, joint.after) * (1 - 2 * back) <= 0.0:
                return 1.0
            fan = max(fan, abs(cross(bow.along, joint.after)))
    return fan


@inner
def _narrow(
    bows: Records, swaths: Records, joints: Records, nodes: Records, bow_at: Ints, reach: float
) -> None:
    """Find the swaths within `reach` of a notch, which are not full, and the fans of their nodes."""
    count = len(bows)
    for leaf in range(count, 2 * count):
        index = bow_at[leaf - count]
        swath = swaths[index]
        swath.full = swath.full and not _near_a_notch(nodes, leaf, reach)
        if not swath.full:
            nodes[leaf].fan = _fan_of(bows[index], joints[2 * index :])
    for parent in range(count - 1, 0, -1):
        node = nodes[parent]
        fan = 0.0
        for child in (nodes[2 * parent], nodes[2 * parent + 1]):
            # The sine of a sum is at most the sum of the sines.
            fan = max(fan, child.fan + abs(cross(node.along, child.along)))
        node.fan = min(fan, 1.0)


@inner
def _describe_curves(
    segments: Segments,
    bows: Records,
    item: Item,
    style: Style,
    stack: Floats,
    swaths: Records,
    joints: Records,
) -> bool:
    """Fill the swaths and joints of an item. Returns whether any swath is sure not to be full."""
    narrow = False
    first = curve = 0
    for last in range(len(bows)):
        if not bows[last].last:
            continue
        sides = OUTSIDE if curve < item.loops else RIGHT if item.one_sided else BOTH
        if first == last and bows[first].half == 0.0:
            sides = BOTH  # A point has no sides.
        full = sides != RIGHT and (style.disc or not len(segments.radii))
        narrow |= not full
        for index in range(first, last + 1):
            set_swath(segments, bows[index], item, style.disc, stack, swaths[index])
            swaths[index].sides = sides
            swaths[index].full = full
        set_joints(segments, bows[first : last + 1], swaths[first:], item, style, joints[2 * first :])
        first = last + 1
        curve += 1
    return narrow


@inner
def _set_leaf_box(bow: Bow, box: Record) -> None:
    box.left, box.bottom, box.right, box.top = _box_round(_leaf_capsule(bow), 0.0)


@kernel
def _order_leaves(
    bows: Records, items: Records, leaf_boxes: Records, spare: Ints, boxes: Records, bow_at: Ints
) -> None:
    """Build the R-tree of each item. A few bows keep their order, and so need not compile the sort."""
    for number in range(len(items)):
        first, stop = items[number].first, items[number].stop
        for index in range(first, stop):
            _set_leaf_box(bows[index], leaf_boxes[index])
        tree = RTree(boxes[2 * first : 2 * stop], bow_at[first:stop])
        build_tree(leaf_boxes[first:stop], tree, spare[: stop - first + DIGITS])


@kernel
def _build(
    segments_fields: Fields,
    all_bows: Records,
    items: Records,
    style_fields: Fields,
    scratch: tuple[Floats, Records, bool],
    out_fields: Fields,
) -> int:
    """Returns a joint whose mitre rounding moves by more than the tolerance, or -1."""
    segments = Segments(*segments_fields)
    style = Style(*style_fields)
    out = Capsules(*out_fields)
    stack, leaf_boxes, ordered = scratch
    for number in range(len(items)):
        item = items[number]
        first, stop = item.first, item.stop
        count = stop - first
        if not count:
            continue
        bows, swaths, bow_at = all_bows[first:stop], out.swaths[first:stop], out.bow_at[first:stop]
        joints, nodes = out.joints[2 * first : 2 * stop], out.nodes[2 * first : 2 * stop]
        narrow = _describe_curves(segments, bows, item, style, stack, swaths, joints)
        if not ordered:
            for index in range(count):
                bow_at[index] = index
                _set_leaf_box(bows[index], leaf_boxes[index])
            pack(leaf_boxes, RTree(out.boxes[2 * first : 2 * stop], bow_at))
        for leaf in range(count, 2 * count):
            node, index = nodes[leaf], bow_at[leaf - count]
            out.leaf_of[first + index] = leaf
            node.middle, node.along, node.half, node.thickness = _leaf_capsule(bows[index])
            node.reach = swaths[index].most
            node.fan = 1.0
            node.notched = False
            node.first = node.last = index
            is_line = bows[index].form == EXACT and bows[index].curvature == 0.0
            node.turning = 0.0 if is_line and not len(segments.radii) else np.inf
            if GENERAL and not style.disc:
                for place in range(2 * index, 2 * index + 2):
                    joint = joints[place]
                    node.notched |= is_notch(joint)
                    if joint.run:
                        node.reach = max(node.reach, size(complex(joint.radius, joint.run)))
                    if rounding_of(joint) > item.tol:
                        return 2 * first + place
        for parent in range(count - 1, 0, -1):
            _enclose(nodes[2 * parent], nodes[2 * parent + 1], nodes[parent])
            _join_runs(nodes[2 * parent], nodes[2 * parent + 1], bows, swaths, joints, nodes[parent])
        if GENERAL and (narrow or nodes[1].notched):
            # A point within the radius of a bow has its nearest point within twice that.
            _narrow(bows, swaths, joints, nodes, bow_at, 2.0 * item.radius + item.noise)
    return -1
