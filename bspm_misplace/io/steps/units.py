"""Units of voltage: their spellings, and the guess where a file states none."""

import math
import re
from collections import Counter
from collections.abc import Callable, Sequence
from functools import lru_cache

import numpy as np

from bspm_misplace.core import Array, InputError, Note
from bspm_misplace.core.notes import tagged
from bspm_misplace.io.source import MissingUnitError, Request

_MILLIVOLTS = {"": 1e3, "m": 1.0, "milli": 1.0, "u": 1e-3, "micro": 1e-3, "n": 1e-6, "nano": 1e-6}
# The micro sign, the Greek mu, and what each turns into when read in the wrong code page.
_MICRO = re.compile("^(?:âµ|î¼|[µμæ?\ufffd]+|¦ì|mc|mk|mikro)")
_VOLTS = re.compile(r"(m|milli|u|micro|n|nano|)(?:v|volts?)")
_NUMBER = r"\d+(?:[.,]\d+)?(?:[eE][-+]?\d+)?"
_COUNTS = r"(?:adc ?units?|counts?|units?|adu|adc|lsb|bit|digits?)"
_PER_UNIT = re.compile(rf"({_NUMBER}) *{_COUNTS}? *(?:/|per ) *(\S+)", re.IGNORECASE)
_PER_COUNT = re.compile(rf"({_NUMBER}) *\*? *([^\s/]+)(?: *(?:/|per ) *{_COUNTS})?", re.IGNORECASE)

_NAMES = {1e3: "V", 1.0: "mV", 1e-3: "µV", 1e-6: "nV"}
SECONDS = {"s": 1.0, "ms": 1e-3, "us": 1e-6, "ns": 1e-9}

NOT_STATED = "No unit is stated"

# Peak-to-peak sizes of a typical lead.
_FAINT_MV, _IMPOSSIBLE_MV = 0.01, 350.0  # No ECG is as large, even with its amplifiers saturated.
_TYPICAL_MV, _SMALLEST_IN_MICROVOLTS = 1.0, 450
_COMMON_COUNTS_PER_MV, _LARGEST_IN_COUNTS = 200.0, 700


def _plain_unit(text: str) -> float | None:
    match = _VOLTS.fullmatch(_MICRO.sub("u", text.lower()))
    return _MILLIVOLTS[match[1]] if match else None


@lru_cache(maxsize=256)
def millivolts(unit: str) -> float | None:
    """mV in one stored unit, from "uV", "4.88 uV" or "200/mV". None if it is no voltage."""
    text = unit.strip(" \t\0'\"()[]")[:60]
    for pattern, power in ((_PER_UNIT, -1), (_PER_COUNT, 1)):
        if (match := pattern.fullmatch(text)) and (scale := _plain_unit(match[2])):
            number = float(match[1].replace(",", "."))
            return number**power * scale if 1e-12 < number < 1e12 else None
    return _plain_unit(text)


def given_scale(units: str | None) -> float | None:
    """mV in the unit that the caller named. None for no unit, and for counts of unknown size."""
    if units is None or re.fullmatch(_COUNTS, str(units), re.IGNORECASE):
        return None
    scale = millivolts(str(units))
    if scale is None:
        raise InputError(
            f"units must be V, mV, uV, counts, or a gain such as 200/mV or 4.88uV, got {units!r}",
            option="units",
        )
    return scale


def describe(scale: float) -> str:
    return _NAMES.get(scale) or f"counts of {scale * 1e3:.4g} µV"


def typical_size(signals: Array) -> float:
    """Peak to peak of the median live channel, over stretches too short for much drift."""
    pieces = np.array_split(signals, 5 if signals.shape[1] >= 2000 else 1, axis=1)
    spans = np.array([np.fmax.reduce(p, axis=1) - np.fmin.reduce(p, axis=1) for p in pieces])
    live = spans[spans > 0]
    return float(np.median(live)) if live.size else 0.0


