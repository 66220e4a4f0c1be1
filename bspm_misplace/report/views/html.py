"""A report as one self-contained page, and the parts of that page."""

from collections.abc import Iterable

import numpy as np

from bspm_misplace import __version__
from bspm_misplace.beats import Beat, assess
from bspm_misplace.beats.printout import find_printout
from bspm_misplace.core import CHEST_LEADS, ECG, STANDARD_LEADS
from bspm_misplace.core.faults import FLATTENED_LEAD, LIMB_WIRES, LOST_CHEST_LEAD
from bspm_misplace.core.variants import LAYOUTS
from bspm_misplace.report import Report
from bspm_misplace.report.effects import HEIGHT_LEADS, changes_v1_or_v2, with_swaps_undone
from bspm_misplace.report.views import paper
from bspm_misplace.report.views.ecg_paper import ecg_paper, fitting_gain, is_from_pdf
from bspm_misplace.report.views.median_beats import Drawings, beat_pairs, close_ups
from bspm_misplace.report.views.page import page, text
from bspm_misplace.report.views.torso_drawing import torso_drawing
from bspm_misplace.report.views.wording import DISCLAIMER, findings, headline, variant_sites

_CAPTIONS = {
    "wrong": "Red, with a ring: a wrong wire.",
    "doubted": "Amber, with a dashed ring: may be a wrong wire.",
    "high": "Amber, above a dashed place: may be too high.",
    "loose": "Blue square: may be loose.",
    "unjudged": "Hollow: not judged.",
    "mirrored": "Dashed: the mirrored places, for a heart on the right.",
}
_ENLARGE = '<label class="enlarge"><input type="checkbox" autocomplete="off"> Enlarge</label>'


def report_html(report: Report, source: str = "ECG") -> str:
    """One page that loads nothing: the verdict, a torso, and the ECG as recorded and corrected.

    ``source`` names the ECG in the page's title, and on each printed sheet.

    >>> page = bm.report_html(bm.check(bm.example_ecg("RA-LA")), "example")
    >>> "As corrected" in page
    True
    """
    return page(f"{source}: {report.verdict}", report_body(report, source))


def report_body(report: Report, source: str = "ECG") -> str:
    """The page's body, for a page that has `page.stylesheet`. A correction prints on sheet two."""
    beat, faults = _median_beat(report), [swap.fault for swap in report.swaps]
    recorded, *corrected = _tracings(report.ecg, report.corrected, faults, _is_sure(report))
    sheets = [
        f'{_summary(report, beat)}<div class="drawings">{recorded}{_v1_and_v2(report, beat)}</div>'
    ]
    sheets += [_swapped_beats(report, beat) + tracing for tracing in corrected]
    small_print = f'<span class="on-paper">bspm-misplace {__version__}. {DISCLAIMER}</span>'
    name = f'<p class="source">{text(source)} {small_print}</p>'
    body = "\n".join(f'<div class="sheet">{name}\n{sheet}</div>' for sheet in sheets)
    return f'<article class="report">{body}</article>'


def tracings(
    recorded: ECG, corrected: ECG | None = None, faults: Iterable[str] = (), sure: bool = True
) -> str:
    """A section for the ECG as recorded, and one as corrected, with changed leads marked.

    Unless ``sure``, the second heading says that the correction rests on a guess.
    """
    return "\n".join(_tracings(recorded, corrected, faults, sure))


def effect_figures(report: Report) -> str:
    """The median beats that show a report's effects. It is empty without a finding."""
    beat = _median_beat(report) if report.corrected or report.high_leads else None
    return _swapped_beats(report, beat) + _v1_and_v2(report, beat)


def torso_figure(report: Report) -> str:
    """The torso with its caption. It is empty where nothing is known of the electrodes."""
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
    if variant := report.variant:
        unjudged += LAYOUTS[variant.name].changed
    drawing = torso_drawing(
        [swap.fault for swap in report.swaps if swap.is_likely],
        rises,
        doubted=[swap.fault for swap in report.swaps if not swap.is_likely],
        loose=report.loose_electrodes,
        unjudged=unjudged,
        variant=variant.name if variant else None,
    )
    keys = [caption for state, caption in _CAPTIONS.items() if f'class="{state}"' in drawing]
    if variant and variant.sites:
        keys.append(f"Violet diamond: the variant's usual sites, with {variant_sites(variant)}.")
    seen_from = "the front and the back" if 'class="back"' in drawing else "the front"
    caption = " ".join([f"The wire on each place, seen from {seen_from}.", *keys])
    return f'<figure class="torso">{drawing}<figcaption>{caption}</figcaption></figure>'


