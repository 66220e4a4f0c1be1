"""The variants on the torso: their sites as practice varies them, and a recording made there."""

from typing import NamedTuple

import numpy as np

from bspm_misplace.beats import Beat, median_beat
from bspm_misplace.core import ECG, INDEPENDENT_LEADS, STANDARD_LEADS, Array, InputError
from bspm_misplace.core.faults import fault_matrix
from bspm_misplace.core.variants import checked_variant
from bspm_misplace.torso.mixing import draw_changes
from bspm_misplace.torso.model import Seed, random_generator
from bspm_misplace.torso.skin import LEFT, UP, node_site, standard_sites
from bspm_misplace.torso.sources import heart_sources

V1, V2, V3, V4, V5, V6 = range(3, 9)  # Rows of the nine electrodes.
COMMON_SD_MM, OWN_SD_MM = (10.0, 15.0), 7.0  # How far the moved electrodes are from their sites.
V7_NODE = 220
POSTERIOR_STEP_MM = (35.0, 55.0)  # From V7 to V8, and on to V9.
RIB_SPACE_MM = (22.0, 48.0)  # From a real space to one of the paper's.
# The spaces above the 4th that V1 and V2, V3 and V4, and V5 and V6 are in, with their shares.
PAIR_ORDERS = {
    (0, 1, 2): 0.5, (2, 1, 0): 0.2, (0, 2, 1): 0.1, (1, 2, 0): 0.1, (1, 0, 2): 0.05,
    (2, 0, 1): 0.05,
}  # fmt: skip
SIMULATED_NOTE = "expanded from a 12-lead ECG by a torso model, not recorded: {}"


class Placements(NamedTuple):
    """``sites`` and ``placed`` are as `draw_changes` takes them.

    ``wirings`` is batch × 8 × 8, and follows the model: what only exchanges two sites is exact.
    """

    sites: Array
    placed: Array
    wirings: Array


def draw_placements(variant: str, count: int, rng: np.random.Generator) -> Placements:
    """So many recordings of a variant, each with its sites a little elsewhere."""
    sites = np.tile(standard_sites(), (count, 1, 1))
    wirings = np.tile(np.eye(8), (count, 1, 1))
    first = {"V4R": V4, "posterior": V4, "high-leads": V1}.get(variant, V3)
    moved = slice(first, V5 if variant == "V4R" else None)
    if variant == "posterior":
        sites[:, moved] = node_site(V7_NODE)
        sites[:, moved, LEFT] += rng.uniform(*POSTERIOR_STEP_MM, (count, 1)) * np.arange(3)
    elif variant == "high-leads":
        spaces = rng.choice(list(PAIR_ORDERS), count, p=list(PAIR_ORDERS.values()))
        sites[:, moved, LEFT] = np.tile(sites[:, V1:V3, LEFT], 3)
        sites[:, moved, UP] = (spaces * rng.uniform(*RIB_SPACE_MM, (count, 1))).repeat(2, axis=1)
    else:
        sites[:, moved, LEFT] *= -rng.uniform(0.85, 1.15, (count, 1))
    if variant == "right-sided":
        wirings[rng.random(count) < 0.5] = fault_matrix("V1-V2")
    elif variant == "dextrocardia":  # Both legs have one potential, so the left leg stays.
        wirings[:] = fault_matrix("V1-V2") @ fault_matrix("RA-LA")
    sites[:, moved] += rng.normal(size=(count, 1, 2)) * COMMON_SD_MM
    sites[:, moved] += rng.normal(0, OWN_SD_MM, sites[:, moved].shape)
    placed = np.zeros((count, 9), bool)
    placed[:, moved] = True
    return Placements(sites, placed, wirings)


def simulate_variant(ecg: ECG, variant: str, seed: Seed = 0) -> ECG:
    """A standard recording as the torso model says that it would be with a variant.

    What the new sites change in the median beat is added to each beat that it was made of. The
    rhythm, the noise and any other beats stay as recorded. ``seed`` draws the sites, and what the
    leads cannot tell of them. Returns 12 leads in mV. Raises `InputError` for an unknown variant or
    an ECG without eight good leads, and `SignalError` for one without a heartbeat.

    >>> from bspm_misplace.torso.variants import simulate_variant
    >>> bm.check(simulate_variant(bm.example_ecg(), "posterior")).variant.name
    'posterior'
    """
    name, rng, beat = str(checked_variant(variant or "")), random_generator(seed), median_beat(ecg)
    if not (beat.simultaneous and all(map(beat.has_lead, INDEPENDENT_LEADS))):
        raise InputError("this ECG lacks good, simultaneous leads I, II and V1-V6: give another")
    sites, placed, (wiring,) = draw_placements(name, 1, rng)
    change = draw_changes(sites, placed, rng)[0] @ heart_sources(beat)
    changed = with_change(ecg, beat, change)
    twelve = ECG(wiring @ changed.signals, ecg.fs, INDEPENDENT_LEADS).stack(STANDARD_LEADS)
    return ECG(twelve, ecg.fs, STANDARD_LEADS, [*ecg.notes, SIMULATED_NOTE.format(name)])


def with_change(ecg: ECG, beat: Beat, change: Array) -> ECG:
    """I, II and V1-V6, with a change of the median ``beat`` added to each beat that it averages."""
    leads, seconds = ecg.stack().copy(), np.arange(ecg.n_samples) / ecg.fs
    from_anchor = (np.arange(beat.n_samples) - beat.anchor) / beat.fs
    for time in beat.times:
        leads += [np.interp(seconds - time, from_anchor, row, left=0, right=0) for row in change]
    return ECG(leads, ecg.fs, INDEPENDENT_LEADS)
