"""Inputs of the experiments, and the script that gathers their recordings."""
