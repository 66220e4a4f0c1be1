"""The digest by which an ECG is known: a hash of its samples, whatever its path, date or format.

Tables and reviews store it, so every later release must compute the same one.
"""

import hashlib
import math

import numpy as np

from bspm_misplace.core import ECG, notes_of_kind

SECONDS = 10.0  # As much as is judged of a long recording.
# Where a file states no rate, seconds would depend on the rate that was given. 10 s at 2000 Hz.
SAMPLES_AT_ANY_RATE = 20_000
# The peak in steps. It is irrational, so that whole counts never fall halfway between two steps.
_PEAK = 100_000 * math.sqrt(2)


def digest_of(ecg: ECG, rate_is_stated: bool = True) -> str:
    """Sixteen letters that change with the judged samples and their leads' names.

    Samples count relative to their peak, so the unit does not matter. Nor does the leads' order.

    >>> from bspm_misplace.archive.digest import digest_of
    >>> ecg = bm.example_ecg()
    >>> digest_of(ecg) == digest_of(bm.ECG(1000 * ecg.signals, 250, ecg.leads), False)
    True
    >>> digest_of(ecg) == digest_of(bm.apply_fault(ecg, "V5-V6"))
    False
    """
    count = _judged_samples(ecg) if rate_is_stated else SAMPLES_AT_ANY_RATE
    order = sorted(range(len(ecg.leads)), key=ecg.leads.__getitem__)
    samples = ecg.signals[order, :count]
    samples[np.isnan(samples)] = 0.0  # Whether zeros are taken for a gap depends on the unit.
    peaks = np.abs(samples).max(axis=1, keepdims=True, initial=0.0)
    if not notes_of_kind(ecg.notes, "gains-inferred"):  # Else each lead has a unit of its own.
        peaks[:] = peaks.max(initial=0.0)
    samples *= _PEAK / np.where(peaks > 0, peaks, 1.0)
    hashed = hashlib.sha256(" ".join(sorted(ecg.leads)).encode())
    hashed.update(np.rint(samples, out=samples).astype("<i4", order="C").data)
    return "d" + hashed.hexdigest()[:15]  # A letter keeps it text in a spreadsheet.


def _judged_samples(ecg: ECG) -> int:
    """A printout's leads take turns, so all of it is judged."""
    count = round(SECONDS * ecg.fs)
    if ecg.n_samples <= count:
        return count
    is_absent = np.isnan(ecg.signals[:, count - 1])
    return ecg.n_samples if is_absent.any() and not is_absent.all() else count
