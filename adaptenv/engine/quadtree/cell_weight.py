"""The published way to fit a cell: minimise (q∘p)·wᵈ − λ·h² on the Chebyshev grid of its own rectangle.

Where q is the envelope's equation, q∘p vanishes twice along h = 0, so some polynomial λ makes the difference
zero in the whole cell. λ is eliminated by projection, and the usual solver finds q from what is left.
"""

from __future__ import annotations

from math import sqrt
from typing import NamedTuple

import numpy as np
from numpy.polynomial import chebyshev

from adaptenv.base.algebra.bernstein import binomials
from adaptenv.base.algebra.horner import patch_jet, value_and_slope
from adaptenv.base.algebra.plane import cross
from adaptenv.base.arrays import EPS, Floats, Ints
from adaptenv.base.jit import inner
from adaptenv.base.records import Records
from adaptenv.engine.fit.fit import Goal, fit_range, is_curved, miss_at_legs, sample
from adaptenv.engine.fit.loop import Cell
from adaptenv.engine.fit.point_fit import (
    COUNTS,
    MIN_SLOPE,
    PULL,
    SAFETY,
    FitWorkspace,
    pin_ends,
    project,
    set_frame,
    worst_miss,
)
from adaptenv.engine.fit.solver import MAX_UNKNOWNS, fill_matrix, solve, sum_of_products, unknowns
from adaptenv.engine.pieces import implicit
from adaptenv.engine.pieces.implicit import MAX_DEGREE, Piece
from adaptenv.engine.sources.folds.arcs import FOLD
from adaptenv.engine.sources.folds.true_curves import Source

# The degree of λ in s and in t. Lower loses the order of convergence, and higher only costs time.
MULTIPLIER_DEGREE = 8
# Chebyshev points each way. Sums over them are the Chebyshev-weighted integrals, so no DCT is needed.
GRID = 15
SAMPLES = GRID * GRID
# A product of two rows is summed in this many parts side by side, for the processor's vector units. That
# takes a third off the time. It divides SAMPLES.
LANES = 25
NODES = (chebyshev.chebpts1(GRID) + 1) / 2
# The Chebyshev polynomials of which λ is made, one to a row, on the grid.
MULTIPLIERS = np.ascontiguousarray(np.kron(*[chebyshev.chebvander(2 * NODES - 1, MULTIPLIER_DEGREE)] * 2).T)
# A cell that only the arc weight can fit is still split, this many times over. Then the arc weight takes it.
MAX_MISSES = 4

# The rows of `CellGrid.values`: each point in the piece's frame, and the denominator and h there.
U, V, W, H = range(4)


class CellGrid(NamedTuple):
    """Scratch space for one cell: the values on its grid, and the rows of the least-squares problem."""

    values: Floats
    multiples: Floats
    basis: Floats
    matrix: Floats
    sums: Floats
    column: Floats


class CurvesWithGrid(NamedTuple):
    """The fields of `Curves`, then the scaled nets of h if the patches have them, and scratch space."""

    legs: Records
    arcs: Records
    pool: Floats
    nets: Floats
    degrees: Ints
    work: Floats
    folds: Floats
    grid: CellGrid


def with_grid(source: Source) -> CurvesWithGrid:
    folds = source.patches.folds
    rows, columns = folds.shape[1:]
    scaled = folds * np.outer(binomials(rows - 1), binomials(columns - 1))
    grid = CellGrid(
        np.empty((4, SAMPLES)),
        np.empty_like(MULTIPLIERS),
        np.empty((2, MAX_DEGREE + 1, SAMPLES)),
        np.empty((MAX_UNKNOWNS + 1, SAMPLES)),
        np.empty(LANES),
        np.empty(rows),
    )
    return CurvesWithGrid(*source.curves(), np.ascontiguousarray(scaled), grid)


