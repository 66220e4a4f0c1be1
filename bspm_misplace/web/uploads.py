"""Dropped files, in a private folder that lasts for one request, so that `check` can read them."""

import os
import re
import tempfile
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from werkzeug.datastructures import FileStorage

from bspm_misplace.core import ECG, BspmError, InputError, WriteError
from bspm_misplace.io.containers import close_files_in, count_ecgs
from bspm_misplace.io.formats import companions
from bspm_misplace.io.reading import main_file
from bspm_misplace.io.source import MissingCompanionError
from bspm_misplace.report.files import READ_SECONDS, read_for_check
from bspm_misplace.web.fields import naming_fields, reading_options

LARGEST_UPLOAD = 64 * 2**20
TOO_LARGE = (
    f"The files are over the page's limit of {LARGEST_UPLOAD >> 20} MB: "
    "give a larger one to `bspm-misplace check`, which reads only the part that it judges."
)
_UNSAFE = re.compile(r'[\x00-\x1f<>:"|?*]' if os.name == "nt" else r"[\x00-\x1f]")
_SIGNAL_SUFFIXES = (".dat", ".mat")


@contextmanager
def private_folder() -> Iterator[Path]:
    """A folder that is removed with all in it. Errors name its files without it."""
    with tempfile.TemporaryDirectory(prefix="bspm-misplace-") as folder:
        try:
            yield Path(folder)
        except BspmError as error:
            raise BspmError(without_folder(str(error), Path(folder)), option=error.option) from None
        finally:
            close_files_in(folder)  # Windows cannot remove a file that is open.


def without_folder(message: str, folder: Path) -> str:
    return re.sub(re.escape(str(folder)) + r"[/\\]\w+[/\\]", "", message)


@dataclass(frozen=True)
class Upload:
    """One recording's files, with the options that the form gives for it alone.

    Attributes:
        strays: signal files that came with a header which does not name them.
    """

    path: Path
    options: Mapping[str, Any]
    is_previous: bool
    strays: Sequence[str]

    @property
    def record(self) -> int:
        return int(self.options.get("record", 1))

    def count(self) -> int:
        """The ECGs that it holds. For a file that is refused, reading says why."""
        try:
            return count_ecgs(self.path)
        except BspmError:
            return 1

    def name(self) -> str:
        """Which ECG is meant, as in "ward.npy, ECG 2 of 4"."""
        count, start = self.count(), self.options.get("start")
        which = f", ECG {self.record:,} of {count:,}" if count > 1 else ""
        return self.path.name + which + (f", from {start:g} s" if start else "")

    def read(self, duration: float = READ_SECONDS, **options: Any) -> ECG:
        with naming_fields(self.is_previous):
            try:
                return read_for_check(self.path, duration=duration, **{**self.options, **options})
            except MissingCompanionError as error:
                raise InputError(f"{self.path.name}: {self._remedy(error.name)}") from None

    def _remedy(self, missing: str) -> str:
        if len(self.strays) != 1:
            return f"it needs the file {missing}: drop or choose its files together"
        return (
            f"it names its signal file {missing}, and came with {self.strays[0]}: "
            f"if that is the same file, rename it to {missing}, and drop both again"
        )


def save(
    given: Sequence[FileStorage], form: Mapping[str, str], folder: Path, is_previous: bool = False
) -> Upload | None:
    """Put one recording's files into a new folder. None if there are none."""
    with naming_fields(is_previous):
        files = {_plain_name(file.filename): file.read() for file in given if file.filename}
        if not files:
            return None
        try:
            folder.mkdir()
            for name, content in files.items():
                (folder / name).write_bytes(content)
        except OSError as error:
            raise WriteError(
                f"the upload cannot be opened ({error.strerror}): "
                "shorten its name, or free some space"
            ) from None
        strays = _strays(files)
        main = main_file({name: data for name, data in files.items() if name not in strays})
        return Upload(folder / main, reading_options(form, is_previous), is_previous, strays)


def _strays(files: Mapping[str, bytes]) -> list[str]:
    """A WFDB pair that was renamed: its header still holds the signal file's old name."""
    headers = [name for name in files if name.lower().endswith(".hea")]
    if len(headers) != 1 or not (named := companions(headers[0], files[headers[0]])):
        return []
    signal_files = [name for name in files if name.lower().endswith(_SIGNAL_SUFFIXES)]
    return signal_files if named.isdisjoint(files) else []


def _plain_name(given: str) -> str:
    """The name without any folder, for a request never chooses a path."""
    name = _UNSAFE.sub("_", re.split(r"[/\\]", given)[-1])
    if not name.strip(". "):
        raise InputError("a file has no usable name: rename it, and drop it again")
    return name
