"""Leads that are not simultaneous are recognised however they are stored, and no others are."""

import numpy as np
import pytest

import bspm_misplace as bm
from bspm_misplace.beats.printout import find_printout
from bspm_misplace.core import INDEPENDENT_LEADS, STANDARD_LEADS
from experiments.common.printouts import cut
from tests.synthetic import known_ecg

ECG = known_ecg([0.5, 1.3, 2.2, 3.15, 3.9, 4.7, 5.8, 6.6, 7.3, 8.45, 9.3])
NAMES = {"3x4+strip": "3×4 with a rhythm strip of II", "3x4": "3×4", "6x2": "6×2"}


def from_row_0(printout):
    rows = [row[~np.isnan(row)] for row in printout.signals]
    longest = max(map(len, rows))
    padded = [np.pad(row, (0, longest - len(row)), constant_values=np.nan) for row in rows]
    return printout.with_signals(np.array(padded))


@pytest.mark.parametrize("layout", NAMES)
@pytest.mark.parametrize("filling", [np.nan, 0.0, -3.2])
def test_any_filling_outside_the_groups_is_recognised(layout, filling):
    printout = cut(ECG, layout)
    found = find_printout(printout.with_signals(np.nan_to_num(printout.signals, nan=filling)))
    assert found.layout == NAMES[layout] and found.assumption is None
    np.testing.assert_array_equal(found.ecg.signals, printout.signals)


@pytest.mark.parametrize("layout", NAMES)
def test_groups_written_from_row_0_are_laid_one_after_another(layout):
    printout = cut(ECG, layout)
    found = find_printout(from_row_0(printout))
    assert found.layout == NAMES[layout] and "as if they were simultaneous" in found.notes[1]
    np.testing.assert_array_equal(found.ecg.signals, printout.signals)


def test_eight_leads_from_row_0_are_told_by_their_beats():
    stored = from_row_0(cut(ECG, "3x4")).without(set(STANDARD_LEADS) - set(INDEPENDENT_LEADS))
    assert "beats come at different times" in find_printout(stored).assumption


@pytest.mark.parametrize("fault", ["RA-LA", "RA-RL", "RA-V1", "chest-reversed"])
def test_no_wiring_looks_like_a_printout(fault):
    assert find_printout(bm.apply_fault(bm.example_ecg(), fault)) is None


def test_leads_that_drop_out_are_no_printout():
    signals = ECG.stack(STANDARD_LEADS)
    signals[6, 2500:] = signals[9, :2500] = np.nan
    assert find_printout(bm.ECG(signals, ECG.fs, STANDARD_LEADS)) is None


def test_no_real_ecg_is_taken_for_a_printout(data):
    for site in ("tuning", "children", "ptbxl/records500"):
        paths = sorted((data / site).rglob("*.hea"))[::3]
        assert paths and not [path for path in paths if find_printout(bm.read_ecg(path))]
