"""ECGs as one array, for those who train models: judging them, and swapping their wires."""

import sys
from collections.abc import Iterator, Sequence
from contextlib import closing
from functools import partial, reduce
from itertools import chain, repeat
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from bspm_misplace.archive.batches import BATCH, in_batches
from bspm_misplace.archive.judging import failed_row, reports_on, row_of
from bspm_misplace.archive.settings import Settings, loaded_calibration, sendable
from bspm_misplace.core import ECG, INDEPENDENT_LEADS, STANDARD_LEADS, InputError, apply_fault
from bspm_misplace.core.ecg import checked_fs
from bspm_misplace.core.faults import wiring_of
from bspm_misplace.core.leads import parse_leads
from bspm_misplace.io.guards import limits
from bspm_misplace.io.source import PathLike
from bspm_misplace.io.steps.units import given_scale
from bspm_misplace.report import Calibration, Report
from bspm_misplace.report.files import READ_SECONDS
from bspm_misplace.report.heights import HeightModels

# Each column's type. All but the last are those of a screening table, where None is NaN.
_COLUMNS = {
    "verdict": object, "swaps": object, "swap_probability": float, "high": bool,
    "probability_high": float, "variant": object, "variant_probability": float, "status": object,
    "swap_score": float, "v1_ics": float, "v2_ics": float, "v1_change_mm": float,
    "v2_change_mm": float, "quality": object, "error": object, "obstacles": object,
}  # fmt: skip
_USUAL_LEADS = {12: STANDARD_LEADS, 8: INDEPENDENT_LEADS}
_FEWEST_SAMPLES = 17  # An axis that is shorter holds leads.
_SHAPE = "must be ECGs × leads × samples"


def check_batch(
    signals: ArrayLike,
    fs: float = 500.0,
    leads: Sequence[str] | None = None,
    jobs: int = 1,
    *,
    previous: ArrayLike | None = None,
    alarm_rate: float | None = None,
    calibration: Calibration | PathLike | None = None,
    all_methods: bool = False,
    height_model: HeightModels = None,
    variant: str | None = None,
    units: str | None = None,
) -> dict[str, NDArray[Any]]:
    """Judge each ECG of an array as `check` would, and faster. The array is not changed.

    Args:
        signals: ECGs × leads × samples, with NaN for a gap. A memory map or an HDF5 data set is
            read a few ECGs at a time.
        fs: the rate in Hz.
        leads: their names. None is the standard order of 12, or I, II and V1-V6 for eight.
        jobs: processes; -1 for one a core. A data loader's worker does the work itself.
        previous: each patient's earlier ECG, in a like array; all NaN where there is none.
        units: "V", "uV" or a gain such as "200/mV", for samples that are not in mV.

    The other options are those of `check`. Returns a dict of arrays with an entry for each ECG,
    which `pandas.DataFrame` takes. Its columns are those of a screening table, from ``verdict``,
    ``swaps``, ``swap_probability``, ``high``, ``probability_high`` and ``variant`` on. A number
    that was not judged is NaN. With ``all_methods``, each published method adds its faults.

    Raises InputError for a wrong shape or option. A bad ECG only gets the verdict "unusable".

    >>> signals = np.array([bm.example_ecg(fault).signals for fault in (None, "RA-LA")])
    >>> table = bm.check_batch(signals, fs=500)
    >>> table["verdict"].tolist(), table["swaps"].tolist()
    (['clear', 'likely'], ['', 'RA-LA'])
    """
    models = sendable(height_model)
    settings = Settings(
        alarm_rate,
        loaded_calibration(calibration),
        height_models=models,
        variant=variant,
        all_methods=all_methods,
    )
    settings.checker  # noqa: B018 (refuses a wrong option, even for an empty array)
    batch = Batch(signals, leads)
    earlier: Iterator[ECG | None] = repeat(None)
    if previous is not None:
        before = Batch(previous, leads, "previous")
        if len(before) != len(batch):
            raise InputError(f"previous must hold {len(batch)} ECGs, got {len(before)}")
        earlier = (None if np.isnan(ecg.signals).all() else ecg for ecg in before.ecgs(fs, units))
    table = {name: np.empty(len(batch), dtype) for name, dtype in _COLUMNS.items()}
    pairs = zip(batch.ecgs(fs, units), earlier, strict=False)
    with closing(in_batches(partial(_judged, settings), pairs, jobs, size_of=_bytes)) as judged:
        for at, cells in enumerate(chain.from_iterable(judged)):
            for name, cell in cells.items():
                if name not in table:
                    table[name] = np.full(len(batch), "", object)
                table[name][at] = sys.intern(cell) if isinstance(cell, str) else cell
    return table


