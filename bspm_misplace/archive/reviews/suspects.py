"""A table's suspects in the order of their ranks, in little memory."""

import sys
from array import array

import numpy as np

from bspm_misplace.archive.table import Row
from bspm_misplace.archive.table.reading import reading
from bspm_misplace.archive.table.text import source_key
from bspm_misplace.io.source import PathLike

HIGH = "V1 or V2 high"  # In place of a fault, for a suspect without a swap.
_BETWEEN_CELLS = "\0"


class Suspects:
    """Only the suspects' lines are parsed, and each is kept as one text. Ranks count from 1.

    ``key in suspects`` tells whether any row of the table has that `source_key`.
    """

    def __init__(self, table: PathLike) -> None:
        lines: list[str] = []
        keys: list[str] = []
        kinds: list[tuple[str, str]] = []
        urgencies, hashes = array("d"), array("q")
        self._later: dict[str, str] = {}
        with reading(table) as reader:
            self._reader, places = reader, reader.places
            source_at, status_at = places.get("source", 0), places.get("status", 0)
            previous_at, notes_at = places.get("previous"), places.get("notes")
            for cells in reader.lines():
                key = source_key(cells[source_at])
                hashes.append(hash(key))
                if previous_at is not None and cells[previous_at]:
                    self._later[source_key(cells[previous_at])] = cells[source_at]
                if cells[status_at] in ("ok", "unusable"):
                    continue
                if notes_at is not None:
                    cells[notes_at] = ""  # The report gives them again.
                if (row := reader.row(cells)).status == "misplaced":
                    lines.append(_BETWEEN_CELLS.join(cell.replace("\0", "") for cell in cells))
                    keys.append(key)
                    kinds.append((sys.intern(row.swaps), sys.intern(row.verdict)))
                    urgencies.extend(row.urgency)
        self.n_rows, self._hashes = len(hashes), np.sort(hashes)
        order = np.lexsort(-np.reshape(urgencies, (-1, 3)).T[::-1]).tolist()
        self._lines = [lines[at] for at in order]
        self._rank_of = {keys[at]: rank for rank, at in enumerate(order, start=1)}
        self._kinds = {kind: number for number, kind in enumerate(dict.fromkeys(kinds))}
        self._kind_by_rank = np.array([self._kinds[kinds[at]] for at in order], int)
        self.faults = sorted({name for swaps, _ in self._kinds for name in _faults(swaps)})
        self.verdicts = sorted({verdict for _, verdict in self._kinds})

    def __len__(self) -> int:
        return len(self._lines)

    def __contains__(self, key: object) -> bool:
        at = int(np.searchsorted(self._hashes, hash(key)))
        return at < self.n_rows and bool(self._hashes[at] == hash(key))

    def row(self, rank: int) -> Row:
        """Without its notes."""
        return self._reader.row(self._lines[rank - 1].split(_BETWEEN_CELLS))

    def rank_of(self, key: str) -> int | None:
        return self._rank_of.get(key)

    def later_source(self, source: str) -> str | None:
        """The row that was screened with this one as its previous ECG."""
        return self._later.get(source_key(source))

    def matching(self, fault: str | None, verdict: str | None) -> np.ndarray:
        """Whether each suspect, in the order of ranks, has that fault and verdict."""
        wanted = [
            fault in (None, *_faults(swaps)) and verdict in (None, own_verdict)
            for swaps, own_verdict in self._kinds
        ]
        return np.array(wanted, bool)[self._kind_by_rank]


def _faults(swaps: str) -> list[str]:
    return (swaps or HIGH).split(";")
