"""`bspm-misplace check`."""

import argparse
import json
import sys
from pathlib import Path

from bspm_misplace.cli.options import add_file_options, add_threshold_options

SUMMARY = "Report swapped wires and high V1/V2 in one ECG. Exits 0 (ok), 1 (misplaced) or 2."
EXAMPLE = """bspm-misplace check ecg.xml
bspm-misplace check ecg.csv --fs 500 --html report.html
bspm-misplace check today.hea --previous last-year.hea --json"""
EXIT_CODES = {"ok": 0, "misplaced": 1, "unusable": 2}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("file", metavar="FILE", help="an ECG in any known format, or a body surface map")
    add("--previous", metavar="FILE", help="an earlier ECG of the same patient")
    add("--json", action="store_true", help="print JSON instead of text")
    add("--html", metavar="PATH", help="also write one page with the tracing")
    add("--corrected", metavar="PATH", help="write the un-swapped ECG (.hea, .edf or .csv)")
    add("--all-methods", action="store_true", help="also ask the published detectors")
    add("--height-model", metavar="PATH", help="an exported classifier, to judge its lead")
    add("--plugin", action="append", default=[], metavar="FILE.py", help="feature sets, detectors")
    add_threshold_options(parser)
    add_file_options(parser)
    add("--start", type=float, default=0.0, metavar="S", help="where the 10 s begin (default: 0)")
    add("--ics", type=int, choices=(1, 2, 3, 4), help="a map's row for V1 and V2 (default: 4)")
    add("--subject", type=int, metavar="N", help="which map of a file that holds several")


def run(args: argparse.Namespace) -> int:
    from bspm_misplace.io.guards.atomic import write_text
    from bspm_misplace.io.writers import check_target, refuse_to_replace
    from bspm_misplace.report import Checker, files
    from bspm_misplace.report.views.text import report_text

    inputs = [path for path in (args.file, args.previous) if path]
    if args.html:
        refuse_to_replace(args.html, [*inputs, args.calibration, args.height_model, *args.plugin])
    if args.corrected:
        check_target(args.corrected, inputs)
    for plugin in args.plugin:
        from bspm_misplace.features import load_plugin

        load_plugin(plugin)
    checker = Checker(
        alarm_rate=args.alarm_rate,
        calibration=args.calibration,
        all_methods=args.all_methods,
        height_model=args.height_model,
    )
    ecg = files.read_for_check(
        args.file,
        start=args.start,
        duration=files.CORRECTED_SECONDS if args.corrected else files.READ_SECONDS,
        fs=args.fs,
        units=args.units,
        ics=args.ics,
        subject=args.subject,
    )
    previous = None
    if args.previous:
        previous = files.read_with_fallback(
            files.read_for_check, args.previous, args.fs, args.units
        )
    report = checker(ecg, previous)
    if args.corrected:
        print(files.write_corrected(report, args.corrected, inputs), file=sys.stderr)
    if args.html:
        from bspm_misplace.report.views.html import report_html

        write_text(args.html, report_html(report, Path(args.file).name))
    print(json.dumps(report.to_dict(), indent=2) if args.json else report_text(report))
    return EXIT_CODES[report.status]
