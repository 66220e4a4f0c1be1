"""The `bspm-misplace` command. `program` runs it, and each other module is one of its commands."""

from bspm_misplace.cli.program import (
    COMMANDS,
    EXIT_BAD_INPUT,
    EXIT_CLOSED_PIPE,
    EXIT_INTERRUPTED,
    PROGRAM,
    build_parser,
    main,
)

__all__ = [
    "COMMANDS",
    "EXIT_BAD_INPUT",
    "EXIT_CLOSED_PIPE",
    "EXIT_INTERRUPTED",
    "PROGRAM",
    "build_parser",
    "main",
]
