"""The `bspm-misplace` command: arguments, progress and exit codes.

Each command is a module with `SUMMARY`, `EXAMPLE`, `add_arguments(parser)` and `run(args)`. It
imports the rest of the package inside `run`, so that help appears at once.
"""

import argparse
import io
import os
import sys
from collections.abc import Sequence
from importlib import import_module
from typing import NoReturn

from bspm_misplace import __version__

PROGRAM = "bspm-misplace"
COMMANDS = (
    "reproduce", "export", "validate", "check", "example", "screen", "calibrate", "serve", "clean",
    "download",
)  # fmt: skip
EXIT_BAD_INPUT, EXIT_INTERRUPTED, EXIT_CLOSED_PIPE = 2, 130, 141


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        self.exit(EXIT_BAD_INPUT, f"{self.prog}: {message} (see {self.prog} --help)\n")


class _Help(argparse.HelpFormatter):
    """Wraps prose to the terminal, and leaves the examples' lines as they are."""

    def _fill_text(self, text: str, width: int, indent: str) -> str:
        return text if text.startswith("example") else super()._fill_text(text, width, indent)


def _examples(lines: str) -> str:
    return "example:\n" + "\n".join(f"  {line}" for line in lines.splitlines())


def build_parser() -> argparse.ArgumentParser:
    parser = _Parser(
        prog=PROGRAM,
        description="Tells whether an ECG's electrodes were put in the wrong place. "
        "A research tool, not a medical device.",
        epilog=_examples(f"{PROGRAM} example --fault LA-LL\n{PROGRAM} check ecg.xml"),
        formatter_class=_Help,
    )
    parser.add_argument("--version", action="version", version=f"{PROGRAM} {__version__}")
    commands = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)
    for name in COMMANDS:
        module = import_module(f"{__package__}.{name}")
        command = commands.add_parser(
            name,
            help=module.SUMMARY,
            description=module.SUMMARY,
            epilog=_examples(module.EXAMPLE),
            formatter_class=_Help,
        )
        module.add_arguments(command)
        command.set_defaults(run=module.run)
    return parser


def main(argv: Sequence[str] | None = None) -> int:
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")  # A legacy console lacks some letters.
    try:
        try:
            return _run(build_parser().parse_args(argv))
        finally:
            sys.stdout.flush()  # Here, where a closed pipe is caught; also after --help.
    except KeyboardInterrupt:
        print(f"\n{PROGRAM}: interrupted; finished results are kept", file=sys.stderr)
        return EXIT_INTERRUPTED
    except BrokenPipeError:
        # Python flushes standard output again on exit, and would complain there.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return EXIT_CLOSED_PIPE


def _run(args: argparse.Namespace) -> int:
    from bspm_misplace.core import BspmError

    try:
        return int(args.run(args))
    except BspmError as error:
        print(f"{PROGRAM}: {' '.join(str(error).splitlines())}", file=sys.stderr)
        return EXIT_BAD_INPUT
