"""Published detectors, one file a paper. `detectors.registry` imports every file here."""
