"""A live warning of swapped wires, given before the ECG is taken (de Bie et al. 2014)."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from bspm_misplace.core import ECG, INDEPENDENT_LEADS, InputError
from bspm_misplace.core.ecg import as_matrix
from bspm_misplace.core.variants import checked_variant
from bspm_misplace.detectors.interface import Detector
from bspm_misplace.detectors.published.de_bie import DeBie
from bspm_misplace.detectors.swaps import DEFAULT_ALARM_RATE, FEWEST_LEADS, SwapDetector
from bspm_misplace.monitor.status import Status
from bspm_misplace.monitor.watch import WINDOW_SECONDS, Watch

METHODS = ("ours", "de-bie")


class Monitor:
    """Takes a stream in chunks of any size, and says each second whether the wires look right.

    It judges at whole seconds of the stream's own samples, so the chunks never change the answer.

    Args:
        fs: the sampling rate in Hz.
        leads: the names of a chunk's rows. With the limb leads alone, the limb wires are judged.
        method: "ours", or "de-bie" for that paper's rules.
        alarm_rate: for ours, the per cent of routine ECGs that may raise an alarm; 1 by default.
        variant: one that is known, as for `check`. The leads that it changes are not judged.

    Raises `InputError` for a bad setting, or too few leads.

    >>> ecg = bm.example_ecg("V2-V3")
    >>> monitor = bm.Monitor(ecg.fs, ecg.leads)
    >>> for second in np.split(ecg.signals, 10, axis=1):
    ...     for status in monitor.push(second):
    ...         print(status.time, status.message)
    5.0 V2-V3: the V2 and V3 wires are swapped
    """

    def __init__(
        self,
        fs: float,
        leads: Sequence[str],
        *,
        method: str = "ours",
        alarm_rate: float | None = None,
        variant: str | None = None,
    ) -> None:
        self._variant = checked_variant(variant)
        if isinstance(leads, str) or not hasattr(leads, "__len__"):
            raise InputError(f"leads must be a list of names, one for each row, got {leads!r}")
        layout = ECG(np.zeros((len(leads), 0)), fs, leads)
        has_limb_leads = layout.has_lead("I") and layout.has_lead("II")
        if not has_limb_leads and sum(map(layout.has_lead, INDEPENDENT_LEADS)) < FEWEST_LEADS:
            raise InputError(
                f"the monitor needs two limb leads, or at least {FEWEST_LEADS} of I, II and V1-V6; "
                f"got {', '.join(layout.leads) or 'no lead'}"
            )
        self.fs, self.leads = layout.fs, tuple(leads)
        self._detector = _detector(method, alarm_rate)
        self._ring = np.empty((len(leads), round(WINDOW_SECONDS * self.fs)))
        self.reset()

    def reset(self) -> None:
        """Forget the stream, as for the next patient."""
        self._received = self._seconds = 0
        self._watch = Watch(self._detector, self._variant)
        self._status = Status(0.0, "waiting")

    @property
    def status(self) -> Status:
        """The latest change of status, which still holds."""
        return self._status

    @property
    def ecg(self) -> ECG:
        """A copy of the last 10 s, or of all that has come: the ECG to take."""
        oldest = self._received % self._ring.shape[1]
        parts = [self._ring[:, oldest : self._received], self._ring[:, :oldest]]
        return ECG(np.hstack(parts), self.fs, self.leads)

    def push(self, chunk: ArrayLike) -> list[Status]:
        """Add leads × samples in mV, with NaN for a gap. Returns each change of status in them.

        Raises `InputError` for a chunk of the wrong shape, which changes nothing.
        """
        samples = self._checked(chunk)
        changes = []
        while samples.shape[1]:
            due, at = round((self._seconds + 1) * self.fs), self._received % self._ring.shape[1]
            count = min(samples.shape[1], due - self._received, self._ring.shape[1] - at)
            self._ring[:, at : at + count] = samples[:, :count]
            samples = samples[:, count:]
            self._received += count
            if self._received == due:
                self._seconds += 1
                status = self._watch.update(self.ecg, float(self._seconds))
                if not status.says_the_same_as(self._status):
                    self._status = status
                    changes.append(status)
        return changes

    def _checked(self, chunk: ArrayLike) -> np.ndarray:
        # Sample by sample, a copy and a conversion would cost more than the judging.
        if type(chunk) is np.ndarray and chunk.ndim == 2 and chunk.dtype.kind in "fiu":
            samples = chunk
        else:
            samples = as_matrix(chunk, "a chunk")
        if len(samples) != len(self.leads):
            raise InputError(
                f"a chunk must be {len(self.leads)} leads × samples, got shape {samples.shape}: "
                "transpose it, or give one row for each lead"
            )
        return samples


def _detector(method: str, alarm_rate: float | None) -> Detector:
    if method not in METHODS:
        raise InputError(f"method must be one of {', '.join(METHODS)}; got {method!r}")
    if method == "ours":
        return SwapDetector(DEFAULT_ALARM_RATE if alarm_rate is None else alarm_rate)
    if alarm_rate is not None:
        raise InputError("de-bie has its paper's thresholds: leave out alarm_rate")
    return DeBie()
