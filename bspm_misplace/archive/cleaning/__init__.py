"""From a screening table and its reviews to a clean data set: on disk, or one ECG at a time."""

from bspm_misplace.archive.cleaning.running import CleanedECG, Cleaning, clean, cleaned_ecgs

__all__ = ["CleanedECG", "Cleaning", "clean", "cleaned_ecgs"]
