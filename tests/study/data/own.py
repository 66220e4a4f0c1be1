"""Measuring a researcher's own files, without the classifiers."""

import numpy as np

from bspm_misplace.features import get_feature_set
from bspm_misplace.study.data.cohorts import choose_cohort
from bspm_misplace.study.data.measuring import fitted_to_layout, measure_cohort
from bspm_misplace.study.settings import StudySettings
from tests.io.maps.vests import FS, LAYOUT, save_layout


def saved(folder, maps):
    """The folder, with a file for each map: 00.npy, 01.npy and so on."""
    folder.mkdir(exist_ok=True, parents=True)
    for number, channels in enumerate(maps):
        np.save(folder / f"{number:02}.npy", channels)
    return folder


def measure(maps=None, ecgs=None, subjects=None, fs=FS, features=("shapes",), **options):
    cohort = choose_cohort(maps, ecgs, subjects, 0, fs, **options)
    settings = fitted_to_layout(StudySettings(features=features), cohort)
    return measure_cohort(cohort, list(map(get_feature_set, features)), settings)


def measure_vests(folder, maps, layout=LAYOUT, **options):
    return measure(saved(folder, maps), layout=save_layout(folder, layout), **options)


def patients_table(path, rows, header="source,patient"):
    lines = [header, *(",".join(map(str, row)) for row in rows)]
    path.write_text("\n".join(lines) + "\n", encoding="utf-8")
    return path
