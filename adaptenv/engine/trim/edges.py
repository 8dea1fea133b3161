"""Cut pieces where they meet, so that the edges which result touch only at their vertices.

Points within a snap distance become one vertex, and edges that coincide become one, with the sum of their
weights. Edges that follow each other with no branch share their fate, and form a *group*.
"""

from __future__ import annotations

from collections.abc import Callable
from math import sqrt
from typing import NamedTuple

import numpy as np

from adaptenv.base import records
from adaptenv.base.algebra.graphs import join_nodes, label_clusters, root_of
from adaptenv.base.arrays import Bools, Floats, Ints
from adaptenv.base.jit import inner, kernel
from adaptenv.base.records import Record, Records, record_type
from adaptenv.engine.pieces import implicit
from adaptenv.engine.pieces.batch import Batch
from adaptenv.engine.pieces.implicit import PIECE, Piece
from adaptenv.engine.queries.contacts import foot
from adaptenv.engine.queries.twins import NO_PIECE, Listed, earlier_twin
from adaptenv.engine.trim import items as states
from adaptenv.engine.trim.crossings import find_marks
from adaptenv.engine.trim.scratch import Reused
from adaptenv.engine.trim.waiting import interruptibly

# Beyond this many pairs of pieces in one item, or this many crossings, a trim takes minutes or gigabytes.
MAX_PAIRS, MAX_CROSSINGS = 50_000_000, 4_000_000
# A row of close points becomes one vertex, but none may move by more than this share of the tolerance.
MOVE_SHARE = 0.75
NONE_BURIED = np.zeros(0, bool)

# What trimming knows of an edge beside its piece.
TAG = record_type(
    start=np.int64,  # the numbers of its vertices, within its item
    end=np.int64,
    parent=np.int64,  # the piece that it was cut from
    item=np.int64,
    group=np.int64,  # or -1 if it is buried or has no weight
    snap=float,
    width=float,  # how far from it lie the edges that it has taken in
    buried=np.bool_,  # known to be no part of the result
    opposed=np.bool_,  # it has taken in an edge that ran the other way
)


class Edges(NamedTuple):
    """The edges of all items, item after item. An edge of weight 0 has been merged into another."""

    pieces: Records
    tags: Records
    items: Records
    points: int  # no item has more vertices or edges


class _Cuts(NamedTuple):
    """How the pieces of one item are cut, and at which points."""

    places: Floats  # of the points: the ends of the pieces, and then one for each two marks
    vertex: Ints  # the point whose place each takes
    first_point: Ints  # of each piece. Its last point is the next one.
    marks: Records
    order: Ints  # of the marks: piece after piece, and along each
    stops: Ints  # where the marks of each piece stop in that order


_ROOM = Reused(lambda points: (np.empty((points, 2)), np.empty((6, points), np.int64)))


def cut(
    batch: Batch,
    buried: Bools,
    share: float,
    first_number: int = 0,
    never_meet: Callable[[Batch, float], bool] | None = None,
) -> tuple[Edges, Ints]:
    """The edges, at a snap of this share of each tolerance, and the longest edge of each group."""
    items, marks = find_marks(batch, buried, (share, first_number, MAX_PAIRS, MAX_CROSSINGS), never_meet)
    most = len(batch.rows) + len(marks)
    pieces, tags, longest = records.empty(most, PIECE), np.empty(most, TAG), np.empty(most, np.int64)
    points = most + len(batch.rows)
    scratch = _ROOM.of_size(points)
    given = batch.rows, buried, batch.starts
    count, groups = interruptibly(most, _cut, given, marks, scratch, (pieces, tags, items), longest)
    return Edges(pieces[:count], tags[:count], items, points), longest[:groups]


@inner
def _list_points(pieces: Records, marks: Records, places: Floats, first_point: Ints) -> int:
    """Returns the number of points."""
    count = 0
    for k in range(len(pieces)):
        piece = pieces[k]
        if not (k and piece.ax == places[count - 1, 0] and piece.ay == places[count - 1, 1]):
            places[count, 0], places[count, 1] = piece.ax, piece.ay
            count += 1
        first_point[k] = count - 1
        places[count, 0], places[count, 1] = piece.bx, piece.by
        count += 1
    for k in range(0, len(marks), 2):
        places[count, 0], places[count, 1] = marks[k].x, marks[k].y
        count += 1
    return count


