"""The share of reviewed alarms that were confirmed, by fault."""

from collections import Counter, defaultdict
from collections.abc import Iterable

from bspm_misplace.archive.rates import exact_interval
from bspm_misplace.archive.reviews.review import Review
from bspm_misplace.archive.reviews.suspects import (
    ALL_SWAPS,
    HIGH,
    findings_of,
    has_second_flag,
    in_order,
)
from bspm_misplace.archive.table import Row
from bspm_misplace.core.faults import is_fault, wiring_of

HEADINGS = (
    "Alarm", "Reviewed", "Confirmed", "Other fault", "Rejected", "Unsure",
    "Confirmed, % (95 % interval)",
)  # fmt: skip
_OUTCOMES = ("confirmed", "other fault", "rejected", "unsure")


def confirmed_shares(reviewed: Iterable[tuple[Row, Review]]) -> list[tuple[str, ...]]:
    """A line under `HEADINGS` for each finding. They count ECGs, as `screen` does."""
    counts: dict[str, Counter[str]] = defaultdict(Counter)
    for row, review in reviewed:
        for finding in findings_of(row) if row.status == "misplaced" else ():
            if outcome := outcome_of(finding, row, review):
                counts[finding][outcome] += 1
    totals = {finding: outcomes.total() for finding, outcomes in counts.items()}
    return [_line(finding, counts[finding]) for finding in in_order(totals)]


def shares_text(reviewed: Iterable[tuple[Row, Review]]) -> str:
    """Empty if no alarm was reviewed."""
    if not (shares := confirmed_shares(reviewed)):
        return ""
    lines = [HEADINGS, *shares]
    first, *widths = (max(map(len, column)) for column in zip(*lines, strict=True))
    table = [
        "  ".join([name.ljust(first), *map(str.rjust, cells, widths)]) for name, *cells in lines
    ]
    caveat = "The likeliest alarms stand first, so these shares flatter any that are not reviewed."
    return "\n".join([*table, caveat])


def outcome_of(finding: str, row: Row, review: Review) -> str:
    """One of `_OUTCOMES`; empty if the review leaves this finding open."""
    if finding == HIGH and has_second_flag(row):
        return review.height_decision
    if finding == row.recognised_variant and row.swaps:  # The decision is on the swaps.
        return ""
    if review.decision != "confirmed" or not review.fault:
        return review.decision
    alarms = row.faults if finding == ALL_SWAPS else [finding]
    confirmed = [wiring_of(fault) for fault in review.faults]
    is_same = any(is_fault(alarm) and wiring_of(alarm) in confirmed for alarm in alarms)
    return "confirmed" if is_same else "other fault"


def _line(name: str, outcomes: Counter[str]) -> tuple[str, ...]:
    total, confirmed = outcomes.total(), outcomes["confirmed"]
    low, high = exact_interval(confirmed, total)
    share = f"{100 * confirmed / total:.0f} ({100 * low:.0f}-{100 * high:.0f})"
    return name, str(total), *(str(outcomes[outcome]) for outcome in _OUTCOMES), share
