"""Whether noise tells a simulated move from the right place, at three sampling rates.

The probes are features that should know nothing of position: the sizes of V1 and V2, and their
correlations with every lead, in a band and a part of the beat where the heart is silent.
"""

from collections.abc import Iterable, Sequence
from functools import cache
from itertools import product
from typing import Any

import numpy as np
from scipy.signal import butter, sosfiltfilt
from sklearn.linear_model import LogisticRegression
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

from bspm_misplace.beats import BEAT_FS, Beat
from bspm_misplace.core import INDEPENDENT_LEADS, PLACEMENTS, Array
from bspm_misplace.features import get_feature_set
from bspm_misplace.torso import expand, simulate_move
from bspm_misplace.torso.mixing import LEADS_OF_ELECTRODES
from experiments.common.corpus import TEST_FOLD, beats
from experiments.common.tables import Share, share, write_table
from experiments.evaluate.height.placements import is_whole

MOVE, PLACE = "V1,V2:up:49", PLACEMENTS[3]
AT_500_HZ = "Chapman, 500 Hz"
SUBJECTS, FOLDS = 300, 5
MARGIN, LEAST_SAMPLES = 15, 20  # Samples kept clear of the QRS complex, and in any part.
BANDS_HZ = {"over 100": (100, None), "40-100": (40, 100), "15-40": (15, 40), "under 15": (None, 15)}
SILENT_BANDS = {
    "before P": [*BANDS_HZ],
    "P": ["over 100", "40-100"],
    "QRS": ["over 100"],
    "ST-T": ["over 100", "40-100", "15-40"],
    "after T": [*BANDS_HZ],
}
ADDED_NOISE = ((0, "all"), (5, "all"), (5, "under 15"), (20, "under 15"))  # In µV.
FEATURE_SETS = ("paper", "shapes", "relations", "waveform")
Pair = tuple[Beat, Beat]


def simulated(found: Iterable[Beat]) -> list[Pair]:
    return [simulate_move(beat, MOVE, seed) for seed, beat in enumerate(found)]


def expanded(found: Iterable[Beat]) -> list[Pair]:
    """From whole maps, in which a moved lead is a mix of the eight, noise and all."""
    maps = ((beat, expand(beat, seed, 1)) for seed, beat in enumerate(found))
    return [
        (beat, beat.with_signals(surface.to_ecg(PLACE.v1, PLACE.v2).stack(), INDEPENDENT_LEADS))
        for beat, surface in maps
    ]


def in_band(pair: Pair, part: str, band: str) -> Array:
    """(Right, moved) × 8 leads × the part's samples.

    A filter spreads the QRS complex over its surroundings, so the other parts are cut out first.
    """
    leads, waves = np.array([beat.stack() for beat in pair]), pair[0].waves
    if part == "QRS":
        return np.asarray(sosfiltfilt(_filter(band), leads)[..., waves.qrs])
    before_qrs, after_qrs = waves.qrs_on - MARGIN, waves.qrs_off + MARGIN
    p_on = waves.p.start if waves.has_p else before_qrs
    first, stop = {
        "before P": (0, p_on),
        "P": (p_on, before_qrs),
        "ST-T": (after_qrs, waves.t_off),
        "after T": (waves.t_off, leads.shape[-1]),
    }[part]
    cut = leads[..., max(min(first, stop - LEAST_SAMPLES), 0) : max(stop, LEAST_SAMPLES)]
    return np.asarray(sosfiltfilt(_filter(band), cut, padlen=cut.shape[-1] - 1))


@cache
def _filter(band: str) -> Array:
    low, high = BANDS_HZ[band]
    kind, edges = (
        ("bandpass", (low, high)) if low and high else ("high" if low else "low", low or high)
    )
    return np.asarray(butter(4, edges, kind, fs=BEAT_FS, output="sos"))


def noise_features(leads: Array) -> Array:
    """Of eight leads × samples: V1's and V2's correlations with each, and their sizes."""
    centred = leads - leads.mean(axis=1, keepdims=True)
    sizes = np.sqrt((centred**2).sum(axis=1)) + 1e-12
    correlations = centred[2:4] @ centred.T / sizes[2:4, None] / sizes
    return np.append(correlations, np.log(sizes[2:4] / sizes.mean()))


