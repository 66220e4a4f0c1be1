"""Excel workbooks, parsed by openpyxl and then read as any other table."""

import io
import re
from datetime import datetime, time, timedelta
from typing import Any

from bspm_misplace.core import NotAnECGError, Note, ReadError
from bspm_misplace.io.formats.tables.text import from_lines
from bspm_misplace.io.guards import limits, xml_tree
from bspm_misplace.io.source import Recording, Source, foreign_code
from bspm_misplace.io.steps.strips import MEDIAN
from bspm_misplace.io.unpacking.zip_file import first_member

_MOST_ROWS, _MOST_CELLS = 1 << 20, 10_000_000
_WORKBOOK_PART = re.compile(rb"xl/(?:work|_rels|theme|styles|shared)")


def claims(source: Source) -> bool:
    if not first_member(source.head):
        return False
    tail = source.read(max(0, source.size - len(source.head)), len(source.head))
    return _WORKBOOK_PART.search(source.head + tail) is not None


def read(source: Source) -> Recording:
    import openpyxl

    with foreign_code("workbook"):
        _vet(source)
        book = openpyxl.load_workbook(
            io.BytesIO(source.whole()), read_only=True, data_only=True, keep_links=False
        )
        sheets = _sheets(book)
    # A sheet of a few lines may state the rate and the unit for the others.
    remarks = [line for _, lines in sheets if len(lines) < 50 for line in lines if len(line) < 200]
    found, refusals = [], []
    for title, lines in sheets:
        try:
            recording = from_lines(lines, "\t", remarks, all_channels=source.all_channels)
            found.append((not MEDIAN.search(title), recording))
        except ReadError as error:
            refusals.append(error)
    if not found:
        refusals.sort(key=lambda error: isinstance(error, NotAnECGError))
        raise refusals[0] if refusals else NotAnECGError("it has no sheet: save the ECG in one")
    # The fullest comes first. Other rhythm strips follow, and `record` may choose one of those.
    found.sort(
        key=lambda one: (len(one[1].signals) >= 6, one[0], one[1].signals.shape[1]), reverse=True
    )
    (is_rhythm, best), *rest = found
    series = [best, *(one for alike, one in rest if alike == is_rhythm and len(one.signals) >= 6)]
    chosen = series[min(source.series, len(series) - 1)]
    chosen.n_series = len(series)
    if len(series) > 1:
        read = (
            f"number {source.series + 1}" if source.series else "the longest, or first of equals,"
        )
        text = f"{len(series)} sheets hold samples: {read} is read, and --record N chooses another."
        chosen.notes.append(Note(text, "several-ecgs"))
    return chosen


def _vet(source: Source) -> None:
    """Hold the parts to the limits, as `zipfile` gives them, since openpyxl reads through that."""
    import zipfile

    archive = zipfile.ZipFile(io.BytesIO(source.whole()))
    members = archive.infolist()
    limits.check_bytes(sum(m.file_size for m in members), limits.UNPACKED_BYTES, "unpacked size")
    if any(m.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED) for m in members):
        raise ReadError("it is packed by an unusual method: save it again")
    for member in members:
        with archive.open(member) as part:
            if xml_tree.root_name(part.read(1024)):
                part.seek(0)
                xml_tree.vet(part)
            while part.read(limits.MIB):  # In pieces it stops at the stated size, and so is safe.
                pass


def _sheets(book: Any) -> list[tuple[str, list[str]]]:
    """Each sheet's title, and its rows as tab-separated lines of equal width."""
    sheets, cells = [], 0
    for sheet in book.worksheets:
        sheet.reset_dimensions()  # The stated size may be wrong, or vast.
        lines, width = [], 1
        for row in sheet.iter_rows(values_only=True):
            width = max(width, len(row))
            lines.append("\t".join(map(_cell, row)))
            if len(lines) > _MOST_ROWS or cells + width * len(lines) > _MOST_CELLS:
                raise ReadError(
                    f"its size is over the limit of {_MOST_CELLS:,} cells: save it as CSV or EDF"
                )
        cells += width * len(lines)
        sheets.append((sheet.title, [x + "\t" * (width - 1 - x.count("\t")) for x in lines]))
        limits.check_channels(len(sheets))
    return sheets


def _cell(value: object) -> str:
    if isinstance(value, timedelta):
        return f"0:{value.total_seconds():09.6f}"
    if isinstance(value, datetime | time):
        return value.strftime("%H:%M:%S.%f")
    if isinstance(value, str):
        return " ".join(value[:200].split())
    return "" if value is None else str(value)
