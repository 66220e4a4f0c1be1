"""Damaged and oversized files give an ECG or our own error, and never name the patient."""

import json
import struct
import subprocess
import sys
import zipfile
import zlib

import h5py
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from bspm_misplace.core import BspmError
from bspm_misplace.io import read_ecg
from bspm_misplace.io.guards import limits
from tests.io import makers
from tests.io.checks import edited

SMALL = makers.microvolts(0.4)
# Most damage goes to the start, where the headers are.
PLACES = st.one_of(st.integers(0, 700), st.integers(0, 1 << 16))
EDITS = st.tuples(
    PLACES, st.one_of(st.binary(max_size=4), st.sampled_from([b"\xff" * 4, b"9" * 9]))
)


def assert_says_nothing_private(path, caplog=None):
    try:
        said = " ".join(read_ecg(path).notes)
    except BspmError as error:
        said = str(error)
    assert "\n" not in said
    said += caplog.text if caplog else ""
    assert makers.NAME not in said and makers.NUMBER not in said


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("make", makers.FORMATS)
def test_cut_and_corrupted_files(make, tmp_path, caplog):
    path = make(tmp_path / "a", SMALL)
    whole = path.read_bytes()

    @settings(max_examples=40)
    @given(st.lists(EDITS, max_size=4), st.none() | PLACES)
    def read_damaged(edits, cut):
        data = bytearray(whole)
        for place, patch in edits:
            data[place % len(whole) : place % len(whole) + len(patch)] = patch
        path.write_bytes(data[:cut])
        assert_says_nothing_private(path, caplog)

    read_damaged()


def test_a_cut_or_corrupted_companion(tmp_path):
    path, rng = makers.cardiolab(tmp_path / "a.txt", SMALL), np.random.default_rng(0)
    whole = np.frombuffer(path.with_suffix(".inf").read_bytes(), np.uint8)
    for cut in range(0, len(whole), 7):
        corrupted = np.where(rng.random(len(whole)) < 0.01, rng.integers(256), whole)
        for data in (whole[:cut], corrupted.astype(np.uint8)):
            path.with_suffix(".inf").write_bytes(data.tobytes())
            assert_says_nothing_private(path)


def _written(path, data, size=None):
    with path.open("wb") as file:
        file.write(data)
        file.truncate(size or len(data))
    return path


def _zeros(wbits):
    """A stream that unpacks to more than the limit, made without packing all of it."""
    packer = zlib.compressobj(wbits=wbits)
    first, more = (
        packer.compress(bytes(limits.MIB)) + packer.flush(zlib.Z_FULL_FLUSH) for _ in "12"
    )
    return first + more * 4000


def _zip_that_promises(path, name):
    with zipfile.ZipFile(path, "w") as archive:
        archive.writestr(name, b"x")
        archive.infolist()[0].file_size = 1 << 31
    return path


def _workbook_with(path, old, new):
    with zipfile.ZipFile(makers.xlsx(path, SMALL)) as archive:
        parts = {name: archive.read(name) for name in archive.namelist()}
    with zipfile.ZipFile(path, "w") as archive:
        for name, part in parts.items():
            archive.writestr(name, part.replace(old, new) if "sheet2" in name else part)
    return path


def _hdf5_with(path, **options):
    with h5py.File(path, "w") as file:
        file.create_dataset("ecg", dtype="i2", **options)
    return path


