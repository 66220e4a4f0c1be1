"""The rate, unit, gains and zeros that lines of metadata state, and applying them to channels."""

import math
import re
from collections.abc import Iterable
from dataclasses import dataclass, field

import numpy as np

from bspm_misplace.core import Note
from bspm_misplace.core.ecg import MIN_FS
from bspm_misplace.io.marks import marks_in
from bspm_misplace.io.source import Recording, usable_factor
from bspm_misplace.io.steps import units
from bspm_misplace.io.steps.names import leads_among

_NUMBER = r"(\d+(?:[.,]\d+)?(?:e[-+]?\d+)?)"
_BETWEEN = r"((?:\D{0,29}?[^\da-z])??)"  # The digits of a word such as int64 are no number.
_RATE = re.compile(
    r"(?:\bsampl\w{0,3}[ .-]?(?:rate|freq\w*|per ?sec\w*)|\b(?:fs|sr|srate|sfreq|samplefreq)\b"
    r"|abtast\w+|[ée]chantillonnage|muestreo|采样\w*|^\W*(?:rate|freq(?:uency)?|hz)\b)"
    rf"{_BETWEEN}{_NUMBER} *(khz|bpm|/min)?"
)
_INTERVAL = re.compile(
    rf"(?:\bsampl\w{{0,3}}[ .-]?(?:interval|period)|\bdt\b|time ?step){_BETWEEN}{_NUMBER} *(\w*)"
)
_HERTZ = re.compile(rf"(?<![\d.]){_NUMBER} *(k?hz|sps|samples ?(?:/|per) ?s)")
_OTHER_HERTZ = re.compile(
    r"filt|pass|notch|mains|line|band|cut|\b[hl]pf?\b|\bac\b|\d *[-~] *\d+ *hz"
)
_VOLT = r"((?:[mnuµμ]|milli|micro|mikro|[âî][µ¼]|\ufffd)?v(?:olts?)?)\b"
_GAIN_WORD = r"gain|resolution|scale|sensitivity|lsb|units? ?per ?bit|aufl[öo]sung"
_GAIN = re.compile(rf"(?:{_GAIN_WORD}){_BETWEEN}{_NUMBER}(.{{0,30}})")
_UNIT = re.compile(rf"(?:\bunit\w*|einheit\w*|amplitudes?|\bin\b|values)\W{{1,8}}{_VOLT}")


_LISTED = re.compile(r"(\D*?)[\s:=,;|\"]*(-?\.?\d[-+\d.e ,;|\"]*)")
_OF_WHAT = r"\W*(?:(?:adc?|amplitude|channel|lead|ecg|signal) ?)*"
_COUNTS_PER_UNIT = re.compile(rf"{_OF_WHAT}gains?\W*")
_UNITS_PER_COUNT = re.compile(
    rf"{_OF_WHAT}(?:resolution|scal(?:e|ing)|sensitivity|lsb|units? ?per ?bit)s?(?: ?factors?)?\W*"
)
_ZERO = re.compile(rf"{_OF_WHAT}(?:zero|baseline|offset)s?\W*")
_BIT_DEPTHS = {8, 10, 11, 12, 14, 16, 18, 22, 24, 32}
_LIKELY_UNITS = (1.0, 1e-3, 1e3)  # mV, µV and V, in mV.
_PLAUSIBLE_MV = (0.15, 8.0)  # A typical lead, peak to peak.
_CLEARLY_NEARER = 3.0


@dataclass
class Stated:
    fs: float | None = None
    unit: float | None = None  # In mV.
    gain: float | None = None  # mV in a count.
    notes: list[str] = field(default_factory=list)
    # Each of these has one number for all channels, or one for each.
    gains: list[float] = field(default_factory=list)  # mV in a count.
    counts_per_unit: list[float] = field(default_factory=list)  # From a gain without its unit.
    zeros: list[float] = field(default_factory=list)  # In counts.


def stated_in(lines: Iterable[str]) -> Stated:
    short = [line[:300] for line in lines]
    texts = [" ".join(line.lower().replace("_", " ").split()) for line in short]

    def first(values: Iterable[float | None]) -> float | None:
        return next(filter(None, values), None)

    stated = Stated(
        fs=first(map(_rate, texts)) or first(map(_loose_rate, texts)),
        unit=first(units.millivolts(m[1]) for m in map(_UNIT.search, texts) if m),
        gain=first(map(_gain, texts)),
        notes=marks_in(short),
    )
    for listed in filter(None, map(_LISTED.fullmatch, texts)):
        _add_listed(stated, listed[1], listed[2])
    return stated


def _add_listed(stated: Stated, name: str, text: str) -> None:
    """A line that is a name and then numbers, such as "Gain: 200 200 400"."""
    text = text.strip(' ,;|"')
    decimal_comma = "." not in text and (text.count(",") == 1 or re.search(r"[^,][ ;|]", text))
    words = re.split(r'[ ,;|"]+', text.replace(",", ".") if decimal_comma else text)
    try:
        numbers = [usable_factor(float(word)) or 0.0 for word in words]
    except ValueError:
        return
    if _ZERO.fullmatch(name):
        stated.zeros = stated.zeros or numbers
    elif min(numbers) <= 0:
        return
    elif _gain(f"{name}: 1"):
        stated.gains = stated.gains or [_gain(f"{name}: {number:.10g}") or 0 for number in numbers]
    elif _COUNTS_PER_UNIT.fullmatch(name):
        stated.counts_per_unit = numbers
    elif _UNITS_PER_COUNT.fullmatch(name) and not ("resol" in name and numbers[0] in _BIT_DEPTHS):
        stated.counts_per_unit = stated.counts_per_unit or [1 / number for number in numbers]


