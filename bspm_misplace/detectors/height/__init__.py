"""The height of V1 and V2, in one ECG and against a previous one.

The networks were trained on ECGs whose V1 and V2 a torso model moved. Their answer is a suspicion
to check at the bedside.
"""

from bspm_misplace.detectors.height.change import HeightChange, height_change, height_changes
from bspm_misplace.detectors.height.estimate import (
    HeightEstimate,
    default_threshold,
    estimate_height,
    estimate_heights,
)

__all__ = [
    "HeightChange",
    "HeightEstimate",
    "default_threshold",
    "estimate_height",
    "estimate_heights",
    "height_change",
    "height_changes",
]
