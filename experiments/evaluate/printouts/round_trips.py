"""Real ECGs drawn to PDF in each layout with two libraries, read back and checked."""

import tempfile
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from matplotlib import rc_context

import bspm_misplace as bm
from bspm_misplace.core import ECG, Array, ReadError
from experiments.common import corpus
from experiments.common.tables import write_table
from experiments.evaluate.printouts.libraries import LIBRARIES
from experiments.evaluate.printouts.sheets import CABRERA, Style, shown

COUNT = 6  # ECGs for each layout and library.
SWAPS = ("RA-LA", "V1-V2", "RA-LL")
_FLAT_MV = 0.1
_REACH_SECONDS = 0.012  # A trace's start is known only to the width of a pen.

STYLES = {
    "3×4": Style(),
    "3×4, one strip": Style(strips=("II",), labels="below", separators=True),
    "3×4, three strips, rotated": Style(strips=("V1", "II", "V5"), turns=1, turned_back=True),
    "3×4, all columns of one time": Style(same_time=True, strips=("II",), pulse="right"),
    "3×4, Cabrera order": Style(order=CABRERA, strips=("II",), grid="dots"),
    "3×4, chest leads at half gain": Style(half_chest_gain=True, pulse="stepped", strips=("V1",)),
    "3×4, a row as one path": Style(strokes="row", strips=("II",), strip_labels=False),
    "3×4, labels as outlines": Style(outlined=True, strips=("II",), pulse="joined"),
    "3×4, shrunk to fit": Style(shrink=0.8, strips=("II",), in_forms=True),
    "6×2": Style(6, 2, labels="before", column_gap=10, grid="coarse"),
    "6×2, one strip, single segments": Style(6, 2, ("II",), strokes="segments"),
    "6×2, 50 mm/s, Cabrera order": Style(6, 2, order=CABRERA, speed=50, turns=3),
    "6×2, chest leads at half gain": Style(6, 2, half_chest_gain=True, grid="picture"),
    "6×1 on two pages": Style(6, 1, same_time=True, pulse="once", median_beats=True),
    "6×1 on two pages, 50 mm/s, in turn": Style(6, 1, speed=50, half_chest_gain=True),
    "3×1 on four pages": Style(3, 1, same_time=True, gain=20, strokes="pieces"),
    "12×1": Style(12, 1, labels="before", grid="none"),
    "12×1, no labels, upside down": Style(12, 1, labels="none", turns=2, gain=5),
}


class Likeness(NamedTuple):
    """The worst of the leads: its correlation with the source, and the error in its size."""

    correlation: float
    size_error: float


def likeness(read: ECG, source: ECG, style: Style) -> Likeness:
    """Compare each lead, or its strip, with the stretch of the source that was drawn."""
    stretches = shown(source, style)
    found = []
    for label, stretch in stretches.items():
        name = label.lstrip("-")
        samples = read.lead(name)
        present = np.flatnonzero(~np.isnan(samples))
        samples = samples[present[0] : present[-1] + 1]
        is_strip = len(samples) / read.fs > 1.5 * stretch.duration
        drawn = source.window(0, style.width / style.speed) if is_strip else stretch
        found.append(_lead_likeness(samples, read.fs, drawn.lead(name), drawn.fs))
    correlations, errors = zip(*found, strict=True)
    return Likeness(min(correlations), max(errors))


def _lead_likeness(read: Array, read_fs: float, drawn: Array, fs: float) -> Likeness:
    if abs(len(read) / read_fs / (len(drawn) / fs) - 1) > 0.05:
        return Likeness(0.0, 1.0)
    if np.ptp(drawn) < _FLAT_MV:  # It has no shape to correlate with.
        return Likeness(float(np.ptp(read) < 2 * _FLAT_MV), 0.0)
    edge = round(2 * _REACH_SECONDS * fs) + 1
    seconds, drawn = np.arange(len(drawn))[edge:-edge] / fs, drawn[edge:-edge]
    shifts = np.arange(-_REACH_SECONDS, _REACH_SECONDS, 0.0005)
    times = np.arange(len(read)) / read_fs
    options = np.array([np.interp(seconds + shift, times, read) for shift in shifts])
    correlations = np.nan_to_num(np.corrcoef(drawn, options)[0, 1:])
    best = options[correlations.argmax()]
    return Likeness(float(correlations.max()), float(abs(np.ptp(best) / np.ptp(drawn) - 1)))


def row(name: str, library: str, ecgs: list[ECG], path: Path) -> dict[str, Any]:
    style, found, swaps_found = STYLES[name], [], 0
    for number, ecg in enumerate(ecgs):
        swap = SWAPS[number % len(SWAPS)]
        swapped = bm.apply_fault(ecg, swap)
        path.write_bytes(LIBRARIES[library](swapped, style))
        try:
            read = bm.read_ecg(path)
        except ReadError:
            continue
        found.append(likeness(read, swapped, style))
        swaps_found += swap in [named.fault for named in bm.check(read).swaps]
    return {
        "Layout": name,
        "Drawn with": library,
        "ECGs": len(ecgs),
        "Read": len(found),
        "Lowest correlation": round(min((one.correlation for one in found), default=0), 4),
        "Largest error in size, %": round(
            100 * max((one.size_error for one in found), default=1), 1
        ),
        "Swaps found": swaps_found,
    }


def main() -> None:
    """Each row has ECGs of its own: Chapman's, at 500 Hz, in the order of their names."""
    records = iter(corpus.records("chapman"))
    rows = []
    with tempfile.TemporaryDirectory() as folder:
        for name in STYLES:
            for library in LIBRARIES:
                ecgs = [bm.read_ecg(next(records).path) for _ in range(COUNT)]
                path = Path(folder, "ecg.pdf")
                rows.append(row(name, library, ecgs, path))
                if library == "matplotlib":
                    with rc_context({"path.simplify": False}):
                        exact = row(name, library, ecgs, path)
                    rows[-1]["With every point drawn: correlation; size, %"] = (
                        f"{exact['Lowest correlation']}; {exact['Largest error in size, %']}"
                    )
    write_table("printouts/round_trips", rows)


if __name__ == "__main__":
    main()
