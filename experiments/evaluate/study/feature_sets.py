"""The built-in feature sets on 453 expanded PTB-XL patients, and their exports on recorded ECGs."""

import tempfile
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np

from bspm_misplace.core import SignalError
from bspm_misplace.study.analysis import Calls, paired_row
from bspm_misplace.study.export import ExportedClassifier
from bspm_misplace.study.export.exporting import export_classifier
from bspm_misplace.study.folder import Study
from bspm_misplace.study.output.wording import gain, percent, rows_of
from bspm_misplace.study.reproduce import reproduce
from bspm_misplace.study.rows import TableRow
from bspm_misplace.study.settings import LEADS
from experiments.common.corpus import CHOOSING_FOLD, SITE_NAMES, beats
from experiments.common.people import recorded_placements
from experiments.common.tables import Share, share, write_table
from experiments.evaluate.maps.cohorts import ptbxl_100_hz
from experiments.evaluate.study.common import accuracy, place

SETS = ("paper", "relations", "shapes")
STUDIES: dict[str, dict[str, Any]] = {
    "sets": {"features": SETS},
    "paper": {},
    "alone": {"features": "relations", "moved": "alone"},
    "network": {"features": "waveform", "classifiers": "network", "elimination": "none"},
}
# Each export's study, and its options.
EXPORTS: dict[str, tuple[str, dict[str, Any]]] = {
    "paper, 3rd space": ("paper", {"ics": 3}),
    "paper, any space": ("paper", {"ics": "any"}),
    "relations, any space": ("sets", {"features": "relations", "ics": "any"}),
}
RJOOB_2021 = {2: "93.0"}  # Deep learning on the beat, by space; in per cent.
ROUTINE_ECGS = 500  # At most, of each site.

Exports = dict[tuple[str, str], ExportedClassifier]


def exported(studies: dict[str, Study]) -> Exports:
    with tempfile.TemporaryDirectory() as folder:
        return {
            (title, lead): export_classifier(studies[name], Path(folder, "m"), lead=lead, **options)
            for title, (name, options) in EXPORTS.items()
            for lead in LEADS
        }


def on_routine_ecgs(exports: Exports) -> list[dict[str, Any]]:
    """What each card promises, and the share of unaltered ECGs flagged at each site."""
    routine = {
        title: beats(site, [CHOOSING_FOLD] if site == "ptbxl" else None)[:ROUTINE_ECGS]
        for site, title in (SITE_NAMES | {"ptbxl": "PTB-XL fold 9"}).items()
    }
    rows = []
    for (title, lead), classifier in exports.items():
        held_out = classifier.card["held_out"]
        row: dict[str, Any] = {"Export": title, "Lead": lead}
        row["Specificity (expanded)"] = percent(held_out["specificity"])
        row["Sensitivity at 49 / 95 / 143 mm (expanded)"] = " / ".join(
            percent(space["sensitivity"])
            for space in sorted(held_out["by_space"], key=lambda space: space["rise_mm"])
        )
        for site, found in routine.items():
            row[f"Flagged in {site} (recorded)"] = _flagged(classifier, found)
        rows.append(row)
    return rows


def _flagged(classifier: ExportedClassifier, found: list[Any]) -> Share:
    flags, patients = [], []
    for record, beat in found:
        with suppress(SignalError):
            flags.append(classifier.probability_high(beat) > classifier.threshold)
            patients.append(record.patient)
    return share(flags, patients)


def on_the_recorded_people(exports: Exports) -> list[dict[str, Any]]:
    """The leads that each pair of exports flags, at every recorded placement."""
    rows = []
    for placement in recorded_placements():
        rises = " / ".join(str(placement.rise_mm[lead]) for lead in LEADS)
        row = {"Person (recorded)": placement.person, "Rise of V1 / V2, mm": rises}
        for title in EXPORTS:
            flagged = [
                lead
                for lead in LEADS
                if exports[title, lead].probability_high(placement.ecg)
                > exports[title, lead].threshold
            ]
            row[title] = ", ".join(flagged) or "none"
        rows.append(row)
    return rows


def _beside(row: TableRow) -> str:
    return f"**{percent(row['accuracy'])}**, {gain(row)}"


def _calls(study: Study, lead: str, move: str) -> Calls:
    rows = rows_of(study.predictions, lead=lead, move=move)
    called_moved, scores = (np.array([row[key] for row in rows]) for key in ("predicted", "score"))
    return Calls(called_moved.reshape(-1, 2) == 1, scores.reshape(-1, 2))


def against_the_papers(studies: dict[str, Study], name: str, best: TableRow) -> TableRow:
    """Studies of one cohort and seed have the same simulated beats and folds."""
    own, papers = (_calls(studies[one], best["lead"], best["move"]) for one in (name, "paper"))
    return paired_row(own, papers, np.arange(len(own.scores)))


def compared_sets(studies: dict[str, Study]) -> list[dict[str, str]]:
    """Each set's accuracy, and its gain over the paper's features with the interval."""
    rows = []
    for best in studies["paper"].best:
        problem = {"lead": best["lead"], "move": best["move"], "versus": SETS[0]}
        rows.append(
            place(best)
            | {SETS[0]: percent(best["accuracy"])}
            | {
                row["feature_set"] if row["feature_set"] in SETS else "all three": _beside(row)
                for row in rows_of(studies["sets"].comparison, **problem)
            }
            | {"relations, one lead moved": _beside(against_the_papers(studies, "alone", best))}
        )
    return rows


def network_rows(studies: dict[str, Study]) -> list[dict[str, Any]]:
    rows = []
    for best in studies["network"].best:
        compared = against_the_papers(studies, "network", best)
        rows.append(
            place(best)
            | {
                "waveform with network (expanded)": accuracy(best),
                "the paper's features (expanded)": percent(compared["versus_accuracy"]),
                "difference": gain(compared),
                "Rjoob 2021 (recorded)": RJOOB_2021.get(best["ics"], ""),
            }
        )
    return rows


def main() -> None:
    studies = {
        name: reproduce(ecgs=ptbxl_100_hz(), protocol="nested", out=None, **options)
        for name, options in STUDIES.items()
    }
    write_table("study/feature_sets/compared", compared_sets(studies))
    write_table("study/feature_sets/network", network_rows(studies))
    exports = exported(studies)
    write_table("study/feature_sets/exports_routine", on_routine_ecgs(exports))
    write_table("study/feature_sets/exports_recorded", on_the_recorded_people(exports))


if __name__ == "__main__":
    main()
