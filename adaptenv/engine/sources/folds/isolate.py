"""The quadtree's first levels: split each patch until h has one sign, or one arc of zeros, in every cell.

Until then a cell holds nothing that one polynomial could be fitted to. Every leaf reports its own closed
chain: its arcs, and its sides with the sign of h. Between neighbours the sides cancel (see `sides`), so the
whole is closed whatever rounding has done.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from adaptenv.base.algebra.bernstein import pascal
from adaptenv.base.algebra.bracket import MAX_HALVINGS
from adaptenv.base.algebra.casteljau import copy_net, difference_range, split
from adaptenv.base.arrays import EPS, Floats, Ints
from adaptenv.base.jit import inner, kernel
from adaptenv.base.records import Records, with_room
from adaptenv.engine.sources.folds.arcs import ARC
from adaptenv.engine.sources.folds.findings import (
    CROSSED,
    FLAT,
    LEAF,
    NOISY,
    SIDE,
    SIGNED,
    USED,
    WAITING,
    SearchTables,
    Waiting,
    add_leaf,
    add_whole_sides,
)
from adaptenv.engine.sources.folds.jacobian import SLOTS, NetScratch, deflate_sides, jacobian
from adaptenv.engine.sources.folds.monotone import add_arcs, find_graph
from adaptenv.geometry.bezier.patches import Patches

# Off-centre and irrational, so that the zeros of a symmetric family do not lie along the cuts.
CUT_S, CUT_T = 0.4871539023114271, 0.5163204418736593
# A cell splits in one direction only when h varies this much more along it.
ANISOTROPY = 16.0
# Repeated zeros are looked for from this depth on.
REPEAT_DEPTH = 3
# A cell in which h stays within this multiple of its noise has no sign.
QUIET = 4.0
# Around a singular point, a cell this small or this near the noise only seems to hold a repeated zero.
SMALLEST_REPEAT, FAINTEST_REPEAT = 2.0**-13, 1024.0
# A fold along a patch's side is parted from other folds down to this depth. Where they meet, no depth does.
APART_DEPTH = 4
MAX_DEPTH = 120
ALL_SIDES = 0b1111


@dataclass(frozen=True)
class Trace:
    """What the search found. If it ran out of cells, `stopped` is the patch and an (s, t) in it."""

    arcs: Records
    pool: Floats
    sides: Records
    leaves: Records
    stopped: tuple[int, Floats] | None


class Nets(NamedTuple):
    """The fields of `Patches` that the search reads."""

    nets: Floats
    degrees: Ints
    sides: Ints
    folds: Floats
    errors: Floats
    fold_noise: Floats


class CellStack(NamedTuple):
    """The cells that wait, the Bernstein coefficients of h on each, and room to work on them."""

    cells: Records
    h: Floats
    scratch: NetScratch


def trace(patches: Patches, max_cells: int, apart: bool) -> Trace:
    """Search every patch. With `apart`, a fold along a side gets cells of its own, as the others do."""
    rational = bool((patches.nets[:, 2] != (patches.nets[:, 2] > 0) * patches.nets[:, 2, :1, :1]).any())
    size = max((3 if rational else 2) * max(patches.nets.shape[2:]), *patches.folds.shape[1:]) + 2
    scratch = NetScratch(pascal(size), np.empty((SLOTS, size, size)), np.empty((MAX_HALVINGS + 7, size + 2)))
    stack = CellStack(np.empty(MAX_DEPTH + 2, WAITING), np.empty((MAX_DEPTH + 2, size, size)), scratch)
    # A region does not depend on where branches join, so it takes h as it is.
    noisy = apart and len(patches.fold_noise) > 0
    fold_noise = patches.fold_noise / QUIET if noisy else np.zeros(len(patches))
    nets = Nets(patches.nets, patches.degrees, patches.sides, patches.folds, patches.errors, fold_noise)

    def attempt(room: int) -> Trace | int:
        found = SearchTables(
            arcs=np.empty(room + 2 * size, ARC),
            pool=np.empty(min(room * size * size, 256 * room + size * size)),
            sides=np.empty(6 * room + 8 * size, SIDE),
            leaves=np.empty(min(room, max_cells), LEAF),
            used=np.zeros(1, USED),
        )
        top = _trace(nets, APART_DEPTH if apart else 0, stack, found)
        arcs, pool, sides, leaves, _ = found.used.item()
        if top >= 0 and leaves < max_cells:
            return -1
        stopped = None if top < 0 else (int(stack.cells["patch"][top]), stack.cells["bounds"][top, ::2])
        return Trace(
            found.arcs[:arcs], found.pool[:pool].copy(), found.sides[:sides], found.leaves[:leaves], stopped
        )

    return with_room(attempt, 2 * len(patches) + 512)


@inner
def _split(stack: CellStack, top: int, m: int, n: int, line: int, in_four: bool) -> None:
    """Cut the top cell in two along a new line. A split in four is a cut in s, and later one in t."""
    cell, h, work = stack.cells[top], stack.h, stack.scratch.nets
    axis, both = 1, False
    if not cell.half_split:
        low_s, high_s = difference_range(h[top], m, n, 1, 0)
        low_t, high_t = difference_range(h[top], m, n, 0, 1)
        in_s, in_t = max(-low_s, high_s), max(-low_t, high_t)
        axis = 0 if in_four or in_s * ANISOTROPY > in_t else 1
        both = in_four or (axis == 0 and in_t * ANISOTROPY > in_s)
        cell.depth += 1
    cell.half_split = both
    stack.cells[top + 1] = cell
    lower = stack.cells[top + 1]
    low, high = cell.bounds[2 * axis], cell.bounds[2 * axis + 1]
    cut = low + (CUT_T if axis else CUT_S) * (high - low)
    lower.bounds[2 * axis + 1] = cell.bounds[2 * axis] = cut
    lower.lines[2 * axis + 1] = cell.lines[2 * axis] = line
    fraction = (cut - low) / (high - low)
    if axis == 0:
        split(h[top], m, n, fraction, h[top + 1])
    else:
        copy_net(h[top], m, n, True, work[0])
        split(work[0], n, m, fraction, work[1])
        copy_net(work[0], n, m, True, h[top])
        copy_net(work[1], n, m, True, h[top + 1])


@inner
def _sides_touched(cell: Waiting, which: int) -> int:
    """How many of the patch's sides whose bit is set in `which` the cell lies against."""
    count = 0
    for side in range(4):
        if (which >> side) & 1 and cell.lines[side] >= 0:
            count += 1
    return count


