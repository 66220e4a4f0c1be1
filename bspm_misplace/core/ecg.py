"""The ECG: named leads on one time base."""

import copy
from collections.abc import Iterable, Sequence
from functools import cache
from itertools import combinations
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from bspm_misplace.core.errors import InputError
from bspm_misplace.core.leads import (
    INDEPENDENT_LEADS,
    LIMB_LEADS,
    LIMB_MIX,
    STANDARD_LEADS,
    Array,
    parse_lead,
    parse_leads,
)

MIN_FS, MAX_FS = 50.0, 32_000.0
SINGLE_BEAT_SECONDS = 2.0


def checked_fs(fs: float) -> float:
    """The sampling rate as a float, if an ECG can have it."""
    try:
        rate = float(fs)
    except (TypeError, ValueError):
        raise InputError(f"fs must be a number in Hz, got {fs!r}", option="fs") from None
    if not MIN_FS <= rate <= MAX_FS:
        raise InputError(
            f"the sampling rate must be {MIN_FS:g} to {MAX_FS:g} Hz, got {rate:g}: "
            "give the true rate with --fs (fs= in Python)",
            option="fs",
        )
    return rate


def as_matrix(values: ArrayLike, name: str) -> Array:
    """A float copy of a channels × samples array, with NaN for anything that is not finite."""
    try:
        if type(values) is np.ndarray:  # The usual case is spared the slow masked arrays.
            matrix = values.astype(np.float64)
        else:
            matrix = np.ma.filled(np.ma.array(values, dtype=np.float64, copy=True), np.nan)
    except (TypeError, ValueError):
        raise InputError(f"{name} must be numbers, in rows of equal length") from None
    if matrix.ndim != 2:
        raise InputError(f"{name} must have one row a channel, got shape {matrix.shape}")
    matrix[np.isinf(matrix)] = np.nan
    return np.ascontiguousarray(matrix)


