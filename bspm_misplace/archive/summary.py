"""A screening's summary as text and as a page that ranks the suspects; a calibration as text."""

import heapq
from pathlib import Path
from urllib.parse import quote

from scipy.special import betaincinv

from bspm_misplace.archive import Row, Screening, ecgs_needed, read_screening
from bspm_misplace.archive.calibrating import HEIGHT_FLAG_RATE
from bspm_misplace.core import BspmError
from bspm_misplace.io.guards.atomic import write_text
from bspm_misplace.report import Calibration
from bspm_misplace.report.checking import PathLike
from bspm_misplace.report.views.html import report_html
from bspm_misplace.report.views.page import page, text
from bspm_misplace.report.views.wording import percent, printable

MOST_SUSPECTS = 200
_COUNT_HEADINGS = ("Finding", "Found", "False alarms to expect")


def screening_text(screening: Screening) -> str:
    lines = [_COUNT_HEADINGS, *_counts(screening)]
    table = [f"{name:<20}{found:>8}{expected:>24}" for name, found, expected in lines]
    where = f"The table is {printable(str(screening.table))}"
    return "\n".join([*_totals(screening), "", *table, "", *_caveat(screening), where])


def calibration_text(calibration: Calibration) -> str:
    count, rate = calibration.n_ecgs, calibration.alarm_rate
    rank = (count + 1) * rate / 100
    low, high = 100 * betaincinv(rank, count + 1 - rank, [0.025, 0.975])
    return (
        f"Calibrated on {count} ECGs for {rate:g} % false alarms, "
        f"which needs at least {ecgs_needed(rate)}.\n"
        f"With this many, the true rate should lie from about {low:.2g} to {high:.2g} %.\n"
        f"Real swaps allowed for: {calibration.estimated_swap_rate:g} %."
    )


def write_overview(screening: Screening, path: PathLike) -> None:
    """Write the page, and the leading suspects' reports in a folder beside it."""
    folder = Path(path).parent / f"{Path(path).stem}-reports"
    suspects = (row for row in read_screening(screening.table) if row.status == "misplaced")
    ranked = heapq.nlargest(MOST_SUSPECTS, suspects, key=_urgency)
    rows = [
        (str(rank), _link(screening, row, folder / f"{rank:03}.html"), *map(text, _finding(row)))
        for rank, row in enumerate(ranked, start=1)
    ]
    total = screening.statuses["misplaced"]
    body = [
        f'<h1 class="{"misplaced" if total else "ok"}">Suspects: {total}</h1>',
        f"<p>{text(' '.join(_totals(screening)))} Every finding is model-labelled.</p>",
        _table(_COUNT_HEADINGS, [tuple(map(text, line)) for line in _counts(screening)]),
        *(f"<p>{text(line)}</p>" for line in _caveat(screening)),
        f"<h2>The {len(ranked)} likeliest, swaps first</h2>",
        _table(("Rank", "Recording", "Finding", "Probability"), rows),
    ]
    write_text(path, page("Screening overview", "\n".join(body)))


def _totals(screening: Screening) -> list[str]:
    statuses = ", ".join(f"{screening.statuses[s]} {s}" for s in ("ok", "misplaced", "unusable"))
    extras = {
        "Judged with a previous ECG": screening.with_previous,
        "Kept from an earlier run": screening.resumed,
        "Other files, not ECGs": screening.not_ecgs,
    }
    return [
        f"Recordings: {screening.n_rows} ({statuses}, {screening.failed} failed to read).",
        *(f"{name}: {count}." for name, count in extras.items() if count),
    ]


def _caveat(screening: Screening) -> list[str]:
    if screening.settings.calibration is not None:
        return []
    return ["The false alarms are for ECGs like PTB-XL's. `calibrate` sets them for your site."]


def _counts(screening: Screening) -> list[tuple[str, ...]]:
    expected = screening.expected_false_alarms
    counts = [(fault, found, expected[fault]) for fault, found in screening.faults.most_common()]
    counts.append(("all swaps", screening.faults.total(), sum(expected.values())))
    counts.append(("V1 or V2 high", screening.high, screening.n_judged * HEIGHT_FLAG_RATE / 100))
    return [
        (name, str(found), f"up to {false:.1f}" if false >= 0.1 else "under 0.1")
        for name, found, false in counts
    ]


def _urgency(row: Row) -> tuple[bool, float]:
    return bool(row.swaps), (row.swap_score if row.swaps else row.probability_high) or 0.0


def _finding(row: Row) -> tuple[str, str]:
    if row.swaps:
        chances = (percent(float(chance)) for chance in row.probabilities.split(";"))
        return row.swaps.replace(";", ", "), ", ".join(chances)
    return "V1 or V2 possibly high", f"{percent(row.probability_high or 0)} at even odds"


def _link(screening: Screening, row: Row, target: Path) -> str:
    try:
        report = screening.settings.report(row.source, row.previous)
    except BspmError:  # The file has moved since it was screened.
        return text(row.source)
    write_text(target, report_html(report, row.source))
    address = quote(f"{target.parent.name}/{target.name}", errors="surrogateescape")
    return f'<a href="{address}">{text(row.source)}</a>'


def _table(headings: tuple[str, ...], rows: list[tuple[str, ...]]) -> str:
    head = "".join(f"<th>{heading}</th>" for heading in headings)
    body = "".join(f"<tr>{''.join(f'<td>{cell}</td>' for cell in row)}</tr>\n" for row in rows)
    return f"<table><tr>{head}</tr>\n{body}</table>"
