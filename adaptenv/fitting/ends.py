"""How far the end of a fold may have slid along it.

An error in h moves a fold sideways only by its square, but moves the point at which the fold leaves the
domain in proportion. And h comes from derivatives, which are less exact than the patches themselves.
"""

from __future__ import annotations

import numpy as np

from adaptenv.algebra.graphs import clusters
from adaptenv.arrays import EPS, Floats
from adaptenv.fitting import arcs as A
from adaptenv.fitting import implicit as P
from adaptenv.fitting.legs import Source
from adaptenv.fitting.parameters import leg_parameters

# The step of the differences, in a patch's unit square.
STEP = 2.0**-10
# At a patch's side a derivative errs by these multiples of the degree times the rounding, and of the
# degree's square times the patch's error.
ROUNDING_GAIN, ERROR_GAIN = 2.0, 0.125
# A zero that the error of h could move by more than this share of the way to the next one is a multiple
# zero. Like every zero of h that is multiple to within noise, it is taken to be exactly so.
MULTIPLE = 2.0**-7


def end_errors(source: Source, stretches: Floats, rows: Floats) -> Floats:
    """For each piece, the doubt about its ends, where a fold stops at a side of a patch."""
    errors, patches = np.zeros(len(rows)), source.patches
    folds = np.flatnonzero(rows[:, P.KIND] == A.FOLD)
    if len(patches.folds) or not len(folds):
        return errors
    labels = clusters(rows[folds, P.AX : P.BY + 1].reshape(-1, 2), 0.0)
    piece, last = np.divmod(np.flatnonzero(np.bincount(labels)[labels] == 1), 2)
    piece = folds[piece]
    points = rows[piece, P.AX : P.BY + 1].reshape(-1, 2, 2)[np.arange(len(piece)), last]
    place = stretches[piece, last]
    leg = np.where(last, np.ceil(place) - 1, place).astype(np.int64)
    patch, local = leg_parameters(source, leg, place - leg)
    on_side = local % 1 == 0
    chosen = on_side[:, 0] != on_side[:, 1]
    piece, patch, local, s_fixed = piece[chosen], patch[chosen], local[chosen], on_side[chosen, 0]
    if not len(piece):
        return errors

    s, t = (local[:, k, None] + [-STEP, 0.0, STEP] for k in range(2))
    images, h = patches.jacobians(patch, s, t)
    steps = np.stack([images[..., 2, 1] - images[..., 0, 1], images[..., 1, 2] - images[..., 1, 0]], axis=-1)
    speeds = np.hypot(*steps) / (2 * STEP)
    weights, degrees = patches.nets[patch, 2].max(axis=(1, 2)), patches.degrees[patch]
    rounding = EPS * np.abs(patches.box).max()
    slope_errors = degrees * (ROUNDING_GAIN * rounding + ERROR_GAIN * degrees * patches.errors[patch, None])
    noise = (slope_errors * speeds[:, ::-1]).sum(axis=1) * weights**3
    before, here, after = np.where(s_fixed[:, None], h[:, 1], h[:, :, 1]).T
    slope, bend = np.abs(after - before) / (2 * STEP), np.abs(after - 2 * here + before) / STEP**2
    simple = noise * np.maximum(bend, slope) < (MULTIPLE * slope) ** 2
    slide = noise[simple] / slope[simple] * np.where(s_fixed, speeds[:, 1], speeds[:, 0])[simple]
    side = patches.sides[patch, np.where(s_fixed, local[:, 0], 2 + local[:, 1]).astype(np.int64)]
    inner = (np.bincount(patches.sides.ravel())[side] > 1)[simple] & (slide > rows[piece[simple], P.ERROR])
    if inner.any():
        from scipy.spatial import KDTree

        # Where the fold goes on in the next patch, the step from one end to the other is all that is wrong.
        steps = KDTree(points).query(points[chosen][simple][inner], [2])[0][:, 0]
        slide[inner] = np.minimum(slide[inner], steps)
    np.maximum.at(errors, piece[simple], slide)
    return errors
