"""Whether raised V1 and V2 mislead the rest of a report, on whole ECGs of PTB-XL's fold 10."""

from collections.abc import Callable, Sequence
from typing import Any

from bspm_misplace.beats import assess
from bspm_misplace.io import read_ecg
from bspm_misplace.report import Checker, Report
from experiments.common.corpus import TEST_FOLD, consecutive_pairs
from experiments.common.tables import write_table
from experiments.evaluate.height.placements import (
    FIRST,
    SECOND,
    THIRD,
    changes_to,
    placed_recording,
    whole_beats,
)

PLACES = (THIRD, SECOND, FIRST, "V1 alone 49 mm up", "V2 alone 49 mm up")


def newly(
    happens: Callable[[Report], bool], before: Sequence[Report], after: Sequence[Report]
) -> str:
    """In how many ECGs it happens after the move, of those in which it did not before."""
    outcomes = [happens(new) for old, new in zip(before, after, strict=True) if not happens(old)]
    return f"{sum(outcomes)} of {len(outcomes)}"


def score(fold: int) -> list[dict[str, Any]]:
    pairs, checker = consecutive_pairs(whole_beats([fold])), Checker()
    earlier, later = (
        [read_ecg(record.path) for record in side] for side in zip(*pairs, strict=True)
    )
    beats = [beat for ecg in later if (beat := assess(ecg).beat)]
    alone, paired = checker.many(later), checker.many(later, earlier)
    rows = []
    for place in PLACES:
        moved = list(map(placed_recording, later, beats, changes_to(place, len(later))))
        moved_alone, moved_paired = checker.many(moved), checker.many(moved, earlier)
        rows.append(
            {
                "V1 and V2 (expanded)": place,
                "Height flagged": newly(lambda one: bool(one.high_leads), alone, moved_alone),
                "Swap named": newly(lambda one: bool(one.swaps), alone, moved_alone),
                "Unusable": newly(lambda one: one.status == "unusable", alone, moved_alone),
                "Swap named, with the previous ECG": newly(
                    lambda one: bool(one.swaps), paired, moved_paired
                ),
                "No height_change": newly(lambda one: not one.height_change, paired, moved_paired),
            }
        )
    return rows


def main() -> None:
    write_table("height/height_in_report", score(TEST_FOLD))


if __name__ == "__main__":
    main()
