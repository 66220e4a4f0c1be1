"""Files to and from ECGs and maps, one format a file."""

from bspm_misplace.io.reading import read_ecg

__all__ = ["read_ecg"]
