"""Whether a stroke covers a point, decided on the true curves with no fit and no sampling."""

from __future__ import annotations

from math import sqrt
from typing import NamedTuple

import numpy as np

from adaptenv.base.algebra.bracket import MAX_HALVINGS
from adaptenv.base.algebra.casteljau import sign_changes, split
from adaptenv.base.algebra.plane import cross, dot, rightwards, seen_along, size, times, unit
from adaptenv.base.arrays import EPS, Floats
from adaptenv.base.jit import inner
from adaptenv.base.records import Records
from adaptenv.engine.cull.capsules import Capsule, Capsules, Search, distance_to, next_capsule, offset_from
from adaptenv.engine.sources.bows import EXACT, Bow
from adaptenv.engine.sources.items import Item
from adaptenv.engine.sources.joints import BOTH, OUTSIDE, OVERLAP, ROUND, SWEPT, Joint, Swath, bisector
from adaptenv.engine.sources.segments import NET, RADIUS, Segments, X, Y, fill_net, jet_at, radius_at
from adaptenv.engine.sources.variants import CURVED, GENERAL, VARYING

# The bound on a distance is four times as good with each halving, and at rounding level long before this.
HALVINGS = 64
# The neighbours of a normal lie this share of their segment before and behind it.
NEIGHBOURS = 0.01


class Workspace(NamedTuple):
    """A stack of control polygons, and one of polynomials whose last two rows are spare."""

    nets: Floats
    polynomials: Floats


def workspace_for(segments: Segments) -> Workspace:
    width = segments.weights.shape[1]
    return Workspace(np.empty((HALVINGS, width, 4)), np.empty((MAX_HALVINGS + 4, 3 * width + 2)))


@inner
def _near_curved(segments: Segments, bow: Bow, point: complex, added: float, stack: Floats) -> bool:
    """Whether x² + y² - radius², measured from the point, is negative anywhere on a bow.

    Beside a tight turn its minima lie arbitrarily close together. So the bow is halved until the Bernstein
    coefficients decide. `added` is as in `fill_net`.
    """
    fill_net(segments, bow.segment, (bow.t0, bow.t1), point, added, stack)
    degree, binomials = segments.degrees[bow.segment], stack[0, :, 0]
    top = NET
    while top >= NET:
        clear = True
        for k in range(2 * degree + 1):
            coefficient = 0.0
            for i in range(max(k - degree, 0), min(k, degree) + 1):
                a, b = stack[top, i], stack[top, k - i]
                product = a[X] * b[X] + a[Y] * b[Y] - a[RADIUS] * b[RADIUS]
                coefficient += binomials[i] * binomials[k - i] * product
            if coefficient < 0.0 and (k == 0 or k == 2 * degree):
                return True
            clear &= coefficient >= 0.0
        if clear or top + 1 == len(stack):
            top -= 1
        else:
            split(stack[top], degree, RADIUS, 0.5, stack[top + 1])
            top += 1
    return False


@inner
def _near_tapered_line(bow: Bow, swath: Swath, point: complex, depth: float) -> bool:
    """The disc that holds a point best is the one whose envelope's normal passes through it."""
    z, rate = seen_along(point - bow.middle, bow.along), swath.rates[0]
    place = z.real + abs(z.imag) * rate / sqrt(1.0 - rate * rate) if abs(rate) < 1.0 else rate * bow.half
    place = max(min(place, bow.half), -bow.half)
    share = 0.5 + 0.5 * place / bow.half if bow.half else 0.0
    return size(z - place) < swath.radii[0] + share * (swath.radii[1] - swath.radii[0]) - depth


@inner
def _in_full_swath(
    segments: Segments, bow: Bow, swath: Swath, point: complex, depth: float, stack: Floats
) -> bool:
    if distance_to(bow, point) - bow.stray >= swath.most - depth:
        return False
    if not CURVED or bow.form == EXACT:
        if VARYING and swath.least != swath.most:
            return _near_tapered_line(bow, swath, point, depth)
        return True
    if depth > 0.0 and depth >= swath.least:
        return False  # The square of a negative radius would pass for a disc.
    return _near_curved(segments, bow, point, -depth if len(segments.radii) else swath.most - depth, stack)


