"""`bspm-misplace calibrate`."""

import argparse

from bspm_misplace.cli.clean import printing_warnings
from bspm_misplace.cli.options import add_file_options, add_jobs_option

SUMMARY = "Set the thresholds for a site, from its own ECGs."
EXAMPLE = """bspm-misplace calibrate ward-ecgs --out site.json
bspm-misplace calibrate ward-ecgs --reviews table.csv --out site.json
bspm-misplace check ecg.xml --calibration site.json"""


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add(
        "folder",
        metavar="DIR",
        help="a folder, stack, zip or tar of routine ECGs: at least 100 for a rate of 1 per cent",
    )
    add("--out", required=True, metavar="PATH", help="the JSON file to write")
    add(
        "--alarm-rate",
        type=float,
        default=1.0,
        metavar="PERCENT",
        help="how many correctly wired ECGs may raise a swap alarm (default: 1)",
    )
    add(
        "--reviews",
        metavar="TABLE.csv",
        help="a screening table of these ECGs, whose reviews say which swaps are real",
    )
    add_file_options(parser)
    add_jobs_option(parser)


def run(args: argparse.Namespace) -> int:
    from bspm_misplace.archive import calibrate
    from bspm_misplace.archive.reviews.file import review_file_of, table_of
    from bspm_misplace.archive.summary import calibration_text
    from bspm_misplace.io.writers import refuse_to_replace

    if args.reviews:
        refuse_to_replace(args.out, [table_of(args.reviews), review_file_of(args.reviews)])
    refuse_to_replace(args.out, [args.folder])
    names = ("alarm_rate", "jobs", "fs", "units", "reviews")
    options = {name: getattr(args, name) for name in names}
    with printing_warnings():
        calibration = calibrate(args.folder, **options, progress=True)
    calibration.save(args.out)
    print(f"{calibration_text(calibration)}\nWrote {args.out}; give it as --calibration.")
    return 0
