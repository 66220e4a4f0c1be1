"""The published detectors beside ours."""
