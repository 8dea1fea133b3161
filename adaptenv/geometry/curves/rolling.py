"""A wheel that rolls on a track without slip.

Each curve carries a frame along its tangent. Rolling lays the wheel's frame on the track's, at equal lengths
from their starts. So the motion is the track's frame after the inverse of the wheel's, and all that is new
here is to run the wheel's frame on the track's parameter.
"""

from __future__ import annotations

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from adaptenv.base.algebra import bernstein
from adaptenv.base.algebra.approximation import approximate_smooth
from adaptenv.base.algebra.rising_roots import rising_roots
from adaptenv.base.arrays import EPS, Floats, Ints, cross, ranges
from adaptenv.errors import InputError
from adaptenv.geometry.bezier.spline import Spline
from adaptenv.geometry.curves.composition import (
    Ranges,
    common_ranges,
    composed,
    cut,
    inverted,
    refined_breaks,
    snapped,
)
from adaptenv.geometry.curves.course import Course
from adaptenv.geometry.curves.heading import tangent_poses
from adaptenv.geometry.curves.poses import PoseTable, middle_angles

# Segments of the wheel that may pass the point of contact: about 8,000 turns of a circle, in 1 GB.
MAX_SEGMENTS = 100_000
# Points on each segment of the wheel whose polygon tells which way round it runs.
AREA_SAMPLES = 16
# A segment's speed is even if it never falls below this share of its greatest.
EVEN_SHARE = 1 / 4
# An error in the lengths turns the wheel by that times its curvature. Where that is above this many over the
# perimeter, the error counts as a true pose that is reached a little early, and so by the track's curvature.
SHARPEST = 256


class Odometer(NamedTuple):
    """A curve's tangent frame, and the length along the curve."""

    frame: Course
    speeds: Floats  # (n, K, 1): Bernstein coefficients of the length's derivative on each segment

    @classmethod
    def along(cls, curve: Spline, cusp_turn: float) -> Odometer:
        frame = Course.from_table(*tangent_poses(curve, cusp_turn))
        control, _, degrees = frame.table
        speeds = np.zeros((len(degrees), 2 * degrees.max(), 1))
        for degree, rows in bernstein.by_degree(degrees):
            # The speed is the velocity along the frame's x axis, which is a polynomial.
            poses = control[rows, : degree + 1].astype(np.longdouble)
            speed = bernstein.multiply(poses[..., :2], bernstein.derivative(poses[..., 2:]))
            speeds[rows] = bernstein.elevate(speed.sum(axis=2, keepdims=True), speeds.shape[1] - 1)
        # A segment as short as rounding may seem to go backwards.
        speeds[speeds.sum(axis=(1, 2)) < 0] = 0
        return cls(frame, speeds)

    @property
    def lengths(self) -> Floats:
        """The length of each segment: zero for a pause or a turn on the spot."""
        return self.speeds.mean(axis=(1, 2), dtype=np.longdouble)

    @property
    def turns(self) -> Floats:
        """How far each segment turns, either way."""
        rotation = self.frame.table.control[..., 0] + 1j * self.frame.table.control[..., 1]
        return np.abs(np.angle(rotation[:, 1:] / rotation[:, :-1])).sum(axis=1)

    @property
    def error(self) -> float:
        """How far the whole length may be off. A curve moved sideways grows by that times its turn."""
        frame = self.frame
        return float((frame.turn_error + EPS) * self.lengths.sum() + frame.shift_error * self.turns.sum())

    @property
    def bend(self) -> float:
        """The largest mean curvature of a segment that has a length."""
        return float((self.turns / np.where(self.lengths > 0, self.lengths, np.inf)).max())

    def evened(self) -> Odometer:
        """The same in segments of fairly even speed, on which the parameter is smooth in the length.

        They grow ever shorter towards a place where the curve stops, as it does at a repeated control point.
        """
        count, shortest = len(self.speeds), self.error
        parts, speeds = Ranges(np.arange(count), np.zeros(count), np.ones(count)), self.speeds.copy()
        while True:
            mean = speeds.mean(axis=1, keepdims=True)
            uneven = speeds.min(axis=(1, 2)) < EVEN_SHARE * speeds.max(axis=(1, 2))
            short = uneven & (mean[:, 0, 0] * (parts.ends - parts.starts) <= shortest)
            speeds[short] = np.maximum(mean[short], 0)
            halved = uneven & ~short
            if not halved.any():
                break
            owner, half = ranges(1 + halved)
            start, end = half / 2, (half + 1) / (1 + halved[owner])
            speeds = bernstein.restrict(speeds[owner], start, end)
            parts = Ranges(parts.rows[owner], *parts.take(owner).at(np.column_stack([start, end])).T)
        frame = self.frame
        breaks = refined_breaks(frame.breaks, parts.rows, parts.starts)
        return Odometer(
            replace(frame, table=cut(frame.table, parts), breaks=breaks, angles=frame.angles[parts.rows]),
            speeds * (parts.ends - parts.starts)[:, None, None],
        )

    def placed(self, parts: Ranges) -> Ranges:
        """Ranges that are given as shares of length, as ranges of the segments' own parameters."""
        return Ranges(parts.rows, *_places(_shares(self.speeds)[parts.rows], np.column_stack(parts[1:])).T)


