"""Why Hedén's and Ohlsson's networks find fewer LA-LL swaps in PTB-XL than in their papers.

Boosted trees on the same inputs show whether the networks or the inputs are the limit. A split by
QRS axis shows what the population does: LA-LL mirrors the frontal plane about 30°.
"""

from collections.abc import Callable, Iterable
from functools import partial

import numpy as np
from sklearn.ensemble import HistGradientBoostingClassifier

from bspm_misplace.beats.measurements import Measurements, measure
from bspm_misplace.core import Array, apply_fault
from bspm_misplace.detectors.fitted import perceptron, weights
from bspm_misplace.detectors.published import heden, ohlsson
from experiments.common import corpus
from experiments.common.published_data import unpaced_beats
from experiments.common.tables import write_table

SPECIFICITIES = (93.7, 99.8)
Tables = list[tuple[Measurements, Measurements]]


def right_and_swapped(folds: Iterable[int]) -> Tables:
    return [
        (measure(beat), measure(apply_fault(beat, "LA-LL")))
        for beat in unpaced_beats(folds)
        if beat.waves.has_p
    ]


def matrix(tables: Tables, inputs: Callable[[Measurements], Array]) -> Array:
    """Right and swapped ECGs in alternate rows."""
    return np.array([inputs(table) for pair in tables for table in pair])


def main() -> None:
    training, choosing = map(right_and_swapped, (corpus.TRAINING_FOLDS, [corpus.CHOOSING_FOLD]))
    axis = np.array([right.axes["qrs"] for right, _ in choosing])
    groups = {"QRS axis up to 45°": axis <= 45, "Over 45°": axis > 45}
    methods = (
        ("heden", "LA-LL", partial(heden.inputs, fault="LA-LL")),
        ("ohlsson", "ohlsson", ohlsson.inputs),
    )
    rows = []
    for name, prefix, inputs in methods:
        trees = HistGradientBoostingClassifier(random_state=0)
        trees.fit(matrix(training, inputs), np.tile([0, 1], len(training)))
        tested = matrix(choosing, inputs)
        network = np.array([perceptron(weights(name), prefix, row).mean() for row in tested])
        for model, scores in (("network", network), ("trees", trees.decision_function(tested))):
            row = {"Recorded ECGs, simulated swaps": f"{name}'s inputs, {model}"}
            for specificity in SPECIFICITIES:
                hits = scores[1::2] > np.percentile(scores[::2], specificity)
                row[f"At {specificity} %"] = f"{100 * hits.mean():.1f}"
            for group, chosen in groups.items():
                row[f"{group} ({chosen.sum()} ECGs)"] = f"{100 * hits[chosen].mean():.1f}"
            rows.append(row)
    write_table("published/comparison_la_ll", rows)


if __name__ == "__main__":
    main()
