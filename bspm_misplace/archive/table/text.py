"""Paths and messages as cells: one line of text, which no spreadsheet takes for a formula."""

import os
import re

from bspm_misplace.io.source import PathLike
from bspm_misplace.io.user_tables import escape_cell

_LONGEST_MESSAGE = 2000
_ESCAPE = re.compile(r"\\(?:[nrt]|x[0-9a-f]{2}|u[0-9a-f]{4})")


def as_source(path: PathLike) -> str:
    text = _one_line(os.fspath(path))
    return text if text[:1].isalnum() or text[:1] in "./\\_" else f".{os.sep}{text}"


def unescaped(source: str) -> str:
    """The name that `as_source` was given, where it held a letter that cannot be printed."""
    return _ESCAPE.sub(lambda escape: escape[0].encode().decode("unicode_escape"), source)


def source_key(source: str) -> str:
    """The same text for the usual ways to type one source."""
    return source.strip().replace("\\", "/").removeprefix("./")


def as_message(message: str) -> str:
    return escape_cell(_one_line(message)[:_LONGEST_MESSAGE])


def _one_line(text: str) -> str:
    return text if text.isprintable() else "".join(map(_printable, text))


def _printable(letter: str) -> str:
    return letter if letter.isprintable() else ascii(letter)[1:-1]
