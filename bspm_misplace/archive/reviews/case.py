"""One suspect with its review, and the evidence on it."""

from dataclasses import dataclass, replace

from bspm_misplace.archive.reviews.review import Review
from bspm_misplace.archive.reviews.suspects import has_second_flag
from bspm_misplace.archive.table import Row
from bspm_misplace.core import ECG, InputError
from bspm_misplace.report import Report, corrected_ecg


@dataclass(frozen=True)
class Suspect:
    """A row that awaits or has a decision.

    Attributes:
        review: None until something is decided.
        comment: the review's, or one that waits for a decision.
        set_aside: a review under this source's name that was made on other samples.
    """

    rank: int
    row: Row
    review: Review | None
    comment: str = ""
    set_aside: Review | None = None

    @property
    def finding(self) -> str:
        """Without a second flag, which is decided on its own."""
        return replace(self.row, v1_ics=None, v2_ics=None).finding

    @property
    def has_second_flag(self) -> bool:
        return has_second_flag(self.row)

    @property
    def fault(self) -> str:
        """The swaps that the review names, or else the table's."""
        return (self.review.fault if self.review else "") or self.row.swaps

    def decision(self, height: bool = False) -> str:
        """With ``height``, that on the second flag. Empty while it is open."""
        if self.review is None:
            return ""
        return self.review.height_decision if height else self.review.decision

    @property
    def probability(self) -> float | None:
        """That of its likeliest swap, or else of its variant."""
        return self.row.swap_probability if self.row.probabilities else self.row.variant_probability


@dataclass(frozen=True)
class Case:
    """What a reviewer looks at.

    Attributes:
        ecg: the stretch that was judged, as it was recorded.
        fault: the swaps under review, joined by ";". Empty for a height flag or a variant.
        corrected: ``ecg`` with them undone, or None with ``why_not_corrected``.
        other: the same patient's earlier ECG, or else the later one, if the table names one.
        digest: of the samples that are shown.
    """

    ecg: ECG
    report: Report
    fault: str
    corrected: ECG | None
    why_not_corrected: str
    other: ECG | None
    other_source: str
    other_is_earlier: bool
    digest: str


def undone(ecg: ECG, fault: str, row: Row) -> tuple[ECG | None, str]:
    """The corrected ECG, or None and why there is none."""
    if not fault:
        what = "a variant is not" if row.recognised_variant else "an electrode's height cannot be"
        return None, f"No swap is suspected, and {what} corrected."
    try:
        return corrected_ecg(ecg, fault.split(";")), ""
    except InputError as reason:
        return None, f"{reason}".removesuffix(".") + "."
