"""Compressed files, zips and tars, read where they lie and held to the limits."""
