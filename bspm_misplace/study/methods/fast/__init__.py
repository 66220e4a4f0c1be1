"""Faster stand-ins for some classifiers. A test holds each equal to its estimator."""
