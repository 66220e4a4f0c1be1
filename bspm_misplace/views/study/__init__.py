"""A study's text and figures, and `reproduce`, which runs a study and writes them."""
