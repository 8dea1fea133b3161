"""The polynomial h of a patch, how much of it is noise, and its zeros along the patch's sides."""

from __future__ import annotations

from math import cos, pi
from typing import NamedTuple

from adaptenv.base.algebra.casteljau import copy_net, difference_range
from adaptenv.base.algebra.horner import value_and_slope
from adaptenv.base.arrays import EPS, Floats, Ints
from adaptenv.base.jit import inner

# Bernstein coefficients of pure noise can exceed its values by 2^degree. Below this multiple of the
# noise the values are consulted; above it the coefficients speak for themselves.
AMPLIFICATION = 2.0**26
# Slots of `NetScratch.nets`: x, y, w, then their derivatives in s and in t, then one product.
DS, DT, MINOR, SLOTS = 3, 6, 9, 10

Degree = tuple[int, int]


class NetScratch(NamedTuple):
    """Pascal's triangle, and room for polynomials in two variables and in one."""

    choose: Floats
    nets: Floats
    lines: Floats


@inner
def _multiply_add(a: Floats, a_degree: Degree, b: Floats, b_degree: Degree, sign: float, out: Floats) -> None:
    (am, an), (bm, bn) = a_degree, b_degree
    for i in range(am + 1):
        for j in range(an + 1):
            factor = sign * a[i, j]
            if factor != 0.0:
                for k in range(bm + 1):
                    source, target = b[k], out[i + k, j:]
                    for column in range(bn + 1):
                        target[column] += factor * source[column]


@inner
def _clear(net: Floats, m: int, n: int) -> None:
    for i in range(m + 1):
        for j in range(n + 1):
            net[i, j] = 0.0


@inner
def jacobian(
    net: Floats, degree: Ints, error: float, scratch: NetScratch, h: Floats
) -> tuple[int, int, float]:
    """Fill h with det(P, P_s, P_t). Returns its bidegree and the size below which it is noise."""
    m, n, choose, work = degree[0], degree[1], scratch.choose, scratch.nets
    x0, y0 = net[0, 0, 0] / net[2, 0, 0], net[1, 0, 0] / net[2, 0, 0]
    light, heavy = difference_range(net[2], m, n, 0, 0)
    reach = size = speed_s = speed_t = 0.0
    for c in range(3):
        # Measuring from a corner keeps a small patch far from the origin free of cancellation.
        shift = x0 if c == 0 else y0 if c == 1 else 0.0
        part = work[c]
        for i in range(m + 1):
            for j in range(n + 1):
                part[i, j] = net[c, i, j] - shift * net[2, i, j]
                if c < 2:
                    reach, size = max(reach, abs(net[c, i, j])), max(size, abs(part[i, j]))
        unit = 1.0 if c < 2 else size / heavy
        for i in range(m + 1):
            for j in range(n + 1):
                if i < m:
                    slope = m * (part[i + 1, j] - part[i, j])
                    speed_s = max(speed_s, unit * abs(slope))
                    work[DS + c, i, j] = slope * choose[m - 1, i] * choose[n, j]
                if j < n:
                    slope = n * (part[i, j + 1] - part[i, j])
                    speed_t = max(speed_t, unit * abs(slope))
                    work[DT + c, i, j] = slope * choose[m, i] * choose[n - 1, j]
                part[i, j] *= choose[m, i] * choose[n, j]

    polynomial = light == heavy
    hm, hn = (2 * m - 1, 2 * n - 1) if polynomial else (3 * m - 1, 3 * n - 1)
    _clear(h, hm, hn)
    for c in range(2 if polynomial else 0, 3):
        a, b = (c + 1) % 3, (c + 2) % 3
        minor = h if polynomial else work[MINOR]
        _clear(minor, 2 * m - 1, 2 * n - 1)
        _multiply_add(work[DS + a], (m - 1, n), work[DT + b], (m, n - 1), 1.0, minor)
        _multiply_add(work[DS + b], (m - 1, n), work[DT + a], (m, n - 1), -1.0, minor)
        if not polynomial:
            _multiply_add(work[c], (m, n), minor, (2 * m - 1, 2 * n - 1), 1.0, h)
    for i in range(hm + 1):
        for j in range(hn + 1):
            h[i, j] /= choose[hm, i] * choose[hn, j]

    # Rounded control points spoil a derivative by the degree, a truncated series by its square.
    blur = EPS * reach + error * heavy
    noise = blur * ((4 * m + 0.5 * m * m) * speed_t + (4 * n + 0.5 * n * n) * speed_s)
    return hm, hn, noise if polynomial else noise * heavy


@inner
def _negligible(row: Floats, n: int, noise: float, choose: Floats, scaled: Floats) -> bool:
    """Whether a polynomial in one variable stays within the noise."""
    for j in range(n + 1):
        if abs(row[j]) > AMPLIFICATION * noise:
            return False
        scaled[j] = row[j] * choose[n, j]
    for k in range(2 * n + 2):
        if abs(value_and_slope(scaled, n, 0.5 - 0.5 * cos(pi * k / (2 * n + 1)))[0]) > noise:
            return False
    return True


@inner
def deflate_sides(
    h: Floats, m: int, n: int, noise: float, scratch: NetScratch
) -> tuple[int, int, float, int]:
    """Divide h by s, 1 - s, t and 1 - t as often as it vanishes along those sides.

    Returns the new bidegree and noise, and a bit for each such side. A degree of -1 means h ≡ 0.
    """
    choose, work, sides = scratch.choose, scratch.nets, 0
    for axis in range(2):
        for end in range(2):
            while _negligible(h[end * m], n, noise, choose, work[0, 0]):
                if m == 0:
                    return -1, -1, noise, 0
                sides |= 1 << (2 * axis + end)
                for i in range(m):
                    factor = m / (m - i) if end else m / (i + 1)
                    for j in range(n + 1):
                        h[i, j] = h[i + 1 - end, j] * factor
                noise *= m
                m -= 1
        copy_net(h, m, n, True, work[0])
        m, n = n, m
        copy_net(work[0], m, n, False, h)
    return m, n, noise, sides
