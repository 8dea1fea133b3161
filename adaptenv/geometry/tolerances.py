"""Every distance threshold of a build, derived from the tolerance, the extent and machine epsilon."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from math import isfinite
from typing import Any

import numpy as np

from adaptenv.base.arrays import EPS, Floats
from adaptenv.errors import InputError, ToleranceError
from adaptenv.geometry.bezier.patches import Patches

# The tolerance, as a share of the extent, when none is given.
DEFAULT_SHARE = 1e-9
# Roundings that a point on a piece may have been through: about the origin, and in the user's coordinates.
LOCAL_ROUNDINGS, GLOBAL_ROUNDINGS = 32, 2
# An error in a patch moves the ends of its folds by more than itself.
PATCH_ERROR_GAIN = 4
# The finest tolerance, in units of all that rounding.
FINEST = 3
# The same for a region, which trimming must still be able to snap.
REGION_FINEST = 12
# The share of a region's tolerance that its pieces are fitted to, so that two fits of one curve are within a
# snap.
REGION_FIT_SHARE = 1 / 32
# The tolerance to advise, in the same units. The branches of a cusp crowd together and need this much.
COMFORTABLE = 14
# Where a member almost slides along itself, rounding moves the end of a fold by many times itself. A default
# tolerance gives way to that. A sampled family may be rough instead, so there it does only up to this many.
SLIDING_ROUNDINGS = 2**16
# Ends are merged within this share of the tolerance, but never beyond this many roundings.
SNAP_SHARE, SNAP_ROUNDINGS = 1 / 32, 4096
# Fourth powers of lengths must neither overflow nor underflow.
SMALLEST_EXTENT, LARGEST_EXTENT = 1e-60, 1e60


def checked_tol(tol: Any) -> float | None:
    if tol is None:
        return None
    try:
        value = float("nan") if isinstance(tol, str | bytes | bool) else float(tol)
    except (TypeError, ValueError):
        value = float("nan")
    if not (isfinite(value) and value > 0):
        raise InputError(f"tol must be a positive, finite number, not {tol!r}")
    return value


def local_rounding(coordinates: Floats) -> float:
    """The noise in a point that was computed from coordinates of this size."""
    return LOCAL_ROUNDINGS * EPS * float(np.abs(coordinates).max(initial=0.0))


def thresholds(
    reach: float, extent: float, magnitude: float, error: float, tol: float, share: float, finest: float
) -> tuple[float, float, float, float]:
    """The `tol`, `noise`, `floor` and `target` of `Tolerances`. Kernels compile this too.

    Coordinates go up to `reach` about the origin, and up to `magnitude` for the user. A `tol` of 0 asks for
    the default.
    """
    noise = LOCAL_ROUNDINGS * EPS * reach if reach > 0.0 else SMALLEST_EXTENT
    floor = noise + GLOBAL_ROUNDINGS * EPS * magnitude + PATCH_ERROR_GAIN * error
    if tol == 0.0:
        tol = max(DEFAULT_SHARE * extent, max(2.0 * finest, float(COMFORTABLE)) * floor)
    # A tolerance beyond the extent would only make boxes that overflow.
    return tol, noise, floor, max(min(share * (tol - floor), extent), noise)


@dataclass(frozen=True)
class Tolerances:
    """The thresholds for one set of patches.

    Attributes
    ----------
    tol
        What the result promises.
    noise
        Rounding about the origin. No fit is asked to do better.
    floor
        The part of the error that no fit removes: noise, the patches' error, and the user's coordinates.
    snap
        Points this close are one vertex, and an arc this short is a point.
    target
        What is asked of each fit.
    """

    tol: float
    noise: float
    floor: float
    snap: float
    target: float

    @classmethod
    def of(
        cls, patches: Patches, tol: float | None, share: float = 1.0, finest: float = FINEST
    ) -> Tolerances:
        """`share` of the tolerance goes to the fit, and it must be `finest` times the floor or more."""
        return cls.about(patches.box.tolist(), patches.origin.tolist(), patches.error, tol, share, finest)

    @classmethod
    def about(
        cls,
        box: Sequence[float],
        origin: Sequence[float],
        error: float,
        tol: float | None,
        share: float,
        finest: float,
    ) -> Tolerances:
        """The same for whatever fills a box, which is measured from `origin`, and is known to `error`."""
        extent = max(box[2] - box[0], box[3] - box[1])
        magnitude = max(abs(box[k] + origin[k % 2]) for k in range(4))
        if magnitude > LARGEST_EXTENT or 0 < extent < SMALLEST_EXTENT:
            raise InputError(
                f"sizes must lie between {SMALLEST_EXTENT:g} and {LARGEST_EXTENT:g}, and this has extent "
                f"{extent:.3g} at coordinates up to {magnitude:.3g}: rescale it"
            )
        reach, wanted = max(map(abs, box)), checked_tol(tol) or 0.0
        tol, noise, floor, target = thresholds(reach, extent, magnitude, error, wanted, share, finest)
        if tol < finest * floor:
            cause = "doubles hold" if floor > 2 * PATCH_ERROR_GAIN * error else "the input is known to"
            raise ToleranceError(
                f"tol={tol:.3g} is below what {cause} at extent {extent:.3g} and coordinates up to "
                f"{magnitude:.3g}: ask for {max(1.1 * finest, COMFORTABLE) * floor:.2g} or more"
            )
        snap = max(noise + 2 * error, min(SNAP_SHARE * share * tol, SNAP_ROUNDINGS * EPS * magnitude))
        return cls(tol, noise, floor, snap, target)

    def widened(self, patches: Patches, error: float) -> Tolerances | None:
        """In place of a default that `error` exceeds, one that it meets. None unless rounding explains it."""
        magnitude = float(np.abs(patches.box + np.tile(patches.origin, 2)).max())
        rough = len(patches.local_errors) and error > SLIDING_ROUNDINGS * EPS * magnitude
        return Tolerances.of(patches, 2 * error) if self.tol < error < np.inf and not rough else None
