"""The rows of samples of a lab's export, held to what its header states."""

import re

import numpy as np

from bspm_misplace.core import Array, ReadError
from bspm_misplace.io.formats.tables.text import find_body
from bspm_misplace.io.source import as_samples, file_fault, no_samples

_NUMBER = re.compile(r"\d+(?:[.,]\d+)?|[.,]\d+")


def number_in(text: str) -> float | None:
    """The first number of a field such as "977 points/second" or ".5mv"."""
    match = _NUMBER.search(text[:40])
    return float(match[0].replace(",", ".")) if match else None


def channels_in(lines: list[str], n_channels: int, notes: list[str]) -> Array:
    """Channels × samples, from one line a sample."""
    _, body = find_body(lines)
    if body.values is None:
        raise no_samples()
    values = body.values
    while len(values) > n_channels and np.isnan(values[-1]).all():  # A separator ends each line.
        values = values[:-1]
    if len(values) == n_channels + 1 and body.counts_rows:
        values = values[1:]
    if len(values) != n_channels:
        raise ReadError(
            f"its header names {n_channels} channels but its rows hold {len(values)}: "
            "export it again"
        )
    notes += body.notes
    return as_samples(values)


def length_notes(held: int, promised: float | None) -> list[str]:
    if not promised or held >= promised:
        return []
    return [
        file_fault(
            f"it is cut short by {promised - held:,.0f} of the {promised:,.0f} samples "
            "that its header promises. The rest is read."
        )
    ]
