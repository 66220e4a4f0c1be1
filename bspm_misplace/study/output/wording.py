"""The words that a study's tables and figures share."""

from collections.abc import Iterable

from bspm_misplace.core.surface.layout import MOVED_LEADS, ORDINALS
from bspm_misplace.study.folder import Study
from bspm_misplace.study.rows import TableRow

# The first is not shown as "paper", which would pass for the paper's own results.
PROTOCOL_TITLES = {"paper": "single hold-out", "nested": "nested folds"}
PROTOCOL_SENTENCES = {
    "paper": "one 67/33 hold-out; its test score chooses the features and methods (optimistic)",
    "nested": "five folds by patient; features and methods are chosen inside each fold",
}
PUBLISHED_DATA = "453 recorded maps, with spaces about 5 cm apart"
PUBLISHED_HEADING = "Rjoob's accuracy"
PUBLISHED_KEY = (
    "FTREE, CTREE: fine and coarse tree. LOGT: logistic. LSVM, QSVM: linear and quadratic SVM. "
    "REL: Relief. ENTR: entropy."
)
SUFFICIENT_KEY = (
    "Each fold keeps features of its own, and the accuracy is theirs. "
    "Listed are those kept most often, as many as the median fold kept."
)
_PUBLISHED_SOURCE = (
    f"{PUBLISHED_HEADING} is the best of Rjoob et al. 2019, on {PUBLISHED_DATA}. "
    "Every other column is this study's."
)
_PUBLISHED_TWICE = (
    "For V2 at the 3rd space, the text of Rjoob et al. 2019 gives 68.1 % as the best, but their "
    "Table 2 also holds 68.5 % (Relief, logistic). Both are quoted as printed."
)
_PUBLISHED_NETWORK = (
    "With deep learning on the beat, Rjoob et al. 2021 reached 93.0 % at the 2nd space, "
    "on recorded maps."
)
_CAVEATS = {
    "expanded": "The moved leads come from a torso model",
    "generated": "The subjects and their moved leads come from models",
}
_ELIMINATIONS = {
    "paper": "the paper's elimination",
    "compact": "compact elimination (the fewest features within one standard error of the best)",
    "none": "no ranking or elimination",
}
_PATTERNS = {
    "septal-q": "septal Q waves",
    "inferior-q": "inferior Q waves",
    "lateral-q": "lateral Q waves",
    "poor-r-progression": "poor R progression",
    "rsr": "rSr'",
    "brugada-like": "Brugada-like ST",
    "st-elevation": "ST elevation",
    "t-inversion": "T inversion",
    "inverted-p": "inverted P",
    "p-terminal-force": "P terminal force",
}
_LEAST_P_SHOWN = 0.001


def percent(share: float | None, sign: str = "") -> str:
    return "" if share is None else f"{100 * share:{sign}.1f}"


def interval(row: TableRow) -> str:
    return f"{percent(row['ci_low'])}-{percent(row['ci_high'])}"


def share(row: TableRow, column: str) -> str:
    """A share in per cent, with the interval in the columns that end in _low and _high."""
    value, low, high = (percent(row[column + end]) for end in ("", "_low", "_high"))
    return f"{value} ({low}-{high})" if value else "none called"


def fraction(row: TableRow, column: str) -> str:
    """As `share`, for an AUC or a Brier score."""
    value, low, high = (f"{row[column + end]:.3f}" for end in ("", "_low", "_high"))
    return f"{value} ({low}-{high})"


def gain(row: TableRow) -> str:
    """A comparison's difference in points of accuracy, with its interval."""
    difference, low, high = (percent(row[key], "+") for key in ("difference", "ci_low", "ci_high"))
    return f"{difference} ({low} to {high})"


def auc_gain(row: TableRow) -> str:
    difference, low, high = (row[f"auc_{key}"] for key in ("difference", "ci_low", "ci_high"))
    return f"{difference:+.3f} ({low:+.3f} to {high:+.3f})"


def p_value(value: float) -> str:
    return f"<{_LEAST_P_SHOWN}" if value < _LEAST_P_SHOWN else f"{value:.3f}"


def pattern(name: str) -> str:
    return _PATTERNS.get(name, name.replace("-", " "))


def move(row: TableRow) -> str:
    """A row's move, as briefly as a table's cell needs it."""
    if row["ics"]:
        return f"{ORDINALS[row['ics']]} {row['rise_mm']:>3} mm{_alone(row)}"
    return str(row["move"])


def _alone(row: TableRow) -> str:
    """Tells a space that only one of V1 and V2 is taken to from the same space for both."""
    return "" if all(lead in row["move"] for lead in MOVED_LEADS) else ", alone"


