"""What a stroke covers beside each bow, and at the *joint* that leads to the next: a join or a cap.

A stroke runs along a curve and back, and on both ways lies to the right. So a turn to the left opens a gap
that a join fills, a turn to the right makes an overlap, and a cap is the half turn at either end.
"""

from __future__ import annotations

from math import acos, atan2, pi, sqrt
from typing import NamedTuple

import numpy as np

from adaptenv.base.algebra.plane import cross, dot, rightwards, seen_along, size, unit
from adaptenv.base.arrays import EPS, Floats
from adaptenv.base.jit import inner
from adaptenv.base.records import Record, Records, record_type
from adaptenv.engine.sources.bows import EXACT, LEG_SHARE, MAX_SPREAD, Bow
from adaptenv.engine.sources.items import Item
from adaptenv.engine.sources.segments import NET, RADIUS, WEIGHT, Segments, X, Y, fill_net, jet_at, radius_at
from adaptenv.engine.sources.variants import GENERAL, VARYING

# The shapes of a joint. Across a gap: an arc, a point, a chord, a point cut off at the limit, or half a
# square. A butt cap is a bevel. At an overlap: nothing, or the sector that the normal sweeps there.
ROUND, MITER, BEVEL, CLIPPED, SQUARE, OVERLAP, SWEPT = range(7)

# The sides of a curve that are stroked: both, or the right of an area's boundary, or only the right.
BOTH, OUTSIDE, RIGHT = range(3)

# What a stroke covers beside a bow. Pairs are for its start and its end.
SWATH = record_type(
    radii=(float, 2),
    rates=(float, 2),  # of the radius along the curve, if a disc draws the stroke, and otherwise 0
    least=float,  # bounds on the radius
    most=float,
    least_rate=float,  # and on its rate, from -1 to 1
    most_rate=float,
    sides=np.int8,
    full=np.bool_,  # all within the radius of the bow is covered, and not only what its normal sweeps
)
# Joint 2k follows bow k on the way out, and joint 2k + 1 follows it on the way back.
JOINT = record_type(
    corner=complex,
    before=complex,  # the unit tangents into and out of it
    after=complex,
    radius=float,
    run=float,  # how far the sides of a join with corners go on beyond the parallels
    height=float,  # how far it reaches from the corner, halfway between the normals
    cut=float,  # how far before their ends the parallels of two lines cross, if they may stop there
    turn=float,  # the angle of a round one, if the radius varies
    following=np.int32,  # the next bow
    shape=np.int8,
    cap=np.bool_,
)
Swath = Record
Joint = Record

# Within this angle of half a turn, rounding decides which way a smooth path doubles back.
REVERSAL = 1e-7
# Lines that meet with a lower cosine cross at too unsure a point.
SHARPEST = -0.9
# A mitre that is at the limit but for rounding is within it.
LIMIT_SLACK = 1e-12
# A turn is right to this many roundings.
MITER_ROUNDINGS = 2
# A region's piece is unsure of its direction by this many errors over its length, if it is a line and if it
# is curved. But a turn beyond the last angle is a corner, however short the pieces.
LINE_DOUBT, CURVE_DOUBT, MAX_DOUBT = 4.0, 200.0, 0.5
# Curves that meet at less than this angle were meant to be smooth, and their coordinates were rounded. They
# are taken to be, if that moves the join by no more than this many slacks.
KINK, KINK_SLACKS = 1e-2, 16
# Where a curve stands still at an end, its limits there are taken this share of a bow inside it.
INSET = 1e-7
# A bow is at most this many times as long as its chord.
STRETCH = 1 / sqrt(1 - MAX_SPREAD**2)


class Style(NamedTuple):
    """The shapes of the caps, and of the joins on the way out and on the way back.

    With `disc`, all are round and the stroke is what a disc covers. Otherwise it is what the normal sweeps.
    """

    cap: int
    join: int
    back_join: int
    miter_limit: float
    disc: bool


DISC = Style(ROUND, ROUND, ROUND, 1.0, True)


@inner
def leaning(tangent: complex, rate: float) -> complex:
    """The tangent of a disc's envelope, where its radius grows at this rate along the curve."""
    return tangent * complex(sqrt(1.0 - rate * rate), -rate) if rate else tangent


@inner
def rate_of(growth: float, speed: float) -> float:
    """Beyond -1 or 1 a disc stays inside its neighbour, and it does not matter by how much."""
    return max(min(growth / speed, 1.0), -1.0) if growth else 0.0


@inner
def bisector(joint: Joint) -> complex:
    """The direction halfway between the normals, at a turn to the left."""
    if dot(joint.before, joint.after) > 0.0:
        return rightwards(unit(joint.before + joint.after), 1.0)
    return unit(joint.before - joint.after)


@inner
def is_notch(joint: Joint) -> bool:
    """Whether a joint leaves out some of what lies within the radius of its corner."""
    return joint.shape == BEVEL


@inner
def rounding_of(joint: Joint) -> float:
    """Rounding turns a line by a little, and that moves a long mitre's point by very much."""
    return MITER_ROUNDINGS * EPS * joint.run * joint.run / joint.radius if joint.run else 0.0