def rolled(track: Spline, wheel: Spline, left: bool) -> Course:
    """The motion of a closed anticlockwise `wheel` on one side of the whole `track`."""
    _check(track, wheel)
    # At a cusp the wheel goes round the tip. On the right it meets the track with its own curve backwards.
    cusp_turn = -np.pi if left else np.pi
    road = Odometer.along(track, cusp_turn)
    rim = Odometer.along(wheel if left else wheel.reversed(), -cusp_turn)
    course = composed(road.frame, inverted(_contact_frame(road, rim, track.closed)))
    return replace(course, angles=middle_angles(course.table, 0.0))


def _check(track: Spline, wheel: Spline) -> None:
    if not wheel.closed:
        (x0, y0), (x1, y1) = wheel.points[0, 0], wheel.points[-1, -1]
        raise InputError(
            f"the wheel is open, and must be closed: it runs from ({x0:g}, {y0:g}) to ({x1:g}, {y1:g}), "
            f"a gap of {np.hypot(x1 - x0, y1 - y0):.3g}"
        )
    at = wheel.breaks[:-1, None] + np.diff(wheel.breaks)[:, None] * np.linspace(0, 1, AREA_SAMPLES)
    outline = wheel(at.ravel()) - wheel.points[0, 0]
    area, rounding = cross(outline[:-1], outline[1:]).sum(), len(outline) * EPS * (outline**2).max()
    if area < -rounding:
        raise InputError("the wheel runs clockwise, and must run anticlockwise: give wheel.reversed()")
    if area <= rounding:
        raise InputError("the wheel encloses no area")
    if (track.points == track.points[0, 0]).all():
        raise InputError("the track has no length")


def _contact_frame(road: Odometer, wheel: Odometer, closed: bool) -> Course:
    """The wheel's tangent frame at the point of contact, on the track's parameter."""
    rim, perimeter = wheel.evened(), float(wheel.lengths.sum())
    slip = road.error + float(road.lengths.sum()) / perimeter * wheel.error
    on_road, on_rim = _side_by_side(road, rim, slip, closed)
    rolls = (road.lengths[on_road.rows] > 0) & (on_road.ends > on_road.starts)
    rows, pivots = np.flatnonzero(rolls), np.flatnonzero(~rolls)
    on_road = road.placed(on_road)
    along, rim_shares = on_road.take(rows), _shares(rim.speeds)
    progress = _shares(bernstein.restrict(road.speeds[along.rows], along.starts, along.ends))

    def sample(chosen: Ints, u: Floats) -> Floats:
        around = on_rim.take(rows[chosen])
        shares = around.at(bernstein.evaluate_many(progress[chosen], u)[..., 0])
        return rim.frame.table.poses(around.rows, _places(rim_shares[around.rows], np.clip(shares, 0, 1)))

    size = float(np.abs(rim.frame.table.control[..., 2:]).max())
    fit = approximate_smooth(sample, len(rows), (2, 2), np.array([1, 1, size, size]), "the rolling")
    tables = [PoseTable.polynomial(fit.coefficients, fit.degrees)]
    if len(pivots):
        tables.append(cut(rim.frame.table, rim.placed(on_rim.take(pivots))))
    which, starts = np.append(rows[fit.rows], pivots), np.append(fit.starts, np.zeros(len(pivots)))
    order = np.lexsort((starts, which))
    table = PoseTable.stack(tables).take(order)
    breaks = refined_breaks(road.frame.breaks, on_road.rows, on_road.starts)
    bend = min(wheel.bend, road.bend + SHARPEST / perimeter)
    errors = fit.errors + [rim.frame.turn_error + slip * bend, rim.frame.shift_error + slip]
    return Course.from_table(
        table, middle_angles(table, 0.0), refined_breaks(breaks, which[order], starts[order]), errors
    )


