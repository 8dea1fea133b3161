"""Patches of a family that is known only by its values, found as Chebfun finds them.

Each parameter's interval is cut until a few probe lines across it are resolved to rounding. The tensor
grid of those pieces is then interpolated, and checked at other points. Where the check fails, new probe
lines go through the worst places. The aim is rounding whatever the tolerance, because folds come from the
derivatives of the patches.
"""

from __future__ import annotations

import math
from fractions import Fraction
from functools import lru_cache

import numpy as np

from adaptenv.arrays import EPS, Floats
from adaptenv.errors import ToleranceError
from adaptenv.families.gridding import basis, scattered
from adaptenv.families.landmarks import Landmark
from adaptenv.families.patches import Patches
from adaptenv.families.program import rounded
from adaptenv.families.resolving import Axis, Sampler, UnresolvedError, nodes, resolve, to_chebyshev

# The tolerance when none is given, as a share of the extent.
DEFAULT_TOL = 1e-9
# Where rounding is out of reach the aim is this share of the default tolerance, or of a finer one.
STRICT_SHARE = 1 / 128
# If that takes too many patches it is this share of the tolerance itself.
LOOSE_SHARE = 1 / 16
# The most that the patches may use of the tolerance. The rest is for the fit.
ERROR_SHARE = 1 / 2
# Patches of one family: a circle on a path of a thousand turns needs half as many.
MAX_PATCHES = 8192
# Rounds of checking and adding probe lines, and the lines added in one.
MAX_ROUNDS, NEW_PROBES = 24, 4
# The first probe lines, as shares of the interval: both ends, and others in no simple ratio.
PROBES = np.array([0, 0.1372, 0.3819, 0.5903, 0.8261, 1])
# Least number of check points in each direction. A function hides its bumps, while a formula shows them.
FORMULA_CHECKS, FUNCTION_CHECKS, PATCH_CHECKS = 48, 256, 12
# A residual up to this many roundings of the extent is that of the check itself.
CHECK_ROUNDINGS = 4
# A residual may be this many times what the probe lines predict before it counts as a surprise.
SURPRISE = 8
# The true error is taken to be at most this many times the largest residual seen.
SAFETY = 2
# Nodes beyond the degree for samples in doubles. Cutting the extra terms off averages the noise.
SPARE_NODES = 8


def sampled_patches(sampler: Sampler, tol: float | None, landmarks: list[Landmark]) -> Patches:
    """Polynomial patches that agree with a family to rounding, or failing that to well below `tol`.

    Raises
    ------
    InputError
        At a pole, a jump, or a value that is not finite.
    ToleranceError
        If the family is too rough or too noisy for `tol`.
    """
    default = DEFAULT_TOL * sampler.extent
    tol = default if tol is None else tol
    try:
        return _approximate(sampler, landmarks, tol, STRICT_SHARE * min(tol, default), loose=False)
    except UnresolvedError:
        pass
    try:
        return _approximate(sampler, landmarks, tol, LOOSE_SHARE * tol, loose=True)
    except UnresolvedError as error:
        raise ToleranceError(
            f"cannot reach tol = {tol:.3g}: the family is not smooth, or varies too fast, near {error}"
        ) from None


def _approximate(sampler: Sampler, landmarks: list[Landmark], tol: float, aim: float, loose: bool) -> Patches:
    breaks, probes = [], []
    for axis, (low, high) in enumerate(sampler.domain):
        marks = [mark[axis] for mark in landmarks if mark[axis] is not None]
        spots = [mark[axis] for mark in landmarks if None not in mark]
        breaks.append(_with_breaks(sampler.domain[axis], np.array(marks)))
        probes.append(np.append(low * (1 - PROBES) + high * PROBES, spots))
    for _ in range(MAX_ROUNDS):
        s, t = (resolve(sampler, k, breaks[k], probes[1 - k], aim, loose, ERROR_SHARE * tol) for k in (0, 1))
        if len(s.degrees) * len(t.degrees) > MAX_PATCHES:
            raise UnresolvedError(f"s = {s.finest:.6g}, t = {t.finest:.6g}")
        nets = _interpolate(sampler, s, t)
        residuals, check_s, check_t = _residuals(sampler, s, t, nets)
        largest = residuals.max(axis=(2, 3))
        rounding = CHECK_ROUNDINGS * EPS * max(sampler.extent, float(np.abs(nets).max()))
        expected = rounding + SURPRISE * (s.errors[:, None] + t.errors + sampler.floor)
        surprise = largest / (np.maximum(expected, SAFETY * aim) if loose else expected)
        worst = []
        for patch in np.argsort(-(surprise if surprise.max() > 1 else largest), axis=None)[:NEW_PROBES]:
            i, j = divmod(int(patch), len(t.degrees))
            a, b = divmod(int(residuals[i, j].argmax()), residuals.shape[3])
            if surprise[i, j] > 1 or not worst:
                worst.append((check_s[i, a], check_t[j, b]))
        place = f"s = {float(worst[0][0]):.6g}, t = {float(worst[0][1]):.6g}"
        if surprise.max() <= 1:
            error = max(SAFETY * max(float(largest.max()) - rounding, 0), s.rough + t.rough)
            if error > ERROR_SHARE * tol:
                raise ToleranceError(
                    f"cannot reach tol = {tol:.3g}: the family's values are noisy or not smooth, "
                    f"by about {error:.1g} near {place}"
                )
            return _table(sampler, s, t, nets, error)
        for k, axis in enumerate((s, t)):
            through = np.array(worst)[:, k]
            # Lines through the worst place that showed nothing have missed it between their nodes.
            missed = through[np.isin(through, probes[k])]
            breaks[k], probes[k] = _with_breaks(axis.breaks, missed), np.union1d(probes[k], through)
    raise UnresolvedError(place)


