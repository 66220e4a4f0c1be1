"""`bspm-misplace serve`."""

import argparse
import sys

from bspm_misplace.cli.check import add_variant_option
from bspm_misplace.cli.options import add_file_options, add_threshold_options

SUMMARY = "Open a local page to check a file, or to review the suspects of a screening table."
EXAMPLE = """bspm-misplace serve
bspm-misplace serve screening.csv"""


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("table", nargs="?", metavar="TABLE.csv", help="a table that `screen` wrote, to review")
    add("--port", type=int, default=0, metavar="N", help="default: 0, which takes any free port")
    add("--no-browser", action="store_true", help="only print the address")
    add_threshold_options(parser)
    add_file_options(parser)
    add_variant_option(parser)


def run(args: argparse.Namespace) -> int:
    import threading
    import webbrowser

    from bspm_misplace.archive.reviews import ReviewSession
    from bspm_misplace.report import Checker
    from bspm_misplace.web.server import LocalPage

    checker = Checker(
        alarm_rate=args.alarm_rate, calibration=args.calibration, variant=args.variant
    )
    session = ReviewSession(args.table, fs=args.fs, units=args.units) if args.table else None
    with LocalPage(args.port, checker, session) as page:
        print(page.address, flush=True)
        print("Open this address in a browser on this computer. Ctrl-C stops.", file=sys.stderr)
        if not args.no_browser:  # A browser in the terminal would not return until it is closed.
            threading.Thread(target=webbrowser.open, args=[page.address], daemon=True).start()
        page.run()
    return 0
