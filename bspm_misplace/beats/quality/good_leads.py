"""Finding the bad leads, in the samples and then in the averaged beat, and averaging the rest."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from bspm_misplace.beats import filters
from bspm_misplace.beats.averaging import NO_BEAT, Average, average_beats, restlessness
from bspm_misplace.beats.beat import Beat
from bspm_misplace.beats.detection import DETECTION_FS, ELECTRODE_LEADS, energy_levels, qrs_energy
from bspm_misplace.beats.median import Averaged, finished_beats, single_beat
from bspm_misplace.beats.printout import Printout, average_printout
from bspm_misplace.beats.quality import lead_faults
from bspm_misplace.core import CHEST_LEADS, ECG, LIMB_LEADS, Array, SignalError

_TRIANGLE = ELECTRODE_LEADS[:3]
_FLAT = 0.025  # A lead's swing over the typical lead's.
_NOISY_SCATTER = 0.2  # A beat's RMS distance from the median, over the lead's swing.
_BEATLESS_SCATTER = 0.27  # The same, where even a small limb lead shows no beat.
_NOISY_RESTLESSNESS = 0.42
_NOISY_FUZZ = 0.06  # Over the lead's swing. Averaging removes it, so such a lead is named and kept.
_MOST_DEAD = 2  # Bad chest leads beside which a flat limb lead can still be a right-leg swap.
_LEG_NOISE_MV = 0.06  # What a right-leg swap may leave in its flat lead.


@dataclass(frozen=True)
class GoodLeads:
    """The average of the good leads, or the ``failure`` that says why there is none.

    An ECG that is one beat already has its `Beat` in place of an average.
    """

    problems: dict[str, str]
    averaged: Averaged | Beat | None = None
    failure: str = ""
    skipped_seconds: float = 0.0
    unused_limb: str | None = None  # A loose electrode, taken out of the chest leads' reference.

    @property
    def has_limb_leads(self) -> bool:
        """Whether two of them are good, from which the rest follow."""
        return self.averaged is not None and len({*self.averaged.leads} & {*LIMB_LEADS}) >= 2


def average_good_leads(ecg: ECG, printout: Printout | None) -> GoodLeads:
    """Judge I, II, III and V1-V6, as far as they are there. ``printout`` is this ECG's layout."""
    names = [name for name in ELECTRODE_LEADS if ecg.has_lead(name)]
    if (guard := _overflow_guard(ecg.signals)) != 1:
        ecg = ecg.with_signals(ecg.signals / guard)
    printout = printout and replace(printout, ecg=ecg)
    signals = printout.own_samples(names) if printout else ecg.stack(names)
    problems = _raw_problems(signals, names, ecg.fs)
    try:
        averaged = _average_of_good_leads(ecg, printout, signals, names, problems)
    except SignalError as error:
        return GoodLeads(problems, failure=str(error))
    skipped = np.isnan(signals)[[name not in problems for name in names]].any(axis=0)
    return GoodLeads(problems, averaged, skipped_seconds=np.count_nonzero(skipped) / ecg.fs)


def beats_of(recordings: Sequence[GoodLeads]) -> list[Beat | None]:
    """The beat of each recording that has one."""
    averages = [leads.averaged for leads in recordings]
    finished = iter(finished_beats([one for one in averages if isinstance(one, Averaged)]))
    return [next(finished) if isinstance(one, Averaged) else one for one in averages]


def _overflow_guard(signals: Array) -> float:
    """1, unless the values are beyond any ECG and would overflow when squared."""
    top, bottom = (pick.reduce(signals, axis=None, initial=0.0) for pick in (np.fmax, np.fmin))
    largest = float(max(top, -bottom))
    return largest if largest > 1e9 or 0 < largest < 1e-9 else 1.0


def _raw_problems(signals: Array, names: list[str], fs: float) -> dict[str, str]:
    """Name the leads that are bad sample by sample, and turn stuck stretches into gaps."""
    filled = filters.fill_gaps(signals)
    stuck = lead_faults.stuck(signals, fs)
    padding = stuck.all(axis=0)
    swing = np.ptp(filled, axis=1)
    n_padded = np.count_nonzero(padding)
    unpadded = filled[:, ~padding] if 0 < n_padded < filled.shape[1] else filled
    # A nearly flat lead toggles between two steps of the converter, and is no square wave.
    square = lead_faults.square(unpadded, fs) & (swing > 2 * _LEG_NOISE_MV)
    clipped = lead_faults.saturated(unpadded) | square
    dead = _counts(stuck) - n_padded > 0.5 * (signals.shape[1] - n_padded)
    rank = (len(swing) - 1) * (0.25 if swing.all() else 0.75)  # np.percentile is ten times slower.
    flat = swing <= _FLAT * np.interp(rank, np.arange(len(swing)), np.sort(swing))
    flat |= dead & ~clipped
    sparse = _counts(~np.isnan(signals)) < min(1.5 * fs, signals.shape[1] / 2)

    problems: dict[str, str] = {}
    for mask, problem in ((clipped, "saturated"), (flat, "flat"), (sparse, "gaps")):
        problems |= {name: problem for name, bad in zip(names, mask, strict=True) if bad}
    faint = _faint_limb_lead(names, swing)
    if faint is not None and not square[faint]:
        stuck[faint] = padding
        if problems.get(names[faint]) != "gaps" and len(problems.keys() & set(_TRIANGLE)) == 1:
            problems.pop(names[faint], None)
    alive = {name: row for name, row in zip(names, filled, strict=True) if name not in problems}
    problems |= dict.fromkeys(lead_faults.copies(alive), "copy")
    signals[stuck] = np.nan
    return problems


