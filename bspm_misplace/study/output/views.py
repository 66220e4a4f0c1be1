"""Writing what a person reads in a study's folder: Markdown, LaTeX and figures."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

from bspm_misplace.core.workers import Pool
from bspm_misplace.io.guards.atomic import write_text
from bspm_misplace.study import validation
from bspm_misplace.study.data.measuring import Measured
from bspm_misplace.study.folder import Study
from bspm_misplace.study.output import latex, text
from bspm_misplace.study.rows import TableRow

_PROBLEM, _MOVE = ("lead", "move"), ("move",)


class _Kind(NamedTuple):
    """A figure that is drawn if the study has that ``table``. A page holds ``most`` of ``unit``."""

    table: str
    unit: tuple[str, ...]
    most: int


# The slowest first, so that the workers end together.
FIGURES = {
    "accuracy": _Kind("accuracy", _PROBLEM, 6),
    "ranking": _Kind("ranking", _PROBLEM, 6),
    "torso": _Kind("best", _PROBLEM, 6),
    "curve": _Kind("curve", _PROBLEM, 9),
    "effects": _Kind("effects", _MOVE, 3),
    "kept": _Kind("ranking", _PROBLEM, 7),  # Where no ranker ran, every feature was kept.
    "roc": _Kind("predictions", _MOVE, 6),
    "reliability": _Kind("reliability", _MOVE, 6),
    "learning": _Kind("learning", _MOVE, 6),
    "comparison": _Kind("comparison", _PROBLEM, 12),
}


def write_views(study: Study, measured: Measured, folder: Path, pool: Pool) -> None:
    arguments = {"torso": (measured.example, measured.cohort.layout is None)}
    tasks = {
        stem: partial(_draw, name, (page, *arguments.get(name, ())), folder.absolute() / stem)
        for name, stem, page in pages(study)
    }
    captions = dict(zip(tasks, pool.in_order(list(tasks.values())), strict=True))
    write_text(folder / "figures.tex", latex.figures(captions))
    write_text(folder / "table2.md", text.table_2(study, captions))
    write_text(folder / "table2.tex", latex.table_2(study))
    if study.comparison:
        write_text(folder / "comparison.md", text.comparison_table(study))
    if study.validation:
        write_text(folder / "validation.md", validation.as_text(study.validation))


def pages(study: Study) -> Iterator[tuple[str, str, Study]]:
    """Each figure's name, its file's, and the study with as many results as fit on one page."""
    study = replace(study, cell_predictions=[])  # No figure needs it, and workers get a copy.
    for name, kind in FIGURES.items():
        if getattr(study, kind.table):
            for number, best in enumerate(_shares_of_best(study, kind), start=1):
                yield name, name if number == 1 else f"{name}-{number}", replace(study, best=best)


def _shares_of_best(study: Study, kind: _Kind) -> Iterator[list[TableRow]]:
    def unit_of(row: TableRow) -> tuple[str, ...]:
        return tuple(row[column] for column in kind.unit)

    # A figure that lists features can share its rows only among leads that have the same ones.
    families: dict[object, list[TableRow]] = defaultdict(list)
    for row in study.best:
        features = study.features.columns_of(row["lead"]) if kind.table == "ranking" else ()
        families[tuple(features)].append(row)
    for rows in families.values():
        units = list(dict.fromkeys(map(unit_of, rows)))
        for start in range(0, len(units), kind.most):
            yield [row for row in rows if unit_of(row) in units[start : start + kind.most]]


def _draw(name: str, arguments: tuple[Any, ...], path: Path) -> str:
    """Writes the figure as PNG and PDF, and returns its caption."""
    from bspm_misplace.study.output import figures  # matplotlib is slow to import.

    figure = getattr(figures, f"{name}_figure")(*arguments)
    for suffix in (".png", ".pdf"):
        figures.save(figure, path.with_suffix(suffix))
    return str(figure.caption)
