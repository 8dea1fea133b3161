"""Compiled evaluation in the Bernstein basis, by Horner's rule, with the first two derivatives.

`horner_step` is the whole rule. It goes step by step, so that a caller can read the control points from its
own table. The compiler drops the derivatives and the imaginary parts that a caller does not use.

A *scaled* coefficient is a Bernstein coefficient times its binomial. Products of scaled polynomials are
plain convolutions, and evaluating one needs no table.
"""

from __future__ import annotations

from typing import NamedTuple

from adaptenv.base.algebra.plane import times
from adaptenv.base.arrays import Floats
from adaptenv.base.jit import inlined

# A power of the parameter u, and its first and second derivative.
Power = tuple[float, float, float]
ZEROTH_POWER = 1.0, 0.0, 0.0


class Jet(NamedTuple):
    """A point of a curve with its derivatives. Those of a real function have no imaginary part."""

    point: complex
    velocity: complex
    acceleration: complex


class PatchJet(NamedTuple):
    """A point of a rational patch, its derivatives by s and by t, and the weight there."""

    point: complex
    by_s: complex
    by_t: complex
    weight: float


@inlined
def constant(value: float) -> Jet:
    return Jet(complex(value), 0j, 0j)


@inlined
def next_power(power: Power, u: float) -> Power:
    return power[0] * u, power[1] * u + power[0], power[2] * u + 2.0 * power[1]


@inlined
def horner_step(total: Jet, scaled: complex, power: Power, u: float) -> Jet:
    """total·(1 - u) + scaled·power."""
    rest = 1.0 - u
    return Jet(
        times(total.point, rest) + times(scaled, power[0]),
        times(total.velocity, rest) - total.point + times(scaled, power[1]),
        times(total.acceleration, rest) - times(total.velocity, 2.0) + times(scaled, power[2]),
    )


@inlined
def quotient(above: Jet, weight: Jet) -> Jet:
    inverse = 1.0 / weight.point.real
    slope, bend = weight.velocity.real, weight.acceleration.real
    point = times(above.point, inverse)
    velocity = times(above.velocity - times(point, slope), inverse)
    acceleration = times(above.acceleration - times(velocity, 2.0 * slope) - times(point, bend), inverse)
    return Jet(point, velocity, acceleration)


@inlined
def value_and_slope(scaled: Floats, n: int, x: float) -> tuple[float, float]:
    """A scaled polynomial and its derivative."""
    total, power = constant(scaled[0]), ZEROTH_POWER
    for i in range(1, n + 1):
        power = next_power(power, x)
        total = horner_step(total, complex(scaled[i]), power, x)
    return total.point.real, total.velocity.real


@inlined
def fix_first(flat: Floats, m: int, n: int, x: float, out: Floats) -> None:
    """Fix the first variable of the scaled (m + 1) by (n + 1) net with which `flat` starts."""
    for j in range(n + 1):
        out[j] = flat[j]
    power = ZEROTH_POWER
    for i in range(1, m + 1):
        power = next_power(power, x)
        row = flat[i * (n + 1) :]
        for j in range(n + 1):
            out[j] = horner_step(constant(out[j]), complex(row[j]), power, x).point.real


@inlined
def patch_jet(net: Floats, m: int, n: int, s: float, t: float) -> PatchJet:
    """At (s, t) on the scaled nets of x·w, y·w and the weight w."""
    above = below = above_by_t = below_by_t = constant(0.0)
    of_s = ZEROTH_POWER
    for i in range(m + 1):
        row = row_weight = constant(0.0)
        of_t = ZEROTH_POWER
        for j in range(n + 1):
            row = horner_step(row, complex(net[0, i, j], net[1, i, j]), of_t, t)
            row_weight = horner_step(row_weight, complex(net[2, i, j]), of_t, t)
            of_t = next_power(of_t, t)
        above = horner_step(above, row.point, of_s, s)
        below = horner_step(below, row_weight.point, of_s, s)
        above_by_t = horner_step(above_by_t, row.velocity, of_s, s)
        below_by_t = horner_step(below_by_t, row_weight.velocity, of_s, s)
        of_s = next_power(of_s, s)
    weight = below.point.real
    point = complex(above.point.real / weight, above.point.imag / weight)
    by_s = above.velocity - times(point, below.velocity.real)
    by_t = above_by_t.point - times(point, below_by_t.point.real)
    return PatchJet(point, times(by_s, 1.0 / weight), times(by_t, 1.0 / weight), weight)
