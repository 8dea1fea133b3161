"""Compiled evaluation in the Bernstein basis, with the first two derivatives.

A *scaled* coefficient is a Bernstein coefficient times its binomial. Products of scaled polynomials are plain
convolutions. And the scaled coefficients are those of the powers of u / (1 - u), but for a factor (1 - u)ⁿ
that cancels in a rational curve. So Horner's rule evaluates them. Beyond u = ½ it takes the inverse ratio and
the other order, which keeps the ratio below 1 and both ends exact.

The rule goes step by step, so that a caller can read the control points from its own table. The compiler
drops the derivatives and the imaginary parts that a caller does not use.
"""

from __future__ import annotations

from typing import NamedTuple

from adaptenv.base.algebra.plane import times
from adaptenv.base.arrays import Floats
from adaptenv.base.jit import inlined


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


class Scheme(NamedTuple):
    """Horner's rule at one parameter. Step k takes the coefficient `abs(first - k)`."""

    first: int
    ratio: float
    rest: float  # the distance to the farther end, whose power is the factor that is left out
    way: float  # 1 if the ratio grows with the parameter, else -1


ZERO = Jet(0j, 0j, 0j)


@inlined
def scheme_at(degree: int, u: float) -> Scheme:
    if u > 0.5:
        return Scheme(0, (1.0 - u) / u, u, -1.0)
    return Scheme(degree, u / (1.0 - u), 1.0 - u, 1.0)


@inlined
def horner_step(total: Jet, scaled: complex, scheme: Scheme) -> Jet:
    """total·ratio + scaled. The derivatives are by the ratio."""
    return Jet(
        times(total.point, scheme.ratio) + scaled,
        times(total.velocity, scheme.ratio) + total.point,
        times(total.acceleration, scheme.ratio) + times(total.velocity, 2.0),
    )


@inlined
def quotient(above: Jet, below: Jet, scheme: Scheme) -> Jet:
    """A rational curve from the totals of its numerator and weight, with derivatives by its parameter."""
    weight, slope, bend = below.point.real, below.velocity.real, below.acceleration.real
    inverse = 1.0 / weight
    point = complex(above.point.real / weight, above.point.imag / weight)
    first = times(above.velocity - times(point, slope), inverse)
    second = times(above.acceleration - times(first, 2.0 * slope) - times(point, bend), inverse)
    # The ratio's own derivatives are ±grown² and 2·grown³.
    grown = 1.0 + scheme.ratio
    velocity = times(first, scheme.way * grown * grown)
    acceleration = times(times(second, grown) + times(first, 2.0), grown * grown * grown)
    return Jet(point, velocity, acceleration)


@inlined
def value_and_slope(scaled: Floats, n: int, x: float) -> tuple[float, float]:
    """A scaled polynomial and its derivative."""
    scheme = scheme_at(n, x)
    total, factor = Jet(complex(scaled[scheme.first]), 0j, 0j), 1.0
    for k in range(1, n + 1):
        total = horner_step(total, complex(scaled[abs(scheme.first - k)]), scheme)
        factor *= scheme.rest
    grown = 1.0 + scheme.ratio
    slope = scheme.way * grown * (grown * total.velocity.real - n * total.point.real)
    return factor * total.point.real, factor * slope


@inlined
def fix_first(flat: Floats, m: int, n: int, x: float, out: Floats) -> None:
    """Fix the first variable of the scaled (m + 1) by (n + 1) net with which `flat` starts.

    A positive factor is left out, which moves no root.
    """
    scheme = scheme_at(m, x)
    for j in range(n + 1):
        out[j] = 0.0
    for k in range(m + 1):
        row = flat[abs(scheme.first - k) * (n + 1) :]
        for j in range(n + 1):
            out[j] = horner_step(Jet(complex(out[j]), 0j, 0j), complex(row[j]), scheme).point.real


@inlined
def patch_jet(net: Floats, m: int, n: int, s: float, t: float) -> PatchJet:
    """At (s, t) on the scaled nets of x·w, y·w and the weight w."""
    in_s, in_t = scheme_at(m, s), scheme_at(n, t)
    above = below = above_by_t = below_by_t = ZERO
    for line in range(m + 1):
        i = abs(in_s.first - line)
        row = row_weight = ZERO
        for k in range(n + 1):
            j = abs(in_t.first - k)
            row = horner_step(row, complex(net[0, i, j], net[1, i, j]), in_t)
            row_weight = horner_step(row_weight, complex(net[2, i, j]), in_t)
        above = horner_step(above, row.point, in_s)
        below = horner_step(below, row_weight.point, in_s)
        above_by_t = horner_step(above_by_t, row.velocity, in_s)
        below_by_t = horner_step(below_by_t, row_weight.velocity, in_s)
    along_s = quotient(above, below, in_s)
    along_t = quotient(Jet(above.point, above_by_t.point, 0j), Jet(below.point, below_by_t.point, 0j), in_t)
    weight = below.point.real * in_s.rest**m * in_t.rest**n
    return PatchJet(along_s.point, along_s.velocity, along_t.velocity, weight)
