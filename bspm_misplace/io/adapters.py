"""ECGs from the objects of other libraries, with the same care as from files."""

from typing import Any

import numpy as np

from bspm_misplace.core import ECG, InputError
from bspm_misplace.io.formats.dicom import from_dataset
from bspm_misplace.io.formats.tables.cells import ORDINARY
from bspm_misplace.io.formats.tables.columns import from_columns
from bspm_misplace.io.formats.tables.stated import Stated
from bspm_misplace.io.formats.wfdb import calibrated
from bspm_misplace.io.formats.wfdb.header import Signal
from bspm_misplace.io.formats.wfdb.signal_files import missing_value
from bspm_misplace.io.source import Request, as_samples, naming
from bspm_misplace.io.steps import units as unit_names
from bspm_misplace.io.steps.standardise import standardise


def _expect(value: object, attribute: str, argument: str, kind: str) -> None:
    if not hasattr(value, attribute):
        raise InputError(f"{argument} must be {kind}, got a {type(value).__name__}")


def from_wfdb(record: Any, *, fs: float | None = None, units: str | None = None) -> ECG:
    """An ECG in mV from what ``wfdb.rdrecord`` returns, with physical or digital values.

    ``fs`` (Hz) and ``units`` are as for `read_ecg`. Raises InputError for any other object, and
    ReadError for a record whose leads cannot be told.

    >>> import wfdb
    >>> bm.write_ecg(bm.example_ecg(), "ecg.hea")
    >>> bm.from_wfdb(wfdb.rdrecord("ecg"))
    <ECG: 12 leads, 10 s, 500 Hz>
    """
    _expect(record, "p_signal", "record", "a wfdb Record, as from wfdb.rdrecord")
    physical = record.p_signal is not None
    if not physical and record.d_signal is None:
        raise InputError("record holds no samples: read it with wfdb.rdrecord, not wfdb.rdheader")
    with naming("the wfdb record"):
        values = np.array(record.p_signal if physical else record.d_signal, np.float64).T.copy()

        def each(field: str, default: object) -> list[Any]:
            found = getattr(record, field, None)
            return [item or default for item in ([None] * len(values) if found is None else found)]

        fields = zip(
            values,
            each("fmt", "16"),
            each("adc_gain", 1.0 if physical else 0.0),
            each("baseline", 0),
            each("units", "mV"),
            each("sig_name", ""),
            strict=True,
        )
        signals, notes = [], []
        for row, code, gain, baseline, unit, label in fields:
            if physical:
                row[:] = row * gain + baseline
            else:
                row[row == missing_value(int(code))] = np.nan
            # wfdb drops the micro sign of µV.
            if unit == "V" and gain and unit_names.typical_size(row[None]) / abs(gain) > 1:
                unit, notes = "uV", ["The record says V but its values are µV, and are read so."]
            signals.append(
                Signal(format=int(code), gain=gain, baseline=baseline, unit=unit, label=label)
            )
        recording = calibrated(values, signals, record.fs)
        recording.notes += notes
        return standardise(recording, Request(fs=fs, units=units))


def from_dicom(dataset: Any, *, fs: float | None = None, units: str | None = None) -> ECG:
    """An ECG in mV from what ``pydicom.dcmread`` returns.

    ``fs`` (Hz) and ``units`` are as for `read_ecg`. Raises InputError for any other object,
    NotAnECGError for a data set without a waveform, and ReadError for a damaged one.

    >>> import pydicom.examples
    >>> bm.from_dicom(pydicom.examples.waveform)
    <ECG: 12 leads, 10 s, 1000 Hz>
    """
    _expect(dataset, "group_dataset", "dataset", "a pydicom Dataset, as from pydicom.dcmread")
    with naming("the DICOM data set"):
        return standardise(from_dataset(dataset), Request(fs=fs, units=units))


def from_dataframe(frame: Any, fs: float | None = None, *, units: str | None = None) -> ECG:
    """An ECG in mV from a pandas data frame with one lead a column, or one a row.

    A time column or index gives the rate; without one, ``fs`` (Hz) is needed. ``units`` is as for
    `read_ecg`. Raises InputError for any other object, and ReadError where the rate or the leads
    cannot be told.

    >>> import pandas as pd
    >>> ecg = bm.example_ecg()
    >>> bm.from_dataframe(pd.DataFrame(ecg.signals.T, columns=ecg.leads), fs=500, units="mV")
    <ECG: 12 leads, 10 s, 500 Hz>
    """
    _expect(frame, "iloc", "frame", "a pandas DataFrame")
    _expect(frame, "columns", "frame", "a pandas DataFrame")
    frame = frame.T if frame.shape[0] < frame.shape[1] else frame
    named = [(frame.index.name or "index", frame.index), *frame.items()]
    labels, columns = [], []
    with naming("the data frame"):
        for name, series in named if len(frame) else ():
            label = " ".join(map(str, name)) if isinstance(name, tuple) else str(name)
            values = np.asarray(series)
            if series.dtype.kind in "mM":
                elapsed = (series - series.min()) / np.timedelta64(1, "s")
                label, values = "time (s)", np.asarray(elapsed)
            elif values.dtype.kind not in "iuf":
                values, text = ORDINARY.column([str(cell) for cell in values])
                if len(text) > len(values) / 2:
                    continue
            if series is not frame.index or (np.diff(values) > 0).all():
                labels.append(label)
                columns.append(values)
        table = as_samples(columns).reshape(len(columns), len(frame))
        return standardise(from_columns(table, labels, Stated()), Request(fs=fs, units=units))
