"""Relations between leads: the judged lead against its neighbours, and against the limb leads.

One lead's shape varies more between people than between heights. How it follows from its
neighbours does not: a lead that rises takes less from V3, and more of aVF turned upside down.
"""

import math
from functools import cache

import numpy as np

from bspm_misplace.beats.beat import Beat
from bspm_misplace.core import Array
from bspm_misplace.features.arithmetic import cosine, level_p, rms
from bspm_misplace.features.registry import feature_set

RIDGE = 0.02
SIZE_FLOOR_MV = 0.005
# For each judged lead: a pair of neighbours that holds it, and the lead beside that pair.
_NEIGHBOURS = {
    "V1": ("V1", "V2", "V3"),
    "V2": ("V1", "V2", "V3"),
    "V3": ("V3", "V4", "V2"),
    "V4": ("V4", "V5", "V3"),
    "V5": ("V5", "V6", "V4"),
    "V6": ("V5", "V6", "V4"),
}
# A wave's rows are the pair, I, aVF and the lead beside. Each of the pair is fitted from the rest.
_SOURCES_OF = {0: [1, 2, 3, 4], 1: [0, 2, 3, 4]}
_WAVES = {"p": "P", "qrs": "QRS", "t": "ST-T"}


@cache
def _labels(lead: str) -> dict[str, str]:
    """The lead's keys, in the order of `_relations` for each wave, and their labels."""
    first, second, beside = _NEIGHBOURS[lead]
    rows = (first, second, "I", "aVF", beside)
    of_one_wave = {
        f"{first}_{second}_correlation": f"{first}-{second} correlation",
        f"{first}_{second}_log_size": f"{first} / {second} size (log)",
        **{
            f"{rows[target]}_from_{rows[source]}": f"weight of {rows[source]} in {rows[target]}"
            for target, sources in _SOURCES_OF.items()
            for source in sources
        },
    }
    return {
        f"{wave}_{key}".lower(): f"{wave_label}: {label}"
        for wave, wave_label in _WAVES.items()
        for key, label in of_one_wave.items()
    }


LABELS = {key: label for lead in _NEIGHBOURS for key, label in _labels(lead).items()}


@feature_set("relations", settings={"version": 1, "ridge": RIDGE}, labels=LABELS, keys_by_lead=True)
def relation_features(beat: Beat, lead: str) -> dict[str, float]:
    """Ten features for each of P, QRS and ST-T. V1 and V2 share theirs, as do V5 and V6.

    ``qrs_v2_from_v3`` is V3's weight when V2's QRS is fitted from V1, I, aVF and V3. Those of P
    are 0 without a P wave. All are missing where one of these leads is.
    """
    first, second, beside, lead_i, lead_ii = beat.stack((*_NEIGHBOURS[lead], "I", "II"))
    rows = np.array([first, second, lead_i, lead_ii - lead_i / 2, beside])
    if np.isnan(rows).any():
        return dict.fromkeys(_labels(lead), math.nan)
    waves = (level_p(rows[:, beat.waves.p]), rows[:, beat.waves.qrs], rows[:, beat.waves.st_t])
    values = [value for wave in waves for value in _relations(wave)]
    return dict(zip(_labels(lead), values, strict=True))


def _relations(wave: Array) -> list[float]:
    first, second = wave[:2]
    size_ratio = (rms(first) + SIZE_FLOOR_MV) / (rms(second) + SIZE_FLOOR_MV)
    found = [cosine(first, second), math.log(size_ratio)]
    products = wave @ wave.T
    for target, sources in _SOURCES_OF.items():
        among = products[sources][:, sources]
        ridge = (RIDGE * among.trace() / len(sources) + 1e-6) * np.eye(len(sources))
        weights = np.linalg.solve(among + ridge, products[sources, target])
        # A small source can get a very large weight, which would swamp the scaling.
        found += np.arcsinh(2 * weights).tolist()
    return found
