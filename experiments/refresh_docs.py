"""Copy each table of `results/` into the pages that include it."""

import re

from bspm_misplace.io.atomic import write_text
from experiments.tables import RESULTS

ROOT = RESULTS.parent
INCLUDE = re.compile(r"(<!-- (results/\S+) -->\n).*?(<!-- end -->)", re.DOTALL)
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def refreshed(page: str) -> str:
    return INCLUDE.sub(lambda m: m[1] + (ROOT / m[2]).read_text(encoding="utf-8") + m[3], page)


def main() -> None:
    for path in PAGES:
        page = path.read_text(encoding="utf-8")
        if refreshed(page) != page:
            write_text(path, refreshed(page))


if __name__ == "__main__":
    main()