@inner
def _bound_radius(segments: Segments, bow: Bow, noise: float, stack: Floats, swath: Swath) -> None:
    """Bounds on a curved bow's radius and its rate, from the control polygon of both."""
    fill_net(segments, bow.segment, (bow.t0, bow.t1), bow.start, 0.0, stack)
    net = stack[NET]
    last_place, last_radius = 0.0, swath.radii[0]
    for k in range(1, segments.degrees[bow.segment] + 1):
        place = seen_along(complex(net[k, X], net[k, Y]), bow.along).real / net[k, WEIGHT]
        radius = net[k, RADIUS] / net[k, WEIGHT]
        swath.least = min(swath.least, radius)
        swath.most = max(swath.most, radius)
        growth, step = radius - last_radius, max(place - last_place, 0.0)
        if max(abs(growth), step) > LEG_SHARE * noise:
            for rate in (rate_of(growth, step), rate_of(growth, STRETCH * step)):
                swath.least_rate = min(swath.least_rate, rate)
                swath.most_rate = max(swath.most_rate, rate)
        last_place, last_radius = place, radius


@inner
def set_swath(segments: Segments, bow: Bow, item: Item, disc: bool, stack: Floats, swath: Swath) -> None:
    """All but its sides, and whether it is full."""
    swath.rates[0] = swath.rates[1] = swath.least_rate = swath.most_rate = 0.0
    if not VARYING or not len(segments.radii):
        swath.radii[0] = swath.radii[1] = swath.least = swath.most = item.radius
        return
    for end in range(2):
        t = bow.t1 if end else bow.t0
        swath.radii[end], growth = radius_at(segments, bow.segment, t)
        if disc and bow.form != EXACT:
            speed = size(jet_at(segments, bow.segment, t).velocity)
            if max(speed, abs(growth)) <= item.noise:
                t += INSET * (bow.t0 + bow.t1 - 2.0 * t)
                speed = size(jet_at(segments, bow.segment, t).velocity)
                growth = radius_at(segments, bow.segment, t)[1]
            swath.rates[end] = rate_of(growth, speed)
    if disc and bow.form == EXACT:
        swath.rates[0] = swath.rates[1] = rate_of(swath.radii[1] - swath.radii[0], 2.0 * bow.half)
    swath.least, swath.most = min(swath.radii[0], swath.radii[1]), max(swath.radii[0], swath.radii[1])
    swath.least_rate = min(swath.rates[0], swath.rates[1])
    swath.most_rate = max(swath.rates[0], swath.rates[1])
    if bow.form != EXACT:
        _bound_radius(segments, bow, item.noise, stack, swath)


@inner
def _doubt_in_direction(segments: Segments, segment: int, error: float) -> float:
    degree = segments.degrees[segment]
    length = size(segments.controls[segment, degree] - segments.controls[segment, 0])
    return (LINE_DOUBT if degree == 1 else CURVE_DOUBT) * error / max(length, error)


@inner
def _meant_to_be_smooth(segments: Segments, first: int, second: int, joint: Joint, item: Item) -> bool:
    """Whether rounded coordinates, or the error of a region, explain the turn between two segments."""
    turn = size(joint.after - joint.before)
    curved = segments.degrees[first] > 1 or segments.degrees[second] > 1
    if curved and turn <= KINK and joint.radius * turn * turn <= 8 * KINK_SLACKS * item.slack:
        return True
    if not item.doubt:
        return False
    doubt = _doubt_in_direction(segments, first, item.doubt) + _doubt_in_direction(
        segments, second, item.doubt
    )
    return turn <= min(doubt, MAX_DOUBT)


@inner
def _tip_or_slit(segments: Segments, bow: Bow, following: Bow, item: Item) -> float:
    """Where an area's boundary doubles back: positive at a tip, negative at the end of a slit, and else 0.

    The tangents cannot tell, but the curvatures can.
    """
    if dot(bow.tail, following.head) > -0.5 or not (bow.half and following.half):
        return 0.0
    if following.smooth and abs(cross(bow.tail, following.head)) <= KINK:
        return 1.0  # The shortest bows of a cusp cannot tell either. A round tip does a slit no harm.
    doubt = REVERSAL
    for segment in (bow.segment, following.segment):
        doubt += min(_doubt_in_direction(segments, segment, item.doubt), KINK) if item.doubt else 0.0
    if abs(cross(bow.tail, following.head)) > doubt:
        return 0.0
    return -cross(bow.along, bow.tail) / bow.half - cross(following.head, following.along) / following.half


@inner
def _set_shape(joint: Joint, shape: int, limit: float, slack: float) -> None:
    """Fill a gap with a shape, or with the one that stands in for it at this angle."""
    radius = joint.radius
    # Of half the turn.
    cosine, sine = 0.5 * size(joint.after + joint.before), 0.5 * size(joint.after - joint.before)
    if shape in (MITER, CLIPPED):
        too_long = cosine * limit < 1.0 - LIMIT_SLACK
        shape = MITER if not too_long else BEVEL if shape == MITER else CLIPPED
    if shape == BEVEL and cosine > 0.5 and 2.0 * radius * sine * sine <= slack:
        shape = MITER  # They differ by next to nothing, and a mitre leaves no notch.
    joint.shape = shape
    if shape == MITER:
        joint.height = radius / cosine
        joint.run = joint.height * sine
    elif shape == BEVEL:
        joint.height = radius * cosine
    elif shape != ROUND:
        joint.height = radius if shape == SQUARE else radius * limit
        joint.run = (joint.height - radius * cosine) / sine


