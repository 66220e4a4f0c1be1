"""The simulator does not flatter: not through noise, and not against recorded moves."""

import numpy as np
import pytest
from sklearn.linear_model import LogisticRegression
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

import bspm_misplace as bm
from bspm_misplace.core import INDEPENDENT_LEADS
from experiments.common.corpus import records
from experiments.evaluate.height.placements import is_whole
from experiments.evaluate.simulator import score_noise as noise


def whole_beats(site, count, folds=None):
    beats = (bm.median_beat(bm.read_ecg(one.path)) for one in records(site, folds)[:count])
    return list(filter(is_whole, beats))


@pytest.fixture(scope="module")
def ptbxl(data):
    return whole_beats("ptbxl", 500, [10])


@pytest.mark.parametrize("site", ["ptbxl", "samitrop", "chapman"])  # 100, 400 and 500 Hz.
def test_noise_carries_no_label_in_any_band_or_part(ptbxl, site):
    beats = ptbxl[:100] if site == "ptbxl" else whole_beats(site, 100)
    accuracies = noise.probe_accuracies(noise.simulated(beats))
    assert {probe: found for probe, found in accuracies.items() if found.value > 0.56} == {}


def test_the_probes_do_find_the_noise_of_expanded_maps(ptbxl):
    accuracies = noise.probe_accuracies(noise.expanded(ptbxl[:60]))
    assert min(accuracies[part, "over 100"].value for part in ("QRS", "ST-T", "after T")) > 0.8


@pytest.mark.parametrize("band", ["all", "under 15"])
def test_noise_on_the_electrodes_does_not_help_the_relations(ptbxl, band):
    clean, noisy = (
        noise.accuracy(noise.measured(noise.simulated(beats), "relations"))
        for beats in (ptbxl[:200], noise.with_noise(ptbxl[:200], 5, band))
    )
    assert noisy.value <= clean.high


def fitted_from_the_rest(beat, wire, reading):
    """In each wave, the weights of the other leads in what the wire reads, and the misfit."""
    others = beat.stack([lead for lead in beat.leads if lead != wire])
    features = []
    for wave in (beat.waves.qrs, beat.waves.st_t):
        known, target = others[:, wave], reading[wave]
        products = known @ known.T
        weights = np.linalg.solve(
            products + 1e-3 * products.trace() * np.eye(len(known)), known @ target
        )
        features += [
            *np.arcsinh(2 * weights),
            np.log(np.std(target - weights @ known) / known.std()),
        ]
    return features


def test_a_detector_finds_recorded_moves_as_often_as_simulated_ones(ptbxl):
    """The neighbour test, with a detector that is quick to train."""
    gaps = []
    for wire, site in (("V3", "V2"), ("V2", "V3"), ("V4", "V3"), ("V5", "V6")):
        simulated, recorded = [], []
        for seed, whole in enumerate(ptbxl):
            beat = whole.without([site, *set(whole.leads) - set(INDEPENDENT_LEADS)])
            pair = bm.simulate_move(beat, f"{wire}:at:{site}", seed)
            simulated += [fitted_from_the_rest(beat, wire, one.lead(wire)) for one in pair]
            recorded += [fitted_from_the_rest(beat, wire, whole.lead(x)) for x in (wire, site)]
        is_moved = np.tile([0, 1], len(ptbxl))
        detector = make_pipeline(StandardScaler(), LogisticRegression()).fit(simulated, is_moved)
        claimed, found = (detector.score(rows, is_moved) for rows in (simulated, recorded))
        assert found > 0.75
        gaps.append(claimed - found)
    assert abs(np.mean(gaps)) < 0.04
