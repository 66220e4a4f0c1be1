"""Tables and figures in LaTeX, cut and wrapped to fit a page. The tables need no package."""

import math
import re
from collections.abc import Iterable, Iterator, Sequence
from functools import cache
from itertools import groupby, product
from typing import NamedTuple

from bspm_misplace.study.output.escaping import escaped
from bspm_misplace.study.output.tables import Table

# Beyond these a table is too long for a page, or too wide for the text of the class "article".
MOST_LINES, WIDTH_POINTS = 33, 345
GAP_POINTS, _NARROWEST_POINTS, _WIDEST_HEADING_POINTS = 3, 45, 36
_LETTER_POINTS = {
    **dict.fromkeys("il.,:;'", 2.3),
    **dict.fromkeys(" fjrst()I", 3.1),
    **dict.fromkeys("bdhnpu", 4.4),
    **dict.fromkeys("mw%+-<>&MW", 6.4),
}
_NUMBER = re.compile(r"[-+<\d. ()]*( to [-+\d.)]*)?")
_UNBROKEN = re.compile(r"\([^()]*\)|\S+")
_RANGE_DASH = re.compile(r"(?<=\d)-(?=\d)")

_START = r"""% Written by bspm-misplace. Compile this file, or \input it into your paper.
\expandafter\ifx\csname @nodocument\endcsname\relax
  \def\bspmBegin{}\def\bspmEnd{}
\else
  \documentclass[a4paper]{article}PACKAGES
  \addtolength{\textwidth}{4.4cm}\addtolength{\hoffset}{-2.2cm}
  \addtolength{\textheight}{4cm}\addtolength{\voffset}{-2cm}
  \def\bspmBegin{\begin{document}}\def\bspmEnd{\end{document}}
\fi
\bspmBegin"""
_MOST_WAITING_FLOATS = 16  # LaTeX before 2015 holds 18, and the paper may have some waiting.


def document(floats: Iterable[str], packages: Sequence[str] = (), definitions: str = "") -> str:
    """A file that compiles by itself, and can be given to ``\\input``."""
    parts = [_START.replace("PACKAGES", "".join(rf"\usepackage{{{one}}}" for one in packages))]
    parts += [definitions] if definitions else []
    for number, text in enumerate(floats, start=1):
        parts += [text, r"\clearpage"] if number % _MOST_WAITING_FLOATS == 0 else [text]
    return "\n\n".join([*parts, r"\bspmEnd"]) + "\n"


@cache
def points_of(text: str) -> float:
    """About how wide a text is in a table's type, which is Computer Modern at 7 pt."""
    text = _RANGE_DASH.sub("–", text)
    return sum(_LETTER_POINTS.get(letter, 5.9 if letter.isupper() else 4.0) for letter in text)


def plain_tables(table: Table, caption: str, label: str, notes: Sequence[str]) -> Iterator[str]:
    """A table of plain text, with its headings again on each page.

    Where rows share their lead and move, or there is no room for those, they stand above the rows.
    """
    headings, *rows = table
    is_repeated = len({(*row[:2],) for row in rows}) < len(rows)
    is_tight = _total(_columns(table, wraps_numbers=False)) > WIDTH_POINTS
    n_shared = 2 if headings[0] == "lead" and (is_repeated or is_tight) else 0
    columns = _columns([row[n_shared:] for row in table])
    pages: list[list[str]] = []
    n_lines = MOST_LINES
    for shared, block in groupby(rows, key=lambda row: row[:n_shared]):
        title = (
            rf"\multicolumn{{{len(columns)}}}{{@{{}}l}}{{\emph{{{escaped(', '.join(shared))}}}}}"
        )
        cells = [row[n_shared:] for row in block]
        heights = [max(map(_Column.n_lines, columns, row)) for row in cells]
        for number, (row, height) in enumerate(zip(cells, heights, strict=True)):
            # A block stays whole where a page can hold it.
            if is_full := n_lines + (height if number else sum(heights)) > MOST_LINES:
                pages.append([r"\hline", line([one.heading for one in columns]), r"\hline"])
                n_lines = 0
            titles = [line([title])] if shared and (is_full or not number) else []
            pages[-1] += [*titles, line(list(map(_Column.cell, columns, row)))]
            n_lines += len(titles) + height
    kinds = "".join("l" if one.is_text else "r" for one in columns)
    return continued(kinds, pages, caption, label, notes)


