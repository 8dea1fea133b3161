"""*Items*: sets of curves that pass through the engine together and never meet.

Each has its own radius, origin and tolerances, so it gets the result that it would get alone. A single call
is a table of one item.
"""

from __future__ import annotations

import numpy as np

from adaptenv.base.arrays import Complexes, Floats, Ints
from adaptenv.base.jit import inner, kernel
from adaptenv.base.records import Record, Records, record_type
from adaptenv.geometry.bezier.stack import Stack
from adaptenv.geometry.tolerances import (
    DEFAULT_SHARE,
    LARGEST_EXTENT,
    REGION_FINEST,
    REGION_FIT_SHARE,
    SMALLEST_EXTENT,
    Tolerances,
    checked_tol,
    thresholds,
)

ITEM = record_type(
    # What the caller gives.
    curves=np.int64,  # how many of the stack's curves it has
    loops=np.int64,  # how many of those, from the first, bound an area on their left, which is to grow
    radius=float,  # the largest, if it varies
    error=float,  # how far its curves may lie from those that the user described
    doubt=float,  # the error of the region whose pieces they are, which blurs their directions
    shrinks=np.bool_,  # the area is the outside of a shape, and what is left of the shape is wanted
    one_sided=np.bool_,  # its other curves are stroked on their right only
    # What `measure` adds: the box of all within the radius, and the fields of `Tolerances`.
    origin=complex,
    corner=complex,
    tol=float,
    noise=float,
    floor=float,
    target=float,
    slack=float,  # a distance too small to matter
    # What splitting adds: its bows, and how far it moved the curves.
    first=np.int64,
    stop=np.int64,
    moved=float,
)
Item = Record

# The slack is this share of what is asked of a fit.
SLACK_SHARE = 0.25


def one_item(stack: Stack, radius: float) -> Records:
    """A table of one item, which has all the curves."""
    items = np.frombuffer(bytearray(ITEM.itemsize), ITEM)
    items["curves"] = len(stack.starts) - 1
    items["radius"] = radius
    items["error"] = stack.error
    return items


def measure(stack: Stack, items: Records, tol: float | None) -> None:
    """Give each item its origin and tolerances."""
    refused = _measure(stack.complex_points, stack.starts, checked_tol(tol) or 0.0, items)
    if refused >= 0:
        limits_of(items[refused], tol)  # Raises the error that says why.


def limits_of(item: Item, tol: float | None) -> Tolerances:
    corner, origin = complex(item["corner"]), complex(item["origin"])
    box = -corner.real, -corner.imag, corner.real, corner.imag
    error = float(item["error"])
    return Tolerances.about(box, (origin.real, origin.imag), error, tol, REGION_FIT_SHARE, REGION_FINEST)


def origins_of(items: Records) -> Floats:
    """Shape (n, 2)."""
    return items["origin"].copy().view(np.float64).reshape(-1, 2)


_thresholds = inner(thresholds)


@inner
def _set_limits(item: Item, tol: float) -> bool:
    """A `tol` of 0 asks for the default. Returns whether `limits_of` would accept the item."""
    half = max(item.corner.real, item.corner.imag)
    extent = 2.0 * half
    magnitude = max(abs(item.origin.real) + item.corner.real, abs(item.origin.imag) + item.corner.imag)
    item.tol, item.noise, item.floor, item.target = _thresholds(
        half, extent, magnitude, item.error, tol, REGION_FIT_SHARE, REGION_FINEST
    )
    item.slack = SLACK_SHARE * item.target
    if magnitude > LARGEST_EXTENT or 0.0 < extent < SMALLEST_EXTENT:
        return False
    return item.tol >= REGION_FINEST * item.floor


@kernel
def _measure(points: Complexes, starts: Ints, tol: float, items: Records) -> int:
    """Returns the first item whose size or tolerance must be refused, or -1."""
    curve = 0
    for number in range(len(items)):
        item = items[number]
        left = bottom = np.inf
        right = top = -np.inf
        for segment in range(starts[curve], starts[curve + item.curves]):
            for k in range(points.shape[1]):
                point = points[segment, k]
                left, right = min(left, point.real), max(right, point.real)
                bottom, top = min(bottom, point.imag), max(top, point.imag)
        if item.curves:
            item.origin = complex((left + right) / 2, (bottom + top) / 2)
            item.corner = complex((right - left) / 2 + item.radius, (top - bottom) / 2 + item.radius)
        if not _set_limits(item, tol):
            return number
        if not item.curves and not tol:
            item.tol = DEFAULT_SHARE
        curve += item.curves
    return -1
