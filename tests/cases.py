"""Families whose envelopes are known in closed form, and oracles that share no code with the engine."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cache, cached_property
from math import comb

import numpy as np
import shapely
import sympy
from numpy import pi

import adaptenv as ae

EPS = np.finfo(float).eps
TOLERANCES = (1e-3, 1e-6, 1e-9, 1e-12)
GOLDEN = (np.sqrt(5) - 1) / 2


def minimum(f, low, high, steps=64):
    """Where f is least in each interval, by golden sections."""
    low, high = np.array(low, dtype=float), np.array(high, dtype=float)
    for _ in range(steps):
        inner = np.stack([high - GOLDEN * (high - low), low + GOLDEN * (high - low)])
        left = np.less(*f(inner))
        low, high = np.where(left, low, inner[0]), np.where(left, inner[1], high)
    return (low + high) / 2


def norm(vectors):
    return np.hypot(vectors[..., 0], vectors[..., 1])


def cross(a, b):
    return a[..., 0] * b[..., 1] - a[..., 1] * b[..., 0]


def curve_distance(curve, low, high, points, samples=257):
    """The distance from points to curve(u), which has no cusp between `low` and `high`."""
    u = np.linspace(low, high, samples)
    rough = norm(points[:, None] - curve(u))
    walled = np.pad(rough, ((0, 0), (1, 1)), constant_values=np.inf)
    row, k = np.nonzero((rough <= walled[:, :-2]) & (rough <= walled[:, 2:]))

    def gap(at):
        return norm(curve(at) - points[row])

    best = rough.min(axis=1)
    np.minimum.at(best, row, gap(minimum(gap, u[np.maximum(k - 1, 0)], u[np.minimum(k + 1, samples - 1)])))
    return best


def turning_points(curve, low, high, samples=2001):
    """The parameters at which a curve turns back."""
    u = np.linspace(low, high, samples)
    step = np.diff(curve(u), axis=0)
    k = np.flatnonzero((step[:-2] * step[2:]).sum(axis=1) < 0)
    k = k[np.diff(k, prepend=-9) > 2]
    return minimum(lambda at: -((curve(at) - curve(u[k])) * step[k]).sum(axis=-1), u[k], u[k + 3])


@dataclass(frozen=True)
class Case:
    """A family p(s, t, m), with m either NumPy or SymPy, and its folds as (u -> (s, t), first u, last u)."""

    p: Callable
    s: tuple = (0, 1)
    t: tuple = (0, 1)
    folds: tuple = ()
    foci: tuple = ()
    area: float | None = None
    finest_tol: float = 1e-12
    slack: float = 0.0

    def __call__(self, s, t):
        return np.stack(np.broadcast_arrays(*self.p(s, t, np), s, t)[:2], axis=-1)

    @cached_property
    def expressions(self):
        return tuple(map(sympy.S, self.p(*sympy.symbols("s t"), sympy)))

    def formula(self):
        return ae.Family.from_expressions(*map(str, self.expressions), s=self.s, t=self.t)

    def function(self):
        return ae.Family.from_function(lambda s, t: self.p(s, t, np), s=self.s, t=self.t)

    def net(self):
        """A rational case as a Bézier net, converted exactly and then rounded."""
        s, t = sympy.symbols("s t")
        (s0, s1), (t0, t1) = ([sympy.Rational(str(v)) for v in ends] for ends in (self.s, self.t))
        x, y = (
            sympy.cancel(e.xreplace({f: sympy.Rational(str(f)) for f in e.atoms(sympy.Float)}))
            for e in self.expressions
        )
        w = sympy.lcm(sympy.denom(x), sympy.denom(y))
        onto = {s: s0 + (s1 - s0) * s, t: t0 + (t1 - t0) * t}
        polys = [sympy.Poly(sympy.cancel(e).xreplace(onto), s, t) for e in (x * w, y * w, w)]
        m, n = (max(1, *(poly.degree(v) for poly in polys)) for v in (s, t))

        def coefficient(poly, i, j):
            return sum(c * comb(i, a) * comb(j, b) / (comb(m, a) * comb(n, b)) for (a, b), c in poly.terms())

        net = np.array([[[coefficient(q, i, j) for q in polys] for j in range(n + 1)] for i in range(m + 1)])
        return ae.Family.from_bezier((net[..., :2] / net[..., 2:]).astype(float), net[..., 2].astype(float))

    def mapped(self, move):
        """The case with every point sent through move(x, y)."""
        foci = tuple(move(*focus) for focus in self.foci)
        return replace(self, p=lambda s, t, m: move(*self.p(s, t, m)), foci=foci, area=None)

    @cached_property
    def branches(self):
        """The true envelope as (u -> point, first u, last u), cut at its cusps."""
        found = []
        for fold, low, high in self.folds:

            def curve(u, fold=fold):
                return self(*fold(u))

            cuts = [low, *turning_points(curve, low, high), high]
            found += [(curve, a, b) for a, b in zip(cuts, cuts[1:], strict=False)]
        return found

    @cached_property
    def cusps(self):
        pairs = zip(self.branches, self.branches[1:], strict=False)
        return np.reshape([a[0](np.array(a[2])) for a, b in pairs if a[0] is b[0]], (-1, 2))

    @cached_property
    def grid(self):
        return self(np.linspace(*self.s, 41)[:, None], np.linspace(*self.t, 41)).reshape(-1, 2)

    @property
    def extent(self):
        return np.ptp(self.grid, axis=0).max()

    @property
    def rounding(self):
        """How far the closed forms themselves may be off. `slack` is for constants that text rounds."""
        return 8 * EPS * np.abs(self.grid).max() + self.slack

    def on_envelope(self, n=200):
        """Points of the true envelope, crowded towards its ends and cusps."""
        near = 0.5 ** np.arange(6, 30, 2)
        at = np.concatenate([np.linspace(0, 1, n), near, 1 - near])
        return np.concatenate([np.zeros((0, 2))] + [f(a + (b - a) * at) for f, a, b in self.branches])

    def distance(self, points):
        found = [curve_distance(*branch, np.asarray(points, dtype=float)) for branch in self.branches]
        return np.min([np.full(len(points), np.inf), *found], axis=0)

    def around(self, n, seed=0):
        """Random points in and about the covered area."""
        low, high = self.grid.min(axis=0), self.grid.max(axis=0)
        return low + (high - low) * np.random.default_rng(seed).uniform(-0.15, 1.15, (n, 2))

    def covered(self, n, seed=0):
        rng = np.random.default_rng(seed)
        return self(rng.uniform(*self.s, n), rng.uniform(*self.t, n))


def mesh_count(p, s, t, points, cells=96):
    """How many triangles of a mesh of p cover each point, and whether it is clear of the mesh's error."""
    fine = p(np.linspace(*s, 2 * cells + 1)[:, None], np.linspace(*t, 2 * cells + 1))
    grid, points = fine[::2, ::2] - fine[0, 0], points - fine[0, 0]
    bends = (np.diff(fine, 2, axis=0), np.diff(fine, 2, axis=1), np.diff(np.diff(fine, axis=0), axis=1))
    margin = 4 * max(norm(bend).max() for bend in bends) + 1e-9 * np.abs(grid).max()
    a, b, c, d = grid[:-1, :-1], grid[1:, :-1], grid[1:, 1:], grid[:-1, 1:]
    corners = np.stack([np.stack(triangle, axis=2) for triangle in ((a, b, c), (a, c, d))])
    turn = np.sign(cross(corners[..., 1, :] - corners[..., 0, :], corners[..., 2, :] - corners[..., 0, :]))
    flat = corners.reshape(-1, 3, 2)
    k, i = shapely.STRtree(shapely.points(points)).query(shapely.linestrings(flat))
    spokes = flat[k] - points[i, None]
    sides = cross(spokes, np.roll(spokes, 1, axis=1))
    count = np.bincount(i[(sides > 0).all(axis=1) | (sides < 0).all(axis=1)], minlength=len(points))

    # The mesh may be wrong only beside its rim and the edges along which it folds.
    lower, upper = turn
    creases = [
        np.stack([a, c], axis=2)[lower != upper],
        np.stack([b, c], axis=2)[:-1][lower[:-1] != upper[1:]],
        np.stack([d, c], axis=2)[:, :-1][upper[:, :-1] != lower[:, 1:]],
        *(np.stack([rim[:-1], rim[1:]], axis=1) for rim in (grid[0], grid[-1], grid[:, 0], grid[:, -1])),
    ]
    clear = np.ones(len(points), dtype=bool)
    clear[i[np.abs(sides).min(axis=1) <= 1e-9 * np.abs(sides).max(axis=1)]] = False  # On a triangle's side.
    tree = shapely.STRtree(shapely.linestrings(np.concatenate(creases)))
    clear[tree.query(shapely.points(points), "dwithin", margin)[0]] = False
    return count, clear


