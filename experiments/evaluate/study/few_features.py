"""The features that compact elimination keeps, and whether they suffice for other patients."""

from dataclasses import replace
from typing import Any

import numpy as np

from bspm_misplace.features import get_feature_set
from bspm_misplace.study.data.cohorts import choose_cohort
from bspm_misplace.study.data.measuring import measure_cohort
from bspm_misplace.study.data.table import FeatureTable
from bspm_misplace.study.evaluation.intervals import mean_interval
from bspm_misplace.study.evaluation.splits import as_rows
from bspm_misplace.study.folder import Study
from bspm_misplace.study.methods.classifiers import make_pipeline
from bspm_misplace.study.output import figures
from bspm_misplace.study.output.wording import gain, percent
from bspm_misplace.study.reproduce import reproduce
from bspm_misplace.study.rows import TableRow
from experiments.common.tables import RESULTS, write_table
from experiments.evaluate.maps.cohorts import ptbxl_100_hz
from experiments.evaluate.study.common import accuracy, place


def other_patients(study: Study) -> FeatureTable:
    """A second draw from PTB-XL, without the patients of the first."""
    studied = {row.patient for row in ptbxl_100_hz().rows}
    drawn = ptbxl_100_hz(seed=1)
    others = replace(drawn, rows=[row for row in drawn.rows if row.patient not in studied])
    cohort = choose_cohort(None, others, None, seed=1)
    return measure_cohort(cohort, [get_feature_set("paper")], study.settings).table


def on_other_patients(study: Study, best: TableRow, others: FeatureTable) -> dict[str, Any]:
    """The best classifier, fitted to the study's patients with the listed features and with all."""
    names, problem = study.features.names, (best["lead"], best["ics"])
    train, labels = as_rows(study.features.pairs(*problem))
    test, is_moved = as_rows(others.pairs(*problem))

    def is_correct(features: list[str]) -> np.ndarray:
        columns = [names.index(name) for name in features]
        fitted = make_pipeline(best["classifier"]).fit(train[:, columns], labels)
        return 1.0 * (fitted.predict(test[:, columns]) == is_moved)

    with_few, with_all = is_correct(best["features"].split(";")), is_correct(names)
    low, high = mean_interval(with_few - with_all, np.repeat(others.patients, 2), seed=0)
    difference = {"difference": (with_few - with_all).mean(), "ci_low": low, "ci_high": high}
    return {
        f"on {others.n_patients} other patients": percent(with_few.mean()),
        f"there, against all {len(names)} features": gain(difference),
    }


def main() -> None:
    study = reproduce(ecgs=ptbxl_100_hz(), elimination="compact", protocol="nested", out=None)
    others = other_patients(study)
    rows = [
        place(best)
        | {
            "origin": study.origin,
            "features": ", ".join(map(study.feature_label, best["features"].split(";"))),
            "classifier": study.method_label("classifier", best["classifier"]),
            "nested accuracy": accuracy(best),
        }
        | on_other_patients(study, best, others)
        for best in study.best
    ]
    write_table("study/selection/few_features", rows)
    figures.save(figures.ranking_figure(study), RESULTS / "study/selection/ranking.png")
    figures.save(figures.curve_figure(study), RESULTS / "study/selection/curve.png")


if __name__ == "__main__":
    main()
