"""Files that could be misread without a word."""

import json

import numpy as np
import pytest

import bspm_misplace as bm
from bspm_misplace.core import STANDARD_LEADS
from bspm_misplace.io.formats.tables.stated import stated_in
from tests.io.checks import UV, assert_reads, noted


def observation(row, factor=1, sampled=None, **fields):
    sampled = {
        "origin": {"value": 0, "unit": "uV"},
        "data": " ".join(map(str, factor * UV[row])),
    } | (sampled or {"period": 2})
    code = {"text": STANDARD_LEADS[row]}
    return {"resourceType": "Observation", "code": code, "valueSampledData": sampled, **fields}


def bundle(folder, entries):
    entries = [entry if "resource" in entry else {"resource": entry} for entry in entries]
    (folder / "a.json").write_text(json.dumps({"resourceType": "Bundle", "entry": entries}))
    return folder / "a.json"


# Each lead of two ECGs, of which now one and now the other comes first.
MIXED = [(row, 1 + (row + turn) % 2) for row in range(12) for turn in (0, 1)]


@pytest.mark.parametrize(
    "fields",
    [
        lambda n: {"subject": {"display": f"Person {n}"}},
        lambda n: {"subject": {"identifier": {"value": n}}},
        lambda n: {"encounter": {"reference": f"Encounter/{n}"}},
        lambda n: {"effectiveDateTime": f"2024-05-0{n}"},
    ],
)
def test_fhir_leads_of_two_ecgs_are_told_apart(fields, tmp_path):
    path = bundle(tmp_path, [observation(row, n, **fields(n)) for row, n in MIXED])
    for number in (1, 2):
        assert_reads(bm.read_ecg(path, record=number), number * UV)


@pytest.mark.parametrize("listing", ["hasMember", "result"])
def test_fhir_leads_go_with_the_resource_that_lists_their_addresses(listing, tmp_path):
    panels = [{listing: [{"reference": f"urn:uuid:{n}-{r}"} for r in range(12)]} for n in (1, 2)]
    leads = [
        {"fullUrl": f"urn:uuid:{n}-{row}", "resource": observation(row, n)} for row, n in MIXED
    ]
    assert_reads(bm.read_ecg(bundle(tmp_path, leads + panels), record=2), 2 * UV)


def test_fhir_leads_that_nothing_tells_apart_are_refused_unless_they_come_in_turn(tmp_path):
    with pytest.raises(bm.ReadError, match="mixes the leads of several ECGs"):
        bm.read_ecg(bundle(tmp_path, [observation(row, n) for row, n in MIXED]))
    in_turn = [observation(row, n) for n in (1, 2) for row in range(12)]
    assert_reads(bm.read_ecg(bundle(tmp_path, in_turn), record=2), 2 * UV)


def test_fhir_offsets_give_the_rate_if_they_are_even(tmp_path):
    def read(milliseconds):
        sampled = {"intervalUnit": "ms", "offsets": " ".join(map(str, milliseconds.round()))}
        return bm.read_ecg(bundle(tmp_path, [observation(row, 1, sampled) for row in range(12)]))

    times = np.arange(UV.shape[1]) * 1000 / 360
    assert read(times).fs == 360
    with pytest.raises(bm.ReadError, match="not evenly spaced"):
        read(times + 500 * (times > 100))


@pytest.mark.parametrize(
    ("line", "fs"),
    [("sampling_rate: int64", None), ("fs dtype=float32", None), ("SampleRate500", 500),
     ("Sampling rate (Hz): 500", 500)],
)  # fmt: skip
def test_the_digits_of_a_word_are_no_rate(line, fs):
    assert stated_in([line]).fs == fs


@pytest.mark.parametrize(
    ("cell", "is_sample"), [("Start 0.000", True), ("t=0", True), ("Gain 7", False)]
)
def test_a_word_before_the_first_time_does_not_cost_that_row(cell, is_sample, tmp_path):
    rows = [[f"{n / 500:.3f}", *map(str, values)] for n, values in enumerate(UV.T)]
    rows[0][0] = cell
    lines = [",".join(row) for row in [["time", *STANDARD_LEADS], *rows]]
    (tmp_path / "a.csv").write_text("\n".join(lines))
    ecg = bm.read_ecg(tmp_path / "a.csv", units="uV")
    assert_reads(ecg, UV if is_sample else UV[:, 1:])
    assert noted(ecg, "not all numbers") != is_sample


def test_a_photo_is_refused_with_the_name_of_a_digitiser(tmp_path):
    (tmp_path / "a.jpg").write_bytes(b"\xff\xd8\xff\xe0" + bytes(100))
    with pytest.raises(bm.NotAnECGError, match="Open-ECG-Digitizer"):
        bm.read_ecg(tmp_path / "a.jpg")
