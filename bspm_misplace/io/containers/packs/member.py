"""A file within a zip or tar. Its name is only a label, and never reaches the file system."""

import posixpath
from typing import NamedTuple

from bspm_misplace.io.guards import limits

HIGHEST_RATIO = 200  # Of unpacked to packed size. No recording packs this well.
IS_A_LINK = "it is a link, which is never followed: pack the file itself"


class Member(NamedTuple):
    """``problem`` says why it cannot be read. ``data`` is there where it travels with its ECG."""

    name: str
    offset: int
    size: int
    problem: str = ""
    data: bytes | None = None
    packed_size: int = 0
    method: int = 0
    checksum: int = 0


def size_problem(size: int) -> str:
    if size <= limits.UNPACKED_BYTES:
        return ""
    return (
        f"its unpacked size of {size / limits.MIB:,.0f} MiB is over the limit of "
        f"{limits.UNPACKED_BYTES // limits.MIB} MiB for one member: unpack it, and name it itself"
    )


def member_key(name: str, beside: str = "") -> str:
    """The same text for each way to spell a member's name, which may be given beside another's."""
    folder = posixpath.dirname(beside.replace("\\", "/"))
    return posixpath.normpath(posixpath.join(folder, name.replace("\\", "/")))


def is_hidden(name: str) -> bool:
    parts = member_key(name).split("/")
    return any(part == "__MACOSX" or (part.startswith(".") and part != "..") for part in parts)
