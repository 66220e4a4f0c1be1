"""The table of amplitudes, areas and axes that the published detectors share."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Literal, get_args

import numpy as np
from scipy.ndimage import uniform_filter1d

from bspm_misplace.beats import filters
from bspm_misplace.beats.beat import Beat
from bspm_misplace.beats.quality import assess
from bspm_misplace.core import ECG, STANDARD_LEADS, Array, InputError, SignalError
from bspm_misplace.core.leads import LIMB_MIX

COLUMNS = (
    "p", "q", "r", "s", "j", "t", "p_sum", "t_sum", "p_terminal", "p_area", "qrs_area", "t_area",
)  # fmt: skip

ZeroLine = Literal["qrs-onset", "tp"]

_LIMB_MIX = np.array(list(LIMB_MIX.values()))
_SMALLEST_R = 0.02  # Of the median lead's QRS swing: about 20 µV, whatever the gain.
_P_PARTS = 15


@dataclass(frozen=True, eq=False)
class Measurements:
    """One row for each usable standard lead. ``table["II"]["r"]`` is one value.

    Amplitudes are signed, in mV; areas are in mV·ms. The P wave is measured from the TP segment,
    and the rest from `measure`'s zero line. Without a P wave, its columns are NaN.

    - ``p``, ``t``: the wave's largest deflection, up or down. ``j``: the J point.
    - ``r``: the tallest positive QRS deflection. ``q`` and ``s``: the deepest negative ones before
      and after the first R wave. An absent wave is 0, and a QS complex counts as Q.
    - ``p_sum``, ``t_sum``: the largest positive deflection less the size of the largest negative.
    - ``p_terminal``: the mean of the last fifteenth of the P wave.
    - ``p_area``, ``qrs_area``, ``t_area``: net areas, T's from the J point.

    ``axes`` has the frontal ``p``, ``qrs`` and ``t`` axes of those areas, in degrees from -180 to
    180, with 0 along lead I and 90 along aVF. They are NaN without two limb leads.
    """

    leads: tuple[str, ...]
    values: Array
    axes: dict[str, float]

    def __getitem__(self, lead: str) -> dict[str, float]:
        return dict(zip(COLUMNS, self.select(COLUMNS, [lead])[0].tolist(), strict=True))

    def select(self, columns: Sequence[str], leads: Sequence[str]) -> Array:
        """The named values, as leads × columns."""
        rows = _positions(leads, self.leads, "lead")
        return self.values[rows][:, _positions(columns, COLUMNS, "column")]

    def to_dict(self) -> dict[str, Any]:
        """``leads`` and ``axes``, ready for JSON: None stands for NaN."""

        def plain(values: dict[str, float]) -> dict[str, float | None]:
            return {name: None if math.isnan(value) else value for name, value in values.items()}

        return {"leads": {lead: plain(self[lead]) for lead in self.leads}, "axes": plain(self.axes)}

    def __repr__(self) -> str:
        widths = [max(7, len(column) + 1) for column in COLUMNS]
        lines = ["lead" + "".join(map(str.rjust, COLUMNS, widths))]
        for lead, row in zip(self.leads, self.values, strict=True):
            lines.append(f"{lead:4}" + "".join(map("{:{}.2f}".format, row, widths)))
        axes = ", ".join(f"{wave.upper()} {degrees:.0f}" for wave, degrees in self.axes.items())
        return "\n".join([*lines, f"axes in degrees: {axes}"])


def _positions(wanted: Sequence[str], known: Sequence[str], kind: str) -> list[int]:
    for name in wanted:
        if name not in known:
            raise InputError(f"the table has no {kind} {name!r}: choose from {', '.join(known)}")
    return [known.index(name) for name in wanted]


def measure(ecg: ECG, *, zero_line: ZeroLine = "qrs-onset") -> Measurements:
    """Measure the waves of a `Beat`, or of the median beat of an ECG's good leads.

    Args:
        ecg: in mV.
        zero_line: the level from which QRS and ST-T are measured: that at "qrs-onset", or that of
            the "tp" segment.

    Returns:
        A table of amplitudes in mV, areas in mV·ms and frontal axes in degrees.

    Raises:
        SignalError: no standard lead shows a heartbeat.

    >>> table = bm.measure(bm.example_ecg())
    >>> table["II"]["r"] > 0.5, -30 < table.axes["qrs"] < 90
    (True, True)
    """
    if zero_line not in get_args(ZeroLine):
        raise InputError(f"zero_line must be 'qrs-onset' or 'tp', got {zero_line!r}")
    if not isinstance(ecg, ECG):
        raise InputError(f"measure takes an ECG or a Beat, got {type(ecg).__name__}")
    beat = ecg if isinstance(ecg, Beat) else assess(ecg).beat
    if beat is None or not (leads := tuple(filter(beat.has_lead, STANDARD_LEADS))):
        raise SignalError("no standard lead shows a heartbeat: check the leads' names and signals")
    signals = standard_signals(beat)[[STANDARD_LEADS.index(lead) for lead in leads]]
    waves, ms = beat.waves, 1000 / beat.fs
    # A beat's own zero is its TP segment.
    level = signals[:, waves.qrs_on, None] if zero_line == "qrs-onset" else 0
    qrs, st_t = signals[:, waves.qrs] - level, signals[:, waves.st_t] - level
    p = signals[:, waves.p] if waves.has_p else np.full((len(leads), 1), np.nan)

    values = {"j": qrs[:, -1], "p_terminal": p[:, -math.ceil(p.shape[1] / _P_PARTS) :].mean(axis=1)}
    values["q"], values["r"], values["s"] = _qrs_amplitudes(qrs)
    # The first quarter after the J point is the ST segment, not the T wave.
    for wave, samples in (("p", p), ("t", st_t[:, st_t.shape[1] // 4 :])):
        up, down = np.maximum(samples.max(axis=1), 0), np.minimum(samples.min(axis=1), 0)
        values[wave], values[f"{wave}_sum"] = np.where(up >= -down, up, down), up + down
    axes = {}
    for wave, samples in (("p", p), ("qrs", qrs), ("t", st_t)):
        areas = values[f"{wave}_area"] = samples.sum(axis=1) * ms
        axes[wave] = frontal_axis(*areas[:2]) if leads[:2] == ("I", "II") else math.nan
    return Measurements(leads, np.array([values[column] for column in COLUMNS]).T, axes)


def p_axis_from_its_ends(beat: Beat) -> float:
    """The frontal P axis in degrees, from the areas above the line between the wave's two ends.

    Atrial repolarisation sinks the end of the P wave below the TP segment, and this leaves it out.
    """
    if not beat.waves.has_p:
        return math.nan
    p = beat.stack(("I", "II"))[:, beat.waves.p]
    return frontal_axis(*(p.mean(axis=1) - (p[:, 0] + p[:, -1]) / 2))


def p_wave(beat: Beat, lead: str) -> Array:
    """The smoothed P wave against the line between its ends, as atrial repolarisation sinks PR."""
    wave = uniform_filter1d(beat.lead(lead), max(1, round(0.014 * beat.fs)))[beat.waves.p]
    return wave - np.linspace(wave[0], wave[-1], len(wave))


def standard_signals(beat: Beat) -> Array:
    """The 12 leads in their usual order, with NaN for one that the beat lacks."""
    if not (beat.has_lead("I") and beat.has_lead("II")):
        return beat.stack(STANDARD_LEADS)
    independent = beat.stack()
    return np.vstack([_LIMB_MIX @ independent[:2], independent[2:]])


def frontal_axis(in_i: float, in_ii: float) -> float:
    """The direction, in degrees, of a vector with these sizes in leads I and II."""
    return math.degrees(math.atan2((2 * in_ii - in_i) / math.sqrt(3), in_i))


def _qrs_amplitudes(qrs: Array) -> tuple[Array, Array, Array]:
    smallest = _SMALLEST_R * filters.median(np.ptp(qrs, axis=1))
    from_first_r = np.maximum.accumulate(qrs, axis=1) > smallest
    before, after = np.where(from_first_r, 0, qrs), np.where(from_first_r, qrs, 0)
    return before.min(axis=1), after.max(axis=1), after.min(axis=1)
