"""What a screening, a cleaning and a calibration found: as text, and as a page of suspects."""

import heapq
from contextlib import suppress
from pathlib import Path
from urllib.parse import quote

from scipy.special import betaincinv

from bspm_misplace.archive import Row, Screening, ecgs_needed, read_screening
from bspm_misplace.archive.calibrating import HEIGHT_FLAG_RATE
from bspm_misplace.archive.cleaning import Cleaning
from bspm_misplace.archive.cleaning.plan import ACTIONS, Plan
from bspm_misplace.archive.reviews import Review
from bspm_misplace.archive.reviews import summary as review_summary
from bspm_misplace.archive.reviews.suspects import HIGH
from bspm_misplace.archive.sources import Sources
from bspm_misplace.core import BspmError, ReadError
from bspm_misplace.io.guards.atomic import write_text
from bspm_misplace.io.source import PathLike
from bspm_misplace.report import Calibration
from bspm_misplace.report.result import VERDICTS
from bspm_misplace.report.views.html import report_html
from bspm_misplace.report.views.page import page, text
from bspm_misplace.report.views.wording import percent, printable

MOST_SUSPECTS = 200
_COUNT_HEADINGS = ("Finding", "Found", "False alarms to expect")


def screening_text(screening: Screening) -> str:
    lines = [_COUNT_HEADINGS, *_counts(screening)]
    table = [f"{name:<20}{found:>8}{expected:>24}" for name, found, expected in lines]
    name = printable(str(screening.table))
    ending = [*_caveat(screening), f"The table is {name}"]
    if screening.statuses["misplaced"]:
        ending.append(f"To review its suspects: bspm-misplace serve {name}")
    reviews = review_summary.shares_text(_reviewed(screening))
    parts = ["\n".join(_totals(screening)), "\n".join(table), reviews, "\n".join(ending)]
    return "\n\n".join(filter(None, parts))


def cleaning_text(cleaning: Cleaning) -> str:
    lines = [cleaning.review_summary, ""] if cleaning.review_summary else []
    if cleaning.unreviewed_swaps:
        lines.append(
            f"Suspected swaps that are kept for lack of a review: {cleaning.unreviewed_swaps}."
        )
    lines.append(f"The manifest is {printable(str(cleaning.manifest))}")
    counts = ", ".join(f"{cleaning.actions[action]} {action}" for action in ACTIONS)
    return "\n".join([*lines, f"Actions: {counts}."])


def failures_text(cleaning: Cleaning) -> str:
    """One line on the confirmed swaps that could not be corrected; empty if there are none."""
    if not cleaning.failures:
        return ""
    count, first = len(cleaning.failures), printable(cleaning.failures[0])
    return f"dropped {count} that could not be corrected; the first is {first}"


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
    """Write a page that ranks the 200 likeliest suspects, and their reports in a folder beside it.

    Raises WriteError if it cannot be written.

    >>> bm.write_ecg(bm.example_ecg("RA-LA"), "ward/a.edf")
    >>> bm.write_overview(bm.screen("ward", "table.csv"), "overview.html")
    """
    folder = Path(path).parent / f"{Path(path).stem}-reports"
    suspects = (row for row in read_screening(screening.table) if row.status == "misplaced")
    ranked = heapq.nlargest(MOST_SUSPECTS, suspects, key=lambda row: row.urgency)
    sources = Sources(screening.table)
    rows = [
        (str(rank), _link(screening, sources, row, folder / f"{rank:03}.html"), *_finding(row))
        for rank, row in enumerate(ranked, start=1)
    ]
    shares = [
        tuple(map(text, line)) for line in review_summary.confirmed_shares(_reviewed(screening))
    ]
    total = screening.statuses["misplaced"]
    worst = next((v for v in ("likely", "possible") if screening.verdicts[v]), "clear")
    body = [
        f'<h1 class="{worst}">Suspects: {total}</h1>',
        f"<p>{'<br>'.join(map(text, _totals(screening)))}<br>Every finding is model-labelled.</p>",
        _table(_COUNT_HEADINGS, [tuple(map(text, line)) for line in _counts(screening)]),
        *(f"<p>{text(line)}</p>" for line in _caveat(screening)),
        *(["<h2>Reviews</h2>", _table(review_summary.HEADINGS, shares)] if shares else []),
        f"<h2>The likeliest suspects, swaps first ({len(ranked)} of {total})</h2>",
        _table(("Rank", "Recording", "Verdict", "Finding", "Probability"), rows),
    ]
    write_text(path, page("Screening overview", "\n".join(body)))


