"""Which axis of a stack counts the ECGs, which the leads and which the samples."""

from collections.abc import Collection
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from bspm_misplace.core import ReadError
from bspm_misplace.io.containers.stacks.storage import Storage
from bspm_misplace.io.source import as_samples
from bspm_misplace.io.steps.lead_order import infer_leads

MOST_LEADS = 20  # More are a body surface map's, which has its own reader.
FEWEST_SAMPLES = 50
_USUAL_LEAD_COUNTS = (12, 8, 15, 9, 6)
_PROBED_SAMPLES, _PROBED_ECGS = 1000, 4


class Axes(NamedTuple):
    ecg: int
    lead: int
    sample: int


def possible_axes(shape: tuple[int, ...]) -> list[Axes]:
    """The readings of a shape, the usual ones first. Axes of length 1 play no part."""
    long_axes = [axis for axis, length in enumerate(shape) if length > 1]
    if len(long_axes) != 3:
        return []
    a, b, c = long_axes
    orders = [(a, c, b), (a, b, c), (c, b, a), (c, a, b), (b, c, a), (b, a, c)]
    readings = [
        axes
        for axes in map(Axes._make, orders)
        if shape[axes.lead] <= MOST_LEADS and shape[axes.sample] >= FEWEST_SAMPLES
    ]
    usual = [*_USUAL_LEAD_COUNTS, *range(MOST_LEADS + 1)]
    return sorted(readings, key=lambda axes: usual.index(shape[axes.lead]))


def find_axes(storage: Storage, id_counts: Collection[int], name_counts: Collection[int]) -> Axes:
    """By the lengths of the file's lists of ids and of lead names, and then by the values."""
    shape, readings = storage.shape, possible_axes(storage.shape)
    readings = [axes for axes in readings if shape[axes.ecg] in id_counts] or readings
    readings = [axes for axes in readings if shape[axes.lead] in name_counts] or readings
    if len(readings) == 1:
        return readings[0]
    smooth = []
    for axes in readings:
        ecgs = _first_ecgs(storage, axes)
        if any(map(_is_smooth, ecgs)):
            if any(map(_has_known_leads, ecgs)):
                return axes
            smooth.append(axes)
    return (smooth or readings)[0]


def _first_ecgs(storage: Storage, axes: Axes) -> list[np.ndarray]:
    """The middle of each, since its ends may be padding."""
    shape = storage.shape
    box = [slice(0, length) for length in shape]
    box[axes.ecg] = slice(0, min(shape[axes.ecg], _PROBED_ECGS))
    start = max(0, shape[axes.sample] - _PROBED_SAMPLES) // 2
    box[axes.sample] = slice(start, min(shape[axes.sample], start + _PROBED_SAMPLES))
    try:
        return list(np.nan_to_num(as_samples(in_order(storage.read(tuple(box)), axes))))
    except ReadError:
        return []


def in_order(values: np.ndarray, axes: Axes) -> np.ndarray:
    """As ECGs × leads × samples."""
    moved = np.moveaxis(values, axes, (0, 1, 2))
    return moved.reshape(moved.shape[:3])


def _is_smooth(ecg: np.ndarray) -> bool:
    """Neighbouring samples are alike, and the same sample of neighbouring ECGs is not."""
    centred = ecg - ecg.mean(axis=1, keepdims=True)
    varies = np.ptp(ecg, axis=1).any()
    return bool(varies and (centred[:, 1:] * centred[:, :-1]).sum() > 0.4 * (centred**2).sum())


def _has_known_leads(ecg: np.ndarray) -> bool:
    with suppress(ReadError):
        infer_leads(ecg, [""] * len(ecg))
        return True
    return False
