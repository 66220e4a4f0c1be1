"""One script for each file of weights."""
