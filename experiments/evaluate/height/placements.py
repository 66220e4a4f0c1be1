"""PTB-XL's beats with V1 and V2 at known places, by the torso model."""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from bspm_misplace.beats import Beat, delineate, single_beat
from bspm_misplace.core import CHEST_LEADS, ECG, INDEPENDENT_LEADS, PLACEMENTS
from bspm_misplace.core.nodes import HALF_ROWS
from bspm_misplace.detectors.height.inputs import step_samples
from bspm_misplace.torso import ventricular_share
from bspm_misplace.torso.model import Torso
from experiments.common.corpus import Record, beats
from experiments.common.moving import Move, chest, moved, moves, smooth_noise

HEARTS = 150
RIGHT, THIRD = "right place", "49 mm up (3rd space)"
SECOND, FIRST = "95 mm up (2nd space)", "143 mm up (1st space)"
# (Left, up) in mm, for V1 and V2.
SHIFTS = {
    RIGHT: [(0, 0)] * 2,
    THIRD: [(0, PLACEMENTS[3].rise_mm)] * 2,
    SECOND: [(0, PLACEMENTS[2].rise_mm)] * 2,
    FIRST: [(0, PLACEMENTS[1].rise_mm)] * 2,
    **{f"{row.rise_mm} mm up (half row)": [(0, row.rise_mm)] * 2 for row in HALF_ROWS},
    "V1 alone 49 mm up": [(0, 49), (0, 0)],
    "V2 alone 49 mm up": [(0, 0), (0, 49)],
    "49 mm down": [(0, -49)] * 2,
    "20 mm to the left": [(20, 0)] * 2,
    "20 mm to the right": [(-20, 0)] * 2,
    "20 mm outwards": [(-20, 0), (20, 0)],
}


def whole_beats(folds: Iterable[int]) -> dict[Record, Beat]:
    """PTB-XL's beats that have all eight leads."""
    return {
        record: beat
        for record, beat in beats("ptbxl", folds)
        if all(map(beat.has_lead, INDEPENDENT_LEADS))
    }


def heart_moves(torso: Torso, fold: int) -> list[Move]:
    sites = chest()
    wanted = np.array([sites.leads(sites.mason_likar, np.array(s)) for s in SHIFTS.values()])
    hearts = (torso.heart(np.random.default_rng([fold, n])) for n in range(HEARTS))
    return [moves([torso.covariance(c) for c in heart], wanted[0], wanted) for heart in hearts]


def placed(found: list[Beat], hearts: list[Move], name: str, noise_size: float = 1.0) -> list[Beat]:
    """The beats at a placement. Boundaries are found anew, so that they tell nothing extra."""
    rng, row, result = np.random.default_rng(0), list(SHIFTS).index(name), []
    for number, beat in enumerate(found):
        steps = step_samples(beat.waves)
        noise = [
            np.interp(np.arange(beat.n_samples), steps, lead)
            for lead in noise_size * smooth_noise(rng, 1, len(steps))[0]
        ]
        move = Move(*(part[row : row + 1] for part in hearts[number % HEARTS]))
        leads = moved(beat.stack()[None], move, ventricular_share(beat), np.array([noise]))[0]
        result.append(Beat(leads, beat.fs, INDEPENDENT_LEADS, waves=delineate(leads, beat.fs)))
    return result


def without_p(beat: Beat) -> Beat:
    return Beat(beat.signals, beat.fs, beat.leads, waves=replace(beat.waves, p_on=None, p_off=None))


def from_qrs_onset(beat: Beat) -> Beat:
    """0.4 s of a beat, as a file that starts at QRS onset would give it."""
    whole = ECG(beat.signals, beat.fs, beat.leads)
    return single_beat(whole.window(beat.waves.qrs_on / beat.fs, 0.4))


def with_gain(beat: Beat, gain: float, chest_only: bool = False) -> Beat:
    gains = [gain if lead in CHEST_LEADS or not chest_only else 1 for lead in beat.leads]
    return beat.with_signals(beat.signals * np.array(gains)[:, None])
