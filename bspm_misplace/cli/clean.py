"""`bspm-misplace clean`."""

import argparse
import sys

from bspm_misplace.cli.options import add_file_options

SUMMARY = "Write a clean data set from a screening table and its reviews. No source is changed."
EXAMPLE = """bspm-misplace clean table.csv --out clean
bspm-misplace clean table.csv --out clean --unreviewed likely"""


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("table", metavar="TABLE.csv", help="from `screen`; its reviews are in TABLE.review.csv")
    add("--out", required=True, metavar="DIR", help="for manifest.csv and the corrected ECGs")
    add(
        "--unreviewed",
        choices=("keep", "likely"),
        default="keep",
        help="keep swaps without a review as recorded (default), or count likely ones as confirmed",
    )
    add_file_options(parser)


def run(args: argparse.Namespace) -> int:
    from bspm_misplace.archive import clean
    from bspm_misplace.archive.summary import cleaning_text, failures_text

    options = {name: getattr(args, name) for name in ("unreviewed", "fs", "units")}
    cleaning = clean(args.table, args.out, **options, progress=True)
    if failures := failures_text(cleaning):
        print(f"bspm-misplace: {failures}", file=sys.stderr)
    print(cleaning_text(cleaning))
    return 0
