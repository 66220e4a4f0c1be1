"""What a file says of single channels: their rates, and remarks that name each lead once."""

from collections import Counter
from collections.abc import Iterable, Sequence

from bspm_misplace.core import Note
from bspm_misplace.io.source import Request, file_fault
from bspm_misplace.io.steps.names import leads_among

# A remark has {} where the leads of which it holds are to stand.
FEWER_SAMPLES = file_fault("it holds fewer samples of {} than it declares.")
ON_THE_TORSO = "The file states a modified placement, with the limb electrodes on the torso."
INTERPOLATED = "Leads stored at a lower rate are interpolated to the rate of the others."


def marked_as(status: str) -> str:
    return f"The device marks {{}} as {status}; the samples are read all the same."


def lead_notes(labels: Sequence[str], remarks: Sequence[Iterable[str]]) -> list[str]:
    """Each remark once. Those on other channels than leads are dropped, if any lead is named."""
    leads = [lead[0] if lead else "" for lead in leads_among(tuple(labels))]
    if not any(leads):
        each = dict.fromkeys(remark for own in remarks for remark in own)
        return [_about(remark, "a channel") for remark in each]
    leads_of: dict[str, list[str]] = {}
    for lead, own in zip(leads, remarks, strict=True):
        for remark in own if lead else ():
            if lead not in leads_of.setdefault(remark, []):
                leads_of[remark].append(lead)
    count = len(set(leads) - {""})
    return [
        _about(remark, "every lead" if len(named) == count > 2 else _in_words(named))
        for remark, named in leads_of.items()
    ]


def _about(remark: str, leads: str) -> Note:
    return Note(remark.format(leads), getattr(remark, "kind", ""))


def _in_words(leads: list[str]) -> str:
    return f"lead {leads[0]}" if len(leads) == 1 else f"{', '.join(leads[:-1])} and {leads[-1]}"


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
