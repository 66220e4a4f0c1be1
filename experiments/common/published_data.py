"""The beats and pairs on which the published detectors are fitted."""

from collections import defaultdict
from collections.abc import Iterable
from itertools import permutations

from bspm_misplace.beats import Beat
from bspm_misplace.core import INDEPENDENT_LEADS
from bspm_misplace.detectors.fitted import lead_trouble
from experiments.common import corpus
from experiments.common.suspects import suspected_ids


def unsuspected(folds: Iterable[int]) -> list[tuple[corpus.Record, Beat]]:
    """PTB-XL's beats without the model-labelled suspected real swaps."""
    suspects = suspected_ids()
    return [(r, beat) for r, beat in corpus.beats("ptbxl", folds) if r.id not in suspects]


def unpaced_beats(folds: Iterable[int]) -> list[Beat]:
    return [beat for _, beat in unpaced(folds)]


def unpaced(folds: Iterable[int]) -> list[tuple[corpus.Record, Beat]]:
    """As the papers chose theirs: no pacemaker, no swap and no bad lead."""
    return [
        (record, beat)
        for record, beat in unsuspected(folds)
        if "PACE" not in record.codes and not lead_trouble(beat, INDEPENDENT_LEADS)
    ]


def patients_pairs(folds: Iterable[int]) -> list[list[tuple[Beat, Beat]]]:
    """For each patient with several ECGs, every two of them in both orders."""
    by_patient = defaultdict(list)
    for record, beat in unsuspected(folds):
        by_patient[record.patient].append(beat)
    return [list(permutations(beats, 2)) for beats in by_patient.values() if len(beats) > 1]
