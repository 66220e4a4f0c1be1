"""Many recordings at once: screening an archive, and calibrating to a site."""

from bspm_misplace.archive.calibrating import calibrate, ecgs_needed
from bspm_misplace.archive.screening import Screening, screen
from bspm_misplace.archive.table import Row, read_screening

__all__ = ["Row", "Screening", "calibrate", "ecgs_needed", "read_screening", "screen"]
