"""What is to become of each row of a screening table."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

from bspm_misplace.archive.reviews.file import ReviewFile, table_of
from bspm_misplace.archive.reviews.review import Review, checked_faults
from bspm_misplace.archive.table import Row, read_screening
from bspm_misplace.archive.table.text import source_key
from bspm_misplace.core import InputError, ReadError
from bspm_misplace.core.faults import can_undo
from bspm_misplace.io.source import PathLike
from bspm_misplace.report.result import LIKELY

ACTIONS = ("keep", "corrected", "drop")
UNREVIEWED = ("keep", "likely")
_WHY_KEPT = {
    "clear": "no misplacement was found",
    "incomplete": "nothing was found, but not everything could be judged",
    "unusable": "it was read, but could not be judged",
}


@dataclass(frozen=True)
class Step:
    """``faults`` are those that count as confirmed."""

    row: Row
    action: str
    reason: str
    faults: tuple[str, ...] = ()

    def dropped(self, why: str) -> "Step":
        return replace(self, action="drop", reason=f"{self.reason}, but {why}")


class Plan:
    """The table with its reviews, all of which are seen to make sense before any work starts.

    Attributes:
        reviewed: each row that has a review, with it.
    """

    def __init__(self, table: PathLike, unreviewed: str | None) -> None:
        if unreviewed not in (None, *UNREVIEWED):
            raise InputError(f"unreviewed must be keep or likely, got {unreviewed!r}")
        self.table, self._trusts_likely = table_of(table), unreviewed == "likely"
        self._file = ReviewFile(self.table)
        self.review_file = self._file.path
        self.reviewed: list[tuple[Row, Review]] = []
        if self._file.reviews:
            pairs = ((row, self._review_of(row)) for row in read_screening(self.table))
            self.reviewed = [(row, review) for row, review in pairs if review]
        self._file.refuse_problems({source_key(row.source) for row, _ in self.reviewed})
        for row, review in self.reviewed:
            if review.decision == "confirmed" and not review.fault and row.status != "misplaced":
                raise ReadError(
                    f"{self.review_file}, the review of {row.source!r}: the table has no finding "
                    "to confirm: name the fault in its line"
                )

    def __iter__(self) -> Iterator[Step]:
        return map(self._step, read_screening(self.table))

    def _review_of(self, row: Row) -> Review | None:
        return self._file.reviews.get(source_key(row.source))

    def _step(self, row: Row) -> Step:
        if row.error:
            return Step(row, "drop", f"it could not be read: {row.error}")
        review = self._review_of(row)
        if review and review.decision == "confirmed":
            if faults := review.faults or self._known(row):
                return _undoing(row, faults, "confirmed")
            return Step(row, "keep", "a high V1 or V2 is confirmed, which cannot be corrected")
        if row.status != "misplaced":
            said = f"; the review says {review.decision}" if review else ""
            return Step(row, "keep", _WHY_KEPT.get(row.verdict, row.verdict) + said)
        if review:
            return Step(row, "keep", f"{row.finding}: the review says {review.decision}")
        if self._trusts_likely and row.swaps and row.verdict == "likely":
            return _undoing(row, self._likely(row), "likely and not reviewed")
        return Step(row, "keep", f"{row.finding}: {row.verdict}, and not reviewed")

    def _known(self, row: Row) -> list[str]:
        try:
            return list(filter(None, checked_faults(row.swaps).split(";")))
        except InputError as error:
            raise ReadError(f"{self.table}, the row of {row.source!r}: {error}") from None

    def _likely(self, row: Row) -> list[str]:
        """A likely swap may stand beside one that is only possible."""
        faults, chances = self._known(row), filter(None, row.probabilities.split(";"))
        pairs = zip(faults, map(float, chances), strict=False)
        return [fault for fault, chance in pairs if chance >= LIKELY] or faults


def _undoing(row: Row, faults: list[str], why: str) -> Step:
    step = Step(row, "corrected", f"{' and '.join(faults)}: {why}", tuple(faults))
    if all(map(can_undo, faults)):
        return step
    return step.dropped("a swap with the right leg cannot be undone")
