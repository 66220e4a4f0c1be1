"""Training the swap and serial detectors."""
