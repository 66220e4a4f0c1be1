import numpy as np
import pandas as pd
import pydicom
import pytest
import wfdb

from bspm_misplace.core import STANDARD_LEADS, InputError, ReadError
from bspm_misplace.io import from_dataframe, from_dicom, from_wfdb
from tests.io import makers
from tests.io.checks import UV, assert_reads

FRAME = pd.DataFrame(UV.T / 1000, columns=STANDARD_LEADS)


@pytest.mark.parametrize("physical", [True, False])
@pytest.mark.parametrize("gain", ["1000/mV", "1/µV"])
def test_a_wfdb_record(gain, physical, tmp_path):
    makers.wfdb(tmp_path / "a", UV, gains=[gain] * 12)
    assert_reads(from_wfdb(wfdb.rdrecord(str(tmp_path / "a"), physical=physical)))


def test_a_pydicom_data_set(tmp_path):
    assert_reads(from_dicom(pydicom.dcmread(makers.dicom(tmp_path / "a", UV))))


@pytest.mark.parametrize(
    ("frame", "fs"),
    [
        (FRAME, 500),
        (FRAME.T, 500),
        (pd.DataFrame(UV.T), 500),
        (FRAME.astype("Float64").assign(patient=makers.NAME), 500),
        (FRAME.assign(time=np.arange(1200) / 500), None),
        (FRAME.set_index(np.arange(1200) / 500), None),
        (FRAME.set_index(pd.date_range("2024", periods=1200, freq="2ms", tz="UTC")), None),
        (FRAME.set_index(pd.timedelta_range(0, periods=1200, freq="2ms")), None),
    ],
)
def test_a_data_frame(frame, fs):
    before = frame.copy()
    assert_reads(from_dataframe(frame, fs=fs))
    assert frame.equals(before)


def test_what_cannot_be_used_is_named():
    with pytest.raises(ReadError, match="fs="):
        from_dataframe(FRAME)
    for convert in (from_wfdb, from_dicom, from_dataframe):
        with pytest.raises(InputError, match="got a str"):
            convert("ecg.csv")
