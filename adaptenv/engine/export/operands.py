"""A boundary as Bézier segments again, so that it can be the input of another operation."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from adaptenv.base.algebra import bernstein
from adaptenv.base.arrays import Floats, Ints, cross
from adaptenv.engine.pieces.circles import out_of_round
from adaptenv.engine.pieces.table import Table
from adaptenv.geometry.bezier.spline import Spline, stack_padded
from adaptenv.geometry.bezier.stack import Stack
from adaptenv.geometry.tolerances import REGION_FIT_SHARE, local_rounding

# Pieces that are neither lines nor conics become Bézier segments of this degree.
BEZIER_DEGREE = 7
_NODES = (1 - np.cos(np.pi * np.arange(2 * BEZIER_DEGREE + 1) / (2 * BEZIER_DEGREE))) / 2
_BASIS = bernstein.basis(BEZIER_DEGREE, _NODES)
# A conic flatter than this has an ill-conditioned weight, unless it is a circle.
FLATTEST_CONIC = 1e-3


class _SameDegree(NamedTuple):
    """Segments of one degree, each with its piece and the fraction of that at which it starts."""

    pieces: Ints
    starts: Floats
    points: Floats
    weights: Floats


def boundary_splines(table: Table, tol: float) -> list[Spline]:
    """One spline for each path, far nearer to it than `tol`. Lines and conics stay exact."""
    return boundary_stack(table, tol).splines() if len(table) else []


def boundary_stack(table: Table, tol: float) -> Stack:
    """The same in one table. There must be a piece."""
    degree, noise = table.rows["degree"], local_rounding(table.ends)
    lines = np.flatnonzero(degree == 1)
    blocks = [_SameDegree(lines, np.zeros(len(lines)), table.ends[lines], np.ones((len(lines), 2)))]
    blocks.append(_conics(table, np.flatnonzero(degree == 2), tol, noise))
    rest = np.setdiff1d(np.flatnonzero(degree > 1), blocks[-1].pieces, assume_unique=True)
    blocks += _beziers(table, rest, max(REGION_FIT_SHARE * tol, noise))
    blocks = [block for block in blocks if len(block.pieces)]

    points, weights = stack_padded([block.points for block in blocks], [block.weights for block in blocks])
    place = np.argsort(table.linked.order)[np.concatenate([block.pieces for block in blocks])]
    order = np.lexsort((np.concatenate([block.starts for block in blocks]), place))
    starts, degrees = np.searchsorted(place[order], table.linked.starts), (weights[order] > 0).sum(axis=1) - 1
    return Stack(points[order] + table.origin, weights[order], degrees, starts)


def _conics(table: Table, pieces: Ints, tol: float, noise: float) -> _SameDegree:
    """Conics as rational quadratics: end tangents give the apex, and a third point the weight."""
    (start, middle, end), (head, _, tail) = table.evaluate(pieces, np.array([[0.0], [0.5], [1.0]]))
    with np.errstate(divide="ignore", invalid="ignore"):
        apex = start + head * (cross(end - start, tail) / cross(head, tail))[:, None]
        a, b, c = start - middle, apex - middle, end - middle
        weight = np.abs(cross(c, a)) / (2 * np.sqrt(cross(b, c) * cross(a, b)))
    good = np.abs(cross(c, a)) > FLATTEST_CONIC * ((end - start) ** 2).sum(axis=1)
    good &= (weight > 0) & (table.rows["hv"][pieces] > tol)

    # An arc is laid through the vertices, which stand a little off the piece, so that it stays an arc.
    first, last = table.ends[pieces].swapaxes(0, 1)
    turn = np.arctan2(cross(head, tail), (head * tail).sum(axis=1)) / 2
    circular = out_of_round(table)[pieces] <= noise
    top = (first + last + np.tan(turn)[:, None] * (last - first)[:, ::-1] * [1, -1]) / 2
    points = np.stack([first, np.where(circular[:, None], top, apex), last], axis=1)
    weights = np.ones((len(pieces), 3))
    weights[:, 1] = np.where(circular, np.cos(turn), weight)
    good |= circular
    return _SameDegree(pieces[good], np.zeros(good.sum()), points[good], weights[good])


def _beziers(table: Table, pieces: Ints, tol: float) -> Iterator[_SameDegree]:
    """Interpolate at every other Chebyshev point, check at the rest, and halve what misses.

    `approximate_smooth` works to rounding level, and takes twice the samples. Given a tolerance in place of
    this loop, it made an offset of a curved region 1.4 times as slow at 1e-4, and a sum 1.3 times at 1e-8.
    """
    starts, width = np.zeros(len(pieces)), 1.0
    while len(pieces):
        points = table.evaluate(pieces[:, None], starts[:, None] + width * _NODES)[0]
        local = points - points[:, :1]
        control = np.linalg.solve(_BASIS[::2], local[:, ::2])
        good = ~(2 * np.abs(_BASIS @ control - local).max(axis=(1, 2)) > tol)
        control += points[:, :1]
        at_ends = np.column_stack([starts == 0, starts + width == 1])[..., None]
        control[:, [0, -1]] = np.where(at_ends, table.ends[pieces], points[:, [0, -1]])
        yield _SameDegree(pieces[good], starts[good], control[good], np.ones((good.sum(), BEZIER_DEGREE + 1)))
        width /= 2
        pieces, starts = np.repeat(pieces[~good], 2), (starts[~good, None] + [0, width]).ravel()
