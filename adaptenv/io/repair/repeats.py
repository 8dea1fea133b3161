"""Curves that a file draws twice, in whatever form."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import TypeVar

import numpy as np
import shapely

from adaptenv.base.arrays import Floats
from adaptenv.base.hints import LineString
from adaptenv.geometry.curves.curve import Curve, spline_of
from adaptenv.io.drawing import Report
from adaptenv.io.repair.fill_rules import FINER_SIDES, Loops, flatten_all, line_strings

# Curves that agree to this share of the drawing's extent are the same curve.
NEGLIGIBLE = 1e-6
# A loop that touches another, and keeps within this share of its mean width of it, is a rougher copy: a
# circle as a spline, or as a polygon of 24 sides or more. Loops that do not touch are a thin ring.
COPY_BAND = 0.01
TWICE = "drawn twice"

Item = TypeVar("Item")


def first_of_each(items: Iterable[Item], key: Callable[[Item], bytes]) -> list[Item]:
    """The items without those that have the key of an earlier one."""
    firsts: dict[bytes, Item] = {}
    for item in items:
        firsts.setdefault(key(item), item)
    return list(firsts.values())


def lies_on(polyline: Floats, line: LineString, reach: float) -> bool:
    """Whether a polyline's corners, and the middles of its sides, are all within reach of a line."""
    probes = np.concatenate([polyline, (polyline[1:] + polyline[:-1]) / 2])
    return bool(shapely.dwithin(line, shapely.points(probes), reach).all())


def distinct(curves: Sequence[Curve], report: Report) -> list[Curve]:
    """The curves without repeated loops, and without open curves that only retrace a loop."""
    kept = first_of_each(
        curves, lambda one: spline_of(one).points.tobytes() + spline_of(one).weights.tobytes()
    )
    if len(kept) > 1:
        loops, repeated = Loops(kept), set[int]()
        for pair in twins(loops, repeated):
            # The copy of fewer segments is the exact one.
            repeated.add(max(pair, key=lambda k: (len(spline_of(kept[k]).degrees), k)))
        repeated.update(_retracing(loops))
        kept = [curve for k, curve in enumerate(kept) if k not in repeated]
    report.skipped[TWICE] += len(curves) - len(kept)
    return kept


def twins(loops: Loops, ignored: set[int]) -> Iterator[tuple[int, int]]:
    """The places of each two loops that are the same, unless one is by then in `ignored`."""
    if len(loops.places) < 2:
        return
    negligible = _negligible(loops)
    widths = 2 * np.abs(loops.areas) / shapely.length(loops.outlines)
    bands = COPY_BAND * widths + 2 * loops.sags + negligible
    corners = shapely.points(loops.boxes[:, :2])
    first, second = shapely.STRtree(corners).query(corners, "dwithin", 2 * bands)
    alike = (first < second) & (np.abs(loops.boxes[first] - loops.boxes[second]).max(axis=1) <= bands[first])
    for a, b in zip(first[alike].tolist(), second[alike].tolist(), strict=True):
        pair = loops.places[a], loops.places[b]
        if ignored.isdisjoint(pair) and _same_loop(loops, a, b, bands[a] + loops.sags[b], negligible):
            yield pair


def _negligible(loops: Loops) -> float:
    extent = (loops.boxes[:, 2:].max(axis=0) - loops.boxes[:, :2].min(axis=0)).max()
    return NEGLIGIBLE * float(extent) + loops.rounding


def _same_loop(loops: Loops, a: int, b: int, band: float, negligible: float) -> bool:
    for one, other in ((a, b), (b, a)):
        if not lies_on(loops.rings[other], loops.outlines[one], band):
            return False
    # In a wide drawing, a small ring may be thinner than what is negligible in the whole.
    touch = min(negligible, band / 2)
    if shapely.dwithin(loops.outlines[a], shapely.Point(loops.rings[b][0]), touch) and not loops.sags[a]:
        return True
    finer, sags = flatten_all([loops.curves[loops.places[k]] for k in (a, b)], FINER_SIDES[1])
    first, second = line_strings(finer)
    shapely.prepare(first)
    return bool(shapely.dwithin(first, second, touch + sags.sum()))


def _retracing(loops: Loops) -> Iterator[int]:
    """The open curves that lie on a loop from end to end."""
    places = [k for k, curve in enumerate(loops.curves) if not curve.closed]
    if not places or not loops.places:
        return
    lines, _ = flatten_all([loops.curves[k] for k in places])
    reach = loops.sags + _negligible(loops)
    starts = shapely.STRtree(shapely.points([line[0] for line in lines]))
    for loop, k in starts.query(loops.outlines, "dwithin", reach).T.tolist():
        if lies_on(lines[k], loops.outlines[loop], reach[loop] + loops.sags[loop]):
            yield places[k]
