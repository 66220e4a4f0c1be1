"""A study's figures. They use no pyplot, so a notebook's own state is left alone."""

from collections.abc import Callable

from matplotlib.figure import Figure

from bspm_misplace.study.output.figures.features import curve_figure, kept_figure, ranking_figure
from bspm_misplace.study.output.figures.frame import save
from bspm_misplace.study.output.figures.placements import torso_figure
from bspm_misplace.study.output.figures.results import (
    accuracy_figure,
    comparison_figure,
    roc_figure,
)

BY_FILE_NAME: dict[str, Callable[..., Figure]] = {
    "accuracy": accuracy_figure,
    "comparison": comparison_figure,
    "curve": curve_figure,
    "kept": kept_figure,
    "ranking": ranking_figure,
    "roc": roc_figure,
    "torso": torso_figure,
}

__all__ = [
    "BY_FILE_NAME",
    "accuracy_figure",
    "comparison_figure",
    "curve_figure",
    "kept_figure",
    "ranking_figure",
    "roc_figure",
    "save",
    "torso_figure",
]
