"""Every (s, t) that a family of patches maps to a point.

The count says how many there are. Newton's method starts in each chart that may hold the point, on its model,
and ends on the patch itself. Beside a fold two solutions lie close together, and one start finds only one. So
while some are missing, the search is repeated on the charts' quarters, then on theirs, and so on.
"""

from __future__ import annotations

from functools import cached_property
from typing import NamedTuple

import numpy as np

from adaptenv.base.algebra.horner import patch_jet
from adaptenv.base.algebra.plane import cross, size
from adaptenv.base.arrays import EPS, Floats, Ints
from adaptenv.base.jit import inner, kernel
from adaptenv.base.records import Records, record_type
from adaptenv.engine.index.rtree import RTree, after, next_leaf
from adaptenv.engine.quadtree.chain import Chain
from adaptenv.engine.queries import nearest
from adaptenv.engine.queries.charts import Chart, boxes_of, charts_of, may_reach, model_jet
from adaptenv.engine.queries.strip_index import StripIndex
from adaptenv.engine.sources.folds.parameters import piece_parameters
from adaptenv.errors import ToleranceError, unmet
from adaptenv.geometry.bezier.patches import Patches
from adaptenv.geometry.tolerances import local_rounding

# A solution, and how far rounding may have moved its s and its t.
ROOT = record_type(s=float, t=float, s_doubt=float, t_doubt=float)

# From this depth on, the model's error may hide a solution, and Newton's method runs on the patch alone.
PATCH_DEPTH = 3
# The search for one point stops at this depth, or after this many starts.
MAX_DEPTH, MAX_STARTS = 20, 2**12
# On the model, Newton's method takes this many steps at most, and one this small is its last.
MODEL_STEPS, LAST_MODEL_STEP = 12, 2.0**-12
# On the patch it takes this many, and gives up after this many that come no nearer.
PATCH_STEPS, SETBACKS = 48, 3
# Either gives up this far from the middle of its chart, in half widths. A first search leaves all solutions
# beyond the second distance to the neighbouring chart.
STRAY, OWN_REACH = 2.0, 1.001
# Solutions that differ by more than this share of their patch are two, however badly conditioned.
LARGEST_DOUBT = 2.0**-12
# Points in one call of the kernel, so that Ctrl-C is heard.
BATCH = 2**10
# With more points and charts than this, neighbours are solved together, so that charts stay in the cache.
MANY = 2**9


class _Atlas(NamedTuple):
    """The charts in their R-tree, and the patches as kernels take them.

    `noise` is the rounding of a point, and `gap` how far patches may part at a seam. A parameter that closes
    on itself has a period, and any other an infinite one.
    """

    charts: Records
    nodes: Records
    nets: Floats
    degrees: Ints
    cells: Floats
    noise: float
    gap: float
    periods: tuple[float, float]


