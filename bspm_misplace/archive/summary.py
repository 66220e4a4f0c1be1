"""What a screening, a cleaning and a calibration found: as text, and as a page of suspects."""

import heapq
from collections.abc import Iterator
from contextlib import suppress
from itertools import groupby
from pathlib import Path
from urllib.parse import quote

from scipy.special import betaincinv

from bspm_misplace.archive.calibrating import HEIGHT_FLAG_RATE, ecgs_needed
from bspm_misplace.archive.cleaning import Cleaning
from bspm_misplace.archive.cleaning.plan import ACTIONS, Plan
from bspm_misplace.archive.rates import CAVEAT, FINDINGS, Rate, rates_file_of
from bspm_misplace.archive.reviews import Review
from bspm_misplace.archive.reviews import summary as review_summary
from bspm_misplace.archive.reviews.commands import serve_command
from bspm_misplace.archive.reviews.suspects import HIGH
from bspm_misplace.archive.screening import Screening
from bspm_misplace.archive.sources import Sources
from bspm_misplace.archive.table import Row, read_screening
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
_MOST_NAMED = 5  # Notes, or rows of a table of patients.
_MOST_PRINTED_GROUPS, _MOST_GROUPS_ON_PAGE = 15, 500
_STYLE = "<style>.rates svg { width: 100%; } .rates td { white-space: nowrap; }</style>"


def screening_text(screening: Screening) -> str:
    lines = [_COUNT_HEADINGS, *_counts(screening)]
    table = [f"{name:<20}{found:>8}{expected:>24}".rstrip() for name, found, expected in lines]
    reviewed, warnings = _reviews(screening)
    ending = [*_caveat(screening), *warnings, f"The table is {printable(str(screening.table))}"]
    if screening.rates:
        ending.append(f"The rates are in {printable(str(rates_file_of(screening.table)))}")
    if screening.statuses["misplaced"]:
        ending.append(f"To review its suspects: {printable(serve_command(screening.table))}")
    parts = [
        "\n".join(_totals(screening)),
        "\n".join(table),
        *(_rates_text(rates) for rates in _by_column(screening)),
        CAVEAT if screening.rates else "",
        review_summary.shares_text(reviewed),
        "\n".join(ending),
    ]
    return "\n\n".join(filter(None, parts))


def cleaning_text(cleaning: Cleaning) -> str:
    lines = [cleaning.review_summary, ""] if cleaning.review_summary else []
    if cleaning.unreviewed_swaps:
        lines.append(
            f"Suspected swaps that are kept for lack of a review: {cleaning.unreviewed_swaps}."
        )
    lines.append(f"The manifest is {printable(str(cleaning.manifest))}")
    shown = [action for action in ACTIONS if action != "error" or cleaning.actions[action]]
    counts = ", ".join(f"{cleaning.actions[action]} {action}" for action in shown)
    return "\n".join([*lines, f"Actions: {counts}."])


