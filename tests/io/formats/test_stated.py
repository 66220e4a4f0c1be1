"""What a file states is used, or a note says that it was not; and a format's defaults apply."""

import binascii
import struct

import h5py
import numpy as np
import pytest
import scipy.io

from bspm_misplace.core import ECG, STANDARD_LEADS, ReadError
from bspm_misplace.io import read_ecg
from tests.io import makers
from tests.io.checks import UV, as_printout, assert_reads, edited, noted

TEN_SECONDS = makers.microvolts(10)


@pytest.fixture
def path(tmp_path):
    return tmp_path / "a"


def test_mfer_frames_follow_their_pointers(path):
    halves = UV[:, :600], UV[:, 600:]
    assert_reads(read_ecg(makers.mfer(path, frames=[*map(makers.mfer_frame, halves)])))
    frames = [makers.mfer_frame(halves[0]), makers.mfer_frame(halves[1], pointer=700)]
    expected = np.hstack([halves[0], np.full((12, 100), np.nan), halves[1]])
    assert_reads(read_ecg(makers.mfer(path, frames=frames)), expected)
    frames = [makers.mfer_frame(uv, pointer=0) for uv in (UV, -UV)]
    assert_reads(ecg := read_ecg(makers.mfer(path, frames=frames)))
    assert noted(ecg, "second ECG")


def test_mfer_frames_of_other_leads_are_a_printout(path):
    frames = [
        makers.mfer_frame(
            TEN_SECONDS[3 * n : 3 * n + 3, 1250 * n : 1250 * (n + 1)],
            STANDARD_LEADS[3 * n : 3 * n + 3],
        )
        for n in range(4)
    ]
    assert_reads(read_ecg(makers.mfer(path, frames=frames)), as_printout(TEN_SECONDS))


def test_mfers_defaults_null_value_and_offset(path):
    uv = UV + 50
    uv[7, :9] = 30_000
    stated = b"\x12\x02" + struct.pack(">h", 30_000) + b"\x0d\x02" + struct.pack(">h", -50)
    path.write_bytes(b"@\x04MFR " + stated + makers.mfer_frame(uv))
    ecg = read_ecg(path)
    np.testing.assert_allclose(ecg.signals, np.where(uv == 30_000, np.nan, UV) / 1000)
    assert ecg.fs == 1000 and noted(ecg, "default of 1000 Hz") and noted(ecg, "default of 1 µV")


def test_mfer_agrees_with_ecgdatakit(data):
    from ecgdatakit import FileParser

    ecg = read_ecg(path := data / "formats/mfer/mferparser_sample.mwf")
    for lead in FileParser().parse(path).leads:
        np.testing.assert_allclose(ecg.lead(lead.label), lead.samples)


def test_ishnes_checksum_and_lead_quality(path):
    data = bytearray(makers.ishne(path, UV).read_bytes())
    struct.pack_into("<h", data, 182 + 2 * 7, 5)
    struct.pack_into("<H", data, 8, binascii.crc_hqx(data[10:522], 0xFFFF))
    path.write_bytes(data)
    assert read_ecg(path).notes == (
        "The device marks lead V2 as often disconnected; the samples are read all the same.",
    )
    assert noted(read_ecg(edited(path, makers.NAME.encode(), b"Someone")), "fails its checksum")


def test_scps_placement_and_checksum(path):
    on_the_torso = b"\x00\x03\x00abc\x21\x02\x00\x02\x00\xff\x00\x00"
    assert noted(read_ecg(makers.scp(path, UV, fields=on_the_torso)), "on the torso")
    path.write_bytes(path.read_bytes()[:-1] + b"\x7f")
    assert noted(read_ecg(path), "section 6 fails its checksum")


@pytest.mark.parametrize(
    ("field", "words"),
    [
        ("<LeadOff>TRUE</LeadOff>", "marks lead I as disconnected"),
        ("<LeadDataCRC32>7</LeadDataCRC32>", "CRC fails for lead I"),
        ("<FirstSampleBaseline>-12</FirstSampleBaseline>", "baseline stated for lead I"),
    ],
)
def test_what_muse_says_of_a_lead(field, words, path):
    path.write_text(makers.muse_text(Rhythm=UV), encoding="utf-8")
    assert noted(read_ecg(edited(path, b"<LeadID>", f"{field}<LeadID>".encode())), words)


