"""The Bézier segments of the input as kernels read them, with the radius along each where that varies."""

from __future__ import annotations

from typing import NamedTuple

from adaptenv.base.algebra.casteljau import restrict
from adaptenv.base.algebra.horner import ZERO, Jet, horner_step, quotient, scheme_at
from adaptenv.base.algebra.plane import times
from adaptenv.base.arrays import Complexes, Floats, Ints
from adaptenv.base.jit import inner

# The columns of a net that `fill_net` gives. The first three are multiplied by the weight.
X, Y, RADIUS, WEIGHT = range(4)
# The row of the stack in which it leaves that net. The first row gets the binomial coefficients.
NET = 2


class Segments(NamedTuple):
    """`controls` and `degrees` are those of a stack. `radii` has no rows unless the radius varies.

    For segments that are no lines, `bases` has the first point, measured from the item's origin, and
    `weights` are multiplied by the binomial coefficients.
    """

    controls: Complexes
    degrees: Ints
    radii: Floats
    bases: Complexes
    weights: Floats


@inner
def jet_at(segments: Segments, segment: int, t: float) -> Jet:
    """A segment's point and derivatives at t.

    They are measured from the nearer end, which keeps the digits of a velocity that vanishes there.
    """
    degree = segments.degrees[segment]
    scheme = scheme_at(degree, t)
    anchor = segments.controls[segment, degree - scheme.first]
    above = below = ZERO
    for step in range(degree + 1):
        k = abs(scheme.first - step)
        weight = segments.weights[segment, k]
        above = horner_step(above, times(segments.controls[segment, k] - anchor, weight), scheme)
        below = horner_step(below, complex(weight), scheme)
    offset, velocity, acceleration = quotient(above, below, scheme)
    point = segments.bases[segment] + (anchor - segments.controls[segment, 0]) + offset
    return Jet(point, velocity, acceleration)


@inner
def radius_at(segments: Segments, segment: int, t: float) -> tuple[float, float]:
    """A radius that varies, and its derivative. A line has one only at its ends."""
    degree, radii = segments.degrees[segment], segments.radii[segment]
    if degree == 1:
        return radii[int(t)], radii[1] - radii[0]
    scheme = scheme_at(degree, t)
    anchor = radii[degree - scheme.first]
    above = below = ZERO
    for step in range(degree + 1):
        k = abs(scheme.first - step)
        weight = segments.weights[segment, k]
        above = horner_step(above, complex((radii[k] - anchor) * weight), scheme)
        below = horner_step(below, complex(weight), scheme)
    change = quotient(above, below, scheme)
    return max(anchor + change.point.real, 0.0), change.velocity.real


@inner
def fill_net(
    segments: Segments, segment: int, span: tuple[float, float], point: complex, added: float, stack: Floats
) -> None:
    """Put in stack[NET] a span of a curved segment, measured from `point`, with `added` to its radius."""
    degree, controls = segments.degrees[segment], segments.controls[segment]
    base = segments.bases[segment] - point
    binomial = 1.0
    for k in range(degree + 1):
        weight = segments.weights[segment, k] / binomial
        z = base + (controls[k] - controls[0])
        radius = added + segments.radii[segment, k] if len(segments.radii) else added
        stack[0, k, 0] = binomial
        stack[1, k, X] = weight * z.real
        stack[1, k, Y] = weight * z.imag
        stack[1, k, RADIUS] = weight * radius
        stack[1, k, WEIGHT] = weight
        binomial = binomial * (degree - k) / (k + 1)
    restrict(stack[1], degree, WEIGHT, span[0], span[1], stack[NET])
