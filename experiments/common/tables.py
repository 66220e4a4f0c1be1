"""Shares with intervals, and the tables of `results/`."""

import csv
import io
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from bspm_misplace.io.guards.atomic import write_text
from bspm_misplace.io.writers.markdown import markdown_table
from bspm_misplace.study.analysis.intervals import share_interval

RESULTS = Path(__file__).parents[2] / "results"


class Share(NamedTuple):
    """A share from 0 to 1 with its 95 % interval. It prints in per cent."""

    value: float
    low: float
    high: float

    def __str__(self) -> str:
        return f"{100 * self.value:.1f} ({100 * self.low:.1f}–{100 * self.high:.1f})"


def share(hits: ArrayLike, patients: ArrayLike | None = None) -> Share:
    """The mean of ``hits``, with a Clopper-Pearson interval widened for repeats of a patient."""
    outcomes = np.asarray(hits, dtype=float)
    owners = np.arange(len(outcomes)) if patients is None else patients
    return Share(float(outcomes.mean()), *share_interval(outcomes, owners))


def write_csv(name: str | Path, rows: Sequence[Mapping[str, Any]]) -> None:
    """Write `results/NAME.csv`, or another path. A `Share` becomes three columns."""
    flat_rows = []
    for row in rows:
        flat: dict[str, Any] = {}
        for column, cell in row.items():
            if isinstance(cell, Share):
                names = (column, f"{column} low", f"{column} high")
                flat |= {name: round(part, 5) for name, part in zip(names, cell, strict=True)}
            else:
                flat[column] = cell
        flat_rows.append(flat)
    text = io.StringIO()
    writer = csv.DictWriter(text, _columns(flat_rows), lineterminator="\n")
    writer.writeheader()
    writer.writerows(flat_rows)
    write_text(name if isinstance(name, Path) else RESULTS / f"{name}.csv", text.getvalue())


def write_table(name: str, rows: Sequence[Mapping[str, Any]]) -> None:
    """Write `results/NAME.csv`, and print it as the docs will show it."""
    write_csv(name, rows)
    print(as_markdown(rows))


def read_table(name: str) -> list[dict[str, Any]]:
    """The rows of `results/NAME.csv` as text, with each share's three columns as one `Share`."""
    with (RESULTS / f"{name}.csv").open(encoding="utf-8", newline="") as file:
        rows: list[dict[str, Any]] = list(csv.DictReader(file))
    for row in rows:
        for column in [name for name in row if f"{name} low" in row and f"{name} high" in row]:
            low, high = row.pop(f"{column} low"), row.pop(f"{column} high")
            if low and high:
                row[column] = Share(float(row[column]), float(low), float(high))
    return rows


def as_markdown(rows: Sequence[Mapping[str, Any]]) -> str:
    columns = _columns(rows)
    return markdown_table(columns, ([row.get(column, "") for column in columns] for row in rows))


def _columns(rows: Sequence[Mapping[str, Any]]) -> list[str]:
    return list(dict.fromkeys(column for row in rows for column in row))
