"""`bspm-misplace clean`."""

import argparse
import logging
import sys
from collections.abc import Iterator
from contextlib import contextmanager

from bspm_misplace.cli.options import add_file_options, add_jobs_option

SUMMARY = "Write a clean data set from a screening table and its reviews. No source is changed."
EXAMPLE = """bspm-misplace clean table.csv --out clean
bspm-misplace clean table.csv --out clean --unreviewed likely --drop unusable"""
EXIT_ERRORS_TO_MEND = 1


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
    add(
        "--drop",
        nargs="+",
        action="extend",
        default=[],
        choices=("likely", "possible", "incomplete", "clear", "unusable"),
        metavar="VERDICT",
        help="drop the ECGs that no review settles, if likely, possible, incomplete or unusable",
    )
    add_file_options(parser)
    add_jobs_option(parser)


@contextmanager
def printing_warnings() -> Iterator[None]:
    handler, logger = logging.StreamHandler(sys.stderr), logging.getLogger("bspm_misplace")
    handler.setFormatter(logging.Formatter("bspm-misplace: %(message)s"))
    logger.addHandler(handler)
    try:
        yield
    finally:
        logger.removeHandler(handler)


def run(args: argparse.Namespace) -> int:
    from bspm_misplace.archive import clean
    from bspm_misplace.archive.summary import cleaning_text, failures_text

    options = {name: getattr(args, name) for name in ("unreviewed", "fs", "units", "drop", "jobs")}
    with printing_warnings():
        cleaning = clean(args.table, args.out, **options, progress=True)
    if failures := failures_text(cleaning):
        print(f"bspm-misplace: {failures}", file=sys.stderr)
    print(cleaning_text(cleaning))
    return EXIT_ERRORS_TO_MEND if cleaning.actions["error"] else 0
