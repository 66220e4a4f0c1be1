"""Whether noise alone tells a map's moved leads from its right ones.

It does where a site's channel is noisier than another's, where a site is a mean of more nodes than
another, and where a model mixed it from the standard leads. A classifier may then learn that.
"""

from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from bspm_misplace.core import Array
from bspm_misplace.study.data.subjects import Subject
from bspm_misplace.study.evaluation.intervals import auc
from bspm_misplace.study.moves import StudiedMove

_AUDIBLE_MV = 0.0005  # Less than this is the curvature of the waves, or rounding.
_MIXED = 0.98  # Of a site's noise, the share of the variance that the standard leads explain.
_TELLING_AUC, _STANDARD_ERRORS = 0.75, 3.3
_LEAST_RATIO = 1.2  # Channels of one amplifier differ by less, and a mean of two nodes by more.
_FEWEST_SAMPLES = 40


class NoiseCheck:
    """``judged`` are the leads of the study, each under each of its moves."""

    def __init__(self, judged: Sequence[tuple[str, StudiedMove]]) -> None:
        self._judged = judged
        self._levels: dict[str, list[Array]] = defaultdict(list)
        self._explained: dict[str, list[float]] = defaultdict(list)

    def add(self, subject: Subject) -> None:
        right = subject.right
        after_qrs = slice(right.waves.qrs_off + round(0.02 * right.fs), None)
        standard = _noise(right.signals[:, after_qrs])
        if standard.shape[1] < _FEWEST_SAMPLES:
            return
        typical = np.median(standard.std(axis=1))
        for lead, move in self._judged:
            moved = _noise(subject.elsewhere[move.site(lead)][after_qrs])
            levels = np.array([standard[right.leads.index(lead)].std(), moved.std()])
            if min(levels.min(), typical) > _AUDIBLE_MV:
                own = moved - np.linalg.lstsq(standard.T, moved)[0] @ standard
                self._levels[move.place_of(lead)].append(levels / typical)
                self._explained[move.place_of(lead)].append(1 - own.var() / moved.var())

    def warnings(self, n_subjects: int) -> list[str]:
        places_by_cause = defaultdict(list)
        for place, levels in self._levels.items():
            if len(levels) <= n_subjects / 2:
                continue
            area, chance = auc(np.array(levels)), _STANDARD_ERRORS / np.sqrt(6 * len(levels))
            ratio = np.median([moved / right for right, moved in levels])
            is_telling = abs(area - 0.5) > max(_TELLING_AUC - 0.5, chance)
            if np.median(self._explained[place]) > _MIXED:
                places_by_cause["a mix or a copy of the standard leads' noise"].append(place)
            elif is_telling and max(ratio, 1 / ratio) > _LEAST_RATIO:
                cause = f"{'more' if area > 0.5 else 'less'} noise than its right place"
                places_by_cause[cause].append(place)
        return [
            f"noise alone tells moved leads from right ones, for each of these has {cause}: "
            f"{'; '.join(places)}. A feature that senses noise will score too high"
            for cause, places in places_by_cause.items()
        ]


def _noise(signals: Array) -> Array:
    """Second differences, which the slow T wave hardly enters, in the size of white noise."""
    return np.diff(signals, 2) / np.sqrt(6)
