"""Named feature sets and their registry. Importing this needs no scikit-learn."""

from bspm_misplace.features import paper, relations, shapes, waveform
from bspm_misplace.features.registry import (
    FeatureError,
    FeatureSet,
    feature_set,
    get_feature_set,
    known_feature_sets,
    load_plugin,
)

__all__ = [
    "FeatureError",
    "FeatureSet",
    "feature_set",
    "get_feature_set",
    "known_feature_sets",
    "load_plugin",
    "paper",
    "relations",
    "shapes",
    "waveform",
]
