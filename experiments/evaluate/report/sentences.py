"""Holding each sentence of a report against the tracing, with measurements made afresh here.

A sentence is false if its numbers are not the beat's, if they do not support its claim, or if it
is of no kind that is known here. So a new sentence needs a new test.
"""

import re
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

import bspm_misplace as bm
from bspm_misplace.beats import assess
from bspm_misplace.core import CHEST_LEADS
from bspm_misplace.core.faults import FLATTENED_LEAD, can_undo
from bspm_misplace.report.views.wording import findings, headline
from experiments.evaluate.report.effect_sentences import audit_effects, axis_of

_NUMBER, _LEAD = r"(-?\d+(?:\.\d+)?)", r"(III|II|I|V\d)"
_ROUNDING_MV = 0.0051


class Audited(NamedTuple):
    kind: str
    sentence: str
    is_true: bool


class Tracing(NamedTuple):
    """The median beat as it was recorded, and with the swap undone where that can be done."""

    beat: bm.Beat
    undone: bm.Beat


def _flat_lead(tracing: Tracing, *said: str) -> bool:
    leads, sizes = (said[0], said[3], said[5]), np.array([said[1], said[2], said[4]], float)
    swings = np.array([np.ptp(tracing.beat.lead(lead)) for lead in leads])
    is_flat = swings[0] < 0.1 or swings[0] < swings.max() / 5
    return is_flat and swings.argmin() == 0 and np.allclose(sizes, swings, atol=_ROUNDING_MV)


def _like_avf(tracing: Tracing, lead: str, said: str) -> bool:
    beat = tracing.beat
    own, foot = beat.stack((lead, "aVF"))[:, beat.waves.qrs_on : beat.waves.t_off + 1]
    is_to_scale = 0.5 < float(np.linalg.norm(own) / np.linalg.norm(foot)) < 0.85
    return is_to_scale and 0.9 < float(said) == round(_correlation(beat, lead, "aVF"), 2)


def _inverted_p(tracing: Tracing, *leads: str | None) -> bool:
    waves = [_p_wave(tracing.beat, lead) for lead in leads if lead]
    return all(wave.min() < -0.03 and -wave.min() > wave.max() for wave in waves)


def _taller_p(tracing: Tracing, *said: str) -> bool:
    heights = [_p_wave(tracing.beat, lead).max() for lead in ("I", "II")]
    first, second = map(float, said)
    return first > second and np.allclose([first, second], heights, atol=_ROUNDING_MV)


def _odd_axis(tracing: Tracing, wave: str, *said: str) -> bool:
    was, lowest, highest, becomes = map(float, said)
    axes = [_axis(beat, wave) for beat in tracing]
    is_supported = not lowest <= was <= highest and lowest <= becomes <= highest
    return is_supported and np.allclose([was, becomes], axes, atol=1)


def _unlike_lateral(tracing: Tracing, lead: str, *said: str) -> bool:
    was, becomes = map(float, said)
    measured = [_correlation(beat, "I", lead) for beat in tracing]
    return was < 0.5 < becomes and np.allclose([was, becomes], measured, atol=0.01)


def _falling_r(tracing: Tracing, before: str, first: str, after: str, second: str) -> bool:
    shares = [
        100 * _r_wave(tracing.beat, n) / np.ptp(_qrs(tracing.beat, n)) for n in (first, second)
    ]
    is_fall = first < second and float(before) > float(after) + 5
    return is_fall and np.allclose([float(before), float(after)], shares, atol=0.6)


def _small_between(tracing: Tracing, *said: str) -> bool:
    leads, sizes = said[::2], np.array(said[1::2], float)
    swings = [np.ptp(_qrs(tracing.beat, lead)) for lead in leads]
    own, before, after = map(CHEST_LEADS.index, leads)
    is_dip = (before, after) == (own - 1, own + 1) and sizes[0] < 0.85 * sizes[1:].min()
    return is_dip and np.allclose(sizes, swings, atol=_ROUNDING_MV)


