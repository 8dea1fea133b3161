"""The segments of many curves in one table, so that no later step has to loop over them in Python."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import accumulate
from typing import Any, NamedTuple

import numpy as np

from adaptenv.base.arrays import Bools, Complexes, Floats, Ints
from adaptenv.geometry.bezier.spline import Spline, stack_padded, stack_segments


class Stack(NamedTuple):
    """Segments padded as in a `Spline`. Curve k has those from starts[k] to starts[k + 1].

    If a radius varies along them, `radii` has one for each control point. If segments were cut, `smooth`
    says which start inside a segment of the user's curve.
    """

    points: Floats
    weights: Floats
    degrees: Ints
    starts: Ints
    error: float = 0.0
    radii: Floats | None = None
    smooth: Bools | None = None

    @classmethod
    def of(cls, splines: Sequence[Spline]) -> Stack:
        starts = np.array([0, *accumulate([len(one.degrees) for one in splines])])
        return cls(*stack_segments(splines), starts, max(one.error for one in splines))

    @classmethod
    def of_polygon(cls, polygon: Any) -> Stack | None:
        """The rings of a valid Shapely polygon, with the area on their left. None if it is empty."""
        import adaptenv.geometry.bezier.polylines as polylines  # It loads Numba, which a curve does not need.

        rings = polylines.rings_of_polygon(polygon)
        return None if rings is None else cls.of_lines(*polylines.segments_of(rings))

    @classmethod
    def of_lines(cls, ends: Floats, starts: Ints) -> Stack:
        """From ends of shape (n, 2, 2)."""
        weights, degrees = np.empty((len(ends), 2)), np.empty(len(ends), np.int64)
        weights.fill(1.0)
        degrees.fill(1)
        return cls(ends, weights, degrees, starts)

    @classmethod
    def joined(cls, stacks: Sequence[Stack]) -> Stack:
        """The curves of one stack after those of another. No radius may vary."""
        points, weights = stack_padded([one.points for one in stacks], [one.weights for one in stacks])
        starts = np.cumsum(np.concatenate([[0], *(np.diff(one.starts) for one in stacks)]))
        degrees = np.concatenate([one.degrees for one in stacks])
        return cls(points, weights, degrees, starts, max(one.error for one in stacks))

    @property
    def complex_points(self) -> Complexes:
        return self.points.view(np.complex128).reshape(self.weights.shape)

    @property
    def curve_of_segment(self) -> Ints:
        return np.repeat(np.arange(len(self.starts) - 1), np.diff(self.starts))

    def reversed(self) -> Stack:
        """Every curve run backwards, and the last one first."""
        count, width = self.weights.shape
        points, weights = self.complex_points[::-1], self.weights[::-1]
        degrees = self.degrees[::-1].copy()
        if width == 2:
            points, weights = points[:, ::-1].copy(), weights[:, ::-1].copy()
        else:
            rows, column = np.arange(count)[:, None], degrees[:, None] - np.arange(width)
            points, weights = points[rows, np.maximum(column, 0)], weights[rows, column] * (column >= 0)
        pairs = points.view(np.float64).reshape(count, width, 2)
        return Stack(pairs, weights, degrees, count - self.starts[::-1], self.error)

    def take(self, segments: Bools | Ints | slice, starts: Ints) -> Stack:
        """Some of the segments, as curves that start at these of them."""
        radii = None if self.radii is None else self.radii[segments]
        smooth = None if self.smooth is None else self.smooth[segments]
        points, weights, degrees = self.points[segments], self.weights[segments], self.degrees[segments]
        return Stack(points, weights, degrees, starts, self.error, radii, smooth)

    def span(self, first: int, stop: int) -> Stack:
        """A run of the curves, not copied."""
        starts = self.starts[first : stop + 1]
        return self.take(slice(starts[0], starts[-1]), starts - starts[0])

    def without_stubs(self, least: Floats) -> Stack:
        """Leave out each segment that is no longer than its `least`, and start the next one where it started.

        A row of them stays if it is twice as long in all. A curve that has nothing else becomes a point.
        """
        points, firsts = self.complex_points, self.starts[:-1]
        lengths = np.abs(points - points[:, :1]).max(axis=1)
        short = lengths <= least
        begins_row = ~short
        begins_row[firsts] = True
        row = np.cumsum(begins_row)
        kept = ~short | (np.bincount(row, lengths * short)[row] > 2 * least)
        dots = ~np.logical_or.reduceat(kept, firsts)
        kept[firsts[dots]] = True
        stack = self.take(kept, np.append(0, np.cumsum(kept))[self.starts])

        closed = points[firsts, 0] == points[self.starts[1:] - 1, -1]
        points, firsts, lasts = stack.complex_points, stack.starts[:-1], stack.starts[1:] - 1
        points[firsts[dots]] = points[firsts[dots], :1]
        starts = np.roll(points[:, -1], 1)
        starts[firsts] = np.where(closed, points[lasts, -1], points[firsts, 0])
        # A control point that lay on the start moves with it, or it would give the segment a new direction.
        leading = np.logical_and.accumulate(points == points[:, :1], axis=1)
        leading &= np.arange(points.shape[1]) < stack.degrees[:, None]
        np.copyto(points, starts[:, None], where=leading)
        return stack

    def splines(self) -> list[Spline]:
        """Each curve by itself, with one unit of the parameter for each segment."""
        found = []
        for start, stop in zip(self.starts[:-1].tolist(), self.starts[1:].tolist(), strict=True):
            width = self.degrees[start:stop].max() + 1
            points, weights = self.points[start:stop, :width].copy(), self.weights[start:stop, :width].copy()
            breaks = np.arange(stop - start + 1.0)
            found.append(Spline(points, weights, self.degrees[start:stop].copy(), breaks, self.error))
        return found
