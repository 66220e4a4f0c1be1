"""A study's figures. They use no pyplot, so a notebook's own state is left alone.

Each shows the leads and moves that the study's ``best`` has.
"""

from bspm_misplace.study.output.figures.effects import effects_figure
from bspm_misplace.study.output.figures.features import curve_figure, kept_figure, ranking_figure
from bspm_misplace.study.output.figures.frame import save
from bspm_misplace.study.output.figures.placements import torso_figure
from bspm_misplace.study.output.figures.results import (
    accuracy_figure,
    comparison_figure,
    learning_figure,
    reliability_figure,
    roc_figure,
)

__all__ = [
    "accuracy_figure",
    "comparison_figure",
    "curve_figure",
    "effects_figure",
    "kept_figure",
    "learning_figure",
    "ranking_figure",
    "reliability_figure",
    "roc_figure",
    "save",
    "torso_figure",
]
