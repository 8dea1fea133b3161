"""Arcs in the parameter square, and their images.

An arc is either straight or the zero set of a polynomial that is monotone across its cell. That polynomial
is stored, scaled, in a flat *pool*, with the variable across the arc second.
"""

from __future__ import annotations

import numpy as np

from adaptenv.base.algebra.casteljau import clamped_root
from adaptenv.base.algebra.horner import fix_first
from adaptenv.base.arrays import Floats, Ints
from adaptenv.base.jit import inner
from adaptenv.base.records import Record, Records, record_type

# Values of `across`: the parameter that is solved for.
STRAIGHT, SOLVE_S, SOLVE_T = 0, 1, 2
# Values of `kind`: the image of a side of a patch; of h = 0; or of a gap in h = 0 that noise left open.
# Only a piece can be of the last kind: a chord that stands in for what was discarded.
EDGE, FOLD, BRIDGE, BURIED = 0, 1, 2, 3

ARC = record_type(
    patch=np.int64,
    leaf=np.int64,  # the leaf of the quadtree that holds it, or -1
    ends=(float, (2, 2)),  # (s, t) at its start and at its end
    weight=np.int64,  # how much the count rises from the right of its image to the left
    kind=np.int64,
    across=np.int64,
    # The polynomial of a curved arc: its intervals and degrees along and across, where it starts in the
    # pool, and the sign of its slope across.
    box=(float, (2, 2)),
    degree=(np.int64, 2),
    offset=np.int64,
    rise=np.int64,
)
Arc = Record


def straight_arcs(
    patch: Ints | int, start: Floats, end: Floats, weight: Ints | int, kind: Ints | int
) -> Records:
    arcs = np.zeros(len(start), ARC)
    arcs["patch"], arcs["leaf"], arcs["weight"], arcs["kind"] = patch, -1, weight, kind
    arcs["ends"][:, 0], arcs["ends"][:, 1] = start, end
    return arcs


@inner
def arc_parameters(arc: Arc, pool: Floats, at: float, work: Floats) -> tuple[float, float]:
    """The (s, t) of the patch at fraction `at` of an arc."""
    ends, box = arc.ends, arc.box
    if at >= 1.0:
        return ends[1, 0], ends[1, 1]
    s, t = ends[0, 0] + at * (ends[1, 0] - ends[0, 0]), ends[0, 1] + at * (ends[1, 1] - ends[0, 1])
    if arc.across == STRAIGHT or at <= 0.0:
        return s, t
    along, across = (s, t) if arc.across == SOLVE_T else (t, s)
    m, n = arc.degree[0], arc.degree[1]
    low, width = box[1, 0], box[1, 1] - box[1, 0]
    fix_first(pool[arc.offset :], m, n, (along - box[0, 0]) / (box[0, 1] - box[0, 0]), work[0])
    across = low + width * clamped_root(work[0], n, float(arc.rise), (across - low) / width)
    return (s, across) if arc.across == SOLVE_T else (across, t)
