"""WFDB, in format 16."""

import re
from pathlib import Path

import numpy as np

from bspm_misplace.core import ECG
from bspm_misplace.io.writers.digits import digitise


def paths(target: Path) -> list[Path]:
    """The header and the signal file. WFDB allows only letters, digits, _ and - in the latter."""
    header = target if target.suffix.lower() == ".hea" else target.with_suffix(".hea")
    name = re.sub(r"[^A-Za-z0-9_-]", lambda match: f"_{ord(match[0]):x}", target.stem)
    return [header, target.with_name(f"{name}.dat")]


def encode(ecg: ECG, target: Path, mark: str) -> dict[Path, bytes]:
    header, signal = paths(target)
    digital, gain = digitise(ecg.signals)
    lines = [f"{signal.stem} {len(ecg.leads)} {ecg.fs:.10g} {ecg.n_samples}"]
    for lead, row in zip(ecg.leads, digital, strict=True):
        checksum = row.sum(dtype=np.int16)
        lines.append(f"{signal.name} 16 {gain:g}(0)/mV 16 0 {row[0]} {checksum} 0 {lead}")
    return {header: "\n".join([*lines, f"# {mark}", ""]).encode(), signal: digital.T.tobytes()}
