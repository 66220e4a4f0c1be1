"""Store each published detector's highest scores on right ECGs, from which its thresholds follow.

They are fold 9's, except that Hedén's are cross-validated over folds 1-9, as in its paper.
"""

from collections import defaultdict
from contextlib import suppress
from itertools import chain

import numpy as np

from bspm_misplace.beats import Beat
from bspm_misplace.detectors.fitted import LOWEST_SPECIFICITY, FittedDetector
from bspm_misplace.detectors.interface import CannotJudge, Detector
from bspm_misplace.detectors.published.heden import Heden
from bspm_misplace.detectors.published.ohlsson import SensitiveOhlsson
from bspm_misplace.detectors.registry import known_detectors
from experiments.common import corpus
from experiments.common.published_data import patients_pairs, unsuspected
from experiments.common.training import save_weights
from experiments.train.published.heden_folds import held_out_scores


def main() -> None:
    singles: list[tuple[Beat, ...]] = [(b,) for _, b in unsuspected([corpus.CHOOSING_FOLD])]
    pairs = list(chain.from_iterable(patients_pairs([corpus.CHOOSING_FOLD])))
    scores = defaultdict(list)
    classes: list[type[Detector]] = [*known_detectors().values(), SensitiveOhlsson]
    for cls in classes:
        if issubclass(cls, FittedDetector) and cls is not Heden:
            method = cls()
            for case in pairs if cls.needs_previous else singles:
                with suppress(CannotJudge):
                    for fault, score in method.score(*case).items():
                        scores[f"{cls.name}.{fault}"].append(score)
    held_out = held_out_scores()
    for fault in Heden.faults:
        scores[f"{Heden.name}.{fault}"] = held_out[f"{fault}.right"].tolist()
    kept = 1 - LOWEST_SPECIFICITY / 100
    highest = {key: np.sort(s)[::-1][: int(kept * len(s)) + 2] for key, s in scores.items()}
    judged = {key: len(found) for key, found in scores.items()}
    settings = {"data": "PTB-XL fold 9; folds 1-9 for heden", "judged": judged}
    save_weights("detectors", "published_thresholds", highest, settings)


if __name__ == "__main__":
    main()
