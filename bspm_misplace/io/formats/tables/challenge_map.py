"""The text maps of the PhysioNet/CinC Challenge 2007."""

import re
from typing import NamedTuple

import numpy as np

from bspm_misplace.core import Array, ReadError
from bspm_misplace.core.nodes import N_NODES
from bspm_misplace.io.formats.tables import cells
from bspm_misplace.io.source import Source, damaged
from bspm_misplace.io.steps.text import split_lines

N_MAP_LEADS = 117  # Recorded on the Dalhousie torso, beside three limb electrodes.
_HEADER_FIELDS = 7
# A row begins with its number, its time, a flag, and RA, LA and LL.
_LIMBS, _NODES = slice(3, 6), 6
_NARROWEST_ROW = 30
_RUN_TOGETHER = re.compile(r"(?<=\d)-")


class ChallengeMap(NamedTuple):
    """In µV. ``marks`` are the waves' boundaries, in samples."""

    nodes: Array
    limb_electrodes: Array
    fs: float
    marks: list[float]


def _header(lines: list[str]) -> tuple[int, list[float]] | None:
    """The line of interval, five boundaries in ms and sample count, and its place."""
    for number, line in enumerate(lines[:10]):
        for separator in cells.SEPARATORS:
            row = [cell for cell in cells.split(line[:5000], separator) if cell.strip()]
            if len(row) == _HEADER_FIELDS and all(map(cells.is_number, row)):
                values = cells.ORDINARY.column(row)[0].tolist()
                if not values[-1].is_integer():  # A count of 1,639 or 1.639.
                    values[-1] = float(np.rint(1000 * values[-1]))
                return number, values
    return None


def claims(source: Source) -> bool:
    lines = split_lines(source.head)
    header = _header(lines)
    if header is None:
        return False
    counts = [len(re.findall(r"[^\s,;|]+", line)) for line in lines[header[0] + 1 :][:20]]
    cut_in_header = len(counts) < 6 and _HEADER_FIELDS not in counts and header[0] == 0
    return cut_in_header or max(counts, default=0) > _NARROWEST_ROW


def read(source: Source) -> ChallengeMap:
    lines = split_lines(source.whole())
    top, (interval_ms, *marks_ms, promised) = _header(lines) or (0, [0.0] * _HEADER_FIELDS)
    if not interval_ms > 0:
        raise damaged("map", "its header's sample interval is not above 0")
    body = lines[top + 1 :]
    separator = cells.find_separator(cells.spread([x for x in body if len(x) > 100] or [""], 9))
    rows, numbers = [], []
    for number, line in enumerate(body, start=top + 2):
        row = cells.split(_RUN_TOGETHER.sub(" -", line) if separator == " " else line, separator)
        if sum(map(bool, row)) > _NARROWEST_ROW and cells.is_number(row[0]):
            rows.append(row)
            numbers.append(number)
    whole = len(rows) - (len(rows) > 1 and len(rows[-1]) < len(rows[0]))
    if whole < promised or not rows:
        raise ReadError(
            f"it is cut short, with {whole:,} of the {promised:,.0f} samples that its header "
            "promises: copy or download it again"
        )
    rows = rows[: int(promised) or None]
    if odd := [n for n, row in zip(numbers, rows, strict=False) if len(row) != len(rows[0])]:
        raise damaged("map", f"line {odd[0]} has another number of nodes than the first row")
    columns = list(zip(*rows, strict=True))
    while not any(map(str.strip, columns[-1])):
        if len(columns) - _NODES in (N_NODES, N_MAP_LEADS):
            break
        columns.pop()
    notations = cells.notations([column[:: len(rows) // 40 + 1] for column in columns])
    values = np.array([n.column(c)[0] for n, c in zip(notations, columns, strict=True)])
    marks = [mark / interval_ms for mark in marks_ms]
    return ChallengeMap(values[_NODES:], values[_LIMBS], 1000 / interval_ms, marks)
