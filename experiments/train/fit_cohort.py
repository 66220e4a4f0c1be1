"""Fit the model of the built-in cohort to PTB-XL folds 1-8, one ECG a patient."""

import numpy as np
from scipy.interpolate import CubicSpline
from sklearn.mixture import GaussianMixture

from bspm_misplace.beats import Beat
from bspm_misplace.core import Array
from bspm_misplace.datasets import ptbxl
from bspm_misplace.torso.cohort import KNOTS, N_MEASURES, knot_times
from bspm_misplace.torso.example import TYPICAL_GROUP
from experiments.common.corpus import TRAINING_FOLDS, beats, data_folder
from experiments.common.training import save_weights

N_SHAPES = 72
PATIENTS_A_COMPONENT, MOST_COMPONENTS = 150, 14
FEWEST_PATIENTS = 30  # A smaller component is dropped: it would say too much about its members.
ATRIAL_WEIGHT = 4.0  # Or the principal shapes would neglect the small P wave.
NOMINAL_P_SECONDS = (0.18, 0.06)  # Before QRS onset, in a beat without a P wave.


def describe(beat: Beat) -> tuple[Array, Array]:
    """The logarithms of a beat's measures, and its shape at unit size."""
    waves = beat.waves
    atrial = waves.qrs_on - np.array(NOMINAL_P_SECONDS) * beat.fs
    if waves.has_p:
        atrial = np.minimum([waves.p.start, waves.p.stop - 1], waves.qrs_on - 4)
    boundaries = np.array([*atrial, waves.qrs_on, waves.qrs_off, waves.t_off])
    shape = CubicSpline(np.arange(beat.n_samples), beat.stack(), axis=1)(knot_times(boundaries))
    size = np.sqrt((shape**2).mean())
    return np.log(np.array([*np.diff(boundaries) / beat.fs, beat.rr, size])), shape / size


def patients() -> tuple[list[str | None], list[Beat]]:
    group_of = {str(row.ecg_id): row.group for row in ptbxl.read_table(data_folder() / "ptbxl")}
    chosen = {
        record.patient: (group_of[record.id], beat)
        for record, beat in beats("ptbxl", TRAINING_FOLDS)
        if group_of[record.id] and beat.rr and np.isfinite(beat.stack()).all()
    }
    return [group for group, _ in chosen.values()], [beat for _, beat in chosen.values()]


def clusters(values: Array) -> list[Array]:
    """The patients in each component of a Gaussian mixture."""
    count = min(len(values) // PATIENTS_A_COMPONENT, MOST_COMPONENTS)
    if count < 2:
        return [values]
    leading = values[:, : N_MEASURES + 16]
    scaled = leading / np.sqrt(leading.std(axis=0))
    labels = GaussianMixture(count, reg_covar=1e-3, random_state=0).fit_predict(scaled)
    return [values[labels == label] for label in range(count)]


def main() -> None:
    names, found = patients()
    groups, has_p = np.array(names), np.array([beat.waves.has_p for beat in found])
    measures, shapes = (np.array(part) for part in zip(*map(describe, found), strict=True))
    weight = np.where(np.arange(shapes.shape[2]) < sum(KNOTS[:2]), ATRIAL_WEIGHT, 1)
    centred = ((shapes - shapes.mean(axis=0)) * weight).reshape(len(shapes), -1)
    principal = np.linalg.eigh(centred.T @ centred)[1][:, ::-1][:, :N_SHAPES]
    values = np.hstack([measures, centred @ principal])

    components = [
        (group, with_p, members)
        for group in ptbxl.GROUPS
        for with_p in (True, False)
        for members in clusters(values[(groups == group) & (has_p == with_p)])
        if len(members) >= FEWEST_PATIENTS
    ]
    components.append((TYPICAL_GROUP, True, values[(groups == "normal") & has_p]))
    kinds, with_ps, memberships = zip(*components, strict=True)
    # The ridge gives full rank, so that no component is confined to the span of its patients.
    ridge = 0.01 * np.diag(values.var(axis=0))
    roots = [np.linalg.cholesky(np.cov(members.T) + ridge) for members in memberships]
    arrays = {
        "groups": kinds,
        "has_p": with_ps,
        "shares": [len(members) for members in memberships],
        "means": np.array([members.mean(axis=0) for members in memberships], np.float32),
        "roots": np.array(roots, np.float16),
        "limits": np.quantile(measures, [0.002, 0.998], axis=0),
        "mean_shape": shapes.mean(axis=0).astype(np.float32),
        "shapes": (principal.T.reshape(N_SHAPES, *shapes.shape[1:]) / weight).astype(np.float32),
    }
    settings = {
        "data": "PTB-XL folds 1-8 at 100 Hz (Wagner et al. 2020, CC BY 4.0)",
        "patients": len(found),
        "knots": KNOTS,
        "fewest_patients": FEWEST_PATIENTS,
    }
    save_weights("torso", "cohort", arrays, settings)


if __name__ == "__main__":
    main()