def _smoother(tracing: Tracing, said: str) -> bool:
    chests = (beat.stack(CHEST_LEADS)[:, beat.waves.qrs_on : beat.waves.t_off] for beat in tracing)
    was, becomes = (np.linalg.norm(c[:-2] - 2 * c[1:-1] + c[2:]) for c in chests)
    return float(said) >= 10 and abs(100 * (1 - becomes / was) - float(said)) < 1


def _growing_r(tracing: Tracing, was: str, first: str, becomes: str, second: str) -> bool:
    heights = [_r_wave(tracing.beat, lead) for lead in (first, second)]
    said = [float(was), float(becomes)]
    return said[1] > said[0] and np.allclose(said, heights, atol=_ROUNDING_MV)


def _fading_qrs(tracing: Tracing, was: str, first: str, becomes: str, second: str) -> bool:
    swings = [np.ptp(_qrs(tracing.beat, lead)) for lead in (first, second)]
    said = [float(was), float(becomes)]
    return said[1] < said[0] and np.allclose(said, swings, atol=_ROUNDING_MV)


def _odd_rhythm(tracing: Tracing, qrs_ms: str | None, bpm: str | None) -> bool:
    beat = tracing.beat
    width, rate = 1000 * (beat.waves.qrs_off - beat.waves.qrs_on) / beat.fs, 60 / (beat.rr or 60)
    is_wide = qrs_ms is None or (width >= 120 and abs(width - float(qrs_ms)) < 1)
    return is_wide and (bpm is None or (rate > 120 and abs(rate - float(bpm)) < 1))


# Each kind of sentence: its pattern, where # is a number and @ a lead, and its test.
_KINDS: dict[str, tuple[str, Callable[..., bool]]] = {
    "A flat limb lead": (
        "Lead @ is nearly flat: it swings # mV, against # mV in @ and # mV in @.",
        _flat_lead,
    ),
    "A chest lead like aVF": (r"@ has the shape of aVF \(correlation #\) and .*", _like_avf),
    "An inverted P wave": ("The P wave is inverted in @(?: and @)?.", _inverted_p),
    "P taller in I than in II": (
        r"The P wave is taller in I \(# mV\) than in II \(# mV\); .*",
        _taller_p,
    ),
    "An odd axis": (
        r"The (P|QRS|T) axis is #° \(usually #° to #°\), and #° with the swap undone.",
        _odd_axis,
    ),
    "Lead I unlike V6": (
        "Lead I usually resembles @; their correlation is #, and # with the swap undone.",
        _unlike_lateral,
    ),
    "A falling R wave": ("The R wave's share .* falls from # % in @ to # % in @.", _falling_r),
    "A small QRS between larger ones": (
        r"The QRS complex is smaller in @ \(# mV\) than in both @ \(# mV\) and @ \(# mV\).",
        _small_between,
    ),
    "A smoother chest order": ("With the swap undone, .* is # % smoother.", _smoother),
    "Against dextrocardia": (
        "The R wave grows from # mV in @ to # mV in @, which speaks against dextrocardia.",
        _growing_r,
    ),
    "For dextrocardia": (
        "The QRS complex fades from # mV in @ to # mV in @, so this could be dextrocardia .*",
        _fading_qrs,
    ),
    "A wide QRS or a very fast rhythm": (
        r"Take care: (?:the QRS complex is wide \(# ms\))?(?: and )?"
        r"(?:the rhythm is very fast \(# a minute\))?, and such a heart can mimic a swap.",
        _odd_rhythm,
    ),
    "No claim about the tracing": (
        "No single sign shows it: .*|Dextrocardia gives the same limb leads, .*",
        lambda tracing: True,
    ),
}


def audit(report: bm.Report) -> Iterator[Audited]:
    """Each sentence on the swaps, height and effects of an ECG whose leads have true sizes."""
    yield from _audit_wording(report)
    if not report.swaps and not report.high_leads:
        return
    beat = assess(report.ecg).beat
    assert beat
    yield from map(Audited._make, audit_effects(report, beat))
    for swap in report.swaps:
        tracing = Tracing(beat, bm.undo_fault(beat, swap.fault) if can_undo(swap.fault) else beat)
        sentences = re.split(r"(?<=\.) ", swap.evidence)
        yield from (audit_sentence(sentence, tracing) for sentence in sentences)
        if swap.fault in FLATTENED_LEAD:
            is_shown = f"Lead {FLATTENED_LEAD[swap.fault]} is nearly flat" in swap.evidence
            yield Audited("A right-leg swap has its flat lead", swap.evidence, is_shown)
    for swap in report.swaps:
        beat = bm.undo_fault(beat, swap.fault) if can_undo(swap.fault) else beat
    for sign in report.height_signs:
        yield Audited("A bedside sign of high V1 or V2", sign, _bedside_sign(beat, sign))


