"""Printouts: ECGs cut into groups of leads, and ECGs drawn to PDF and read back."""
