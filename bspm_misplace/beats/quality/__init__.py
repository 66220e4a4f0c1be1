"""Which leads can be trusted, and the averaged beat of those that can."""

from bspm_misplace.beats.quality.assessment import Quality, assess, assess_many

__all__ = ["Quality", "assess", "assess_many"]
