"""Writing what a person reads in a study's folder: Markdown, LaTeX and figures."""

from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

from bspm_misplace.core.workers import Pool
from bspm_misplace.io.guards.atomic import write_text
from bspm_misplace.study import validation
from bspm_misplace.study.data.measuring import Measured
from bspm_misplace.study.folder import Study
from bspm_misplace.study.output import latex, text


def write_views(study: Study, measured: Measured, folder: Path, pool: Pool) -> None:
    write_text(folder / "table2.md", text.table_2(study))
    write_text(folder / "table2.tex", latex.table_2(study))
    if study.validation:
        write_text(folder / "validation.md", validation.as_text(study.validation))
    # The slowest first, so that the workers end together.
    arguments_of: dict[str, tuple[Any, ...]] = {
        "accuracy": (study,),
        "ranking": (study,),
        "torso": (study, measured.example, measured.cohort.layout is None),
        "kept": (study,),
        "roc": (study,),
    }
    if study.curve:
        arguments_of["curve"] = (study,)
    if study.comparison:
        write_text(folder / "comparison.md", text.comparison_table(study))
        arguments_of["comparison"] = (study,)
    tasks: list[Callable[[], None]] = [
        partial(_draw, name, arguments, folder.absolute())
        for name, arguments in arguments_of.items()
    ]
    list(pool.in_order(tasks))


def _draw(name: str, arguments: tuple[Any, ...], folder: Path) -> None:
    from bspm_misplace.study.output import figures  # matplotlib is slow to import.

    figure = figures.BY_FILE_NAME[name](*arguments)
    for suffix in ("png", "pdf"):
        figures.save(figure, folder / f"{name}.{suffix}")