class ECG:
    """Any set of leads. ``signals`` is leads × samples in mV, with NaN for a gap.

    Usual spellings of the 12 leads are accepted and -aVR is turned into aVR. Other channels keep
    their names. ``notes`` says what a reader assumed or repaired; a report repeats them. ``fs``
    is in Hz. Leads that were recorded one group after another each hold NaN outside their stretch.

    Raises InputError for a shape that does not fit the names, a lead twice or an impossible rate.

    >>> ecg = bm.ECG(np.zeros((2, 5000)), 500, ["Lead I", "DII"])
    >>> ecg.leads, ecg.duration, ecg.has_lead("aVF")
    (('I', 'II'), 10.0, True)
    """

    def __init__(
        self, signals: ArrayLike, fs: float, leads: Sequence[str], notes: Iterable[str] = ()
    ) -> None:
        self.signals = as_matrix(signals, "signals")
        self.fs = checked_fs(fs)
        self.notes = tuple(notes)
        if len(leads) != len(self.signals):
            raise InputError(
                f"signals must be leads × samples, got shape {self.signals.shape} for "
                f"{len(leads)} lead names: transpose it, or name every row"
            )
        names: list[str] = []
        labels = tuple(map(str, leads))
        for row, label, lead in zip(self.signals, labels, parse_leads(labels), strict=True):
            name, sign = lead or (label, 1)
            if name in STANDARD_LEADS and name in names:
                raise InputError(f"lead {name} is named twice: give each lead once")
            if sign < 0:
                row *= -1
            names.append(name)
        self.leads = tuple(names)

    @property
    def n_samples(self) -> int:
        return self.signals.shape[1]

    @property
    def duration(self) -> float:
        """Seconds."""
        return self.n_samples / self.fs

    @property
    def is_single_beat(self) -> bool:
        """An ECG under 2 s is taken to be one averaged beat."""
        return self.duration < SINGLE_BEAT_SECONDS

    def has_lead(self, name: str) -> bool:
        """Whether the lead is stored, or follows from two stored limb leads."""
        return name in self.leads or (name in LIMB_LEADS and len(self._stored_limbs()) >= 2)

    def lead(self, name: str) -> Array:
        """One lead in mV, derived from two other limb leads where it is not stored."""
        standard, sign = (name, 1) if name in self.leads else parse_lead(name) or (name, 1)
        if standard in self.leads:
            row = self.signals[self.leads.index(standard)]
            return row if sign > 0 else -row
        if not self.has_lead(standard):
            present = ", ".join(lead for lead in STANDARD_LEADS if self.has_lead(lead))
            raise InputError(f"this ECG has no lead {name!r}: choose from {present or 'none'}")
        return sign * self._derived(standard)

    def _derived(self, name: str) -> Array:
        """A limb lead, at each instant from the first two stored ones that both have a sample."""
        derived = np.full(self.n_samples, np.nan)
        for first, second in combinations(self._stored_limbs(), 2):
            weights = _weights(name, first, second)
            from_pair = weights[0] * self.lead(first) + weights[1] * self.lead(second)
            derived = np.where(np.isnan(derived), from_pair, derived)
            if not np.isnan(derived).any():
                break
        return derived

    def stack(self, names: Sequence[str] = INDEPENDENT_LEADS) -> Array:
        """The named leads as rows (I, II, V1-V6 by default), with NaN for one that is absent."""
        if all(name in self.leads for name in names):
            stored = self.signals.take([self.leads.index(name) for name in names], axis=0)
            return stored.astype(float, copy=False)
        rows = np.full((len(names), self.n_samples), np.nan)
        for row, name in zip(rows, names, strict=True):
            if self.has_lead(name):
                row[:] = self.lead(name)
        return rows

    def with_signals(self, signals: Array, leads: Sequence[str] | None = None) -> Self:
        """A copy that holds other samples. ``leads`` must be spelled as in ``self.leads``."""
        changed = copy.copy(self)
        changed.signals = signals
        changed.leads = self.leads if leads is None else tuple(leads)
        return changed

    def without(self, names: Iterable[str]) -> Self:
        """A copy that does not store the named leads."""
        dropped = set(names)
        kept = [row for row, name in enumerate(self.leads) if name not in dropped]
        return self.with_signals(self.signals[kept], [self.leads[row] for row in kept])

    def window(self, start: float = 0.0, duration: float | None = None) -> Self:
        """The part from ``start``, for ``duration`` seconds or to the end."""
        first, stop = sample_range(start, duration, self.fs, self.n_samples)
        return self.with_signals(self.signals[:, first:stop])

    def _stored_limbs(self) -> list[str]:
        return [name for name in LIMB_LEADS if name in self.leads]

    def __repr__(self) -> str:
        return (
            f"<{type(self).__name__}: {len(self.leads)} leads, {self.duration:g} s, {self.fs:g} Hz>"
        )


@cache
def _weights(name: str, first: str, second: str) -> Array:
    """How much of two limb leads makes a third."""
    return np.linalg.solve(np.transpose([LIMB_MIX[first], LIMB_MIX[second]]), LIMB_MIX[name])


def sample_range(
    start: float, duration: float | None, fs: float, n_samples: int
) -> tuple[int, int]:
    """First and one-past-last sample of a window given in seconds, cut at the recording's end."""
    length = n_samples / fs
    for name, seconds in (("start", start), ("duration", 1 if duration is None else duration)):
        if not isinstance(seconds, float | int | np.number):
            raise InputError(f"{name} must be a number of seconds, got {seconds!r}", option=name)
    if start != 0 and not 0 < start < length:
        raise InputError(
            f"start must be from 0 to under the length, {length:g} s, got {start:g}", option="start"
        )
    if duration is not None and not duration > 0:
        raise InputError(f"duration must be above 0 s, got {duration:g}", option="duration")
    first = round(start * fs)
    if duration is None or duration >= length:
        return first, n_samples
    return first, min(n_samples, first + round(duration * fs))
