"""WFDB: a text header and its signal files, or a header that lists segments."""

from bspm_misplace.io.formats.wfdb.record import (
    calibrated,
    claims,
    files_named,
    files_of,
    header_for,
    header_of,
    read,
    with_info,
)

__all__ = [
    "calibrated",
    "claims",
    "files_named",
    "files_of",
    "header_for",
    "header_of",
    "read",
    "with_info",
]
