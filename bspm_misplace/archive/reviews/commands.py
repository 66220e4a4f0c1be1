"""The commands before and after a review, written so that they run as they are shown."""

import os
import shlex
import subprocess
from pathlib import Path

from bspm_misplace.io.source import PathLike


def serve_command(table: PathLike) -> str:
    return _command_line("serve", f"{os.curdir}{os.sep}{table}" if str(table)[0] == "-" else table)


def clean_command(table: PathLike, fs: float | None = None, units: str | None = None) -> str:
    """With whole paths, since it is pasted into another terminal than the server's."""
    path = Path(table).absolute()
    options = [*(["--fs", f"{fs:.12g}"] if fs else []), *(["--units", units] if units else [])]
    return _command_line("clean", path, "--out", path.with_name(f"{path.stem}-clean"), *options)


def _command_line(*words: PathLike) -> str:
    join = subprocess.list2cmdline if os.name == "nt" else shlex.join
    return join(["bspm-misplace", *map(str, words)])
