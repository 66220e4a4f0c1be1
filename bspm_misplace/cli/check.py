"""`bspm-misplace check`."""

import argparse
import json
import sys

from bspm_misplace.cli.options import (
    add_file_options,
    add_height_model_option,
    add_threshold_options,
)

SUMMARY = "Report swapped wires and high V1/V2 in one ECG. Exits 0 (ok), 1 (misplaced) or 2."
EXAMPLE = """bspm-misplace check ecg.xml
bspm-misplace check ecg.csv --fs 500 --html report.html
bspm-misplace check today.pdf --previous last-year.hea --json"""
# The verdicts that exit with 1, for each value of --fail-on. "unusable" always exits with 2.
FAILING = {
    "likely": ("likely",),
    "possible": ("likely", "possible"),
    "incomplete": ("likely", "possible", "incomplete"),
}


def add_variant_option(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--variant",
        metavar="NAME",
        help="known to be V4R, right-sided, posterior, high-leads or dextrocardia",
    )


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("file", metavar="FILE", help="an ECG or a PDF of one, or a body surface map")
    add("--previous", metavar="FILE", help="an earlier ECG of the same patient")
    add("--json", action="store_true", help="print JSON instead of text")
    add("--html", metavar="PATH", help="also write one page with the tracing")
    add("--corrected", metavar="PATH", help="write the un-swapped ECG (.hea, .edf or .csv)")
    add(
        "--fail-on",
        choices=tuple(FAILING),
        default="possible",
        help="the mildest verdict that exits with 1 (default: possible)",
    )
    add("--all-methods", action="store_true", help="also ask the published detectors")
    add_height_model_option(parser)
    add("--plugin", action="append", default=[], metavar="FILE.py", help="feature sets, detectors")
    add_threshold_options(parser)
    add_file_options(parser)
    add("--start", type=float, default=0.0, metavar="S", help="where the 10 s begin (default: 0)")
    add("--record", type=int, metavar="N", help="which ECG of a file that holds many, from 1")
    add("--ics", type=int, choices=(1, 2, 3, 4), help="a map's row for V1 and V2 (default: 4)")
    add("--subject", type=int, metavar="N", help="which map of a file that holds several")
    add("--layout", metavar="TABLE.csv", help="which channel of a map is which electrode")
    add_variant_option(parser)


def run(args: argparse.Namespace) -> int:
    from bspm_misplace.report import Checker, files
    from bspm_misplace.report.views.text import report_text

    outputs = files.Outputs(
        args.html,
        args.corrected,
        ecgs=(args.file, args.previous) if args.previous else (args.file,),
        other_inputs=(args.calibration, args.layout, *(args.height_model or ()), *args.plugin),
    )
    for plugin in args.plugin:
        from bspm_misplace.features import load_plugin

        load_plugin(plugin)
    checker = Checker(
        alarm_rate=args.alarm_rate,
        calibration=args.calibration,
        all_methods=args.all_methods,
        height_model=args.height_model,
        variant=args.variant,
    )
    report = files.check_file(
        args.file,
        args.previous,
        checker,
        fs=args.fs,
        units=args.units,
        start=args.start,
        record=args.record,
        ics=args.ics,
        subject=args.subject,
        layout=args.layout,
        whole=bool(args.corrected),
    )
    for message in outputs.write(report):
        print(message, file=sys.stderr)
    print(json.dumps(report.to_dict(), indent=2) if args.json else report_text(report))
    return 2 if report.verdict == "unusable" else int(report.verdict in FAILING[args.fail_on])