@inner
def _set_join(
    joint: Joint, join: int, smooth: bool, back: bool, tip: float, limit: float, slack: float
) -> None:
    """A smooth joint is round. At a cusp its normal swings by half a turn, and sweeps a whole disc."""
    shape = ROUND if smooth else join
    sine = cross(joint.before, joint.after)
    doubles_back = dot(joint.before, joint.after) < 0.0 and abs(sine) <= (REVERSAL if shape == ROUND else EPS)
    opens = not (smooth and back) if doubles_back else sine >= 0.0
    if tip > 0.0 or (opens and not tip):
        _set_shape(joint, shape, limit, slack)
    else:
        joint.shape = SWEPT if smooth else OVERLAP


@inner
def _set_disc_joint(
    joint: Joint, radii: tuple[float, float], rates: tuple[float, float], slack: float
) -> None:
    """The arc of a varying disc that neither the discs before it nor those after it cover.

    Where the radius jumps, the larger disc holds the smaller, as if it changed too fast for an envelope.
    """
    joint.radius = max(radii[0], radii[1])
    rate_before = 1.0 if radii[0] < joint.radius - slack else rates[0]
    rate_after = -1.0 if radii[1] < joint.radius - slack else rates[1]
    turn = pi if joint.cap else atan2(cross(joint.before, joint.after), dot(joint.before, joint.after))
    joint.turn = min(turn + acos(-rate_before) - acos(-rate_after), 2.0 * pi)
    joint.before = leaning(joint.before, rate_before)
    joint.after = leaning(joint.after, rate_after)
    joint.shape = ROUND if joint.turn > 0.0 else OVERLAP


@inner
def _cut_at_crossing(joint: Joint, bow: Bow, following: Bow, both_sides: bool) -> float:
    """Overlapping parallels of two lines may stop where they cross, if each line's swath holds the rest."""
    if bow.form != EXACT or following.form != EXACT or bow.curvature or following.curvature:
        return 0.0
    cosine = dot(joint.before, joint.after)
    cut = -joint.radius * cross(joint.before, joint.after) / (1.0 + cosine)
    held = cosine > -REVERSAL or (both_sides and cosine > SHARPEST)
    return cut if held and 0.0 < cut < (1.0 - REVERSAL) * min(bow.half, following.half) else 0.0


@inner
def set_joints(
    segments: Segments, bows: Records, swaths: Records, item: Item, style: Style, joints: Records
) -> None:
    """The joints of one curve, whose bows are numbered from 0."""
    last = len(bows) - 1
    closed = bows[0].start == bows[last].end and last > 0
    for index in range(last + 1):
        bow, swath = bows[index], swaths[index]
        for back in range(2):
            joint = joints[2 * index + back]
            joint.run = joint.cut = 0.0
            joint.shape = OVERLAP
            if back and swath.sides != BOTH:
                continue
            at_end = index == (0 if back else last)
            following = (last if back else 0) if at_end else index + 1 - 2 * back
            joint.cap = at_end and not closed
            joint.following = index if joint.cap else following
            joint.corner = bow.start if back else bow.end
            joint.before = -bow.head if back else bow.tail
            joint.after = -bows[following].tail if back else bows[following].head
            way = -1.0 if back else 1.0
            radii = swath.radii[1 - back], swaths[following].radii[back]
            rates = way * swath.rates[1 - back], way * swaths[following].rates[back]
            if joint.cap:
                joint.after = -joint.before
                radii = radii[0], radii[0]
                rates = rates[0], -rates[0]
            joint.radius = min(radii[0], radii[1])
            tip = _tip_or_slit(segments, bow, bows[following], item) if swath.sides == OUTSIDE else 0.0
            if not GENERAL or (style.disc and not len(segments.radii)):
                opens = joint.cap or (tip or cross(joint.before, joint.after)) >= 0.0
                joint.shape = ROUND if opens else OVERLAP
            elif VARYING and style.disc:
                _set_disc_joint(joint, radii, rates, item.slack)
            elif joint.cap:
                _set_shape(joint, BEVEL if swath.sides == RIGHT else style.cap, 1.0, item.slack)
            else:
                smooth = bow.smooth if back else bows[following].smooth
                smooth = smooth or _meant_to_be_smooth(
                    segments, bow.segment, bows[following].segment, joint, item
                )
                join = style.back_join if back else style.join
                _set_join(joint, join, smooth, back == 1, tip, style.miter_limit, item.slack)
            if joint.shape == OVERLAP and not len(segments.radii):
                joint.cut = _cut_at_crossing(joint, bow, bows[following], style.disc or swath.sides == BOTH)
