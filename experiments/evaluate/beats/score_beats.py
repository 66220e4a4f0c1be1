"""Beat detection and wave boundaries against the cardiologists' marks on the even LUDB ids."""

from collections.abc import Sequence

import numpy as np

from bspm_misplace.beats import BEAT_FS, find_beats, median_beat
from bspm_misplace.core import Array
from bspm_misplace.io import read_ecg
from experiments.common import corpus, ludb
from experiments.common.tables import share, write_table

CSE_TOLERANCES_MS = (10.2, 12.7, 6.5, 11.6, 30.6)


def detection(records: Sequence[corpus.Record]) -> tuple[list[bool], list[bool]]:
    """Whether each marked beat was found, and whether each found beat was marked."""
    found, genuine = [], []
    for record in records:
        ecg = read_ecg(record.path)
        marked, ours = ludb.marked_beats(record.path)[0], find_beats(ecg) / ecg.fs
        margin = ludb.MATCH_SECONDS
        ours = ours[(ours > marked[0] - margin) & (ours < marked[-1] + margin)]
        distance = np.abs(marked[:, None] - ours)
        matched = distance.min(axis=1) <= margin
        found += list(matched)
        genuine += list(np.isin(np.arange(len(ours)), distance.argmin(axis=1)[matched]))
    return found, genuine


def boundaries(records: Sequence[corpus.Record]) -> tuple[Array, Array]:
    """Our boundaries and the cardiologists', as records × 5 in ms; NaN where there is none."""
    ours, theirs = [], []
    for record in records:
        beat = median_beat(read_ecg(record.path))
        ours.append((np.array(list(vars(beat.waves).values()), float) - beat.anchor) / BEAT_FS)
        theirs.append(ludb.reference_boundaries(record.path, np.array(beat.times)))
    return 1000 * np.array(ours), 1000 * np.array(theirs)


def main() -> None:
    records = [record for record in corpus.records("ludb") if int(record.id) % 2 == 0]
    found, genuine = detection(records)
    ours, theirs = boundaries(records)
    has_p, marked_p = ~np.isnan(ours[:, 0]), ~np.isnan(theirs[:, 0])
    outcomes: dict[str, np.ndarray] = {
        "Marked beats that are found": np.array(found),
        "Found beats that are marked": np.array(genuine),
        "Records with a marked P wave where one is found": has_p[marked_p],
        "Records with no marked P wave where none is found": ~has_p[~marked_p],
    }
    write_table(
        "beats/beat_detection",
        [
            {"Measure": name, "Of": len(hits), "%": share(hits), "Data": "recorded"}
            for name, hits in outcomes.items()
        ],
    )
    write_table(
        "beats/wave_boundaries",
        [
            {
                "Boundary": name,
                "Records": int(np.isfinite(errors).sum()),
                "Mean error, ms": round(np.nanmean(errors), 1),
                "SD, ms": round(np.nanstd(errors, ddof=1), 1),
                "CSE tolerance, ms": tolerance,
                "Data": "recorded",
            }
            for name, errors, tolerance in zip(
                ludb.BOUNDARIES, (ours - theirs).T, CSE_TOLERANCES_MS, strict=True
            )
        ],
    )


if __name__ == "__main__":
    main()
