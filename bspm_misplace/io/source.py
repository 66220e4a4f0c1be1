"""What a format's reader is given, and what it returns."""

import io
import math
import os
import re
import stat
import struct
import warnings
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import Any, BinaryIO, Protocol

import numpy as np
from numpy.typing import ArrayLike

from bspm_misplace.core import Array, BspmError, InputError, Note, ReadError
from bspm_misplace.core.ecg import MAX_FS, MIN_FS, checked_fs, sample_range
from bspm_misplace.io.guards import limits

PathLike = str | os.PathLike[str]
HEAD_BYTES = 1 << 16
FILE_FAULT = "File fault:"
IS_A_MAP = "it is a body surface map, not a 12-lead ECG: read it with read_map, or --maps"
DIGITISERS = "an open digitiser, such as Open-ECG-Digitizer or ECG-Digitiser"
_MISSING = -32768
_LARGEST_SAMPLE = 1e30  # In any unit. A larger number is a mark for a gap, or damage.
# What parsing raises on bytes that no check foresaw.
_MALFORMED = (ValueError, LookupError, ArithmeticError, RecursionError, struct.error, zlib.error)
_ESCAPING = re.compile(r"^[/\\]|:|\0|(^|[/\\])\.\.([/\\]|$)")


class MissingRateError(ReadError):
    """A file states no sampling rate that can be used, so the caller must give one."""

    option = "fs"


class MissingUnitError(ReadError):
    """A file's units cannot be inferred, so the caller must give one."""

    option = "units"


class MissingCompanionError(ReadError):
    """A file names another that is not beside it. ``name`` is that one's."""

    def __init__(self, message: str, name: str = "") -> None:
        super().__init__(message)
        self.name = name


class NoSuchRecordError(ReadError, InputError):
    """A number past the file's count, which is the caller's mistake or a changed file."""

    option = "record"


class SeveralECGsError(ReadError):
    """A reader of one ECG was given a file that holds several."""


def file_size(path: PathLike) -> int:
    """The size of a regular file. A pipe or a device is refused, since reading it may not end."""
    status = os.stat(path)  # noqa: PTH116 (takes text too, without building a Path)
    if stat.S_ISDIR(status.st_mode):
        raise ReadError("it is a folder: name one file in it")
    if not stat.S_ISREG(status.st_mode):
        raise ReadError("it is a pipe or a device: save the recording to a file first")
    return status.st_size


@contextmanager
def naming(path: PathLike = "") -> Iterator[None]:
    """Word the system's errors as ours, and put the file's name, if given, before each refusal."""
    try:
        try:
            yield
        except BspmError:
            raise
        except FileNotFoundError:
            raise ReadError("no such file: check the path") from None
        except OSError as error:
            cause = error.strerror or error
            raise ReadError(
                f"cannot be read ({cause}): check the path and its permissions"
            ) from None
        except MemoryError:
            raise ReadError(
                "too large for the free memory: read a shorter part or export one"
            ) from None
        except _MALFORMED:  # The error's own text may quote the file, and so the patient.
            raise damaged("file") from None
    except ReadError as error:
        if path:
            error.args = (f"{os.fspath(path)}: {error}",)
        raise


@contextmanager
def foreign_code(kind: str) -> Iterator[list[warnings.WarningMessage]]:
    """Run a library's parser. Its errors and warnings may quote the file, so none gets out."""
    with warnings.catch_warnings(record=True) as warned:
        warnings.simplefilter("always")
        try:
            yield warned
        except (BspmError, MemoryError):
            raise
        except Exception as error:
            if type(error).__name__ == "UnsupportedFormatError":
                raise ReadError(
                    f"this {kind} uses a compression that is not read: export it uncompressed"
                ) from None
            raise damaged(kind) from None


def as_path(path: PathLike) -> Path:
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"path must be a file's name, got a {type(path).__name__}")
    return path if isinstance(path, Path) else Path(path)


def leaves_folder(name: str) -> bool:
    """Whether a relative name is absolute after all, or climbs out of its folder."""
    return _ESCAPING.search(name) is not None


