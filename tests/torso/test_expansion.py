import numpy as np
import pytest

from bspm_misplace import torso
from bspm_misplace.beats import Beat, median_beat
from bspm_misplace.core import ECG, PLACEMENTS, InputError, SignalError, SurfaceMap
from bspm_misplace.core.network import load_weights
from bspm_misplace.torso.model import WILSON, standard_torso


@pytest.fixture(scope="module")
def beat():
    return torso.generated_beats(1, seed=0)[0]


def dipole_maps():
    """The true maps of the three dipoles at the centre of the ventricles."""
    model = standard_torso()
    centre = np.linalg.norm(model.dipoles - model.ventricles.centre, axis=1).argmin()
    return (model.fields[centre] @ model.basis).T


@pytest.mark.parametrize("seed", [None, 0, 7])
def test_the_nodes_give_back_the_eight_leads(beat, seed):
    surface = torso.expand(beat, seed)
    assert (surface.origin, surface.waves, surface.fs) == ("expanded", beat.waves, 500)
    for source in (surface, SurfaceMap(surface.potentials, surface.fs)):
        np.testing.assert_allclose(source.to_ecg().stack(), beat.stack(), atol=1e-9)
    np.testing.assert_allclose(WILSON @ surface.potentials, 0, atol=1e-9)


def test_a_seed_picks_one_heart(beat):
    first, again, other, mean = (torso.expand(beat, seed).node(83) for seed in (1, 1, 2, None))
    np.testing.assert_array_equal(first, again)
    assert min(np.abs(first - other).max(), np.abs(first - mean).max()) > 0.005


def test_a_dipole_is_recovered_from_its_leads(beat):
    truth = dipole_maps() @ np.random.default_rng(0).normal(size=(3, beat.n_samples))
    leads = SurfaceMap(truth, beat.fs).to_ecg()
    guess = torso.expand(Beat(leads.signals, beat.fs, leads.leads, waves=beat.waves)).potentials
    qrs = beat.waves.qrs
    assert np.linalg.norm((guess - truth)[:, qrs]) < 0.25 * np.linalg.norm(truth[:, qrs])


def test_mixes_do_what_expand_does(beat):
    v1, v2, _ = PLACEMENTS[2]
    atrial, ventricular = torso.placement_mixes(v1, v2, seed=3) @ beat.stack()
    share = torso.ventricular_share(beat)
    assert not share[beat.waves.p].any() and (share[beat.waves.qrs] == 1).all()
    expected = torso.expand(beat, 3).to_ecg(v1, v2).stack()
    np.testing.assert_allclose(atrial * (1 - share) + ventricular * share, expected, atol=1e-9)


def test_takes_a_recording_or_a_short_beat():
    ecg = torso.example_ecg()
    median = median_beat(ecg)
    np.testing.assert_allclose(torso.expand(ecg).node(171), median.lead("V2"), atol=1e-9)
    short = ECG(median.signals, 500, median.leads).window(median.waves.qrs_on / 500, 0.4)
    surface = torso.expand(short)
    assert not surface.waves.has_p
    assert np.corrcoef(surface.node(171), short.lead("V2"))[0, 1] > 0.999


def test_supplies_an_absent_chest_lead_and_says_so(beat):
    surface = torso.expand(beat.without(["V5"]))
    assert np.corrcoef(surface.to_ecg().lead("V5"), beat.lead("V5"))[0, 1] > 0.9
    assert "supplied V5" in surface.notes[-1]


@pytest.mark.parametrize("absent", [["I"], ["V1", "V3", "V5"]])
def test_refuses_too_few_leads(beat, absent):
    with pytest.raises(SignalError, match=", ".join(absent)):
        torso.expand(beat.without(absent))


def test_refuses_bad_arguments(beat):
    with pytest.raises(InputError, match="seed"):
        torso.expand(beat, seed=-1)
    with pytest.raises(InputError, match="read_ecg"):
        torso.expand("ecg.csv")
    with pytest.raises(InputError, match="from 1"):
        torso.placement_mixes(0, 85)


def test_fill_matrix_keeps_recorded_nodes_and_finds_the_rest():
    fill, truth = load_weights("bspm_misplace.io", "fill_117"), dipole_maps()
    recorded = truth[fill["nodes"] - 1]
    filled = fill["matrix"] @ recorded
    np.testing.assert_array_equal(filled[fill["nodes"] - 1], recorded)
    assert np.linalg.norm(filled - truth) < 0.02 * np.linalg.norm(truth)
