"""The cells that the quadtree's loop works on: the first ones, and the children of one that is rejected.

A cell is a rectangle of a patch with a range of the true curves in it. Curves that need no rectangle go
through the same loop as bare ranges: the edges of the domain, and all the curves of a region.
"""

from __future__ import annotations

import numpy as np

from adaptenv.base.algebra.casteljau import restrict
from adaptenv.base.algebra.horner import value_and_slope
from adaptenv.base.arrays import Bools, Floats, Ints
from adaptenv.base.jit import inner, kernel
from adaptenv.base.records import Records, record_type
from adaptenv.engine.fit.loop import Cell, has_curve
from adaptenv.engine.fit.source import halfway
from adaptenv.engine.sources.folds import arcs as A
from adaptenv.engine.sources.folds.findings import CROSSED, LEAF, SIGNED
from adaptenv.engine.sources.folds.legs import Legs
from adaptenv.engine.sources.folds.true_curves import Curves, on_arc

# A cut that parts an arc from the empty rest of its cell goes this far towards the arc, or to the middle.
APPROACH = 7 / 8
# An empty part lower than this share of its cell is not worth a cell.
LEAST_EMPTY = 1 / 4

# The state of a crossed leaf that the cell weight accepted on its own rectangle. The search uses 0 to 3.
CELL_FITTED = 4

CELL = record_type(
    range=(float, 2),  # of its arc, and empty if it has none
    parent=(float, 2),  # the range of the rejected cell that it was cut from, or empty
    tile=bool,  # whether it has a rectangle, and so the next three fields
    patch=np.int64,
    bounds=(float, 4),
    depth=np.int64,
    by_cell=bool,  # the cell weight accepted it
    misses=np.int64,  # how often the cell weight has failed where the arc weight would not, on it and above
)


def first_cells(legs: Legs, leaves: Records) -> tuple[Records, Records]:
    """A cell for each smooth part of an arc, and the leaves that hold none.

    A leaf that holds several such parts, as at a cusp, is divided among them.
    """
    source = legs.source
    patch, leaf = source.of_legs("patch"), source.of_legs("leaf")
    # Patches meet at knots, where the curve is rarely smooth enough for one polynomial.
    # So do the sides of one patch, at its corners.
    own = (leaf >= 0) if len(leaves) else source.of_legs("kind") == A.EDGE
    group = np.where(own, source.legs["arc"], -1 - patch)
    starts = np.ones(len(group) + 1, dtype=bool)
    starts[1:-1] = ~legs.joined[1:] | (group[1:] != group[:-1])
    breaks = starts.nonzero()[0]
    cells = np.zeros(len(breaks) - 1, CELL)
    cells["range"][:, 0], cells["range"][:, 1] = breaks[:-1], breaks[1:]
    if not len(leaves):
        return cells, leaves

    leaf, keys, taken = leaf[breaks[:-1]], np.empty((2, len(cells))), np.zeros(len(leaves), dtype=bool)
    curves = source.curves()
    _sort_keys(curves, cells, keys)
    order = np.lexsort((*keys, leaf))[np.count_nonzero(leaf < 0) :]
    _give_rectangles(curves, leaves, order, cells, taken)
    return cells, leaves.compress(~taken)


def as_leaves(cells: Records, piece: Ints, error: Floats) -> Records:
    """The cells that have a rectangle, each with its piece and its error."""
    leaves = np.empty(len(cells), LEAF)
    for field in ("patch", "bounds", "depth"):
        leaves[field] = cells[field]
    leaves["piece"] = piece
    leaves["error"] = error
    leaves["state"] = np.where(has_curve(cells), CROSSED, SIGNED)
    leaves["state"][cells["by_cell"]] = CELL_FITTED
    return leaves.compress(cells["tile"])


@inner
def _axis(arc: A.Arc) -> int:
    """The parameter that moves evenly along an arc: 0 for s, 1 for t."""
    if arc.across == A.STRAIGHT:
        return int(abs(arc.ends[1, 1] - arc.ends[0, 1]) > abs(arc.ends[1, 0] - arc.ends[0, 0]))
    return int(arc.across == A.SOLVE_S)


@inner
def _along(arc: A.Arc, at: float) -> float:
    axis = _axis(arc)
    return arc.ends[0, axis] + at * (arc.ends[1, axis] - arc.ends[0, axis])


@inner
def _branch(curves: Curves, cell: Cell) -> int:
    """A number that the arcs of one leaf share if they lie on one branch of h = 0."""
    index = curves.legs[int(cell.range[0])].arc
    arc = curves.arcs[index]
    if arc.across != A.STRAIGHT:
        return 0
    axis = _axis(arc)
    return 1 + 2 * axis + int(arc.ends[0, 1 - axis]) if arc.kind == A.FOLD else 5 + index


@inner
def _interval(curves: Curves, cell: Cell) -> tuple[float, float]:
    """Between which values of the parameter along its arc a first cell lies."""
    first, last = curves.legs[int(cell.range[0])], curves.legs[int(cell.range[1]) - 1]
    a, b = _along(curves.arcs[first.arc], first.start), _along(curves.arcs[first.arc], last.end)
    return min(a, b), max(a, b)


