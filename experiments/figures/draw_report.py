"""The README's example: a report's text, and a picture of its page from headless Chromium."""

import tempfile
from pathlib import Path

import bspm_misplace as bm
from bspm_misplace.io.guards.atomic import atomic_path, write_text
from experiments.common.tables import RESULTS
from experiments.figures.chromium import find_chromium, run_chromium

FAULT = "RA-LA"


def example_text() -> str:
    return f"```text\n{bm.report_text(bm.check(bm.example_ecg(FAULT)), width=100)}\n```\n"


def main() -> None:
    if find_chromium() is None:
        raise SystemExit("the picture needs Chromium on the PATH")
    with (
        tempfile.TemporaryDirectory() as folder,
        atomic_path(RESULTS / "report/report.png") as picture,
    ):
        page = Path(folder, "report.html")
        write_text(page, bm.report_html(bm.check(bm.example_ecg(FAULT)), "A generated example"))
        run_chromium(
            page, f"--screenshot={picture}", "--window-size=1040,1215", "--hide-scrollbars"
        )


if __name__ == "__main__":
    main()
