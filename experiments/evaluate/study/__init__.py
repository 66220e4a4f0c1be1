"""The study and the torso model."""
