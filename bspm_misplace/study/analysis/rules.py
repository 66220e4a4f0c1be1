"""The signs that a reader looks for at the bedside, scored as classifiers."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

from bspm_misplace.beats import Beat
from bspm_misplace.detectors.bedside import bedside_rules
from bspm_misplace.study.analysis.intervals import share_columns
from bspm_misplace.study.analysis.paired import Calls, Row, accuracy_difference

RULES = {
    "rsr": "rSr' in V1 or V2",
    "negative-p-v1": "negative P in V1",
    "negative-p-v2": "negative or biphasic P in V2",
    "any": "any of the three",
}


def rules_shown(beat: Beat) -> NDArray[np.bool_]:
    """Whether the beat shows each of `RULES`."""
    signs = bedside_rules(beat)
    shown = signs | {"any": any(signs.values())}
    return np.array([shown[rule] for rule in RULES])


def rule_rows(shown: NDArray[np.bool_], best: Calls, patients: ArrayLike) -> list[Row]:
    """Each rule's scores, and its accuracy less the best classifier's on the same subjects.

    ``shown`` is subjects × (right, moved) × `RULES`.
    """
    return [
        {
            "rule": rule,
            **share_columns("sensitivity", called[:, 1], patients),
            **share_columns("specificity", ~called[:, 0], patients),
            **accuracy_difference(Calls(called, called.astype(float)), best, patients),
        }
        for rule, called in zip(RULES, np.moveaxis(shown, 2, 0), strict=True)
    ]
