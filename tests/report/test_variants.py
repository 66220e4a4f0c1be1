"""Variants in the report: recognised, declared, and beside swaps."""

import re

import numpy as np
import pytest

import bspm_misplace as bm
from bspm_misplace.core import CHEST_LEADS, notes_of_kind
from bspm_misplace.core.variants import LAYOUTS, VARIANTS
from bspm_misplace.report.explanation import WHOLE_BEAT
from bspm_misplace.report.explanation.variants import recognised_variant
from bspm_misplace.torso.variants import simulate_variant
from experiments.common import corpus
from experiments.evaluate.report import spoiling
from experiments.evaluate.variants import recorded
from tests.report.reading import faults, notes, text

ECG = bm.example_ecg()
OF = {name: simulate_variant(ECG, name) for name in VARIANTS}
each_variant = pytest.mark.parametrize("name", VARIANTS)


def name_in(report):
    return report.variant and report.variant.name


def test_a_standard_ecg_has_no_variant():
    assert bm.check(ECG).to_dict()["variant"] is None


@each_variant
def test_a_recognised_variant_is_possible_and_nothing_is_corrected(name):
    report = bm.check(OF[name])
    variant = report.to_dict()["variant"]
    assert list(variant) == ["name", "probability", "declared", "evidence", "advice"]
    assert (variant["name"], variant["declared"]) == (name, False)
    assert 0.5 < variant["probability"] <= 1 and WHOLE_BEAT not in variant["evidence"]
    assert (report.status, report.verdict) == ("misplaced", "possible")
    assert (report.swaps, report.high_leads, report.corrected) == ([], [], None)
    assert variant["advice"] in text(report) and "lack of good leads" not in notes(report)


@each_variant
def test_a_declared_variant_is_no_finding_and_its_leads_are_not_judged(name):
    report = bm.check(OF[name], variant=name.upper())
    assert (name_in(report), report.variant.declared) == (name, True)
    assert (report.status, report.verdict) == ("ok", "incomplete")
    assert report.not_judged == {
        "V4R": ["chest"], "dextrocardia": ["limb", "chest", "height"],
    }.get(name, ["chest", "height"])  # fmt: skip
    assert len(notes_of_kind(report.notes, "declared-variant")) == 1


@pytest.mark.parametrize("is_declared", [False, True])
@pytest.mark.parametrize(
    ("name", "fault"),
    [("V4R", "RA-LA"), ("V4R", "V1-V2"), ("posterior", "RA-LL"), ("high-leads", "RA-RL")],
)
def test_a_likely_swap_of_other_wires_makes_it_likely(name, fault, is_declared):
    report = bm.check(bm.apply_fault(OF[name], fault), variant=name if is_declared else None)
    assert (name_in(report), faults(report), report.verdict) == (name, [fault], "likely")
    quoted = set(re.findall(r"V\d", report.swaps[0].evidence))
    assert quoted.isdisjoint(LAYOUTS[name].changed)


def test_with_declared_dextrocardia_only_a_flat_limb_lead_is_a_swap():
    for fault, named in (("RA-LA", []), ("V2-V3", []), ("LA-RL", ["LA-RL"])):
        assert faults(bm.check(bm.apply_fault(ECG, fault), variant="dextrocardia")) == named


def test_another_variant_than_the_declared_one_is_noted_and_is_no_swap():
    report = bm.check(OF["right-sided"], variant="V4R")
    assert (name_in(report), report.swaps, report.verdict) == ("V4R", [], "incomplete")
    assert "suggests another variant: with right-sided chest leads" in notes(report)


def test_the_chest_leads_tell_dextrocardia_from_swapped_arms():
    swapped = bm.check(bm.example_ecg("RA-LA"))
    assert swapped.variant is None and "speaks against dextrocardia" in swapped.swaps[0].evidence
    undecided = bm.check(OF["dextrocardia"].without(CHEST_LEADS))
    assert undecided.variant is None and "chest leads do not decide" in undecided.swaps[0].evidence
    doubtful = recognised_variant("dextrocardia", 0.6, bm.median_beat(OF["dextrocardia"]), True)
    assert "chest leads do not decide" in doubtful.evidence


