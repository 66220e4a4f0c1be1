"""Holding each sentence on an effect against the tracing, with measurements made afresh here."""

import re
from collections.abc import Callable, Iterator
from functools import reduce
from itertools import takewhile

import numpy as np

import bspm_misplace as bm
from bspm_misplace.core import STANDARD_LEADS
from bspm_misplace.core.faults import LOST_CHEST_LEAD, can_undo

# A lead's size in mV where it shows a sign, and else None. The last argument scales the limits.
Measure = Callable[[bm.Beat, str, float], float | None]

_LENIENT = 0.9  # These measurements differ a little from the package's.
_ROUNDING_MV = 0.0051
_AXES = {"left": (-90, -30), "right": (90, 180), "extreme": (-180, -90)}
_SENTENCE = re.compile(
    r"(?P<opening>As recorded|With the (?:\S+ )?swap undone) there (?:is|are) (?P<what>.*?) "
    r"(?:in (?P<leads>[^(]*) )?\((?P<sizes>[^)]*)\), as (?:in|after) [^.]*\. (?P<rest>.*)\."
)
_OTHERWISE = re.compile(
    r"(?P<opening>As recorded|With the (?:\S+ )?swap undone) (?:the axis is (?P<axis>-?\d+)°|"
    r"(?:it is|they are) (?:gone|not seen)(?: in (?P<free>.*?))?)(?P<weak>, so if .*)?"
)


def axis_of(beat: bm.Beat, part: slice, from_onset: bool = True) -> float:
    """From the net areas in I and aVF, whose gain is √3/2 of a bipolar lead's."""
    leads = beat.stack(("I", "aVF"))
    leads = leads - from_onset * leads[:, [beat.waves.qrs_on]]
    across, down = leads[:, part].sum(axis=1)
    return float(np.degrees(np.arctan2(down * 2 / np.sqrt(3), across)))


def _from_onset(beat: bm.Beat, lead: str) -> np.ndarray:
    return beat.lead(lead) - beat.lead(lead)[beat.waves.qrs_on]


def _q_wave(beat: bm.Beat, lead: str, strictness: float) -> float | None:
    qrs = _from_onset(beat, lead)[beat.waves.qrs]
    first = int((np.abs(qrs) > 0.05).argmax())  # The first deflection that can be seen.
    before, after = (
        list(takewhile(lambda mv: mv < -0.01, s)) for s in (qrs[first::-1], qrs[first:])
    )
    least_ms = 20 if lead in ("V1", "V2", "V3") else 30
    is_wide = (len(before) + len(after) - 1) * 1000 / beat.fs >= least_ms * strictness
    return -min(after) if is_wide and min(after) <= -0.1 * strictness else None


def _small_r(beat: bm.Beat, lead: str, strictness: float) -> float | None:
    height = _from_onset(beat, lead)[beat.waves.qrs].max()
    return height if height <= 0.3 / strictness else None


def _r_prime(beat: bm.Beat, lead: str, strictness: float) -> float | None:
    qrs = _from_onset(beat, lead)[beat.waves.qrs]
    s_waves = [n for n in range(1, len(qrs)) if qrs[n] <= 0 and qrs[:n].max() >= 0.05]
    rest = qrs[s_waves[0] :] if s_waves else np.zeros(1)
    comes_down = rest.max() - rest[rest.argmax() :].min() >= 0.05 * strictness
    return rest.max() if comes_down and rest.max() >= 0.1 * strictness else None


