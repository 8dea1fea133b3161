"""What a program removes at one height.

There each tool is a disc, whose radius depends on how far below its tip is. So the section is the stroke of
the moves by that radius. Most moves keep one radius, and go to `stroke` as exact lines and arcs.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from adaptenv.base import records
from adaptenv.base.algebra.rising_roots import rising_roots
from adaptenv.base.arrays import Bools, Floats, Ints
from adaptenv.base.records import Records
from adaptenv.base.workers import with_bar
from adaptenv.geometry.curves.curve import Curve, curve_from_arrays
from adaptenv.operations.stroke import stroke
from adaptenv.operations.tapers import tapered
from adaptenv.operations.union import union_all
from adaptenv.results.region import Region, empty_region
from adaptenv.trades.machining.gcode.steps import SAME
from adaptenv.trades.machining.moves import boxes_of, points_at, split
from adaptenv.trades.machining.tool import radii_at

# The radii with the most moves get a stroke each. A ball that follows a surface may have thousands more.
MAX_STROKES = 16


class Section(NamedTuple):
    """The parts of moves at or below a height, which is moved to z = 0, and the profile of each one's tool.

    Along each part the tool's radius at that height is constant, or changes smoothly.
    """

    moves: Records
    profiles: Records

    @classmethod
    def at(cls, moves: Records, profiles: Records, z: float) -> Section:
        moves = records.take(moves, np.minimum(moves["start"][:, 2], moves["end"][:, 2]) <= z + SAME)
        for name in ("start", "end"):
            moves[name][:, 2] -= z
        moves = _cut_at(moves, np.zeros(len(moves)))
        # A move that only comes down to the height leaves the disc at its end.
        start, end = moves["start"], moves["end"]
        moves["sweep"][(start[:, 2] > 0) | (end[:, 2] > 0)] = 0
        start[start[:, 2] > 0], end[end[:, 2] > 0] = end[start[:, 2] > 0], start[end[:, 2] > 0]
        moves = _cut_at(moves, -profiles["shoulder"][moves["tool"]])
        section = cls(moves, records.take(profiles, moves["tool"]))
        return section.take(section.radii.max(axis=1) > 0)

    def take(self, rows: Ints | Bools) -> Section:
        return Section(records.take(self.moves, rows), records.take(self.profiles, rows))

    @property
    def depths(self) -> Floats:
        """How far below the height each part starts and ends, shape (n, 2)."""
        return -np.column_stack([self.moves["start"][:, 2], self.moves["end"][:, 2]])

    @property
    def radii(self) -> Floats:
        return radii_at(self.profiles[:, None], self.depths)

    @property
    def boxes(self) -> Floats:
        """Rows of (minx, miny, maxx, maxy) that hold what each part removes."""
        return boxes_of(self.moves) + self.radii.max(axis=1)[:, None] * [-1, -1, 1, 1]

    def discs(self, rows: Ints, u: Floats) -> Floats:
        """x, y and the radius along some parts, at parameters (n, k) in which all three are smooth."""
        part = self.take(rows)
        # A rounded end widens like the root of the depth, so there that root is what changes evenly.
        first, last = np.sqrt(part.depths).T[..., None]
        rounded = (part.profiles["corner"] > 0) & (np.ptp(part.radii, axis=1) > 0)
        evened = u * (2 * first + u * (last - first)) / np.where(rounded[:, None], first + last, 1)
        points = points_at(part.moves, np.where(rounded[:, None] & (u < 1), evened, u))
        points[..., 2] = radii_at(part.profiles[:, None], -points[..., 2])
        return points

    def region(self, tol: float, progress: bool = False) -> Region:
        """All that the parts remove."""
        section = self._plain()
        moves, radii = section.moves, section.radii
        # Seen from above, an arc in an upright plane is a straight line, unless it is a helix.
        sideways = np.take_along_axis(moves["end"] - moves["start"], moves["plane"][:, None], axis=1)[:, 0]
        even = (radii[:, 0] == radii[:, 1]) & (
            (moves["sweep"] == 0) | (moves["plane"] == 2) | (sideways == 0)
        )
        flat = records.take(moves, even)
        flat["sweep"][flat["plane"] != 2] = 0
        needed = _needed(flat, radii[even, 0])
        flat, rows = records.take(flat, needed), np.flatnonzero(even)[needed]

        sizes, group, counts = np.unique(radii[rows, 0], return_inverse=True, return_counts=True)
        stroked = np.argsort(-counts, kind="stable")[:MAX_STROKES]
        regions = [
            stroke(_curves(records.take(flat, group == k)), sizes[k], tol, progress=progress)
            for k in with_bar(stroked, len(stroked), "cutting" if progress else None)
        ]
        rest = np.union1d(np.flatnonzero(~even), rows[~np.isin(group, stroked)])
        if len(rest):
            regions.append(tapered(lambda steps, u: section.discs(rest[steps], u), len(rest), tol, progress))
        return union_all(regions, tol) if len(regions) > 1 else regions[0] if regions else empty_region(tol)

    def _plain(self) -> Section:
        """The same section, with each plunge or retreat standing at its lower end."""
        moves = self.moves.copy()
        start, end = moves["start"], moves["end"]
        upright = (start[:, :2] == end[:, :2]).all(axis=1)
        start[upright, 2] = end[upright, 2] = np.minimum(start[upright, 2], end[upright, 2])
        return Section(moves, self.profiles)


def _cut_at(moves: Records, levels: Floats) -> Records:
    """Split each move where it passes its level. An end that misses the level by rounding is put on it."""
    for name in ("start", "end"):
        heights = moves[name][:, 2]
        np.copyto(heights, levels, where=np.abs(heights - levels) <= SAME)
    first, last = moves["start"][:, 2] - levels, moves["end"][:, 2] - levels
    passing = first * last < 0
    t = np.divide(first, first - last, out=np.zeros(len(moves)), where=passing)
    if len(bent := np.flatnonzero(passing & (moves["sweep"] != 0) & (moves["plane"] != 2))):
        t[bent] = _fractions_at(records.take(moves, bent), levels[bent])
    parts, halves = split(moves, t)
    parts["end"][halves, 2] = parts["start"][halves + 1, 2] = levels[(t > 0) & (t < 1)]
    return parts


def _fractions_at(arcs: Records, levels: Floats) -> Floats:
    """Where each arc, which only rises or only falls, passes its level."""
    way = np.sign(levels - arcs["start"][:, 2])

    def passed(rows: Ints, at: Floats) -> tuple[Floats, float]:
        heights = points_at(records.take(arcs, rows), at)[..., 2]
        return way[rows, None] * (heights - levels[rows, None]), np.nan

    return rising_roots(passed, np.full((len(arcs), 1), 0.5), np.zeros((len(arcs), 1)))[:, 0]


def _needed(moves: Records, radii: Floats) -> Bools:
    """Leave out moves that are repeated with a radius at least as large, and points at the end of such."""
    start, end = (moves[name][:, :2] @ np.array([1, 1j]) for name in ("start", "end"))
    # NumPy orders complex numbers by x and then by y, which makes a move and its reverse look alike.
    backwards = end < start
    lines = np.where(backwards, [end, start, -moves["sweep"]], [start, end, moves["sweep"]])
    points = [np.array([place, place, np.zeros(len(moves))])[:, start != end] for place in (start, end)]
    keys = np.hstack([*points, lines])
    order = np.lexsort([-np.concatenate([radii[start != end]] * 2 + [radii]), *keys])
    first = np.ones(len(order), dtype=bool)
    first[order[1:]] = (keys[:, order[1:]] != keys[:, order[:-1]]).any(axis=0)
    return first[len(first) - len(moves) :]


def _curves(moves: Records) -> list[Curve]:
    """Moves in the plane, as one curve for each row of them that meet."""
    start, end, half = moves["start"][:, :2], moves["end"][:, :2], moves["sweep"] / 2
    bent = half != 0
    apex = (start + end + np.tan(half)[:, None] * (end - start)[:, ::-1] * [1, -1]) / 2
    points = np.stack([start, np.where(bent[:, None], apex, end), end], axis=1)
    weights = np.column_stack([np.ones(len(moves)), np.cos(half), bent])
    cuts = np.flatnonzero((start[1:] != end[:-1]).any(axis=1)) + 1
    return [
        curve_from_arrays(control, weight, degrees, np.arange(len(degrees) + 1.0))
        for control, weight, degrees in zip(
            *(np.split(a, cuts) for a in (points, weights, 1 + bent)), strict=True
        )
    ]
