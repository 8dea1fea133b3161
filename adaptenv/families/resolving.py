"""Sampling a family, and cutting one parameter's interval until short Chebyshev series resolve it."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from adaptenv.arrays import EPS, Floats, Ints
from adaptenv.errors import InputError
from adaptenv.families.gridding import SPLIT, origin_of, scattered

# The highest degree of a patch. Higher means fewer patches, but h has twice the degree and costs its square.
MAX_DEGREE = 20
# The degree of the trial series. The terms above MAX_DEGREE must all be negligible.
TRIAL_DEGREE = 32
# Terms below this many roundings of the extent are dropped. Below 1, since derivatives magnify them.
CHOP_ROUNDINGS = 1 / 8
# Pieces of one interval: enough for about a thousand turns of a sine.
MAX_PIECES = 4096
# A piece is not cut below this many roundings of its ends, nor below MIN_SHARE of the interval.
MIN_ROUNDINGS, MIN_SHARE = 64, 2.0**-100
# A cut that shrinks the last terms less than this has met noise or a kink: smooth pieces gain far more.
STALL_GAIN = 16
# Terms up to this many times the level of the last ones are part of the same plateau.
PLATEAU = 3
# The error of a series that has not converged is at most this many times what its last terms add up to.
ROUGH_SAFETY = 3
# Noise is read from stretches of this share of the interval, on which smooth terms have died out.
NOISE_SHARE = 2.0**-13
# A narrow piece holds a jump or a pole if one this many times wider varies not much more.
JUMP_WIDENING = 2.0**16
# Points in each direction of the first look, which gives the extent.
FIRST_POINTS = 13
# Values beyond this size leave no room for the products that make up h.
MAX_VALUE = 1e150


class UnresolvedError(Exception):
    """The aim needs too many pieces. The message is the place."""


@lru_cache(maxsize=64)
def nodes(degree: int) -> Floats:
    """The Chebyshev points of [0, 1], ends included, in extended precision."""
    return np.sin(np.arccos(np.longdouble(0)) * np.arange(degree + 1) / degree) ** 2


@lru_cache(maxsize=64)
def _polynomials(degree: int) -> Floats:
    """Entry (k, j) is T_k at node j."""
    k = np.arange(degree + 1)
    return np.cos(np.arccos(np.longdouble(-1)) * (np.outer(k, degree - k) % (2 * degree)) / degree)


@lru_cache(maxsize=64)
def to_chebyshev(degree: int) -> Floats:
    """The matrix from values at `nodes` to Chebyshev coefficients, in extended precision."""
    halved = np.array([1, *[2] * (degree - 1), 1])
    return _polynomials(degree) * np.outer(halved, halved) / (2 * degree)


class Sampler:
    """A family's values on tensor grids, finite and measured from an origin near its centre.

    Attributes
    ----------
    extent
        The longer side of the box around a first few samples.
    floor
        The size below which a Chebyshev coefficient is rounding or noise.
    """

    def __init__(
        self, function: Callable[[Floats, Floats], Floats], domain: Floats, is_formula: bool
    ) -> None:
        """`function` maps a column of s and a row of t to shape (2, s, t). A formula takes long doubles."""
        self.function, self.domain, self.is_formula = function, domain, is_formula
        self.eps = float(np.finfo(np.longdouble).eps) if is_formula else EPS
        self.extended = self.eps < EPS
        self.origin: Floats = np.zeros(2)
        share = scattered(FIRST_POINTS)
        s, t = domain[:, :1] * (1 - share) + domain[:, 1:] * share
        values = self(s, t)
        low, high = values.min(axis=(1, 2)), values.max(axis=(1, 2))
        self.origin = origin_of(low, high)
        self.extent = float((high - low).max())
        self.floor = max(CHOP_ROUNDINGS * EPS * self.extent, self.eps * float(np.abs(values).max()))
        if not self.extended:
            self.floor = max(self.floor, self._noise(0, s, t), self._noise(1, t, s))
        self.floor = max(self.floor, float(np.finfo(np.float64).tiny))

    def __call__(self, s: Floats, t: Floats) -> Floats:
        values = self.function(s[:, None], t)
        if not np.abs(values).max() <= MAX_VALUE:
            values = self._mended(values, s, t)
        return values - self.origin[:, None, None].astype(np.longdouble)

    def along(self, axis: int, points: Floats, probes: Floats) -> Floats:
        """Shape (pieces, 2·probes, nodes): both coordinates on probe lines, at points (pieces, nodes)."""
        values = self(probes, points.ravel()) if axis else self(points.ravel(), probes).swapaxes(1, 2)
        return values.reshape(-1, *points.shape).swapaxes(0, 1)

    def _mended(self, values: Floats, s: Floats, t: Floats) -> Floats:
        """Forgive NaN on the very edge, where rounding can take a root's argument below zero."""
        margin = 2 * EPS * np.abs(self.domain).max(axis=1)
        low, high = self.domain[:, 0] + margin, self.domain[:, 1] - margin
        inside = self.function(s.clip(low[0], high[0])[:, None], t.clip(low[1], high[1]))
        values = np.where(np.isnan(values), inside, values)
        bad = np.argwhere(~(np.abs(values) <= MAX_VALUE))
        if len(bad):
            k, i, j = bad[0]
            value = values[k, i, j]
            fault = "NaN" if np.isnan(value) else "infinite" if np.isinf(value) else f"above {MAX_VALUE:g}"
            raise InputError(
                f"the family must be finite, but {'xy'[k]} is {fault} at s = {float(s[i]):.6g}, t = {float(t[j]):.6g}"
            )
        return values

    def _noise(self, axis: int, places: Floats, probes: Floats) -> float:
        length = self.domain[axis, 1] - self.domain[axis, 0]
        values = self.along(
            axis, places[1:-1, None] + NOISE_SHARE * length * nodes(TRIAL_DEGREE), probes[::3]
        )
        last = np.abs(
            values.astype(np.float64) @ to_chebyshev(TRIAL_DEGREE)[MAX_DEGREE + 1 :].T.astype(np.float64)
        )
        # The median, so that a kink or a pole in one stretch does not pass for noise.
        return PLATEAU * float(np.median(last.max(axis=(1, 2))))


