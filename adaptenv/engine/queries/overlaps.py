"""Zones that are too long for a tangency to explain, and the lines that the curves share there."""

from __future__ import annotations

import numpy as np

from adaptenv.base import records
from adaptenv.base.algebra.graphs import clusters
from adaptenv.base.arrays import Bools, Ints, ranges
from adaptenv.base.hints import LineString
from adaptenv.base.jit import kernel
from adaptenv.base.records import Records
from adaptenv.engine.pieces.implicit import ends_of
from adaptenv.engine.pieces.table import Table
from adaptenv.engine.queries.contacts import VERTEX, points_of
from adaptenv.engine.queries.twins import NO_PIECE, Listed, earlier_twin
from adaptenv.geometry.tolerances import local_rounding

# A tangency with gap g between curves of size d is no longer than this times sqrt(g·d).
TANGENCY_LENGTH = 8.0


def shared_stretches(
    contacts: Records, zone: Ints, table: Table, shortest: float, size: float
) -> tuple[Ints, Ints]:
    """The first and the last contact of each stretch of an overlap. No overlap is below `shortest`."""
    # Curves that coincide do so from a vertex to a vertex.
    together_in = np.cumsum(np.isinf(contacts["link"]))
    vertices = np.flatnonzero(contacts["type"] == VERTEX)
    together = together_in[vertices[1:]] == together_in[vertices[:-1]]
    start, end = vertices[:-1][together], vertices[1:][together]
    steps = np.hypot(*(points_of(contacts[end]) - points_of(contacts[start])).T)
    length = np.bincount(zone[start], steps, minlength=len(contacts))
    gap = np.full(len(contacts), local_rounding(table.box))
    # Crossings may lie between two vertices, and each link goes back only to the contact before it.
    stretch, place = ranges(end - start)
    np.maximum.at(gap, zone[end[stretch]], contacts["link"][end[stretch] - place])
    # However coarse the tolerance, curves that stay together over a quarter of their size overlap.
    longest_tangency = np.minimum(TANGENCY_LENGTH * np.sqrt(gap * size), size / 4)
    chosen = (length > np.maximum(longest_tangency, shortest))[zone[start]] & (steps > 0)
    return start[chosen], end[chosen]


def shared_lines(
    starts: Records, ends: Records, table: Table, near: float, flatness: float
) -> list[LineString]:
    """The stretches of a table's pieces between pairs of contacts, each once, merged into long lines."""
    import shapely

    from adaptenv.engine.queries.linestrings import lines

    backwards = starts["ua"] > ends["ua"]
    starts, ends = np.where(backwards, ends, starts), np.where(backwards, starts, ends)
    rows = records.take(table.rows, starts["a"])
    rows["u0"], rows["u1"] = starts["ua"], ends["ua"]
    points = np.stack([points_of(starts), points_of(ends)], axis=1).reshape(-1, 2)
    labels = clusters(points, near)
    ends_of(rows)[...] = points[labels].reshape(-1, 2, 2)
    pairs = labels.reshape(-1, 2)
    real = (pairs[:, 0] != pairs[:, 1]) & (rows["u0"] < rows["u1"])
    rows, once = records.take(rows, real), np.empty(np.count_nonzero(real), dtype=bool)
    _keep_first_twins(rows, pairs[real], near, Listed(*np.full((3, len(points)), NO_PIECE)), once)
    shared = Table(rows, table.origin).take(once)
    return list(shapely.get_parts(shapely.line_merge(lines(shared, shared.paths, flatness))))


@kernel
def _keep_first_twins(rows: Records, vertices: Ints, near: float, listed: Listed, kept: Bools) -> None:
    for k in range(len(rows)):
        kept[k] = earlier_twin(rows, k, vertices[k, 0], vertices[k, 1], near, listed)[0] == NO_PIECE
