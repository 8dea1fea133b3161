"""Input curves as *bows*: parts that are simple enough to reason about without a fit.

A bow is a line, a circular arc of about a quarter turn at most, or a part of a Bézier segment that stays
close to its chord and its direction. The first two kinds are *exact*, and the last is *curved*.
"""

from __future__ import annotations

from math import sqrt
from typing import NamedTuple

import numpy as np

from adaptenv.base import records
from adaptenv.base.algebra.plane import cross, dot, rightwards, size, times, unit
from adaptenv.base.arrays import Complexes, Floats, Ints
from adaptenv.base.jit import inner, kernel
from adaptenv.base.records import Record, Records, record_type, with_room
from adaptenv.engine.pieces.exact import sag_of
from adaptenv.engine.sources.items import Item, limits_of, measure, one_item, origins_of
from adaptenv.engine.sources.retracing import first_passes
from adaptenv.engine.sources.segments import Segments
from adaptenv.engine.sources.variants import CURVED, GENERAL, Fields, variant_for, variant_of
from adaptenv.geometry.bezier.stack import Stack
from adaptenv.geometry.tolerances import Tolerances

# What a bow is. A curved one follows its segment at a distance, where a disc of varying radius touches its
# neighbours, or through the centres of curvature.
EXACT, PARALLEL, ENVELOPE, EVOLUTE = range(4)
BOW = record_type(
    start=complex,
    end=complex,
    head=complex,  # its unit tangents there
    tail=complex,
    middle=complex,  # its chord: the middle, the direction and half the length
    along=complex,
    half=float,
    curvature=float,  # of an exact bow, positive to the left
    sag=float,  # how far that makes it bulge to the right
    stray=float,  # how far a curved bow may lie from its chord
    spread=float,  # and the sine of the angle by which it may point another way
    distance=float,  # how far to the right of its segment it runs
    t0=float,  # its range on its segment
    t1=float,
    segment=np.int32,
    source=np.int32,  # the bow of the input that it is or follows
    item=np.int32,
    form=np.int8,
    weight=np.int8,  # these two go to its pieces
    kind=np.int8,
    hurried=np.int8,  # 1 if its speed is infinite at its start, plus 2 if at its end
    smooth=np.bool_,  # it starts inside a segment, where there can be a cusp but no corner
    last=np.bool_,  # it ends a curve of the input
)
Bow = Record

# The largest spread. Less makes more bows, which bury more of each other.
MAX_SPREAD = 0.2
# A bow is cut until it strays by this share of the radius, unless its spread is down to this.
STRAY_SHARE, LEAST_SPREAD = 1 / 8, 0.025
# The cosine of the widest turn in one arc.
WIDEST_TURN = -0.17
# Halving a segment's parameter more often gains nothing.
MAX_DEPTH = 52
# A leg of a control polygon has a direction if it is longer than this share of the noise.
LEG_SHARE = 1 / 8
# An end leg below this share of its polygon turns the curve too near that end for a search for folds to see.
# Such a polygon counts as having no direction, and so is halved.
SHORT_LEG = 1e-4
# A segment has no direction of its own if it is no longer than this many noises, beside the rounding of its
# coordinates, or than this many errors of its region. It must also be below this share of the tolerance.
STUB_NOISES, STUB_ERRORS, STUB_SHARE = 16, 2.0, 0.25
# The bows that a segment can add beside those from halving it.
SPARE = 4

NO_RADII = np.zeros((0, 2))


class Bows(NamedTuple):
    """The bows of all items, item after item, each measured from its item's origin."""

    bows: Records
    items: Records
    segments: Segments
    curved: bool
    variant: int

    @property
    def origin(self) -> Floats:
        """That of the first item."""
        return origins_of(self.items)[0]

    @property
    def limits(self) -> Tolerances:
        """Those of the first item."""
        return limits_of(self.items[0], float(self.items["tol"][0]))


class _PolygonStack(NamedTuple):
    """A stack of control polygons, their weights, and their ranges of t.

    Each is measured from its own first point, its `origin`. So a short one keeps its directions' digits.
    """

    points: Complexes
    origins: Complexes
    weights: Floats
    ranges: Floats


def split(stack: Stack, radius: float, tol: float | None) -> Bows:
    """The bows of curves as one item, with the tolerances for all that lies within `radius` of them."""
    return split_items(stack, one_item(stack, radius), tol)


