"""ECGs whose leads were recorded one group after another, as on a printout.

`find_printout` recognises one from its samples alone. `average_printout` takes each lead's beat
from that lead's own stretch, so that samples of different times are never added or subtracted.
"""

from bspm_misplace.beats.printout.averaging import average_printout
from bspm_misplace.beats.printout.layout import Group, Printout
from bspm_misplace.beats.printout.rate import doubted_rate
from bspm_misplace.beats.printout.recognition import find_printout

__all__ = [
    "Group",
    "Printout",
    "average_printout",
    "doubted_rate",
    "find_printout",
]
