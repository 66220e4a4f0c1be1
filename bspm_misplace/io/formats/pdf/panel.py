"""Which of a page's traces make up one ECG, with each lead once."""

from collections import Counter

import numpy as np

from bspm_misplace.io.formats.pdf.leads import Lead
from bspm_misplace.io.formats.pdf.text import OTHER_LEAD

_FEWEST_REPEATS = 4  # So many names twice are a second ECG. Three may be rhythm strips.
_SAME_TRACE = 0.98  # A correlation.


def first_ecg(leads: list[Lead]) -> list[Lead]:
    """The traces of the top or left ECG, where the page has several. Otherwise all of them."""
    alike = _of_the_main_length(leads)
    if len(alike) - len({lead.name for lead in alike}) < _FEWEST_REPEATS:
        return leads
    best: list[Lead] = []
    for place in (lambda lead: -lead.trace.baseline, lambda lead: lead.trace.start):
        ordered = sorted(alike, key=place)
        names = [lead.name for lead in ordered]
        repeat = next(at for at, name in enumerate(names) if name in names[:at])
        # The second ECG begins at the last wide gap before a name comes again.
        gaps = np.diff([place(lead) for lead in ordered[: repeat + 1]])
        count = 1 + np.flatnonzero(gaps >= 0.3 * gaps.max())[-1]
        limit = place(ordered[count]) - 0.1 * gaps.max()
        before = [lead for lead in leads if place(lead) < limit]
        if len(_of_the_main_length(before)) > len(_of_the_main_length(best)):
            best = before
    return best


def main_panel(leads: list[Lead]) -> tuple[list[Lead], list[str]]:
    """Each lead once, from the traces of one length: not the strips, nor median beats beside.

    Also gives the names that stand at two different traces. Neither is taken.
    """
    alike = _of_the_main_length(leads)
    by_name: dict[str | None, Lead] = {}
    for lead in sorted(alike, key=lambda lead: -lead.trace.baseline):
        kept = by_name.setdefault(lead.name, lead)
        if lead.trace.length > 1.2 * kept.trace.length:
            by_name[lead.name] = lead
    counts = Counter(lead.name for lead in alike)
    twice = {
        str(lead.name)
        for lead in alike
        if counts[lead.name] > 1 and not _repeats(lead, by_name[lead.name], [*by_name.values()])
    }
    panel = [lead for name, lead in by_name.items() if name not in twice]
    return sorted(panel, key=lambda lead: (-lead.trace.baseline, lead.trace.start)), sorted(twice)


def _of_the_main_length(leads: list[Lead]) -> list[Lead]:
    named = [lead for lead in leads if lead.name not in (None, OTHER_LEAD)]

    def as_long_as(lead: Lead) -> list[Lead]:
        return [other for other in named if 0.6 < other.trace.length / lead.trace.length < 1.5]

    def merit(alike: list[Lead]) -> tuple[int, float]:
        """Eight leads are enough. Beyond that, the longer traces are the better."""
        lengths = {lead.name: lead.trace.length for lead in alike}
        return min(len(lengths), 8), sum(lengths.values())

    return max(map(as_long_as, named), key=merit, default=[])


def _repeats(lead: Lead, kept: Lead, panel: list[Lead]) -> bool:
    """Whether a trace is the kept one again, or a rhythm strip below a panel that lacks nothing."""
    is_complete = len(panel) % 3 == 0 or len(panel) == 8
    if lead is kept or (is_complete and all(lead.trace.baseline < o.trace.baseline for o in panel)):
        return True
    along = np.linspace(0, min(lead.trace.length, kept.trace.length), 1000)
    one, other = (trace.at(trace.start + along) for trace in (lead.trace, kept.trace))
    one, other = one - one.mean(), other - other.mean()
    return bool(one @ other >= _SAME_TRACE * np.linalg.norm(one) * np.linalg.norm(other))
