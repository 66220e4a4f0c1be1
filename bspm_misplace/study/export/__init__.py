"""A study's best classifier as a file. Loading one needs no scikit-learn and runs no code."""

from bspm_misplace.study.export.classifier import ExportedClassifier, load_classifier

__all__ = ["ExportedClassifier", "load_classifier"]
