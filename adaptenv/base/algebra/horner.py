"""Compiled Horner's rule for a rational Bézier curve and its first two derivatives.

It goes step by step, so that each caller reads the control points from its own table.
"""

from __future__ import annotations

from typing import NamedTuple

from adaptenv.base.algebra.plane import times
from adaptenv.base.jit import inner

# A power of the parameter u, and its first and second derivative.
Power = tuple[float, float, float]
ZEROTH_POWER = 1.0, 0.0, 0.0


class Jet(NamedTuple):
    """A point of a curve with its derivatives. Those of a real function have no imaginary part."""

    point: complex
    velocity: complex
    acceleration: complex


@inner
def next_power(power: Power, u: float) -> Power:
    return power[0] * u, power[1] * u + power[0], power[2] * u + 2.0 * power[1]


@inner
def horner_step(total: Jet, scaled: complex, power: Power, u: float) -> Jet:
    """total·(1 - u) + scaled·power, where `scaled` is a Bernstein coefficient times its binomial."""
    rest = 1.0 - u
    return Jet(
        times(total.point, rest) + times(scaled, power[0]),
        times(total.velocity, rest) - total.point + times(scaled, power[1]),
        times(total.acceleration, rest) - times(total.velocity, 2.0) + times(scaled, power[2]),
    )


@inner
def quotient(above: Jet, weight: Jet) -> Jet:
    inverse = 1.0 / weight.point.real
    slope, bend = weight.velocity.real, weight.acceleration.real
    point = times(above.point, inverse)
    velocity = times(above.velocity - times(point, slope), inverse)
    acceleration = times(above.acceleration - times(velocity, 2.0 * slope) - times(point, bend), inverse)
    return Jet(point, velocity, acceleration)
