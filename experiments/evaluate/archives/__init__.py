"""Calibration, and the audit of PTB-XL."""
