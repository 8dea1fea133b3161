"""From bows to pieces. An exact bow is a piece already, and the curved ones are a source for the fit loop.

A curved bow stands for a curve beside its segment, such as the parallel along which a moving disc folds. That
curve is known point by point, so no quadtree has to look for it.
"""

from __future__ import annotations

from math import sqrt
from typing import NamedTuple

import numpy as np

from adaptenv.base import records
from adaptenv.base.algebra.plane import beyond, seen_along, size, times, unit
from adaptenv.base.arrays import Floats, Ints
from adaptenv.base.jit import inner, kernel, specialised
from adaptenv.base.records import Records, record_type
from adaptenv.engine.fit.fit import Goal, fit_range
from adaptenv.engine.fit.loop import RANGE, Cell, accept_or_split, fit_cell, refine_ranges
from adaptenv.engine.fit.point_fit import FitWorkspace
from adaptenv.engine.fit.source import point_at
from adaptenv.engine.pieces.exact import sag_of, set_exact
from adaptenv.engine.pieces.implicit import PIECE, Piece
from adaptenv.engine.sources.bows import EXACT, Bow, Bows
from adaptenv.engine.sources.curved_parallels import point_beside
from adaptenv.engine.sources.segments import Segments
from adaptenv.engine.sources.variants import variant_of

# In spacing samples, a parallel counts for this share of its chord's length even where it stands still.
IDLE_SHARE = 0.1
# Neighbours are welded, and lines merged, within this share of what is asked of a fit.
WELD_SHARE = 0.4

LEG = record_type(length=float, target=float)
NO_CELLS, NO_PIECES = np.zeros(0, RANGE), np.zeros(0, PIECE)
NOWHERE = complex(np.inf, 0.0)


class Fitted(NamedTuple):
    """Pieces in the order of their bows, and the segment of the input that each came from."""

    rows: Records
    sources: Ints


class FittedItems(NamedTuple):
    """The same, with where the pieces of each item start and the last stop, and each item's largest error."""

    rows: Records
    sources: Ints
    starts: Ints
    errors: Floats


class _Parallels(NamedTuple):
    """Bows as a source. Each is a leg."""

    legs: Records
    bows: Records
    segments: Segments


def fit_bows(bows: Records, source: Bows) -> Fitted:
    """Pieces for the bows of one item."""
    return Fitted(*fit_items(bows, source)[:2])


def fit_items(bows: Records, source: Bows) -> FittedItems:
    """Pieces for bows that are those of `source`, or run beside them."""
    leaves, curved = _fit_curved(bows, source) if source.curved else (NO_CELLS, NO_PIECES)
    room, items = len(bows) + len(curved), source.items
    rows, sources = records.empty(room, PIECE), np.empty(room, np.int64)
    starts, errors = np.zeros(len(items) + 1, np.int64), np.zeros(len(items))
    count = _assemble(bows, items, curved, leaves, rows, sources, starts, errors)
    return FittedItems(rows[:count], sources[:count], starts, errors)


def _fit_curved(bows: Records, source: Bows) -> tuple[Records, Records]:
    def about_leg(leg: int) -> tuple[float, complex]:
        item = source.items[bows["item"][leg]]
        return item["tol"], bows["start"][leg] + item["origin"]

    legs = records.empty(len(bows), LEG)
    cells = records.empty(len(bows), RANGE)
    cells = cells[: _first_cells(bows, source.items, legs, cells)]
    parallels = _Parallels(legs, bows, source.segments)
    refined = refine_ranges(variant_of(_loop, source.variant), parallels, cells, Goal.within(0.0), about_leg)
    return refined.leaves, refined.pieces


@inner
def _parallel_point(parallels: _Parallels, leg: int, fraction: float) -> complex:
    bow = parallels.bows[leg]
    if fraction <= 0.0:
        return bow.start
    if fraction >= 1.0:
        return bow.end
    # Where a disc's envelope begins, it moves like the root of the parameter. A square evens that out.
    if bow.hurried == 1:
        fraction *= fraction
    elif bow.hurried == 2:
        fraction *= 2.0 - fraction
    elif bow.hurried == 3:
        fraction *= fraction * (3.0 - 2.0 * fraction)
    t = bow.t0 + fraction * (bow.t1 - bow.t0)
    return point_beside(parallels.segments, bow, bow.along, bow.form, bow.distance, t)


