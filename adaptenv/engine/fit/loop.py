"""The loop at the centre of adaptenv: fit a cell, accept it if its error is small enough, else split it.

It fits all that is ever fitted. A cell is a range of some curves. On a fold it also has the rectangle of the
quadtree that holds that range. `specialised` makes a copy of the loop for each source, with the source's own
`point_at` and, where cells are more than ranges, its own `split_cell` or `fit_cell`.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from adaptenv.base import records
from adaptenv.base.arrays import Bools, Floats
from adaptenv.base.jit import inner, kernel
from adaptenv.base.records import Record, Records, record_type
from adaptenv.engine.fit.fit import Goal, fit_range
from adaptenv.engine.fit.point_fit import FitWorkspace, fit_workspace
from adaptenv.engine.fit.source import AnySource, halfway
from adaptenv.engine.pieces.implicit import PIECE, Piece
from adaptenv.errors import ToleranceError, unmet

# The plainest cell. Its range is empty if it holds no curve.
RANGE = record_type(range=(float, 2))
Cell = Record
# A cell has this many children at most.
MAX_CHILDREN = 4
# Room on the stack for the children of a first cell. Halving a range runs out of digits long before.
STACK_ROOM = 128 * MAX_CHILDREN
# Pieces for each leg beyond which the fit of a plain range is chasing rounding.
MAX_PIECES = 1024
# Cells that one call of the kernel accepts: enough to hide Python's share, and few enough for Ctrl-C.
FIRST_BATCH, LARGEST_BATCH = 64, 2**14


@inner
def fit_cell(source: AnySource, cell: Cell, goal: Goal, workspace: FitWorkspace, piece: Piece) -> bool:
    """Fit a piece, and return whether its error meets the goal."""
    return fit_range(source, cell.range[0], cell.range[1], goal, workspace, piece)


@inner
def split_cell(source: AnySource, cell: Cell, children: Records) -> int:
    """Write a cell's children, the last along the curve first. Returns their number, 0 if it is too small."""
    middle = halfway(source.legs, cell.range[0], cell.range[1])
    if not cell.range[0] < middle < cell.range[1]:
        return 0
    children[0] = children[1] = cell
    children[0].range[0] = children[1].range[1] = middle
    return 2


@kernel
def accept_or_split(
    source: AnySource,
    stack: Records,
    waiting: int,
    goal: Goal,
    workspace: FitWorkspace,
    out: tuple[Records, Records],
) -> tuple[int, int]:
    """Work off the cells that wait on a stack. Returns how many were accepted, and how many still wait.

    A fit's algebraic error is the residual of its polynomial q on the cell's curve, with q scaled so that
    this bounds the distance. The loop stops early if `out` is full, or if a rejected cell cannot be split.
    """
    leaves, pieces = out
    accepted = 0
    while waiting and accepted < len(leaves):
        leaves[accepted] = stack[waiting - 1]
        cell, piece = leaves[accepted], pieces[accepted]
        if cell.range[0] == cell.range[1]:
            piece.degree = 0
            piece.error = 0.0
        elif not fit_cell(source, cell, goal, workspace, piece):
            children = (
                split_cell(source, cell, stack[waiting - 1 :]) if waiting + MAX_CHILDREN < len(stack) else 0
            )
            if not children:
                break
            waiting += children - 1
            continue
        accepted += 1
        waiting -= 1
    return accepted, waiting


class Refined(NamedTuple):
    """The accepted cells in their order along the curves, and the piece of each.

    An empty cell's piece has degree 0.

    `unfinished` are the cells that were left if the work had to stop. It stopped at the first of them: if
    `stuck`, because that was rejected and too small to split, and otherwise because the budget ran out.
    """

    leaves: Records
    pieces: Records
    unfinished: Records
    stuck: bool


def refine(
    loop: Callable[..., tuple[int, int]], source: AnySource, cells: Records, goal: Goal, budget: int
) -> Refined:
    """Run a source's copy of `accept_or_split` on its first cells, for up to `budget` pieces."""
    waiting = len(cells)
    stack = np.empty(waiting + STACK_ROOM, cells.dtype)
    cells.take(np.arange(waiting - 1, -1, -1), out=stack[:waiting], mode="clip")
    workspace = fit_workspace()
    leaves, pieces = [], []
    batch = 2 * waiting + FIRST_BATCH
    while True:
        room = max(min(batch, LARGEST_BATCH, budget), 1)
        out = np.empty(room, cells.dtype), np.zeros(room, PIECE)
        accepted, waiting = loop(source, stack, waiting, goal, workspace, out)
        leaves.append(out[0][:accepted])
        pieces.append(out[1][:accepted])
        stuck = waiting > 0 and accepted < room
        if stuck or not waiting:
            break
        budget -= int(np.count_nonzero(pieces[-1]["degree"]))
        if budget <= 0 and has_curve(stack[waiting - 1 : waiting])[0]:
            break
        batch *= 2
    unfinished = stack[:waiting][::-1]
    if len(leaves) == 1:
        return Refined(leaves[0], pieces[0], unfinished, stuck)
    return Refined(records.concatenate(leaves), records.concatenate(pieces), unfinished, stuck)


def refine_ranges(
    loop: Callable[..., tuple[int, int]],
    source: AnySource,
    cells: Records,
    goal: Goal,
    about_leg: Callable[[int], tuple[float, complex]],
) -> Refined:
    """`refine` for plain cells, to the end. For an error, `about_leg` gives a leg's tolerance and place."""
    refined = refine(loop, source, cells, goal, MAX_PIECES * (len(source.legs) + 16))
    if len(refined.unfinished):
        tol, place = about_leg(int(refined.unfinished["range"][0, 0]))
        raise ToleranceError(unmet(tol, (place.real, place.imag), "rounding moves the curve by more"))
    return refined


def range_cells(ranges: Floats) -> Records:
    """Plain cells from rows of (start, end)."""
    return np.ascontiguousarray(ranges, dtype=float).view(RANGE)[:, 0]


def has_curve(cells: Records) -> Bools:
    return cells["range"][:, 0] < cells["range"][:, 1]