def true_error(env, case, n=200):
    """The larger of the distances from the pieces to the closed form and back."""
    there = case.distance(env.sample(n)).max(initial=0)
    return max(there, env.nearest(case.on_envelope(n)).distance.max(initial=0))


def assert_same_points(found, expected, within):
    expected = np.reshape(expected, (-1, 2))
    assert found.shape == expected.shape, f"found {found.tolist()}, expected {expected.tolist()}"
    if len(expected):
        apart = norm(found[:, None] - expected)
        assert max(apart.min(axis=0).max(), apart.min(axis=1).max()) <= within, found.tolist()


def assert_envelope(env, case):
    """The pieces are the whole envelope and nothing else, to within the error that they claim."""
    assert 0 <= env.error <= env.tol
    assert true_error(env, case) <= env.error + case.rounding


def assert_landmarks(env, case):
    assert_same_points(env.cusps, case.cusps, env.tol + case.rounding)
    assert_same_points(env.foci, case.foci, env.tol + case.rounding)


@cache
def _counted(case):
    points = np.concatenate([case.around(200), case.covered(100)])
    count, clear = mesh_count(case, case.s, case.t, points)
    assert clear.sum() > 100
    return points[clear], count[clear]


def assert_counts(env, case):
    """`count` and `contains` agree with a mesh, wherever a shift by `tol` cannot matter."""
    points, count = _counted(case)
    wrong = (env.count(points) != count) | (env.contains(points) != (count > 0))
    points = points[wrong]
    (s0, s1), (t0, t1) = case.s, case.t
    edges = [(lambda u, s=s: case(s, u), t0, t1) for s in (s0, s1)]
    edges += [(lambda u, t=t: case(u, t), s0, s1) for t in (t0, t1)]
    if len(points):
        apart = np.min([curve_distance(*curve, points) for curve in edges + case.branches], axis=0)
        assert apart.max() <= env.tol, f"wrong count at {points[apart.argmax()].tolist()}"


