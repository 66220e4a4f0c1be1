"""The phrases that the text and the HTML report share."""

from bspm_misplace.detectors.height import HeightEstimate
from bspm_misplace.report import Report, Swap
from bspm_misplace.report.explanation import height_suspicion, wrong_wires

DISCLAIMER = "A research tool, not a medical device."
HEIGHT_ADVICE = "Count down to the 4th intercostal space from the sternal angle."
_ORDINALS = {1: "1st", 2: "2nd", 3: "3rd", 4: "4th"}


def headline(report: Report) -> str:
    if report.status == "unusable":
        return "UNUSABLE: this ECG cannot be judged. Check the electrodes and record again."
    if report.status == "ok":
        return "OK: no misplacement found" + (" in the usable leads." if report.quality else ".")
    findings = [f"{swap.fault} swap" for swap in report.swaps]
    if report.high_leads:
        findings.append(f"{' and '.join(report.high_leads)} possibly too high")
    return f"MISPLACED: {'; '.join(findings)}."


def percent(probability: float) -> str:
    """Never 0 or 100: no model is that sure."""
    if not 0.01 <= probability <= 0.99:
        return "under 1 %" if probability < 0.01 else "over 99 %"
    return f"{100 * probability:.0f} %"


def findings(report: Report) -> list[tuple[str, str]]:
    """Everything below the headline, as labelled sentences."""
    lines = [line for swap in report.swaps for line in _swap_lines(swap)]
    if report.height is not None:
        parts = "; ".join(_height(lead, estimate) for lead, estimate in report.height.items())
        lines.append(("Height", f"{parts}."))
    if report.high_leads:
        suspicion = height_suspicion(report.high_leads, report.height_signs)
        lines += [("Why", suspicion), ("Do", HEIGHT_ADVICE)]
    if report.quality:
        lines.append(
            ("Leads", ", ".join(f"{bad.lead} {bad.problem}" for bad in report.quality) + ".")
        )
    if report.methods is not None:
        said = (f"{name}: {', '.join(faults) or 'none'}" for name, faults in report.methods.items())
        lines.append(("Methods", "; ".join(said) + "."))
    return lines + [
        ("Note", _sentence(note)) for note in report.notes if ("Why", note) not in lines
    ]


def printable(text: str) -> str:
    """A file's name or text without the characters that steer a terminal."""
    return "".join(letter if letter.isprintable() else "?" for letter in text)


def _sentence(clause: str) -> str:
    """A first word such as aVR, or a file's name, keeps its case."""
    first = clause.partition(" ")[0]
    start = first.capitalize() if first.isalpha() and first.islower() else first
    return f"{start}{clause[len(first) :].removesuffix('.')}."


def _swap_lines(swap: Swap) -> list[tuple[str, str]]:
    what = _sentence(f"{wrong_wires(swap.fault)} (probability {percent(swap.probability)})")
    return [("Swap", what), ("Why", swap.evidence), ("Do", swap.advice)]


def _height(lead: str, estimate: HeightEstimate) -> str:
    if not estimate.flagged:
        return f"{lead} not flagged"
    return (
        f"{lead} may be about {estimate.rise_mm:.0f} mm high ({_ORDINALS[estimate.ics]} space, "
        f"{percent(estimate.probability_high)} at even odds)"
    )
