"""The compiled search for a root between two bounds: Newton's method, and bisection where that leaves them.

A kernel evaluates its own function, so it can keep a warm start or stop at its own noise, and the step is
compiled once for all of them::

    root = Bracket(low, high, guess, MAX_STEPS)
    while root.steps_left:
        value, slope = function(root.x)
        root = newton_step(root, value, slope, LAST_STEP)

With the slope through the last two values it is the secant method. With no slope at all, use `halved`.
`rising_roots` is the same search in NumPy, for many functions at once.
"""

from __future__ import annotations

from math import nan
from typing import NamedTuple

from adaptenv.base.jit import inner

# Newton's method squares its error, so a step this small leaves nothing but rounding.
LAST_STEP = 2.0**-28
# Halving [0, 1] more often than this gains no digit.
MAX_HALVINGS = 52
# Enough even if only every other step halves the bracket.
MAX_STEPS = 2 * MAX_HALVINGS


class Bracket(NamedTuple):
    """A function is negative at `low` and positive at `high`. `x` is the next try, and at last the root."""

    low: float
    high: float
    x: float
    steps_left: int


@inner
def newton_step(root: Bracket, value: float, slope: float, last_step: float) -> Bracket:
    """Take in the function's value and slope at `root.x`. A Newton step below `last_step` ends the search.

    If the steps run out, `x` stays where the function was last evaluated: a long step must not be the last.
    """
    low, high, x, steps_left = root
    if value == 0.0:
        return Bracket(low, high, x, 0)
    if value < 0.0:
        low = x
    else:
        high = x
    step = value / slope
    following = x - step
    if low <= following <= high:
        if abs(step) < last_step or following == x:
            return Bracket(low, high, following, 0)
    else:
        following = 0.5 * (low + high)
        if not low < following < high:
            return Bracket(low, high, following, 0)
    return Bracket(low, high, following if steps_left > 1 else x, steps_left - 1)


@inner
def bisection(low: float, high: float, halvings: int) -> Bracket:
    return Bracket(low, high, 0.5 * (low + high), halvings)


@inner
def halved(root: Bracket, past_root: bool) -> Bracket:
    """Take in whether `root.x` is on the side of `root.high`."""
    return newton_step(root, 1.0 if past_root else -1.0, nan, 0.0)
