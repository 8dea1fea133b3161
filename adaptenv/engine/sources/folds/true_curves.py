"""The folds and edges of patches, as a source for the fit loop. `engine/fit/source.py` has the terms."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from adaptenv.base.algebra.horner import patch_jet
from adaptenv.base.arrays import Floats, Ints
from adaptenv.base.jit import inner
from adaptenv.base.records import Record, Records, record_type
from adaptenv.engine.sources.folds.arcs import Arc, arc_parameters
from adaptenv.geometry.bezier.patches import Patches

LEG = record_type(
    arc=np.int64,
    start=float,  # the fractions of its arc between which it lies
    end=float,
    length=float,  # about that of its image
)
Leg = Record


class Curves(NamedTuple):
    """A `Source` as kernels take it. It holds scratch space, so each thread needs its own."""

    legs: Records
    arcs: Records
    pool: Floats
    nets: Floats
    degrees: Ints
    work: Floats


@dataclass(frozen=True, eq=False)
class Source:
    """Legs, the arcs that they are parts of, the arcs' polynomials, and the patches that map them."""

    patches: Patches
    arcs: Records
    pool: Floats
    legs: Records

    @cached_property
    def _size(self) -> int:
        return int(self.arcs["degree"].max(initial=0)) + 1

    def curves(self) -> Curves:
        patches = self.patches
        return Curves(
            self.legs, self.arcs, self.pool, patches.scaled_nets, patches.degrees, np.empty((2, self._size))
        )

    def of_legs(self, field: str) -> Ints:
        """A field of each leg's arc."""
        return self.arcs[field][self.legs["arc"]]


def leg_bounds(ranges: Floats) -> tuple[Ints, Ints]:
    """The first and the last leg of each range."""
    return ranges[:, 0].astype(np.int64), np.ceil(ranges[:, 1]).astype(np.int64) - 1


@inner
def arc_point(curves: Curves, arc: Arc, at: float) -> tuple[float, float]:
    """The image of the point at fraction `at` of an arc."""
    s, t = arc_parameters(arc, curves.pool, at, curves.work)
    m, n = curves.degrees[arc.patch, 0], curves.degrees[arc.patch, 1]
    point = patch_jet(curves.nets[arc.patch], m, n, s, t).point
    return point.real, point.imag


@inner
def on_arc(leg: Leg, fraction: float) -> float:
    """The fraction of its arc at which a fraction of a leg lies."""
    return leg.end if fraction >= 1.0 else leg.start + fraction * (leg.end - leg.start)


@inner
def fold_point(curves: Curves, index: int, fraction: float) -> complex:
    leg = curves.legs[index]
    x, y = arc_point(curves, curves.arcs[leg.arc], on_arc(leg, fraction))
    return complex(x, y)
