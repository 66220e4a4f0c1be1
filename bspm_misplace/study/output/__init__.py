"""A study's text and figures."""
