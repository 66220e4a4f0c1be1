"""Tables as people, devices and spreadsheets save them."""

import numpy as np
import pytest

from bspm_misplace.core import ECG, FAULTS, STANDARD_LEADS, ReadError, apply_fault
from bspm_misplace.io import read_ecg
from bspm_misplace.io.formats.registry import read_recording
from bspm_misplace.io.formats.tables import body
from bspm_misplace.io.source import Source
from tests.io.checks import UV, as_printout, assert_reads, noted
from tests.io.makers import EIGHT, NAME, microvolts, rows_of, text_of

LEADS = list(STANDARD_LEADS)
CLEAN = text_of(rows_of(UV / 1000))
TIMES = np.arange(UV.shape[1])


@pytest.fixture
def read(tmp_path):
    def read_text(text, encoding="utf-8", **options):
        (tmp_path / "a.csv").write_bytes(text.encode(encoding))
        return read_ecg(tmp_path / "a.csv", **options)

    return read_text


def timed(label, times, header=LEADS):
    rows = [[time, *row] for time, row in zip(times, UV.T.tolist(), strict=True)]
    return text_of([[label, *header], *rows] if header else rows)


SAVED = {
    "semicolons": CLEAN.replace(",", ";").replace(".", ","),
    "tabs": CLEAN.replace(",", "\t"),
    "spaces with decimal commas": CLEAN.replace(",", "   ").replace(".", ","),
    "padded": CLEAN.replace(",", " , "),
    "pipes": CLEAN.replace(",", "|"),
    "crlf": CLEAN.replace("\n", "\r\n"),
    "cr": CLEAN.replace("\n", "\r"),
    "blank lines": CLEAN.replace("\n", "\n\n"),
    "empty rows": CLEAN.replace("\n", "\n" + "," * 11 + "\n", 40),
    "trailing separators": CLEAN.replace("\n", ",\n"),
    "margin": "," + CLEAN.replace("\n", "\n,"),
    "title and footer": f"sep=,\nECG of {NAME}, 61 years\n\n{CLEAN}End of export\n",
    "comment header": "# " + CLEAN.replace(",", " "),
    "repeated header": CLEAN.replace("\n0.0", f"\n{','.join(LEADS)}\n0.0", 3),
    "quoted": text_of([[f'"{c}"'.replace(".", ",") for c in row] for row in rows_of(UV / 1000)]),
    "minus signs": CLEAN.replace("-", "−"),
    "thousands": text_of([LEADS] + [[f"{v:,}" for v in row] for row in UV.T.tolist()], "\t"),
    "dotted thousands": text_of(
        [[f"{v:,}".replace(",", ".") for v in r] for r in UV.T.tolist()], ";"
    ),
    "volts": text_of(rows_of(UV / 1e6)),
    "by row": text_of([[lead, *row] for lead, row in zip(LEADS, UV.tolist(), strict=True)][::-1]),
    "by row, unnamed": text_of(UV.tolist(), " "),
    "by row, from pandas": text_of([["", *TIMES], *([n, *row] for n, row in enumerate(UV))]),
    "unnamed": text_of(rows_of(UV, None)),
    "numbered by pandas": text_of(rows_of(UV, range(12))),
    "numbered by R": text_of(rows_of(UV, [f"V{n}" for n in range(1, 13)])),
    "row names of R": timed("", [f'"{n}"' for n in TIMES])[1:],
    "index": timed("", TIMES, None),
    "eight leads": text_of(rows_of(UV[EIGHT], None)),
    "median first": f"Median\n{text_of(rows_of(UV[:, :300]))}Rhythm\n{text_of(rows_of(UV))}",
}


@pytest.mark.parametrize("text", SAVED.values(), ids=SAVED)
def test_however_a_table_is_saved_it_reads_the_same(text, read):
    assert_reads(read(text, fs=500))


@pytest.mark.parametrize(
    "encoding", ["utf-8-sig", "utf-16", "utf-16-le", "cp1252", "cp850", "mac-roman"]
)
def test_encodings_and_a_units_row(encoding, read):
    ecg = read(text_of([LEADS, ["µV"] * 12, *rows_of(UV * 40, None)]), encoding, fs=500)
    assert_reads(ecg, UV * 40)
    assert not ecg.notes


