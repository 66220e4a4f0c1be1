import numpy as np
import pytest

from bspm_misplace.beats import median_beat
from bspm_misplace.core import FAULTS, STANDARD_LEADS, InputError, apply_fault
from bspm_misplace.torso import example_ecg


@pytest.mark.parametrize("seed", range(4))
def test_is_a_normal_ecg(seed):
    ecg = example_ecg(seed=seed)
    assert (ecg.leads, ecg.fs, ecg.duration) == (STANDARD_LEADS, 500, 10)
    assert "generated" in ecg.notes[0]
    np.testing.assert_allclose(ecg.lead("III"), ecg.lead("II") - ecg.lead("I"), atol=1e-12)
    beat = median_beat(ecg)
    assert 0.6 < beat.rr < 1.2
    assert 0.07 < (beat.waves.qrs_off - beat.waves.qrs_on) / beat.fs < 0.12
    assert beat.lead("II")[beat.waves.p].mean() > 0.02
    assert beat.lead("V1")[beat.waves.qrs].mean() < 0 < beat.lead("V6")[beat.waves.qrs].mean()


@pytest.mark.parametrize("fault", FAULTS)
def test_a_swap_is_applied_to_the_same_person(fault):
    expected = apply_fault(example_ecg(seed=2), fault)
    np.testing.assert_array_equal(example_ecg(fault, 2).signals, expected.signals)


def test_high_changes_v1_and_v2_alone():
    change = np.abs(example_ecg("V1-V2-high").signals - example_ecg().signals).max(axis=1)
    assert np.array(STANDARD_LEADS)[change > 1e-9].tolist() == ["V1", "V2"]


def test_unknown_fault_lists_the_choices():
    with pytest.raises(InputError, match="V1-V2-high; got 'V9'"):
        example_ecg("V9")
