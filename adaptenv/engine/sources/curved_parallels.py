"""The curves beside a curved bow, point by point, and the places at which they change their nature.

Where a curve turns tighter than the radius, its normal swings about a point of itself, the centre of
curvature, and its far part moves backwards: the parallel *folds*. And where a disc grows or shrinks faster
than it moves, it has no envelope.
"""

from __future__ import annotations

from math import sqrt

import numpy as np

from adaptenv.base.algebra.bracket import MAX_STEPS, bisection, halved
from adaptenv.base.algebra.horner import Jet
from adaptenv.base.algebra.plane import cross, dot, rightwards, seen_along, size, unit
from adaptenv.base.arrays import EPS, Floats
from adaptenv.base.jit import inner
from adaptenv.engine.sources.bows import ENVELOPE, EVOLUTE, Bow
from adaptenv.engine.sources.joints import leaning, rate_of
from adaptenv.engine.sources.segments import Segments, jet_at, radius_at
from adaptenv.engine.sources.variants import GENERAL

# A bow is probed at this many places, and at two more for each degree. The outermost two at either end lie
# at these shares of it: at the end itself the curve may stand still.
PROBES, OUTERMOST, NEXT = 6, 1e-6, 1e-4
# A peak is sought if its probe misses zero by less than this many times its differences to the next ones.
PEAK_REACH = 2.0
# A peak is flat, so this many steps, each to two thirds, give its height to ten digits.
PEAK_STEPS = 28
# The cross product of velocity and acceleration is right to this many roundings.
TURNING_ROUNDINGS = 32


def probe_room(width: int) -> Floats:
    """Scratch for `find_changes`, on segments that have this many control points."""
    return np.empty((3, PROBES + 2 * width + 2))


@inner
def _noise_in_turning(segments: Segments, segment: int, jet: Jet, t: float) -> float:
    """Where a straight curve almost stands still, rounding alone would make it seem to turn on the spot."""
    controls, degree = segments.controls[segment], segments.degrees[segment]
    scale = 0.0
    for k in range(degree):
        leg = controls[k + 1] - controls[k]
        scale = max(scale, degree * (abs(leg.real) + abs(leg.imag)))
    velocity = size(jet.velocity) + min(t, 1.0 - t) * scale
    return TURNING_ROUNDINGS * EPS * velocity * (size(jet.acceleration) + size(jet.velocity) + scale)


@inner
def _within_spread(tangent: complex, along: complex, spread: float) -> complex:
    """Where a curve almost stands still, rounding would swing its tangent, or even turn it round."""
    seen = seen_along(tangent, along)
    if seen.real > 0.0 and abs(seen.imag) <= spread:
        return tangent
    sine = min(max(seen.imag, -spread), spread)
    return along * complex(sqrt(1.0 - sine * sine), sine)


@inner
def point_beside(
    segments: Segments, bow: Bow, along: complex, form: int, distance: float, t: float
) -> complex:
    """The point of a curved bow of this form, which is passed in about the direction `along`.

    If the radius varies, `distance` gives only the side.
    """
    segment = bow.segment
    jet = jet_at(segments, segment, t)
    if distance == 0.0:
        return jet.point
    way = 1.0 if distance > 0.0 else -1.0
    tangent = unit(jet.velocity if distance > 0.0 else -jet.velocity)
    reach = abs(distance)
    if GENERAL and len(segments.radii):
        if form != EVOLUTE:
            tangent = _within_spread(tangent, along, bow.spread)
        reach, growth = radius_at(segments, segment, t)
        if form == ENVELOPE:
            tangent = leaning(tangent, rate_of(way * growth, size(jet.velocity)))
    if GENERAL and form == EVOLUTE:
        turning = max(
            -way * cross(jet.velocity, jet.acceleration), _noise_in_turning(segments, segment, jet, t)
        )
        cube = size(jet.velocity) ** 3
        reach = min(cube / turning, reach) if cube else 0.0
    return jet.point + rightwards(tangent, reach)


@inner
def _excess(segments: Segments, bow: Bow, form: int, distance: float, slack: float, share: float) -> float:
    """From -1 to 1: positive where a parallel folds or a disc has no envelope. NaN if rounding decides."""
    t = bow.t0 + share * (bow.t1 - bow.t0)
    jet = jet_at(segments, bow.segment, t)
    radius, growth = radius_at(segments, bow.segment, t) if len(segments.radii) else (abs(distance), 0.0)
    if form == ENVELOPE:
        pull, hold = growth * growth, dot(jet.velocity, jet.velocity)
    else:
        turning, noise = (
            cross(jet.velocity, jet.acceleration),
            _noise_in_turning(segments, bow.segment, jet, t),
        )
        pull = max(radius - slack, 0.0) * (-turning if distance > 0.0 else turning)
        hold = size(jet.velocity) ** 3
        if abs(turning) <= noise and hold <= radius * noise:
            return np.nan
    return (pull - hold) / (abs(pull) + hold)


@inner
def find_changes(
    segments: Segments, bow: Bow, form: int, distance: float, slack: float, room: Floats
) -> tuple[int, bool]:
    """Cut a bow where its parallel starts or stops to fold, or its envelope to vanish.

    The cuts go to room[2], as rising values of t, with the bow's ends. Each lies just inside the range that
    folds or vanishes. Returns the number of ranges, and whether the first is such a one.
    """
    shares, values, cuts = room[0], room[1], room[2]
    last = PROBES + 2 * segments.degrees[bow.segment]
    for k in range(last + 1):
        from_end = min(k, last - k)
        inset = OUTERMOST if from_end == 0 else NEXT if from_end == 1 else (from_end - 1) / (last - 2)
        shares[k] = inset if k == from_end else 1.0 - inset
        values[k] = _excess(segments, bow, form, distance, slack, shares[k])
    # A probe that rounding decides goes with the last that it does not, or else with the first.
    known = -1.0
    for k in range(last, -1, -1):
        known = known if np.isnan(values[k]) else values[k]
    for k in range(last + 1):
        values[k] = known = known if np.isnan(values[k]) else values[k]
    # Two changes can hide between probes only where the excess turns back near zero. The probe moves there.
    for k in range(1, last):
        sign = 1.0 if values[k] > 0.0 else -1.0
        before, after = sign * (values[k - 1] - values[k]), sign * (values[k + 1] - values[k])
        if before > 0.0 and after >= 0.0 and sign * values[k] < PEAK_REACH * (before + after):
            low, high = shares[k - 1], shares[k + 1]
            for _ in range(PEAK_STEPS):
                left, right = (2.0 * low + high) / 3.0, (low + 2.0 * high) / 3.0
                at_left = _excess(segments, bow, form, distance, slack, left)
                at_right = _excess(segments, bow, form, distance, slack, right)
                if sign * at_left < sign * at_right:
                    high, shares[k], values[k] = right, left, at_left
                else:
                    low, shares[k], values[k] = left, right, at_right
    count = 0
    cuts[0] = bow.t0
    for k in range(last):
        if (values[k] > 0.0) != (values[k + 1] > 0.0):
            enters = values[k + 1] > 0.0
            root = bisection(shares[k], shares[k + 1], MAX_STEPS)
            while root.steps_left:
                root = halved(root, (_excess(segments, bow, form, distance, slack, root.x) > 0.0) == enters)
            inside = root.high if enters else root.low
            count += 1
            cuts[count] = bow.t0 + inside * (bow.t1 - bow.t0)
    cuts[count + 1] = bow.t1
    return count + 1, values[0] > 0.0
