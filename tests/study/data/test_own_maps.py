"""A researcher's own maps, right and wrong."""

import csv

import numpy as np
import pytest

import bspm_misplace as bm
from bspm_misplace.io.maps import read_layout
from bspm_misplace.study.data.account import EXPANDED_MAPS
from bspm_misplace.study.data.subjects import from_map
from tests.command import refusal, run
from tests.io.maps.vests import (
    FS,
    LAYOUT,
    nodes,
    noisy,
    person,
    recording,
    save_layout,
    save_table,
    vest,
)
from tests.study.data.own import measure, measure_vests, patients_table, saved

PEOPLE = range(12)
QUICK = {"lead": "V2", "ics": 3, "protocol": "nested", "rankers": "jmi", "jobs": 1, "out": None}
SHUFFLE = np.random.default_rng(0).permutation(352)


def test_five_near_copies_of_each_patient_do_not_flatter_the_table(tmp_path):
    maps = [noisy(vest(number // 5), 0.003, number) for number in range(100)]
    options = QUICK | {"classifiers": "fine_tree", "fs": FS, "layout": save_layout(tmp_path)}
    copied = bm.reproduce(maps=saved(tmp_path / "copied", maps), **options)
    folds = {(int(row["subject"][:2]) // 5, row["fold"]) for row in copied.predictions}
    assert len(folds) == copied.n_patients == 20
    assert "100 maps are copies or near copies, in 20 sets" in copied.warnings[0]
    assert "100 body surface maps, taken to be of 20 patients" in copied.record["data"]

    each_its_own = patients_table(tmp_path / "p.csv", [(f"{n:02}", n) for n in range(100)])
    leaky = bm.reproduce(maps=tmp_path / "copied", patients=each_its_own, **options)
    assert leaky.n_patients == 100 and "gives to different people" in leaky.warnings[0]
    assert leaky.best[0]["accuracy"] > copied.best[0]["accuracy"] + 0.1


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        (lambda x: x[SHUFFLE], "shuffled"),
        (lambda x: np.roll(x, 3, axis=0), "shifted by 3 places"),
        (lambda x: np.roll(x, -1, axis=0), "shifted by 1 place"),
        (lambda x: np.vstack([x, x[[59, 49, 342]]]), "at the other end"),
        (lambda x: x[np.sort(SHUFFLE[:120])], "another vest"),
    ],
    ids=["shuffled", "shifted by 3", "shifted by 1", "limbs last", "120 others"],
)
def test_nodes_in_another_order_stop_the_study(change, cause, tmp_path, capsys):
    folder = saved(tmp_path / "maps", [change(nodes(number)) for number in PEOPLE])
    line = refusal(capsys, "reproduce", "--maps", folder, "--fs", FS, "--jobs", 1)
    assert cause in line and "--layout" in line


def test_one_shuffled_map_among_good_ones_is_skipped(tmp_path):
    found = measure(saved(tmp_path, [nodes(20)[SHUFFLE], *map(nodes, PEOPLE)]))
    assert [one.name for one in found.skipped] == ["00.npy"]
    assert found.warnings == ["skipped 1 unusable, of 13 read"]


def test_the_origin_travels_with_a_written_map(tmp_path):
    for number in PEOPLE:
        bm.write_map(person(number), tmp_path / f"{number}.mat")
    found = measure(tmp_path, fs=None)
    assert (found.origin_statement, found.warnings) == ("expanded", [EXPANDED_MAPS])
    np.save(tmp_path / "bare.npy", nodes(20))
    mixed = measure(tmp_path)
    assert "(1 are the user's own maps, taken to be recorded)" in mixed.origin_statement
    assert mixed.warnings == [EXPANDED_MAPS, "the tables mix 12 expanded and 1 recorded maps"]


def test_a_written_map_brings_its_layout(tmp_path):
    layout = read_layout(save_layout(tmp_path))
    for number in PEOPLE:
        bm.write_map(bm.SurfaceMap(vest(number), FS, layout=layout), tmp_path / f"{number:02}.mat")
    bm.write_map(person(20), tmp_path / "torso.mat")
    found = measure(tmp_path)
    assert (found.table.spaces, found.table.rise_mm("V1", 3)) == ((2, 3, 4), 45)
    assert "other heights" in {one.name: one.reason for one in found.skipped}["torso.mat"]


def test_a_raw_map_is_averaged_over_the_same_beats_in_every_channel(tmp_path):
    layout = read_layout(save_layout(tmp_path))
    raw = recording(vest(0), noise_mv=0.05)
    clean, averaged = (
        from_map(bm.SurfaceMap(x, FS, layout=layout), "one").beat(3)
        for x in (recording(vest(0)), raw)
    )
    assert averaged.n_beats == 10 and averaged.rr == pytest.approx(1, abs=0.01)
    assert (averaged.signals - clean.signals)[2:].std() < 0.04  # One beat would have 0.06.

    raw[4] = raw[3]
    raw[4, 1000:2500] = np.nan
    subject = from_map(bm.SurfaceMap(raw, FS, layout=layout), "one")
    np.testing.assert_allclose(subject.beat(3).lead("V1"), subject.beat(4).lead("V1"), atol=1e-6)


FAULTS = {
    "is flat": lambda row: noisy(0 * row, 0.002),
    "shows no heartbeat": lambda row: noisy(0 * row, 0.03),
    "is noisy": lambda row: noisy(row, 0.3),
    "has gaps": lambda row: row * np.nan,
    "is saturated": lambda row: row.clip(*np.percentile(row, [8, 92])),
}


@pytest.mark.parametrize("make", [vest, lambda n: recording(vest(n), 4, 0.01)], ids=["beat", "raw"])
@pytest.mark.parametrize(("row", "name"), [(8, "9 (V2 at the 3rd space)"), (0, "1 (RA)")])
def test_a_bad_channel_that_is_needed_skips_its_map_by_name(row, name, make, tmp_path):
    maps = [make(number) for number in range(16)]
    for channels, spoil in zip(maps, FAULTS.values(), strict=False):
        channels[row] = spoil(channels[row])
    maps[-1][40] = 0
    found = measure_vests(tmp_path, maps)
    reasons = [one.reason.partition(":")[0] for one in sorted(found.skipped)]
    assert reasons == [f"channel {name} {fault}" for fault in FAULTS]
    assert found.table.subjects[0] == "05.npy" and found.warnings == [
        "skipped 5 unusable, of 16 read"
    ]


def test_a_dead_half_of_v3_matters_only_to_a_set_that_uses_v3(tmp_path):
    maps = [vest(number) for number in PEOPLE]
    maps[0][11] = 0
    assert measure_vests(tmp_path, maps).skipped == []
    (skipped,) = measure_vests(tmp_path, maps, features=("relations",)).skipped
    assert skipped.name == "00.npy" and "channel 12 (V3) is flat" in skipped.reason


def test_a_map_recorded_against_a_limb_gives_the_same_features(tmp_path):
    plain = measure_vests(tmp_path, map(vest, PEOPLE))
    against_leg = measure_vests(tmp_path, [vest(n) - vest(n)[2] for n in PEOPLE])
    np.testing.assert_allclose(against_leg.table.values, plain.table.values, atol=1e-9)
    assert (
        "channel 3 (LL) is flat, and is taken to be the maps' reference" in against_leg.warnings[0]
    )


def test_maps_in_memory_are_taken_against_wilson_too():
    plain, averaged = (
        measure([bm.SurfaceMap(nodes(n) - share * nodes(n).mean(axis=0), FS) for n in PEOPLE])
        for share in (0, 1)
    )
    np.testing.assert_allclose(averaged.table.values, plain.table.values, atol=1e-9)


def test_a_map_that_lacks_a_column_is_not_read_with_the_others_layout(tmp_path):
    found = measure_vests(tmp_path, [np.delete(vest(20), 6, axis=0), *map(vest, PEOPLE)])
    assert "63 channels where most have 64" in found.skipped[0].reason
    assert found.table.subjects[0] == "01.npy" and len(found.table.values) == 12


def reordered(*first):
    return lambda x: x[[*first, *range(len(first), 64)]]


@pytest.mark.parametrize(
    ("change", "options", "words"),
    [
        (np.negative, {}, "maps look inverted"),
        (reordered(1, 0), {}, "look like the swap RA-LA"),
        (lambda x: np.roll(x, -1, axis=0), {}, "channels, which count from 1"),
        (reordered(*range(8), 9, 8), {}, "V2 does not change step by step"),
        (reordered(0, 1, 2, 5, 4, 3, 6, 9, 8, 7), {}, "4th space is the lowest"),
        (np.copy, {"fs": 250}, "check the sampling rate"),
        (np.copy, {"fs": 1000}, "check the sampling rate"),
        (lambda x: x * 20, {"units": "mV"}, "check the unit"),
    ],
    ids=range(8),
)
def test_a_mistake_in_the_whole_cohort_gets_a_warning(change, options, words, tmp_path):
    found = measure_vests(tmp_path, [change(vest(number)) for number in PEOPLE], **options)
    assert words in " ".join(found.warnings)


def test_only_the_leads_and_spaces_of_the_layout_are_studied(tmp_path):
    maps = list(map(vest, PEOPLE))
    only_v1 = measure_vests(tmp_path, maps, LAYOUT.split("V2")[0])
    assert (only_v1.table.leads, only_v1.table.spaces) == (("V1",), (2, 3, 4))
    ragged = measure_vests(tmp_path, maps, LAYOUT.replace("V2,2,10,90\n", ""))
    assert ragged.table.spaces == (3, 4)
    assert "V1 at the 2nd space is not studied" in ragged.warnings[0]


@pytest.mark.parametrize(
    ("layout", "words", "message"),
    [
        (
            LAYOUT.split("V3")[0],
            "--features relations",
            "'relations' needs V3, which layout.csv lacks",
        ),
        (LAYOUT, "--ics 1", "choose among them with --lead and --ics"),
        (LAYOUT.split("V1,3")[0], "", "no V1 or V2 above the right placement"),
    ],
    ids=range(3),
)
def test_what_the_layout_lacks_is_said_before_a_map_is_read(
    layout, words, message, tmp_path, capsys
):
    (tmp_path / "unreadable.csv").touch()
    options = ["--maps", tmp_path, "--layout", save_layout(tmp_path, layout), *words.split()]
    assert message in refusal(capsys, "reproduce", *options)


def test_a_stack_of_192_leads_gives_what_its_files_would(tmp_path, monkeypatch):
    maps = [np.tile(vest(number), (3, 1)) for number in PEOPLE]
    np.save(tmp_path / "all.npy", np.transpose(maps, (1, 2, 0)))
    monkeypatch.setattr("bspm_misplace.study.data.sources._LARGEST_IN_ONE_GO", 1000)
    stack = measure(tmp_path / "all.npy", layout=save_layout(tmp_path))
    assert (stack.table.subjects[1], set(stack.table.groups)) == ("all.npy#2", {""})
    assert stack.table.fingerprint() == measure_vests(tmp_path / "f", maps).table.fingerprint()


def test_from_csv_files_to_tables_that_say_what_they_rest_on(tmp_path, capsys):
    (folder := tmp_path / "vest").mkdir()
    for number in PEOPLE:
        save_table(folder / f"smith{number}.csv", -vest(number))
    rows = [(f"smith{n}.csv", f"jones{n // 2 if n < 4 else n}", "ab"[n % 2]) for n in PEOPLE]
    table = patients_table(folder / "patients.csv", rows, "source,patient,group")
    words = f"--fs {FS} --lead V2 --ics 3 --protocol nested --rankers jmi --classifiers logistic"
    options = ["--layout", save_layout(folder), "--patients", table, "--out", tmp_path / "out"]
    code, out, err = run(
        capsys, "reproduce", "--maps", folder, *options, "--jobs", 1, *words.split()
    )
    assert code == 0 and "look inverted" in err and "45 mm" in out

    for name in ("table2.md", "table2.tex", "validation.md"):
        text = (tmp_path / "out" / name).read_text(encoding="utf-8")
        assert all(x in text for x in ("taken to be recorded", "of 10 patients", "look inverted"))
    shared = [(tmp_path / f"out/validation.{kind}").read_text("utf-8") for kind in ("csv", "md")]
    assert not any(name in text for name in ("smith", "jones", "vest/") for text in shared)
    assert {row["rise_mm"] for row in csv.DictReader(shared[0].splitlines())} == {"0", "45", "90"}
    assert {row["group"] for row in bm.load_study(tmp_path / "out").groups} == {"a", "b"}
