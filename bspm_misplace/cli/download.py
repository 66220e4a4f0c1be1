"""`bspm-misplace download`."""

import argparse
import sys

SUMMARY = "Download a public data set from PhysioNet. Run it again to resume."
EXAMPLE = """\
bspm-misplace download ptbxl ptbxl --study
bspm-misplace reproduce --ecgs ptbxl"""


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("name", metavar="NAME", help="ptbxl, ludb or challenge-2007 (four maps)")
    parser.add_argument("folder", metavar="DIR", help="the folder to put it in")
    parser.add_argument(
        "--study",
        action="store_true",
        help="of ptbxl, get only the tables and the study's 453 records at 500 Hz",
    )
    parser.add_argument(
        "--seed", type=int, default=0, metavar="N", help="the seed of that sample (default: 0)"
    )
    parser.add_argument(
        "--mirror",
        metavar="URL",
        help="a base address to use instead of https://physionet.org/files/",
    )


def run(args: argparse.Namespace) -> int:
    from tqdm import tqdm

    from bspm_misplace.datasets.downloads import data_set, download

    print(data_set(args.name).terms, flush=True)
    with tqdm(unit="file", file=sys.stderr, delay=0.5, mininterval=0.5) as bar:

        def show(done: int, total: int) -> None:
            bar.total = total
            bar.update(done - bar.n)

        result = download(
            args.name,
            args.folder,
            study=args.study,
            seed=args.seed,
            mirror=args.mirror,
            progress=show,
        )
    print(f"{result.folder}: {result.fetched:,} files fetched, {result.kept:,} already there")
    if result.unverified:
        print(f"{result.unverified} of them have no published checksum, and are unverified")
    return 0