class PreimageFinder:
    """Finds preimages under the patches of a chain, whose pieces are within `tol` of the true curves."""

    def __init__(self, chain: Chain, tol: float) -> None:
        self._chain, self._tol, patches = chain, tol, chain.source.patches
        charts = charts_of(patches)
        nodes, order = RTree.by_medians(boxes_of(charts))
        self._atlas = _Atlas(
            charts.take(order),
            nodes,
            np.array(patches.scaled_nets, order="C"),
            np.array(patches.degrees, order="C"),
            np.array(patches.cells, order="C"),
            local_rounding(patches.box),
            2.0 * patches.error,
            (_period(patches, 0), _period(patches, 1)),
        )

    def find(self, points: Floats, counts: Ints) -> Floats:
        """Shape (k, 2): `counts` rows of (s, t) for each point, by s and then t, in the patches' terms."""
        found = self._search(points, counts, PATCH_DEPTH)
        missing = np.flatnonzero(np.isnan(found[:, 0]))
        if not len(missing):
            return found
        # Between a piece and its true curve the count is off, by the solutions that merge on that curve.
        owner = np.repeat(np.arange(len(counts)), counts)
        distance, found[missing] = self._nearest_curve(points[owner[missing]])
        hard = np.unique(owner[missing[~(distance <= self._tol)]])
        rows = np.isin(owner, hard)
        found[rows] = self._search(points[hard], counts[hard], MAX_DEPTH)
        if np.isnan(found).any():
            cause = "the members there lie too close together to tell their parameters apart"
            raise ToleranceError(unmet(self._tol, points[owner[np.isnan(found[:, 0]).argmax()]], cause))
        rows = np.isin(owner, owner[missing])
        found[rows] = found[rows][np.lexsort((found[rows, 1], found[rows, 0], owner[rows]))]
        return found

    def _search(self, points: Floats, counts: Ints, depth: int) -> Floats:
        """The solutions that a search to this depth finds, and NaN for the others."""
        local = np.subtract(points, self._chain.table.origin, order="C", dtype=float)
        starts, roots = np.append(0, np.cumsum(counts)), np.full(counts.sum(), np.nan, ROOT)
        order = np.flatnonzero(counts)
        if min(len(order), len(self._atlas.charts)) > MANY:
            order = order[RTree.of(np.tile(local[order], 2)).items]
        for k in range(0, len(order), BATCH):
            _search_all(self._atlas, local, order[k : k + BATCH], starts, depth, roots)
        return np.column_stack([roots["s"], roots["t"]])

    def _nearest_curve(self, points: Floats) -> tuple[Floats, Floats]:
        """The distance to the nearest fold or edge, and the parameters there."""
        chain, points = self._chain, np.array(points, dtype=float, order="C")
        points.setflags(write=False)
        distance, piece, u = np.empty(len(points)), np.empty(len(points), np.int64), np.empty(len(points))
        nearest.feet(self._strips, points, distance, piece, u)
        return distance, piece_parameters(chain.source, chain.ranges, chain.table.rows, piece, u)

    @cached_property
    def _strips(self) -> StripIndex:
        return StripIndex.of(self._chain.table)


def _period(patches: Patches, axis: int) -> float:
    low, high = patches.cells[:, 2 * axis], patches.cells[:, 2 * axis + 1]
    first, last = patches.sides[low == low.min(), 2 * axis], patches.sides[high == high.max(), 2 * axis + 1]
    return float(high.max() - low.min()) if np.isin(first, last).any() else np.inf


@inner
def _plane_step(miss: complex, by_s: complex, by_t: complex) -> tuple[float, float]:
    inverse = 1.0 / cross(by_s, by_t)
    return cross(miss, by_t) * inverse, cross(by_s, miss) * inverse


@inner
def _solve_model(chart: Chart, a: float, b: float, target: complex) -> tuple[float, float]:
    """From a guess, the (a, b) at which the model reaches a point, or NaN."""
    for _ in range(MODEL_STEPS):
        point, by_a, by_b = model_jet(chart, a, b)
        da, db = _plane_step(target - point, by_a, by_b)
        a, b = a + da, b + db
        if not (abs(a) < STRAY and abs(b) < STRAY):
            break
        if abs(da) + abs(db) < LAST_MODEL_STEP:
            return a, b
    return np.nan, np.nan


@inner
def _unit(x: float) -> float:
    return min(max(x, 0.0), 1.0)


@inner
def _solve_patch(
    atlas: _Atlas, chart: Chart, a: float, b: float, target: complex
) -> tuple[float, float, float, float]:
    """From a guess in a chart, the (s, t) at which its patch reaches a point, or NaN.

    Also returns how far each of them moves for a unit move of the point.
    """
    (middle_s, middle_t), (half_s, half_t) = chart.centre, chart.half
    s, t = _unit(middle_s + a * half_s), _unit(middle_t + b * half_t)
    net, degree = atlas.nets[chart.patch], atlas.degrees[chart.patch]
    least, setbacks = np.inf, 0
    for _ in range(PATCH_STEPS):
        point, by_s, by_t, _ = patch_jet(net, degree[0], degree[1], s, t)
        miss, area = size(target - point), abs(cross(by_s, by_t))
        gain_s, gain_t = size(by_t) / area, size(by_s) / area
        ds, dt = _plane_step(target - point, by_s, by_t)
        inside = 0.0 <= s + ds <= 1.0 and 0.0 <= t + dt <= 1.0
        step = max(abs(ds) / half_s, abs(dt) / half_t)
        if inside and step < LAST_MODEL_STEP and chart.bend * step * step <= atlas.noise:
            return s + ds, t + dt, gain_s, gain_t
        if miss <= atlas.noise + (0.0 if inside else atlas.gap):
            return s, t, gain_s, gain_t
        setbacks += int(miss > 0.9 * least)
        least = min(least, miss)
        if setbacks > SETBACKS or not step < 2 * STRAY:
            break
        s, t = _unit(s + ds), _unit(t + dt)
    return np.nan, np.nan, 0.0, 0.0


