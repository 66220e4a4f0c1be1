"""Every format, on files that the tests make."""

import subprocess
import sys

import numpy as np
import pytest
import scipy.io

import bspm_misplace as bm
from bspm_misplace.core import (
    STANDARD_LEADS,
    InputError,
    MissingExtraError,
    NotAnECGError,
    ReadError,
)
from bspm_misplace.io import read_ecg
from tests.io import makers
from tests.io.checks import UV, assert_reads, edited, noted

# Its first row is no sample, and has as many words as cells, three of them leads.
REGISTER = (
    b"id,age,report,device,site,nurse\n1,old,t neg iii v1 avf x,CS,a,b\n"
    + b"2,61,normal,CS,a,b\n" * 50
)


@pytest.mark.parametrize("make", makers.FORMATS)
def test_a_format_is_told_by_content_and_read_in_any_window(make, tmp_path):
    made = make(tmp_path / "ecg.bin", UV[:, :400])
    for name in ("ecg", "ecg.mat", "ecg.hea"):
        made = made.rename(tmp_path / name)
        assert_reads(ecg := read_ecg(made), UV[:, :400])
    assert_reads(read_ecg(made, start=0.31, duration=0.4), UV[:, 155:355])
    assert makers.NAME not in str(ecg.notes) and makers.NUMBER not in str(ecg.notes)


def test_the_same_ecg_gives_the_same_report_in_every_format(tmp_path):
    swapped = bm.example_ecg("LA-LL").window(0, 5)
    one, two, *chest = 2 * np.rint(500 * swapped.stack()).astype(int)
    uv = np.array([one, two, two - one, -(one + two) // 2, one - two // 2, two - one // 2, *chest])
    verdicts = []
    for make in makers.FORMATS:
        report = bm.check(read_ecg(make(tmp_path / make.__name__, uv))).to_dict()
        verdicts.append(([swap["fault"] for swap in report["swaps"]], report["quality"]))
    assert verdicts == [(["LA-LL"], [])] * len(makers.FORMATS)


def test_reading_wfdb_imports_no_other_reader_or_library(tmp_path):
    code = (
        "import sys; from bspm_misplace.io import read_ecg; read_ecg(sys.argv[1]);"
        "print(*sys.modules)"
    )
    command = [sys.executable, "-c", code, makers.wfdb(tmp_path / "a", UV)]
    loaded = set(subprocess.run(command, capture_output=True, text=True, check=True).stdout.split())
    assert not loaded & {"wfdb", "pandas", "scipy", "pydicom", "openpyxl", "ecgdatakit", "requests"}
    assert "h5py" not in loaded
    assert not [name for name in loaded if ".formats.xml" in name or ".formats.pdf" in name]


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"start": 99}, "start"),
        ({"duration": 0}, "duration"),
        ({"fs": 5}, "rate"),
        ({"record": 2}, "record must be 1"),
        ({"units": "furlongs"}, "units must be"),
    ],
)
def test_bad_options_are_named(options, words, tmp_path):
    with pytest.raises(InputError, match=words):
        read_ecg(makers.wfdb(tmp_path / "a", UV), **options)


def test_a_given_rate_and_unit_replace_the_files_and_say_so(tmp_path):
    ecg = read_ecg(makers.ishne(tmp_path / "a", UV), fs=250, units="500/mV")
    assert ecg.fs == 250 and noted(ecg, "replaces the file's 500 Hz") and noted(ecg, "given unit")
    np.testing.assert_allclose(ecg.signals, UV / 500)


