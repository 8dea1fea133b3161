"""From the sums of two curved parts to pieces: a convolution as a source for the fit loop."""

from __future__ import annotations

import numpy as np

from adaptenv.base.algebra.plane import seen_along, size, times, unit
from adaptenv.base.arrays import Floats
from adaptenv.base.jit import inner, specialised
from adaptenv.base.records import Records
from adaptenv.engine.fit.fit import Goal, fit_range
from adaptenv.engine.fit.loop import Cell, accept_or_split, fit_cell, range_cells, refine_ranges
from adaptenv.engine.fit.point_fit import COUNTS, LAST, ROUGH_SAFETY, FitWorkspace, X, Y
from adaptenv.engine.fit.source import point_at
from adaptenv.engine.pieces.exact import set_exact
from adaptenv.engine.pieces.implicit import Piece
from adaptenv.engine.sources.convolution import Sums, sum_point
from adaptenv.geometry.tolerances import Tolerances

# A share w of a curve is taken to run past its own ends by at most this many times w² of its length.
TURNING_BACK = 1000.0
# Samples may lie this many targets past the ends of a chord, which shortens only the hair of a cusp. Between
# them, the curve is taken to get this many times as far.
PAST_TARGETS, PAST_SAFETY = 4.0, 1.5


def fit_sums(sums: Sums, limits: Tolerances, origin: Floats) -> Records:
    """Pieces of weight 1, curve after curve. Some may have no length."""

    def about_leg(leg: int) -> tuple[float, complex]:
        return limits.tol, sums.legs["start"][leg] + complex(*origin)

    cells = range_cells(np.add.outer(np.arange(len(sums.legs)), [0.0, 1.0]))
    refined = refine_ranges(_loop, sums, cells, Goal.within(limits.target), about_leg)
    refined.pieces["weight"] = 1
    return refined.pieces


@inner
def _fit_or_chord(sums: Sums, cell: Cell, goal: Goal, workspace: FitWorkspace, piece: Piece) -> bool:
    """Where the two parts bend alike but opposite ways, their sum has a cusp or stands still.

    No graph fits that. Its chord serves once all the samples are close to it. Beside an inflection, rounding
    slides the samples along the curve. So in a cell too short to turn back, only the chord's line counts.
    """
    if fit_range(sums, cell.range[0], cell.range[1], goal, workspace, piece):
        return True
    points = workspace.points
    start, end = complex(points[X, 0], points[Y, 0]), complex(points[X, LAST], points[Y, LAST])
    middle, along, half = times(start + end, 0.5), unit(end - start), 0.5 * size(end - start)
    width = cell.range[1] - cell.range[0]
    if TURNING_BACK * sums.legs[int(cell.range[0])].length * width * width <= goal.target:
        half = np.inf
    across = past = 0.0
    for k in range(COUNTS[0]):
        seen = seen_along(complex(points[X, k], points[Y, k]) - middle, along)
        across = max(across, abs(seen.imag))
        past = max(past, abs(seen.real) - half)
    set_exact(piece, start, end, 0.0, goal.target)
    piece.error = ROUGH_SAFETY * across + PAST_SAFETY * past
    return bool(ROUGH_SAFETY * across <= goal.target and past <= PAST_TARGETS * goal.target)


_loop = specialised(accept_or_split, {point_at: sum_point, fit_cell: _fit_or_chord})
