"""Any shape as closed curves that do not cross, with the area on their left.

A needle or a slit far thinner than the tolerance still grows to full size in an offset or a sweep. So an
outline is cleaned as finely as its numbers allow, whatever is asked of the result.
"""

from __future__ import annotations

import logging
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from adaptenv.base.arrays import Floats
from adaptenv.base.hints import ShapeLike
from adaptenv.engine.export.operands import boundary_stack
from adaptenv.engine.pieces.circles import out_of_round
from adaptenv.engine.pieces.implicit import directions_of
from adaptenv.engine.pieces.measures import lengths
from adaptenv.engine.pieces.table import Table
from adaptenv.engine.regions.filling import fit_stack, loops
from adaptenv.engine.sources.bows import split
from adaptenv.engine.trim.probes import ByWinding
from adaptenv.engine.trim.trim import TooLargeError, nonzero, trim_winding
from adaptenv.errors import InputError, ToleranceError
from adaptenv.geometry.bezier.stack import Stack
from adaptenv.geometry.curves.curve import Curve, spline_of
from adaptenv.geometry.tolerances import REGION_FINEST, checked_tol, local_rounding
from adaptenv.results.region import Region, curves_of, is_geometry, settled, shapes_in
from adaptenv.results.result import table_of

# A region's pieces are merged to this share of the tolerance, if that leaves this share of them or fewer.
MERGE_SHARE, WORTH_MERGING = 1 / 4, 0.8
# An outline is cleaned at this many times the finest tolerance.
CLEANING = 8
# Where curves crowd together too much to be cleaned at one tolerance, the next is this many times coarser.
COARSER = 64

log = logging.getLogger("adaptenv")


@dataclass(frozen=True)
class Outline:
    """A shape's boundary, the tolerance to work to, and the error that the boundary already has."""

    boundary: list[Curve] | Stack
    tol: float | None
    error: float = 0.0

    @property
    def is_empty(self) -> bool:
        return not self.boundary

    @cached_property
    def curves(self) -> list[Curve]:
        return [*map(Curve, self.boundary.splines())] if isinstance(self.boundary, Stack) else self.boundary

    @cached_property
    def stack(self) -> Stack:
        return (
            self.boundary if isinstance(self.boundary, Stack) else Stack.of([*map(spline_of, self.boundary)])
        )

    def inherit(self, result: Region) -> Region:
        """Count the shape's own error in a new result. Beyond the tolerance, the shape is taken as exact."""
        if self.error:
            errors = table_of(result).rows["error"]
            np.minimum(errors + self.error, result.tol, out=errors)
        return result


class _Cleaned(NamedTuple):
    """A trimmed outline. If no curve was cut: 1 for each that was kept, -1 if it was turned, 0 if dropped."""

    boundary: Table
    tol: float
    ways: Floats | None

    @property
    def whole(self) -> bool:
        return self.ways is not None and bool(self.ways.all())


def outline_of(shape: ShapeLike, tol: float | None) -> Outline:
    """From a closed `Curve`, a list of them filled by the nonzero rule, a `Region` or a Shapely polygon.

    Any other list of shapes, such as a GeoSeries, stands for their union.
    """
    tol = checked_tol(tol)
    if isinstance(shape, Region):
        return _region_outline(shape, tol)
    if is_geometry(shape):
        return Outline(Stack.of_polygon(shape) or [], tol)
    shape = settled(shape)
    if (items := shapes_in(shape)) is not None:
        return _union_outline(items, tol)
    return _curves_outline(curves_of(shape), tol)


def _union_outline(shapes: list[ShapeLike | None], tol: float | None) -> Outline:
    """Each outline winds once round its shape, so the nonzero rule unites them."""
    outlines = []
    for index, shape in enumerate(shapes):
        try:
            outlines += [] if shape is None else [outline_of(shape, tol)]
        except InputError as error:
            raise InputError(f"shape {index}: {error}") from None
    whole = _curves_outline([curve for one in outlines for curve in one.curves], tol)
    return Outline(whole.boundary, tol, whole.error + max((one.error for one in outlines), default=0.0))


