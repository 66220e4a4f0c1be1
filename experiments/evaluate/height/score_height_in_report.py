"""Whether raised V1 and V2 mislead the rest of a report, on whole ECGs of PTB-XL's fold 10."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from bspm_misplace.beats import Beat, assess
from bspm_misplace.core import ECG, INDEPENDENT_LEADS
from bspm_misplace.io import read_ecg
from bspm_misplace.report import Checker, Report
from bspm_misplace.torso.model import standard_torso
from experiments.common.corpus import TEST_FOLD, consecutive_pairs
from experiments.common.moving import Move
from experiments.common.tables import write_table
from experiments.evaluate.height.placements import (
    FIRST,
    SECOND,
    THIRD,
    heart_moves,
    placed,
    whole_beats,
)

PLACES = (THIRD, SECOND, FIRST, "V1 alone 49 mm up", "V2 alone 49 mm up")
FADE_SECONDS = 0.04


def with_moved_beats(ecg: ECG, beat: Beat, moved_beat: Beat) -> ECG:
    """The recording, with what a move does to its median beat added to each of its beats."""
    waves, fade = beat.waves, FADE_SECONDS * beat.fs
    first = waves.p.start if waves.has_p else waves.qrs_on
    samples = np.arange(beat.n_samples)
    within = np.interp(
        samples, [first - fade, first, waves.t_off, waves.t_off + fade], [0, 1, 1, 0]
    )
    changes = (moved_beat.stack() - beat.stack()) * within
    seconds, beat_seconds = np.arange(ecg.n_samples) / ecg.fs, (samples - beat.anchor) / beat.fs
    leads = ecg.stack()
    for time in beat.times:
        leads += [np.interp(seconds - time, beat_seconds, change, 0, 0) for change in changes]
    return ECG(leads, ecg.fs, INDEPENDENT_LEADS)


def raised(ecgs: Sequence[ECG], beats: list[Beat], hearts: list[Move], place: str) -> list[ECG]:
    return list(map(with_moved_beats, ecgs, beats, placed(beats, hearts, place)))


def newly(
    happens: Callable[[Report], bool], before: Sequence[Report], after: Sequence[Report]
) -> str:
    """In how many ECGs it happens after the move, of those in which it did not before."""
    outcomes = [happens(new) for old, new in zip(before, after, strict=True) if not happens(old)]
    return f"{sum(outcomes)} of {len(outcomes)}"


def score(fold: int) -> list[dict[str, Any]]:
    pairs, checker = consecutive_pairs(whole_beats([fold])), Checker()
    earlier, later = (
        [read_ecg(record.path) for record in side] for side in zip(*pairs, strict=True)
    )
    beats = [beat for ecg in later if (beat := assess(ecg).beat)]
    hearts = heart_moves(standard_torso(), fold)
    alone, paired = checker.many(later), checker.many(later, earlier)
    rows = []
    for place in PLACES:
        moved = raised(later, beats, hearts, place)
        moved_alone, moved_paired = checker.many(moved), checker.many(moved, earlier)
        rows.append(
            {
                "V1 and V2 (expanded)": place,
                "Height flagged": newly(lambda one: bool(one.high_leads), alone, moved_alone),
                "Swap named": newly(lambda one: bool(one.swaps), alone, moved_alone),
                "Unusable": newly(lambda one: one.status == "unusable", alone, moved_alone),
                "Swap named, with the previous ECG": newly(
                    lambda one: bool(one.swaps), paired, moved_paired
                ),
                "No height_change": newly(lambda one: not one.height_change, paired, moved_paired),
            }
        )
    return rows


def main() -> None:
    write_table("height/height_in_report", score(TEST_FOLD))


if __name__ == "__main__":
    main()
