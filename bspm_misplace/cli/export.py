"""`bspm-misplace export`."""

import argparse

SUMMARY = "Refit a study's best classifier on its whole cohort and write it to a file."
EXAMPLE = """bspm-misplace export study --lead V1 --out v1.skops
bspm-misplace check ecg.xml --height-model v1.skops
bspm-misplace export moves --move V4,V5,V6:down:50 --lead V5 --out v5.skops"""


def _space(text: str) -> int | str:
    return int(text) if text.isdecimal() else text


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("study", metavar="STUDY_DIR", help="a folder that `reproduce` wrote")
    add("--out", required=True, metavar="PATH", help="the file to write, under any name")
    leads = tuple(f"V{number}" for number in range(1, 7))
    add("--lead", choices=leads, help="default: the one with the highest accuracy")
    add(
        "--ics",
        type=_space,
        choices=(1, 2, 3, "any"),
        help="one space to train on; any, the default, trains on all the study's rises",
    )
    add("--move", metavar="MOVE", help="one of the study's moves, instead of its rises of V1 or V2")
    add("--features", nargs="+", metavar="NAME", help="some of the study's sets (default: all)")
    add("--plugin", action="append", default=[], metavar="FILE.py", help="your ranker, classifier")
    add("--format", choices=("skops", "onnx"), default="skops", help="default: skops")
    add("--ranker", metavar="NAME", help="one from accuracy.csv, instead of the best")
    add("--classifier", metavar="NAME", help="one from accuracy.csv, instead of the best")


def run(args: argparse.Namespace) -> int:
    from bspm_misplace.features import load_plugin
    from bspm_misplace.study.export.exporting import export_classifier

    for plugin in args.plugin:
        load_plugin(plugin)
    options = {name: value for name, value in vars(args).items() if name not in ("run", "plugin")}
    exported = export_classifier(**options)
    print(f"Wrote {args.out} as {args.format}: {exported.describe()}.")
    print("\n".join(exported.advice()))
    return 0