def split_items(
    stack: Stack, items: Records, tol: float | None, *, once: bool = False, keep_tangents: bool = False
) -> Bows:
    """The bows of each item. The table of items is completed in place.

    Parameters
    ----------
    once
        Leave out what the curves of an item retrace. That changes no distance, but it opens loops.
    keep_tangents
        For joins and caps that depend on directions. Segments too short to have one are left out. Where
        simplifying a segment turns its end, a bow of no length is put there that has the true tangent.
    """
    measure(stack, items, tol)
    if once:
        stack = first_passes(stack, items)
    if keep_tangents:
        stack = _without_stubs(stack, items)
    count, width = stack.weights.shape
    radii = NO_RADII if stack.radii is None else stack.radii
    controls = stack.complex_points.copy() if width > 2 else stack.complex_points
    segments = Segments(controls, stack.degrees, radii, np.empty(count, complex), np.empty((count, width)))
    depth = MAX_DEPTH + 2
    polygons, origins = np.empty((depth, width), complex), np.empty(depth, complex)
    scratch = polygons, origins, np.empty((depth, width)), np.empty((depth, 2))

    mixed = len(stack.starts) > 2 and np.count_nonzero(items["loops"] * (items["curves"] - items["loops"]))
    general, varying = keep_tangents or bool(mixed), stack.radii is not None
    splitter = variant_of(_split, variant_for(curved=width > 2, general=general and width > 2, varying=False))

    def attempt(room: int) -> Bows | int:
        bows = records.empty(room, BOW)
        made, curved = splitter(
            tuple(segments), stack.weights, stack.starts, keep_tangents, scratch, items, bows
        )
        variant = variant_for(curved=curved, general=general, varying=varying)
        return Bows(bows[:made], items, segments, curved, variant) if made >= 0 else -1

    bent = np.count_nonzero(stack.degrees > 1) if width > 2 else 0
    found: Bows = with_room(attempt, count + 8 * int(bent) + 2 * SPARE)
    if stack.smooth is not None:
        found.bows["smooth"] |= stack.smooth[found.bows["segment"]]
    return found


def _without_stubs(stack: Stack, items: Records) -> Stack:
    least = np.maximum(STUB_NOISES * items["noise"] + 2 * items["floor"], STUB_ERRORS * items["doubt"])
    least = np.minimum(least, STUB_SHARE * items["tol"])
    points = stack.complex_points
    if np.abs(points[:, -1] - points[:, 0]).min(initial=np.inf) > least.max():
        return stack
    return stack.without_stubs(np.repeat(least, items["curves"])[stack.curve_of_segment])


@inner
def set_arc(bow: Bow, start: complex, end: complex, head: complex, tail: complex, curvature: float) -> None:
    """Make an exact bow. The tangents give its direction, which a short chord would blur."""
    bow.start, bow.end = start, end
    bow.head, bow.tail = head, tail
    bow.middle = times(start + end, 0.5)
    bow.along = head
    bow.half = 0.5 * size(end - start)
    bow.curvature = curvature
    bow.sag = bow.stray = bow.spread = 0.0
    bow.form = EXACT
    bow.weight = 1
    bow.last = False
    if curvature != 0.0:
        bow.along = unit(head + tail)
        bow.sag = sag_of(bow.half, curvature)


@inner
def _circular(points: Complexes, weights: Floats) -> tuple[float, float]:
    """For a rational quadratic: the curvature of the arc that it nearly is, and how far it is from that."""
    chord = points[2] - points[0]
    bulge = points[1] - times(points[0] + points[2], 0.5)
    weight = weights[1] / sqrt(weights[0] * weights[2])
    half = 0.5 * size(chord)
    if not (0.1 < weight < 1.0 and half > 0.0):
        return 0.0, np.inf
    height = 0.5 * cross(bulge, chord) / half
    lean = 0.5 * dot(bulge, chord) / half
    if abs(lean) >= half:  # It runs past an end, however flat it is.
        return 0.0, np.inf
    leg = sqrt(half * half + height * height)
    return height / (leg * half), abs(height) * (abs(lean) / leg + abs(weight - half / leg))


@inner
def _add_circular(chord: complex, start: complex, end: complex, curvature: float, out: Records) -> int:
    """One bow for an arc, or two for a wide one. Returns their number."""
    along, half = unit(chord), 0.5 * size(chord)
    sag = sag_of(half, curvature)
    half_turn = complex(1.0 - curvature * sag, curvature * half)
    head, tail = along * half_turn.conjugate(), along * half_turn
    if dot(head, tail) >= WIDEST_TURN:
        set_arc(out[0], start, end, head, tail, curvature)
        return 1
    top = times(start + end, 0.5) + rightwards(along, sag)
    set_arc(out[0], start, top, head, along, curvature)
    set_arc(out[1], top, end, along, tail, curvature)
    return 2


