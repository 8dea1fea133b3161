"""The area within a radius of some curves: a disc carried along each."""

from __future__ import annotations

from collections.abc import Iterable
from numbers import Real
from typing import Any

import numpy as np

from adaptenv.arrays import Bools
from adaptenv.families.carried import carry_each
from adaptenv.families.curve import Curve, curve_list, stack_segments
from adaptenv.families.radius import scaled_along
from adaptenv.fitting import implicit as P
from adaptenv.fitting.table import Table
from adaptenv.fitting.tolerances import checked_tol
from adaptenv.region import Region, covered, covering_chain

# The circle's four arcs meet off the axes, along which so many drawn lines run.
_COS, _SIN = np.cos(0.3), np.sin(0.3)
UNIT_CIRCLE = Curve.circle(1)._transformed([[_COS, -_SIN, 0], [_SIN, _COS, 0]])
# Looking for buried pieces pays once there are this many, and the radius spans this many segments.
MANY_PIECES, WIDE = 256, 4
# Each piece is checked in this many parts.
BURIAL_PARTS = 8


def stroke(
    curves: Curve | Iterable[Curve],
    radius: Any,
    tol: float | None = None,
    *,
    workers: Any = 1,
    progress: bool = False,
) -> Region:
    """The area within `radius` of a curve or a list of curves, with round caps and joins.

    Parameters
    ----------
    radius
        A positive number, or one that varies along each curve and may reach zero: a formula in the curve's
        parameter ``t``, a function of it, or a sequence of values with straight lines between them. The
        values belong to the ends of the curve's segments if there are as many, and are otherwise spread
        evenly over its parameter.
    tol
        An absolute distance. By default, 1e-9 of the extent.
    workers, progress
        As in `envelope`.

    Examples
    --------
    >>> round(stroke(Curve.from_points([(0, 0), (3, 0)]), 1).area - np.pi, 9)
    6.0
    """
    paths = curve_list(curves)
    table, tol = stroke_chain(paths, radius, checked_tol(tol), workers, progress)
    return covered(table, tol, buried(table, paths, radius, tol))


def stroke_chain(
    paths: list[Curve], radius: Any, tol: float | None, workers: Any, progress: bool
) -> tuple[Table, float]:
    """A closed chain that winds round the stroke, and the tolerance."""
    patches = carry_each(UNIT_CIRCLE, [scaled_along(path, radius) for path in paths], solid=True)
    return covering_chain(patches, tol, workers, progress)


def buried(table: Table, paths: list[Curve], radius: Any, tol: float) -> Bools | None:
    """The pieces that lie well inside discs on the paths. In a wide stroke these cross each other most."""
    if len(table) < MANY_PIECES or not isinstance(radius, Real):
        return None
    control = stack_segments(paths)[0]
    if float(radius) < WIDE * np.median(np.ptp(control, axis=1).max(axis=1)):
        return None
    from scipy.spatial import KDTree

    centres = KDTree(control[:, 0] - table.origin)
    middles = table.evaluate(np.arange(len(table))[:, None], (np.arange(BURIAL_PARTS) + 0.5) / BURIAL_PARTS)[
        0
    ]
    ends, tangents = table.evaluate(np.arange(len(table))[:, None], np.linspace(0, 1, BURIAL_PARTS + 1))
    # A part lies within its change of tangent of its chord, and a disc holds a chord if it holds the ends.
    bulge = np.linalg.norm(np.diff(tangents, axis=1), axis=2) / BURIAL_PARTS + table.rows[:, P.ERROR, None]
    centre = centres.data[centres.query(middles)[1]]
    reach = np.maximum(
        np.linalg.norm(ends[:, :-1] - centre, axis=2), np.linalg.norm(ends[:, 1:] - centre, axis=2)
    )
    return (reach + bulge < float(radius) - 2 * tol).all(axis=1)
