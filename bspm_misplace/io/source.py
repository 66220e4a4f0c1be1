"""What a format's reader is given, and what it returns."""

import os
import stat
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path

from bspm_misplace.core import Array, InputError, ReadError
from bspm_misplace.core.ecg import MAX_FS, MIN_FS, checked_fs, sample_range
from bspm_misplace.io import limits

PathLike = str | os.PathLike[str]
HEAD_BYTES = 8192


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
    fs: float | None = None
    labels: list[str] | None = None
    scales: list[float | None] | None = None  # mV for each stored unit; None where unstated.
    notes: list[str] = field(default_factory=list)
    windowed: bool = False  # Whether the reader has cut out the window already.


@dataclass
class Source:
    """A file to read, and what the caller asked of it."""

    path: Path
    start: float = 0.0
    duration: float | None = None
    fs: float | None = None
    units: str | None = None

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

    def rate(self, stated: float | None) -> float:
        """The sampling rate: the caller's if given, or else the file's."""
        if self.fs is not None:
            return checked_fs(self.fs)
        if stated is None:
            raise ReadError("it states no sampling rate: give it with --fs HZ (fs= in Python)")
        if not MIN_FS <= stated <= MAX_FS:
            raise ReadError(
                f"its sampling rate of {stated:g} Hz is outside the limits of {MIN_FS:g} to "
                f"{MAX_FS:g} Hz: give the true rate with --fs HZ (fs= in Python)"
            )
        return stated

    def window(self, stated_fs: float | None, n_samples: int) -> tuple[int, int]:
        """The first and the one-past-last sample that the caller wants."""
        if n_samples < 1:
            raise ReadError("it holds no samples: export it again with its waveforms")
        first, stop = sample_range(self.start, self.duration, self.rate(stated_fs), n_samples)
        if stop <= first:
            raise InputError("the window holds no sample: choose an earlier start or a longer one")
        return first, stop
