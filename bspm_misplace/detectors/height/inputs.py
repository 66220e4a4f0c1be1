"""A beat as the height networks see it: eight leads in 32 steps over P, QRS and ST-T."""

from collections.abc import Callable, Iterable
from dataclasses import replace
from typing import NamedTuple, TypeVar

import numpy as np

from bspm_misplace.beats import Beat
from bspm_misplace.core import INDEPENDENT_LEADS, Array, Waves
from bspm_misplace.detectors.interface import CannotJudge

Case = TypeVar("Case")
Answer = TypeVar("Answer")

HEIGHT_LEADS = ("V1", "V2")
RISE_UNIT_MM = 50.0  # The networks give rises in this unit.

# Each wave takes a fixed number of steps, however long it lasts.
P_WAVE, QRS, ST_T = range(3)
WAVE_STEPS = (8, 16, 8)
WAVE_OF_STEP = np.repeat([P_WAVE, QRS, ST_T], WAVE_STEPS)
IS_VENTRICULAR = WAVE_OF_STEP != P_WAVE
_PHASE = WAVE_OF_STEP + np.concatenate([(np.arange(n) + 0.5) / n for n in WAVE_STEPS])
_WAVE_MEAN = np.eye(3)[WAVE_OF_STEP] / WAVE_STEPS
# In seconds. Means over 16 ms hide what a recording holds above 50 Hz, so its rate does not matter.
_HALF_WINDOW = np.array([0.008, 0.008, 0.014])[WAVE_OF_STEP]

IS_HEIGHT_LEAD = np.isin(INDEPENDENT_LEADS, HEIGHT_LEADS)
IS_OPTIONAL_LEAD = np.isin(INDEPENDENT_LEADS, ("V3", "V4", "V5", "V6"))


class Steps(NamedTuple):
    """``values`` is 8 leads × steps, with a largest value of 1 and zeros where not ``present``."""

    values: Array
    present: np.ndarray


def beat_steps(beat: Beat, use_p_wave: bool = True) -> Steps:
    """Raises `CannotJudge` for a beat that lacks the leads or the QRS complex that height needs."""
    leads = beat.stack()
    present = np.isfinite(leads).all(axis=1) & (leads != leads[:, :1]).any(axis=1)
    require_height_leads(present)
    leads[~present] = 0
    waves = beat.waves if use_p_wave else replace(beat.waves, p_on=None, p_off=None)
    values = wave_steps(leads, waves, beat.fs)
    values /= np.abs(values).max() or 1.0  # No unit can then overflow or vanish when squared.
    if not np.abs(values[:, WAVE_OF_STEP == QRS]).max() > 1e-6:
        raise CannotJudge("height needs a QRS complex, and this beat has none")
    return Steps(values, present)


def has_p_wave(steps: Array) -> np.ndarray:
    """For ... × leads × steps, as `wave_steps` gives them."""
    return np.asarray(steps[..., ~IS_VENTRICULAR].any(axis=(-2, -1)))


def require_height_leads(present: np.ndarray) -> None:
    if not present[~IS_OPTIONAL_LEAD].all() or present[IS_OPTIONAL_LEAD].sum() < 2:
        absent = ", ".join(np.array(INDEPENDENT_LEADS)[~present])
        raise CannotJudge(f"height needs I, II, V1, V2 and two of V3-V6; not usable: {absent}")


def judge_each(
    cases: Iterable[Case],
    prepare: Callable[[Case], Steps],
    judge: Callable[[Array, np.ndarray], Iterable[Answer]],
) -> list[Answer | CannotJudge]:
    """Judge in one batch the cases that can be prepared, and give the others their reason."""
    prepared: list[Steps | CannotJudge] = []
    for case in cases:
        try:
            prepared.append(prepare(case))
        except CannotJudge as reason:
            prepared.append(reason.with_traceback(None))
    usable = [steps for steps in prepared if isinstance(steps, Steps)]
    answers = iter(judge(*map(np.array, zip(*usable, strict=True))) if usable else ())
    return [steps if isinstance(steps, CannotJudge) else next(answers) for steps in prepared]


def step_samples(waves: Waves) -> Array:
    """Where each step lies in the beat. Without a P wave, its steps lie at QRS onset."""
    p_on, p_off = (waves.p.start, waves.p.stop - 1) if waves.has_p else (waves.qrs_on,) * 2
    ventricular = np.interp(_PHASE, [1, 2, 3], [waves.qrs_on, waves.qrs_off, waves.t_off])
    return np.where(WAVE_OF_STEP == P_WAVE, p_on + _PHASE * (p_off - p_on), ventricular)


