"""One run at a time in a folder, which never holds half of one study and half of another."""

import os
import re
import shutil
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from itertools import takewhile
from pathlib import Path

from bspm_misplace.core import WriteError
from bspm_misplace.io.guards.atomic import scratch_folder
from bspm_misplace.io.guards.lock import locked
from bspm_misplace.study.folder import FEATURES, RECORD, TABLES

LOCK = ".study.lock"
# Not every study has these, and an earlier study's would pass for this one's.
_OPTIONAL_FILE = re.compile(
    rf"({'|'.join(TABLES)})\.csv|(comparison|validation)\.md|(accuracy|ranking|kept|roc|torso|curve"
    r"|comparison|reliability|learning|effects)(-\d+)?\.(png|pdf)"
)


@contextmanager
def holding(out: Path) -> Iterator[None]:
    """Keep other runs out of the folder, and clear away what a killed one was writing.

    Raises WriteError now, rather than after the work. A run that writes nothing leaves no folder.
    """
    places = (out.absolute(), *out.absolute().parents)
    new_folders = list(takewhile(lambda place: not os.path.lexists(place), places))
    with ExitStack() as held:
        for folder in reversed(new_folders):
            held.callback(_remove_if_empty, folder)
        refusal = f"another run is writing a study to {out}: wait for it, or give another --out"
        try:
            if in_the_way := [x for x in (RECORD, FEATURES, "best.csv") if (out / x).is_dir()]:
                raise IsADirectoryError(0, f"{in_the_way[0]} is a folder")
            held.enter_context(locked(out / LOCK, refusal))
            for scratch in out.glob(".part-*"):
                shutil.rmtree(scratch, ignore_errors=True)
            with scratch_folder(out):  # A killed run's lock may be all that can be written.
                pass
        except OSError as error:
            raise _cannot_write(out, error) from None
        yield


def _remove_if_empty(folder: Path) -> None:
    with suppress(OSError):
        folder.rmdir()


def _cannot_write(out: Path, error: OSError) -> WriteError:
    return WriteError(
        f"cannot write the study to {out} ({error.strerror}): give --out a writable folder"
    )


@contextmanager
def replacing(out: Path) -> Iterator[Path]:
    """Yield an empty folder whose files replace those in ``out`` once all of them are whole."""
    try:
        out.mkdir(parents=True, exist_ok=True)
        with scratch_folder(out) as scratch:
            yield scratch
            earlier = [file for file in out.iterdir() if _OPTIONAL_FILE.fullmatch(file.name)]
            stale = [file for file in earlier if not (scratch / file.name).exists()]
            try:
                _move_in(scratch, out, stale)
            except KeyboardInterrupt:
                # Half of one study and half of another is neither.
                _move_in(scratch, out, stale)
                raise
    except OSError as error:
        raise _cannot_write(out, error) from None


def _move_in(scratch: Path, out: Path, stale: list[Path]) -> None:
    """The record goes first and comes last, so that a run killed between leaves no study."""
    for file in stale:
        file.unlink(missing_ok=True)
    if (scratch / RECORD).exists():
        (out / RECORD).unlink(missing_ok=True)
    for file in sorted(scratch.iterdir(), key=lambda file: file.name == RECORD):
        file.replace(out / file.name)
