"""A report as a few lines of plain text."""

import shutil
import textwrap

from bspm_misplace.report import Report
from bspm_misplace.report.views.wording import findings, headline, printable

_LABEL_WIDTH = 9


def report_text(report: Report, width: int | None = None) -> str:
    """The report as `check` prints it, wrapped to ``width`` columns or to the terminal.

    >>> bm.report_text(bm.check(bm.example_ecg("RA-LA"))).splitlines()[0]
    'MISPLACED: RA-LA swap.'
    """
    width = max(30, width or min(shutil.get_terminal_size().columns, 100))
    lines = textwrap.wrap(headline(report), width, break_on_hyphens=False)
    for label, sentence in findings(report):
        lines += textwrap.wrap(
            printable(sentence),
            width,
            initial_indent=f"{label}:".ljust(_LABEL_WIDTH),
            subsequent_indent=" " * _LABEL_WIDTH,
            break_on_hyphens=False,
        )
    return "\n".join(lines)