def failures_text(cleaning: Cleaning) -> str:
    """One line on the errors, or else on the swaps that could not be undone; empty without any."""
    if count := cleaning.actions["error"]:
        return (
            f"errors to mend: {count}, listed in the manifest; their earlier output stays. "
            f"The first is {printable(cleaning.errors[0])}"
        )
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

    The page also plots the screening's rates by group. Raises WriteError if it cannot be written.

    >>> bm.write_ecg(bm.example_ecg("RA-LA"), "ward/a.edf")
    >>> bm.write_overview(bm.screen("ward", "table.csv"), "overview.html")
    """
    folder = Path(path).parent / f"{Path(path).stem}-reports"
    suspects = (row for row in read_screening(screening.table) if row.status == "misplaced")
    ranked = heapq.nlargest(MOST_SUSPECTS, suspects, key=lambda row: row.urgency)
    sources = Sources(screening.table, screening.settings.fs, screening.settings.units)
    rows = [
        (str(rank), _link(screening, sources, row, folder / f"{rank:03}.html"), *_finding(row))
        for rank, row in enumerate(ranked, start=1)
    ]
    reviewed, warnings = _reviews(screening)
    shares = [tuple(map(text, line)) for line in review_summary.confirmed_shares(reviewed)]
    total = screening.statuses["misplaced"]
    worst = next((v for v in ("likely", "possible") if screening.verdicts[v]), "clear")
    body = [
        f'<h1 class="{worst}">Suspects: {total}</h1>',
        f"<p>{'<br>'.join(map(text, _totals(screening)))}<br>Every finding is model-labelled.</p>",
        _table(_COUNT_HEADINGS, [tuple(map(text, line)) for line in _counts(screening)]),
        *(f"<p>{text(line)}</p>" for line in [*_caveat(screening), *warnings]),
        *_rates_html(screening),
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
        "Previous ECG set aside, as unusable or too unlike": screening.previous_set_aside,
        "Kept from an earlier run": screening.resumed,
        "Judged again, since the ECG or its previous one has changed": screening.judged_again,
        "Rows removed, since their file no longer holds them": screening.removed,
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
        *(
            f"Note on {count} ECGs: {printable(note)}"
            for note, count in screening.notes.most_common(_MOST_NAMED)
        ),
        *_on_unmatched(screening.unmatched),
        *(f"Warning: {printable(warning)}." for warning in screening.warnings),
    ]


def _on_unmatched(rows: list[str]) -> list[str]:
    if not rows:
        return []
    named = printable(", ".join(rows[:_MOST_NAMED])) + (", ..." if rows[_MOST_NAMED:] else "")
    lines = [f"Rows of the table of patients that match no ECG: {len(rows)}: {named}."]
    if any(row.endswith("#0)") for row in rows):
        lines.append(
            "A file's ECGs are counted from 1. If that table counts from 0, every row names the "
            "wrong ECG: add 1 to each number, and run again."
        )
    return lines


def _caveat(screening: Screening) -> list[str]:
    lines = []
    if screening.from_earlier_release:
        lines.append(
            f"Rows from an earlier release's weights: {screening.from_earlier_release}. "
            "They have no digest, so only a change that makes or ends a likely swap is noticed. "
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
    counts.append(("all swaps", screening.swapped, sum(expected.values())))
    counts.append((HIGH, screening.high, screening.n_judged * HEIGHT_FLAG_RATE / 100))
    return [
        *(
            (name, str(found), f"up to {false:.1f}" if false >= 0.1 else "under 0.1")
            for name, found, false in counts
        ),
        *((name, str(found), "") for name, found in screening.variants.most_common()),
    ]


def _by_column(screening: Screening) -> list[list[Rate]]:
    return [list(rates) for _, rates in groupby(screening.rates, lambda rate: rate.by)]


def _rate_lines(rates: list[Rate]) -> list[tuple[str, ...]]:
    """The headings, and a line for each group."""

    def cell(rate: Rate, finding: str) -> str:
        share, low, high = (f"{100 * part:.1f}" for part in rate.share(finding))
        return f"{getattr(rate, finding)} = {share} % ({low}-{high})"

    first, *others = FINDINGS.values()
    return [
        (rates[0].by, "ECGs", f"{first} (95 % interval)", *others),
        *((r.value, str(r.ecgs), *(cell(r, finding) for finding in FINDINGS)) for r in rates),
    ]


def _rates_text(rates: list[Rate]) -> str:
    if len(rates) > _MOST_PRINTED_GROUPS:
        return f"By {printable(rates[0].by)}: {len(rates)} groups, too many to print."
    lines = [(printable(name)[:24], *cells) for name, *cells in _rate_lines(rates)]
    first, *widths = (max(map(len, column)) for column in zip(*lines, strict=True))
    return "\n".join(
        "  ".join([name.ljust(first), *map(str.rjust, cells, widths)]) for name, *cells in lines
    )


def _rates_html(screening: Screening) -> Iterator[str]:
    if not screening.rates:
        return
    from bspm_misplace.archive.rate_plots import rate_plot  # matplotlib is slow to import.

    yield f"{_STYLE}<h2>Rates by group</h2><p>{text(CAVEAT)}</p>"
    for rates in _by_column(screening):
        drawing, caption = rate_plot(rates)
        headings, *lines = (tuple(map(text, line)) for line in _rate_lines(rates))
        table = _table(headings, lines[:_MOST_GROUPS_ON_PAGE])
        shown = f"{min(len(lines), _MOST_GROUPS_ON_PAGE)} of {len(lines)}"
        if len(lines) > _MOST_PRINTED_GROUPS:
            table = (
                f"<details><summary>The counts of the groups ({shown})</summary>{table}</details>"
            )
        yield (
            f'<section class="rates"><h3>By {headings[0]}</h3>{drawing}'
            f'<p class="scale">{caption}</p>{table}</section>'
        )


def _reviews(screening: Screening) -> tuple[list[tuple[Row, Review]], list[str]]:
    """The reviewed rows, and what there is to say of the other reviews."""
    try:
        plan = Plan(screening.table)
    except ReadError as error:  # The screening is whole all the same.
        return [], [f"The reviews are not counted: {printable(str(error))}."]
    warnings = [f"Warning: {printable(warning)}." for warning in plan.warnings[:_MOST_NAMED]]
    if others := plan.warnings[_MOST_NAMED:]:
        warnings.append(f"{len(others)} more reviews are set aside.")
    return plan.reviewed, warnings


def _finding(row: Row) -> tuple[str, ...]:
    """A height flag shows no probability, as in the report."""
    chances = [percent(float(chance)) for chance in row.probabilities.split(";") if chance]
    chances += [percent(row.variant_probability)] if row.variant_probability else []
    return tuple(map(text, (row.verdict, row.finding, ", ".join(chances))))


def _link(screening: Screening, sources: Sources, row: Row, target: Path) -> str:
    settings, earlier = screening.settings, None
    try:
        ecg, _ = sources.ecg_and_digest(row)
    except BspmError:  # The file has moved or changed since it was screened.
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
