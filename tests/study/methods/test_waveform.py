"""Learning from the beat itself: the set `waveform` and the classifier `network`."""

import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest

import bspm_misplace as bm
from bspm_misplace.features.waveform import LABELS, waveform_features

BEAT = bm.median_beat(bm.example_ecg())


@pytest.mark.parametrize("lead", ["V1", "V6"])
def test_the_steps_and_the_size_give_back_the_wave(lead):
    found = waveform_features(BEAT, lead)
    steps = np.array([found[f"qrs_{n}"] for n in range(1, 21)]) * np.exp(found["qrs_log_size"])
    qrs = BEAT.lead(lead)[BEAT.waves.qrs]
    assert steps == pytest.approx(qrs.repeat(20).reshape(20, -1).mean(axis=1))
    assert found.keys() == LABELS.keys()


def test_a_beat_without_a_p_wave_has_the_same_keys():
    beat = BEAT.with_signals(BEAT.signals)
    beat.waves = replace(beat.waves, p_on=None, p_off=None)
    found = waveform_features(beat, "V2")
    assert (
        found["p_5"] == 0 and found.keys() == LABELS.keys() and np.isfinite([*found.values()]).all()
    )


OWN = """
from sklearn.naive_bayes import GaussianNB
def waveform(beat, lead): return {"own": beat.lead(lead).min()}
def network(): return GaussianNB()
"""
REGISTERED = """
import bspm_misplace as bm
bm.feature_set("waveform")(waveform), bm.classifier("network")(network)
"""
OFFERED = """[bspm_misplace.feature_sets]
waveform = own:waveform
[bspm_misplace.classifiers]
network = own:network
"""
ASK = """
import bspm_misplace as bm
from bspm_misplace.features import get_feature_set
from bspm_misplace.study.methods.registry import get_classifier
{}
print(get_feature_set("waveform").function.__name__, get_classifier("network").new())
"""


@pytest.mark.parametrize("way", ["plugin", "package"])
def test_a_users_own_of_the_same_name_outranks_ours(way, tmp_path):
    (tmp_path / "own.py").write_text(OWN + REGISTERED * (way == "plugin"))
    if way == "package":
        (tmp_path / "own-1.dist-info").mkdir()
        (tmp_path / "own-1.dist-info" / "METADATA").write_text("Name: own\nVersion: 1\n")
        (tmp_path / "own-1.dist-info" / "entry_points.txt").write_text(OFFERED)
    script = ASK.format("bm.load_plugin('own.py')" * (way == "plugin"))
    printed = subprocess.check_output([sys.executable, "-c", script], cwd=tmp_path, text=True)
    assert printed == "waveform GaussianNB()\n"
