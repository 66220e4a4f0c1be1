import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import bspm_misplace as bm
from bspm_misplace.beats import assess
from bspm_misplace.core import CHEST_LEADS, INDEPENDENT_LEADS
from bspm_misplace.core.faults import (
    CHEST_FAULTS,
    COMMON_FAULTS,
    FLATTENED_LEAD,
    LIMB_FAULTS,
    leads_needed,
)
from bspm_misplace.detectors.swaps import (
    SwapDetector,
    judged_faults,
    la_ll_is_uncertain,
    probability,
    swap_score,
)
from bspm_misplace.detectors.swaps.evidence import order_names
from bspm_misplace.detectors.swaps.network import LIMB_SHUFFLES, Outputs
from bspm_misplace.detectors.swaps.priors import RULED_OUT, log_prior
from tests.synthetic import with_leads

ECG = bm.example_ecg()
BEAT = bm.median_beat(ECG)


def named(beats, detector=None):
    detector = detector or SwapDetector()
    return [detector.decide(scores) for scores in detector.score_many(beats)]


@pytest.mark.parametrize("member", [None, 0, 1, 2, 3])
def test_the_ensemble_and_each_member_name_every_fault(member):
    beats = [BEAT, *(bm.apply_fault(BEAT, fault) for fault in bm.FAULTS)]
    assert named(beats, SwapDetector(member=member)) == [(), *((f,) for f in bm.FAULTS)]


def test_every_chest_order_is_named():
    orders = order_names()[1:]
    assert named([bm.apply_fault(BEAT, order) for order in orders]) == [(o,) for o in orders]


@given(st.sampled_from(LIMB_SHUFFLES), st.sampled_from(order_names()[1:]))
def test_a_limb_swap_and_any_chest_order_are_named_together(limb, chest):
    assert named([bm.apply_fault(bm.apply_fault(BEAT, limb), chest)]) == [(limb, chest)]


def test_a_single_beat_is_judged_without_its_variation():
    single = bm.median_beat(bm.ECG(BEAT.signals, BEAT.fs, BEAT.leads))
    assert single.variation is None
    faults = ["LA-LL", "V1-V4", "LA-V2"]
    beats = [single, *(bm.apply_fault(single, fault) for fault in faults)]
    assert named(beats) == [(), *((fault,) for fault in faults)]


def test_the_limb_leads_alone_show_the_limb_wires():
    limbs = BEAT.without(CHEST_LEADS)
    assert tuple(SwapDetector().score(limbs)) == LIMB_FAULTS
    beats = [limbs, *(bm.apply_fault(limbs, fault) for fault in ("RA-LA", "RA-LL", "RA-RL"))]
    assert named(beats) == [(), ("RA-LA",), ("RA-LL",), ("RA-RL",)]


def test_a_batch_gives_each_beat_its_own_scores():
    beats = [bm.apply_fault(BEAT, fault) for fault in ("LA-LL", "chest-312456", "RA-V1")]
    beats += [BEAT.without(CHEST_LEADS), BEAT.without(["V3"]), BEAT]
    detector = SwapDetector()
    too_few, *scores = detector.score_many([BEAT.without(INDEPENDENT_LEADS[1:]), *beats])
    assert too_few == {}
    assert scores == [pytest.approx(detector.score(beat), abs=0.02) for beat in beats]


@settings(max_examples=60)
@given(
    st.sampled_from(INDEPENDENT_LEADS),
    st.sampled_from([0.0, 0.003, 0.02, 0.1, 0.3, 1.0]),
    st.booleans(),
    st.integers(0, 1000),
)
def test_a_dead_or_noisy_lead_never_becomes_a_rare_wiring(lead, noise_mv, is_dead, seed):
    noise = np.random.default_rng(seed).normal(0, noise_mv, ECG.n_samples)
    spoilt = with_leads(ECG, **{lead: noise + (0 if is_dead else ECG.lead(lead))})
    assert {swap.fault for swap in bm.check(spoilt).swaps} <= set(COMMON_FAULTS)


@pytest.mark.parametrize(("fault", "lead"), FLATTENED_LEAD.items())
def test_a_right_leg_swap_is_ruled_out_unless_its_lead_is_flat(fault, lead):
    flat, lively = (bm.apply_fault(BEAT, fault, remainder_uv) for remainder_uv in (40, 400))
    assert np.ptp(flat.lead(lead)) < 0.1 < np.ptp(lively.lead(lead))
    assert named([flat]) == [(fault,)]
    assert SwapDetector().score(lively)[fault] == RULED_OUT


def test_a_higher_alarm_rate_lowers_every_threshold():
    strict, usual, lax = (SwapDetector(rate) for rate in (0.2, 1, 5))
    assert all(strict.threshold(f) > usual.threshold(f) > lax.threshold(f) for f in bm.FAULTS)


@given(
    st.dictionaries(st.sampled_from(["LA-LL", "RA-LA", "V1-V2"]), st.floats(-12, 8), min_size=1),
    st.floats(-10, 8),
)
def test_an_alarm_is_raised_just_where_the_swap_score_passes_the_threshold(scores, threshold):
    margin = swap_score(scores) - threshold
    if abs(margin) > 1e-6:
        assert bool(SwapDetector(threshold=threshold).decide(scores)) == (margin > 0)


