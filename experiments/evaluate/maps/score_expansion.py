"""Compare expanded high V1 and V2 with those of the one recorded map. Nothing is fitted to it."""

import numpy as np

from bspm_misplace.beats import single_beat
from bspm_misplace.core import ECG, PLACEMENTS, STANDARD_LEADS, Array, SurfaceMap
from bspm_misplace.io import read_map
from bspm_misplace.torso import expand
from experiments.common.corpus import data_folder
from experiments.common.tables import write_table


def recorded_map() -> SurfaceMap:
    return read_map(data_folder() / "maps" / "case0001.dat")


def compare(surface: SurfaceMap) -> dict[str, list[float]]:
    """For each high lead: QRST correlation and relative error, expanded and then merely copied."""
    high = {
        f"V{number}, space {ics}": (node, f"V{number}")
        for ics in (3, 2, 1)
        for number, node in enumerate(PLACEMENTS[ics][:2], start=1)
    }
    signals = np.vstack([surface.to_ecg().signals, *(surface.node(n) for n, _ in high.values())])
    beat = single_beat(ECG(signals, surface.fs, [*STANDARD_LEADS, *high]), surface.waves)
    expanded = expand(beat)
    qrst = slice(beat.waves.qrs_on, beat.waves.t_off + 1)

    def scores(guess: Array, truth: Array) -> list[float]:
        error = np.linalg.norm(guess[qrst] - truth[qrst]) / np.linalg.norm(truth[qrst])
        return [np.corrcoef(guess[qrst], truth[qrst])[0, 1], float(error)]

    return {
        name: scores(expanded.node(node), beat.lead(name))
        + scores(beat.lead(unmoved), beat.lead(name))
        for name, (node, unmoved) in high.items()
    }


def main() -> None:
    scores = compare(recorded_map())
    scores["median"] = np.median(list(scores.values()), axis=0).tolist()
    columns = ("correlation", "relative error", "copied: correlation", "copied: relative error")
    rows = [
        {"lead": name, "data": "recorded"}
        | {column: f"{value:.3f}" for column, value in zip(columns, values, strict=True)}
        for name, values in scores.items()
    ]
    write_table("maps/expansion", rows)


if __name__ == "__main__":
    main()
