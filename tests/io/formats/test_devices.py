"""What real exports of Schiller, GE, Mortara, Bard, CardioLab and FHIR may hold besides leads."""

import json

import numpy as np
import pytest

from bspm_misplace.core import STANDARD_LEADS, NotAnECGError, ReadError
from bspm_misplace.io import read_ecg
from bspm_misplace.io.formats.registry import main_file, read_recording
from bspm_misplace.io.source import Source
from bspm_misplace.io.steps.standardise import standardise
from tests.io import makers
from tests.io.checks import UV, assert_reads, edited, noted

BEAT = UV[:, :400]
LONG_BEAT = makers.microvolts(3.0, seed=1)


@pytest.fixture
def path(tmp_path):
    return tmp_path / "a.txt"


def read_json(path, *resources):
    path.write_text("\n".join(map(json.dumps, resources)), encoding="utf-8")
    return read_ecg(path)


def bundle(*resources):
    return {"resourceType": "Bundle", "entry": [{"resource": one} for one in resources]}


def test_a_longer_median_beat_never_replaces_the_rhythm(path):
    assert_reads(read_ecg(makers.sapphire(path, UV, LONG_BEAT)))
    assert_reads(read_ecg(makers.mortara(path, UV, LONG_BEAT)))
    path.write_text(makers.schiller_text(ECG_AVERAGES=LONG_BEAT, ECG_RHYTHMS=UV), encoding="utf-8")
    assert_reads(ecg := read_ecg(path))
    assert not ecg.notes


def test_a_median_beat_alone(path):
    path.write_text(makers.schiller_text(ECG_AVERAGES=BEAT), encoding="utf-8")
    others = [
        make(path.with_name(make.__name__), UV[:, :0], BEAT)
        for make in (makers.sapphire, makers.mortara)
    ]
    for ecg in map(read_ecg, [path, *others]):
        assert_reads(ecg, BEAT)
        assert noted(ecg, "median beat")


@pytest.mark.parametrize(
    ("make", "old", "new", "words"),
    [
        (makers.schiller, b">1200<", b">1300<", "fewer samples of lead I than"),
        (makers.sapphire, b'"1200"', b'"1300"', "fewer samples of lead I than"),
        (makers.mortara, b'"2400"', b'"2600"', "fewer samples of lead I than"),
        (makers.bard, b": 1200", b": 1300", "cut short by 100 of the 1,300 samples"),
    ],
)
def test_fewer_samples_than_declared_are_a_fault_of_the_file(make, old, new, words, path):
    assert_reads(ecg := read_ecg(edited(make(path, UV), old, new)))
    assert noted(ecg, words) and noted(ecg, "File fault")


@pytest.mark.parametrize(
    ("make", "old", "new", "words"),
    [
        (
            makers.schiller,
            b",</data><datastype>COMMASEPARATE",
            b"Zm9v</data><datastype>HUFFMAN",
            "uncompressed",
        ),
        (makers.mortara, b'"BASE64"', b'"ZIP"', "not plain integers"),
        (makers.bard, b"[Data]", b"", r"cut short before its \[Data\]"),
        (makers.bard, b"Channel #:  12", b"", "names 11 channels but its rows hold 12"),
        (makers.fhir, b'"dimensions": 1', b'"dimensions": 7', "7 dimensions"),
        (makers.fhir, b'"period": 2.0', b'"other": 2', "no sampling rate"),
    ],
)
def test_what_cannot_be_read_is_named(make, old, new, words, path):
    with pytest.raises(ReadError, match=words):
        read_ecg(edited(make(path, UV), old, new, count=-1))


def test_sapphires_invalid_value_is_a_gap(path):
    uv = UV.astype(float)
    uv[7, 5:9] = -9999 / 2
    ecg = read_ecg(makers.sapphire(path, uv))
    uv[7, 5:9] = np.nan
    assert_reads(ecg, uv)


def test_mortaras_duration_in_samples_and_a_late_lead(path):
    assert not read_ecg(edited(makers.mortara(path, UV), b'"2400"', b'"1200"')).notes
    ecg = read_ecg(edited(makers.mortara(path, UV), b'OFFSET="0"', b'OFFSET="100"'))
    np.testing.assert_allclose(ecg.lead("I")[50:], UV[0] / 1000)
    assert noted(ecg, "offset of lead I")


def test_each_bard_channel_has_its_own_range(path):
    uv = np.vstack([UV, UV[:2]])
    uv[0] *= 64
    labels = [*STANDARD_LEADS, "CS 1-2", "P1"]
    assert_reads(ecg := read_ecg(edited(makers.bard(path, uv, labels), b"32.768mv", b".512mv")))
    assert noted(ecg, "2 ignored")