def test_la_ll_has_no_allowance_with_the_limb_leads_alone():
    detector = SwapDetector(threshold=0)
    assert detector.decide({"LA-LL": -1, "RA-LA": -9, "V1-V2": -9}) == ("LA-LL",)
    assert detector.decide({"LA-LL": -1, "RA-LA": -9}) == ()


@pytest.mark.parametrize("rate", [0, -1, 50, float("nan")])
def test_an_impossible_alarm_rate_is_refused(rate):
    with pytest.raises(bm.InputError, match="alarm rate must be"):
        SwapDetector(rate)


def test_one_limb_fault_and_one_chest_fault_are_named():
    assert SwapDetector().decide({"RA-LA": 6.0, "LA-LL": 5.5, "V1-V2": 4.0}) == ("RA-LA", "V1-V2")


def test_faults_of_the_same_wires_share_their_probability():
    scores = {"RA-LA": 0.0, "LA-LL": 0.0, "V1-V2": 0.0}
    assert [probability(fault, scores) for fault in scores] == pytest.approx([1 / 3, 1 / 3, 1 / 2])


def test_a_limb_wire_on_the_chest_excludes_both_other_kinds():
    scores = {"RA-LA": 0.0, "V1-V2": 0.0, "RA-V1": np.log(4)}
    assert [probability(fault, scores) for fault in scores] == pytest.approx([1 / 4, 1 / 4, 1 / 2])


def test_la_ll_is_uncertain_where_only_its_rarity_speaks_against_it():
    assert la_ll_is_uncertain({"LA-LL": log_prior("LA-LL")})
    assert not la_ll_is_uncertain(SwapDetector().score(BEAT))


def test_outputs_are_found_by_name_in_any_order():
    heads = {
        "chest": {"V1-V2": 0.5, "none": 0.5},
        "limb": {"LA-LL": 0.2, "none": 0.4, "RA-LA": 0.4},
    }
    evidence = Outputs(heads, ["RA-LA", "LA-LL"]).evidence(np.array([[9, 9, 3, 1, 2]], "f4"))
    assert evidence[0] == pytest.approx([1, 2 + np.log(2)])


def test_only_faults_of_leads_that_are_there_are_judged():
    left_out = set(bm.FAULTS) - set(judged_faults(BEAT.without(["V3"])))
    assert left_out == {"V2-V3", "V3-V4", "V1-V3", "V3-V5", "V3-V6", "LL-V3", "RL-V3"}
    assert set(judged_faults(BEAT.without(["I"]))) == set(CHEST_FAULTS)
    assert set(judged_faults(BEAT.without(["V1", "V3", "V5"]))) >= set(LIMB_FAULTS)
    with pytest.raises(bm.CannotJudge, match="neither both of I and II nor 5"):
        judged_faults(BEAT.without(["I", "V1", "V2", "V3"]))


def test_no_chest_order_is_scored_that_moves_a_wire_without_a_lead():
    scores = SwapDetector().score(bm.apply_fault(BEAT, "chest-231456").without(["V3"]))
    assert [fault for fault in scores if "V3" in leads_needed(fault)] == ["chest-reversed"]


def test_the_case_of_v1_and_v6_is_named(data):
    report = bm.check(bm.read_ecg(data / "cases/v1_v6_swapped.edf"))
    assert [swap.fault for swap in report.swaps] == ["V1-V6"]


def test_la_ll_in_atrial_fibrillation_is_named_or_said_to_be_hard_to_see(data):
    report = bm.check(bm.read_ecg(data / "cases/af_la_ll.edf"))
    is_named = [swap.fault for swap in report.swaps] == ["LA-LL"]
    assert is_named or any("(LA-LL) is hard to see" in note for note in report.notes)


@pytest.fixture(scope="module")
def real_beats(data):
    from experiments.common import corpus

    found = (assess(bm.read_ecg(r.path)).beat for r in corpus.records("ptbxl", [10])[::8])
    return [beat for beat in found if beat and len(beat.leads) == 8]


@pytest.mark.parametrize(
    ("fault", "least"),
    [
        ("RA-LA", 0.98), ("RA-RL", 0.98), ("arms-legs", 0.98), ("LA-LL", 0.96), ("V4-V5", 0.93),
        ("V2-V6", 0.95), ("chest-352614", 0.9), ("LA-V2", 0.9), ("RL-V5", 0.9),
    ],
)  # fmt: skip
def test_swaps_put_into_real_ecgs_are_named(real_beats, fault, least):
    found = named([bm.apply_fault(beat, fault) for beat in real_beats])
    assert np.mean([fault in faults for faults in found]) > least


def test_real_ecgs_raise_few_alarms_and_no_more_with_v1_and_v2_high(real_beats):
    from experiments.train.swaps.swap_examples import raised_mixes, with_raised_v1_v2

    mixes = raised_mixes(np.random.default_rng(1))
    raised = [with_raised_v1_v2(beat, mixes[n % len(mixes)]) for n, beat in enumerate(real_beats)]
    before, after = (np.array(list(map(bool, named(beats)))) for beats in (real_beats, raised))
    assert before.mean() < 0.03
    assert (after & ~before).mean() < 0.005
