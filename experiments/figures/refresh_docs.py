"""Render the tables of `results/` into the pages that ask for them.

A page asks with a comment, and the text from there to ``<!-- end -->`` is written anew:

- ``<!-- results/TOPIC/NAME.csv -->`` is that table as it stands;
- ``<!-- experiments.MODULE:FUNCTION -->`` is what the function returns: rows that it picks from
  tables of `results/`, or text.
"""

import re
import sys
from importlib import import_module
from pathlib import Path

from bspm_misplace.io.guards.atomic import write_text
from experiments.common.tables import RESULTS, as_markdown, read_table

ROOT = RESULTS.parent
INCLUDE = re.compile(r"(<!-- (results/\S+|experiments\.\S+) -->\n).*?(<!-- end -->)", re.DOTALL)
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]


def rendered(source: str) -> str:
    if source.endswith(".csv"):
        return as_markdown(read_table(source.removeprefix("results/").removesuffix(".csv")))
    module, _, function = source.partition(":")
    content = getattr(import_module(module), function)()
    return content if isinstance(content, str) else as_markdown(content)


def refreshed(page: str) -> str:
    return INCLUDE.sub(lambda found: found[1] + rendered(found[2]) + found[3], page)


def main() -> None:
    for path in [Path(name) for name in sys.argv[1:]] or PAGES:
        page = path.read_text(encoding="utf-8")
        if refreshed(page) != page:
            write_text(path, refreshed(page))


if __name__ == "__main__":
    main()