def _value(text: str) -> float:
    return float(text.replace(",", "."))


def _hertz(number: str, kilo: bool) -> float:
    grouped = _value(number) < MIN_FS and re.fullmatch(r"\d+[.,]\d{3}", number)
    return _value(number) * (1000 if kilo or grouped else 1)


def _rate(text: str) -> float | None:
    if (match := _RATE.search(text)) and match[3] in (None, "khz") and "bpm" not in match[1]:
        fs = _hertz(match[2], "khz" in match[0])
        # A bare "rate" may be the heart's.
        return fs if "hz" in text or not re.match(r"\W*(rate|freq)", text) or fs >= 250 else None
    if match := _INTERVAL.search(text):
        unit = re.search(r"\b([mun]?s)(?:ec\w*)?\b", f"{match[1]} {match[3]}".replace("µ", "u"))
        step = _value(match[2]) * (units.SECONDS[unit[1]] if unit else 1)
        return round(1 / step, 6) if step and (unit or step < 1 / MIN_FS) else None
    return None


def _loose_rate(text: str) -> float | None:
    """A title such as "Resting ECG, 500 Hz". Filters are stated in Hz too, and lie lower."""
    found = _HERTZ.findall(text)
    if len(found) != 1 or _OTHER_HERTZ.search(text):
        return None
    fs = _hertz(found[0][0], found[0][1] == "khz")
    return fs if fs >= 100 and fs != 150 else None


def _gain(text: str) -> float | None:
    match = _GAIN.search(text)
    if match is None or re.search(r"\b[mc]m\b|\dmm", text) or not _value(match[2]):
        return None
    around = f"{text[: match.start(2)]} {match[3]}"
    if per_volt := re.search(rf"(?:/|\bper ) *{_VOLT}", around):
        return (units.millivolts(per_volt[1]) or 0) / _value(match[2]) or None
    if volt := re.search(rf"(?<![a-z]){_VOLT}", around):
        return (units.millivolts(volt[1]) or 0) * _value(match[2]) or None
    return None


def apply_stated(recording: Recording, stated: Stated) -> None:
    """Give each channel its scale. A stated gain is used, or a note says that it was not."""
    count = len(recording.signals)
    own = recording.scales or [None] * count
    recording.scales = [scale or stated.gain or stated.unit for scale in own]
    if not (stated.gains or stated.counts_per_unit or any(stated.zeros)):
        return
    leads = leads_among(tuple(recording.labels or ()))
    rows = [row for row, lead in enumerate(leads) if lead] or list(range(count))
    whole_numbers = not (np.abs(recording.signals[rows] % 1) > 0).any()
    if whole_numbers and (zeros := _for_each(stated.zeros, count)):
        recording.signals = recording.signals - np.array(zeros)[:, None]
    if len(set(stated.gains)) > 1:
        scales = _for_each(stated.gains, count)
    elif stated.gain or set(stated.counts_per_unit) <= {1.0}:
        return
    else:
        gains = _for_each(stated.counts_per_unit, count)
        scales = _from_bare_gains(recording, gains, rows) if gains and whole_numbers else None
    if scales:
        recording.scales = list(scales)
    else:
        recording.notes.append(
            Note(
                "The file states a gain that does not fit its samples, and is not used "
                "(--units sets one).",
                "unit-guessed",
            )
        )


def _for_each(numbers: list[float], count: int) -> list[float] | None:
    if len(set(numbers)) == 1:
        return numbers[:1] * count
    return numbers if len(numbers) == count else None


def _from_bare_gains(
    recording: Recording, gains: list[float], rows: list[int]
) -> list[float] | None:
    """mV in a count, from gains that do not say what they are per.

    They are read as their name suggests, or else the other way round: the first reading that gives
    an ECG's size holds, unless the samples are clearly nearer that size as they are.
    """
    stated = [scale or 0.0 for scale in recording.scales or ()]
    unit = stated[rows[0]]
    as_they_are = units.typical_size(recording.signals[rows]) * (unit or 1e-3)
    for counts_per_unit in (np.array(gains), 1 / np.array(gains)):
        for guess in (unit,) if unit else _LIKELY_UNITS:
            scales = np.array([own or guess for own in stated]) / counts_per_unit
            size = units.typical_size(recording.signals[rows] * scales[rows, None])
            if not _PLAUSIBLE_MV[0] < size < _PLAUSIBLE_MV[1]:
                continue
            if abs(math.log(size)) > abs(math.log(as_they_are)) + math.log(_CLEARLY_NEARER):
                return None
            counts = units.describe(float(scales[rows[0]]))
            recording.notes.append(f"The file's gain is read as {counts}.")
            return scales.tolist()
    return None
