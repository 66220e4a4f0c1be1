"""Telling a PDF, without loading the rest of its reader."""

from bspm_misplace.io.source import Recording, Source


def claims(source: Source) -> bool:
    return b"%PDF-" in source.head[:1024] and not source.head.startswith((b"PK", b"\x1f\x8b"))


def read(source: Source) -> Recording:
    from bspm_misplace.io.formats.pdf.printout import read_printout

    return read_printout(source.whole())
