"""The classifiers and rankers that the study compares."""
