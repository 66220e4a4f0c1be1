"""The swap detectors and the monitor."""
