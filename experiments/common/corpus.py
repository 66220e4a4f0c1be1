"""The real ECGs under BSPM_DATA, and a cache of their averaged beats."""

import hashlib
import os
from collections.abc import Callable, Iterable
from dataclasses import astuple
from functools import cache
from itertools import compress, pairwise
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from bspm_misplace.beats import BEAT_FS, Beat, assess
from bspm_misplace.core import INDEPENDENT_LEADS, ReadError, Waves
from bspm_misplace.datasets import ptbxl
from bspm_misplace.io import read_ecg
from bspm_misplace.io.guards.atomic import atomic_path

TRAINING_FOLDS, CHOOSING_FOLD, TEST_FOLD = tuple(range(1, 9)), 9, 10
HELD_OUT = ((1, 2), (3, 4), (5, 6), (7, 8))  # The folds that each swap network never saw.
SITE_NAMES = {"ptbxl": "PTB-XL", "chapman": "Chapman", "samitrop": "SaMi-Trop", "ludb": "LUDB"}


class Record(NamedTuple):
    """``codes`` are PTB-XL's SCP statements. The other sites have no fold, date or codes."""

    id: str
    patient: str
    path: Path
    fold: int = 0
    date: str = ""
    codes: tuple[str, ...] = ()


def member_without(fold: int) -> int | None:
    """The member of the swap ensemble that never saw a fold; None where none of them did."""
    return next((member for member, folds in enumerate(HELD_OUT) if fold in folds), None)


def data_folder() -> Path:
    if not os.environ.get("BSPM_DATA"):
        raise SystemExit("set BSPM_DATA to the folder of recordings (docs/reference/rebuilding.md)")
    return Path(os.environ["BSPM_DATA"])


def cache_folder() -> Path:
    return Path(os.environ.get("BSPM_CACHE") or data_folder() / "cache")


def records(site: str, folds: Iterable[int] | None = None) -> list[Record]:
    """The readable records of a site; PTB-XL's at 100 Hz."""
    wanted = None if folds is None else set(folds)
    return [record for record in _all_records(site) if wanted is None or record.fold in wanted]


@cache
def _all_records(site: str) -> list[Record]:
    folder = data_folder() / site
    if site != "ptbxl":
        headers = sorted(folder.rglob("*.hea"))
        return [Record(path.stem, path.stem, path) for path in headers if _is_readable(path)]
    return [
        Record(str(r.ecg_id), str(r.patient), r.path(100), r.fold or 0, str(r.date), (*r.codes,))
        for r in ptbxl.read_table(folder)
    ]


def _is_readable(path: Path) -> bool:
    try:
        read_ecg(path)
    except ReadError:
        return False
    return True


def beats(site: str, folds: Iterable[int] | None = None) -> list[tuple[Record, Beat]]:
    """Each record's beat as `check` sees it, without bad leads. One with no beat is left out."""
    chosen = records(site, folds)
    found: dict[str, Beat] = {}
    for fold in {record.fold for record in chosen}:
        found |= _cached_beats(site, fold)
    return [(record, found[record.id]) for record in chosen if record.id in found]


def consecutive_pairs(chosen: Iterable[Record]) -> list[tuple[Record, Record]]:
    """Each ECG that has an earlier one of the same patient, as (earlier, later)."""
    ordered = sorted(chosen, key=lambda record: (record.patient, record.date, int(record.id)))
    return [pair for pair in pairwise(ordered) if pair[0].patient == pair[1].patient]


def cached_arrays(
    name: str, sample: bytes, compute: Callable[[], dict[str, Any]]
) -> dict[str, Any]:
    """Arrays that are computed once. ``sample`` is what the code now makes of a few records, so
    that a change of method renews the cache."""
    path = cache_folder() / f"{name}-{hashlib.sha256(sample).hexdigest()[:10]}.npz"
    if not path.exists():
        arrays = compute()
        with atomic_path(path) as scratch:
            np.savez(scratch, **arrays)
    with np.load(path) as stored:
        return dict(stored)


def _cached_beats(site: str, fold: int) -> dict[str, Beat]:
    group = records(site, [fold])
    computed = cache(lambda: _computed(group))
    few = _computed(group[:8]).values()
    medians = cached_arrays(
        f"beats-{site}-{fold}",
        b"".join(beat.signals.round(3).tobytes() for beat in few),
        lambda: _median_arrays(computed()),
    )
    variations = cached_arrays(
        f"variation-{site}-{fold}",
        b"".join(b.variation.round(5).tobytes() for b in few if b.variation is not None),
        lambda: _variation_arrays(computed()),
    )
    columns = [medians[name] for name in ("ids", "signals", "waves", "facts")]
    found = {str(id_): _restored(*row) for id_, *row in zip(*columns, strict=True)}
    columns = [variations[name] for name in ("ids", "variation", "times")]
    for id_, variation, times in zip(*columns, strict=True):
        if (beat := found.get(str(id_))) is not None:
            beat.variation = variation if variation.any() else None
            beat.times = tuple(times[~np.isnan(times)].tolist())
    return found


def _computed(group: list[Record]) -> dict[str, Beat]:
    assessed = ((record.id, assess(read_ecg(record.path, duration=10)).beat) for record in group)
    return {id_: beat for id_, beat in assessed if beat is not None}


def _median_arrays(found: dict[str, Beat]) -> dict[str, Any]:
    return {
        "ids": list(found),
        "signals": np.array([beat.stack() for beat in found.values()], np.float32),
        "waves": np.array([astuple(beat.waves) for beat in found.values()], float),
        "facts": [(b.anchor, b.rr or 0, b.n_beats, b.source_fs) for b in found.values()],
    }


def _variation_arrays(found: dict[str, Beat]) -> dict[str, Any]:
    """Zeros stand for no variation, and NaN pads the times of the beats."""
    most, none = max(beat.n_beats for beat in found.values()), np.zeros((3, 8, 8))
    return {
        "ids": list(found),
        "variation": [none if b.variation is None else b.variation for b in found.values()],
        "times": [[*b.times, *[np.nan] * (most - b.n_beats)] for b in found.values()],
    }


def _restored(signals: np.ndarray, waves: np.ndarray, facts: np.ndarray) -> Beat:
    present = ~np.isnan(signals[:, 0])
    boundaries: list = [None if np.isnan(sample) else int(sample) for sample in waves]
    anchor, rr, n_beats, source_fs = facts.tolist()
    return Beat(
        signals[present],
        BEAT_FS,
        list(compress(INDEPENDENT_LEADS, present)),
        waves=Waves(*boundaries),
        anchor=int(anchor),
        rr=rr or None,
        times=[np.nan] * int(n_beats),
        source_fs=source_fs,
    )
