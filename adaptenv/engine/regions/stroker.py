"""The stroker: candidates, cull, fit and trim, for every cap, join and radius, and for any number of items.

An offset is the same work on one side of an area's loops. If what the cull leaves of an item does not close,
that item is done again by a slower route that discards nothing: see `fallbacks`.
"""

from __future__ import annotations

import logging
from functools import partial

import numpy as np

from adaptenv.base import records
from adaptenv.base.hints import Workers
from adaptenv.base.records import Records
from adaptenv.base.workers import run
from adaptenv.engine.cull.candidates import TooManyPartsError, buries_nothing, discard
from adaptenv.engine.cull.capsules import Capsules
from adaptenv.engine.fit.bow_fit import FittedItems, fit_items
from adaptenv.engine.pieces.batch import Batch, starts_of
from adaptenv.engine.regions.fallbacks import by_family, by_winding
from adaptenv.engine.sources.bows import Bows, split_items
from adaptenv.engine.sources.items import origins_of
from adaptenv.engine.sources.joints import Style
from adaptenv.engine.sources.parallels import candidates
from adaptenv.engine.sources.standstills import cut_at_standstills, has_standstills
from adaptenv.engine.trim.depth import ByDepth
from adaptenv.engine.trim.trim import TooLargeError, trim_each
from adaptenv.errors import ToleranceError
from adaptenv.geometry.bezier.stack import Stack

# Candidates in one task: enough to hide Python's share, and few enough to stop promptly on Ctrl-C.
BLOCK = 2**14

# glibc gives freed memory back to the system if there is over twice as much as the largest block it has yet
# unmapped. Until then, each stroke of 1,000 corners takes its 3 MB anew, and the page faults double its time.
# So one block of this many bytes is freed at once. It is never touched, and costs no memory.
LARGE_BLOCK = 2**23
np.empty(LARGE_BLOCK, np.uint8)

log = logging.getLogger("adaptenv")


def stroke_items(
    stack: Stack,
    items: Records,
    style: Style,
    tol: float | None,
    workers: Workers = 1,
    progress: bool = False,
) -> Batch:
    """The boundary of each item's stroke. The pieces keep the kind of their candidates.

    The table of items is completed in place.
    """
    # Leaving out what is retraced would lose joins.
    once = style.disc and stack.radii is None
    curves = items["curves"].copy()
    source = split_items(stack, items, tol, once=once, keep_tangents=not style.disc)
    cut = cut_at_standstills(stack, items, tol) if not style.disc and has_standstills(source) else None
    if cut is not None:
        return stroke_items(cut, items, style, tol, workers, progress)
    capsules = Capsules.of(source, style)
    tols = source.items["tol"].copy()
    try:
        _refuse_standing_discs(stack, source, style)
        pieces = _exposed_pieces(source, capsules, style, workers, progress)
    except ToleranceError as error:
        if len(items) > 1 or not style.disc:
            raise
        boundaries, failures = Batch.empty(tols), {0: error}
    else:
        exposed = Batch(pieces.rows, pieces.starts, origins_of(source.items), tols)
        boundaries, _, failures = trim_each(exposed, ByDepth(source, capsules, style.disc, pieces.errors))
    if not failures:
        return boundaries

    items["curves"] = curves
    again, firsts = [], starts_of(curves)
    for number, failure in failures.items():
        if isinstance(failure, TooLargeError):
            raise failure
        log.debug("stroker: a slower route takes over, because %s", failure)
        own, item = stack.span(firsts[number], firsts[number + 1]), items[number : number + 1].copy()
        tol = float(tols[number])
        table = (
            by_family(own, item, tol, workers, progress) if style.disc else by_winding(own, item, style, tol)
        )
        again.append(Batch.of(table, tol))
    return boundaries.replaced(np.array([*failures]), Batch.concatenate(again))


def _refuse_standing_discs(stack: Stack, source: Bows, style: Style) -> None:
    """A segment of no length has no bow, and so nothing could stand for a disc that swells along it."""
    if stack.radii is not None and style.disc:
        points = stack.complex_points
        standing = np.abs(points - points[:, :1]).max(axis=1) <= source.items["floor"].max()
        if np.ptp(stack.radii[standing], axis=1).any():
            raise ToleranceError("the radius changes where the curve stands still")


def _exposed_pieces(
    source: Bows, capsules: Capsules, style: Style, workers: Workers, progress: bool
) -> FittedItems:
    """The pieces that the cull leaves. All else is freed on return, for trimming to use again."""
    listed = candidates(source, capsules.swaths, capsules.joints, style.disc)
    if buries_nothing(source):
        work = partial(fit_items, source=source)
    else:
        work = partial(_cull_and_fit, source, capsules, style.disc, len(listed))
    try:
        if len(listed) <= BLOCK and workers == 1 and workers is not True:
            return work(listed)
        blocks = [listed[start : start + BLOCK] for start in range(0, len(listed) or 1, BLOCK)]
        found = list(run(work, blocks, workers, "fitting" if progress else None))
    except TooManyPartsError:
        log.debug("stroker: the cull gives up, because it would leave millions of parts")
        return fit_items(listed, source)
    rows, sources, starts, errors = zip(*found, strict=True)
    return FittedItems(
        records.concatenate(rows), np.concatenate(sources), np.sum(starts, axis=0), np.max(errors, axis=0)
    )


def _cull_and_fit(source: Bows, capsules: Capsules, disc: bool, total: int, listed: Records) -> FittedItems:
    return fit_items(discard(source, capsules, disc, listed, total), source)
