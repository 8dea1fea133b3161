"""Each fallback above the trimmer is reached by some input, which then comes out right.

Which inputs those are hangs on their last bits. So each test starts at a seed that is known to reach its
fallback, and on another processor goes on to the next ones.
"""

import numpy as np
import pytest
import shapely

import adaptenv as ae
from tests.crowds import check_until_logged, crowd


def test_an_outline_that_cannot_be_cleaned_finely_is_cleaned_more_coarsely(caplog):
    def check(seed):
        curves, area = crowd(seed, 1e-12)
        opposed = [curve.reversed() if k % 2 else curve for k, curve in enumerate(curves)]
        assert ae.offset(opposed, 0, 1e-6).area == pytest.approx(area * (len(curves) % 2), abs=1e-9)

    check_until_logged(check, 251, "outline: it cannot be cleaned", caplog)


def test_a_union_whose_cascade_does_not_close_is_trimmed_at_once(caplog):
    tol, corners = 2e-13, np.array([(0, 0), (1, 0.1), (1, 1), (0, 1)])

    def check(seed):
        rng = np.random.default_rng(seed)
        spread = 5e-15 * 10 ** rng.uniform(-1, 1.5)
        squares = shapely.polygons(corners + rng.normal(0, spread, (64, 4, 2)))
        union = ae.union_all(list(squares), tol)
        assert union.error <= tol and union.area == pytest.approx(0.95, abs=40 * tol)

    check_until_logged(check, 94, "a round of the cascade did not close", caplog)


def test_a_sweep_whose_culled_chain_does_not_close_is_done_with_no_cull(caplog):
    tol, disc = 3e-12, ae.Curve.circle(1, (0.3, 0))
    lap = np.array([[-1, 0, 0], [0, 0, 0.3], [1, 0.2, 0.3], [0, 0, 0.3]])
    once = ae.sweep(disc, ae.Motion.from_poses([*lap, lap[0]]), 1e-10)

    def check(seed):
        rng = np.random.default_rng(seed)
        spread = 5e-15 * 10 ** rng.uniform(-1, 2)
        poses = np.tile(lap, (rng.integers(2, 8), 1))
        swept = ae.sweep(disc, ae.Motion.from_poses(poses + rng.normal(0, spread, poses.shape)), tol)
        assert swept.error <= tol and swept.area == pytest.approx(once.area, abs=1e-8)

    check_until_logged(check, 67, "so nothing is culled", caplog)


def test_a_polygon_whose_chords_cross_is_noded(caplog):
    def check(seed):
        hole = ae.Curve.circle(0.9, (0.1 - 1e-6, 0)).rotate(seed)
        polygon = (ae.Region.from_curves(ae.Curve.circle(1)) - ae.Region.from_curves(hole)).to_shapely(1e-3)
        assert polygon.is_valid and polygon.area == pytest.approx(0.19 * np.pi, abs=1e-3 * 3.8 * np.pi)

    check_until_logged(check, 1, "chords cross", caplog)
