"""Pieces that are one curve twice. *Twins* join the same two vertices, and run side by side all the way."""

from __future__ import annotations

from typing import NamedTuple

from adaptenv.base.arrays import Ints
from adaptenv.base.jit import inner
from adaptenv.base.records import Records
from adaptenv.engine.queries.contacts import widest_gap

NO_PIECE = -1


class Listed(NamedTuple):
    """The pieces so far that are no twins, each listed at the lower of its vertices."""

    latest: Ints  # for each vertex. It starts as NO_PIECE.
    earlier: Ints  # for each piece: the one before it at that vertex, and its other vertex
    far_end: Ints


@inner
def earlier_twin(
    pieces: Records, index: int, start: int, end: int, near: float, listed: Listed
) -> tuple[int, float]:
    """The listed piece that stays `near` this one, and their widest gap. If there is none, list this one."""
    piece, lower, upper = pieces[index], min(start, end), max(start, end)
    other = listed.latest[lower]
    while other != NO_PIECE:
        if listed.far_end[other] == upper:
            widest = widest_gap(piece, pieces[other], piece.u0, piece.u1, near)
            if widest <= near:
                return other, widest
        other = listed.earlier[other]
    listed.earlier[index] = listed.latest[lower]
    listed.far_end[index] = upper
    listed.latest[lower] = index
    return NO_PIECE, 0.0
