"""One sampling rate for a file whose channels have several."""

from collections import Counter

from bspm_misplace.io.source import Request
from bspm_misplace.io.steps.names import leads_among

INTERPOLATED = "Leads stored at a lower rate are interpolated to the rate of the others."


def common_rate(labels: list[str], rates: list[int], request: Request) -> int:
    """The fastest lead's rate, whatever other channels have; without leads, the commonest rate."""
    if len(set(rates)) == 1:
        return rates[0]
    of_leads = [] if request.all_channels else _of_leads(labels, rates)
    counts = Counter(rates)
    return max(of_leads) if of_leads else max(rates, key=lambda rate: (counts[rate], rate))


def interpolation_notes(labels: list[str], rates: list[int], common: int) -> list[str]:
    if min(rates) < common and min(_of_leads(labels, rates), default=common) < common:
        return [INTERPOLATED]
    return []


def _of_leads(labels: list[str], rates: list[int]) -> list[int]:
    return [rate for rate, lead in zip(rates, leads_among(tuple(labels)), strict=True) if lead]
