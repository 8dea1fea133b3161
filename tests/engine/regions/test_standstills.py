"""Strokes of Béziers that stop, turn back, or very nearly do."""

from math import pi

import numpy as np
import pytest
import shapely

import adaptenv as ae
from tests.strokes import check_stroke

RADIUS = 0.7


def degenerate(seed):
    """Control points that repeat, lie on one line or make a cusp, and are then moved by very little."""
    rng = np.random.default_rng(seed)
    count, points = rng.integers(3, 7), rng.normal(size=(3, 2)) * 2
    control = [
        points[[0, 1, *rng.integers(0, 3, count - 2)]],
        points[0] + np.append([0, 1], rng.integers(-2, 3, count - 2))[:, None] * points[1],
        np.array([points[0], points[1] + points[2], points[0] + points[2], points[1]]),
    ][seed % 3]
    control = control + rng.normal(size=control.shape) * 10 ** rng.uniform(-16, -6)
    return ae.Curve.from_bezier(control, rng.uniform(0.5, 2, len(control)) if seed % 5 == 0 else None)


@pytest.mark.parametrize("seed", range(45))
def test_a_round_stroke_keeps_its_distance_and_a_butt_one_lacks_only_its_caps(seed):
    curve, tol = degenerate(seed), [1e-9, 1e-5][seed % 2]
    whole = check_stroke([curve], RADIUS, tol, np.random.default_rng(seed), count=40)
    slack = 2 * tol * whole.length
    lost = whole.area - ae.stroke(curve, RADIUS, tol, cap="butt").area
    assert -slack <= lost <= pi * RADIUS**2 + slack


def test_a_flat_conic_that_runs_past_its_end_is_no_arc():
    conic = ae.Curve.from_bezier([(0, 0), (4, 1e-12), (1, 0)], [1, 0.5, 1])
    farthest = conic(np.linspace(0, 1, 200_001))[:, 0].max()
    assert farthest > 1.5
    assert ae.stroke(conic, 1, 1e-9).area == pytest.approx(2 * farthest + pi, abs=1e-8)


@pytest.mark.parametrize("angle", np.arange(6.0))
def test_handles_that_all_but_lie_on_the_end_leave_its_cap_whole(angle):
    hair = 3e-13 * np.array([np.cos(angle), np.sin(angle)])
    curve = ae.Curve.from_bezier([(0, 0), (12, 5), (12, 5) + hair, (12, 5) - hair])
    assert ae.stroke(curve, 1, 1e-9).area == pytest.approx(26 + pi, abs=1e-7)


@pytest.mark.parametrize("angle", np.arange(6.0))
@pytest.mark.parametrize("steps", [(0, 1, 0, 1), (0, 1, 2, 1), (0, 2, -1, 2, 1)])
def test_a_taper_along_a_straight_bezier_that_stops_or_turns_back(steps, angle):
    along, t = np.array([np.cos(angle), np.sin(angle)]), np.linspace(0, 1, 1001)
    curve = ae.Curve.from_bezier(3 * np.outer(steps, along))
    x, radii = curve(t) @ along, 1.2 - 0.9 * t
    rims = np.stack([np.column_stack([x, radii]), np.column_stack([x, -radii])], axis=1)
    swept = shapely.convex_hull(shapely.multipoints(np.concatenate([rims[:-1], rims[1:]], axis=1)))
    turns = np.flatnonzero(np.diff(np.sign(np.diff(x)))) + 1
    discs = shapely.buffer(shapely.points(x[turns], 0), radii[turns], quad_segs=64)
    expected = shapely.union_all([*swept, *discs]).area
    assert ae.stroke(curve, [1.2, 0.3], 1e-9, cap="butt").area == pytest.approx(expected, abs=3e-3)


@pytest.mark.parametrize("digits", [5, 6, 7, 8])
@pytest.mark.parametrize("cusp", [(0, 4 + 3j, 3j, 4), (0, 3 + 2j, -1 + 2j, 4)])
def test_a_cusp_with_rounded_coordinates_takes_few_pieces(cusp, digits):
    for angle in range(1, 13):
        control = (np.array(cusp) * np.exp(1j * angle)).view(float).reshape(-1, 2)
        curve = ae.Curve.from_bezier(control + np.random.default_rng(angle).normal(0, 0.1**digits, (4, 2)))
        region = ae.stroke(curve, 0.3, 1e-10, cap="butt")
        assert len(region.pieces) < 1000
        # The caps of the round stroke overlap nothing else.
        assert region.area == pytest.approx(ae.stroke(curve, 0.3, 1e-10).area - pi * 0.3**2, abs=1e-8)


@pytest.mark.parametrize("tol", [1e-3, 1e-4, 1e-5, 1e-6, 1e-7])
def test_the_tip_of_a_cusp_is_round_in_a_mitred_offset(tol):
    shape = ae.Curve.from_svg_path(
        "M1.384460615269426 0.3516053727584666 C1.2051436930895862 -2.3230670466038843 "
        "2.2116833938195155 -1.9026839918767284 0.37792091455775684 -0.06877768193321344 L 7 9 Z"
    )
    tip = shape(shape.domain[0] + np.ptp(shape.domain) / 6)
    around = tip + 0.29 * np.exp(1j * np.arange(20.0)).view(float).reshape(-1, 2)
    assert ae.offset(shape, 0.3, tol, join="miter").contains(around).all()


def test_a_short_leg_before_a_doubled_end():
    control = degenerate(2523).segments[0][0]
    shape = ae.Curve.from_bezier(np.vstack([control, control[:1]]))
    assert ae.offset(shape, -0.1, join="miter").area <= ae.offset(shape, -0.1).area + 1e-7
