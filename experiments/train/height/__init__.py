"""Training the height networks."""
