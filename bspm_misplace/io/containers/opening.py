"""From a path to its records: one for a plain file, and one for each ECG of a file of many.

A source names one ECG: ``PATH``, ``PATH#N`` (counted from 1), ``PATH!MEMBER`` or ``PATH!MEMBER#N``.
"""

import os
import re
from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import replace
from functools import lru_cache, partial
from pathlib import Path

from bspm_misplace.core import ECG, BspmError, NotAnECGError, ReadError
from bspm_misplace.io.arrays.stored import kept_block
from bspm_misplace.io.containers.data_sets import may_be_data_set, open_data_set
from bspm_misplace.io.containers.packs import Pack, is_pack
from bspm_misplace.io.containers.record import (
    FEWEST_FILES,
    FIRST_SECONDS,
    SAMPLE_SIZE,
    Container,
    DataSet,
    Record,
    refuse,
    states_all,
    unexpected,
    wfdb_id,
)
from bspm_misplace.io.formats import wfdb
from bspm_misplace.io.formats.registry import read_recording
from bspm_misplace.io.source import (
    HEAD_BYTES,
    PathLike,
    Recording,
    Request,
    Source,
    as_path,
    naming,
)
from bspm_misplace.io.steps.conventions import Conventions
from bspm_misplace.io.unpacking.compressed import Unpacked, is_compressed, unpacked
from bspm_misplace.io.unpacking.tar_file import is_tar
from bspm_misplace.io.walk import expand_wildcards, find_recordings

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
    are as for `read_ecg`; but in a folder, zip or tar, the last two only fill in for a file.

    Raises ReadError at an ECG that cannot be read, and NotAnECGError if there is none. To go on
    past a broken one, use `bspm_misplace.io.containers.find_records`.

    >>> np.save("stack.npy", [bm.example_ecg(seed=seed).signals for seed in range(3)])
    >>> [ecg.duration for ecg in bm.read_ecgs("stack.npy", fs=500)]
    [10.0, 10.0, 10.0]
    """
    found, is_folder = False, as_path(path).is_dir() or expand_wildcards(path) != [Path(path)]
    for record in [record_at(path)] if names_a_part(path) else find_records(path):
        is_member = record.part.startswith("!")
        if not (is_folder or record.part):
            record = replace(record, conventions=None)  # A file by itself, as for `read_ecg`.
        try:
            ecg = record.read(
                start=start, duration=duration, fs=fs, units=units, fill_in=is_folder or is_member
            )
        except NotAnECGError:
            if is_member or (is_folder and not record.part):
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
            container = container_at(name)
            records = iter([_in_folder(name)] if container is None else container)
        while True:
            with naming(name):
                record = next(records, None)
            if record is None:
                return
            yield replace(record, path=name)
    except NotAnECGError:
        yield _in_folder(name)
    except BspmError as error:
        yield Record(name, "", partial(refuse, str(error).removeprefix(f"{name}: ")))
    except Exception as error:  # One odd file among a million must not end a walk.
        yield Record(name, "", partial(refuse, unexpected(error)))


def record_at(source: PathLike) -> Record:
    """The record that a source names. Raises ReadError if its file has no such part."""
    path, part = split_source(source)
    if not part:
        return _in_folder(path)
    with naming(path):
        return record_in(path, part)


def record_in(path: str, part: str) -> Record:
    """The same, with errors that name no file."""
    if (container := container_at(path)) is not None:
        return replace(container.part(part), path=path)
    if part != "#1":
        raise ReadError(f"it is no file of many ECGs, so it has no {part}: name the file alone")
    return single_file(Path(path))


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
        container = container_at(os.fspath(path))
        return 1 if container is None else container.rough_count()
    return 1


def count_ecgs(path: PathLike) -> int:
    """How many ECGs `read_ecg` lets ``record`` choose from. Raises ReadError as that does."""
    with naming(path):
        if (container := container_at(os.fspath(path))) is not None:
            return container.numbered(None)[1]
        return _load(Path(path), FIRST_SECONDS).n_series


def close_files_in(folder: PathLike) -> None:
    """Drop all that is kept of files, before their folder is removed."""
    for kept in (_kept_open, _data_set_in, kept_block):
        kept.cache_clear()


def single_file(path: Path) -> Record:
    """A file of one ECG, by itself."""
    return Record("", "", partial(_load, path))


def _load(path: Path, request: Request) -> Recording:
    return read_recording(Source(path, **vars(request)))


def _in_folder(name: str) -> Record:
    """A file of one ECG, which gets a unit and lead order that it lacks from those beside it."""
    path = Path(os.path.abspath(name))
    return Record(name, "", partial(_load, path), wfdb_id(name), partial(_from_neighbours, path))


def _from_neighbours(path: Path, recording: Recording) -> Conventions | None:
    if not states_all(recording):
        with suppress(OSError):
            return _data_set_in(path.parent, path.suffix, path.parent.stat().st_mtime_ns)(recording)
    return None


@lru_cache(maxsize=8)
def _data_set_in(folder: Path, suffix: str, changed_at: int) -> DataSet:
    with os.scandir(folder) as entries:
        names = sorted(e.name for e in entries if e.name.endswith(suffix) and e.name[0] != ".")
    sample = names[:SAMPLE_SIZE] if len(names) >= FEWEST_FILES else []
    return DataSet(partial(_load, folder / name) for name in sample)


def container_at(path: str) -> Container | None:
    """None for a file of one ECG, or of none."""
    suffix = path[-4:].lower()
    if suffix == ".hea" or (suffix in (".dat", ".mat") and wfdb.header_of(Path(path))):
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
    container = _open_container(Source(Path(path)))
    if container is None:
        raise _HoldsOneError
    return container


def _open_container(source: Source) -> Container | None:
    if is_pack(source.head, source.path.name):
        return Pack(source)
    if not is_compressed(source.head):
        return open_data_set(source)
    stream = Unpacked(source)
    if is_tar(head := stream.read(0, HEAD_BYTES), source.path.name):
        return Pack(source, stream)
    return open_data_set(unpacked(source)) if may_be_data_set(head) else None
