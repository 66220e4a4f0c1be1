"""Dropped files, in a private folder that lasts for one request, so that `check` can read them."""

import os
import re
import tempfile
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

from werkzeug.datastructures import FileStorage

from bspm_misplace.core import BspmError, InputError, WriteError
from bspm_misplace.io.reading import main_file

LARGEST_UPLOAD = 64 * 2**20
TOO_LARGE = (
    f"The files are over the page's limit of {LARGEST_UPLOAD >> 20} MB: "
    "give a larger one to `bspm-misplace check`, which reads only the part that it judges."
)
_UNSAFE = re.compile(r'[\x00-\x1f<>:"|?*]' if os.name == "nt" else r"[\x00-\x1f]")


@contextmanager
def private_folder() -> Iterator[Path]:
    """A folder that is removed with all in it. Errors name its files without it."""
    with tempfile.TemporaryDirectory(prefix="bspm-misplace-") as folder:
        try:
            yield Path(folder)
        except BspmError as error:
            error.args = (re.sub(re.escape(folder) + r"[/\\]\w+[/\\]", "", str(error)),)
            raise


def save(uploads: Sequence[FileStorage], folder: Path) -> Path | None:
    """Put one recording's files into a new folder, and give the one to read, if there are any."""
    files = {_plain_name(upload.filename): upload.read() for upload in uploads if upload.filename}
    if not files:
        return None
    try:
        folder.mkdir()
        for name, content in files.items():
            (folder / name).write_bytes(content)
    except OSError as error:
        raise WriteError(
            f"the upload cannot be opened ({error.strerror}): shorten its name, or free some space"
        ) from None
    return folder / main_file(files)


def _plain_name(given: str) -> str:
    """The name without any folder, for a request never chooses a path."""
    name = _UNSAFE.sub("_", re.split(r"[/\\]", given)[-1])
    if not name.strip(". "):
        raise InputError("a file has no usable name: rename it, and drop it again")
    return name
