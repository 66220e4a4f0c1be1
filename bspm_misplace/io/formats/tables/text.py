"""Text tables, however separated and encoded: their samples, header and metadata."""

import re
from collections.abc import Sequence
from itertools import pairwise, zip_longest

import numpy as np

from bspm_misplace.core import Array, NotAnECGError, Note, ReadError
from bspm_misplace.io.formats.tables import cells, challenge_map
from bspm_misplace.io.formats.tables.body import Body, read_body, read_plain_body
from bspm_misplace.io.formats.tables.columns import from_columns, is_clock
from bspm_misplace.io.formats.tables.stated import stated_in
from bspm_misplace.io.guards import limits
from bspm_misplace.io.source import IS_A_MAP, Recording, Source, as_samples
from bspm_misplace.io.steps import names, units
from bspm_misplace.io.steps.text import decode, split_lines

_BINARY = bytes([*range(0x09), *range(0x0E, 0x1A)])
_OTHER_TEXT = ("<", "%PDF", "{")
_DIGITS_OR_LEADS = re.compile(r"\d[\"']?[ \t,;|]+[\"']?[-+−]?\.?\d|\bV1\b|\d\s*\n\s*-?\d")
_WIDEST_BY_COLUMN, _HEADER_LINES = 40, 200
_USUAL_ROW_COUNTS = (8, 9, 12, 13)  # Of leads, with and without a row of times.
_JOINS_NEXT = re.compile(r"(?i)\b(lead|ecg|ekg|elapsed) +(?=\S)")
_LABEL_LINE = re.compile(
    r"(?i)\W*(?:(?:ch(?:annel)?|col(?:umn)?|signal|lead)[ _#]*\d*[ _]*)?(?:label|name)?[ _#]*\d*"
    r"(?<=\w) *[:=][ ,;\t]*([^,;\t]+)"
)
_JOINS_LAST = re.compile(r" +(?=[(\[#])")


def claims(source: Source) -> bool:
    text = decode(source.head).strip("\ufeff \t\r\n\0")
    encoded = text.encode(errors="replace")
    n_binary = len(encoded) - len(encoded.translate(None, _BINARY))
    if text.startswith(_OTHER_TEXT) or n_binary > len(text) / 200:
        return False
    return _DIGITS_OR_LEADS.search(text) is not None


def read(source: Source) -> Recording:
    if not source.all_channels and challenge_map.claims(source):
        raise NotAnECGError(IS_A_MAP)
    return from_lines(split_lines(source.whole()), all_channels=source.all_channels)


def from_lines(
    lines: list[str],
    separator: str | None = None,
    remarks: Sequence[str] = (),
    *,
    all_channels: bool = False,
) -> Recording:
    """``remarks`` are lines of metadata from elsewhere."""
    turned = None
    if plain := read_plain_body(lines, separator):
        separator, body = plain
    else:
        channel_rows = _rows_that_may_be_channels(lines)
        separator = separator or _separator_of(channel_rows or lines)
        if turned := channel_rows and _turned(lines, separator, all_channels):
            remarks, lines, separator = [*remarks, *turned[0]], turned[1], "\t"
        separator, body = find_body(lines, separator)
    above = [line for line in lines[max(0, body.top - _HEADER_LINES) : body.top] if line.strip()]
    if body.values is None:
        if any(_lead_count(_header_cells(line, separator)) > 2 for line in lines[:_HEADER_LINES]):
            raise ReadError("it names leads but holds no samples of them: export it again")
        raise NotAnECGError("it is text, but not a table of an ECG's samples: name an ECG file")
    labels, scales, metadata = _header(above, separator, body)
    metadata += [line for line in lines[: min(body.top, _HEADER_LINES)] if line not in above]
    metadata += lines[body.bottom : body.bottom + _HEADER_LINES]
    labels = labels if _lead_count(labels) else _listed_labels(metadata, body) or labels
    stated = stated_in(_paired([*metadata, *remarks], separator))
    stated.notes += body.notes
    if turned:
        stated.notes.append(Note("The table holds one channel a row.", "channels-in-rows"))
    # A register of recordings is mostly text, and a remark in it may name a lead or two.
    if len(labels) > len(body.numeric) + 3 and _lead_count(labels) <= 2:
        raise NotAnECGError("it is a table, but not of an ECG's samples: name an ECG file")
    for column, label in enumerate(labels):
        if column not in body.numeric and (lead := names.lead_of(label)):
            raise ReadError(f"its column {lead[0]} holds text, not numbers: export it again")
    values, kept = as_samples(body.values), body.numeric
    if all_channels:
        values, kept = _with_text_columns_as_gaps(values, kept)
    return from_columns(
        values,
        [labels[c] for c in kept],
        stated,
        [scales[c] for c in kept],
        all_channels=all_channels,
    )


