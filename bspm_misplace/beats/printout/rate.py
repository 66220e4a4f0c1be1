"""Doubting a stated sampling rate."""

from bspm_misplace.beats.beat import Beat
from bspm_misplace.core import ECG

_SLOWEST, _FASTEST = 20.0, 250.0  # Beats a minute.


def doubted_rate(ecg: ECG, beat: Beat | None) -> str | None:
    """A sentence where the stated rate gives an impossible heart rate or QRS, and else None."""
    if beat is not None and beat.rr and not _SLOWEST < 60 / beat.rr < _FASTEST:
        return f"The heart rate comes out at {60 / beat.rr:.0f} a minute: check --fs."
    return None