@pytest.mark.parametrize("make", [makers.bard, makers.cardiolab])
def test_eight_catheters_are_not_eight_leads(make, path):
    with pytest.raises(ReadError, match="may be no ECG leads"):
        read_ecg(make(path, UV[makers.EIGHT], [f"CS {n}" for n in range(1, 9)]))


def test_cardiolab_as_it_may_be_saved(path):
    makers.cardiolab(path, UV[::-1], STANDARD_LEADS[::-1])
    rows = (UV[::-1].T / 1000).tolist()
    for text in (
        makers.text_of(rows, " ").replace(".", ",").replace("\n", " \r\n"),
        makers.text_of(rows).replace("\n", ",\n"),
        makers.text_of([[n, *row] for n, row in enumerate(rows)], "\t"),
    ):
        path.write_bytes(text.encode())
        assert_reads(read_ecg(path))
    path.with_suffix(".bin").write_bytes(np.array(rows, "<f8").tobytes())
    assert_reads(read_ecg(path.with_suffix(".bin")))


def test_cardiolabs_two_files_belong_together(path):
    makers.cardiolab(path, np.vstack([UV, UV]), [*STANDARD_LEADS, *["ABL d"] * 12])
    files = {file.name: file.read_bytes() for file in path.parent.iterdir()}
    assert main_file(files) == "a.txt"
    source = Source(path, files["a.txt"], files)
    assert_reads(standardise(read_recording(source), source))
    with pytest.raises(NotAnECGError, match=r"name the \.txt"):
        read_ecg(path.with_suffix(".inf"))
    with pytest.raises(ReadError, match=r"\.inf beside it"):
        alone = Source(path, files["a.txt"], fs=500)
        standardise(read_recording(alone), alone)


def test_fhir_with_one_observation_a_lead(path):
    each = [
        {"resourceType": "Observation", "effectiveDateTime": "2020-01-01T10:00:00Z"} | component
        for component in map(makers.fhir_component, STANDARD_LEADS, UV)
    ]
    heart_rate = {"resourceType": "Observation", "valueQuantity": {"value": 75}}
    report = {"resourceType": "DiagnosticReport", "contained": each}
    for resources in ([bundle(heart_rate, *each)], [report], each):
        assert_reads(ecg := read_json(path, *resources))
        assert not ecg.notes


def test_fhir_never_joins_two_people_and_names_what_it_leaves_out(path):
    limbs, chest = (makers.fhir_observation(UV) for _ in "12")
    del limbs["component"][6:], chest["component"][:6]
    assert_reads(read_json(path, bundle(limbs, chest)))
    ecg = read_json(path, bundle(limbs, chest | {"subject": {"reference": "Patient/2"}}))
    assert ecg.leads == STANDARD_LEADS[:6] and noted(ecg, "other people")
    right, other = makers.fhir_observation(UV), makers.fhir_observation(-UV)
    assert noted(read_json(path, bundle(right, other)), "second ECG")
    assert_reads(read_json(path, bundle(other | {"status": "entered-in-error"}, right)))


def test_fhirs_release_5_its_missing_samples_and_its_codes(path):
    observation, expected = makers.fhir_observation(UV), UV.astype(float)
    for component in observation["component"]:
        component["code"]["text"] = "Lead V6"
        sampled = component["valueSampledData"]
        sampled |= {"period": None, "interval": 0.002, "intervalUnit": "s"}
        sampled["data"] = "E L U " + sampled["data"].split(" ", 3)[3]
    expected[:, :3] = np.nan
    assert_reads(read_json(path, observation), expected)


def test_fhir_leads_that_take_turns_or_differ_in_rate(path):
    together = makers.fhir_component("I", UV.T.ravel())
    together["valueSampledData"]["dimensions"] = 12
    assert_reads(read_json(path, {"resourceType": "Observation"} | together))
    observation = makers.fhir_observation(UV)
    observation["component"][11] = slow = makers.fhir_component("V6", UV[11, ::2])
    slow["valueSampledData"]["period"] = 4
    ecg = read_json(path, observation)
    np.testing.assert_allclose(ecg.lead("V6")[::2], UV[11, ::2] / 1000)
    assert ecg.fs == 500 and noted(ecg, "interpolated")


def test_another_fhir_resource_is_no_ecg(path):
    with pytest.raises(NotAnECGError, match="without SampledData"):
        read_json(path, {"resourceType": "Patient", "name": [{"family": makers.NAME}]})
