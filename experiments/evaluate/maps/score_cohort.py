"""Compare the study's best accuracies on the generated cohort with those on real patients."""

import numpy as np

from bspm_misplace.core.surface.layout import DALHOUSIE, ORDINALS
from bspm_misplace.datasets.ptbxl import Draw
from bspm_misplace.study.reproduce import reproduce
from experiments.common.tables import write_table
from experiments.evaluate.maps.cohorts import ptbxl_100_hz

SEEDS = (0, 1, 2)


def best_accuracies(ecgs: Draw | None, seed: int) -> dict[tuple[str, int], float]:
    study = reproduce(ecgs=ecgs, protocol="nested", seed=seed, out=None, jobs=1)
    return {(row["lead"], row["ics"]): 100 * row["accuracy"] for row in study.best}


def main() -> None:
    generated_runs = [best_accuracies(None, seed) for seed in SEEDS]
    real_runs = [best_accuracies(ptbxl_100_hz(seed), seed) for seed in SEEDS]
    rows = []
    for lead, ics in real_runs[0]:
        generated, real = (
            np.array([run[lead, ics] for run in runs]) for runs in (generated_runs, real_runs)
        )
        rows.append(
            {
                "lead": lead,
                "space": f"{ORDINALS[ics]}, {DALHOUSIE.rises_mm[lead, ics]} mm",
                "generated, %": f"{generated.mean():.1f}",
                "PTB-XL expanded, %": f"{real.mean():.1f}",
                "difference": f"{(generated - real).mean():+.1f}",
                "difference by seed": ", ".join(f"{gap:+.1f}" for gap in generated - real),
            }
        )
    write_table("maps/cohort", rows)


if __name__ == "__main__":
    main()
