"""The V1/V2 height study: cohorts, classifiers, protocols, result tables and export.

Nothing is imported here, so that loading an exported classifier needs no scikit-learn.
"""
