"""Beats, boundaries and signal quality."""
