"""The signs by which a reader suspects that V1 and V2 sit too high."""

from collections.abc import Iterator
from typing import NamedTuple

from bspm_misplace.beats import Beat
from bspm_misplace.beats.criteria import second_r_wave
from bspm_misplace.beats.measurements import p_wave

VISIBLE_MV = 0.03  # About the width of the trace on ECG paper.
FLAT_MV = 0.01


class BedsideSign(NamedTuple):
    """``wave`` is "P" or "r'", and ``span`` its first and last sample in the beat."""

    lead: str
    wave: str
    span: tuple[int, int]
    text: str


def bedside_signs(beat: Beat) -> list[str]:
    """The signs of high V1 and V2 in a beat, in words and with their measured values.

    They are a wholly negative P wave in V1, a negative part of the P wave in V2, and rSr' after a
    negative P wave in either. Each needs a P wave, so a beat without one shows none.
    """
    return [sign.text for sign in located_signs(beat)]


def bedside_rules(beat: Beat) -> dict[str, bool]:
    """Which single rules a beat meets: ``rsr``, ``negative-p-v1`` and ``negative-p-v2``.

    ``rsr`` is the pattern of that name, whatever the P wave does. A lead that is absent meets none.
    """
    negative_p = {sign.lead for sign in located_signs(beat) if sign.wave == "P"}
    leads = filter(beat.has_lead, ("V1", "V2"))
    return {
        "rsr": any(second_r_wave(beat, lead).margin >= 0 for lead in leads),
        "negative-p-v1": "V1" in negative_p,
        "negative-p-v2": "V2" in negative_p,
    }


def located_signs(beat: Beat) -> Iterator[BedsideSign]:
    """`bedside_signs`, each with the lead and the wave that show it."""
    for lead in ("V1", "V2"):
        if not (beat.waves.has_p and beat.has_lead(lead)):
            continue
        wave, span = p_wave(beat, lead), (beat.waves.p.start, beat.waves.p.stop - 1)
        peak, trough = wave.max(), wave.min()
        if not trough <= -VISIBLE_MV:
            continue
        if peak < FLAT_MV or lead == "V2":
            shape = "is wholly negative" if peak < FLAT_MV else "has a negative part"
            yield BedsideSign(lead, "P", span, f"the P wave in {lead} {shape} ({trough:.2f} mV)")
        if -trough > peak and (r_prime := second_r_wave(beat, lead)).margin >= 0:
            text = f"{lead} shows rSr' (r' {r_prime.size:.2f} mV) after a negative P wave"
            yield BedsideSign(lead, "r'", r_prime.span, text)
