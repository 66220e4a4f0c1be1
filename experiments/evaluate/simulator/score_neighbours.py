"""Run the neighbour test: on fold 10, or with --choose on fold 9 for other settings."""

import argparse
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from bspm_misplace.core import Array
from bspm_misplace.torso.mixing import Body, standard_body
from experiments.common.corpus import CHOOSING_FOLD, TEST_FOLD
from experiments.common.tables import Share, write_table
from experiments.evaluate.simulator.neighbours import MOVES, cohort, run, sensitivity, torso_alone

RESAMPLES = 400
SHIPPED, UNSEEN, RECORDED = "the simulator", "the torso alone", "recorded moves"
OTHER_SETTINGS: dict[str, dict[str, Any]] = {
    "as shipped": {},
    "own electrodes on their sites": {"site_sd_mm": 0},
    "own electrodes off by 10 mm": {"site_sd_mm": 10},
    "no residual": {"residual_size": 0},
}


class Sensitivities(NamedTuple):
    """Each is (1 + resamples) × moves; the first row is of the ECGs as they are.

    ``mixed`` takes its threshold from recorded right leads and counts simulated moves, as the
    figures of the height detector do.
    """

    simulated: Array
    recorded: Array
    mixed: Array


def measure(body_without: Callable[[str], Body | None], fold: int) -> Sensitivities:
    """Patients are resampled, and the threshold is set anew each time."""
    scores = np.array([run(move, body_without(move.site), fold) for move in MOVES])
    mixed = np.stack([scores[:, 1, 0], scores[:, 0, 1]], axis=1)
    forms = np.array([scores[:, 0], scores[:, 1], mixed])
    patients = np.unique(cohort((fold,), MOVES[0].site).patients, return_inverse=True)[1]
    rng, n_patients = np.random.default_rng(0), patients.max() + 1
    counts = rng.multinomial(n_patients, np.full(n_patients, 1 / n_patients), RESAMPLES)
    samples = [forms, *(forms.repeat(count[patients], axis=-1) for count in counts)]
    return Sensitivities(*np.array(list(map(sensitivity, samples))).swapaxes(0, 1))


def interval(values: Array) -> Share:
    return Share(float(values[0]), *np.quantile(values[1:], [0.025, 0.975]).tolist())


def summary(found: Sensitivities) -> dict[str, Any]:
    """The means over the six moves."""
    simulated, recorded, mixed = (form.mean(axis=1) for form in found)
    gap, low, high = 100 * np.array(interval(simulated - recorded))
    return {
        "On simulated": interval(simulated),
        "On recorded": interval(recorded),
        "Flattery, points": f"{gap:+.1f} ({low:+.1f} to {high:+.1f})",
        "On simulated, against recorded right leads": interval(mixed),
    }


def choose() -> None:
    rows = []
    for name, settings in OTHER_SETTINGS.items():

        def body(hidden: str, settings: dict[str, Any] = settings) -> Body:
            return torso_alone(hidden)._replace(**settings)

        rows.append({"The torso alone, fold 9": name} | summary(measure(body, CHOOSING_FOLD)))
    write_table("simulator/neighbour_settings", rows)


def score() -> None:
    shipped = measure(lambda _: standard_body(), TEST_FOLD)
    unseen, best = measure(torso_alone, TEST_FOLD), measure(lambda _: None, TEST_FOLD)
    write_table(
        "simulator/neighbour_summary",
        [
            {"Trained on": SHIPPED} | summary(shipped),
            {"Trained on": UNSEEN} | summary(unseen),
            {"Trained on": RECORDED, "On recorded": interval(best.recorded.mean(axis=1))},
        ],
    )
    columns = {
        "Simulator: on simulated": shipped.simulated,
        "Simulator: on recorded": shipped.recorded,
        "Torso alone: on simulated": unseen.simulated,
        "Torso alone: on recorded": unseen.recorded,
        "Trained on recorded": best.recorded,
    }
    write_table(
        "simulator/neighbour_moves",
        [
            {"Move": f"`{move}`"} | {name: interval(v[:, number]) for name, v in columns.items()}
            for number, move in enumerate(MOVES)
        ],
    )


def main(arguments: Sequence[str] | None = None) -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--choose", action="store_true")
    (choose if parser.parse_args(arguments).choose else score)()


if __name__ == "__main__":
    main()