def _oversized(folder):
    """Each file, with words that its refusal must hold."""
    new = (folder / f"file{n}" for n in range(99)).__next__
    entities = b'<!DOCTYPE RestingECG [<!ENTITY a "aaaa"><!ENTITY b SYSTEM "file0">]>'
    mat = b"MATLAB 5.0".ljust(124) + b"\0\x01IM"
    deflated = makers.dicom(new(), SMALL, syntax="1.2.840.10008.1.2.1.99").read_bytes()
    meta = deflated[: 144 + int.from_bytes(deflated[140:144], "little")]
    packed = _zeros(15)
    growing = makers.xli_chunk([0, *range(256, 1022), *[1021] * 100_000])
    return {
        _written(new(), b"<RestingECG>", limits.FILE_BYTES + 1): "file size",
        _written(new(), b"<RestingECG>" + b"<a>" * 100_000): "depth",
        _written(new(), entities + b"<RestingECG>&a;&b;</RestingECG>"): "entities",
        _written(new(), mat + struct.pack("<II", 15, len(packed)) + packed): "unpacked size",
        _written(new(), meta + _zeros(-15)): "unpacked size",
        _zip_that_promises(new(), "xl/workbook.xml"): "unpacked size",
        _zip_that_promises(new(), "a.npy"): "damaged NumPy",
        makers.philips(new(), SMALL, growing): "unpacked size",
        _workbook_with(new(), b'<row r="5"', b'<row r="9999999999"'): "cells",
        _workbook_with(new(), b"<sheetData>", b"<a>" * 99 + b"<sheetData>"): "depth",
        edited(makers.wfdb(new(), SMALL), b" 12 500", b" 99999999 500"): "lead count",
        edited(makers.wfdb(new(), SMALL), b" 12 500", b" 12 1e9"): "sampling rate",
        edited(makers.wfdb(new(), SMALL), b"500 200", b"500 99999999999"): "cut short",
        edited(makers.edf(new(), SMALL), b"2       0.2", b"999999990.2"): "cut short",
        edited(makers.edf(new(), SMALL), b"0.2     12  ", b"0.2     9999"): "lead count",
        edited(makers.npy(new(), SMALL), b"(200,), }       ", b"(2000000000,), }"): "cut short",
        makers.ishne(new(), SMALL, declared=2**31 - 1): "cut short",
        makers.scp(new(), SMALL, span=(1, 2**32 - 1)): "promises",
        _written(new(), b"\x1f\x8b\x08" + bytes(7) + _zeros(-15)): "unpacked size",
        _hdf5_with(new(), shape=(12, 1 << 30), compression="gzip"): "unpacked size",
        _hdf5_with(new(), shape=(12, 200), external=[("file0", 0, 4800)]): "another file",
        _written(new(), b'{"resourceType": [' + b"[]," * 2_000_000): "JSON values",
        _written(new(), b'{"resourceType": ' + b"[" * 99 + b"]" * 99 + b"}"): "depth",
        _written(new(), b"[Header]\n" + b"Channel #: 1\n" * 600 + b"[Data]"): "lead count",
        edited(makers.fhir(new(), SMALL), b'"period": 2.0', b'"period": 2e-9'): "rates",
        edited(makers.mortara(new(), SMALL), b'OFFSET="0"', b'OFFSET="9e12"'): "far apart",
        makers.mfer(
            new(), frames=[makers.mfer_frame(SMALL, pointer=n) for n in (0, 1 << 30)]
        ): "gap",
        makers.mfer(new(), SMALL, channels=2**31): "lead count",
        _written(new(), makers.text_of(np.ones((600, 600), int)).encode()): "lead count",
    }


CAPPED = """
import json, resource, sys
import h5py, openpyxl, pydicom, ecgdatakit
from bspm_misplace import ReadError, read_ecg
resource.setrlimit(resource.RLIMIT_DATA, (500 << 20, 500 << 20))
resource.setrlimit(resource.RLIMIT_CPU, (30, 30))
for path in sys.argv[1:]:
    try:
        print(json.dumps(repr(read_ecg(path))))
    except ReadError as error:
        print(json.dumps(str(error)))
"""


@pytest.mark.skipif(sys.platform != "linux", reason="caps the memory as Linux does")
def test_each_limit_is_named_under_a_cap_on_memory_and_time(tmp_path, monkeypatch):
    monkeypatch.setenv("OPENBLAS_NUM_THREADS", "1")
    cases = _oversized(tmp_path)
    done = subprocess.run([sys.executable, "-c", CAPPED, *cases], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    for words, line in zip(cases.values(), done.stdout.splitlines(), strict=True):
        assert words in json.loads(line)