def _with_text_columns_as_gaps(values: Array, numeric: list[int]) -> tuple[Array, list[int]]:
    """A map's channels count by position, so one that holds only a word keeps its place."""
    is_clock_column = (np.diff(values[:, :1000]) > 0).all(axis=1)
    first = int(is_clock_column.argmin())
    kept = numeric[:first] + list(range(numeric[first], numeric[-1] + 1))
    if kept == numeric:
        return values, numeric
    spread = np.full((len(kept), values.shape[1]), np.nan)
    spread[np.isin(kept, numeric)] = values
    return spread, kept


def find_body(lines: list[str], separator: str | None = None) -> tuple[str, Body]:
    """The separator, and the longest block of numbers."""
    if plain := read_plain_body(lines, separator):
        return plain
    separator = separator or _separator_of(lines)
    return separator, read_body(lines, separator)


def _filled(lines: list[str]) -> list[str]:
    return [line for line in lines if line.strip() and not cells.is_comment(line)]


def _separator_of(lines: list[str]) -> str:
    return cells.find_separator(cells.spread(_filled(lines), 25))


def _rows_that_may_be_channels(lines: list[str]) -> list[str]:
    """A few long lines that hold most of the text. Lines of metadata may outnumber them."""
    filled = _filled(lines)
    longest = max(map(len, filled), default=0)
    long = [line for line in filled if len(line) > longest / 10] if longest > 500 else []
    hold_most = sum(map(len, long)) > sum(map(len, filled)) / 2
    return long if len(long) <= limits.CHANNELS + 1 and hold_most else []


def _listed_labels(metadata: list[str], body: Body) -> list[str] | None:
    """Labels from lines such as "Channel 2: II" or "Label: II", one for each column."""
    listed = [match[1].strip() for line in metadata if (match := _LABEL_LINE.match(line[:200]))]
    # A patient's "Name:" may stand before them, and a column of times has no such line.
    for count in (body.width - 1, body.width) if body.counts_rows else (body.width,):
        if 0 < count <= len(listed) and _lead_count(listed[-count:]) == _lead_count(listed) > 0:
            return [""] * (body.width - count) + listed[-count:]
    if _lead_count(listed) > 1:
        raise ReadError(
            f"its header lists {len(listed)} channels but its rows hold {body.width}: name each "
            "column in a header row"
        )
    return None


def _turned(
    lines: list[str], separator: str, all_channels: bool
) -> tuple[list[str], list[str]] | None:
    """The metadata, and the table with its rows as columns, if it holds one channel a row."""
    metadata, empty_before = [], []
    rows: list[list[str]] = []
    for line in lines:
        limits.check_bytes(line.count(separator), 4 * limits.LINES, "row length")
        row = cells.split(line, separator)
        is_channel = len(row) > _WIDEST_BY_COLUMN and (
            sum(map(bool, row)) > _WIDEST_BY_COLUMN / 2 or names.lead_of(row[0])
        )
        if is_channel and sum(cells.ORDINARY.number(c) is None for c in row[:50]) < 4:
            rows.append(row)
        elif rows and len(row) == len(rows[-1]) and not "".join(row).strip():
            empty_before.append(len(rows))
        else:
            metadata.append(line.replace(separator, " ") if separator != "," else line)
    if not rows or len(rows) > len(rows[0]):
        return None
    # An empty row among the channels is a dead one, unless they make a whole ECG without it.
    dead = [at for at in empty_before if at < len(rows)]
    limits.check_channels(len(rows) + len(dead))
    for at in reversed(dead) if all_channels or len(rows) not in _USUAL_ROW_COUNTS else ():
        rows.insert(at, [""] * len(rows[0]))
    if separator == " ":
        rows = [_with_one_label(row) for row in rows]
    if min(map(len, rows)) < max(map(len, rows)) - 1:
        raise ReadError("its rows differ in length, so it may be cut short: export it again")
    return metadata, [
        "\t".join(map(str.strip, column)) for column in zip_longest(*rows, fillvalue="")
    ]