def wave_steps(leads: Array, waves: Waves, fs: float) -> Array:
    """Leads × steps, from levels that every beat has: those at the onsets of P and QRS."""
    centres = np.append(step_samples(waves), [waves.p.start, waves.qrs_on - 0.004 * fs])
    halves = np.append(_HALF_WINDOW, [0.008, 0.006]) * fs
    n_samples = leads.shape[1]
    first = np.rint(centres - halves).astype(int).clip(0, n_samples - 1)
    stop = np.rint(centres + halves + 1).astype(int).clip(first + 1, n_samples)
    sums = np.zeros((len(leads), n_samples + 1))
    np.cumsum(leads, axis=1, out=sums[:, 1:])
    means = (sums[:, stop] - sums[:, first]) / (stop - first)
    steps, before_p, before_qrs = means[:, :-2], means[:, -2:-1], means[:, -1:]
    if not waves.has_p:
        return (steps - before_qrs) * IS_VENTRICULAR
    along = np.interp(centres[:-2], centres[-2:], [0, 1])
    return steps - before_p * (1 - along) - before_qrs * along


def network_inputs(steps: Array, present: np.ndarray, covariance: Array) -> tuple[Array, Array]:
    """Channels and side inputs, free of scale, for a batch × 8 leads × steps.

    ``covariance`` is that between the leads of the training ECGs.
    """
    steps = _with_absent_leads_predicted(steps, present, covariance)
    scaled, wave_facts = _scaled_by_wave(steps, slice(None))
    return _channels(scaled, covariance), np.hstack([wave_facts, ~present[:, IS_OPTIONAL_LEAD]])


def pair_inputs(pairs: Array, present: np.ndarray, covariance: Array) -> tuple[Array, Array]:
    """As `network_inputs`, for a batch × (current, previous) × 8 leads × steps.

    The channels are the two beats' mean and their difference. Each beat is scaled by its other six
    leads, so that a move of V1 and V2 leaves those as they were.
    """
    steps = _with_absent_leads_predicted(
        pairs.reshape(-1, *pairs.shape[2:]), present.repeat(2, axis=0), covariance
    )
    scaled, wave_facts = _scaled_by_wave(steps, ~IS_HEIGHT_LEAD)
    current, previous = scaled[::2], scaled[1::2]
    channels = [
        _channels(part, covariance) for part in ((current + previous) / 2, current - previous)
    ]
    side = np.hstack([wave_facts.reshape(len(pairs), -1), ~present[:, IS_OPTIONAL_LEAD]])
    return np.concatenate(channels, axis=1), side


def _with_absent_leads_predicted(steps: Array, present: np.ndarray, covariance: Array) -> Array:
    partial = ~present.all(axis=1)
    if not partial.any():
        return steps
    both = present[partial, :, None] & present[partial, None, :]
    inverse = np.linalg.inv(np.where(both, covariance, np.eye(8))) * both
    steps = steps.copy()
    steps[partial] = covariance @ inverse @ steps[partial]
    return steps


def _scaled_by_wave(steps: Array, leads: slice | np.ndarray) -> tuple[Array, Array]:
    """Each wave at unit size in ``leads``; and the sizes of P and T, and whether P is absent."""
    power = (steps[:, leads] ** 2).mean(axis=1) @ _WAVE_MEAN.astype(steps.dtype)
    # The floor keeps a wave that is lost in noise from being blown up to full size.
    sizes = np.sqrt(power + 4e-4 * power[:, [QRS]] + 1e-16)
    relative = np.log(sizes[:, [P_WAVE, ST_T]] / sizes[:, [QRS]]) + 2
    return steps / sizes[:, None, WAVE_OF_STEP], np.hstack([relative, power[:, [P_WAVE]] == 0])


def _channels(scaled: Array, covariance: Array) -> Array:
    """The leads, and what each adds to those after it. Large values are compressed."""
    whitener = np.linalg.inv(np.linalg.cholesky(covariance[::-1, ::-1]))[::-1, ::-1]
    whitened = whitener.astype(scaled.dtype) @ scaled
    return np.arcsinh(np.concatenate([scaled, whitened], axis=1), dtype=np.float32)