@pytest.mark.parametrize(
    "spell",
    [
        str.lower,
        str.upper,
        "Lead {}".format,
        "{} (mV)".format,
        "{}_mV".format,
        "ECG {}-Ref".format,
        "MDC_ECG_LEAD_{}".format,
        lambda lead: (
            f"D{lead}" if "I" in lead else lead.replace("V", "C") if lead[0] == "V" else lead
        ),
    ],
)
@pytest.mark.parametrize("separator", [",", " "])
def test_spellings_of_leads(spell, separator, read):
    text = text_of(rows_of(UV[::-1] / 1000, map(spell, LEADS[::-1])), separator)
    assert_reads(read(text, fs=500))


@pytest.mark.parametrize(
    "text",
    [
        "Sampling Rate (Hz): 500\nGain (digit/millivolt): 2000\n" + text_of(rows_of(2 * UV)),
        "# fs=0.5 kHz\n# resolution: 0.5 uV\n" + text_of(rows_of(2 * UV)),
        "Heart rate,72,bpm\nFilter,0.05-150 Hz\nGain,10 mm/mV\nSample interval,2 ms\n" + CLEAN,
        "Resting ECG at 500 Hz,,,,,,,,,,,\n" + CLEAN,
        "device,fs,unit\nX,500,mV\n" + CLEAN,
        timed("time", TIMES / 500),
        timed("t [ms]", 2 * TIMES + 40),
        timed("Elapsed time", [f"'0:{t / 500:06.3f}'" for t in TIMES]),
        timed("timestamp", np.datetime64("2024-01-01T23:59:59") + TIMES * np.timedelta64(2, "ms")),
        timed("", TIMES / 500, None),
    ],
    ids=lambda text: text[:12],
)
def test_a_stated_rate_and_gain_are_read(text, read):
    assert_reads(read(text))


@pytest.mark.parametrize(
    "name", ["semicolons", "tabs", "spaces with decimal commas", "padded", "volts", "index"]
)
def test_the_quick_way_takes_plain_tables_and_gives_the_same_numbers(name):
    lines = SAVED[name].splitlines()
    separator, quick = body.read_plain_body(lines, None)
    careful = body.read_body(lines, separator)
    np.testing.assert_array_equal(quick.values, careful.values)
    assert (quick.top, quick.bottom, quick.notes) == (careful.top, careful.bottom, careful.notes)


def test_rounded_times_give_the_true_rate(read):
    assert read(timed("time", np.round(TIMES / 360, 3))).fs == 360


def test_gaps_keep_the_time_base(read):
    expected = UV.astype(float)
    expected[:, 300:400] = np.nan
    for missing in ("", "NaN", "#N/A", "#DIV/0!", "#VALUE!", "#####"):
        assert_reads(read(text_of(rows_of(expected)).replace("nan", missing), fs=500), expected)
    lines = timed("time", TIMES / 500).splitlines(keepends=True)
    assert_reads(read("".join(lines[:301] + lines[401:])), expected)


def test_counts_and_an_offset(read):
    counts = np.rint(UV / 5).astype(int) + 1024
    ecg = read(text_of(rows_of(counts, None)), fs=500)
    assert_reads(ecg, 5 * counts)
    assert noted(ecg, "counts of 5 µV inferred")


def test_cabrera_order_by_name_and_without_names(read):
    cabrera = np.array([UV[4], UV[0], -UV[3], UV[1], UV[5], UV[2], *UV[6:]])
    for header in (["aVL", "I", "-aVR", "II", "aVF", "III", *LEADS[6:]], None):
        assert_reads(ecg := read(text_of(rows_of(cabrera, header)), fs=500))
        assert noted(ecg, "sign is undone")


@pytest.mark.parametrize("fault", FAULTS)
def test_inferring_the_order_never_undoes_a_swap(fault, tmp_path):
    swapped = np.rint(apply_fault(ECG(UV / 1000, 500, LEADS), fault).stack(LEADS) * 1000)
    orders = ([0, 1, 2, 3, 4, 5], [0, 1, 2, 3, 5, 4], [4, 0, 3, 1, 5, 2])
    for order in [*([*limbs, *range(6, 12)] for limbs in orders), [*EIGHT, 2, 3, 4, 5], EIGHT]:
        np.save(tmp_path / "a.npy", swapped[order])
        assert_reads(read_ecg(tmp_path / "a.npy", fs=500), swapped, 0.0011)


