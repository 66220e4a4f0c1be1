"""Whether noise tells simulated moves from right placements in a study, or makes them easier."""

from dataclasses import replace
from functools import cache, partial
from typing import Any

import numpy as np
from scipy.signal import butter, sosfiltfilt

from bspm_misplace import torso
from bspm_misplace.beats import BEAT_FS, Beat
from bspm_misplace.core import INDEPENDENT_LEADS
from bspm_misplace.core.workers import Pool
from bspm_misplace.features import feature_set
from experiments.common.corpus import SITE_NAMES, TEST_FOLD, beats
from experiments.common.tables import write_table
from experiments.evaluate.study.common import QUICK, accuracy, best_of_each_set, features_of

MOST_PATIENTS = 453
# Each probe's band in Hz, and the part of the beat that it looks at.
PROBES = {
    "over 100 Hz, after T": (100, "after T"),
    "over 5 Hz, after T": (5, "after T"),
    "over 5 Hz, before P": (5, "before P"),
    "over 100 Hz, ST-T": (100, "ST-T"),
    "over 40 Hz, ST-T": (40, "ST-T"),
}
MOVES = ("V1,V2:up:49", "V1,V2:up:143", "V4,V5,V6:down:50")
BUILT_IN_SETS = ("paper", "relations", "shapes", "waveform")
ADDED_MICROVOLTS = (0, 5, 20)
_MARGIN = 15  # Samples, by which a part keeps clear of the waves beside it.
_SHORTEST = 20


def noise_features(beat: Beat, lead: str, above_hz: float, part: str) -> dict[str, float | None]:
    """The size of the judged lead's noise, and its correlation with that of each lead."""
    waves = beat.waves
    first = waves.p_on if waves.p_on is not None else waves.qrs_on - 100
    samples = {
        "after T": slice(waves.t_off + _MARGIN, None),
        "before P": slice(max(first - _MARGIN, 0)),
        "ST-T": slice(waves.qrs_off + _MARGIN, waves.t_off),
    }[part]
    signals = np.nan_to_num(beat.stack()[:, samples])
    keys = ["size", *INDEPENDENT_LEADS]
    if signals.shape[1] < _SHORTEST:
        return dict.fromkeys(keys)
    noise = sosfiltfilt(_high_pass(above_hz), signals)
    sizes, own = np.linalg.norm(noise, axis=1) + 1e-12, INDEPENDENT_LEADS.index(lead)
    correlations = noise @ noise[own] / (sizes * sizes[own])
    correlations[own] = 1
    return dict(zip(keys, [np.log(sizes[own] / np.median(sizes)), *correlations], strict=True))


@cache
def _high_pass(above_hz: float) -> np.ndarray:
    return butter(4, above_hz, "high", fs=BEAT_FS, output="sos")


def register_probes() -> list[str]:
    """The names of the feature sets, in the order of `PROBES`."""
    names = [f"noise-{number}" for number in range(len(PROBES))]
    for name, (above_hz, part) in zip(names, PROBES.values(), strict=True):
        feature_set(name)(partial(noise_features, above_hz=above_hz, part=part))
    return names


def with_electrode_noise(beat: Beat, microvolts: float, rng: np.random.Generator) -> Beat:
    """White noise on each of the nine electrodes, as it is left in the averaged beat."""
    right_arm, left_arm, left_leg, *chest = rng.normal(0, microvolts / 1000, (9, beat.n_samples))
    terminal = (right_arm + left_arm + left_leg) / 3
    noise = [left_arm - right_arm, left_leg - right_arm, *(chest - terminal)]
    by_lead = dict(zip(INDEPENDENT_LEADS, noise, strict=True))
    return beat.with_signals(beat.signals + [by_lead[lead] for lead in beat.leads])


def patients_of(site: str) -> list[Beat]:
    """One whole beat for each patient; of PTB-XL, from its test fold."""
    found = beats(site, [TEST_FOLD] if site == "ptbxl" else None)
    whole = {record.patient: beat for record, beat in found if len(beat.leads) == 8}
    return list(whole.values())[:MOST_PATIENTS]


def probe_row(title: str, pool: Pool, **cohort: Any) -> dict[str, Any]:
    """Each probe's highest accuracy over the leads and moves."""
    names = tuple(register_probes())
    settings = replace(QUICK, features=names, leads=("V1", "V2", "V5"), spaces=(), moves=MOVES)
    table = features_of(settings, **cohort)
    best = best_of_each_set(table, settings, pool)
    return {"cohort": title, "patients": table.n_patients} | {
        probe: accuracy(max(rows, key=lambda row: row["accuracy"]))
        for probe, rows in zip(PROBES, best.values(), strict=True)
    }


def probe_rows(pool: Pool) -> list[dict[str, Any]]:
    """The last row shows that the probes find a label where noise does carry one."""
    rows = []
    for site, title in SITE_NAMES.items():
        ecgs = patients_of(site)
        rows.append(probe_row(f"{title}, {ecgs[0].source_fs:g} Hz (expanded)", pool, ecgs=ecgs))
    maps = [torso.expand(beat, seed) for seed, beat in enumerate(patients_of("ludb"))]
    title = "LUDB as maps of `bm.expand`, of which the study warns"
    return [*rows, probe_row("Built-in (generated)", pool), probe_row(title, pool, maps=maps)]


def added_noise_rows(pool: Pool) -> list[dict[str, Any]]:
    """V1 at the 3rd space, where there is most room to rise."""
    settings = replace(QUICK, features=BUILT_IN_SETS, leads=("V1",), spaces=(3,))
    rows, rng = [], np.random.default_rng(0)
    for site in ("ptbxl", "chapman"):
        clean = patients_of(site)
        for microvolts in ADDED_MICROVOLTS:
            ecgs = [with_electrode_noise(beat, microvolts, rng) for beat in clean]
            best = best_of_each_set(features_of(settings, ecgs=ecgs), settings, pool)
            rows.append(
                {"cohort": f"{SITE_NAMES[site]} (expanded)", "noise added, µV": microvolts}
                | {name: accuracy(row) for name, (row,) in best.items()}
            )
    return rows


def main() -> None:
    with Pool(None) as pool:
        write_table("study/noise/noise_only", probe_rows(pool))
        write_table("study/noise/noise_added", added_noise_rows(pool))


if __name__ == "__main__":
    main()