def place(row: TableRow) -> str:
    """A row's lead and move."""
    if row["ics"]:
        return f"{row['lead']}, {ORDINALS[row['ics']]} space ({row['rise_mm']} mm){_alone(row)}"
    return f"{row['lead']}, move {row['move']}"


def move_in_words(study: Study, row: TableRow) -> str:
    """A row's move, for results about all its leads."""
    found = study.features.move(row["move"])
    rises = " and ".join(f"{rise_mm} mm" for rise_mm in dict.fromkeys(found.rises_mm))
    return f"{found.words} ({rises}){_alone(row)}" if found.ics else found.name


def move_heading(rows: Iterable[TableRow]) -> str:
    return "space" if all(row["ics"] for row in rows) else "move"


def methods(study: Study, row: TableRow) -> str:
    """A row's ranker, if one ran, and its classifier."""
    kinds = ("ranker", "classifier") if is_ranked(study) else ("classifier",)
    return ", ".join(study.method_label(kind, row[kind]) for kind in kinds)


def is_ranked(study: Study) -> bool:
    return study.settings.elimination != "none"


def published_rows(study: Study) -> list[TableRow]:
    """The best results for those leads and moves that Rjoob et al. studied too."""
    rows = rows_of(study.best, protocol=study.protocol)
    return [row for row in rows if row["paper_accuracy"] is not None]


def published_sentences(study: Study) -> list[str]:
    """Whose figures stand beside this study's. There are none beside other moves than theirs."""
    rows, settings = published_rows(study), study.settings
    learns_from_the_beat = "waveform" in settings.features or "network" in settings.classifiers
    return [
        *([_PUBLISHED_SOURCE] if rows else []),
        *([_PUBLISHED_NETWORK] if learns_from_the_beat and rows_of(rows, ics=2) else []),
    ]


def two_published_figures(study: Study) -> list[str]:
    """Why the paper's best result and its own table disagree, where both are shown."""
    return [_PUBLISHED_TWICE] if rows_of(published_rows(study), lead="V2", ics=3) else []


def provenance(study: Study) -> str:
    """What every table and figure says of its data."""
    return f"Data: {study.origin_statement}; {study.record['data']}"


def preamble(study: Study) -> list[str]:
    """The data and the settings, in sentences."""
    settings = study.settings
    moving = {one.leads for one in study.features.moves}
    together = "V1 and V2" if moving == {MOVED_LEADS} else "each move's leads"
    is_alone = settings.moved == "alone" or all(len(leads) == 1 for leads in moving)
    moved = "one lead moved" if is_alone else f"{together} moved together"
    counts = sorted({len(study.features.columns_of(row["lead"])) for row in study.best})
    features = f"{settings.combined} ({' or '.join(map(str, counts))})"
    return [
        f"{provenance(study)}; seed {settings.seed}.",
        f"Features: {features}; {moved}; {_ELIMINATIONS[settings.elimination]}.",
        *caveats(study.origin, bool(published_rows(study))),
    ]


def caveats(origin: str, beside_the_paper: bool = False) -> list[str]:
    """What a reader must not conclude from data that is not recorded."""
    hence = "recorded moves may be harder to find"
    if beside_the_paper:
        hence = "this is no replication of the paper"
    return [f"{caveat}, so {hence}." for kind, caveat in _CAVEATS.items() if kind in origin]


def warning_sentences(warnings: Iterable[str]) -> list[str]:
    return [f"Warning: {warning.removesuffix('.')}." for warning in warnings]


def unchanged_sentences(study: Study) -> list[str]:
    """About the features that moving a lead leaves as they are, such as the PR interval."""
    labels = [study.feature_label(name) for name in study.record.get("unchanged_features", ())]
    if not labels:
        return []
    return [f"The same for a right and a moved lead here, so no help alone: {', '.join(labels)}."]


def named_result_sentences(study: Study, protocol: str) -> list[str]:
    """Where the best accuracy is not that of the ranker and classifier named beside it."""
    differing = [
        f"{row['lead']} {ORDINALS.get(row['ics'], row['move'])} {percent(row['named_accuracy'])} %"
        for row in rows_of(study.best, protocol=protocol)
        if "named_accuracy" in row  # Format 1 lacks it.
        and percent(row["named_accuracy"]) != percent(row["accuracy"])
    ]
    if not differing:
        return []
    return [
        "Note: the best accuracy scores each fold's own choice of methods, and is the one to "
        "quote. The methods named beside it were chosen most often. Used in all folds, they give: "
        f"{', '.join(differing)}."
    ]


def rows_of(rows: Iterable[TableRow], **wanted: object) -> list[TableRow]:
    """The rows that have these values."""
    return [row for row in rows if all(row[column] == value for column, value in wanted.items())]


def problem_of(row: TableRow) -> dict[str, object]:
    """A row's protocol, lead and move, for `rows_of`."""
    return {column: row[column] for column in ("protocol", "lead", "move")}