def test_leads_that_are_named_for_their_sites_are_missing_ones():
    names = [LAYOUTS["posterior"].sites.get(lead, lead) for lead in ECG.leads]
    report = bm.check(bm.ECG(OF["posterior"].signals, ECG.fs, names))
    assert report.variant is None
    assert {bad.lead: bad.problem for bad in report.quality} == dict.fromkeys(
        CHEST_LEADS[3:], "missing"
    )


@each_variant
def test_a_variant_in_either_ecg_is_no_swap_against_the_other(name):
    now, earlier = bm.check(OF[name], previous=ECG), bm.check(ECG, previous=OF[name])
    assert (name_in(now), now.swaps, earlier.verdict) == (name, [], "clear")
    assert f"The previous ECG may show {LAYOUTS[name].title}." in earlier.notes


def test_a_batch_gives_each_ecg_its_own_variant():
    reports = bm.Checker().many([*OF.values(), spoiling.negated(ECG), ECG])
    assert list(map(name_in, reports)) == [*VARIANTS, None, None]


def test_no_size_is_quoted_of_normalised_leads():
    report = bm.check(spoiling.normalised(OF["dextrocardia"]))
    assert name_in(report) == "dextrocardia" and "mV" not in report.variant.evidence


@pytest.mark.parametrize("name", ["V3R", "", 4, ["V4R"]])
def test_an_unknown_variant_is_refused_with_the_names(name):
    with pytest.raises(bm.InputError, match="variant must be one of V4R, right-sided"):
        bm.check(ECG, variant=name)


@pytest.mark.parametrize(("record", "name"), recorded.PTBXL_CASES.items())
def test_the_real_cases_of_ptbxl(data, record, name):
    report = bm.check(recorded.ptbxl_case(data, record))
    assert (name_in(report), report.verdict, report.swaps) == (name, "possible", [])


@each_variant
def test_a_recorded_map_read_at_the_variants_sites(data, name):
    surface = bm.read_map(data / "maps" / "case0001.dat")
    report = bm.check(recorded.read_at_sites(surface, name))
    assert (name_in(report), report.swaps) == (name, [])


@pytest.fixture(scope="module")
def expanded(data):
    ecgs = [bm.read_ecg(record.path) for record in corpus.records("ptbxl", [10])[::40]]
    reports = bm.Checker().many(ecgs)
    standard = [report.ecg for report in reports if not (report.swaps or report.quality)]
    return {
        name: bm.Checker().many(simulate_variant(e, name, n) for n, e in enumerate(standard))
        for name in VARIANTS
    }


@each_variant
def test_expanded_variants_are_named_and_are_no_swap(expanded, name):
    reports = expanded[name]
    assert np.mean([name_in(report) == name for report in reports]) >= 0.9
    assert sum(report.verdict == "likely" for report in reports) <= 2


def test_every_number_in_a_variants_signs_is_the_tracings(expanded):
    checked = 0
    for report in (r for reports in expanded.values() for r in reports if r.variant):
        beat, said = bm.beats.assess(report.ecg).beat, report.variant.evidence
        qrs, qrs_to_t = beat.waves.qrs, slice(beat.waves.qrs_on, beat.waves.t_off + 1)
        sizes = re.findall(r"([\d.]+) mV in (V\d)(?! to V)", said)
        sizes += [pair[::-1] for pair in re.findall(r"(V\d) \(([\d.]+) mV\)", said)]
        for mv, lead in sizes:
            assert np.ptp(beat.lead(lead)[qrs]) == pytest.approx(float(mv), abs=0.006), said
        pattern = r"(\w+) (?:usually )?resembles (?:its neighbour )?(\w+)\D+?(-?\d\.\d+)"
        for first, second, quoted in re.findall(pattern, said):
            actual = np.corrcoef(beat.stack([first, second])[:, qrs_to_t])[0, 1]
            assert actual == pytest.approx(float(quoted), abs=0.006), said
        for way, leads in re.findall(r"P wave is (inverted|upright) in (.*?)(?:\.|, which)", said):
            areas = beat.stack(re.findall(r"V\d|\bI\b", leads))[:, beat.waves.p].sum(axis=1)
            assert ((areas > 0) == (way == "upright")).all(), said
        checked += bool(sizes)
    assert checked > 100