def accuracy(features: Array, scored: Array | None = None) -> Share:
    """Of logistic regression on subjects × (right, moved) × features, cross-validated by subject.

    ``scored`` is another form of the same subjects to score it on.
    """
    rows, tested = (
        np.concatenate(form) for form in (features, features if scored is None else scored)
    )
    subjects, is_moved = np.divmod(np.arange(len(rows)), 2)
    hits = np.zeros(len(rows), bool)
    for fold in range(FOLDS):
        held = subjects % FOLDS == fold
        model = make_pipeline(StandardScaler(), LogisticRegression(max_iter=1000))
        hits[held] = model.fit(rows[~held], is_moved[~held]).predict(tested[held]) == is_moved[held]
    return share(hits, subjects)


def probe_accuracies(pairs: Sequence[Pair]) -> dict[tuple[str, str], Share]:
    """For each part of the beat and each of its silent bands."""

    def features(part: str, band: str) -> Array:
        return np.array([[*map(noise_features, in_band(pair, part, band))] for pair in pairs])

    return {
        (part, band): accuracy(features(part, band))
        for part, bands in SILENT_BANDS.items()
        for band in bands
    }


def with_noise(found: Iterable[Beat], microvolts: float, band: str = "all") -> list[Beat]:
    """The averaged beats, with noise of its own on each of the nine electrodes."""
    rng, result = np.random.default_rng(0), []
    for beat in found:
        noise = rng.standard_normal((9, 3 * beat.n_samples))
        noise = noise if band == "all" else sosfiltfilt(_filter(band), noise)
        noise = np.split(noise, 3, axis=1)[1]  # Clear of the filter's ends.
        added = LEADS_OF_ELECTRODES @ noise * microvolts / 1000 / noise.std()
        result.append(beat.with_signals(beat.stack() + added, INDEPENDENT_LEADS))
    return result


def measured(pairs: Iterable[Pair], feature_set: str, lead: str = "V1") -> Array:
    """Subjects × (right, moved) × features, with 0 for a missing value."""
    function = get_feature_set(feature_set).function
    values = [[[*function(beat, lead).values()] for beat in pair] for pair in pairs]
    return np.nan_to_num(np.array(values, float))


def cohort(site: str, folds: Sequence[int] | None = None) -> list[Beat]:
    """One beat a patient, with all eight leads."""
    whole = {r.patient: b for r, b in beats(site, folds) if is_whole(b)}
    return list(whole.values())[:SUBJECTS]


def probe_rows(cohorts: dict[str, list[Beat]]) -> list[dict[str, Any]]:
    columns = {name: probe_accuracies(simulated(found)) for name, found in cohorts.items()}
    columns["Chapman, from `bm.expand`"] = probe_accuracies(expanded(cohorts[AT_500_HZ]))
    return [
        {"Part": part, "Band, Hz": band}
        | {name: f"{100 * column[part, band].value:.1f}" for name, column in columns.items()}
        for part, bands in SILENT_BANDS.items()
        for band in bands
    ]


def added_noise_rows(cohorts: dict[str, list[Beat]]) -> list[dict[str, Any]]:
    rows = []
    for name, (microvolts, band) in product(cohorts, ADDED_NOISE):
        pairs = simulated(with_noise(cohorts[name], microvolts, band))
        noise = f"{microvolts} µV, {'white' if band == 'all' else f'{band} Hz'}"
        rows.append(
            {"ECGs": name, "Added noise": noise if microvolts else "none"}
            | {f"`{one}`": accuracy(measured(pairs, one)) for one in FEATURE_SETS}
        )
    return rows


def main() -> None:
    cohorts = {
        "PTB-XL, 100 Hz": cohort("ptbxl", [TEST_FOLD]),
        "SaMi-Trop, 400 Hz": cohort("samitrop"),
        AT_500_HZ: cohort("chapman"),
    }
    write_table("simulator/noise_probes", probe_rows(cohorts))
    write_table("simulator/added_noise", added_noise_rows(cohorts))


if __name__ == "__main__":
    main()
