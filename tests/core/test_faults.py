from itertools import permutations

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import bspm_misplace as bm
from bspm_misplace.core import INDEPENDENT_LEADS, STANDARD_LEADS
from bspm_misplace.core.faults import (
    COLOUR_FAULTS,
    EXACT_FAULTS,
    FLATTENED_LEAD,
    LOST_CHEST_LEAD,
    can_undo,
    chest_fault,
    fault_matrix,
    kind_of,
    leads_needed,
    undoing_matrix,
    wiring_of,
)

EIGHT = bm.ECG(np.random.default_rng(0).normal(size=(8, 200)), 500, INDEPENDENT_LEADS)
TWELVE = bm.ECG(EIGHT.stack(STANDARD_LEADS), 500, STANDARD_LEADS)
CHEST_ORDERS = [chest_fault(sites) for sites in list(permutations(range(1, 7)))[1:]]
UNDOABLE = st.sampled_from(CHEST_ORDERS) | st.sampled_from([f for f in bm.FAULTS if can_undo(f)])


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
        ("V1-V6", {"V1": "V6", "V6": "V1", "V2": "V2"}),
        ("chest-231456", {"V1": "V2", "V2": "V3", "V3": "V1", "V4": "V4"}),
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


@pytest.mark.parametrize("name", ["LA-RA", "chest-123456", "chest-112345", "chest-2314567", None])
def test_an_unknown_fault_gets_the_forms_allowed(name):
    with pytest.raises(bm.InputError, match=rf"RA-LA.*RL-V3.*chest-231456; got {name!r}"):
        bm.apply_fault(EIGHT, name)


@settings(derandomize=True, max_examples=150, deadline=None)
@given(UNDOABLE, st.sets(st.sampled_from(INDEPENDENT_LEADS[2:]), max_size=4))
def test_undoing_any_undoable_wiring_gives_back_the_ecg(fault, absent):
    if kind_of(fault) == "colour":
        absent -= leads_needed(fault)
    ecg = TWELVE.without(absent)
    swapped = bm.apply_fault(ecg, fault)
    assert len(set(swapped.leads)) == len(ecg.leads)
    back = bm.undo_fault(swapped, fault)
    np.testing.assert_allclose(back.stack(STANDARD_LEADS), ecg.stack(STANDARD_LEADS), atol=1e-12)
    np.testing.assert_allclose(undoing_matrix(fault) @ fault_matrix(fault), np.eye(8), atol=1e-9)


@settings(derandomize=True, max_examples=50, deadline=None)
@given(st.sampled_from(CHEST_ORDERS), st.sampled_from(INDEPENDENT_LEADS[2:]))
def test_an_absent_lead_moves_with_its_site(fault, absent):
    expected = bm.apply_fault(EIGHT, fault).stack()
    expected[fault_matrix(fault)[:, INDEPENDENT_LEADS.index(absent)] == 1] = np.nan
    np.testing.assert_array_equal(bm.apply_fault(EIGHT.without([absent]), fault).stack(), expected)


def test_each_chest_order_has_one_name():
    assert len(set(CHEST_ORDERS)) == 719
    assert chest_fault((4, 2, 3, 1, 5, 6)) == "V1-V4"
    assert chest_fault((6, 5, 4, 3, 2, 1)) == "chest-reversed"
    assert wiring_of("chest-231456") == {"V1": "V2", "V2": "V3", "V3": "V1"}


def test_the_colour_codes_give_six_swaps():
    assert set(COLOUR_FAULTS) == {"RA-V1", "LA-V2", "LL-V3", "RL-V5", "LL-V1", "RL-V3"}


def test_a_limb_wire_on_the_chest_changes_the_leads_as_the_potentials_say():
    ra, la, ll, v1, v4 = np.random.default_rng(1).normal(size=(5, 50))

    def recording(ra, v1):
        terminal = (ra + la + ll) / 3
        return bm.ECG(
            [la - ra, ll - ra, v1 - terminal, v4 - terminal], 500, ["I", "II", "V1", "V4"]
        )

    swapped = bm.apply_fault(recording(ra, v1), "RA-V1")
    np.testing.assert_allclose(swapped.signals, recording(v1, ra).signals, atol=1e-12)


@pytest.mark.parametrize(("fault", "lead"), LOST_CHEST_LEAD.items())
def test_a_chest_wire_on_the_right_leg_shows_two_thirds_of_avf(fault, lead):
    swapped = bm.apply_fault(TWELVE, fault, remainder_uv=0)
    np.testing.assert_allclose(swapped.lead(lead), TWELVE.lead("aVF") * 2 / 3, atol=1e-12)
    np.testing.assert_allclose(
        swapped.without([lead]).signals, TWELVE.without([lead]).signals, atol=1e-12
    )
    with pytest.raises(bm.InputError, match="cannot be undone"):
        bm.undo_fault(swapped, fault)


def test_leads_from_different_times_are_never_mixed():
    signals = EIGHT.signals.copy()
    signals[:2, 100:] = signals[2:, :100] = np.nan
    with pytest.raises(bm.InputError, match="not recorded at the same time"):
        bm.undo_fault(EIGHT.with_signals(signals), "RA-V1")
