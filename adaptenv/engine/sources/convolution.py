"""The convolution of two boundaries: the sums of the points at which they run the same way.

Each boundary is a row of *turns*: its segments, and the corners between them, each with an interval of
directions. Two turns whose intervals overlap give one curve, which runs backwards if they turn opposite ways.
Directions are compared by rank, with the second shape's a hair later than the first's. So there are no ties,
and the chain closes whatever rounding has done.
"""

from __future__ import annotations

from math import atan2
from typing import NamedTuple

import numpy as np

from adaptenv.base.algebra.bernstein import binomials
from adaptenv.base.algebra.bracket import LAST_STEP, MAX_STEPS, Bracket, newton_step
from adaptenv.base.algebra.casteljau import clamped_root
from adaptenv.base.algebra.horner import value_and_slope
from adaptenv.base.algebra.plane import cross, dot, times
from adaptenv.base.arrays import EPS, Bools, Complexes, Floats, Ints, ranges
from adaptenv.base.jit import inner, kernel
from adaptenv.base.records import Record, Records, record_type
from adaptenv.errors import InputError
from adaptenv.geometry.curves.convex import ConvexSegments

# Within this angle of doubling back, a corner is taken to turn left. If it does not, that adds a whole turn,
# which only covers a part of the sum once more.
DOUBLING = 0.25
# Beyond this many curves, trimming takes minutes and gigabytes.
MAX_CURVES = 2_000_000

# The sum of two curved parts. Each has a net, and a range of its parameter in the order of its directions.
SUM = record_type(
    length=float,
    start=complex,
    end=complex,
    base=complex,  # from which the sum of the two nets is measured
    first=np.int64,
    first_range=(float, 2),
    second=np.int64,
    second_range=(float, 2),
    backward=np.bool_,  # it runs against the order of the directions
    matched=np.bool_,  # false where the parts turn so little that any two of their points will do
)


class _Turns(NamedTuple):
    """Turn k is segment k, and turn n + k the corner after it. Each covers `width` ranks from `low` on."""

    low: Ints
    width: Ints
    leftwards: Bools
    angles: Floats  # the direction of each rank


class SegmentParts(NamedTuple):
    """Ranges of segments, from u[:, 0] to u[:, 1], and their ends."""

    rows: Ints
    u: Floats
    ends: Complexes

    def take(self, chosen: Bools) -> SegmentParts:
        return SegmentParts(self.rows[chosen], self.u[chosen], self.ends[chosen])


class Moved(NamedTuple):
    """Parts of segments, each moved by its shift, and some run backwards."""

    parts: SegmentParts
    shifts: Complexes
    backward: Bools


class Sums(NamedTuple):
    """The curves for which both parts bend, as a source for the fit loop.

    The nets have scaled coefficients: `points` of x·w, y·w and w, and `directions` of x and y.
    """

    legs: Records
    points: Floats
    directions: Floats


def convolution(segments: ConvexSegments, second: Bools, slack: float) -> tuple[Moved, Sums]:
    """The curves for which one part is straight or a corner, and the others.

    `segments` are those of both shapes, each turning one way, and `second` marks the second shape's.
    """
    turns, count = _turns(segments, second), len(second)
    nets = Sums(
        np.zeros(0, SUM),
        _scaled([segments.nets[..., 0].real, segments.nets[..., 0].imag, segments.nets[..., -1].real]),
        _scaled([segments.directions[..., 0].real, segments.directions[..., 0].imag]),
    )
    own, other = _overlaps(turns, np.tile(second, 2))
    ranks, backward = len(turns.angles), turns.leftwards[own] != turns.leftwards[other]
    start = turns.low[own]
    width = np.minimum(turns.width[own], (turns.low[other] + turns.width[other] - start) % ranks)
    both = _parts(segments, nets, turns, np.append(own, other), np.tile(start, 2), np.tile(width, 2))
    first = np.arange(len(both.rows)) < len(own)
    a, b = both.take(first), both.take(~first)
    a_rests, b_rests = own >= count, (other >= count) | (width == 0)

    moving = np.append(b_rests, a_rests)
    moved = Moved(
        both.take(moving), np.append(b.ends[:, 0], a.ends[:, 0])[moving], np.tile(backward, 2)[moving]
    )
    bent = ~(a_rests | b_rests)
    angles = (turns.angles[(start + width) % ranks] - turns.angles[start]) % (2 * np.pi)
    legs = _legs(segments, a.take(bent), b.take(bent), backward[bent], angles[bent] / slack)
    return moved, nets._replace(legs=legs)


