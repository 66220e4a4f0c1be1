"""`bspm-misplace screen`."""

import argparse

from bspm_misplace.cli.check import add_variant_option
from bspm_misplace.cli.options import (
    add_file_options,
    add_height_model_option,
    add_jobs_option,
    add_threshold_options,
)

SUMMARY = "Check every ECG in files and folders, into one table. Run it again to resume."
EXAMPLE = """bspm-misplace screen archive --out table.csv --html overview.html
bspm-misplace screen archive --out table.csv --patients visits.csv --by nurse month
bspm-misplace screen exams.hdf5 --fs 400 --out table.csv"""


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add(
        "paths", nargs="+", metavar="PATH", help="files, folders, stacks, zips and tars, in any mix"
    )
    add("--out", required=True, metavar="TABLE.csv", help="the table to write or finish")
    add("--html", metavar="PATH", help="also write an overview that links to the suspects")
    add(
        "--patients",
        metavar="TABLE",
        help="a row for each source or record_id; with patient and date, previous ECGs are used",
    )
    add(
        "--by",
        nargs="+",
        action="extend",
        default=[],
        metavar="COLUMN",
        help="also write TABLE.rates.csv, by these columns of --patients, or month or year",
    )
    add(
        "--no-previous",
        dest="use_previous",
        action="store_false",
        help="judge each ECG alone, even in PTB-XL",
    )
    add_threshold_options(parser)
    add_height_model_option(parser)
    add_variant_option(parser)
    add_file_options(parser)
    add_jobs_option(parser)
    add("--scheduler", metavar="ADDRESS", help="work on this Dask cluster (the dask extra)")


def run(args: argparse.Namespace) -> int:
    from bspm_misplace.archive import screen
    from bspm_misplace.archive.rates import rates_file_of
    from bspm_misplace.archive.reviews import review_file_of
    from bspm_misplace.archive.summary import screening_text, write_overview
    from bspm_misplace.io.writers import refuse_to_replace

    options = {name: value for name, value in vars(args).items() if name not in ("run", "html")}
    screening = screen(**options, progress=True)
    print(screening_text(screening))
    if args.html:
        tables = [args.out, review_file_of(args.out), rates_file_of(screening.table), args.patients]
        models = [args.calibration, *(args.height_model or ())]
        refuse_to_replace(args.html, [*tables, *models, *args.paths])
        write_overview(screening, args.html)
    return 0
