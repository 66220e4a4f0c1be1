"""The built-in features, for their reference page."""

import bspm_misplace as bm
from bspm_misplace.features import get_feature_set

BUILT_IN_SETS = ("paper", "relations", "shapes")


def rows() -> list[dict[str, str]]:
    beat = bm.median_beat(bm.example_ecg())
    return [
        {"Set": f"`{one.name}`", "Key": f"`{key}`", "In tables and figures": one.label(key)}
        for one in map(get_feature_set, BUILT_IN_SETS)
        for key in one.function(beat, "V1")
    ]
