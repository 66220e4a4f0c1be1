"""A report as one self-contained page, and the parts of that page."""

from collections.abc import Iterable

import numpy as np

from bspm_misplace.core import ECG, STANDARD_LEADS
from bspm_misplace.core.faults import FLATTENED_LEAD
from bspm_misplace.report import Report
from bspm_misplace.report.views.ecg_paper import MM_PER_MV, MM_PER_SECOND, ecg_paper
from bspm_misplace.report.views.page import page, text
from bspm_misplace.report.views.torso_drawing import torso_drawing
from bspm_misplace.report.views.wording import findings, headline

_SCALE = f'<span class="scale">{MM_PER_SECOND} mm/s, {MM_PER_MV} mm/mV</span>'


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
        tracings(report.ecg, report.corrected, faults),
    ]
    return "\n".join(parts)


def summary(report: Report) -> str:
    """The headline, the sentences and the torso."""
    rows = "".join(f"<dt>{label}</dt><dd>{text(line)}</dd>" for label, line in findings(report))
    return (
        f'<h1 class="{report.verdict}">{text(headline(report))}</h1>\n'
        f'<div class="summary"><dl>{rows}</dl>{_torso(report)}</div>'
    )


def tracings(recorded: ECG, corrected: ECG | None = None, faults: Iterable[str] = ()) -> str:
    """The ECG as recorded and as corrected, with the leads that the faults change in colour."""
    changed = changed_leads(recorded, corrected, faults)
    versions = {"recorded": (recorded, "#b3261e"), "corrected": (corrected, "#14602e")}
    return "\n".join(
        f'<h2>As {name} {_SCALE}</h2><div class="paper">{ecg_paper(ecg, name, changed, ink)}</div>'
        for name, (ecg, ink) in versions.items()
        if ecg is not None
    )


def changed_leads(recorded: ECG, corrected: ECG | None, faults: Iterable[str] = ()) -> list[str]:
    """The leads that correcting changes, or else those that the faults flatten."""
    if corrected is None:
        return [FLATTENED_LEAD[fault] for fault in faults if fault in FLATTENED_LEAD]
    before = recorded.stack(STANDARD_LEADS)
    after = corrected.stack(STANDARD_LEADS)[:, : recorded.n_samples]
    pairs = zip(STANDARD_LEADS, before, after, strict=True)
    return [lead for lead, was, now in pairs if not np.allclose(was, now, equal_nan=True)]


def _torso(report: Report) -> str:
    if report.status == "unusable":
        return ""
    rises = {lead: found.rise_mm for lead, found in (report.height or {}).items() if found.flagged}
    drawing = torso_drawing([swap.fault for swap in report.swaps], rises)
    caption = "The wire on each place, seen from the front."
    caption += " Red: a wrong wire." * bool(report.swaps) + " Amber: may be too high." * bool(rises)
    return f"<figure>{drawing}<figcaption>{caption}</figcaption></figure>"
