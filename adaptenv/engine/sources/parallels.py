"""The *candidates* for the boundary of a stroke: the parallels of its bows, and the outlines of its joints.

Each is a bow that has the stroke on its left, or on its right if its weight is negative. Where a swath is
full, all else lies inside it. Elsewhere the edges of what the normal sweeps are candidates too: the normals
at an overlap, and the centres of curvature where a parallel folds. With those everywhere, the candidates form
a closed chain whose winding number counts how often a point is covered.
"""

from __future__ import annotations

from math import asin, cos, sin, sqrt
from typing import NamedTuple

from adaptenv.base import records
from adaptenv.base.algebra.plane import dot, rightwards, size, times, unit
from adaptenv.base.arrays import Floats
from adaptenv.base.jit import inner, kernel
from adaptenv.base.records import Records, with_room
from adaptenv.engine.sources.bows import (
    BOW,
    ENVELOPE,
    EVOLUTE,
    EXACT,
    PARALLEL,
    WIDEST_TURN,
    Bow,
    Bows,
    set_arc,
)
from adaptenv.engine.sources.curved_parallels import find_changes, point_beside, probe_room
from adaptenv.engine.sources.items import Item
from adaptenv.engine.sources.joints import (
    INSET,
    MITER,
    OUTSIDE,
    OVERLAP,
    RIGHT,
    ROUND,
    SWEPT,
    Joint,
    Swath,
    leaning,
)
from adaptenv.engine.sources.segments import Segments, jet_at
from adaptenv.engine.sources.variants import CURVED, GENERAL, VARYING, Fields, variant_of

# The kind of the candidates that belong to the way back or to a cap. That of the others is 0.
BACK = 1
# A bow gives this many candidates for each of its ranges at most, and its joint this many.
PER_RANGE, PER_JOINT = 4, 8
# An arc of a varying disc is listed in two halves if it turns by more than this angle.
WIDE_TURN = 3.0


class _Pass(NamedTuple):
    """One way along a bow: its ends, tangents, radii and their rates, in that order."""

    start: complex
    end: complex
    head: complex
    tail: complex
    first_radius: float
    last_radius: float
    first_rate: float
    last_rate: float
    back: bool


def candidates(source: Bows, swaths: Records, joints: Records, disc: bool, closed: bool = False) -> Records:
    """Item after item, and in order along the curves. With `closed`, none is left out for being buried.

    The chord of a curved candidate, widened by its stray, holds it, though it does not join its ends.
    """
    room = probe_room(source.segments.weights.shape[1])

    def attempt(count: int) -> Records | int:
        out = records.empty(count, BOW)
        count = variant_of(_list, source.variant)(
            tuple(source.segments), source.bows, swaths, joints, source.items, disc, closed, room, out
        )
        return out[:count] if count >= 0 else -1

    found: Records = with_room(attempt, 6 * len(source.bows) + PER_RANGE * room.shape[1] + PER_JOINT)
    return found


@inner
def _add_line(start: complex, end: complex, weight: int, out: Records, count: int) -> int:
    """Like all that follow, this adds to the first `count` of `out`, and returns the new count."""
    if start == end:
        return count
    along = unit(end - start)
    set_arc(out[count], start, end, along, along, 0.0)
    out[count].weight = weight
    return count + 1


@inner
def _add_arc(
    corner: complex, before: complex, after: complex, radius: float, out: Records, count: int
) -> int:
    """Round a turn to the left of up to half a turn."""
    start, end = corner + rightwards(before, radius), corner + rightwards(after, radius)
    if dot(before, after) >= WIDEST_TURN:
        set_arc(out[count], start, end, before, after, 1.0 / radius)
        return count + 1
    between = rightwards(unit(after - before), 1.0)
    top = corner + rightwards(between, radius)
    set_arc(out[count], start, top, before, between, 1.0 / radius)
    set_arc(out[count + 1], top, end, between, after, 1.0 / radius)
    return count + 2


@inner
def _add_disc_joint(joint: Joint, varies: bool, noise: float, out: Records, count: int) -> int:
    if joint.shape != ROUND:
        return count
    before = joint.before
    if VARYING and varies and joint.turn > WIDE_TURN and joint.radius > noise:
        before *= complex(cos(0.5 * joint.turn), sin(0.5 * joint.turn))
        count = _add_arc(joint.corner, joint.before, before, joint.radius, out, count)
    if joint.radius * size(joint.after - before) > noise:
        count = _add_arc(joint.corner, before, joint.after, joint.radius, out, count)
    return count


