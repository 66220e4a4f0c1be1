"""Finding the recordings among files and folders."""

import glob
import os
from collections.abc import Iterable, Iterator
from pathlib import Path

from bspm_misplace.io.formats import wfdb
from bspm_misplace.io.source import PathLike, as_path, naming


def find_recordings(paths: PathLike | Iterable[PathLike]) -> Iterator[Path]:
    """One path for each candidate recording, lazily and in a fixed order.

    A WFDB header stands for its signal files. Every other file is given, and `read_ecg` tells
    whether it is an ECG. Hidden files are passed over unless they are named. A missing path raises
    at once, and nothing is given twice where paths overlap or links lead back.
    """
    return _walk_all([_existing(root) for root in expand_wildcards(paths)])


def expand_wildcards(paths: PathLike | Iterable[PathLike]) -> list[Path]:
    """The paths, with each pattern of ``*`` and ``?`` replaced by the sorted paths that match it.

    Windows' shells leave that to the program. A name that exists, or matches nothing, stays.
    """
    given = paths if isinstance(paths, Iterable) and not isinstance(paths, str) else [paths]
    expanded = []
    for path in map(as_path, given):
        text, matches = str(path), []
        if ("*" in text or "?" in text) and not os.path.lexists(text):
            matches = glob.glob(text.replace("[", "[[]"), recursive=True)  # noqa: PTH207
        expanded += [Path(match) for match in sorted(matches)] or [path]
    return expanded


def _existing(path: Path) -> Path:
    with naming(path):
        if not path.exists():
            path = wfdb.header_of(path) or path
        path.stat()
    return path


def place(path: Path) -> str:
    """The same text for each way to name a recording: a WFDB record goes by its header."""
    file = wfdb.header_of(path) or path
    return os.path.normcase(Path(os.path.realpath(file.parent), file.name))


def _walk_all(roots: list[Path]) -> Iterator[Path]:
    named: dict[str, Path] = {}
    files = {root: place(root) for root in roots if not root.is_dir()}
    for file, where in files.items():
        if where not in named or file.suffix.lower() == ".hea":
            named[where] = file
    taken = set(named)
    visited: set[str] = set()
    for root in roots:
        if root not in files:
            yield from (p for p in _walk(root, visited) if not taken or place(p) not in taken)
        elif files[root] in named:
            yield named.pop(files[root])


def _walk(folder: Path, visited: set[str]) -> Iterator[Path]:
    """Holds one folder's names at a time, and the folders seen so far."""
    real = os.path.normcase(os.path.realpath(folder))
    if real in visited:
        return
    visited.add(real)
    try:
        with os.scandir(folder) as entries:
            is_folder = {e.name: _is_folder(e) for e in entries if not e.name.startswith(".")}
    except OSError:
        yield folder  # Reading it gives the error, so the loss is seen and the walk goes on.
        return
    owned: set[str] = set()
    for name in is_folder:
        if name.lower().endswith(".hea") and not is_folder[name]:
            owned |= wfdb.files_of(folder / name)
    for name in sorted(is_folder):
        if is_folder[name]:
            # A link to a folder above would bring in everything beside this one.
            if not Path(real).is_relative_to(os.path.normcase(os.path.realpath(folder / name))):
                yield from _walk(folder / name, visited)
        elif name not in owned or name.lower().endswith(".hea"):
            yield folder / name


def _is_folder(entry: os.DirEntry[str]) -> bool:
    try:
        return entry.is_dir()
    except OSError:
        return False
