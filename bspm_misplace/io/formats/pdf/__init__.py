"""PDF printouts whose traces are vector paths, read from the page's geometry with no template.

Each step has its module: `document` takes the lines and letters out of the file, `text` finds lead
names and settings, `traces` and `pulses` find the curves, `leads` gives them their names, `panel`
chooses those of one ECG, `scale`, `grid` and `plots` give their size, and `timing` their place in
time. `page` joins these steps, and `printout` the pages. Of a page's text only names, settings and
the numbers on axes are used.
"""

from bspm_misplace.io.formats.pdf.reader import claims, read

__all__ = ["claims", "read"]
