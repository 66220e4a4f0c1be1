"""What is to become of each row of a screening table."""

import logging
from collections.abc import Iterable
from dataclasses import dataclass, replace

from bspm_misplace.archive.reviews.file import ReviewFile, table_of
from bspm_misplace.archive.reviews.review import Review, checked_faults
from bspm_misplace.archive.settings import names_in
from bspm_misplace.archive.table import Row, read_screening
from bspm_misplace.archive.table.text import source_key
from bspm_misplace.archive.verifying import Verified
from bspm_misplace.core import InputError, ReadError
from bspm_misplace.core.faults import can_undo
from bspm_misplace.core.variants import explains
from bspm_misplace.io.source import PathLike
from bspm_misplace.report.result import VERDICTS

ACTIONS = ("keep", "corrected", "drop", "error")
UNREVIEWED = ("keep", "likely")
_MOST_WARNINGS = 10
_WHY_KEPT = {
    "clear": "no misplacement was found",
    "incomplete": "nothing was found, but not everything could be judged",
    "unusable": "it was read, but could not be judged",
}


def warn(messages: Iterable[str]) -> None:
    """Through `logging`, which prints them unless the program has arranged otherwise."""
    messages = list(messages)
    if len(messages) > _MOST_WARNINGS:
        messages[_MOST_WARNINGS:] = [f"{len(messages) - _MOST_WARNINGS} more reviews are set aside"]
    for message in messages:
        logging.getLogger("bspm_misplace").warning(message)


@dataclass(frozen=True)
class Step:
    """``faults`` are those that count as confirmed."""

    row: Row
    action: str
    reason: str
    faults: tuple[str, ...] = ()

    def dropped(self, why: str) -> "Step":
        return replace(self, action="drop", reason=f"{self.reason}, but {why}")

    def failed(self, problem: str) -> "Step":
        return replace(self, action="error", reason=problem)


class Plan:
    """The table with its reviews, all of which are seen to make sense before any work starts.

    Attributes:
        reviewed: each row that has a review of its own samples, with it.
        warnings: on columns that look misspelt, and on reviews of other samples.
    """

    def __init__(
        self, table: PathLike, unreviewed: str | None = None, drop: str | Iterable[str] = ()
    ) -> None:
        if unreviewed not in (None, *UNREVIEWED):
            raise InputError(f"unreviewed must be keep or likely, got {unreviewed!r}")
        self._dropped = names_in(drop, "drop")
        for verdict in self._dropped:
            if verdict not in VERDICTS:
                raise InputError(f"drop takes verdicts ({', '.join(VERDICTS)}), got {verdict!r}")
        self.table, self._trusts_likely = table_of(table), unreviewed == "likely"
        self._file = ReviewFile(self.table)
        self.review_file, self._reviews = self._file.path, dict(self._file.reviews)
        rows = read_screening(self.table) if self._reviews else ()
        named = [row for row in rows if source_key(row.source) in self._reviews]
        self._file.refuse_problems({source_key(row.source) for row in named})
        self.warnings = self._file.remarks()
        self.reviewed = [(row, review) for row in named if (review := self.review_of(row))]
        for row, review in self.reviewed:
            if review.decision == "confirmed" and not review.fault and row.status != "misplaced":
                raise ReadError(
                    f"{self.review_file}, the review of {row.source!r}: the table has no finding "
                    "to confirm: name the fault in its line"
                )

    def review_of(self, row: Row) -> Review | None:
        """A review of other samples is set aside, with a warning."""
        review = self._reviews.get(source_key(row.source))
        if review and not review.is_of(row.digest):
            self.warnings.append(self._reviews.pop(source_key(row.source)).why_set_aside)
            return None
        return review

    def step(self, found: Verified) -> Step:
        row, review = found.row, self.review_of(found.row)
        step = self.intended(row)
        if found.problem:
            return step.failed(found.problem)
        if step.faults and found.doubted and not (review and review.digest):
            return step.failed(
                f"{row.source}: it no longer shows the {found.doubted[0]} swap of its row: "
                "if it is the ECG that was reviewed, decide on it again in `serve`"
            )
        return step

    def intended(self, row: Row) -> Step:
        """The step for a row whose ECG is still as it was screened."""
        if row.error:
            return Step(row, "drop", f"it could not be read: {row.error}")
        review = self.review_of(row)
        decision = review.decision if review else ""
        if review and not (row.swaps or row.recognised_variant):
            decision = decision or review.height_decision
        if review and decision == "confirmed":
            if faults := review.faults or self._known(row, row.swaps):
                return _undoing(row, faults, "confirmed")
            confirmed = row.recognised_variant or "a high V1 or V2"
            return Step(row, "keep", f"{confirmed} is confirmed, which cannot be corrected")
        if row.verdict in self._dropped and decision != "rejected":
            finding = row.finding if row.status == "misplaced" else _WHY_KEPT[row.verdict]
            return Step(row, "drop", f"{finding}: the verdict {row.verdict} is dropped")
        if row.status != "misplaced":
            said = f"; the review says {decision}" if decision else ""
            if row.recognised_variant:  # In an older row, as it was judged again.
                return Step(row, "keep", f"it now looks like {row.variant}{said}")
            return Step(row, "keep", _WHY_KEPT.get(row.verdict, row.verdict) + said)
        if decision:
            return Step(row, "keep", f"{row.finding}: the review says {decision}")
        if self._trusts_likely and row.swaps and row.verdict == "likely":
            likely = self._known(row, ";".join(row.likely_faults) or row.swaps)
            if faults := [f for f in likely if not (row.variant and explains(row.variant, f))]:
                return _undoing(row, faults, "likely and not reviewed")
            return Step(row, "keep", f"{' and '.join(likely)}: {row.variant} explains it")
        return Step(row, "keep", f"{row.finding}: {row.verdict}, and not reviewed")

    def _known(self, row: Row, faults: str) -> list[str]:
        try:
            return list(filter(None, checked_faults(faults).split(";")))
        except InputError as error:
            raise ReadError(f"{self.table}, the row of {row.source!r}: {error}") from None


def _undoing(row: Row, faults: list[str], why: str) -> Step:
    step = Step(row, "corrected", f"{' and '.join(faults)}: {why}", tuple(faults))
    if all(map(can_undo, faults)):
        return step
    return step.dropped("a swap with the right leg cannot be undone")
