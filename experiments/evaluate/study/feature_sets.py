"""The built-in feature sets on 453 expanded PTB-XL patients, and their exports on recorded ECGs."""

import tempfile
from contextlib import suppress
from pathlib import Path
from typing import Any

from bspm_misplace.core import SignalError
from bspm_misplace.study.export import ExportedClassifier
from bspm_misplace.study.export.exporting import export_classifier
from bspm_misplace.study.folder import Study
from bspm_misplace.study.output import figures
from bspm_misplace.study.output.wording import gain, percent
from bspm_misplace.study.reproduce import reproduce
from bspm_misplace.study.settings import LEADS
from experiments.common.corpus import CHOOSING_FOLD, SITE_NAMES, beats
from experiments.common.people import recorded_placements
from experiments.common.tables import RESULTS, Share, read_table, share, write_csv, write_table
from experiments.evaluate.maps.cohorts import ptbxl_100_hz
from experiments.evaluate.study.study_tables import place

SETS = ("paper", "relations", "shapes")
COMPARISONS: dict[str, dict[str, Any]] = {
    "moved_together": {},
    "residual_noise": {"residual_noise": 1.0},
    "moved_alone": {"moved": "alone"},
}
# Each export's comparison, and its options.
EXPORTS: dict[str, tuple[str, dict[str, Any]]] = {
    "paper, 3rd space": ("moved_together", {"features": "paper", "ics": 3}),
    "paper, any space": ("moved_together", {"features": "paper", "ics": "any"}),
    "relations, any space": ("moved_together", {"features": "relations", "ics": "any"}),
    "relations with residual noise, any space": (
        "residual_noise",
        {"features": "relations", "ics": "any"},
    ),
}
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


def _compared(name: str) -> list[dict[str, str]]:
    """Each set's accuracy, and its gain over the paper's features with the interval."""
    rows: dict[tuple[str, int], dict[str, str]] = {}
    for text in read_table(f"study/feature_sets/{name}"):
        if text["versus"] != SETS[0]:
            continue
        shares = ("accuracy", "versus_accuracy", "difference", "ci_low", "ci_high")
        row = text | {key: float(text[key]) for key in shares} | {"ics": int(text["ics"])}
        start = place(row) | {SETS[0]: percent(row["versus_accuracy"])}
        title = row["feature_set"] if row["feature_set"] in SETS else "all three"
        line = rows.setdefault((text["lead"], int(text["ics"])), start)
        line[title] = f"**{percent(row['accuracy'])}**, {gain(row)}"
    return list(rows.values())


def moved_together() -> list[dict[str, str]]:
    return _compared("moved_together")


def with_residual_noise() -> list[dict[str, str]]:
    return _compared("residual_noise")


def moved_alone() -> list[dict[str, str]]:
    return _compared("moved_alone")


def main() -> None:
    studies = {}
    for name, options in COMPARISONS.items():
        studies[name] = reproduce(
            ecgs=ptbxl_100_hz(), features=SETS, protocol="nested", out=None, **options
        )
        write_csv(f"study/feature_sets/{name}", studies[name].comparison)
    picture = figures.comparison_figure(studies["residual_noise"])
    figures.save(picture, RESULTS / "study/feature_sets/residual_noise.png")
    exports = exported(studies)
    write_table("study/feature_sets/exports_routine", on_routine_ecgs(exports))
    write_table("study/feature_sets/exports_recorded", on_the_recorded_people(exports))


if __name__ == "__main__":
    main()