def as_samples(stored: ArrayLike) -> Array:
    """A float copy of stored numbers, with NaN for those that cannot be samples."""
    # Damaged floats include signalling NaNs, which warn as they are converted.
    with np.errstate(invalid="ignore", over="ignore"):
        values = np.array(stored, dtype=np.float64, order="C")
        if not max(values.max(initial=0), -values.min(initial=0)) < _LARGEST_SAMPLE:
            values[~(np.abs(values) < _LARGEST_SAMPLE)] = np.nan
    return values


def with_gaps(digital: ArrayLike) -> Array:
    """Stored integers as floats. In 16-bit data the lowest value marks a missing sample."""
    values = np.array(digital, dtype=np.float64, order="C")
    if not (values < _MISSING).any() and np.asarray(digital).dtype.str[1:] not in ("i4", "i8"):
        values[values == _MISSING] = np.nan
    return values


def as_signals(stored: np.ndarray) -> Array:
    """A float copy of an array of any type, in which only 16-bit integers have a mark for gaps."""
    return with_gaps(stored) if stored.dtype.str[1:] == "i2" else as_samples(stored)


def usable_factor(number: float | None) -> float | None:
    """A gain or scale, or None where it is absent, zero or absurd."""
    return number if number and 1e-15 < abs(number) < 1e15 else None


def no_samples() -> ReadError:
    return ReadError("it holds no samples: export it again with its waveforms")


def cut_short(what: str, held: int, promised: int) -> ReadError:
    return ReadError(
        f"{what} is cut short by {promised - held:,} bytes (it has {held:,} of the {promised:,} "
        "that its header promises): copy or export it again"
    )


def file_fault(text: str) -> Note:
    """A note on damage that the file itself shows, and that does not stop it from being read."""
    return Note(f"{FILE_FAULT} {text}", "file-fault")


def damaged(
    kind: str, cause: str = "it is cut short, or its fields contradict each other"
) -> ReadError:
    return ReadError(f"damaged {kind} ({cause}): copy or export it again")


@dataclass
class Recording:
    """Channels as a file holds them, before lead names, units and gaps are worked out."""

    signals: Array  # Channels × samples, with NaN for a gap.
    fs: float | None = None  # NaN where the file contradicts itself.
    labels: list[str] | None = None
    scales: list[float | None] | None = None  # mV for each stored unit; None where unstated.
    notes: list[str] = field(default_factory=list)
    windowed: bool = False  # Whether the reader has cut out the window already.
    n_series: int = 1  # The recordings in its file, of which `Request.series` chooses.


@dataclass(kw_only=True)
class Request:
    """What the caller asked for, and what the caller knows of the recording.

    ``fs`` and ``units`` replace what a file states. With ``fill_in`` they are used only where it
    states nothing usable, since they were given for other files too.
    """

    start: float = 0.0
    duration: float | None = None
    fs: float | None = None
    units: str | None = None
    fill_in: bool = False
    series: int = 0  # Which of a device's several recordings in one file; 0 is the fullest.
    all_channels: bool = False  # For a map: every channel is wanted, in the file's order.

    def overrides(self, is_stated: bool) -> bool:
        """Whether a given rate or unit is to be used."""
        return not (self.fill_in and is_stated)

    def rate(self, stated: float | None) -> float:
        """The sampling rate to use, in Hz."""
        if self.fs is not None and self.overrides(MIN_FS <= (stated or 0) <= MAX_FS):
            return checked_fs(self.fs)
        if stated is None:
            raise MissingRateError(
                "it states no sampling rate: give it with --fs HZ (fs= in Python)"
            )
        if math.isnan(stated):
            raise MissingRateError(
                "its stated sampling rate and its time column disagree: "
                "give the true rate with --fs HZ (fs= in Python)"
            )
        if not MIN_FS <= stated <= MAX_FS:
            raise MissingRateError(
                f"its sampling rate of {stated:g} Hz is outside the limits of {MIN_FS:g} to "
                f"{MAX_FS:g} Hz: give the true rate with --fs HZ (fs= in Python)"
            )
        return stated

    def noted_rate(self, stated: float | None, notes: list[str]) -> float:
        fs = self.rate(stated)
        if stated and abs(fs / stated - 1) > 1e-3:
            notes.append(f"The given rate of {fs:g} Hz replaces the file's {stated:g} Hz.")
        return fs

    def window(self, stated_fs: float | None, n_samples: int) -> tuple[int, int]:
        """The first and the one-past-last sample that the caller wants."""
        if n_samples < 1:
            raise no_samples()
        first, stop = sample_range(self.start, self.duration, self.rate(stated_fs), n_samples)
        if stop <= first:
            raise InputError(
                "the window holds no sample: choose an earlier start or a longer one",
                option="start",
            )
        return first, stop