@dataclass(frozen=True, eq=False)
class Net:
    """A rational Bézier net, evaluated from the definition."""

    points: np.ndarray
    weights: np.ndarray

    @classmethod
    def random(cls, seed):
        """Odd seeds have small whole coordinates, so that degenerate positions are common."""
        rng = np.random.default_rng(seed)
        shape = tuple(rng.integers(2, 5, 2))
        points = rng.integers(-2, 3, (*shape, 2)) * 1.0 if seed % 2 else rng.normal(size=(*shape, 2))
        return cls(points, np.ones(shape) if seed % 3 else rng.integers(1, 4, shape) * 1.0)

    def family(self):
        return ae.Family.from_bezier(self.points, self.weights)

    def __call__(self, s, t):
        a, b = (
            np.stack([comb(n - 1, i) * u**i * (1 - u) ** (n - 1 - i) for i in range(n)], axis=-1)
            for u, n in zip(np.broadcast_arrays(s, t), self.weights.shape, strict=True)
        )
        net = np.dstack([self.points * self.weights[..., None], self.weights])
        xyw = (np.tensordot(a, net, 1) * b[..., None]).sum(axis=-2)
        return xyw[..., :2] / xyw[..., 2:]

    def jacobian(self, s, t):
        """By complex steps, which lose no digits."""
        return cross(self(s + 1e-30j, t).imag, self(s, t + 1e-30j).imag) * 1e60

    def fold_points(self, lines=23):
        """Images of the points at which the Jacobian changes sign along a grid of lines."""
        fixed, u = (np.arange(lines) + GOLDEN) / lines, np.linspace(0, 1, 101)
        found = []
        for order in (1, -1):
            values = self.jacobian(*(fixed[:, None], u)[::order])
            sure = np.abs(values) > 1e-9
            i, k = np.nonzero((values[:, :-1] * values[:, 1:] < 0) & sure[:, :-1] & sure[:, 1:])
            low, high = u[k], u[k + 1]
            for _ in range(48):
                middle = (low + high) / 2
                left = self.jacobian(*(fixed[i], middle)[::order]) * values[i, k] < 0
                low, high = np.where(left, low, middle), np.where(left, middle, high)
            found.append(self(*(fixed[i], low)[::order]))
        return np.concatenate(found)