@dataclass(frozen=True, eq=False)
class Axis:
    """The pieces of one parameter's interval.

    Attributes
    ----------
    errors
        For each piece, what cutting its series off changes on the probe lines.
    rough
        A bound of the error on the pieces that did not reach rounding or noise, or 0 if all did.
    """

    breaks: Floats
    degrees: Ints
    errors: Floats
    rough: float

    def points(self, shares: Floats) -> Floats:
        """Shape (pieces, shares): the given shares of every piece."""
        return _between(self.breaks[:-1], self.breaks[1:], shares)

    @property
    def finest(self) -> float:
        """The start of the shortest piece."""
        return float(self.breaks[np.diff(self.breaks).argmin()])


def _between(low: Floats, high: Floats, shares: Floats) -> Floats:
    points = low[:, None] + (high - low)[:, None] * shares
    points[:, -1] = high
    return points


def resolve(
    sampler: Sampler, axis: int, breaks: Floats, probes: Floats, aim: float, loose: bool, limit: float
) -> Axis:
    """Cut the pieces between `breaks` until each is resolved on the probe lines.

    A piece that stops converging is accepted once its error is below `aim`, and with `loose` any piece is.
    A piece too short to cut may err by up to `limit`.
    """
    low, high = breaks[:-1], breaks[1:]
    before = np.full(len(low), np.inf)
    accepted: list[tuple[Floats, Ints, Floats]] = []
    count, rough, failure = 0, 0.0, (limit, 0.0, 0.0)
    while True:
        values = sampler.along(axis, _between(low, high, nodes(TRIAL_DEGREE)), probes)
        series = np.dot(values, to_chebyshev(TRIAL_DEGREE).T).astype(np.float64)
        sizes = np.abs(series).max(axis=1)
        # tails[:, n] is the largest term above degree n.
        tails = np.maximum.accumulate(sizes[:, :0:-1], axis=1)[:, ::-1]
        last, width, reach = tails[:, MAX_DEGREE], high - low, np.maximum(-low, high)
        # Rounding the parameter moves a value by its slope, which matters far from zero and on steep pieces.
        jitter = (sampler.eps * tails[:, 0] * reach / width).astype(np.float64)
        floor = np.maximum(np.maximum(CHOP_ROUNDINGS * EPS * sizes[:, 0], jitter), sampler.floor)
        smooth = last <= floor
        level = np.where(smooth, floor, PLATEAU * last)
        degrees = np.maximum((tails[:, :MAX_DEGREE] > level[:, None]).sum(axis=1), 1)
        dropped = series * (np.arange(TRIAL_DEGREE + 1) > degrees[:, None, None])
        errors = np.abs(dropped @ _polynomials(TRIAL_DEGREE).astype(np.float64)).max(axis=(1, 2))
        short = width <= np.maximum(MIN_ROUNDINGS * EPS * reach, MIN_SHARE * (breaks[-1] - breaks[0]))
        stalled = (ROUGH_SAFETY * errors <= aim) & (loose | (STALL_GAIN * last > before))
        done = smooth | stalled | short
        bounds = ROUGH_SAFETY * errors * (done & (last > sampler.floor) & (~smooth | (errors > aim)))
        if bounds.any():
            k = bounds.argmax()
            rough, failure = max(rough, float(bounds[k])), max(failure, (float(bounds[k]), low[k], high[k]))
        accepted.append((low[done], degrees[done], errors[done]))
        count += len(accepted[-1][0])
        if done.all():
            break
        low, high, last = low[~done], high[~done], last[~done]
        if count + 2 * len(low) > MAX_PIECES:
            raise UnresolvedError(f"{'st'[axis]} = {float(low[last.argmax()]):.6g}")
        middle = (low + SPLIT * (high - low)).astype(np.float64)
        low, high, before = np.concatenate([low, middle]), np.concatenate([middle, high]), np.tile(last, 2)
    if rough > limit:
        _refuse(sampler, axis, failure[1], failure[2], probes)
    starts, degrees, errors = (np.concatenate(column) for column in zip(*accepted, strict=True))
    order = np.argsort(starts)
    return Axis(np.append(starts[order], breaks[-1]), degrees[order], errors[order], rough)


def _refuse(sampler: Sampler, axis: int, low: float, high: float, probes: Floats) -> None:
    """Say what is wrong with a piece that no cut improves."""
    start, end = sampler.domain[axis]
    reach = JUMP_WIDENING * (high - low)
    ends = np.array([[low, max(low - reach, start)], [high, min(high + reach, end)]], dtype=np.longdouble)
    values = sampler.along(axis, _between(ends[0], ends[1], nodes(TRIAL_DEGREE)), probes)
    narrow, wide = np.ptp(values, axis=2)
    line = narrow.argmax()
    here = 0.0 if abs(low) < EPS * (end - start) else float(low)
    s, t = (here, float(probes[line % len(probes)]))[:: -1 if axis else 1]
    place = f"s = {s:.6g}, t = {t:.6g}"
    if 2 * narrow[line] > wide[line] and reach < end - start:
        pole = narrow[line] > 2 * wide[line] or np.abs(values[0, line]).max() > PLATEAU * sampler.extent
        fault = "a pole (a denominator is zero, or a value infinite)" if pole else "a jump"
        raise InputError(f"the family has {fault} at {place}")
    raise UnresolvedError(place)
