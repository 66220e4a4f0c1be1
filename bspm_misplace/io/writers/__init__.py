"""Writing an ECG as WFDB, EDF or CSV. The files hold samples and lead names, and no patient."""

import os
from collections.abc import Iterable
from contextlib import ExitStack, suppress
from pathlib import Path

from bspm_misplace.core import ECG, STANDARD_LEADS, InputError, ReadError, WriteError
from bspm_misplace.io.formats import wfdb as wfdb_reader
from bspm_misplace.io.formats.wfdb import writer as wfdb
from bspm_misplace.io.guards.atomic import atomic_path
from bspm_misplace.io.marks import mark
from bspm_misplace.io.source import PathLike, Source, as_path
from bspm_misplace.io.writers import csv, edf

_ENCODERS = {".hea": wfdb.encode, ".dat": wfdb.encode, ".edf": edf.encode, ".csv": csv.encode}


def check_target(path: PathLike, protect: PathLike | Iterable[PathLike | None] = ()) -> None:
    """Raise WriteError, before any work, for a path that `write_ecg` would refuse."""
    target = as_path(path)
    if target.suffix.lower() not in _ENCODERS:
        raise WriteError(f"cannot write {target}: end its name in .hea (WFDB), .edf or .csv")
    outputs = wfdb.paths(target) if _ENCODERS[target.suffix.lower()] is wfdb.encode else [target]
    for output in outputs:
        refuse_to_replace(output, [protect] if isinstance(protect, str | os.PathLike) else protect)


def refuse_to_replace(path: PathLike, inputs: Iterable[PathLike | None]) -> None:
    """Raise if writing ``path`` would destroy a file of one of the inputs."""
    for kept in (file for given in inputs if given for file in _files_of(Path(given))):
        with suppress(OSError):
            if Path(os.path.realpath(path)).samefile(kept):
                raise WriteError(
                    f"cannot write {path}: it would replace the input {kept}: choose another name"
                )


def _files_of(path: Path) -> set[Path]:
    """A recording's files: with a WFDB header, also its segments and all their signal files."""
    files = {path, wfdb_reader.header_of(path) or path}
    for _ in range(2):
        headers = [f for f in files if f.suffix.lower() == ".hea" or _reads_as_header(f)]
        files |= {h.parent / name for h in headers for name in wfdb_reader.files_of(h)}
    return files


def _reads_as_header(path: Path) -> bool:
    with suppress(OSError, ReadError):
        return wfdb_reader.claims(Source(path))
    return False


def write_ecg(
    ecg: ECG,
    path: PathLike,
    *,
    comment: str = "",
    protect: PathLike | Iterable[PathLike | None] = (),
) -> None:
    """Write the standard leads as WFDB (.hea with its .dat), EDF or CSV, by the extension.

    Limb leads that are not stored are derived. ``comment`` marks the file, as in "corrected: LA-LL
    undone". No file of a recording in ``protect`` is ever replaced. Gaps are kept, and so is each
    lead's own stretch in a printout. WFDB and EDF hold steps of 1 µV.

    Raises WriteError for a path that cannot be written, and InputError for an ECG without leads.

    >>> bm.write_ecg(bm.example_ecg(), "ecg.hea", comment="generated")
    >>> bm.read_ecg("ecg.hea").notes
    ('Written by bspm-misplace (generated).',)
    """
    if not isinstance(ecg, ECG):
        raise InputError(f"ecg must be an ECG, got {type(ecg).__name__}")
    check_target(path, protect)
    leads = [lead for lead in STANDARD_LEADS if ecg.has_lead(lead)]
    if not leads or not ecg.n_samples:
        raise InputError("ecg must hold samples of at least one of the 12 leads")
    target = as_path(path)
    whole = ecg.with_signals(ecg.stack(leads), leads)
    contents = _ENCODERS[target.suffix.lower()](whole, target, mark(comment))
    # No file gets its name until all are written, and the first of them gets it last.
    with ExitStack() as pending:
        for file, data in contents.items():
            if file.is_dir():
                raise WriteError(f"cannot write {file}, which is a folder: choose another name")
            pending.enter_context(atomic_path(file)).write_bytes(data)
