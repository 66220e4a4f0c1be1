"""Which leads can be trusted, and the averaged beat of those that can."""

from dataclasses import dataclass, replace

import numpy as np

from bspm_misplace.beats import filters
from bspm_misplace.beats.averaging import Average, average_beats, restlessness
from bspm_misplace.beats.beat import Beat
from bspm_misplace.beats.detection import DETECTION_FS, ELECTRODE_LEADS, energy_levels, qrs_energy
from bspm_misplace.beats.median import SHORTEST_SECONDS, finished_beat, single_beat
from bspm_misplace.beats.quality import lead_faults
from bspm_misplace.core import (
    ECG,
    INDEPENDENT_LEADS,
    LIMB_LEADS,
    STANDARD_LEADS,
    Array,
    SignalError,
)

FEWEST_BEATS = 3

_TRIANGLE = ELECTRODE_LEADS[:3]
_FLAT = 0.025  # A lead's swing over the typical lead's.
_NOISY_SCATTER = 0.2  # A beat's RMS distance from the median, over the lead's swing.
_BEATLESS_SCATTER = 0.27  # The same, where even a small limb lead shows no beat.
_NOISY_RESTLESSNESS = 0.42
_NOISY_FUZZ = 0.06  # Over the lead's swing. Averaging removes it, so such a lead is named and kept.
_LEG_NOISE_MV = 0.06  # What a right-leg swap may leave in its flat lead.


@dataclass(frozen=True)
class Quality:
    """``problems`` names each bad lead; ``beat`` holds the good ones, or is None without a beat.

    A problem is one of missing, gaps, flat, saturated, noisy, copy and inconsistent. One flat lead
    among I, II and III is none: it is the mark of a swap with the right leg.
    """

    problems: dict[str, str]
    beat: Beat | None
    notes: tuple[str, ...] = ()
    loose_electrodes: tuple[str, ...] = ()
    normalised: bool = False
    file_faults: tuple[str, ...] = ()


def assess(ecg: ECG) -> Quality:
    """Judge each of the 12 leads. This raises for no signal."""
    ecg, problems = _without_empty_leads(ecg)
    names = [name for name in ELECTRODE_LEADS if ecg.has_lead(name)]
    if not names or ecg.duration < SHORTEST_SECONDS:
        return Quality(problems, None, ("There is no heartbeat to judge.",))
    signals = ecg.stack(names)
    signals = signals / _overflow_guard(signals)
    problems |= _raw_problems(signals, names, ecg.fs)
    beat, notes = None, []
    try:
        beat = _beat_of_good_leads(ecg, signals, names, problems)
    except SignalError:
        notes.append("No heartbeat was found.")
    if beat is not None and not ecg.is_single_beat:
        if beat.n_beats < FEWEST_BEATS:
            notes.append(f"Too few beats ({beat.n_beats}) to average out noise: record 10 s.")
        if lost := np.isnan(signals[[name not in problems for name in names]]).any(axis=0).sum():
            notes.append(f"Gaps of {lost / ecg.fs:.2g} s in all were skipped.")
    if not problems.keys() & {"I", "II"}:
        odd = lead_faults.contradicting(ecg)
        problems |= dict.fromkeys(odd, "inconsistent")
        if odd:
            notes.append(
                f"Stored leads contradict I and II ({', '.join(odd)}). That is a fault of the "
                "file, not of the electrodes; only I and II were used."
            )
    elif "III" in problems and "III" in lead_faults.contradicting(ecg):
        problems["III"] = "inconsistent"
    ordered = {name: problems[name] for name in STANDARD_LEADS if name in problems}
    return Quality(ordered, beat, tuple(notes))


def _without_empty_leads(ecg: ECG) -> tuple[ECG, dict[str, str]]:
    """Drop what holds no samples, so that a limb lead is derived from others where it can be."""
    kept = [
        name
        for name, row in zip(ecg.leads, ecg.signals, strict=True)
        if name in STANDARD_LEADS and not np.isnan(row).all()
    ]
    if len(kept) < len(ecg.leads):
        ecg = ecg.without(set(ecg.leads) - set(kept))
    return ecg, {name: "missing" for name in INDEPENDENT_LEADS if not ecg.has_lead(name)}


