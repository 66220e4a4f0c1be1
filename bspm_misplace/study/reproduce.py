"""The whole study in one call: from the options to the folder of tables and figures."""

import os
from collections.abc import Iterable
from contextlib import ExitStack
from functools import partial
from pathlib import Path
from typing import Any

from threadpoolctl import threadpool_limits
from tqdm import tqdm

from bspm_misplace.core.workers import Pool
from bspm_misplace.features import get_feature_set, load_plugin
from bspm_misplace.io.guards.atomic import write_text
from bspm_misplace.io.source import PathLike
from bspm_misplace.selection.reference import load_method
from bspm_misplace.study.data.cohorts import ECGs, Maps, choose_cohort
from bspm_misplace.study.data.measuring import measure_cohort
from bspm_misplace.study.data.subjects import Subject
from bspm_misplace.study.evaluation.checkpoints import Checkpoints
from bspm_misplace.study.folder import Study, ensure_writable, replacing, write_study
from bspm_misplace.study.output import text
from bspm_misplace.study.progress import no_progress
from bspm_misplace.study.run import identity, run_study
from bspm_misplace.study.settings import Settings


def reproduce(
    *,
    maps: Maps | None = None,
    ecgs: ECGs | None = None,
    subjects: int | None = None,
    features: str | Iterable[str] = "paper",
    plugin: PathLike | Iterable[PathLike] = (),
    protocol: str = "both",
    lead: str | None = None,
    ics: int | None = None,
    moved: str = "together",
    compare: bool = True,
    backend: str = "numpy",
    out: PathLike | None = "study",
    restart: bool = False,
    jobs: int | None = None,
    seed: int = 0,
    fs: float | None = None,
    units: str | None = None,
    progress: bool = False,
) -> Study:
    """Run the study of Rjoob et al. 2019, as ``bspm-misplace reproduce`` does.

    Args:
        maps: map files, folders of them, or `SurfaceMap` objects.
        ecgs: PTB-XL's folder, or other files, folders or `ECG` objects, which are expanded.
            With neither, the subjects are generated.
        subjects: how many to generate or draw; 453 unless ``ecgs`` is another folder than PTB-XL's.
        features: the feature sets. Several are studied together, and compared unless ``compare``
            is false.
        plugin: Python files that define feature sets.
        protocol: "paper", "nested" or "both".
        lead, ics: one lead or space, instead of all.
        moved: "together" moves V1 and V2; "alone" moves only the lead that is judged.
        backend: "skfeature" ranks MIFS, MRMR and JMI with scikit-feature.
        out: the folder to write, or None for none. An interrupted study there is resumed, unless
            ``restart`` discards it. A finished one is replaced once the new one is whole.
        jobs: processes; by default one a core, up to 8. The tables do not depend on it.
        fs, units: for files that do not give their sampling rate in Hz or their unit.
        progress: whether to draw progress bars on standard error.
    """
    settings = Settings.from_options(features, protocol, lead, ics, moved, backend, compare, seed)
    for path in [plugin] if isinstance(plugin, str | os.PathLike) else plugin:
        load_plugin(path)
    sets = [get_feature_set(name) for name in settings.features]
    if backend == "skfeature":
        load_method("JMI")
    checkpoints = None
    if out is not None:
        ensure_writable(Path(out))
        checkpoints = Checkpoints(Path(out))
        if not restart:
            checkpoints.refuse_other(identity(settings))
    # One thread here as in the workers, for threads change the order of sums.
    with Pool(jobs) as pool, threadpool_limits(1), ExitStack() as bars:
        bar = partial(_bar, bars) if progress else no_progress
        cohort = choose_cohort(maps, ecgs, subjects, settings.seed, fs, units)
        measured = measure_cohort(cohort, sets, settings, bar, pool)
        if checkpoints and restart:
            checkpoints.discard()
        study = run_study(measured, settings, checkpoints, bar, pool)
    if out is not None:
        with replacing(Path(out)) as folder:
            write_study(study, folder)
            _write_views(study, measured.example, folder)
        Checkpoints(Path(out)).discard()
    return study


def _bar(bars: ExitStack, results: Iterable[Any], total: int, label: str) -> Iterable[Any]:
    # Reading may end in an error, which should be the only line of a log that cannot be erased.
    hidden = None if label == "subjects" else False
    bar = tqdm(results, desc=label, total=total, leave=False, mininterval=0.5, disable=hidden)
    return bars.enter_context(bar)


def _write_views(study: Study, example: Subject, folder: Path) -> None:
    from bspm_misplace.study.output import figures  # matplotlib is slow to import.

    write_text(folder / "table2.md", text.table_2(study))
    figures.save(figures.accuracy_figure(study), folder / "accuracy.png")
    figures.save(figures.kept_figure(study), folder / "kept.png")
    figures.save(figures.torso_figure(study, example), folder / "torso.png")
    if study.comparison:
        write_text(folder / "comparison.md", text.comparison_table(study))
        figures.save(figures.comparison_figure(study), folder / "comparison.png")