def misplace(
    signals: ArrayLike,
    faults: str | Sequence[str | None] | None,
    leads: Sequence[str] | None = None,
) -> NDArray[Any]:
    """The ECGs as they would have been recorded with swapped wires, in a new array.

    Args:
        signals: ECGs × leads × samples, in mV. Any other unit does too, but for the 25 µV that a
            swap with the right leg leaves in its flat lead.
        faults: one for all ECGs, or one for each, with None for no change. Each is a name that
            `apply_fault` takes, or several joined by ";".
        leads: as for `check_batch`. Channels beyond the 12 leads stay as they are.

    Returns the same shape and dtype; integers are rounded, and held within their range. Raises
    InputError for a wrong shape, an unknown fault, or one that needs a lead which is absent.

    >>> signals = np.array([bm.example_ecg().signals] * 2, dtype="float32")
    >>> changed = bm.misplace(signals, [None, "RA-LA;V1-V2"])
    >>> changed.dtype, np.array_equal(changed[1, 0], -signals[1, 0])
    (dtype('float32'), True)
    """
    batch = Batch(signals, leads)
    wanted = _faults_of_each(faults, len(batch))
    changed = np.array(batch.array[:], order="C")
    if changed.dtype.kind == "u" and any(wanted):
        raise InputError("a swap makes negative samples: subtract the baseline from unsigned ones")
    signs = np.array([[lead[1] if lead else 1] for lead in parse_leads(batch.leads)])
    for samples, its_faults in zip(changed, wanted, strict=True):
        if not its_faults:
            continue
        ecg = ECG(samples, 500.0, batch.leads)  # The rate plays no part.
        swapped = reduce(apply_fault, its_faults, ecg)
        if swapped.leads != ecg.leads:
            absent = ", ".join(lead for lead in swapped.leads if lead not in ecg.leads)
            raise InputError(f"{';'.join(its_faults)} needs {absent}: choose among the given leads")
        values = swapped.signals * signs  # An ECG holds aVR where the array has -aVR.
        if changed.dtype.kind == "i":
            bounds = np.iinfo(changed.dtype)
            values = np.clip(np.rint(np.nan_to_num(values)), bounds.min, bounds.max)
        samples[:] = values
    return changed


class Batch:
    """An array of ECGs × leads × samples, checked but not yet read. ``name`` is for errors."""

    def __init__(self, signals: Any, leads: Sequence[str] | None, name: str = "signals") -> None:
        self.array = _sliceable(signals, name)
        shape = tuple(self.array.shape)
        if len(shape) != 3:
            hint = f": give {name}[None] for one ECG" if len(shape) == 2 else ""
            raise InputError(f"{name} {_SHAPE}, got shape {shape}{hint}")
        _, n_leads, n_samples = shape
        if n_samples < min(n_leads, _FEWEST_SAMPLES) or n_leads > limits.CHANNELS:
            raise InputError(
                f"{name} {_SHAPE}, got shape {shape}: "
                f"if the leads come last, give np.swapaxes({name}, 1, 2)"
            )
        if not n_samples:
            raise InputError(f"{name} {_SHAPE}, got shape {shape}, which holds no samples")
        if leads is None and n_leads not in _USUAL_LEADS:
            raise InputError(
                f"{name} {_SHAPE} with 12 or 8 leads, got shape {shape}: name others with leads="
            )
        names = _USUAL_LEADS[n_leads] if leads is None else leads
        if isinstance(names, str) or not hasattr(names, "__len__") or len(names) != n_leads:
            raise InputError(
                f"leads must be a list of {n_leads} names, as {name} has shape {shape}"
            )
        self.leads = tuple(map(str, names))
        if not any(parse_leads(self.leads)):
            raise InputError(f"leads must name some of {', '.join(STANDARD_LEADS)}")
        ECG(np.empty((n_leads, 0)), 500.0, self.leads)  # Refuses a lead that is named twice.

    def __len__(self) -> int:
        return int(self.array.shape[0])

    def ecgs(self, fs: float, units: str | None = None) -> Iterator[ECG]:
        """In mV, and of a long recording only as much as is judged."""
        fs, scale = checked_fs(fs), given_scale(units)
        n_samples = round(READ_SECONDS * fs)
        blocks = (self.array[at : at + BATCH, :, :n_samples] for at in range(0, len(self), BATCH))

        def in_millivolts(samples: ArrayLike) -> ECG:
            ecg = ECG(samples, fs, self.leads)
            return ecg.with_signals(ecg.signals * scale) if scale else ecg

        return map(in_millivolts, chain.from_iterable(map(np.asanyarray, blocks)))