def changed_leads(recorded: ECG, corrected: ECG | None, faults: Iterable[str] = ()) -> list[str]:
    """The leads that correcting changes, or else those that the faults lose."""
    if corrected is None:
        lost = FLATTENED_LEAD | LOST_CHEST_LEAD
        return [lost[fault] for fault in faults if fault in lost]
    length = min(recorded.n_samples, corrected.n_samples)
    before, after = (ecg.stack(STANDARD_LEADS)[:, :length] for ecg in (recorded, corrected))
    pairs = zip(STANDARD_LEADS, before, after, strict=True)
    return [lead for lead, was, now in pairs if not np.allclose(was, now, equal_nan=True)]


def _median_beat(report: Report) -> Beat | None:
    return None if report.status == "unusable" else assess(report.ecg).beat


def _is_sure(report: Report) -> bool:
    return all(swap.is_likely for swap in report.swaps)


def _summary(report: Report, beat: Beat | None) -> str:
    """The headline, the sentences and the torso."""
    lines = findings(report)
    if beat and beat.rr:
        before_the_notes = sum(label != "Note" for label, _ in lines)
        rate = f"The heart rate is about {60 / beat.rr:.0f}/min, by the median interval."
        lines.insert(before_the_notes, ("Rate", rate))
    rows = "".join(f"<dt>{label}</dt><dd>{text(line)}</dd>" for label, line in lines)
    return (
        f'<h1 class="{report.verdict}">{text(headline(report))}</h1>\n'
        f'<div class="summary"><dl>{rows}</dl>{torso_figure(report)}</div>'
    )


def _tracings(recorded: ECG, corrected: ECG | None, faults: Iterable[str], sure: bool) -> list[str]:
    changed, gain = changed_leads(recorded, corrected, faults), fitting_gain(recorded)
    printout = find_printout(recorded)
    first = "As read from the printout" if printout or is_from_pdf(recorded) else "As recorded"
    first += f", {printout.layout}" if printout else ""
    second = "As corrected" if sure else "As corrected, if the swap is real"
    scale = f"{paper.MM_PER_SECOND} mm/s, {gain:g} mm/mV at full size. {_large_square(gain)}"
    scale += " * marks a lead that the swap changes." if changed else ""
    versions = [
        (first, recorded, "recorded", paper.RED if sure else paper.AMBER, _ENLARGE),
        (second, corrected, "corrected", paper.GREEN, ""),
    ]
    return [
        f'<section class="tracing">{control}<h2>{heading} <span class="scale">{scale}</span></h2>'
        f'<div class="paper">{ecg_paper(ecg, name, changed, ink, gain)}</div></section>'
        for heading, ecg, name, ink, control in versions
        if ecg is not None
    ]


def _swapped_beats(report: Report, beat: Beat | None) -> str:
    """The leads that the swaps' effects name; without any, all that the swaps change."""
    if beat is None or report.corrected is None:
        return ""
    corrected = with_swaps_undone(beat, report.swaps)
    named = {lead for one in report.effects if one.change != "uncertain" for lead in one.leads}
    affected = named or changed_leads(beat, corrected)
    leads = [
        n for n in STANDARD_LEADS if n in affected and beat.has_lead(n) and corrected.has_lead(n)
    ]
    if not leads:
        return ""
    sure = _is_sure(report)
    drawings = beat_pairs(
        beat, corrected, leads, report.effects, paper.RED if sure else paper.AMBER
    )
    heading = "Median beats, as recorded and as corrected" + (
        "" if sure else " if the swap is real"
    )
    return _beats_section("pairs", heading, drawings, "what the swap made or hid")


def _v1_and_v2(report: Report, beat: Beat | None) -> str:
    if beat is None or not report.high_leads:
        return ""
    beat = with_swaps_undone(beat, report.swaps)
    if not (leads := list(filter(beat.has_lead, HEIGHT_LEADS))):
        return ""
    heading = "V1 and V2, enlarged" + (", with the swap undone" * changes_v1_or_v2(report.swaps))
    drawings = close_ups(beat, leads, report.effects)
    return _beats_section("close-ups", heading, drawings, "what high electrodes can cause")


def _beats_section(kind: str, heading: str, drawings: Drawings, shaded: str) -> str:
    svgs = "".join(drawings.svgs)
    key = f" Shaded: {shaded}." if 'class="mark"' in svgs else ""
    return (
        f'<section class="beats {kind}"><h2>{heading} '
        f'<span class="scale">{_large_square(drawings.gain)}{key}</span></h2>'
        f"<div>{svgs}</div></section>"
    )


def _large_square(mm_per_mv: float) -> str:
    return f"A large square is 0.2 s by {paper.SQUARE_MM / mm_per_mv:g} mV."