@kernel
def _trace(patches: Nets, apart_depth: int, stack: CellStack, found: SearchTables) -> int:
    """Returns -1, or the place on the stack of the cell at which a table filled up."""
    scratch, used = stack.scratch, found.used[0]
    size, folds = len(scratch.choose), patches.folds
    for patch in range(len(patches.nets)):
        cell, h = stack.cells[0], stack.h[0]
        if len(folds):
            m, n = folds.shape[1] - 1, folds.shape[2] - 1
            copy_net(folds[patch], m, n, False, h)
            low, high = difference_range(h, m, n, 0, 0)
            noise = EPS * (4 + m + n) * max(-low, high)
        else:
            m, n, noise = jacobian(
                patches.nets[patch], patches.degrees[patch], patches.errors[patch], scratch, h
            )
        m, n, noise, zeros = deflate_sides(h, m, n, noise, scratch)
        noise += patches.fold_noise[patch]
        for k in range(4):
            cell.bounds[k], cell.lines[k] = k % 2, patches.sides[patch, k]
        cell.patch, cell.depth, cell.half_split = patch, 0, False
        top = 0
        while top >= 0:
            if (
                used.leaves >= len(found.leaves)
                or used.arcs + 2 * size > len(found.arcs)
                or used.sides + 8 * size > len(found.sides)
                or used.pool + size * size > len(found.pool)
            ):
                return top
            cell, h = stack.cells[top], stack.h[top]
            if cell.depth == 0:
                add_whole_sides(found, cell, zeros, 0.0)
            low, high = difference_range(h, m, n, 0, 0)
            wide, tall = cell.bounds[1] - cell.bounds[0], cell.bounds[3] - cell.bounds[2]
            signed = low > noise or high < -noise
            # A cell should hold one fold: along one side if h has one sign inside it, and else none there.
            shared = cell.depth < apart_depth and _sides_touched(cell, zeros) > (1 if signed else 0)
            state = -1
            if m < 0:
                state = FLAT
            elif shared:
                pass
            elif signed:
                state = SIGNED
                add_whole_sides(found, cell, ALL_SIDES, 1.0 if low > 0.0 else -1.0)
            elif max(-low, high) <= QUIET * noise or top >= MAX_DEPTH or min(wide, tall) < 16 * EPS:
                state = NOISY
            elif not cell.half_split:
                repeated = cell.depth >= REPEAT_DEPTH and max(-low, high) > FAINTEST_REPEAT * noise
                graph = find_graph(h, m, n, noise, repeated, scratch)
                if graph.order and max(wide, tall) < SMALLEST_REPEAT:
                    state = NOISY
                elif graph.rise != 0.0:
                    state = CROSSED if add_arcs(found, cell, graph, noise, scratch) else SIGNED
            if state < 0:
                used.cuts += 1
                _split(stack, top, m, n, -used.cuts, shared)
                top += 1
            else:
                add_leaf(found, cell, state)
                top -= 1
    return -1