class Siblings(Protocol):
    """The contents of the files beside one in memory, by name. A dict will do."""

    def get(self, name: str, /) -> bytes | None: ...


@dataclass
class Source(Request):
    """A file to read, and what the caller asked of it.

    With ``data`` the file is in memory: ``path`` only names it, the files beside it are its
    ``siblings``, and the disk is never touched.
    """

    path: Path
    data: bytes | None = field(default=None, repr=False)
    siblings: Siblings | None = field(default=None, repr=False)

    def with_request(self, request: Request) -> "Source":
        return replace(self, **vars(request))

    @property
    def in_memory(self) -> bool:
        return self.data is not None

    @cached_property
    def size(self) -> int:
        return file_size(self.path) if self.data is None else len(self.data)

    @cached_property
    def head(self) -> bytes:
        """The first bytes, by which a format is told."""
        return self.read(0, HEAD_BYTES)

    def open(self) -> BinaryIO:
        if self.data is not None:
            return io.BytesIO(self.data)
        file_size(self.path)  # Refuses a pipe, which might never open.
        return self.path.open("rb")

    def read(self, offset: int, count: int) -> bytes:
        """Up to ``count`` bytes; never more than the file holds."""
        count = min(count, self.size - offset)
        if count <= 0 or offset < 0:
            return b""
        if self.data is not None:
            return self.data[offset : offset + count]
        with self.path.open("rb") as file:
            file.seek(offset)
            return file.read(count)

    def whole(self) -> bytes:
        limits.check_bytes(self.size, limits.FILE_BYTES, "file size")
        return self.head if self.size <= HEAD_BYTES else self.read(0, self.size)

    def sibling(self, name: str) -> "Source | None":
        """The file of that name in this one's folder, if there is one. It may not lie outside."""
        if leaves_folder(name):
            raise outside_its_folder()
        path = self.path.parent / name
        if self.data is not None:
            data = None if self.siblings is None else self.siblings.get(name)
            return None if data is None else replace(self, path=path, data=data)
        # A link may lead out too, unless this file is itself a link into a store of files.
        if "/" in name or "\\" in name or path.is_symlink():
            inside = path.resolve().is_relative_to(self.path.parent.resolve())
            if not (inside or self.path.is_symlink()):
                raise outside_its_folder()
        return replace(self, path=path) if path.exists() else None


class Cursor(io.RawIOBase):
    """A file for a library to read, from a function such as `Source.read`.

    It holds nothing open between reads, so it may be kept: Windows cannot remove an open file.
    """

    def __init__(self, read_at: Callable[[int, int], bytes], size: int = 0) -> None:
        self._read_at, self._size, self._position = read_at, size, 0

    def seek(self, offset: int, whence: int = os.SEEK_SET, /) -> int:
        self._position = offset + (0, self._position, self._size)[whence]
        return self._position

    def read(self, count: int = -1, /) -> bytes:
        data = self._read_at(self._position, count)
        self._position += len(data)
        return data

    def readinto(self, buffer: Any, /) -> int:
        data = self.read(len(buffer))
        buffer[: len(data)] = data
        return len(data)

    def readable(self) -> bool:
        return True

    def seekable(self) -> bool:
        return True


def outside_its_folder() -> ReadError:
    return ReadError(
        "its header names a file outside its own folder: "
        "put the signal files beside the header, under plain names"
    )
