"""When each lead of a printout was recorded: with its neighbours, or after them."""

from dataclasses import dataclass, replace

import numpy as np

from bspm_misplace.core import LIMB_LEADS, Array

FS = 500.0

# In samples.
_OVERLAP = 75  # By which one column may run into the next.
_WIDEST_GAP = 60  # A wider gap between two columns is white space, and no time.
_WINDOW, _REACH = 600, 40
_MOST_LAG, _JITTER = 8, 2  # Between the steepest moments of two groups of simultaneous leads.
_SAME_LEAD = 0.2  # What may be left of a lead after its strip is taken from it, over its size.


@dataclass(frozen=True, eq=False)
class Signal:
    """One trace in mV at FS, from sample ``first`` of its page. It may have no name."""

    name: str | None
    first: int
    samples: Array

    @property
    def lead(self) -> str:
        """The name without its sign."""
        return (self.name or "").lstrip("-")

    @property
    def stop(self) -> int:
        return self.first + len(self.samples)

    def moved(self, by: int) -> "Signal":
        return replace(self, first=self.first + by)


def in_columns(signals: list[Signal]) -> list[list[Signal]]:
    """The signals that stand one above another, from left to right. One may start late."""
    columns: list[list[Signal]] = []
    for signal in sorted(signals, key=lambda signal: signal.first):
        if columns and signal.first < np.median([other.stop for other in columns[-1]]) - _OVERLAP:
            columns[-1].append(signal)
        else:
            columns.append([signal])
    return columns


def overlaid(groups: list[list[Signal]]) -> list[Signal]:
    """Groups of signals, all starting at sample 0."""
    return [signal.moved(-_start(group)) for group in groups for signal in group]


def one_after_another(groups: list[list[Signal]]) -> list[Signal]:
    """Groups of signals in turn, from sample 0. A narrow gap between two is kept."""
    placed: list[Signal] = []
    shift = drawn_end = 0
    for group in groups:
        if not placed or abs(_start(group) - drawn_end) > _WIDEST_GAP:
            shift = max((signal.stop for signal in placed), default=0) - _start(group)
        placed += [signal.moved(shift) for signal in group]
        drawn_end = max(signal.stop for signal in group)
    return placed


def _start(group: list[Signal]) -> int:
    return min(signal.first for signal in group)


def show_one_time(groups: list[list[Signal]]) -> bool:
    """Whether columns or pages all show the same beats.

    A steady rhythm may put the beats of different times in nearly the same places. To take one time
    for several does no harm, and the reverse does. So the beats must agree closely, and the limb
    leads must obey their identities throughout.
    """
    length = min(max(s.stop for s in group) - _start(group) for group in groups)
    blocks = [_slopes(group, length) for group in groups]
    limbs = [
        block[[signal.lead in LIMB_LEADS for signal in group]]
        for group, block in zip(groups, blocks, strict=True)
    ]
    if sum(len(rows) >= 2 for rows in limbs) >= 2:
        powers = np.linalg.svd(np.vstack(limbs), compute_uv=False) ** 2
        if powers[2:].sum() > 0.02 * powers.sum():
            return False
    first, *others = (np.abs(block).sum(axis=0) for block in blocks)
    return all(_beats_coincide(first, other) for other in others)


def _slopes(group: list[Signal], length: int) -> Array:
    rows = np.full((len(group), length), np.nan)
    for row, signal in zip(rows, overlaid([group]), strict=True):
        part = row[signal.first : signal.stop]
        part[:] = signal.samples[: len(part)]
    return np.nan_to_num(rows[:, 6:] - rows[:, :-6])


def _beats_coincide(one: Array, other: Array) -> bool:
    """Compare the steepness of two groups, a second or so at a time."""
    one, other = (np.convolve(steep, np.hanning(25), "same") for steep in (one, other))
    padded = np.pad(other - other.mean(), _REACH)
    lags = []
    for first in range(0, max(1, len(one) - _WINDOW // 2), _WINDOW):
        part = one[first : first + _WINDOW]
        if part.max() > 0.5 * np.percentile(one, 99):
            around = padded[first : first + len(part) + 2 * _REACH]
            match = np.correlate(around, part - part.mean())
            size = np.linalg.norm(around) * np.linalg.norm(part - part.mean())
            lags.append(int(match.argmax()) - _REACH if match.max() > 0.4 * size else 2 * _REACH)
    if not lags:
        return False
    usual = np.median(lags)
    steady = np.mean(np.abs(np.array(lags) - usual) <= _JITTER)
    return bool(abs(usual) <= _MOST_LAG and steady > 0.6)


def placed_strip(strip: Signal, leads: list[Signal]) -> Signal | None:
    """A rhythm strip with the name, time and gain of the lead that it repeats; None if none."""
    matches = [
        (*_match(strip, lead), lead)
        for lead in leads
        if strip.name in (None, lead.name) and _WINDOW // 2 < len(lead.samples) < len(strip.samples)
    ]
    if strip.name is None:  # Neighbouring leads can be alike in shape, so the size counts too.
        matches = [match for match in matches if abs(match[2] - 1) < 0.1]
    if not matches:
        return None
    misfit, offset, gain, lead = min(matches, key=lambda match: match[0])
    if misfit > (_SAME_LEAD if strip.name else _SAME_LEAD / 2):
        return None
    return Signal(
        lead.name, lead.first - offset, strip.samples * (gain if abs(gain - 1) > 0.2 else 1)
    )


def _match(strip: Signal, lead: Signal) -> tuple[float, int, float]:
    """The least misfit of a lead within a strip, where it starts there, and its size over it."""
    part = np.nan_to_num(lead.samples[5:-5])
    part = part - part.mean()
    whole = np.nan_to_num(strip.samples)
    window = np.ones(len(part))
    powers = np.correlate(whole**2, window) - np.correlate(whole, window) ** 2 / len(part)
    products = np.correlate(whole, part)
    explained = products.clip(0) ** 2 / (powers.clip(1e-12) * (part @ part + 1e-12))
    at = int(explained.argmax())
    return float(np.sqrt(max(1 - explained[at], 0))), at - 5, products[at] / max(powers[at], 1e-12)
