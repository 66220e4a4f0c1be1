"""Going through an archive's records, with a progress bar that learns how many there are."""

import os
from collections.abc import Iterable, Iterator
from pathlib import Path

from tqdm import tqdm

from bspm_misplace.io.containers import Record, record_at, records_in, rough_count, split_source
from bspm_misplace.io.source import PathLike, as_path
from bspm_misplace.io.walk import find_recordings


def as_paths(paths: PathLike | Iterable[PathLike]) -> list[Path]:
    given = paths if isinstance(paths, Iterable) and not isinstance(paths, str) else [paths]
    return [as_path(path) for path in given]


def files_in(roots: list[Path]) -> Iterator[Path]:
    """The files under folders, and then the sources that name one ECG within a file."""
    parts = [root for root in dict.fromkeys(roots) if split_source(root)[1]]
    yield from find_recordings([root for root in roots if root not in parts])
    yield from parts


def records_of(file: Path, bar: tqdm) -> Iterator[Record]:
    """The bar's total counted the file as one record, and is put right."""
    if split_source(file)[1]:
        yield record_at(os.fspath(file))
        return
    counted, taken = 1, 0
    for taken, record in enumerate(records_in(file), start=1):
        if taken == 2 and not bar.disable:
            counted = rough_count(file) or 1
            bar.total += counted - 1
        if taken > counted:
            counted += 1
            bar.total += 1
        yield record
    bar.total += taken - counted
