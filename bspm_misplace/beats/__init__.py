"""Filtering, beat detection, the median beat, wave boundaries and signal quality."""

from bspm_misplace.beats.beat import BEAT_FS, Beat
from bspm_misplace.beats.boundaries import delineate
from bspm_misplace.beats.detection import find_beats
from bspm_misplace.beats.median import median_beat, single_beat
from bspm_misplace.beats.quality import Quality, assess, assess_many

__all__ = [
    "BEAT_FS",
    "Beat",
    "Quality",
    "assess",
    "assess_many",
    "delineate",
    "find_beats",
    "median_beat",
    "single_beat",
]
