"""`bspm-misplace validate`."""

import argparse
import sys

from bspm_misplace.cli.options import add_file_options

SUMMARY = "Score exported classifiers on a second cohort, at their stored thresholds."
EXAMPLE = """bspm-misplace validate v1.skops v2.skops --ecgs other-site --out external
bspm-misplace validate v4.skops --maps vest --layout layout.csv --move low --out external"""


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("models", nargs="+", metavar="MODEL", help="files that `export` wrote")
    add("--out", required=True, metavar="DIR", help="the folder for external.csv and its tables")
    add = parser.add_mutually_exclusive_group(required=True).add_argument
    add("--maps", nargs="+", metavar="PATH", help="map files, or folders of them")
    add("--ecgs", nargs="+", metavar="PATH", help="PTB-XL, or other 12-lead ECGs, to be expanded")
    add = parser.add_argument
    add("--layout", metavar="TABLE.csv", help="which channel of the maps is which electrode")
    add("--patients", metavar="TABLE.csv", help="each file's patient")
    add("--move", nargs="+", metavar="MOVE", help="default: those that each model was trained on")
    add("--subjects", type=int, metavar="N", help="how many ECGs to draw")
    add("--ptbxl-rate", type=int, choices=(100, 500), help="in Hz (default: 500 if present)")
    add_file_options(parser)
    add("--plugin", action="append", default=[], metavar="FILE.py", help="defines feature sets")
    add("--seed", type=int, default=0, metavar="N", help="default: 0")
    add("--jobs", type=int, metavar="N", help="processes (default: one a core, up to 8)")


def run(args: argparse.Namespace) -> int:
    from bspm_misplace.study.external import validate

    options = {name: value for name, value in vars(args).items() if name != "run"}
    result = validate(**options, progress=True)
    for note in result.notes:
        print(f"note: {note}", file=sys.stderr)
    for warning in () if sys.stdout.isatty() else result.warnings:  # The summary shows them too.
        print(f"warning: {warning}", file=sys.stderr)
    print(f"{result}\nThe tables are in {args.out}")
    return 0
