"""Random offsets, sweeps and booleans, each with a brute-force check. Odd seeds are on an integer grid."""

import numpy as np
import shapely

import adaptenv as ae
from tests.strokes import check_stroke, path_distance, random_path


def random_polygon(rng, integer):
    """A polygon that may be concave, in several parts, or holed."""
    while True:
        corners = rng.integers(0, 5, (3, 4, 2)).astype(float) if integer else rng.uniform(0, 4, (3, 4, 2))
        if rng.integers(2):
            a, b, c = (shapely.box(*part.min(axis=0), *part.max(axis=0)) for part in corners)
        else:
            a, b, c = shapely.convex_hull(shapely.multipoints(corners))
        if min(a.area, b.area, c.area) > 0:
            shape = (a | b) - c if rng.integers(2) else a | b
            if shape.area > 0.1 and shape.is_valid and shape.geom_type.endswith("Polygon"):
                return shape


def polygon_gap(polygon, points):
    distance = shapely.distance(polygon.boundary, shapely.points(points))
    return np.where(shapely.contains_xy(polygon, points[..., 0], points[..., 1]), -distance, distance)


def probes(region, rng, count=100):
    """Points on the boundary, and points all around, half of them on a grid."""
    boundary = region.sample(count)
    around = rng.uniform(-4, 8, (4 * count, 2))
    around[::2] = np.round(2 * around[::2]) / 2
    return boundary[rng.permutation(len(boundary))[:count]], around


def check_against(region, gap, rng, slack=0.0):
    """`gap` is negative inside, zero on the boundary, and never more than the distance to it."""
    boundary, around = probes(region, rng)
    assert region.error <= region.tol
    assert np.abs(gap(boundary)).max(initial=0) <= region.error + slack, "the boundary is off"
    expected = gap(around)
    wrong = (region.contains(around) != (expected < 0)) & (np.abs(expected) > region.tol + slack)
    assert not wrong.any(), f"wrong side at {around[wrong][0]}"
    polygon = region.to_shapely(max(region.tol, 1e-5))
    assert polygon.is_valid and abs(polygon.area - region.area) <= max(region.tol, 1e-5) * region.length


def check_offset(seed):
    rng = np.random.default_rng(seed)
    tol, distance = (
        rng.choice([1e-3, 1e-6, 1e-9]),
        rng.choice([-1, -0.5, 0.5, 1]) if seed % 2 else rng.uniform(-1, 2),
    )
    if seed % 4 < 2:
        polygon = random_polygon(rng, seed % 2)
        check_against(
            ae.offset(polygon, distance, tol), lambda points: polygon_gap(polygon, points) - distance, rng
        )
    else:
        # Growing a stroke is stroking by more.
        curve, radius, _ = random_path(seed)
        grown = ae.offset(ae.stroke(curve, radius, tol), abs(distance), tol)
        check_against(grown, lambda points: path_distance([curve], points) - radius - abs(distance), rng)


def swept_gap(polygon, motion, points, steps=400):
    """The least signed distance to the polygon over the motion, searched about each of the deepest dips."""

    def gap(s):
        x, y, angle = np.moveaxis(motion(s), -1, 0)
        local = ((points @ [1, 1j])[:, None] - x - 1j * y) * np.exp(-1j * angle)
        return polygon_gap(polygon, np.stack([local.real, local.imag], axis=-1))

    if not len(points):
        return np.zeros(0)
    grid = np.linspace(*motion.domain, steps + 1)
    values = gap(grid[None])
    padded = np.pad(values, ((0, 0), (1, 1)), constant_values=np.inf)
    dips = np.argsort(
        np.where((values <= padded[:, :-2]) & (values <= padded[:, 2:]), values, np.inf), axis=1
    )[:, :4]
    centre, reach = grid[dips], grid[1] - grid[0]
    best = values.min(axis=1)
    for _ in range(17):
        s = (centre[..., None] + reach * np.linspace(-1, 1, 9)).clip(*motion.domain)
        values = gap(s.reshape(len(points), -1)).reshape(s.shape)
        centre, reach = np.take_along_axis(s, values.argmin(axis=2)[..., None], 2)[..., 0], reach / 4
        best = np.minimum(best, values.min(axis=(1, 2)))
    return best


def check_sweep(seed):
    rng = np.random.default_rng(seed)
    polygon, count = shapely.transform(random_polygon(rng, seed % 2), lambda xy: xy - 2), rng.integers(2, 5)
    poses = rng.integers(0, 3, (count, 3)) * [1, 1, np.pi / 2] if seed % 2 else rng.uniform(0, 3, (count, 3))
    motion = ae.Motion.from_poses(poses, smooth=seed % 3 == 0)
    region = ae.sweep(polygon, motion, rng.choice([1e-3, 1e-6, 1e-9]))
    check_against(region, lambda points: swept_gap(polygon, motion, points), rng, slack=1e-11)


def check_booleans(seed):
    rng = np.random.default_rng(seed)
    tol = rng.choice([1e-3, 1e-6, 1e-9])
    (first, r1, _), (second, r2, _) = random_path(seed), random_path(seed + 2 * rng.integers(2))
    a, b = ae.stroke(first, r1, tol), ae.stroke([second, random_path(seed + 4)[0]], r2, tol)
    union, common, rest = a | b, a & b, a - b
    slack = tol * (a.length + b.length)
    assert (
        abs(union.area + common.area - a.area - b.area) <= slack
        and abs(rest.area + common.area - a.area) <= slack
    )
    for region, rule in ((union, np.minimum), (common, np.maximum), (rest, lambda x, y: np.maximum(x, -y))):
        check_against(region, lambda p: rule(a.signed_distance(p), b.signed_distance(p)), rng, tol / 4)  # noqa: B023
    assert abs((rest | common).area - a.area) <= slack and ((rest | common) - a).area <= slack


def check_dense_stroke(seed):
    """A long path that bends a little at each point, where crossings are shallowest."""
    rng = np.random.default_rng(seed)
    turns = rng.normal(0, 1, 200) * 10 ** rng.uniform(-7, -1, 200 if seed % 2 else 1)
    points = np.cumsum(np.exp(1j * np.cumsum(turns)) * 10 ** rng.uniform(-3 * (seed % 3 == 0), 0, 200))
    points = points.view(float).reshape(-1, 2) + [5e5, 5e6] * np.array(seed % 5 == 0)
    curve = ae.Curve.from_points(
        np.vstack([points, points[::-1]]) if seed % 7 == 0 else points, smooth=seed % 4 == 0
    )
    check_stroke([curve], 10 ** rng.uniform(-1, 2), 10 ** rng.uniform(-7 if seed % 5 == 0 else -9, -2), rng)


def check_there_and_back(seed):
    """Offsets by d and then -d pile many arcs on one point. Each is checked against its own input."""
    rng = np.random.default_rng(seed)
    curve, radius, _ = random_path(seed)
    tol, distance = 10.0 ** rng.integers(-11, -2), rng.choice([-0.5, 0.5, 1, -radius / 2, radius])
    region = ae.stroke(curve, radius, tol)
    for step in (distance, -distance, distance):
        before, region = region, ae.offset(region, step, tol)
        check_against(region, lambda points: before.signed_distance(points) - step, rng, tol / 4)  # noqa: B023
        corners = region._table.ends[:, 0] + region._table.origin
        assert np.abs(before.signed_distance(corners) - step).max(initial=0) <= tol, "a false hole or island"
