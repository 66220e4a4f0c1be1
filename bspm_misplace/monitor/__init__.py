"""The live warning of swapped wires."""

from bspm_misplace.monitor.status import Status
from bspm_misplace.monitor.stream import Monitor

__all__ = ["Monitor", "Status"]
