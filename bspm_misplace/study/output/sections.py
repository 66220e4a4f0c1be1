"""The comparisons and the further results, each as a table with its notes."""

from collections.abc import Iterable, Sequence
from functools import partial

from bspm_misplace.study.analysis import RULES
from bspm_misplace.study.analysis.paired import caveat
from bspm_misplace.study.folder import Study
from bspm_misplace.study.output import tables, wording
from bspm_misplace.study.output.tables import Cell, Section, by_place
from bspm_misplace.study.output.wording import fraction, percent, problem_of, rows_of, share
from bspm_misplace.study.rows import TableRow

_IN_ACCURACY: dict[str, Cell] = {
    "difference (95 % CI)": wording.gain,
    "p": lambda row: wording.p_value(row["p_value"]),
}
_IN_AUC: dict[str, Cell] = {
    "AUC difference (95 % CI)": wording.auc_gain,
    "p, AUC": lambda row: wording.p_value(row["auc_p_value"]),
}
_MARGINS = (
    "An SVM gives no probability. Its score here is the logistic function of its margin, which "
    "is not calibrated until the classifier is exported."
)


def further_sections(study: Study) -> list[Section]:
    """All that follows the accuracies, for the protocol to believe."""
    sections = [
        feature_sets(study, study.protocol),
        classifier_pairs(study),
        bedside_rules(study),
        tables.groups(study),
        tables.sufficient_features(study),
        brier_scores(study),
        predictive_values(study),
        learning_curve(study),
        effects(study),
    ]
    return [section for section in sections if section]


def _test_notes(rows: Sequence[TableRow], less: str, classifiers: Iterable[str]) -> list[str]:
    notes = [f"A difference is in points of accuracy, {less}, on the same patients."]
    if "p_value" in rows[0]:  # Earlier formats have the intervals alone.
        count = rows[0]["n_comparisons"]
        holm = f", with Holm's correction for {count} comparisons; the intervals are not corrected"
        notes.append(f"Each p is from a paired t-test by patient{holm if count > 1 else ''}.")
    return list(filter(None, [*notes, caveat(rows[0]["protocol"], classifiers)]))


def _chosen_classifiers(study: Study) -> set[str]:
    """Those that were the best in any fold."""
    rows = rows_of(study.best, protocol=study.protocol)
    return {pair.rpartition("/")[2] for row in rows for pair in row["chosen"].split(";")}


def feature_sets(study: Study, protocol: str, with_auc: bool = True) -> Section | None:
    if not (rows := rows_of(study.comparison, protocol=protocol)):
        return None
    cells: dict[str, Cell] = {
        "set": lambda row: row["feature_set"],
        "%": lambda row: percent(row["accuracy"]),
        "versus": lambda row: row["versus"],
        "its %": lambda row: percent(row["versus_accuracy"]),
        "difference (95 % CI)": wording.gain,
    }
    if "p_value" in rows[0]:
        cells |= _IN_ACCURACY | (_IN_AUC if with_auc else {})
    notes = _test_notes(rows, "the first set less the second", study.settings.classifiers)
    return Section("sets", "Feature sets on the same folds", by_place(rows, cells), notes)


def classifier_pairs(study: Study, with_auc: bool = True) -> Section | None:
    if not (rows := rows_of(study.pairs, protocol=study.protocol)):
        return None
    cells: dict[str, Cell] = {
        "classifier": lambda row: study.method_label("classifier", row["classifier"]),
        "versus": lambda row: study.method_label("classifier", row["versus"]),
    }
    notes = _test_notes(rows, "the first classifier less the second", study.settings.classifiers)
    if len(study.settings.rankers) > 1:
        notes.append("Each classifier has the ranker that each fold chose for it.")
    table = by_place(rows, cells | _IN_ACCURACY | (_IN_AUC if with_auc else {}))
    return Section("pairs", "Classifiers on the same folds", table, notes)


def bedside_rules(study: Study, only: Sequence[str] = tuple(RULES)) -> Section | None:
    rows = [row for row in rows_of(study.rules, protocol=study.protocol) if row["rule"] in only]
    if not rows:
        return None
    cells: dict[str, Cell] = {
        "rule": lambda row: RULES[row["rule"]],
        "sensitivity": partial(share, column="sensitivity"),
        "specificity": partial(share, column="specificity"),
    }
    notes = _test_notes(rows, "the rule less the best classifier", _chosen_classifiers(study))
    table = by_place(rows, cells | _IN_ACCURACY)
    return Section("rules", "Bedside rules against the best classifier", table, notes)


def margin_sentences(study: Study) -> list[str]:
    """A warning where some of the best scores are not probabilities at all."""
    return [_MARGINS] if {"linear_svm", "quadratic_svm"} & _chosen_classifiers(study) else []


def brier_scores(study: Study) -> Section | None:
    if not study.reliability:
        return None
    best = rows_of(study.best, protocol=study.protocol)
    rows = [rows_of(study.reliability, **problem_of(row))[0] for row in best]
    table = by_place(rows, {"Brier score (95 % CI)": partial(fraction, column="brier")})
    key = (
        "The Brier score is the mean squared error of the probabilities, where half of the leads "
        "are moved: 0 is perfect, and always saying one half gives 0.25."
    )
    title = "The probabilities of the best classifier"
    return Section("brier", title, table, [key, *margin_sentences(study)])


def predictive_values(study: Study) -> Section | None:
    rows = rows_of(study.reliability, protocol=study.protocol, part="predictive values")
    if not rows:
        return None
    cells: dict[str, Cell] = {
        "prevalence %": lambda row: f"{100 * row['prevalence']:g}",
        "PPV % (95 % CI)": partial(share, column="ppv"),
        "NPV % (95 % CI)": partial(share, column="npv"),
    }
    key = (
        "The prevalence is the share of leads that have this move. The positive predictive value "
        "(PPV) is the share of alarms that are true, and the negative one (NPV) the share of "
        "passed leads that are right. Both follow from the best sensitivity and specificity."
    )
    title = "Predictive values of the best classifier"
    return Section("predictive", title, by_place(rows, cells), [key])


def learning_curve(study: Study) -> Section | None:
    if not (rows := rows_of(study.learning, protocol=study.protocol)):
        return None
    cells: dict[str, Cell] = {
        "training patients": lambda row: row["n_patients"],
        "accuracy %": lambda row: percent(row["accuracy"]),
        "95 % CI": wording.interval,
    }
    return Section("learning", "Accuracy by the number of patients", by_place(rows, cells))


def effects(study: Study) -> Section | None:
    rows = [row for row in rows_of(study.effects, group="all") if row["made"] or row["hidden"]]
    if not rows:
        return None
    table = [["move", "pattern", "made % (95 % CI)", "hidden % (95 % CI)"]] + [
        [
            wording.move_in_words(study, row),
            wording.pattern(row["pattern"]),
            share(row, "made"),
            share(row, "hidden"),
        ]
        for row in rows
    ]
    key = (
        "Shares of all subjects. A pattern is made if it shows only with the move, and hidden if "
        "it shows only without. Patterns that never changed are left out."
    )
    return Section("effects", "The patterns that a move makes or hides", table, [key])
