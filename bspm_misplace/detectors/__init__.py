"""Swap, serial and height detectors."""
