"""What can hinder a check, in the words that a report uses."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Literal

from bspm_misplace.core import CHEST_LEADS

Cause = Literal[
    "no-heartbeat",
    "missing-leads",
    "bad-leads",
    "loose-electrode",
    "file-fault",
    "normalised",
    "timing",
    "sampling-rate",
    "no-wiring",
    "negated",
]

LIMB_SITES = {"RA": "right arm", "LA": "left arm", "LL": "left leg", "RL": "right leg"}
EXPORT_AGAIN = "Export the ECG again from its source. There is no need for a new recording."


@dataclass(frozen=True)
class Obstacle:
    """Something that hindered the check, and what would remove it."""

    cause: Cause
    explanation: str
    advice: str


NO_HEARTBEAT = Obstacle(
    "no-heartbeat",
    "No heartbeat was found.",
    "Check the sampling rate and the start time. If they are right, check the electrodes and "
    "record again.",
)
TOO_SHORT = Obstacle(
    "no-heartbeat",
    "The ECG is too short to hold a heartbeat.",
    "Check the sampling rate, and that the rows of an array are its leads.",
)
ONLY_HUM = Obstacle(
    "no-heartbeat",
    "The leads hold mains hum, and no heartbeat shows through it.",
    "Check that the electrodes and the cable are connected, and record again.",
)
NO_SHARED_BEATS = Obstacle(
    "timing",
    "The rows share no heartbeats: each has its own, so they may not be the leads of one ECG.",
    "Check that the rows of an array are leads, and not whole ECGs. Leads that were recorded one "
    "at a time need a rhythm strip beside them.",
)
NO_STANDARD_LEAD = Obstacle(
    "missing-leads",
    "None of the 12 standard leads holds a sample.",
    "Check that the file is an ECG, with its leads named I, II, V1 and so on.",
)
NORMALISED = Obstacle(
    "normalised",
    "The leads were normalised, or scaled one by one, so their true sizes are lost. Only a likely "
    "swap is named from their shapes alone, and height is not judged.",
    "Check the unnormalised ECG instead. There is no need for a new recording.",
)
RECONCILED = (
    "The stored limb leads disagree a little, as they do after noise, rounding or a filter on each "
    "lead. The nearest leads that agree were judged."
)


def listed(names: Iterable[str]) -> str:
    """The names as a sentence lists them: I, II and III."""
    *others, last = names
    return f"{', '.join(others)} and {last}" if others else last


def leads_are(names: Sequence[str]) -> str:
    return f"leads {listed(names)} are" if names[1:] else f"lead {names[0]} is"


def outvoted_leads(odd: Sequence[str], agreeing: Sequence[str]) -> Obstacle:
    subject = f"leads {listed(odd)} contradict" if odd[1:] else f"lead {odd[0]} contradicts"
    return Obstacle(
        "file-fault",
        f"The stored {subject} {listed(agreeing)}, which agree with one another and were used. "
        "That is a fault of the file, not of the electrodes.",
        EXPORT_AGAIN,
    )


def empty_leads(empty: Sequence[str], alive: Sequence[str]) -> Obstacle:
    return Obstacle(
        "file-fault",
        f"The stored leads {listed(empty)} are empty, and were derived from {listed(alive)}. "
        "That is a fault of the file, not of the electrodes.",
        EXPORT_AGAIN,
    )


def disagreeing_leads(names: Sequence[str]) -> Obstacle:
    return Obstacle(
        "file-fault",
        f"The stored leads {listed(names)} contradict one another, and nothing shows which are "
        "right, so they were left out. That is a fault of the file, not of the electrodes.",
        EXPORT_AGAIN,
    )


def loose_electrode(electrode: str, problems: Mapping[str, str]) -> Obstacle:
    """``problems`` are those of the leads that are taken from this electrode."""
    name = f"{LIMB_SITES[electrode]} ({electrode})" if electrode in LIMB_SITES else electrode
    seen = _described(problems)
    if electrode in LIMB_SITES and len(problems) > 1:
        seen += ", and it is the one electrode that they share"
    elif electrode in LIMB_SITES:
        seen += ", and the one limb lead without that electrode is far quieter than the other two"
    return Obstacle(
        "loose-electrode",
        f"The {name} electrode may be loose: {seen}.",
        f"Check the {name} electrode and its wire, and record again.",
    )


def bad_leads(problems: Mapping[str, str]) -> Obstacle:
    seen = _described(problems)
    return Obstacle(
        "bad-leads",
        f"{seen[0].upper()}{seen[1:]}.",
        "Check the electrodes and the cable, let the patient lie still, and record again.",
    )


def copied_leads(names: Sequence[str]) -> Obstacle:
    return Obstacle(
        "file-fault",
        f"The {leads_are(names)} the same as another lead, sample for sample: a fault of the "
        "file, or electrodes that touch.",
        "Export the ECG again. If the leads are still the same, check their electrodes.",
    )


def missing_leads(names: Sequence[str]) -> Obstacle:
    absent = f"{'leads' if names[1:] else 'lead'} {listed(names)}"
    return Obstacle(
        "missing-leads",
        f"The ECG has no {'chest leads' if tuple(names) == CHEST_LEADS else absent}.",
        "For a full check, give an ECG that has I, II and V1 to V6.",
    )


def wrong_rate(explanation: str) -> Obstacle:
    advice = "Give the true sampling rate with --fs (fs= in Python)."
    return Obstacle("sampling-rate", explanation, advice)


def lost_timing(reason: str) -> Obstacle:
    advice = "Check the device's digital export, or a printout with a rhythm strip."
    return Obstacle("timing", f"{reason[0].upper()}{reason[1:].rstrip('.')}.", advice)


def _described(problems: Mapping[str, str]) -> str:
    leads_with: dict[str, list[str]] = {}
    for lead, problem in problems.items():
        leads_with.setdefault("mostly gaps" if problem == "gaps" else problem, []).append(lead)
    return listed(f"{leads_are(leads)} {problem}" for problem, leads in leads_with.items())
