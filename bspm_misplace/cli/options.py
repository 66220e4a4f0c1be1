"""Options that several commands share."""

import argparse


def add_file_options(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--fs", type=float, metavar="HZ", help="the sampling rate, where a file gives none")
    add("--units", metavar="UNIT", help="mV, uV or V, where a file gives none")


def add_threshold_options(parser: argparse.ArgumentParser) -> None:
    add = parser.add_mutually_exclusive_group().add_argument
    add(
        "--alarm-rate",
        type=float,
        metavar="PERCENT",
        help="how many routine ECGs may raise a swap alarm (default: 1)",
    )
    add("--calibration", metavar="PATH", help="a site's thresholds, from calibrate")


def add_height_model_option(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--height-model",
        action="append",
        metavar="PATH",
        help="an exported classifier, to judge its lead's height; once for each lead",
    )


def add_jobs_option(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--jobs", type=int, default=-1, metavar="N", help="processes (default: one a core)"
    )
