"""What a format's reader is given, and what it returns."""

import math
import os
import stat
import struct
import warnings
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from bspm_misplace.core import Array, BspmError, InputError, ReadError
from bspm_misplace.core.ecg import MAX_FS, MIN_FS, checked_fs, sample_range
from bspm_misplace.io.guards import limits

PathLike = str | os.PathLike[str]
HEAD_BYTES = 1 << 16
_MISSING = -32768
# What parsing raises on bytes that no check foresaw.
_MALFORMED = (ValueError, LookupError, ArithmeticError, RecursionError, struct.error, zlib.error)


def file_size(path: PathLike) -> int:
    """The size of a regular file. A pipe or a device is refused, since reading it may not end."""
    status = os.stat(path)  # noqa: PTH116 (takes text too, without building a Path)
    if stat.S_ISDIR(status.st_mode):
        raise ReadError("it is a folder: name one file in it")
    if not stat.S_ISREG(status.st_mode):
        raise ReadError("it is a pipe or a device: save the recording to a file first")
    return status.st_size


@contextmanager
def naming(path: PathLike) -> Iterator[None]:
    """Put the file's name before each refusal, and word the system's errors as ours."""
    try:
        with np.errstate(all="ignore"):
            yield
    except ReadError as error:
        raise type(error)(f"{os.fspath(path)}: {error}") from None
    except FileNotFoundError:
        raise ReadError(f"{os.fspath(path)}: no such file: check the path") from None
    except OSError as error:
        raise ReadError(
            f"{os.fspath(path)}: cannot be read ({error.strerror or error}): "
            "check the path and its permissions"
        ) from None
    except BspmError:
        raise
    except MemoryError:
        raise ReadError(
            f"{os.fspath(path)}: too large for the free memory: read a shorter part or export one"
        ) from None
    except _MALFORMED:
        # The error's own text may quote the file, and so the patient.
        problem = damaged("file", "it is cut short, or its fields contradict each other")
        raise ReadError(f"{os.fspath(path)}: {problem}") from None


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
            raise damaged(kind, "it is cut short, or its fields contradict each other") from None


def as_path(path: PathLike) -> Path:
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"path must be a file's name, got a {type(path).__name__}")
    return path if isinstance(path, Path) else Path(path)


def with_gaps(digital: ArrayLike) -> Array:
    """Stored integers as floats. The lowest 16-bit value marks a missing sample."""
    values = np.array(digital, dtype=np.float64, order="C")
    values[values == _MISSING] = np.nan
    return values


def cut_short(what: str, held: int, promised: int) -> ReadError:
    return ReadError(
        f"{what} is cut short by {promised - held:,} bytes (it has {held:,} of the {promised:,} "
        "that its header promises): copy or export it again"
    )


def damaged(kind: str, cause: str) -> ReadError:
    return ReadError(f"damaged {kind} ({cause}): copy or export it again")


@dataclass
class Recording:
    """Channels as a file holds them, before names, units and gaps are settled."""

    signals: Array  # Channels × samples, with NaN for a gap.
    fs: float | None = None  # NaN where the file contradicts itself.
    labels: list[str] | None = None
    scales: list[float | None] | None = None  # mV for each stored unit; None where unstated.
    notes: list[str] = field(default_factory=list)
    windowed: bool = False  # Whether the reader has cut out the window already.


@dataclass(kw_only=True)
class Request:
    """What the caller asked for, and what the caller knows of the recording."""

    start: float = 0.0
    duration: float | None = None
    fs: float | None = None
    units: str | None = None

    def rate(self, stated: float | None) -> float:
        """The sampling rate: the caller's if given, or else the file's."""
        if self.fs is not None:
            return checked_fs(self.fs)
        if stated is None:
            raise ReadError("it states no sampling rate: give it with --fs HZ (fs= in Python)")
        if math.isnan(stated):
            raise ReadError(
                "its stated sampling rate and its time column disagree: "
                "give the true rate with --fs HZ (fs= in Python)"
            )
        if not MIN_FS <= stated <= MAX_FS:
            raise ReadError(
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
            raise ReadError("it holds no samples: export it again with its waveforms")
        first, stop = sample_range(self.start, self.duration, self.rate(stated_fs), n_samples)
        if stop <= first:
            raise InputError("the window holds no sample: choose an earlier start or a longer one")
        return first, stop


@dataclass
class Source(Request):
    """A file to read, and what the caller asked of it."""

    path: Path

    @cached_property
    def size(self) -> int:
        return file_size(self.path)

    @cached_property
    def head(self) -> bytes:
        """The first bytes, by which a format is told."""
        return self.read(0, HEAD_BYTES)

    def read(self, offset: int, count: int) -> bytes:
        """Up to ``count`` bytes; never more than the file holds."""
        count = min(count, self.size - offset)
        if count <= 0:
            return b""
        with self.path.open("rb") as file:
            file.seek(offset)
            return file.read(count)

    def whole(self) -> bytes:
        limits.check_bytes(self.size, limits.FILE_BYTES, "file size")
        return self.head if self.size <= HEAD_BYTES else self.read(0, self.size)
