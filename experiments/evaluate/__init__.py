"""The scripts that write the tables of `results/`, by topic."""