def test_a_dicom_channels_code_outranks_its_label_and_its_status_is_told(path):
    group = makers.dicom_group(UV)
    first, second = group.ChannelDefinitionSequence[:2]
    first.ChannelLabel, first.ChannelStatus = "V6", ["OK", "QUESTIONABLE"]
    second.ChannelSourceSequence[0].CodeValue = "own"
    second.ChannelSourceSequence[0].CodeMeaning = f"Lead II ({makers.NAME})"
    second.ChannelLabel = "V5"
    assert_reads(ecg := read_ecg(makers.dicom(path, groups=[group])))
    assert noted(ecg, "coded as I is") and noted(ecg, "lead I as questionable")
    assert noted(ecg, "coded as II is") and not noted(ecg, makers.NAME)


def test_an_empty_edf_channel_and_an_unclosed_recording(path):
    header = makers.edf_header([*STANDARD_LEADS, "Spare"], [1200] * 12 + [0], 0, "2.4")
    path.write_bytes(header + UV.astype("<i2").tobytes())
    assert_reads(read_ecg(path))


@pytest.mark.parametrize("line", ["Label: {1}", "Channel {0} = {1}", "# col{0}: {1}"])
def test_labels_in_a_block_above_a_table(line, path):
    block = "".join(f"{line.format(*pair)}\n" for pair in enumerate(STANDARD_LEADS[::-1]))
    rows = makers.text_of(makers.rows_of(UV[::-1], None))
    path.write_text(f"Name: {makers.NAME}\n{block}{rows}", encoding="utf-8")
    assert_reads(read_ecg(path, fs=500))
    path.write_text(block.partition("\n")[2] + rows, encoding="utf-8")
    with pytest.raises(ReadError, match="lists 11 channels but its rows hold 12"):
        read_ecg(path, fs=500)


def test_gains_and_zeros_beside_an_array(path):
    gains = np.arange(1, 13)
    with h5py.File(path, "w") as file:
        file["ecg"] = UV * gains[:, None] + 2048
        file.attrs.update(fs=500, gain=1000 * gains, adc_zero=2048, units="mV")
    assert_reads(read_ecg(path))


def test_a_normalisation_is_undone_where_the_file_has_its_means_and_deviations(path):
    mean, std = (f(UV / 1000, axis=1, keepdims=True) for f in (np.mean, np.std))
    variables = {"feats": (UV / 1000 - mean) / std, "org_sample_rate": 250, "curr_sample_rate": 500}
    scipy.io.savemat(path, variables | {"mean": mean, "std": std}, appendmat=False)
    assert_reads(read_ecg(path))
    scipy.io.savemat(path, variables | {"leads": STANDARD_LEADS}, appendmat=False)
    assert noted(read_ecg(path), "normalised one by one")


@pytest.mark.parametrize("make", [makers.wfdb, makers.edf, makers.aecg, makers.mortara])
def test_zeros_outside_a_printouts_groups_are_no_samples(make, path):
    uv = TEN_SECONDS + 2000  # So that no true sample is zero.
    expected = as_printout(uv, strips=[1])
    assert_reads(ecg := read_ecg(make(path, np.nan_to_num(expected).astype(int))), expected)
    assert not ecg.notes


def test_a_coarse_converters_baseline_is_no_padding(path):
    coarse = 100 * np.trunc(TEN_SECONDS / 100).astype(int)
    assert_reads(read_ecg(makers.wfdb(path, coarse)), coarse)
    padded = np.pad(TEN_SECONDS[:, 150:-50], ((0, 0), (300, 0)))
    assert np.isnan(read_ecg(makers.wfdb(path, padded)).signals[:, :300]).all()


@pytest.mark.parametrize(
    ("labels", "leads"),
    [
        (["C3", "C4", "F3", "I", "II", "V3"], ("I", "II", "V3")),
        (["D1", "D2", "D3", "D4", "aVF", "V1"], ("aVF", "V1")),
        (["ECG-I", "ECG-II", "ECG-aVR", "x", "y", "z"], ("I", "II", "aVR")),
        (["DI", "DII", "C1", "C2", "C3", "C4"], ("I", "II", "V1", "V2", "V3", "V4")),
    ],
)
def test_a_name_is_read_beside_the_others_in_files_and_arrays(labels, leads, path):
    uv = UV[:6]
    from_files = [read_ecg(make(path, uv, labels)) for make in (makers.wfdb, makers.bard)]
    for ecg in [*from_files, ECG(uv / 1000, 500, labels)]:
        assert tuple(lead for lead in ecg.leads if lead in STANDARD_LEADS) == leads
        assert all((uv == np.rint(1000 * ecg.lead(lead))).all(axis=1).any() for lead in leads)
