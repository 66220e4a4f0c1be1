"""The whole study in one call: from the options to the folder of tables and figures."""

import os
from collections.abc import Iterable
from contextlib import ExitStack
from functools import partial
from pathlib import Path

from threadpoolctl import threadpool_limits

from bspm_misplace.core import Move
from bspm_misplace.core.workers import Pool
from bspm_misplace.features import get_feature_set, load_plugin
from bspm_misplace.io.source import PathLike
from bspm_misplace.selection.reference import load_method
from bspm_misplace.study.data.cohorts import ECGs, Maps, choose_cohort
from bspm_misplace.study.data.measuring import fitted_to_layout, measure_cohort
from bspm_misplace.study.evaluation.checkpoints import Checkpoints
from bspm_misplace.study.evaluation.protocols import combinations_of
from bspm_misplace.study.folder import Study, write_study
from bspm_misplace.study.output.views import write_views
from bspm_misplace.study.progress import no_progress, progress_bar
from bspm_misplace.study.replacing import holding, replacing
from bspm_misplace.study.run import identity, run_study
from bspm_misplace.study.settings import StudySettings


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
    layout: PathLike | None = None,
    patients: PathLike | None = None,
    rankers: str | Iterable[str] | None = None,
    classifiers: str | Iterable[str] | None = None,
    elimination: str = "paper",
    residual_noise: float = 0.0,
    ptbxl_rate: int | None = None,
    move: str | Move | Iterable[str | Move] | None = None,
    learning_curve: bool = False,
) -> Study:
    """Run the study of Rjoob et al. 2019, as ``bspm-misplace reproduce`` does.

    Args:
        maps: map files, folders of them, or `SurfaceMap` objects.
        ecgs: PTB-XL's folder, or other files, folders or `ECG` objects, which are expanded.
            With neither, the subjects are generated.
        subjects: how many to generate or draw; 453 unless ``ecgs`` is another folder than PTB-XL's.
        features: the feature sets. Several are studied together, and compared unless ``compare``
            is false.
        plugin: Python files that define feature sets, rankers or classifiers.
        protocol: "paper", "nested" or "both".
        lead, ics: one lead or space, instead of all.
        moved: "together" moves all the leads of a move; "alone" only the one that is judged.
        backend: "skfeature" ranks MIFS, MRMR and JMI with scikit-feature.
        out: the folder to write, or None for none. An interrupted study there is resumed, unless
            ``restart`` discards it. A finished one is replaced once the new one is whole. Only
            one run at a time may write it.
        jobs: processes; by default one a core, up to 8. The tables do not depend on it.
        fs, units: for files that do not give their sampling rate in Hz or their unit.
        progress: whether to draw progress bars on standard error.
        layout: a table that says which channel of the maps is which electrode.
        patients: a table of each file's patient and, if wanted, its group.
        rankers, classifiers: built-in or registered names; by default the paper's five of each.
        elimination: "paper" drops features while accuracy does not fall. "compact" keeps the
            fewest that come within one standard error of the best. "none" keeps all, and runs no
            ranker.
        residual_noise: adds this many times the torso model's estimate of what the eight leads
            leave unexplained, to right and moved leads alike, beyond the simulator's own.
        ptbxl_rate: 100 or 500 Hz, for PTB-XL's folder.
        move: moves to study instead of the three spaces, such as "V4,V5,V6:down:50", "V3:at:V2"
            or the name of a layout's sites. Each of a move's leads is judged, or only ``lead``.
        learning_curve: whether to score the best methods also with fewer training patients.

    Returns:
        The `Study`, whose tables are also in ``out``.

    Raises:
        InputError: for an option, a cohort or a user's function that cannot be used.
        ReadError, WriteError: for a file that cannot be read, or a folder that cannot be written.

    >>> study = bm.reproduce(subjects=12, protocol="paper", lead="V2", ics=1, jobs=1, out=None)
    >>> [(row["lead"], row["rise_mm"], row["origin"]) for row in study.best]
    [('V2', 143, 'generated')]
    """
    settings = StudySettings.from_options(
        features=features,
        protocol=protocol,
        lead=lead,
        ics=ics,
        moved=moved,
        backend=backend,
        compare=compare,
        seed=seed,
        rankers=rankers,
        classifiers=classifiers,
        elimination=elimination,
        residual_noise=residual_noise,
        move=move,
        learning_curve=learning_curve,
    )
    for path in [plugin] if isinstance(plugin, str | os.PathLike) else plugin:
        load_plugin(path)
    sets = [get_feature_set(name) for name in settings.features]
    combinations_of(settings)  # Refuses an unknown name before the work.
    if backend == "skfeature":
        load_method("JMI")
    cohort = choose_cohort(
        maps,
        ecgs,
        subjects,
        settings.seed,
        fs,
        units,
        layout=layout,
        patients=patients,
        residual_noise=settings.residual_noise,
        ptbxl_rate=ptbxl_rate,
    )
    settings = fitted_to_layout(settings, cohort)
    with ExitStack() as running:
        checkpoints = None
        if out is not None:
            running.enter_context(holding(Path(out)))
            checkpoints = Checkpoints(Path(out))
            if not restart:
                checkpoints.refuse_other(identity(settings))
        pool = running.enter_context(Pool(jobs))
        # One thread here as in the workers, for threads change the order of sums.
        running.enter_context(threadpool_limits(1))
        bar = partial(progress_bar, running) if progress else no_progress
        measured = measure_cohort(cohort, sets, settings, bar, pool)
        if checkpoints and restart:
            checkpoints.discard()
        study = run_study(measured, settings, checkpoints, bar, pool)
        if out is not None:
            with replacing(Path(out)) as folder:
                write_study(study, folder)
                write_views(study, measured, folder, pool)
            Checkpoints(Path(out)).discard()
    return study
