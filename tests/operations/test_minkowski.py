"""Sums of shapes, against their definition in GEOS, support functions, and offsets."""

from math import pi

import numpy as np
import pytest
import shapely
import shapely.affinity

import adaptenv as ae
from tests.areas import random_polygon
from tests.swept import assert_same, probes

circle, line, svg = ae.Curve.circle, ae.Curve.from_points, ae.Curve.from_svg_path
BLOB = svg("M0 0 C4 -2 6 3 3 3 C2 3 2 1 1 2 A1 1 0 0 1 -1 1 Z")


def assert_is_sum(region, first, second, slack):
    """A point is in the sum if the second shape, turned round and put there, meets the first."""
    points = probes(region, slack, 80)
    shapely.prepare(first)
    met = [first.intersects(shapely.transform(second, lambda xy, at=point: at - xy)) for point in points]
    assert region.error <= region.tol and points[region.contains(points) != met].tolist() == []


def check_polygons(seed):
    rng = np.random.default_rng(seed)
    first, second = random_polygon(rng, seed % 2), random_polygon(rng, seed % 2)
    second = shapely.affinity.scale(second, *[rng.choice([0.125, 0.5, 1])] * 2, origin=(0, 0))
    assert_is_sum(ae.minkowski(first, second, 1e-8), first, second, 1e-8)


def check_curves(seed):
    rng = np.random.default_rng(seed)
    first, second = (
        ae.Region.from_curves(
            line(size * rng.uniform(-1, 1, (6, 2)), closed=True, smooth=True), fill_rule="evenodd"
        )
        for size in (2, rng.uniform(0.1, 2))
    )
    assert_is_sum(ae.minkowski(first, second, 1e-6), first.to_shapely(1e-5), second.to_shapely(1e-5), 3e-5)


@pytest.mark.parametrize("seed", range(16))
def test_polygons(seed):
    check_polygons(seed)


@pytest.mark.parametrize("seed", range(4))
def test_concave_curved_shapes(seed):
    check_curves(seed)


@pytest.mark.parametrize("tol", [1e-3, 1e-7, 1e-11])
def test_the_supports_of_two_ellipses_add_up(tol):
    region = ae.minkowski(ae.Curve.ellipse(3, 1, (7, 0)), ae.Curve.ellipse(2, 0.1).rotate(1), tol)
    normal, turn = np.exp(1j * np.linspace(0, 2 * pi, 2001)), np.exp(1j)

    def farthest(a, b, n):
        return (a * a * n.real + 1j * b * b * n.imag) / np.hypot(a * n.real, b * n.imag)

    edge = 7 + farthest(3, 1, normal) + turn * farthest(2, 0.1, normal / turn)
    assert np.abs(region.signed_distance(edge.view(float).reshape(-1, 2))).max() <= region.error <= tol


@pytest.mark.parametrize("radius", [0.05, 0.5, 1, 4])
@pytest.mark.parametrize(
    "shape",
    [
        BLOB,
        [circle(2), circle(1).reversed()],
        svg("M0 0 H4 V4 H0 V3 H3 V1 H0 Z"),
        svg("M0 0 C2 2 0 2 2 0 Z"),
        ae.Region.from_curves(circle(2)) - circle(1, (1, 0)),
    ],
    ids=["blob", "ring", "slot", "cusp", "horns"],
)
def test_an_offset_is_a_sum_with_a_disc(shape, radius):
    assert_same(ae.minkowski(shape, circle(radius), 1e-7), ae.offset(shape, radius, 1e-7), 2e-7)


@pytest.mark.parametrize("seed", range(12))
def test_an_offset_of_a_tangle_is_its_sum_with_a_disc(seed):
    rng = np.random.default_rng(seed)
    tangle = line(rng.uniform(-2, 2, (7, 2)), closed=True, smooth=seed % 2 == 0)
    radius, tol = 10 ** rng.uniform(-2, 0.7), 10.0 ** -rng.integers(3, 9)
    assert_same(ae.minkowski(tangle, circle(radius), tol), ae.offset(tangle, radius, tol), 2 * tol)


@pytest.mark.parametrize("other", [circle(1.5, (3, 1)), BLOB, [circle(2), circle(1.9).reversed()]])
def test_a_ragged_shore(other):
    rng, angles = np.random.default_rng(0), np.linspace(0, 2 * pi, 400, endpoint=False)
    shore = shapely.Polygon(rng.uniform(19, 20, (400, 1)) * np.column_stack([np.cos(angles), np.sin(angles)]))
    polygon = ae.Region.from_curves(other).to_shapely(1e-5)
    assert_is_sum(ae.minkowski(other, shore, 1e-6), shore, polygon, 2e-5)


def test_holes_in_both_shapes():
    def ring(outer, inner):
        return [circle(outer), circle(inner).reversed()]

    assert ae.minkowski(ring(5, 4), ring(2, 1)).area == pytest.approx(pi * (49 - 4))
    assert ae.minkowski(ring(5, 1), ring(4, 1.5)).area == pytest.approx(pi * 81)
    plate = [circle(3), *(circle(0.3, (x, 0)).reversed() for x in (-1, 0, 1))]
    assert ae.minkowski(plate, plate).area == pytest.approx(pi * 36)


def test_a_shape_with_itself_and_with_its_reflection():
    polygon = ae.Region.from_curves(BLOB).to_shapely(1e-5)
    assert_is_sum(ae.minkowski(BLOB, BLOB), polygon, polygon, 3e-5)
    assert_is_sum(ae.minkowski(BLOB, BLOB.scale(-1)), polygon, shapely.transform(polygon, np.negative), 3e-5)


def test_every_form_and_order_gives_the_same_sum():
    needle = shapely.Polygon([(0, 0), (10, 0), (10, 5), (30, 5), (10, 5.0001), (10, 10), (0, 10)])
    expected, curve = ae.minkowski(needle, BLOB, 1e-2), line(needle.exterior.coords)
    assert expected.bounds[2] == pytest.approx(30 + BLOB.bounds[2], abs=1e-2)
    for form in (curve, [curve.reversed()], ae.Region.from_curves(curve)):
        assert_same(ae.minkowski(ae.Region.from_curves(BLOB), form, 1e-2), expected, 2e-2)


def test_a_sum_moves_with_its_shapes():
    far = ae.minkowski(BLOB.translate(5e5, 5e6), ae.Curve.ellipse(1, 0.3), 1e-6)
    assert_same(far.translate(-5e5, -5e6), ae.minkowski(BLOB, ae.Curve.ellipse(1, 0.3), 1e-6), 2e-6)


def test_nothing_and_bad_input():
    assert ae.minkowski(BLOB, shapely.Polygon()).is_empty
    with pytest.raises(ae.InputError, match="not closed"):
        ae.minkowski(BLOB, svg("M0 0 L1 1 L2 0"))
    with pytest.raises(ae.InputError, match="tol"):
        ae.minkowski(BLOB, BLOB, -1)


@pytest.mark.filterwarnings("ignore:the spline strays")
@pytest.mark.parametrize("seed", [101, 106, 134, 148, 173])
def test_inflections_that_meet_their_own_copies(seed):
    rng = np.random.default_rng(seed)
    shape = line(rng.uniform(-2, 2, (6, 2)).round(rng.choice([0, 9])), closed=True, smooth=True)
    polygon = ae.Region.from_curves(shape).to_shapely(1e-5)
    assert_is_sum(ae.minkowski(shape, shape, 1e-9), polygon, polygon, 3e-5)
