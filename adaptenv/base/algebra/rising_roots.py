"""The search of `bracket` in NumPy, for many functions at once. It loads no compiler."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from adaptenv.base.arrays import EPS, Floats, Ints

# Newton's method gains only a bit at each step at a multiple root, as halving does, and a double has 53.
MAX_STEPS = 64


def rising_roots(
    function: Callable[[Ints, Floats], tuple[Floats, Floats | float]], guesses: Floats, noise: Floats
) -> Floats:
    """Roots in [0, 1], shape (m, k), of functions that rise through zero. A value within `noise` is zero.

    `function` takes some of the m rows and k points for each. It gives the values and the slopes, or NaN.
    """
    roots, low, high = guesses.copy(), np.zeros_like(guesses), np.ones_like(guesses)
    live = np.arange(len(guesses))
    for _ in range(MAX_STEPS):
        at = roots[live]
        value, slope = function(live, at)
        low[live] = np.where(value < 0, at, low[live])
        high[live] = np.where(value > 0, at, high[live])
        with np.errstate(divide="ignore", invalid="ignore"):
            following = at - value / slope
        found = (np.abs(value) <= noise[live]) | (high[live] - low[live] <= EPS)
        inside = (low[live] <= following) & (following <= high[live])
        roots[live] = np.where(inside, following, np.where(found, at, (low[live] + high[live]) / 2))
        live = live[~found.all(axis=1)]
        if not len(live):
            break
    return roots
