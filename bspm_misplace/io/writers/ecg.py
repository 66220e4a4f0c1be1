"""Writing an ECG as WFDB, EDF or CSV. The files hold samples and lead names, and no patient."""

import io
import math
import os
import re
from collections.abc import Callable, Iterable
from contextlib import ExitStack, suppress
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from bspm_misplace.core import ECG, STANDARD_LEADS, Array, InputError, ReadError, WriteError
from bspm_misplace.io.formats import wfdb
from bspm_misplace.io.formats.edf import BLOCK, FIELD_WIDTHS
from bspm_misplace.io.guards.atomic import atomic_path
from bspm_misplace.io.marks import mark
from bspm_misplace.io.source import PathLike, Source, as_path

LARGEST, MISSING = 32767, -32768
_FINEST_GAIN = 1000.0  # Counts per mV.


def check_target(path: PathLike, protect: PathLike | Iterable[PathLike | None] = ()) -> None:
    """Raise WriteError, before any work, for a path that `write_ecg` would refuse."""
    target = as_path(path)
    if target.suffix.lower() not in _ENCODERS:
        raise WriteError(f"cannot write {target}: end its name in .hea (WFDB), .edf or .csv")
    outputs = wfdb_paths(target) if _ENCODERS[target.suffix.lower()] is _as_wfdb else [target]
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
    files = {path, wfdb.header_of(path) or path}
    for _ in range(2):
        headers = [f for f in files if f.suffix.lower() == ".hea" or _reads_as_header(f)]
        files |= {h.parent / name for h in headers for name in wfdb.files_of(h)}
    return files


def _reads_as_header(path: Path) -> bool:
    with suppress(OSError, ReadError):
        return wfdb.claims(Source(path))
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
    contents = _ENCODERS[target.suffix.lower()](whole, target, mark(comment, ecg.notes))
    # No file gets its name until all are written, and the first of them gets it last.
    with ExitStack() as pending:
        for file, data in contents.items():
            if file.is_dir():
                raise WriteError(f"cannot write {file}, which is a folder: choose another name")
            pending.enter_context(atomic_path(file)).write_bytes(data)


def write_in_pieces(pieces: Callable[[], Iterable[ECG]], path: Path, comment: str = "") -> None:
    """Write consecutive pieces of one recording as WFDB, with their own leads in their order.

    ``pieces`` is called again if a later piece is too large for the steps of the first.
    """
    header, signal = wfdb_paths(path)
    # The header gets its name last.
    with atomic_path(header) as new_header, atomic_path(signal) as new_signal:
        gain, is_whole = _FINEST_GAIN, False
        while not is_whole:
            with new_signal.open("wb") as file:
                record = None
                for piece in pieces():
                    digital, gain = digitise(piece.signals, gain)
                    record = record or _WfdbRecord(piece, gain, digital[:, 0].copy())
                    if not (is_whole := gain == record.gain):
                        break
                    file.write(record.add(digital))
            if record is None:
                raise InputError("ecg must hold samples of at least one of the 12 leads")
            if is_whole:
                new_header.write_bytes(record.header(signal, mark(comment, record.notes)))


def digitise(signals: Array, gain: float = _FINEST_GAIN) -> tuple[NDArray[np.int16], float]:
    """The samples, and their counts per mV: ``gain``, or fewer where the signal would not fit."""
    peak = max(np.fmax.reduce(np.abs(row), initial=0) for row in signals)
    while peak * gain > LARGEST:
        gain /= 10
    digital = np.empty(signals.shape, "<i2")
    for counts, row in zip(digital, signals, strict=True):  # By rows, since a Holter's are large.
        counts[:] = np.nan_to_num(np.rint(row * gain), nan=MISSING)
    return digital, gain


def wfdb_paths(target: Path) -> list[Path]:
    """The header and the signal file. WFDB allows only letters, digits, _ and - in the latter."""
    header = target if target.suffix.lower() == ".hea" else target.with_suffix(".hea")
    name = re.sub(r"[^A-Za-z0-9_-]", lambda match: f"_{ord(match[0]):x}", target.stem)
    return [header, target.with_name(f"{name}.dat")]


