import numpy as np
import pytest

from bspm_misplace.beats import assess, filters, median_beat
from bspm_misplace.beats.pacing import is_paced, lead_groups, shape_inputs
from bspm_misplace.core import ECG, apply_fault
from bspm_misplace.core.faults import EXACT_FAULTS
from bspm_misplace.datasets import ptbxl
from bspm_misplace.io import read_ecg
from bspm_misplace.torso import example_ecg


@pytest.mark.parametrize("fs", [100, 250, 500, 1000])
def test_a_spike_before_each_qrs_is_pacing(fs):
    example = example_ecg()
    ecg = ECG(filters.resample(example.signals, example.fs, fs), fs, example.leads)
    beat = median_beat(ecg)
    assert not is_paced(beat)
    spikes = np.round((np.array(beat.times) - 0.05) * fs).astype(int)
    ecg.signals[6:, spikes] += np.linspace(2, 1, 6)[:, None]
    assert is_paced(median_beat(ecg))


def test_no_exact_swap_changes_what_the_network_sees():
    beat = median_beat(example_ecg())
    for fault in EXACT_FAULTS:
        swapped = shape_inputs(*lead_groups(apply_fault(beat, fault)))
        np.testing.assert_allclose(swapped, shape_inputs(*lead_groups(beat)), atol=1e-9)


def test_ptbxl_pacemakers_are_told_from_bundle_branch_block(data):
    rows = [row for row in ptbxl.read_table(data / "ptbxl") if row.fold == 10]

    def share_paced(code):
        beats = [assess(read_ecg(row.path(100))).beat for row in rows if code in row.codes]
        return np.mean([is_paced(beat) for beat in beats if beat is not None])

    assert share_paced("PACE") > 0.6
    assert share_paced("CLBBB") < 0.1