def _totals(screening: Screening) -> list[str]:
    statuses = ", ".join(f"{screening.statuses[s]} {s}" for s in ("ok", "misplaced", "unusable"))
    verdicts = ", ".join(f"{screening.verdicts[verdict]} {verdict}" for verdict in VERDICTS)
    extras = {
        "Judged with a previous ECG": screening.with_previous,
        "Kept from an earlier run": screening.resumed,
        "Other files, not ECGs": screening.not_ecgs,
    }
    return [
        f"Recordings: {screening.n_rows} ({statuses}, {screening.failed} failed to read).",
        f"Verdicts: {verdicts}.",
        *(f"{name}: {count}." for name, count in extras.items() if count),
        *(
            f"Commonest failure ({n}): {printable(why)}."
            for why, n in screening.errors.most_common(1)
        ),
    ]


def _caveat(screening: Screening) -> list[str]:
    lines = []
    if screening.from_earlier_release:
        lines.append(
            f"Rows from an earlier release's weights: {screening.from_earlier_release}. "
            "To judge all alike, choose another --out."
        )
    if screening.settings.calibration is None:
        lines.append(
            "The false alarms are for ECGs like PTB-XL's; the calibrate command fits your site."
        )
    return lines


def _counts(screening: Screening) -> list[tuple[str, ...]]:
    expected = screening.expected_false_alarms
    counts = [(fault, n, expected.get(fault, 0.0)) for fault, n in screening.faults.most_common()]
    counts.append(("all swaps", screening.faults.total(), sum(expected.values())))
    counts.append((HIGH, screening.high, screening.n_judged * HEIGHT_FLAG_RATE / 100))
    return [
        (name, str(found), f"up to {false:.1f}" if false >= 0.1 else "under 0.1")
        for name, found, false in counts
    ]


def _reviewed(screening: Screening) -> list[tuple[Row, Review]]:
    with suppress(ReadError):  # The screening is whole. `serve` and `clean` say what is wrong.
        return Plan(screening.table, None).reviewed
    return []


def _finding(row: Row) -> tuple[str, ...]:
    """A height flag shows no probability, as in the report."""
    chances = (percent(float(chance)) for chance in row.probabilities.split(";") if chance)
    return tuple(map(text, (row.verdict, row.finding, ", ".join(chances))))


def _link(screening: Screening, sources: Sources, row: Row, target: Path) -> str:
    settings, earlier = screening.settings, None
    try:
        ecg = settings.read(sources.path(row.source))
    except BspmError:  # The file has moved since it was screened.
        return text(row.source)
    with suppress(BspmError):
        earlier = settings.read(sources.path(row.previous)) if row.previous else None
    write_text(target, report_html(settings.checker(ecg, earlier), row.source))
    address = quote(f"{target.parent.name}/{target.name}", errors="surrogateescape")
    return f'<a href="{address}">{text(row.source)}</a>'


def _table(headings: tuple[str, ...], rows: list[tuple[str, ...]]) -> str:
    head = "".join(f"<th>{heading}</th>" for heading in headings)
    body = "".join(f"<tr>{''.join(f'<td>{cell}</td>' for cell in row)}</tr>\n" for row in rows)
    return f"<table><tr>{head}</tr>\n{body}</table>"
