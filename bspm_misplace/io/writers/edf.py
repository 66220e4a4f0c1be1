"""EDF, with the patient's fields and the date left anonymous."""

import math
from pathlib import Path

from bspm_misplace.core import ECG
from bspm_misplace.io.formats.edf import BLOCK, FIELD_WIDTHS
from bspm_misplace.io.writers.digits import LARGEST, MISSING, digitise


def _decimal(value: float) -> str:
    """A number in a field of eight characters."""
    return f"{value:.7f}"[:8].rstrip("0").rstrip(".") if abs(value) < 1e6 else f"{value:.0f}"


def _record_length(ecg: ECG) -> int:
    """Samples a record: near a second, with none left over and a duration that is exact."""
    n = ecg.n_samples
    small = [k for k in range(1, math.isqrt(n) + 1) if n % k == 0]

    def cost(length: int) -> tuple[bool, float, float]:
        seconds = length / ecg.fs
        error = abs(float(_decimal(seconds + 1e-10)) / seconds - 1)
        return not 0.001 <= seconds <= 60, round(error, 7), abs(math.log(seconds))

    return min([*small, *(n // k for k in small)], key=cost)


def encode(ecg: ECG, target: Path, mark: str) -> dict[Path, bytes]:
    digital, gain = digitise(ecg.signals)
    count, length = len(ecg.leads), _record_length(ecg)
    fields = [
        ("0", 8),
        ("X X X X", 80),
        (mark, 80),
        ("01.01.85", 8),
        ("00.00.00", 8),
        (BLOCK * (count + 1), 8),
        ("", 44),
        (ecg.n_samples // length, 8),
        (_decimal(length / ecg.fs + 1e-10), 8),
        (count, 4),
    ]
    physical = [f"{limit / gain:.8g}" for limit in (MISSING, LARGEST)]
    common = ["", "mV", *physical, MISSING, LARGEST, "", length, ""]
    fields += [(lead, FIELD_WIDTHS[0]) for lead in ecg.leads]
    for value, width in zip(common, FIELD_WIDTHS[1:], strict=True):
        fields += [(value, width)] * count
    header = "".join(str(value)[:width].ljust(width) for value, width in fields)
    records = digital.reshape(count, -1, length).transpose(1, 0, 2)
    return {target: header.encode("ascii") + records.tobytes()}