@inner
def _in_family(x: float, gain: float, low: float, high: float, atlas: _Atlas) -> tuple[float, float]:
    """A parameter of a patch that spans `low` to `high`, in the family's terms, and its doubt."""
    doubt = 2.0 * gain * atlas.noise
    if min(x, 1.0 - x) <= 2.0 * gain * atlas.gap:
        doubt += 2.0 * gain * atlas.gap
    doubt = doubt if doubt < LARGEST_DOUBT else LARGEST_DOUBT
    return min(low + x * (high - low), high), doubt * (high - low) + EPS * (abs(low) + abs(high))


@inner
def _differ(first: float, second: float, doubt: float, period: float) -> bool:
    return min(abs(first - second), period - abs(first - second)) > doubt


@inner
def _add_root(
    atlas: _Atlas, patch: int, solution: tuple[float, float, float, float], roots: Records, count: int
) -> int:
    """Put a solution in its place among the first `count` roots, unless it is one of them."""
    cell = atlas.cells[patch]
    s, s_doubt = _in_family(solution[0], solution[2], cell[0], cell[1], atlas)
    t, t_doubt = _in_family(solution[1], solution[3], cell[2], cell[3], atlas)
    place = 0
    for root in roots[:count]:
        if not (
            _differ(s, root.s, s_doubt + root.s_doubt, atlas.periods[0])
            or _differ(t, root.t, t_doubt + root.t_doubt, atlas.periods[1])
        ):
            return count
        place += int(root.s < s or (root.s == s and root.t < t))
    for k in range(count, place, -1):
        roots[k] = roots[k - 1]
    root = roots[place]
    root.s, root.t, root.s_doubt, root.t_doubt = s, t, s_doubt, t_doubt
    return count + 1


@inner
def _search_chart(
    atlas: _Atlas, chart: Chart, depth: int, target: complex, roots: Records, count: int
) -> tuple[int, int]:
    """Start in each square of a depth that may hold a point. Returns the numbers of roots and of starts."""
    level = column = line = starts = 0
    while count < len(roots) and starts < MAX_STARTS:
        radius = 1.0 / (1 << level)
        a, b = (2 * column + 1) * radius - 1.0, (2 * line + 1) * radius - 1.0
        if may_reach(chart, a, b, radius, target):
            if level < depth:
                level, column, line = level + 1, 2 * column, 2 * line
                continue
            starts += 1
            if depth < PATCH_DEPTH:
                a, b = _solve_model(chart, a, b, target)
            if abs(a) <= OWN_REACH and abs(b) <= OWN_REACH:
                solution = _solve_patch(atlas, chart, a, b, target)
                if solution[0] >= 0.0:
                    count = _add_root(atlas, chart.patch, solution, roots, count)
        # On to the next of four squares, or after the last of them to the next of their parents.
        while column & line & 1:
            level, column, line = level - 1, column >> 1, line >> 1
        if level == 0:
            break
        column, line = column ^ 1, line + (column & 1)
    return count, starts


@kernel
def _search_all(
    atlas: _Atlas, points: Floats, order: Ints, starts: Ints, deepest: int, roots: Records
) -> None:
    """The roots of point k go from starts[k] to starts[k + 1]. Those that are not found are left alone."""
    for k in order:
        x, y, own = points[k, 0], points[k, 1], roots[starts[k] : starts[k + 1]]
        count = tried = 0
        for depth in range(deepest + 1):
            before, node = tried, 1
            while count < len(own):
                leaf = next_leaf(atlas.nodes, node, (x, y, x, y))
                if not leaf:
                    break
                chart, node = atlas.charts[leaf - len(atlas.charts)], after(leaf)
                # Far from a fold the first start nearly always serves, and only a deep search tries again.
                if depth == 0 or chart.folded or deepest > PATCH_DEPTH:
                    count, more = _search_chart(atlas, chart, depth, complex(x, y), own, count)
                    tried += more
            if tried == before or (tried > MAX_STARTS and depth >= PATCH_DEPTH):
                break
