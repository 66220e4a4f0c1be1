"""The torso model, and the checks of maps."""