def assert_net(env, net):
    """No fold is missed, every piece lies on one, and the counts are those of a mesh."""
    rounding = 64 * EPS * np.abs(net.points).max()
    assert env.error <= env.tol
    folds = net.fold_points()
    to_focus = norm(folds[:, None] - env.foci).min(axis=1, initial=np.inf)
    assert np.minimum(env.nearest(folds).distance, to_focus).max(initial=0) <= env.error + rounding

    points = env.sample(100)
    s, t = env.nearest(points).parameters.T
    assert ((np.minimum(s, t) >= 0) & (np.maximum(s, t) <= 1)).all()
    assert norm(net(s, t) - points).max(initial=0) <= env.tol + rounding
    assert np.abs(net.jacobian(s, t)).max(initial=0) <= 1e-6

    rng = np.random.default_rng(0)
    covered = net(*rng.random((2, 300)))
    assert env.contains(covered).all()
    # Points with round coordinates are often level with a vertex.
    points = np.concatenate([covered, rng.integers(-20, 21, (300, 2)) / 8 + (1e-7 * GOLDEN, 0)])
    count, clear = mesh_count(net, (0, 1), (0, 1), points)
    assert (env.count(points) == count)[clear].all()


def _parabola_folds():
    return tuple((lambda u, k=k: (u, np.arctan(2 * u) + k * pi / 2), -1, 1) for k in (1, 3))


def _tumbling(s, t, m):
    cos, sin = (1 - s**2) / (1 + s**2), 2 * s / (1 + s**2)
    x, y = m.cos(t) / 2, m.sin(t) / 5
    return 3 * s + cos * x - sin * y, 6 * s * (1 - s) ** 2 - 3 * s**2 * (1 - s) + s**3 + sin * x + cos * y


def _tumbling_fold(u, half_turns):
    """Where the ellipse's own velocity, seen from its frame, is along its outline."""
    cos, sin, spin, rise = (1 - u**2) / (1 + u**2), 2 * u / (1 + u**2), 2 / (1 + u**2), 6 - 30 * u + 30 * u**2
    vx, vy = 3 * cos + rise * sin, rise * cos - 3 * sin
    t = np.arctan2(0.2 * vx, -0.5 * vy) - half_turns * pi
    for _ in range(8):
        h = 0.2 * vx * np.cos(t) + 0.5 * vy * np.sin(t) + spin * 0.105 * np.sin(2 * t)
        t = t - h / (0.5 * vy * np.cos(t) - 0.2 * vx * np.sin(t) + spin * 0.21 * np.cos(2 * t))
    return u, t


# A closed fold starts here rather than at 0, so that a cusp on the seam lies inside its interval.
LOOP = (-0.3, 2 * pi - 0.3)

