"""Simulated rises of V1 and V2 against the recorded ones of five people. They only test."""

from typing import Any

import numpy as np

from bspm_misplace.beats import Beat, median_beat
from bspm_misplace.core import Array
from bspm_misplace.torso import simulate_move
from experiments.common.people import recorded_placements
from experiments.common.tables import write_table

DRAWS = 30
RANGES_MM = ((25, 75), (75, 125), (125, 175))


def distances(right: Beat, recorded: Array, lead: str, rise_mm: int) -> list[float]:
    """From the recorded lead to the unmoved one and to the mean draw, and from a draw to that mean.

    Each is over QRS and ST-T, as a share of the recorded lead's size.
    """
    qrst = slice(right.waves.qrs_on, right.waves.t_off + 1)
    moved = (simulate_move(right, f"{lead}:up:{rise_mm}", seed)[1] for seed in range(DRAWS))
    draws, true = np.array([beat.lead(lead)[qrst] for beat in moved]), recorded[qrst]
    mean = draws.mean(axis=0)
    gaps = (right.lead(lead)[qrst] - true, mean - true, draws - mean)
    return [float(np.sqrt((gap**2).mean() / (true**2).mean())) for gap in gaps]


def main() -> None:
    placements = recorded_placements()
    rights = {one.person: median_beat(one.ecg) for one in placements if one.is_right}
    found = [
        (rise, distances(rights[one.person], median_beat(one.ecg).lead(lead), lead, rise))
        for one in placements
        for lead, rise in one.rise_mm.items()
        if rise
    ]
    rows: list[dict[str, Any]] = []
    for low, high in RANGES_MM:
        rises, values = zip(*(one for one in found if low <= one[0] < high), strict=True)
        unmoved, error, spread = (f"{value:.2f}" for value in np.median(values, axis=0))
        rows.append(
            {
                "Rise, mm": f"{min(rises)} to {max(rises)}" if np.ptp(rises) else rises[0],
                "Recorded leads": len(rises),
                "Error of the unmoved lead": unmoved,
                "Error of the simulator": error,
                "Spread of its draws": spread,
            }
        )
    write_table("simulator/recorded_rises", rows)


if __name__ == "__main__":
    main()