def _sliceable(signals: Any, name: str) -> Any:
    """An array on disk is left there, and anything else is converted."""
    is_lazy = isinstance(getattr(signals, "dtype", None), np.dtype) and all(
        hasattr(signals, needed) for needed in ("shape", "__getitem__")
    )
    try:
        array = signals if is_lazy else np.asarray(signals)
    except (TypeError, ValueError, RuntimeError):
        array = None
    if array is None or array.dtype.kind not in "fiu":
        remedy = f"{name}.detach().cpu()" if hasattr(signals, "detach") else "ECGs of one length"
        raise InputError(
            f"{name} {_SHAPE}, and numpy cannot convert this {type(signals).__name__} to real "
            f"numbers: give {remedy}"
        )
    return array


def _faults_of_each(faults: Any, count: int) -> list[list[str]]:
    if faults is None or isinstance(faults, str):
        return [_faults_in(faults)] * count
    try:
        each = list(faults)
    except TypeError:
        raise InputError(
            f"faults must be a swap's name or a list of them, got {faults!r}"
        ) from None
    if len(each) != count:
        raise InputError(
            f"faults must be one for all ECGs, or {count}, one for each; got {len(each)}: "
            'join the swaps of one ECG by ";"'
        )
    return list(map(_faults_in, each))


def _faults_in(entry: Any) -> list[str]:
    if entry is None or (isinstance(entry, float) and np.isnan(entry)):  # As pandas has it.
        return []
    if not isinstance(entry, str):
        raise InputError(f"each fault must be a swap's name or None, got {entry!r}")
    if ":" in entry:
        raise InputError(
            f"{entry!r} is a move, and only the moved ECGs would be simulated, which a model could "
            "learn in its place: use simulate_move, which gives both classes"
        )
    faults = [fault.strip() for fault in entry.split(";") if fault.strip()]
    for fault in faults:
        wiring_of(fault)  # Refuses an unknown one.
    return faults


def _bytes(pair: tuple[ECG, ECG | None]) -> int:
    return sum(ecg.signals.nbytes for ecg in pair if ecg)


def _judged(settings: Settings, pairs: list[tuple[ECG, ECG | None]]) -> list[dict[str, Any]]:
    ecgs, earlier = zip(*pairs, strict=True)
    return list(map(_cells, reports_on(settings.checker, ecgs, earlier)))


def _cells(found: Report | Exception) -> dict[str, Any]:
    row = row_of("", found) if isinstance(found, Report) else failed_row("", found)
    cells = vars(row) | {
        "high": row.is_high,
        "swap_probability": None if row.status == "unusable" else row.swap_probability,
    }
    report = found if isinstance(found, Report) else None
    cells["obstacles"] = ";".join(obstacle.cause for obstacle in report.obstacles) if report else ""
    methods = (report and report.methods) or {}
    return {name: np.nan if cells[name] is None else cells[name] for name in _COLUMNS} | {
        f"method_{name}": ";".join(faults) for name, faults in methods.items()
    }
