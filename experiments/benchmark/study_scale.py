"""Time and peak memory of `reproduce`, from the default run to 4,530 subjects."""

import tempfile
import time
from typing import Any

from bspm_misplace.study.evaluation.protocols import combinations_of, evaluate_split
from bspm_misplace.study.evaluation.splits import outer_splits
from bspm_misplace.study.folder import Study, load_study
from experiments.benchmark.processes import run_command
from experiments.common.tables import write_table

WHOLE_STUDIES = ("--jobs 2", "--elimination compact --jobs 2")
ONE_OF_SIX = "--protocol nested --lead V1 --ics 3 --jobs 1"
NETWORK = "--features waveform --classifiers network --elimination none --lead V2 --ics 2 --jobs 1"
SIZES = (453, 4530)


def measure(options: str) -> tuple[dict[str, Any], Study]:
    with tempfile.TemporaryDirectory() as out:
        cost = run_command(["reproduce", *options.split(), "--out", out])
        study = load_study(out)
    row = {
        "options": f"`{options}`",
        "origin": study.origin,
        "subjects": study.record["n_subjects"],
    }
    return row | {"seconds": round(cost.seconds), "peak MB": round(cost.peak_mb)}, study


def seconds_by_classifier(study: Study) -> dict[str, Any]:
    """For one outer fold, with the five rankings that each needs."""
    pairs, patients, settings = study.features.pairs("V1", 3), study.patients, study.settings
    split = outer_splits("nested", patients, settings.seed)[0]
    row: dict[str, Any] = {"origin": study.origin, "subjects": len(pairs)}
    for classifier in settings.classifiers:
        combinations = combinations_of(settings, classifiers=[classifier])
        start = time.process_time()
        evaluate_split(pairs, patients, split, "nested", settings, combinations)
        seconds = time.process_time() - start
        row[f"{study.method_label('classifier', classifier)} (s)"] = f"{seconds:.2f}"
    return row


def main() -> None:
    whole = [measure(options)[0] for options in (*WHOLE_STUDIES, NETWORK)]
    rows, studies = zip(*(measure(f"--subjects {n} {ONE_OF_SIX}") for n in SIZES), strict=True)
    write_table("speed/study_scale", [*whole, *rows])
    write_table("speed/study_growth", [seconds_by_classifier(study) for study in studies])


if __name__ == "__main__":
    main()
