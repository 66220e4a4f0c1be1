"""`bspm-misplace reproduce`."""

import argparse
import sys

from bspm_misplace.cli.options import add_file_options

SUMMARY = "Run the study of Rjoob et al. 2019, or of any other move, and write its tables."
EXAMPLE = """bspm-misplace reproduce
bspm-misplace reproduce --ecgs ptbxl --protocol nested --out real
bspm-misplace reproduce --ecgs ptbxl --move V4,V5,V6:down:50 --learning-curve
bspm-misplace reproduce --plugin mine.py --features paper mine --elimination compact
bspm-misplace reproduce --maps vest --fs 1000 --layout layout.csv --patients patients.csv"""


def add_arguments(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("data (without any, subjects are generated)")
    source = group.add_mutually_exclusive_group()
    source.add_argument("--maps", nargs="+", metavar="PATH", help="map files, or folders of them")
    source.add_argument(
        "--ecgs",
        nargs="+",
        metavar="PATH",
        help="PTB-XL, or other 12-lead ECGs: folders, or files of many",
    )
    add = group.add_argument
    add("--subjects", type=int, metavar="N", help="how many to generate or draw (default: 453)")
    add("--layout", metavar="TABLE.csv", help="which channel of the maps is which electrode")
    add("--patients", metavar="TABLE.csv", help="each file's patient and, if wanted, its group")
    add("--ptbxl-rate", type=int, choices=(100, 500), help="in Hz (default: 500 if present)")
    add(
        "--residual-noise",
        type=float,
        nargs="?",
        const=1.0,
        default=0.0,
        metavar="SIZE",
        help="add to right and moved leads more of what eight leads leave unexplained (SIZE: 1)",
    )
    add_file_options(parser)

    add = parser.add_argument_group("study").add_argument
    add(
        "--features",
        nargs="+",
        default=["paper"],
        metavar="NAME",
        help="paper (the default), relations, shapes, waveform or your own; "
        "several are joined and compared",
    )
    add(
        "--plugin",
        action="append",
        default=[],
        metavar="FILE.py",
        help="defines feature sets, rankers or classifiers",
    )
    add("--no-compare", dest="compare", action="store_false", help="only join the sets")
    add(
        "--rankers",
        nargs="+",
        metavar="NAME",
        help="jmi, mifs, mrmr, relief and entropy (the default), or your own",
    )
    add(
        "--classifiers",
        nargs="+",
        metavar="NAME",
        help="fine_tree, coarse_tree, logistic, linear_svm and quadratic_svm (the default), "
        "random_forest, gradient_boosting, network or your own",
    )
    add(
        "--elimination",
        choices=("paper", "compact", "none"),
        default="paper",
        help="the paper's rule (the default), which keeps nearly all features; the fewest "
        "within one standard error of the best; or all, without a ranker",
    )
    add("--protocol", choices=("paper", "nested", "both"), default="both", help="default: both")
    add(
        "--move",
        nargs="+",
        action="extend",
        metavar="MOVE",
        help="study these instead of the three spaces: LEADS:DIRECTION:MM, as V4,V5,V6:down:50 "
        "(up, down, or the patient's left or right); LEAD:at:LEAD; or a name in the layout",
    )
    add("--lead", choices=[f"V{number}" for number in range(1, 7)], help="judge only this lead")
    add("--ics", type=int, choices=(1, 2, 3), help="study only this intercostal space")
    add(
        "--moved",
        choices=("together", "alone"),
        default="together",
        help="move all the leads of a move together (the default), or the judged lead alone",
    )
    add(
        "--backend",
        choices=("numpy", "skfeature"),
        default="numpy",
        help="rank with our own code (the default) or with scikit-feature",
    )
    add("--learning-curve", action="store_true", help="also train on fewer patients")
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
        if note not in study.warnings:
            print(f"note: {note}", file=sys.stderr)
        elif not sys.stdout.isatty():  # On a terminal, the summary shows them.
            print(f"warning: {note}", file=sys.stderr)
    print(f"{summary(study)}\nTables and figures are in {args.out}")
    if study.validation:
        print(
            "validation.md there scores this package's own models on your maps. "
            "It holds no signal and no name, so it can be shared."
        )
    return 0