@inner
def _add_joint(
    joint: Joint, radii: tuple[float, float], spokes: bool, item: Item, out: Records, count: int
) -> int:
    """Lead from one parallel to the next, whose radii are given. *Spokes* are the normals at an overlap."""
    corner, before, after, radius = joint.corner, joint.before, joint.after, joint.radius
    left, met = corner + rightwards(before, radius), corner + rightwards(after, radius)
    # Where a closed curve's radius does not return to its first value, a step leads to the joint.
    count = _add_line(corner + rightwards(before, radii[0]), left, 1, out, count)
    gap = radius * size(after - before)
    if joint.shape == OVERLAP or joint.shape == SWEPT:
        if spokes and gap > item.slack:
            weight = 2 if joint.shape == SWEPT else 1
            count = _add_line(left, corner, weight, out, count)
            count = _add_line(corner, met, weight, out, count)
            if joint.shape == SWEPT:
                count = _add_arc(corner, after, before, radius, out, count)
    elif gap > 0.25 * item.noise and joint.shape == ROUND:
        count = _add_arc(corner, before, after, radius, out, count)
    elif gap > 0.25 * item.noise:
        first = left + times(before, joint.run)
        second = first if joint.shape == MITER else met - times(after, joint.run)
        count = _add_line(left, first, 1, out, count)
        count = _add_line(first, second, 1, out, count)
        count = _add_line(second, met, 1, out, count)
    return _add_line(met, corner + rightwards(after, radii[1]), 1, out, count)


@inner
def _ends_fold(out: Records, count: int) -> bool:
    return count > 0 and out[count - 1].weight == 2 and out[count - 1].form == EXACT


@inner
def _add_fold_start(start: complex, centre: complex, slack: float, out: Records, count: int) -> int:
    """The normal along which a fold starts, unless one has just ended along it."""
    last = out[max(count - 1, 0)]
    if _ends_fold(out, count) and size(last.start - centre) + size(last.end - start) <= slack:
        return count - 1
    return _add_line(start, centre, 2, out, count)


@inner
def _add_exact(bow: Bow, way: _Pass, folds: bool, slack: float, out: Records, count: int) -> int:
    """An arc that turns tighter than the radius has its parallel beyond its centre."""
    head, tail = way.head, way.tail
    if VARYING:
        if abs(way.first_rate) == 1.0:
            return count
        head, tail = leaning(head, way.first_rate), leaning(tail, way.last_rate)
    start = way.start + rightwards(head, way.first_radius)
    end = way.end + rightwards(tail, way.last_radius)
    if way.first_radius != way.last_radius or bow.half == 0.0:
        return _add_line(start, end, 1, out, count)
    curvature = -bow.curvature if way.back else bow.curvature
    growth = 1.0 + curvature * way.first_radius
    if growth > 0.0:
        set_arc(out[count], start, end, head, tail, curvature / growth)
        return count + 1
    if GENERAL and folds and growth < 0.25 * curvature * slack:
        centre = way.start - rightwards(head, 1.0 / curvature)
        count = _add_fold_start(start, centre, slack, out, count)
        set_arc(out[count], start, end, -head, -tail, -curvature / growth)
        out[count].weight = -1
        count = _add_line(centre, end, 2, out, count + 1)
    return count


@inner
def _crossing(joint: Joint) -> complex:
    return joint.corner + rightwards(joint.before, joint.radius) - times(joint.before, joint.cut)


@inner
def _add_shortened(way: _Pass, before: Joint, after: Joint, out: Records, count: int) -> int:
    """The parallel of a line, from and to where it crosses those of its neighbours."""
    start = _crossing(before) if before.cut else way.start + rightwards(way.head, way.first_radius)
    end = _crossing(after) if after.cut else way.end + rightwards(way.tail, way.last_radius)
    set_arc(out[count], start, end, way.head, way.tail, 0.0)
    return count + 1