@inner
def _describe(points: Complexes, degree: int, noise: float, bow: Bow) -> float:
    """Set a bow's directions, stray and spread from a control polygon. Returns the polygon's length."""
    along = unit(points[degree] - points[0])
    bow.along = bow.head = bow.tail = along
    bow.stray = bow.spread = length = 0.0
    first_leg = last_leg = 0.0
    for k in range(degree):
        leg = points[k + 1] - points[k]
        leg_length = size(leg)
        bow.stray = max(bow.stray, abs(cross(along, points[k] - points[0])))
        if leg_length > LEG_SHARE * noise:
            bow.tail = times(leg, 1.0 / leg_length)
            if length == 0.0:
                bow.head = bow.tail
                first_leg = leg_length
            bow.spread = max(bow.spread, abs(cross(along, bow.tail)) if dot(along, leg) > 0.0 else 1.0)
            last_leg = leg_length
            length += leg_length
    if min(first_leg, last_leg) < SHORT_LEG * length:
        bow.spread = 1.0
    return length


@inner
def _line_of(points: Complexes, degree: int, noise: float) -> complex:
    """The direction of a control polygon from 0 that is straight but for rounding, and otherwise 0."""
    farthest = 0j
    for k in range(1, degree + 1):
        if size(points[k]) > size(farthest):
            farthest = points[k]
    along = unit(farthest)
    for k in range(1, degree + 1):
        if abs(cross(along, points[k])) > LEG_SHARE * noise:
            return 0j
    return along


@inner
def _halve(scratch: _PolygonStack, top: int, degree: int) -> None:
    """Put the first half of the top polygon above it, and leave the second half in its place.

    Points and weights are kept apart, so that control points which coincide stay so to the last bit.
    `casteljau.split` works on their products. With it, after six halvings of 100,000 random rational cubics
    whose last two points coincide, one in 900 had these far enough apart to give its end a false tangent.
    """
    points, origins, weights, ranges = scratch
    for level in range(degree + 1):
        points[top + 1, level] = points[top, 0]
        weights[top + 1, level] = weights[top, 0]
        for k in range(degree - level):
            total = weights[top, k] + weights[top, k + 1]
            points[top, k] += times(points[top, k + 1] - points[top, k], weights[top, k + 1] / total)
            weights[top, k] = 0.5 * total
    middle = points[top, 0]
    for k in range(degree + 1):
        points[top, k] -= middle
    origins[top + 1] = origins[top]
    origins[top] += middle
    ranges[top + 1, 0] = ranges[top, 0]
    ranges[top + 1, 1] = ranges[top, 0] = 0.5 * (ranges[top, 0] + ranges[top, 1])


@inner
def _add_curved(segments: Segments, segment: int, item: Item, scratch: _PolygonStack, out: Records) -> int:
    """Halve the segment at the bottom of the scratch until each part is a bow. Returns their number or -1."""
    degree, base = segments.degrees[segment], segments.bases[segment]
    widest = STRAY_SHARE * item.radius if item.radius else np.inf
    start = base
    count = top = 0
    scratch.origins[0] = 0j
    scratch.ranges[0, 0], scratch.ranges[0, 1] = 0.0, 1.0
    # A varying radius keeps a straight segment from becoming lines. Where it turns back its bows are short,
    # and rounding would turn each of them a little. So they all get the direction of its line.
    line = _line_of(scratch.points[0], degree, item.noise) if GENERAL and len(segments.radii) else 0j
    while top >= 0:
        if count + SPARE > len(out):
            return -1
        bow, polygon = out[count], scratch.points[top]
        # Halving shrinks a leg and its rounding alike. So a leg that has a direction keeps it.
        width = scratch.ranges[top, 1] - scratch.ranges[top, 0]
        length = _describe(polygon, degree, width * item.noise, bow)
        end = base + (scratch.origins[top] + polygon[degree])
        if not top:
            end = segments.controls[segment, degree] - item.origin
        directed = bow.spread <= MAX_SPREAD
        if line != 0j:
            bow.along = bow.head = bow.tail = line if dot(line, bow.along) > 0.0 else -line
            bow.spread = 0.0
        whole = count == 0 and top == 0
        straight = directed and bow.stray <= (item.slack if whole else LEG_SHARE * item.noise)
        # Halving closes in on a cusp until what is left of it is too small to matter.
        tiny = (length <= item.slack and not directed) or length == 0.0 or top == MAX_DEPTH
        if tiny or (straight and not len(segments.radii)):
            item.moved = max(item.moved, bow.stray if straight else length)
            set_arc(bow, start, end, bow.along, bow.along, 0.0)
        elif directed and (bow.stray <= widest or bow.spread <= LEAST_SPREAD):
            bow.start, bow.end = start, end
            bow.middle = times(start + end, 0.5)
            bow.half = 0.5 * size(end - start)
            bow.curvature = bow.sag = 0.0
            bow.form = PARALLEL
            if count and out[count - 1].form == PARALLEL and dot(out[count - 1].tail, bow.head) > 0.99:
                bow.head = out[count - 1].tail
        else:
            _halve(scratch, top, degree)
            top += 1
            continue
        bow.t0, bow.t1 = scratch.ranges[top, 0], scratch.ranges[top, 1]
        if end != start:
            count += 1
        start = end
        top -= 1
    return count


