"""Filtering, beat detection, the median beat, wave boundaries and signal quality."""

from bspm_misplace.beats.beat import BEAT_FS, Beat

__all__ = ["BEAT_FS", "Beat"]