@kernel
def _sort_keys(curves: Curves, cells: Records, keys: Floats) -> None:
    for k in range(len(cells)):
        keys[0, k], keys[1, k] = _interval(curves, cells[k])[0], _branch(curves, cells[k])


@kernel
def _give_rectangles(curves: Curves, leaves: Records, order: Ints, cells: Records, taken: Bools) -> None:
    """`order` lists the cells by leaf, then by branch, then along it.

    Where branches meet in a leaf no cut can part them, so the first takes the leaf and the rest go bare.
    """
    before = 0
    for index in order:
        cell, other = cells[index], cells[before]
        arc = curves.arcs[curves.legs[int(cell.range[0])].arc]
        leaf, low = leaves[arc.leaf], 2 * _axis(arc)
        cell.patch, cell.depth = leaf.patch, leaf.depth
        for k in range(4):
            cell.bounds[k] = leaf.bounds[k]
        if taken[arc.leaf]:
            cut = 0.5 * (_interval(curves, other)[1] + _interval(curves, cell)[0])
            if (
                _branch(curves, cell) != _branch(curves, other)
                or not other.bounds[low] < cut < leaf.bounds[low + 1]
            ):
                continue
            cell.bounds[low] = other.bounds[low + 1] = cut
            cell.depth = other.depth = leaf.depth + 1
        cell.tile, taken[arc.leaf], before = True, True, index


@inner
def _misses_line(curves: Curves, arc: A.Arc, start: float, end: float, across: float) -> bool:
    """Whether an arc's polynomial has one sign on a line along it, by its Bernstein coefficients there."""
    m, n, box = arc.degree[0], arc.degree[1], arc.box
    c, part = curves.work[0], curves.work[1]
    level = (across - box[1, 0]) / (box[1, 1] - box[1, 0])
    binomial = 1.0
    for i in range(m + 1):
        c[i] = value_and_slope(curves.pool[arc.offset + i * (n + 1) :], n, level)[0] / binomial
        binomial *= (m - i) / (i + 1)
    width = box[0, 1] - box[0, 0]
    restrict(c[:, None], m, 0, (start - box[0, 0]) / width, (end - box[0, 0]) / width, part[:, None])
    signs = 0
    for i in range(m + 1):
        signs += int(part[i] > 0.0) - int(part[i] < 0.0)
    return abs(signs) == m + 1


@inner
def _cut_off_empty(curves: Curves, a: tuple[float, float], b: tuple[float, float], pair: Records) -> bool:
    """Move to pair[1] a part of the cell pair[0] that its arc from a to b does not enter, if it has one."""
    cell = pair[0]
    arc = curves.arcs[curves.legs[int(cell.range[0])].arc]
    along = _axis(arc)
    across = 1 - along
    bottom, top = cell.bounds[2 * across], cell.bounds[2 * across + 1]
    below, above = min(a[across], b[across]) - bottom, top - max(a[across], b[across])
    empty = min(APPROACH * max(below, above), 0.5 * (top - bottom))
    cut, upper = (top - empty, 1) if above > below else (bottom + empty, 0)
    if empty < LEAST_EMPTY * (top - bottom) or not bottom < cut < top:
        return False
    start, end = min(a[along], b[along]), max(a[along], b[along])
    if arc.across != A.STRAIGHT and not _misses_line(curves, arc, start, end, cut):
        return False
    pair[1] = cell
    rest = pair[1]
    cell.bounds[2 * across + upper] = rest.bounds[2 * across + 1 - upper] = cut
    rest.range[0] = rest.range[1] = 0.0
    return True


@inner
def _parameters(curves: Curves, place: float, end: float) -> tuple[float, float]:
    """The (s, t) at a place of a range that stops at `end`."""
    index = min(int(place), int(np.ceil(end)) - 1)
    leg = curves.legs[index]
    return A.arc_parameters(curves.arcs[leg.arc], curves.pool, on_arc(leg, place - index), curves.work)


@inner
def split_rectangle(curves: Curves, cell: Cell, children: Records) -> int:
    """The quadtree's `split_cell`.

    The cell is cut across its arc, where that halves the arc's image. Each half is then cut the other way, so
    that one quarter holds the arc and one is empty. A half that its arc fills stays whole.
    """
    start, end = cell.range[0], cell.range[1]
    middle = halfway(curves.legs, start, end)
    if not start < middle < end:
        return 0
    axis = _axis(curves.arcs[curves.legs[int(start)].arc])
    centre = _parameters(curves, middle, end)
    tips = _parameters(curves, start, end), _parameters(curves, end, end)
    rising = tips[0][axis] < tips[1][axis]
    cuttable = cell.tile and cell.bounds[2 * axis] < centre[axis] < cell.bounds[2 * axis + 1]
    count = 0
    for half in range(1, -1, -1):
        children[count] = cell
        child = children[count]
        child.parent[0], child.parent[1] = start, end
        child.range[1 - half] = middle
        child.depth += 1
        if cuttable:
            is_lower = rising == (half == 0)
            child.bounds[2 * axis + (1 if is_lower else 0)] = centre[axis]
            if _cut_off_empty(curves, tips[half], centre, children[count:]):
                count += 1
        elif half == 1:
            # The rectangle is as small as doubles allow, and the first half keeps it.
            child.tile = False
        count += 1
    return count