def _overflow_guard(signals: Array) -> float:
    """1, unless the values are beyond any ECG and would overflow when squared."""
    largest = float(np.fmax.reduce(np.abs(signals), axis=None, initial=0.0))
    return largest if largest > 1e9 or 0 < largest < 1e-9 else 1.0


def _raw_problems(signals: Array, names: list[str], fs: float) -> dict[str, str]:
    """Name the leads that are bad sample by sample, and turn stuck stretches into gaps."""
    filled = filters.fill_gaps(signals)
    present = ~np.isnan(signals)
    stuck = lead_faults.stuck(signals, fs)
    padding = stuck.all(axis=0)
    swing = np.ptp(filled, axis=1)
    clipped = lead_faults.saturated(filled[:, ~padding] if 0 < padding.mean() < 1 else filled)
    dead = stuck[:, ~padding].sum(axis=1) > 0.5 * (~padding).sum()
    rank = (len(swing) - 1) * (0.25 if swing.all() else 0.75)  # np.percentile is ten times slower.
    flat = swing <= _FLAT * np.interp(rank, np.arange(len(swing)), np.sort(swing))
    flat |= dead & ~clipped
    sparse = present.sum(axis=1) < min(1.5 * fs, signals.shape[1] / 2)

    problems: dict[str, str] = {}
    for mask, problem in ((clipped, "saturated"), (flat, "flat"), (sparse, "gaps")):
        problems |= {name: problem for name, bad in zip(names, mask, strict=True) if bad}
    if (faint := _faint_limb_lead(names, swing)) is not None:
        stuck[faint] = padding
        if problems.get(names[faint]) != "gaps" and len(problems.keys() & set(_TRIANGLE)) == 1:
            problems.pop(names[faint], None)
    alive = {name: row for name, row in zip(names, filled, strict=True) if name not in problems}
    problems |= dict.fromkeys(lead_faults.copies(alive), "copy")
    signals[stuck] = np.nan
    return problems


def _faint_limb_lead(names: list[str], swing: Array) -> int | None:
    """The row of the one lead of I, II and III that is far smaller than the other two."""
    if tuple(names[:3]) != _TRIANGLE:
        return None
    smallest, middle, _ = np.argsort(swing[:3])
    return int(smallest) if swing[smallest] < 0.5 * swing[middle] else None


def _beat_of_good_leads(
    ecg: ECG, signals: Array, names: list[str], problems: dict[str, str]
) -> Beat:
    """Average the leads that have no problem, and add to ``problems`` those that prove noisy."""
    good = _trusted(names, problems)
    if not good:
        raise SignalError("no lead is usable")
    signals = signals[[names.index(name) for name in good]]
    if ecg.is_single_beat:
        filled = filters.fill_gaps(signals)
        floor, peak = energy_levels(qrs_energy(filters.resample(filled, ecg.fs, DETECTION_FS)))
        average = Average(filled, 0 * peak, restlessness(floor, peak), None, np.zeros(1))
    else:
        average = average_beats(signals, ecg.fs)
    problems |= _averaged_problems(average, good)
    kept = _trusted(good, problems)
    rows = [good.index(name) for name in kept]
    allowed = np.maximum(_NOISY_FUZZ * _reference_swing(average, good), _LEG_NOISE_MV)
    fuzzy = lead_faults.fuzz(signals, ecg.fs) > allowed
    problems |= {name: "noisy" for name, row in zip(kept, rows, strict=True) if fuzzy[row]}
    if ecg.is_single_beat:
        beat = single_beat(ECG(signals[rows], ecg.fs, kept, ecg.notes))
        return beat.without(["III"]) if "I" in kept and "II" in kept else beat
    return finished_beat(ecg, replace(average, signals=average.signals[rows]), kept)


def _trusted(names: list[str], problems: dict[str, str]) -> list[str]:
    """Of the limb leads, all or at most one: two would bring the bad third back by derivation."""
    good = [name for name in names if name not in problems]
    limbs = [name for name in good if name in LIMB_LEADS]
    return good[1:] if len(limbs) == 2 and "III" in limbs else good


def _reference_swing(average: Average, names: list[str]) -> Array:
    """What each lead's noise is measured against."""
    swing = np.nan_to_num(np.ptp(average.signals, axis=1))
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
