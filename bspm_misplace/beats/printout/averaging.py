"""The median beat of a printout: each lead from its own stretch, and all brought into step."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from bspm_misplace.beats import filters
from bspm_misplace.beats.averaging import (
    Average,
    aligned_centres,
    median_of_present,
    restlessness,
    scatter,
)
from bspm_misplace.beats.beat import BEAT_FS, SAMPLES_AFTER, SAMPLES_BEFORE
from bspm_misplace.beats.detection import ELECTRODE_LEADS, lead_weights
from bspm_misplace.beats.printout.groups import Samples, Tracing
from bspm_misplace.beats.printout.layout import Group, Printout
from bspm_misplace.beats.printout.timing import centres_in_step, energy_centre
from bspm_misplace.core import ECG, LIMB_LEADS, Array, SignalError
from bspm_misplace.core.leads import LIMB_MIX

_EINTHOVEN = ELECTRODE_LEADS[:3]
_SHORTEST_GROUP_SECONDS = 0.9
_MARGIN = 60  # Samples around a beat's frame, within which it can be moved.
_OFFSETS = np.arange(-SAMPLES_BEFORE - _MARGIN, SAMPLES_AFTER + _MARGIN)
_CENTRE = SAMPLES_BEFORE + _MARGIN
_CORE = slice(SAMPLES_BEFORE - 100, SAMPLES_BEFORE + 125)  # From before P to the start of T.
_SAME_BEAT = 30  # Samples between a complex in a group and in the strip.
_OVERRULES_STRIP = 1.5  # The gain in agreement for which a group is moved from the strip's time.
_LIMB_MISFIT = 0.25  # Over the size of the leads. Filters and rounding stay far below.


class _Part(NamedTuple):
    """A group's tracing, and the centres of the beats that are averaged."""

    tracing: Tracing
    centres: Samples


def average_printout(printout: Printout, names: Sequence[str]) -> Average:
    """Average the named leads, among I, II, III and V1-V6. A lead with no beat is NaN.

    Raises `SignalError` where the groups cannot be brought into step.
    """
    if min(g.n_samples for g in printout.groups) < _SHORTEST_GROUP_SECONDS * printout.ecg.fs:
        raise _no_timing("a group of leads is too short to hold a whole beat")
    strip = _strip(printout)
    in_strip = strip.leads if strip else ()
    found = (_tracing(printout.ecg, group, names, in_strip) for group in printout.groups)
    tracings = [tracing for tracing in found if tracing is not None]
    covered = {name for tracing in tracings for name in tracing.leads}
    if strip and (only_there := [n for n in strip.leads if n in names and n not in covered]):
        tracings.append(strip.only(only_there))

    if strip and (parts := _timed_by_strip(tracings, strip)):
        rr = _usual_interval([strip])
        # A page may draw a column a little out of step with its strip.
        return _average(_in_step(parts, rr, least_gain=_OVERRULES_STRIP), names, rr)
    rr = _usual_interval(tracings)
    return _average(_in_step(_timed_alone(tracings, rr), rr), names, rr)


def _usual_interval(tracings: list[Tracing]) -> float | None:
    """The median of the seconds from one beat to the next."""
    intervals = [step for tracing in tracings for step in np.diff(tracing.peaks)]
    return float(filters.median(np.array(intervals))) / BEAT_FS if intervals else None


def _no_timing(reason: str) -> SignalError:
    return SignalError(
        f"the leads are not simultaneous, and their timing cannot be recovered: {reason}"
    )


def _tracing(
    ecg: ECG, group: Group, names: Sequence[str], in_strip: Sequence[str]
) -> Tracing | None:
    """The wanted leads of a group, apart from the strip. Two limb leads give I, II and III."""
    part = ecg.with_signals(ecg.signals[:, group.first : group.stop])
    own = [name for name in group.leads if name not in in_strip]
    rows = {name: part.lead(name) for name in own if name in names}
    if set(_EINTHOVEN) <= set(names):
        limbs = _einthoven_leads(part, [name for name in own if name in LIMB_LEADS])
        if not limbs and len(set(own) & set(LIMB_LEADS)) == 1:
            limbs = _einthoven_leads(part, [name for name in group.leads if name in LIMB_LEADS])
        rows = limbs | {name: row for name, row in rows.items() if name not in LIMB_LEADS}
    if not rows:
        return None
    return Tracing.of(np.array(list(rows.values())), tuple(rows), ecg.fs, group.first)


