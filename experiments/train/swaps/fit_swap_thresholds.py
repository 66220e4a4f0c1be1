"""Calibrate the swap scores on fold 9 and `tuning/`, then set the thresholds on fold 9.

Each has a first row for the ensemble, and then one for each member alone.
"""

from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import asdict, replace
from typing import Any, NamedTuple

import numpy as np
from scipy.optimize import minimize

from bspm_misplace.beats import Beat, assess
from bspm_misplace.core import CHEST_LEADS, ECG, FAULTS, Array
from bspm_misplace.core.faults import CHEST_NEIGHBOURS, LOST_CHEST_LEAD, fault_matrix
from bspm_misplace.detectors import swaps
from bspm_misplace.detectors.swaps import network
from bspm_misplace.detectors.swaps.batch import BeatBatch
from bspm_misplace.detectors.swaps.detector import score_beats
from bspm_misplace.detectors.swaps.evidence import RECORDING_KINDS, Scales, Scorer
from bspm_misplace.detectors.swaps.order import order_of
from bspm_misplace.detectors.swaps.right_leg import fit_to_the_leg
from bspm_misplace.detectors.swaps.rules import RULES, Case, apply_rules
from bspm_misplace.io import read_ecg
from experiments.common import corpus, printouts
from experiments.common.training import save_weights
from experiments.train.swaps.swap_examples import leg_paths

RATES = np.geomspace(swaps.LOWEST_ALARM_RATE, swaps.HIGHEST_ALARM_RATE, 60)
RATES = np.union1d(RATES, [0.5, swaps.DEFAULT_ALARM_RATE, 2, 5])
# Rarer swaps would leave the fit to a handful of ECGs, which may well be real swaps.
FITTED_ODDS = 0.5
# An unaltered ECG with this score is taken for a real swap, not a false alarm.
SURELY_SWAPPED = 7.0
TUNING_COPIES = 2  # The other hospitals' ECGs are few, and matter most.
PULL_TO_ONE = 0.004  # Holds a scale in place where no ECG of these is hard.
LOST_LEAD_GUESS = np.array([4.0, 4.0, -8.0])  # Those cues are not log-odds already.
LIMB_EXCHANGES = ("RA-LA", "RA-LL", "LA-LL")
MEMBERS = range(len(corpus.HELD_OUT))


class Cues(NamedTuple):
    """Members × beats × faults × cues, without and with each fault put in."""

    faults: Sequence[str]
    right: Array
    swapped: Array


def choosing_batches() -> tuple[dict[str, BeatBatch], dict[str, Array]]:
    """The beats of each of `RECORDING_KINDS`, and how much each beat counts."""
    pairs = corpus.beats("ptbxl", [corpus.CHOOSING_FOLD]) + corpus.beats("tuning")
    pairs = [(record, beat) for record, beat in pairs if len(beat.leads) == 8]
    records = [record for record, _ in pairs]
    layouts = printouts.LAYOUTS
    batches = {
        "whole": BeatBatch.of([beat for _, beat in pairs]),
        "printout": _remade("cut", records, lambda ecg, n: printouts.cut(ecg, layouts[n % 3])),
        "limb leads": _remade("limb", records, lambda ecg, _: ecg.without(CHEST_LEADS)),
    }
    for single, whole in (("single beat", "whole"), ("single beat of limb leads", "limb leads")):
        batches[single] = replace(batches[whole], variation=0 * batches[whole].variation)
    counts = np.array([1 if record.fold else TUNING_COPIES for record in records])
    weights = {}
    for kind, batch in batches.items():
        is_usable = batch.present.sum(axis=1) == (2 if "limb" in kind else 8)
        batches[kind], weights[kind] = batch[is_usable], counts[is_usable]
    return batches, weights


