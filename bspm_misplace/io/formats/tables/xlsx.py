"""Excel workbooks, parsed by openpyxl and then read as any other table."""

import io
import re
from datetime import datetime, time, timedelta
from typing import Any

from bspm_misplace.core import NotAnECGError, ReadError
from bspm_misplace.io.guards import limits, xml_tree
from bspm_misplace.io.guards.packed import first_member, open_archive
from bspm_misplace.io.source import Recording, Source, foreign_code

_MOST_ROWS, _MOST_CELLS = 1 << 20, 10_000_000
_WORKBOOK_PART = re.compile(rb"xl/(?:work|_rels|theme|styles|shared)")


def claims(source: Source) -> bool:
    if not first_member(source.head):
        return False
    tail = source.read(max(0, source.size - len(source.head)), len(source.head))
    return _WORKBOOK_PART.search(source.head + tail) is not None


def read(source: Source) -> Recording:
    import openpyxl

    from bspm_misplace.io.formats.tables.layout import from_lines
    from bspm_misplace.io.steps.strips import MEDIAN

    with foreign_code("workbook"):
        archive = open_archive(source)
        for name in archive.namelist():
            with archive.open(name) as part:
                if xml_tree.root_name(part.read(1024)):
                    part.seek(0)
                    xml_tree.vet(part)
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
    ranks = [(len(r.signals) >= 6, is_rhythm, r.signals.shape[1]) for is_rhythm, r in found]
    if ranks.count(max(ranks)) > 1:
        raise ReadError("several of its sheets could each be the ECG: save one ECG a file")
    best = found[ranks.index(max(ranks))][1]
    if sum(has_leads and is_rhythm for has_leads, is_rhythm, _ in ranks) > 1:
        best.notes.append(
            "Several sheets hold samples: the longest is read, and the rest left out."
        )
    return best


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
