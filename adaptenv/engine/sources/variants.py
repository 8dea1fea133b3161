"""Lean copies of the stroker's kernels, so that a first run compiles only what its input needs.

The kernels guard their rarer branches with the flags below. A copy in which a flag is False lacks those
branches, and all that only they call.

Even so, a first mitred offset of a polygon that is not convex compiles for 1.7 times as long as listing its
outline in NumPy and only trimming that would, and a first butt stroke of a curve for 1.25 times. Those two
pay once, and every later call has the stroker's cull.
"""

from __future__ import annotations

from functools import cache
from typing import Any

from adaptenv.base.jit import Function, specialised

# There may be curved bows.
CURVED = True
# There may be anything but a disc of one radius along curves or round an area.
GENERAL = True
# The radius may vary.
VARYING = True

# Python hands a named tuple to a kernel as a plain one, whose type Numba finds ten times as fast.
Fields = tuple[Any, ...]

# The variants. Each more would lengthen `adaptenv compile` by a few seconds.
LINES_AND_ARCS, CURVES, STYLED_LINES_AND_ARCS, ALL = range(4)


def variant_for(*, curved: bool, general: bool, varying: bool) -> int:
    """The leanest variant that has all that is asked for."""
    if varying or (curved and general):
        return ALL
    return STYLED_LINES_AND_ARCS if general else CURVES if curved else LINES_AND_ARCS


@cache
def variant_of(kernel: Function, variant: int) -> Function:
    curved, general = variant in (CURVES, ALL), variant in (STYLED_LINES_AND_ARCS, ALL)
    return specialised(kernel, {"CURVED": curved, "GENERAL": general, "VARYING": variant == ALL})
