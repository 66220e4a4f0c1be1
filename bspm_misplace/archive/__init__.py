"""Many recordings at once: screening an archive, reviewing and cleaning it, and calibrating."""

from bspm_misplace.archive.calibrating import calibrate, ecgs_needed
from bspm_misplace.archive.cleaning import CleanedECG, Cleaning, clean, cleaned_ecgs
from bspm_misplace.archive.rates import Rate
from bspm_misplace.archive.reviews import Review, read_reviews
from bspm_misplace.archive.screening import Screening, screen
from bspm_misplace.archive.table import Row, read_screening

__all__ = [
    "CleanedECG",
    "Cleaning",
    "Rate",
    "Review",
    "Row",
    "Screening",
    "calibrate",
    "clean",
    "cleaned_ecgs",
    "ecgs_needed",
    "read_reviews",
    "read_screening",
    "screen",
]
