"""Files of one ECG each, in a folder, zip or tar. Those of one kind are one data set."""

import os
from collections import defaultdict
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import replace
from functools import lru_cache, partial
from pathlib import Path

from bspm_misplace.io.containers.record import SAMPLE_SIZE, Loader, Record, asked_of, first_seconds
from bspm_misplace.io.reading import read_recording
from bspm_misplace.io.source import Conventions, Recording, Request, Source
from bspm_misplace.io.steps.conventions import decide_conventions
from bspm_misplace.io.steps.names import leads_among
from bspm_misplace.io.steps.units import typical_size

FEWEST_FILES = 4  # Fewer may well be strangers that share a folder.
# An ECG that its data set's unit would put outside these sizes is in a unit of its own.
_POSSIBLE_MV = (0.008, 80.0)

Kind = tuple[int, float | None, tuple[str, ...]]


def whole_file(path: str) -> Record:
    absolute = os.path.abspath(path)
    return Record(path, "", partial(_read, absolute), conventions=partial(_beside, absolute))


def _read(path: str, request: Request) -> Recording:
    return read_recording(asked_of(Source(Path(path)), request))


def _kind(recording: Recording) -> Kind:
    return len(recording.signals), recording.fs, tuple(recording.labels or ())


def _states_all(recording: Recording) -> bool:
    return any(recording.scales or ()) and any(leads_among(tuple(recording.labels or ())))


class DataSet:
    """Gives a recording the unit and lead order of those with the same channels and rate."""

    def __init__(self, sample: Iterable[Loader]) -> None:
        by_kind: dict[Kind, list[Recording]] = defaultdict(list)
        for recording in filter(None, map(first_seconds, sample)):
            by_kind[_kind(recording)].append(recording)
            if _states_all(recording) and len(by_kind[_kind(recording)]) == FEWEST_FILES:
                break  # Such files need nothing from each other.
        self._conventions = {
            kind: decide_conventions(alike)
            for kind, alike in by_kind.items()
            if len(alike) >= FEWEST_FILES and not _states_all(alike[0])
        }

    def __call__(self, recording: Recording) -> Conventions | None:
        found = self._conventions.get(_kind(recording))
        if found and found.scale and recording.signals.size:
            size_mv = typical_size(recording.signals) * found.scale
            if size_mv and not _POSSIBLE_MV[0] < size_mv < _POSSIBLE_MV[1]:
                return replace(found, scale=None)
        return found


def _beside(path: str, recording: Recording) -> Conventions | None:
    if not _states_all(recording):
        with suppress(OSError):
            folder = Path(path).parent
            return _in_folder(folder, Path(path).suffix, folder.stat().st_mtime_ns)(recording)
    return None


@lru_cache(maxsize=8)
def _in_folder(folder: Path, suffix: str, changed_at: int) -> DataSet:
    with os.scandir(folder) as entries:
        names = sorted(e.name for e in entries if e.name.endswith(suffix) and e.name[0] != ".")
    sample = names[:SAMPLE_SIZE] if len(names) >= FEWEST_FILES else []
    return DataSet(partial(_read, str(folder / name)) for name in sample)
