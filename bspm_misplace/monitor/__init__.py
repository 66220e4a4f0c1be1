"""The live warning of swapped wires."""

from bspm_misplace.monitor.stream import Monitor
from bspm_misplace.monitor.watch import Status

__all__ = ["Monitor", "Status"]