@inner
def _on_exact_normal(bow: Bow, swath: Swath, point: complex, depth: float) -> bool:
    ahead, behind = dot(bow.head, point - bow.start), -dot(bow.tail, point - bow.end)
    offset = offset_from(bow, point)
    radius = swath.most
    if max(ahead, behind) < -depth and bow.curvature != 0.0:
        offset = 2.0 / bow.curvature - offset  # Beyond an arc's centre, the foot is on the far side.
    elif min(ahead, behind) < depth or bow.half == 0.0:
        return False
    elif swath.least != swath.most:
        radius = (swath.radii[0] * behind + swath.radii[1] * ahead) / (ahead + behind)
        radius -= depth * (swath.most - swath.least) / (ahead + behind)
    return abs(offset) < radius - depth and (swath.sides == BOTH or offset <= -depth)


@inner
def _seen_from(
    segments: Segments, segment: int, swath: Swath, t: float, point: complex
) -> tuple[complex, float]:
    """A point in the frame of a segment's tangent, and the radius there."""
    foot = jet_at(segments, segment, t)
    radius = radius_at(segments, segment, t)[0] if len(segments.radii) else swath.most
    return seen_along(point - foot.point, unit(foot.velocity)), radius


@inner
def _is_foot(segments: Segments, segment: int, swath: Swath, t: float, point: complex, depth: float) -> bool:
    """Whether the normal at t reaches a point on it. Given a depth, its neighbours must cover that around."""
    z, radius = _seen_from(segments, segment, swath, t, point)
    if size(z) >= radius - depth or (swath.sides != BOTH and z.imag > -depth):
        return False
    if depth == 0.0:
        return True
    before, radius_before = _seen_from(segments, segment, swath, max(t - NEIGHBOURS, 0.5 * t), point)
    after, radius_after = _seen_from(segments, segment, swath, min(t + NEIGHBOURS, 0.5 + 0.5 * t), point)
    # The foot is the nearest point between them, or else the farthest.
    passes = before.real * after.real < 0.0 and min(abs(before.real), abs(after.real)) > depth
    return passes and size(z) < min(radius_before, radius_after) - depth


@inner
def _on_curved_normal(
    segments: Segments, segment: int, swath: Swath, point: complex, depth: float, stack: Floats
) -> bool:
    """The feet of the normals through a point are where (curve - point)·velocity changes its sign."""
    controls, weights, degree = (
        segments.controls[segment],
        segments.weights[segment],
        segments.degrees[segment],
    )
    scaled, roots, order = stack[-1], stack[-2], 3 * degree - 2
    for k in range(order + 1):
        scaled[k] = 0.0
    base = segments.bases[segment] - point
    for j in range(degree + 1):
        for i in range(j):
            # A term of the velocity's numerator.
            term = times(controls[j] - controls[i], (j - i) * weights[i] * weights[j])
            for k in range(degree + 1):
                scaled[i + j - 1 + k] += weights[k] * dot(base + (controls[k] - controls[0]), term)
    binomial, largest = 1.0, 0.0
    for k in range(order + 1):
        stack[0, k] = scaled[k] / binomial
        largest = max(largest, abs(stack[0, k]))
        binomial = binomial * (order - k) / (k + 1)
    for k in range(sign_changes(stack, scaled, order, 2.0 * EPS * largest, roots)[0]):
        if _is_foot(segments, segment, swath, roots[k], point, depth):
            return True
    return False


