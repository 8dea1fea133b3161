"""Branch and bound over cells: a part of the motion, a part of the shape and a part of the obstacles.

A cell is dropped only once a bound proves that it holds nothing better than what has been found, and is
otherwise halved where it is least straight. So nothing can hide between samples.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from adaptenv.base.algebra.bernstein import pascal
from adaptenv.base.algebra.plane import size
from adaptenv.base.jit import inner, kernel
from adaptenv.base.records import Record, Records, record_type
from adaptenv.engine.index.rtree import BOX
from adaptenv.operations.clearance.descent import Segments, descend, distance_at
from adaptenv.operations.clearance.forest import (
    CAPSULE,
    CONTROL,
    MOTION,
    OBSTACLES,
    SHAPE,
    CapsuleTree,
    Forest,
    Triple,
    closest,
    cut,
    enclose,
    pose_at,
)
from adaptenv.operations.clearance.separators import LIFTED, Lifts, lift, separated

# Cells wait in a heap of this size. When it is full the search goes depth first, so memory stays bounded.
HEAP_SIZE = 2**16
# No cell lies deeper than three trees and the digits of three parameters.
MAX_DEPTH = 3 * (64 + 53)
# A range narrower than this cannot be halved.
NARROWEST = 2.0**-52
# While one part is still several segments, it counts as bent by this share of its length, and no range of
# the others is cut narrower than this: samples and separators need single segments.
BRANCH_SHARE, NARROWEST_BESIDE_BRANCH = 1 / 8, 1 / 64
# A cell that is straight to this share of the accuracy is as good as its sample.
STRAIGHT_SHARE = 1 / 16
# Cells in one call of the kernel. Between calls Python can be interrupted.
BATCH = 2**17

# For each of the three, a node and, if that is one segment, a range of it. The least key is visited first.
CELL = record_type(key=float, node=(np.int64, 3), low=(float, 3), high=(float, 3))
# One array holds the cell in hand, one of its halves, the stack, and the heap, whose first cell is HEAP + 1.
IN_HAND, HALF, STACK, HEAP = 0, 1, 2, MAX_DEPTH + 3
STATE = record_type(
    for_contact=bool,  # seek the first pose within `accuracy`, and not the least distance to within it
    accuracy=float,
    rounding=float,
    in_heap=np.int64,
    on_stack=np.int64,
    best=float,  # the least distance so far, or the earliest contact as a segment plus a parameter
    leaves=(np.int64, 3),  # where that is
    at=(float, 3),
)


class PointPair(NamedTuple):
    """A pose and a pair of points, measured from the origins of the forest."""

    segment: int
    at: float
    place: complex
    turn: complex
    on_shape: complex
    on_obstacle: complex

    @property
    def distance(self) -> float:
        return abs(self.on_shape - self.on_obstacle)


class SearchWorkspace(NamedTuple):
    """The arrays that a search works in. A call copies all their headers, so small steps take just a few."""

    state: Records
    cells: Records  # at the indices `IN_HAND` and `HALF`, and from `STACK` and `HEAP` on
    parts: Records
    capsules: Records
    lifts: Lifts
    rings: Records  # for each node of the shape and then of the obstacles, or none: see `rings`


def workspace(width: int, rounding: float) -> SearchWorkspace:
    """For segments of up to `width` control points. `rounding` is a separator's relative error."""
    state = np.zeros(1, STATE)
    state["rounding"] = rounding
    return SearchWorkspace(
        state=state,
        cells=np.empty(HEAP + 1 + HEAP_SIZE, CELL),
        parts=np.zeros((3, 2 * width), CONTROL),
        capsules=np.zeros(3, CAPSULE),
        lifts=Lifts(
            rows=np.zeros((3, 2 * width), LIFTED),
            degrees=np.zeros(3, np.int64),
            net=np.zeros((2 * width, 2 * width)),
            binomials=pascal(2 * width),
        ),
        rings=np.zeros(0, BOX),
    )


