"""The 16 features of Rjoob et al. 2019, Table 1, from one lead."""

import numpy as np
import pywt

from bspm_misplace.beats.beat import Beat
from bspm_misplace.core import Array
from bspm_misplace.features.arithmetic import FLOOR_MV, extreme, level_p, ratio, s_wave_at
from bspm_misplace.features.registry import feature_set

WAVELET, LEVELS = "sym4", 4
SECONDS_BEFORE_QRS = 0.25
D3_FLOOR_MV = 0.001
LABELS = {
    "p_amplitude": "P amplitude",
    "pr_interval": "PR interval",
    "qrs_start_over_p": "QRS onset level / P",
    "p_over_qrs_start": "P / QRS onset level",
    "r_over_qrs_end": "R / QRS end level",
    "s_amplitude": "S amplitude",
    "qrs_end_over_r": "QRS end level / R",
    "d3_first_over_third": "D3 peak 1 / peak 3",
    "d3_first_over_second": "D3 peak 1 / peak 2",
    "d3_second_over_third": "D3 peak 2 / peak 3",
    "d3_first": "D3 peak 1",
}


@feature_set(
    "paper",
    settings={
        "version": 1,
        "wavelet": WAVELET,
        "levels": LEVELS,
        "seconds_before_qrs": SECONDS_BEFORE_QRS,
        "floor_mv": FLOOR_MV,
    },
    labels=LABELS,
)
def paper_features(beat: Beat, lead: str) -> dict[str, float]:
    """In the order of Table 1. Amplitudes are in mV and the PR interval in ms.

    Without a P wave, its amplitude and the PR interval are 0. The paper prints feature 16 as a
    value divided by itself; it is taken to be the first maximum of D3.
    """
    signal, waves = beat.lead(lead), beat.waves
    p = extreme(level_p(signal[waves.p]))
    qrs_start, qrs_end = signal[waves.qrs_on], signal[waves.qrs_off]
    r, s = _r_and_s(signal[waves.qrs], lead)
    span = signal[max(0, waves.qrs_on - round(SECONDS_BEFORE_QRS * beat.fs)) : waves.t_off + 1]
    centred = span - span.mean()
    squares = centred * centred
    variance = squares.mean()
    first, second, third = _d3_maxima(span)
    return {
        "p_amplitude": p,
        "pr_interval": 1000 * (waves.qrs_on - waves.p.start) / beat.fs if waves.has_p else 0.0,
        "qrs_start_over_p": ratio(qrs_start, p),
        "p_over_qrs_start": ratio(p, qrs_start),
        "r_over_qrs_end": ratio(r, qrs_end),
        "s_amplitude": s,
        "qrs_end_over_r": ratio(qrs_end, r),
        "mean": span.mean(),
        "variance": variance,
        "standard_deviation": np.sqrt(variance),
        "skewness": ratio((squares * centred).mean(), variance**1.5, floor=1e-18),
        "kurtosis": ratio((squares * squares).mean(), variance**2, floor=1e-24),
        "d3_first_over_third": ratio(first, third, D3_FLOOR_MV),
        "d3_first_over_second": ratio(first, second, D3_FLOOR_MV),
        "d3_second_over_third": ratio(second, third, D3_FLOOR_MV),
        "d3_first": first,
    }


def _r_and_s(qrs: Array, lead: str) -> tuple[float, float]:
    """In a mainly negative complex R comes before S: an r' is no R."""
    nadir = s_wave_at(qrs, lead)
    r = qrs.max() if qrs.max() > -qrs[nadir] else qrs[: nadir + 1].max()
    return max(r, 0.0), min(qrs[nadir], 0.0)


def _d3_maxima(signal: Array) -> Array:
    """The three largest peaks of |D3|, with 0 for any that is lacking."""
    approximation = signal
    for _ in range(3):  # The fourth level splits the approximation further and leaves D3 as it is.
        approximation, detail = pywt.dwt(approximation, WAVELET)
    size = np.concatenate([[0.0], np.abs(detail), [0.0]])
    peaks = size[1:-1][(size[1:-1] > size[:-2]) & (size[1:-1] >= size[2:])]
    return np.sort(np.append(peaks, np.zeros(3)))[:-4:-1]
