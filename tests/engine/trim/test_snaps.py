"""Each snap and each fallback of the trimmer is needed by some input, which then comes out right."""

import logging

import numpy as np
import pytest

import adaptenv as ae
from adaptenv.engine.pieces.batch import Batch
from adaptenv.engine.regions.filling import fit_loops
from adaptenv.engine.trim.probes import ByWinding
from adaptenv.engine.trim.trim import FINE_SNAPS, SNAPS, nonzero, trim, trim_each
from adaptenv.geometry.curves.motion import course_of
from tests.crowds import check_until_logged, crowd
from tests.logs import check_log, random_log

# For each snap: the seed of a crowd that no earlier one closes, its tolerance and its fill rule.
CROWDS = [
    (1, 1e-3, "nonzero"),
    (8, 1e-3, "nonzero"),
    (221, 1e-3, "nonzero"),
    (6, 1e-3, "evenodd"),
    (69, 1.5e-13, "evenodd"),
    (415, 1.5e-13, "evenodd"),
    (597, 1.5e-13, "evenodd"),
]


@pytest.fixture
def log(caplog):
    caplog.set_level(logging.DEBUG, "adaptenv")
    return caplog


def check_crowd(seed, tol, rule):
    curves, area = crowd(seed, tol)
    region = ae.Region.from_curves(curves, tol=tol, fill_rule=rule)
    filled = rule == "nonzero" or len(curves) % 2 == 1
    assert region.error <= tol and region.contains((0.5, 0.5)) == filled
    assert region.area == pytest.approx(area * filled, abs=40 * tol)


@pytest.mark.parametrize(("snap", "case"), list(zip(SNAPS, CROWDS, strict=True)))
def test_each_snap_is_needed(snap, case, caplog):
    first, tol, rule = case
    message = f"closed at a snap of {snap:.3g} of tol"
    check_until_logged(lambda seed: check_crowd(seed, tol, rule), first, message, caplog)


@pytest.mark.parametrize(("snap", "seed"), list(zip(FINE_SNAPS, [2904, 690], strict=True)))
def test_each_fine_snap_is_needed(snap, seed, log):
    shape, motion, tol = random_log(seed)
    # A motion that is known only as a course is followed to rounding.
    check_log(seed, ae.sweep(shape, ae.Motion(course_of(motion)), tol))
    assert f"closed at a snap of {snap:.3g} of tol" in log.text


def test_loose_ends_are_welded(log):
    check_crowd(0, 1e-3, "nonzero")
    assert "loose ends were welded" in log.text


def test_what_no_snap_closes_is_refused():
    with pytest.raises(ae.ToleranceError, match="cannot be met near .* so many curves pass within it"):
        check_crowd(7, 1.5e-13, "evenodd")


def test_hard_items_are_done_again_and_keep_their_places():
    chains = [fit_loops(crowd(seed, 1e-3)[0], 1e-3)[0].table for seed in (2, 8, 3, 221)]
    batch = Batch.concatenate([Batch.of(chain, 1e-3) for chain in chains])
    trimmed, parents, failures = trim_each(batch, ByWinding(nonzero))
    assert not failures and (batch.item_of_piece[parents] == trimmed.item_of_piece).all()
    for item, chain in enumerate(chains):
        assert np.array_equal(trimmed.table(item).ends, trim(chain, nonzero, 1e-3).ends)
