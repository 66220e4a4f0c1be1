import numpy as np
import pytest
from scipy.signal import resample_poly

from bspm_misplace.core import INDEPENDENT_LEADS, PLACEMENTS, SignalError, SurfaceMap
from bspm_misplace.study.data.subjects import from_map
from tests.study.samples import WAVES, random_maps

(SURFACE,) = random_maps(1)


@pytest.mark.parametrize("ics", PLACEMENTS)
def test_v1_and_v2_come_from_their_nodes_and_nothing_else_moves(ics):
    beat = from_map(SURFACE, "one").beat(ics)
    assert (beat.leads, beat.waves) == (INDEPENDENT_LEADS, WAVES)
    offsets = beat.signals - SURFACE.to_ecg(*PLACEMENTS[ics][:2]).stack()
    assert np.ptp(offsets, axis=1).max() < 1e-9


def test_one_lead_can_move_alone():
    subject = from_map(SURFACE, "one")
    differs = (subject.beat(2, ("V2",)).signals != subject.beat(4).signals).any(axis=1)
    assert np.array(INDEPENDENT_LEADS)[differs].tolist() == ["V2"]


def test_right_and_moved_leads_differ_by_position_alone():
    potentials = resample_poly(SURFACE.potentials, 2, 1, axis=1) + 0.3
    potentials[[125, 127]] = potentials[[168, 170]]
    subject = from_map(SurfaceMap(potentials, 1000), "one")
    assert subject.right.fs == 500
    np.testing.assert_array_equal(subject.beat(3).signals, subject.beat(4).signals)


def test_only_a_gap_at_a_needed_node_matters():
    gappy = SurfaceMap(SURFACE.potentials, 500, waves=WAVES)
    gappy.node(300)[10] = np.nan
    assert np.isfinite(from_map(gappy, "one").beat(1).signals).all()
    gappy.node(83)[10] = np.nan
    with pytest.raises(SignalError, match=r"node 83.*gap"):
        from_map(gappy, "one")