def _remade(
    name: str, records: Sequence[corpus.Record], change: Callable[[ECG, int], ECG]
) -> BeatBatch:
    """The records' beats after a change to the recording. All zeros where that leaves no beat."""

    def arrays(chosen: Sequence[corpus.Record]) -> dict[str, Any]:
        ecgs = (change(read_ecg(r.path, duration=10), n) for n, r in enumerate(chosen))
        beats = [assess(ecg).beat for ecg in ecgs]
        batch = BeatBatch.of([beat or next(filter(None, beats)) for beat in beats])
        batch.views[[beat is None for beat in beats]] = 0
        return asdict(batch)

    sample = arrays(records[:9])["views"].round(3).tobytes()
    return BeatBatch(**corpus.cached_arrays(f"choosing-{name}", sample, lambda: arrays(records)))


def with_fault(batch: BeatBatch, fault: str) -> BeatBatch:
    """A wire on the right leg picks up 0 to 50 µV, shaped as lead I."""
    swapped = batch.mixed(fault_matrix(fault))
    first = batch.views[:, 0] / np.abs(batch.views[:, 0]).max(axis=1, keepdims=True)
    between_legs = first * np.linspace(1e-4, 0.05, len(batch), dtype=np.float32)[:, None]
    views = swapped.views + leg_paths([fault])[:, :, None] * between_legs[:, None]
    return replace(swapped, views=views * batch.present[:, :, None])


def _by_member(
    cues: Callable[[network.SwapNetworks, BeatBatch], np.ndarray], batch: BeatBatch
) -> Array:
    parts = [batch[first : first + 64] for first in range(0, len(batch), 64)]
    members = [network.swap_networks(member) for member in MEMBERS]
    return np.concatenate([[cues(one, part) for one in members] for part in parts], axis=1)


def measured(
    batch: BeatBatch,
    faults: Sequence[str],
    columns: Sequence[str],
    cues: Callable[[network.SwapNetworks, BeatBatch], Array],
) -> Cues:
    """``cues`` gives beats × ``columns`` × cues."""
    right = _by_member(cues, batch)[:, :, [columns.index(fault) for fault in faults]]
    swapped = [_by_member(cues, with_fault(batch, f))[:, :, columns.index(f)] for f in faults]
    return Cues(faults, right, np.stack(swapped, axis=2))


def both_ways(cues: Cues) -> Cues:
    """As the test in reverse gives them, for faults that undo themselves."""
    mean = (cues.swapped - cues.right) / 2
    return Cues(cues.faults, -mean, mean)


def fitted_scales(cues: Cues, weights: Array) -> Array:
    """The ensemble's, then each member's, factors that make the cues a log likelihood ratio.

    The unaltered ECGs hold real swaps at their prevalence, and the loss allows for them.
    """
    real = np.log([swaps.prevalence(fault) for fault in cues.faults])

    def log_odds_of_label(evidence: Array) -> Array:
        return np.logaddexp(evidence, real) - np.logaddexp(0, evidence + real) + np.log(FITTED_ODDS)

    def fit(right: Array, swapped: Array) -> Array:
        def loss(scales: Array) -> float:
            false = np.logaddexp(0, log_odds_of_label(right @ scales)) / FITTED_ODDS
            missed = np.logaddexp(0, -log_odds_of_label(swapped @ scales))
            pull = PULL_TO_ONE * ((scales - 1) ** 2).sum()
            return float(np.average((false + missed).sum(axis=1), weights=weights) + pull)

        return minimize(loss, np.full(right.shape[-1], 0.7), method="L-BFGS-B").x

    right, swapped = (np.vstack([x.mean(axis=0)[None], x]).astype(float) for x in cues[1:])
    return np.array([fit(*pair) for pair in zip(right, swapped, strict=True)])


