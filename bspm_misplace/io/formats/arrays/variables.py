"""Finding an ECG, its lead names, rate and unit among named arrays (MATLAB, NumPy)."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from bspm_misplace.core import NotAnECGError, ReadError
from bspm_misplace.io.formats.tables.columns import from_columns, is_clock
from bspm_misplace.io.formats.tables.metadata import Stated, stated_in
from bspm_misplace.io.guards import limits
from bspm_misplace.io.source import Recording
from bspm_misplace.io.steps import units
from bspm_misplace.io.steps.names import lead_of

FEWEST_SAMPLES = 20


def is_numeric(value: Any) -> bool:
    return isinstance(value, np.ndarray) and value.dtype.kind in "iuf"


def stated_among(named: Iterable[tuple[str, Any]]) -> Stated:
    """What small variables such as ``fs`` and ``units`` state."""
    lines = []
    for name, value in named:
        if is_numeric(value) and 0 < value.size < FEWEST_SAMPLES and np.ptp(value) == 0:
            lines.append(f"{name}: {value.flat[0]:.10g}")
        elif isinstance(value, str):
            lines.append(f"{name}: {value}")
        elif isinstance(value, list) and all(isinstance(item, str) for item in value):
            lines += [f"{name}: {text}" for text in value[:1] if len(set(value)) == 1]
    return stated_in(lines)


def from_variables(named: list[tuple[str, Any]]) -> Recording:
    arrays = [(name, np.squeeze(value)) for name, value in named if is_numeric(value)]
    arrays = [
        (name, a) for name, a in arrays if a.size and max(a.shape, default=0) >= FEWEST_SAMPLES
    ]
    vectors = [(name, a) for name, a in arrays if a.ndim == 1]
    leads = [(name, a) for name, a in vectors if lead_of(name)]
    scales = None
    if len(leads) > 1:
        length = max(len(a) for _, a in leads)
        labels, rows = zip(*[(name, a) for name, a in leads if len(a) == length], strict=True)
        limits.check_channels(len(rows))
        matrix = np.array(rows)
    else:
        matrix = _main_matrix([a for _, a in arrays])
        lists = [v for _, v in named if isinstance(v, list) and len(v) == len(matrix)]
        lists += [v.replace(",", " ").split() for _, v in named if isinstance(v, str)]
        lists = [texts for texts in lists if len(texts) == len(matrix)]
        labels = tuple(next((t for t in lists if any(map(lead_of, t))), [""] * len(matrix)))
        unit_lists = [list(map(units.millivolts, texts)) for texts in lists]
        scales = next((found for found in unit_lists if any(found)), None)
    limits.check_values(*matrix.shape)
    limits.check_bytes(matrix.size, limits.UNPACKED_BYTES // 2, "unpacked size")
    signals, names = np.array(matrix, dtype=np.float64, order="C"), list(labels)
    for name, times in vectors:
        if len(times) == signals.shape[1] and is_clock(name):
            signals, names, scales = (
                np.vstack([times, signals]),
                [name, *names],
                scales and [None, *scales],
            )
            break
    stated = stated_among(named)
    # A gain beside the unit says more than the unit alone.
    return from_columns(signals, names, stated, None if stated.gain else scales)


def _main_matrix(arrays: list[np.ndarray]) -> np.ndarray:
    """The longest matrix of several channels, as channels × samples."""
    matrices = [a if len(a) <= a.shape[1] else a.T for a in arrays if a.ndim == 2]
    matrices = matrices or [a[None] for a in arrays if a.ndim == 1]
    if arrays and not matrices:
        raise ReadError("it holds a stack of many recordings: save one ECG a file")
    if not matrices:
        raise NotAnECGError("it holds no matrix of samples: save the ECG as leads × samples")

    def rank(matrix: np.ndarray) -> tuple[bool, int]:
        return 6 <= len(matrix) <= 20, matrix.shape[1]

    best = max(matrices, key=rank)
    rivals = [m for m in matrices if m is not best and m.shape == best.shape and len(m) > 1]
    if any(not np.array_equal(rival, best, equal_nan=True) for rival in rivals):
        raise ReadError(
            f"it holds {len(rivals) + 1} matrices that could each be the ECG: save one a file"
        )
    return best
