"""The height detector."""