class _Column(NamedTuple):
    """``heading`` is LaTeX. Numbers stand to the right, and text to the left."""

    heading: str
    points: float
    is_text: bool
    wraps: bool = False

    def n_lines(self, text: str) -> int:
        return math.ceil(points_of(text) / self.points) or 1

    def cell(self, text: str) -> str:
        if self.is_text:
            return self.boxed(escaped(text))
        # Proper dashes and minus signs, and no break within an interval.
        number = escaped(_RANGE_DASH.sub("–", text).replace("-", "−"))
        return self.boxed(number.replace(" to ", "~to~"))

    def boxed(self, latex: str) -> str:
        if not self.wraps:
            return latex
        ragged = r"\raggedright" if self.is_text else r"\raggedleft"
        return (
            rf"\parbox[t]{{{self.points / WIDTH_POINTS:.3f}\linewidth}}{{{ragged} {latex}\strut}}"
        )


def _total(columns: Sequence[_Column]) -> float:
    return sum(column.points + GAP_POINTS for column in columns)


def _columns(table: Table, wraps_numbers: bool = True) -> list[_Column]:
    """The widest text wraps first, until the table fits. Intervals go under their figures last."""
    for_numbers = (WIDTH_POINTS, 0) if wraps_numbers else (WIDTH_POINTS,)
    for_text = range(WIDTH_POINTS, _NARROWEST_POINTS - 1, -10)
    for numbers, text in product(for_numbers, for_text):
        by_column = zip(*table, strict=True)
        columns = [_column(heading, cells, text, numbers) for heading, *cells in by_column]
        if _total(columns) <= WIDTH_POINTS:
            break
    return columns


def _column(heading: str, cells: Sequence[str], for_text: float, for_numbers: float) -> _Column:
    """``for_text`` and ``for_numbers`` are the widths beyond which such a column wraps."""
    is_text, widest = not all(map(_NUMBER.fullmatch, cells)), max(map(points_of, cells))
    pieces = (piece for text in {heading, *cells} for piece in _UNBROKEN.findall(text))
    points = max(for_text if is_text else for_numbers, *map(points_of, pieces))
    if widest > points:
        wrapped = _Column("", points, is_text, wraps=True)
        return wrapped._replace(heading=wrapped.boxed(escaped(heading).replace(r" \% ", r"~\%~")))
    first, _, last = heading.rpartition(" ")
    if (
        first
        and not last.endswith(")")
        and points_of(heading) > max(widest, _WIDEST_HEADING_POINTS)
    ):
        lines = rf"{escaped(first)}\\\strut {escaped(last)}"
        stacked = rf"\shortstack[{'l' if is_text else 'r'}]{{\strut {lines}}}"
        return _Column(stacked, max(widest, points_of(first), points_of(last)), is_text)
    return _Column(escaped(heading), max(widest, points_of(heading)), is_text)


def continued(
    columns: str, pages: list[list[str]], caption: str, label: str, notes: Sequence[str]
) -> Iterator[str]:
    """One table for each page of lines."""
    yield _table(columns, pages[0], caption, label, notes)
    for number, lines in enumerate(pages[1:], start=2):
        yield _table(columns, lines, f"{caption} Continued.", f"{label}-{number}", notes)


def _table(columns: str, lines: list[str], caption: str, label: str, notes: Sequence[str]) -> str:
    return "\n".join(
        [
            r"\begin{table}[htbp]",
            rf"\caption{{{escaped(caption)}}}",
            rf"\label{{tab:{label}}}",
            r"\smallskip\scriptsize\setlength{\tabcolsep}{1pt}\renewcommand{\arraystretch}{1.4}",
            rf"\begin{{tabular*}}{{\linewidth}}{{@{{\extracolsep{{\fill}}}}{columns}}}",
            *lines,
            r"\hline",
            r"\end{tabular*}",
            r"\par\smallskip\raggedright",
            *map(escaped, notes),
            r"\end{table}",
        ]
    )


def figure(path: str, caption: str, label: str) -> str:
    """``path`` is LaTeX already."""
    return "\n".join(
        [
            r"\begin{figure}[htbp]",
            r"\centering",
            rf"\includegraphics[width=\linewidth,height=0.82\textheight,keepaspectratio]{{{path}}}",
            rf"\caption{{{escaped(caption)}}}",
            rf"\label{{fig:{label}}}",
            r"\end{figure}",
        ]
    )


def line(cells: Sequence[str]) -> str:
    return " & ".join(cells) + r" \\"