def _einthoven_leads(part: ECG, limbs: list[str]) -> dict[str, Array]:
    """I, II and III from simultaneous limb leads; none if those are too few, or disagree."""
    if len(limbs) < 2:
        return {}
    stored = part.stack(limbs)
    mix = np.array([LIMB_MIX[name] for name in limbs])
    plane = np.linalg.pinv(mix) @ stored
    span = max(1, round(0.01 * part.fs))
    misfit, size = (
        np.nansum(np.abs(filters.slope(s, span))) for s in (mix @ plane - stored, stored)
    )
    if misfit > _LIMB_MISFIT * size:
        return {}
    return dict(zip(_EINTHOVEN, (plane[0], plane[1], plane[1] - plane[0]), strict=True))


def _strip(printout: Printout) -> Tracing | None:
    """The rhythm strips that run through every group."""
    leads = tuple(n for n in printout.strips if all(n in group.leads for group in printout.groups))
    if not leads:
        return None
    first, stop = printout.groups[0].first, max(group.stop for group in printout.groups)
    return Tracing.of(printout.ecg.stack(leads)[:, first:stop], leads, printout.ecg.fs, first)


def _timed_by_strip(tracings: list[Tracing], strip: Tracing) -> list[_Part] | None:
    """None where the strip is flat or noisy, or shows another time than the groups do."""
    if len(strip.peaks) < 2:
        return None
    centres = aligned_centres(strip.signals * strip.weights[:, None], strip.peaks, BEAT_FS)
    parts = []
    for tracing in tracings:
        shift = strip.start - tracing.start
        own = tracing.inside(centres + shift)
        if not len(own) or not len(tracing.peaks):
            return None
        if (np.abs(own[:, None] - tracing.peaks).min(axis=1) > _SAME_BEAT).mean() >= 0.5:
            return None
        parts.append(_Part(tracing, own))
    return parts


def _timed_alone(tracings: list[Tracing], rr: float | None) -> list[_Part]:
    """Find each group's beats in its own leads."""
    parts = [_Part(tracing, tracing.dominant_beats(rr)) for tracing in tracings]
    parts = [part for part in parts if len(part.centres)]
    if not parts:
        raise _no_timing("no group of leads holds a whole beat")
    if sum(len(part.tracing.leads) == 1 for part in parts) > 2:
        raise _no_timing("they were recorded one at a time, with no rhythm strip beside them")
    return parts


def _in_step(parts: list[_Part], rr: float | None, least_gain: float = 0.0) -> list[_Part]:
    """Move each group's centres until the QRS complexes of all groups agree."""
    beats = [
        filters.fill_gaps(median_of_present(tracing.beats(centres, _OFFSETS, rr)))
        for tracing, centres in parts
    ]
    rough = [_CENTRE if least_gain else energy_centre(beat, _CENTRE) for beat in beats]
    exact = centres_in_step(beats, rough, least_gain)
    return [
        _Part(part.tracing, part.centres + centre - _CENTRE)
        for part, centre in zip(parts, exact, strict=True)
    ]


def _average(parts: list[_Part], names: Sequence[str], rr: float | None) -> Average:
    most = sum(len(part.centres) for part in parts)
    beats = np.full((len(names), len(_OFFSETS), most), np.nan)
    floor, peak, counts = np.zeros((3, len(names)))
    done = 0
    for tracing, centres in parts:
        rows = [names.index(name) for name in tracing.leads]
        beats[rows, :, done : done + len(centres)] = tracing.beats(centres, _OFFSETS, rr)
        done += len(centres)
        floor[rows] += tracing.floor
        peak[rows] += tracing.peak
        counts[rows] += 1
    floor, peak = floor / counts.clip(1), peak / counts.clip(1)

    middle = median_of_present(beats)
    weighted = filters.fill_gaps(middle) * lead_weights(floor, peak)[:, None]
    shift = energy_centre(weighted, _CENTRE) - _CENTRE
    frame = slice(_MARGIN + shift, _MARGIN + shift + SAMPLES_BEFORE + SAMPLES_AFTER)
    beats, middle = beats[:, frame], middle[:, frame]
    distances = scatter(beats[:, _CORE], middle[:, _CORE])
    signals = filters.fill_gaps(middle).copy()
    signals[np.isnan(middle[:, _CORE]).mean(axis=1) > 0.5] = np.nan
    times = np.sort(np.concatenate([t.start + centres + shift for t, centres in parts])) / BEAT_FS
    times = times[np.diff(times, prepend=-1) > _SAME_BEAT / BEAT_FS]  # A strip repeats them.
    return Average(signals, distances, restlessness(floor, peak), rr, times, simultaneous=False)
