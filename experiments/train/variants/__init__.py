"""The network that tells the five variants from the standard sites."""