@pytest.mark.parametrize(
    ("declaration", "encoding"),
    [
        ('<?xml version="1.0" encoding="UTF-16"?>', "utf-16"),
        ("", "utf-16-be"),
        ('<?xml version="1.0" encoding="GB2312"?>', "gb2312"),
        ("\n ", "gb2312"),
        ('<?xml version="1.0" encoding="UTF-16"?><!-- <a> -->', "utf-8-sig"),
        ('<!DOCTYPE RestingECG SYSTEM "restecg.dtd">', "utf-8"),
    ],
)
def test_xml_in_any_encoding(declaration, encoding, tmp_path):
    text = declaration + makers.muse_text(Rhythm=UV).replace(makers.NAME, "张伟")
    (tmp_path / "restecg.dtd").write_text("would fail if it were read", encoding="utf-8")
    (tmp_path / "a.xml").write_bytes(text.encode(encoding))
    assert_reads(read_ecg(tmp_path / "a.xml"))


@pytest.mark.parametrize("make", [makers.muse, makers.mortara])
def test_a_name_that_breaks_xmls_rules_refuses_no_file(make, tmp_path):
    path = edited(make(tmp_path / "a", UV), makers.NAME.encode(), b"A & B&nbsp;&#0;&#x1F;\x01")
    assert_reads(read_ecg(path))


def test_parquet_without_its_extra_says_how_to_install_it(tmp_path, monkeypatch):
    path = makers.parquet(tmp_path / "a", UV)
    monkeypatch.setitem(sys.modules, "pyarrow", None)
    with pytest.raises(MissingExtraError, match=r"\[parquet\]"):
        read_ecg(path)


def test_the_rhythm_strip_is_chosen_wherever_it_stands(tmp_path):
    median = makers.microvolts(3.0, seed=1)
    for strips in ({"Median": median, "Rhythm": UV}, {"Rhythm": UV, "Median": median}):
        (tmp_path / "a").write_text(makers.muse_text(**strips), encoding="utf-8")
        assert_reads(read_ecg(tmp_path / "a"))
    unlabelled = [makers.dicom_group(UV[:, :600]), makers.dicom_group(UV)]
    assert_reads(read_ecg(makers.dicom(tmp_path / "b", groups=unlabelled)))


def test_uncompressed_philips_and_its_beats_alone(tmp_path):
    def plain(uv):
        return " ".join(map(str, uv.ravel()))

    settings = "<samplingrate>500</samplingrate><signalresolution>1</signalresolution>"
    rhythm = (
        f'<parsedwaveforms dataencoding="Plain" durationperchannel="2400">{plain(UV)}'
        "</parsedwaveforms>"
    )
    beats = "".join(
        f'<repbeat leadname="{lead}">{plain(row[:400])}</repbeat>'
        for lead, row in zip(STANDARD_LEADS, UV, strict=True)
    )
    for waveform, expected in ((rhythm, UV), ("", UV[:, :400])):
        (tmp_path / "a").write_text(
            f"<restingecgdata><signalcharacteristics>{settings}<leadset>STD-12</leadset>"
            f'</signalcharacteristics><repbeats dataencoding="Plain">{beats}</repbeats>{waveform}'
            "</restingecgdata>",
            encoding="utf-8",
        )
        assert_reads(read_ecg(tmp_path / "a"), expected)


def test_a_median_beat_alone_is_one_beat(tmp_path):
    beat = UV[:, :400]
    for path in (
        makers.cardiosoft(tmp_path / "a", beat, "MedianSamples"),
        makers.scp(tmp_path / "b", beat, section=5),
    ):
        assert_reads(ecg := read_ecg(path), beat)
        assert noted(ecg, "median beat")
    long_beat = np.pad(beat, ((0, 0), (400, 400)))
    assert read_ecg(makers.cardiosoft(tmp_path / "c", long_beat, "MedianSamples")).is_single_beat


