"""A CSV file of ours as a spreadsheet, pandas or R may have saved it again."""

import codecs
import csv
import io
import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import BinaryIO

from bspm_misplace.io.steps.text import marked_encoding
from bspm_misplace.io.user_tables import SEPARATORS, column_key

LONGEST_LINE = 1 << 20
_TITLE_LINES = 10  # Lines that may stand above the header.
_BYTE_ORDER_MARK = "\ufeff"
_NEEDS_QUOTES = re.compile(f'[ "\\r\\n{SEPARATORS}]')


def _as_legacy_text(error: UnicodeError) -> tuple[str, int]:
    """Excel's plain CSV is in the Windows code page, to which we may have added UTF-8."""
    assert isinstance(error, UnicodeDecodeError)
    return error.object[error.start : error.end].decode("cp1252", errors="replace"), error.end


codecs.register_error("bspm-legacy", _as_legacy_text)


@dataclass(frozen=True)
class Dialect:
    encoding: str = "utf-8"
    separator: str = ","
    line_break: str = "\n"

    def encode(self, lines: Iterable[Sequence[str]]) -> bytes:
        text = "".join(self.separator.join(map(_quoted, line)) + self.line_break for line in lines)
        return text.encode(self.encoding, errors="backslashreplace")


def _quoted(cell: str) -> str:
    """Prose is always quoted, so that a line which is cut off within it can be told."""
    if _NEEDS_QUOTES.search(cell):
        return '"' + cell.replace('"', '""') + '"'
    return cell


class MalformedLineError(Exception):
    """Quotes do not close, or a line has no end."""


class Sheet:
    """The lines under the first header that has the ``needed`` columns, one at a time.

    Attributes:
        above: the text before the header, with its byte order mark.
        titles: the header as it is written; empty if there is none.
        columns: the place of each column, by its title in lower case.
        line_number: where the row that was last given begins.
        line_is_open: whether the last line that was read lacks its line break.
    """

    def __init__(self, file: BinaryIO, needed: Sequence[str]) -> None:
        head = file.read(512)
        file.seek(0)
        encoding = (marked_encoding(head) or "utf-8").removesuffix("-sig")
        if encoding in ("utf-16", "utf-32"):  # With the byte order, so that lines can be added.
            encoding += "-le" if head.startswith(codecs.BOM_UTF16_LE) else "-be"
        self._text = io.TextIOWrapper(file, encoding, "bspm-legacy", newline="")
        self.dialect = Dialect(encoding)
        self.above = ""
        self.titles: list[str] = []
        self.columns: dict[str, int] = {}
        self.line_number = self._lines_read = 0
        self.line_is_open = False
        self._find_header(needed)

    def _find_header(self, needed: Sequence[str]) -> None:
        while self._lines_read < _TITLE_LINES:
            line = self._text.readline(LONGEST_LINE)
            self._lines_read += 1
            if line.startswith(_BYTE_ORDER_MARK):
                self.above, line = _BYTE_ORDER_MARK, line[1:]
            separator = max(SEPARATORS, key=line.count)
            try:
                titles = next(csv.reader([line], delimiter=separator), [])
            except csv.Error:
                return
            keys = [column_key(title) for title in titles]
            if set(needed) <= set(keys):
                line_break = line[len(line.rstrip("\r\n")) :]
                self.dialect = Dialect(self.dialect.encoding, separator, line_break or "\n")
                self.titles, self.line_is_open = titles, not line_break
                self.columns = {key: keys.index(key) for key in keys}
                return
            self.above += line

    def top(self, titles: Sequence[str]) -> bytes:
        """The file's start as it is, with this header."""
        return self.above.encode(self.dialect.encoding) + self.dialect.encode([titles])

    def _lines(self) -> Iterator[str]:
        while line := self._text.readline(LONGEST_LINE):
            self._lines_read += 1
            if len(line) == LONGEST_LINE:
                raise MalformedLineError
            self.line_is_open = line[-1] not in "\r\n"
            yield line

    @property
    def at_open_end(self) -> bool:
        """Whether the last row is one line at the file's end, with no line break."""
        return self.line_is_open and self.line_number == self._lines_read

    def __iter__(self) -> Iterator[list[str]]:
        """Empty rows and a repeated header are passed over."""
        rows = csv.reader(self._lines(), delimiter=self.dialect.separator, strict=True)
        try:
            self.line_number = self._lines_read + 1
            for cells in rows:
                if any(cells) and cells != self.titles:
                    yield cells
                self.line_number = self._lines_read + 1
        except csv.Error:
            raise MalformedLineError from None