@inner
def _add_true_tangents(controls: Complexes, degree: int, item: Item, out: Records, count: int) -> int:
    """Put a bow of no length at each end of a segment where its own bows point another way."""
    _describe(controls, degree, item.noise, out[count])
    head, tail = out[count].head, out[count].tail
    if item.radius * size(out[count - 1].tail - tail) > item.slack:
        set_arc(out[count], out[count - 1].end, out[count - 1].end, tail, tail, 0.0)
        out[count].t0 = out[count].t1 = 1.0
        count += 1
    if item.radius * size(out[0].head - head) > item.slack:
        for k in range(count, 0, -1):
            out[k] = out[k - 1]
        set_arc(out[0], out[1].start, out[1].start, head, head, 0.0)
        out[0].t0 = out[0].t1 = 0.0
        count += 1
    return count


@inner
def _add_segment(
    segments: Segments, segment: int, weights: Floats, item: Item, scratch: _PolygonStack, out: Records
) -> int:
    """The bows of a segment that is no line. Returns their number, or -1 if they do not fit."""
    controls, degree = segments.controls[segment], segments.degrees[segment]
    start = controls[0] - item.origin
    if degree == 2 and not len(segments.radii):
        curvature, miss = _circular(controls, weights)
        if miss <= item.slack:
            item.moved = max(item.moved, miss)
            return _add_circular(controls[2] - controls[0], start, controls[2] - item.origin, curvature, out)
    # A handle that only rounding has pulled out would turn the tangent at its end any way.
    for k in range(1, degree):
        for end in (0, degree):
            if size(controls[k] - controls[end]) <= LEG_SHARE * item.noise:
                controls[k] = controls[end]
    segments.bases[segment] = start
    binomial = 1.0
    for k in range(degree + 1):
        scratch.points[0, k] = controls[k] - controls[0]
        scratch.weights[0, k] = weights[k]
        segments.weights[segment, k] = binomial * weights[k]
        binomial = binomial * (degree - k) / (k + 1)
    return _add_curved(segments, segment, item, scratch, out)


@kernel
def _split(
    segments_fields: Fields,
    weights: Floats,
    starts: Ints,
    keep_tangents: bool,
    scratch_fields: Fields,
    items: Records,
    bows: Records,
) -> tuple[int, bool]:
    """Returns the number of bows, or -1 if they do not fit, and whether any is curved."""
    segments = Segments(*segments_fields)
    scratch = _PolygonStack(*scratch_fields)
    count = first_curve = 0
    curved = False
    for number in range(len(items)):
        item = items[number]
        item.first = count
        for curve in range(first_curve, first_curve + item.curves):
            first = count
            for segment in range(starts[curve], starts[curve + 1]):
                if count + SPARE > len(bows):
                    return -1, False
                controls, degree = segments.controls[segment], segments.degrees[segment]
                start, end = controls[0] - item.origin, controls[degree] - item.origin
                if not CURVED or degree == 1:
                    along = unit(controls[1] - controls[0])
                    set_arc(bows[count], start, end, along, along, 0.0)
                    bows[count].t0, bows[count].t1 = 0.0, 1.0
                    made = 0 if start == end else 1
                else:
                    made = _add_segment(segments, segment, weights[segment], item, scratch, bows[count:])
                    if made < 0:
                        return -1, False
                    if GENERAL and made and keep_tangents:
                        made = _add_true_tangents(controls, degree, item, bows[count:], made)
                # A curve that is only a point keeps one bow, of no length.
                if segment + 1 == starts[curve + 1] and count + made == first:
                    set_arc(bows[count], end, end, 1.0 + 0j, 1.0 + 0j, 0.0)
                    bows[count].t0 = bows[count].t1 = 0.0
                    made = 1
                for index in range(count, count + made):
                    bow = bows[index]
                    bow.segment, bow.source, bow.item = segment, index, number
                    bow.distance = 0.0
                    bow.weight = 1
                    bow.kind = bow.hurried = 0
                    bow.smooth = index > count
                    bow.last = False
                    curved |= bow.form != EXACT
                count += made
            bows[count - 1].last = True
        first_curve += item.curves
        item.stop = count
    return count, curved
