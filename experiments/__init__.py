"""One script for each trained model and each table. Run one with `make NAME`."""