@inner
def _sort_marks(marks: Records, first_piece: int, order: Ints, stops: Ints) -> None:
    """By counting for the pieces, and by Shell's method along each."""
    for k in range(len(stops)):
        stops[k] = 0
    for k in range(len(marks)):
        stops[marks[k].piece - first_piece] += 1
    total = 0
    for k in range(len(stops)):
        stops[k], total = total, total + stops[k]
    for k in range(len(marks)):
        order[stops[marks[k].piece - first_piece]] = k
        stops[marks[k].piece - first_piece] += 1
    start = 0
    for stop in stops:
        gap = stop - start
        while gap > 1:
            gap = gap * 2 // 5 | 1
            for k in range(start + gap, stop):
                mark, place = order[k], k
                while place - gap >= start and marks[order[place - gap]].u > marks[mark].u:
                    order[place] = order[place - gap]
                    place -= gap
                order[place] = mark
        start = stop


@inner
def _settle(edge: Piece, snap: float) -> None:
    """Let a changed edge reach as far as its vertices do, and count their distance in its error."""
    low, high = edge.u0, edge.u1
    edge.u0, edge.u1 = -1.0, 1.0
    start, end = foot(edge, edge.ax, edge.ay)[0], foot(edge, edge.bx, edge.by)[0]
    edge.u0, edge.u1 = (start, end) if start < end else (low, high)
    if not edge.u0 < edge.u1:
        edge.u0, edge.u1 = max(low - 2.0**-50, -1.0), min(high + 2.0**-50, 1.0)
    ax, ay, _, _ = implicit.point_and_tangent(edge, edge.u0)
    bx, by, _, _ = implicit.point_and_tangent(edge, edge.u1)
    moved = max((ax - edge.ax) ** 2 + (ay - edge.ay) ** 2, (bx - edge.bx) ** 2 + (by - edge.by) ** 2)
    edge.error = max(edge.error, 2.0 * snap + sqrt(moved))


@kernel
def settle_all(pieces: Records, changed: Ints, snap: float) -> None:
    for index in changed:
        _settle(pieces[index], snap)


