"""Files to and from ECGs and maps, one format a file."""

from bspm_misplace.io.reading import read_ecg
from bspm_misplace.io.walk import find_recordings

__all__ = ["find_recordings", "read_ecg"]
