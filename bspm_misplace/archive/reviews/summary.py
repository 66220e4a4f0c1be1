"""The share of reviewed alarms that were confirmed, by fault."""

from collections import Counter, defaultdict
from collections.abc import Iterable

from scipy.special import betaincinv

from bspm_misplace.archive.reviews.review import Review
from bspm_misplace.archive.reviews.suspects import HIGH
from bspm_misplace.archive.table import Row
from bspm_misplace.core.faults import is_fault, wiring_of

HEADINGS = (
    "Alarm", "Reviewed", "Confirmed", "Other fault", "Rejected", "Unsure",
    "Confirmed, % (95 % interval)",
)  # fmt: skip
_OUTCOMES = ("confirmed", "other fault", "rejected", "unsure")
_ALL_SWAPS = "all swaps"


def confirmed_shares(reviewed: Iterable[tuple[Row, Review]]) -> list[tuple[str, ...]]:
    """A line under `HEADINGS` for each fault. An ECG with two swaps counts as two alarms."""
    counts: dict[str, Counter[str]] = defaultdict(Counter)
    for row, review in reviewed:
        for fault in row.faults:
            counts[fault][_outcome(fault, review)] += 1
            counts[_ALL_SWAPS][_outcome(fault, review)] += 1
        if row.status == "misplaced" and not row.swaps:
            counts[HIGH][_outcome(HIGH, review)] += 1
    names = sorted(counts, key=lambda n: (n == HIGH, n == _ALL_SWAPS, -counts[n].total(), n))
    return [_line(name, counts[name]) for name in names]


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


def _outcome(alarm: str, review: Review) -> str:
    if review.decision != "confirmed" or not review.fault:
        return review.decision
    is_same = is_fault(alarm) and wiring_of(alarm) in map(wiring_of, review.faults)
    return "confirmed" if is_same else "other fault"


def _line(name: str, outcomes: Counter[str]) -> tuple[str, ...]:
    """With Clopper and Pearson's interval."""
    total, confirmed = outcomes.total(), outcomes["confirmed"]
    others = total - confirmed
    low = betaincinv(confirmed, others + 1, 0.025) if confirmed else 0.0
    high = betaincinv(confirmed + 1, others, 0.975) if others else 1.0
    share = f"{100 * confirmed / total:.0f} ({100 * low:.0f}-{100 * high:.0f})"
    return name, str(total), *(str(outcomes[outcome]) for outcome in _OUTCOMES), share
