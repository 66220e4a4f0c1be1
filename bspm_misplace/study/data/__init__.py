"""From maps or ECGs to the study's subjects and their feature table."""