@inner
def _make_edges(pieces: Records, cuts: _Cuts, snap: float, edges: Records, tags: Records) -> int:
    """Fill in the edges, and their vertices and parents. Returns their number."""
    places, vertex, first_point, marks, order, stops = cuts
    first_crossing = len(places) - len(marks) // 2
    count = 0
    for index in range(len(pieces)):
        piece = pieces[index]
        if not piece.weight:
            continue
        u, start = piece.u0, vertex[first_point[index]]
        for k in range(stops[index - 1] if index else 0, stops[index] + 1):
            next_u, end = piece.u1, vertex[first_point[index] + 1]
            if k < stops[index]:
                next_u, end = marks[order[k]].u, vertex[first_crossing + order[k] // 2]
            if end != start:
                edges[count] = piece
                edge, tag = edges[count], tags[count]
                tag.start, tag.end, tag.parent = start, end, index
                edge.ax, edge.ay = places[start, 0], places[start, 1]
                edge.bx, edge.by = places[end, 0], places[end, 1]
                edge.u0, edge.u1 = u, next_u
                same_start = (edge.ax == piece.ax) & (edge.ay == piece.ay) & (u == piece.u0)
                same_end = (edge.bx == piece.bx) & (edge.by == piece.by) & (next_u == piece.u1)
                if not same_start & same_end:
                    _settle(edge, snap)
                count += 1
            u, start = next_u, end
    return count


@inner
def _farthest_move(places: Floats, vertex: Ints) -> float:
    moved = 0.0
    for k in range(len(places)):
        dx, dy = places[k, 0] - places[vertex[k], 0], places[k, 1] - places[vertex[k], 1]
        moved = max(moved, dx * dx + dy * dy)
    return sqrt(moved)


@inner
def _merge_twins(pieces: Records, tags: Records, item: Record, listed: Listed) -> None:
    """Move the weight of each edge to its earlier twin, if it has one."""
    for vertex in range(item.vertices):
        listed.latest[vertex] = NO_PIECE
    for index in range(len(pieces)):
        edge, tag = pieces[index], tags[index]
        other, widest = earlier_twin(pieces, index, tag.start, tag.end, 2.0 * item.snap, listed)
        if other == NO_PIECE:
            continue
        twin, its = pieces[other], tags[other]
        weight = edge.weight if tag.start == its.start else -edge.weight
        its.opposed |= weight * twin.weight <= 0
        its.width = max(its.width, widest)
        twin.error = max(max(twin.error, edge.error), item.snap + widest)
        twin.weight += weight
        edge.weight = 0


@inner
def _join_runs(pieces: Records, tags: Records, vertices: int, scratch: Ints, labels: Ints) -> None:
    """Join the edges that follow each other at a vertex which no other edge has."""
    valence, entering, leaving = scratch[0], scratch[1], scratch[2]
    for vertex in range(vertices):
        valence[vertex] = 0
        entering[vertex] = leaving[vertex] = -1
    for index in range(len(pieces)):
        tag = tags[index]
        labels[index] = index
        if pieces[index].weight and not tag.buried:
            valence[tag.start] += 1
            valence[tag.end] += 1
            entering[tag.end] = leaving[tag.start] = index
    for vertex in range(vertices):
        a, b = entering[vertex], leaving[vertex]
        plain = valence[vertex] == 2 and min(a, b) >= 0
        if plain and pieces[a].weight == pieces[b].weight and tags[a].opposed == tags[b].opposed:
            join_nodes(labels, a, b)


@inner
def _number_groups(
    pieces: Records, tags: Records, item: Record, labels: Ints, longest: Ints, count: int
) -> int:
    """Give each edge of an item its group, and each group its longest edge. Returns the groups so far."""
    for index in range(item.first_edge, item.edge_stop):
        piece, tag = pieces[index], tags[index]
        root = item.first_edge + root_of(labels, index - item.first_edge)
        if not piece.weight or tag.buried:
            tag.group = -1
        elif root == index:
            tag.group, longest[count] = count, index
            count += 1
        else:
            tag.group = tags[root].group
            best = pieces[longest[tag.group]]
            if (piece.u1 - piece.u0) * piece.hu > (best.u1 - best.u0) * best.hu:
                longest[tag.group] = index
    return count


@kernel
def _cut(
    given: tuple[Records, Bools, Ints],
    all_marks: Records,
    scratch: tuple[Floats, Ints],
    out: tuple[Records, Records, Records],
    longest: Ints,
) -> tuple[int, int]:
    """Returns the numbers of edges and of groups."""
    (rows, buried, starts), (places, numbers), (edges, tags, items) = given, scratch, out
    vertex, first_point, order, stops = numbers[0], numbers[1], numbers[2], numbers[3]
    count = groups = 0
    for k in range(len(items)):
        item = items[k]
        item.first_edge = item.edge_stop = count
        item.vertices = 0
        if item.state != states.SOUND:
            continue
        pieces, marks = rows[starts[k] : starts[k + 1]], all_marks[item.first_mark : item.mark_stop]
        item.vertices = _list_points(pieces, marks, places, first_point)
        points = places[: item.vertices]
        label_clusters(points, item.snap, vertex, numbers[4], numbers[5])
        if _farthest_move(points, vertex) > MOVE_SHARE * item.tol:
            item.state = states.SMEARED
            continue
        _sort_marks(marks, starts[k], order, stops[: len(pieces)])
        cuts = _Cuts(points, vertex, first_point, marks, order, stops)
        count += _make_edges(pieces, cuts, item.snap, edges[count:], tags[count:])
        item.edge_stop = count
        own, own_tags = edges[item.first_edge : count], tags[item.first_edge : count]
        for index in range(len(own)):
            tag = own_tags[index]
            tag.parent += starts[k]
            tag.item, tag.snap = item.number, item.snap
            tag.buried = len(buried) > 0 and buried[tag.parent]
            tag.width, tag.opposed = 0.0, False
        _merge_twins(own, own_tags, item, Listed(numbers[0], numbers[1], numbers[2]))
        _join_runs(own, own_tags, item.vertices, numbers, numbers[3])
        groups = _number_groups(edges, tags, item, numbers[3], longest, groups)
    return count, groups
