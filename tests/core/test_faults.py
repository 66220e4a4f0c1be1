import numpy as np
import pytest

import bspm_misplace as bm
from bspm_misplace.core import INDEPENDENT_LEADS, STANDARD_LEADS
from bspm_misplace.core.faults import EXACT_FAULTS, FLATTENED_LEAD, fault_matrix

EIGHT = bm.ECG(np.random.default_rng(0).normal(size=(8, 200)), 500, INDEPENDENT_LEADS)
TWELVE = bm.ECG(EIGHT.stack(STANDARD_LEADS), 500, STANDARD_LEADS)


@pytest.mark.parametrize(
    ("fault", "shown"),
    [
        ("RA-LA", {"I": "-I", "II": "III", "aVR": "aVL", "aVF": "aVF", "V1": "V1"}),
        ("RA-LL", {"I": "-III", "II": "-II", "aVR": "aVF"}),
        ("LA-LL", {"I": "II", "III": "-III", "aVL": "aVF"}),
        ("limbs-clockwise", {"I": "III", "II": "-I", "aVR": "aVL", "aVL": "aVF"}),
        ("limbs-anticlockwise", {"I": "-II", "II": "-III", "aVR": "aVF"}),
        ("RA-RL", {"I": "-III", "III": "III"}),
        ("LA-RL", {"I": "II", "II": "II"}),
        ("arms-legs", {"II": "-III", "III": "-III"}),
        ("V2-V4", {"V2": "V4", "V3": "V3", "V4": "V2", "I": "I"}),
        ("chest-reversed", {"V1": "V6", "V3": "V4"}),
    ],
)
def test_each_lead_shows_what_the_textbook_says(fault, shown):
    for ecg in (EIGHT, TWELVE):
        swapped = bm.apply_fault(ecg, fault, remainder_uv=0)
        for lead, truth in shown.items():
            np.testing.assert_allclose(swapped.lead(lead), ecg.lead(truth), atol=1e-12)


@pytest.mark.parametrize("fault", bm.FAULTS)
def test_the_matrix_is_the_same_algebra(fault):
    swapped = bm.apply_fault(TWELVE, fault, remainder_uv=0)
    np.testing.assert_allclose(swapped.stack(), fault_matrix(fault) @ EIGHT.signals, atol=1e-9)


@pytest.mark.parametrize("fault", EXACT_FAULTS)
def test_exact_swaps_are_undone_even_with_a_lead_missing(fault):
    for ecg in (TWELVE, EIGHT.without(["V3"])):
        back = bm.undo_fault(bm.apply_fault(ecg, fault), fault)
        np.testing.assert_allclose(
            back.stack(STANDARD_LEADS), ecg.stack(STANDARD_LEADS), atol=1e-12
        )


@pytest.mark.parametrize(("fault", "lead"), FLATTENED_LEAD.items())
def test_a_right_leg_swap_flattens_a_lead_and_moves_the_chest_for_good(fault, lead):
    swapped = bm.apply_fault(TWELVE, fault, remainder_uv=30)
    assert np.abs(swapped.lead(lead)).max() == pytest.approx(0.03)
    assert not np.allclose(swapped.lead("V4"), TWELVE.lead("V4"))
    with pytest.raises(bm.InputError, match="cannot be undone"):
        bm.undo_fault(swapped, fault)


def test_an_unknown_fault_lists_the_known():
    with pytest.raises(bm.InputError, match=r"RA-LA.*got 'LA-RA'"):
        bm.apply_fault(EIGHT, "LA-RA")