def _counts(mask: NDArray[np.bool_]) -> NDArray[np.intp]:
    """How many are true in each row; several times faster than a sum along an axis."""
    return np.array([np.count_nonzero(row) for row in mask])


def _faint_limb_lead(names: list[str], swing: Array) -> int | None:
    """The row of the one lead of I, II and III that is far smaller than the other two."""
    if tuple(names[:3]) != _TRIANGLE:
        return None
    smallest, middle, _ = np.argsort(swing[:3])
    return int(smallest) if swing[smallest] < 0.5 * swing[middle] else None


def _average_of_good_leads(
    ecg: ECG, printout: Printout | None, signals: Array, names: list[str], problems: dict[str, str]
) -> Averaged | Beat:
    """Average the leads that have no problem, and add to ``problems`` those that prove noisy."""
    good = _trusted(names, problems)
    if not good:
        raise SignalError(NO_BEAT)
    if good != names:
        signals = signals[[names.index(name) for name in good]]
    is_one_beat = ecg.is_single_beat and not printout
    if printout:
        average = average_printout(printout, good)
    elif is_one_beat:
        filled = filters.fill_gaps(signals)
        floor, peak = energy_levels(qrs_energy(filters.resample(filled, ecg.fs, DETECTION_FS)))
        average = Average(filled, 0 * peak, restlessness(floor, peak), None, np.zeros(1))
    else:
        average = average_beats(signals, ecg.fs)
    problems |= _averaged_problems(average, good)
    problems |= _flat_without_a_heart(average, good, problems)
    kept = _trusted(good, problems)
    if not kept:
        raise SignalError(NO_BEAT)
    rows = [good.index(name) for name in kept]
    allowed = np.maximum(_NOISY_FUZZ * _reference_swing(average, good), _LEG_NOISE_MV)
    fuzzy = lead_faults.fuzz(signals, ecg.fs) > allowed
    problems |= {name: "noisy" for name, row in zip(kept, rows, strict=True) if fuzzy[row]}
    if is_one_beat:
        beat = single_beat(ECG(signals[rows], ecg.fs, kept, ecg.notes))
        return beat.without(["III"]) if "I" in kept and "II" in kept else beat
    return Averaged(ecg, replace(average, signals=average.signals[rows]), kept)


def _trusted(names: list[str], problems: dict[str, str]) -> list[str]:
    """Of the limb leads, all or at most one: two would bring the bad third back by derivation."""
    good = [name for name in names if name not in problems]
    limbs = [name for name in good if name in LIMB_LEADS]
    is_third_bad = "III" in limbs or problems.get("III") == "flat"
    return good[1:] if len(limbs) == 2 and is_third_bad else good


def _reference_swing(average: Average, names: list[str]) -> Array:
    """What each lead's noise is measured against."""
    swing = np.fmax(np.ptp(average.signals, axis=1), 0)  # Zero for a lead without a beat.
    if tuple(names[:3]) == _TRIANGLE:
        # A limb lead at right angles to the heart's axis is small by nature.
        swing[:3] = np.maximum(swing[:3], 0.7 * swing[:3].max())
    return swing


def _averaged_problems(average: Average, names: list[str]) -> dict[str, str]:
    swing = np.ptp(average.signals, axis=1)
    absent = np.isnan(swing)
    swing[absent] = 0
    flat = swing <= _FLAT * filters.median(swing)
    reference = _reference_swing(average, names)
    restless = average.restlessness > _NOISY_RESTLESSNESS
    noisy = (average.scatter > _NOISY_SCATTER * reference) | (restless & (swing >= reference))
    noisy |= average.scatter > np.maximum(_BEATLESS_SCATTER * swing, _LEG_NOISE_MV)
    faint = _faint_limb_lead(names, swing)
    if faint is not None and average.scatter[faint] < _LEG_NOISE_MV:
        others = [row for row in range(3) if row != faint]
        if not (noisy | flat)[others].any():
            noisy[faint] = flat[faint] = False
    problems: dict[str, str] = {}
    for mask, problem in ((noisy, "noisy"), (flat, "flat"), (absent, "gaps")):
        problems |= {name: problem for name, bad in zip(names, mask, strict=True) if bad}
    return problems


def _flat_without_a_heart(
    average: Average, names: list[str], problems: dict[str, str]
) -> dict[str, str]:
    """The flat one of I, II and III, where the other leads do not bear out a right-leg swap.

    Such a swap leaves heartbeats in the two other limb leads, and in the stored chest leads.
    """
    if tuple(names[:3]) != _TRIANGLE or problems.keys() & set(_TRIANGLE):
        return {}
    swing = np.ptp(average.signals[:3], axis=1)
    faint, largest = int(swing.argmin()), int(swing.argmax())
    if swing[faint] > lead_faults.flat_limb_limit(swing[largest]):
        return {}
    bad_chest = [name for name in CHEST_LEADS if problems.get(name) not in (None, "gaps", "copy")]
    has_chest_beats = any(name not in problems for name in names[3:])
    if not has_chest_beats and not lead_faults.shows_heartbeats(average, largest):
        return dict.fromkeys(_TRIANGLE, "noisy") | {names[faint]: "flat"}
    return {names[faint]: "flat"} if len(bad_chest) > _MOST_DEAD else {}