def audit_sentence(sentence: str, tracing: Tracing) -> Audited:
    for kind, (pattern, test) in _KINDS.items():
        if said := re.fullmatch(pattern.replace("#", _NUMBER).replace("@", _LEAD), sentence):
            return Audited(kind, sentence, bool(test(tracing, *said.groups())))
    return Audited("Unknown", sentence, False)


def _audit_wording(report: bm.Report) -> Iterator[Audited]:
    """Only a likely swap is worded as found, and a height has no percentage."""
    is_likely = [swap.probability >= 0.5 for swap in report.swaps]
    first, _, _ = headline(report).partition(":")
    expected = {"ok": "INCOMPLETE" if report.not_judged else "OK", "unusable": "UNUSABLE"}.get(
        report.status, "MISPLACED" if any(is_likely) else "CHECK"
    )
    yield Audited("The headline", headline(report), first == expected)
    lines = findings(report)
    said = [sentence for label, sentence in lines if label == "Swap"]
    for sentence, swap, likely in zip(said, report.swaps, is_likely, strict=True):
        (shown,) = re.findall(r"(\d+) %", sentence)
        is_near = abs(int(shown) - 100 * swap.probability) <= 1
        is_true = is_near and (int(shown) >= 50) == likely == (" may " not in sentence)
        yield Audited("A swap's verb and probability", sentence, is_true)
    for sentence in (sentence for label, sentence in lines if label == "Height"):
        is_true = "%" not in sentence and sentence.count("may be") == len(report.high_leads)
        yield Audited("The height", sentence, is_true)
    if report.high_leads:
        caution = dict(lines).get("Caution", "")
        is_said = "Disease can look the same" in caution and "new recording" in caution
        yield Audited("A height flag warns of disease", caution, is_said)


def _bedside_sign(beat: bm.Beat, sign: str) -> bool:
    """The detector smooths the P wave, so it may differ from this one by the noise."""
    lead, size = re.findall(r"V\d", sign)[0], float(re.findall(r"(-?\d\.\d+) mV", sign)[0])
    wave = _p_wave(beat, lead)
    if "rSr'" in sign:
        qrs = _qrs(beat, lead)
        return bool(wave.min() < -0.02 and 0.04 < size <= qrs.max() - qrs[0] + _ROUNDING_MV)
    slack = 0.02 + 0.3 * abs(size)
    is_negative = size < 0 and abs(wave.min() - size) < slack
    return bool(is_negative and ("wholly" not in sign or wave.max() < slack))


def _p_wave(beat: bm.Beat, lead: str) -> np.ndarray:
    """Against the line between its ends, as a reader sees it."""
    wave = beat.lead(lead)[beat.waves.p]
    return wave - np.interp(np.arange(len(wave)), [0, len(wave) - 1], wave[[0, -1]])


def _qrs(beat: bm.Beat, lead: str) -> np.ndarray:
    return beat.lead(lead)[beat.waves.qrs]


def _r_wave(beat: bm.Beat, lead: str) -> float:
    return float(_qrs(beat, lead).max() - _qrs(beat, lead)[0])


def _axis(beat: bm.Beat, wave: str) -> float:
    part = {"P": beat.waves.p, "QRS": beat.waves.qrs, "T": beat.waves.st_t}[wave]
    return axis_of(beat, part, from_onset=wave != "P")


def _correlation(beat: bm.Beat, first: str, second: str) -> float:
    return float(
        np.corrcoef(beat.stack((first, second))[:, beat.waves.qrs_on : beat.waves.t_off + 1])[0, 1]
    )
