"""Checks of the paired tests and of `validate`, and which export serves `check` best."""

from collections import defaultdict
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np

from bspm_misplace.beats import Beat, median_beat
from bspm_misplace.core import PAPER_MOVES, Array
from bspm_misplace.io import read_ecg
from bspm_misplace.study.analysis import Calls, overlap, paired_row, sketch_of
from bspm_misplace.study.analysis.paired import ALPHA
from bspm_misplace.study.evaluation.prepared import PreparedSplit
from bspm_misplace.study.evaluation.splits import OUTER_FOLDS, folds
from bspm_misplace.study.export.exporting import export_classifier
from bspm_misplace.study.external import validate
from bspm_misplace.study.methods.registry import get_classifier
from bspm_misplace.study.output.wording import rows_of
from bspm_misplace.study.reproduce import reproduce
from experiments.common import corpus
from experiments.common.tables import share, write_table
from experiments.evaluate.maps.cohorts import ptbxl_100_hz, ptbxl_500_hz
from experiments.evaluate.study.common import share_of

N_STUDIES, N_PATIENTS, N_FEATURES, MOST_REPEATS = 600, 150, 4, 3
N_TRAINING = 453


def equal_sets(rng: np.random.Generator) -> tuple[Array, np.ndarray]:
    """Subjects × (right, moved) × two equally good sets of features, and each subject's patient."""
    patients = np.arange(N_PATIENTS).repeat(rng.integers(1, MOST_REPEATS + 1, N_PATIENTS))
    build = rng.normal(size=(N_PATIENTS, 1, 2 * N_FEATURES))
    own = build + rng.normal(size=(N_PATIENTS, 2, 2 * N_FEATURES))
    own[:, 1] += np.tile(np.linspace(1.5, 0.5, N_FEATURES), 2)
    return own[patients] + rng.normal(0, 0.2, own[patients].shape), patients


def compared(pairs: Array, patients: np.ndarray, name: str) -> dict[str, Any]:
    splits, classifier = folds(patients, OUTER_FOLDS, seed=0), get_classifier(name)
    prepared = [PreparedSplit(pairs, patients, split) for split in splits]

    def held_out(first: int) -> Calls:
        columns = tuple(range(first, first + N_FEATURES))
        by_fold = [one.predict(classifier, columns) for one in prepared]
        return Calls(*(np.concatenate(part).reshape(-1, 2) for part in zip(*by_fold, strict=True)))

    tested = np.concatenate([split.test for split in splits])
    return paired_row(held_out(0), held_out(N_FEATURES), patients[tested])


def false_differences() -> list[dict[str, Any]]:
    rows = []
    for name in ("logistic", "quadratic_svm", "coarse_tree", "fine_tree"):
        rng = np.random.default_rng(0)
        studies = [compared(*equal_sets(rng), name) for _ in range(N_STUDIES)]
        rows.append(
            {"classifier": get_classifier(name).label}
            | {
                f"{measure} at p < {alpha}, %": share([row[column] < alpha for row in studies])
                for measure, column in (("accuracy", "p_value"), ("AUC", "auc_p_value"))
                for alpha in (ALPHA, ALPHA / 10)
            }
        )
    return rows


def recognised(title: str, training: list[Beat], second: list[Beat]) -> dict[str, Any]:
    """By the beat alone: no name is shared."""
    record = {"fingerprint": "", "sketches": list(map(sketch_of, training))}
    card = {"training": overlap.training_cohort([], record), "origin": "expanded"}
    names = [str(number) for number in range(len(second))]
    found = overlap.with_training(card, names, list(map(sketch_of, second)), are_named=False)
    counts = {"trained on": len(training), "tested": len(second)}
    return {"second cohort (recorded)": title, **counts, "recognised, %": share(found.is_shared)}


def recognition() -> list[dict[str, Any]]:
    by_patient, by_id = defaultdict(list), {}
    for record, beat in corpus.beats("ptbxl", [1, 2, 3]):
        by_patient[record.patient].append(beat)
    repeated = [beats for beats in by_patient.values() if len(beats) > 1][:N_TRAINING]
    others = [beats[0] for beats in by_patient.values() if len(beats) == 1]
    firsts = [beats[0] for beats in repeated]
    for path in ptbxl_500_hz()[:100]:
        slow = path.parents[2] / "records100" / path.parent.name / path.name.replace("_hr", "_lr")
        by_id[path] = median_beat(read_ecg(slow)), median_beat(read_ecg(path))
    at_100_hz, at_500_hz = map(list, zip(*by_id.values(), strict=True))
    return [
        recognised("the same ECGs at another sampling rate", at_100_hz, at_500_hz),
        recognised("the same patients' other ECGs", firsts, [beats[1] for beats in repeated]),
        recognised("other patients", firsts, others),
    ]


def exports() -> list[dict[str, Any]]:
    """Classifiers of V2 from PTB-XL, on Chapman's patients."""
    options: dict[str, Any] = {"lead": "V2", "protocol": "nested", "rankers": "jmi", "jobs": 1}
    study = reproduce(ecgs=ptbxl_100_hz(), **options, out=None)
    choices = {"1st space": 1, "3rd space": 3, "every space (the default)": None}
    with TemporaryDirectory() as folder:
        models = [export_classifier(study, Path(folder, "v2"), ics=x) for x in choices.values()]
    chapman = corpus.data_folder() / "chapman"
    tested = validate(models, ecgs=chapman, move=PAPER_MOVES.values(), jobs=1).external
    rows = []
    for number, name in enumerate(choices, start=1):
        own = rows_of(tested, model=f"classifier {number}")[::-1]
        rows.append(
            {
                "trained on": name,
                "origin": own[0]["origin"],
                "patients": own[0]["n_tested_patients"],
            }
            | {"specificity, %": share_of(own[0], "specificity")}
            | {f"found at {row['rise_mm']} mm, %": share_of(row, "sensitivity") for row in own}
        )
    return rows


def main() -> None:
    write_table("study/comparisons/exports", exports())
    write_table("study/comparisons/recognised", recognition())
    write_table("study/comparisons/false_differences", false_differences())


if __name__ == "__main__":
    main()