def _curves_outline(curves: list[Curve], tol: float | None) -> Outline:
    """From closed curves that may cross, filled by the nonzero rule."""
    given = Outline(loops(curves, tol), tol)
    if given.is_empty:
        return given
    source = split(given.stack, 0.0, None)
    coarse = min(source.limits.tol, tol or np.inf)
    fine = min(CLEANING * REGION_FINEST * source.limits.floor, coarse)
    # A fit as fine as that takes many pieces. So curves are tried at the coarser tolerance first, and if that
    # keeps every one of them whole, it has lost no needle.
    first = _tried(given, coarse) if source.curved else None
    if first is not None and first.whole:
        return _outline(given, first)
    while fine < (coarse if first else max(tol or 0.0, coarse)):
        if (second := _tried(given, fine)) is not None:
            return _outline(given, first if first and _alike(first, second) else second)
        fine *= COARSER
    return _outline(given, first or _cleaned(given, tol or coarse))


def _tried(given: Outline, tol: float) -> _Cleaned | None:
    try:
        return _cleaned(given, tol)
    except TooLargeError:
        raise
    except ToleranceError:
        log.debug("outline: it cannot be cleaned at tol=%.3g", tol)
        return None


def _alike(coarse: _Cleaned, fine: _Cleaned) -> bool:
    """Whether the coarser boundary, which has fewer pieces, has lost no loop and no needle."""
    if fine.ways is not None or len(coarse.boundary.linked.starts) != len(fine.boundary.linked.starts):
        return False
    return bool(abs(lengths(coarse.boundary).sum() - lengths(fine.boundary).sum()) <= coarse.tol)


def _cleaned(given: Outline, tol: float) -> _Cleaned:
    (table, segments), _ = fit_stack(given.stack, tol)
    boundary, parents = trim_winding(table, ByWinding(nonzero), tol)
    curve, count = given.stack.curve_of_segment[segments], len(given.curves)
    forwards = (directions_of(boundary.rows) == directions_of(table.rows)[parents]).all(axis=1)
    whole = np.bincount(curve, _chords(table), count)
    kept = np.bincount(curve[parents], _chords(boundary), count)
    signed = np.bincount(curve[parents], np.where(forwards, 1, -1) * _chords(boundary), count)
    uncut = ((kept == 0) | (np.abs(np.abs(signed) - whole) <= tol / 2)).all()
    return _Cleaned(boundary, tol, np.sign(signed) if uncut else None)


def _outline(given: Outline, cleaned: _Cleaned) -> Outline:
    boundary, tol, ways = cleaned
    if ways is None:
        return Outline(boundary_stack(boundary, tol), given.tol, boundary.error)
    # Nothing crosses, so the user's own curves serve, and they are exact.
    if (ways > 0).all():
        return given
    pairs = zip(given.curves, ways.tolist(), strict=True)
    return Outline([one if way > 0 else one.reversed() for one, way in pairs if way], given.tol)


def _region_outline(region: Region, tol: float | None) -> Outline:
    """Fits meet at slight kinks, and each kink gives an offset one more tiny piece, with kinks of its own.

    Merging what the tolerance allows keeps a chain of offsets from multiplying its pieces at every step.
    """
    table = table_of(region)
    if not len(table):
        return Outline([], tol)
    stack = boundary_stack(table, min(tol or region.tol, region.tol))
    if out_of_round(table).max() > local_rounding(table.ends):
        from adaptenv.engine.queries.intersections import fit_curves

        chain, own_tol = fit_curves(stack.splines(), tol, MERGE_SHARE, join_all=True)
        if 0 < len(chain.table) <= WORTH_MERGING * len(table):
            return Outline(boundary_stack(chain.table, own_tol), tol, region.error + chain.table.error)
    return Outline(stack, tol, region.error)


def _chords(table: Table) -> Floats:
    return (table.rows["u1"] - table.rows["u0"]) * table.rows["hu"]