def calibration(batch: BeatBatch, weights: Array) -> dict[str, Array]:
    """Each field of `Scales`, for one kind of recording. A cue that it lacks gets zeros."""

    def limb(networks: network.SwapNetworks, part: BeatBatch) -> Array:
        return np.stack([networks.waveform(part).limb, *networks.variation(part)], axis=2)

    def waveform(name: str) -> Callable[[network.SwapNetworks, BeatBatch], Array]:
        return lambda networks, part: getattr(networks.waveform(part), name)[:, :, None]

    found = dict.fromkeys(Scales._fields, np.zeros(1 + len(MEMBERS)))
    cues = both_ways(measured(batch, LIMB_EXCHANGES, network.LIMB_SHUFFLES, limb))
    names = ("limb_waveform", "limb_variation", "limb_variation_alone")
    found |= zip(names, fitted_scales(cues, weights).T, strict=True)
    few, few_weights = batch[::3], weights[::3]  # Enough for the easy faults.
    faults = network.RIGHT_LEG_FAULTS
    cues = measured(few, faults, faults, waveform("right_leg"))
    found["right_leg"] = fitted_scales(cues, few_weights)[:, 0]
    if not batch.present.all():
        return found

    faults = CHEST_NEIGHBOURS
    cues = both_ways(measured(batch, faults, network.COMMON_CHEST_FAULTS, waveform("chest")))
    orders = [order_of(fault) for fault in faults]
    order = _by_member(lambda networks, part: networks.order(part)[:, orders, None], batch)
    joined = np.concatenate([cues.right, order], axis=3)
    scales = fitted_scales(Cues(faults, joined, -joined), weights)
    found["chest_waveform"], found["chest_order"] = scales.T
    found["order_alone"] = fitted_scales(Cues(faults, order, -order), weights)[:, 0]

    faults = network.COLOUR_EXCHANGES
    cues = both_ways(measured(few, faults, faults, waveform("colour")))
    found["colour"] = fitted_scales(cues, few_weights)[:, 0]

    def lost_lead(_: network.SwapNetworks, part: BeatBatch) -> Array:
        shape, size = fit_to_the_leg(part.scaled_views)
        return np.stack([shape, size, np.ones_like(size)], axis=2) * LOST_LEAD_GUESS

    faults = tuple(LOST_CHEST_LEAD)
    scales = fitted_scales(measured(batch, faults, faults, lost_lead), weights)
    names = ("lost_lead_shape", "lost_lead_size", "lost_lead_shift")
    return found | dict(zip(names, (scales * LOST_LEAD_GUESS).T, strict=True))


def highest_scores(scorer: Scorer, beats: Sequence[Beat]) -> list[tuple[float, str]]:
    """Each beat's highest score and its fault, from the highest down."""
    cases = map(Case, beats, score_beats(scorer, beats))
    scored = filter(None, (apply_rules(case, RULES).alarms for case in cases))
    return sorted((max(zip(s.values(), s, strict=True)) for s in scored), reverse=True)


def alarm_shares(highest: list[tuple[float, str]]) -> dict[str, float]:
    """The mix of false alarms, from the ECGs just under the default threshold."""
    near_misses = Counter(fault for _, fault in highest[len(highest) // 100 : len(highest) // 25])
    counts = {fault: near_misses[fault] + 0.25 for fault in FAULTS}  # Any can be a false alarm.
    return {fault: round(count / sum(counts.values()), 5) for fault, count in counts.items()}


def main() -> None:
    batches, weights = choosing_batches()
    by_kind = [calibration(batches[kind], weights[kind]) for kind in RECORDING_KINDS]
    scales = {name: np.column_stack([kind[name] for kind in by_kind]) for name in Scales._fields}
    for name, values in scales.items():
        print(f"{name:16}", values[0].round(2))
    beats = [beat for _, beat in corpus.beats("ptbxl", [corpus.CHOOSING_FOLD])]
    highest = [
        highest_scores(
            Scorer(network.swap_networks(member), {n: s[row] for n, s in scales.items()}), beats
        )
        for row, member in enumerate((None, *MEMBERS))
    ]
    doubtful = [[score for score, _ in one if score < SURELY_SWAPPED] for one in highest]
    thresholds = [np.percentile(scores, 100 - RATES) for scores in doubtful]
    print("default thresholds", [np.interp(1, RATES, row).round(2) for row in thresholds])
    settings = {
        "data": "PTB-XL fold 9 and the tuning set; thresholds from fold 9 alone",
        "recording_kinds": RECORDING_KINDS,
        "alarm_shares": alarm_shares(highest[0]),
    }
    arrays = scales | {"rates": RATES, "thresholds": thresholds}
    save_weights("detectors", "swap_thresholds", arrays, settings)


if __name__ == "__main__":
    main()
