"""Compare the study's best accuracies on the generated cohort with those on real patients."""

import numpy as np

from bspm_misplace.study.reproduce import reproduce
from experiments.common.corpus import data_folder
from experiments.common.tables import write_table

SEEDS = (0, 1, 2)


def best(ecgs: str | None, seed: int) -> dict[tuple[str, int], float]:
    study = reproduce(ecgs=ecgs, protocol="nested", seed=seed, out=None, jobs=1)
    return {(row["lead"], row["ics"]): 100 * row["accuracy"] for row in study.best}


def main() -> None:
    generated = [best(None, seed) for seed in SEEDS]
    real = [best(str(data_folder() / "ptbxl"), seed) for seed in SEEDS]
    rows = []
    for lead, ics in real[0]:
        ours, theirs = (np.array([run[lead, ics] for run in runs]) for runs in (generated, real))
        rows.append(
            {
                "lead": lead,
                "space": ics,
                "generated": f"{ours.mean():.1f}",
                "PTB-XL": f"{theirs.mean():.1f}",
                "difference": f"{(ours - theirs).mean():+.1f}",
                "by seed": ", ".join(f"{gap:+.1f}" for gap in ours - theirs),
                "data": "generated and expanded",
            }
        )
    write_table("maps/cohort", rows)


if __name__ == "__main__":
    main()
