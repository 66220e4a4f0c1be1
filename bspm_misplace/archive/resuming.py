"""The rows of earlier runs: finding each again, and replacing those whose ECG has changed."""

import hashlib
import os
from array import array
from bisect import bisect_left
from pathlib import Path

import numpy as np

from bspm_misplace.archive.reviews.file import ReviewFile
from bspm_misplace.archive.sources import file_of
from bspm_misplace.archive.table import Row, Table, read_screening
from bspm_misplace.archive.table.text import as_source
from bspm_misplace.core import InputError
from bspm_misplace.io.source import PathLike

# The fields by which a worker tells whether a row still holds.
_KEPT = ("digest", "previous_digest", "record_id", "swaps", "probabilities", "error")
_MOST_WAITING = 20_000  # Replacing rows rewrites the whole table, so many are replaced at once.
_NO_DIGEST = "earlier"  # For the review of a row that had none. It matches no ECG.


class EarlierRows:
    """A table's rows as it was opened, packed into about 60 bytes each.

    Attributes:
        replaced: how many have been judged again.
        removed: how many named an ECG that their file no longer holds.
    """

    def __init__(self, table: Table) -> None:
        self._table, self._packed, self._ends = table, bytearray(), array("Q", [0])
        fingerprints, found_one = array("Q"), False
        for row in table.finished():
            fingerprints.append(_fingerprint(row.source))
            self._packed += "\0".join(getattr(row, n).replace("\0", "") for n in _KEPT).encode()
            self._ends.append(len(self._packed))
            found_one = found_one or _may_exist(row.source)
        if fingerprints and not found_one:
            raise InputError(
                f"none of the files in {table.path} is found from here: "
                "run from the folder of the first run, or choose another --out"
            )
        self._order = np.argsort(fingerprints, kind="stable")
        self._sorted = np.array(fingerprints, np.uint64)[self._order].data
        self._is_met = np.zeros(len(fingerprints), bool)
        self._whole_files: set[int] = set()
        self._waiting: dict[int, Row | None] = {}
        self.replaced = self.removed = 0

    def __len__(self) -> int:
        return len(self._order)

    def meet(self, source: PathLike) -> Row | None:
        """What is kept of a source's row, if it has one."""
        at = self._place(as_source(source)) if len(self) else None
        if at is None:
            return None
        self._is_met[at] = True
        number = self._order[at]
        cells = self._packed[self._ends[number] : self._ends[number + 1]].decode().split("\0")
        return Row(as_source(source), "", **dict(zip(_KEPT, cells, strict=True)))  # type: ignore[arg-type]

    def met_all_in(self, file: PathLike) -> None:
        """Every ECG of this file of many was met, so any other row of it is left over."""
        if len(self):
            self._whole_files.add(_fingerprint(as_source(file)))

    def replace(self, row: Row) -> None:
        self._waiting[_fingerprint(row.source)] = row
        self.replaced += 1
        if len(self._waiting) >= _MOST_WAITING:
            self._write()

    def finish(self) -> None:
        if self._whole_files and not self._is_met.all():
            for row in read_screening(self._table.path):
                at = self._place(row.source)
                is_unmet = at is not None and not self._is_met[at]
                if is_unmet and _fingerprint(file_of(row.source)) in self._whole_files:
                    self._waiting[_fingerprint(row.source)] = None
                    self.removed += 1
        self._write()

    def _place(self, source: str) -> int | None:
        fingerprint = _fingerprint(source)
        at = bisect_left(self._sorted, fingerprint)
        return at if at < len(self) and self._sorted[at] == fingerprint else None

    def _write(self) -> None:
        """First tie typed reviews to the old samples, or the new ones would inherit them."""
        if not self._waiting:
            return
        old_digests = {}
        for row in read_screening(self._table.path):
            if (new := self._successor(row)) is None or new.digest != row.digest:
                old_digests[row.source] = row.digest or _NO_DIGEST
        ReviewFile(self._table.path).add_digests(old_digests)
        self._table.rewrite(self._successor)
        self._waiting.clear()

    def _successor(self, row: Row) -> Row | None:
        return self._waiting.get(_fingerprint(row.source), row)


def _may_exist(source: str) -> bool:
    """A backslash may stand for a letter that cannot be printed."""
    return os.path.lexists(file_of(source)) or "\\" in Path(source).name


def _fingerprint(source: str) -> int:
    """A member's name may climb out of its zip, and must not lose the zip's name by that."""
    path, mark, member = source.rpartition("!") if "!.." in source else (source, "", "")
    place = os.path.normcase(os.path.abspath(path)) + mark + member
    return int.from_bytes(hashlib.blake2b(os.fsencode(place), digest_size=8).digest())
