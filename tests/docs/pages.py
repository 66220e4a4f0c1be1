"""The manual's pages, and the snippets on them."""

import re
from pathlib import Path

ROOT = Path(__file__).parents[2]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
_SNIPPET = re.compile(r"(?:^<!-- ([^\n]*) -->\n)?^```(python|sh)\n(.*?)^```", re.M | re.S)


def text_of(page):
    return page.read_text(encoding="utf-8")


def snippets(page):
    """Each snippet's marker, language and code. A marker is "file: NAME" or "not run: REASON"."""
    return _SNIPPET.findall(text_of(page))
