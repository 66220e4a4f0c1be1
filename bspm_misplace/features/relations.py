"""Relations between leads: V1 against V2, and each against leads that did not move.

One lead's shape varies more between people than between heights. How it follows from its
neighbours does not: a lead that rises takes less from V3, and more of aVF turned upside down.
"""

import math

import numpy as np

from bspm_misplace.beats.beat import Beat
from bspm_misplace.core import Array
from bspm_misplace.features.arithmetic import cosine, level_p, rms
from bspm_misplace.features.registry import feature_set

RIDGE = 0.02
SIZE_FLOOR_MV = 0.005
_LEADS = ("V1", "V2", "I", "aVF", "V3")
_SOURCES_OF = {"V1": ("V2", "I", "aVF", "V3"), "V2": ("V1", "I", "aVF", "V3")}
_RELATION_LABELS = {
    "v1_v2_correlation": "V1-V2 correlation",
    "v1_v2_log_size": "V1 / V2 size (log)",
    **{
        f"{target}_from_{source}".lower(): f"weight of {source} in {target}"
        for target, sources in _SOURCES_OF.items()
        for source in sources
    },
}
LABELS = {
    f"{wave}_{key}": f"{wave_label}: {label}"
    for wave, wave_label in {"p": "P", "qrs": "QRS", "t": "ST-T"}.items()
    for key, label in _RELATION_LABELS.items()
}


@feature_set("relations", settings={"version": 1, "ridge": RIDGE}, labels=LABELS)
def relation_features(beat: Beat, lead: str) -> dict[str, float]:
    """Ten features for each of P, QRS and ST-T, the same whichever lead is judged.

    ``qrs_v2_from_v3`` is V3's weight when V2's QRS is fitted from V1, I, aVF and V3. Those of P
    are 0 without a P wave. All are missing where one of these leads is.
    """
    v1, v2, first, second, v3 = beat.stack(("V1", "V2", "I", "II", "V3"))
    leads = np.array([v1, v2, first, second - first / 2, v3])
    waves = {
        "p": level_p(leads[:, beat.waves.p]),
        "qrs": leads[:, beat.waves.qrs],
        "t": leads[:, beat.waves.st_t],
    }
    is_whole = not np.isnan(leads).any()
    return {
        f"{name}_{key}": value if is_whole else math.nan
        for name, wave in waves.items()
        for key, value in _relations(wave if is_whole else np.zeros_like(wave)).items()
    }


def _relations(wave: Array) -> dict[str, float]:
    v1, v2 = wave[:2]
    found = {
        "v1_v2_correlation": cosine(v1, v2),
        "v1_v2_log_size": math.log((rms(v1) + SIZE_FLOOR_MV) / (rms(v2) + SIZE_FLOOR_MV)),
    }
    products = wave @ wave.T
    for target, source_names in _SOURCES_OF.items():
        sources = [_LEADS.index(name) for name in source_names]
        among = products[sources][:, sources]
        ridge = (RIDGE * among.trace() / len(sources) + 1e-6) * np.eye(len(sources))
        weights = np.linalg.solve(among + ridge, products[sources, _LEADS.index(target)])
        # A small source can get a very large weight, which would swamp the scaling.
        for source, weight in zip(source_names, np.arcsinh(2 * weights).tolist(), strict=True):
            found[f"{target}_from_{source}".lower()] = weight
    return found