def _with_one_label(row: list[str]) -> list[str]:
    words = next(
        (n for n, cell in enumerate(row[:5]) if cells.ORDINARY.number(cell) is not None), 0
    )
    return [" ".join(row[:words]), *row[words:]] if words else row


def _header_cells(line: str, separator: str) -> list[str]:
    line = line[:20_000].lstrip("#% ") if line[:2] != f"#{separator}" or separator == " " else line
    if separator == " ":
        line = _JOINS_LAST.sub("_", _JOINS_NEXT.sub(r"\1_", line))
    return [cell.strip().strip("'\"") for cell in cells.split(line, separator)]


def _lead_count(row: list[str]) -> int:
    return sum(names.lead_of(cell) is not None for cell in row[: limits.CHANNELS])


def _header(
    above: list[str], separator: str, body: Body
) -> tuple[list[str], list[float | None], list[str]]:
    """Each column's label and unit, and the lines that are neither."""
    labels, header_at, width = [""] * body.width, None, body.width
    # The header is the line that names most leads, at best with the rows' own separator.
    readings = [
        (_lead_count(row), other == separator, number, row)
        for number, line in enumerate(above)
        for other in _separators_of(line, separator, width)
        if len(row := _header_cells(line, other)) > 1 or width == 1
    ]
    count, _, number, row = max(readings, default=(0, False, 0, []))
    if count > 2 or (count and len(row) == width):
        labels, header_at = _aligned(row, body, strict=True), number
    scales: list[float | None] = [None] * width
    metadata = []
    for number, line in reversed(list(enumerate(above))):
        row = _header_cells(line, separator)
        found = [units.millivolts(cell) for cell in _aligned(row, body)]
        if number == header_at:
            continue
        if sum(map(bool, found)) > len(body.numeric) / 2 and not any(scales):
            scales = found
            labels = [
                f"{label} ({unit})" if not scale and unit and not names.lead_of(label) else label
                for label, unit, scale in zip(labels, _aligned(row, body), found, strict=True)
            ]
        elif header_at is None and len(row) == width and sum(map(bool, row)) > max(2, width - 2):
            labels, header_at = row, number
        else:
            metadata.append(line)
    return labels, scales, metadata[::-1]


def _separators_of(line: str, separator: str, width: int) -> Sequence[str]:
    """A header may have another separator than its rows, but a row's free text is no header."""
    fits = separator != " " and width > 1 and len(_header_cells(line, separator)) == width
    return (separator,) if fits else cells.SEPARATORS


def _aligned(row: list[str], body: Body, strict: bool = False) -> list[str]:
    """A header's cells, one for each column."""
    while len(row) > body.width and not row[-1]:
        row = row[:-1]
    if len(row) > body.width and not names.lead_of(row[0]):
        row = row[1:]  # As in "Leads: I II III".
    if len(row) < body.width and body.counts_rows and not (row and is_clock(row[0])):
        row = ["", *row]  # R gives the column of row numbers no label.
    assert body.values is not None
    unnamed = [n for n, column in enumerate(body.numeric) if column >= len(row)]
    if len(row) <= body.width and np.isnan(body.values[unnamed]).all():
        return row + [""] * (body.width - len(row))
    if strict:
        raise ReadError(
            f"its header names {len(row)} columns but its rows hold {body.width}: name each column "
            "once, and use a separator other than the decimal mark"
        )
    return [""] * body.width


def _paired(lines: list[str], separator: str) -> list[str]:
    """The lines, and "key: value" for a row of keys above a row of values."""
    rows = [cells.split(line[:2000], separator) for line in lines]
    pairs = []
    for keys, values in pairwise(rows):
        named = [key for key in keys if key.strip()]
        if len(keys) == len(values) and len(named) > 1 and not re.search(r"\d", "".join(keys)):
            pairs += [f"{key}: {value}" for key, value in zip(keys, values, strict=True)]
    return lines + pairs