class BranchAndBound:
    """A search that can be run for a number of cells at a time."""

    def __init__(self, forest: Forest, work: SearchWorkspace) -> None:
        self.forest = forest
        self.work = work

    def start(self, *, for_contact: bool) -> None:
        """Begin again, with the one cell that holds everything."""
        self.work.cells[STACK] = -np.inf, 1, 0.0, 1.0
        state = self.work.state
        state["for_contact"] = for_contact
        state["best"] = np.inf
        state["in_heap"], state["on_stack"] = 0, 1

    def run(self, accuracy: float, limit: int) -> bool:
        """Go on for at most `limit` cells, and say whether that ended it. The accuracy must not get finer."""
        state = self.work.state
        state["accuracy"] = accuracy
        while state["in_heap"][0] + state["on_stack"][0]:
            if limit <= 0:
                return False
            limit -= visit_cells(self.forest, self.work, min(BATCH, limit))
        return True

    def found(self) -> PointPair | None:
        state = self.work.state[0]
        return self._pair(state["leaves"].tolist(), state["at"].tolist()) if state["best"] < np.inf else None

    def in_hand(self) -> PointPair:
        """Where the last run stopped."""
        cell = self.work.cells[IN_HAND]
        return self._pair(cell["node"].tolist(), cell["low"].tolist())

    def _pair(self, nodes: list[int], at: list[float]) -> PointPair:
        poses = []
        for tree, index, u in zip(self.forest, nodes, at, strict=True):
            node = tree.nodes[index]
            poses.append(pose_at(tree.controls[node["start"] : node["stop"]], u))
        (place, turn), (point, _), (target, _) = poses
        segment = int(self.forest[MOTION].nodes["first"][nodes[MOTION]])
        return PointPair(segment, at[MOTION], place, turn, turn * point + place, target)