@inner
def _set_curved(
    bow: Bow, swath: Swath, way: _Pass, ends: tuple[complex, complex], span: tuple[float, float], out: Bow
) -> None:
    """A parallel or an envelope, with a chord and a stray that hold all that the whole bow gives."""
    along = -bow.along if way.back else bow.along
    radius = max(way.first_radius, way.last_radius)
    set_arc(out, ends[0], ends[1], way.head, way.tail, 0.0)
    out.t0, out.t1 = span
    out.along, out.half = along, bow.half
    out.spread = bow.spread
    out.form = PARALLEL
    out.hurried = 0
    out.distance = -radius if way.back else radius
    if not GENERAL or swath.least == swath.most:
        drop = 0.5 * radius * (1.0 - sqrt(1.0 - bow.spread**2))
        out.middle = bow.middle + rightwards(along, radius - drop)
        out.half += radius * bow.spread
        out.stray = bow.stray + drop
        return
    low, high = asin(swath.least_rate), asin(swath.most_rate)
    rate = sin(0.5 * (low + high))
    swing = asin(bow.spread) + 0.5 * (high - low)
    out.middle = bow.middle + rightwards(
        leaning(along, -rate if way.back else rate), 0.5 * (swath.least + swath.most)
    )
    out.stray = bow.stray + 0.5 * (swath.most - swath.least) + swath.most * swing
    out.distance = -swath.most if way.back else swath.most


@inner
def _centre_of_curvature(segments: Segments, bow: Bow, distance: float, t: float, outer: complex) -> complex:
    """It lies on the normal that leads to `outer`. Where the curve stands still, it is a limit."""
    jet = jet_at(segments, bow.segment, t)
    if size(jet.velocity) * (bow.t1 - bow.t0) > INSET * bow.half:
        return point_beside(segments, bow, bow.along, EVOLUTE, distance, t)
    inside = t + INSET * (bow.t0 + bow.t1 - 2.0 * t)
    reach = size(point_beside(segments, bow, bow.along, EVOLUTE, distance, inside) - jet.point)
    return jet.point + times(unit(outer - jet.point), reach)


@inner
def _add_fold(segments: Segments, bow: Bow, slack: float, out: Records, count: int) -> int:
    """Turn the parallel in out[count + 1] into a fold: it runs backwards, and the evolute twice forwards."""
    parallel = out[count + 1]
    start, end, distance = parallel.start, parallel.end, parallel.distance
    first = _centre_of_curvature(segments, bow, distance, parallel.t0, start)
    last = _centre_of_curvature(segments, bow, distance, parallel.t1, end)
    place = _add_fold_start(start, first, slack, out, count)
    out[place] = parallel
    out[place + 1] = parallel
    out[place].weight = -1
    evolute = out[place + 1]
    evolute.start, evolute.end = first, last
    evolute.form = EVOLUTE
    evolute.weight = 2
    evolute.along = rightwards(bow.along, 1.0)
    evolute.middle = bow.middle + times(evolute.along, 0.5 * distance)
    evolute.half = 0.5 * abs(distance)
    evolute.stray = bow.half + bow.stray + abs(distance) * bow.spread
    return _add_line(last, end, 2, out, place + 2)


@inner
def _add_curved(
    segments: Segments,
    bow: Bow,
    swath: Swath,
    way: _Pass,
    form: int,
    folds: bool,
    slack: float,
    room: Floats,
    out: Records,
    count: int,
) -> int:
    distance = -swath.most if way.back else swath.most
    cuts = room[2]
    cuts[0], cuts[1] = bow.t0, bow.t1
    ranges, first_is_changed = 1, False
    if form == ENVELOPE and (swath.least_rate == 1.0 or swath.most_rate == -1.0):
        return count
    if GENERAL and (folds or (form == ENVELOPE and max(-swath.least_rate, swath.most_rate) == 1.0)):
        ranges, first_is_changed = find_changes(segments, bow, form, distance, slack, room)
    start = way.start + rightwards(leaning(way.head, way.first_rate), way.first_radius)
    for step in range(ranges):
        index = ranges - 1 - step if way.back else step
        span = (cuts[index + 1], cuts[index]) if way.back else (cuts[index], cuts[index + 1])
        changed = first_is_changed != (index % 2 == 1)
        if GENERAL and step + 1 < ranges:
            end = point_beside(segments, bow, -bow.along if way.back else bow.along, form, distance, span[1])
        else:
            end = way.end + rightwards(leaning(way.tail, way.last_rate), way.last_radius)
        if span[0] != span[1] and not (changed and form == ENVELOPE):
            parallel = out[count + 1 if changed else count]
            _set_curved(bow, swath, way, (start, end), span, parallel)
            parallel.form = form
            if form == ENVELOPE:
                parallel.hurried += 1 if step > 0 or abs(way.first_rate) == 1.0 else 0
                parallel.hurried += 2 if step + 1 < ranges or abs(way.last_rate) == 1.0 else 0
            count = _add_fold(segments, bow, slack, out, count) if GENERAL and changed else count + 1
        start = end
    return count


