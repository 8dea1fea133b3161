"""For any family, results follow changes of frame and of parameter, and agree with brute force."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import adaptenv as ae
from tests.cases import (
    CASES,
    WITH_ENVELOPE,
    Net,
    assert_counts,
    assert_envelope,
    assert_landmarks,
    assert_net,
    built,
)

seeded = settings(derandomize=True, deadline=None, max_examples=20, database=None)
names = st.sampled_from([name for name in WITH_ENVELOPE if name != "on_the_map"])
seeds = st.integers(0, 2**31)
shifts = st.floats(-20, 20)


@seeded
@given(
    names,
    st.floats(0, 6.3),
    shifts,
    shifts,
    st.sampled_from([1, -1]),
    st.sampled_from(["formula", "function"]),
)
def test_results_follow_rigid_motions(name, angle, dx, dy, mirror, form):
    cos, sin, dx, dy = (round(float(value), 14) for value in (np.cos(angle), np.sin(angle), dx, dy))

    def move(x, y):
        return dx + cos * x - mirror * sin * y, dy + sin * x + mirror * cos * y

    case, still = CASES[name].mapped(move), built(name)
    env = ae.envelope(getattr(case, form)(), 1e-9)
    assert_envelope(env, replace(case, slack=1e-13))
    assert_landmarks(env, case)
    points = CASES[name].around(200)
    moved = np.column_stack(move(*points.T))
    assert env.distance(moved) == pytest.approx(still.distance(points), abs=2e-9)
    assert (env.count(moved) == still.count(points)).all()


@seeded
@given(names, st.integers(-12, 12))
def test_results_follow_scaling(name, power):
    scale = float(f"3e{power}")
    case, plain = CASES[name].mapped(lambda x, y: (scale * x, scale * y)), built(name)
    env = ae.envelope(case.formula(), scale * 1e-9)
    assert_envelope(env, replace(case, slack=1e-13 * scale))
    assert_landmarks(env, case)
    points = CASES[name].around(200)
    assert env.distance(scale * points) / scale == pytest.approx(plain.distance(points), abs=2e-9)
    assert (env.count(scale * points) == plain.count(points)).all()
    assert len(env.pieces) <= 2 * len(plain.pieces) + 2


@seeded
@given(
    names,
    st.floats(-0.8, 0.8),
    st.floats(-0.8, 0.8),
    st.booleans(),
    st.booleans(),
    st.sampled_from([1e-3, 1, 1e4]),
)
def test_results_do_not_depend_on_the_parameters(name, bend_s, bend_t, swap, reverse, length):
    case = CASES[name]

    def warp(u, bend, ends):
        u = u / length
        return ends[0] + (ends[1] - ends[0]) * (u + bend * u * (1 - u))

    def p(a, b):
        a, b = (b, a) if swap else (a, b)
        return case.p(warp(length - a if reverse else a, bend_s, case.s), warp(b, bend_t, case.t), np)

    env = ae.envelope(ae.Family.from_function(p, s=(0, length), t=(0, length)), 1e-9)
    assert_envelope(env, case)
    assert_landmarks(env, case)
    assert_counts(env, case)


@pytest.mark.parametrize("name", CASES)
@pytest.mark.parametrize("tol", [1e-3, 1e-9])
def test_every_point_of_every_member_is_contained(name, tol):
    env, case = built(name, tol), CASES[name]
    # The grid takes in the edges of the domain, where points lie on the boundary itself.
    points = np.concatenate([case.covered(5000), case.grid, case.on_envelope()])
    assert env.contains(points).all()


@pytest.mark.parametrize("seed", range(24))
def test_random_nets_agree_with_brute_force(seed):
    net = Net.random(seed)
    assert_net(ae.envelope(net.family(), 1e-9), net)


@seeded
@given(seeds)
def test_a_carried_curve_contains_all_its_poses(seed):
    rng = np.random.default_rng(seed)
    curve = ae.Curve.from_points(rng.normal(size=(4, 2)), closed=bool(seed % 2), smooth=bool(seed % 3))
    motion = ae.Motion.from_poses(rng.normal(size=(4, 3)), smooth=bool(seed % 5 % 2))
    family = ae.Family.from_motion(curve, motion)
    env = ae.envelope(family, 1e-8)
    assert env.contains(family(rng.uniform(*family.s, 2000), rng.uniform(*family.t, 2000))).all()
    assert env.count(rng.uniform(-6, 6, (2000, 2))).min() == 0


@pytest.mark.parametrize("name", CASES)
def test_save_and_load_change_no_answer(name, tmp_path):
    env = built(name)
    env.save(tmp_path / "saved.npz")
    twin = ae.load(tmp_path / "saved.npz")
    points = CASES[name].around(300)

    def answers(e):
        near = e.nearest(points)
        return [
            *(query(points) for query in (e.contains, e.count, e.side, e.distance, e.locate)),
            (near.points, near.piece, near.parameters, e.raycast(points, (1, 2))),
            (e.tol, e.error, e.bounds, e.cusps, e.foci, e.sample(50), e.self_intersections().points),
            [(piece.degree, piece.cell, piece.bounds, piece.error) for piece in e.pieces],
        ]

    assert isinstance(twin, ae.Envelope)
    np.testing.assert_equal(answers(twin), answers(env))