def _side_by_side(road: Odometer, rim: Odometer, slip: float, closed: bool) -> tuple[Ranges, Ranges]:
    """The ranges of the track and of the wheel that meet, in shares of their segments' lengths."""
    marks = np.append(0, np.cumsum(road.lengths, dtype=np.longdouble)).astype(np.float64)
    used = np.flatnonzero(~rim.frame.table.still)
    around = np.cumsum(rim.lengths[used], dtype=np.longdouble)
    laps = float(marks[-1] / around[-1])
    if laps * len(used) > MAX_SEGMENTS:
        raise InputError(
            f"the wheel would turn {laps:.6g} times, and that takes over {MAX_SEGMENTS} segments: "
            "roll it along a shorter track"
        )
    count = int(laps) + 2
    before = np.arange(count, dtype=np.longdouble)[:, None] * around[-1]
    rim_marks = snapped(np.append(0, before + around).astype(np.float64), marks, slip)
    # The wheel's marks go on beyond the track, so the track gets one more segment, which is then dropped.
    common, on_road, on_rim = common_ranges(np.append(marks, rim_marks[-1]), rim_marks)
    kept = slice(np.searchsorted(common, marks[-1], side="right") - 1)
    on_road, on_rim = on_road.take(kept), on_rim.take(kept)
    beyond = on_road.rows == len(road.lengths)
    on_road.rows[beyond], on_road.starts[beyond], on_road.ends[beyond] = len(road.lengths) - 1, 1, 1
    if not closed:  # At the very end, the wheel tips over a corner only to close a lap of the track.
        last = np.searchsorted(common, marks[-1], side="left")
        on_rim.rows[last:] = on_rim.rows[last - 1]
        on_rim.starts[last:] = on_rim.ends[last:] = on_rim.ends[last - 1]
    return on_road, on_rim._replace(rows=used[on_rim.rows % len(used)])


def _shares(speeds: Floats) -> Floats:
    """The coefficients of the share of its length that each segment has gone. With no length, it is u."""
    steps = np.where(speeds.sum(axis=1, keepdims=True) > 0, speeds, 1)
    gone = np.pad(np.cumsum(steps, axis=1, dtype=np.longdouble), ((0, 0), (1, 0), (0, 0)))
    return (gone / gone[:, -1:]).astype(np.float64)


def _places(coefficients: Floats, shares: Floats) -> Floats:
    """Where each row of `_shares` reaches its `shares` (m, k)."""
    # One step of de Casteljau's algorithm short of the value gives the slope too.
    pairs = np.concatenate([coefficients[:, :-1], coefficients[:, 1:]], axis=2)
    degree = pairs.shape[1]

    def miss(rows: Ints, at: Floats) -> tuple[Floats, Floats]:
        before, after = np.moveaxis(bernstein.evaluate_many(pairs[rows], at), 2, 0)
        return before + at * (after - before) - shares[rows], degree * (after - before)

    return np.where((shares == 0) | (shares == 1), shares, rising_roots(miss, shares, degree * EPS * shares))
