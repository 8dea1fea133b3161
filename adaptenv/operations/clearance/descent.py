"""From a pair of points to the nearest pair on the same segments, by Newton's method."""

from __future__ import annotations

from adaptenv.base.algebra.plane import dot, size
from adaptenv.base.jit import inner
from adaptenv.base.records import Records
from adaptenv.operations.clearance.forest import MOTION, OBSTACLES, SHAPE, Triple, jets_at, pose_at

# Steps, good or refused. A handful is usual, and the search does not rely on their reaching the bottom.
MAX_STEPS = 40
# Damping starts here, and changes by this factor with each step.
FIRST_DAMPING, DAMPING_FACTOR = 1e-3, 16.0
# A step this short in the parameters is rounding.
SHORTEST_STEP = 1e-15

# The control points of one segment each of the motion, the shape and the obstacles.
Segments = tuple[Records, Records, Records]


@inner
def distance_at(segments: Segments, at: Triple) -> float:
    place, turn = pose_at(segments[MOTION], at[MOTION])
    point = pose_at(segments[SHAPE], at[SHAPE])[0]
    return size(turn * point + place - pose_at(segments[OBSTACLES], at[OBSTACLES])[0])


@inner
def _row(gap: complex, jet: tuple[complex, complex], u: float, damping: float) -> tuple[float, float, float]:
    """For one parameter: 1 if it is free to move, and its entries in the gradient and the Hessian."""
    slope, speed = dot(gap, jet[0]), dot(jet[0], jet[0])
    if speed == 0.0 or (u <= 0.0 and slope > 0.0) or (u >= 1.0 and slope < 0.0):
        return 0.0, 0.0, 1.0
    return 1.0, slope, speed * (1.0 + damping) + dot(gap, jet[1])


@inner
def _step(segments: Segments, at: Triple, damping: float) -> tuple[bool, Triple]:
    """Whether the damped Hessian of the squared distance is definite, and if so where its step leads."""
    s, t, u = at
    place, turn = jets_at(segments[MOTION], s)
    point = jets_at(segments[SHAPE], t)[0]
    target = jets_at(segments[OBSTACLES], u)[0]
    gap = turn[0] * point[0] + place[0] - target[0]
    by_s, by_t, by_u = turn[1] * point[0] + place[1], turn[0] * point[1], -target[1]
    free_s, gs, ss = _row(gap, (by_s, turn[2] * point[0] + place[2]), s, damping)
    free_t, gt, tt = _row(gap, (by_t, turn[0] * point[2]), t, damping)
    free_u, gu, uu = _row(gap, (by_u, -target[2]), u, damping)
    st = free_s * free_t * (dot(by_s, by_t) + dot(gap, turn[1] * point[1]))
    su, tu = free_s * free_u * dot(by_s, by_u), free_t * free_u * dot(by_t, by_u)

    tt, tu, gt = tt - st / ss * st, tu - st / ss * su, gt - st / ss * gs
    uu, gu = uu - su / ss * su - tu / tt * tu, gu - su / ss * gs - tu / tt * gt
    if not (ss > 0.0 and tt > 0.0 and uu > 0.0):
        return False, at
    du = gu / uu
    dt = (gt - tu * du) / tt
    ds = (gs - st * dt - su * du) / ss
    return True, (min(max(s - ds, 0.0), 1.0), min(max(t - dt, 0.0), 1.0), min(max(u - du, 0.0), 1.0))


@inner
def descend(segments: Segments, at: Triple, distance: float) -> tuple[float, Triple]:
    """A distance no greater than the one at `at`, and its parameters."""
    damping = FIRST_DAMPING
    for _ in range(MAX_STEPS):
        definite, trial = _step(segments, at, damping)
        if definite and abs(trial[0] - at[0]) + abs(trial[1] - at[1]) + abs(trial[2] - at[2]) < SHORTEST_STEP:
            break
        reached = distance_at(segments, trial)
        if reached < distance:
            at, distance, damping = trial, reached, damping / DAMPING_FACTOR
        else:
            damping *= DAMPING_FACTOR
    return distance, at
