"""One module or folder a format, listed in `registry.FORMATS`.

Each has ``claims(source) -> bool``, which tells the format from ``source.head``, and
``read(source) -> Recording``, inside which it imports any library.
"""

from bspm_misplace.io.formats.registry import companions, read_recording

__all__ = ["companions", "read_recording"]
