"""Exports of electrophysiology labs, which hold surface leads beside catheters and pressures."""