@inner
def _fit_to_own_target(
    source: _Parallels, cell: Cell, goal: Goal, workspace: FitWorkspace, piece: Piece
) -> bool:
    """Each item has its own tolerance."""
    target = source.legs[int(cell.range[0])].target
    own = Goal(target, target, goal.degree, goal.raw)
    return fit_range(source, cell.range[0], cell.range[1], own, workspace, piece)


_loop = specialised(accept_or_split, {point_at: _parallel_point, fit_cell: _fit_to_own_target})


@inner
def _continues(before: Bow, bow: Bow, target: float) -> bool:
    """Whether two curved bows follow each other along one curve. At a cusp, a parallel jumps."""
    alike = before.segment == bow.segment and before.form == bow.form and before.weight == bow.weight
    meet = before.t1 == bow.t0 and size(bow.start - before.end) <= WELD_SHARE * target
    return alike and meet and (before.t1 > before.t0) == (bow.t1 > bow.t0)


@kernel
def _first_cells(bows: Records, items: Records, legs: Records, cells: Records) -> int:
    """Measure the legs, and make a cell of each row of bows that follow each other along a curved segment."""
    count = 0
    for index in range(len(bows)):
        bow = bows[index]
        legs[index].length = size(bow.end - bow.start) + 2 * IDLE_SHARE * bow.half
        legs[index].target = items[bow.item].target
        if bow.form == EXACT:
            continue
        if not (index and _continues(bows[index - 1], bow, legs[index].target)):
            cells[count].range[0] = index
            count += 1
        cells[count - 1].range[1] = index + 1
    return count


@inner
def _distance_from_chord(point: complex, start: complex, end: complex) -> float:
    chord = end - start
    return sqrt(beyond(seen_along(point - start - times(chord, 0.5), unit(chord)), 0.5 * size(chord)))


@kernel
def _assemble(
    bows: Records,
    items: Records,
    curved: Records,
    leaves: Records,
    rows: Records,
    sources: Ints,
    starts: Ints,
    errors: Floats,
) -> int:
    """Put exact and fitted pieces in order, weld their ends, and merge what one line can stand for.

    Without merging, a row of vertices closer than the snap would all become one in trimming.
    """
    count = taken = 0
    last_end = NOWHERE
    # How far the last piece, if it is exact, may lie from its chord.
    last_stray = np.inf
    for index in range(len(bows)):
        bow, before = bows[index], bows[max(index - 1, 0)]
        item = items[bow.item]
        weld = max(WELD_SHARE * item.target, 0.25 * item.noise)
        floor = item.floor + 2.0 * item.moved
        if before.last or before.item != bow.item:
            last_end = NOWHERE
        first = count
        while taken < len(leaves) and leaves[taken].range[0] < index + 1:
            rows[count] = curved[taken]
            piece = rows[count]
            gap = size(complex(piece.ax, piece.ay) - last_end)
            if gap <= weld:
                piece.ax, piece.ay = last_end.real, last_end.imag
                piece.error += gap
            piece.error += floor
            last_end, last_stray = complex(piece.bx, piece.by), np.inf
            count += 1
            taken += 1
        if bow.form == EXACT:
            start, curvature = bow.start, bow.curvature
            sag = abs(sag_of(0.5 * size(bow.end - start), curvature)) if curvature else 0.0
            gap = size(start - last_end)
            if gap > weld:
                gap = 0.0
            else:
                start = last_end
                line = rows[count - 1]
                line_start = complex(line.ax, line.ay)
                stray = max(last_stray, sag + gap)
                if stray <= weld and line.weight == bow.weight and line.kind == bow.kind:
                    stray += _distance_from_chord(last_end, line_start, bow.end)
                    if stray <= weld and line_start != bow.end:
                        start, gap = line_start, stray
                        curvature = sag = 0.0
                        first = count = count - 1
                if start == last_end and size(bow.end - start) <= (0.0 if bow.last else weld):
                    continue
            set_exact(rows[count], start, bow.end, curvature, item.target)
            rows[count].error = floor + 2.0 * gap
            last_end, last_stray = bow.end, gap + sag
            count += 1
        for k in range(first, count):
            rows[k].weight, rows[k].kind = bow.weight, bow.kind
            sources[k] = bow.segment
            errors[bow.item] = max(errors[bow.item], rows[k].error)
        starts[bow.item + 1] = count
    for number in range(len(items)):
        starts[number + 1] = max(starts[number + 1], starts[number])
    return count
