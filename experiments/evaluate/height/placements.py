"""PTB-XL's beats with V1 and V2 at known places, by the simulator."""

from collections.abc import Iterable, Sequence
from dataclasses import replace

import numpy as np

from bspm_misplace.beats import Beat, single_beat
from bspm_misplace.beats.boundaries import boundaries_around
from bspm_misplace.core import CHEST_LEADS, ECG, INDEPENDENT_LEADS, PLACEMENTS
from bspm_misplace.torso import draw_changes, heart_sources, standard_sites
from bspm_misplace.torso.mixing import Body
from bspm_misplace.torso.variants import with_change
from experiments.common.corpus import Record, beats

V1_AND_V2 = slice(3, 5)  # Among the electrodes.
RIGHT, THIRD = "right place", "49 mm up (3rd space)"
SECOND, FIRST = "95 mm up (2nd space)", "143 mm up (1st space)"
# (Left, up) in mm, for V1 and V2.
SHIFTS = {
    RIGHT: [(0, 0)] * 2,
    THIRD: [(0, PLACEMENTS[3].rise_mm)] * 2,
    SECOND: [(0, PLACEMENTS[2].rise_mm)] * 2,
    FIRST: [(0, PLACEMENTS[1].rise_mm)] * 2,
    "25 mm up": [(0, 25)] * 2,
    "V1 alone 49 mm up": [(0, 49), (0, 0)],
    "V2 alone 49 mm up": [(0, 0), (0, 49)],
    "49 mm down": [(0, -49)] * 2,
    "20 mm to the left": [(20, 0)] * 2,
    "20 mm to the right": [(-20, 0)] * 2,
    "20 mm outwards": [(-20, 0), (20, 0)],
}


def is_whole(beat: Beat) -> bool:
    return all(map(beat.has_lead, INDEPENDENT_LEADS))


def whole_beats(folds: Iterable[int]) -> dict[Record, Beat]:
    """PTB-XL's beats that have all eight leads."""
    return {record: beat for record, beat in beats("ptbxl", folds) if is_whole(beat)}


def changes_to(place: str, count: int, body: Body | None = None, seed: int = 0) -> np.ndarray:
    """So many draws of the change that puts V1 and V2 at a place. At `RIGHT` too they are new."""
    sites, is_placed = np.tile(standard_sites(), (count, 1, 1)), np.zeros(9, bool)
    sites[:, V1_AND_V2] += SHIFTS[place]
    is_placed[V1_AND_V2] = True
    return draw_changes(sites, is_placed, seed, body=body)


def placed(
    found: Sequence[Beat], places: Iterable[str], body: Body | None = None
) -> dict[str, list[Beat]]:
    """The beats at each place. Boundaries are found anew, so that they tell nothing extra."""
    changes = {place: changes_to(place, len(found), body) for place in places}
    result: dict[str, list[Beat]] = {place: [] for place in changes}
    for number, beat in enumerate(found):
        sources = heart_sources(beat)
        for place, change in changes.items():
            leads = beat.stack() + change[number] @ sources
            waves = boundaries_around(leads, beat.anchor)
            result[place].append(Beat(leads, beat.fs, INDEPENDENT_LEADS, waves=waves))
    return result


def placed_recording(ecg: ECG, beat: Beat, change: np.ndarray) -> ECG:
    """A whole recording, with one of `changes_to` made in each beat that ``beat`` averages."""
    return with_change(ecg, beat, change @ heart_sources(beat))


def without_p(beat: Beat) -> Beat:
    return Beat(beat.signals, beat.fs, beat.leads, waves=replace(beat.waves, p_on=None, p_off=None))


def from_qrs_onset(beat: Beat) -> Beat:
    """0.4 s of a beat, as a file that starts at QRS onset would give it."""
    whole = ECG(beat.signals, beat.fs, beat.leads)
    return single_beat(whole.window(beat.waves.qrs_on / beat.fs, 0.4))


def with_gain(beat: Beat, gain: float, chest_only: bool = False) -> Beat:
    gains = [gain if lead in CHEST_LEADS or not chest_only else 1 for lead in beat.leads]
    return beat.with_signals(beat.signals * np.array(gains)[:, None])
