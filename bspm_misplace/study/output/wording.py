"""The words that a study's tables and figures share."""

from bspm_misplace.core.surface.layout import ORDINALS
from bspm_misplace.study.folder import Study, TableRow

# The first is not shown as "paper", which would pass for the paper's own results.
PROTOCOL_TITLES = {"paper": "single hold-out", "nested": "nested folds"}
PROTOCOL_SENTENCES = {
    "paper": "one 67/33 hold-out; its test score chooses the features and methods (optimistic)",
    "nested": "five folds by patient; features and methods are chosen inside each fold",
}
PUBLISHED_DATA = "453 recorded maps, with spaces about 5 cm apart"
PUBLISHED_SENTENCE = f"Rjoob: the best of Rjoob et al. 2019, on {PUBLISHED_DATA}."
PUBLISHED_KEY = (
    "FTREE, CTREE: fine and coarse tree. LOGT: logistic. LSVM, QSVM: linear and quadratic SVM. "
    "REL: Relief. ENTR: entropy."
)
SUFFICIENT_KEY = (
    "Each fold keeps features of its own, and the accuracy is theirs. "
    "Listed are those kept most often, as many as the median fold kept."
)
_CAVEATS = {
    "expanded": "The high leads come from a torso model, so this is no replication of the paper.",
    "generated": "The subjects and their high leads come from models, so this is no replication.",
}
_ELIMINATIONS = {
    "paper": "the paper's elimination",
    "compact": "compact elimination (the fewest features within one standard error of the best)",
}


def percent(share: float, sign: str = "") -> str:
    return f"{100 * share:{sign}.1f}"


def interval(row: TableRow) -> str:
    return f"{percent(row['ci_low'])}-{percent(row['ci_high'])}"


def gain(row: TableRow) -> str:
    """A comparison's difference in points, with its interval."""
    difference, low, high = (percent(row[key], "+") for key in ("difference", "ci_low", "ci_high"))
    return f"{difference} ({low} to {high})"


def place(row: TableRow) -> str:
    return f"{row['lead']}, {ORDINALS[row['ics']]} space ({row['rise_mm']} mm)"


def methods(study: Study, row: TableRow) -> str:
    """A row's ranker and classifier."""
    return ", ".join(study.method_label(kind, row[kind]) for kind in ("ranker", "classifier"))


def provenance(study: Study) -> str:
    """What every table and figure says of its data."""
    return f"Data: {study.origin_statement}; {study.record['data']}"


def preamble(study: Study) -> list[str]:
    """The data and the settings, in sentences."""
    settings = study.settings
    moved = "V1 and V2 moved together" if settings.moved == "together" else "one lead moved"
    features = f"{settings.combined} ({len(study.features.columns)})"
    return [
        f"{provenance(study)}; seed {settings.seed}.",
        f"Features: {features}; {moved}; {_ELIMINATIONS[settings.elimination]}.",
        *(caveat for origin, caveat in _CAVEATS.items() if origin in study.origin),
    ]


def warning_sentences(study: Study) -> list[str]:
    return [f"Warning: {warning.removesuffix('.')}." for warning in study.warnings]


def unchanged_sentences(study: Study) -> list[str]:
    """About the features that moving a lead leaves as they are, such as the PR interval."""
    labels = [study.feature_label(name) for name in study.record.get("unchanged_features", ())]
    if not labels:
        return []
    return [f"The same for a right and a moved lead here, so no help alone: {', '.join(labels)}."]


def named_result_sentences(study: Study, protocol: str) -> list[str]:
    """Where the best accuracy is not that of the ranker and classifier named beside it."""
    differing = [
        f"{row['lead']} {ORDINALS[row['ics']]} {percent(row['named_accuracy'])} %"
        for row in study.best
        if row["protocol"] == protocol
        and "named_accuracy" in row  # Format 1 lacks it.
        and percent(row["named_accuracy"]) != percent(row["accuracy"])
    ]
    if not differing:
        return []
    return [
        "Note: the best accuracy scores each fold's own choice of ranker and classifier, and is "
        "the one to quote. It differs from the score of the two named, which were chosen "
        f"most often and in all folds give: {', '.join(differing)}."
    ]


def rows_of(rows: list[TableRow], **wanted: object) -> list[TableRow]:
    """The rows that have these values."""
    return [row for row in rows if all(row[column] == value for column, value in wanted.items())]


def problem_of(row: TableRow) -> dict[str, object]:
    """A row's protocol, lead and space, for `rows_of`."""
    return {column: row[column] for column in ("protocol", "lead", "ics")}
