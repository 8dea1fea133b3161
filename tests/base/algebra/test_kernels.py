"""The small compiled routines that the engine shares, against closed forms and SciPy."""

import math

import numpy as np
import pytest
from scipy.interpolate import BPoly

from adaptenv.base.algebra import bernstein
from adaptenv.base.algebra.bracket import LAST_STEP, MAX_STEPS, Bracket, newton_step
from adaptenv.base.algebra.casteljau import restrict
from adaptenv.base.algebra.horner import (
    ZERO,
    fix_first,
    horner_step,
    patch_jet,
    quotient,
    scheme_at,
    value_and_slope,
)
from adaptenv.base.jit import kernel


@kernel
def step(root, value, slope):
    return newton_step(root, value, slope, LAST_STEP)


@kernel
def on_net(flat, m, n, s, t, row):
    fix_first(flat, m, n, s, row)
    return value_and_slope(row, n, t)


@kernel
def on_patch(nets, s, t):
    return patch_jet(nets, nets.shape[1] - 1, nets.shape[2] - 1, s, t)


@kernel
def on_curve(points, scaled_weights, u):
    scheme = scheme_at(len(points) - 1, u)
    above = below = ZERO
    for step in range(len(points)):
        k = abs(scheme.first - step)
        above = horner_step(above, points[k] * scaled_weights[k], scheme)
        below = horner_step(below, complex(scaled_weights[k]), scheme)
    return quotient(above, below, scheme)


@kernel
def part_of(net, low, high, out):
    restrict(net, net.shape[0] - 1, net.shape[1] - 1, low, high, out)


def search(function, low, high, guess, steps=MAX_STEPS):
    root, tried = Bracket(low, high, guess, steps), []
    while root.steps_left:
        tried.append(root.x)
        root = step(root, *function(root.x))
    assert low <= min(tried) and max(tried) <= high
    return root.x, tried


def test_a_simple_root_takes_a_few_steps():
    root, tried = search(lambda x: (x * x - 2, 2 * x), 0.0, 2.0, 1.0)
    assert root == pytest.approx(math.sqrt(2), abs=3e-16)
    assert len(tried) <= 6


@pytest.mark.parametrize(
    "function",
    [
        lambda x: (math.atan(50 * (x - 0.3)), 50 / (1 + 2500 * (x - 0.3) ** 2)),
        lambda x: (x - 0.3, 0.0),
        lambda x: (x - 0.3, -1.0),
        lambda x: (1.0 if x > 0.3 else -1.0, math.nan),
    ],
    ids=["Newton alone diverges", "flat", "wrong way", "no slope"],
)
def test_bisection_takes_over_where_the_slope_misleads(function):
    root, tried = search(function, -1.0, 1.0, 0.9)
    assert root == pytest.approx(0.3, abs=2e-16)
    assert len(tried) < 60


def test_a_search_that_runs_out_of_steps_ends_where_it_last_looked():
    root, tried = search(lambda x: (x - 0.3, math.nan), 0.0, 1.0, 0.5, steps=3)
    assert tried == [0.5, 0.25, 0.375]
    assert root == 0.375


def basis_of(degree):
    return BPoly(np.eye(degree + 1)[:, None], [0, 1])


@pytest.mark.parametrize("degrees", [(0, 0), (0, 3), (1, 1), (7, 4)])
@pytest.mark.parametrize("at", [(0.0, 1.0), (0.3, 0.85), (0.6, 0.5)])
def test_a_net_and_a_rational_patch_with_their_slopes(degrees, at):
    (m, n), (s, t) = degrees, at
    nets = np.random.default_rng(m + n).uniform(0.5, 2, size=(3, m + 1, n + 1))
    scaled = nets * np.outer(bernstein.binomials(m), bernstein.binomials(n))
    x, y, w = np.transpose(
        [basis_of(m)(s, i) @ nets @ basis_of(n)(t, j) for i, j in ((0, 0), (1, 0), (0, 1))]
    )
    found = np.multiply(on_net(scaled[0].ravel(), m, n, s, t, np.full(8, np.nan)), max(s, 1 - s) ** m)
    assert found == pytest.approx(x[[0, 2]], abs=1e-13)
    z = x + 1j * y
    slopes = (z[1:] * w[0] - z[0] * w[1:]) / w[0] ** 2
    assert on_patch(scaled, s, t) == pytest.approx((z[0] / w[0], *slopes, w[0]), abs=1e-13)


def test_a_padded_basis_of_mixed_degrees():
    degrees, u = np.array([3, 0, 5, 3, 1]), np.random.default_rng(1).uniform(size=(5, 4))
    for order, found in enumerate(bernstein.padded_basis(degrees, 7, u)):
        for degree, at, row in zip(degrees, u, found, strict=True):
            expected = np.pad(basis_of(degree)(at, order), ((0, 0), (0, 6 - degree)))
            np.testing.assert_allclose(row, expected, atol=1e-14)


@pytest.mark.parametrize("u", [0.0, 0.4, 0.7, 1.0])
def test_the_jet_of_a_quarter_circle(u):
    # These weights make it (1 + iu) / (1 - iu).
    jet = on_curve(np.array([1, 1 + 1j, 1j]), np.array([1.0, 2.0, 2.0]), u)
    below = 1 - 1j * u
    assert jet == pytest.approx(((1 + 1j * u) / below, 2j / below**2, -4 / below**3), abs=1e-14)


@pytest.mark.parametrize(("low", "high"), [(0.0, 1.0), (0.0, 0.3), (0.6, 1.0), (0.25, 0.9)])
@pytest.mark.parametrize("shape", [(1, 1), (6, 1), (4, 5)])
def test_a_range_of_a_net_is_the_same_curve_and_keeps_an_uncut_end(shape, low, high):
    net, out = np.random.default_rng(2).normal(size=shape), np.full(shape, np.nan)
    part_of(net.copy(), low, high, out)
    u, basis = np.linspace(0, 1, 9), basis_of(len(net) - 1)
    np.testing.assert_allclose(basis(u) @ out, basis(low + u * (high - low)) @ net, atol=1e-14)
    assert low > 0 or (out[0] == net[0]).all()
    assert high < 1 or (out[-1] == net[-1]).all()
