"""Writing ECGs, and tables in Markdown."""

from bspm_misplace.io.writers.ecg import check_target, refuse_to_replace, write_ecg

__all__ = ["check_target", "refuse_to_replace", "write_ecg"]
