"""What the zero line and the scaling do to Hedén's and Ohlsson's LA-LL networks, on fold 9.

Neither paper defines its zero line. Each row trains one network on folds 1-8 with one choice.
"""

from collections.abc import Iterable, Sequence

import numpy as np
import torch

from bspm_misplace.beats import Beat
from bspm_misplace.beats.measurements import measure, p_axis_from_its_ends
from bspm_misplace.core import Array, apply_fault
from bspm_misplace.detectors.fitted import direction
from bspm_misplace.detectors.published.ohlsson import LEADS
from experiments.common import corpus
from experiments.common.published_data import unpaced_beats
from experiments.common.tables import write_table
from experiments.train.published.perceptrons import (
    HIGH_SPECIFICITIES,
    RIGHT_WEIGHT,
    Examples,
    sensitivities,
    train_perceptron,
)

SPECIFICITIES = (93.7, *HIGH_SPECIFICITIES)
HIDDEN = {"heden": 7, "ohlsson": 14}
TP, ONSET, ENDS = "TP", "QRS onset", "its ends"
_OHLSSON = {"P axis": TP, "P sums": TP, "QRS axis": ONSET, "T sums": ONSET}
_HEDEN = {"Q, R, S": ONSET, "QRS axis": ONSET, "T sums": ONSET}
# The method, the zero line of each input, and whether amplitudes are divided by their RMS.
VARIANTS = [
    ("ohlsson", _OHLSSON, True),
    ("ohlsson", _OHLSSON, False),
    ("ohlsson", _OHLSSON | {"P axis": ENDS}, True),
    ("ohlsson", _OHLSSON | {"P axis": ENDS, "T sums": TP}, False),
    ("ohlsson", _OHLSSON | {"P axis": ENDS}, False),
    ("heden", _HEDEN, True),
    ("heden", _HEDEN, False),
    ("heden", _HEDEN | {"Q, R, S": TP}, True),
    ("heden", dict.fromkeys(_HEDEN, TP), False),
    ("heden", _HEDEN | {"Q, R, S": TP, "T sums": TP}, False),
    ("heden", _HEDEN | {"Q, R, S": TP}, False),
]

Candidates = dict[tuple[str, str], Array]  # By input and zero line: ECGs × values.


def candidate_inputs(beats: Iterable[Beat]) -> Candidates:
    rows = []
    for beat in beats:
        row = {("P axis", ENDS): direction(p_axis_from_its_ends(beat))}
        for line, table in ((ONSET, measure(beat)), (TP, measure(beat, zero_line="tp"))):
            row["Q, R, S", line] = table.select(("q", "r", "s"), LEADS).ravel()
            row["T sums", line] = table.select(("t_sum",), LEADS).ravel()
            row["QRS axis", line] = direction(table.axes["qrs"])
        row["P sums", TP] = table.select(("p_sum",), LEADS).ravel()
        row["P axis", TP] = direction(table.axes["p"])
        rows.append(row)
    return {key: np.array([row[key] for row in rows]) for key in rows[0]}


def right_and_swapped(folds: Iterable[int]) -> list[Candidates]:
    beats = unpaced_beats(folds)
    return [candidate_inputs(beats), candidate_inputs(apply_fault(b, "LA-LL") for b in beats)]


def examples(both: Sequence[Candidates], zero_lines: dict[str, str], is_scaled: bool) -> Examples:
    """An ECG without a P wave is left out where the inputs need one."""

    def inputs(candidates: Candidates) -> Array:
        parts = [candidates[key] for key in zero_lines.items()]
        if is_scaled:
            parts = [part / (np.sqrt((part**2).mean(axis=1))[:, None] + 1e-12) for part in parts]
        matrix = np.hstack(parts)
        return matrix[np.isfinite(matrix).all(axis=1)]

    return Examples(*map(inputs, both))


def main() -> None:
    torch.set_num_threads(1)
    training, choosing = map(right_and_swapped, (corpus.TRAINING_FOLDS, [corpus.CHOOSING_FOLD]))
    rows = []
    for method, zero_lines, is_scaled in VARIANTS:
        torch.manual_seed(0)
        network = train_perceptron(
            examples(training, zero_lines, is_scaled), HIDDEN[method], RIGHT_WEIGHT
        )
        found = sensitivities(network, examples(choosing, zero_lines, is_scaled), SPECIFICITIES)
        rows.append(
            {"Inputs": method}
            | {name: zero_lines.get(name, "") for name in ("P axis", *_HEDEN)}
            | {"Unit": "RMS" if is_scaled else "mV"}
            | {f"At {at:g} %": f"{100 * s:.1f}" for at, s in zip(SPECIFICITIES, found, strict=True)}
        )
    write_table("published/la_ll_zero_lines", rows)


if __name__ == "__main__":
    main()