@inner
def _push(state: Record, cells: Records, cell: Record) -> None:
    heap = cells[HEAP:]
    if state.in_heap == len(heap) - 1:
        cells[STACK + state.on_stack] = cell
        state.on_stack += 1
        return
    state.in_heap += 1
    slot = state.in_heap
    while slot > 1 and cell.key <= heap[slot // 2].key:
        heap[slot] = heap[slot // 2]
        slot //= 2
    heap[slot] = cell


@inner
def _pop(state: Record, cells: Records) -> None:
    """Take the next cell in hand."""
    heap = cells[HEAP:]
    if state.on_stack:
        state.on_stack -= 1
        cells[IN_HAND] = cells[STACK + state.on_stack]
        return
    cells[IN_HAND] = heap[1]
    last, slot = heap[state.in_heap], 1
    state.in_heap -= 1
    while 2 * slot <= state.in_heap:
        child = 2 * slot
        if child < state.in_heap and heap[child + 1].key < heap[child].key:
            child += 1
        if last.key <= heap[child].key:
            break
        heap[slot] = heap[child]
        slot = child
    heap[slot] = last


@inner
def _halve(state: Record, cells: Records, motion_nodes: Records, axis: int, count: int, bound: float) -> None:
    """Queue the halves of the cell in hand along an axis, on which it has `count` segments."""
    cell, half = cells[IN_HAND], cells[HALF]
    middle = 0.5 * (cell.low[axis] + cell.high[axis])
    for later in range(1, -1, -1):
        cells[HALF] = cell
        if count > 1:
            half.node[axis] = 2 * cell.node[axis] + later
        elif later:
            half.low[axis] = middle
        else:
            half.high[axis] = middle
        half.key = bound
        if state.for_contact:
            half.key = motion_nodes[half.node[MOTION]].first + half.low[MOTION]
        _push(state, cells, half)


@inner
def _load(tree: CapsuleTree, capsules: Records, parts: Records, cell: Record, axis: int) -> None:
    """Find the capsule of one of a cell's parts."""
    node = tree.nodes[cell.node[axis]]
    capsules[axis] = node
    if cell.high[axis] - cell.low[axis] < 1.0:
        degree = cut(tree.controls[node.start : node.stop], cell.low[axis], cell.high[axis], parts[axis])
        enclose(parts[axis], degree, capsules[axis])


@inner
def _within(cell: Record, axis: int, x: float) -> float:
    """The parameter that lies in a cell as x does in [-1, 1]."""
    return cell.low[axis] + 0.5 * (1.0 + x) * (cell.high[axis] - cell.low[axis])


@inner
def _sample(segments: Segments, state: Record, cell: Record, x: Triple, settled: bool) -> None:
    """Try one point of the cell in hand.

    A `settled` cell needs no polish, and is a contact whatever rounding says.
    """
    at = _within(cell, MOTION, x[0]), _within(cell, SHAPE, x[1]), _within(cell, OBSTACLES, x[2])
    distance = distance_at(segments, at)
    if state.for_contact and (settled or distance <= state.accuracy):
        state.best = cell.key
    elif not state.for_contact and distance < state.best:
        state.best, at = (distance, at) if settled else descend(segments, at, distance)
    else:
        return
    for axis in range(3):
        state.leaves[axis] = cell.node[axis]
        state.at[axis] = at[axis]


@inner
def _needed(state: Record) -> float:
    """A cell in which the distance stays above this is of no interest."""
    return 0.5 * state.accuracy if state.for_contact else state.best - state.accuracy


@inner
def is_done(state: Record, key: float) -> bool:
    return key >= state.best if state.for_contact else max(key, 0.0) > _needed(state)


@inner
def _is_separated(segments: Segments, work: SearchWorkspace) -> bool:
    state, cell = work.state[0], work.cells[IN_HAND]
    pivot = pose_at(segments[SHAPE], _within(cell, SHAPE, 0.0))[0]
    origin = pose_at(segments[OBSTACLES], _within(cell, OBSTACLES, 0.0))[0]
    for axis in range(3):
        segment, part = segments[axis], work.parts[axis]
        work.lifts.degrees[axis] = len(segment) - 1
        if cell.high[axis] - cell.low[axis] == 1.0:  # Any other range was cut when the cell was loaded.
            cut(segment, 0.0, 1.0, part)
        lift(part, axis, pivot, pivot if axis == SHAPE else origin, work.lifts)
    return separated(work.lifts, OBSTACLES, _needed(state), state.rounding) or separated(
        work.lifts, SHAPE, _needed(state), state.rounding
    )


@inner
def _most_bent(
    cell: Record, capsules: Records, accuracy: float, bends: Triple, lengths: Triple, single: bool
) -> int:
    """The axis to halve, or -1 if there is none."""
    chosen = -1
    most = STRAIGHT_SHARE * accuracy if single else -1.0
    for axis in range(3):
        bend = bends[axis]
        if capsules[axis].count > 1:
            bend += BRANCH_SHARE * lengths[axis]
        elif bend == 0.0 or cell.high[axis] - cell.low[axis] <= (
            NARROWEST if single else NARROWEST_BESIDE_BRANCH
        ):
            continue
        if bend > most:
            chosen, most = axis, bend
    return chosen


@inner
def _visit(forest: Forest, work: SearchWorkspace) -> None:
    """Drop the cell in hand if a bound allows it, and otherwise sample it and queue its halves."""
    state, cell = work.state[0], work.cells[IN_HAND]
    motion, shape, obstacle = work.capsules[MOTION], work.capsules[SHAPE], work.capsules[OBSTACLES]
    _load(forest[MOTION], work.capsules, work.parts, cell, MOTION)
    _load(forest[SHAPE], work.capsules, work.parts, cell, SHAPE)
    _load(forest[OBSTACLES], work.capsules, work.parts, cell, OBSTACLES)
    single = motion.count == 1 and shape.count == 1 and obstacle.count == 1
    # From the obstacle to the shape is gap + x·a + y·b + z·c, give or take the bends.
    gap = motion.turn * shape.place + motion.place - obstacle.place
    a = motion.swing * shape.place + motion.step
    b = motion.turn * shape.step
    c = -obstacle.step
    length = size(shape.step)
    twist = size(motion.swing) * length  # the term in x·y, which that leaves out
    motion_bend = motion.thickness + motion.wobble * (size(shape.place) + length)
    bend = motion_bend + shape.thickness + obstacle.thickness + twist
    least, x = closest(gap, a, b, c)
    bound = least - bend
    if len(work.rings):
        own = work.rings[cell.node[SHAPE]]
        other = work.rings[len(forest[SHAPE].nodes) + cell.node[OBSTACLES]]
        bound = max(bound, max(other.left - own.right, own.left - other.right))
    if bound > _needed(state):
        return

    # Halving either the motion or the shape halves the twist, so it is charged to the longer.
    shape_bend = shape.thickness
    if length > size(a):
        shape_bend += twist
    else:
        motion_bend += twist
    if single and state.for_contact:
        # Only a contact at the cell's first pose is known to be its earliest, so the way on counts as a bend.
        first, x = closest(gap - a, 0j, b - motion.swing * shape.step, c)
        motion_bend = max(motion_bend, first - least)
        x = -1.0, x[1], x[2]
    bends = motion_bend, shape_bend, obstacle.thickness
    lengths = size(a), length, size(c)
    axis = _most_bent(cell, work.capsules, state.accuracy, bends, lengths, single)
    if single:
        segments = (
            forest[MOTION].controls[motion.start : motion.stop],
            forest[SHAPE].controls[shape.start : shape.stop],
            forest[OBSTACLES].controls[obstacle.start : obstacle.stop],
        )
        _sample(segments, state, cell, x, axis < 0)
        if axis < 0 or is_done(state, cell.key) or bound > _needed(state):
            return
        if least + bend > _needed(state) and _is_separated(segments, work):
            return
    _halve(state, work.cells, forest[MOTION].nodes, axis, work.capsules[axis].count, max(bound, cell.key))


@kernel
def visit_cells(forest: Forest, work: SearchWorkspace, limit: int) -> int:
    """Visit the waiting cells and their parts, but no more than `limit`. Gives how many."""
    state, visits = work.state[0], 0
    while visits < limit and state.in_heap + state.on_stack:
        _pop(state, work.cells)
        if not is_done(state, work.cells[IN_HAND].key):
            _visit(forest, work)
            visits += 1
    return visits