@pytest.mark.parametrize("value", [0, np.nan])
@pytest.mark.parametrize(
    "rows", [[0], [1], [2], [4], [11], [0, 7], slice(6), slice(6, 12)], ids=str
)
def test_unnamed_tables_with_dead_leads(rows, value, read):
    uv = UV.astype(float)
    uv[rows] = value
    assert_reads(read(text_of(rows_of(uv, None)), fs=500), uv)


def test_a_dead_channel_keeps_its_place(read, tmp_path):
    uv = UV.astype(float)
    uv[7] = np.nan
    by_row = text_of(uv.tolist()).replace("nan", "")
    assert_reads(read(by_row, fs=500), uv)
    for text in (by_row, text_of(uv.T.tolist()).replace("nan", "bad")):
        source = Source(tmp_path / "a.csv", text.encode(), all_channels=True)
        np.testing.assert_array_equal(read_recording(source).signals, uv)


def test_unnamed_leads_with_noise_of_their_own(read):
    noisy = UV + np.random.default_rng(0).integers(-15, 16, UV.shape)
    assert_reads(read(text_of(rows_of(noisy, None)), fs=500), noisy)


def test_contradicting_leads_come_back_as_stored(read):
    uv = UV.copy()
    uv[2] *= -1
    assert_reads(read(text_of(rows_of(uv)), fs=500), uv)


def test_monitor_and_extra_leads_are_no_chest_leads(read):
    header = [*LEADS[:6], "V", "MCL", "V3R", "V4 (R)", NAME, "V6"]
    ecg = read(text_of(rows_of(UV, header)), fs=500)
    assert ecg.leads == (*LEADS[:6], "V6")
    assert noted(ecg, "5 ignored (V, MCL, V3R)")


def test_a_cut_last_row_is_left_out_and_noted(read):
    assert_reads(ecg := read(CLEAN[:-30], fs=500), UV[:, :-1])
    assert noted(ecg, "breaks off")


def test_damage_to_the_first_row(read):
    assert_reads(read(timed("time", ["n/a", *TIMES[1:] / 500])))
    assert_reads(read(CLEAN.replace("\n", "\n" + ",".join("-" * 12) + "\n", 1), fs=500))
    assert_reads(ecg := read(CLEAN.replace("\n", "\nabout ", 1), fs=500), UV[:, 1:])
    assert noted(ecg, "Line 2 is not all numbers")


def test_a_unit_that_leaves_the_leads_flat_is_questioned(read):
    assert noted(read("Units: uV\n" + CLEAN, fs=500), "nearly flat")


@pytest.mark.parametrize(
    ("text", "fs", "words"),
    [
        (CLEAN, None, "no sampling rate.*--fs"),
        (timed("time", TIMES), None, "--fs"),
        ("fs: 250\n" + timed("time", TIMES / 500), None, "disagree.*--fs"),
        (timed("time", TIMES % 700 / 500), None, "backward"),
        (text_of(rows_of(UV[[1, 0, *range(2, 12)]], None)), 500, "header row"),
        (text_of(rows_of(UV[:8], None)), 500, "header row"),
        (text_of(rows_of(np.tile(UV, (3, 1)), None)), 500, "header row.*--layout"),
        (text_of(rows_of(microvolts()[:1], None)), 500, "header row"),
        (text_of(rows_of(UV, ["I", "I", *LEADS[2:]])), 500, "two different channels"),
        (text_of(rows_of(UV[EIGHT], [f"{c}z" for c in "FCPOATNI"])), 500, "as an ECG lead"),
        (CLEAN.replace(".", ","), 500, "header names 12 columns"),
        (CLEAN[:30_000] + NAME + CLEAN[30_000:], 500, r"line \d+ is not a row"),
    ],
    ids=lambda value: str(value)[:16],
)
def test_an_ambiguous_table_names_the_cause(text, fs, words, read):
    with pytest.raises(ReadError, match=words) as caught:
        read(text, fs=fs)
    assert NAME not in str(caught.value)


def test_groups_of_a_printout_keep_their_own_rows(tmp_path):
    (tmp_path / "a.csv").write_text(text_of(rows_of(as_printout(UV))), encoding="utf-8")
    ecg = read_ecg(tmp_path / "a.csv", fs=500)
    assert not (np.isfinite(ecg.lead("I")) & np.isfinite(ecg.lead("V6"))).any()
    assert not noted(ecg, "missing")
