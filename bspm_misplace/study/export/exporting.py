"""Choosing a study's best pipeline and writing it to a file."""

import os
from pathlib import Path

from bspm_misplace.beats import BEAT_FS
from bspm_misplace.core import InputError, WriteError
from bspm_misplace.io.guards.atomic import atomic_path
from bspm_misplace.study.export import files
from bspm_misplace.study.export.classifier import ExportedClassifier
from bspm_misplace.study.export.onnx_graph import build_graph
from bspm_misplace.study.export.refit import refit
from bspm_misplace.study.folder import FEATURES, RECORD, TABLES, Row, Study, load_study
from bspm_misplace.study.run import library_versions
from bspm_misplace.study.settings import CLASSIFIERS, RANKERS, one_of

_SCORES = ("protocol", "accuracy", "sensitivity", "specificity", "ci_low", "ci_high")


def export_classifier(
    study: Study | str | os.PathLike[str],
    out: str | os.PathLike[str],
    *,
    lead: str | None = None,
    ics: int | None = None,
    format: str = "skops",
    ranker: str | None = None,
    classifier: str | None = None,
) -> ExportedClassifier:
    """Refit a study's best pipeline on its whole cohort, calibrate it and write it to ``out``.

    The best is by "nested" where that was run, among the leads and spaces that ``lead`` and ``ics``
    leave open. ``ranker`` and ``classifier`` name another cell than the best. ``format`` is
    "skops" or "onnx", whatever the name of ``out``.
    """
    if one_of("format", format, files.FORMATS) == "onnx":
        files.import_onnx("exporting to ONNX")
    if not isinstance(study, Study):
        own = [Path(study, name) for name in (RECORD, FEATURES, *(f"{t}.csv" for t in TABLES))]
        if Path(out).resolve() in [path.resolve() for path in own]:
            raise WriteError(f"{out} is part of the study: give --out another name")
        study = load_study(study)
    row = _best(study, lead, ics, ranker, classifier)
    record = study.record
    pairs = study.features.pairs(row["lead"], row["ics"])
    pipeline, model = refit(pairs, row["ranker"], row["classifier"], record["settings"]["seed"])
    card = {
        "format_version": files.FORMAT_VERSION,
        **{key: row[key] for key in ("lead", "ics", "rise_mm", "moved", "ranker", "classifier")},
        **{key: record[key] for key in ("origin", "data", "n_subjects", "feature_sets", "columns")},
        "kept": [name for name, kept in zip(study.features.names, model.kept, strict=True) if kept],
        "beat_fs": BEAT_FS,
        "seed": record["settings"]["seed"],
        "scores": {key: row[key] for key in _SCORES},
        "versions": library_versions(format),
        "study_versions": record["versions"],
        "model": model.to_json(),
    }
    exported = ExportedClassifier(card)
    if format == "onnx":
        content = files.as_onnx(build_graph(model, exported.describe()), card)
    else:
        content = files.as_skops(pipeline, card)
    with atomic_path(out) as scratch:
        scratch.write_bytes(content)
    return exported


def _best(
    study: Study, lead: str | None, ics: int | None, ranker: str | None, classifier: str | None
) -> Row:
    rows = study.best if ranker is None and classifier is None else study.accuracy
    rows = [row for row in rows if row["protocol"] == study.protocol]
    for name, wanted in {
        "lead": lead,
        "ics": ics,
        "ranker": ranker,
        "classifier": classifier,
    }.items():
        if wanted is not None:
            one_of(f"{name}, in this study,", wanted, list(dict.fromkeys(r[name] for r in rows)))
            rows = [row for row in rows if row[name] == wanted]
    best = max(rows, key=lambda row: row["accuracy"], default=None)
    if best is None or best["ranker"] not in RANKERS or best["classifier"] not in CLASSIFIERS:
        raise InputError("the study's tables have been altered: run it again")
    return best