def _with_breaks(breaks: Floats, more: Floats) -> Floats:
    """Add breaks, but none so close to another that the piece between would be all rounding."""
    gap = math.sqrt(EPS) * SURPRISE * (breaks[-1] - breaks[0])
    for place in more:
        if np.abs(breaks - place).min() > gap:
            breaks = np.sort(np.append(breaks, float(place)))
    return breaks


@lru_cache(maxsize=256)
def _to_bernstein(degree: int, width: int) -> Floats:
    """Column k holds the Bernstein coefficients of T_k, padded with zeros to shape (width, width)."""
    matrix = np.zeros((width, width), dtype=np.longdouble)
    for i, k in np.ndindex(degree + 1, degree + 1):
        terms = range(max(0, i + k - degree), min(i, k) + 1)
        top = sum((-1) ** (k - j) * math.comb(2 * k, 2 * j) * math.comb(degree - k, i - j) for j in terms)
        matrix[i, k] = rounded(Fraction(top, math.comb(degree, i)), np.longdouble)
    return matrix


def _by_patch(values: Floats, s: Axis, t: Axis) -> Floats:
    """From shape (2, ns·a, nt·b) to (ns, nt, 2, a, b)."""
    ns, nt = len(s.degrees), len(t.degrees)
    return values.reshape(2, ns, values.shape[1] // ns, nt, -1).transpose(1, 3, 0, 2, 4)


def _interpolate(sampler: Sampler, s: Axis, t: Axis) -> Floats:
    """Bernstein nets of shape (ns, nt, 2, A, B), equal along the sides that they share."""
    m, n = int(s.degrees.max()), int(t.degrees.max())
    spare = 0 if sampler.extended else SPARE_NODES
    values = sampler(s.points(nodes(m + spare)).ravel(), t.points(nodes(n + spare)).ravel())
    # By way of Chebyshev coefficients, which decay: straight from values the conversion loses 2^degree.
    series = np.dot(_by_patch(values, s, t), to_chebyshev(n + spare)[: n + 1].T)
    series = np.dot(series.swapaxes(3, 4), to_chebyshev(m + spare)[: m + 1].T)
    for i, degree in enumerate(s.degrees.tolist()):
        series[i] = np.dot(series[i], _to_bernstein(degree, m + 1).T)
    nets = np.empty(series.swapaxes(3, 4).shape)
    for j, degree in enumerate(t.degrees.tolist()):
        nets[:, j] = np.dot(series[:, j].swapaxes(2, 3), _to_bernstein(degree, n + 1).T)
    slack = SURPRISE * (EPS * sampler.extent + sampler.floor)
    _join(nets, s, closed=np.abs(values[:, 0] - values[:, -1]).max() <= slack)
    _join(nets.transpose(1, 0, 2, 4, 3), t, closed=np.abs(values[..., 0] - values[..., -1]).max() <= slack)
    return nets


def _join(nets: Floats, axis: Axis, closed: bool | np.bool_) -> None:
    """Copy shared sides across. Their control points differ far more than the curves that they define."""
    nets[1:, :, :, 0] = nets[np.arange(len(nets) - 1), :, :, axis.degrees[:-1]]
    if closed:
        nets[-1, :, :, axis.degrees[-1]] = nets[0, :, :, 0]


def _residuals(sampler: Sampler, s: Axis, t: Axis, nets: Floats) -> tuple[Floats, Floats, Floats]:
    """Distances from the family, shape (ns, nt, a, b), at points of shapes (ns, a) and (nt, b)."""
    least = FORMULA_CHECKS if sampler.is_formula else FUNCTION_CHECKS
    points, bases = [], []
    for axis, width in zip((s, t), nets.shape[3:], strict=True):
        # By the longest piece, so that refinement in one place does not thin the check in another.
        share = float(np.diff(axis.breaks).max() / (axis.breaks[-1] - axis.breaks[0]))
        count = max(PATCH_CHECKS, math.ceil(least * min(share, PATCH_CHECKS / len(axis.degrees))))
        points.append(axis.points(scattered(count)))
        bases.append(np.array([basis(degree, count, width) for degree in axis.degrees.tolist()]))
    values = _by_patch(sampler(points[0].ravel(), points[1].ravel()).astype(np.float64), s, t)
    gap = bases[0][:, None, None] @ nets @ bases[1].swapaxes(1, 2)[:, None] - values
    return np.hypot(gap[:, :, 0], gap[:, :, 1]), points[0], points[1]


def _table(sampler: Sampler, s: Axis, t: Axis, nets: Floats, error: float) -> Patches:
    rows = np.arange(nets.shape[3]) <= s.degrees[:, None]
    columns = np.arange(nets.shape[4]) <= t.degrees[:, None]
    weights = rows[:, None, None, :, None] & columns[:, None, None, :]
    degrees = np.stack(np.broadcast_arrays(s.degrees[:, None], t.degrees), axis=-1)
    s_breaks, t_breaks = s.breaks.astype(np.float64), t.breaks.astype(np.float64)
    return Patches.grid(
        np.concatenate([nets, weights], axis=2), degrees, s_breaks, t_breaks, sampler.origin, error
    )
