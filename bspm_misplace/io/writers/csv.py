"""CSV: a header row, then one row a sample, with its time in seconds."""

import io
from pathlib import Path

import numpy as np

from bspm_misplace.core import ECG


def encode(ecg: ECG, target: Path, mark: str) -> dict[Path, bytes]:
    # The mark heads a last column of ones, so that any CSV reader finds the header on line 1.
    header = ",".join(["time_s", *ecg.leads, mark.translate(str.maketrans(',"#', ";' "))])
    table = np.vstack([np.arange(ecg.n_samples) / ecg.fs, ecg.signals]).T
    text = io.StringIO()
    np.savetxt(text, table, "%.6f" + ",%.6f" * len(ecg.leads) + ",1", header=header, comments="")
    return {target: text.getvalue().encode()}