def _scaled(coordinates: list[Floats]) -> Floats:
    size = coordinates[0].shape[1]
    return np.ascontiguousarray(np.stack(coordinates, axis=1) * binomials(size - 1))


def _turns(segments: ConvexSegments, second: Bools) -> _Turns:
    angles = np.angle(segments.tangents)
    angles[angles == -np.pi] = np.pi
    values, rank = np.unique(angles, return_inverse=True)
    rank = 2 * rank.reshape(-1, 2) + second[:, None]
    start, end = rank.T.ravel(), np.append(rank[:, 1], rank[segments.following, 0])
    change = values[end // 2] - values[start // 2]
    widest = np.repeat([np.pi, np.pi + DOUBLING], len(second))
    leftwards = np.where(change >= 0, change <= widest, change + 2 * np.pi <= widest)
    width = np.where(leftwards, end - start, start - end) % (2 * len(values))
    return _Turns(np.where(leftwards, start, end), width, leftwards, np.repeat(values, 2))


def _overlaps(turns: _Turns, second: Bools) -> tuple[Ints, Ints]:
    """Each turn with each of the other shape that holds its first direction. Two corners give no curve."""
    corner, wide, ranks = np.arange(len(second)) >= len(second) // 2, turns.width > 0, len(turns.angles)
    found, total = [], 0
    for mine in (second, ~second):
        for starting, holding in ((~corner, wide), (corner & wide, wide & ~corner)):
            own, other = np.flatnonzero(starting & mine), np.flatnonzero(holding & ~mine)
            own = own[np.argsort(turns.low[own], kind="stable")]
            lows = np.append(turns.low[own], turns.low[own] + ranks)
            first, stop = np.searchsorted(lows, [turns.low[other], turns.low[other] + turns.width[other]])
            if (total := total + (stop - first).sum()) > MAX_CURVES:
                raise InputError(
                    f"the shapes run the same way at over {MAX_CURVES} pairs of places: simplify one of them"
                )
            holder, place = ranges(stop - first)
            found.append((np.tile(own, 2)[first[holder] + place], other[holder]))
    own, other = np.concatenate(found, axis=1)
    return own, other


def _parts(
    segments: ConvexSegments, nets: Sums, turns: _Turns, turn: Ints, start: Ints, width: Ints
) -> SegmentParts:
    """The part of each turn that lies between two ranks, in the order of its directions."""
    count, ranks = len(segments.net), len(turns.angles)
    past = (start - turns.low[turn]) % ranks
    # Each place is found once, because beside an inflection a last bit could move it far along the curve.
    keys, inverse = np.unique((turn * ranks + [past, past + width]).T, return_inverse=True)
    which, past = np.divmod(keys, ranks)
    u = np.where(which >= count, 1.0, (past > 0) == turns.leftwards[which])
    points = segments.ends[which % count, u.astype(np.int64)]
    inside = np.flatnonzero((which < count) & (past > 0) & (past < turns.width[which]))
    rows = which[inside]
    aims = np.exp(1j * turns.angles[(turns.low[rows] + past[inside]) % ranks])
    aims[~turns.leftwards[rows]] *= -1
    found = np.empty(len(rows)), np.empty(len(rows), complex)
    _find_directions(nets, segments.net[rows], aims, np.empty(nets.directions.shape[2]), found)
    u[inside], points[inside] = found[0], segments.ends[rows, 0] + found[1]
    parts = SegmentParts(turn % count, u[inverse.reshape(-1, 2)], points[inverse.reshape(-1, 2)])
    flat = np.flatnonzero(turns.width[turn] == 0)
    parts.u[flat], parts.ends[flat] = (0, 1), segments.ends[turn[flat]]
    return parts


def _legs(
    segments: ConvexSegments, a: SegmentParts, b: SegmentParts, backward: Bools, turning: Floats
) -> Records:
    """`turning` is the angle by which each pair of parts turns, over a distance too small to matter."""
    legs, ends = np.empty(len(a.rows), SUM), a.ends + b.ends
    chords = np.abs([a.ends[:, 1] - a.ends[:, 0], b.ends[:, 1] - b.ends[:, 0]])
    legs["start"], legs["end"] = np.where(backward[:, None], ends[:, ::-1], ends).T
    legs["base"] = segments.ends[a.rows, 0] + segments.ends[b.rows, 0]
    legs["first"], legs["first_range"] = segments.net[a.rows], a.u
    legs["second"], legs["second_range"] = segments.net[b.rows], b.u
    legs["length"], legs["backward"] = chords.sum(axis=0), backward
    legs["matched"] = chords.min(axis=0) * turning > 1
    return legs.compress(legs["length"] > 0)


@inner
def _point(net: Floats, u: float) -> complex:
    degree = net.shape[1] - 1
    point = complex(value_and_slope(net[0], degree, u)[0], value_and_slope(net[1], degree, u)[0])
    return times(point, 1.0 / value_and_slope(net[2], degree, u)[0])


@inner
def _direction(net: Floats, u: float) -> tuple[complex, float]:
    """A vector along the tangent, and the rate of its angle."""
    x, dx = value_and_slope(net[0], net.shape[1] - 1, u)
    y, dy = value_and_slope(net[1], net.shape[1] - 1, u)
    return complex(x, y), (x * dy - y * dx) / (x * x + y * y)


@kernel
def _find_directions(
    sums: Sums, nets: Ints, aims: Complexes, across: Floats, found: tuple[Floats, Complexes]
) -> None:
    """The parameter and point at which each net's direction passes from the right of an aim to its left."""
    for k in range(len(nets)):
        direction = sums.directions[nets[k]]
        for i in range(len(across)):
            across[i] = cross(aims[k], complex(direction[0, i], direction[1, i]))
        found[0][k] = clamped_root(across, len(across) - 1, 1.0, 0.5)
        found[1][k] = _point(sums.points[nets[k]], found[0][k])


@inner
def _between(limits: Floats, share: float) -> float:
    return float(limits[0] * (1.0 - share) + limits[1] * share)


@inner
def _lead(sums: Sums, leg: Record, mean: float) -> float:
    """How far the first part must lead the mean, and the second lag, for them to run the same way."""
    most = min(mean, 1.0 - mean)
    root = Bracket(-most, most, 0.0, MAX_STEPS)
    while root.steps_left:
        lead = root.x
        mine, my_rate = _direction(sums.directions[leg.first], _between(leg.first_range, mean + lead))
        theirs, their_rate = _direction(sums.directions[leg.second], _between(leg.second_range, mean - lead))
        angle = atan2(cross(theirs, mine), dot(theirs, mine))
        if abs(angle) <= 4 * EPS or root.high - root.low <= 4 * EPS:
            break
        rate = my_rate * (leg.first_range[1] - leg.first_range[0])
        rate += their_rate * (leg.second_range[1] - leg.second_range[0])
        # Beside a cusp, a short step may still turn far.
        root = newton_step(root, angle, rate, LAST_STEP if abs(angle) < LAST_STEP else 0.0)
    return root.x


@inner
def sum_point(sums: Sums, index: int, fraction: float) -> complex:
    """The parameter is the mean of the two parts' own, which is smooth at their inflections."""
    leg = sums.legs[index]
    if fraction <= 0.0:
        return complex(leg.start)
    if fraction >= 1.0:
        return complex(leg.end)
    mean = 1.0 - fraction if leg.backward else fraction
    lead = _lead(sums, leg, mean) if leg.matched else 0.0
    first = _point(sums.points[leg.first], _between(leg.first_range, mean + lead))
    second = _point(sums.points[leg.second], _between(leg.second_range, mean - lead))
    return complex(leg.base + first + second)
