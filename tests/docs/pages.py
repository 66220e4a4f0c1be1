"""The manual's pages, and the snippets on them."""

import re
from pathlib import Path

ROOT = Path(__file__).parents[2]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
_SNIPPET = re.compile(r"(?:^<!-- ([^\n]*) -->\n)?^```(\w+)\n(.*?)^```", re.M | re.S)


def page_name(page):
    return page.relative_to(ROOT).as_posix()


def text_of(page):
    return page.read_text(encoding="utf-8")


def snippets(page):
    """Each snippet's marker, language and code.

    A marker is "file: NAME", "not run: REASON", or "prints" for the output of the snippet before.
    """
    return _SNIPPET.findall(text_of(page))
