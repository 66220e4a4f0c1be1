"""From labelled columns to a recording: which are clocks, and what they say of the rate."""

import math
import re

import numpy as np

from bspm_misplace.core import Array, NotAnECGError, ReadError
from bspm_misplace.core.ecg import MAX_FS, MIN_FS
from bspm_misplace.io.formats.tables.stated import Stated, apply_stated, stated_in
from bspm_misplace.io.marks import marks_in
from bspm_misplace.io.source import Recording, SeveralECGsError
from bspm_misplace.io.steps import names, units

_TIME = re.compile(r"time|zeit|temps|tiempo|tempo|elapsed|second|时间|^\W*(?:t|m?s|m?sec)(?![a-z])")
_COUNTER = re.compile(r"sample|index|^\W*(?:n|nr|no|idx|row|#|unnamed.*)\W*$")
_TIME_UNITS = {
    "ms": r"ms|msecs?|milli\w*", "us": r"[uµμ]s|usecs?|micro\w*", "ns": r"ns|nano\w*",
    "s": r"s|secs?|seconds?",
}  # fmt: skip
_ID = re.compile(
    r"(?:record(?:ing)?|rec|exam|study|patient|pat|subject|file|case|test)"
    r"(?: ?(?:id|name|no|nr|number))?"
    r"|e[ck]g ?(?:id|name|no|nr|number)|u?u?id"
)
_DAY_S = 86_400
FEWEST_SAMPLES = 20


def is_clock(label: str) -> bool:
    return _TIME.search(label.lower()) is not None


def is_id(label: str) -> bool:
    """Whether a column's label says that it tells one recording from another."""
    words = re.sub(r"(?<=[a-z])(?=[A-Z])|[\W_]+", " ", label[:80]).strip().lower()
    return _ID.fullmatch(words) is not None


def several_ecgs() -> SeveralECGsError:
    return SeveralECGsError("its id column shows that it holds several ECGs: save one ECG a file")


def from_columns(
    columns: Array,
    labels: list[str],
    stated: Stated,
    scales: list[float | None] | None = None,
    *,
    all_channels: bool = False,
) -> Recording:
    """``columns`` is channels × samples. Clock, counter and id columns are used up and left out."""
    if marked := [row for row, label in enumerate(labels) if marks_in([label])]:
        # The rest of our mark is a free comment.
        mark = stated_in([labels[marked[0]]])
        stated = Stated(unit=mark.unit, notes=mark.notes)
    notes = list(stated.notes)
    leads = names.leads_among(tuple(labels))
    others = [row for row, lead in enumerate(leads) if not lead]
    ids = [row for row in others if is_id(labels[row]) and _is_one_id(columns[row])]
    edges = {0, 1, 2, len(labels) - 1}
    clocks = [
        row
        for row in others
        if (row in edges or is_clock(labels[row])) and _runs_forward(columns[row], labels[row])
    ]
    kept = [row for row in range(len(labels)) if row not in clocks + marked + ids]
    signals = columns if len(kept) == len(labels) else columns[kept]
    if not (any(leads) or all_channels or _looks_like_signals(signals)):
        raise NotAnECGError("it is a table, but not of an ECG's samples: name an ECG file")
    own_scales = [(scales and scales[row]) or names.unit_of(labels[row]) for row in kept]
    labels_kept = [labels[row] for row in kept]
    fs = stated.fs or _rate_column(signals, labels_kept)
    rates = [(_clock_rate(columns[row], labels[row]), row) for row in clocks]
    timed, clock = max(rates, key=lambda pair: pair[0] is not None, default=(None, None))
    if clock is not None:
        signals = _on_time_base(signals, columns[clock], notes)
        if timed and fs and not math.isclose(timed, fs, rel_tol=0.02):
            notes.append(f"The file states {fs:g} Hz, but its time column gives {timed:g} Hz.")
            fs = math.nan
        elif timed and not fs:
            notes.append(f"The sampling rate of {timed:g} Hz is taken from the time column.")
        elif not labels[clock].strip():
            notes.append("A column that only counts upward is taken as the sample number.")
    recording = Recording(signals, fs or timed, labels_kept, own_scales, notes)
    apply_stated(recording, stated)
    return recording


def _is_one_id(values: Array) -> bool:
    """Whether a column holds one id. One that changes with every few rows is no id at all."""
    changes = np.count_nonzero(np.diff(values[np.isfinite(values)]))
    if 0 < changes < len(values) / FEWEST_SAMPLES:
        raise several_ecgs()
    return not changes


