"""Fitting the published detectors."""
