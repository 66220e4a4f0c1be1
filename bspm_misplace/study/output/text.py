"""A study as text: the terminal's summary and the tables in Markdown."""

from collections.abc import Iterable, Sequence
from itertools import groupby
from operator import itemgetter

from bspm_misplace.core import PLACEMENTS
from bspm_misplace.io.writers.markdown import markdown_table
from bspm_misplace.study.folder import Row, Study
from bspm_misplace.study.settings import CLASSIFIERS, ORDINALS, RANKERS

NAMES = {
    "jmi": "JMI",
    "mifs": "MIFS",
    "mrmr": "MRMR",
    "relief": "Relief",
    "entropy": "entropy",
    "fine_tree": "fine tree",
    "coarse_tree": "coarse tree",
    "logistic": "logistic",
    "linear_svm": "linear SVM",
    "quadratic_svm": "quadratic SVM",
}
PROTOCOLS = {
    "paper": "one 67/33 hold-out, features and pair chosen by its test score (optimistic)",
    "nested": "five folds by patient, features and pair chosen inside each fold",
}
_CAVEATS = {
    "expanded": "The high leads come from a torso model, so this is no replication of the paper.",
    "generated": "The subjects and their high leads come from models, so this is no replication.",
}


def place(ics: int) -> str:
    return f"{ORDINALS[ics]} space ({PLACEMENTS[ics].rise_mm} mm)"


def provenance(study: Study) -> str:
    """What every table and figure says of its data."""
    return f"Data: {study.origin}; {study.record['data']}"


def _preamble(study: Study) -> list[str]:
    settings = study.record["settings"]
    moved = "V1 and V2 moved together" if settings["moved"] == "together" else "one lead moved"
    sets = "+".join(settings["features"])
    return [
        f"{provenance(study)}; seed {settings['seed']}.",
        f"Features: {sets} ({len(study.features.columns)}); {moved}.",
        *(caveat for origin, caveat in _CAVEATS.items() if origin in study.origin),
    ]


def percent(share: float, sign: str = "") -> str:
    return f"{100 * share:{sign}.1f}"


def gain(row: Row) -> str:
    """A comparison's difference in points, with its interval."""
    difference, low, high = (percent(row[key], "+") for key in ("difference", "ci_low", "ci_high"))
    return f"{difference} ({low} to {high})"


def _best_cells(rows: Iterable[Row]) -> list[list[str]]:
    header = ["lead", "space", "accuracy %", "95 % CI", "paper's", "sens.", "spec.", "best pair"]
    return [header] + [
        [
            row["lead"],
            f"{ORDINALS[row['ics']]} {row['rise_mm']:>3} mm",
            percent(row["accuracy"]),
            f"{percent(row['ci_low'])}-{percent(row['ci_high'])}",
            *(percent(row[key]) for key in ("paper_accuracy", "sensitivity", "specificity")),
            f"{NAMES[row['ranker']]}, {NAMES[row['classifier']]}",
        ]
        for row in rows
    ]


def comparison_cells(rows: Iterable[Row]) -> list[list[str]]:
    header = ["lead", "space", "set", "%", "versus", "its %", "difference (95 % CI)"]
    return [header] + [
        [
            row["lead"],
            ORDINALS[row["ics"]],
            row["feature_set"],
            percent(row["accuracy"]),
            row["versus"],
            percent(row["versus_accuracy"]),
            gain(row),
        ]
        for row in rows
    ]


def against_first_set(study: Study) -> list[Row]:
    """The comparison's rows for the protocol to believe, against the set that was named first."""
    wanted = study.protocol, study.record["settings"]["features"][0]
    return [row for row in study.comparison if (row["protocol"], row["versus"]) == wanted]


def _aligned(cells: Sequence[Sequence[str]]) -> list[str]:
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    return ["  ".join(map(str.ljust, line, widths)).rstrip() for line in cells]


def _markdown(cells: Sequence[Sequence[str]]) -> list[str]:
    return ["", *markdown_table(cells[0], cells[1:]).splitlines()]


def summary(study: Study) -> str:
    """The best results beside the paper's, for the terminal."""
    lines = _preamble(study)
    for protocol, rows in groupby(study.best, itemgetter("protocol")):
        lines += ["", f"{protocol}: {PROTOCOLS[protocol]}", *_aligned(_best_cells(rows))]
    if study.comparison:
        lines += ["", f"Feature sets on the same folds ({study.protocol})"]
        lines += _aligned(comparison_cells(against_first_set(study)))
    lines += ["", "The paper's figures are from 453 recorded maps (Rjoob et al. 2019)."]
    return "\n".join(lines)


def table_2(study: Study) -> str:
    """Every cell, in the manner of the paper's Table 2."""
    lines = ["# Accuracy for each ranker and classifier", "", *_preamble(study)]
    lines += ["Each cell is the accuracy in per cent, with the number of features in brackets."]
    for protocol, cells in groupby(study.accuracy, itemgetter("protocol")):
        lines += ["", f"## Protocol `{protocol}`", "", f"{PROTOCOLS[protocol].capitalize()}."]
        lines += _markdown(_best_cells(row for row in study.best if row["protocol"] == protocol))
        for (lead, ics), rows in groupby(cells, itemgetter("lead", "ics")):
            lines += ["", f"### {lead}, {place(ics)}, {study.origin} data", *_grid(list(rows))]
    return "\n".join(lines) + "\n"


def _grid(rows: list[Row]) -> list[str]:
    highest = max(row["accuracy"] for row in rows)
    text = {}
    for row in rows:
        bold = "**" if row["accuracy"] == highest else ""
        cell = f"{bold}{percent(row['accuracy'])}{bold} ({row['n_features']})"
        text[row["ranker"], row["classifier"]] = cell
    body = [[NAMES[one], *(text[ranker, one] for ranker in RANKERS)] for one in CLASSIFIERS]
    return _markdown([["classifier", *(NAMES[ranker] for ranker in RANKERS)], *body])


def comparison_table(study: Study) -> str:
    """Each feature set against each other one."""
    lines = ["# Feature sets on the same folds", "", *_preamble(study)]
    lines += ["Differences are in points, with intervals from resampling patients."]
    for protocol, rows in groupby(study.comparison, itemgetter("protocol")):
        lines += ["", f"## Protocol `{protocol}`", *_markdown(comparison_cells(rows))]
    return "\n".join(lines) + "\n"
