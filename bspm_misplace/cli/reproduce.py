"""`bspm-misplace reproduce`."""

import argparse
import sys

from bspm_misplace.cli.options import add_file_options

SUMMARY = "Run the V1/V2 height study of Rjoob et al. 2019 and write its tables and figures."
EXAMPLE = """bspm-misplace reproduce
bspm-misplace reproduce --ecgs ptbxl --protocol nested --out real
bspm-misplace reproduce --plugin mine.py --features paper mine"""


def add_arguments(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("data (without any, subjects are generated)")
    source = group.add_mutually_exclusive_group()
    source.add_argument("--maps", nargs="+", metavar="PATH", help="map files, or folders of them")
    source.add_argument("--ecgs", metavar="DIR", help="PTB-XL, or any folder of 12-lead ECGs")
    add = group.add_argument
    add("--subjects", type=int, metavar="N", help="how many to generate or draw (default: 453)")
    add_file_options(parser)

    add = parser.add_argument_group("study").add_argument
    add(
        "--features",
        nargs="+",
        default=["paper"],
        metavar="NAME",
        help="paper (the default), relations, shapes or your own; several are joined and compared",
    )
    add("--plugin", action="append", default=[], metavar="FILE.py", help="defines feature sets")
    add("--no-compare", dest="compare", action="store_false", help="only join the sets")
    add("--protocol", choices=("paper", "nested", "both"), default="both", help="default: both")
    add("--lead", choices=("V1", "V2"), help="study only this lead")
    add("--ics", type=int, choices=(1, 2, 3), help="study only this intercostal space")
    add(
        "--moved",
        choices=("together", "alone"),
        default="together",
        help="move V1 and V2 together (the default), or the judged lead alone",
    )
    add(
        "--backend",
        choices=("numpy", "skfeature"),
        default="numpy",
        help="rank with our own code (the default) or with scikit-feature",
    )
    add("--seed", type=int, default=0, metavar="N", help="default: 0")

    add = parser.add_argument_group("running").add_argument
    add("--out", default="study", metavar="DIR", help="the folder to write (default: study)")
    add("--restart", action="store_true", help="discard an interrupted study instead of resuming")
    add("--jobs", type=int, metavar="N", help="processes (default: one a core, up to 8)")


def run(args: argparse.Namespace) -> int:
    from bspm_misplace.study.output.text import summary
    from bspm_misplace.study.reproduce import reproduce

    options = {name: value for name, value in vars(args).items() if name != "run"}
    study = reproduce(**options, progress=True)
    for note in study.record["notes"]:
        print(f"note: {note}", file=sys.stderr)
    print(f"{summary(study)}\nTables and figures are in {args.out}")
    return 0
