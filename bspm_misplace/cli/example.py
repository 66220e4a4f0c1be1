"""`bspm-misplace example`."""

import argparse
import sys

SUMMARY = "Generate an ECG, with or without a fault, and show its report."
EXAMPLE = """bspm-misplace example
bspm-misplace example --fault LA-LL --html report.html
bspm-misplace example --fault V1-V2-high --out ecg.csv
bspm-misplace example --variant posterior"""


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--fault", help="such as RA-LA, LA-LL, RA-RL, V2-V3, RA-V1, chest-231456 or V1-V2-high")
    add("--seed", type=int, default=0, metavar="N", help="another generated person (default: 0)")
    add("--out", metavar="PATH", help="also write the ECG (.hea, .edf or .csv)")
    add("--html", metavar="PATH", help="also write the report as one page")
    add(
        "--variant",
        metavar="NAME",
        help="generate V4R, right-sided, posterior, high-leads or dextrocardia",
    )


def run(args: argparse.Namespace) -> int:
    from bspm_misplace.core import InputError
    from bspm_misplace.io import write_ecg
    from bspm_misplace.io.guards.atomic import write_text
    from bspm_misplace.report import check
    from bspm_misplace.report.views.html import report_html
    from bspm_misplace.report.views.text import report_text
    from bspm_misplace.torso import example_ecg
    from bspm_misplace.torso.variants import simulate_variant

    if args.variant and args.fault:
        raise InputError("an example has one --fault or one --variant: leave out the other")
    ecg = example_ecg(args.fault, args.seed)
    if args.variant:
        ecg = simulate_variant(ecg, args.variant, args.seed)
    report = check(ecg)
    if args.out:
        made_with = f"variant: {args.variant}" if args.variant else f"fault: {args.fault or 'none'}"
        write_ecg(ecg, args.out, comment=f"generated, with {made_with}")
        print(f"wrote {args.out}", file=sys.stderr)
    if args.html:
        write_text(args.html, report_html(report, "A generated example"))
    print(report_text(report))
    return 0
