"""Calibrate the swap scores and set thresholds on fold 9: the ensemble's, then each member's."""

import numpy as np
from scipy.optimize import minimize

from bspm_misplace.beats import Beat
from bspm_misplace.core import FAULTS, Array, apply_fault
from bspm_misplace.core.faults import LIMB_FAULTS
from bspm_misplace.core.network import Network
from bspm_misplace.detectors import swaps
from experiments.common import corpus
from experiments.common.suspects import clean_beats
from experiments.common.training import save_weights
from experiments.train.swaps.swap_examples import TRAINING_LOG_ODDS, evidence_of

RATES = np.geomspace(swaps.LOWEST_ALARM_RATE, swaps.HIGHEST_ALARM_RATE, 60)
RATES = np.union1d(RATES, [0.5, swaps.DEFAULT_ALARM_RATE, 2, 5])
# Rarer swaps would leave the fit to a handful of ECGs, which may be real swaps that were missed.
FITTED_ODDS = 0.02


def platt(right: np.ndarray, swapped: np.ndarray) -> Array:
    """The scale and shift that make evidence a log likelihood ratio."""

    def loss(line: Array) -> float:
        false, true = (line[0] * x + line[1] + np.log(FITTED_ODDS) for x in (right, swapped))
        return np.logaddexp(0, false).mean() / FITTED_ODDS + np.logaddexp(0, -true).mean()

    return minimize(loss, [1.0, 0.0], method="Nelder-Mead").x


def calibrated(network: Network, clean: list[Beat], swapped: list[list[Beat]]) -> Array:
    """Scale and shift for each fault: one line for the limb faults, and one for the chest's."""
    right = evidence_of(network, clean)
    wrong = np.array([evidence_of(network, beats)[:, n] for n, beats in enumerate(swapped)]).T
    is_limb = np.isin(FAULTS, LIMB_FAULTS)
    limb, chest = (platt(right[:, group], wrong[:, group]) for group in (is_limb, ~is_limb))
    return np.where(is_limb[:, None], limb, chest).T


def main() -> None:
    clean = clean_beats([corpus.CHOOSING_FOLD])
    rng = np.random.default_rng(0)
    swapped = [[apply_fault(b, f, rng.uniform(0, 50)) for b in clean[::2]] for f in FAULTS]
    beats = [b for _, b in corpus.beats("ptbxl", [corpus.CHOOSING_FOLD]) if len(b.leads) > 4]
    unjudged = np.array([~np.isin(FAULTS, swaps.judged_faults(beat)) for beat in beats])
    fitted: dict[str, list[Array]] = {"scale": [], "shift": [], "thresholds": []}
    for member in (None, *range(len(corpus.HELD_OUT))):
        network = swaps.swap_network(member)
        scale, shift = calibrated(network, clean, swapped)
        scores = scale * evidence_of(network, beats) + shift + swaps.LOG_PRIOR
        scores[unjudged] = -np.inf
        fitted["scale"].append(scale)
        fitted["shift"].append(shift - scale * TRAINING_LOG_ODDS)
        fitted["thresholds"].append(np.percentile(scores.max(axis=1), 100 - RATES))
        if member is None:
            # The ECGs just under the default threshold show the mix of false alarms.
            near_misses = np.argsort(-scores.max(axis=1))[len(beats) // 100 : len(beats) // 25]
            counts = np.bincount(scores[near_misses].argmax(axis=1), minlength=len(FAULTS))
            mix = counts + 0.25  # A fault that these few ECGs lack can still be a false alarm.
        print(member, scale[[0, -1]], shift[[0, -1]], np.percentile(scores.max(axis=1), 99))
    arrays = fitted | {"rates": RATES, "alarm_shares": mix / mix.sum()}
    save_weights("detectors", "swap_thresholds", arrays, {"data": "PTB-XL fold 9"})


if __name__ == "__main__":
    main()
