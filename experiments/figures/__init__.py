"""The manual's pictures, and its tables."""
