"""Files that hold many ECGs: stacks of arrays, tables with an id column, and zip and tar files.

A source names one ECG: ``PATH``, ``PATH#N`` (counted from 1), ``PATH!MEMBER`` or ``PATH!MEMBER#N``.
"""

import os
import re
from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import replace
from functools import lru_cache, partial
from pathlib import Path

from bspm_misplace.core import ECG, BspmError, InputError, NotAnECGError, Note, ReadError
from bspm_misplace.io.containers.loose_files import whole_file
from bspm_misplace.io.containers.opening import open_container
from bspm_misplace.io.containers.record import Container, Record, refuse, unexpected
from bspm_misplace.io.source import PathLike, Source, as_path, naming
from bspm_misplace.io.walk import find_recordings

__all__ = ["Record", "find_records", "read_ecgs", "record_at", "records_in", "split_source"]

_PART_STARTS = re.compile(r"!(?=.)|#(?=\d{1,12}$)")


def read_ecgs(
    path: PathLike,
    *,
    start: float = 0.0,
    duration: float | None = None,
    fs: float | None = None,
    units: str | None = None,
) -> Iterator[ECG]:
    """The ECGs of a file or folder, one at a time and in mV, without unpacking anything.

    A file may hold one ECG, a stack of them (HDF5, NumPy, MATLAB), a table with an id column, or be
    a zip or tar. The ECGs of one file get one unit and one lead order. Files and members that are
    plainly no ECG are passed over. ``start`` and ``duration`` (seconds), ``fs`` (Hz) and ``units``
    are as for `read_ecg`.

    Raises ReadError at an ECG that cannot be read, and NotAnECGError if there is none. To go on
    past a broken one, use `bspm_misplace.io.containers.find_records`.

    >>> np.save("stack.npy", [bm.example_ecg(seed=seed).signals for seed in range(3)])
    >>> [ecg.duration for ecg in bm.read_ecgs("stack.npy", fs=500)]
    [10.0, 10.0, 10.0]
    """
    found, is_folder = False, as_path(path).is_dir()
    for record in [record_at(path)] if names_a_part(path) else find_records(path):
        if not (is_folder or record.part):
            record = replace(record, conventions=None)  # A file by itself, as for `read_ecg`.
        try:
            ecg = record.read(start=start, duration=duration, fs=fs, units=units)
        except NotAnECGError:
            if record.part.startswith("!") or (is_folder and not record.part):
                continue
            raise
        found = True
        yield ecg
    if not found:
        raise NotAnECGError(f"{os.fspath(path)}: it holds no ECG: check the path")


def find_records(paths: PathLike | Iterable[PathLike]) -> Iterator[Record]:
    """A record for each candidate ECG in files and folders. Reading it tells whether it is one."""
    files = find_recordings(paths)
    return (record for file in files for record in records_in(file))


def records_in(path: PathLike) -> Iterator[Record]:
    """A file's records. Where it is damaged, the last of them raises the reason when it is read."""
    name = os.fspath(path)
    try:
        with naming(name):
            container = _container_at(name)
            records = iter([whole_file(name)] if container is None else container)
        while True:
            with naming(name):
                record = next(records, None)
            if record is None:
                return
            yield replace(record, path=name)
    except NotAnECGError:
        yield whole_file(name)
    except BspmError as error:
        yield Record(name, "", partial(refuse, str(error).removeprefix(f"{name}: ")))
    except Exception as error:  # One odd file among a million must not end a walk.
        yield Record(name, "", partial(refuse, unexpected(error)))


def record_at(source: PathLike) -> Record:
    """The record that a source names. Raises ReadError if its file has no such part."""
    path, part = split_source(source)
    if not part:
        return whole_file(path)
    with naming(path):
        return _part_of(path, part)


def _part_of(path: str, part: str) -> Record:
    container = _container_at(path)
    if container is not None:
        return replace(container.part(part), path=path)
    if part != "#1":
        raise ReadError(f"it is no file of many ECGs, so it has no {part}: name the file alone")
    return replace(whole_file(path), conventions=None)


def split_source(source: PathLike) -> tuple[str, str]:
    """The file and the part within it. A file that exists under the whole name comes first."""
    text = os.fspath(source)
    splits = [(text[: at.start()], text[at.start() :]) for at in _PART_STARTS.finditer(text)]
    if not splits or os.path.lexists(text):
        return text, ""
    return next((split for split in splits if os.path.isfile(split[0])), (text, ""))  # noqa: PTH113


def names_a_part(source: PathLike) -> bool:
    return bool(split_source(source)[1])


def rough_count(path: PathLike) -> int | None:
    """About how many records a file has, for a progress bar; None where that is dear to know."""
    with suppress(BspmError), naming(path):
        container = _container_at(os.fspath(path))
        return 1 if container is None else container.rough_count()
    return 1


def read_record(source: Source, record: int | None) -> ECG | None:
    """For `read_ecg`: one ECG of a file of many, the first by default. None for any other file."""
    path = str(source.path)
    if not source.in_memory and names_a_part(path):
        if record is not None:
            raise InputError(f"{path} names one ECG already: leave out --record")
        return _part_of(*split_source(path)).answer(source)
    container = open_container(source) if source.in_memory else _container_at(path)
    if container is None:
        return None
    found, count = container.numbered(record)
    try:
        ecg = found.answer(source)
    except ReadError as error:
        if found.part.startswith("!"):
            error.args = (f"its member {found.part[1:]!r}: {error}",)
        raise
    if count > 1:
        which = f"This file holds {count:,} ECGs, and this is number {record or 1:,}"
        note = Note(
            f"{which}: --record N chooses another, and `screen` judges all.", "several-ecgs"
        )
        ecg.notes = (note, *ecg.notes)
    return ecg


def count_ecgs(path: PathLike) -> int:
    """How many ECGs `read_ecg` lets ``record`` choose from."""
    with naming(path):
        container = _container_at(os.fspath(path))
        return 1 if container is None else container.numbered(None)[1]


def close_files_in(folder: PathLike) -> None:
    """Forget what was learnt of the files in a folder, before it is removed."""
    _kept_open.cache_clear()


def _container_at(path: str) -> Container | None:
    if path.lower().endswith(".hea"):
        return None
    try:
        status = os.stat(path)  # noqa: PTH116 (takes text, without building a Path)
    except OSError:
        return None  # It may be a WFDB record's bare name. If not, reading it says what is wrong.
    stamp = (status.st_ino, status.st_size, status.st_mtime_ns, status.st_ctime_ns)
    try:
        return _kept_open(os.path.abspath(path), stamp)
    except _HoldsOneError:
        return None


class _HoldsOneError(Exception):
    """Raised and not returned, so that plain files do not push containers out of the cache."""


@lru_cache(maxsize=4)
def _kept_open(path: str, stamp: tuple[int, ...]) -> Container:
    """What was learnt of a file serves its next record too, until the file changes."""
    container = open_container(Source(Path(path)))
    if container is None:
        raise _HoldsOneError
    return container
