"""What bare outlines mean as material. As under a laser, a loop within a loop is a hole."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
import shapely

from adaptenv.base.algebra.graphs import components
from adaptenv.base.arrays import Ints
from adaptenv.geometry.curves.curve import Curve, spline_of
from adaptenv.io.drawing import Purpose, Report, Request
from adaptenv.io.repair.crossings import Fill, outlined
from adaptenv.io.repair.fill_rules import SLACK, Loops, alternate

# Loops within this share of their size of each other may be one that was rounded in two ways.
HAIR_SHARE = 1e-4


def nested(curves: Sequence[Curve], request: Request, report: Report) -> list[list[Curve]]:
    """What takes the place of each curve, so that the nonzero rule fills the material.

    That is the curve, perhaps reversed, unless it crosses itself or is a hole that overlaps another.
    """
    if request.even_odd or sum(curve.closed for curve in curves) < 2:
        return [[curve] for curve in alternate(curves)]
    loops, owners = Loops(curves), list(range(len(curves)))
    if redrawn := _untangled(loops, request.purpose):
        parts = [(k, part) for k, curve in enumerate(curves) for part in redrawn.get(k, [curve])]
        loops, owners = Loops([part for _, part in parts]), [k for k, _ in parts]
    depths = loops.depths()
    turned = [[curve] for curve in loops.reversing((depths % 2 == 0) == (loops.areas < 0))]
    pairs = _crossing(loops)
    holes = (depths[pairs] % 2 == 1).all(axis=1)
    if holes.any():
        leaders = components(len(depths), *pairs[holes].T)
        for leader in np.unique(leaders[pairs[holes]]):
            places = [loops.places[k] for k in np.flatnonzero(leaders == leader)]
            union = outlined(Fill([turned[place][0] for place in places]))
            for place in places:
                turned[place] = [curve.reversed() for curve in union] if place == min(places) else []
        report.notes.append(f"merged {len(np.unique(pairs[holes]))} holes that overlap")
    if request.purpose is Purpose.MATERIAL:
        _report_doubts(loops, depths, pairs[~holes], report)
    result: list[list[Curve]] = [[] for _ in curves]
    for owner, made in zip(owners, turned, strict=True):
        result[owner] += made
    return result


def _untangled(loops: Loops, purpose: Purpose) -> dict[int, list[Curve]]:
    """Plain loops for those that cross themselves, by place. A possible route only loses its further laps."""
    redrawn = {}
    for k in np.flatnonzero(~shapely.is_simple(loops.outlines)).tolist():
        curve = loops.curves[loops.places[k]]
        segments = spline_of(curve).points
        laps = 2 * len(np.unique(segments, axis=0)) <= len(segments)
        if (laps or purpose is Purpose.MATERIAL) and len(loops.tree.query(loops.outlines[k])) > 1:
            faces = shapely.polygonize(shapely.get_parts(shapely.node(loops.outlines[k])))
            if abs(faces.area - abs(loops.areas[k])) > SLACK * faces.area:
                redrawn[loops.places[k]] = outlined(Fill([curve]))
    return redrawn


def _crossing(loops: Loops) -> Ints:
    """Rows of two loops, of which each lies partly inside the other and partly outside."""
    pairs = loops.tree.query(loops.outlines, "intersects").T
    pairs = pairs[pairs[:, 0] < pairs[:, 1]]
    larger, smaller = shapely.make_valid(loops.polygons[pairs]).T
    shared, whole = shapely.area(shapely.intersection(larger, smaller)), shapely.area(smaller)
    blur = SLACK * whole + loops.sags[pairs].sum(axis=1) * shapely.length(smaller)
    return pairs[(shared > blur) & (shared < whole - blur)]


def _report_doubts(loops: Loops, depths: Ints, crossing: Ints, report: Report) -> None:
    if len(crossing):
        first, second = loops.outlines[crossing[0]]
        x, y = shapely.get_coordinates(first.intersection(second))[0]
        report.notes.append(
            f"outlines cross, as near ({x:.6g}, {y:.6g}), and are united: --layer picks among them"
        )
    near = HAIR_SHARE * loops.sizes[:-1]
    alike = np.abs(np.diff(loops.boxes, axis=0)).max(axis=1) <= near
    alike &= (np.diff(depths) != 0) & (
        np.abs(np.diff(np.abs(loops.areas))) <= SLACK * np.abs(loops.areas[1:])
    )
    if alike.any():
        x, y = loops.rings[alike.argmax()][0]
        report.notes.append(
            f"two loops a hair apart, as near ({x:.6g}, {y:.6g}), are taken as the sides of a thin ring: "
            "if they are one loop drawn twice, delete a copy or leave it out by --layer"
        )
    box = np.prod(loops.boxes[:1, 2:] - loops.boxes[:1, :2])
    if (depths == 0).sum() == 1 and (depths == 2).any() and abs(loops.areas[0]) > (1 - SLACK) * box:
        report.notes.append(
            "the rectangle round all else is taken as material, with islands in its holes: "
            "if it is a frame or the sheet, leave it out by --layer"
        )
