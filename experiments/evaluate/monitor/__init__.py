"""Replaying recordings through the monitor."""
