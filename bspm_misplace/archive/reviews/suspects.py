"""A table's suspects in the order of their ranks, in little memory."""

from array import array
from collections import Counter
from collections.abc import Mapping

import numpy as np

from bspm_misplace.archive.table import Row
from bspm_misplace.archive.table.reading import reading
from bspm_misplace.archive.table.text import source_key
from bspm_misplace.core.variants import VARIANTS
from bspm_misplace.io.source import PathLike

HIGH, ALL_SWAPS = "V1 or V2 high", "all swaps"  # Findings that are counted beside the faults.
_BETWEEN_CELLS = "\0"


def findings_of(row: Row) -> tuple[str, ...]:
    """The names under which a suspect is counted: its faults, its variant and its height flag."""
    swaps = [*row.faults, ALL_SWAPS] if row.swaps else []
    named = [*swaps, *filter(None, [row.recognised_variant])]
    return (*named, HIGH) if row.is_high or not named else tuple(named)


def has_second_flag(row: Row) -> bool:
    """Whether a height flag stands beside another finding, and so needs a decision of its own."""
    return row.is_high and bool(row.swaps or row.recognised_variant)


def in_order(counts: Mapping[str, int]) -> list[str]:
    """Faults, the commonest first; then all swaps, variants and the height."""
    groups = {ALL_SWAPS: 1, **dict.fromkeys(VARIANTS, 2), HIGH: 3}
    return sorted(counts, key=lambda name: (groups.get(name, 0), -counts[name], name))


class Suspects:
    """Only the suspects' lines are parsed, and each is kept as one text. Ranks count from 1.

    ``key in suspects`` tells whether any row of the table has that `source_key`.

    Attributes:
        faults: how many suspects have each of `findings_of`.
        verdicts: how many have each verdict.
        second_flags: `has_second_flag`, in the order of ranks.
        digests: in the order of ranks. Empty where the table has none.
    """

    def __init__(self, table: PathLike) -> None:
        lines: list[str] = []
        keys: list[str] = []
        digests: list[str] = []
        self._kinds: dict[tuple[tuple[str, ...], str], int] = {}  # Findings and verdict, numbered.
        self._row_by_kind: list[Row] = []
        urgencies, hashes, kinds = array("d"), array("q"), array("q")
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
                    digests.append(row.digest)
                    kinds.append(self._kind_of(row))
                    urgencies.extend(row.urgency)
        self.n_rows, self._hashes = len(hashes), np.sort(hashes)
        order = np.lexsort(-np.reshape(urgencies, (-1, 3)).T[::-1]).tolist()
        self._lines = [lines[at] for at in order]
        self._rank_of = {keys[at]: rank for rank, at in enumerate(order, start=1)}
        self._kind_by_rank = np.array(kinds, int)[order]
        flags = np.array([has_second_flag(row) for row in self._row_by_kind], bool)
        self.second_flags = flags[self._kind_by_rank]
        self.digests = [digests[at] for at in order]
        sizes = np.bincount(self._kind_by_rank).tolist()
        faults, verdicts = Counter[str](), Counter[str]()
        for (findings, verdict), count in zip(self._kinds, sizes, strict=True):
            faults.update(dict.fromkeys(findings, count))
            verdicts[verdict] += count
        self.faults = {name: faults[name] for name in in_order(faults)}
        self.verdicts = dict(sorted(verdicts.items()))

    def _kind_of(self, row: Row) -> int:
        number = self._kinds.setdefault((findings_of(row), row.verdict), len(self._kinds))
        if number == len(self._row_by_kind):
            self._row_by_kind.append(row)
        return number

    def __len__(self) -> int:
        return len(self._lines)

    def __contains__(self, key: object) -> bool:
        at = int(np.searchsorted(self._hashes, hash(key)))
        return at < self.n_rows and bool(self._hashes[at] == hash(key))

    def row(self, rank: int) -> Row:
        """Without its notes."""
        return self._reader.row(self._lines[rank - 1].split(_BETWEEN_CELLS))

    def row_like(self, rank: int) -> Row:
        """Some row with the same findings and verdict. It is much quicker than `row`."""
        return self._row_by_kind[int(self._kind_by_rank[rank - 1])]

    def rank_of(self, key: str) -> int | None:
        return self._rank_of.get(key)

    def later_source(self, source: str) -> str | None:
        """The row that was screened with this one as its previous ECG."""
        return self._later.get(source_key(source))

    def matching(self, fault: str | None, verdict: str | None) -> np.ndarray:
        """Whether each suspect, in the order of ranks, has that fault and verdict."""
        wanted = [
            fault in (None, *findings) and verdict in (None, own_verdict)
            for findings, own_verdict in self._kinds
        ]
        return np.array(wanted, bool)[self._kind_by_rank]
