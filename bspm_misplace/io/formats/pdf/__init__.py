"""PDF printouts whose traces are vector paths, read from the page's geometry with no template.

Each step has its module: `document` takes the lines and letters out of the file, `text` finds lead
names and settings, `traces` and `pulses` find the curves, `leads` gives them their names, `scale`
and `grid` their size, and `timing` their place in time. `page` joins these steps, and `printout`
the pages. Of a page's text only names and settings are kept.
"""

from bspm_misplace.io.source import Recording, Source


def claims(source: Source) -> bool:
    return b"%PDF-" in source.head[:1024] and not source.head.startswith((b"PK", b"\x1f\x8b"))


def read(source: Source) -> Recording:
    from bspm_misplace.io.formats.pdf.printout import read_printout

    return read_printout(source.whole())