def are_counts(signals: Array) -> bool:
    """Whether the samples are whole numbers in steps of one, as a converter gives them."""
    part = signals[:, :5000]
    # A few samples settle it for most signals.
    if any((np.abs(some - np.rint(some)) > 0).any() for some in (part[:, :50], part)):
        return False
    values = np.unique(part[np.isfinite(part)])
    return len(values) > 1 and np.median(np.diff(values)) == 1


def _scale_for(size: float, counts: bool) -> float:
    if not 0 < size < math.inf:
        return 1.0
    if counts and size < _SMALLEST_IN_MICROVOLTS:
        return 1 / _COMMON_COUNTS_PER_MV
    return min(_NAMES, key=lambda unit: abs(math.log(size) + math.log(unit / _TYPICAL_MV)))


def guess_unit(ecgs: Sequence[Array], cause: str = NOT_STATED) -> tuple[float, Note]:
    """mV in the unit of one ECG, or of a sample of a data set, and the note that says so."""
    sizes = [size for size in map(typical_size, ecgs) if size]
    size = float(np.median(sizes)) if sizes else 0.0
    counts = size < _LARGEST_IN_COUNTS and sum(map(are_counts, ecgs)) > len(ecgs) / 2
    scale = _scale_for(size, counts)
    source = "the amplitudes of the whole data set" if len(ecgs) > 1 else "the amplitude"
    note = _inferred(scale, cause, source)
    if counts:
        doubt = "the numbers could be µV, or counts of 2.5 to 5 µV"
    elif size and not _TYPICAL_MV / 5 < size * scale < 5 * _TYPICAL_MV:
        doubt = f"it gives a typical lead {size * scale:.2g} mV"
    else:
        return scale, note
    note = Note(f"{note} The unit is in doubt: {doubt}.", "unit-guessed")
    return scale, tagged(note, "unit-in-doubt")


def guess_unit_of_map(channels: Array, cause: str) -> tuple[float, str]:
    """Many of a map's channels are faint, so small whole numbers are µV there, and no counts."""
    scale = _scale_for(typical_size(channels), counts=False)
    return scale, _inferred(scale, cause, "the amplitude")


def _inferred(scale: float, cause: str, source: str) -> Note:
    text = f"{cause}: {describe(scale)} inferred from {source} (--units sets the unit)."
    return Note(text, "unit-guessed")


def scales_for(
    signals: Array,
    stated: Sequence[float | None],
    request: Request,
    notes: list[str],
    guess: Callable[[Array, str], tuple[float, str]],
) -> Array | float:
    """mV in a stored unit, for all channels or as a column: the caller's, the file's or a guess."""
    known = set(filter(None, stated))
    # Among a map's channels, a trigger or a status states no unit.
    is_unclear = len(known) > 1 and not all(stated) and not request.all_channels
    if (given := given_scale(request.units)) and request.overrides(bool(known) and not is_unclear):
        if known - {given}:
            notes.append(f"The given unit, {describe(given)}, replaces the file's.")
        return given
    if is_unclear:
        raise MissingUnitError("only some of its leads state a unit: give one for all with --units")
    if len(known) > 1:
        usual = Counter(filter(None, stated)).most_common(1)[0][0]
        return np.array([[scale or usual] for scale in stated])
    cause = NOT_STATED
    if known:
        scale = known.pop()
        if not all(stated) and not request.all_channels:
            notes.append("Leads that state no unit are given that of the others.")
        # One channel tells cheaply whether the amplitude is worth a closer look.
        if _FAINT_MV < abs(np.fmax.reduce(signals[-1]) * scale) < _IMPOSSIBLE_MV / 4:
            return scale
        size = typical_size(signals) * abs(scale)
        if 0 < size < _FAINT_MV:
            text = "In the stated unit the leads are nearly flat: --units sets another."
            notes.append(Note(text, "unit-guessed"))
        if size <= _IMPOSSIBLE_MV:
            return scale
        cause = "The stated unit gives an impossible amplitude"
    scale, note = guess(signals, cause)
    notes.append(note)
    return scale
