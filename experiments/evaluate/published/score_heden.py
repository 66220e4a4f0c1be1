"""Hedén's six networks at the paper's specificities, cross-validated over PTB-XL's folds 1-9.

Writes `results/published/heden_cross_validated.csv`.
"""

from typing import Any

import numpy as np

from bspm_misplace.detectors.published.heden import Heden
from experiments.common.tables import share, write_table
from experiments.evaluate.published.paper_figures import PAPER_FIGURES
from experiments.train.published.heden_folds import held_out_scores


def main() -> None:
    scores = held_out_scores()
    patients = scores["patients"].tolist()

    def allowed(specificity: float) -> int:
        return int(len(patients) * (100 - specificity) / 100)

    def found(fault: str, specificity: float) -> Any:
        threshold = np.sort(scores[f"{fault}.right"])[-allowed(specificity) - 1]
        return share(scores[f"{fault}.swapped"] > threshold, patients)

    usual = Heden.default_specificity
    rows = [
        {
            f"Simulated in {len(patients):,} recorded ECGs": fault,
            "The paper's specificity, %": specificity,
            "False alarms that it allows": allowed(specificity),
            "Our sensitivity there, %": found(fault, specificity),
            "The paper's (quoted), %": sensitivity,
            f"Ours at {usual:g} % specificity, %": found(fault, usual),
        }
        for fault, (sensitivity, specificity) in PAPER_FIGURES["heden"].items()
    ]
    write_table("published/heden_cross_validated", rows)


if __name__ == "__main__":
    main()
