"""The review file's columns, and a person's own columns that may have been meant as those."""

from collections.abc import Iterable
from contextlib import suppress
from difflib import get_close_matches

from bspm_misplace.archive.reviews.review import Review, checked_decision, checked_faults
from bspm_misplace.core import InputError

COLUMNS = (
    "source", "decision", "fault", "format_version", "comment", "digest", "height_decision",
)  # fmt: skip
_SYNONYMS = {"swap": "fault", "swaps": "fault", "height": "height_decision"}
_LEAST_LIKENESS = 0.8  # Enough for "falut" and "decisions"; "result" has less.
_PARSERS = {
    "fault": checked_faults,
    "decision": checked_decision,
    "height_decision": checked_decision,
}


def misspelt_columns(keys: Iterable[str]) -> dict[str, str]:
    """From each title that is none of ours but looks like one, to that one."""
    meant = {name: name for name in COLUMNS} | _SYNONYMS
    return {
        key: meant[close[0]]
        for key in keys
        if key not in COLUMNS
        for close in [get_close_matches(key, meant, 1, _LEAST_LIKENESS)]
        if close and abs(len(key) - len(close[0])) <= 2  # More is another word, as in source_id.
    }


def contradicts(cell: str, column: str, review: Review) -> bool:
    """Whether reading this cell as the column ``column`` could change what `clean` does."""
    if not cell or column not in _PARSERS:
        return False
    stated = getattr(review, column)
    with suppress(InputError):
        return bool(_PARSERS[column](cell) != stated)
    return column == "fault" and not stated and review.decision == "confirmed"