@pytest.mark.parametrize("step_ms", [2500, 0])
def test_dicom_in_four_groups_keeps_each_at_its_own_time(step_ms, tmp_path):
    uv = makers.microvolts(10)
    groups = [
        makers.dicom_group(
            uv[3 * n : 3 * n + 3, 1250 * n : 1250 * (n + 1)],
            STANDARD_LEADS[3 * n : 3 * n + 3],
            MultiplexGroupTimeOffset=n * step_ms,
        )
        for n in range(4)
    ]
    ecg = read_ecg(
        makers.dicom(tmp_path / "a", groups=[*groups, makers.dicom_group(uv[1:2], ["II"])])
    )
    expected = np.where(np.arange(12)[:, None] // 3 == np.arange(5000) // 1250, uv, np.nan)
    expected[1] = uv[1]
    assert_reads(ecg, expected)
    assert noted(ecg, "follow in turn") == (not step_ms) and not noted(ecg, "missing")


def test_dicom_groups_over_the_same_time_are_joined(tmp_path):
    uv = makers.microvolts(10)
    groups = [
        makers.dicom_group(uv[part], STANDARD_LEADS[part], MultiplexGroupTimeOffset=0)
        for part in (slice(6), slice(6, 12))
    ]
    deflated = "1.2.840.10008.1.2.1.99"
    assert_reads(read_ecg(makers.dicom(tmp_path / "a", groups=groups, syntax=deflated)), uv)


@pytest.mark.parametrize(("padding", "expected"), [(0, 0.0), (32767, np.nan)])
def test_dicom_padding_is_a_gap_unless_it_is_zero(padding, expected, tmp_path):
    uv, group = UV.copy(), makers.dicom_group(UV)
    uv[7, 100:110] = padding
    group.WaveformData = uv.T.astype("<i2").tobytes()
    group.add_new("WaveformPaddingValue", "OW", padding.to_bytes(2, "little"))
    ecg = read_ecg(makers.dicom(tmp_path / "a", groups=[group]))
    np.testing.assert_array_equal(ecg.lead("V2")[100:110], expected)


@pytest.mark.parametrize("make", [makers.aecg, makers.table, makers.edf])
def test_the_calibration_pulse_is_dropped_only_where_it_is_present(make, tmp_path):
    uv = makers.microvolts(11)
    assert_reads(read_ecg(make(tmp_path / "a", uv)), uv)
    uv[:, 5300:], uv[:, 5350:5450] = 0, 1000
    assert_reads(ecg := read_ecg(make(tmp_path / "a", uv)), uv[:, :5300])
    assert noted(ecg, "calibration pulse")


def test_scp_that_counts_from_zero_or_overflows_its_sizes(tmp_path):
    assert_reads(read_ecg(makers.scp(tmp_path / "a", UV, span=(0, UV.shape[1]))))
    uv = makers.microvolts(65.534)
    assert_reads(ecg := read_ecg(makers.scp(tmp_path / "b", uv, span=(1, 40_000))), uv)
    assert noted(ecg, "7,233 fewer")


def test_ishne_that_counts_all_leads_and_mfer_without_a_preamble(tmp_path):
    assert_reads(read_ecg(makers.ishne(tmp_path / "a", UV, declared=UV.size)))
    assert_reads(read_ecg(makers.mfer(tmp_path / "b", UV, preamble=False)))


def test_interrupted_edf_keeps_its_time_base(tmp_path):
    kept = [0, 1, 2, 6, 7, 8, 9, 10, 11]
    data = makers.edf_header(
        [*STANDARD_LEADS, "EDF Annotations"], [100] * 12 + [8], 9, kind="EDF+D"
    )
    for n in kept:
        data += UV[:, 100 * n : 100 * n + 100].astype("<i2").tobytes()
        data += f"+{n / 5}\x14\x14".encode().ljust(16, b"\0")
    (tmp_path / "a").write_bytes(data)
    expected = UV.astype(float)
    expected[:, 300:600] = np.nan
    assert_reads(read_ecg(tmp_path / "a"), expected)
    assert_reads(read_ecg(tmp_path / "a", start=1.0, duration=0.5), expected[:, 500:750])


def test_bdf_in_one_large_record_beside_a_slow_channel(tmp_path):
    uv = makers.microvolts(60)
    header = makers.edf_header(
        [*STANDARD_LEADS, "Resp"], [30_000] * 12 + [60], 1, "60", top=2**23 - 1
    )
    samples = np.append(uv, [0] * 60).astype("<i4").view(np.uint8).reshape(-1, 4)[:, :3]
    (tmp_path / "a").write_bytes(b"\xffBIOSEMI" + header[8:] + samples.tobytes())
    assert_reads(read_ecg(tmp_path / "a", start=30, duration=2), uv[:, 15_000:16_000])


@pytest.mark.parametrize(
    ("variables", "options"),
    [
        ({"val": UV.astype(np.int16), "fs": 500}, {"format": "4"}),
        ({"median": UV[:, :300], "ecg": UV.T, "t": np.arange(1200) / 500}, {}),
        ({**dict(zip(STANDARD_LEADS, UV, strict=True)), "SampleRate": "500 Hz"}, {}),
        ({"x": UV[::-1], "names": STANDARD_LEADS[::-1], "fs": 500}, {"do_compression": True}),
    ],
)
def test_matlab_layouts(variables, options, tmp_path):
    scipy.io.savemat(tmp_path / "a.mat", variables, **options)
    assert_reads(read_ecg(tmp_path / "a.mat"))


def test_numpy_layouts(tmp_path):
    np.save(tmp_path / "a.npy", UV.T[None] / 1e6)
    assert_reads(read_ecg(tmp_path / "a.npy", fs=500))
    np.savez_compressed(tmp_path / "b.npz", signals=UV[::-1], fs=500, leads=STANDARD_LEADS[::-1])
    assert_reads(read_ecg(tmp_path / "b.npz"))


@pytest.mark.parametrize(
    ("arrays", "words"),
    [
        ({"a": UV}, "--fs"),
        ({"a": UV, "b": UV + 1}, "2 matrices"),
        ({"a": np.array([{}])}, "pickled"),
    ],
)
def test_ambiguous_or_unsafe_arrays_are_refused(arrays, words, tmp_path):
    np.savez(tmp_path / "a.npz", **arrays)
    with pytest.raises(ReadError, match=words):
        read_ecg(tmp_path / "a.npz")


@pytest.mark.parametrize(
    ("name", "content", "kind", "words"),
    [
        ("a.dcm", b"\x89PNG\r\n\x1a\n" + bytes(50), NotAnECGError, "picture.*export"),
        ("a.jpg", b"\xff\xd8\xff\xe0" + bytes(50), NotAnECGError, "picture"),
        ("a.xml", b"<project><name/></project>", NotAnECGError, "<project>"),
        ("README", b"Records 1 to 200, at 500 Hz.\n", NotAnECGError, "no known|not a table"),
        ("RECORDS", b"".join(b"%d\n" % n for n in range(200)), NotAnECGError, "not of an ECG"),
        ("a.csv", REGISTER, NotAnECGError, "not of an ECG"),
        ("a.csv", b"id,age,sex\n" + b"7,61,F\n3,20,M\n" * 50, NotAnECGError, "not of an ECG"),
        ("a.xml", b"<SchillerECG><Lead/></SchillerECG>", ReadError, "<SchillerECG>"),
        ("a.csv", b"", ReadError, "empty"),
        ("a.csv", b"I,II,V1,V2,V3\n", ReadError, "no samples"),
        ("a.dat", bytes(range(256)), ReadError, r"a\.hea is missing"),
        ("a.mat", b"MATLAB 7.3".ljust(124) + b"\0\x02IM", ReadError, "damaged HDF5"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_other_things_are_told_from_ecgs_that_fail(name, content, kind, words, tmp_path):
    (tmp_path / name).write_bytes(content)
    with pytest.raises(ReadError, match=words) as caught:
        read_ecg(tmp_path / name)
    assert isinstance(caught.value, NotAnECGError) == (kind is NotAnECGError)


def test_a_folder_and_a_missing_file_are_named(tmp_path):
    for path, words in ((tmp_path, "folder"), (tmp_path / "none", "none: no such file")):
        with pytest.raises(ReadError, match=words):
            read_ecg(path)
