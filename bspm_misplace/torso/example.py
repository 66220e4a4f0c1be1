"""A generated 12-lead ECG to try the package on."""

import numpy as np
from scipy.ndimage import gaussian_filter1d

from bspm_misplace.core import (
    ECG,
    FAULTS,
    PLACEMENTS,
    STANDARD_LEADS,
    Array,
    InputError,
    apply_fault,
)
from bspm_misplace.core.faults import FAULT_FORMS, is_fault
from bspm_misplace.core.leads import LIMB_MIX
from bspm_misplace.torso.cohort import GENERATED_NOTE, Cycle, draw_cycle, knot_times
from bspm_misplace.torso.expansion import placement_mixes
from bspm_misplace.torso.model import Seed, random_generator

HIGH_FAULT = "V1-V2-high"
EXAMPLE_FAULTS = (*FAULTS, HIGH_FAULT)
FS, SECONDS = 500, 10
TYPICAL_GROUP, TYPICAL_SPREAD = "typical", 0.45
QRS_NARROWING = 0.85  # The model was fitted at 100 Hz, which blurs and widens the QRS complex.
NOISE_MV, WANDER_MV = 0.005, 0.02


def example_ecg(fault: str | None = None, seed: Seed = 0) -> ECG:
    """A generated normal ECG in sinus rhythm: 12 leads, 10 s, 500 Hz.

    ``fault`` is any name that `apply_fault` takes, or "V1-V2-high" for V1 and V2 in the 2nd space.
    One seed gives the same person whatever the fault. The signals are in mV. Raises `InputError`
    for an unknown fault.

    >>> bm.example_ecg("RA-LA")
    <ECG: 12 leads, 10 s, 500 Hz>
    """
    if fault not in (None, HIGH_FAULT) and not is_fault(fault):
        raise InputError(f"fault must be {FAULT_FORMS}, or {HIGH_FAULT}; got {fault!r}")
    rng = random_generator(seed)
    cycle = draw_cycle(TYPICAL_GROUP, rng, TYPICAL_SPREAD)
    cycle.boundaries[2:4] *= QRS_NARROWING
    if fault == HIGH_FAULT:
        cycle = _raised(cycle)
    leads = _recording(cycle, rng)
    limbs = np.array(list(LIMB_MIX.values())) @ leads[:2]
    ecg = ECG(np.vstack([limbs, leads[2:]]), FS, STANDARD_LEADS, [GENERATED_NOTE])
    return ecg if fault is None or fault == HIGH_FAULT else apply_fault(ecg, fault)


def _raised(cycle: Cycle) -> Cycle:
    atrial, ventricular = placement_mixes(PLACEMENTS[2].v1, PLACEMENTS[2].v2) @ cycle.shape
    share = np.interp(knot_times(cycle.boundaries), cycle.boundaries[1:3], [0, 1])
    return cycle._replace(shape=atrial * (1 - share) + ventricular * share)


def _recording(cycle: Cycle, rng: np.random.Generator) -> Array:
    """The cycle repeated, with breathing in its rate, size and baseline, and muscle noise."""
    times = np.arange(FS * SECONDS) / FS
    breath = 2 * np.pi * (rng.uniform(0.2, 0.3) * times + rng.random())
    leads = np.zeros((len(cycle.shape), len(times)))
    beat_time = rng.uniform(0.35, 0.6)
    while beat_time < SECONDS + 0.3:
        near = np.abs(times - beat_time) < 0.8
        leads[:, near] += cycle.at(times[near] - beat_time)
        quickening = 0.03 * np.sin(np.interp(beat_time, times, breath))
        beat_time += cycle.rr * (1 - quickening + rng.normal(0, 0.008))
    phases = rng.uniform(0, 2 * np.pi, (2, len(leads), 1))
    leads *= 1 + 0.03 * np.sin(breath + phases[0])
    noise = gaussian_filter1d(rng.standard_normal(leads.shape), 1.0)
    return leads + WANDER_MV * np.sin(breath + phases[1]) + NOISE_MV * noise / noise.std()
