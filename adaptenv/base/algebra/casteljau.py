"""Compiled subdivision and root isolation in the Bernstein basis on [0, 1]. For *scaled*, see `horner`."""

from __future__ import annotations

import numpy as np

from adaptenv.base.algebra.bracket import LAST_STEP, MAX_HALVINGS, MAX_STEPS, Bracket, newton_step
from adaptenv.base.algebra.horner import value_and_slope
from adaptenv.base.arrays import Floats
from adaptenv.base.jit import inlined, inner


@inner
def rising_root(scaled: Floats, n: int, sign: float, low: float, high: float, x: float) -> float:
    """The root of a scaled polynomial that, times `sign`, is negative at `low` and positive at `high`."""
    root = Bracket(low, high, x, MAX_STEPS)
    while root.steps_left:
        value, slope = value_and_slope(scaled, n, root.x)
        root = newton_step(root, sign * value, sign * slope, LAST_STEP)
    return root.x


@inner
def clamped_root(scaled: Floats, n: int, sign: float, guess: float) -> float:
    """The root of a monotone scaled polynomial, or the end of [0, 1] beyond which it lies."""
    if scaled[0] * sign >= 0.0:
        return 0.0
    if scaled[n] * sign <= 0.0:
        return 1.0
    return rising_root(scaled, n, sign, 0.0, 1.0, min(max(guess, 0.0), 1.0))


@inner
def copy_net(net: Floats, m: int, n: int, transpose: bool, out: Floats) -> None:
    for i in range(m + 1):
        for j in range(n + 1):
            if transpose:
                out[j, i] = net[i, j]
            else:
                out[i, j] = net[i, j]


@inlined
def split(net: Floats, m: int, n: int, x: float, lower: Floats) -> None:
    """Subdivide an (m + 1) by (n + 1) net in its first variable: `lower` gets [0, x], and `net` keeps [x, 1].

    A curve is a net with a row for each control point, and a polynomial is a net of one column.
    """
    for level in range(m + 1):
        for j in range(n + 1):
            lower[level, j] = net[0, j]
        for i in range(m - level):
            row, following = net[i], net[i + 1]
            for j in range(n + 1):
                row[j] += x * (following[j] - row[j])


@inlined
def restrict(net: Floats, m: int, n: int, low: float, high: float, out: Floats) -> None:
    """Put in `out` a net's range from `low` to `high`. An end that is not cut stays exact. `net` is spent."""
    if high < 1.0:
        split(net, m, n, high, out)
    else:
        copy_net(net, m, n, False, out)
    if low > 0.0:
        split(out, m, n, low / high, net)


@inner
def difference_range(net: Floats, m: int, n: int, di: int, dj: int) -> tuple[float, float]:
    """Bounds on the derivative along (di, dj), or with (0, 0) on the polynomial itself."""
    if di > m or dj > n:
        return 0.0, 0.0
    keep = 1.0 if di + dj else 0.0
    low, high = np.inf, -np.inf
    for i in range(m + 1 - di):
        for j in range(n + 1 - dj):
            value = net[i + di, j + dj] - keep * net[i, j]
            low = value if value < low else low
            high = value if value > high else high
    degree = max(di * m + dj * n, 1)
    return low * degree, high * degree


@inner
def sign_changes(stack: Floats, scaled: Floats, n: int, noise: float, roots: Floats) -> tuple[int, float]:
    """Where the polynomial in stack[0] passes from beyond `noise` to beyond it on the other side.

    `scaled` is the same polynomial, scaled. A row of `stack` ends with its interval. Returns the number
    of roots, and the sign before the first, which is 0 if the polynomial never leaves the noise.
    """
    stack[0, -2], stack[0, -1] = 0.0, 1.0
    first = 0.0 if abs(stack[0, 0]) <= noise else (1.0 if stack[0, 0] > 0.0 else -1.0)
    sign, anchor, count, top = first, 0.0, 0, 0
    while top >= 0:
        row = stack[top]
        low, high, rising, falling = row[0], row[0], True, True
        for i in range(1, n + 1):
            low, high = min(low, row[i]), max(high, row[i])
            rising = rising and row[i] >= row[i - 1]
            falling = falling and row[i] <= row[i - 1]
        quiet = low >= -2.0 * noise and high <= 2.0 * noise
        if low > noise or high < -noise or rising or falling or quiet or top >= MAX_HALVINGS:
            if abs(row[n]) > noise:
                now = 1.0 if row[n] > 0.0 else -1.0
                if now == -sign and count < n:
                    roots[count] = rising_root(scaled, n, now, anchor, row[-1], 0.5 * (anchor + row[-1]))
                    count += 1
                    sign = now
                elif sign == 0.0:
                    first = sign = now
                anchor = row[-1]
            top -= 1
            continue
        lower = stack[top + 1]
        split(row[:, None], n, 0, 0.5, lower[:, None])
        lower[-2], lower[-1] = row[-2], 0.5 * (row[-2] + row[-1])
        row[-2] = lower[-1]
        top += 1
    return count, first