class _WfdbRecord:
    """What the header of a record in format 16 says, gathered as its samples are written."""

    def __init__(self, start: ECG, gain: float, first_samples: NDArray[np.int16]) -> None:
        self.leads, self.fs, self.notes, self.gain = start.leads, start.fs, start.notes, gain
        self._first_samples, self._checksums = first_samples, np.zeros_like(first_samples)
        self._n_samples = 0

    def add(self, digital: NDArray[np.int16]) -> bytes:
        """The samples as the signal file holds them."""
        self._checksums += digital.sum(axis=1, dtype=np.int16)
        self._n_samples += digital.shape[1]
        return digital.T.tobytes()

    def header(self, signal: Path, mark: str) -> bytes:
        lines = [f"{signal.stem} {len(self.leads)} {self.fs:.10g} {self._n_samples}"]
        for lead, first, total in zip(
            self.leads, self._first_samples, self._checksums, strict=True
        ):
            lines.append(f"{signal.name} 16 {self.gain:g}(0)/mV 16 0 {first} {total} 0 {lead}")
        return "\n".join([*lines, f"# {mark}", ""]).encode()


def _as_wfdb(ecg: ECG, target: Path, mark: str) -> dict[Path, bytes]:
    header, signal = wfdb_paths(target)
    digital, gain = digitise(ecg.signals)
    record = _WfdbRecord(ecg, gain, digital[:, 0])
    samples = record.add(digital)
    return {header: record.header(signal, mark), signal: samples}


def _as_csv(ecg: ECG, target: Path, mark: str) -> dict[Path, bytes]:
    # The mark heads a last column of ones, so that any CSV reader finds the header on line 1.
    header = ",".join(["time_s", *ecg.leads, mark.translate(str.maketrans(',"#', ";' "))])
    table = np.vstack([np.arange(ecg.n_samples) / ecg.fs, ecg.signals]).T
    text = io.StringIO()
    np.savetxt(text, table, "%.6f" + ",%.6f" * len(ecg.leads) + ",1", header=header, comments="")
    return {target: text.getvalue().encode()}


def _decimal(value: float) -> str:
    """A number in a field of eight characters."""
    return f"{value:.7f}"[:8].rstrip("0").rstrip(".") if abs(value) < 1e6 else f"{value:.0f}"


def _record_length(ecg: ECG) -> int:
    """Samples a record: near a second, with none left over and a duration that is exact."""
    n = ecg.n_samples
    small = [k for k in range(1, math.isqrt(n) + 1) if n % k == 0]

    def cost(length: int) -> tuple[bool, float, float]:
        seconds = length / ecg.fs
        error = abs(float(_decimal(seconds + 1e-10)) / seconds - 1)
        return not 0.001 <= seconds <= 60, round(error, 7), abs(math.log(seconds))

    return min([*small, *(n // k for k in small)], key=cost)


def _as_edf(ecg: ECG, target: Path, mark: str) -> dict[Path, bytes]:
    digital, gain = digitise(ecg.signals)
    count, length = len(ecg.leads), _record_length(ecg)
    fields = [
        ("0", 8),
        ("X X X X", 80),
        (mark, 80),
        ("01.01.85", 8),
        ("00.00.00", 8),
        (BLOCK * (count + 1), 8),
        ("", 44),
        (ecg.n_samples // length, 8),
        (_decimal(length / ecg.fs + 1e-10), 8),
        (count, 4),
    ]
    physical = [f"{limit / gain:.8g}" for limit in (MISSING, LARGEST)]
    common = ["", "mV", *physical, MISSING, LARGEST, "", length, ""]
    fields += [(lead, FIELD_WIDTHS[0]) for lead in ecg.leads]
    for value, width in zip(common, FIELD_WIDTHS[1:], strict=True):
        fields += [(value, width)] * count
    header = "".join(str(value)[:width].ljust(width) for value, width in fields)
    records = digital.reshape(count, -1, length).transpose(1, 0, 2)
    return {target: header.encode("ascii") + records.tobytes()}


_ENCODERS = {".hea": _as_wfdb, ".dat": _as_wfdb, ".edf": _as_edf, ".csv": _as_csv}