@inner
def _in_joint(joint: Joint, point: complex, depth: float) -> bool:
    before, after = (joint.after, joint.before) if joint.shape == SWEPT else (joint.before, joint.after)
    z = point - joint.corner
    depth += 4.0 * EPS * joint.run
    if dot(before, z) < depth or -dot(after, z) < depth:
        return False
    if joint.shape == ROUND or joint.shape == SWEPT:
        return size(z) < joint.radius - depth
    outwards = max(dot(rightwards(before, 1.0), z), dot(rightwards(after, 1.0), z))
    return outwards < joint.radius - depth and 0.0 <= dot(bisector(joint), z) < joint.height - depth


@inner
def in_stroke(
    segments: Segments,
    bows: Records,
    capsules: Capsules,
    item: Item,
    disc: bool,
    point: complex,
    depth: float,
    workspace: Workspace,
) -> bool:
    """Whether a swath or a joint holds a point, and all that lies within `depth` of it."""
    boxes, nodes = (
        capsules.boxes[2 * item.first : 2 * item.stop],
        capsules.nodes[2 * item.first : 2 * item.stop],
    )
    reach = nodes[1].reach - depth
    search, tried = Search(0, 1, 1, 0), -1
    while reach > 0.0:
        search = next_capsule(boxes, nodes, search, Capsule(point, 1.0 + 0j, 0.0, 0.0), reach)
        if not search.leaf:
            break
        index = item.first + capsules.bow_at[item.first + search.leaf - len(nodes) // 2]
        bow, swath = bows[index], capsules.swaths[index]
        if not GENERAL or swath.full:
            if _in_full_swath(segments, bow, swath, point, depth, workspace.nets):
                return True
        elif not CURVED or bow.form == EXACT:
            if _on_exact_normal(bow, swath, point, depth):
                return True
        elif bow.segment != tried:
            tried = bow.segment
            if _on_curved_normal(segments, bow.segment, swath, point, depth, workspace.polynomials):
                return True
        if GENERAL and not disc:
            for joint in capsules.joints[2 * index : 2 * index + 2]:
                if joint.shape != OVERLAP and _in_joint(joint, point, depth):
                    return True
    return False


@inner
def _is_left_of(segments: Segments, bow: Bow, point: complex) -> bool:
    """For a point between the ends of a bow's chord. A bow is a graph over that."""
    if not CURVED or bow.form == EXACT:
        return offset_from(bow, point) > 0.0
    low, high = bow.t0, bow.t1
    apart = 0j
    for _ in range(MAX_HALVINGS):
        middle = 0.5 * (low + high)
        apart = seen_along(point - jet_at(segments, bow.segment, middle).point, bow.along)
        low, high = (middle, high) if apart.real > 0.0 else (low, middle)
    return apart.imag > 0.0


@inner
def in_area(segments: Segments, bows: Records, capsules: Capsules, item: Item, point: complex) -> bool:
    """Whether a point lies on the left of an item's loops, by the winding number along a level ray."""
    boxes, nodes = (
        capsules.boxes[2 * item.first : 2 * item.stop],
        capsules.nodes[2 * item.first : 2 * item.stop],
    )
    half = 0.5 * max(boxes[1].right - point.real, 0.0) + item.noise
    ray = Capsule(point + half, 1.0 + 0j, half, item.noise)
    winding = 1 if item.shrinks else 0
    search = Search(0, 1, 1, 0)
    while True:
        search = next_capsule(boxes, nodes, search, ray, 0.0)
        if not search.leaf:
            return winding > 0
        index = item.first + capsules.bow_at[item.first + search.leaf - len(nodes) // 2]
        bow = bows[index]
        if capsules.swaths[index].sides != OUTSIDE:
            continue
        left_of_chord = cross(bow.end - bow.start, point - bow.start) > 0.0
        if left_of_chord and bow.start.imag <= point.imag < bow.end.imag:
            winding += 1
        elif not left_of_chord and bow.end.imag <= point.imag < bow.start.imag:
            winding -= 1
        z = seen_along(point - bow.middle, bow.along)
        if abs(z.real) < bow.half and abs(z.imag) < abs(bow.sag) + bow.stray:
            winding += int(_is_left_of(segments, bow, point)) - int(left_of_chord)
