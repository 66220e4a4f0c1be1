"""The former home of `study.analysis.intervals`."""

from bspm_misplace.study.analysis.intervals import median_interval, share_interval

__all__ = ["median_interval", "share_interval"]
