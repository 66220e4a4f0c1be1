"""How the height flags of `check` on cut ECGs agree with those on the whole ECGs."""

from typing import Any

import numpy as np

import bspm_misplace as bm
from bspm_misplace.beats import Beat
from bspm_misplace.core import ECG
from bspm_misplace.report.checking import Checker
from experiments.common import corpus
from experiments.common.printouts import LAYOUTS, cut, without_padding
from experiments.common.tables import share, write_table
from experiments.evaluate.height.placements import THIRD, changes_to, is_whole, placed_recording

RAISED_EVERY = 5  # One ECG in so many also has V1 and V2 raised.


def raised(ecg: ECG, beat: Beat, seed: int) -> ECG:
    """The recording with V1 and V2 at the 3rd space, by the simulator."""
    return placed_recording(ecg, beat, changes_to(THIRD, 1, seed=seed)[0])


def agreement(whole: np.ndarray, part: np.ndarray) -> dict[str, float]:
    """Between the flags of whole ECGs and of the same ECGs cut."""
    same = np.mean(whole == part)
    by_chance = whole.mean() * part.mean() + (1 - whole.mean()) * (1 - part.mean())
    return {
        "Same answer as whole, %": round(100 * same, 1),
        "Flags that the whole ECG has too, %": round(100 * whole[part].mean()),
        "Cohen's kappa": round((same - by_chance) / (1 - by_chance), 2),
    }


def rows(name: str, beats: list[tuple[corpus.Record, Beat]]) -> list[dict[str, Any]]:
    """The layouts take turns. An ECG counts if its height is judged both whole and cut."""
    checker = Checker()
    recorded: list[list[bool]] = []
    moved: list[list[bool]] = []
    for number, (record, beat) in enumerate(beats):
        ecg = without_padding(bm.read_ecg(record.path))
        versions = [(ecg, recorded)]
        if number % RAISED_EVERY == 0 and is_whole(beat):
            versions.append((raised(ecg, beat, number), moved))
        for version, flags in versions:
            reports = checker.many([version, cut(version, LAYOUTS[number % len(LAYOUTS)])])
            if all(report.height for report in reports):
                flags.append([bool(report.high_leads) for report in reports])
    as_recorded, when_raised = np.transpose(recorded), np.transpose(moved)
    whole, part = (
        {
            "ECGs": f"{name}, {form}",
            "Flagged as recorded, %": share(as_recorded[which]),
            "Flagged when raised 49 mm (expanded), %": share(when_raised[which]),
        }
        for which, form in enumerate(("whole", "cut"))
    )
    return [whole, part | agreement(*as_recorded)]


def main() -> None:
    table = rows("PTB-XL fold 10", corpus.beats("ptbxl", [corpus.TEST_FOLD]))
    for site, name in corpus.SITE_NAMES.items():
        if site != "ptbxl":
            table += rows(name, corpus.beats(site))
    write_table("printouts/height_agreement", table)


if __name__ == "__main__":
    main()
