"""Putting a new study in the place of an old one, so that a folder never holds half of each."""

import os
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from bspm_misplace.core import WriteError
from bspm_misplace.study.folder import FEATURES, RECORD

# Not every study has these, and an earlier study's would pass for this one's.
_OPTIONAL_FILES = [
    *(f"comparison.{suffix}" for suffix in ("csv", "md", "png", "pdf")),
    *(f"curve.{suffix}" for suffix in ("csv", "png", "pdf")),
    *(f"validation.{suffix}" for suffix in ("csv", "md")),
]


def ensure_writable(out: Path) -> None:
    """Raise now, rather than after the work. Nothing is left behind."""
    try:
        nearest = next(place for place in (out, *out.absolute().parents) if os.path.lexists(place))
        with tempfile.TemporaryDirectory(dir=nearest):
            pass
        if in_the_way := [name for name in (RECORD, FEATURES, "best.csv") if (out / name).is_dir()]:
            raise IsADirectoryError(0, f"{in_the_way[0]} is a folder")
    except OSError as error:
        raise _cannot_write(out, error) from None


def _cannot_write(out: Path, error: OSError) -> WriteError:
    return WriteError(
        f"cannot write the study to {out} ({error.strerror}): give --out a writable folder"
    )


@contextmanager
def replacing(out: Path) -> Iterator[Path]:
    """Yield an empty folder whose files replace those in ``out`` once all of them are whole."""
    try:
        out.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(dir=out, prefix=".part-") as scratch:
            yield Path(scratch)
            stale = [out / name for name in _OPTIONAL_FILES if not Path(scratch, name).exists()]
            try:
                _move_in(Path(scratch), out, stale)
            except KeyboardInterrupt:
                # Half of one study and half of another is neither.
                _move_in(Path(scratch), out, stale)
                raise
    except OSError as error:
        raise _cannot_write(out, error) from None


def _move_in(scratch: Path, out: Path, stale: list[Path]) -> None:
    for file in stale:
        file.unlink(missing_ok=True)
    for file in sorted(scratch.iterdir()):
        file.replace(out / file.name)
