"""Choose the source model on PTB-XL folds 1-8, by predicting each chest lead from the rest."""

from dataclasses import replace
from itertools import product

import numpy as np
from scipy.signal import butter, sosfiltfilt

from bspm_misplace.core import Array
from bspm_misplace.io import read_ecg
from bspm_misplace.torso.model import LEAD_MATRIX, standard_torso
from experiments.common.corpus import TRAINING_FOLDS, Record, records
from experiments.common.tables import write_csv

COMMON, DECAY_MM, NUGGET = (0.0, 0.25, 0.5), (20.0, 40.0, 80.0), (0.001, 0.003, 0.01, 0.03)


def moments(record: Record) -> Array:
    """Leads × leads, over the samples where the heart's signal stands well above the noise."""
    ecg = read_ecg(record.path)
    leads = sosfiltfilt(butter(2, 1, "high", fs=ecg.fs, output="sos"), ecg.stack())
    power = (leads**2).sum(axis=0)
    strong = leads[:, power > power.max() / 10]
    return strong @ strong.T


def main() -> None:
    observed = np.array([moments(record) for record in records("ptbxl", TRAINING_FOLDS)[::20]])
    torso = standard_torso()
    rows = []
    for common, decay_mm, nugget in product(COMMON, DECAY_MM, NUGGET):
        cloud = replace(torso.ventricles, common=common, decay_mm=decay_mm)
        precision = np.linalg.inv(LEAD_MATRIX @ torso.covariance(cloud, nugget) @ LEAD_MATRIX.T)
        misfit = precision / precision.diagonal()[:, None]
        errors = np.einsum("ij,njk,ik->ni", misfit, observed, misfit)
        relative = np.sqrt(errors / np.einsum("nii->ni", observed))[:, 2:]
        error = round(float(np.nanmedian(relative, axis=0).mean()), 4)
        rows.append({"common": common, "decay_mm": decay_mm, "nugget": nugget, "error": error})
    rows.sort(key=lambda row: row["error"])
    write_csv("maps/expansion_sources", [row | {"data": "recorded"} for row in rows])
    print("best:", rows[0])


if __name__ == "__main__":
    main()