def _take_off(beat: bm.Beat, lead: str, strictness: float) -> float | None:
    """A late peak from which the trace falls slowly, to a negative T wave or to a saddle."""
    trace, waves = _from_onset(beat, lead), beat.waves
    s_wave = waves.qrs_on + trace[waves.qrs].argmin()
    peak = s_wave + trace[s_wave : waves.qrs_off + 5].argmax()
    after = trace[max(peak + 20, waves.qrs_off + 10) : waves.t_off + 1]
    fall, small = trace[peak] - trace[peak + 20], 0.05 * strictness
    if trace[peak] < 0.2 * strictness or len(after) < 2 or after[0] < trace[peak] * strictness / 4:
        return None
    falls_throughout = after.max() < trace[peak] + 0.05 / strictness and after.min() < -small
    is_coved = fall < 0.4 / strictness and after[0] > 2 * small and falls_throughout
    dip = after[: len(after) // 3 + 1].argmin()
    rises_again = small < after[dip] < min(trace[peak], after[dip:].max()) - small
    return trace[peak] if is_coved or (fall < 0.2 / strictness and rises_again) else None


def _raised_st(beat: bm.Beat, lead: str, strictness: float) -> float | None:
    st = _from_onset(beat, lead)[beat.waves.qrs_off :][:21]
    return st[0] if st.min() >= (0.2 if lead in ("V2", "V3") else 0.1) * strictness else None


def _inverted_t(beat: bm.Beat, lead: str, strictness: float) -> float | None:
    st_t = _from_onset(beat, lead)[beat.waves.st_t]
    wave = st_t[(len(st_t) - 1) // 4 :]
    depth, before, after = -wave.min(), wave[: wave.argmin() + 1], wave[wave.argmin() :]
    is_a_dip = min(2 * np.ptp(before), np.ptp(after)) >= 0.05 * strictness
    return depth if is_a_dip and depth >= max(0.1, wave.max()) * strictness else None


def _p_wave(beat: bm.Beat, lead: str) -> np.ndarray:
    wave = np.convolve(beat.lead(lead), np.ones(7) / 7, "same")[beat.waves.p]
    return wave - np.linspace(wave[0], wave[-1], len(wave))


def _inverted_p(beat: bm.Beat, lead: str, strictness: float) -> float | None:
    wave = _p_wave(beat, lead)
    return -wave.min() if -wave.min() >= max(0.05, 2 * wave.max()) * strictness else None


def _deep_p(beat: bm.Beat, lead: str, strictness: float) -> float | None:
    wave = _p_wave(beat, lead)
    late = len(wave) // 3 + wave[len(wave) // 3 :].argmin()
    samples = sum(len(list(takewhile(lambda mv: mv < 0, s))) for s in (wave[late::-1], wave[late:]))
    is_wide = (samples - 1) * 1000 / beat.fs >= 40 * strictness
    return -wave[late] if is_wide and -wave[late] >= 0.1 * strictness else None


_MEASURES: dict[str, Measure] = {
    "Q waves": _q_wave,
    "poor R progression": _small_r,
    "an rSr' complex": _r_prime,
    "a coved or saddle-back ST segment": _take_off,
    "ST elevation": _raised_st,
    "T inversion": _inverted_t,
    "an inverted P wave": _inverted_p,
    "a deep negative part of the P wave": _deep_p,
}


def audit_effects(report: bm.Report, beat: bm.Beat) -> Iterator[tuple[str, str, bool]]:
    """The kind, the text and the truth of each effect. ``beat`` is the one as recorded."""
    swaps = {swap.fault: swap for swap in report.swaps}
    in_corrected = None
    for effect in report.effects:
        if effect.change == "uncertain":
            lost = [LOST_CHEST_LEAD[fault] for fault in swaps if fault in LOST_CHEST_LEAD]
            undone = reduce(bm.undo_fault, filter(can_undo, swaps), beat.without(lost))
            is_true = bool(report.high_leads) and effect_is_true(effect.text, beat, undone)
            yield "An effect: a pattern that high electrodes can cause", effect.text, is_true
            continue
        verb = "made" if effect.change == "made" else "hid"
        is_weak = swaps[effect.cause].probability < 0.5
        is_true = effect_is_true(effect.text, beat, bm.undo_fault(beat, effect.cause), is_weak)
        is_true &= effect.text.startswith("As recorded") == (effect.change == "made")
        yield f"An effect: a pattern that a swap {verb}", effect.text, is_true
        assert report.corrected
        in_corrected = in_corrected or bm.patterns(report.corrected.window(0, report.ecg.duration))
        agrees = (effect.pattern in in_corrected) == (effect.change == "hidden")
        yield "An effect holds in the corrected ECG, averaged anew", effect.text, agrees


def effect_is_true(text: str, recorded: bm.Beat, undone: bm.Beat, is_weak: bool = False) -> bool:
    """Whether the pattern is where it is said to be, of that size, and absent where it is not."""
    if not (said := _SENTENCE.fullmatch(text)):
        return False
    seen, other = (recorded, undone) if said["opening"] == "As recorded" else (undone, recorded)
    otherwise = _OTHERWISE.fullmatch(said["rest"])
    if otherwise is None and not said["rest"].startswith("High electrodes can cause"):
        return False
    if otherwise and (
        bool(otherwise["weak"]) != is_weak or otherwise["opening"] == said["opening"]
    ):
        return False
    if said["what"].endswith("axis deviation"):
        lowest, highest = _AXES[said["what"].split()[0]]
        axes = [int(said["sizes"].partition("°")[0]), int(otherwise["axis"] if otherwise else 0)]
        is_supported = lowest <= axes[0] <= highest and not lowest <= axes[1] <= highest
        measured = [axis_of(beat, beat.waves.qrs) for beat in (seen, other)]
        return is_supported and np.allclose(axes, measured, atol=0.51)
    if said["what"] not in _MEASURES:
        return False
    measure, leads = _MEASURES[said["what"]], _leads_in(said["leads"])
    sizes = np.array([measure(seen, lead, _LENIENT) for lead in leads], float)
    quoted = np.array(re.findall(r"-?\d+\.\d+", said["sizes"]), float)
    if len(quoted) != len(sizes) or not np.allclose(quoted, sizes, atol=_ROUNDING_MV):
        return False
    if otherwise is None:
        return not {"V1", "V2"}.isdisjoint(leads)
    free = _leads_in(otherwise["free"]) if otherwise["free"] else leads
    return set(free) <= set(leads) and all(measure(other, lead, 1) is None for lead in free)


def _leads_in(words: str) -> list[str]:
    return [word for word in re.findall(r"\w+", words) if word in STANDARD_LEADS]
