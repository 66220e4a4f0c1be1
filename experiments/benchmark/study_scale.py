"""Time and peak memory of `reproduce` at 453 and 4,530 subjects."""

import tempfile
import time
from typing import Any

from bspm_misplace.study.evaluation.protocols import run_split
from bspm_misplace.study.evaluation.splits import outer_splits
from bspm_misplace.study.folder import Study, load_study
from bspm_misplace.study.output.text import NAMES
from bspm_misplace.study.settings import CLASSIFIERS
from experiments.benchmark.processes import run_command
from experiments.common.tables import write_table

ONE_OF_SIX = "--protocol nested --lead V1 --ics 3 --jobs 1"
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
    pairs = study.features.pairs("V1", 3)
    split = outer_splits("nested", len(pairs), seed=0)[0]
    row: dict[str, Any] = {"origin": study.origin, "subjects": len(pairs)}
    for classifier in CLASSIFIERS:
        start = time.process_time()
        run_split(pairs, split, "nested", seed=0, classifiers=[classifier])
        row[f"{NAMES[classifier]} (s)"] = f"{time.process_time() - start:.2f}"
    return row


def main() -> None:
    default, _ = measure("--jobs 2")
    rows, studies = zip(*(measure(f"--subjects {n} {ONE_OF_SIX}") for n in SIZES), strict=True)
    write_table("speed/study_scale", [default, *rows])
    write_table("speed/study_growth", [seconds_by_classifier(study) for study in studies])


if __name__ == "__main__":
    main()
