"""Writing a file so that it is either whole or untouched."""

import os
import shutil
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from bspm_misplace.core import WriteError


@contextmanager
def atomic_path(path: str | os.PathLike[str]) -> Iterator[Path]:
    """Yield a scratch path with the same extension, which replaces ``path`` on success."""
    target = Path(path)
    scratch = target.parent / f".{uuid.uuid4().hex[:12]}.part{target.suffix}"
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
        yield scratch
        with scratch.open("rb+") as written:
            os.fsync(written.fileno())
        scratch.replace(target)
    except OSError as error:
        raise WriteError(
            f"cannot write {target} ({error.strerror or error}): "
            "choose a writable path on a disk with free space"
        ) from None
    finally:
        with suppress(OSError):
            scratch.unlink()


def write_text(path: str | os.PathLike[str], text: str) -> None:
    """Write UTF-8 atomically, with the same line ends on every system."""
    with atomic_path(path) as scratch:
        scratch.write_text(text, encoding="utf-8", errors="backslashreplace", newline="\n")


@contextmanager
def scratch_folder(inside: Path, prefix: str = ".part-") -> Iterator[Path]:
    """A new folder, removed afterwards with all in it. Raises OSError if it cannot be made.

    On Windows, `tempfile` takes a folder that cannot be written for a name in use, and tries on.
    """
    folder = inside / f"{prefix}{uuid.uuid4().hex[:12]}"
    folder.mkdir()
    try:
        yield folder
    finally:
        shutil.rmtree(folder, ignore_errors=True)


@contextmanager
def on_disk(data: bytes) -> Iterator[Path]:
    """A private scratch file, for a library that takes only paths. It is removed afterwards."""
    import tempfile

    with tempfile.TemporaryDirectory() as folder:
        (copy := Path(folder, "waveforms")).write_bytes(data)
        yield copy
