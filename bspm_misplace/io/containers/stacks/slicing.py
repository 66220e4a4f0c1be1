"""Taking one ECG out of a stack, with its neighbours where that saves time."""

import math
from collections import deque
from contextlib import suppress
from dataclasses import dataclass, field
from functools import lru_cache
from uuid import uuid4

import numpy as np

from bspm_misplace.core import ReadError
from bspm_misplace.io.containers.stacks.axes import Axes, in_order
from bspm_misplace.io.containers.stacks.storage import Storage
from bspm_misplace.io.guards import limits

_BLOCK_BYTES = 16 * limits.MIB
_READ_AHEAD = 32  # ECGs, once they are seen to be taken in turn.
_last_taken: deque[tuple[int, int]] = deque(maxlen=4)


@dataclass(frozen=True)
class Slicer:
    """``token`` tells one opened stack from another, in any process."""

    storage: Storage = field(compare=False)
    axes: Axes
    token: int = field(default_factory=lambda: uuid4().int)

    def matrix(self, index: int) -> np.ndarray:
        """Leads × samples."""
        storage, axis = self.storage, self.axes.ecg
        ecg_bytes = math.prod(storage.shape) // storage.shape[axis] * storage.dtype.itemsize
        limits.check_bytes(ecg_bytes, limits.UNPACKED_BYTES, "size for one ECG")
        together = storage.stored_together(axis)
        if (self.token, index - 1) in tuple(_last_taken):
            together *= max(1, _READ_AHEAD // together)
        _last_taken.append((self.token, index))
        if (together := min(together, _BLOCK_BYTES // ecg_bytes)) > 1:
            first = index - index % together
            with suppress(ReadError):  # A damaged neighbour must not cost this ECG.
                return np.asarray(_kept_block(self, first, together)[index - first])
        return np.asarray(self.block(index, 1)[0])

    def block(self, first: int, count: int) -> np.ndarray:
        box = [slice(0, length) for length in self.storage.shape]
        box[self.axes.ecg] = slice(first, min(first + count, self.storage.shape[self.axes.ecg]))
        return in_order(self.storage.read(tuple(box)), self.axes)


_kept_block = lru_cache(maxsize=1)(Slicer.block)