def _runs_forward(values: Array, label: str) -> bool:
    """Whether a column rises as a clock does. A drifting or saturated lead does not."""
    values = values[np.isfinite(values)]
    steps = np.diff(values)
    if len(steps) < 4:
        return False
    if is_clock(label) or _COUNTER.search(label.lower()):
        return bool((steps >= 0).mean() > 0.9 and (steps > 0).any())
    if not (steps > 0).mean() > 0.05 or np.count_nonzero(steps < 0) > 1:
        return False
    tick = np.median(steps[steps > 0])
    regular = np.mean(np.abs(steps[steps > 0] - tick) <= 0.51 * tick) > 0.7
    return bool(
        regular and len(np.unique(values[:: max(1, len(values) // 10)])) >= min(10, len(steps))
    )


def _looks_like_signals(signals: Array) -> bool:
    """Whether neighbouring rows are alike, as samples are and the rows of a register are not."""
    part = signals[: 3 * 12, :20_000]
    if not len(part) or part.shape[1] < FEWEST_SAMPLES:
        return False
    if len(signals) in (8, 12):
        return True
    counts = np.isfinite(part).sum(axis=1, keepdims=True)
    part = np.nan_to_num(part - np.nansum(part, axis=1, keepdims=True) / np.maximum(counts, 1))
    power = (part**2).sum(axis=1)
    alike = (part[:, 1:] * part[:, :-1]).sum(axis=1)[power > 0] / power[power > 0]
    return bool(alike.size and np.median(alike) > 0.5)


def _rate_column(signals: Array, labels: list[str]) -> float | None:
    constant = [
        f"{label}: {np.fmax.reduce(row):.10g}"
        for label, row in zip(labels, signals, strict=True)
        if label and not names.lead_of(label) and np.fmax.reduce(row) == np.fmin.reduce(row)
    ]
    return stated_in(constant).fs


def _ticks(times: Array) -> tuple[Array, float, float]:
    """Each row's sample number, the time between samples, and how exactly that is known."""
    known = np.flatnonzero(np.isfinite(times))
    steps = np.diff(np.interp(np.arange(len(times)), known, times[known] - times[known[0]]))
    steps[: known[0]], steps[known[-1] :] = steps[known[0]], steps[known[-1] - 1]
    steps[steps < -_DAY_S + 60] %= _DAY_S  # A time of day passes midnight.
    usual = float(np.median(steps[steps > 0]))
    # Rounded times step unevenly, and so hide a lost row; exact ones show it.
    uneven = np.mean(np.abs(steps - usual) > 0.05 * usual) > 0.02
    jumps = steps > (3.5 if uneven else 1.5) * usual
    if (steps < -2 * usual).any():
        raise ReadError("its time or sample column runs backward: keep one recording, in order")
    step = float(steps[~jumps].mean())
    ticks = np.concatenate([[0], np.cumsum(np.where(jumps, np.rint(steps / step), 1))])
    rounding = usual if uneven else float(np.ptp(steps[~jumps]))
    return ticks, step, rounding / (step * len(steps))


def _clock_rate(times: Array, label: str) -> float | None:
    _, step, error = _ticks(times)
    words = label.lower().replace("_", " ")
    unit = next((u for u, p in _TIME_UNITS.items() if re.search(rf"\b(?:{p})\b", words)), None)
    if unit:
        fs = 1 / (step * units.SECONDS[unit])
    elif math.isclose(step, 1) or (_COUNTER.search(words) and not is_clock(words) and step >= 1):
        return None
    else:
        # The limits on the rate are less than 1000 apart, so at most one unit of time fits.
        rates = [1 / (step * seconds) for seconds in units.SECONDS.values()]
        fs = next((rate for rate in rates if MIN_FS <= round(rate, 3) <= MAX_FS), rates[0])
    return float(round(fs)) if abs(round(fs) / fs - 1) <= error + 1e-6 else round(fs, 4)


def _on_time_base(signals: Array, times: Array, notes: list[str]) -> Array:
    """Put a gap where the clock shows that rows are missing."""
    ticks = _ticks(times)[0]
    lost = ticks[-1] + 1 - len(ticks)
    if not lost:
        return signals
    if not lost < 10 * len(ticks):
        raise ReadError("its time or sample column is far from even: export evenly spaced samples")
    spaced = np.full((len(signals), int(ticks[-1]) + 1), np.nan)
    spaced[:, ticks.astype(np.int64)] = signals
    notes.append(f"The time column shows that {lost:,.0f} rows are missing.")
    return spaced
