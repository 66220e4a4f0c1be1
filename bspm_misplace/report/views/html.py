"""A report as one self-contained page, and the parts of that page."""

from collections.abc import Iterable

import numpy as np

from bspm_misplace.beats.printout import find_printout
from bspm_misplace.core import CHEST_LEADS, ECG, STANDARD_LEADS
from bspm_misplace.core.faults import FLATTENED_LEAD, LIMB_WIRES, LOST_CHEST_LEAD
from bspm_misplace.report import Report
from bspm_misplace.report.views.ecg_paper import MM_PER_SECOND, ecg_paper, fitting_gain, is_from_pdf
from bspm_misplace.report.views.page import page, text
from bspm_misplace.report.views.torso_drawing import torso_drawing
from bspm_misplace.report.views.wording import findings, headline

_CAPTIONS = {
    "wrong": "Red, with a ring: a wrong wire.",
    "doubted": "Amber, with a dashed ring: may be a wrong wire.",
    "high": "Amber, above a dashed place: may be too high.",
    "loose": "Blue square: may be loose.",
    "unjudged": "Hollow: not judged.",
}


def report_html(report: Report, source: str = "ECG") -> str:
    """One page that loads nothing: the verdict, a torso, and the ECG as recorded and corrected.

    ``source`` names the ECG in the page's title.

    >>> page = bm.report_html(bm.check(bm.example_ecg("RA-LA")), "example")
    >>> "As corrected" in page
    True
    """
    return page(f"{source}: {report.verdict}", report_body(report, source))


def report_body(report: Report, source: str = "ECG") -> str:
    """The page's body, for a page that has `page.stylesheet`."""
    faults = [swap.fault for swap in report.swaps]
    parts = [
        f'<p class="source">{text(source)}</p>',
        summary(report),
        tracings(report.ecg, report.corrected, faults, sure=all(s.is_likely for s in report.swaps)),
    ]
    return "\n".join(parts)


def summary(report: Report) -> str:
    """The headline, the sentences and the torso."""
    rows = "".join(f"<dt>{label}</dt><dd>{text(line)}</dd>" for label, line in findings(report))
    return (
        f'<h1 class="{report.verdict}">{text(headline(report))}</h1>\n'
        f'<div class="summary"><dl>{rows}</dl>{_torso(report)}</div>'
    )


def tracings(
    recorded: ECG, corrected: ECG | None = None, faults: Iterable[str] = (), sure: bool = True
) -> str:
    """A heading and a drawing of the ECG as recorded, and as corrected, with changed leads marked.

    Unless ``sure``, the second heading says that the correction rests on a guess.
    """
    changed = changed_leads(recorded, corrected, faults)
    printout = find_printout(recorded)
    first = "As read from the printout" if printout or is_from_pdf(recorded) else "As recorded"
    first += f", {printout.layout}" if printout else ""
    second = "As corrected" if sure else "As corrected, if the swap is real"
    scale = f"{MM_PER_SECOND} mm/s, {fitting_gain(recorded):g} mm/mV"
    scale += "; * marks a lead that the swap changes" if changed else ""
    versions = [
        (first, recorded, "recorded", "#b3261e" if sure else "#9a5200"),
        (second, corrected, "corrected", "#14602e"),
    ]
    return "\n".join(
        f'<h2>{heading} <span class="scale">{scale}</span></h2>'
        f'<div class="paper">{ecg_paper(ecg, name, changed, ink, fitting_gain(recorded))}</div>'
        for heading, ecg, name, ink in versions
        if ecg is not None
    )


def changed_leads(recorded: ECG, corrected: ECG | None, faults: Iterable[str] = ()) -> list[str]:
    """The leads that correcting changes, or else those that the faults lose."""
    if corrected is None:
        lost = FLATTENED_LEAD | LOST_CHEST_LEAD
        return [lost[fault] for fault in faults if fault in lost]
    length = min(recorded.n_samples, corrected.n_samples)
    before, after = (ecg.stack(STANDARD_LEADS)[:, :length] for ecg in (recorded, corrected))
    pairs = zip(STANDARD_LEADS, before, after, strict=True)
    return [lead for lead, was, now in pairs if not np.allclose(was, now, equal_nan=True)]


def _torso(report: Report) -> str:
    if report.status == "unusable" and not report.loose_electrodes:
        return ""
    rises = {
        lead: 0 if lead in report.exported_leads else found.rise_mm
        for lead, found in (report.height or {}).items()
        if found.flagged
    }
    unjudged = list(LIMB_WIRES) if "limb" in report.not_judged else []
    if "chest" in report.not_judged:
        bad = [problem.lead for problem in report.quality if problem.lead in CHEST_LEADS]
        unjudged += bad if len(bad) <= 3 and report.status != "unusable" else CHEST_LEADS
    drawing = torso_drawing(
        [swap.fault for swap in report.swaps if swap.is_likely],
        rises,
        doubted=[swap.fault for swap in report.swaps if not swap.is_likely],
        loose=report.loose_electrodes,
        unjudged=unjudged,
    )
    keys = [caption for state, caption in _CAPTIONS.items() if f'class="{state}"' in drawing]
    caption = " ".join(["The wire on each place, seen from the front.", *keys])
    return f"<figure>{drawing}<figcaption>{caption}</figcaption></figure>"
