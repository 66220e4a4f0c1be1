"""The package's own models, tested on the user's maps."""

from typing import Any

from bspm_misplace.io.writers.markdown import markdown_table


def as_text(rows: list[dict[str, Any]]) -> str:
    return markdown_table(list(rows[0]), [list(row.values()) for row in rows])