CASES = {
    "string_art": Case(
        lambda s, t, m: ((1 - t) * s, t * (1 - s)),
        folds=((lambda u: (u, 1 - u), 0, 1),),
        area=1 / 6,
    ),
    "quintic_chords": Case(
        lambda s, t, m: (
            (1 - t) * (s + s**2 / 5) + t * (1.3 + s / 10 - s**2 / 4),
            (1 - t) * (s**2 / 3 - s / 5) + t * (0.1 + s + s**2 / 8),
        ),
        folds=(
            (
                lambda u: (u, 2 * (130 * u**3 + 469 * u**2 + 116 * u + 216) / (873 * u**2 - 542 * u + 1980)),
                0,
                1,
            ),
        ),
    ),
    "sliding_ladder": Case(
        lambda s, t, m: ((1 - t) * m.cos(s), t * m.sin(s)),
        s=(0, 2 * pi),
        folds=((lambda u: (u, np.sin(u) ** 2), *LOOP),),
        area=3 * pi / 8,
    ),
    "projectiles": Case(
        lambda s, t, m: (t * (1 - s**2) / (1 + s**2), t * 2 * s / (1 + s**2) - t**2 / 2),
        s=(0.25, 4),
        t=(0, 3),
        folds=((lambda u: (u, (1 + u**2) / (2 * u)), 0.25, 4),),
        foci=((0, 0),),
    ),
    "swallowtail": Case(
        lambda s, t, m: (s + 0.75 * m.cos(t), s**2 + 0.75 * m.sin(t)),
        s=(-1, 1),
        t=(0, 2 * pi),
        folds=_parabola_folds(),
    ),
    "ring": Case(
        lambda s, t, m: (2 * m.cos(s) + m.cos(t) / 2, 2 * m.sin(s) + m.sin(t) / 2),
        s=(0, 2 * pi),
        t=(0, 2 * pi),
        folds=((lambda u: (u, u), 0, 2 * pi), (lambda u: (u, u + pi), 0, 2 * pi)),
        area=4 * pi,
    ),
    "coffee_cup": Case(
        lambda s, t, m: (m.cos(s) - t * m.cos(2 * s), m.sin(s) - t * m.sin(2 * s)),
        s=(-pi / 2, pi / 2),
        folds=((lambda u: (u, np.cos(u) / 2), -pi / 2, pi / 2),),
    ),
    "inflection": Case(
        lambda s, t, m: (s + t, s**3 + 3 * s**2 * t),
        s=(-1, 1),
        t=(-0.5, 0.5),
        folds=((lambda u: (u, 0 * u), -1, 1), (lambda u: (0 * u, u), -0.5, 0.5)),
    ),
    "lips": Case(
        lambda s, t, m: (s, (t - 0.17) ** 3 + ((s - 0.3) ** 2 - 0.0001) * (t - 0.17)),
        s=(-1, 1),
        t=(-1, 1),
        folds=((lambda u: (0.3 + 0.01 * np.cos(u), 0.17 + 0.01 * np.sin(u) / np.sqrt(3)), *LOOP),),
    ),
    "double_factor": Case(
        lambda s, t, m: (s, (t - s**2 / 2) ** 3 + s**2),
        s=(-1, 1),
        t=(-1, 1),
        folds=((lambda u: (u, u**2 / 2), -1, 1),),
    ),
    "pencil": Case(
        lambda s, t, m: (1 + t * (1 - s**2) / (1 + s**2), 2 + t * 2 * s / (1 + s**2)),
        t=(-1, 1),
        foci=((1, 2),),
        area=pi / 2,
    ),
    "no_fold": Case(lambda s, t, m: (s + t / 4, t + s**2 / 10), area=39 / 40),
    "on_the_map": Case(
        lambda s, t, m: (500000 + (100 * s + 75 * m.cos(t)), 5000000 + (100 * s**2 + 75 * m.sin(t))),
        s=(-1, 1),
        t=(0, 2 * pi),
        folds=_parabola_folds(),
        finest_tol=1e-6,
    ),
    "tumbling_ellipse": Case(
        _tumbling,
        t=(-pi, pi),
        folds=tuple((lambda u, k=k: _tumbling_fold(u, k), 0, 1) for k in (0, 1)),
    ),
}

WITH_ENVELOPE = [name for name, case in CASES.items() if case.folds]
AT_EVERY_TOLERANCE = [
    (name, tol) for name, case in CASES.items() for tol in TOLERANCES if tol >= case.finest_tol
]


@cache
def family(name):
    return CASES[name].formula()


@cache
def built(name, tol=1e-9):
    """A case's envelope, built once for all tests."""
    return ae.envelope(family(name), max(tol, CASES[name].finest_tol))
