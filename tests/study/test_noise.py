"""A simulated move must not be told by its noise."""

from dataclasses import replace

import pytest

import bspm_misplace as bm
from bspm_misplace.core.workers import Pool
from bspm_misplace.datasets.ptbxl import read_table
from bspm_misplace.study.data.account import EXPANDED_MAPS
from bspm_misplace.study.settings import StudySettings
from bspm_misplace.torso import generated_beats
from experiments.evaluate.simulator.score_noise import in_band, noise_features, with_noise
from experiments.evaluate.study.common import best_of_each_set, features_of
from tests.study.samples import small


def probe(name, part, band):
    """Registers a feature set that sees only that part of the beat, in that band."""

    @bm.feature_set(name)
    def features(beat, lead):
        values = noise_features(in_band([beat], part, band)[0])
        return {f"{name}_{number}": value for number, value in enumerate(values)}

    return name


PROBES = [
    probe("fast_after_t", "after T", "over 100"),
    probe("slower_after_t", "after T", "15-40"),
    probe("fast_in_st_t", "ST-T", "over 100"),
]
ONE_PROBLEM = StudySettings(
    protocols=("nested",),
    leads=("V1",),
    spaces=(3,),
    rankers=("none",),
    classifiers=("logistic", "quadratic_svm"),
    elimination="none",
)
N_PATIENTS = 100


def real_beats(folder):
    headers = sorted(folder.rglob("*.hea"))[: N_PATIENTS + 5]
    if "records100" in folder.name:
        rows = [row for row in read_table(folder.parent) if row.fold == 10]
        headers = [*{row.patient: row.path(100) for row in rows}.values()][: N_PATIENTS + 5]
    return [bm.median_beat(bm.read_ecg(header, duration=5)) for header in headers]


@pytest.fixture(scope="module")
def ptbxl(data):
    return real_beats(data / "ptbxl" / "records100")


def best_rows(ecgs, sets):
    settings = replace(ONE_PROBLEM, features=tuple(sets))
    by_set = best_of_each_set(features_of(settings, ecgs=ecgs), settings, Pool())
    return [row for (row,) in by_set.values()]


@pytest.mark.parametrize("site", ["ptbxl", "samitrop", "ludb"], ids=["100 Hz", "400 Hz", "500 Hz"])
def test_features_of_the_noise_alone_score_chance(site, data, ptbxl):
    beats = ptbxl if site == "ptbxl" else real_beats(data / site)
    assert max(row["accuracy"] for row in best_rows(beats, PROBES)) <= 0.56


@pytest.mark.parametrize("residual_noise", [0, 1])
def test_residual_noise_is_no_label_either(residual_noise, ptbxl):
    options = {"features": PROBES, "compare": False, "elimination": "none", "protocol": "nested"}
    study = small(ecgs=ptbxl, subjects=None, residual_noise=residual_noise, **options)
    assert study.best[0]["accuracy"] <= 0.56


def test_expanded_maps_are_told_by_their_noise_and_so_get_a_warning(ptbxl):
    maps = [bm.expand(beat, seed) for seed, beat in enumerate(ptbxl[:40])]
    study = small(maps=maps, features=PROBES[1], elimination="none", protocol="nested")
    assert study.best[0]["accuracy"] > 0.8
    assert EXPANDED_MAPS in study.warnings and EXPANDED_MAPS in study.best[0]["warnings"]


def test_expanded_maps_get_a_warning_when_their_origin_is_lost():
    beats = with_noise(generated_beats(12), 3)
    maps = [bm.SurfaceMap(bm.expand(beat).potentials, 500) for beat in beats]
    study = small(maps=maps, protocol="paper")
    assert study.origin == "recorded" and "a mix or a copy of" in " ".join(study.warnings)


def test_noise_on_the_electrodes_raises_no_built_in_set(ptbxl):
    sets, noisy = ["paper", "relations", "shapes", "waveform"], with_noise(ptbxl, 5)
    for before, after in zip(best_rows(ptbxl, sets), best_rows(noisy, sets), strict=True):
        assert after["accuracy"] <= before["ci_high"]
