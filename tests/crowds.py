"""Curves that crowd together so that trimming them is hard, and a search among such inputs."""

import logging

import numpy as np
import pytest

import adaptenv as ae

# The rarest fallback is reached by about one seed in 500.
MOST_SEEDS = 4000
SQUARE = np.array([(0, 0), (1, 0), (1, 1), (0, 1)])


def crowd(seed, tol):
    """Circles or squares that differ by less than `tol`, and the area of one."""
    rng = np.random.default_rng(seed)
    spread, count = tol * 10 ** rng.uniform(-2, 0), rng.integers(3, 24)
    if seed % 2:
        return [
            ae.Curve.circle(1 + rng.normal(0, spread), rng.normal(0, spread, 2)) for _ in range(count)
        ], np.pi
    return [
        ae.Curve.from_points(SQUARE + rng.normal(0, spread, (4, 2)), closed=True) for _ in range(count)
    ], 1


def check_until_logged(check, first, message, caplog):
    """Check one seed after another, until one logs the message. Only those after the first may be refused."""
    caplog.set_level(logging.DEBUG, "adaptenv")
    for seed in range(first, first + MOST_SEEDS):
        caplog.clear()
        try:
            check(seed)
        except ae.ToleranceError:
            if seed == first:
                raise
            continue
        if message in caplog.text:
            return
    pytest.fail(f"no seed logged {message!r}")
