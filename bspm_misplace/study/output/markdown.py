"""Blocks of Markdown in which a user's names stay text, and never become HTML or a link."""

import re
from collections.abc import Iterable, Sequence

from bspm_misplace.io.writers.markdown import markdown_table

_ENTITIES = {"&": "&amp;", "<": "&lt;", ">": "&gt;"}
# An underscore within a word marks nothing, and many names have one.
_MARKUP = re.compile(r"[&<>\\`*\[\]~$]|(?<![^\W_])_|_(?![^\W_])")


def escaped(text: str) -> str:
    """One line that is rendered as the text itself."""
    one_line = " ".join(text.splitlines())
    return _MARKUP.sub(lambda found: _ENTITIES.get(found[0], "\\" + found[0]), one_line)


def heading(level: int, text: str) -> str:
    return f"{'#' * level} {escaped(text)}"


def paragraphs(sentences: Iterable[str]) -> list[str]:
    return [escaped(sentence) for sentence in sentences]


def table(lines: Sequence[Sequence[str]]) -> str:
    """The first line holds the headings."""
    headings, *rows = (list(map(escaped, line)) for line in lines)
    return markdown_table(headings, rows)


def grid(lines: Sequence[Sequence[str]]) -> str:
    """A `table` whose cells are Markdown already, but for the first line and column."""
    headings, *rows = lines
    body = ([escaped(name), *cells] for name, *cells in rows)
    return markdown_table(list(map(escaped, headings)), body)


def page(blocks: Iterable[str]) -> str:
    return "\n\n".join(block.rstrip("\n") for block in blocks) + "\n"
