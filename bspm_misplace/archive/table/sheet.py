"""Moved to `bspm_misplace.io.user_tables`."""

from bspm_misplace.io.user_tables import Dialect, MalformedLineError, Sheet

__all__ = ["Dialect", "MalformedLineError", "Sheet"]