@inner
def _pass_along(bow: Bow, swath: Swath, back: bool) -> _Pass:
    radii, rates = swath.radii, swath.rates
    if not back:
        return _Pass(bow.start, bow.end, bow.head, bow.tail, radii[0], radii[1], rates[0], rates[1], back)
    if swath.sides == RIGHT:  # The way back is the curve itself.
        return _Pass(bow.end, bow.start, -bow.tail, -bow.head, 0.0, 0.0, 0.0, 0.0, back)
    return _Pass(bow.end, bow.start, -bow.tail, -bow.head, radii[1], radii[0], -rates[1], -rates[0], back)


@inner
def _add_turn(
    swaths: Records,
    joint: Joint,
    index: int,
    way: _Pass,
    item: Item,
    closed: bool,
    out: Records,
    count: int,
) -> int:
    """What follows bow `index` of a curve whose stroke a normal sweeps."""
    swath = swaths[index]
    if swath.sides == RIGHT and joint.cap:
        return _add_line(way.end + rightwards(way.tail, item.radius), way.end, 1, out, count)
    following = swaths[joint.following]
    radii = way.last_radius, way.last_radius if joint.cap else following.radii[1 if way.back else 0]
    hidden = swath.full or joint.cut > 0.0
    return _add_joint(joint, radii, closed or not hidden, item, out, count)


@inner
def _add_way(
    segments: Segments,
    curve: tuple[Records, Records, Records],
    item: Item,
    back: bool,
    disc: bool,
    closed: bool,
    room: Floats,
    out: Records,
) -> int:
    """The candidates on the way out along a curve, or on the way back. Returns their number or -1."""
    bows, swaths, joints = curve
    varies = len(segments.radii) > 0
    form = ENVELOPE if disc and varies else PARALLEL
    on_curve = back and swaths[0].sides == RIGHT
    count = 0
    for step in range(len(bows)):
        if count + PER_RANGE * room.shape[1] + PER_JOINT > len(out):
            return -1
        index = len(bows) - 1 - step if back else step
        bow, swath, joint = bows[index], swaths[index], joints[2 * index + int(back)]
        way = _pass_along(bow, swath, back)
        folds = (closed or not swath.full) and not on_curve
        # The normal along which a fold has just ended may give way to this bow's candidates.
        first = count
        if GENERAL and _ends_fold(out, count):
            first -= 1
        last_joint = joints[2 * ((index + (1 if back else -1)) % len(bows)) + int(back)]
        if (joint.cut or last_joint.cut) and not closed:
            count = _add_shortened(way, last_joint, joint, out, count)
        elif not CURVED or bow.form == EXACT:
            count = _add_exact(bow, way, folds, item.slack, out, count)
        else:
            count = _add_curved(segments, bow, swath, way, form, folds, item.slack, room, out, count)
        first_of_joint = count
        if not GENERAL or disc:
            count = _add_disc_joint(joint, varies, 0.25 * item.noise, out, count)
        elif not on_curve:
            count = _add_turn(swaths, joint, index, way, item, closed, out, count)
        elif index == 0 and joints[2 * len(bows) - 2].cap:
            count = _add_line(bow.start, bow.start + rightwards(bow.head, item.radius), 1, out, count)
        for k in range(first, count):
            candidate = out[k]
            candidate.segment, candidate.source, candidate.item = bow.segment, bow.source, bow.item
            candidate.kind = BACK if back or (k >= first_of_joint and joint.cap) else 0
    return count


@kernel
def _list(
    segments_fields: Fields,
    bows: Records,
    swaths: Records,
    joints: Records,
    items: Records,
    disc: bool,
    closed: bool,
    room: Floats,
    out: Records,
) -> int:
    """Returns the number of candidates, or -1 if they do not fit."""
    segments = Segments(*segments_fields)
    count = first = 0
    for last in range(len(bows)):
        if not bows[last].last:
            continue
        item = items[bows[last].item]
        curve = bows[first : last + 1], swaths[first:], joints[2 * first :]
        for way in range(1 if swaths[last].sides == OUTSIDE else 2):
            made = _add_way(segments, curve, item, way == 1, disc, closed, room, out[count:])
            if made < 0:
                return -1
            count += made
        first = last + 1
    return count
