"""A report as one self-contained page."""

import numpy as np

from bspm_misplace.core import STANDARD_LEADS
from bspm_misplace.core.faults import FLATTENED_LEAD
from bspm_misplace.report import Report
from bspm_misplace.report.views.ecg_paper import MM_PER_MV, MM_PER_SECOND, ecg_paper
from bspm_misplace.report.views.page import page, text
from bspm_misplace.report.views.torso_drawing import torso_drawing
from bspm_misplace.report.views.wording import findings, headline

_SCALE = f'<span class="scale">{MM_PER_SECOND} mm/s, {MM_PER_MV} mm/mV</span>'


def report_html(report: Report, source: str = "ECG") -> str:
    """The verdict, a torso, and the tracing as recorded and as corrected."""
    rows = "".join(f"<dt>{label}</dt><dd>{text(line)}</dd>" for label, line in findings(report))
    body = [
        f'<p class="source">{text(source)}</p>',
        f'<h1 class="{report.status}">{text(headline(report))}</h1>',
        f'<div class="summary"><dl>{rows}</dl>{_torso(report)}</div>',
    ]
    changed = _changed_leads(report)
    tracings = {"recorded": (report.ecg, "#b3261e"), "corrected": (report.corrected, "#14602e")}
    for name, (ecg, colour) in tracings.items():
        if ecg is not None:
            paper = ecg_paper(ecg, name, changed, colour)
            body.append(f'<h2>As {name} {_SCALE}</h2><div class="paper">{paper}</div>')
    return page(f"{source}: {report.status}", "\n".join(body))


def _torso(report: Report) -> str:
    if report.status == "unusable":
        return ""
    rises = {lead: found.rise_mm for lead, found in (report.height or {}).items() if found.flagged}
    drawing = torso_drawing([swap.fault for swap in report.swaps], rises)
    caption = "The wire on each place, seen from the front."
    caption += " Red: a wrong wire." * bool(report.swaps) + " Amber: may be too high." * bool(rises)
    return f"<figure>{drawing}<figcaption>{caption}</figcaption></figure>"


def _changed_leads(report: Report) -> list[str]:
    if report.corrected is None:
        return [FLATTENED_LEAD[swap.fault] for swap in report.swaps if swap.fault in FLATTENED_LEAD]
    recorded = report.ecg.stack(STANDARD_LEADS)
    corrected = report.corrected.window(0, report.ecg.duration).stack(STANDARD_LEADS)
    pairs = zip(STANDARD_LEADS, recorded, corrected, strict=True)
    return [lead for lead, was, now in pairs if not np.allclose(was, now, equal_nan=True)]
