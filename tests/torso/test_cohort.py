import numpy as np
import pytest

from bspm_misplace.beats import delineate
from bspm_misplace.core import InputError
from bspm_misplace.core.network import load_weights
from bspm_misplace.torso import generated_beats


@pytest.fixture(scope="module")
def cohort():
    return generated_beats(453, seed=0)


def test_a_seed_gives_the_same_subjects(cohort):
    np.testing.assert_array_equal(generated_beats(3, 0)[2].signals, cohort[2].signals)
    assert not np.allclose(generated_beats(3, 1)[2].signals, cohort[2].signals)


def test_beats_are_whole_and_say_that_they_are_generated(cohort):
    for beat in cohort:
        waves = beat.waves
        assert np.isfinite(beat.stack()).all()
        assert waves.p.stop - 1 <= waves.qrs_on < waves.qrs_off < waves.t_off < beat.n_samples
        assert "generated" in beat.notes[0]
    assert 0.01 < np.mean([not beat.waves.has_p for beat in cohort]) < 0.2


def test_hypertrophy_has_the_higher_voltage(cohort):
    sokolow_lyon = [beat.lead("V5").max() - beat.lead("V1").min() for beat in cohort]
    assert np.median(sokolow_lyon[1::3]) > np.median(sokolow_lyon[::3]) + 0.6


def test_stated_boundaries_are_where_the_waves_are(cohort):
    errors = [delineate(b.signals, b.fs).qrs_on - b.waves.qrs_on for b in cohort[:60]]
    assert np.median(np.abs(errors)) <= 3


def test_every_component_pools_many_patients():
    assert load_weights("bspm_misplace.torso", "cohort")["shares"].min() >= 30


@pytest.mark.parametrize("n", [-1, 2.5])
def test_refuses_a_bad_count(n):
    with pytest.raises(InputError, match="whole number"):
        generated_beats(n, 0)