@inner
def _fill_values(curves: CurvesWithGrid, cell: Cell, piece: Piece) -> None:
    net, values = curves.nets[cell.patch], curves.grid.values
    m, n = curves.degrees[cell.patch, 0], curves.degrees[cell.patch, 1]
    for k in range(SAMPLES):
        s = cell.bounds[0] + NODES[k // GRID] * (cell.bounds[1] - cell.bounds[0])
        t = cell.bounds[2] + NODES[k % GRID] * (cell.bounds[3] - cell.bounds[2])
        point, by_s, by_t, weight = patch_jet(net, m, n, s, t)
        values[U, k], values[V, k] = implicit.to_frame(piece, point.real, point.imag)
        values[W, k] = weight
        if len(curves.folds):
            h, column = curves.folds[cell.patch], curves.grid.column
            for i in range(len(h)):
                column[i] = value_and_slope(h[i], h.shape[1] - 1, t)[0]
            values[H, k] = value_and_slope(column, len(h) - 1, s)[0]
        else:
            values[H, k] = weight * weight * weight * cross(by_s, by_t)
    # Neither scale changes the minimum, and this one keeps the powers in range.
    for row in (W, H):
        largest = 0.0
        for k in range(SAMPLES):
            largest = max(largest, abs(values[row, k]))
        for k in range(SAMPLES):
            values[row, k] /= largest


@inner
def _project_out(row: Floats, orthonormal: Floats, sums: Floats) -> None:
    for index in range(len(orthonormal)):
        other = orthonormal[index]
        for lane in range(LANES):
            total = 0.0
            for part in range(SAMPLES // LANES):
                total += other[part * LANES + lane] * row[part * LANES + lane]
            sums[lane] = total
        share = 0.0
        for lane in range(LANES):
            share += sums[lane]
        for k in range(SAMPLES):
            row[k] -= share * other[k]


@inner
def _span_multiples(grid: CellGrid) -> None:
    """An orthonormal basis of all λ·h² on the grid, by the modified Gram-Schmidt method."""
    for index in range(len(MULTIPLIERS)):
        row = grid.multiples[index]
        for k in range(SAMPLES):
            row[k] = MULTIPLIERS[index, k] * grid.values[H, k] ** 2
        _project_out(row, grid.multiples[:index], grid.sums)
        norm = sqrt(sum_of_products(row, row, SAMPLES))
        for k in range(SAMPLES):
            row[k] /= norm


@inner
def _solve_on_grid(grid: CellGrid, degree: int, mu: float, triangle: Floats, piece: Piece) -> float:
    """Store the best q of a degree in `piece`, and return its least slope in the box."""
    fill_matrix(grid.values[U], grid.values[V], SAMPLES, degree, grid.basis, grid.matrix)
    for term in range(unknowns(degree) + 1):
        row = grid.matrix[term]
        for k in range(SAMPLES):
            row[k] *= grid.values[W, k] ** degree
        _project_out(row, grid.multiples, grid.sums)
    return solve(grid.matrix, SAMPLES, degree, mu, triangle, piece)


@inner
def _fit_on_grid(
    curves: CurvesWithGrid, cell: Cell, goal: Goal, workspace: FitWorkspace, piece: Piece
) -> bool:
    """Try a line, a conic and the highest degree. The arc gives only the frame, the ends and the error."""
    start, end = cell.range[0], cell.range[1]
    points = workspace.points
    for level in range(len(COUNTS)):
        sample(curves, start, end, level, points)
    if not set_frame(points, goal.target, piece):
        return False
    project(piece, points, COUNTS[-1])
    _fill_values(curves, cell, piece)
    _span_multiples(curves.grid)
    for degree in range(2 if is_curved(piece, goal.target) else 1, goal.degree + 1):
        if 2 < degree < goal.degree:
            continue
        # Only about one line of the grid's worth of samples is left once λ is eliminated.
        mu = EPS if degree <= 2 < goal.degree else PULL * goal.target / piece.hv / GRID
        least = _solve_on_grid(curves.grid, degree, mu, workspace.triangle, piece)
        pin_ends(piece, points)
        miss = worst_miss(piece, points, COUNTS[-1], least, goal.raw)
        piece.error = SAFETY * max(miss, miss_at_legs(curves, start, end, piece, least, goal.raw))
        if least >= MIN_SLOPE and piece.error <= (goal.target if degree == goal.degree else goal.exact):
            return True
    return False


@inner
def fit_rectangle(
    curves: CurvesWithGrid, cell: Cell, goal: Goal, workspace: FitWorkspace, piece: Piece
) -> bool:
    """The cell weight's `fit_cell`.

    The arc weight takes the cells on which this cannot work: those with no rectangle or no true fold, those
    where h has a zero of even order, and those on which it has missed too often.
    """
    start, end = cell.range[0], cell.range[1]
    arc = curves.arcs[curves.legs[int(start)].arc]
    if not cell.tile or arc.kind != FOLD or arc.weight == 0 or cell.misses > MAX_MISSES:
        return fit_range(curves, start, end, goal, workspace, piece)
    cell.by_cell = _fit_on_grid(curves, cell, goal, workspace, piece)
    if not cell.by_cell and fit_range(curves, start, end, goal, workspace, piece):
        cell.misses += 1
    return cell.by_cell
