"""Whether the beat-to-beat variation is the body's or the machine's."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np
from scipy.signal import resample_poly

import bspm_misplace as bm
from bspm_misplace.beats import Beat, assess
from bspm_misplace.core.faults import fault_matrix
from bspm_misplace.datasets import ptbxl
from bspm_misplace.detectors.swaps import SwapDetector, probability
from bspm_misplace.detectors.swaps.batch import BeatBatch
from bspm_misplace.detectors.swaps.network import LIMB_SHUFFLES, swap_networks
from experiments.common import corpus
from experiments.common.tables import share, write_table

OTHER_SITES = ("chapman", "samitrop", "ludb")
SURE = 0.9
# Each member of the ensemble, or all of them, with the folds that it never saw.
JUDGES = [*enumerate(corpus.HELD_OUT), (None, (corpus.CHOOSING_FOLD, corpus.TEST_FOLD))]


def variation_favours_la_ll(beats: Sequence[Beat], member: int | None = None) -> np.ndarray:
    """For each beat with variation: whether that, without the median beat, speaks for LA-LL."""
    batch = BeatBatch.of([beat for beat in beats if beat.variation is not None])
    as_recorded, undone = (
        swap_networks(member).variation(version)[1][:, LIMB_SHUFFLES.index("LA-LL")]
        for version in (batch, batch.mixed(fault_matrix("LA-LL")))
    )
    return as_recorded > undone


def at_100_hz(site: str) -> list[Beat]:
    ecgs = (bm.read_ecg(record.path, duration=10) for record in corpus.records(site))
    slow = (
        bm.ECG(
            resample_poly(ecg.signals, 100, round(ecg.fs), axis=1, padtype="line"), 100, ecg.leads
        )
        for ecg in ecgs
    )
    return whole(assess(ecg).beat for ecg in slow)


def at_500_hz(folds: Sequence[int]) -> list[Beat]:
    table = ptbxl.read_table(corpus.data_folder() / "ptbxl")
    paths = (row.path(500) for row in table if row.fold in folds and row.ecg_id <= 500)
    return whole(assess(bm.read_ecg(path)).beat for path in paths)


def real_la_ll(folds: Sequence[int], member: int | None) -> list[Beat]:
    """The suspects that the median beat gives, with no help from the variation."""
    beats = whole(beat for _, beat in corpus.beats("ptbxl", folds))
    scores = SwapDetector(member=member).score_many([b.with_signals(b.signals) for b in beats])
    return [b for b, s in zip(beats, scores, strict=True) if probability("LA-LL", s) > SURE]


def whole(beats: Iterable[Beat | None]) -> list[Beat]:
    return [beat for beat in beats if beat is not None and len(beat.leads) == 8]


def variation_rows(sites: Mapping[str, list[Beat]], fold_10: list[Beat]) -> list[dict[str, Any]]:
    """Algebra swaps an amplifier's noise too, and a real swap does not: so the last row matters."""
    is_right = {"PTB-XL fold 10, 100 Hz": ~variation_favours_la_ll(fold_10)}
    for site, beats in sites.items():
        name = corpus.SITE_NAMES[site]
        is_right[f"{name}, {beats[0].source_fs:g} Hz"] = ~variation_favours_la_ll(beats)
        is_right[f"{name}, resampled to 100 Hz"] = ~variation_favours_la_ll(at_100_hz(site))
    is_right["PTB-XL ids 1-500, 500 Hz"] = ~np.hstack(
        [variation_favours_la_ll(at_500_hz(folds), member) for member, folds in JUDGES]
    )
    is_right["PTB-XL's surest real LA-LL by the median beat (model-labelled)"] = np.hstack(
        [variation_favours_la_ll(real_la_ll(folds, member), member) for member, folds in JUDGES]
    )
    return [
        {"Recorded ECGs": name, "Count": len(hits), "Variation alone agrees, %": share(hits)}
        for name, hits in is_right.items()
    ]


def main() -> None:
    fold_10 = whole(beat for _, beat in corpus.beats("ptbxl", [corpus.TEST_FOLD]))
    sites = {site: whole(beat for _, beat in corpus.beats(site)) for site in OTHER_SITES}
    write_table("swaps/swap_variation", variation_rows(sites, fold_10))


if __name__ == "__main__":
    main()
